"""Advice on failing claims that takes further checks to find: a fix, or a tolerance under which they hold."""

from dataclasses import replace

from qtc.backends.rewrite import fixes, tolerance_hint
from qtc.base.diagnostics import Diagnostic
from qtc.pipeline import Checked


def advised_diagnostics(checked: Checked) -> list[Diagnostic]:
    """List all the diagnostics of a program, with the advice that a short search finds."""
    # By place, since a diagnostic in an included file is listed as a copy, with the includes that lead to it.
    offered = {}
    for claim, correction in fixes.find(checked):
        if refutation := checked.findings[claim].diagnostic:
            offered[refutation.code, refutation.span] = correction
    diagnostics = []
    for found in checked.all_diagnostics():
        fix = offered.get((found.code, found.span))
        diagnostics.append(replace(found, fixes=(fix,)) if fix else found)
    return tolerance_hint.advised(checked, diagnostics)
