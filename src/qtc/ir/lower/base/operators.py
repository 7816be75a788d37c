"""The types of classical operators and casts. Integers follow C, with an `int` of 64 bits.

A type follows from how an expression is written, and never from whether the value of a variable happens to be known.
"""

import math
from enum import Flag, auto
from typing import Any

from qtc.base.diagnostics import Code
from qtc.ir import ops
from qtc.ir.lower.base.context import Lowering, Wanted
from qtc.ir.values import BIT, COMPLEX, DURATION, FLOAT, INT, MACHINE_WIDTH, ONE, Const, Type, Value, integer, zero_of

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "%": "mod", "**": "pow"}
BITWISE = {"&": "and", "|": "or", "^": "xor"}
COMPARISONS = ("==", "!=", "<", ">", "<=", ">=")
_WIDE_POWER = Type("int", 1088)  # past the range of a float


class Constant(Flag):
    """Which operands are written with nothing but literals and `const`s."""

    NEITHER = 0
    LEFT = auto()
    RIGHT = auto()
    BOTH = LEFT | RIGHT


def cast(cx: Lowering, value: Value, target: Type, node: Any = None) -> Value:
    source = value.type
    if source == target:
        return value
    kinds = source.kind, target.kind
    if "duration" in kinds or source == COMPLEX or kinds == ("float", "bits"):
        raise cx.problem(Code.WRONG_KIND, f"a value of type `{source}` cannot become `{target}`", node)
    return cx.compute("cast", target, value, node=node)


def negation(cx: Lowering, bit: Value) -> Value:
    return cx.compute("xor", BIT, bit, ONE)


def _promoted(type_: Type) -> Type:
    if type_.width < MACHINE_WIDTH:
        return INT
    return Type("uint", type_.width) if type_.kind == "bits" else type_


def _common(a: Type, b: Type) -> Type:
    if COMPLEX in (a, b):
        return COMPLEX
    if not (a.is_integer and b.is_integer):
        return FLOAT
    return max(_promoted(a), _promoted(b), key=lambda type_: (type_.width, type_.kind == "uint"))


def _widened(cx: Lowering, value: Value, target: Type, node: Any) -> Value:
    """As `cast`, but where the number stays the same, the value does too: operations read their result's type."""
    source = value.type
    if source.is_integer and target.is_integer and source.width < target.width and target.kind == "int":
        return value
    return cast(cx, value, target, node)


def _fits(value: Value, type_: Type) -> bool:
    if type_.kind not in ("bit", "bits", "uint"):
        return False
    low, high = type_.bounds
    return isinstance(value, Const) and low <= value.value <= high


def _is_number(value: Value) -> bool:
    """Whether it counts radians when it meets an angle. Bits are copied into one instead."""
    return value.type.kind in ("float", "int", "uint")


def _may_wrap(value: Value, angle: Type) -> bool:
    """Whether it may be a number that is outside [0, 2π), or rounds up to 2π."""
    if not _is_number(value):
        return False
    half_step = math.ldexp(math.pi, -angle.width)
    return not (isinstance(value, Const) and 0 <= value.value < math.tau - half_step)


def _ordered_as_reals(cx: Lowering, a: Value, b: Value, node: Any) -> tuple[Value, Value]:
    """An angle and a number, as two floats that stand in the same order."""
    number = a if _is_number(a) else b
    if isinstance(number, Const) and not 0 <= number.value < math.tau:
        message = "this comparison has the same result for every angle"
        caption = "an `angle` is at least 0 and below 2π"
        cx.diagnostics.warn(Code.CONSTANT_COMPARISON, message, cx.span(node), caption=caption)
        # All angles lie on one side of the number, so any one of them can stand for the rest.
        some_angle = Const(FLOAT, 1.0)
        a, b = (a, some_angle) if number is a else (some_angle, b)
    return cast(cx, a, FLOAT, node), cast(cx, b, FLOAT, node)


def _as_angle(cx: Lowering, value: Value, angle: Type, node: Any) -> Value:
    """Convert an operand that meets an angle, with a warning if that rounds a constant."""
    result = cast(cx, value, angle, node)
    if _is_number(value) and isinstance(value, Const) and isinstance(result, Const):
        rounded = result.value / (1 << angle.width) * math.tau
        if abs(math.remainder(rounded - value.value, math.tau)) > cx.options.tolerance:
            message = f"{value.value:.12g} is rounded to {rounded:.12g}, since it meets an `{angle}`"
            advice = "to compute with real numbers, cast the angle with `float(...)`"
            cx.diagnostics.warn(Code.NON_STANDARD, message, cx.span(node), help=advice)
    return result


def _compare(cx: Lowering, operator: str, a: Value, b: Value, node: Any) -> Value:
    kinds = {a.type.kind, b.type.kind}
    if "duration" in kinds:
        return cx.fresh("a comparison of durations", ops.Origin.UNKNOWN, BIT)
    if "complex" in kinds and operator not in ("==", "!="):
        raise cx.problem(Code.WRONG_KIND, "complex numbers have no order", node)
    if "angle" in kinds:
        common = max((t for t in (a.type, b.type) if t.kind == "angle"), key=lambda t: t.width)
        if operator in ("==", "!=") or not (_may_wrap(a, common) or _may_wrap(b, common)):
            a, b = _as_angle(cx, a, common, node), _as_angle(cx, b, common, node)
        else:
            a, b = _ordered_as_reals(cx, a, b, node)
    elif not kinds <= {"bit", "bits", "int"}:
        common = _common(a.type, b.type)
        a, b = _widened(cx, a, common, node), _widened(cx, b, common, node)
    if operator in (">", "<="):
        a, b = b, a
    result = cx.compute("eq" if operator in ("==", "!=") else "lt", BIT, a, b)
    return negation(cx, result) if operator in ("!=", "<=", ">=") else result


def _bitwise(cx: Lowering, operator: str, a: Value, b: Value, node: Any, constant: Constant) -> Value:
    """A literal that fits the other operand takes its width."""
    if not (a.type.width and b.type.width):
        raise cx.problem(Code.WRONG_KIND, f"`{operator}` needs bits, integers or angles", node)
    if a.type == b.type or (Constant.RIGHT in constant and _fits(b, a.type)):
        changes_nothing = operator != "&" and type(b) is Const and a.type is BIT and not b.value
        return a if changes_nothing else cx.compute(BITWISE[operator], a.type, a, b)
    if Constant.LEFT in constant and _fits(a, b.type):
        return cx.compute(BITWISE[operator], b.type, a, b)
    if {a.type.kind, b.type.kind} <= {"bit", "bits"}:
        return cx.compute(BITWISE[operator], Type("bits", max(a.type.width, b.type.width)), a, b)
    if "angle" in (a.type.kind, b.type.kind):
        raise cx.problem(Code.WRONG_KIND, f"`{operator}` cannot join `{a.type}` and `{b.type}`", node)
    common = _common(a.type, b.type)
    return cx.compute(BITWISE[operator], common, _widened(cx, a, common, node), _widened(cx, b, common, node))


def _on_angles(cx: Lowering, operator: str, a: Value, b: Value, node: Any) -> Value | None:
    """The operations that stay among angles, and so wrap round."""
    name, angle = _ARITHMETIC[operator], max(a.type, b.type, key=lambda t: (t.kind == "angle", t.width))
    both = a.type.kind == b.type.kind
    if operator in ("+", "-") and cx.wanted is Wanted.GATE_ARGUMENT and (_is_number(a) or _is_number(b)):
        return None
    if operator in ("+", "-") or (both and operator == "/"):
        # A quotient counts as bits, since it keeps its bits when it is stored in an angle.
        result = Type("bits", angle.width) if operator == "/" else angle
        return cx.compute(name, result, _as_angle(cx, a, angle, node), _as_angle(cx, b, angle, node), node=node)
    if (operator == "*" and a.type.is_integer) or (operator in ("*", "/") and b.type.is_integer):
        return cx.compute(name, angle, a, b, node=node)
    return None


def _unbounded(cx: Lowering, operator: str, a: int, b: int, node: Any) -> Const:
    """Constants do not overflow, so that `c == 2**70` means what it says."""
    if operator == "**":
        width = a.bit_length() * b if abs(a) > 1 else 1
    else:
        width = a.bit_length() + (b if operator == "<<" else b.bit_length())
    if width > cx.options.max_bits:
        raise cx.limit("the number of bits in this integer", "max_bits", node)
    if operator == "**":
        return integer(a ** (b if abs(a) > 1 else min(b, 2 + b % 2)))
    result = cx.compute(
        _ARITHMETIC.get(operator, "shl"), Type("int", max(width, 0) + 2), integer(a), integer(b), node=node
    )
    assert isinstance(result, Const)
    return integer(result.value)


def _warn_of_division(cx: Lowering, a: Value, b: Value, node: Any) -> None:
    if isinstance(a, Const) and isinstance(b, Const) and (not b.value or a.value % b.value == 0):
        return
    known = f", so it is {int(a.value / b.value)}" if isinstance(a, Const) and isinstance(b, Const) else ""
    advice = "write one side as a float, such as `1.0 / 2`"
    cx.diagnostics.warn(Code.INTEGER_DIVISION, f"this divides integers{known}", cx.span(node), help=advice)


def _power_type(cx: Lowering, type_: Type, constant: Constant) -> Type:
    """In an angle, a power or shift of a constant is wide enough that `pi / 2**i` means what it says."""
    if cx.wanted is not Wanted.VALUE and Constant.LEFT in constant and type_.kind == "int":
        return _common(type_, _WIDE_POWER)
    return type_


def _arithmetic(cx: Lowering, operator: str, a: Value, b: Value, node: Any, constant: Constant) -> Value:
    if DURATION in (a.type, b.type):
        ratio = operator == "/" and a.type == b.type
        return cx.fresh("a ratio of durations", ops.Origin.UNKNOWN, FLOAT) if ratio else zero_of(DURATION)
    if "angle" in (a.type.kind, b.type.kind) and (result := _on_angles(cx, operator, a, b, node)):
        return result
    common = _common(a.type, b.type)
    if common.is_integer and cx.wanted is not Wanted.VALUE and cx.script.version == 2:
        common = FLOAT
    elif common.is_integer and cx.wanted is not Wanted.VALUE and operator == "/":
        _warn_of_division(cx, a, b, node)
    elif common.is_integer and operator == "**" and isinstance(b, Const) and b.value < 0:
        message = "an integer has no negative powers; this is read as a float"
        cx.diagnostics.warn(Code.NON_STANDARD, message, cx.span(node), help="write the base as a float, such as `2.0`")
        common = FLOAT
    if common == COMPLEX and operator == "%":
        raise cx.problem(Code.WRONG_KIND, "`%` is not defined for complex numbers", node)
    if common.kind == "int" and constant == Constant.BOTH and isinstance(a, Const) and isinstance(b, Const):
        return _unbounded(cx, operator, a.value, b.value, node)
    if operator == "**":
        common = _power_type(cx, common, constant)
    left, right = _widened(cx, a, common, node), _widened(cx, b, common, node)
    result = cx.compute(_ARITHMETIC[operator], common, left, right, node=node)
    if common.is_integer and operator in ("+", "-") and isinstance(b, Const):
        base, offset = cx.facts.offsets.get(a, (a, 0))
        cx.facts.offsets[result] = base, offset + (b.value if operator == "+" else -b.value)
    return result


def binary(
    cx: Lowering, operator: str, a: Value, b: Value, node: Any = None, constant: Constant = Constant.NEITHER
) -> Value:
    if operator in BITWISE:
        return _bitwise(cx, operator, a, b, node, constant)
    if operator in _ARITHMETIC:
        return _arithmetic(cx, operator, a, b, node, constant)
    if operator in COMPARISONS:
        return _compare(cx, operator, a, b, node)
    if not a.type.width or not b.type.is_integer:
        raise cx.problem(Code.WRONG_KIND, f"`{operator}` shifts bits, integers or angles by an integer", node)
    grows = operator == "<<" and a.type.kind == "int"
    if grows and constant == Constant.BOTH and isinstance(a, Const) and isinstance(b, Const):
        return _unbounded(cx, operator, a.value, b.value, node)
    # The classical operations that pytket adds to OpenQASM 2 work at machine width.
    type_ = _promoted(a.type) if a.type.kind in ("bit", "int") or cx.script.version == 2 else a.type
    if grows:
        type_ = _power_type(cx, type_, constant)
    return cx.compute("shl" if operator == "<<" else "shr", type_, a, b, node=node)


def unary(cx: Lowering, operator: str, value: Value, node: Any, constant: Constant) -> Value:
    """The operand counts as the right one."""
    if operator == "!" or (operator == "~" and value.type == BIT):
        return negation(cx, cast(cx, value, BIT, node))
    if operator == "-":
        if value.type.kind == "angle":
            return cx.compute("sub", value.type, zero_of(value.type), value)
        return _arithmetic(cx, "*", integer(-1), value, node, constant | Constant.LEFT)
    if not value.type.width:
        raise cx.problem(Code.WRONG_KIND, "`~` needs bits, an integer or an angle", node)
    return cx.compute("not", _promoted(value.type) if cx.script.version == 2 else value.type, value)


def warn_if_never_true(cx: Lowering, operator: str, type_: Type, constant: Value, node: Any) -> None:
    """For a comparison of something of `type_` with a number that the type cannot hold."""
    if not (type_.is_integer and isinstance(constant, Const) and constant.type.is_integer) or type_.width > 4096:
        return
    (low, high), value = type_.bounds, constant.value
    outside = not low <= value <= high
    never = {"==": outside, "<": value <= low, "<=": value < low, ">": value >= high, ">=": value > high}
    if never.get(operator) or (operator == "!=" and outside):
        message = f"this comparison is {'always' if operator == '!=' else 'never'} true"
        advice = f"use `uint[{type_.width}]` for an unsigned number" if type_.kind == "int" and value > high else ""
        caption = f"`{type_}` holds {low} to {high}"
        cx.diagnostics.warn(Code.CONSTANT_COMPARISON, message, cx.span(node), caption=caption, help=advice)
