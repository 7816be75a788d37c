"""Templates for the steps of a stretch: measurements, resets, parities, conditions, rotations and small calls.

native/pack.c gives their layout. As with any shortcut, the general path has lowered the statement with no remark.
"""

import re
from array import array
from typing import Any

from openqasm3 import ast

from qtc.base.pauli import Pauli, is_negative
from qtc.base.tolerances import SAME_ANGLE
from qtc.frontend.shapes import Hole
from qtc.ir import ops, packed, reals
from qtc.ir.gates import Gate
from qtc.ir.lower.base import survey
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import NO_HOLE, LongRegister, Operand, Template
from qtc.ir.lower.base.symbols import Cell, Variable
from qtc.ir.lower.fastpaths import templates
from qtc.ir.stretches import NOTHING, STEP, Kind, Step
from qtc.ir.values import BIT, FLOAT, Const, Value

_MOST_ENTRIES = 1 << 16
_MOST_STEPS_OF_A_CALL = 64
_NEW_SLOT = 0  # In a template, any slot but NOTHING asks for a new one.
_DECIMAL_CALL = re.compile(rb"(\w+ *\()-?[0-9]+\.[0-9]+(?:[eE][-+]?[0-9]+)?(\)[^()/]*)")
_TRIAL_TURNS = (0.3, -0.7)


class _NoPattern(Exception):
    """The statement is not one that a stretch can hold."""


class _Draft:
    """A template in the making. Its qubit operands must be added before its bits."""

    def __init__(self, cx: Lowering) -> None:
        self._cx = cx
        self._qubits = 0
        self._operands: list[Operand] = []
        self.steps: list[Step] = []

    def qubits(self, nodes: list[Any]) -> None:
        for node in nodes:
            operand = templates.operand(self._cx, node)
            if operand is None:
                raise _NoPattern
            self._operands.append(operand)
        self._qubits = len(nodes)

    def bit(self, node: Any, *, may_be_register: bool = False) -> int:
        """Add `name` or `name[7]` as an operand, and return its number. A register must have just one bit."""
        base, brackets = survey.split(node)
        variable = self._cx.globals.names.get(base.name) if type(base) is ast.Identifier else None
        if type(variable) is not Variable or variable.place.type is not BIT or len(variable.place.dims) > 1:
            raise _NoPattern
        dims = variable.place.dims
        match brackets:
            case [] if not dims or (may_be_register and dims == (1,)):
                hole = NO_HOLE
            case [[Hole(slot=slot)]] if dims:
                hole = slot
            case _:
                raise _NoPattern
        first = self._address(variable)
        self._operands.append(Operand(range(first, first + len(variable.place.cells)), hole))
        return len(self._operands) - 1

    def _address(self, variable: Variable) -> int:
        """An alias gets no address, since its cells would then have two."""
        cells, known = variable.place.cells, self._cx.shortcuts.stretches
        if not cells or type(cells[0]) is not Cell or cells[0].variable is not variable:
            raise _NoPattern
        if variable not in known.addresses:
            if isinstance(cells, LongRegister):
                first = cells.first
            else:
                first = known.bits.reserve(variable.name, len(cells) if variable.place.dims else None, has_cells=True)
            known.addresses[variable] = first
            known.cells[first] = cells
        return known.addresses[variable]

    def entry(self, meaning: ops.Apply | ops.Function) -> int:
        entries = self._cx.shortcuts.stretches.bits.legend.entries
        if len(entries) >= _MOST_ENTRIES:
            raise _NoPattern
        entries.append(meaning)
        return len(entries) - 1

    def finished(self) -> Template:
        words = array("I", [self._qubits, len(self._operands), len(self.steps)])
        for elements, hole in self._operands:
            words.extend([elements[0], len(elements), hole])
        return words.tobytes() + b"".join(STEP.pack(*step) for step in self.steps)


def _bit_literal(node: Any) -> int | None:
    is_literal = type(node) in (ast.IntegerLiteral, ast.BooleanLiteral)
    return int(node.value) if is_literal and node.value in (0, 1) else None


def _parity(draft: _Draft, node: ast.ClassicalAssignment) -> None:
    """For `a = b ^ c ^ 0` and `a ^= b`."""
    summands: list[Any] = [node.lvalue] if node.op.name == "^=" else []
    rest: Any = node.rvalue
    constant = 0
    while type(rest) is ast.BinaryExpression and rest.op.name == "^":
        literal = _bit_literal(rest.rhs)
        if literal is None:
            summands.append(rest.rhs)
        else:
            constant ^= literal
        rest = rest.lhs
    draft.steps.append(Step(kind=Kind.XOR, slot=_NEW_SLOT, source=2 * draft.bit(rest) + constant))
    draft.steps += [Step(kind=Kind.XOR, op=1, slot=_NEW_SLOT, source=2 * draft.bit(bit)) for bit in summands]
    draft.steps[-1] = draft.steps[-1]._replace(name=draft.bit(node.lvalue))


def _condition(draft: _Draft, node: Any) -> None:
    """For `m`, `!m`, `m == 1` and the like."""
    is_negated = False
    if type(node) is ast.UnaryExpression and node.op.name == "!":
        node, is_negated = node.expression, True
    elif type(node) is ast.BinaryExpression and node.op.name in ("==", "!="):
        literal = _bit_literal(node.rhs)
        if literal is None:
            raise _NoPattern
        node, is_negated = node.lhs, (node.op.name == "==") != bool(literal)
    draft.steps.append(Step(kind=Kind.CONDITION, source=2 * draft.bit(node, may_be_register=True) + is_negated))


def _call(cx: Lowering, draft: _Draft, node: ast.FunctionCall, target: Any) -> None:
    """For a `def` that takes single qubits, holds only gates, measurements and resets, and returns at most one bit."""
    # The statement has just been lowered, and it must have become one call that takes no classical argument.
    call = cx.builder.block.ops[-1] if cx.builder.block.ops else None
    if not isinstance(call, ops.Call) or call.site != cx.site or call.args or len(call.wires) != len(node.arguments):
        raise _NoPattern
    function = call.function
    if function.physical or function.has_claims or function.cost > _MOST_STEPS_OF_A_CALL:
        raise _NoPattern
    block, exit_ = function.blocks[0], function.blocks[0].exit
    if not isinstance(exit_, ops.Return) or len(function.wires) != len(call.wires):
        raise _NoPattern
    draft.qubits(node.arguments)
    entry = draft.entry(function)
    measured: dict[Value, int] = {}
    for op in block.ops:
        if isinstance(op, ops.Gates):
            for site, (opcode, a, b) in packed.unpack(op.records):
                draft.steps.append(Step(site, a, b, Kind.GATE, opcode, entry))
        elif isinstance(op, ops.Reset) and len(op.wires) == 1:
            draft.steps.append(Step(op.site, op.wires[0], op.wires[0], Kind.RESET, entry=entry))
        elif isinstance(op, ops.Measure):
            name = cx.shortcuts.stretches.bits.reserve(op.name, None, has_cells=True) if op.name else NOTHING
            measured[op.result] = len(draft.steps)
            wire = op.wires[0]
            draft.steps.append(Step(op.site, wire, wire, Kind.MEASURE, entry=entry, slot=_NEW_SLOT, name=name))
        else:
            raise _NoPattern
    end = Step(kind=Kind.RESULT, entry=entry)
    if target is not None:
        if len(exit_.values) != 1 or exit_.values[0] not in measured:
            raise _NoPattern
        end = end._replace(slot=_NEW_SLOT, name=draft.bit(target), source=measured[exit_.values[0]])
    draft.steps.append(end)


def of_statement(cx: Lowering, node: Any) -> Template | None:
    """The template of a statement that is no gate call, or of the header of an `if`."""
    draft = _Draft(cx)
    try:
        match node:
            case ast.QuantumReset():
                draft.qubits([node.qubits])
                draft.steps.append(Step(kind=Kind.RESET))
            case ast.QuantumMeasurementStatement(measure=ast.QuantumMeasurement(qubit=qubit)):
                draft.qubits([qubit])
                name = NOTHING if node.target is None else draft.bit(node.target)
                draft.steps.append(Step(kind=Kind.MEASURE, slot=_NEW_SLOT, name=name))
            case ast.ClassicalAssignment(rvalue=ast.FunctionCall() as call) if node.op.name == "=":
                _call(cx, draft, call, node.lvalue)
            case ast.ExpressionStatement(expression=ast.FunctionCall() as call):
                _call(cx, draft, call, None)
            case ast.ClassicalAssignment() if node.op.name in ("=", "^="):
                _parity(draft, node)
            case ast.BranchingStatement():
                _condition(draft, node.condition)
            case ast.QuantumBarrier() if not cx.parsed.variant.hole_count:
                # It has no steps. With a computed index it might fail, so it must name whole registers.
                if any(type(qubit) is not ast.Identifier for qubit in node.qubits):
                    raise _NoPattern
            case _:
                raise _NoPattern
    except _NoPattern:
        return None
    return draft.finished()


def _only_phase(gate: Gate, *angles: float) -> tuple[float, Pauli]:
    """The turns and the axis of a gate that is one rotation, up to a global phase."""
    phases = [phase for phase in gate.phases(*angles) if phase.axes]
    if len(phases) != 1 or len(phases[0].axes) != 1:
        raise _NoPattern
    return phases[0].turns, phases[0].axes[0]


def _turn(cx: Lowering, node: Any, call: ops.Apply, kind: Kind, turns: float, axis: Pauli) -> Template:
    draft = _Draft(cx)
    draft.qubits(node.qubits)
    x, z, _ = axis
    # These are the bits of X_ON_A to NEGATIVE_AXIS in native/steps.h.
    letters = [x & 1, z & 1, x >> 1, z >> 1, is_negative(axis)]
    op = sum(letter << position for position, letter in enumerate(letters))
    draft.steps.append(Step(b=len(node.qubits) - 1, kind=kind, op=op, entry=draft.entry(call), angle=turns))
    return draft.finished()


def _fixed_turn(cx: Lowering, node: Any, call: ops.Apply, gate: Gate) -> Template:
    """An angle that is moved to a round one adds to the drift, so it gets no template."""
    angles = []
    for arg in call.args:
        if type(arg) is not Const or arg.type != FLOAT:
            raise _NoPattern
        turns, moved = reals.half_turns(arg.value, cx.options.tolerance)
        if moved > SAME_ANGLE:
            raise _NoPattern
        angles.append(turns)
    return _turn(cx, node, call, Kind.TURN, *_only_phase(gate, *angles))


def _decimal_turn(cx: Lowering, node: Any, call: ops.Apply, gate: Gate) -> Template:
    """The angles of a built-in gate are linear in its argument, so two trials tell whether it turns by just that."""
    trials = [_only_phase(gate, turns) for turns in _TRIAL_TURNS]
    if tuple(turns for turns, _ in trials) != _TRIAL_TURNS:
        raise _NoPattern
    return _turn(cx, node, call, Kind.DECIMAL_TURN, 0.0, trials[0][1])


def learn_rotation(cx: Lowering, index: int, node: Any, call: ops.Apply) -> None:
    """File a template for this gate call, or for all that differ from it in one decimal."""
    gate, known = call.gate, cx.shortcuts.stretches
    if not isinstance(gate, Gate) or call.modifiers or not 1 <= gate.qubits == len(node.qubits) <= 2:
        return
    decimal = _DECIMAL_CALL.fullmatch(cx.script.variant_text(index))
    variant = cx.script.variant_numbers[index]
    try:
        if decimal and decimal[1] + decimal[2] not in known.families:
            known.families[decimal[1] + decimal[2]] = _decimal_turn(cx, node, call, gate)
        elif not decimal and known.patterns[variant] is None:
            known.patterns[variant] = _fixed_turn(cx, node, call, gate)
    except _NoPattern:
        return
