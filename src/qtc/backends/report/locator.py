"""From the offsets that the stages use to the lines and columns of a report."""

from qtc.backends.report.model import Diagnostic, Edit, Fix, Label, Position, Range
from qtc.base import diagnostics
from qtc.base.source import SourceMap, Span


class Locator:
    """Turns offsets into lines and columns, and keeps the lines that it has seen."""

    def __init__(self, sources: SourceMap) -> None:
        self.sources = sources
        self.lines: dict[tuple[str, int], str] = {}

    def place(self, span: Span) -> tuple[str, Range]:
        source = self.sources.at(span.start)
        start, end = (Position(*source.position(offset)) for offset in span)
        for position, offset in ((start, span.start), (end, span.end)):
            if (source.path, position.line) not in self.lines:
                self.lines[source.path, position.line] = source.text(source.line(offset))
        return source.path, Range(start, end)

    def _fix(self, fix: diagnostics.Fix) -> Fix:
        """All the edits of a fix lie in one file."""
        source = self.sources.at(fix.edits[0].span.start)
        edits = tuple(Edit(self.place(edit.span)[1], edit.text) for edit in fix.edits)
        return Fix(fix.message, edits, None if source is self.sources.sources[0] else source.path)

    def diagnostic(self, found: diagnostics.Diagnostic) -> Diagnostic:
        labels = tuple(Label(*self.place(label.span), label.message) for label in found.labels)
        fixes = tuple(map(self._fix, found.fixes))
        path, range_ = self.place(found.span)
        notes = found.notes
        source = self.sources.at(found.span.start)
        if source.encoding.is_guess and not source.text(found.span).isascii():
            notes += ("this file is not UTF-8, so it was read as Windows-1252; if it is neither, save it as UTF-8",)
        return Diagnostic(
            found.code.value,
            found.severity,
            found.message,
            path,
            range_,
            found.caption,
            labels,
            notes,
            found.help,
            fixes,
        )
