"""The ways in which a statement can fail when it runs, such as a division by zero."""

from dataclasses import dataclass

from qtc.base.diagnostics import Code
from qtc.typing.boolean.functions import Bool


@dataclass(frozen=True)
class Fault:
    """An operation fails on the runs where `when` holds."""

    when: Bool
    code: Code
    certain: str  # the message if some run surely has the fault: "a divisor can be zero"
    suspected: str  # what qtc cannot rule out otherwise: "a divisor is zero"


def undefined(when: Bool, message: str) -> Fault:
    """An operation on known values has no result."""
    return Fault(when, Code.ARITHMETIC, message, message)


def zero_divisor(when: Bool) -> Fault:
    return Fault(when, Code.ARITHMETIC, "a divisor can be zero", "a divisor is zero")


def negative(when: Bool, operand: str) -> Fault:
    return Fault(when, Code.ARITHMETIC, f"{operand} can be negative", f"{operand} is negative")


def out_of_range(when: Bool, index: int | None, size: int) -> Fault:
    """The index is None if it differs from run to run."""
    rest = f"out of range: there are {size} elements"
    if index is None:
        return Fault(when, Code.OUT_OF_RANGE, f"an index can be {rest}", f"an index is {rest}")
    return Fault(when, Code.OUT_OF_RANGE, f"index {index} is {rest}", f"index {index} is {rest}")


def repeated_qubit(when: Bool) -> Fault:
    return Fault(when, Code.REPEATED_QUBIT, "a qubit can be named twice", "a qubit is named twice")
