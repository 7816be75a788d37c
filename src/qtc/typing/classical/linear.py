"""The operations on reals that keep a `Linear` sum one, and what is still known of a result when they do not."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from qtc.ir import reals
from qtc.ir.values import FLOAT, Type
from qtc.typing.boolean.bitvectors import Word
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.classical.symbolic import Linear, Opaque, Recipe, Spectrum, combined
from qtc.typing.classical.values import ClassicalValue, as_word, is_known, spectrum_of

MOST_BITS = 10  # on whose every assignment an operation is run
_LONGEST_RECIPE = 64  # operations
_WIDE_ANGLE = 48  # bits
_LONGEST_WORD = 999  # bits; the weights of a longer one come near the largest double
_HIGHEST_POWER = 64  # of which the spectrum is worked out


def operate(name: str, result: Type, source: Type, values: Sequence[ClassicalValue]) -> Linear | Opaque | None:
    """Run an operation whose result is a float or an angle. The answer is None if it is not linear."""
    operands = [value for value in values if isinstance(value, int | float | Linear)]
    if len(operands) < len(values):
        return None
    if name == "cast":
        assert isinstance(operands[0], Linear)
        return _cast(operands[0], source, result)
    total = _arithmetic(name, result, operands[0], operands[-1])
    if total is None or isinstance(total, Opaque):
        return total
    if not isinstance(total, Linear):
        total = Linear(total)
    if result.kind == "angle":
        return _wrapped(total)
    return replace(total, error=total.error + total.rounding)


def _arithmetic(name: str, result: Type, a: float | Linear, b: float | Linear) -> float | Linear | Opaque | None:
    if name == "add":
        return a + b
    if name == "sub":
        return a - b
    if name == "mul" and not isinstance(a, Linear):
        return b * a
    if isinstance(b, Linear):
        return None
    if name == "mul":
        return a * b
    if name == "div" and result == FLOAT and b:
        return a / b
    return None


def _cast(value: Linear, source: Type, result: Type) -> Linear | Opaque | None:
    if result == FLOAT:
        return value
    if source.kind == "angle" and result.width >= source.width:
        return _wrapped(value)
    # Rounding to the steps of an angle[n] is not linear, so it must be too fine to matter.
    if result.width < _WIDE_ANGLE:
        return None
    half_a_step = math.ldexp(math.pi, -result.width)
    return _wrapped(replace(value, error=value.error + half_a_step))


def _wrapped(value: Linear) -> Linear | Opaque:
    """An angle is known only up to whole turns."""
    return replace(value, modulus=math.tau) if value.is_exact_modulo(math.tau) else Opaque()


def weighted_sum(bits: Word, source: Type) -> Linear | Opaque:
    """Give the real value of an integer or an angle, as the sum of its bits times their weights."""
    if len(bits) > _LONGEST_WORD:
        return Opaque()
    total: Linear | Opaque = Linear(0.0)
    for position, bit in enumerate(bits):
        is_sign = position == len(bits) - 1
        count = -(1 << position) if is_sign else 1 << position
        weight = reals.PiTimes(Fraction(2 * count, 1 << source.width)) if source.kind == "angle" else float(count)
        if bit == TRUE:
            total += weight
        elif bit != FALSE:
            total += Linear(0.0, {bit: weight})
    return total


def number_if_constant(value: Linear | Opaque) -> float | Linear | Opaque:
    """A sum whose terms have cancelled is a number, though not one whose last bits are known."""
    if isinstance(value, Opaque) or value.terms or value.modulus:
        return value
    return _without_double(value.constant) if value.is_precise else Opaque()


def _without_double(value: float) -> float:
    number: float = reals.with_double(value, None)
    return number


def recipe_for(name: str, result: Type, source: Type, values: Sequence[ClassicalValue]) -> Recipe | None:
    """Record an operation, unless its operands depend on more than a few bits, or on anything else."""
    bits: dict[Bool, None] = {}
    size = 1
    for value in values:
        if isinstance(value, Linear) and value.recipe:
            bits |= dict.fromkeys(value.recipe.bits)
            size += value.recipe.size
        elif isinstance(value, tuple | frozenset):
            bits |= dict.fromkeys(bit for bit in as_word(value) if bit not in (FALSE, TRUE))
        elif not is_known(value):
            return None
    if len(bits) > MOST_BITS or size > _LONGEST_RECIPE:
        return None
    return Recipe(name, result, source, values, tuple(bits), size)


def nonlinear(name: str, values: Sequence[ClassicalValue]) -> float | Opaque:
    """Keep what can be kept of a result that is no linear sum: its spectrum, if it is a trigonometric polynomial."""
    angle = values[0]
    if name in ("cos", "sin") and isinstance(angle, Linear) and angle.is_exact_modulo(math.tau):
        if angle.terms:
            return Opaque(angle.spectrum(2))
        function = math.cos if name == "cos" else math.sin
        return _without_double(function(angle.constant))
    return Opaque(_spectrum(name, values))


def _spectrum(name: str, values: Sequence[ClassicalValue]) -> Spectrum:
    spectra = [spectrum_of(value) for value in values]
    if name in ("cast", "add", "sub", "real", "imag") or (name == "div" and is_known(values[1])):
        return combined(spectra, max)
    if name == "mul":
        return combined(spectra, operator.add)
    if name == "pow" and isinstance(values[1], float) and values[1] in range(_HIGHEST_POWER + 1):
        return combined([spectra[0]] * int(values[1]), operator.add)
    return None
