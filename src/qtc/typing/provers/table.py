"""The provers, in the order in which they are tried, and what each of them is trusted with."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from qtc.typing.effort import Meter
from qtc.typing.provers import (
    angle_grid,
    chances,
    faults,
    path_sums,
    reversible,
    runs,
    same_gates,
    specifications,
    transversal,
)
from qtc.typing.provers.seam import FIRST_RUN, Answer, IfUnsure, May, Obligation, Row, Takes


def _three_quarters(obligation: Obligation) -> float:
    """A quarter is kept back, since a single shot can refute what the first run cannot finish."""
    return obligation.subject.meter.left * 3 / 4


def _half(obligation: Obligation) -> float:
    return obligation.subject.meter.left / 2


def _beyond_first_run(steps: int) -> Callable[[Obligation], float]:
    """The first run has given an answer, so another may cost only so much more than a few times as much."""
    return lambda obligation: steps + 4 * obligation.first_run.logic.meter.spent


_RETRY = _beyond_first_run(10_000_000)
_SHOT = _beyond_first_run(3_000_000)
_WITNESS = _beyond_first_run(5_000_000)


def _positions(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    harness = obligation.harness
    if harness is None or harness.code is None:
        return
    if finding := transversal.misplaced_gate(replace(obligation.subject, meter=meter), harness):
        yield harness.claim, finding


PROVERS = (
    # Its only answer is that the claim is faulty.
    Row(
        "specification",
        specifications.well_formed,
        May.REFUTE,
        takes=Takes.WHOLE_CLAIM,
        allowance=_three_quarters,
    ),
    Row("path sum", path_sums.implements, May.PROVE_OR_REFUTE, takes=Takes.WHOLE_CLAIM, allowance=_half),
    Row("same gates", same_gates.compared, May.PROVE_OR_REFUTE, takes=Takes.WHOLE_CLAIM, allowance=_half),
    Row("reversible", reversible.borrowed, May.PROVE_OR_REFUTE, takes=Takes.WHOLE_CLAIM, if_unsure=IfUnsure.STOP),
    # The harnesses of `transversal` check only the code space, so they must not run unless this is satisfied.
    Row("positions", _positions, May.REFUTE, takes=Takes.WHOLE_CLAIM, if_unsure=IfUnsure.STOP),
    Row("fault matrix", faults.by_matrix, May.PROVE_OR_REFUTE, allowance=_half),
    Row("fault enumeration", faults.by_enumeration, May.PROVE_OR_REFUTE, allowance=_three_quarters),
    Row(
        FIRST_RUN,
        runs.first_run,
        May.PROVE_OR_REFUTE,
        takes=Takes.ALL_THE_REST,
        if_unsure=IfUnsure.EXPLAIN,
        allowance=_three_quarters,
    ),
    # The rows below follow only what is possible, so they could say nothing of a probability.
    Row("probability", chances.weighed, May.PROVE_OR_REFUTE, if_unsure=IfUnsure.STOP),
    Row("sample angles", angle_grid.at_samples, May.REFUTE, if_unsure=IfUnsure.EXPLAIN),
    Row("grid", angle_grid.on_grid, May.PROVE_OR_REFUTE, if_unsure=IfUnsure.EXPLAIN),
    Row("fork", runs.forking, May.PROVE_OR_REFUTE, allowance=_RETRY),
    Row("basis", runs.in_basis, May.PROVE_OR_REFUTE, allowance=_RETRY),
    Row("dephase", runs.dephased, May.PROVE_OR_REFUTE, allowance=_RETRY),
    Row("unrounded", runs.unrounded, May.PROVE_OR_REFUTE, allowance=_RETRY),
    Row("shot of zeros", runs.shot_of_zeros, May.REFUTE, allowance=_SHOT),
    Row("random shot", runs.random_shot, May.REFUTE, allowance=_SHOT),
    Row("better witness", runs.better_witness, May.REFUTE, takes=Takes.VAGUE_REFUTATIONS, allowance=_WITNESS),
    Row("fewest faults", faults.fewest, May.REFUTE, takes=Takes.ALL_AS_FOUND, allowance=_half),
    Row("distance", faults.distances, May.PROVE_OR_REFUTE, takes=Takes.ALL_AS_FOUND),
)
