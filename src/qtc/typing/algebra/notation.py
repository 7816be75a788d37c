"""Writes terms and lists of qubits as a type comment would."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import CANCELLED, SAME_NUMBER

Root2 = tuple[Fraction, Fraction]  # a + b√2
Coefficient = float | Root2 | str

_ELEMENT = re.compile(r"(.*)\[(\d+)\]")


def qubit_list(names: Sequence[str], everything: Sequence[str] = ()) -> str:
    """With ranges for neighbours, and a bare name for a register of which `everything` has no more."""
    elements = [(found[1], int(found[2])) if (found := _ELEMENT.fullmatch(name)) else (name, -1) for name in names]
    parts = []
    for (name, _), run in groupby(enumerate(elements), lambda item: (item[1][0], item[1][1] - item[0])):
        indices = [index for _, (_, index) in run]
        if indices[0] < 0 or (everything and indices[0] == 0 and f"{name}[{len(indices)}]" not in everything):
            parts.append(name)
        else:
            parts.append(f"{name}[{indices[0]}]" if len(indices) == 1 else f"{name}[{indices[0]}:{indices[-1]}]")
    return ", ".join(parts)


def letters(p: Pauli, qubits: Sequence[int]) -> str:
    text = pauli.letters(p, qubits)
    return f"{text[0]}^{len(text)}" if len(text) > 8 and len(set(text)) == 1 else text


def sign_factor(name: str) -> str:
    return f"(-1)^{name}" if re.fullmatch(r"[\w\[\]]+|\w+\([^()]*\)", name) else f"(-1)^({name})"


def recognised(value: float) -> Root2 | None:
    """As (a + b√2)/2^k or as a small fraction, if it is one but for rounding."""
    if abs(value - (ratio := Fraction(value).limit_denominator(100))) < CANCELLED:
        return ratio, Fraction(0)
    for scale in (1, 2, 4, 8, 16, 32):
        for b in range(-scale, scale + 1):
            a = value * scale - b * math.sqrt(2)
            if abs(a - round(a)) < SAME_NUMBER:
                return Fraction(round(a), scale), Fraction(b, scale)
    return None


def _whole(a: int, b: int) -> tuple[bool, str]:
    """Whether a + b√2 is written after a minus, and how; empty for 1."""
    negative = a < 0 or (a == 0 and b < 0)
    a, b = (-a, -b) if negative else (a, b)
    root = "√2" if abs(b) == 1 else f"{abs(b)}*√2"
    if a and b:
        return negative, f"({a} {'+' if b > 0 else '-'} {root})"
    return negative, root if b else "" if a == 1 else str(a)


def _factors(coefficients: Sequence[Coefficient]) -> tuple[list[tuple[bool, str]], str]:
    """What stands before each summand, and their common divisor."""
    exact = [recognised(c) if isinstance(c, float) else c for c in coefficients]
    roots = [c for c in exact if isinstance(c, tuple)]
    if len(roots) == len(exact):
        options = []
        for pairs, root in ((roots, ""), ([(2 * b, a) for a, b in roots], "√2")):
            scale = math.lcm(*(part.denominator for pair in pairs for part in pair))
            divisor = f"({scale}*√2)" if root and scale > 1 else root or ("" if scale == 1 else str(scale))
            options.append(([_whole(int(a * scale), int(b * scale)) for a, b in pairs], divisor))
        return min(options, key=lambda option: sum(len(text) for _, text in option[0]))
    numbers = [c for c in coefficients if isinstance(c, float)]
    if len(numbers) == len(exact) and all(abs(c * c * len(numbers) - 1) < SAME_NUMBER for c in numbers):
        return [(c < 0, "") for c in numbers], f"√{len(numbers)}"
    factors = []
    for c in coefficients:
        text = c if isinstance(c, str) else f"{c if isinstance(c, float) else c[0] + c[1] * math.sqrt(2):.12g}"
        factors.append((text.startswith("-"), "" if text.lstrip("-") == "1" else text.lstrip("-")))
    return factors, ""


def show_sum(summands: Sequence[tuple[Coefficient, str, str]], most: int | None = None) -> str:
    """Each summand is a coefficient, the name of the bit in its sign (if any) and its letters."""
    factors, divisor = _factors([coefficient for coefficient, _, _ in summands[:most]])
    text = ""
    for (negative, factor), (_, sign, string) in zip(factors, summands, strict=False):
        body = f"{factor}*{string}" if factor else string
        text += (" - " if negative else " + ") + (f"{sign_factor(sign)} * {body}" if sign else body)
    text = text[3:] if text.startswith(" + ") else "-" + text[3:]
    if len(summands) > len(factors):
        text += f" + … [{len(summands):,} summands]"
    return f"({text})/{divisor}" if divisor else text


def reading_order(string: str) -> tuple[str, ...]:
    """As the papers list summands: by their X part, then with the first qubit changing fastest."""
    flips = string.translate(str.maketrans("IXYZ", "0110"))
    return (
        "1" if "1" not in flips and len(string) == 1 else "0",
        flips,
        string.translate(str.maketrans("XZ", "IY"))[::-1],
    )
