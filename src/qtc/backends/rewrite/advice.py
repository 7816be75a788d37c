"""Advice on failing claims that takes further checks to find: a fix, or a tolerance under which they hold."""

from dataclasses import replace

from qtc.backends.rewrite import fixes, tolerance_hint
from qtc.base.diagnostics import Diagnostic
from qtc.pipeline import Checked


def advised_diagnostics(checked: Checked) -> list[Diagnostic]:
    """List all the diagnostics of a program, with the advice that a short search finds."""
    offered = {id(checked.findings[claim].diagnostic): fix for claim, fix in fixes.find(checked)}
    diagnostics = []
    for found in checked.all_diagnostics():
        fix = offered.get(id(found))
        diagnostics.append(replace(found, fixes=(fix,)) if fix else found)
    return tolerance_hint.advised(checked, diagnostics)
