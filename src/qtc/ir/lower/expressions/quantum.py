"""Gate calls, measurement and reset."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code, Label, counted
from qtc.base.source import Span
from qtc.frontend.tokens import ACTING_PRAGMA
from qtc.ir import gates, ops, packed, reals
from qtc.ir.gates import Clifford, Gate
from qtc.ir.lower.base import functions, operators, outer_qubits, scalars, storage, strikes, survey
from qtc.ir.lower.base.builder import USED
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.base.symbols import OpaqueGate, Place, Qubit, Qubits, UserGate
from qtc.ir.lower.expressions import feed_forward, library, places
from qtc.ir.lower.fastpaths.dispatch import GateCall
from qtc.ir.values import BIT, FLOAT, Const, Value


def _modifiers(cx: Lowering, nodes: list[ast.QuantumGateModifier]) -> tuple[ops.Modifier, ...]:
    modifiers = []
    for node in nodes:
        argument: Any = None
        if node.modifier.name == "pow":
            argument = scalars.angle(cx, node.argument)
            if not argument.type.is_integer:
                argument = operators.cast(cx, argument, FLOAT, node.argument)
        elif node.modifier.name != "inv":
            argument = scalars.size(cx, node.argument, 1, "max_qubits") if node.argument else 1
        modifiers.append(ops.Modifier(ops.ModifierKind(node.modifier.name), argument))
    return tuple(modifiers)


def _broadcast(cx: Lowering, nodes: list[Any]) -> list[list[Qubit]]:
    operands = [places.qubits(cx, node) for node in nodes]
    registers = [(node, len(wires)) for node, (wires, scalar) in zip(nodes, operands, strict=True) if not scalar]
    for node, size in registers[1:]:
        if size != registers[0][1]:
            first = Label(cx.span(registers[0][0]), f"this has {counted(registers[0][1], 'qubit')}")
            message = "the registers of one gate call differ in size"
            raise cx.problem(Code.SIZE_MISMATCH, message, node, caption=f"this has {size}", labels=[first])
    rows = [
        [wires[0 if scalar else k] for wires, scalar in operands] for k in range(registers[0][1] if registers else 1)
    ]
    for row in rows:
        if len(set(row)) < len(row):
            storage.distinct(cx, [(node, [qubit]) for node, qubit in zip(nodes, row, strict=True)])
    return rows


def _check_arity(cx: Lowering, node: Any, arity: tuple[int, int], controls: int, given: int) -> None:
    name = f"`{node.name.name if type(node) is ast.QuantumGate else 'gphase'}`"
    if given != arity[0]:
        raise cx.problem(Code.ARGUMENT_COUNT, f"{name} takes {counted(arity[0], 'parameter')}, not {given}", node)
    if len(node.qubits) != arity[1] + controls:
        name += f" with {counted(controls, 'control')}" if controls else ""
        message = f"{name} acts on {counted(arity[1] + controls, 'qubit')}, not {len(node.qubits)}"
        raise cx.problem(Code.ARGUMENT_COUNT, message, node)


@lru_cache(maxsize=1024)
def _clifford_rotation(gate: Gate, turns: tuple[float, ...]) -> list[Clifford] | None:
    parts = [gates.as_cliffords(step) for step in gate.phases(*turns)]
    return None if None in parts else [clifford for part in parts for clifford in part or ()]


def _kernel_form(cx: Lowering, gate: Gate | UserGate, args: tuple[Value, ...]) -> list[Clifford] | None:
    if isinstance(gate, UserGate):
        return gate.cliffords
    if gate.opcode is not None:
        return [Clifford(gate.opcode, 0, gate.qubits - 1)]
    # In a definition the global phase counts, under `ctrl` or `implements exactly`, and kernel gates would change it.
    if cx.frame.within or not all(isinstance(arg, Const) for arg in args):
        return None
    angles = [reals.half_turns(arg.value) for arg in args if isinstance(arg, Const)]
    turns = tuple(part for part, _ in angles)
    cliffords = None if any(4 * part % 1 for part in turns) else _clifford_rotation(gate, turns)
    if cliffords is None:
        return None
    slip = sum(slip for _, slip in angles)
    cx.program.packed_slip = max(cx.program.packed_slip, slip)
    if slip and not cliffords:
        # Slip is counted for each record, so the gate must leave one.
        return _kernel_form(cx, gates.QELIB["id"], ())
    return cliffords


def _is_in_eighths(angle: Value) -> bool:
    return isinstance(angle, Const) and not 4 * reals.half_turns(angle.value)[0] % 1


def gate_call(cx: Lowering, node: Any) -> GateCall | None:
    """Lower a gate call, and return what it became, for the fast path to learn from."""
    is_phase = type(node) is ast.QuantumPhase
    if not is_phase and feed_forward.is_feedback(cx, node):
        feed_forward.lower(cx, node)
        return None
    # A duration changes no type, but a `def` that it calls can act. A shortcut would skip that call.
    duration = None if is_phase else node.duration
    if duration and any(type(part) is ast.FunctionCall for part in survey.walk(duration)):
        cx.evaluate(duration)
        _apply(cx, node)
        return None
    return _apply(cx, node)


def _apply(cx: Lowering, node: Any) -> GateCall | None:
    is_phase = type(node) is ast.QuantumPhase
    modifiers = _modifiers(cx, node.modifiers) if node.modifiers else ()
    controls = sum(modifier.argument for modifier in modifiers if modifier.is_control)
    gate = gates.BUILT_IN["gphase"] if is_phase else library.find_gate(cx, node, len(node.qubits) - controls)
    arguments = [node.argument] if is_phase else node.arguments
    if isinstance(gate, OpaqueGate):
        if gate.arity:
            _check_arity(cx, node, gate.arity, controls, len(arguments))
        _opaque_call(cx, gate, node)
        return None
    # `gphase` may name qubits beyond its controls; they change nothing.
    qubits = max(len(node.qubits) - controls, 0) if is_phase else gate.qubits
    _check_arity(cx, node, (gate.parameters, qubits), controls, len(arguments))
    args = tuple([scalars.gate_argument(cx, argument) for argument in arguments])
    callee = gate if isinstance(gate, Gate) else gate.function
    if callee is None:
        raise cx.problem(Code.RECURSION, f"`{gate.name}` calls itself", node.name)
    rows = _broadcast(cx, node.qubits)
    if len(rows) > 1:
        cx.program.broadcasts[cx.site] = len(rows)
    cliffords = _kernel_form(cx, gate, args) if cx.mode.packed and not modifiers and not cx.frame.faults else None
    if args and not modifiers and not cx.frame.within and all(map(_is_in_eighths, args)):
        cx.program.round_rotations.add(cx.site)
    for application, row in enumerate(rows):
        if cliffords is not None and all(type(wire) is int for wire in row):
            _emit_cliffords(cx, cliffords, row)
            continue
        if isinstance(callee, ops.Function):
            functions.charge(cx, callee, node)
        cx.emit_on(row[: controls + gate.qubits], ops.Apply(cx.site, (), callee, args, modifiers))
        strikes.after(cx, row, application)
    return ops.Apply(cx.site, (), callee, args, modifiers) if cliffords is None else cliffords


def _emit_cliffords(cx: Lowering, cliffords: list[Clifford], wires: Sequence[Any]) -> None:
    for wire in wires:
        cx.builder.used[wire] = USED
    placed = [Clifford(opcode, wires[a], wires[b]) for opcode, a, b in cliffords]
    cx.builder.emit_records(cx.site, packed.pack(placed, cx.site))


def _forget(cx: Lowering, qubits: Sequence[Qubit], what: str, span: Span) -> None:
    cx.emit_on(qubits, ops.Forget(cx.site, (), f"qtc does not know what {what} does"))
    if what not in cx.remarks.assumed_gates:
        cx.remarks.assumed_gates.add(what)
        message = f"{what} has no `gate` definition, so the type of what it touches is forgotten"
        cx.diagnostics.warn(Code.OPAQUE_GATE, message, span)


def _opaque_call(cx: Lowering, gate: OpaqueGate, node: Any) -> None:
    for argument in node.arguments:
        cx.evaluate(argument)
    for application, row in enumerate(_broadcast(cx, node.qubits)):
        _forget(cx, row, f"`{gate.name}`", cx.span(node.name))
        strikes.after(cx, row, application)


def pragma(cx: Lowering, span: Span) -> None:
    """Amazon Braket writes noise and arbitrary unitaries as pragmas; no other pragma touches the state."""
    text = cx.sources.text(span).partition("//")[0]
    if not ACTING_PRAGMA.match(text):
        return
    wires: dict[Qubit, None] = {}
    for name, index in re.findall(r"(\$?\w+)(?:\s*\[\s*([0-9]{1,9})\s*\])?", text.rpartition(")")[2]):
        outer = outer_qubits.register(cx, name)
        symbol = outer or cx.find(name)
        if isinstance(symbol, Qubits):
            named = symbol.wires[int(index) : int(index) + 1] if index else symbol.wires
            wires |= dict.fromkeys(outer_qubits.reached(cx, outer, named, span) if outer else named)
        elif name[0] == "$":
            wires[outer_qubits.wire(cx, name, span)] = None
        elif symbol is None and cx.frame.within and not name.isdigit():
            # It may be a qubit that this definition cannot reach, and so cannot forget.
            raise cx.unknown(name, span, "qubit")
    cx.site = span.start
    _forget(cx, list(wires or range(len(cx.builder.function.wires))), "this pragma", span)


def _outside_gates(cx: Lowering, what: str, node: Any) -> None:
    if cx.frame.within is Body.GATE or cx.in_comment:
        where = "a type comment" if cx.in_comment else "a `gate`"
        raise cx.problem(Code.MISPLACED, f"{where} cannot {what}", node, help="" if cx.in_comment else "use a `def`")


def measured(cx: Lowering, node: Any, target: Place | None = None) -> Place:
    """The outcomes, which are named after the cells of `target`."""
    _outside_gates(cx, "measure", node)
    if type(node) is ast.QuantumCallExpression:
        gate = library.find_gate(cx, node, len(node.qubits))
        if not isinstance(gate, OpaqueGate) or gate.returns is None:
            raise cx.problem(Code.WRONG_KIND, f"`{node.name.name}` returns no value", node)
        _opaque_call(cx, gate, node)
        return storage.fresh_place(cx, gate.returns, gate.name, ops.Origin.UNKNOWN)
    wires, scalar = places.qubits(cx, node.qubit)
    names = [storage.cell_name(cell) for cell in target.cells] if target and target.type == BIT else [""] * len(wires)
    if len(names) != len(wires):
        message = f"{counted(len(wires), 'qubit')} cannot be measured into {counted(len(names), 'bit')}"
        raise cx.problem(Code.SIZE_MISMATCH, message, node)
    cells = []
    for application, (wire, name) in enumerate(zip(wires, names, strict=True)):
        outcome = Value(BIT)
        cx.emit_on((wire,), ops.Measure(cx.site, (), name, outcome))
        cells.append(cx.builder.new_cell(strikes.after_measurement(cx, wire, outcome, application)))
    return Place(BIT, () if scalar else (len(cells),), cells)


def reset(cx: Lowering, node: ast.QuantumReset) -> None:
    _outside_gates(cx, "reset a qubit", node)
    cx.program.may_fail = True
    wires, scalar = places.qubits(cx, node.qubits)
    cx.emit_on(wires if scalar else storage.distinct(cx, [(node, wires)]), ops.Reset(cx.site, ()))
    strikes.after_each(cx, wires)


def idle(cx: Lowering, node: Any) -> None:
    """`barrier`, `delay` and `nop` leave types alone, but their operands must exist."""
    if type(node) is ast.DelayInstruction:
        cx.evaluate(node.duration)
    operands = node.operands if type(node) is ast.QuantumNop else node.qubits
    qubits = [places.qubits(cx, operand)[0] for operand in operands]
    if type(node) is ast.DelayInstruction:
        strikes.after_delay(cx, qubits)
