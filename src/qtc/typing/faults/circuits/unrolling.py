"""Unrolls a circuit for the search, with only as many rounds of a long loop as a given number of faults can tell apart.

Going backward, the live detectors of a loop come to repeat with some `period`, and none then lives for more than `span`
rounds. Across `span` rounds without a fault, no detector of the loop sees faults on both sides. So whole periods can be
put into such a gap, or taken out of a longer one, and the faults flip the same observables and as many detectors as
before. A loop that keeps room for such a gap among any `weight` faults thus has the same failing sets up to that size.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from qtc.ir.circuits import ARGUMENT_WORD, Block, Circuit, Loop, Moment, Op, Part
from qtc.typing.effort import Meter
from qtc.typing.faults.circuits import backward
from qtc.typing.faults.circuits.backward import Product, Recurrence

_STEPS_A_VISIT = 20
_LONG_LIFE = 5  # rounds
_PERIOD_STEPS = (
    500_000  # that the search for periods may cost, and the next for each word of the circuit and each fault
)
_PERIOD_STEPS_A_WORD = 1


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


_Rounds: TypeAlias = tuple[tuple[_Pass, int], ...]


class _Visit(NamedTuple):
    block: Block
    searched: Block  # the same steps, perhaps with another basis of the detectors
    rounds: _Rounds


def _rounds_needed(weight: int, span: int, period: int) -> int:
    return weight + (weight + 1) * (span + period)


def _compared(body: Block, numbers: set[int]) -> Block:
    """Copy a loop's body so that these detectors, numbered backward, are also added to those of the next round."""
    offsets = [offset for offset, op, _ in body.outline() if op == Op.DETECTOR]
    copy = replace(body, words=body.words[:])
    for number in numbers:
        copy.words[offsets[-1 - number] + ARGUMENT_WORD] = len(offsets)
    return copy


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
        self._gives_up_at = meter.spent + _PERIOD_STEPS + _PERIOD_STEPS_A_WORD * circuit.size * weight
        self._rows = len(circuit.observables)  # so far. The detectors are numbered backward, after the observables.
        self._live: dict[int, Product] = {}
        self._visits: list[_Visit] = []
        self._through(circuit.body, ())
        self._visits.reverse()
        self.blocks = [visit.searched for visit in self._visits]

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
            block, _, kept = self._visits[number]
            rounds = tuple(loop.round_of(kept_round, struck[loop]) for loop, kept_round in kept)
            moments.append(Moment(block, offset - starts[number], rounds))
        return moments

    def _through(self, parts: list[Part], rounds: _Rounds) -> None:
        self._meter.spend(_STEPS_A_VISIT * (1 + len(parts)))
        for part in reversed(parts):
            if isinstance(part, Loop):
                self._loop(part, rounds)
            else:
                self._visit(_Visit(part, part, rounds))

    def _visit(self, visit: _Visit) -> None:
        self._visits.append(visit)
        if not self._looks_for_periods:
            return
        observables, detectors = len(self._circuit.observables), len(visit.block.detectors)
        latest = range(max(observables, self._rows - detectors), self._rows)  # which a comparing block adds to
        rows = sorted({*range(observables), *self._live, *latest})
        products = [self._live.get(row, frozenset()) for row in rows]
        rows += range(self._rows, self._rows + detectors)
        self._rows += detectors
        pushed = backward.push(self._circuit, visit.searched, products, self._meter)
        self._live = {rows[row]: product for row, product in pushed.products.items()}
        # Where there is no period to find, plain unrolling is much quicker.
        self._looks_for_periods = self._meter.spent < self._gives_up_at

    def _comparing(self, loop: Loop) -> Block | None:
        """Rewrite the body so that each detector that outlives many rounds is compared with the round before it.

        Such a detector is flipped by a fault in any earlier round, so there is no period, but the sum of two in a row
        is short-lived. The sums and the first one are all silent just when the detectors are.
        """
        body = loop.body[0]
        if len(loop.body) > 1 or isinstance(body, Loop) or loop.rounds <= _LONG_LIFE or not self._looks_for_periods:
            return None
        lasting = self._lasting(body, body)
        if not lasting:
            return None
        # A sum that lasts as long would only make the search harder.
        return _compared(body, lasting - self._lasting(body, _compared(body, lasting)))

    def _lasting(self, body: Block, searched: Block) -> set[int]:
        """Try some rounds, and tell which detectors of the last one outlive them. They are numbered backward."""
        live, rows, visits = self._live, self._rows, len(self._visits)
        self._visit(_Visit(body, body, ()))
        for _ in range(_LONG_LIFE - 1):
            self._visit(_Visit(body, searched, ()))
        lasting = {number for number in range(len(body.detectors)) if rows + number in self._live}
        self._live, self._rows = live, rows
        del self._visits[visits:]
        return lasting

    def _loop(self, loop: Loop, rounds: _Rounds) -> None:
        this = _Pass(loop.rounds)
        comparing = self._comparing(loop)
        recurrence = Recurrence[dict[int, Product]]()
        period = None
        first_rows: list[int] = []  # of each round
        while len(first_rows) < loop.rounds - this.skipped:
            inner = (*rounds, (this, len(first_rows)))
            first_rows.append(self._rows)
            # The last round has no later one to add to.
            if comparing and len(first_rows) > 1 and isinstance(loop.body[0], Block):
                self._meter.spend(_STEPS_A_VISIT)
                self._visit(_Visit(loop.body[0], comparing, inner))
            else:
                self._through(loop.body, inner)
            if self._looks_for_periods and not period:
                # The loop's own detectors go by their age, as a negative number, and other rows by their identity.
                state = {row if row < first_rows[0] else row - self._rows: held for row, held in self._live.items()}
                if period := recurrence.period(state, len(first_rows)):
                    self._shorten(this, period, first_rows)

    def _shorten(self, loop: _Pass, period: int, first_rows: list[int]) -> None:
        done = len(first_rows)
        oldest = min((row for row in self._live if row >= first_rows[0]), default=None)
        # A detector is kept for a round even if it is empty, since a comparing round adds to it.
        age = 1 if oldest is None else done - (bisect_right(first_rows, oldest) - 1)
        loop.lead = done - period
        # Within a period, the oldest detector can grow older still.
        loop.span = age + period - 1
        spare = loop.rounds - loop.lead - _rounds_needed(self._weight, loop.span, period)
        if spare >= period:
            loop.skipped = spare - spare % period
            self.is_shortened = True
