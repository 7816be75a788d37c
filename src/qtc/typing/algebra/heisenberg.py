"""Pushes a term through a unitary as a sum of Pauli strings, as the papers do.

Coefficients are exact for Clifford+T (`Exact`), and otherwise polynomials in e^(iθ) of the free angles (`Wave`).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, Self, TypeVar

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import CANCELLED, EPSILON, NOISE, SAME_NUMBER
from qtc.ir import reals
from qtc.ir.gates import Phase
from qtc.typing.algebra import notation
from qtc.typing.algebra.terms import TooLong
from qtc.typing.classical.symbolic import Linear
from qtc.typing.effort import Meter

Frequencies = tuple[tuple[str, Fraction], ...]  # by the name of the parameter

_STEPS_A_PRODUCT = 5
_LARGEST_DENOMINATOR = 1 << 20


class Irregular(Exception):
    """An angle is no linear function of the parameters."""


@dataclass(frozen=True, slots=True)
class Exact:
    """(a + bω + cω² + dω³) / 2^halvings, where ω is e^(iπ/4)."""

    parts: tuple[int, ...]
    halvings: int = 0

    @classmethod
    def turn(cls, turns: Any) -> Self:
        power = round(4 * turns) % 8
        return cls(tuple((k == power % 4) * (-1 if power > 3 else 1) for k in range(4)))

    def __add__(self, other: Exact) -> Exact:
        halvings = max(self.halvings, other.halvings)
        parts = [
            (a << halvings - self.halvings) + (b << halvings - other.halvings)
            for a, b in zip(self.parts, other.parts, strict=True)
        ]
        while halvings and not any(part & 1 for part in parts):
            parts, halvings = [part >> 1 for part in parts], halvings - 1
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
    def turn(cls, turns: Any) -> Self:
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
        if len(sums) > 256:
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
        summands: list[tuple[notation.Coefficient, str, str]] = [(constant, "", "1")] if constant else []
        for key, value in sorted(self.amplitudes.items()):
            if key and key[0][1] > 0:
                angle = notation.show_sum([((frequency, Fraction(0)), "", name) for name, frequency in key])
                waves = ((2 * value.real, f"cos({angle})"), (-2 * value.imag, f"sin({angle})"))
                summands += [(weight, "", wave) for weight, wave in waves if abs(weight) > CANCELLED]
        if len(summands) == bool(constant):
            return constant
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
    def turn(cls, turns: Any) -> Self: ...
    def __add__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...
    def halved(self, times: int) -> Self: ...


Number = TypeVar("Number", bound=Ring)


def is_clifford_t(phases: Sequence[Phase]) -> bool:
    return all(isinstance(turns, int | float) and not 4 * turns % 1 for turns, axes in phases if axes)


def _against(x: int, z: int, axes: Sequence[Pauli]) -> int:
    """A mask of the axes that anticommute with these letters."""
    return sum(1 << k for k, axis in enumerate(axes) if pauli.anticommute((x, z, 0), axis))


def conjugated(
    term: dict[tuple[int, int], Number], phases: Sequence[Phase], most: int, meter: Meter | None = None
) -> dict[tuple[int, int], Number]:
    """U term U†. Raises TooLong past `most` summands, Irregular, or Exhausted."""
    for turns, axes in phases:
        moved = {key: flips for key in term if (flips := _against(key[0], key[1], axes))}
        if meter:
            meter.spend(len(term) + _STEPS_A_PRODUCT * (len(moved) << len(axes)))
        if not moved:
            continue
        if len(moved) << len(axes) > 8 * most:
            raise TooLong
        ring = type(next(iter(term.values())))
        # U is 1 + (w - 1)Π, and P carries Π to a projector Π' orthogonal to it: U P U† = (1 + (w - 1)Π + (w* - 1)Π')P.
        there, back, minus = ring.turn(turns) + ring.turn(1), ring.turn(-turns) + ring.turn(1), ring.turn(1)
        weights = [
            [(there + sign * back).halved(len(axes)) * ring.turn(k / 2) for k in range(4)]
            for sign in (ring.turn(0), minus)
        ]
        products: list[Pauli] = [pauli.IDENTITY]
        for axis in axes:
            products += [pauli.product(product, pauli.negated(axis)) for product in products]
        before, term = term, dict(term)
        for (x, z), flips in moved.items():
            for subset, product in enumerate(products):
                a, b, k = pauli.product(product, pauli.hermitian(x, z))
                if weight := weights[(subset & flips).bit_count() & 1][(k - (a & b).bit_count()) & 3]:
                    part = weight * before[x, z]
                    term[a, b] = term[a, b] + part if (a, b) in term else part
        term = {key: value for key, value in term.items() if value}
        if len(term) > most:
            raise TooLong
    return term


def summands(
    term: Mapping[tuple[int, int], Exact | Wave], size: int, sign: str = ""
) -> list[tuple[notation.Coefficient, str, str]]:
    strings = {pauli.letters((x, z, 0), range(size)): value for (x, z), value in term.items()}
    return [(strings[string].shown(), sign, string) for string in sorted(strings, key=notation.reading_order)]


def t_gates(coefficient: notation.Root2) -> int:
    """The least t for which √2^t times it lies in Z[√2]."""
    a, b = (part.denominator.bit_length() - 1 for part in coefficient)
    return max(2 * a, 2 * b - 1)


def as_root_two(value: Wave) -> notation.Root2 | None:
    """As (a + b√2)/2^k, with k up to 10, where floats can still tell. Its conjugate lies between -1 and 1 too."""
    number = value.shown()
    for b in sorted(range(-1024, 1025), key=abs) if isinstance(number, float) else ():
        a = float(number) * 1024 - b * math.sqrt(2)  # type: ignore[arg-type]
        if abs(a - round(a)) < 1024 * SAME_NUMBER:
            return Fraction(round(a), 1024), Fraction(b, 1024)
    return None
