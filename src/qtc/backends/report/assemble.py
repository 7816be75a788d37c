"""From a checked program to its report."""

from dataclasses import replace

from qtc.backends.report.model import Claim, FileReport, Locator
from qtc.backends.rewrite import fixes, tolerance_hint
from qtc.base.diagnostics import Diagnostic
from qtc.base.source import Source, SourceMap, Span
from qtc.pipeline import Checked


def file_report(checked: Checked, with_fixes: bool = True) -> FileReport:
    sources, claims = checked.subject.sources, []
    locator = Locator(sources)
    for claim, finding in checked.findings.items():
        source = sources.at(claim.span.start)
        lines = (
            line.removeprefix("//@").partition("//")[0].strip()
            for line in map(str.strip, source.text(claim.span).splitlines())
        )
        witness = finding.witness if finding.verdict == "refuted" else None
        claims.append(
            Claim(source.path, source.line_number(claim.span.start), " ".join(lines), finding.verdict, witness)
        )
    offered = {id(checked.findings[claim].diagnostic): fix for claim, fix in fixes.find(checked)} if with_fixes else {}
    diagnostics = [
        replace(found, fixes=(offered[id(found)],)) if id(found) in offered else found
        for found in checked.all_diagnostics()
    ]
    if with_fixes:
        diagnostics = tolerance_hint.advised(checked, diagnostics)
    return FileReport(checked.source.path, tuple(claims), tuple(map(locator.diagnostic, diagnostics)), locator.lines)


def lone_diagnostic(path: str, diagnostic: Diagnostic) -> FileReport:
    """For a file that could not be checked at all."""
    sources = SourceMap()
    sources.sources.append(Source(path, b""))
    return FileReport(path, (), (Locator(sources).diagnostic(replace(diagnostic, span=Span(0, 0), labels=())),))
