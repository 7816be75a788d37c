"""The rows of the table for programs with faults or decoders. Their modules are imported only for such a program."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from qtc.base.annotations import Keyword
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.provers.seam import Answer, Obligation

if TYPE_CHECKING:
    from qtc.typing.faults.gadgets.fewest import Search


def _search(obligation: Obligation, meter: Meter) -> "Search":
    from qtc.typing.faults.gadgets.fewest import Search

    return Search(obligation.subject, obligation.harness, meter)


def _is_noisy(obligation: Obligation) -> bool:
    program = obligation.subject.program
    return program.has_faults or bool(program.decoders)


def by_matrix(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Search a matrix from faults to parities, for a Clifford program that does not branch on its outcomes."""
    if _is_noisy(obligation):
        search = _search(obligation, meter)
        yield from search.by_matrix(obligation.claims)
        obligation.workspace.has_followed_faults |= search.has_followed_all


def by_enumeration(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """List all that a few faults can do, for any Clifford program."""
    if _is_noisy(obligation):
        search = _search(obligation, meter)
        yield from search.by_enumeration(obligation.claims)
        obligation.workspace.has_followed_faults |= search.has_followed_all


def fewest(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Refute again with as few faults as there can be."""
    if not obligation.subject.program.has_faults:
        return
    for claim in obligation.claims:
        finding = obligation.earlier[claim]
        if finding.faults and not finding.has_fewest_faults:
            for better in _search(obligation, meter).lightened(claim, finding):
                yield claim, better


def distances(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Under --distance, add to each finding after a `faults` comment the fewest faults that break its claim."""
    program = obligation.subject.program
    if not obligation.subject.options.distance or not program.has_faults:
        return
    start = min(comment.span.start for comment in program.comments if comment.keyword == Keyword.FAULTS)
    claims = [claim for claim in obligation.claims if claim.span.start > start]
    for position, claim in enumerate(claims):
        finding = obligation.earlier[claim]
        if finding.is_silent:
            continue
        share = Meter(min(meter.left, obligation.subject.meter.left) / (len(claims) - position), meter)
        with suppress(Exhausted):
            for distance in _search(obligation, share).distances(claim, finding):
                yield claim, replace(finding, distance=distance)
