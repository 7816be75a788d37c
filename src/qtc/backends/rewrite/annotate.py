"""`--emit qasm`: the source as it is, with the inferred types as comments that check again."""

import re

from qtc import pipeline
from qtc.backends.rewrite import inference, rewriting
from qtc.base.options import Options
from qtc.base.source import Edit, Source, Span
from qtc.frontend.script import Kind, scripts_of
from qtc.typing.config import Subject
from qtc.typing.queries import arrows

_TAG = "  // inferred"
_INFERRED = rb"[ \t]*//[^\r\n]*//[ \t]*inferred[ \t]*"
_INFERRED_LINES = re.compile(
    rb"(?:(?:\r\n|\r|\n)" + _INFERRED + rb")+(?=[\r\n]|\Z)|\A(?:" + _INFERRED + rb"(?:\r\n|\r|\n))+"
)
_MOST_ARROWS = 32


def stripped(source: Source) -> Source:
    data = _INFERRED_LINES.sub(b"", source.data) if b"inferred" in source.data else source.data
    return Source(source.path, data, source.encoding)


def _stated_near(subject: Subject, offset: int, step: int) -> set[str]:
    """The user's own type comments next to a statement, without their spaces."""
    script, texts = scripts_of(subject.program.text)[0], set()
    index = script.index_at(offset) + step
    while 0 <= index < script.count and script.kind(index) == Kind.COMMENT:
        texts.add("".join(script.source.text(script.span(index))[3:].partition("//")[0].split()))
        index += step
    return texts


def _comments(source: Source, options: Options) -> list[Edit]:
    subject, points = inference.infer(source, options)
    edits, end = [], source.line_end
    spans = {
        source.line(c.span.start).start: c.span for c in subject.program.comments if c.span.end <= len(source.data)
    }
    for definition in subject.program.definitions:
        site = definition.function.site
        # A signature would also be a new way into the claims of the body.
        if site < len(source.data) and source.starts_line(site) and not definition.function.has_claims:
            found, stated, at = (
                arrows.arrow_type(subject, definition),
                _stated_near(subject, site, -1),
                source.line(site).start,
            )
            lines = [f"//@ {arrow}" for arrow in found.arrows if "".join(arrow.split()) not in stated]
            for line in (lines + [f"// {text}" for text in found.cut])[:_MOST_ARROWS]:
                edits.append(Edit(Span(at, at), f"{source.indentation(site)}{line}{_TAG}{end}"))
    for offset, types in inference.news(points):
        trailing, stated = spans.get(source.line(offset).start), _stated_near(subject, offset - 1, 1)
        at, indent = source.line(trailing.end if trailing else offset).end, _indentation(subject, offset)
        edits += [
            Edit(Span(at, at), f"{end}{indent}//@ {text}{_TAG}")
            for text in types
            if "".join(text.split()) not in stated
        ]
    return sorted(edits, key=lambda edit: edit.span)


def _indentation(subject: Subject, offset: int) -> str:
    """That of the statement, or of the header above it if it is a body without braces."""
    script = scripts_of(subject.program.text)[0]
    index = script.index_at(offset - 1)
    while (
        script.kind(index) != Kind.CLOSE
        and index
        and script.kind(index - 1) in (Kind.IF, Kind.ELSE, Kind.FOR, Kind.WHILE)
    ):
        index -= 1
    return script.source.indentation(script.span(index).start)


def annotated(source: Source, options: Options) -> Source:
    bare = stripped(source)
    edits = _comments(bare, options)
    if source.encoding.codec not in ("utf-8",) and not source.encoding.mark:
        edits = [edit._replace(text=re.sub(r"√(\d+)", r"sqrt(\1)", edit.text)) for edit in edits]
    # In a loop or a branch a type may hold at one visit and not at another; whatever does not check is left out.
    while edits:
        result = rewriting.edited(bare, edits)
        checked = pipeline.checked(result, options)
        proved = {
            result.line(claim.span.start).start
            for claim, finding in checked.findings.items()
            if finding.verdict == "proved"
        }
        kept, shift = [], 0
        for edit in edits:
            line = edit.span.start + shift + (len(edit.text) - len(edit.text.lstrip("\r\n")))
            kept += [edit] * (line in proved or "//@" not in edit.text)
            shift += len(edit.text.encode())
        if len(kept) == len(edits):
            return result
        edits = kept
    return bare
