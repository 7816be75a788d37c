"""Claims about every value of a free angle.

The amplitudes are trigonometric polynomials in each parameter, and so is whatever a claim says is zero. One that
vanishes on a grid with more points than its degree allows vanishes everywhere.
"""

import itertools
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace

from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Diagnostics
from qtc.ir import ops
from qtc.typing.claims.findings import UNREACHABLE, unknown, worse
from qtc.typing.classical.symbolic import Band, Linear, Parameter, combined
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.config import Strategy
from qtc.typing.effort import Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers.seam import Answer, Obligation

Sample = Callable[[ops.Input], ClassicalValue]

_OFFSET = 0.37  # of the grid, so that it misses the round angles, at which a wrong claim is often right


def at_samples(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Look for a refutation at a few values of the free angles."""
    if not obligation.first_run.parameters:
        return
    undecided = set(obligation.claims)
    for sample in generic_samples():
        if undecided:
            yield from _refutations(obligation, meter, sample, undecided)


def on_grid(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Prove claims for all values of the free angles, by a run at each point of a grid."""
    first = obligation.first_run
    # The degree of the state is known only from a whole run.
    if not first.parameters or obligation.workspace.is_cut_short:
        return
    sizes: dict[Parameter, Band] = {}
    covered = []
    for claim in obligation.claims:
        own = grid_sizes(first, claim)
        if own is None:
            yield from _without_advice(claim, obligation)
            continue
        wider = _common_grid(sizes, own)
        if wider is not None and _points(wider) <= obligation.subject.options.max_samples:
            sizes = wider
            covered.append(claim)
    yield from _at_each_point(obligation, meter, sizes, covered)


def _without_advice(claim: Annotation, obligation: Obligation) -> Iterator[Answer]:
    """No number of points is enough for this claim, so the user should not be told to allow more."""
    loss = obligation.earlier[claim].loss
    if loss and loss.option == "max_samples":
        yield claim, unknown(loss._replace(option=""))


def _points(sizes: dict[Parameter, Band]) -> float:
    return math.prod(band.width for band in sizes.values())


def _common_grid(*grids: dict[Parameter, Band]) -> dict[Parameter, Band] | None:
    """A grid that is enough wherever one of these is. A finer unit of frequency needs as many more points."""
    spectra = [{p: Band(band.unit, (band.width - 1) * band.unit) for p, band in sizes.items()} for sizes in grids]
    shared = combined(spectra, max)
    if shared is None:
        return None
    return {p: Band(band.unit, round(band.width / band.unit) + 1) for p, band in shared.items()}


def _at_each_point(
    obligation: Obligation, meter: Meter, sizes: dict[Parameter, Band], claims: list[Annotation]
) -> Iterator[Answer]:
    first, options = obligation.first_run, obligation.subject.options
    strict = replace(obligation.subject, options=replace(options, tolerance=options.tolerance / magnification(sizes)))
    # A failure on the grid refutes only at the full tolerance, and with values that the parameters can have.
    can_refute = not any(op.result.type.kind == "angle" for op in first.parameters.values())
    undecided = set(obligation.claims)
    holding = dict.fromkeys(claims, UNREACHABLE)  # at every point so far
    for sample in grid(first, sizes):
        if not holding:
            return
        strategy = Strategy(sample=sample, on_grid=True, claims=first.strategy.claims, meter=Meter(parent=meter))
        run = Interpreter(strict, obligation.harness, Diagnostics(), strategy)
        run.start()
        for claim in list(holding):
            finding = run.judge.findings.get(claim, UNREACHABLE)
            if finding.verdict in ("proved", "unreachable") and run.classical.is_analytic:
                holding[claim] = worse(holding[claim], finding)
                continue
            del holding[claim]
            if can_refute and claim in undecided:
                yield from _refutations(obligation, meter, sample, undecided)
    yield from holding.items()


def _refutations(obligation: Obligation, meter: Meter, sample: Sample, undecided: set[Annotation]) -> Iterator[Answer]:
    """The claims that fail, or prove faulty, at these values. They are taken out of `undecided`."""
    strategy = Strategy(sample=sample, claims=obligation.first_run.strategy.claims, meter=Meter(parent=meter))
    run = Interpreter(obligation.subject, obligation.harness, obligation.workspace.diagnostics, strategy)
    run.start()
    for claim, finding in run.judge.findings.items():
        if claim in undecided and (finding.verdict == "refuted" or finding.is_silent):
            undecided.remove(claim)
            yield claim, finding


def generic_samples() -> Iterator[Sample]:
    """Values at which to look for a refutation."""
    for seed, low, high in ((0, 0.2, 1.4), (1, 0, 2 * math.pi), (2, -7, 7), (3, -100, 100)):
        draw = random.Random(seed)

        def sample(op: ops.Input, draw: random.Random = draw, low: float = low, high: float = high) -> ClassicalValue:
            type_, value = op.result.type, round(draw.uniform(low, high), 3)
            if type_.kind == "angle":
                return type_.wrap(round(value / (2 * math.pi) * 2**32) << type_.width >> 32)
            return complex(value, round(draw.uniform(low, high), 3)) if type_.kind == "complex" else value

        yield sample


def grid_sizes(run: Interpreter, claim: Annotation) -> dict[Parameter, Band] | None:
    """For each parameter that matters, its unit of frequency, and as `width` the number of points that are enough."""
    # An `extern` may answer differently for each outcome, but a point of the grid holds its result fixed.
    if claim.keyword == Keyword.DETERMINISTIC and any(op.origin is ops.Origin.EXTERN for op in run.parameters.values()):
        return None
    degree = run.judge.degrees.get(claim, 0)
    spectrum = combined([run.spectrum(), combined(run.judge.spectra.get(claim, []), max)], lambda a, b: a + b)
    if spectrum is None or not degree:
        return None
    return {
        parameter: Band(band.unit, round(band.width / band.unit) * degree + 1) for parameter, band in spectrum.items()
    }


def grid(run: Interpreter, sizes: dict[Parameter, Band]) -> Iterator[Sample]:
    axes = [
        [(_OFFSET + 2 * math.pi * k / band.width) / band.unit for k in range(int(band.width))]
        for band in sizes.values()
    ]
    for point in itertools.product(*axes):
        values = {run.parameters[parameter]: value for parameter, value in zip(sizes, point, strict=True)}

        def sample(op: ops.Input, values: dict[ops.Input, float] = values) -> ClassicalValue:
            # An `angle` stays a real number here, so that it is neither rounded nor wrapped.
            return Linear(values.get(op, 1.0)) if op.result.type.kind == "angle" else values.get(op, 1.0)

        yield sample


def magnification(sizes: dict[Parameter, Band]) -> float:
    """How much larger than on the grid a polynomial can be between its points (the Lebesgue constant)."""
    return math.prod(2 / math.pi * math.log(band.width) + 5 / 3 for band in sizes.values())
