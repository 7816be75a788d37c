"""Chooses the runs that weigh a program's outcomes. Each is chosen for what kept the one before from a verdict."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from qtc.base.annotations import Annotation
from qtc.ir import ops
from qtc.typing.claims.findings import RANK, UNREACHABLE, Finding, Findings, out_of_steps
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.config import Strategy, Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.probability.inputs import Inputs
from qtc.typing.probability.verdicts import Decision, Obstacle, Result
from qtc.typing.probability.visits import Visit, Weigher

Sample = Callable[[ops.Input], ClassicalValue]

_MOST_PATIENCE = 16  # times --max-rounds
_SHARE_OF_A_COUNT = 1 / 2  # of the steps that are left, so that one hard claim leaves something for the rest
_NEXT_INPUTS = {Inputs.LEFT_OPEN: Inputs.BASIS_STATES, Inputs.BASIS_STATES: Inputs.PROBES}


@dataclass(frozen=True)
class _Plan:
    inputs: Inputs = Inputs.LEFT_OPEN
    patience: int = 1  # An open-ended loop is summed for this many times --max-rounds.
    unrounded: bool = False
    fork: bool = False

    def after(self, obstacle: Obstacle | None, run: Interpreter) -> "_Plan | None":
        """Give a plan that may get round the obstacle. Each change is made only once, so the plans come to an end."""
        if obstacle is Obstacle.INPUT_STATE and self.inputs in _NEXT_INPUTS:
            return replace(self, inputs=_NEXT_INPUTS[self.inputs])
        if obstacle is Obstacle.CUT_LOOP and self.patience < _MOST_PATIENCE:
            return replace(self, patience=2 * self.patience)
        if obstacle is Obstacle.ROUNDING and run.has_rounded and not self.unrounded:
            return replace(self, unrounded=True)
        if obstacle is Obstacle.LOST_PRECISION and run.conditioned and not self.fork:
            return replace(self, fork=True)
        return None


def decide(subject: Subject, claims: Sequence[Annotation], meter: Meter, sample: Sample | None = None) -> Findings:
    """Give a finding for each of these claims of the main function. `sample` gives the free angles their values."""
    findings: Findings = {}
    waiting = {_Plan(): list(claims)}
    while waiting:
        plan = next(iter(waiting))
        for claim, finding, following in _attempt(subject, waiting.pop(plan), plan, meter, sample):
            # A refutation is tried again only for a more precise value.
            if claim not in findings or not (finding.is_open and findings[claim].verdict == "refuted"):
                findings[claim] = finding
            if following:
                waiting.setdefault(following, []).append(claim)
    return findings


def _attempt(
    subject: Subject, claims: list[Annotation], plan: _Plan, meter: Meter, sample: Sample | None
) -> Iterator[tuple[Annotation, Finding, _Plan | None]]:
    strategy = Strategy(fork=plan.fork, unrounded=plan.unrounded, meter=meter, sample=sample)
    weigher = Weigher(subject, strategy, plan.inputs, plan.patience * subject.options.max_rounds)
    visits = weigher.visits(claims)
    for claim in claims:
        if claim in weigher.run.judge.findings:
            # Its expression may fail to compute.
            yield claim, weigher.run.judge.findings[claim], None
        elif claim in visits:
            finding, obstacle = _of_visits(weigher, claim, visits[claim], meter)
            yield claim, finding, plan.after(obstacle, weigher.run)
        else:
            yield claim, out_of_steps(claim), None


def _of_visits(weigher: Weigher, claim: Annotation, visits: list[Visit], meter: Meter) -> Result:
    """A claim in a loop that is unrolled has a visit for each round, and the worst of them counts."""
    worst = Result(UNREACHABLE)
    for visit in visits:
        try:
            result = Decision(weigher, visit, Meter(meter.left * _SHARE_OF_A_COUNT, meter)).result()
        except Exhausted:
            result = Result(out_of_steps(claim))
        if RANK[result.finding.verdict] > RANK[worst.finding.verdict]:
            worst = result
    return worst
