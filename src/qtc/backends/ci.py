"""Reports for continuous integration: SARIF 2.1.0, and the workflow commands of GitHub Actions."""

import json
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from qtc.backends import explanations
from qtc.backends.report import Diagnostic, Range, Report
from qtc.version import VERSION


def _details(found: Diagnostic) -> str:
    parts = [found.message, found.caption, *found.notes, found.help, *(fix.message for fix in found.fixes)]
    return "\n".join(filter(None, parts))


def _artifact(path: str) -> dict[str, str]:
    return {"uri": Path(path).as_uri() if os.path.isabs(path) else quote(os.fsencode(Path(path).as_posix()))}


def _region(place: Range) -> dict[str, int]:
    return {
        "startLine": place.start.line,
        "startColumn": place.start.column,
        "endLine": place.end.line,
        "endColumn": place.end.column,
    }


def _location(path: str, place: Range) -> dict[str, Any]:
    return {"physicalLocation": {"artifactLocation": _artifact(path), "region": _region(place)}}


def _result(found: Diagnostic, path: str, rules: list[str]) -> dict[str, Any]:
    return {
        "ruleId": found.code,
        "ruleIndex": rules.index(found.code),
        "level": found.severity,
        "message": {"text": _details(found)},
        "locations": [_location(found.path, found.range)],
        "relatedLocations": [
            _location(label.path, label.range) | {"id": number, "message": {"text": label.message}}
            for number, label in enumerate(found.labels)
        ],
        "fixes": [
            {
                "description": {"text": fix.message},
                "artifactChanges": [
                    {
                        "artifactLocation": _artifact(path),
                        "replacements": [
                            {"deletedRegion": _region(e.range), "insertedContent": {"text": e.text}} for e in fix.edits
                        ],
                    }
                ],
            }
            for fix in found.fixes
        ],
    }


def sarif(report: Report) -> str:
    codes = sorted({found.code for found in report.diagnostics})
    rules = [{"id": code, "shortDescription": {"text": explanations.title(code)}} for code in codes]
    run = {
        "tool": {"driver": {"name": "qtc", "version": VERSION, "rules": rules}},
        "columnKind": "unicodeCodePoints",
        "results": [_result(found, file.path, codes) for file in report.files for found in file.diagnostics],
    }
    return (
        json.dumps(
            {"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]}, indent=1
        )
        + "\n"
    )


def _escaped(text: str, also: str = "") -> str:
    for character in "%\r\n" + also:
        text = text.replace(character, f"%{ord(character):02X}")
    return text


def github(report: Report) -> str:
    lines = []
    for found in report.diagnostics:
        start, end = found.range.start, found.range.end
        where = f"file={_escaped(found.path, ':,')},line={start.line},endLine={end.line}"
        where += f",col={start.column},endColumn={end.column}" * (start.line == end.line)
        kind = "notice" if found.severity == "note" else found.severity
        lines.append(f"::{kind} {where},title=qtc {found.code}::{_escaped(_details(found))}\n")
    return "".join(lines)
