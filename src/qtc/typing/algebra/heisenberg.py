"""Pushes a term through a unitary as a sum of Pauli strings, as the papers do.

Coefficients are exact for Clifford+T (`Exact`), and otherwise polynomials in e^(iθ) of the free angles (`Wave`).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol, Self, TypeVar

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import CANCELLED, EPSILON, NOISE, SAME_NUMBER
from qtc.ir import reals
from qtc.ir.gates import Phase
from qtc.typing.algebra import notation
from qtc.typing.algebra.terms import TooLong
from qtc.typing.classical.symbolic import Linear, Opaque
from qtc.typing.effort import Meter

Frequencies = tuple[tuple[str, Fraction], ...]  # by the name of the parameter
Turns = float | Linear | Opaque  # an angle over π

_STEPS_A_PRODUCT = 5
_LARGEST_DENOMINATOR = 1 << 20  # of a frequency
_MOST_FREQUENCIES = 256  # in one coefficient
_FINEST_SCALE = 1 << 10
_CANCELLING = 8  # A step may make this many times more summands before they cancel than it may leave.


class Irregular(Exception):
    """An angle is no linear function of the parameters."""


@dataclass(frozen=True, slots=True)
class Exact:
    """(a + bω + cω² + dω³) / 2^halvings, where ω is e^(iπ/4)."""

    parts: tuple[int, ...]
    halvings: int = 0

    @classmethod
    def turn(cls, turns: Turns) -> Self:
        """Make e^(iπ turns), for a multiple of a quarter."""
        assert isinstance(turns, int | float)
        power = round(4 * turns) % 8
        parts = [0, 0, 0, 0]
        parts[power % 4] = 1 if power < 4 else -1
        return cls(tuple(parts))

    def __add__(self, other: Exact) -> Exact:
        halvings = max(self.halvings, other.halvings)
        parts = [
            (a << (halvings - self.halvings)) + (b << (halvings - other.halvings))
            for a, b in zip(self.parts, other.parts, strict=True)
        ]
        while halvings and not any(part & 1 for part in parts):
            parts = [part >> 1 for part in parts]
            halvings -= 1
        return Exact(tuple(parts), halvings)

    def __mul__(self, other: Exact) -> Exact:
        (a, b, c, d), (e, f, g, h) = self.parts, other.parts
        parts = (
            a * e - b * h - c * g - d * f,
            a * f + b * e - c * h - d * g,
            a * g + b * f + c * e - d * h,
            a * h + b * g + c * f + d * e,
        )
        return Exact(parts, self.halvings + other.halvings)

    def halved(self, times: int) -> Exact:
        return Exact(self.parts, self.halvings + times)

    def __bool__(self) -> bool:
        return any(self.parts)

    def shown(self) -> notation.Root2:
        return Fraction(self.parts[0], 1 << self.halvings), Fraction(self.parts[1], 1 << self.halvings)


@dataclass(frozen=True, slots=True)
class Wave:
    """Σ amplitude × e^(i Σ frequency × parameter)."""

    amplitudes: dict[Frequencies, complex]

    @classmethod
    def turn(cls, turns: Turns) -> Self:
        if isinstance(turns, int | float):
            return cls({(): complex(*reals.cos_sin(turns))})
        if not isinstance(turns, Linear) or len(turns.parameters) < len(turns.terms) or not turns.is_exact_modulo(2):
            raise Irregular
        frequencies = tuple(
            sorted((parameter.name, _frequency(value)) for parameter, value in turns.parameters.items())
        )
        return cls({frequencies: complex(*reals.cos_sin(turns.constant))})

    def __add__(self, other: Wave) -> Wave:
        sums = {
            key: self.amplitudes.get(key, 0) + other.amplitudes.get(key, 0)
            for key in self.amplitudes | other.amplitudes
        }
        if len(sums) > _MOST_FREQUENCIES:
            raise TooLong
        return Wave({key: value for key, value in sums.items() if abs(value) > NOISE})

    def __mul__(self, other: Wave) -> Wave:
        total = Wave({})
        for second, b in other.amplitudes.items():
            total += Wave({_frequency_sum(first, second): a * b for first, a in self.amplitudes.items()})
        return total

    def halved(self, times: int) -> Wave:
        return Wave({key: value / (1 << times) for key, value in self.amplitudes.items()})

    def __bool__(self) -> bool:
        return bool(self.amplitudes)

    def shown(self) -> notation.Coefficient:
        constant = self.amplitudes.get((), 0).real
        summands: list[tuple[notation.Coefficient, str, str]] = []
        for key, value in sorted(self.amplitudes.items()):
            if key and key[0][1] > 0:
                angle = notation.show_sum([((frequency, Fraction(0)), "", name) for name, frequency in key])
                waves = ((2 * value.real, f"cos({angle})"), (-2 * value.imag, f"sin({angle})"))
                summands += [(weight, "", wave) for weight, wave in waves if abs(weight) > CANCELLED]
        if not summands:
            return constant
        if constant:
            summands.insert(0, (constant, "", "1"))
        text = notation.show_sum(summands)
        return text if len(summands) == 1 or text.startswith("(") else f"({text})"


def _frequency(value: float) -> Fraction:
    """A parameter has no bound, and would magnify any error in its factor. Raises Irregular."""
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    if not math.isclose(fraction, value, rel_tol=2 * EPSILON):
        raise Irregular
    return fraction


def _frequency_sum(a: Frequencies, b: Frequencies) -> Frequencies:
    total = dict(a)
    for name, frequency in b:
        total[name] = total.get(name, 0) + frequency
    return tuple(sorted(item for item in total.items() if item[1]))


class Ring(Protocol):
    """What `conjugated` needs of a coefficient. Zero is false."""

    @classmethod
    def turn(cls, turns: Turns) -> Self: ...
    def __add__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...
    def halved(self, times: int) -> Self: ...


Number = TypeVar("Number", bound=Ring)


def is_clifford_t(phases: Sequence[Phase]) -> bool:
    return all(isinstance(turns, int | float) and not 4 * turns % 1 for turns, axes in phases if axes)


def _against(x: int, z: int, axes: Sequence[Pauli]) -> int:
    """Make a mask of the axes that anticommute with these letters."""
    return sum(1 << k for k, axis in enumerate(axes) if pauli.anticommute((x, z, 0), axis))


def conjugated(
    term: dict[tuple[int, int], Number], phases: Sequence[Phase], most: int, meter: Meter | None = None
) -> dict[tuple[int, int], Number]:
    """Compute U term U†, where U is the phases. Raises TooLong past `most` summands, Irregular, or Exhausted."""
    for turns, axes in phases:
        moved = {key: flips for key in term if (flips := _against(key[0], key[1], axes))}
        if meter:
            meter.spend(len(term) + _STEPS_A_PRODUCT * (len(moved) << len(axes)))
        if not moved:
            continue
        if (len(moved) << len(axes)) > _CANCELLING * most:
            raise TooLong
        term = _through_phase(term, moved, turns, axes)
        if len(term) > most:
            raise TooLong
    return term


def _through_phase(
    term: dict[tuple[int, int], Number], moved: dict[tuple[int, int], int], turns: Turns, axes: Sequence[Pauli]
) -> dict[tuple[int, int], Number]:
    """Conjugate by one phase. `moved` has, for each string that it changes, the axes that anticommute with it.

    U is 1 + (w - 1)Π, and P carries Π to a projector Π' orthogonal to it. So U P U† = (1 + (w - 1)Π + (w* - 1)Π')P.
    Both projectors are sums over the subsets of the axes, and a subset with an odd number of axes that anticommute
    with P has opposite signs in them.
    """
    ring = type(next(iter(term.values())))
    minus_one = ring.turn(1)
    there = ring.turn(turns) + minus_one
    back = ring.turn(-turns) + minus_one
    # By the parity of the subset, and then by the power of i that the product of the strings has.
    weights = [
        [(there + sign * back).halved(len(axes)) * ring.turn(k / 2) for k in range(4)]
        for sign in (ring.turn(0), minus_one)
    ]
    products: list[Pauli] = [pauli.IDENTITY]
    for axis in axes:
        products += [pauli.product(product, pauli.negated(axis)) for product in products]
    image = dict(term)
    for (x, z), flips in moved.items():
        for subset, product in enumerate(products):
            new_x, new_z, power = pauli.product(product, pauli.hermitian(x, z))
            parity = (subset & flips).bit_count() & 1
            if weight := weights[parity][(power - (new_x & new_z).bit_count()) & 3]:
                key = new_x, new_z
                part = weight * term[x, z]
                image[key] = image[key] + part if key in image else part
    return {key: value for key, value in image.items() if value}


def summands(
    term: Mapping[tuple[int, int], Exact | Wave], size: int, sign: str = ""
) -> list[tuple[notation.Coefficient, str, str]]:
    strings = {pauli.letters((x, z, 0), range(size)): value for (x, z), value in term.items()}
    return [(strings[string].shown(), sign, string) for string in sorted(strings, key=notation.reading_order)]


def t_gates(coefficient: notation.Root2) -> int:
    """Find the least t for which √2^t times it lies in Z[√2]."""
    a, b = (part.denominator.bit_length() - 1 for part in coefficient)
    return max(2 * a, 2 * b - 1)


def as_root_two(value: Wave) -> notation.Root2 | None:
    """Recognise a coefficient as (a + b√2)/2^k, with k small enough that floats can still tell."""
    number = value.shown()
    return notation.near_root_two(number, _FINEST_SCALE, SAME_NUMBER) if isinstance(number, float) else None
