"""Diagnostics for people, in the manner of rustc. Text from the source is never markup, and never a terminal escape."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, TextIO

from qtc.backends.report.model import Diagnostic, FileReport, Range

if TYPE_CHECKING:
    from rich.text import Text

Line = list[tuple[str, str]]  # text and style

_COLOURS = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}
_FRAME = "bold blue"
_WIDEST = 120  # characters of a source line; a longer one is shown only around its mark
_TAB = "    "


def visible(text: str) -> str:
    """Write control characters, and those that reorder text, as escapes."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else c.encode("unicode_escape").decode() for c in text
    )


def printable(text: str) -> str:
    """Do as `visible` does, and make tabs and other spaces plain ones, so that carets line up."""
    if text.isprintable():
        return text
    spaced = (" " if unicodedata.category(c) == "Zs" else c for c in text.replace("\t", _TAB))
    return visible("".join(spaced))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


class _Mark(NamedTuple):
    """A row of carets or dashes under a piece of source."""

    path: str
    place: Range
    symbol: str
    message: str
    style: str


def _window_start(text: str, mark: _Mark) -> int:
    return max(0, min(mark.place.start.column - 1 - _WIDEST // 4, len(text) - _WIDEST))


def _excerpt(text: str, marks: list[_Mark], gutter: int) -> Iterator[Line]:
    """Show one source line, with a row for each of the marks, which all start on it."""
    first = marks[0].place.start
    start = _window_start(text, marks[0])
    shown = text[start : start + _WIDEST]
    lead = "…" if start else ""
    tail = "…" if len(text) > start + _WIDEST else ""

    def within_shown(column: int) -> int:
        return min(max(column - start, 0), len(shown))

    yield [(f"{first.line:>{gutter}} | ", _FRAME), ((lead + printable(shown) + tail).rstrip(), "")]
    for mark in sorted(marks, key=lambda mark: mark.place.start):
        end = mark.place.end
        left = within_shown(mark.place.start.column - 1)
        right = within_shown(end.column - 1 if end.line == first.line else len(text.rstrip()))
        carets = mark.symbol * max(_width(printable(shown[left:right])), 1)
        indent = " " * _width(lead + printable(shown[:left]))
        yield [(f"{'':>{gutter}} | ", _FRAME), (f"{indent}{carets} {printable(mark.message)}".rstrip(), mark.style)]


def _windows(text: str, marks: list[_Mark]) -> Iterator[list[_Mark]]:
    """Group the marks of one line, which is shown again for those that lie too far from the first."""
    while marks:
        start = _window_start(text, marks[0])
        near = [mark for mark in marks[1:] if start < mark.place.start.column <= start + _WIDEST + 1]
        yield [marks[0], *near]
        marks = [mark for mark in marks[1:] if mark not in near]


def _excerpts(file: FileReport, marks: list[_Mark], gutter: int) -> Iterator[Line]:
    """Show the lines of one source file that the marks start on, with dots where lines are left out."""
    previous = None
    for number in sorted({mark.place.start.line for mark in marks}):
        text = file._lines.get((marks[0].path, number), "")
        if not text.strip():
            continue
        if previous is None:
            yield [(f"{'':>{gutter}} |", _FRAME)]
        elif previous != number - 1:
            yield [("...", _FRAME)]
        for near in _windows(text, [mark for mark in marks if mark.place.start.line == number]):
            yield from _excerpt(text, near, gutter)
        previous = number


def _remarks(found: Diagnostic, pad: str) -> Iterator[Line]:
    remarks = [("note", note) for note in found.notes]
    if found.help:
        remarks.append(("help", found.help))
    remarks += [("help", fix._description) for fix in found.fixes]
    if remarks:
        yield [(f"{pad} |", _FRAME)]
    for kind, text in remarks:
        yield [(f"{pad} = ", _FRAME), (f"{kind}: ", "bold"), (printable(text), "")]


def diagnostic(file: FileReport, found: Diagnostic) -> Iterator[Line]:
    colour = _COLOURS[found.severity]
    marks = [_Mark(found.path, found.range, "^", found.caption, colour)]
    marks += [_Mark(label.path, label.range, "-", label.message, _FRAME) for label in found.labels]
    gutter = len(str(max(mark.place.end.line for mark in marks)))
    pad = " " * gutter
    yield [(f"{found.severity}[{found.code}]", colour), (f": {printable(found.message)}", "bold")]
    for path in dict.fromkeys(mark.path for mark in marks):
        own = [mark for mark in marks if mark.path == path]
        start = own[0].place.start
        arrow = "-->" if path == found.path else ":::"
        yield [(f"{pad}{arrow} ", _FRAME), (f"{printable(path)}:{start.line}:{start.column}", "")]
        yield from _excerpts(file, own, gutter)
    yield from _remarks(found, pad)
    yield [("", "")]


def _distances(file: FileReport) -> list[Line]:
    return [
        [(f"{printable(claim.path)}:{claim.line}: ", "bold"), (str(claim.distance), "")]
        for claim in file.claims
        if claim.distance
    ]


def diagnostics(file: FileReport) -> list[Line]:
    return [line for found in file._unrepeated for line in diagnostic(file, found)] + _distances(file)


def _one_line(found: Diagnostic) -> Line:
    parts = [found.message]
    if not found.message.startswith(found.caption):
        parts.append(found.caption)
    # There is room only for help that names a flag to try.
    if " --" in found.help:
        parts.append(found.help)
    return [
        (f"{printable(found.path)}:{found.range.start.line}:{found.range.start.column}: ", "bold"),
        (f"{found.severity}[{found.code}]", _COLOURS[found.severity]),
        (f": {printable(': '.join(parts))}", ""),
    ]


def short(file: FileReport) -> list[Line]:
    return [_one_line(found) for found in file._unrepeated] + _distances(file)


def summary(text: str, *, ok: bool) -> list[Line]:
    return [[(text, "bold green" if ok else "bold red")]]


def plain(lines: list[Line]) -> str:
    return "".join("".join(text for text, _ in line) + "\n" for line in lines)


def styled(lines: list[Line]) -> Text:
    from rich.text import Text

    return Text("\n", no_wrap=True, overflow="ignore").join(Text.assemble(*line) for line in lines)


def wants_colour(stream: TextIO) -> bool:
    if os.environ.get("NO_COLOR"):
        return False
    return bool(os.environ.get("FORCE_COLOR")) or (stream.isatty() and os.environ.get("TERM") != "dumb")


def write(lines: list[Line], stream: TextIO) -> None:
    if lines and wants_colour(stream):
        from rich.console import Console

        Console(file=stream, force_terminal=True, soft_wrap=True).print(styled(lines))
    else:
        stream.write(plain(lines))
    stream.flush()
