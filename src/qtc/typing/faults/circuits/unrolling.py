"""Unrolls a circuit for the search, with only as many rounds of a long loop as a given number of faults can tell apart.

Going backward, the live detectors of a loop come to repeat with some `period`, and none then lives for more than `span`
rounds. Across `span` rounds without a fault, no detector of the loop sees faults on both sides. So whole periods can be
put into such a gap, or taken out of a longer one, and the faults flip the same observables and as many detectors as
before. A loop that keeps room for such a gap among any `weight` faults thus has the same failing sets up to that size.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from qtc.ir.circuits import Block, Circuit, Loop, Moment, Part
from qtc.typing.effort import Meter
from qtc.typing.faults.circuits import backward
from qtc.typing.faults.circuits.backward import Product, Recurrence

_STEPS_A_VISIT = 20


@dataclass(eq=False)
class _Pass:
    """One time that a loop runs. Its rounds are counted backward here, from 0 for the last."""

    rounds: int
    skipped: int = 0
    lead: int = 0  # rounds before the period sets in
    span: int = 0

    def round_of(self, kept_round: int, struck: Sequence[int]) -> int:
        """Give the true round, counted forward, when the skipped ones go into the first gap between `struck`."""
        gap = self.lead
        for other in sorted(struck):
            if gap <= other < gap + self.span:
                gap = other + 1
        if kept_round >= gap:
            kept_round += self.skipped
        return self.rounds - 1 - kept_round


class _Visit(NamedTuple):
    block: Block
    rounds: tuple[tuple[_Pass, int], ...]


def _rounds_needed(weight: int, span: int, period: int) -> int:
    return weight + (weight + 1) * (span + period)


def _longest_loop(parts: list[Part]) -> int:
    return max((max(part.rounds, _longest_loop(part.body)) for part in parts if isinstance(part, Loop)), default=0)


class Unrolled:
    """The blocks of a circuit in the order in which they run. Every detector must commute with every step."""

    def __init__(self, circuit: Circuit, weight: int, meter: Meter) -> None:
        self.is_shortened = False
        self._circuit = circuit
        self._weight = weight
        self._meter = meter
        self._looks_for_periods = _longest_loop(circuit.body) > _rounds_needed(weight, 1, 1)
        self._rows = len(circuit.observables)  # so far. The detectors are numbered backward, after the observables.
        self._live: dict[int, Product] = {}
        self._visits: list[_Visit] = []
        self._through(circuit.body, ())
        self._visits.reverse()
        self.blocks = [visit.block for visit in self._visits]

    def moments(self, offsets: Sequence[int]) -> list[Moment]:
        """Place in the whole circuit the faults at these offsets of the joined blocks. There are `weight` at most."""
        starts = [0, *accumulate(len(block.words) for block in self.blocks)]
        numbers = [bisect_right(starts, offset) - 1 for offset in offsets]
        struck: dict[_Pass, list[int]] = {}
        for number in numbers:
            for loop, kept_round in self._visits[number].rounds:
                struck.setdefault(loop, []).append(kept_round)
        moments = []
        for offset, number in zip(offsets, numbers, strict=True):
            block, kept = self._visits[number]
            rounds = tuple(loop.round_of(kept_round, struck[loop]) for loop, kept_round in kept)
            moments.append(Moment(block, offset - starts[number], rounds))
        return moments

    def _through(self, parts: list[Part], rounds: tuple[tuple[_Pass, int], ...]) -> None:
        self._meter.spend(_STEPS_A_VISIT * (1 + len(parts)))
        for part in reversed(parts):
            if isinstance(part, Loop):
                self._loop(part, rounds)
                continue
            self._visits.append(_Visit(part, rounds))
            if self._looks_for_periods:
                self._push(part)

    def _push(self, block: Block) -> None:
        rows = sorted({*range(len(self._circuit.observables)), *self._live})
        products = [self._live.get(row, frozenset()) for row in rows]
        rows += range(self._rows, self._rows + len(block.detectors))
        self._rows += len(block.detectors)
        pushed = backward.push(self._circuit, block, products, self._meter)
        self._live = {rows[row]: product for row, product in pushed.products.items()}

    def _loop(self, loop: Loop, rounds: tuple[tuple[_Pass, int], ...]) -> None:
        this = _Pass(loop.rounds)
        recurrence = Recurrence[dict[int, Product]]()
        is_looking = self._looks_for_periods
        first_rows: list[int] = []  # of each round
        while len(first_rows) < loop.rounds - this.skipped:
            first_rows.append(self._rows)
            self._through(loop.body, (*rounds, (this, len(first_rows) - 1)))
            if not is_looking:
                continue
            # The loop's own detectors go by their age, as a negative number, and all other rows by their identity.
            state = {row if row < first_rows[0] else row - self._rows: held for row, held in self._live.items()}
            if period := recurrence.period(state, len(first_rows)):
                self._shorten(this, period, first_rows)
                is_looking = False

    def _shorten(self, loop: _Pass, period: int, first_rows: list[int]) -> None:
        done = len(first_rows)
        oldest = min((row for row in self._live if row >= first_rows[0]), default=None)
        age = 0 if oldest is None else done - (bisect_right(first_rows, oldest) - 1)
        loop.lead = done - period
        # Within a period, the oldest detector can grow older still.
        loop.span = age + period - 1
        spare = loop.rounds - loop.lead - _rounds_needed(self._weight, loop.span, period)
        if spare >= period:
            loop.skipped = spare - spare % period
            self.is_shortened = True
