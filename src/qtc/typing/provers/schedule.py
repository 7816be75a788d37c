"""Checks a whole program: the main function and each harness, by further strategies where the first falls short."""

import contextlib
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Diagnostics, Problem
from qtc.base.options import Options
from qtc.ir import forms, ops
from qtc.ir.values import BIT, Const, Value
from qtc.typing.algebra.from_forms import Evaluator
from qtc.typing.boolean.functions import HIDDEN, OUTCOME, Logic
from qtc.typing.claims import messages, wellformed
from qtc.typing.claims.findings import PROVED, UNREACHABLE, Finding, worse
from qtc.typing.classical.symbolic import Band, Parameter, combined
from qtc.typing.config import Strategy, Subject
from qtc.typing.effort import Exhausted, Loss, Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers import angle_grid, reversible
from qtc.typing.provers import transversal as spread
from qtc.typing.queries import arrows, logical_action
from qtc.typing.queries.reveal import Revealing, Revelations

Findings = dict[Annotation, Finding]

_SILENT = Finding("unknown", loss=Loss(0, "", silent=True))
_LIGHT_STEPS, _LIGHT_STEPS_AN_OPERATION = 3_000_000, 100
_WITNESS_STEPS, _RETRY_STEPS = 5_000_000, 10_000_000
_LEAST_STEPS = 20_000  # that each function gets, however much the others have cost
_LIGHT_LIMITS = {"budget": 10, "max_unroll": 2_000, "max_rounds": 4, "max_branches": 8, "max_conflicts": 2_000}


def _lighter(options: Options) -> Options:
    """For a run that can only add a warning or a better witness, and is not worth a long wait."""
    limits: dict[str, Any] = {name: min(value, getattr(options, name)) for name, value in _LIGHT_LIMITS.items()}
    return replace(options, **limits)


def _out_of_steps(claim: Annotation) -> Finding:
    return Finding(
        "unknown", loss=Loss(claim.span.start, "qtc ran out of steps before it could decide this", "max_steps")
    )


class _Attempts:
    """The runs of one function."""

    def __init__(
        self, subject: Subject, harness: ops.Harness | None, diagnostics: Diagnostics, revealed: Revelations
    ) -> None:
        self.subject = subject
        self.harness = harness
        self.diagnostics = diagnostics
        # A quarter is kept back, since a single shot can refute what the first run cannot finish.
        meter = Meter(subject.meter.left * 3 / 4, subject.meter)
        self.first = Revealing(revealed, subject, harness, diagnostics, Strategy(meter=meter))
        self.findings = self.first.judge.findings
        self.is_cut_short = False
        try:
            self.first.start()
        except Exhausted:
            self.is_cut_short = True
            revealed.obstacle = "the program was not followed to its end"
            for claim in self.first.unfinished_claims():
                self.first.judge.record(claim, _out_of_steps(claim))

    @property
    def open(self) -> list[Annotation]:
        return [claim for claim, found in self.findings.items() if found.loss and not found.loss.silent]

    def _run(self, strategy: Strategy, options: Options | None = None) -> Interpreter:
        subject = self.subject
        diagnostics = self.diagnostics if strategy.sample and not strategy.on_grid else Diagnostics()
        run = Interpreter(replace(subject, options=options or subject.options), self.harness, diagnostics, strategy)
        run.start()
        return run

    def _adopt(self, run: Interpreter, *verdicts: str) -> None:
        for claim in self.open:
            found = run.judge.findings.get(claim, UNREACHABLE)
            if found.verdict in verdicts or (found.loss and found.loss.silent):
                self.findings[claim] = found

    def _try(self, strategy: Strategy, steps: int, *verdicts: str) -> None:
        """The first run has given an answer, so another may cost only so much more."""
        meter = Meter(steps + 4 * self.first.logic.meter.spent, self.subject.meter)
        with contextlib.suppress(Exhausted):
            self._adopt(self._run(replace(strategy, claims=set(self.open), meter=meter)), *verdicts)

    def improve(self) -> Findings:
        first = self.first
        if first.parameters:
            self._try_angles()
        outgrew_cores = any((loss := self.findings[claim].loss) and loss.is_of_cores for claim in self.open)
        for strategy, helps in (
            (Strategy(fork=True), first.conditioned),
            (Strategy(basis=True), first.logic.seen_flags & HIDDEN),
            (Strategy(dephase=True), first.could_dephase),
        ):
            if helps and self.open and (outgrew_cores or strategy.dephase):
                self._try(strategy, _RETRY_STEPS, "proved", "refuted", "unreachable")
        if first.has_rounded and self.open:
            self._try(Strategy(unrounded=True), _RETRY_STEPS, "proved", "refuted")
        for shot in (lambda: 0, partial(random.Random(0).getrandbits, 1)):
            if self.open and first.logic.seen_flags & OUTCOME:
                self._try(Strategy(shot=shot), _LIGHT_STEPS, "refuted")
        vague = [
            claim for claim, found in self.findings.items() if found.on_unknown_input and claim.keyword != Keyword.CLAIM
        ]
        try:
            strategy = Strategy(
                basis=True,
                claims=set(vague),
                meter=Meter(_WITNESS_STEPS + 4 * first.logic.meter.spent, self.subject.meter),
            )
            named = self._run(strategy, _lighter(self.subject.options)).judge.findings if vague else {}
        except Exhausted:
            named = {}
        for claim in vague:
            if (better := named.get(claim, PROVED)).on_unknown_input:
                self.findings[claim] = replace(better, correctable=self.findings[claim].correctable)
        return self.findings

    def _try_angles(self) -> None:
        try:
            for sample in angle_grid.generic_samples():
                if self.open:
                    self._adopt(self._run(Strategy(sample=sample)), "refuted")
            # The degree of the state is known only from a whole run.
            if self.open and not self.is_cut_short:
                self._on_grid()
        except Exhausted:
            self.findings |= {claim: _out_of_steps(claim) for claim in self.open}

    def _on_grid(self) -> None:
        options = self.subject.options
        sizes: dict[Parameter, Band] = {}
        claims = []
        for claim in self.open:
            own = angle_grid.grid_sizes(self.first, claim)
            # A finer unit of frequency needs as many more points.
            shared = combined(
                [{p: Band(b.unit, (b.width - 1) * b.unit) for p, b in part.items()} for part in (sizes, own or {})], max
            )
            wider = {p: Band(b.unit, round(b.width / b.unit) + 1) for p, b in (shared or {}).items()}
            if own is None and (loss := self.findings[claim].loss) and loss.option == "max_samples":
                # No number of points is enough.
                self.findings[claim] = Finding("unknown", loss=loss._replace(option=""))
            if (
                own is not None
                and shared is not None
                and math.prod(b.width for b in wider.values()) <= options.max_samples
            ):
                sizes = wider
                claims.append(claim)
        strict = replace(options, tolerance=options.tolerance / angle_grid.magnification(sizes))
        results = dict.fromkeys(claims, UNREACHABLE)
        for sample in angle_grid.grid(self.first, sizes):
            if not results:
                break
            run = self._run(Strategy(sample=sample, on_grid=True), strict)
            for claim in list(results):
                found = run.judge.findings.get(claim, UNREACHABLE)
                results[claim] = worse(results[claim], found)
                if found.verdict in ("refuted", "unknown") or not run.classical.is_analytic:
                    del results[claim]
                    self._confirm(claim, sample)
        self.findings |= results

    def _confirm(self, claim: Annotation, sample: Callable[[ops.Input], Any]) -> None:
        """A failure on the grid refutes only at the full tolerance, and with values that the parameters can have."""
        if not any(op.result.type.kind == "angle" for op in self.first.parameters.values()) and claim in self.open:
            self._adopt(self._run(Strategy(sample=sample)), "refuted")


def _is_well_formed(subject: Subject, comment: Annotation, diagnostics: Diagnostics) -> bool:
    """For a type that no run has evaluated."""
    program, options = subject.program, subject.options
    logic = Logic(min(options.max_conflicts, _LIGHT_LIMITS["max_conflicts"]))
    bits: dict[Value, Any] = {}

    def value_of(value: Value) -> Any:
        return value.value if isinstance(value, Const) else bits.setdefault(value, logic.fresh())

    try:
        if code := program.codes.get(comment):
            wellformed.require_consistent(code, logic, options)
        for form in program.forms.get(comment, ()):
            if all(isinstance(value, Const) or value.type == BIT for value in forms.values_in(form)):
                placed = (part for part in forms.walk(form) if isinstance(part, forms.Placed))
                size = 1 + max((position for part in placed for position in part.positions), default=0)
                type_ = Evaluator(value_of, range(size), options).type(form, range(form.arity or 0))
                wellformed.require_inhabited_unless_signed(form, type_, logic, options)
    except Problem as problem:
        diagnostics.add(problem.diagnostic)
        if code:
            code.fault = problem
        return False
    return True


def _share(subject: Subject, is_last: bool) -> Subject:
    """With a part of the file's meter, so that one hard definition leaves something for the rest."""
    meter = subject.meter
    meter.allowance = max(meter.allowance, meter.spent + _LEAST_STEPS)
    return replace(subject, meter=Meter(meter.left if is_last else meter.left / 2, meter))


def _without_running(subject: Subject, harness: ops.Harness) -> Finding | None:
    """A finding for the whole claim, if its form allows one."""
    try:
        if harness.code:
            return spread.misplaced_gate(subject, harness)
        return reversible.borrowed(harness, subject) if harness.borrowed else None
    except Exhausted:
        return _out_of_steps(harness.claim)


def _runs(subject: Subject, diagnostics: Diagnostics, revealed: Revelations) -> Iterator[Findings]:
    program, options = subject.program, subject.options
    settled: set[Annotation] = set()
    for harness in program.harnesses:
        claim = harness.claim
        if claim in settled or claim in program.faulty:
            continue
        share = _share(subject, is_last=False)
        if shortcut := _without_running(share, harness):
            settled.add(claim)
            yield {claim: shortcut}
            continue
        findings = _Attempts(share, harness, diagnostics, revealed).improve()
        # These only add to a verdict, so they may run out of steps.
        with contextlib.suppress(Exhausted):
            if (
                harness.code
                and findings.get(claim) is PROVED
                and (note := logical_action.logical_action(harness, share))
            ):
                diagnostics.add(note)
            if (own := findings.get(claim)) and own.diagnostic and (image := arrows.image_of_input(share, harness)):
                findings[claim] = replace(own, diagnostic=replace(own.diagnostic, notes=(*own.diagnostic.notes, image)))
        yield findings
    if not any(
        comment.keyword not in (Keyword.TYPE, Keyword.CODE, Keyword.FORALL, Keyword.TAG) for comment in program.comments
    ):
        # With no claims, only a warning or a fault at run time is left to find.
        steps = _LIGHT_STEPS + _LIGHT_STEPS_AN_OPERATION * sum(len(block.ops) for block in program.main.blocks)
        with contextlib.suppress(Exhausted):
            if program.may_fail:
                Interpreter(
                    replace(subject, options=_lighter(options)), None, diagnostics, Strategy(meter=Meter(steps))
                ).start()
        return
    attempts = _Attempts(_share(subject, is_last=True), None, diagnostics, revealed)
    yield attempts.improve()


def analyse(subject: Subject, diagnostics: Diagnostics) -> Findings:
    """A finding for each claim comment, in order. Their diagnostics are added too, but for those of refutations."""
    program = subject.program
    for comment in program.comments:
        if comment.keyword in (Keyword.TYPE, Keyword.CODE):
            _is_well_formed(subject, comment, diagnostics)
    findings = {comment: UNREACHABLE for comment in program.comments if comment.is_claim}
    revealed = Revelations()
    for found in _runs(subject, diagnostics, revealed):
        for claim, finding in found.items():
            findings[claim] = worse(findings[claim], finding)
    unreached = [claim for claim, finding in findings.items() if finding is UNREACHABLE]
    program.faulty.update(claim for claim in unreached if not _is_well_formed(subject, claim, diagnostics))
    has_errors = any(diagnostic.severity == "error" for diagnostic in diagnostics.in_order())
    for claim, finding in findings.items():
        if claim in program.faulty or not claim.parsed or (finding is UNREACHABLE and has_errors):
            findings[claim] = _SILENT
        elif finding.loss and not finding.loss.silent:
            diagnostics.add(messages.unknown(claim, finding.loss, program, subject.options))
        elif finding is UNREACHABLE:
            diagnostics.add(messages.unreachable(claim))
    for comment in program.comments:
        if comment.keyword == Keyword.REVEAL and comment.parsed and comment not in program.faulty:
            diagnostics.add(revealed.diagnostic(comment))
    return findings
