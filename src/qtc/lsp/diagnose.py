"""The check of an editor's document, as it runs in a worker process."""

import gc
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from qtc import libraries, pipeline
from qtc.backends.report import assemble, failures
from qtc.backends.report.circuits import circuit_report
from qtc.backends.report.failures import NOWHERE
from qtc.backends.report.locator import Locator
from qtc.backends.report.model import FileReport, Range
from qtc.backends.rewrite.advice import advised_diagnostics
from qtc.base.diagnostics import Diagnostic, Verdict
from qtc.base.options import Options
from qtc.base.source import Source, SourceMap, Span
from qtc.frontend import files
from qtc.frontend.script import scripts_of
from qtc.frontend.stim.detection import is_stim
from qtc.lsp.forks import Resuming
from qtc.pipeline import Checked
from qtc.typing.claims.witness import Witness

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
U(0.5 * pi, -1.0, 2 * (pi + 1)) q[1];
cx q[0], q[1];
c[0] = read(q[0]);
if (c[0] == 1) x q[1];
//@ q : XX & ZZ
//@ assert c[0] == c[1]
reset q
"""

# The start and end of a claim, and what was found. Thousands of plain tuples pickle quickly.
Judged = tuple[int, int, Verdict, Witness]


@dataclass(frozen=True)
class Diagnosis:
    report: FileReport
    # By path: the text of each included file, and the statement of the document that leads to it.
    texts: dict[str, str] = field(default_factory=dict)
    includes: dict[str, Range] = field(default_factory=dict)
    verdicts: list[Judged] = field(default_factory=list)


def verdicts_of(checked: Checked) -> list[Judged]:
    """List the claims of the document itself, in order."""
    size = len(checked.source.data)
    return [
        (*claim.span, finding.verdict, finding.witness)
        for claim, finding in checked.findings.items()
        if claim.span.end <= size
    ]


def _includes(checked: Checked) -> dict[str, Range]:
    """Find, for each included file, the statement of the document that leads to it."""
    subject = checked.subject
    main = checked.source
    script = scripts_of(subject.program.text)[0]
    folders = [os.path.dirname(main.path), *subject.options.include]
    direct: dict[str, Span] = {}
    for found in _INCLUDE.finditer(main.data):
        if script.count and (statement := script.span(script.index_at(found.start()))).start == found.start():
            for folder in folders:
                direct.setdefault(os.path.join(folder, found[1].decode()), statement)
    places = {}
    statement = NOWHERE
    # Files are in the order of reading, so one that the document does not name came in through the one before.
    for source in subject.sources.sources[1:]:
        statement = direct.get(source.path, statement)
        places[source.path] = Locator(subject.sources).place(statement)[1]
    return places


def _failure(path: str, found: Diagnostic) -> Diagnosis:
    return Diagnosis(assemble.lone_diagnostic(path, found))


def internal_failure(path: str, reason: str) -> Diagnosis:
    return _failure(path, failures.internal(reason, "the server's log"))


def _diagnosis(source: Source, options: Options, diagnostics_of: Callable[[Checked], list[Diagnostic]]) -> Diagnosis:
    try:
        with pipeline.room_to_work(options):
            files.add_source(source.path, source.data, SourceMap(), options, NOWHERE)  # for the limit on its size
            if is_stim(source):
                return Diagnosis(circuit_report(pipeline.checked_circuit(source, options)))
            if files.is_library(source.path):
                checked, found = libraries.check(source, options, diagnostics_of)
            else:
                checked = Resuming(options).checked(source)
                found = diagnostics_of(checked)
            texts = {other.path: other.data.decode() for other in checked.subject.sources.sources[1:]}
            # An editor is not sent the claims, and thousands of them are slow to place.
            report = assemble.file_report(replace(checked, findings={}), found)
            return Diagnosis(report, texts, _includes(checked), verdicts_of(checked))
    except failures.REFUSALS as error:
        return _failure(source.path, failures.refusal(error))


def diagnose(source: Source, options: Options) -> Diagnosis:
    return _diagnosis(source, options, Checked.all_diagnostics)


def diagnose_with_fixes(source: Source, options: Options) -> Diagnosis:
    return _diagnosis(source, options, advised_diagnostics)


def warm_up() -> None:
    """Pay for the imports and the parser's tables before an edit has to."""
    for text in (_SAMPLE, _SAMPLE + b";"):
        diagnose(Source("<sample>", text), Options())
    gc.collect()
    gc.freeze()  # later collections need not walk the modules again
