"""The types after chosen statements, for a reader who points at them."""

from collections.abc import Iterable

from qtc.backends.rewrite import inference, rewriting
from qtc.backends.rewrite.annotate import proved_insertions
from qtc.base.options import Options
from qtc.base.source import Edit, Source, Span

_CUT = "\n//@ reveal\n"


def types_after(source: Source, options: Options, ends: Iterable[int], most: int) -> dict[int, list[str]]:
    """Give up to `most` lines for each end of a statement that has a type. Each has been proved as a claim."""
    ends = sorted(set(ends))
    # Inference describes a stretch of gates only at its end, so a comment cuts it.
    cut = rewriting.edited(source, [Edit(Span(end, end), _CUT) for end in ends])
    originals = {end + position * len(_CUT): end for position, end in enumerate(ends)}
    claims = {
        Edit(Span(originals[offset], originals[offset]), f"\n//@ {line}\n"): line
        for offset, lines in inference.infer(cut, options)[1]
        if offset in originals
        for line in lines[:most]
    }
    found: dict[int, list[str]] = {}
    for edit in proved_insertions(source, list(claims), options):
        found.setdefault(edit.span.start, []).append(claims[edit])
    return found
