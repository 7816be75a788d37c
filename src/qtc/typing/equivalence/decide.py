"""Tries the methods of this package on one pair of circuits, the cheapest first."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from qtc.base.options import Options
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.equivalence import cancelling, dense, interleaving, replay
from qtc.typing.equivalence.pairs import Comparison, Counterexample, Pair, Parting, Undecidable
from qtc.typing.equivalence.rotations import NOWHERE

_QUICK_BUDGET = 12  # qubits, for the replays that come before the slower proofs
_CUTS = 3  # places in the first circuit at which a round trip may start
_ROUNDINGS = (1e-9, 1e-7, 1e-5, 1e-3)  # A file with few digits leaves rotations of such sizes behind.


@dataclass
class _Attempt:
    """Each method may lower the bound or find a counterexample. Both are true whatever the other methods did."""

    pair: Pair
    options: Options
    bound: float = math.inf
    counterexample: Counterexample | None = None
    rest: cancelling.Remainder | None = None

    @property
    def is_decided(self) -> bool:
        return self.bound <= self.options.tolerance or self.counterexample is not None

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
        if not self.rest or len(self.pair.inputs) < len(self.pair.first.kept):
            return [0]
        left = sorted({rotation.first for rotation in self.rest.both.rotations} - {NOWHERE})
        steps = self.pair.first.steps
        # The start of a statement is easier to name than a place inside it.
        starts = [next(i for i, step in enumerate(steps) if step.site == steps[cut].site) for cut in left[:1]]
        return list(dict.fromkeys([0, *starts, *left[:_CUTS], len(steps)]))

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
        if self.rest:
            self.counterexample = replay.by_observables(self.pair, self.rest, self.options.tolerance, budget, meter)

    def travel_quickly(self, meter: Meter) -> None:
        self._round_trips(meter, min(self.options.budget, _QUICK_BUDGET))

    def travel(self, meter: Meter) -> None:
        self._round_trips(meter, self.options.budget)

    def observe_quickly(self, meter: Meter) -> None:
        self._observe(meter, min(self.options.budget, _QUICK_BUDGET))

    def observe(self, meter: Meter) -> None:
        self._observe(meter, self.options.budget)

    def interleave(self, meter: Meter) -> None:
        self.lower(interleaving.bound(self.pair, self.options.budget, meter))

    def multiply_out(self, meter: Meter) -> None:
        self.lower(dense.bound(self.pair, self.options.budget, meter))

    def simulate(self, meter: Meter) -> None:
        self.counterexample = dense.counterexample(self.pair, self.options.tolerance, self.options.budget, meter)


class Method(NamedTuple):
    run: Callable[[_Attempt, Meter], None]
    share: float  # of the remaining steps, which it may spend
    needs_numbers: bool = True  # It cannot deal with free parameters.
    needs_remainder: bool = False  # It works on what the first method has left.


METHODS = [
    Method(_Attempt.cancel, 0.9, needs_numbers=False),
    Method(_Attempt.cancel_roughly, 0.2, needs_numbers=False, needs_remainder=True),
    Method(_Attempt.travel_quickly, 0.3),
    Method(_Attempt.observe_quickly, 0.02, needs_remainder=True),
    Method(_Attempt.interleave, 0.3),
    Method(_Attempt.multiply_out, 0.4),
    Method(_Attempt.travel, 0.3),
    Method(_Attempt.simulate, 0.4),
    Method(_Attempt.observe, 0.3, needs_remainder=True),
]


def compare(pair: Pair, options: Options, meter: Meter, *, only_cancel: bool = False) -> Comparison:
    """With `only_cancel` it is quick and can only prove, but the angles may hold free parameters."""
    attempt = _Attempt(pair, options)
    for method in METHODS:
        if (only_cancel and method.needs_numbers) or (method.needs_remainder and not attempt.rest):
            continue
        with suppress(Exhausted, Undecidable, replay.TooLarge):
            method.run(attempt, Meter(method.share * meter.left, meter))
        if attempt.is_decided:
            break
    if attempt.bound <= options.tolerance:
        return Comparison("proved", attempt.bound)
    parting = attempt.rest.parting if attempt.rest else Parting()
    return Comparison(
        "refuted" if attempt.counterexample else "unknown", attempt.bound, attempt.counterexample, parting
    )
