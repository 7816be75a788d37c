"""The formats of the report. To add one, add a row to FORMATS.

Each function imports what it needs, so that `qtc --help` loads none of it.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from qtc.backends.report.model import FileReport
    from qtc.backends.report.report import Report
    from qtc.backends.report.terminal import Line


class Format(NamedTuple):
    lines_for_file: Callable[[FileReport], list[Line]]  # They go to stderr as soon as the file is checked.
    conclude: Callable[[Report], None]
    takes_stdout: bool


def _no_lines(file: FileReport) -> list[Line]:
    return []


def _full_lines(file: FileReport) -> list[Line]:
    from qtc.backends.report import terminal

    return terminal.diagnostics(file)


def _short_lines(file: FileReport) -> list[Line]:
    from qtc.backends.report import terminal

    return terminal.short(file)


def _write_summary(report: Report) -> None:
    from qtc.backends.report import terminal

    terminal.write(terminal.summary(report.summary, ok=report.ok), sys.stderr)


def _write_json(report: Report) -> None:
    print(report.to_json())


def _write_sarif(report: Report) -> None:
    from qtc.backends.report import ci

    sys.stdout.write(ci.sarif(report))


def _write_github(report: Report) -> None:
    from qtc.backends.report import ci

    sys.stdout.write(ci.github(report))


FORMATS = {
    "text": Format(_full_lines, _write_summary, takes_stdout=False),
    "short": Format(_short_lines, _write_summary, takes_stdout=False),
    "json": Format(_no_lines, _write_json, takes_stdout=True),
    "sarif": Format(_no_lines, _write_sarif, takes_stdout=True),
    "github": Format(_no_lines, _write_github, takes_stdout=True),
}
