"""Exact angles, in half turns, that may depend on Boolean functions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from qtc.base.tolerances import ROUND_ANGLES, SAME_ANGLE
from qtc.ir import reals
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import TRUE, Bool, Logic
from qtc.typing.classical.symbolic import Cases, Linear
from qtc.typing.classical.values import ClassicalValue

_SHORT_MANTISSA = 36  # bits
_LAST_PLACES = 16  # by which a double that a compiler has added up, once divided by π, can miss its angle


class Turns:
    """The sum of some fractions, each on the runs where its condition holds. The gate table can compute with it."""

    __slots__ = ("parts",)

    def __init__(self, parts: Iterable[tuple[Bool, Fraction]]) -> None:
        self.parts = [(when, amount) for when, amount in parts if when and amount]

    @staticmethod
    def of(value: Turns | Fraction | float) -> Turns:
        """Take a number for exactly what it is."""
        return value if isinstance(value, Turns) else Turns([(TRUE, Fraction(value))])

    def __add__(self, other: Turns | float) -> Turns:
        return Turns(self.parts + Turns.of(other).parts)

    __radd__ = __add__

    def __mul__(self, factor: Fraction | int) -> Turns:
        return Turns((when, amount * factor) for when, amount in self.parts)

    def __neg__(self) -> Turns:
        return Turns((when, -amount) for when, amount in self.parts)

    def __truediv__(self, divisor: int) -> Turns:
        return Turns((when, amount / divisor) for when, amount in self.parts)

    def only(self, logic: Logic, condition: Bool) -> Turns:
        """Make the angle that is this one where the condition holds, and zero elsewhere."""
        return Turns((logic.both(condition, when), amount) for when, amount in self.parts)


def exact_turns(logic: Logic, angle: ClassicalValue, allowance: float) -> tuple[Turns, float]:
    """Convert radians, and bound how far that has moved them. Raises Inexpressible for a free angle.

    A decimal within `allowance` of a round angle is read as that angle.
    """
    if isinstance(angle, int | float):
        amount, moved = _fraction(angle, allowance)
        return Turns.of(amount), moved
    if isinstance(angle, Cases):
        options = [(when, *exact_turns(logic, option, allowance)) for when, option in angle.options]
        parts = [part for when, turns, _ in options for part in turns.only(logic, when).parts]
        return Turns(parts), max(moved for _, _, moved in options)
    if isinstance(angle, Linear) and not angle.parameters and not angle.modulus:
        weights = [(TRUE, angle.constant), *((bit, angle.terms[bit]) for bit in angle.bits)]
        fractions = [(when, *_fraction(weight, allowance)) for when, weight in weights]
        turns = Turns((when, amount) for when, amount, _ in fractions)
        return turns, angle.error + sum(moved for _, _, moved in fractions)
    raise Inexpressible("this angle is free")


def _fraction(radians: float, allowance: float) -> tuple[Fraction, float]:
    if isinstance(radians, reals.PiTimes):
        return radians.multiple, 0.0
    if not radians:
        return Fraction(0), 0.0
    if not math.isfinite(radians):
        raise Inexpressible("this angle is not finite")
    turns = radians / math.pi
    noise = _LAST_PLACES * math.ulp(radians)
    # A compiler prints π/2 + π/2^30 as a decimal, which is that angle to the last place or so, and is not π/2.
    mantissa, exponent = math.frexp(turns)
    short = math.ldexp(round(math.ldexp(mantissa, _SHORT_MANTISSA)), exponent - _SHORT_MANTISSA)
    moved = abs(turns - short) * math.pi
    if moved <= noise:
        return Fraction(short), moved + noise
    if isinstance(radians, reals.OffPi):
        allowance = 0.0
    nearest = Fraction(round(turns * ROUND_ANGLES), ROUND_ANGLES)
    moved = abs(radians - nearest * math.pi)
    if nearest and moved <= max(allowance, SAME_ANGLE):
        return nearest, moved + noise
    return Fraction(turns), noise
