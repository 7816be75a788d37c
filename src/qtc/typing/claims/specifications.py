"""Reads the state in which the harness of an `implements` claim ends; see interpret/specifications.py."""

import cmath
import math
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
from qtc.typing.boolean.functions import Bool, Logic, constant
from qtc.typing.boolean.sat import Model, Undecided
from qtc.typing.claims import mismatch
from qtc.typing.claims.counterexample import Counterexample
from qtc.typing.claims.mismatch import Mismatch, Trial
from qtc.typing.claims.witness import Witness
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Linear
from qtc.typing.classical.values import ClassicalValue, as_word
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.state.rules import State

_ALL_INPUTS_UP_TO = 12  # qubits of data
_RANDOM_INPUTS = 64
_STEPS_TO_EXPLAIN = 3_000_000
_LARGEST_EXPONENT = 100  # of a magnification, which is past any tolerance by then


def magnification(specification: ops.Specification, state: State) -> float:
    """Bound how much farther from its goal the worst input ends than the harness's superposition of all inputs.

    Each of 2^n basis states has a share of at least 2^(-n/2) in that superposition. And a core of k qubits makes the
    state a sum of only 2^k Pauli strings applied to the right one, whose coefficients add up to 2^(k/2) times their
    length at most. With `exactly`, two harnesses share the tolerance, and a control shows only half of a phase.
    """
    by_cores = sum(1 << len(core.qubits) for core in state.cores_in(state.cored))
    by_inputs = 1 << min(len(specification.data), _LARGEST_EXPONENT)
    factor = math.sqrt(max(min(by_cores, by_inputs), 1))
    return 4 * factor if specification.is_exact else factor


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


class _Columns:
    """The amplitudes of a state on one run, for each basis state of its highest qubits. Free qubits are taken as 0.

    The state is a sum of Pauli strings, one for each amplitude of its cores, applied to a stabilizer state. That is the
    sum of its stabilizers applied to any one basis state in it.
    """

    def __init__(self, state: State, model: Model, first_high: int) -> None:
        self._shift = first_high
        self._high: dict[int, Pauli] = {}  # stabilizers by the highest qubit that they flip
        self._low: list[Pauli] = []
        self._seed = 0
        self._read_stabilizers(state)
        self._summands: dict[int, list[tuple[Pauli, complex]]] = {}
        for string, amplitude in _pauli_sum(state, model):
            rest, stabilizer = self._reduced(string[0] ^ self._seed)
            self._summands.setdefault(rest, []).append((pauli.product(string, stabilizer), amplitude))

    def _read_stabilizers(self, state: State) -> None:
        flipping: dict[int, Pauli] = {}
        diagonal: dict[int, Pauli] = {}
        for qubit in range(state.size):
            p = state.frame.push((0, 1 << qubit, 0))
            while p[0].bit_length() in flipping:
                p = pauli.product(p, flipping[p[0].bit_length()])
            if p[0]:
                flipping[p[0].bit_length()] = p
                continue
            while p[1].bit_length() in diagonal:
                p = pauli.product(p, diagonal[p[1].bit_length()])
            diagonal[p[1].bit_length()] = p
        for length, p in sorted(diagonal.items()):
            if (p[1] & self._seed).bit_count() % 2 != pauli.is_negative(p):
                self._seed |= 1 << (length - 1)
        self._high = {length - 1: p for length, p in sorted(flipping.items(), reverse=True) if length > self._shift}
        self._low = [p for length, p in flipping.items() if length <= self._shift]

    def _reduced(self, basis_state: int) -> tuple[int, Pauli]:
        """Clear what high bits a stabilizer can clear. Give those that are left, and that stabilizer."""
        total = pauli.IDENTITY
        for qubit, stabilizer in self._high.items():
            if ((basis_state ^ total[0]) >> qubit) & 1:
                total = pauli.product(total, stabilizer)
        return (basis_state ^ total[0]) >> self._shift, total

    def at(self, high: int) -> Ket:
        """Raises TooDense."""
        rest, stabilizer = self._reduced(high << self._shift)
        summands = self._summands.get(rest, [])
        if len(summands) << len(self._low) > sparse.MOST_AMPLITUDES:
            raise TooDense
        ket = sparse.times(stabilizer, {self._seed: 1})
        for other in self._low:
            ket |= sparse.times(other, ket)
        total: Ket = {}
        for string, amplitude in summands:
            total = sparse.added(total, sparse.times(string, ket), amplitude)
        return {state ^ (high << self._shift): amplitude for state, amplitude in total.items()}


def _pauli_sum(state: State, model: Model) -> list[tuple[Pauli, complex]]:
    """Write the signs and the cores on one run as a sum of physical Pauli strings. Raises TooDense."""

    def mask(functions: list[Bool]) -> int:
        return sum(bit << place for place, bit in enumerate(state.logic.simulate(functions, model.__contains__)))

    flipped = mask([state.sign((0, 1 << qubit, 0)) for qubit in range(state.size)])
    turned = mask([state.sign((1 << qubit, 0, 0)) for qubit in range(state.size)])
    virtual: Ket = {0: 1}
    for core in state.cores_in(state.cored):
        row = core.rows[core.keys.index(mask(core.selectors))].tolist()
        own = {pauli.scattered((index, 0, 0), core.qubits)[0]: a for index, a in enumerate(row) if abs(a) > core.noise}
        if len(virtual) * len(own) > sparse.MOST_AMPLITUDES:
            raise TooDense
        virtual = {first | second: a * b for first, a in virtual.items() for second, b in own.items()}
    return [(state.frame.push((x, 0, 0)), a) for x, a in sparse.times((flipped, turned, 0), virtual).items()]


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
        columns = _Columns(state, self.case.model, len(self.harness.definition.function.wires) + 1)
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

    def _trials(self, columns: _Columns) -> Iterator[Trial]:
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
