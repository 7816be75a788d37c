"""Runs the branch and bound of `native/search_exhaustive.c` for one size, on every processor."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from qtc import _native
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.faults.search.matrix import FaultMatrix, numbers_in

LARGEST_SIZE = 1000  # as in the C
_SHARES = 128  # It is the same on every machine, and so are the witness and the count of steps.
_WORTH_THREADS = 5_000  # steps that the size before took
_GROWTH = 3  # A size costs at least about this many times the one before.

_Result = tuple[bytes | None, int]


class Attempt(NamedTuple):
    found: tuple[int, ...] | None
    effort: int  # the steps that the search took, without its tables


def steps_left(meter: Meter) -> float:
    """Return what may be spent before this meter or one above it runs out."""
    if meter.parent is None:
        return meter.left
    return min(meter.left, steps_left(meter.parent))


def _first_found(results: Iterable[_Result], meter: Meter) -> Attempt:
    """Read the shares in their order, and pay for none after the one that ends the search, whichever finished first."""
    effort = 0
    for found, steps in results:
        meter.spend(steps + 1)
        effort += steps + 1
        if found is None:
            raise Exhausted
        if found:
            return Attempt(tuple(sorted(numbers_in(found))), effort)
    return Attempt(None, effort)


def failing_set(matrix: FaultMatrix, size: int, effort: int, meter: Meter) -> Attempt:
    """Find a failing set of at most this size, or prove that there is none. Events are not looked at.

    `effort` is that of the size before, which tells how much preparation will pay.
    """
    if size > LARGEST_SIZE:
        raise Exhausted
    tables, steps = _native.search_tables(matrix.packed, min(_GROWTH * effort, steps_left(meter)))
    meter.spend(steps)
    shares = _SHARES if effort >= _WORTH_THREADS else 1
    is_cancelled = bytearray(1)

    def search(share: int) -> _Result:
        # What is left can only shrink until this share is read. So if it stops early, the meter runs out anyway.
        return _native.search_exhaustively(tables, size, share, shares, steps_left(meter), is_cancelled)

    if shares == 1:
        return _first_found([search(0)], meter)
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        return _first_found(pool.map(search, range(shares)), meter)
    finally:
        is_cancelled[0] = True
        pool.shutdown(cancel_futures=True)
