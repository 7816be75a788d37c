"""The distance of a circuit in which each fault flips a fixed set of detectors and observables."""

from qtc.base import distances
from qtc.ir.circuits import Circuit, Fault
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.faults.circuits import backward, replay
from qtc.typing.faults.circuits.records import Failure, Found
from qtc.typing.faults.circuits.unrolling import Unrolled
from qtc.typing.faults.search.distance import find_distance

_FIRST_WEIGHT = 8  # the number of faults for which long loops are unrolled at first


def _attempt(circuit: Circuit, unrolled: Unrolled, weight: int, limit: int | None, meter: Meter) -> Found:
    """Of a shortened circuit, only what concerns sets of up to `weight` faults holds for the whole one."""
    matrix, offsets, outcomes = backward.fault_matrix(circuit, unrolled.blocks, meter)
    if unrolled.is_shortened:
        limit = weight
    bounds = find_distance(matrix, meter, limit=limit, progress=lambda bounds: distances.announce(bounds.distance))
    if unrolled.is_shortened and (bounds.at_most is None or bounds.at_most > weight):
        return Found(weight + 1 if bounds.never_fails else min(bounds.at_least, weight + 1))
    if bounds.witness is None:
        return Found(bounds.at_least, never_fails=bounds.never_fails)
    columns = sorted(bounds.witness, key=offsets.__getitem__)
    moments = unrolled.moments([offsets[column] for column in columns])
    faults = tuple(Fault(moment, outcomes[column]) for moment, column in zip(moments, columns, strict=True))
    # The search may have used up the meter, so the replay has one of its own.
    flipped = replay.flipped_observables(circuit, faults, Meter(meter.allowance))
    if not flipped:
        raise AssertionError("the faults that were found do not fail when they are replayed")
    return Found(bounds.at_least, Failure(faults, flipped))


def distance(circuit: Circuit, limit: int | None, meter: Meter) -> Found:
    """Close the bounds, or stop once the lower one exceeds `limit` or the meter runs out."""
    found = Found(1)
    weight = _FIRST_WEIGHT if limit is None else min(limit, _FIRST_WEIGHT)
    try:
        while limit is None or found.at_least <= limit:
            unrolled = Unrolled(circuit, weight, meter)
            latest = _attempt(circuit, unrolled, weight, limit, meter)
            found = latest._replace(at_least=max(latest.at_least, found.at_least))
            if not unrolled.is_shortened or latest.at_least <= weight:
                break
            weight = 2 * weight if limit is None else min(limit, 4 * weight)
    except Exhausted:
        pass
    return found
