"""What the tools that edit a program share: finding their way in its text, and checking the result."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from qtc import pipeline
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Edit, Source, Span, apply_edits
from qtc.frontend import files
from qtc.frontend.script import Script, scripts_of
from qtc.frontend.structure import Compound, Node, nest, outermost
from qtc.pipeline import Checked
from qtc.typing.effort import Meter
from qtc.typing.provers.schedule import analyse

_STEPS_A_BYTE = 10  # of the meter, for reading and lowering


def edited(source: Source, edits: list[Edit]) -> Source:
    return Source(source.path, apply_edits(source.data, edits), source.encoding)


@contextmanager
def trying(checked: Checked, edits: Sequence[Edit]) -> Iterator[Source]:
    """Give the main file of the program as it would be with edits to one of its files. Nothing is written."""
    source = checked.subject.sources.at(edits[0].span.start)
    changed = edited(source, [Edit(Span(start - source.base, end - source.base), text) for (start, end), text in edits])
    if source is checked.source:
        yield changed
    else:
        with files.reading_unsaved({os.path.realpath(source.path): changed.data}):
            yield checked.source


def read_again(checked: Checked, site: int = 0) -> Script:
    """Read again the file that holds `site`."""
    source = checked.subject.sources.at(site)
    version = next(script.version for script in scripts_of(checked.subject.program.text) if script.source is source)
    return Script(source, checked.subject.options, Diagnostics(), version)


def outline(checked: Checked, site: int = 0) -> tuple[Script, list[Node]]:
    script = read_again(checked, site)
    return script, nest(script)[0]


def before_statement(script: Script, piece: int) -> Source:
    """Cut the main file off before the statement of the top level that holds a piece, if it has that many."""
    source = script.source
    if piece >= script.count:
        return source
    if node := outermost(script, piece):
        piece = node.header
    return Source(source.path, source.data[: script.starts[piece]], source.encoding)


def through_statement(script: Script, piece: int) -> Source:
    """Cut the main file off a little after the statement of the top level that holds a piece."""
    node = outermost(script, piece)
    return before_statement(script, (node.last if node else piece) + 1)


def compounds(nodes: list[Node]) -> Iterator[Compound]:
    for node in nodes:
        if isinstance(node, Compound):
            yield node
            yield from compounds(node.body + (node.otherwise or []))


def extent(script: Script, first: int, last: int) -> Span:
    return Span(script.span(first).start, script.span(last).end)


def deletion(source: Source, span: Span) -> Edit:
    """Delete a span with its whole line if nothing else is on it, and otherwise with the space after it."""
    first, last = source.line(span.start), source.line(span.end)
    rest = source.text(Span(span.end, last.end))
    if rest.strip():
        return Edit(Span(span.start, last.end - len(rest.lstrip().encode())), "")
    if source.starts_line(span.start):
        ending = 2 if source.text(Span(last.end, last.end + 2)) == "\r\n" else 1
        return Edit(Span(first.start, min(last.end + ending, source.base + len(source.data))), "")
    return Edit(Span(first.start + len(source.text(Span(first.start, span.start)).rstrip().encode()), last.end), "")


def no_worse(before: Checked, after: Checked) -> bool:
    """Tell whether every claim that held still does, with no new kind of error. Both must have the same claims."""
    old, new = list(before.findings.values()), list(after.findings.values())
    kept = len(old) == len(new) and all(
        b.verdict == "proved" for a, b in zip(old, new, strict=True) if a.verdict == "proved"
    )
    return kept and after.is_sound_program and after.misuses <= before.misuses


def same_verdicts(before: Checked, after: Checked) -> bool:
    """Tell whether they agree on every claim, the refuted ones too, and on the rules of custody."""
    old, new = ([finding.verdict for finding in side.findings.values()] for side in (before, after))
    return old == new and after.is_sound_program and after.misuses == before.misuses


def checked_within(source: Source, options: Options, meter: Meter) -> Checked:
    """Check as one step of a search. Once the meter is spent, this raises Exhausted or leaves claims unknown."""
    meter.spend(_STEPS_A_BYTE * len(source.data))
    subject, diagnostics = pipeline.lowered_to_check(source, options, only_verdicts=True)
    subject = replace(subject, meter=Meter(meter.left, meter))
    return Checked(subject, analyse(subject, diagnostics), diagnostics)


def rechecked(before: Checked, edits: list[Edit]) -> Checked:
    return pipeline.checked(edited(before.source, edits), before.subject.options)
