"""The types after chosen statements, for a reader who points at them. Each has been proved as a claim."""

from collections.abc import Iterable

from qtc.backends.rewrite import inference, rewriting
from qtc.backends.rewrite.inference import Point
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Edit, Source, Span
from qtc.frontend.script import Script
from qtc.frontend.structure import outermost
from qtc.ir.lower.base.context import Mode
from qtc.pipeline import Stages


def _proved(source: Source, stages: Stages, points: list[Point]) -> dict[int, list[str]]:
    """Inference sees only the first visits of a point, so each type is checked as a claim before it is shown."""
    edits = []
    claims = {}  # by the start of its line in the edited text
    shift = 0
    for offset, types in points:
        for text in types:
            edits.append(Edit(Span(offset, offset), f"\n//@ {text}\n"))
            claims[offset + shift + 1] = offset, text
            shift += len(edits[-1].text.encode())
    if not edits:
        return {}
    edited = rewriting.edited(source, edits)
    found: dict[int, list[str]] = {}
    for claim, finding in stages.checked(edited).findings.items():
        if finding.verdict == "proved" and (place := claims.get(claim.span.start - len("//@ "))):
            found.setdefault(place[0], []).append(place[1])
    return found


def head(script: Script, piece: int, first: int = 0) -> Source:
    """Cut the text off after the statement of the top level that holds `piece`. Piece `first` must be at that level.

    Later statements cannot change the state before them. A later `given` speaks only of qubits that are unused so
    far, and no probe describes those.
    """
    source, node = script.source, outermost(script, piece, first)
    return Source(source.path, source.data[: script.ends[node.last if node else piece]], source.encoding)


def types_at(
    source: Source, stages: Stages, ends: Iterable[int], most: int, *, in_detail: bool = False
) -> dict[int, list[str]]:
    """Give up to `most` lines for each end of a statement that has a type. It takes two passes over the source."""
    mode = Mode(probes=True, probes_at=frozenset(ends))
    points = stages.asked(source, mode, lambda _, run: inference.describe(run, in_detail=in_detail))
    return _proved(source, stages, [Point(offset, types[:most]) for offset, types in points])


def types_after(source: Source, options: Options, ends: Iterable[int], most: int) -> dict[int, list[str]]:
    """Do as `types_at` does, on no more of the source than it takes."""
    ends = sorted(ends)
    if not ends:
        return {}
    script = Script(source, options, Diagnostics())
    return types_at(head(script, script.index_at(ends[-1] - 1)), Stages(options), ends, most)


def changes(source: Source, stages: Stages) -> dict[int, list[str]]:
    """Give, for the end of each stretch of like statements, the types that are new there."""
    points = stages.asked(source, Mode(probes=True), lambda _, run: inference.describe(run))
    return _proved(source, stages, inference.news(points))
