"""Tries the methods of this package on one pair of circuits, the cheapest first."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from qtc.base.options import Options
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.equivalence import cancelling, clusters, dense, interleaving, observing, paths, replay, sweeping
from qtc.typing.equivalence.interleaving import Interleaving
from qtc.typing.equivalence.pairs import Comparison, Counterexample, Pair, Parting, Undecidable
from qtc.typing.equivalence.rotations import NOWHERE

_QUICK_BUDGET = 12  # qubits, for the replays that come before the slower proofs
SLACK, _ROUGH_SLACK = 1e-9, 1e-3  # for interleaving
_LOOSE = 10  # the ratio of the two bounds on a distance
_STEPS_TO_TIGHTEN = 1_000_000
_CUTS = 3  # places in the first circuit at which a round trip may start
_ROUNDINGS = (1e-9, 1e-7, 1e-5, 1e-3)  # A file with few digits leaves rotations of such sizes behind.


@dataclass
class _Attempt:
    """Each method may lower the bound or find a counterexample. Both are true whatever the other methods did."""

    original: Pair
    pair: Pair  # It does the same as the original.
    options: Options
    bound: float = math.inf
    counterexample: Counterexample | None = None
    rest: cancelling.Remainder | None = None
    forwards: Interleaving | None = None
    parting: Parting | None = None  # if it is not that of `rest`

    @property
    def is_decided(self) -> bool:
        return self.bound <= self.options.tolerance or self.counterexample is not None

    @property
    def is_loose(self) -> bool:
        """Whether the pair is refuted so narrowly that a lower bound may be found, and be worth naming."""
        example = self.counterexample
        return example is not None and _LOOSE * example.distance < min(self.bound, 1.0)

    def use(self, method: "Method", meter: Meter) -> None:
        with suppress(Exhausted, Undecidable, replay.TooLarge):
            method.run(self, Meter(method.share * meter.left, meter))

    def lower(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def cancel(self, meter: Meter) -> None:
        self.rest = cancelling.remainder(self.pair, meter, self.pair.zeros)
        self.lower(self.rest.bound)
        if self.pair.zeros and not self.is_decided:
            # What |0> lets each circuit drop depends on the order of its gates, and so may hide that they are alike.
            plain = cancelling.remainder(self.pair, meter, 0)
            self.lower(plain.bound)
            if len(plain.both.rotations) < len(self.rest.both.rotations):
                self.rest = plain

    def cancel_roughly(self, meter: Meter) -> None:
        for negligible in _ROUNDINGS:
            rest = self.rest
            if rest and not self.is_decided and any(rotation.size <= negligible for rotation in rest.both.rotations):
                self.rest = cancelling.coarser(rest, self.pair.size, meter, negligible)
                self.lower(self.rest.bound)

    def _cuts(self) -> list[int]:
        """List the start of the first circuit, and then places in it that are near the fault."""
        steps = self.pair.first.steps
        left = sorted({rotation.first for rotation in self.rest.both.rotations} - {NOWHERE}) if self.rest else []
        # The start of a statement is easier to name than a place inside it.
        starts = [next(i for i, step in enumerate(steps) if step.site == steps[cut].site) for cut in left[:1]]
        last = int(min(len(steps), self.pair.first.unmeasured))
        return [cut for cut in dict.fromkeys([0, *starts, *left[:_CUTS], last]) if self.pair.can_cut(cut)]

    def _round_trips(self, meter: Meter, budget: int) -> None:
        if not self.pair.is_reversible:
            return
        for cut in self._cuts():
            trip = replay.RoundTrip(self.pair, cut, meter)
            if not self.pair.first.bits:
                self.lower(trip.bound)
                if not self.pair.inputs:
                    with suppress(replay.TooLarge):
                        misses, error = trip.misses({}, budget)
                        # This is the only input, and it fails to come back only if some qubit does.
                        self.lower(math.hypot(*misses) + error)
            if not self.is_decided:
                self.counterexample = trip.counterexample(self.options.tolerance, budget)
            if self.is_decided:
                return

    def _observe(self, meter: Meter, budget: int) -> None:
        for cut in self._cuts()[:2]:
            pair = self.pair.after(cut)
            with suppress(Exhausted):
                part = Meter(meter.left / 2, meter)
                rest = cancelling.remainder(pair, part, pair.zeros) if cut or not self.rest else self.rest
                if found := observing.counterexample(pair, rest, self.options.tolerance, budget, part):
                    self.counterexample = found._replace(cut=cut)
                    return

    def run_basis_states(self, meter: Meter) -> None:
        self.counterexample = clusters.counterexample(self.pair, self.options.tolerance, self.options.budget, meter)

    def measure_trips(self, meter: Meter) -> None:
        if self.pair.is_reversible and not self.pair.first.bits:
            for cut in self._cuts()[1:3]:
                self.lower(replay.RoundTrip(self.pair, cut, meter).bound)

    def travel_quickly(self, meter: Meter) -> None:
        self._round_trips(meter, min(self.options.budget, _QUICK_BUDGET))

    def travel(self, meter: Meter) -> None:
        self._round_trips(meter, self.options.budget)

    def observe_quickly(self, meter: Meter) -> None:
        self._observe(meter, min(self.options.budget, _QUICK_BUDGET))

    def observe(self, meter: Meter) -> None:
        self._observe(meter, self.options.budget)

    def interleave(self, meter: Meter) -> None:
        self.forwards = self._interleaved(SLACK, meter)

    def interleave_roughly(self, meter: Meter) -> None:
        """Find the tolerance within which a compiler has approximated the blocks."""
        if self.bound > _ROUGH_SLACK:
            self._interleaved(_ROUGH_SLACK, meter)

    def _interleaved(self, slack: float, meter: Meter) -> Interleaving:
        pair = self.original
        forwards = interleaving.from_start(pair, slack, self.options.budget, meter)
        with suppress(replay.TooLarge):
            self.lower(pair.error + forwards.bound(pair.first.observables, pair.second.observables))
        return forwards

    def sweep(self, meter: Meter) -> None:
        if not self.forwards:
            return
        swept = sweeping.swept(self.pair, self.forwards, SLACK, self.options.budget, meter)
        rewritten = _Attempt(self.original, swept, self.options)
        rewritten.cancel(meter)
        assert rewritten.rest
        if self.rest and len(self.rest.both.rotations) <= len(rewritten.rest.both.rotations):
            return
        # The later methods go on with the simpler pair. Its first circuit is the same, so a cut keeps its meaning.
        self.parting = sweeping.parting(self.forwards)
        self.pair, self.rest = rewritten.pair, rewritten.rest
        self.lower(rewritten.bound)
        if not self.is_decided:
            self.travel_quickly(meter)

    def sum_paths(self, meter: Meter) -> None:
        self.lower(paths.bound(self.original, self.options.max_conflicts, meter))

    def locate(self, meter: Meter) -> Parting:
        if self.parting or not self.rest:
            return self.parting or Parting()
        # A small fault is in a rotation, and the Clifford parts of equal circuits need not look alike on the way.
        is_large = not self.counterexample or _LOOSE * self.counterexample.distance > 1
        if is_large and self.rest.bound == math.inf:
            with suppress(Exhausted, Undecidable):
                return self.rest.parting.or_earlier(cancelling.clifford_parting(self.pair, meter))
        return self.rest.parting

    def multiply_out(self, meter: Meter) -> None:
        self.lower(dense.bound(self.pair, self.options.budget, meter))

    def simulate(self, meter: Meter) -> None:
        self.counterexample = dense.counterexample(self.pair, self.options.tolerance, self.options.budget, meter)


class Method(NamedTuple):
    run: Callable[[_Attempt, Meter], None]
    share: float  # of the remaining steps, which it may spend


CANCELLING = [Method(_Attempt.cancel, 0.9), Method(_Attempt.cancel_roughly, 0.2)]
# These are the methods that prove at any size, and the only ones that can deal with free parameters.
MATCHING = [*CANCELLING, Method(_Attempt.interleave, 0.9)]
METHODS = [
    *CANCELLING,
    Method(_Attempt.travel_quickly, 0.2),
    Method(_Attempt.interleave, 0.3),
    Method(_Attempt.sweep, 0.3),
    Method(_Attempt.observe_quickly, 0.05),
    Method(_Attempt.run_basis_states, 0.1),
    Method(_Attempt.sum_paths, 0.1),
    Method(_Attempt.multiply_out, 0.4),
    Method(_Attempt.interleave_roughly, 0.2),
    Method(_Attempt.travel, 0.3),
    Method(_Attempt.simulate, 0.4),
    Method(_Attempt.observe, 0.2),
]

_TIGHTENING = [
    Method(_Attempt.measure_trips, 1),
    Method(_Attempt.multiply_out, 0.2),
    Method(_Attempt.interleave_roughly, 1),
]


def compare(pair: Pair, options: Options, meter: Meter, methods: Sequence[Method] | None = None) -> Comparison:
    """Use all of METHODS, unless others are given."""
    attempt = _Attempt(pair, pair, options)
    for method in methods or METHODS:
        if not attempt.is_decided:
            attempt.use(method, meter)
    for method in _TIGHTENING:
        if attempt.is_loose:
            attempt.use(method, Meter(min(meter.left, _STEPS_TO_TIGHTEN), meter))
    if attempt.bound <= options.tolerance:
        return Comparison("proved", attempt.bound)
    parting = attempt.locate(Meter(min(meter.left, _STEPS_TO_TIGHTEN), meter))
    return Comparison(
        "refuted" if attempt.counterexample else "unknown", attempt.bound, attempt.counterexample, parting
    )
