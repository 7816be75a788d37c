"""Smaller matrices whose distance is a lower bound on that of a larger one, and the choice of their rows."""

from array import array
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from qtc import _native
from qtc.typing.effort import Meter
from qtc.typing.faults.search.matrix import FaultMatrix, Numbers, numbers_in

_ENTRIES_A_STEP = 32
_EDGE = 2  # the most detectors that a fault flips in a graphlike matrix


def _spend_on_a_pass(matrix: FaultMatrix, meter: Meter) -> None:
    meter.spend(20 + (len(matrix.rows) + len(matrix) + matrix.detectors) // _ENTRIES_A_STEP)


@dataclass(frozen=True)
class Projection:
    """The distinct columns of a matrix on some of its rows, each as an event of its own.

    Take a failing set of the whole matrix that has no banned fault, and flips one of the observables that are kept.
    It flips no kept detector either, so it fails here too, and pairs of equal columns only cancel. Hence the distance
    here is a lower bound. A failing set found here need not fail there.
    """

    matrix: FaultMatrix
    origins: Numbers  # for each column, one of the faults that it stands for

    @classmethod
    def of(cls, whole: FaultMatrix, rows: Collection[int], banned: Collection[int], meter: Meter) -> "Projection":
        _spend_on_a_pass(whole, meter)
        kept = array("I", sorted(rows))
        parts = _native.project_faults(whole.packed, whole.events, kept, array("I", sorted(banned)))
        starts, entries, origins = map(numbers_in, parts)
        detectors = sum(row < whole.detectors for row in kept)
        events = array("I", range(len(origins)))
        return cls(FaultMatrix(detectors, len(kept) - detectors, starts, entries, events), origins)


class RowGroups:
    """Finds the rows that belong together, such as those that the X parts of faults flip. No proof rests on this."""

    def __init__(self, whole: FaultMatrix, meter: Meter) -> None:
        self._matrix = Projection.of(whole, range(whole.detectors + whole.observables), (), meter).matrix
        self._meter = meter

    def _labels(self, widest: int) -> Numbers:
        _spend_on_a_pass(self._matrix, self._meter)
        return numbers_in(_native.group_rows(self._matrix.packed, widest))

    @cached_property
    def _labels_by_all_faults(self) -> Numbers:
        return self._labels(self._matrix.detectors)

    def around_observables(self) -> list[frozenset[int]]:
        """List the sets of rows to begin with, as joined by graphlike faults. Each observable is in one of them."""
        labels = self._labels(_EDGE)
        groups = defaultdict(list)
        for row, label in enumerate(labels):
            groups[label].append(row)
        return [frozenset(groups[label]) for label in dict.fromkeys(labels[self._matrix.detectors :])]

    def widened(self, rows: frozenset[int]) -> frozenset[int]:
        """Add the rows that any fault joins to these rows."""
        labels = self._labels_by_all_faults
        wanted = {labels[row] for row in rows}
        return frozenset(row for row, label in enumerate(labels) if label in wanted)
