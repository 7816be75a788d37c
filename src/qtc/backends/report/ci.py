"""Reports for continuous integration: SARIF 2.1.0, and the workflow commands of GitHub Actions."""

import json
import os
import re
import textwrap
from pathlib import Path
from urllib.parse import quote

from qtc.backends.report import explanations
from qtc.backends.report.model import Diagnostic, JsonObject, Range
from qtc.backends.report.report import Report
from qtc.backends.report.terminal import visible
from qtc.version import VERSION

_LONGEST_DESCRIPTION = 1000  # GitHub takes 1,024 characters, and escapes add some
_LIKE_A_LINK = re.compile(r"\[([^\[\]]*)\](?=\()")


def _details(found: Diagnostic) -> str:
    parts = [found.message, found.caption, *found.notes, found.help, *(fix._description for fix in found.fixes)]
    return "\n".join(visible(part) for part in parts if part)


def _normalised(path: str) -> Path:
    """One name for a file, as GitHub needs: without links, and relative if the file is below the working folder."""
    real, root = Path(os.path.realpath(path)), os.path.realpath(os.curdir)
    return real.relative_to(root) if real.is_relative_to(root) else real


def _artifact(path: str) -> dict[str, str]:
    name = _normalised(path)
    return {"uri": name.as_uri() if name.is_absolute() else quote(os.fsencode(name.as_posix()))}


def _message(text: str) -> dict[str, str]:
    """SARIF reads `{0}` as a placeholder and `[a](0)` as a link."""
    return {"text": _LIKE_A_LINK.sub(r"\\[\1\\]", text).replace("{", "{{").replace("}", "}}")}


def _rule(code: str) -> JsonObject:
    description = explanations.description(code)
    return {
        "id": code,
        "shortDescription": _message(explanations.title(code)),
        "fullDescription": _message(textwrap.shorten(description, _LONGEST_DESCRIPTION, placeholder=" …")),
        "help": _message(f"{description}\n\nFor examples, run `qtc --explain {code}`."),
    }


def _region(place: Range) -> dict[str, int]:
    return {
        "startLine": place.start.line,
        "startColumn": place.start.column,
        "endLine": place.end.line,
        "endColumn": place.end.column,
    }


def _location(path: str, place: Range) -> JsonObject:
    return {"physicalLocation": {"artifactLocation": _artifact(path), "region": _region(place)}}


def _result(found: Diagnostic, path: str, rules: list[str]) -> JsonObject:
    return {
        "ruleId": found.code,
        "ruleIndex": rules.index(found.code),
        "level": found.severity,
        "message": _message(_details(found)),
        "locations": [_location(found.path, found.range)],
        "relatedLocations": [
            _location(label.path, label.range) | {"id": number, "message": _message(visible(label.message))}
            for number, label in enumerate(found.labels)
        ],
        "fixes": [
            {
                "description": _message(visible(fix.message)),
                "artifactChanges": [
                    {
                        "artifactLocation": _artifact(fix.path or path),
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
    run = {
        "tool": {"driver": {"name": "qtc", "version": VERSION, "rules": [_rule(code) for code in codes]}},
        "columnKind": "unicodeCodePoints",
        "results": [_result(found, file.path, codes) for file in report.files for found in file._unrepeated],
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
        name = visible(_escaped(_normalised(found.path).as_posix(), ":,"))
        where = f"file={name},line={start.line},endLine={end.line}"
        if start.line == end.line:
            where += f",col={start.column},endColumn={end.column}"
        kind = "notice" if found.severity == "note" else found.severity
        lines.append(f"::{kind} {where},title=qtc {found.code}::{_escaped(_details(found))}\n")
    return "".join(lines)
