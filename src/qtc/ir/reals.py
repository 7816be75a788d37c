"""Real numbers that remember when they are a multiple of π, and their conversion to angles.

Multiples of π are exact here, but a machine computes in doubles. So a number can have two readings: its own value,
and beside it the `double` that a machine would hold. Nothing may be proved from a decision on which the two part.
"""

import math
from fractions import Fraction
from typing import Any

from qtc.base.tolerances import ROUND_ANGLES, SAME_ANGLE

_SHORT = 1 << 20  # a decimal that is a multiple of 1/_SHORT was meant exactly
_LARGE_ANGLE = 100  # radians; dividing a larger one by π would lose too many digits


class Twofold:
    """A number with a second reading. It equals only what no later operation could tell from it."""

    double: Any  # None if it is not known

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and super().__eq__(other) is True and vars(self) == vars(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()


class Real(Twofold, float):
    """A float with a second reading."""


class Complex(Twofold, complex):
    """A complex number with a second reading."""


class Steps(Twofold, int):
    """An angle so wide that rounding to its steps shows the last bits of a double."""


class PiTimes(Real):
    """Exactly `multiple` times π."""

    multiple: Fraction

    def __new__(cls, multiple: Fraction) -> "PiTimes":
        value = super().__new__(cls, multiple * math.pi)
        value.multiple, value.double = multiple, float(value)
        return value


class Whole(Real):
    """An integer with more digits than a float has, which may yet be multiplied by π."""

    exact: int


class OffPi(Real):
    """A multiple of π plus something else, such as pi + 1e-9: the difference is meant, however small."""

    def __init__(self, value: float) -> None:
        self.double = float(value)


def from_integer(value: int) -> float:
    if float(value) == value:
        return float(value)
    whole = Whole(value)
    whole.exact, whole.double = value, float(value)
    return whole


def double(value: Any) -> Any:
    """What a machine would hold for this number, or None if that is not known."""
    return value.double if isinstance(value, Twofold) else value


def with_double(value: Any, second: Any) -> Any:
    """The same number, for which a machine would hold `second`."""
    if double(value) == second:
        return value
    result: Twofold
    if isinstance(value, float):
        result = float.__new__(type(value) if isinstance(value, Real) else Real, value)
    else:
        result = Complex(value) if isinstance(value, complex) else Steps(value)
    if isinstance(value, Twofold):
        vars(result).update(vars(value))
    result.double = second
    return result


def comparable(a: Any, b: Any) -> tuple[Any, Any]:
    """Plain numbers that compare as the exact readings of these do."""
    if isinstance(a, PiTimes) and isinstance(b, PiTimes):
        return a.multiple, b.multiple
    # Adding zero drops the subclass, and with it the stricter equality of `Twofold`.
    return a + 0, b + 0


PI = PiTimes(Fraction(1))


def _is_plain(value: float) -> bool:
    return type(value) is float or type(value) is Real


def _exact(value: float) -> Fraction | None:
    if isinstance(value, Whole):
        return Fraction(value.exact)
    return Fraction(value) if _is_plain(value) and (value * _SHORT).is_integer() else None


def add(a: float, b: float) -> float:
    if _is_plain(a) and _is_plain(b):
        return a + b
    if isinstance(a, PiTimes) and isinstance(b, PiTimes):
        return PiTimes(a.multiple + b.multiple)
    return OffPi(a + b) if a and b else a or b


def multiply(a: float, b: float) -> float:
    if isinstance(b, PiTimes):
        a, b = b, a
    if isinstance(a, PiTimes) and (factor := _exact(b)) is not None:
        return PiTimes(a.multiple * factor)
    return OffPi(a * b) if isinstance(a, OffPi) or isinstance(b, OffPi) else a * b


def divide(a: float, b: float) -> float:
    if isinstance(a, PiTimes) and isinstance(b, PiTimes):
        return float(a.multiple / b.multiple)
    if isinstance(a, PiTimes) and (divisor := _exact(b)) is not None:
        return PiTimes(a.multiple / divisor)
    return OffPi(a / b) if isinstance(a, OffPi) else a / b


def remainder(a: float, b: float) -> float:
    """The remainder has the sign of `a`, as in C."""
    if isinstance(a, PiTimes) and isinstance(b, PiTimes) and b:
        return PiTimes(a.multiple - b.multiple * int(a.multiple / b.multiple))
    return math.fmod(a, b)


def cos_sin(turns: float) -> tuple[float, float]:
    """Give the cosine and sine of π times `turns`. They are exact at the quarters, and accurate close to them."""
    quarters = round(2 * turns)
    rest = math.pi * (turns - quarters / 2)
    cos, sin = math.cos(rest), math.sin(rest)
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[quarters % 4]


def half_turns(angle: float, allowance: float = 0.0) -> tuple[float, float]:
    """The angle over π, modulo 8, and a bound in radians on how far it was moved.

    It is moved to a round angle that is within `allowance` or SAME_ANGLE. A result that looks round is taken for exact
    later on, so it has a slip, however small, unless it is. Any other result is as good as a double can be.
    """
    if isinstance(angle, PiTimes):
        multiple = angle.multiple - 8 * round(angle.multiple / 8)
        turns = float(multiple)
        is_exact = ROUND_ANGLES % multiple.denominator == 0 or off_round(turns) or turns == multiple
        return turns, 0.0 if is_exact else SAME_ANGLE
    reduction = 0.0
    if abs(angle) > _LARGE_ANGLE:
        angle = OffPi(4 * math.atan2(math.sin(angle / 4), math.cos(angle / 4)))
        reduction = SAME_ANGLE
    turns = angle / math.pi
    nearest = round(turns * ROUND_ANGLES) / ROUND_ANGLES
    moved = abs(angle - nearest * math.pi)
    if nearest and (moved <= SAME_ANGLE or (moved <= allowance and not isinstance(angle, OffPi))):
        return nearest, reduction + moved + 2 * math.ulp(angle)
    if angle and (turns * _SHORT).is_integer():
        return turns, reduction + 2 * math.ulp(angle)
    return turns, reduction


def off_round(turns: float) -> float:
    """How far these half turns are from a round angle: a multiple of 1/ROUND_ANGLES, or a short binary fraction."""
    if (turns * _SHORT) % 1 == 0:
        return 0.0
    nearest = round(turns * ROUND_ANGLES) / ROUND_ANGLES
    return 0.0 if nearest and abs(turns - nearest) < SAME_ANGLE / 4 else abs(turns - nearest)


def show(value: float) -> str:
    """Write a number as OpenQASM."""
    if not isinstance(value, PiTimes):
        return repr(float(value))
    top, bottom = value.multiple.as_integer_ratio()
    numerator = {0: "0", 1: "pi", -1: "-pi"}.get(top, f"{top}*pi")
    return numerator if bottom == 1 else f"{numerator}/{bottom}"
