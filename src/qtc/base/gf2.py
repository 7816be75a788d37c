"""Gaussian elimination over GF(2), on vectors that are bit masks or sets of positions.

Each vector carries a *tag*, and whenever two vectors are added, so are their tags. With `1 << k` as the tag of the
k-th vector, a tag tells which vectors were summed. It can as well be the right side of an equation, or an operator.
"""

from collections.abc import Callable, Iterable
from typing import Generic, Protocol, Self, TypeVar

from qtc.base import pauli


class Addable(Protocol):
    def __xor__(self, other: Self, /) -> Self: ...


Vector = TypeVar("Vector", int, frozenset[int])
Tag = TypeVar("Tag", bound=Addable)


def highest(mask: int) -> int:
    return mask.bit_length() - 1


lowest = pauli.lowest


class Echelon(Generic[Vector, Tag]):
    """Independent vectors with distinct pivots. `pivot_of` is `highest` or `lowest` for masks, and `max` for sets."""

    __slots__ = ("pivot_of", "rows")

    def __init__(self, pivot_of: Callable[[Vector], int]) -> None:
        self.pivot_of: Callable[[Vector], int] = pivot_of
        self.rows: dict[int, tuple[Vector, Tag]] = {}  # by pivot, in the order in which they were added

    def reduce(self, vector: Vector, tag: Tag) -> tuple[Vector, Tag]:
        """Add rows to the vector until its pivot is no row's. What is left is zero just if it lies in their span."""
        rows, pivot_of = self.rows, self.pivot_of
        while vector and (row := rows.get(pivot_of(vector))):
            vector ^= row[0]
            tag ^= row[1]
        return vector, tag

    def add(self, vector: Vector, tag: Tag) -> tuple[Vector, Tag]:
        """Reduce the vector and return what is left, which becomes a new row unless it is zero."""
        vector, tag = self.reduce(vector, tag)
        if vector:
            self.rows[self.pivot_of(vector)] = vector, tag
        return vector, tag


def reduce_fully(echelon: Echelon[frozenset[int], Tag], vector: frozenset[int], tag: Tag) -> tuple[frozenset[int], Tag]:
    """Add rows to a set until it holds no pivot. Two sets that differ by a sum of rows leave the same remainder."""
    while pivots := echelon.rows.keys() & vector:
        row, row_tag = echelon.rows[max(pivots)]
        vector ^= row
        tag ^= row_tag
    return vector, tag


def back_substitute(echelon: Echelon[int, Tag]) -> None:
    """Bring rows whose pivots are their lowest bits to reduced echelon form: none then holds another's pivot."""
    rows, done = echelon.rows, 0
    for pivot in sorted(rows, reverse=True):
        vector, tag = rows[pivot]
        for later in pauli.bits(vector & done):
            vector ^= rows[later][0]
            tag ^= rows[later][1]
        rows[pivot] = vector, tag
        done |= 1 << pivot


def basis(masks: Iterable[int]) -> list[int]:
    """Return independent masks that span the same space."""
    echelon: Echelon[int, int] = Echelon(highest)
    for mask in masks:
        echelon.add(mask, 0)
    return [mask for mask, _ in echelon.rows.values()]


def reduced_basis(masks: Iterable[int]) -> dict[int, int]:
    """Return a basis of the span, by lowest bit. No member holds the lowest bit of another."""
    echelon: Echelon[int, int] = Echelon(lowest)
    for mask in masks:
        echelon.add(mask, 0)
    back_substitute(echelon)
    return {pivot: mask for pivot, (mask, _) in echelon.rows.items()}


def kernel(masks: Iterable[int], size: int) -> list[int]:
    """Return a basis of the masks of `size` bits that have an even overlap with each of these."""
    rows = reduced_basis(masks)
    found = {free: 1 << free for free in range(size) if free not in rows}
    for pivot, row in rows.items():
        for free in pauli.bits(row ^ 1 << pivot):
            found[free] |= 1 << pivot
    return list(found.values())


def solve(equations: Iterable[tuple[int, int]]) -> int | None:
    """Find a mask whose overlap with each given mask has the parity given with it; None if there is none."""
    echelon: Echelon[int, int] = Echelon(highest)
    for mask, parity in equations:
        if echelon.add(mask, parity) == (0, 1):
            return None
    solution = 0
    for pivot, (mask, parity) in sorted(echelon.rows.items()):
        if (mask & solution).bit_count() % 2 != parity:
            solution |= 1 << pivot
    return solution
