"""The interpreter as a prover: its first run of a function, and the further runs that may do better.

The first run notes where it had a choice. A retry makes that choice the other way, so it is tried only after one.
"""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.ir.faults import Limits
from qtc.typing.boolean.functions import HIDDEN, OUTCOME
from qtc.typing.claims.findings import UNREACHABLE, out_of_steps
from qtc.typing.config import Strategy
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers import angle_grid
from qtc.typing.provers.seam import Answer, Obligation
from qtc.typing.queries.reveal import Revealer


def lighter(options: Options) -> Options:
    """The limits for work that can only add a warning or a better witness, and is not worth a long wait."""
    return replace(
        options,
        budget=min(options.budget, 10),
        max_unroll=min(options.max_unroll, 2_000),
        max_rounds=min(options.max_rounds, 4),
        max_branches=min(options.max_branches, 8),
        max_conflicts=min(options.max_conflicts, 2_000),
    )


def first_run(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Run the function on all its inputs and outcomes at once. This run also reports faults and answers `reveal`."""
    workspace = obligation.workspace
    strategy = Strategy(meter=meter)
    if obligation.earlier:
        strategy = replace(strategy, claims=set(obligation.claims))
    reveals = Keyword.REVEAL in obligation.subject.program.comment_index.keywords
    if workspace.has_followed_faults and not obligation.claims and not reveals:
        # Only warnings are left to find, and the runs without faults are enough for those.
        strategy = replace(strategy, faults=Limits(only={}))
    begun = workspace.begun
    if begun and strategy == Strategy(meter=meter) and begun.run.logic.meter.spent <= meter.left:
        run = begun.run
        run.logic.meter.join(meter)
        workspace.revealed.seen.update(begun.revealed.seen)
    else:
        run = Interpreter(obligation.subject, obligation.harness, workspace.diagnostics, strategy)
    workspace.first_run = run
    try:
        run.start(Revealer(run, workspace.revealed))
    except Exhausted:
        workspace.is_cut_short = True
        workspace.revealed.obstacle = "the program was not followed to its end"
        for claim in run.unfinished_claims():
            run.judge.record(claim, out_of_steps(claim))
    if begun and run is begun.run:
        workspace.diagnostics.extend(begun.diagnostics)
    yield from run.judge.findings.items()
    yield from ((claim, UNREACHABLE) for claim in obligation.claims if claim not in run.judge.findings)


def _again(obligation: Obligation, meter: Meter, strategy: Strategy) -> Iterator[Answer]:
    """The findings of one more run. It must get to the end for any of them to count."""
    strategy = replace(strategy, claims=set(obligation.claims), meter=meter)
    run = Interpreter(obligation.subject, obligation.harness, Diagnostics(), strategy)
    run.start()
    for claim in obligation.claims:
        yield claim, run.judge.findings.get(claim, UNREACHABLE)


def _outgrew_cores(run: Interpreter) -> bool:
    return any(finding.loss and finding.loss.is_of_cores for finding in run.judge.findings.values())


def forking(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Follow each arm of a branch in a world of its own, where the first run applied gates under a condition."""
    first = obligation.first_run
    if first.conditioned and _outgrew_cores(first):
        yield from _again(obligation, meter, Strategy(fork=True))


def in_basis(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Name the basis states of unknown input from the start."""
    first = obligation.first_run
    if first.logic.seen_flags & HIDDEN and _outgrew_cores(first):
        yield from _again(obligation, meter, Strategy(basis=True))


def dephased(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Follow the basis states of a superposition one by one, and give up the phases between them."""
    if obligation.first_run.could_dephase:
        yield from _again(obligation, meter, Strategy(dephase=True))


def unrounded(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Take each decimal angle as it is written, where the first run moved it to a round angle nearby."""
    if obligation.first_run.has_rounded:
        for claim, finding in _again(obligation, meter, Strategy(unrounded=True)):
            if finding.verdict != "unreachable":
                yield claim, finding


def _shot(obligation: Obligation, meter: Meter, outcome: Callable[[], int]) -> Iterator[Answer]:
    if obligation.first_run.logic.seen_flags & OUTCOME:
        yield from _again(obligation, meter, Strategy(shot=outcome))


def shot_of_zeros(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Follow the one run on which each measurement gives 0 if it can."""
    return _shot(obligation, meter, lambda: 0)


def random_shot(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Follow one run with random outcomes, which are the same at every check."""
    return _shot(obligation, meter, partial(random.Random(0).getrandbits, 1))


def better_witness(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Refute the claims again, this time on a basis state of the input that the error can name."""
    subject = replace(obligation.subject, options=lighter(obligation.subject.options))
    strategy = Strategy(basis=True)
    # The error of `implements` shows kets, which takes a value for each free angle.
    shows_kets = bool(obligation.harness and obligation.harness.specification)
    if shows_kets:
        strategy = replace(strategy, sample=next(angle_grid.generic_samples()))
    for claim, finding in _again(replace(obligation, subject=subject), meter, strategy):
        if finding.on_unknown_input or (shows_kets and finding.verdict == "refuted"):
            yield claim, replace(finding, correctable=obligation.earlier[claim].correctable)
