"""From a checked program to its report."""

from dataclasses import replace

from qtc.backends.report.locator import Locator
from qtc.backends.report.model import Claim, FileReport
from qtc.base.diagnostics import Diagnostic
from qtc.base.source import Source, SourceMap, Span
from qtc.pipeline import Checked


def _claim_text(comment: str) -> str:
    """Join the lines of a type comment, without their `//@` and any plain comment after them."""
    return " ".join(line.strip().removeprefix("//@").partition("//")[0].strip() for line in comment.splitlines())


def file_report(checked: Checked, diagnostics: list[Diagnostic]) -> FileReport:
    """The diagnostics are those of `checked`, with whatever advice the caller has added to them."""
    sources = checked.subject.sources
    claims = []
    for claim, finding in checked.findings.items():
        source = sources.at(claim.span.start)
        line = source.line_number(claim.span.start)
        witness = finding.witness if finding.verdict == "refuted" else None
        text = _claim_text(source.text(claim.span))
        claims.append(Claim(source.path, line, text, finding.verdict, witness, finding.distance))
    locator = Locator(sources)
    return FileReport(checked.source.path, tuple(claims), tuple(map(locator.diagnostic, diagnostics)), locator.lines)


def lone_diagnostic(path: str, diagnostic: Diagnostic) -> FileReport:
    """Make the report on a file that could not be checked at all."""
    sources = SourceMap()
    sources.sources.append(Source(path, b""))
    return FileReport(path, (), (Locator(sources).diagnostic(replace(diagnostic, span=Span(0, 0), labels=())),))
