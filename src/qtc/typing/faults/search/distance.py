"""The smallest set of faults that flips an observable and no detector.

The failing sets are divided among *cases*. Each case is searched in a projection, which forgets some detectors and
that faults of one event exclude each other, so its lower bound holds for the whole. What it finds is replayed on the
whole matrix. If the smallest set that it has does not fail there, the case gives way to ones that forget less.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from qtc.typing.effort import Exhausted, Meter
from qtc.typing.faults.search.closing import closing_bounds
from qtc.typing.faults.search.matrix import Bounds, FaultMatrix, Progress
from qtc.typing.faults.search.projection import Projection, RowGroups


@dataclass(eq=False)
class _Case:
    """The failing sets that flip one of the observables among `rows`, and have no banned fault."""

    rows: frozenset[int]  # those that the projection keeps
    banned: frozenset[int] = frozenset()
    at_least: int = 1
    search: Iterator[Bounds] | None = field(default=None, repr=False)


def _search(matrix: FaultMatrix, case: _Case, meter: Meter) -> Iterator[Bounds]:
    """Yield the bounds of the case's projection, with witnesses in the columns of the whole matrix."""
    projection = Projection.of(matrix, case.rows, case.banned, meter)
    for bounds in closing_bounds(projection.matrix, case.at_least, meter):
        if bounds.witness is None:
            yield bounds
        else:
            yield Bounds(bounds.at_least, tuple(sorted(projection.origins[fault] for fault in bounds.witness)))


def _merged(cases: list[_Case], rows: frozenset[int], banned: frozenset[int]) -> list[_Case]:
    """Put one case with these rows in the place of all those that it covers."""
    covered = [case for case in cases if case.rows <= rows and case.banned >= banned]
    merged = _Case(rows, banned, min(case.at_least for case in covered))
    return [*(case for case in cases if case not in covered), merged]


def _split(matrix: FaultMatrix, case: _Case, faults: Sequence[int], meter: Meter) -> list[_Case]:
    """Two of these faults are of one event. A real set lacks the first, or else all others of that event."""
    meter.spend(len(matrix) // 16)
    events = [matrix.events[fault] for fault in faults]
    first = next(fault for fault in faults if events.count(matrix.events[fault]) > 1)
    others = {fault for fault, event in enumerate(matrix.events) if event == matrix.events[first]} - {first}
    return [_Case(case.rows, case.banned | banned, case.at_least) for banned in (others, {first})]


def _closing_bounds(matrix: FaultMatrix, meter: Meter) -> Iterator[Bounds]:
    groups = RowGroups(matrix, meter)
    cases = [_Case(rows) for rows in groups.around_observables()]
    witness: tuple[int, ...] | None = None
    at_least = 1
    while cases:
        # Of equal cases the newest goes first, which follows one line of refinement down to a witness.
        case = min(reversed(cases), key=lambda case: case.at_least)
        meter.spend(1 + len(cases) // 8)
        case.search = case.search or _search(matrix, case, meter)
        bounds = next(case.search)
        case.at_least = max(case.at_least, bounds.at_least)
        if bounds.never_fails:
            cases.remove(case)
        elif bounds.witness and matrix.fails_under(bounds.witness):
            if witness is None or len(bounds.witness) < len(witness):
                witness = bounds.witness
        elif bounds.witness and len(bounds.witness) <= case.at_least:
            if caught := {row for row in matrix.flipped_by(bounds.witness) if row < matrix.detectors}:
                cases = _merged(cases, groups.widened(case.rows | caught), case.banned)
            else:
                cases.remove(case)
                cases += _split(matrix, case, bounds.witness, meter)
        if witness:
            cases = [case for case in cases if case.at_least < len(witness)]
        if cases:
            at_least = min(case.at_least for case in cases)
            yield Bounds(at_least, witness)
    if witness:
        yield Bounds(len(witness), witness)
    else:
        yield Bounds(max(at_least, len(set(matrix.events)) + 1), never_fails=True)


def find_distance(
    matrix: FaultMatrix, meter: Meter, *, limit: int | None = None, progress: Progress | None = None
) -> Bounds:
    """Close the bounds on the smallest failing set, and tell `progress` whenever one of them moves.

    With a `limit`, the search also ends once `at_least` exceeds it. When the meter runs out, the bounds reached so far
    are returned. Every witness has been replayed against the whole matrix.
    """
    latest = Bounds(1)
    with suppress(Exhausted):
        for bounds in _closing_bounds(matrix, meter):
            if progress and bounds != latest:
                progress(bounds)
            latest = bounds
            if limit is not None and bounds.at_least > limit:
                break
    return latest
