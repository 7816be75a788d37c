"""What a check found, with places as lines and columns. The JSON report and every other format derive from these."""

from __future__ import annotations

import io
import json
import os
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from qtc.backends.report import terminal
from qtc.base import diagnostics as raw
from qtc.base.diagnostics import Severity, Verdict, counted
from qtc.base.source import SourceMap, Span

FORMAT_VERSION = 1


@dataclass(frozen=True, order=True)
class Position:
    """Both count from 1, and the column counts characters."""

    line: int
    column: int


@dataclass(frozen=True)
class Range:
    start: Position
    end: Position  # exclusive

    def to_dict(self) -> dict[str, Any]:
        return {"start": dict(vars(self.start)), "end": dict(vars(self.end))}


@dataclass(frozen=True)
class Label:
    path: str
    range: Range
    message: str


@dataclass(frozen=True)
class Edit:
    range: Range
    text: str


@dataclass(frozen=True)
class Fix:
    message: str
    edits: tuple[Edit, ...]


@dataclass(frozen=True)
class Diagnostic:
    """`path` differs from that of its file where it points into an included one."""

    code: str
    severity: Severity
    message: str
    path: str
    range: Range
    caption: str = ""
    labels: tuple[Label, ...] = ()
    notes: tuple[str, ...] = ()
    help: str = ""
    fixes: tuple[Fix, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "range": self.range.to_dict(),
            "labels": [vars(label) | {"range": label.range.to_dict()} for label in self.labels],
            "notes": list(self.notes),
            "fixes": [
                {"message": fix.message, "edits": [{"range": e.range.to_dict(), "text": e.text} for e in fix.edits]}
                for fix in self.fixes
            ],
        }


@dataclass(frozen=True)
class Claim:
    path: str
    line: int
    text: str
    verdict: Verdict
    witness: dict[str, int | float] | None = None  # of a refuted claim

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class FileReport:
    path: str
    claims: tuple[Claim, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    # The source lines that diagnostics point at, by path and number.
    _lines: dict[tuple[str, int], str] = field(default_factory=dict, repr=False, compare=False)
    # The positions of the diagnostics that an earlier file of the same command has too. Only the JSON repeats them.
    _repeats: frozenset[int] = field(default=frozenset(), repr=False, compare=False)

    @property
    def _unrepeated(self) -> list[Diagnostic]:
        return [found for position, found in enumerate(self.diagnostics) if position not in self._repeats]

    def to_dict(self) -> dict[str, Any]:
        claims, diagnostics = [c.to_dict() for c in self.claims], [d.to_dict() for d in self.diagnostics]
        return {"path": self.path, "claims": claims, "diagnostics": diagnostics}


class Repeats:
    """Finds the diagnostics that several files of one command have, because they include the same file."""

    def __init__(self) -> None:
        self._seen: set[object] = set()

    def marked(self, file: FileReport) -> FileReport:
        real = {path: os.path.realpath(path) for path in {found.path for found in file.diagnostics}}
        # Labels and notes differ with the chain of includes. A fix edits the including file, so each is news.
        keys = [
            (real[d.path], d.range, d.code, d.severity, d.message, d.caption, file.path if d.fixes else None)
            for d in file.diagnostics
        ]
        repeats = frozenset(position for position, key in enumerate(keys) if key in self._seen)
        self._seen.update(keys)
        return replace(file, _repeats=repeats)


@dataclass(frozen=True, repr=False)
class Report:
    files: tuple[FileReport, ...]

    @property
    def claims(self) -> list[Claim]:
        return [claim for file in self.files for claim in file.claims]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [diagnostic for file in self.files for diagnostic in file._unrepeated]

    @property
    def ok(self) -> bool:
        """Whether there is no error."""
        return all(diagnostic.severity != "error" for diagnostic in self.diagnostics)

    @property
    def summary(self) -> str:
        verdicts, severities = (
            Counter[str](c.verdict for c in self.claims),
            Counter(d.severity for d in self.diagnostics),
        )
        where = f" in {counted(len(self.files), 'file')}" if len(self.files) != 1 else ""
        # A claim that an error kept from being checked has no diagnostic of its own.
        codes = Counter(found.code for file in self.files for found in file.diagnostics)
        undecided = min(codes[raw.Code.UNKNOWN], verdicts["unknown"])
        if any(d.severity == "error" and not d.code.startswith("Q03") for d in self.diagnostics):
            verdicts["not checked"], verdicts["unknown"] = verdicts["unknown"] - undecided, undecided
        claims = [f"{counted(verdicts['proved'], 'claim')} proved{where}"]
        claims += [
            f"{verdicts[verdict]:,} {verdict}"
            for verdict in ("refuted", "unknown", "unreachable", "not checked")
            if verdicts[verdict]
        ]
        problems = ", ".join(counted(severities[kind], kind) for kind in ("error", "warning") if severities[kind])
        if not self.claims:
            claims = [f"no claims to check{where}"] if self.ok else []
        hint = "`qtc --emit qasm` adds the inferred types as comments" if self.ok and not self.claims else ""
        return "; ".join(filter(None, [", ".join(claims), problems, hint]))

    def to_dict(self) -> dict[str, Any]:
        return {"version": FORMAT_VERSION, "files": [file.to_dict() for file in self.files]}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1)

    def __bool__(self) -> bool:
        # So that `assert qtc.check(...)` cannot pass by mistake.
        return self.ok

    def __str__(self) -> str:
        return terminal.plain(terminal.everything(self)).rstrip("\n")

    __repr__ = __str__

    def __rich__(self) -> object:
        return terminal.styled(terminal.everything(self))

    def _repr_html_(self) -> str:
        from rich.console import Console

        console = Console(file=io.StringIO(), record=True, soft_wrap=True, force_jupyter=False)
        console.print(self)
        return console.export_html(inline_styles=True, code_format="<pre>{code}</pre>")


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

    def diagnostic(self, found: raw.Diagnostic) -> Diagnostic:
        labels = tuple(Label(*self.place(label.span), label.message) for label in found.labels)
        fixes = tuple(
            Fix(fix.message, tuple(Edit(self.place(e.span)[1], e.text) for e in fix.edits)) for fix in found.fixes
        )
        path, range_ = self.place(found.span)
        notes, source = found.notes, self.sources.at(found.span.start)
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
