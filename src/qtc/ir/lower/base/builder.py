"""Builds the blocks of one function, and puts its variables into SSA form as it goes."""

from collections.abc import Callable

from qtc.ir import ops, packed
from qtc.ir.lower.base.symbols import Cell
from qtc.ir.values import Const, Value

_COPIED_BYTES = 1 << 20
USED = 1  # by a statement
CLAIMED = 2


class Builder:
    def __init__(self, function: ops.Function) -> None:
        self.function = function
        self.block = ops.Block()
        self.live = False  # after `break` or in a branch that is never taken, operations go to a block that is dropped
        self.used = bytearray()  # for each wire: 0, USED or CLAIMED, or both
        self.clock = 0
        self.loop: ops.Block | None = None
        self.conditional = 0  # how many run-time branches and loops enclose this point
        self.names: Callable[[], ops.Named] | None = None  # gives the bits in scope, if blocks are to record them
        self._journal: list[tuple[Cell, Value]] = []
        self._open_joins = 0
        self.start(self.block)

    def start(self, block: ops.Block) -> None:
        block.index = len(self.function.blocks)
        self.function.blocks.append(block)
        self.block, self.live = block, True

    def finish(self, exit_: ops.Edge | ops.Branch | ops.Return | ops.Halt) -> None:
        self.block.exit = exit_
        if self.names:
            self.block.named = self.names()
        self.block, self.live = ops.Block(), False

    def add_wires(self, names: list[str]) -> range:
        first = len(self.function.wires)
        self.function.wires += names
        self.used += bytes(len(names))
        return range(first, first + len(names))

    def emit(self, op: ops.Op) -> None:
        self.block.ops.append(op)
        self.function.cost += 1

    def emit_records(self, site: int, records: bytes | bytearray) -> None:
        earlier = self.block.ops
        # A long run stays where native/pack.c put it, since a copy would double the memory.
        if earlier and type(last := earlier[-1]) is ops.Gates and len(records) < _COPIED_BYTES:
            last.records += records
        elif records:
            earlier.append(ops.Gates(site, records if isinstance(records, bytearray) else bytearray(records)))
        self.function.cost += packed.count(records)

    def new_cell(self, value: Value) -> Cell:
        return Cell(value, self.clock)

    def assign(self, cell: Cell, value: Value) -> None:
        if self._open_joins:
            self._journal.append((cell, cell.value))
        cell.value, cell.is_unwritten = value, False


def _same(a: Value, b: Value) -> bool:
    return a is b or (isinstance(a, Const) and isinstance(b, Const) and (a.type, a.value) == (b.type, b.value))


class Join:
    """A point that several edges lead to. Variables that differ between them become its parameters."""

    def __init__(self, builder: Builder, site: int) -> None:
        self.builder = builder
        self.block = ops.Block(site=site)
        builder.clock += 1
        builder._open_joins += 1
        self._born = builder.clock
        self._mark = len(builder._journal)
        self._edges: list[tuple[ops.Edge, dict[Cell, Value]]] = []
        self._last_jump: tuple[ops.Block, ops.Block | None] | None = None

    @property
    def reached(self) -> bool:
        return bool(self._edges)

    def edge(self, *, from_fork: bool = False) -> ops.Edge:
        edge = ops.Edge(self.block, [])
        if self.builder.live or from_fork:
            changed = self.builder._journal[self._mark :]
            self._edges.append((edge, {cell: cell.value for cell, _ in changed if cell.born < self._born}))
        return edge

    def jump(self) -> None:
        if self.builder.live:
            self._last_jump = self.builder.block, self.builder.loop
        self.builder.finish(self.edge())

    def rewind(self) -> None:
        """Give every variable the value that it had when this join was made."""
        journal = self.builder._journal
        while len(journal) > self._mark:
            cell, before = journal.pop()
            cell.value = before

    def close(self) -> None:
        """Lead the current block here, and go on from here."""
        builder = self.builder
        self.jump()
        self.rewind()
        builder._open_joins -= 1
        if not self._edges:
            return
        last = builder.function.blocks[-1]
        if len(self._edges) == 1 and self._last_jump == (last, builder.loop):
            last.exit, builder.block, builder.live = None, last, True
        else:
            builder.start(self.block)
        for cell in {cell: None for _, changes in self._edges for cell in changes}:
            values = [changes.get(cell, cell.value) for _, changes in self._edges]
            if all(_same(value, values[0]) for value in values):
                builder.assign(cell, values[0])
                continue
            self.block.params.append(Value(values[0].type))
            builder.assign(cell, self.block.params[-1])
            for (edge, _), value in zip(self._edges, values, strict=True):
                edge.args.append(value)
