"""What each classical operation means on known values. Lowering folds constants with it; the checker runs it."""

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from qtc.ir import reals
from qtc.ir.reals import PiTimes
from qtc.ir.values import Type

_POWER_WORK = 1 << 22  # bits of the result times bits of the exponent


def _quotient(a: int, b: int) -> int:
    """Toward zero, as in C."""
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _trigonometry(which: int) -> Callable[[float], float]:
    def function(angle: float) -> float:
        if isinstance(angle, PiTimes):
            return reals.cos_sin(reals.half_turns(angle)[0])[which]
        return (math.cos, math.sin)[which](angle)

    return function


_ANY: dict[str, Callable[..., Any]] = {
    "eq": lambda a, b: int(a == b),
    "lt": lambda a, b: int(a < b),
    "choose": lambda condition, then, otherwise: then if condition else otherwise,
    "select": lambda index, *options: options[index],
    "pack": lambda *bits: int("".join(map(str, reversed(bits))) or "0", 2),
    "bit": lambda word, index: word >> index & 1,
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
    "cos": _trigonometry(0), "sin": _trigonometry(1), "tan": math.tan, "arccos": math.acos, "arcsin": math.asin,
    "arctan": math.atan, "exp": math.exp, "log": math.log, "sqrt": math.sqrt,
    "ceiling": lambda a: float(math.ceil(a)), "floor": lambda a: float(math.floor(a)),
    "real": lambda a: a.real, "imag": lambda a: a.imag,
}  # fmt: skip
FUNCTIONS = {**dict.fromkeys(REAL_FUNCTIONS, 1), "ln": 1, "popcount": 1, "mod": 2, "rotl": 2, "rotr": 2}  # with arities
_TAU = PiTimes(Fraction(2))
CONSTANTS = {"pi": reals.PI, "π": reals.PI, "tau": _TAU, "τ": _TAU, "euler": math.e, "ℇ": math.e}
_REAL: dict[str, Callable[..., float]] = {
    "add": reals.add, "sub": lambda a, b: reals.add(a, reals.multiply(b, -1.0)), "mul": reals.multiply,
    "div": reals.divide, "mod": math.fmod, "pow": math.pow, **REAL_FUNCTIONS,
}  # fmt: skip
_COMPLEX: dict[str, Callable[..., complex]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv, "pow": operator.pow,
    "exp": cmath.exp, "sqrt": cmath.sqrt,
}  # fmt: skip


def _cast(value: Any, source: Type, target: Type) -> Any:
    if target.kind == "bit":
        return int(value != 0)
    if source.kind == "angle" and not target.is_integer:
        value = PiTimes(Fraction(2 * value, 1 << source.width))
    if target.kind == "angle" and source.kind != "bits":
        multiple = value.multiple if isinstance(value, PiTimes) else Fraction(reals.half_turns(float(value))[0])
        return target.wrap(round(multiple * (1 << target.width) / 2))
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
        word, distance = values[0] % (1 << result.width), values[1] % result.width
        return word << distance | word >> result.width - distance
    if name == "index":
        return values[0] % values[1]
    return _INTEGER[name](*values)


def evaluate(name: str, result: Type, source: Type, values: Sequence[Any]) -> Any:
    """`source` is the type of the first argument. Raises ArithmeticError, with a message for the user."""
    if name in _ANY:
        return _ANY[name](*values)
    try:
        if name == "cast":
            return _cast(values[0], source, result)
        if result.width:
            return result.wrap(_integer(name, result, values))
        value = (_COMPLEX if result.kind == "complex" else _REAL)[name](*values)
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
