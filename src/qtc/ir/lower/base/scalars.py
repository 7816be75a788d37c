"""Evaluates an expression for a purpose: as an angle, a condition, a constant, a size or a type."""

import math
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code
from qtc.ir.lower.base import operators
from qtc.ir.lower.base.context import Lowering, Wanted
from qtc.ir.lower.base.symbols import Place
from qtc.ir.values import BIT, COMPLEX, DURATION, FLOAT, MACHINE_WIDTH, Const, Type, Value

_WORDS = {ast.IntType: "int", ast.UintType: "uint", ast.AngleType: "angle"}


_OTHERS = {ast.BoolType: BIT, ast.FloatType: FLOAT, ast.ComplexType: COMPLEX}


def angle(cx: Lowering, node: Any) -> Value:
    """Evaluate where a real number is wanted, so that dividing integers is probably a slip."""
    return _evaluate_as(cx, node, Wanted.REAL if cx.wanted is Wanted.VALUE else cx.wanted)


def gate_argument(cx: Lowering, node: Any) -> Value:
    return operators.cast(cx, _evaluate_as(cx, node, Wanted.GATE_ARGUMENT), FLOAT, node)


def _evaluate_as(cx: Lowering, node: Any, wanted: Wanted) -> Value:
    before, cx.wanted = cx.wanted, wanted
    try:
        return cx.evaluate(node)
    finally:
        cx.wanted = before


def condition(cx: Lowering, node: Any) -> Value:
    return operators.cast(cx, cx.evaluate(node), BIT, node)


def constant(cx: Lowering, node: Any, what: str) -> int:
    with cx.wanting(Wanted.VALUE):
        value = cx.evaluate(node)
    if not value.type.is_integer:
        raise cx.problem(Code.WRONG_KIND, f"{what} is an integer, not `{value.type}`", node)
    if not isinstance(value, Const):
        raise cx.problem(Code.NOT_CONSTANT, f"{what} must be a constant", node, caption="only known at run time")
    return int(value.value)


def size(cx: Lowering, node: Any, least: int = 0, option: str = "max_bits") -> int:
    value = constant(cx, node, "a size")
    if value < least:
        raise cx.problem(Code.OUT_OF_RANGE, f"this size must be at least {least}", node)
    if value > getattr(cx.options, option):
        raise cx.limit(f"this number of {option.removeprefix('max_')}", option, node)
    return value


def declared_type(cx: Lowering, node: Any) -> Place:
    """A place of this type, with no cells yet."""
    kind = type(node)
    if kind is ast.BitType:
        return Place(BIT, (size(cx, node.size),) if node.size else (), [])
    if kind in _WORDS:
        return Place(Type(_WORDS[kind], size(cx, node.size, 1) if node.size else MACHINE_WIDTH), (), [])
    if kind not in (ast.ArrayType, ast.ArrayReferenceType):
        return Place(_OTHERS.get(kind, DURATION), (), [])
    element = declared_type(cx, node.base_type)
    if isinstance(node.dimensions, list):
        dims = tuple(size(cx, dimension) for dimension in node.dimensions)
    else:
        dims = (-1,) * min(size(cx, node.dimensions, 1), 8)
    if len(dims) > 7:
        raise cx.problem(Code.OUT_OF_RANGE, "an array has at most 7 dimensions", node)
    if math.prod(dims + element.dims) > cx.options.max_bits:
        raise cx.limit("the size of this array", "max_bits", node)
    return Place(element.type, dims + element.dims, [])
