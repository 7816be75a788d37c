"""Finds the inputs that show why an `implements` claim fails."""

import cmath
import random
from collections.abc import Callable, Iterator
from contextlib import suppress

from qtc.base import pauli
from qtc.base.diagnostics import Diagnostic
from qtc.base.pauli import Pauli
from qtc.ir import gates, ops
from qtc.ir.values import Value
from qtc.typing.algebra import sparse, terms
from qtc.typing.algebra.circuit import is_numeric
from qtc.typing.algebra.expansion import Expander
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.sparse import Ket, TooDense
from qtc.typing.algebra.specified import Specified, allowed_inputs
from qtc.typing.algebra.tracing import Tracer, Untraceable
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import Logic, constant
from qtc.typing.boolean.sat import Undecided
from qtc.typing.claims import mismatch
from qtc.typing.claims.counterexample import Counterexample
from qtc.typing.claims.mismatch import Mismatch, Trial
from qtc.typing.claims.specifications.columns import Columns
from qtc.typing.claims.witness import Witness
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Linear
from qtc.typing.classical.values import ClassicalValue, as_word
from qtc.typing.effort import Exhausted, Meter

_ALL_INPUTS_UP_TO = 12  # qubits of data
_RANDOM_INPUTS = 64
_STEPS_TO_EXPLAIN = 3_000_000


def refutation(case: Counterexample) -> tuple[Diagnostic, Witness]:
    """The claim is refuted already. This only looks for inputs that show why."""
    harness = case.at.harness
    assert harness
    found = None
    with suppress(TooDense, Untraceable, Undecided, Inexpressible, Exhausted):
        found = _Explainer(case, harness).mismatch()
    found = found or _without_kets(case, harness)
    return mismatch.diagnostic(harness, case.run.program, found), mismatch.witness(harness, found)


def _without_kets(case: Counterexample, harness: ops.Harness) -> Mismatch:
    """Say which term of the check fails, where the states are too large to show."""
    assert harness.specification
    specification, names = harness.specification, harness.definition.function.wires
    if len(case.wires) == 1:
        return Mismatch("the global phase is wrong, or the helpers do not end as they began")
    assert case.part
    failing = pauli.lowest(terms.qubits_of(case.part))
    name = names[specification.data[case.wires.index(failing) % len(specification.data)]]
    if failing in specification.ends:
        return Mismatch(f"undoing the specification does not always bring back the value of `{name}`")
    return Mismatch(f"a superposition of the two values of `{name}` does not end as it should")


def inputs_to_try(size: int) -> Iterator[int]:
    """Yield the basis states on which to look for a fault, the simplest first."""
    yield 0
    yield from (1 << position for position in range(size))
    if size <= _ALL_INPUTS_UP_TO:
        yield from sorted((value for value in range(1 << size) if value.bit_count() > 1), key=int.bit_count)
    else:
        yield (1 << size) - 1
        draw = random.Random(0)
        yield from (draw.getrandbits(size) for _ in range(_RANDOM_INPUTS))


class _Explainer:
    """Works on the failing run alone, with a logic and a meter of its own."""

    def __init__(self, case: Counterexample, harness: ops.Harness) -> None:
        assert harness.specification
        self.case = case
        self.harness = harness
        self.specification = harness.specification
        self.options = case.run.options
        self.stage = next(op for op in harness.function.ops() if isinstance(op, ops.Compare))
        self.logic = Logic(self.options.max_conflicts, Meter(_STEPS_TO_EXPLAIN))
        tracer = Tracer(Classical(self.logic), self.options.max_unroll, self._known)
        self.specified = Specified(self.specification, [self._known(arg) for arg in self.stage.args], tracer)

    def _known(self, value: Value) -> ClassicalValue:
        held: ClassicalValue = self.case.world.read(value)
        if isinstance(held, frozenset | tuple):
            bits = self.case.run.logic.simulate(as_word(held), self.case.model.__contains__)
            return bitvectors.known(tuple(map(constant, bits))) or 0
        # No qubit is lost, so nothing has depended on a free angle.
        return 0.0 if isinstance(held, Linear) and held.parameters else held

    def mismatch(self) -> Mismatch | None:
        state = self.case.world.state
        if state.lost:
            return None
        # The references follow the definition's wires and the scratch qubit.
        columns = Columns(state, self.case.model, len(self.harness.definition.function.wires) + 1)
        if self.stage.stage is ops.Stage.UNDER_CONTROL:
            return None if state.dephases else self._of_global_phase(columns.at(0), columns.at(1))
        trials = self._trials(columns)
        if state.dephases:
            return self._of_one_branch(trials)
        return mismatch.explain(self.harness, trials, self.options.tolerance)

    def _of_global_phase(self, idle: Ket, active: Ket) -> Mismatch | None:
        if any(state & pauli.mask_of(self.specification.data) for state in active):
            return None
        ratio = sparse.inner(idle, active) / sparse.norm(idle) ** 2
        if sparse.distance(sparse.scaled(idle, ratio), active) > self.options.tolerance * sparse.norm(idle):
            return mismatch.changed_helpers()
        return mismatch.wrong_global_phase(cmath.phase(ratio))

    def _of_one_branch(self, trials: Iterator[Trial]) -> Mismatch | None:
        """A dephased run has followed one branch of the superposition, which can show only a wrong basis state."""
        if not self.specification.is_classical:
            return None
        real = (trial for trial in trials if len(trial.found) == 1)
        found = (mismatch.explain(self.harness, [trial], self.options.tolerance) for trial in real)
        return next(filter(None, found), None)

    def _candidates(self) -> Iterator[int]:
        state, size = self.case.world.state, len(self.specification.data)
        values = [state.value(state.frame.z_of(wire)) for wire in range(state.size - size, state.size)]
        if state.dephases:
            bits = self.case.run.logic.simulate(
                [value or constant(0) for value in values], self.case.model.__contains__
            )
            yield sum(bit << position for position, bit in enumerate(bits))
        yield from inputs_to_try(size)

    def _trials(self, columns: Columns) -> Iterator[Trial]:
        """The harness has undone the specification, so that is done again here."""
        inputs = allowed_inputs(self.specified)
        redo = self._redo_classical if self.specification.is_classical else self._redo_gates()
        seen = set()
        for candidate in self._candidates():
            ones = {inputs.references[position] for position in pauli.bits(candidate)}
            bits = self.logic.simulate(inputs.bits, ones.__contains__)
            value = sum(bit << position for position, bit in enumerate(bits))
            if value not in seen:
                seen.add(value)
                column = columns.at(value)
                self.logic.meter.spend(10 * len(column))
                found, wanted = redo(value, [column, {0: 1}])
                yield Trial(value, found, sparse.gathered(wanted, self.specification.ends))

    def _placed(self, value: int) -> Pauli:
        return pauli.scattered((value, 0, 0), self.specification.ends)

    def _redo_classical(self, value: int, kets: list[Ket]) -> list[Ket]:
        image = self.specified.image([constant((value >> k) & 1) for k in range(len(self.specification.data))])
        radians = sum(
            turn.radians.constant if isinstance(turn.radians, Linear) else turn.radians for turn in image.turns
        )
        flips = self._placed(sum(bool(bit) << position for position, bit in enumerate(image.bits)))
        return [sparse.scaled(sparse.times(flips, ket), cmath.exp(1j * radians)) for ket in kets]

    def _redo_gates(self) -> Callable[[int, list[Ket]], list[Ket]]:
        expander = Expander(self.specified.tracer.classical)
        phases: gates.Phases = []
        for step in self.specified.steps_at_ends():
            phases += gates.moved(expander.expand(step.gate, step.args, step.modifiers, 0.0).phases, step.wires)
        if not is_numeric(phases):
            raise Inexpressible("an angle of the specification is not known")

        def redo(value: int, kets: list[Ket]) -> list[Ket]:
            return [sparse.after(phases, sparse.times(self._placed(value), ket), self.logic.meter) for ket in kets]

        return redo
