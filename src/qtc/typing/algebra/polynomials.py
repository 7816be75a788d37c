"""Writes a Boolean function as a sum of products of chosen variables, which is a list of Toffoli gates."""

from collections.abc import Sequence

from qtc.base import pauli
from qtc.typing.boolean.functions import FALSE, Bool, Logic

MOST_VARIABLES = 20  # in one truth table


class TooManyVariables(Exception):
    pass


def products(logic: Logic, function: Bool, chosen: Sequence[int]) -> dict[int, Bool]:
    """Map each product, as a mask of positions in `chosen`, to its coefficient: a function of the other variables."""
    positions = {variable: position for position, variable in enumerate(chosen)}
    parts = [function]
    if len(logic.support(parts)) > MOST_VARIABLES:
        parts = [frozenset([atom]) for atom in function]
    found: dict[int, Bool] = {}
    for part in parts:
        support = logic.support([part])
        if positions.keys().isdisjoint(support):
            found[0] = found.get(0, FALSE) ^ part
            continue
        for product in _algebraic_normal_form(logic, part, support):
            variables = [support[position] for position in pauli.bits(product)]
            mask = pauli.mask_of([positions[variable] for variable in variables if variable in positions])
            coefficient = logic.all(frozenset([variable]) for variable in variables if variable not in positions)
            found[mask] = found.get(mask, FALSE) ^ coefficient
    return {mask: coefficient for mask, coefficient in found.items() if coefficient}


def _algebraic_normal_form(logic: Logic, function: Bool, support: list[int]) -> list[int]:
    """List the products in the function, each as a mask of positions in `support`, by a Möbius transform."""
    if len(support) > MOST_VARIABLES:
        raise TooManyVariables
    rows = 1 << len(support)
    logic.meter.spend(rows * len(logic.cone([function])) // 10_000)
    columns = {variable: _column(position, rows) for position, variable in enumerate(support)}
    (table,) = logic.simulate([function], columns.__getitem__, (1 << rows) - 1)
    for position, variable in enumerate(support):
        table ^= (table << (1 << position)) & columns[variable]
    logic.meter.spend(rows // 20 + 20 * table.bit_count())
    return [row for row, digit in enumerate(reversed(f"{table:b}")) if digit == "1"]


def _column(position: int, rows: int) -> int:
    """Give the mask of the rows of a truth table in which this variable is 1."""
    half = 1 << position
    column, length = ((1 << half) - 1) << half, 2 * half
    while length < rows:
        column |= column << length
        length *= 2
    return column
