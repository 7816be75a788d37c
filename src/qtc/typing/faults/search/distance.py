"""The smallest set of faults that flips an observable and no detector."""

from qtc.base import pauli
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.faults.search.matrix import Bounds, FaultMatrix, Progress


def find_distance(
    matrix: FaultMatrix, meter: Meter, *, limit: int | None = None, progress: Progress | None = None
) -> Bounds:
    """Close the bounds on the smallest failing set, and tell `progress` whenever one of them moves.

    With a `limit`, the search also ends once `at_least` exceeds it. When the meter runs out, the bounds reached so far
    are returned. Every witness has been replayed against the whole matrix.
    """
    masks = [sum(1 << row for row in matrix.column(fault)) for fault in range(len(matrix))]
    detectors = (1 << matrix.detectors) - 1
    flipping: dict[int, list[int]] = {}
    for fault in range(len(matrix)):
        for row in matrix.column(fault):
            flipping.setdefault(min(row, matrix.detectors), []).append(fault)

    def extend(chosen: tuple[int, ...], flipped: int, left: int) -> tuple[int, ...] | None:
        meter.spend(1)
        if chosen and not flipped & detectors:
            return chosen if matrix.fails_under(chosen) else None
        if left:
            for fault in flipping.get(pauli.lowest(flipped) if chosen else matrix.detectors, ()):
                if fault not in chosen and (found := extend((*chosen, fault), flipped ^ masks[fault], left - 1)):
                    return found
        return None

    bounds = Bounds(1)
    events = len(set(matrix.events))
    try:
        while not bounds.is_exact and (limit is None or bounds.at_least <= limit):
            if found := extend((), 0, bounds.at_least):
                bounds = Bounds(bounds.at_least, tuple(sorted(found)))
            else:
                bounds = Bounds(bounds.at_least + 1, never_fails=bounds.at_least >= events)
            if progress:
                progress(bounds)
    except Exhausted:
        pass
    return bounds
