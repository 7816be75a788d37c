"""`-O`: edits the source by what the types show to be needless."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.rewrite import rewriting, selection
from qtc.backends.rewrite.pruning import pruned
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Edit, Source
from qtc.frontend.script import Script
from qtc.frontend.structure import Node, nest
from qtc.ir.lower.base.context import Mode
from qtc.pipeline import Checked
from qtc.typing.config import Subject, file_meter
from qtc.typing.queries import redundancy
from qtc.typing.queries.gate_counts import GateCounter, GateCounts

_PASSES = 8
_FIRST_EDITS = 32
_LIGHT_BUDGET = 10  # qubits, for the run that asks whether the zero start mattered


class _Examined(NamedTuple):
    """Statements, a lowering that leaves them unpacked, and what holds of them."""

    nodes: list[Node]
    subject: Subject
    facts: redundancy.Facts

    def edits(self, *, may_use_discards: bool = True) -> list[Edit]:
        facts = self.facts if may_use_discards else replace(self.facts, doomed=set())
        return pruned(self.nodes, self.subject, facts)


def _with_new_meter(subject: Subject) -> Subject:
    return replace(subject, meter=file_meter(subject.program, subject.options))


def _lowered_unpacked(source: Source, options: Options) -> Subject:
    return pipeline.lowered(source, options, Diagnostics(), Mode(packed=False))


def _partly_packed(source: Source, options: Options, statements: list[selection.Statement]) -> Subject:
    mode = Mode(stretches=True, unpacked=tuple(map(selection.pieces, statements)))
    return pipeline.lowered(source, options, Diagnostics(), mode)


def _examined_in_part(script: Script, options: Options, statements: list[selection.Statement]) -> _Examined:
    subject = _partly_packed(script.source, options, statements)
    sites = {script.starts[piece] for statement in statements for piece in selection.pieces(statement)}
    return _Examined([*statements], subject, redundancy.observe(subject, sites))


class _Version:
    """The program before or after a pass. Each lowering of it is made only once."""

    def __init__(self, checked: Checked) -> None:
        self.checked = checked
        self.is_long = selection.is_long(checked.subject.program)

    @cached_property
    def _script(self) -> Script:
        return rewriting.read_again(self.checked)

    @cached_property
    def _unpacked(self) -> Subject:
        return _lowered_unpacked(self.checked.source, self.checked.subject.options)

    @cached_property
    def counts(self) -> GateCounts:
        subject = self.checked.subject
        if not self.is_long:
            subject = self._unpacked
        elif statements := selection.miscounted(subject.program, self._script):
            subject = _partly_packed(self.checked.source, subject.options, statements)
        return GateCounter(_with_new_meter(subject)).of_function[subject.program.main]

    def _in_full(self, unpacked: Subject) -> _Examined:
        return _Examined(nest(self._script)[0], unpacked, redundancy.observe(unpacked))

    def examined(self) -> _Examined | None:
        """Give None if no statement is worth a look. Raises redundancy.Unsure."""
        if not self.is_long:
            return self._in_full(self._unpacked)
        subject = self.checked.subject
        statements = selection.worth_examining(_with_new_meter(subject), self._script)
        return _examined_in_part(self._script, subject.options, statements) if statements else None

    def would_make(self, edits: list[Edit], options: Options) -> bool:
        """Tell whether a pass under other options would make these edits too. Raises redundancy.Unsure."""
        if not self.is_long:
            return set(edits) <= set(self._in_full(_lowered_unpacked(self.checked.source, options)).edits())
        # The first few often settle the matter, which pays if they stand well before the last.
        first = sorted(edits)[:_FIRST_EDITS]
        if 2 * first[-1].span.end < max(edits).span.end and not self._would_make_in_part(first, options):
            return False
        return self._would_make_in_part(edits, options)

    def _would_make_in_part(self, edits: list[Edit], options: Options) -> bool:
        """No definition of a long file is edited, so what follows the last edit has no bearing on any."""
        head = rewriting.through_statement(self._script, self._script.index_at(max(edits).span.end))
        script = Script(head, options, Diagnostics())
        return set(edits) <= set(_examined_in_part(script, options, selection.edited_by(script, edits)).edits())


class _Pass(NamedTuple):
    result: _Version
    edits: list[Edit]


def _is_acceptable(before: _Version, after: _Version) -> bool:
    if after.checked.source.data == before.checked.source.data:
        return False
    return rewriting.same_verdicts(before.checked, after.checked) and not after.counts.exceeds(before.counts)


def _one_pass(version: _Version) -> _Pass | None:
    """Edit the program once, if an edit keeps every verdict and adds no gates. Raises redundancy.Unsure."""
    checked = version.checked
    examined = version.examined()
    if examined is None:
        return None
    # A later claim may speak of a discarded qubit; then the gates on such qubits stay.
    choices = [True, False] if examined.facts.doomed and _discards_hold(checked) else [False]
    for may_use_discards in choices:
        edits = examined.edits(may_use_discards=may_use_discards)
        if not edits:
            continue
        edited = rewriting.edited(checked.source, edits)
        after = _Version(pipeline.checked(edited, checked.subject.options, only_verdicts=True))
        if _is_acceptable(version, after):
            return _Pass(after, edits)
    return None


def _rests_on_zero_start(version: _Version, edits: list[Edit]) -> bool:
    """Tell whether `--init any` would not have made all these edits."""
    options = version.checked.subject.options
    if options.init == "any":
        return False
    try:
        return not version.would_make(edits, replace(options, init="any", budget=min(options.budget, _LIGHT_BUDGET)))
    except redundancy.Unsure:
        return True


def optimised(checked: Checked) -> tuple[Checked, str]:
    """Give the program after as many passes as change it, and a summary. A long file gets one pass."""
    first = current = _Version(checked)
    assumes_zero = False
    obstacle = ""
    try:
        for _ in range(1 if first.is_long else _PASSES):
            if (step := _one_pass(current)) is None:
                break
            assumes_zero = assumes_zero or _rests_on_zero_start(current, step.edits)
            current = step.result
    except redundancy.Unsure as reason:
        if current is first:
            obstacle = f"; nothing is removed, since {reason}"
    before, after = first.counts, current.counts
    t_gates = f"{before.t:,} -> {after.t:,}"
    if before.unexamined or after.unexamined:
        t_gates = "not counted within --max-steps"
    summary = f"gates: {before.gates:,} -> {after.gates:,}; T gates: {t_gates}{obstacle}"
    if assumes_zero:
        summary += "; this relies on qubits and bits starting at 0 (if they may not, use --init any)"
    return current.checked, summary


def _discards_hold(checked: Checked) -> bool:
    return all(
        finding.verdict == "proved" for claim, finding in checked.findings.items() if claim.keyword == Keyword.DISCARD
    )
