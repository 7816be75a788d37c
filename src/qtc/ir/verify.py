"""Checks the invariants that the solver relies on. A failure here is a fault of qtc, never of the program."""

from qtc.ir import ops, packed
from qtc.ir.gates import FIRST_TWO_QUBIT, Gate
from qtc.ir.values import Const, Ghost, Value


class MalformedIR(Exception):
    pass


def _require(condition: object, function: ops.Function, message: str) -> None:
    if not condition:
        raise MalformedIR(f"in {function.name}: {message}")


def _check_wires(function: ops.Function, op: ops.Op, size: int) -> None:
    if isinstance(op, ops.Gates):
        for _, gate in packed.unpack(op.records):
            _require(max(gate.a, gate.b) < size, function, "a gate acts on no wire of the function")
            _require((gate.a != gate.b) == (gate.opcode >= FIRST_TWO_QUBIT), function, "a gate has the wrong operands")
    elif isinstance(op, ops.Dispatch):
        _check_wires(function, op.op, len(op.qubits))
    elif isinstance(op, ops.OnWires):
        _require(all(0 <= wire < size for wire in op.wires), function, "an operation acts on no wire of the function")
        _require(len(set(op.wires)) == len(op.wires), function, "an operation repeats a wire")
    if isinstance(op, ops.Apply | ops.Call):
        callee = op.gate if isinstance(op, ops.Apply) else op.function
        arity = (
            (callee.qubits, callee.parameters) if isinstance(callee, Gate) else (len(callee.wires), len(callee.params))
        )
        controls = sum(m.argument for m in op.modifiers if m.is_control) if isinstance(op, ops.Apply) else 0
        _require(arity == (len(op.wires) - controls, len(op.args)), function, f"a call does not fit {callee.name}")


def _dominators(function: ops.Function) -> list[int]:
    """The immediate dominator of each block; forward edges decide it, since every loop has one head."""
    parents = [0] + [-1] * (len(function.blocks) - 1)
    for index, block in enumerate(function.blocks):
        _require(block.index == index and block.exit is not None, function, f"block {index} is misplaced or open")
        _require(parents[index] >= 0, function, f"nothing leads to block {index}")
        for edge in block.edges():
            target = edge.target
            _require(function.blocks[target.index] is target, function, "an edge leaves the function")
            _require(len(edge.args) == len(target.params), function, "an edge does not fit its block")
            if target.index <= index:
                _require(target.loop and index < target.loop.end, function, "an edge goes back to no enclosing loop")
                continue
            a, b = index, index if parents[target.index] < 0 else parents[target.index]
            while a != b:
                a, b = (parents[a], b) if a > b else (a, parents[b])
            parents[target.index] = a
    return parents


def verify(function: ops.Function) -> None:
    parents = _dominators(function)
    children: list[list[int]] = [[] for _ in parents]
    for index, parent in list(enumerate(parents))[1:]:
        children[parent].append(index)
    ever: set[Value] = set()
    visible: set[Value] = set()
    stack: list[int | list[Value]] = [0]
    while stack:
        item = stack.pop()
        if isinstance(item, list):
            visible.difference_update(item)
            continue
        block = function.blocks[item]
        leaving = [arg for edge in block.edges() for arg in edge.args]
        leaving += [block.exit.condition] if isinstance(block.exit, ops.Branch) else []
        leaving += block.exit.values if isinstance(block.exit, ops.Return) else []
        defined: list[Value] = []
        for used, made in [([], block.params), *((ops.reads(op), ops.writes(op)) for op in block.ops), (leaving, [])]:
            known = all(value in visible or isinstance(value, Const | Ghost) for value in used)
            _require(known, function, f"block {item} reads a value that does not dominate it")
            _require(ever.isdisjoint(made), function, f"block {item} defines a value again")
            for values in (ever, visible):
                values.update(made)
            defined += made
        for op in block.ops:
            _check_wires(function, op, len(function.wires))
        stack += [defined, *children[item]]
