"""Finds the fewest faults that break a claim, and has the interpreter confirm each failure on those faults alone."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from qtc.base import distances
from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Diagnostics, Problem
from qtc.base.distances import Distance
from qtc.ir import faults, ops
from qtc.ir.faults import AS_STATED, Limits
from qtc.typing.claims import wellformed
from qtc.typing.claims.findings import PROVED, UNREACHABLE, Finding, Findings
from qtc.typing.claims.noise import story
from qtc.typing.config import Strategy, Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.faults.gadgets.crowds import Unsupported
from qtc.typing.faults.gadgets.enumeration import Enumeration
from qtc.typing.faults.gadgets.linear import Linear
from qtc.typing.faults.gadgets.outcomes import Failure, Outcome
from qtc.typing.faults.gadgets.walk import Walk
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import Observer

_UNBOUNDED = Limits(obeys_budgets=False)
_FIRST_TRIES = (1, 2, 3, 4, 8)  # faults
_FURTHER_FAULTS = 8  # that --distance tries one by one, beyond what is proved, while no failure is known
_BRIEF_STEPS = 2_000_000


class _Answered(Exception):
    """The rest of a run can change no verdict that is wanted."""


class _Stopper(Observer):
    """Ends a run before a loop that cannot matter to the claims, since loops are where the time goes."""

    def __init__(self, run: Interpreter, claims: Collection[Annotation]) -> None:
        self._run = run
        self._claims = claims
        self._heads: set[ops.Block] = set()

    def on_round(self, head: ops.Block) -> None:
        if head in self._heads:
            return
        self._heads.add(head)
        findings, unfinished = self._run.judge.findings, self._run.unfinished_claims()
        if all(claim not in unfinished or findings.get(claim, PROVED).verdict == "refuted" for claim in self._claims):
            raise _Answered


class Search:
    """The questions about the faults of a main function, or of a harness. Any method may raise Exhausted."""

    def __init__(self, subject: Subject, harness: ops.Harness | None, meter: Meter) -> None:
        self._subject = subject
        self._harness = harness
        self._meter = meter
        self.has_followed_all = False  # A walk has followed every run that the program states, and none went wrong.

    def _interpreted(self, claims: Collection[Annotation], limits: Limits, meter: Meter | None = None) -> Findings:
        strategy = Strategy(claims=claims, faults=limits, meter=meter or self._meter)
        run = Interpreter(self._subject, self._harness, Diagnostics(), strategy)
        with suppress(_Answered):
            run.start(_Stopper(run, claims))
        return {claim: run.judge.findings.get(claim, UNREACHABLE) for claim in claims}

    def _replayed(self, claim: Annotation, failure: Failure, limits: Limits) -> Finding | None:
        """Give the refutation on these suspects, if there is a real one."""
        limits = replace(limits, most=failure.fewest, only=faults.only(failure.suspects))
        finding = self._interpreted([claim], limits)[claim]
        return finding if finding.verdict == "refuted" else None

    def _is_well_formed(self, claim: Annotation) -> bool:
        try:
            wellformed.require_well_formed(claim, self._subject, self._subject.options.max_conflicts)
        except Problem:
            return False
        return True

    def _walked(self, kind: type[Walk], claims: Collection[Annotation], limits: Limits) -> dict[Annotation, Outcome]:
        """Give the outcomes of the claims that a walk decides."""
        is_special = self._harness is not None and self._harness.claim.keyword != Keyword.SIGNATURE
        if is_special or self._subject.program.has_custody:
            return {}
        try:
            outcomes = kind(self._subject, list(filter(self._is_well_formed, claims)), limits, self._meter).run(
                self._harness
            )
        except Unsupported:
            return {}
        self.has_followed_all |= limits == AS_STATED
        return {claim: outcome for claim, outcome in outcomes.items() if outcome.is_decided}

    def _finding(self, claim: Annotation, outcome: Outcome, limits: Limits) -> Finding | None:
        if outcome.failure is None:
            return PROVED if outcome.is_reached else UNREACHABLE
        finding = self._replayed(claim, outcome.failure, limits)
        return finding and self._noted(finding)

    def _noted(self, finding: Finding) -> Finding:
        """Say that no fewer faults would do."""
        assert finding.diagnostic
        if not self._subject.program.has_faults:
            return finding
        notes = (*finding.diagnostic.notes, story.fewest_note(story.count(finding.faults)))
        return replace(finding, diagnostic=replace(finding.diagnostic, notes=notes), has_fewest_faults=True)

    def by_matrix(self, claims: Collection[Annotation]) -> Iterator[tuple[Annotation, Finding]]:
        for claim, outcome in self._walked(Linear, claims, AS_STATED).items():
            if finding := self._finding(claim, outcome, AS_STATED):
                yield claim, finding

    def by_enumeration(self, claims: Collection[Annotation]) -> Iterator[tuple[Annotation, Finding]]:
        """Try fewer faults first, since a failure with those is found much sooner."""
        program = self._subject.program
        budgets = [op.budget for function in program.functions for op in function.ops() if isinstance(op, ops.Region)]
        left = list(claims)
        fewer = [Limits(most=most) for most in _FIRST_TRIES if most < max(budgets, default=0)]
        for limits in [*fewer, AS_STATED]:
            outcomes, left = self._walked(Enumeration, left, limits), []
            for claim, outcome in outcomes.items():
                if outcome.failure is None and limits != AS_STATED:
                    left.append(claim)
                elif finding := self._finding(claim, outcome, AS_STATED):
                    yield claim, finding
            if not left:
                return

    def lightened(self, claim: Annotation, finding: Finding) -> Iterator[Finding]:
        """Yield ever better refutations in place of one that the interpreter has made."""
        while count := story.count(finding.faults):
            fewer = self._interpreted([claim], Limits(most=count - 1))[claim]
            if fewer.verdict == "unknown":
                return
            if fewer.verdict != "refuted":
                break
            finding = fewer
            yield finding
        suspects = tuple(struck.fault for struck in finding.faults)
        yield self._noted(self._replayed(claim, Failure(count, suspects), AS_STATED) or finding)

    def distances(self, claim: Annotation, finding: Finding) -> Iterator[Distance]:
        """Yield ever closer bounds on the faults that break a claim, whatever the budgets are."""
        program = self._subject.program
        regions = [op for function in program.functions for op in function.ops() if isinstance(op, ops.Region)]
        at_most = story.count(finding.faults) if finding.verdict == "refuted" else None
        # Whatever fits the smallest budget fits them all, so the verdict speaks for so many faults.
        at_least = 0
        if finding.verdict in ("proved", "unreachable") or finding.has_fewest_faults:
            at_least = min((region.budget + 1 for region in regions), default=0)
        at_least = at_least if at_most is None else min(at_least, at_most)
        yield Distance(at_least, at_most)
        if at_least == at_most:
            return
        if outcome := self._walked(Linear, [claim], _UNBOUNDED).get(claim):
            if outcome.failure is None:
                yield Distance(at_least, never_fails=True)
                return
            at_least = outcome.failure.fewest
            yield Distance(at_least, at_most)
            if self._replayed(claim, outcome.failure, _UNBOUNDED):
                yield Distance(at_least, at_least)
                return
        for most in range(at_least, at_least + _FURTHER_FAULTS if at_most is None else at_most):
            is_broken = self._is_broken_by(claim, most)
            if is_broken is None:
                return
            bounds = Distance(most, most) if is_broken else Distance(most + 1, at_most)
            distances.announce(bounds)
            yield bounds
            if is_broken:
                return
            if most == at_least and at_most is None and self._never_fails(claim):
                yield replace(bounds, never_fails=True)
                return

    def _is_broken_by(self, claim: Annotation, most: int) -> bool | None:
        """Tell whether so many faults can break the claim; None if that is unknown."""
        limits = Limits(most=most, obeys_budgets=False)
        outcome = self._walked(Enumeration, [claim], limits).get(claim)
        finding = (outcome and self._finding(claim, outcome, limits)) or self._interpreted([claim], limits)[claim]
        return None if finding.verdict == "unknown" else finding.verdict == "refuted"

    def _never_fails(self, claim: Annotation) -> bool:
        with suppress(Exhausted):
            finding = self._interpreted([claim], _UNBOUNDED, Meter(_BRIEF_STEPS, self._meter))[claim]
            return finding.verdict in ("proved", "unreachable")
        return False
