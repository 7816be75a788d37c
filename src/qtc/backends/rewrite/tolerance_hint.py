"""Advice for programs whose decimals are too short for `--tolerance`, such as 1.570796 for π/2."""

import re
from contextlib import suppress
from dataclasses import replace

from qtc.backends.rewrite import rewriting
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Diagnostic
from qtc.base.source import Span
from qtc.pipeline import Checked
from qtc.typing.effort import Exhausted, Meter

_TOLERANCES = ("1e-6", "1e-5", "1e-4", "1e-3", "1e-2")
_STEPS = 1_500_000  # of the meter, for all the further checks together
_LARGEST_FILE = 100_000  # bytes
_ROUNDED_DECIMAL = re.compile(rb"(?<![\w.])\d*\.\d\d")
_PLAIN_COMMENT = re.compile(rb"//(?!@)[^\r\n]*")


def _may_depend_on_decimals(checked: Checked) -> bool:
    """A number with fewer than two places is taken to be meant as it is."""
    texts = [source.data for source in checked.subject.sources.sources]
    if sum(map(len, texts)) > _LARGEST_FILE:
        return False
    return any(_ROUNDED_DECIMAL.search(_PLAIN_COMMENT.sub(b"", text)) for text in texts)


def _sufficient(checked: Checked) -> dict[Span, str]:
    """Find, for each claim that is refuted or unknown, the least of the larger tolerances under which it is proved."""
    options = checked.subject.options
    found: dict[Span, str] = {}
    failing = {claim.span for claim, finding in checked.findings.items() if finding.verdict in ("refuted", "unknown")}
    # Any bound that a probability misses narrowly holds under some tolerance, and its error gives the true value.
    failing -= {claim.span for claim in checked.findings if claim.keyword == Keyword.PROBABILITY}
    if not failing or not _may_depend_on_decimals(checked):
        return found
    meter = Meter(_STEPS, checked.subject.meter)
    with suppress(Exhausted):
        for text in (text for text in _TOLERANCES if float(text) > options.tolerance):
            again = rewriting.checked_within(checked.source, replace(options, tolerance=float(text)), meter)
            proved = {claim.span for claim, finding in again.findings.items() if finding.verdict == "proved"}
            found |= dict.fromkeys(proved & failing, text)
            failing -= proved
            if not failing:
                break
    return found


def advised(checked: Checked, diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    """Add help to the diagnostics of the claims that a larger tolerance proves."""
    sufficient = _sufficient(checked)

    def with_help(diagnostic: Diagnostic) -> Diagnostic:
        for span, tolerance in sufficient.items():
            if diagnostic.severity != "note" and span.start <= diagnostic.span.start < span.end:
                advice = f"this claim is proved with --tolerance {tolerance}; the file's decimals may be too short"
                return replace(diagnostic, help=advice)
        return diagnostic

    return [with_help(diagnostic) for diagnostic in diagnostics]
