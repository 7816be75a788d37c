"""Marks the places for a fault. Inside a `faults` region, a `Strike` follows each operation; outside, nothing does."""

from collections.abc import Sequence

from qtc.base.diagnostics import Code
from qtc.ir import ops
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.symbols import Qubit
from qtc.ir.values import BIT, Value


def after(cx: Lowering, qubits: Sequence[Qubit], application: int) -> None:
    """One operation has acted on all these qubits."""
    if cx.frame.faults and qubits:
        cx.emit_on(qubits, ops.Strike(cx.site, (), cx.frame.faults.budget, application))


def after_each(cx: Lowering, qubits: Sequence[Qubit]) -> None:
    """A statement has acted on each of these qubits by itself."""
    if cx.frame.faults:
        for application, qubit in enumerate(qubits):
            after(cx, [qubit], application)


def after_measurement(cx: Lowering, qubit: Qubit, outcome: Value, application: int) -> Value:
    """Give the outcome as the program sees it, which a fault may have flipped."""
    if not cx.frame.faults:
        return outcome
    result = Value(BIT)
    cx.emit_on([qubit], ops.Strike(cx.site, (), cx.frame.faults.budget, application, outcome, result))
    return result


def after_delay(cx: Lowering, operands: Sequence[Sequence[Qubit]]) -> None:
    """A delay is broadcast over one register, or over all qubits if it names none. A list of operands waits as one."""
    if len(operands) > 1:
        after(cx, list(dict.fromkeys(qubit for operand in operands for qubit in operand)), 0)
    elif operands:
        after_each(cx, operands[0])
    elif cx.frame.faults:
        after_each(cx, _all_qubits(cx))


def _all_qubits(cx: Lowering) -> range:
    """A `def` sees only its own qubits, and a physical qubit is not known before its first use."""
    function = cx.builder.function
    if cx.frame.within or function.physical or not function.wires:
        message = "qtc cannot tell on which qubits the faults of this `delay` fall"
        raise cx.problem(Code.MISPLACED, message, help="name the qubits that wait")
    return range(len(function.wires))
