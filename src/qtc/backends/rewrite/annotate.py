"""`--emit qasm`: the source as it is, with the inferred types as comments that check again."""

import re
from collections.abc import Iterator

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
_ABOVE, _BELOW = -1, 1


def stripped(source: Source) -> Source:
    """Remove the comments that an earlier run inferred."""
    data = _INFERRED_LINES.sub(b"", source.data) if b"inferred" in source.data else source.data
    return Source(source.path, data, source.encoding)


def _stated_near(subject: Subject, offset: int, step: int) -> set[str]:
    """Collect the user's own type comments next to a statement, without their spaces."""
    script = scripts_of(subject.program.text)[0]
    texts = set()
    index = script.index_at(offset) + step
    while 0 <= index < script.count and script.kind(index) == Kind.COMMENT:
        claim, _, _ = script.source.text(script.span(index)).removeprefix("//@").partition("//")
        texts.add(_unspaced(claim))
        index += step
    return texts


def _unspaced(text: str) -> str:
    return "".join(text.split())


def _signatures(source: Source, subject: Subject) -> Iterator[Edit]:
    """Write the arrows of each definition of this file above it."""
    for definition in subject.program.definitions:
        site = definition.function.site
        # A signature would also be a new way into the claims of the body.
        if site >= len(source.data) or not source.starts_line(site) or definition.function.has_claims:
            continue
        found = arrows.arrow_type(subject, definition)
        stated = _stated_near(subject, site, _ABOVE)
        lines = [f"//@ {arrow}" for arrow in found.arrows if _unspaced(arrow) not in stated]
        lines += [f"// {text}" for text in found.cut]
        at = source.line(site).start
        for line in lines[:_MOST_ARROWS]:
            yield Edit(Span(at, at), f"{source.indentation(site)}{line}{_TAG}{source.line_end}")


def _claims(source: Source, subject: Subject, points: list[inference.Point]) -> Iterator[Edit]:
    """Write the types at each point below its line, or below a type comment that starts on that line."""
    own_comments = [comment.span for comment in subject.program.comments if comment.span.end <= len(source.data)]
    by_line = {source.line(span.start).start: span for span in own_comments}
    for offset, types in inference.news(points):
        trailing = by_line.get(source.line(offset).start)
        at = source.line(trailing.end if trailing else offset).end
        stated = _stated_near(subject, offset - 1, _BELOW)
        indent = _indentation(subject, offset)
        for text in types:
            if _unspaced(text) not in stated:
                yield Edit(Span(at, at), f"{source.line_end}{indent}//@ {text}{_TAG}")


def _indentation(subject: Subject, offset: int) -> str:
    """Give the indentation of the statement, or of the header above it if it is a body without braces."""
    script = scripts_of(subject.program.text)[0]
    index = script.index_at(offset - 1)
    while (
        script.kind(index) != Kind.CLOSE
        and index
        and script.kind(index - 1) in (Kind.IF, Kind.ELSE, Kind.FOR, Kind.WHILE)
    ):
        index -= 1
    return script.source.indentation(script.span(index).start)


def proved_insertions(source: Source, edits: list[Edit], options: Options) -> list[Edit]:
    """Keep those of the sorted insertions that hold: each is a line with a claim that is proved, or with no claim.

    In a loop or a branch, a type may hold at one visit and not at another.
    """
    while edits:
        result = rewriting.edited(source, edits)
        findings = pipeline.checked(result, options, only_verdicts=True).findings
        proved_lines = {
            result.line(claim.span.start).start for claim, finding in findings.items() if finding.verdict == "proved"
        }
        kept = []
        inserted = 0  # bytes, before this edit
        for edit in edits:
            line_break = len(edit.text) - len(edit.text.lstrip("\r\n"))
            if edit.span.start + inserted + line_break in proved_lines or "//@" not in edit.text:
                kept.append(edit)
            inserted += len(edit.text.encode())
        if len(kept) == len(edits):
            break
        edits = kept
    return edits


def annotated(source: Source, options: Options) -> Source:
    """Give the source with its inferred comments written anew."""
    bare = stripped(source)
    subject, points = inference.infer_briefly(bare, options)
    edits = sorted([*_signatures(bare, subject), *_claims(bare, subject, points)], key=lambda edit: edit.span)
    if source.encoding.codec != "utf-8" and not source.encoding.mark:
        edits = [edit._replace(text=re.sub(r"√(\d+)", r"sqrt(\1)", edit.text)) for edit in edits]
    edits = proved_insertions(bare, edits, options)
    return rewriting.edited(bare, edits) if edits else bare
