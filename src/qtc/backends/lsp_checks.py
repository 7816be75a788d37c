"""The check of an editor's document, as it runs in a worker process."""

import gc
import os
import re
from dataclasses import dataclass, field

from qtc import pipeline
from qtc.backends import reporting
from qtc.backends.report import FileReport, Locator, Range
from qtc.diagnostics import Code, Diagnostic, Problem
from qtc.frontend import files
from qtc.options import Options
from qtc.pipeline import Checked
from qtc.source import Source, SourceMap, Span

_NOWHERE = Span(0, 0)
_INCLUDE = re.compile(rb"""include\s*["']([^"'\r\n]*)["']""")
_SAMPLE = b"""OPENQASM 3;
include "stdgates.inc";
//@ Z -> X
gate turn a { h a; }
def read(qubit a) -> bit { return measure a; }
qubit[2] q;
bit[2] c;
for int i in [0:1] { turn q[i]; }
rz(pi / 8) q[0];
cx q[0], q[1];
c[0] = read(q[0]);
if (c[0] == 1) x q[1];
//@ q : XX & ZZ
//@ assert c[0] == c[1]
reset q
"""


@dataclass(frozen=True)
class Diagnosis:
    report: FileReport
    # By path: the text of each included file, and the statement of the document that leads to it.
    texts: dict[str, str] = field(default_factory=dict)
    includes: dict[str, Range] = field(default_factory=dict)

    @property
    def depends_on_disk(self) -> bool:
        return bool(self.includes) or any(found.code == Code.INCLUDE for found in self.report.diagnostics)

    def has_error_on(self, first_line: int, last_line: int) -> bool:
        return any(
            found.severity == "error" and found.range.start.line <= last_line and first_line <= found.range.end.line
            for found in self.report.diagnostics
        )


def _includes(checked: Checked) -> dict[str, Range]:
    subject, main = checked.subject, checked.source
    script, folders = subject.program.scripts[0], [os.path.dirname(main.path), *subject.options.include]
    direct: dict[str, Span] = {}
    for found in _INCLUDE.finditer(main.data):
        if script.count and (statement := script.span(script.index_at(found.start()))).start == found.start():
            for folder in folders:
                direct.setdefault(os.path.join(folder, found[1].decode()), statement)
    places, statement = {}, _NOWHERE
    # Files are in the order of reading, so one that the document does not name came in through the one before.
    for source in subject.sources.sources[1:]:
        statement = direct.get(source.path, statement)
        places[source.path] = Locator(subject.sources).place(statement)[1]
    return places


def _failure(path: str, found: Diagnostic) -> Diagnosis:
    return Diagnosis(reporting.lone_diagnostic(path, found))


def internal_failure(path: str, reason: str) -> Diagnosis:
    message = "qtc failed on this file, so nothing in it is checked"
    advice = "this is a fault of qtc, not of the file; please report it, with the server's log"
    return _failure(path, Diagnostic(Code.INTERNAL, message, _NOWHERE, notes=(reason,), help=advice))


def diagnose(source: Source, options: Options, with_fixes: bool = False) -> Diagnosis:
    try:
        with pipeline.room_to_work(options):
            files.add_source(source.path, source.data, SourceMap(), options, _NOWHERE)  # for the limit on its size
            checked = pipeline.checked(source, options)
            texts = {other.path: other.data.decode() for other in checked.subject.sources.sources[1:]}
            return Diagnosis(reporting.file_report(checked, with_fixes), texts, _includes(checked))
    except Problem as problem:
        return _failure(source.path, problem.diagnostic)
    except MemoryError:
        message, advice = "qtc ran out of memory", "try a lower --budget"
    except RecursionError:
        message, advice = "something here is nested past the limit", "raise it with --max-nesting"
    return _failure(source.path, Diagnostic(Code.LIMIT, message, _NOWHERE, help=advice))


def diagnose_with_fixes(source: Source, options: Options) -> Diagnosis:
    return diagnose(source, options, with_fixes=True)


def warm_up() -> None:
    """Pays for the imports and the parser's tables before an edit has to."""
    for text in (_SAMPLE, _SAMPLE + b";"):
        diagnose(Source("<sample>", text), Options())
    gc.collect()
    gc.freeze()  # later collections need not walk the modules again
