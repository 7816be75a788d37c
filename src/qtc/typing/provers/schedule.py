"""Checks a whole program: shares out the file's steps among its functions, and combines what is found in each."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Diagnostics, Problem
from qtc.ir import ops
from qtc.typing.claims import messages, wellformed
from qtc.typing.claims.findings import SILENT, UNREACHABLE, Findings, worse
from qtc.typing.config import Strategy, Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers.head_start import HeadStart, Settled, allows_head_start
from qtc.typing.provers.ledger import Ledger
from qtc.typing.provers.runs import lighter
from qtc.typing.provers.seam import Row, Workspace
from qtc.typing.provers.table import PROVERS
from qtc.typing.queries import arrows, logical_action
from qtc.typing.queries.reveal import Revelations

__all__ = ["Findings", "analyse", "get_ahead"]

_LEAST_STEPS = 20_000  # that each function gets, however much the others have cost
_HARNESS_SHARE = 1 / 2  # of the steps that are left, so that one hard definition leaves something for the rest
_LIGHT_STEPS = 3_000_000
_LIGHT_STEPS_AN_OPERATION = 100
_NEED_NO_RUN = (Keyword.TYPE, Keyword.CODE, Keyword.FORALL, Keyword.DECODES, Keyword.DISTANCE, Keyword.TAG)


def analyse(
    subject: Subject, diagnostics: Diagnostics, table: Sequence[Row] = PROVERS, head_start: HeadStart | None = None
) -> Findings:
    """A finding for each claim comment, in order. Their diagnostics are added too, but for those of refutations."""
    program = subject.program
    head_start = head_start or HeadStart()
    head_start.revise(subject)
    _examine_types(subject, diagnostics)
    findings = {comment: UNREACHABLE for comment in program.comments if comment.is_claim}
    for claim, instances in program.distances.items():
        from qtc.typing.faults import distances

        if _is_well_formed(subject, claim, diagnostics):
            meter = _share(subject, _HARNESS_SHARE).meter
            findings[claim] = reduce(worse, (distances.decide(claim, stated, meter) for stated in instances))
    revealed = Revelations()
    for found in _by_function(subject, table, diagnostics, revealed, head_start):
        for claim, finding in found.items():
            findings[claim] = worse(findings[claim], finding)
    faulty = set(program.faulty)
    for claim, finding in findings.items():
        if finding.verdict == "unreachable" and not _is_well_formed(subject, claim, diagnostics):
            faulty.add(claim)
    has_errors = any(diagnostic.severity == "error" for diagnostic in diagnostics.in_order())
    for claim, finding in findings.items():
        is_unreached = finding.verdict == "unreachable"
        if claim in faulty or not claim.parsed or (is_unreached and has_errors):
            findings[claim] = SILENT
        elif finding.loss and finding.is_open:
            diagnostics.add(messages.unknown(claim, finding.loss, program, subject.options))
        elif is_unreached:
            diagnostics.add(messages.unreachable(claim))
    for comment in program.comments:
        if comment.keyword == Keyword.REVEAL and comment.parsed and comment not in faulty:
            diagnostics.add(revealed.diagnostic(comment))
    return findings


def get_ahead(subject: Subject, head_start: HeadStart) -> None:
    """Do the work that can be done on a program which is still being lowered, and keep it for `analyse`."""
    head_start.revise(subject)
    if not allows_head_start(subject.program):
        return
    _examine_types(subject, Diagnostics())
    # A harness that has run out of steps cannot be kept, and would be run again for each longer prefix.
    if not any(settled.meter.has_run_out for settled in head_start.harnesses.values()):
        list(_of_harnesses(subject, PROVERS, Diagnostics(), Revelations(), head_start))
    head_start.run_main(subject)
    head_start.note_what_was_read(subject)


def _examine_types(subject: Subject, diagnostics: Diagnostics) -> None:
    for comment in subject.program.comments:
        if comment.keyword in (Keyword.TYPE, Keyword.CODE):
            _is_well_formed(subject, comment, diagnostics)


def _settle(subject: Subject, harness: ops.Harness, table: Sequence[Row], revealed: Revelations) -> Settled:
    diagnostics = Diagnostics()
    ledger = Ledger(subject, harness, Workspace(diagnostics, revealed))
    ledger.go_through(table)
    if not ledger.covers_all_harnesses:
        # The notes only add to a verdict, so they may run out of steps.
        with contextlib.suppress(Exhausted):
            _add_notes(subject, harness, ledger.findings, diagnostics)
    return Settled(ledger.findings, ledger.covers_all_harnesses, diagnostics, subject.meter)


def _of_harnesses(
    subject: Subject, table: Sequence[Row], diagnostics: Diagnostics, revealed: Revelations, head_start: HeadStart
) -> Iterator[Findings]:
    finished = set(subject.program.faulty)
    for harness in subject.program.harnesses:
        if harness.claim in finished:
            continue
        share = _share(subject, _HARNESS_SHARE)
        settled = head_start.harnesses.get(harness)
        if settled and settled.holds_within(share.meter):
            share.meter.spend(settled.meter.spent)
        else:
            settled = head_start.harnesses[harness] = _settle(share, harness, table, revealed)
        diagnostics.extend(settled.diagnostics)
        if settled.covers_all_harnesses:
            finished.add(harness.claim)
        yield settled.findings


def _by_function(
    subject: Subject, table: Sequence[Row], diagnostics: Diagnostics, revealed: Revelations, head_start: HeadStart
) -> Iterator[Findings]:
    """The findings of each harness, and then those of the main function."""
    program = subject.program
    yield from _of_harnesses(subject, table, diagnostics, revealed, head_start)
    # Only a run shows whether a `distance` is reached with a number that is no constant.
    may_spoil_distance = program.may_fail and bool(program.distances)
    if may_spoil_distance or not program.comment_index.keywords.issubset(_NEED_NO_RUN):
        if head_start.main:
            yield head_start.main.proved
        ledger = Ledger(_share(subject, 1), None, Workspace(diagnostics, revealed, head_start.main))
        ledger.go_through(table)
        yield ledger.findings
    elif program.may_fail:
        _look_for_faults(subject, diagnostics)


def _share(subject: Subject, fraction: float) -> Subject:
    """The same subject, with a meter for this fraction of the steps that the file has left."""
    meter = subject.meter
    meter.allowance = max(meter.allowance, meter.spent + _LEAST_STEPS)
    return replace(subject, meter=Meter(meter.left * fraction, meter))


def _add_notes(subject: Subject, harness: ops.Harness, findings: Findings, diagnostics: Diagnostics) -> None:
    """Say what a definition does: to the logical qubits if it is transversal, or to its input if a claim fails."""
    finding = findings.get(harness.claim, UNREACHABLE)
    if harness.code and finding.verdict == "proved":
        if note := logical_action.logical_action(harness, subject):
            diagnostics.add(note)
    elif finding.diagnostic and (image := arrows.image_of_input(subject, harness)):
        diagnostic = replace(finding.diagnostic, notes=(*finding.diagnostic.notes, image))
        findings[harness.claim] = replace(finding, diagnostic=diagnostic)


def _look_for_faults(subject: Subject, diagnostics: Diagnostics) -> None:
    """Run a program that has no claims, in which only a warning or a fault at run time is left to find."""
    operations = sum(len(block.ops) for block in subject.program.main.blocks)
    strategy = Strategy(meter=Meter(_LIGHT_STEPS + _LIGHT_STEPS_AN_OPERATION * operations))
    with contextlib.suppress(Exhausted):
        Interpreter(replace(subject, options=lighter(subject.options)), None, diagnostics, strategy).start()


def _is_well_formed(subject: Subject, comment: Annotation, diagnostics: Diagnostics) -> bool:
    """Whether the types of a comment that no run evaluates make sense. If not, the fault is reported."""
    conflicts = lighter(subject.options).max_conflicts
    try:
        wellformed.require_well_formed(comment, subject, conflicts)
    except Problem as problem:
        diagnostics.add(problem.diagnostic)
        return False
    return True
