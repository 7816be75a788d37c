"""The text form of the IR. A qubit is written `name.version`, and each operation on it makes a new version."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from qtc.base.source import SourceMap
from qtc.ir import gates, ops, packed, reals
from qtc.ir.values import Const, Ghost, Value


def _wires_of(op: ops.Op) -> Iterable[int]:
    """The wires that `op` changes."""
    if isinstance(op, ops.Gates):
        return {wire for _, gate in packed.unpack(op.records) for wire in (gate.a, gate.b)}
    inner = op.op if isinstance(op, ops.Dispatch) else op
    if not isinstance(inner, ops.OnWires) or isinstance(inner, ops.Check | ops.Probe | ops.Custody):
        return ()
    if isinstance(op, ops.Dispatch):
        return {wire for qubit in op.qubits for wire in ops.candidates(qubit)}
    return inner.wires


def _bracketed(items: Sequence[str]) -> str:
    return f"({', '.join(items)})" if items else ""


class _Printer:
    def __init__(self, function: ops.Function, names: Mapping[ops.Function, str], sources: SourceMap) -> None:
        self.function = function
        self.names = names
        self.sources = sources
        self.numbers: dict[Value, int] = {}
        self.latest = [0] * len(function.wires)
        self.versions: dict[int, int] = {}
        # A block takes as parameters the wires that may have changed since all the ways to it parted.
        self.carried: dict[ops.Block, list[int]] = {}
        self.arrivals: dict[ops.Block, list[dict[int, int]]] = {}

    def value(self, value: Value) -> str:
        if isinstance(value, Const):
            return reals.show(value.value) if isinstance(value.value, float) else str(value.value)
        return value.name if isinstance(value, Ghost) else f"%{self.numbers.setdefault(value, len(self.numbers))}"

    def defined(self, value: Value) -> str:
        return f"{self.value(value)}: {value.type}"

    def wire(self, wire: int) -> str:
        return f"{self.function.wires[wire]}.{self.versions.get(wire, 0)}"

    def renewed(self, wire: int) -> str:
        self.latest[wire] = self.versions[wire] = self.latest[wire] + 1
        return self.wire(wire)

    def line(self, head: str, operands: Sequence[str], results: Iterable[Value], changed: Iterable[int]) -> str:
        outputs = [*map(self.defined, results), *map(self.renewed, changed)]
        action = f"{head} {', '.join(operands)}".rstrip()
        return f"{', '.join(outputs)} = {action}" if outputs else action

    def qubit(self, qubit: int | ops.Pick) -> str:
        if isinstance(qubit, int):
            return self.wire(qubit)
        return f"[{', '.join(map(self.wire, qubit.wires))}][{self.value(qubit.position)}]"

    def modifier(self, modifier: ops.Modifier) -> str:
        kind, argument = modifier
        if kind == ops.ModifierKind.INV:
            return f"{kind} @ "
        if kind == ops.ModifierKind.POW:
            argument = self.value(argument)
        return f"{kind}({argument}) @ "

    def head(self, op: ops.Op) -> str:
        args = f"({', '.join(map(self.value, op.args))})" if isinstance(op, ops.Apply | ops.Call) and op.args else ""
        match op:
            case ops.Apply():
                prefix = "".join(map(self.modifier, op.modifiers))
                return prefix + (op.gate.name if isinstance(op.gate, gates.Gate) else self.names[op.gate]) + args
            case ops.Call():
                return f"call {self.names[op.function]}{args}"
            case ops.Compute():
                return f"{op.name} {', '.join(map(self.value, op.args))}"
            case ops.Input():
                return f"{op.origin.value} {op.name}"
            case ops.Check():
                return f"check [{' '.join(self.sources.text(op.claim.span).replace('//@', ' ').split())}]"
            case ops.Given() if op.form:
                return f"given [{' '.join(self.sources.text(op.form.span).replace('//@', ' ').split())}]"
            case ops.Compare():
                return f"{op.stage} [{self.names[op.specification.meaning]}]"
            case ops.Errors():
                return f"errors [{op.most} {op.letter or 'any'}]"
            case ops.Region():
                return f"faults [{op.budget}]"
            case ops.Count():
                return f"count {op.counter}"
            case ops.Custody():
                return f"{op.action} {op.owner}".rstrip()
        return " ".join([type(op).__name__.lower(), *map(self.value, ops.reads(op))])

    def operation(self, op: ops.Op) -> Iterator[str]:
        if isinstance(op, ops.Gates):
            for _, (opcode, a, b) in packed.unpack(op.records):
                wires = [a, b] if opcode >= gates.FIRST_TWO_QUBIT else [a]
                yield self.line(gates.KERNEL[opcode], [*map(self.wire, wires)], (), wires)
        elif isinstance(op, ops.Dispatch):
            operands = [*map(self.qubit, op.qubits)]
            yield self.line(self.head(op.op), operands, ops.writes(op), _wires_of(op))
        else:
            operands = [*map(self.wire, op.wires)] if isinstance(op, ops.OnWires) else []
            yield self.line(self.head(op), operands, ops.writes(op), _wires_of(op))

    def _plan(self) -> None:
        blocks = self.function.blocks
        first_source: dict[ops.Block, int] = {}
        sources: dict[ops.Block, int] = {}
        for block in blocks:
            for edge in block.edges():
                sources[edge.target] = sources.get(edge.target, 0) + 1
                first_source.setdefault(edge.target, block.index)
            if isinstance(block.exit, ops.Branch) and block.exit.join:
                first_source.setdefault(block.exit.join, block.index)
        for block in (block for block, count in sources.items() if count > 1):
            start = first_source[block]
            while not block.loop and start and not isinstance(blocks[start].exit, ops.Branch):
                start -= 1
            between = blocks[block.index : block.loop.end] if block.loop else blocks[start + 1 : block.index]
            self.carried[block] = sorted({wire for inner in between for op in inner.ops for wire in _wires_of(op)})

    def edge(self, edge: ops.Edge) -> str:
        self.arrivals.setdefault(edge.target, []).append(dict(self.versions))
        args = [*map(self.value, edge.args), *map(self.wire, self.carried.get(edge.target, ()))]
        return f"b{edge.target.index}{_bracketed(args)}"

    def lines(self, types: Mapping[ops.Block, Sequence[str]]) -> Iterator[str]:
        self._plan()
        yield f"function {self.names[self.function]}({', '.join(map(self.wire, range(len(self.latest))))}) {{"
        for block in self.function.blocks:
            self.versions = self.arrivals.pop(block, [{}])[0]
            params = [*map(self.defined, block.params), *map(self.renewed, self.carried.get(block, ()))]
            label = f"b{block.index}{_bracketed(params)}:"
            yield f"{label}  ; loop" if block.loop else label
            yield from (f"  {line}" for op in block.ops for line in self.operation(op))
            yield from (f"  ; type {text}" for text in types.get(block, ()))
            exit_ = block.exit
            if isinstance(exit_, ops.Branch):
                yield f"  branch {self.value(exit_.condition)}, {self.edge(exit_.then)}, {self.edge(exit_.otherwise)}"
            elif isinstance(exit_, ops.Return):
                yield f"  return {', '.join(map(self.value, exit_.values))}".rstrip()
            else:
                yield f"  jump {self.edge(exit_)}" if isinstance(exit_, ops.Edge) else "  halt"
        yield "}"


def program_text(program: ops.Program, sources: SourceMap, types: Mapping[ops.Block, Sequence[str]]) -> str:
    """`types` gives the type at the end of each block that has one."""
    names: dict[ops.Function, str] = {}
    harnesses = {harness.function for harness in program.harnesses}
    versions: dict[str, int] = {}
    for function in program.functions:
        name = f"{function.name}.signature" if function in harnesses else function.name
        versions[name] = versions.get(name, 0) + 1
        names[function] = name if versions[name] == 1 else f"{name}.{versions[name]}"
    return "\n".join(
        "\n".join(_Printer(function, names, sources).lines(types)) + "\n" for function in program.functions
    )
