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
    """Return a variable's column of the truth table: runs of 2^variable zeros and ones in turn."""
    run, all_ones = 1 << variable, (1 << (1 << variables)) - 1
    return (all_ones // ((1 << run) + 1)) << run


def trials(variables: list[int]) -> Trials:
    """Every assignment, for up to TABLE_VARIABLES. For more: those with at most one set, all set, then random ones."""
    count = len(variables)
    if count <= TABLE_VARIABLES:
        return Trials({atom: _column(k, count) for k, atom in enumerate(variables)}, (1 << (1 << count)) - 1)
    draw = random.Random(0).getrandbits
    columns = {}
    for k, atom in enumerate(variables):
        alone = 2 << k if k < _GUESSES else 0
        columns[atom] = alone | ((draw(_GUESSES) | 1) << (_GUESSES + 1))
    return Trials(columns, (2 << 2 * _GUESSES) - 1)
