"""Puts the claims of one function to each prover in turn, and takes from each only what its row allows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qtc.base.annotations import Annotation, Keyword
from qtc.ir import ops
from qtc.typing.claims.findings import Finding, Findings, out_of_steps
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.provers.seam import IfUnsure, Obligation, Row, Takes, Workspace


def _claims_in(function: ops.Function) -> Iterator[Annotation]:
    """The claims that are written in the function or in anything that it calls."""
    pending, seen = [function], {function}
    while pending:
        for op in pending.pop().ops():
            inner = op.op if isinstance(op, ops.Dispatch) else op
            if isinstance(inner, ops.Check):
                yield inner.claim
            elif (callee := ops.callee(inner)) and callee not in seen:
                seen.add(callee)
                pending.append(callee)


class Ledger:
    """The findings for one harness, or for the main function. Nothing else decides what a prover's word is worth."""

    def __init__(self, subject: Subject, harness: ops.Harness | None, workspace: Workspace) -> None:
        self.subject = subject
        self.harness = harness
        self.workspace = workspace
        self.findings: Findings = {}
        self.covers_all_harnesses = False  # The finding for the harness's claim needs no other harness.
        self._closed: set[Annotation] = set()
        if harness:
            written = [harness.claim, *_claims_in(harness.function)]
        elif workspace.begun:
            # Only programs with faults concern the rows above the first run, and that run finds the claims by itself.
            written = []
        else:
            written = [*_claims_in(subject.program.main), *(check.claim for check in subject.program.epilogue)]
        self._claims = list(dict.fromkeys(written))

    def go_through(self, table: Sequence[Row]) -> None:
        for row in table:
            if row.takes is Takes.ALL_THE_REST and self._needs_no_run():
                return
            claims = self._claims_for(row)
            if claims or row.takes is Takes.ALL_THE_REST:
                self._consult(row, claims)

    def _needs_no_run(self) -> bool:
        """Whether a harness has served its purpose. The claims inside a definition must hold under a true signature."""
        if self.harness is None or self.harness.claim not in self._closed:
            return False
        is_proved = self.findings[self.harness.claim].verdict == "proved"
        return not (is_proved and self.harness.definition.function.has_claims)

    def _claims_for(self, row: Row) -> list[Annotation]:
        if row.takes is Takes.VAGUE_REFUTATIONS:
            return [
                claim
                for claim, finding in self.findings.items()
                if finding.on_unknown_input and claim.keyword != Keyword.CLAIM
            ]
        if row.takes is Takes.ALL_AS_FOUND:
            return list(self.findings)
        if row.takes is Takes.WHOLE_CLAIM:
            if self.harness and self.harness.claim not in self._closed:
                return [self.harness.claim]
            return []
        # Those that have been reached come first, in the order in which they were.
        return [claim for claim in dict.fromkeys([*self.findings, *self._claims]) if claim not in self._closed]

    def _consult(self, row: Row, claims: list[Annotation]) -> None:
        obligation = Obligation(
            subject=self.subject,
            harness=self.harness,
            claims=tuple(claims),
            earlier=dict(self.findings),
            workspace=self.workspace,
        )
        meter = Meter(row.allowance(obligation), self.subject.meter)
        asked = set(claims)
        try:
            for claim, finding in row.prover(obligation, meter):
                # A run can also come upon a claim that is too faulty to have a check.
                if claim in asked or (row.takes is Takes.ALL_THE_REST and claim not in self.findings):
                    self._enter(row, claim, finding)
        except Exhausted:
            if row.takes is Takes.ALL_AS_FOUND:
                return
            for claim in claims:
                self._enter(row, claim, out_of_steps(claim))

    def _enter(self, row: Row, claim: Annotation, finding: Finding) -> None:
        if not self._accepts(row, claim, finding):
            return
        if row.takes is Takes.ALL_AS_FOUND:
            self.findings[claim] = replace(finding, prover=self.findings[claim].prover)
            return
        self.findings[claim] = replace(finding, prover=row.name)
        if not finding.is_open or row.if_unsure is IfUnsure.STOP:
            self._closed.add(claim)
            self.covers_all_harnesses |= row.takes is Takes.WHOLE_CLAIM

    def _accepts(self, row: Row, claim: Annotation, finding: Finding) -> bool:
        if row.takes is Takes.ALL_AS_FOUND:
            return finding.verdict == self.findings[claim].verdict
        if not row.may.allows(finding.verdict):
            return False
        if row.takes is Takes.VAGUE_REFUTATIONS:
            return finding.verdict == "refuted"
        if claim in self._closed:
            return False
        return not (finding.is_open and row.if_unsure is IfUnsure.PASS_ON)
