"""`-O`: edits the source by what the types show to be needless."""

from dataclasses import replace
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.rewrite import rewriting
from qtc.backends.rewrite.pruning import pruned
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Edit
from qtc.ir.lower.base.context import Mode
from qtc.pipeline import Checked
from qtc.typing.config import Subject
from qtc.typing.queries import redundancy
from qtc.typing.queries.gate_counts import GateCounter, GateCounts

_PASSES = 8
_LIGHT_BUDGET = 10  # qubits, for the run that asks whether the zero start mattered


class _Pass(NamedTuple):
    result: Checked
    edits: list[Edit]


def _unpacked(checked: Checked, options: Options) -> Subject:
    return pipeline.lowered(checked.source, options, Diagnostics(), Mode(packed=False))


def _counts(checked: Checked) -> GateCounts:
    subject = _unpacked(checked, checked.subject.options)
    return GateCounter(subject).of_function[subject.program.main]


def _is_acceptable(before: Checked, after: Checked) -> bool:
    if after.source.data == before.source.data or not rewriting.same_verdicts(before, after):
        return False
    return not _counts(after).exceeds(_counts(before))


def _one_pass(checked: Checked) -> _Pass | None:
    """Edit the program once, if an edit keeps every verdict and adds no gates. Raises redundancy.Unsure."""
    subject = _unpacked(checked, checked.subject.options)
    facts = redundancy.observe(subject)
    # A later claim may speak of a discarded qubit; then the gates on such qubits stay.
    choices = [replace(facts, doomed=set())]
    if facts.doomed and _discards_hold(checked):
        choices.insert(0, facts)
    for choice in choices:
        edits = pruned(checked, subject, choice)
        if not edits:
            continue
        after = rewriting.rechecked(checked, edits)
        if _is_acceptable(checked, after):
            return _Pass(after, edits)
    return None


def _rests_on_zero_start(checked: Checked, edits: list[Edit]) -> bool:
    """Tell whether `--init any` would not have made all these edits."""
    options = checked.subject.options
    if options.init == "any":
        return False
    subject = _unpacked(checked, replace(options, init="any", budget=min(options.budget, _LIGHT_BUDGET)))
    try:
        return not set(edits) <= set(pruned(checked, subject, redundancy.observe(subject)))
    except redundancy.Unsure:
        return True


def optimised(checked: Checked) -> tuple[Checked, str]:
    """Give the program after as many passes as change it, and a summary."""
    current = checked
    assumes_zero = False
    obstacle = ""
    try:
        for _ in range(_PASSES):
            if (step := _one_pass(current)) is None:
                break
            assumes_zero = assumes_zero or _rests_on_zero_start(current, step.edits)
            current = step.result
    except redundancy.Unsure as reason:
        if current is checked:
            obstacle = f"; nothing is removed, since {reason}"
    before, after = _counts(checked), _counts(current)
    t_gates = f"{before.t:,} -> {after.t:,}"
    if before.unexamined or after.unexamined:
        t_gates = "not counted within --max-steps"
    summary = f"gates: {before.gates:,} -> {after.gates:,}; T gates: {t_gates}{obstacle}"
    if assumes_zero:
        summary += "; this relies on qubits and bits starting at 0 (if they may not, use --init any)"
    return current, summary


def _discards_hold(checked: Checked) -> bool:
    return all(
        finding.verdict == "proved" for claim, finding in checked.findings.items() if claim.keyword == Keyword.DISCARD
    )
