"""Closes the bounds on one matrix of distinct columns, from below by proof and from above by examples."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from qtc import _native
from qtc.base import gf2, pauli
from qtc.typing.effort import Meter
from qtc.typing.faults.search.exhaustive import LARGEST_SIZE, failing_set, steps_left
from qtc.typing.faults.search.matrix import Bounds, FaultMatrix, numbers_in

_WORTH_GUESSING = 2_000  # steps that the last size took
_STEPS_A_STATE = 2  # of the beam
_MOST_STATES = 1 << 21
_WIDEST_BEAM = 1 << 17
_SHORTEST_REACH = 48  # detectors


def _elimination_steps(matrix: FaultMatrix) -> int:
    """Estimate what `_any_failing_set` costs. A step is enough to add two rows of some thousand bits."""
    additions = matrix.detectors**2 // 4 + matrix.detectors * matrix.observables
    return len(matrix.rows) + additions * (1 + len(matrix) // 4096)


def _any_failing_set(matrix: FaultMatrix) -> tuple[int, ...] | None:
    """Solve for a failing set of whatever size. There is none just if each observable is a sum of detectors."""
    rows = [0] * (matrix.detectors + matrix.observables)
    for fault in range(len(matrix)):
        for row in matrix.column(fault):
            rows[row] |= 1 << fault
    detectors = gf2.basis(rows[: matrix.detectors])
    for observable in rows[matrix.detectors :]:
        solution = gf2.solve([*((detector, 0) for detector in detectors), (observable, 1)])
        if solution is not None:
            return tuple(pauli.bits(solution))
    return None


def _guessed_set(matrix: FaultMatrix, size: int, effort: int, meter: Meter) -> tuple[int, ...] | None:
    """Look for as small a failing set as can be found in about `effort` steps, and none larger than `size`.

    In a circuit of many rounds, a beam fills with sets that only wander through time. So it is also kept to the first
    detectors, in stretches that grow, since one or two rounds tend to hold a smallest set.
    """
    reaches = [matrix.detectors]
    while reaches[-1] > _SHORTEST_REACH:
        reaches.append(reaches[-1] * 2 // 3)
    states = min(effort // (_STEPS_A_STATE * len(reaches)), _MOST_STATES)
    size = min(size, LARGEST_SIZE)
    best = None
    for reach in reversed(reaches):
        found, steps = _native.search_beam(matrix.packed, size, min(1 + states // size, _WIDEST_BEAM), reach)
        meter.spend(steps)
        faults = tuple(sorted(fault for fault, times in Counter(numbers_in(found)).items() if times % 2))
        if matrix.fails_under(faults):
            best = faults
            size = max(len(faults) - 1, 1)
    return best


def _has_only_even_sets(matrix: FaultMatrix) -> bool:
    """If each fault flips an odd number of detectors, it takes an even number of faults to leave none flipped."""
    return all(bisect_left(matrix.column(fault), matrix.detectors) % 2 for fault in range(len(matrix)))


def closing_bounds(matrix: FaultMatrix, at_least: int, meter: Meter) -> Iterator[Bounds]:
    """Yield ever closer bounds, of which the last are exact. No set smaller than `at_least` is looked for."""
    cycle, steps, widest = _native.shortest_cycle(matrix.packed, steps_left(meter))
    meter.spend(steps)  # This raises if the search for cycles was cut short.
    witness = tuple(sorted(numbers_in(cycle))) or None
    if widest <= 2:
        yield Bounds(len(witness), witness) if witness else Bounds(len(matrix) + 1, never_fails=True)
        return
    has_only_even_sets = _has_only_even_sets(matrix)
    yield Bounds(at_least, witness)
    # Each size costs several times the one before, so the other methods get a share of what the last one cost.
    effort, spent_before = 0, meter.spent
    while witness is None or len(witness) > at_least:
        has_searched_long = meter.spent - spent_before >= _elimination_steps(matrix) or at_least > LARGEST_SIZE
        if witness is None and has_searched_long:
            meter.spend(_elimination_steps(matrix))
            witness = _any_failing_set(matrix)
            if witness is None:
                yield Bounds(len(matrix) + 1, never_fails=True)
                return
            yield Bounds(at_least, witness)
            continue
        if effort >= _WORTH_GUESSING:
            size = len(witness) - 1 if witness else matrix.detectors + 1
            if guess := _guessed_set(matrix, size, effort, meter):
                witness = guess
                yield Bounds(at_least, witness)
                continue
        found, steps = failing_set(matrix, at_least, effort, meter)
        effort = max(effort, steps)  # Better tables can make a size cheaper, and the next must not lose them.
        if found:
            witness = found
        elif has_only_even_sets and at_least % 2 == 0:
            at_least += 2
        else:
            at_least += 1
        yield Bounds(at_least, witness)
