"""How many gates a function applies, and how many of them are T gates."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress

from qtc.base import tolerances
from qtc.ir import ops, packed, stretches
from qtc.ir.values import FLOAT, Const, Value
from qtc.typing.algebra import heisenberg
from qtc.typing.algebra.expansion import exponents_of, with_exponents
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.classical.symbolic import Opaque
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted
from qtc.typing.queries import arrows


@dataclass(frozen=True)
class GateCounts:
    gates: int = 0  # of every kind
    t: int = 0
    other: int = 0  # gates that are not made of Clifford gates and T gates on single axes
    branches: int = 0  # including the tests of loops that have no fixed number of rounds
    unexamined: int = 0  # gates whose kind is not known, since the work allowed on the file ran out

    def plus(self, other: "GateCounts", times: int) -> "GateCounts":
        return GateCounts(
            self.gates + times * other.gates,
            self.t + times * other.t,
            self.other + times * other.other,
            self.branches + times * other.branches,
            self.unexamined + times * other.unexamined,
        )

    def exceeds(self, other: "GateCounts") -> bool:
        """Tell whether these may be more gates, or more T gates."""
        return self.gates > other.gates or self.t > other.t or self.unexamined > 0


def _static_value(value: Value) -> ClassicalValue:
    return value.value if isinstance(value, Const) else Opaque()


def _times_run(function: ops.Function) -> list[int]:
    """Multiply up, for each block, the rounds of the counted loops around it."""
    times = [1] * len(function.blocks)
    for head in function.blocks:
        if head.loop and head.loop.rounds:
            for index in range(head.index, head.loop.end):
                times[index] *= head.loop.rounds
    return times


class GateCounter:
    """Counts the gates of every function, with calls expanded.

    Both arms of a branch count, and so does one round of a loop that has no fixed number of them. The branches inside
    a stretch are not counted, though their gates are.
    """

    def __init__(self, subject: Subject) -> None:
        self._expander = arrows.expander(subject)
        self._allowance = arrows.rounding_allowance(subject)
        self.of_function: dict[ops.Function, GateCounts] = {}
        for function in subject.program.functions:
            self.of_function[function] = self._total(function)

    def _total(self, function: ops.Function) -> GateCounts:
        total = GateCounts()
        for block, times in zip(function.blocks, _times_run(function), strict=True):
            is_counted_loop = block.loop is not None and block.loop.rounds is not None
            if isinstance(block.exit, ops.Branch) and not is_counted_loop:
                total = total.plus(GateCounts(branches=1), 1)
            for op in block.ops:
                if part := self._of_operation(op):
                    total = total.plus(part, times)
        return total

    def _of_operation(self, op: ops.Op) -> GateCounts | None:
        if isinstance(op, ops.Dispatch):
            return self._of_operation(op.op)
        if isinstance(op, ops.Gates):
            return GateCounts(gates=packed.count(op.records))
        if isinstance(op, ops.Stretch):
            return self._of_stretch(op)
        if isinstance(op, ops.Call):
            return self.of_function[op.function]
        if isinstance(op, ops.Apply):
            return self.of_gate(op)
        return None

    def _of_stretch(self, stretch: ops.Stretch) -> GateCounts:
        columns = stretches.columns(stretch)
        total = GateCounts(gates=columns.kinds.count(stretches.Kind.GATE))
        steps = zip(columns.kinds, columns.entries, columns.angles, strict=True)
        unround = 0
        for (kind, entry, angle), times in Counter(compress(steps, columns.where(stretches.TURNING))).items():
            call = stretch.legend.entries[entry]
            assert isinstance(call, ops.Apply)
            if kind == stretches.Kind.TURN:
                total = total.plus(self.of_gate(call), times)
            elif abs(math.remainder(angle, math.pi / 4)) <= self._allowance + tolerances.NOISE:
                total = total.plus(self.of_gate(replace(call, args=(Const(FLOAT, angle),))), times)
            else:
                unround += times
        return total.plus(GateCounts(gates=1, other=1), unround)

    def of_gate(self, op: ops.Apply) -> GateCounts:
        size = 1
        if isinstance(op.gate, ops.Function):
            if all(modifier.kind == ops.ModifierKind.INV for modifier in op.modifiers):
                return self.of_function[op.gate]
            size = self.of_function[op.gate].gates
        args = [_static_value(arg) for arg in op.args]
        modifiers = with_exponents(op.modifiers, [_static_value(value) for value in exponents_of(op.modifiers)])
        try:
            steps = self._expander.expand(op.gate, args, modifiers, self._allowance).steps
        except Inexpressible:
            return GateCounts(gates=size, other=1)
        except Exhausted:
            return GateCounts(gates=size, unexamined=1)
        non_clifford = [step for step in steps if not isinstance(step, bytes)]
        if heisenberg.is_clifford_t(non_clifford) and all(len(step.axes) == 1 for step in non_clifford):
            return GateCounts(gates=size, t=len(non_clifford))
        return GateCounts(gates=size, other=1)
