"""The distance of a stabilizer code: the least weight of a Pauli that changes its logical state unseen."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qtc.base import pauli
from qtc.typing.effort import Meter
from qtc.typing.faults.search.distance import find_distance
from qtc.typing.faults.search.matrix import Bounds, FaultMatrix, Progress

_LETTERS = 3  # X, Z and Y, in the order of their columns


class Masks(NamedTuple):
    """A Pauli without its sign. Bit q of each mask belongs to qubit q."""

    x: int
    z: int


def code_distance(
    qubits: int,
    stabilizers: Sequence[tuple[int, int]],
    logicals: Sequence[tuple[int, int]],
    meter: Meter,
    *,
    limit: int | None = None,
    progress: Progress | None = None,
) -> Bounds:
    """Find the lightest Pauli that commutes with every stabilizer, and not with every logical operator.

    Operators are pairs of an X mask and a Z mask. `error_of` turns the witness into such a pair.
    """
    columns: list[list[int]] = [[] for _ in range(_LETTERS * qubits)]
    for row, (x, z) in enumerate([*stabilizers, *logicals]):
        for letter, anticommuting in enumerate((z, x, x ^ z)):
            for qubit in pauli.bits(anticommuting):
                columns[_LETTERS * qubit + letter].append(row)
    events = [fault // _LETTERS for fault in range(len(columns))]
    matrix = FaultMatrix.of(len(stabilizers), len(logicals), columns, events)
    return find_distance(matrix, meter, limit=limit, progress=progress)


def error_of(witness: Iterable[int]) -> Masks:
    """Return the Pauli that a witness of `code_distance` stands for."""
    x = z = 0
    for fault in witness:
        qubit, letter = divmod(fault, _LETTERS)
        has_x, has_z = ((1, 0), (0, 1), (1, 1))[letter]
        x |= has_x << qubit
        z |= has_z << qubit
    return Masks(x, z)
