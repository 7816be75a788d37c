"""Finds where each value of a function is read for the last time, so that runs which differ only in it can merge."""

from qtc.ir import ops
from qtc.ir.values import Const, Ghost, Value


def _variables(values: list[Value]) -> set[Value]:
    return {value for value in values if not isinstance(value, Const | Ghost)}


def _read_on_exit(block: ops.Block) -> set[Value]:
    read = [arg for edge in block.edges() for arg in edge.args]
    if isinstance(block.exit, ops.Branch):
        read.append(block.exit.condition)
    elif isinstance(block.exit, ops.Return):
        read += block.exit.values
    return _variables(read)


class Lifetimes:
    def __init__(self, function: ops.Function) -> None:
        self.own = {value for block in function.blocks for value in block.params}
        self.own.update(value for op in function.ops() for value in ops.writes(op))
        self.on_entry: dict[ops.Block, set[Value]] = {block: set() for block in function.blocks}
        self.ending: dict[ops.Op, set[Value]] = {}  # the values that nothing reads after each operation
        has_grown = True
        while has_grown:
            has_grown = False
            for block in reversed(function.blocks):
                has_grown |= self._update(block)

    def _update(self, block: ops.Block) -> bool:
        """Work backward through a block, and say whether more is now needed on entry."""
        needed = _read_on_exit(block)
        for edge in block.edges():
            needed |= self.on_entry[edge.target].difference(edge.target.params)
        for op in reversed(block.ops):
            read, written = _variables(ops.reads(op)), set(ops.writes(op))
            self.ending[op] = (read | written) - needed
            needed -= written
            needed |= read
        has_grown = len(needed) > len(self.on_entry[block])
        self.on_entry[block] = needed
        return has_grown
