"""Amazon Braket's feedback: `measure_ff(key) q;` keeps an outcome, and `cc_prx(a, b, key) q;` acts if it was 1."""

from dataclasses import dataclass

from openqasm3 import ast

from qtc.base.diagnostics import Code, counted
from qtc.ir import gates, ops
from qtc.ir.lower.base import branching, scalars, strikes
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.symbols import Symbol
from qtc.ir.lower.expressions import library, places
from qtc.ir.values import BIT, Value

PARAMETERS = {"measure_ff": 1, "cc_prx": 3}


@dataclass(eq=False)
class _Outcome(Symbol):
    """Its name is no identifier, so that the program cannot mention or hide it."""

    value: Value


def is_feedback(cx: Lowering, node: ast.QuantumGate) -> bool:
    return node.name.name in PARAMETERS and library.gate_symbol(cx, node.name.name) is None


def lower(cx: Lowering, node: ast.QuantumGate) -> None:
    name = node.name.name
    if node.modifiers or len(node.arguments) != PARAMETERS[name] or len(node.qubits) != 1:
        message = f"`{name}` takes {counted(PARAMETERS[name], 'parameter')}, 1 qubit and no modifier"
        raise cx.problem(Code.ARGUMENT_COUNT, message, node)
    # So each key has one value at each point of the text, and needs no variable.
    if cx.frame.within or cx.frame.loops or cx.builder.conditional or not cx.builder.live:
        advice = "measure into a bit, and use `if`"
        raise cx.problem(Code.MISPLACED, f"`{name}` cannot stand in a definition, a branch or a loop", help=advice)
    wires, _ = places.qubits(cx, node.qubits[0])
    if len(wires) != 1:
        raise cx.problem(Code.SIZE_MISMATCH, f"`{name}` acts on one qubit", node.qubits[0])
    *angles, key = node.arguments
    measurement = f"measure_ff({scalars.constant(cx, key, 'a feedback key')})"
    if name == "measure_ff":
        value = Value(BIT)
        cx.emit_on(wires, ops.Measure(cx.site, (), measurement, value))
        cx.globals.names[measurement] = _Outcome(
            measurement, cx.site, strikes.after_measurement(cx, wires[0], value, 0)
        )
        return
    outcome = cx.globals.names.get(measurement)
    if not isinstance(outcome, _Outcome):
        raise cx.problem(Code.UNKNOWN_NAME, f"no `{measurement}` comes before this", key)
    args = tuple(scalars.gate_argument(cx, angle) for angle in angles)
    # The gate is only a part of the statement. At the statement's own site, `-O` would take it for the whole.
    rotation = ops.Apply(cx.span(angles[0]).start, (), gates.BRAKET["prx"], args, ())
    branching.branch(cx, outcome.value, lambda: cx.emit_on(wires, rotation), None)
    strikes.after(cx, wires, 0)
