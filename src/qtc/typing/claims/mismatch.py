"""Says how a definition differs from its specification, given what each makes of a few basis states.

Any prover can use this: it hands its trials to `explain`, and the result to `diagnostic`.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.diagnostics import Code, Diagnostic, Label
from qtc.ir import ops
from qtc.typing.algebra import notation, sparse
from qtc.typing.algebra.sparse import Ket
from qtc.typing.claims.witness import Witness
from qtc.typing.effort import Exhausted

_FOR_A_PERMUTATION = 24  # trials from which to guess one


class Trial(NamedTuple):
    """All the trials of one run have the same helpers and outcomes, and share one scale and one global phase."""

    input: int  # Bit i is the i-th of the data.
    found: Ket  # Bit w is wire w of the definition.
    wanted: Ket  # Bit i is the i-th of the data.


class Mismatch(NamedTuple):
    caption: str
    notes: tuple[str, ...] = ()
    input: int | None = None
    help: str = ""


class _Outcome(NamedTuple):
    """A trial, with what it found split as `wanted` times a state of the helpers, plus a rest."""

    trial: Trial
    helpers: Ket
    size: float  # of all that was found
    rest: float


def diagnostic(harness: ops.Harness, program: ops.Program, mismatch: Mismatch) -> Diagnostic:
    function = harness.definition.function
    label = Label(program.statement(function.site), "in this definition")
    message = f"`{function.name}` does not implement this"
    return Diagnostic(
        Code.NOT_IMPLEMENTED, message, harness.claim.span, mismatch.caption, (label,), mismatch.notes, mismatch.help
    )


def witness(harness: ops.Harness, mismatch: Mismatch) -> Witness:
    """Give the input, with a bit for each of the data."""
    assert harness.specification
    if mismatch.input is None:
        return {}
    names = harness.definition.function.wires
    return {names[wire]: (mismatch.input >> position) & 1 for position, wire in enumerate(harness.specification.data)}


def wrong_global_phase(radians: float) -> Mismatch:
    advice = f"leave out `exactly`, or add `gphase({sparse.angle_text(-radians)});` to the definition"
    return Mismatch(f"it is off by the global phase {sparse.phase_text(radians)}", help=advice)


def changed_helpers() -> Mismatch:
    note = "a global phase has a meaning only if the helpers end as they began"
    return Mismatch("the helpers do not end as they began", (note,), help="leave out `exactly`")


def explain(harness: ops.Harness, trials: Iterable[Trial], tolerance: float) -> Mismatch | None:
    """Describe the first fault that the trials show, if they show one. They are drawn only as far as is needed."""
    assert harness.specification
    reader = _Reader(harness.definition.function.wires, harness.specification, tolerance)
    remaining = iter(trials)
    seen: list[Trial] = []

    def recorded() -> Iterator[Trial]:
        for trial in remaining:
            seen.append(trial)
            yield trial

    mismatch = reader.first_fault(recorded(), harness.specification.ends)
    if mismatch is None:
        return None
    try:
        seen += islice(remaining, _FOR_A_PERMUTATION)
        # A few trials can fit a permutation by chance.
        are_enough = len(seen) >= _FOR_A_PERMUTATION or len(seen) == 1 << len(reader.data)
        ends = reader.other_ends(seen) if are_enough else None
        if ends is None or reader.first_fault(chain(seen, remaining), ends):
            return mismatch
    except (sparse.TooDense, Exhausted):
        return mismatch
    onto = notation.qubit_list([reader.names[wire] for wire in ends], reader.names)
    return mismatch._replace(caption="the data end on other qubits", help=f"if that is meant, say `onto {onto}`")


class _Reader:
    def __init__(self, names: Sequence[str], specification: ops.Specification, tolerance: float) -> None:
        self.names = list(names)
        self.data = specification.data
        self.ends = specification.ends
        self.tolerance = tolerance

    def first_fault(self, trials: Iterable[Trial], ends: ops.Wires) -> Mismatch | None:
        """A wrong output is the plainest fault, so the others are told only if no trial has one."""
        first: _Outcome | None = None
        impossible: Trial | None = None
        between: Mismatch | None = None
        for trial in trials:
            outcome = _split(trial, ends)
            if not outcome.size:
                impossible = impossible or trial
            elif outcome.rest > self.tolerance * outcome.size:
                return self._wrong_output(trial)
            elif first is None:
                first = outcome
            elif between is None:
                between = self._compared(first, outcome)
        if first and impossible:
            return self._leak(first.trial, impossible, "cannot happen")
        return between

    def _input(self, trial: Trial) -> str:
        return self._text({trial.input: 1}, self.data)

    def _text(self, ket: Ket, wires: Sequence[int]) -> str:
        return sparse.text(ket, [self.names[wire] for wire in wires], self.names)

    def _wrong_output(self, trial: Trial) -> Mismatch:
        wanted = self._text(trial.wanted, self.ends)
        alone = sparse.factor(trial.found, self.ends)
        if alone is None:
            caption = "the data end entangled with the helpers"
            found = self._text(trial.found, range(len(self.names)))
        else:
            caption = _kind_of_difference(alone, trial.wanted, self.tolerance)
            found = self._text(alone, self.ends)
        notes = (f"on the input {self._input(trial)}", f"it gives {found}", f"and should give {wanted}")
        return Mismatch(caption, notes, trial.input)

    def _compared(self, first: _Outcome, second: _Outcome) -> Mismatch | None:
        """Both inputs give the right data. A superposition of them survives only if all else is the same."""
        overlap = sparse.inner(first.helpers, second.helpers) / first.size**2
        if sparse.distance(sparse.scaled(first.helpers, overlap), second.helpers) > self.tolerance * second.size:
            return self._entangled_helpers(first, second)
        if abs(abs(overlap) - 1) > self.tolerance:
            return self._leak(first.trial, second.trial, f"is {abs(overlap) ** 2:.6g} times as likely")
        if abs(overlap - 1) <= self.tolerance:
            return None
        note = (
            f"on the input {self._input(second.trial)} it gives the right {self._text(second.trial.wanted, self.ends)}",
            f"but with an extra phase of {sparse.phase_text(cmath.phase(overlap))}, "
            f"relative to the input {self._input(first.trial)}",
        )
        return Mismatch("a relative phase is wrong, which shows on a superposition", note, second.trial.input)

    def _entangled_helpers(self, first: _Outcome, second: _Outcome) -> Mismatch:
        varying = 0
        for state in (*first.helpers, *second.helpers):
            varying |= state ^ next(iter(first.helpers))
        wires = list(pauli.bits(varying))
        notes = []
        for outcome in (first, second):
            left = self._text(sparse.gathered(outcome.helpers, wires), wires)
            notes.append(f"the input {self._input(outcome.trial)} leaves {left}")
        shown = notation.qubit_list([self.names[wire] for wire in wires], self.names)
        advice = "uncompute it, so that it ends in the same state for every input"
        return Mismatch(
            f"the helper `{shown}` is left entangled with the data", tuple(notes), second.trial.input, advice
        )

    def _leak(self, first: Trial, second: Trial, how: str) -> Mismatch:
        note = f"this run happens on the input {self._input(first)}, but {how} on the input {self._input(second)}"
        return Mismatch("an outcome depends on the data, so a superposition does not survive", (note,), first.input)

    def other_ends(self, trials: list[Trial]) -> ops.Wires | None:
        """Guess where the data end: each on a wire that has had its Bloch vector in every trial."""
        trials = [trial for trial in trials if trial.found]
        found = {wire: _bloch_vectors([trial.found for trial in trials], wire) for wire in range(len(self.names))}
        ends = []
        for position, claimed in enumerate(self.ends):
            wanted = _bloch_vectors([trial.wanted for trial in trials], position)
            wire = next((wire for wire in [claimed, *found] if found.get(wire) == wanted), None)
            if wire is None:
                return None
            del found[wire]
            ends.append(wire)
        return None if tuple(ends) == self.ends else tuple(ends)


def _bloch_vectors(kets: list[Ket], qubit: int) -> list[tuple[float, ...]]:
    vectors = []
    for ket in kets:
        weight = sparse.norm(ket) ** 2
        ones = {state: amplitude for state, amplitude in ket.items() if (state >> qubit) & 1}
        coherence = sparse.inner(ket, {state ^ (1 << qubit): amplitude for state, amplitude in ones.items()})
        parts = (sparse.norm(ones) ** 2, coherence.real, coherence.imag)
        vectors.append(tuple(round(part / weight, 5) for part in parts))
    return vectors


def _split(trial: Trial, ends: ops.Wires) -> _Outcome:
    mask = pauli.mask_of(ends)
    wanted = {pauli.scattered((state, 0, 0), ends)[0]: amplitude for state, amplitude in trial.wanted.items()}
    helpers: Ket = {}
    for state, amplitude in trial.found.items():
        if state & mask in wanted:
            helpers[state & ~mask] = helpers.get(state & ~mask, 0) + wanted[state & mask].conjugate() * amplitude
    product = {data | rest: a * b for data, a in wanted.items() for rest, b in helpers.items()}
    return _Outcome(trial, helpers, sparse.norm(trial.found), sparse.distance(trial.found, product))


def _kind_of_difference(found: Ket, wanted: Ket, tolerance: float) -> str:
    if len(found) == len(wanted) == 1:
        return "it gives a wrong basis state"
    if all(math.isclose(abs(found.get(state, 0)), abs(wanted[state]), abs_tol=tolerance) for state in wanted):
        return "a relative phase is wrong"
    return "it gives a wrong state"
