"""From a checked Stim file to its report."""

from collections.abc import Iterable

from qtc.backends.report.locator import Locator
from qtc.backends.report.model import Claim, FileReport
from qtc.base.diagnostics import Diagnostic
from qtc.pipeline import CheckedCircuit


def circuit_report(checked: CheckedCircuit, more: Iterable[Diagnostic] = ()) -> FileReport:
    source = checked.sources.sources[0]
    claims = []
    line, counted = 1, 0
    for claim, finding in checked.findings.items():
        # There may be a claim on every line, so each count goes on from the last.
        line += source.line_ends(counted, claim.span.start)
        counted = claim.span.start
        text = source.text(claim.span).removeprefix("#@").strip()
        witness = finding.witness if finding.verdict == "refuted" else None
        claims.append(Claim(source.path, line, text, finding.verdict, witness, finding.distance))
    refutations = [finding.diagnostic for finding in checked.findings.values() if finding.diagnostic]
    diagnostics = sorted([*more, *checked.diagnostics.in_order(), *refutations], key=lambda found: found.span)
    locator = Locator(checked.sources)
    return FileReport(source.path, tuple(claims), tuple(map(locator.diagnostic, diagnostics)), locator.lines)
