"""The types that an editor shows on hover and as inlay hints, as they are found in a worker process."""

import re
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.report.locator import Locator
from qtc.backends.report.model import Position, Range
from qtc.backends.rewrite import inference, rewriting
from qtc.backends.rewrite.inference import Point
from qtc.base.diagnostics import Diagnostics, Fatal
from qtc.base.options import Options
from qtc.base.source import Edit, Source, Span
from qtc.frontend.script import Kind, Script, scripts_of
from qtc.frontend.structure import Compound, nest
from qtc.ir import ops
from qtc.ir.lower.base.context import Mode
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


def _proved(source: Source, options: Options, points: list[Point]) -> list[Point]:
    """Inference sees only the first visits of a point, so each type is checked as a claim before it is shown."""
    edits = []
    starts = {}  # of each claim, in the edited text
    shift = 0
    for offset, types in points:
        for text in types:
            edits.append(Edit(Span(offset, offset), f"\n//@ {text}\n"))
            starts[offset, text] = offset + shift + 1
            shift += len(edits[-1].text.encode())
    if not edits:
        return points
    checked = pipeline.checked(rewriting.edited(source, edits), options)
    held = {checked.source.line(c.span.start).start for c, f in checked.findings.items() if f.verdict == "proved"}
    return [Point(offset, [text for text in types if starts[offset, text] in held]) for offset, types in points]


def hints(source: Source, options: Options) -> list[tuple[Position, str]]:
    with pipeline.room_to_work(options):
        try:
            points = _proved(source, options, inference.news(inference.infer(source, options)[1]))
        except Exhausted:
            return []
    labels = [(Position(*source.position(offset)), "; ".join(types)) for offset, types in points if types]
    return [(at, label if len(label) <= _LONGEST_HINT else f"{label[:_LONGEST_HINT]}…") for at, label in labels]


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"… {len(lines) - _MOST_LINES:,} more"]


def _verdict(source: Source, options: Options, offset: int) -> tuple[Span, list[Section]] | None:
    for claim, finding in pipeline.checked(source, options).findings.items():
        if source.line(claim.span.start).start <= offset <= claim.span.end <= len(source.data):
            run = ", ".join(f"{name} = {value}" for name, value in finding.witness.items())
            title = f"This claim is {finding.verdict}"
            if run:
                title += f", by the run with `{run}`"
            return claim.span, [(title, [line.strip() for line in source.text(claim.span).splitlines()])]
    return None


def _arrows(subject: Subject, definition: ops.Definition) -> Section:
    found = arrow_type(subject, definition)
    lines = [*found.arrows, *found.cut] or ["no Pauli arrow is known"]
    return f"The type of `{definition.function.name}`", _shortened(lines)


def _type_after(source: Source, options: Options, ends: list[int]) -> list[Section]:
    """Give the type at the first of `ends` that has one. Inference skips a stretch of gates, so a comment cuts it."""
    for end in ends:
        cut = rewriting.edited(source, [Edit(Span(end, end), "\n//@ reveal\n")])
        if points := inference.infer(cut, options, in_detail_at=end)[1]:
            types = _proved(source, options, [Point(end, points[0].types[: _MOST_LINES + 1])])[0].types
            where = "this statement" if end == ends[0] else f"line {source.line_number(end)}"
            if not types:
                return []
            lines = types[:_MOST_LINES]
            if len(points[0].types) > _MOST_LINES:
                lines.append("…")
            return [(f"The type after {where}", lines)]
    return []


def _about_statement(subject: Subject, script: Script, piece: int, offset: int) -> list[Section]:
    source = script.source
    around: list[Compound] = [n for n in rewriting.compounds(nest(script)[0]) if n.header <= piece <= n.last]
    sites = {script.span(node.header).start for node in around if node.kind == Kind.DEFINITION}
    name = next((w[0].decode() for w in _NAME.finditer(source.data, *script.span(piece)) if w.end() > offset), "")
    definitions = [d for d in subject.program.definitions if d.function.wires]
    shown = [d for d in definitions if d.function.name == name] or [d for d in definitions if d.function.site in sites]
    sections = [_arrows(subject, definition) for definition in shown[:1]]
    if sites:
        return sections
    # A header or a brace stands for its whole statement; so does a body that cannot be followed by a comment.
    lasts = [node.last for node in reversed(around)]
    if script.kind(piece) == Kind.SIMPLE:
        lasts.insert(0, piece)
    ends = list(dict.fromkeys(script.span(last).end for last in lasts))
    return sections + _type_after(source, subject.options, ends[:2])


def hover(source: Source, options: Options, offset: int) -> Hover | None:
    with pipeline.room_to_work(options):
        subject = pipeline.lowered(source, options, Diagnostics(), Mode())
        script = scripts_of(subject.program.text)[0]
        if not script.count:
            return None
        piece = script.index_at(offset)
        span = script.span(piece)
        if not span.start <= offset <= span.end:
            return None
        if script.kind(piece) == Kind.COMMENT:
            span, sections = _verdict(source, options, offset) or (span, [])
        else:
            try:
                sections = _about_statement(subject, script, piece, offset)
            except Fatal:
                return None  # the diagnostics say why
            except Exhausted:
                return None
        return Hover(Locator(subject.sources).place(span)[1], sections) if sections else None
