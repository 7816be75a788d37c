"""Looks for an input on which a definition and its specification differ by more than the tolerance.

Nothing is concluded from a sum that would not reduce: each refutation is worked out on one or two basis states.
"""

import cmath
import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

from qtc.base import pauli
from qtc.typing.algebra import sparse
from qtc.typing.algebra.sparse import Ket
from qtc.typing.boolean.functions import TRUE, Bool
from qtc.typing.boolean.sat import Model, solve
from qtc.typing.claims import mismatch
from qtc.typing.claims.mismatch import Mismatch, Trial
from qtc.typing.pathsum.amplitudes import Amplitudes, Scaled, TooTangled
from qtc.typing.pathsum.comparison import Comparison
from qtc.typing.pathsum.proofs import Doubt
from qtc.typing.pathsum.sums import PathSum

_GUESSES = 12  # random runs
_DRAWS = 1024  # random assignments, of which the allowed ones are tried
_MORE_TRIALS = 32  # from which a permutation of the qubits can be told
# A phase between two inputs moves their superposition by half as much, and the rest is a margin.
_MARGIN = 4
_ACCURACY = 1e-3  # the part of a threshold that floating point may take


class Refutation(NamedTuple):
    mismatch: Mismatch
    run: Model  # the input, the parameters and the outcomes


class _TooWide(Exception):
    """A vector has too many amplitudes to be written out."""


def threshold(tolerance: float, slip: float) -> float:
    """Give the difference in phase or in state beyond which the program as written is outside the tolerance."""
    return _MARGIN * (tolerance + slip)


class Refuter:
    def __init__(self, comparison: Comparison, tolerance: float) -> None:
        self._comparison = comparison
        self._logic = comparison.logic
        self._goal = comparison.goal()
        self._amplitudes = Amplitudes(comparison.identities)
        self._threshold = threshold(tolerance, comparison.slip)

    def refute(self, doubt: Doubt) -> Refutation | None:
        for run in self._candidates(doubt):
            reference = self._with_data(run, [self._value(run, bit) for bit in doubt.reference.values()])
            with suppress(TooTangled):
                if found := self._examine(reference, run):
                    return Refutation(found, run)
        return None

    def refute_exact(self, doubt: Doubt) -> Refutation | None:
        """The claim holds but for `exactly`. With no path variable left, the suspect is sure to break that."""
        if doubt.suspect is None:
            return None
        if doubt.wrong_wires:
            return Refutation(mismatch.changed_helpers(), doubt.suspect)
        phase = self._amplitudes.on_input(self._comparison.undone, doubt.suspect).phase
        radians = math.remainder(math.tau * (phase.offset / phase.modulus), math.tau)
        if abs(radians) <= self._threshold:
            return None
        return Refutation(mismatch.wrong_global_phase(radians), doubt.suspect)

    # Runs to try

    def _candidates(self, doubt: Doubt) -> Iterator[Model]:
        possible = [*doubt.premises, *(zero ^ TRUE for zero in self._comparison.actual.zeros)]
        plainest = solve(self._logic, possible)
        yield from dict.fromkeys(run for run in (doubt.suspect, plainest) if run is not None)
        variables = [atom for atom in range(1, self._logic.size) if atom not in self._logic.gates]
        yield from islice(self._drawn(variables, frozenset(), possible), _GUESSES)

    def _drawn(self, variables: Sequence[int], rest: Model, facts: list[Bool]) -> Iterator[Model]:
        """Give these variables values under which the facts hold: all ones first, and then random ones."""
        draw, full = random.Random(0).getrandbits, (1 << _DRAWS) - 1
        columns = dict.fromkeys(rest, full) | {variable: draw(_DRAWS) | 1 for variable in variables}
        (hits,) = self._logic.simulate([self._logic.all(facts)], lambda atom: columns.get(atom, 0), full)
        for hit in pauli.bits(hits):
            yield frozenset(atom for atom, column in columns.items() if column >> hit & 1)

    def _value(self, run: Model, function: Bool) -> int:
        return self._logic.simulate([function], run.__contains__)[0]

    def _with_data(self, run: Model, bits: Sequence[int]) -> Model:
        data = self._goal.data
        return run.difference(data).union(variable for variable, bit in zip(data, bits, strict=True) if bit)

    def _number(self, run: Model, bits: Sequence[Bool]) -> int:
        return sum(bit << position for position, bit in enumerate(self._logic.simulate(bits, run.__contains__)))

    def _examine(self, reference: Model, run: Model) -> Mismatch | None:
        """The two runs differ only in the input of the data."""
        runs = list(dict.fromkeys([reference, run]))
        try:
            return self._by_amplitudes(runs)
        except _TooWide:
            return self._by_overlaps(runs)

    # Vectors that can be written out

    @cached_property
    def _meant(self) -> PathSum:
        return self._comparison.meant()

    def _by_amplitudes(self, runs: list[Model]) -> Mismatch | None:
        comparison = self._comparison
        more: Iterator[Model] = iter(())
        if not comparison.actual.terms_of and not self._meant.terms_of:
            more = islice(self._drawn(self._goal.data, runs[0], [comparison.allowed]), _MORE_TRIALS)
        return mismatch.explain(comparison.harness, self._trials(chain(runs, more)), self._threshold)

    def _trials(self, runs: Iterator[Model]) -> Iterator[Trial]:
        scale = None
        for run in runs:
            found, wanted = self._entries(self._comparison.actual, run), self._entries(self._meant, run)
            if scale is None and found:
                scale = max(amplitude.scale for amplitude in found.values())
            yield Trial(self._number(run, self._comparison.inputs), self._ket(found, scale or 0), self._ket(wanted, 0))

    def _entries(self, paths: PathSum, run: Model) -> dict[int, Scaled]:
        entries = self._amplitudes.entries(self._amplitudes.on_input(paths, run))
        if entries is None:
            raise _TooWide
        return entries

    def _ket(self, entries: dict[int, Scaled], scale: int) -> Ket:
        numbers = {state: amplitude.at(scale) for state, amplitude in entries.items()}
        ket = {state: number.value for state, number in numbers.items() if abs(number.value) > number.error}
        if sum(number.error for number in numbers.values()) > _ACCURACY * self._threshold * sparse.norm(ket):
            raise TooTangled
        return ket

    # Vectors that cannot

    def _by_overlaps(self, runs: list[Model]) -> Mismatch | None:
        """Ask how much of each output is the wanted one, and then how much of those parts is the same."""
        overlap, parts = self._amplitudes.overlap, []
        for run in runs:
            vector = self._amplitudes.on_input(self._comparison.undone, run)
            bits = self._logic.simulate(list(self._goal.wanted.values()), run.__contains__)
            part = self._amplitudes.part(vector, list(self._goal.wanted), bits)
            weight = overlap(vector, vector) if self._comparison.outcomes else Scaled(1)
            chance, error = overlap(part, part).over(weight)
            if 1 - chance.real > self._threshold**2 + error / _ACCURACY:
                return self._wrong_output(run, chance.real)
            parts.append((part, weight))
        (first, weight), (second, _) = parts[0], parts[-1]
        shared, error = overlap(first, second).over(weight)
        if abs(shared - 1) <= self._threshold + error / _ACCURACY:
            return None
        inputs = f"the inputs {self._input(runs[0])} and {self._input(runs[-1])}"
        if abs(abs(shared) - 1) > self._threshold:
            caption = "the helpers or the outcomes tell the inputs apart, so a superposition does not survive"
            note = f"what {inputs} leave beside the data has an overlap of {abs(shared):.6g}"
        else:
            caption = "a relative phase is wrong, which shows on a superposition"
            note = f"between {inputs} there is an extra phase of {sparse.phase_text(cmath.phase(shared))}"
        return Mismatch(caption, (note,), self._number(runs[-1], self._comparison.inputs))

    def _wrong_output(self, run: Model, chance: float) -> Mismatch:
        specification = self._comparison.specification
        wanted = "what it should"
        if specification.is_classical:
            wanted = f"the right {self._text(self._number(run, list(self._goal.wanted.values())), specification.ends)}"
        notes = (
            f"on the input {self._input(run)}",
            f"it gives {wanted} only with probability {_probability(chance)}",
        )
        return Mismatch("it gives a wrong state", notes, self._number(run, self._comparison.inputs))

    def _input(self, run: Model) -> str:
        return self._text(self._number(run, self._comparison.inputs), self._comparison.specification.data)

    def _text(self, state: int, wires: Sequence[int]) -> str:
        names = self._comparison.harness.definition.function.wires
        return sparse.text({state: 1}, [names[wire] for wire in wires], names)


def _probability(chance: float) -> str:
    """Write it so that one near 1 does not look like 1."""
    text = f"{max(chance, 0):.4g}"
    return f"1 - {1 - chance:.2g}" if text == "1" else text
