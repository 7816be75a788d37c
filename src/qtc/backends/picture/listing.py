"""The source of a program as HTML, in which each statement that is drawn can be pointed at."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from qtc.backends.picture.svg import MARKS, text
from qtc.backends.report.model import FileReport
from qtc.base.source import Source, Span

_WHOLE_UP_TO = 600  # lines; of a longer file, only the lines around what is drawn are listed
_CONTEXT = 2  # lines
_LONGEST_LINE = 2_000  # bytes
_PARTS = re.compile(
    r"(?P<annotation>//@.*)|(?P<comment>//.*)"
    r"|(?P<keyword>\b(?:OPENQASM|include|qubit|qreg|bit|creg|int|uint|float|angle|bool|const|input|output|let|gate|def"
    r"|extern|return|if|else|for|in|while|switch|case|default|break|continue|end|measure|reset|barrier|box)\b)"
)


def _coloured(code: str) -> str:
    parts, done = [], 0
    for found in _PARTS.finditer(code):
        parts += [text(code[done : found.start()]), f'<span class="{found.lastgroup}">{text(found[0])}</span>']
        done = found.end()
    return "".join([*parts, text(code[done:])])


def _line(source: Source, line: Span, statements: Sequence[Span]) -> str:
    """`statements` are those that start on this line, in order."""
    end = min(line.end, line.start + _LONGEST_LINE)
    starts = [statement.start for statement in statements if statement.start < end]
    parts = [_coloured(source.text(Span(line.start, starts[0] if starts else end)))]
    for statement, (start, following) in zip(statements, pairwise([*starts, end]), strict=False):
        stop = min(statement.end, following)
        code = source.text(Span(start, stop))
        if "//@" in source.text(Span(line.start, start)):
            parts.append(f'<span class="annotation" data-site="{start}" tabindex="0">{text(code)}</span>')
        else:
            parts.append(f'<span data-site="{start}" tabindex="0">{_coloured(code)}</span>')
        parts.append(_coloured(source.text(Span(stop, following))))
    return "".join(parts) + ("…" if end < line.end else "")


def _marks(source: Source, report: FileReport) -> dict[int, str]:
    """Give the class of each line that has a claim or a diagnostic."""
    marks: dict[int, str] = {}
    for found in report.diagnostics:
        marks |= {label.range.start.line: "cited" for label in found.labels if label.path == source.path}
    for found in report.diagnostics:
        if found.path == source.path and found.severity != "note":
            marks[found.range.start.line] = "refuted" if found.severity == "error" else "unknown"
    return marks | {claim.line: claim.verdict for claim in report.claims if claim.path == source.path}


def _rows(source: Source, statements: Sequence[Span], marks: Mapping[int, str]) -> Iterator[str]:
    by_line: dict[int, list[Span]] = {}
    for statement in statements:
        by_line.setdefault(source.line_number(statement.start), []).append(statement)
    lines = source.data.splitlines(keepends=True)
    anchors = [*by_line, *[line for line, mark in marks.items() if mark != "proved"][:_WHOLE_UP_TO]] or [1]
    wanted = {line + offset for line in anchors for offset in range(-_CONTEXT, _CONTEXT + 1)}
    start, left_out = source.base, 0
    for number, content in enumerate(lines, 1):
        if len(lines) <= _WHOLE_UP_TO or number in wanted:
            if left_out:
                yield f'<div class="line elided">{left_out:,} more</div>'
            mark, left_out = marks.get(number, ""), 0
            code = _line(source, Span(start, start + len(content.rstrip(b"\r\n"))), by_line.get(number, ()))
            # The number and the mark are drawn by the style sheet, so that copying gives the source alone.
            yield f'<div class="line {mark}" data-number="{number}" data-mark="{MARKS.get(mark, "")}">{code}\n</div>'
        else:
            left_out += 1
        start += len(content)
    if left_out:
        yield f'<div class="line elided">{left_out:,} more</div>'


def listing(source: Source, statements: Sequence[Span], report: FileReport) -> str:
    own = sorted(span for span in statements if 0 <= span.start - source.base < len(source.data))
    rows = "".join(_rows(source, own, _marks(source, report)))
    return f'<h2>{text(source.path)}</h2>\n<div class="code">{rows}</div>'
