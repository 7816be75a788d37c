"""Closes the bounds on one matrix of distinct columns, from below by proof and from above by examples."""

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
    """Look for a failing set of at most this size, for about `effort` steps."""
    size = min(size, LARGEST_SIZE)
    states = min(effort // _STEPS_A_STATE, _MOST_STATES)
    found, steps = _native.search_beam(matrix.packed, size, min(1 + states // size, _WIDEST_BEAM))
    meter.spend(steps)
    faults = tuple(sorted(fault for fault, times in Counter(numbers_in(found)).items() if times % 2))
    return faults if matrix.fails_under(faults) else None


def closing_bounds(matrix: FaultMatrix, at_least: int, meter: Meter) -> Iterator[Bounds]:
    """Yield ever closer bounds, of which the last are exact. No set smaller than `at_least` is looked for."""
    cycle, steps, widest = _native.shortest_cycle(matrix.packed, steps_left(meter))
    meter.spend(steps)  # This raises if the search for cycles was cut short.
    witness = tuple(sorted(numbers_in(cycle))) or None
    if widest <= 2:
        yield Bounds(len(witness), witness) if witness else Bounds(len(matrix) + 1, never_fails=True)
        return
    yield Bounds(at_least, witness)
    # Each size costs several times the one before, so the other methods get a share of what the last one cost.
    effort = total = 0
    while witness is None or len(witness) > at_least:
        if witness is None and (total >= _elimination_steps(matrix) or at_least > matrix.detectors + 1):
            meter.spend(_elimination_steps(matrix))
            witness = _any_failing_set(matrix)
            if witness is None:
                yield Bounds(len(matrix) + 1, never_fails=True)
                return
            yield Bounds(at_least, witness)
            continue
        if effort >= _WORTH_GUESSING:
            size = len(witness) - 1 if witness else matrix.detectors + 1
            if guess := _guessed_set(matrix, size, effort // 2, meter):
                witness = guess
                yield Bounds(at_least, witness)
                continue
        before = meter.spent
        if found := failing_set(matrix, at_least, effort, meter):
            witness = found
        else:
            at_least += 1
        effort = meter.spent - before
        total += effort
        yield Bounds(at_least, witness)
