"""From qtc's reports and positions to those of the Language Server Protocol."""

import os
import re
from bisect import bisect_right
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types

from qtc.backends.report.model import Diagnostic, Fix, Position, Range
from qtc.backends.report.terminal import printable
from qtc.lsp.diagnose import Diagnosis

_AFTER_LINE_END = re.compile(r"(?<=\n)|(?<=\r)(?!\n)")
_BYTE_ORDER_MARK = "\ufeff"
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}  # and bytes in a unit
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


class Text:
    """A text as the editor holds it. qtc counts characters, after any byte-order mark; the editor counts code units."""

    def __init__(self, text: str, encoding: str | None) -> None:
        self.encoding = encoding or "utf-16"
        self._codec, self._unit = _CODECS[self.encoding]
        self._text = text.removeprefix(_BYTE_ORDER_MARK)
        self._mark = self._units(_BYTE_ORDER_MARK) if text.startswith(_BYTE_ORDER_MARK) else 0
        # Half a surrogate pair becomes one `?`, so the columns stay as they are.
        self.data = self._text.encode(errors="replace")

    @cached_property
    def _lines(self) -> list[str]:
        return _AFTER_LINE_END.split(self._text)

    @cached_property
    def _line_starts(self) -> list[int]:
        return list(accumulate(map(len, self._lines[:-1]), initial=0))

    def _units(self, text: str) -> int:
        return len(text.encode(self._codec, "surrogatepass")) // self._unit

    def _hidden_units(self, line: int) -> int:
        """The editor counts a byte-order mark as part of the first line."""
        return self._mark if line == 0 else 0

    def position(self, at: Position) -> types.Position:
        line = min(at.line, len(self._lines)) - 1
        text = self._lines[line]
        units = min(at.column - 1, len(text)) if text.isascii() else self._units(text[: at.column - 1])
        return types.Position(line, units + self._hidden_units(line))

    def range(self, place: Range) -> types.Range:
        return types.Range(self.position(place.start), self.position(place.end))

    def between(self, start: int, end: int) -> types.Range:
        """The offsets count characters."""
        return types.Range(self._position_of(start), self._position_of(end))

    def _position_of(self, offset: int) -> types.Position:
        line = bisect_right(self._line_starts, offset)
        return self.position(Position(line, offset - self._line_starts[line - 1] + 1))

    def character_offset(self, at: types.Position) -> int:
        return len(self.data[: self.offset(at)].decode())

    def offset(self, at: types.Position) -> int:
        """Find the offset into `data`. A position past the end of a line means its end."""
        line = "".join(self._lines[at.line : at.line + 1]).rstrip("\r\n")
        units = max(at.character - self._hidden_units(at.line), 0)
        before = line.encode(self._codec, "replace")[: units * self._unit].decode(self._codec, "ignore")
        return len("".join([*self._lines[: at.line], before]).encode(errors="replace"))


class QuickFix(NamedTuple):
    diagnostic: types.Diagnostic
    title: str
    uri: str  # of the file that it edits
    edits: list[types.TextEdit]


class Translator:
    def __init__(self, uri: str, text: Text, diagnosis: Diagnosis) -> None:
        self._diagnosis = diagnosis
        self._text = text
        self._files = {
            path: (Path(os.path.abspath(path)).as_uri(), Text(included, text.encoding))
            for path, included in diagnosis.texts.items()
        } | {diagnosis.report.path: (uri, text)}

    def diagnostics(self) -> list[types.Diagnostic]:
        return [self._diagnostic(found) for found in self._diagnosis.report.diagnostics]

    def fixes(self) -> list[QuickFix]:
        return [self._fix(found, fix) for found in self._diagnosis.report.diagnostics for fix in found.fixes]

    def _fix(self, found: Diagnostic, fix: Fix) -> QuickFix:
        uri, text = self._files[fix.path or self._diagnosis.report.path]
        title = fix.message[:1].upper() + fix.message[1:]
        if fix.path:
            title = f"In {os.path.basename(fix.path)}: {fix.message}"
        edits = [types.TextEdit(text.range(edit.range), edit.text) for edit in fix.edits]
        return QuickFix(self._diagnostic(found), printable(title), uri, edits)

    def _related(self, path: str, place: Range, message: str) -> types.DiagnosticRelatedInformation:
        uri, text = self._files[path]
        return types.DiagnosticRelatedInformation(types.Location(uri, text.range(place)), printable(message))

    def _diagnostic(self, found: Diagnostic) -> types.Diagnostic:
        """One that lies in an included file stands on the `include`, and links to its place."""
        place = found.range
        headline = ": ".join(filter(None, [found.message, found.caption]))
        related = [self._related(label.path, label.range, label.message) for label in found.labels]
        if found.path != self._diagnosis.report.path:
            related.insert(0, self._related(found.path, place, found.message))
            headline = f"in {os.path.basename(found.path)}, line {place.start.line}: {headline}"
            place = self._diagnosis.includes[found.path]
        lines = [headline, *(f"note: {note}" for note in found.notes)]
        if found.help:
            lines.append(f"help: {found.help}")
        return types.Diagnostic(
            self._text.range(place),
            "\n".join(map(printable, lines)),
            _SEVERITIES[found.severity],
            code=found.code,
            source="qtc",
            related_information=related or None,
        )
