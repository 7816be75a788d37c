"""Writes terms and lists of qubits as a type comment would."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import CANCELLED, SAME_NUMBER

Root2 = tuple[Fraction, Fraction]  # a + b√2
Coefficient = float | Root2 | str

_ELEMENT = re.compile(r"(.*)\[(\d+)\]")
_NO_INDEX = -1
_LONGEST_SPELT = 8  # A longer string of one letter is written as a power.
_LARGEST_DENOMINATOR = 100  # of a coefficient that is written as a fraction
_SCALES = (1, 2, 4, 8, 16, 32)  # the denominators of one that is written with √2


class _Factor(NamedTuple):
    """What stands before a summand."""

    is_negative: bool
    text: str  # empty for 1


def qubit_list(names: Sequence[str], everything: Sequence[str] = ()) -> str:
    """Write qubits with ranges for neighbours, and a bare name for a register of which `everything` has no more."""
    parts = []
    for name, first, last in _runs(names):
        is_whole_register = everything and first == 0 and f"{name}[{last + 1}]" not in everything
        if first == _NO_INDEX or is_whole_register:
            parts.append(name)
        elif first == last:
            parts.append(f"{name}[{first}]")
        else:
            parts.append(f"{name}[{first}:{last}]")
    return ", ".join(parts)


def _runs(names: Sequence[str]) -> list[tuple[str, int, int]]:
    """Group consecutive elements of a register. A run is the register, its first index and its last."""
    runs: list[tuple[str, int, int]] = []
    for name in names:
        element = _ELEMENT.fullmatch(name)
        if element is None:
            runs.append((name, _NO_INDEX, _NO_INDEX))
            continue
        register, index = element[1], int(element[2])
        first = index
        if runs and runs[-1][0] == register and runs[-1][2] == index - 1:
            first = runs.pop()[1]
        runs.append((register, first, index))
    return runs


def letters(p: Pauli, qubits: Sequence[int]) -> str:
    text = pauli.letters(p, qubits)
    return f"{text[0]}^{len(text)}" if len(text) > _LONGEST_SPELT and len(set(text)) == 1 else text


def sign_factor(name: str) -> str:
    return f"(-1)^{name}" if re.fullmatch(r"[\w\[\]]+|\w+\([^()]*\)", name) else f"(-1)^({name})"


def near_root_two(value: float, scale: int, within: float) -> Root2 | None:
    """Find (a + b√2)/scale within this distance of the value, for whole a and b.

    Only |b| ≤ scale is tried. That is enough for a coefficient of a term, since both it and its conjugate, which has
    -√2 for √2, lie between -1 and 1.
    """
    for b in sorted(range(-scale, scale + 1), key=abs):
        a = value * scale - b * math.sqrt(2)
        if abs(a - round(a)) < scale * within:
            return Fraction(round(a), scale), Fraction(b, scale)
    return None


def _closed_form(value: float) -> Root2 | None:
    """Recognise a small fraction, or (a + b√2)/2^k, through the rounding."""
    ratio = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(value - ratio) < CANCELLED:
        return ratio, Fraction(0)
    for scale in _SCALES:
        if found := near_root_two(value, scale, SAME_NUMBER / scale):
            return found
    return None


def _whole(a: int, b: int) -> _Factor:
    """Write a + b√2."""
    is_negative = a < 0 or (a == 0 and b < 0)
    if is_negative:
        a, b = -a, -b
    if not b:
        return _Factor(is_negative, "" if a == 1 else str(a))
    root = "√2" if abs(b) == 1 else f"{abs(b)}*√2"
    if not a:
        return _Factor(is_negative, root)
    return _Factor(is_negative, f"({a} {'+' if b > 0 else '-'} {root})")


def _over_common_denominator(roots: Sequence[Root2]) -> tuple[list[_Factor], int]:
    scale = math.lcm(*(part.denominator for root in roots for part in root))
    return [_whole(int(a * scale), int(b * scale)) for a, b in roots], scale


def _exact_factors(roots: Sequence[Root2]) -> tuple[list[_Factor], str]:
    """Put √2 in the divisor if that makes the factors shorter."""
    plain, scale = _over_common_denominator(roots)
    times_root, root_scale = _over_common_denominator([(2 * b, a) for a, b in roots])
    if sum(len(factor.text) for factor in times_root) < sum(len(factor.text) for factor in plain):
        return times_root, "√2" if root_scale == 1 else f"({root_scale}*√2)"
    return plain, "" if scale == 1 else str(scale)


def _decimal(coefficient: Coefficient) -> _Factor:
    if isinstance(coefficient, tuple):
        a, b = coefficient
        coefficient = a + b * math.sqrt(2)
    text = coefficient if isinstance(coefficient, str) else f"{coefficient:.12g}"
    size = text.lstrip("-")
    return _Factor(text.startswith("-"), "" if size == "1" else size)


def _factors(coefficients: Sequence[Coefficient]) -> tuple[list[_Factor], str]:
    """Choose what stands before each summand, and their common divisor."""
    exact = [_closed_form(c) if isinstance(c, float) else c for c in coefficients]
    roots = [c for c in exact if isinstance(c, tuple)]
    if len(roots) == len(coefficients):
        return _exact_factors(roots)
    numbers = [c for c in coefficients if isinstance(c, float)]
    if len(numbers) == len(coefficients) and all(abs(c * c * len(numbers) - 1) < SAME_NUMBER for c in numbers):
        return [_Factor(c < 0, "") for c in numbers], f"√{len(numbers)}"
    return [_decimal(c) for c in coefficients], ""


def show_sum(summands: Sequence[tuple[Coefficient, str, str]], most: int | None = None) -> str:
    """Write a sum. Each summand is a coefficient, the name of the bit in its sign (if any) and its letters."""
    factors, divisor = _factors([coefficient for coefficient, _, _ in summands[:most]])
    text = ""
    for (negative, factor), (_, sign, string) in zip(factors, summands, strict=False):
        body = f"{factor}*{string}" if factor else string
        if sign:
            body = f"{sign_factor(sign)} * {body}"
        text += f" - {body}" if negative else f" + {body}"
    text = text.removeprefix(" + ") if text.startswith(" + ") else "-" + text.removeprefix(" - ")
    if len(summands) > len(factors):
        text += f" + … [{len(summands):,} summands]"
    return f"({text})/{divisor}" if divisor else text


def reading_order(string: str) -> tuple[bool, str, str]:
    """Sort summands as the papers list them: by their X part, then with the first qubit changing fastest."""
    comes_last = string in ("I", "Z")  # On one qubit the order is X, Y, Z.
    flips = string.translate(str.maketrans("IXYZ", "0110"))
    return comes_last, flips, string.translate(str.maketrans("XZ", "IY"))[::-1]
