"""Connected groups of things that overlap."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def overlapping(items: Iterable[T], mask_of: Callable[[T], int]) -> list[tuple[int, list[T]]]:
    """The items in groups whose masks are disjoint, each with its mask, in the order of their first items."""
    groups: dict[int, tuple[int, list[tuple[int, T]]]] = {}
    covered = 0
    for number, item in enumerate(items):
        mask, members, first = mask_of(item), [(number, item)], number
        for key in [key for key, (other, _) in groups.items() if other & mask] if mask & covered else ():
            other, earlier = groups.pop(key)
            earlier += members
            mask, members, first = mask | other, earlier, min(first, key)
        groups[first] = mask, members
        covered |= mask
    return [
        (mask, [item for _, item in sorted(members, key=lambda pair: pair[0])])
        for _, (mask, members) in sorted(groups.items())
    ]
