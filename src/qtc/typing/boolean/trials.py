"""Assignments to try side by side: each variable gets a column of bits, and bit k is its value in the k-th."""

import random
from functools import cache
from typing import NamedTuple

TABLE_VARIABLES = 14
_GUESSES = 256


class Trials(NamedTuple):
    columns: dict[int, int]
    full: int  # the column that is all ones


@cache
def _column(variable: int, variables: int) -> int:
    period = 1 << variable
    return ((1 << (1 << variables)) - 1) // ((1 << period) + 1) << period


def trials(variables: list[int]) -> Trials:
    """Every assignment, for up to TABLE_VARIABLES. For more: those with at most one set, all set, then random ones."""
    count = len(variables)
    if count <= TABLE_VARIABLES:
        return Trials({atom: _column(k, count) for k, atom in enumerate(variables)}, (1 << (1 << count)) - 1)
    draw = random.Random(0).getrandbits
    columns = {}
    for k, atom in enumerate(variables):
        alone = 2 << k if k < _GUESSES else 0
        columns[atom] = alone | (draw(_GUESSES) | 1) << _GUESSES + 1
    return Trials(columns, (2 << 2 * _GUESSES) - 1)
