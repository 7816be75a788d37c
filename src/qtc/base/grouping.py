"""Connected groups of things that overlap."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def overlapping(items: Iterable[T], mask_of: Callable[[T], int]) -> list[tuple[int, list[T]]]:
    """Put the items in groups whose masks are disjoint. Each comes with its mask, in the order of their first items."""
    groups: dict[int, tuple[int, list[tuple[int, T]]]] = {}  # by the number of their first item
    covered = 0
    for number, item in enumerate(items):
        mask = mask_of(item)
        members = [(number, item)]
        first = number
        if mask & covered:
            for key in [key for key, (other, _) in groups.items() if other & mask]:
                other, earlier = groups.pop(key)
                earlier += members
                members = earlier
                mask |= other
                first = min(first, key)
        groups[first] = mask, members
        covered |= mask
    return [
        (mask, [item for _, item in sorted(members, key=lambda pair: pair[0])])
        for _, (mask, members) in sorted(groups.items())
    ]
