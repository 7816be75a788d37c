"""Claims about every value of a free angle.

The amplitudes are trigonometric polynomials in each parameter, and so is whatever a claim says is zero. One that
vanishes on a grid with more points than its degree allows vanishes everywhere.
"""

import itertools
import math
import random
from collections.abc import Callable, Iterator
from typing import Any

from qtc.base.annotations import Annotation, Keyword
from qtc.ir import ops
from qtc.typing.classical.symbolic import Band, Linear, Parameter, combined
from qtc.typing.interpret.interpreter import Interpreter

Sample = Callable[[ops.Input], Any]

_OFFSET = 0.37  # of the grid, so that it misses the round angles, at which a wrong claim is often right


def generic_samples() -> Iterator[Sample]:
    """Values at which to look for a refutation."""
    for seed, low, high in ((0, 0.2, 1.4), (1, 0, 2 * math.pi), (2, -7, 7), (3, -100, 100)):
        draw = random.Random(seed)

        def sample(op: ops.Input, draw: random.Random = draw, low: float = low, high: float = high) -> Any:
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

        def sample(op: ops.Input, values: dict[ops.Input, float] = values) -> Any:
            # An `angle` stays a real number here, so that it is neither rounded nor wrapped.
            return Linear(values.get(op, 1.0)) if op.result.type.kind == "angle" else values.get(op, 1.0)

        yield sample


def magnification(sizes: dict[Parameter, Band]) -> float:
    """How much larger than on the grid a polynomial can be between its points (the Lebesgue constant)."""
    return math.prod(2 / math.pi * math.log(band.width) + 5 / 3 for band in sizes.values())
