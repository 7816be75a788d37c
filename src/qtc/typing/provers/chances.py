"""The prover of claims about probabilities, for every value of the free angles."""

import math
import operator
from collections.abc import Iterator
from dataclasses import replace

from qtc.base.annotations import Annotation, Keyword, Relation
from qtc.ir import forms, ops
from qtc.ir.values import Const, Ghost
from qtc.typing.claims.findings import PROVED, Finding
from qtc.typing.classical.symbolic import Band, combined
from qtc.typing.classical.values import spectrum_of
from qtc.typing.config import Strategy, Subject
from qtc.typing.effort import Meter
from qtc.typing.provers import angle_grid
from qtc.typing.provers.seam import Answer, Obligation


def weighed(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Sum the probabilities of the runs. Where a free angle gets in the way, try a few values, and then a grid.

    This never raises Exhausted, which would close the claims of other kinds too.
    """
    subject = obligation.subject
    claims = [claim for claim in obligation.claims if claim.keyword == Keyword.PROBABILITY]
    if not claims:
        return
    from qtc.typing.probability.prover import decide

    findings = decide(subject, claims, meter)
    if obligation.first_run.parameters:
        for sample in angle_grid.generic_samples():
            if undecided := [claim for claim in claims if findings[claim].is_open]:
                at_sample = decide(subject, undecided, meter, sample)
                findings |= {claim: finding for claim, finding in at_sample.items() if finding.verdict == "refuted"}
        for claim in claims:
            if findings[claim].is_open and (finding := _on_grid(subject, claim, meter)):
                findings[claim] = finding
    yield from findings.items()


def _may_condition(program: ops.Program) -> bool:
    """Tell whether some run may not get to a claim, or an input state may have to be normalised for each angle."""
    blocks = [block for function in program.functions for block in function.blocks]
    if any(isinstance(block.exit, ops.Halt) or (block.loop and block.loop.rounds is None) for block in blocks):
        return True
    if any(isinstance(op, ops.Assume | ops.Decode) for block in blocks for op in block.ops):
        return True
    given = [op.form for op in program.main.ops() if isinstance(op, ops.Given) and op.form]
    return not all(isinstance(value, Const | Ghost) for form in given for value in forms.values_in(form))


def _on_grid(subject: Subject, claim: Annotation, meter: Meter) -> Finding | None:
    """Decide a claim at the points of a grid. That proves `==`, where both sides are trigonometric polynomials.

    A probability is a sum of amplitudes times their conjugates, so its frequencies spread twice as wide as theirs.
    """
    from qtc.typing.probability.inputs import Inputs
    from qtc.typing.probability.prover import decide
    from qtc.typing.probability.visits import Weigher

    if _may_condition(subject.program):
        return None
    weigher = Weigher(subject, Strategy(meter=meter), Inputs.LEFT_OPEN, subject.options.max_rounds)
    visits, run = weigher.visits([claim]).get(claim), weigher.run
    if not visits or any(op.origin is ops.Origin.EXTERN for op in run.parameters.values()):
        return None
    bounds = [spectrum_of(bound) for visit in visits for arrival in visit.arrivals for _, bound in arrival.bounds]
    spectrum = combined([combined([run.spectrum()] * 2, operator.add), *bounds], max)
    if spectrum is None:
        return None
    sizes = {parameter: Band(band.unit, round(band.width / band.unit) + 1) for parameter, band in spectrum.items()}
    if math.prod(band.width for band in sizes.values()) > subject.options.max_samples:
        return None
    tolerance = subject.options.tolerance / angle_grid.magnification(sizes)
    strict = replace(subject, options=replace(subject.options, tolerance=tolerance))
    # A failure refutes only at the full tolerance, and with values that the parameters can have.
    can_refute = not any(op.result.type.kind == "angle" for op in run.parameters.values())
    holds = True  # at every point so far
    for sample in angle_grid.grid(run, sizes):
        if holds and decide(strict, [claim], meter, sample)[claim].verdict == "proved":
            continue
        holds = False
        finding = decide(subject, [claim], meter, sample)[claim]
        if finding.verdict == "refuted" and can_refute:
            return finding
        if finding.verdict != "proved":
            return None
    bound = visits[0].check.bound
    return PROVED if holds and bound and bound.relation is Relation.EQUAL else None
