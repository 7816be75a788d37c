"""What each classical operation means on known values. Lowering folds constants with it; the checker runs it."""

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from qtc.base.tolerances import UNSEEN
from qtc.ir import reals
from qtc.ir.reals import PiTimes
from qtc.ir.values import Type

_POWER_WORK = 1 << 22  # bits of the result times bits of the exponent
_STEPPED = ("floor", "ceiling", "mod")  # these functions of reals jump


class Parted(Exception):
    """The result with exact multiples of π is not the one that doubles give, so neither can be relied on."""


def _quotient(a: int, b: int) -> int:
    """Divide and round toward zero, as C does."""
    size = abs(a) // abs(b)
    return size if (a < 0) == (b < 0) else -size


def _cos_sin(angle: float) -> tuple[float, float]:
    if isinstance(angle, PiTimes):
        turns, _ = reals.half_turns(angle)
        return reals.cos_sin(turns)
    return math.cos(angle), math.sin(angle)


_SELECTING: dict[str, Callable[..., Any]] = {
    "choose": lambda condition, then, otherwise: then if condition else otherwise,
    "select": lambda index, *options: options[index],
}
_ANY: dict[str, Callable[..., Any]] = {
    "eq": lambda a, b: int(operator.eq(*reals.comparable(a, b))),
    "lt": lambda a, b: int(operator.lt(*reals.comparable(a, b))),
    "pack": lambda *bits: int("".join(map(str, reversed(bits))) or "0", 2),
    "bit": lambda word, index: (word >> index) & 1,
    "xor": lambda *words: reduce(operator.xor, words),
    "and": operator.and_,
    "or": operator.or_,
    "popcount": int.bit_count,
}
_INTEGER: dict[str, Callable[..., int]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": _quotient, "not": operator.invert,
    "mod": lambda a, b: a - b * _quotient(a, b), "shr": operator.rshift,
}  # fmt: skip
REAL_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "cos": lambda a: _cos_sin(a)[0], "sin": lambda a: _cos_sin(a)[1], "tan": math.tan, "arccos": math.acos,
    "arcsin": math.asin, "arctan": math.atan, "exp": math.exp, "log": math.log, "sqrt": math.sqrt,
    "ceiling": lambda a: float(math.ceil(a)), "floor": lambda a: float(math.floor(a)),
    "real": lambda a: a.real, "imag": lambda a: a.imag,
}  # fmt: skip
FUNCTIONS = {**dict.fromkeys(REAL_FUNCTIONS, 1), "ln": 1, "popcount": 1, "mod": 2, "rotl": 2, "rotr": 2}  # with arities
_TAU = PiTimes(Fraction(2))
CONSTANTS = {"pi": reals.PI, "π": reals.PI, "tau": _TAU, "τ": _TAU, "euler": math.e, "ℇ": math.e}
_REAL: dict[str, Callable[..., float]] = {
    "add": reals.add, "sub": lambda a, b: reals.add(a, reals.multiply(b, -1.0)), "mul": reals.multiply,
    "div": reals.divide, "mod": reals.remainder, "pow": math.pow, **REAL_FUNCTIONS,
}  # fmt: skip
_COMPLEX: dict[str, Callable[..., complex]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv, "pow": operator.pow,
    "exp": cmath.exp, "sqrt": cmath.sqrt,
}  # fmt: skip


def _to_angle(value: Any, source: Type, target: Type) -> int:
    if source.kind in ("bit", "bits"):
        return target.wrap(value)
    if source.kind == "angle":
        turns = Fraction(value, 1 << source.width)
    elif isinstance(value, PiTimes):
        turns = value.multiple / 2
    else:
        # The specification reduces modulo the double nearest to 2π.
        turns = Fraction(float(value)) / Fraction(math.tau)
    return target.wrap(round(turns * (1 << target.width)))


def _cast(value: Any, source: Type, target: Type) -> Any:
    if target.kind == "bit":
        return int(bool(value))
    if target.kind == "angle":
        return _to_angle(value, source, target)
    if source.kind == "angle" and not target.is_integer:
        value = PiTimes(Fraction(2 * value, 1 << source.width))
    if target.kind == "float":
        return value if isinstance(value, float) else reals.from_integer(value)
    return complex(value) if target.kind == "complex" else target.wrap(int(value))


def _integer(name: str, result: Type, values: Sequence[int]) -> int:
    if name == "shl":
        return values[0] << min(values[1], result.width)
    if name == "pow":
        if values[1] < 0:
            raise ArithmeticError("an integer has no negative powers")
        if result.width * values[1].bit_length() > _POWER_WORK:
            raise ArithmeticError("this power is too large to compute")
        return pow(values[0], values[1], 1 << result.width)
    if name == "rotl":
        word = values[0] % (1 << result.width)
        distance = values[1] % result.width
        return (word << distance) | (word >> (result.width - distance))
    if name == "index":
        return values[0] % values[1]
    return _INTEGER[name](*values)


def evaluate(name: str, result: Type, source: Type, values: Sequence[Any]) -> Any:
    """Run an operation, whose first argument has the type `source`, on both readings of its numbers (see reals.py).

    Raises Parted, or ArithmeticError with a message for the user.
    """
    value = exactly(name, result, source, values)
    if name in _SELECTING or not any(isinstance(operand, reals.Twofold) for operand in values):
        return value
    doubles = [reals.double(operand) for operand in values]
    try:
        second = None if None in doubles else reals.double(exactly(name, result, source, doubles))
    except ArithmeticError:
        raise Parted from None
    if _have_parted(name, result, value, second):
        raise Parted
    return reals.with_double(value, second)


def _have_parted(name: str, result: Type, value: Any, second: Any) -> bool:
    """Whether the two readings of a result lie on two sides of a jump."""
    if not result.width and name not in _STEPPED:
        return False
    if second is None or result.is_integer:
        return bool(value != second)
    if result.kind == "angle":
        apart = min(result.wrap(value - second), result.wrap(second - value))
        return apart / (1 << result.width) > UNSEEN
    return bool(abs(value - second) > UNSEEN)


def exactly(name: str, result: Type, source: Type, values: Sequence[Any]) -> Any:
    """This is `evaluate` with no regard to what a machine would hold in place of these values."""
    if name in _SELECTING:
        return _SELECTING[name](*values)
    if name in _ANY:
        return _ANY[name](*values)
    try:
        if name == "cast":
            return _cast(values[0], source, result)
        if result.width:
            return result.wrap(_integer(name, result, values))
        functions = _COMPLEX if result.kind == "complex" else _REAL
        value = functions[name](*values)
    except ZeroDivisionError:
        raise ArithmeticError("division by zero") from None
    except ValueError:
        what = "a shift" if name in ("shl", "shr") else f"`{name}`"
        raise ArithmeticError(f"{what} is not defined for {', '.join(f'{value:g}' for value in values)}") from None
    except OverflowError:
        value = math.inf
    if not cmath.isfinite(value):
        raise ArithmeticError("the result is too large for a float")
    return value
