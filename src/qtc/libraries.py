"""Checks an included file with no program around it.

It may rely on its includer for names, for the version and for the state of qubits, so none of those is an error here.
"""

from collections.abc import Callable
from dataclasses import replace

from qtc import pipeline
from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Category, Code, Diagnostic, Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.ir.lower.base.context import Mode
from qtc.ir.lower.statements.definitions import OF_DEFINITIONS
from qtc.pipeline import Checked
from qtc.typing.provers.schedule import analyse

_MAY_COME_FROM_INCLUDER = (Code.UNKNOWN_NAME, Code.INCLUDE)
_NOTE = "a program that includes this file may supply what is missing, so the claims that need it are not checked here"


def check(
    source: Source, options: Options, diagnostics_of: Callable[[Checked], list[Diagnostic]]
) -> tuple[Checked, list[Diagnostic]]:
    """Read it as OpenQASM 3, unless it states no version and makes more sense as OpenQASM 2."""
    usual = _checked(source, options, 3)
    if _faults(usual) != (0, 0):
        older = _checked(source, options, 2)
        if _faults(older) < _faults(usual):
            message = "this file is checked as OpenQASM 2, since it states no version and fails as OpenQASM 3"
            advice = "if an OpenQASM 3 program includes it, check that program"
            older.diagnostics.warn(Code.NON_STANDARD, message, source.line(0), help=advice)
            # The search for fixes would read it as OpenQASM 3 again.
            return _on_its_own(older, older.all_diagnostics())
    return _on_its_own(usual, diagnostics_of(usual))


def _checked(source: Source, options: Options, version: int) -> Checked:
    diagnostics = Diagnostics()
    subject = pipeline.lowered(source, options, diagnostics, Mode(as_library=True), version)
    return Checked(subject, analyse(subject, diagnostics), diagnostics)


def _is_mistake(found: Diagnostic) -> bool:
    """Tell whether it is an error in the text, and not the outcome of a run."""
    return found.severity == "error" and found.code.category not in (Category.CLAIM, Category.CUSTODY)


def _faults(checked: Checked) -> tuple[int, int]:
    """Count the errors in its text, and then the claims that fail."""
    failing = [claim for claim in _own_claims(checked) if checked.findings[claim].verdict != "proved"]
    return sum(map(_is_mistake, checked.diagnostics.in_order())), len(failing)


def _acts(checked: Checked) -> bool:
    """A file with qubits of its own runs among its includer's statements, which may bear on what holds there."""
    return bool(checked.subject.program.main.wires)


def _own_claims(checked: Checked) -> list[Annotation]:
    if not _acts(checked):
        return [claim for claim, finding in checked.findings.items() if finding.verdict != "unreachable"]
    about_the_end = {check.claim for check in checked.subject.program.epilogue}
    kinds = (*OF_DEFINITIONS, Keyword.ANCILLA, Keyword.DISTANCE)
    return [claim for claim in checked.findings if claim.keyword in kinds and claim not in about_the_end]


def _on_its_own(checked: Checked, diagnostics: list[Diagnostic]) -> tuple[Checked, list[Diagnostic]]:
    """Leave out what only an includer can decide. If the file needs a name from one, its mistakes are warnings."""
    findings = {claim: checked.findings[claim] for claim in _own_claims(checked)}
    is_fragment = any(found.code in _MAY_COME_FROM_INCLUDER for found in diagnostics)
    others = [claim.span for claim in checked.findings if claim not in findings]
    kept = []
    for found in diagnostics:
        category = found.code.category
        if category is Category.CUSTODY and _acts(checked):
            continue
        if category is Category.CLAIM and any(start <= found.span.start <= end for start, end in others):
            continue
        if is_fragment and _is_mistake(found):
            kept.append(replace(found, severity="warning", notes=(*found.notes, _NOTE)))
        else:
            kept.append(found)
    return replace(checked, findings=findings), kept
