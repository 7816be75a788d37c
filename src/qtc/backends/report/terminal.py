"""Diagnostics for people, in the manner of rustc. Text from the source is never markup, and never a terminal escape."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.text import Text

    from qtc.backends.report.model import Diagnostic, FileReport, Range, Report

Line = list[tuple[str, str]]  # text and style

_COLOURS = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}
_FRAME = "bold blue"
_WIDEST = 120  # characters of a source line; a longer one is shown only around its mark
_TAB = "    "


def visible(text: str) -> str:
    """With control characters, and those that reorder text, written as escapes."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else c.encode("unicode_escape").decode() for c in text
    )


def printable(text: str) -> str:
    """As `visible`, and with plain spaces for tabs and other spaces, so that carets line up."""
    if text.isprintable():
        return text
    spaced = (" " if unicodedata.category(c) == "Zs" else c for c in text.replace("\t", _TAB))
    return visible("".join(spaced))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _excerpt(text: str, marks: list[tuple[Range, str, str, str]], number: int, gutter: int) -> Iterator[Line]:
    """One source line, with a row of carets for each mark on it."""
    first = marks[0][0].start.column - 1 if marks[0][0].start.line == number else 0
    start = max(0, min(first - _WIDEST // 4, len(text) - _WIDEST))
    lead, shown = "…" * bool(start), text[start : start + _WIDEST]
    tail = "…" * (len(text) > start + _WIDEST)
    yield [(f"{number:>{gutter}} | ", _FRAME), ((lead + printable(shown) + tail).rstrip(), "")]
    for place, mark, message, style in sorted(marks, key=lambda mark: mark[0].start):
        left = place.start.column - 1 if place.start.line == number else len(text) - len(text.lstrip())
        right = place.end.column - 1 if place.end.line == number else len(text.rstrip())
        left, right = (min(max(column - start, 0), len(shown)) for column in (left, right))
        carets = mark * max(_width(printable(shown[left:right])), 1)
        indent = " " * _width(lead + printable(shown[:left]))
        yield [(f"{'':>{gutter}} | ", _FRAME), (f"{indent}{carets} {printable(message)}".rstrip(), style)]


def _diagnostic(file: FileReport, found: Diagnostic) -> Iterator[Line]:
    colour = _COLOURS[found.severity]
    marks = [(found.path, found.range, "^", found.caption, colour)]
    marks += [(label.path, label.range, "-", label.message, _FRAME) for label in found.labels]
    gutter = len(str(max(place.end.line for _, place, *_ in marks)))
    pad = " " * gutter
    yield [(f"{found.severity}[{found.code}]", colour), (f": {printable(found.message)}", "bold")]
    for path in dict.fromkeys(path for path, *_ in marks):
        own = [mark[1:] for mark in marks if mark[0] == path]
        start = own[0][0].start
        yield [
            (f"{pad}{'-->' if path == found.path else ':::'} ", _FRAME),
            (f"{printable(path)}:{start.line}:{start.column}", ""),
        ]
        previous = None
        for number in sorted({place.start.line for place, *_ in own}):
            text = file._lines.get((path, number), "")
            if text.strip():
                yield [(f"{pad} |" if previous is None else "...", _FRAME)] if previous != number - 1 else []
                yield from _excerpt(text, [mark for mark in own if mark[0].start.line == number], number, gutter)
                previous = number
    remarks = [("note", note) for note in found.notes] + [("help", found.help)] * bool(found.help)
    remarks += [("help", fix.message) for fix in found.fixes]
    yield [(f"{pad} |", _FRAME)] if remarks else []
    for kind, text in remarks:
        yield [(f"{pad} = ", _FRAME), (f"{kind}: ", "bold"), (printable(text), "")]
    yield [("", "")]


def diagnostics(file: FileReport) -> list[Line]:
    return [line for found in file._unrepeated for line in _diagnostic(file, found) if line]


def short(file: FileReport) -> list[Line]:
    lines = []
    for found in file._unrepeated:
        where = f"{printable(found.path)}:{found.range.start.line}:{found.range.start.column}: "
        caption = "" if found.message.startswith(found.caption) else found.caption
        message = ": ".join(filter(None, [found.message, caption, found.help * (" --" in found.help)]))
        lines.append(
            [
                (where, "bold"),
                (f"{found.severity}[{found.code}]", _COLOURS[found.severity]),
                (f": {printable(message)}", ""),
            ]
        )
    return lines


def summary(report: Report) -> list[Line]:
    return [[(report.summary, "bold green" if report.ok else "bold red")]]


def everything(report: Report) -> list[Line]:
    return [*(line for file in report.files for line in diagnostics(file)), *summary(report)]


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
