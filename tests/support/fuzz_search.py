"""The fuzzer's target for the C that searches matrices of faults. The input is the seed of a matrix."""

import random
from array import array
from contextlib import suppress

from qtc import _native
from qtc.typing.effort import Meter
from qtc.typing.faults.search.distance import find_distance
from qtc.typing.faults.search.matrix import FaultMatrix


def matrix_input(rng):
    return rng.randbytes(8)


def _random_matrix(rng):
    """The sizes lie on both sides of a word, and of the most detectors that the beam lets a set light."""
    detectors, observables = rng.choice([0, 1, 5, 20, 63, 70]), rng.choice([0, 1, 3, 65])
    widest = min(rng.choice([2, 3, 6, 70]), detectors)
    columns = [
        rng.sample(range(detectors), rng.randint(widest // 2, widest))
        + [detectors + observable for observable in range(observables) if rng.random() < 0.2 / observables]
        for _ in range(rng.choice([0, 1, 10, 64, 65, 130]))
    ]
    return FaultMatrix.of(detectors, observables, columns, [rng.randrange(len(columns)) for _ in columns])


def _call_every_kernel(matrix, rng):
    rows = matrix.detectors + matrix.observables
    kept = array("I", sorted(rng.sample(range(rows), rows // 2)))
    _native.project_faults(matrix.packed, matrix.events, kept, array("I", range(len(matrix) // 4)))
    _native.group_rows(matrix.packed, rng.randrange(8))
    _native.shortest_cycle(matrix.packed, rng.choice([0, 1e6]))
    _native.search_beam(matrix.packed, rng.randint(1, 12), rng.randint(1, 50), rng.randrange(80))
    tables, _ = _native.search_tables(matrix.packed, rng.choice([0, 30, 3000]))
    _native.search_exhaustively(tables, rng.randint(1, 5), rng.randrange(3), 3, 1000, bytearray(1))


def check_search(data):
    rng = random.Random(data)
    matrix = _random_matrix(rng)
    bounds = find_distance(matrix, Meter(10_000))
    assert bounds.witness is None or (matrix.fails_under(bounds.witness) and bounds.at_least <= bounds.at_most)
    _call_every_kernel(matrix, rng)
    if numbers := rng.choice([matrix.starts, matrix.rows]):
        numbers[rng.randrange(len(numbers))] = rng.choice([0, 1, 64, 2**31, 2**32 - 1])
    with suppress(ValueError):
        _call_every_kernel(matrix, rng)
