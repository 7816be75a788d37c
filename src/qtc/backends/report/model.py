"""Plain records of what a check found, with places as lines and columns. Every format derives from these."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from typing import Any

from qtc.base.diagnostics import Severity, Verdict
from qtc.base.distances import Distance

JsonObject = dict[str, Any]


@dataclass(frozen=True, order=True)
class Position:
    """Both count from 1, and the column counts characters."""

    line: int
    column: int


@dataclass(frozen=True)
class Range:
    start: Position
    end: Position  # exclusive

    def to_dict(self) -> JsonObject:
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
    path: str | None = None  # of the included file that it edits; None stands for the checked file

    @property
    def _description(self) -> str:
        return f"in {self.path}: {self.message}" if self.path else self.message

    def to_dict(self) -> JsonObject:
        edits = [{"range": edit.range.to_dict(), "text": edit.text} for edit in self.edits]
        fields: JsonObject = {"message": self.message, "edits": edits}
        if self.path:
            fields["path"] = self.path
        return fields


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

    def to_dict(self) -> JsonObject:
        return vars(self) | {
            "range": self.range.to_dict(),
            "labels": [vars(label) | {"range": label.range.to_dict()} for label in self.labels],
            "notes": list(self.notes),
            "fixes": [fix.to_dict() for fix in self.fixes],
        }


@dataclass(frozen=True)
class Claim:
    path: str
    line: int
    text: str
    verdict: Verdict
    witness: dict[str, int | float] | None = None  # of a refuted claim
    distance: Distance | None = None  # the fewest faults that break it

    def to_dict(self) -> JsonObject:
        fields = {name: value for name, value in vars(self).items() if value is not None}
        if self.distance:
            fields["distance"] = {"at_least": self.distance.at_least, "at_most": self.distance.at_most}
        return fields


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

    def to_dict(self) -> JsonObject:
        claims = [claim.to_dict() for claim in self.claims]
        diagnostics = [found.to_dict() for found in self.diagnostics]
        return {"path": self.path, "claims": claims, "diagnostics": diagnostics}


class Repeats:
    """Finds the diagnostics that several files of one command have, because they include the same file."""

    def __init__(self) -> None:
        self._seen: set[object] = set()

    def marked(self, file: FileReport) -> FileReport:
        real = {path: os.path.realpath(path) for path in {found.path for found in file.diagnostics}}

        def edited(found: Diagnostic) -> tuple[str, ...]:
            return tuple(os.path.realpath(fix.path or file.path) for fix in found.fixes)

        # Labels and notes differ with the chain of includes. A fix to another file is news.
        keys = [(real[d.path], d.range, d.code, d.severity, d.message, d.caption, edited(d)) for d in file.diagnostics]
        repeats = frozenset(position for position, key in enumerate(keys) if key in self._seen)
        self._seen.update(keys)
        return replace(file, _repeats=repeats)
