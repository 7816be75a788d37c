"""Writes a probability: in closed form where it has a short one."""

import math
from fractions import Fraction

from qtc.base.tolerances import SAME_NUMBER

_LARGEST_DENOMINATOR = 4096
_DIGITS = 9


def _closed_form(value: float, within: float) -> str | None:
    if 0 < value < 1 / _LARGEST_DENOMINATOR:
        exponent = round(-math.log2(value))
        return f"1/2^{exponent}" if abs(math.ldexp(value, exponent) - 1) < SAME_NUMBER else None
    ratio = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return str(ratio) if abs(value - ratio) <= within else None


def probability(value: float, digits: int = _DIGITS) -> str:
    """Write a scalar that a claim can use."""
    return _closed_form(value, SAME_NUMBER) or f"{value:.{digits}g}"


def probability_in_full(value: float, width: float) -> str:
    """Write a value that is known to within `width`, as a decimal too if it is a fraction."""
    value = min(max(value, 0.0), 1.0)
    if width > SAME_NUMBER:
        return f"{value:.{max(1, min(_DIGITS, -math.ceil(math.log10(width))))}g}"
    text = probability(value)
    return f"{text} = {value:.{_DIGITS}g}" if "/" in text else text
