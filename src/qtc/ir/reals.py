"""Real numbers that remember when they are a multiple of π, and their conversion to angles."""

import math
from fractions import Fraction

_SHORT = 1 << 20  # a decimal that is a multiple of 1/_SHORT was meant exactly
_RECOGNISED = 192  # a decimal may stand for a multiple of π/192
_ROUNDING = 4e-15


class PiTimes(float):
    """Exactly `multiple` times π."""

    multiple: Fraction

    def __new__(cls, multiple: Fraction) -> "PiTimes":
        value = super().__new__(cls, multiple * math.pi)
        value.multiple = multiple
        return value

    def __eq__(self, other: object) -> bool:
        return self.multiple == other.multiple if isinstance(other, PiTimes) else float(self) == other

    __hash__ = float.__hash__


class Whole(float):
    """An integer with more digits than a float has, which may yet be multiplied by π."""

    exact: int

    def __eq__(self, other: object) -> bool:
        return self.exact == other.exact if isinstance(other, Whole) else float(self) == other

    __hash__ = float.__hash__


def from_integer(value: int) -> float:
    if float(value) == value:
        return float(value)
    whole = Whole(value)
    whole.exact = value
    return whole


class OffPi(float):
    """A multiple of π plus something else, such as pi + 1e-9: the difference is meant, however small."""


PI = PiTimes(Fraction(1))


def _exact(value: float) -> Fraction | None:
    if isinstance(value, Whole):
        return Fraction(value.exact)
    return Fraction(value) if type(value) is float and (value * _SHORT).is_integer() else None


def add(a: float, b: float) -> float:
    if type(a) is float and type(b) is float:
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


def cos_sin(turns: float) -> tuple[float, float]:
    """Of π times `turns`: exact at the quarters, and accurate close to them."""
    quarters = round(2 * turns)
    rest = math.pi * (turns - quarters / 2)
    cos, sin = math.cos(rest), math.sin(rest)
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[quarters % 4]


def half_turns(angle: float, allowance: float = 0.0) -> tuple[float, float]:
    """The angle over π, modulo 8, and by how many radians it was moved (at most `allowance`) to make it a round one."""
    if isinstance(angle, PiTimes):
        return float(angle.multiple - 8 * round(angle.multiple / 8)), 0.0
    if abs(angle) > 100:
        angle = OffPi(4 * math.atan2(math.sin(angle / 4), math.cos(angle / 4)))
    nearest = round(angle / math.pi * _RECOGNISED) / _RECOGNISED
    slip = abs(angle - nearest * math.pi)
    if nearest and slip <= _ROUNDING:
        return nearest, 0.0
    if nearest and slip <= allowance and not isinstance(angle, OffPi):
        return nearest, slip
    return angle / math.pi, 0.0


def off_round(turns: float) -> float:
    """How far these half turns are from a round angle: a multiple of 1/192, or a short binary fraction."""
    if (turns * _SHORT) % 1 == 0:
        return 0.0
    nearest = round(turns * _RECOGNISED) / _RECOGNISED
    return 0.0 if nearest and abs(turns - nearest) < 1e-15 else abs(turns - nearest)


def show(value: float) -> str:
    """As OpenQASM."""
    if not isinstance(value, PiTimes):
        return repr(float(value))
    top, bottom = value.multiple.as_integer_ratio()
    return {0: "0", 1: "pi", -1: "-pi"}.get(top, f"{top}*pi") + (f"/{bottom}" if bottom > 1 else "")
