"""Follows every run of a traced circuit through its core, in exact arithmetic.

The *rows* are the directions of all turns, in order, and then some forms that are watched. A run carries a mask of
their values so far, and an outcome of 1 adds its *column*: the rows that hold its variable.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qtc import _native
from qtc.base import gf2, pauli
from qtc.typing.effort import Loss, Meter
from qtc.typing.faults.circuits.records import Undecidable
from qtc.typing.faults.circuits.symbolic import Stage, Trace

_Core: TypeAlias = bytes  # as native/exact_core.c holds it
_Run: TypeAlias = tuple[_Core, int]

_NO_QUBITS = array("q", [1, 0, 0, 0]).tobytes()
_MOST_KEPT = 1 << 28  # bytes of cores, in those that are remembered and in the runs of one stage
_BYTES_AN_ENTRY = 200
_AMPLITUDES_A_STEP = 64


class _Passage(NamedTuple):
    """A stage, with its place among the rows."""

    stage: Stage
    first_row: int
    rows: int  # the mask of its turns
    coins: list[int]  # the columns whose first row is one of those
    column: int
    still_open: int  # the rows that a later stage reads or can change
    known: dict[tuple[_Core, int], tuple[_Core | None, _Core | None]]  # what it makes of a core and directions


class Runs:
    def __init__(self, trace: Trace, watched: Sequence[int], meter: Meter) -> None:
        forms = [turn.is_inverted for stage in trace.stages for turn in stage.turns]
        self.first_watched = len(forms)
        self.columns = defaultdict[int, int](int)  # by variable; 0 is the constant
        self._tossed = 0  # the watched rows that a fair coin flips while all turns stay as they are
        self._meter = meter
        self._cores: dict[_Core, _Core] = {}
        self._kept = 0
        for row, form in enumerate([*forms, *watched]):
            meter.spend(form.bit_count() * (1 + (form.bit_length() + row) // 8_000))
            for variable in pauli.bits(form):
                self.columns[variable] |= 1 << row
        # The coins are fair and independent, so any basis of their columns gives the same runs.
        coins = gf2.reduced_basis(self.columns[coin] for coin in trace.coins)
        for first_row, column in coins.items():
            if first_row >= self.first_watched:
                self._tossed |= column
        self._passages: list[_Passage] = []
        end, still_open = self.first_watched, 0
        for stage in reversed(trace.stages):
            start = end - len(stage.turns)
            own = [coins[row] for row in range(start, end) if row in coins]
            passage = _Passage(
                stage, start, (1 << end) - (1 << start), own, self.columns[stage.variable], still_open, {}
            )
            self._passages.append(passage)
            for changed in (passage.rows, passage.column, *own):
                still_open |= changed
            end = start
        self._passages.reverse()

    def values(self) -> tuple[int, int]:
        """Give the mask of the watched forms on some run, and the mask of those that vary."""
        runs = {(_NO_QUBITS, self.columns[0])}
        values = self.columns[0]
        varying = self._tossed
        was_open = -1
        for passage in self._passages:
            after = set(self._after(passage, runs))
            settled = was_open & ~passage.still_open
            sample = next(iter(after))[1]
            values = values & ~settled | sample & settled
            for _, mask in after:
                varying |= (mask ^ sample) & settled
            # Runs that differ only in what is settled have the same future.
            runs = {(core, mask & passage.still_open) for core, mask in after}
            was_open = passage.still_open
        return values >> self.first_watched, varying >> self.first_watched

    def endings(self, offsets: int, required: int) -> set[int]:
        """Give the watched forms at the end of each run that keeps the `required` rows at 0, with faults' `offsets`."""
        runs = {(_NO_QUBITS, self.columns[0] ^ offsets)}
        for passage in self._passages:
            settled = required & ~passage.still_open
            runs = {run for run in self._after(passage, runs) if not run[1] & settled}
            if not runs:
                break
        return {mask >> self.first_watched for _, mask in runs if not mask & required}

    def _after(self, passage: _Passage, runs: set[_Run]) -> Iterator[_Run]:
        for column in passage.coins:
            self._meter.spend(2 * len(runs))
            runs = runs | {(core, mask ^ column) for core, mask in runs}
            self._require_room(len(runs) * _BYTES_AN_ENTRY, passage.stage)
        self._meter.spend(2 * len(runs))
        size = 0
        for core, mask in runs:
            directions = mask & passage.rows
            zero, one = passage.known.get((core, directions)) or self._compute(passage, core, directions)
            if zero:
                yield zero, mask ^ directions
            if one:
                yield one, mask ^ directions ^ passage.column
            if zero and one:
                size += len(zero) + 2 * _BYTES_AN_ENTRY
                self._require_room(size, passage.stage)

    @staticmethod
    def _require_room(size: int, stage: Stage) -> None:
        if size > _MOST_KEPT:
            reason = "the outcomes up to here leave more different states than qtc can hold"
            raise Undecidable(Loss(stage.moment.span.start, reason))

    def _compute(self, passage: _Passage, core: _Core, directions: int) -> tuple[_Core | None, _Core | None]:
        stage = passage.stage
        self._meter.spend(5 + len(stage.turns) + ((len(stage.turns) + 1) << stage.qubits) // _AMPLITUDES_A_STEP)
        turns = array("I")
        for row, turn in enumerate(stage.turns, passage.first_row):
            turns.extend((*turn.axis, 8 - turn.eighths if directions >> row & 1 else turn.eighths))
        try:
            zero, one = _native.turn_and_split(core, turns.tobytes(), stage.qubits, stage.measured)
        except OverflowError:
            reason = "the T gates before this give amplitudes too long for exact arithmetic"
            raise Undecidable(Loss(stage.moment.span.start, reason)) from None
        if self._kept > _MOST_KEPT:
            self._kept = 0
            self._cores.clear()
            for each in self._passages:
                each.known.clear()
        self._kept += _BYTES_AN_ENTRY
        parts = passage.known[core, directions] = self._shared(zero), self._shared(one)
        return parts

    def _shared(self, core: _Core | None) -> _Core | None:
        """Equal cores are one object, which saves room and makes them quick to compare."""
        if core is None:
            return None
        if core not in self._cores:
            self._cores[core] = core
            self._kept += len(core)
        return self._cores[core]
