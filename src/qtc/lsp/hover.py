"""The types that an editor shows on hover and as inlay hints, as they are found in a worker process."""

import re
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.report.model import Position, Range
from qtc.backends.rewrite import points, rewriting
from qtc.base.diagnostics import Diagnostics, Fatal
from qtc.base.options import Options
from qtc.base.source import Source, Span
from qtc.frontend.script import Kind, Script
from qtc.frontend.structure import outermost
from qtc.ir import gates, ops
from qtc.ir.lower.base.context import Mode
from qtc.lsp.diagnose import Judged, verdicts_of
from qtc.lsp.forks import Resuming
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted
from qtc.typing.queries.arrows import arrow_type

_MOST_LINES = 32
_LONGEST_HINT = 100
_NAME = re.compile(rb"[\w\x80-\xff]+")

Section = tuple[str, list[str]]  # a title, and lines in the language of types


class Hover(NamedTuple):
    range: Range
    sections: list[Section]


def _range(source: Source, span: Span) -> Range:
    return Range(Position(*source.position(span.start)), Position(*source.position(span.end)))


def hints(source: Source, options: Options, start: int, end: int) -> list[tuple[Position, str]]:
    """Give the hints between these offsets. The first and the last may also repeat types that have not changed.

    If this process keeps a prefix, it must end before `start`.
    """
    stages = Resuming(options)
    with pipeline.room_to_work(options):
        script = Script(source, options, Diagnostics())
        try:
            if script.count and end < len(source.data):
                source = points.head(script, script.index_at(end), stages.first_piece)
            changes = points.changes(source, stages)
        except (Exhausted, Fatal):
            return []
    labels = [(Position(*source.position(at)), "; ".join(types)) for at, types in changes.items() if at >= start]
    return [(at, label if len(label) <= _LONGEST_HINT else f"{label[:_LONGEST_HINT]}…") for at, label in labels]


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"… {len(lines) - _MOST_LINES:,} more"]


def verdict_at(source: Source, verdicts: list[Judged], offset: int) -> Hover | None:
    """Show the verdict of the claim at `offset`, if there is one. This is quick enough for the server itself."""
    for start, end, verdict, witness in verdicts:
        if offset <= end:
            if offset < source.data.rfind(b"//@", 0, start):
                return None
            title = f"This claim is {verdict}"
            if run := ", ".join(f"{name} = {value}" for name, value in witness.items()):
                title += f", by the run with `{run}`"
            lines = [line.strip() for line in source.text(Span(start, end)).splitlines()]
            return Hover(_range(source, Span(start, end)), [(title, lines)])
    return None


def _arrows(subject: Subject, definition: ops.Definition) -> Section:
    found = arrow_type(subject, definition)
    lines = [*found.arrows, *found.cut] or ["no Pauli arrow is known"]
    return f"The type of `{definition.function.name}`", _shortened(lines)


def _definition(subject: Subject, name: str, sites: set[int]) -> list[Section]:
    """Give the type of the definition of this name, or else of the one at one of these sites."""
    definitions = [d for d in subject.program.definitions if d.function.wires]
    shown = [d for d in definitions if d.function.name == name] or [d for d in definitions if d.function.site in sites]
    return [_arrows(subject, definition) for definition in shown[:1]]


def _may_define(script: Script, name: str) -> bool:
    """Tell from the text alone whether this can be the name of a definition. If not, that saves a pass."""
    libraries = [f'"{library}"'.encode() for library in gates.LIBRARIES]
    for kind, text in zip(script.kinds, script.texts, strict=True):
        if kind == Kind.DEFINITION and name.encode() in _NAME.findall(text):
            return True
        if text.startswith(b"include") and not any(library in text for library in libraries):
            return True
    return False


def _type_after(source: Source, stages: Resuming, ends: list[int]) -> list[Section]:
    """Give the type at the first of `ends` that has one."""
    found = points.types_at(source, stages, ends, _MOST_LINES + 1, in_detail=True)
    for end in ends:
        if lines := found.get(end):
            where = "this statement" if end == ends[0] else f"line {source.line_number(end)}"
            if len(lines) > _MOST_LINES:
                lines[_MOST_LINES:] = ["…"]
            return [(f"The type after {where}", lines)]
    return []


def _about_statement(script: Script, stages: Resuming, piece: int, offset: int) -> list[Section]:
    top = outermost(script, piece, stages.first_piece)
    around = [node for node in rewriting.compounds([top]) if node.header <= piece <= node.last] if top else []
    source = points.head(script, piece, stages.first_piece)
    sites = {script.span(node.header).start for node in around if node.kind == Kind.DEFINITION}
    name = next((w[0].decode() for w in _NAME.finditer(source.data, *script.span(piece)) if w.end() > offset), "")
    sections = []
    if sites or _may_define(script, name):
        sections = stages.asked(source, Mode(), lambda subject, _: _definition(subject, name, sites))
    # A header or a brace stands for its whole statement; so does a body that cannot be followed by a comment.
    lasts = [node.last for node in reversed(around)]
    if script.kind(piece) == Kind.SIMPLE:
        lasts.insert(0, piece)
    ends = list(dict.fromkeys(script.span(last).end for last in lasts))
    if sites or not ends:
        return sections
    return sections + _type_after(source, stages, ends[:2])


def hover(source: Source, options: Options, offset: int) -> Hover | None:
    """If this process keeps a prefix, it must end before `offset`."""
    stages = Resuming(options)
    with pipeline.room_to_work(options):
        script = Script(source, options, Diagnostics())
        if not script.count:
            return None
        piece = script.index_at(offset)
        span = script.span(piece)
        if not span.start <= offset <= span.end:
            return None
        if script.kind(piece) == Kind.COMMENT:
            return verdict_at(source, verdicts_of(stages.checked(source)), offset)
        try:
            sections = _about_statement(script, stages, piece, offset)
        except Fatal:
            return None  # the diagnostics say why
        except Exhausted:
            return None
        return Hover(_range(source, span), sections) if sections else None
