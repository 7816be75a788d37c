"""The question that the search takes, and the answer that it gives."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from qtc.base.distances import Distance

# Unsigned 32-bit numbers: an `array("I")`, or `numbers_in(data)` for bytes that come from C.
Numbers: TypeAlias = "array[int] | memoryview"


def numbers_in(data: bytes) -> memoryview:
    return memoryview(data).cast("I")


@dataclass(frozen=True)
class FaultMatrix:
    """A sparse matrix with a column for each fault, which holds the rows that the fault flips.

    The first rows are the detectors, and the observables follow. Columns may be empty or equal.
    """

    detectors: int
    observables: int
    starts: Numbers  # column c is `rows[starts[c] : starts[c + 1]]`
    rows: Numbers  # ascending within each column
    events: Numbers  # one for each column. Faults of one event exclude each other, as the outcomes of a channel do.

    @classmethod
    def of(
        cls, detectors: int, observables: int, columns: Iterable[Iterable[int]], events: Iterable[int] | None = None
    ) -> "FaultMatrix":
        """Build a matrix from the rows of each column. Without `events`, each column is an event of its own."""
        starts, rows = array("I", [0]), array("I")
        for column in columns:
            rows.extend(sorted(column))
            starts.append(len(rows))
        if events is None:
            events = range(len(starts) - 1)
        return cls(detectors, observables, starts, rows, array("I", events))

    def __len__(self) -> int:
        return len(self.events)

    @property
    def packed(self) -> tuple[int, int, Numbers, Numbers]:
        """This is the form that the C functions take."""
        return self.detectors, self.observables, self.starts, self.rows

    def column(self, fault: int) -> Sequence[int]:
        return self.rows[self.starts[fault] : self.starts[fault + 1]]

    def flipped_by(self, faults: Iterable[int]) -> set[int]:
        """Return the rows that these faults flip together."""
        flipped: set[int] = set()
        for fault in faults:
            flipped.symmetric_difference_update(self.column(fault))
        return flipped

    def fails_under(self, faults: Sequence[int]) -> bool:
        """Tell whether these faults can happen together, and then flip an observable and no detector."""
        if len({self.events[fault] for fault in faults}) < len(faults):
            return False
        flipped = self.flipped_by(faults)
        return bool(flipped) and min(flipped) >= self.detectors


@dataclass(frozen=True)
class Bounds:
    """What is known of the size of the smallest failing set of faults."""

    at_least: int  # proved: no smaller set fails
    witness: tuple[int, ...] | None = None  # the columns of the smallest failing set that was found, ascending
    never_fails: bool = False  # proved: no set of any size fails. Then `at_least` exceeds the number of events.

    @property
    def at_most(self) -> int | None:
        return None if self.witness is None else len(self.witness)

    @property
    def distance(self) -> Distance:
        return Distance(self.at_least, self.at_most)

    @property
    def is_exact(self) -> bool:
        return self.never_fails or self.at_least == self.at_most


Progress: TypeAlias = Callable[[Bounds], None]
