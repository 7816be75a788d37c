"""Writes a state as a sum of kets."""

import math
from collections.abc import Mapping

from qtc.base.tolerances import SAME_NUMBER
from qtc.typing.algebra import notation

Vector = Mapping[int, complex]  # by basis state; bit k is the k-th qubit

_EIGHTH_TURNS = ("", "exp(1im*pi/4)*", "1im*", "exp(3im*pi/4)*")


def _ket(state: int, size: int) -> str:
    return f"|{format(state, f'0{size}b')[::-1]}>"


def written_vector(vector: Vector, size: int, digits: int | None = None) -> str:
    """Write a unit vector, up to a phase. With `digits`, what has no closed form is rounded to so many places."""
    least = 10.0**-digits if digits else SAME_NUMBER
    summands = sorted((_ket(state, size), value) for state, value in vector.items() if abs(value) > least)
    phase = summands[0][1] / abs(summands[0][1])
    parts: list[tuple[float, str]] = []
    for ket, value in summands:
        value /= phase
        eighths = math.atan2(value.imag, value.real) * 4 / math.pi
        if abs(eighths - round(eighths)) * abs(value) < least:
            sign, turn = divmod(round(eighths) % 8, 4)
            parts.append((-abs(value) if sign else abs(value), _EIGHTH_TURNS[turn] + ket))
        else:
            parts.append((abs(value), f"exp({eighths * math.pi / 4:.{digits or 12}g}im)*{ket}"))
    text = notation.show_sum([(coefficient, "", ket) for coefficient, ket in parts])
    if digits and "." in text:
        return notation.show_sum([(f"{coefficient:.{digits}g}", "", ket) for coefficient, ket in parts])
    return text
