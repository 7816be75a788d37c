"""Turns a definition into the steps of a path sum. Unlike `Expander`, it keeps every multiple of π exact."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from qtc.base import pauli
from qtc.ir import gates, ops
from qtc.ir.gates import OPCODE, Clifford, Phase
from qtc.ir.values import Ghost
from qtc.typing.algebra import tracing
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import TRUE, Bool, Logic
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import ClassicalValue, as_word
from qtc.typing.pathsum.angles import Turns, exact_turns
from qtc.typing.pathsum.sums import Outcome, Step

_INVERSES = {OPCODE[a]: OPCODE[b] for a, b in [("s", "sdg"), ("sdg", "s"), ("sx", "sxdg"), ("sxdg", "sx")]}
_STEPS_A_STEP = 8  # on the meter
# An angle stands in at most two phases of a gate, so the gate moves by at most twice as much as the angle.
_USES_OF_AN_ANGLE = 2

# The tracer lists only gates, so these two stand in its list for the operations that are none.
_MEASURE = gates.Gate("measure", 1, 1, list, None)
_RESET = gates.Gate("reset", 1, 1, list, None)


class Unrolled(NamedTuple):
    steps: list[Step]
    slip: float = 0.0  # bounds the distance, as operators, from these steps to those that were written


class MeasuringTracer(tracing.Tracer):
    """It gives each measurement a variable for its outcome, if every run makes that measurement."""

    def __init__(self, classical: Classical, most_rounds: int, ghost: Callable[[Ghost], ClassicalValue]) -> None:
        super().__init__(classical, most_rounds, ghost)
        self.outcomes: list[tuple[str, Bool]] = []  # each with the name of the bit that takes it, if any

    def _perform(self, op: ops.Op, here: tracing._Arrival, wires: ops.Wires, steps: list[tracing.Step]) -> None:
        if not isinstance(op, ops.Measure | ops.Reset) or here.when != TRUE:
            super()._perform(op, here, wires, steps)
            return
        for wire in op.wires:
            outcome = self.logic.fresh()
            if isinstance(op, ops.Measure):
                here.values[op.result] = outcome
            gate, name = (_MEASURE, op.name) if isinstance(op, ops.Measure) else (_RESET, "")
            self.outcomes.append((name, outcome))
            steps.append(tracing.Step(TRUE, op.site, gate, (outcome,), (), (wires[wire],)))


class Unroller:
    """Its methods raise Inexpressible, Untraceable or Undecided. A decimal within `allowance` is read as round."""

    def __init__(self, tracer: tracing.Tracer, allowance: float) -> None:
        self._tracer = tracer
        self._logic = tracer.logic
        self._allowance = allowance
        self._known: dict[object, Unrolled] = {}

    def function(self, function: ops.Function, args: Sequence[ClassicalValue]) -> Unrolled:
        return self.calls(self._tracer.trace(function, args).steps)

    def calls(self, calls: Iterable[tracing.Step]) -> Unrolled:
        steps: list[Step] = []
        slip = 0.0
        for call in calls:
            if call.gate in (_MEASURE, _RESET):
                steps.append(Outcome(call.wires[0], as_word(call.args[0])[0], is_reset=call.gate is _RESET))
                continue
            inner = self._call(call)
            self._logic.meter.spend(_STEPS_A_STEP * len(inner.steps))
            moved = [_moved(step, call.wires) for step in inner.steps]
            steps += moved if call.when == TRUE else _only(self._logic, moved, call.when)
            slip += inner.slip
        return Unrolled(steps, slip)

    def _call(self, call: tracing.Step) -> Unrolled:
        key = call.gate, call.modifiers, call.args, *map(type, call.args)
        if key not in self._known:
            if isinstance(call.gate, gates.Gate):
                plain = self._built_in(call.gate, call.args)
            else:
                plain = self.function(call.gate, call.args)
            unrolled = self._modified(plain, call.modifiers)
            if any(isinstance(step, Outcome) for step in unrolled.steps):
                raise Inexpressible("a gate cannot measure")
            self._known[key] = unrolled
        return self._known[key]

    def _built_in(self, gate: gates.Gate, args: Sequence[ClassicalValue]) -> Unrolled:
        if gate.opcode is not None:
            return Unrolled([Clifford(gate.opcode, 0, gate.qubits - 1)])
        angles = [exact_turns(self._logic, arg, self._allowance) for arg in args]
        phases = gate.phases(*(turns for turns, _ in angles))
        steps: list[Step] = [Phase(Turns.of(turns), axes) for turns, axes in phases]
        return Unrolled(steps, _USES_OF_AN_ANGLE * sum(moved for _, moved in angles))

    def _modified(self, unrolled: Unrolled, modifiers: Sequence[ops.Modifier]) -> Unrolled:
        """Controls commute with `inv` and `pow`, so they go on last."""
        polarities: list[bool] = []
        for kind, argument in reversed(modifiers):
            if kind == ops.ModifierKind.INV:
                unrolled = Unrolled(inverse(unrolled.steps), unrolled.slip)
            elif kind == ops.ModifierKind.POW:
                unrolled = self._power(unrolled, argument)
            else:
                polarities = [kind == ops.ModifierKind.CTRL] * argument + polarities
        if not polarities:
            return unrolled
        return Unrolled([*gates.controlled(_phases(unrolled.steps), polarities)], unrolled.slip)

    def _power(self, base: Unrolled, exponent: ClassicalValue) -> Unrolled:
        if type(exponent) not in (int, float):
            raise Inexpressible("this exponent is not one plain number")
        assert isinstance(exponent, int | float)
        phases = _phases(base.steps)
        is_whole = exponent % 1 == 0
        slip = base.slip * abs(exponent)
        if len(phases) == 1 and is_whole:
            return Unrolled([Phase(Turns.of(phases[0].turns) * int(exponent), phases[0].axes)], slip)
        if is_whole:
            self._logic.meter.spend(_STEPS_A_STEP * len(base.steps) * abs(int(exponent)))
            once = base.steps if exponent > 0 else inverse(base.steps)
            return Unrolled(once * abs(int(exponent)) if once else [], slip)
        # One phase has only the eigenvalues 1 and e^(iπ turns), so its power is that phase with its angle scaled.
        parts = Turns.of(phases[0].turns).parts if len(phases) == 1 and not base.slip else []
        if len(parts) != 1 or parts[0][0] != TRUE:
            raise Inexpressible("this is a root of more than one exact phase")
        principal = 1 - (1 - parts[0][1]) % 2
        return Unrolled([Phase(Turns.of(principal * Fraction(exponent)), phases[0].axes)])


def inverse(steps: Sequence[Step]) -> list[Step]:
    undone: list[Step] = []
    for step in reversed(steps):
        if isinstance(step, Clifford):
            undone.append(step._replace(opcode=_INVERSES.get(step.opcode, step.opcode)))
        else:
            undone += gates.inverse(_phases([step]))
    return undone


def _phases(steps: Iterable[Step]) -> gates.Phases:
    phases = []
    for step in steps:
        if isinstance(step, Outcome):
            raise Inexpressible("a gate cannot measure")
        phases += gates.kernel_phases(step) if isinstance(step, Clifford) else [step]
    return phases


def _moved(step: Step, wires: ops.Wires) -> Step:
    if isinstance(step, Clifford):
        return Clifford(step.opcode, wires[step.a], wires[step.b])
    assert isinstance(step, Phase)
    return Phase(step.turns, tuple(pauli.scattered(axis, wires) for axis in step.axes))


def _only(logic: Logic, steps: Iterable[Step], when: Bool) -> list[Step]:
    return [Phase(Turns.of(turns).only(logic, when), axes) for turns, axes in _phases(steps)]
