"""Real numbers that differ from run to run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf, isfinite, ulp
from typing import Any, NamedTuple

from qtc.base.tolerances import EPSILON, UNSEEN
from qtc.ir import reals
from qtc.ir.values import Type
from qtc.typing.boolean.functions import Bool

_LARGEST_DENOMINATOR = 4096  # of the ratio of two frequencies that have a common unit


@dataclass(frozen=True, eq=False)
class Parameter:
    """A free angle or float: an `input`, a parameter under a signature, or the result of an extern."""

    name: str
    site: int


@dataclass(frozen=True)
class Band:
    """The frequencies of a trigonometric polynomial in one parameter: multiples of `unit`, `width` apart at most."""

    unit: float
    width: float


Spectrum = dict[Parameter, Band] | None  # None: not a trigonometric polynomial


def common_unit(a: float, b: float) -> float | None:
    """Find the largest number of which both are whole multiples, if their ratio is a simple fraction."""
    ratio = Fraction(a / b).limit_denominator(_LARGEST_DENOMINATOR)
    if not ratio or abs(float(ratio) * b - a) > 5 * EPSILON * a:
        return None
    return b / ratio.denominator


def combined(spectra: Iterable[Spectrum], widths: Callable[[float, float], float]) -> Spectrum:
    """Give the spectrum of a product if `widths` is `operator.add`, and that of a sum if it is `max`."""
    result: dict[Parameter, Band] = {}
    for spectrum in spectra:
        if spectrum is None:
            return None
        for parameter, band in spectrum.items():
            if earlier := result.get(parameter):
                unit = common_unit(earlier.unit, band.unit)
                if unit is None:
                    return None
                band = Band(unit, widths(earlier.width, band.width))
            result[parameter] = band
    return result


@dataclass(frozen=True, eq=False)
class Opaque:
    """A value of which only the spectrum is known. As an angle it is not even that."""

    spectrum: Spectrum = None

    def _unknown(self, other: object = None) -> Opaque:
        return Opaque()

    __neg__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __truediv__ = _unknown


class Recipe(NamedTuple):
    """The operation that made a value from a few bits, so that it can be run again on each assignment of them."""

    name: str
    result: Type
    source: Type
    operands: Sequence[Any]
    bits: tuple[Bool, ...]
    size: int  # in operations, with those that made its operands


@dataclass(frozen=True, eq=False)
class Linear:
    """constant + Σ coefficient × (a parameter or a bit). An `angle` is only known up to multiples of `modulus`.

    The sum is the value only up to rounding. It can serve as the angle of a gate, but any decision needs the recipe.
    """

    constant: float
    terms: dict[Parameter | Bool, float] = field(default_factory=dict)
    modulus: float = 0.0
    error: float = 0.0  # how far rounding, of doubles or to the steps of a wide angle, can have moved the value
    recipe: Recipe | None = None

    def scaled(self, scale: Callable[[float], float]) -> Linear:
        terms = {key: scaled for key, value in self.terms.items() if (scaled := scale(value))}
        error = abs(scale(self.error))
        if scale(1.0) and not self.parameters.keys() <= terms.keys():
            error = inf  # A coefficient has underflowed, and its parameter may be large enough to make up for that.
        return Linear(scale(self.constant), terms, abs(scale(self.modulus)), error)

    def __mul__(self, factor: float) -> Linear:
        return self.scaled(lambda value: reals.multiply(value, _real(factor)))

    def __truediv__(self, divisor: float) -> Linear:
        return self.scaled(lambda value: reals.divide(value, _real(divisor)))

    def __neg__(self) -> Linear:
        return self * -1.0

    def __add__(self, other: float | Linear | Opaque) -> Linear | Opaque:
        if isinstance(other, Opaque):
            return Opaque()
        other = other if isinstance(other, Linear) else Linear(_real(other))
        modulus: float | None = self.modulus or other.modulus
        if self.modulus and other.modulus:
            modulus = common_unit(self.modulus, other.modulus)
        if modulus is None:
            return Opaque()
        sums = {key: reals.add(self.terms.get(key, 0.0), other.terms.get(key, 0.0)) for key in self.terms | other.terms}
        terms = {key: value for key, value in sums.items() if value}
        error = self.error + other.error + self._cancelled_by(other)
        return Linear(reals.add(self.constant, other.constant), terms, modulus, error)

    def _cancelled_by(self, other: Linear) -> float:
        """What rounding may have hidden in the parts that now cancel, for parameters of about 1."""
        pairs = [(own, other.terms.get(parameter, 0.0)) for parameter, own in self.parameters.items()]
        are_exact = isinstance(self.constant, reals.PiTimes) and isinstance(other.constant, reals.PiTimes)
        if (self.parameters or other.parameters) and not are_exact:
            pairs.append((self.constant, other.constant))
        return sum(ulp(max(abs(a), abs(b))) for a, b in pairs if a * b < 0)

    __radd__ = __add__

    def __sub__(self, other: float | Linear | Opaque) -> Linear | Opaque:
        # Plain negation would forget that a float is a multiple of π.
        return self + (reals.multiply(other, -1.0) if isinstance(other, float) else -other)

    def __rsub__(self, other: float | Linear | Opaque) -> Linear | Opaque:
        return -self + other

    @property
    def parameters(self) -> dict[Parameter, float]:
        return {key: value for key, value in self.terms.items() if isinstance(key, Parameter)}

    @property
    def bits(self) -> list[Bool]:
        return [key for key in self.terms if isinstance(key, frozenset)]

    @property
    def rounding(self) -> float:
        """The most by which a double that holds this sum can miss it. Parameters are real numbers, and add nothing."""
        parts = [self.constant, *(self.terms[bit] for bit in self.bits)]
        if all(isinstance(part, reals.PiTimes) for part in parts if part):
            return 0.0
        largest = sum(map(abs, parts))
        if not isfinite(largest):
            return inf
        # Sums of whole multiples of the last place of the largest sum need no rounding.
        return ulp(largest) if any(part % (2 * ulp(largest)) for part in parts) else 0.0

    @property
    def is_precise(self) -> bool:
        return self.error < UNSEEN

    def is_exact_modulo(self, period: float) -> bool:
        return abs(self.modulus / period - round(self.modulus / period)) < UNSEEN and self.is_precise

    def spectrum(self, sides: int) -> Spectrum:
        """Give the spectrum of e^(i self) for one side, and that of its cosine or sine for two."""
        return {parameter: Band(abs(value), sides * abs(value)) for parameter, value in self.parameters.items()}


def _real(value: float) -> float:
    return value if isinstance(value, float) else float(value)


@dataclass(frozen=True, eq=False)
class Cases:
    """One of several values. The conditions exclude one another, and one of them holds."""

    options: list[tuple[Bool, Any]]
