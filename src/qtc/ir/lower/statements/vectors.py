"""Sums, multiples and tensor products of kets. They are vectors, so their arithmetic is not that of terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from math import prod

from qtc.base.diagnostics import Code, Problem
from qtc.base.source import Span
from qtc.ir import forms
from qtc.ir.forms import Combination, Form, Placed, Scalar, Vector
from qtc.ir.lower.base import operators
from qtc.ir.lower.base.context import Lowering
from qtc.ir.values import FLOAT, Const, Value

_MOST_ALTERNATIVES = 256


def ket(span: Span, symbols: str) -> Vector:
    return Vector(span, len(symbols), [(Scalar(span, 0, Const(FLOAT, 1.0)), symbols)])


def has_ket(form: Form) -> bool:
    return any(isinstance(part, Vector) for part in forms.walk(form))


def not_a_vector(span: Span) -> Problem:
    advice = "add kets only to kets and multiply them only by numbers; to put types side by side, write `(A, B)`"
    return Problem(Code.NOT_A_TERM, "a ket is a vector, and this treats it as a term", span, help=advice)


def _alternatives(form: Form) -> list[Vector]:
    """The vectors of which this is the union."""
    if isinstance(form, Vector):
        return [form]
    if isinstance(form, forms.Alias):
        return _alternatives(form.inner)
    if isinstance(form, Combination) and form.operator == "|":
        return [vector for part in form.parts for vector in _alternatives(part)]
    raise not_a_vector(form.span)


def _each_choice(span: Span, parts: Sequence[Form], combine: Callable[[Sequence[Vector]], Vector]) -> Form:
    choices = [_alternatives(part) for part in parts]
    if prod(map(len, choices)) > _MOST_ALTERNATIVES:
        raise Problem(Code.LIMIT, f"this stands for more than {_MOST_ALTERNATIVES} vectors", span)
    members: list[Form] = [combine(choice) for choice in product(*choices)]
    return members[0] if len(members) == 1 else Combination(span, members[0].arity, "|", members)


def _times(cx: Lowering, coefficient: Scalar, factor: Value) -> Scalar:
    return replace(coefficient, value=operators.binary(cx, "*", coefficient.value, factor, coefficient.span))


def scaled(cx: Lowering, span: Span, form: Form, factor: Value, is_sign: bool) -> Form:
    if isinstance(form, Placed):
        return replace(form, span=span, inner=scaled(cx, span, form.inner, factor, is_sign))

    def scale(choice: Sequence[Vector]) -> Vector:
        (vector,) = choice
        summands = [(_times(cx, coefficient, factor), symbols) for coefficient, symbols in vector.summands]
        return Vector(span, vector.arity, summands, is_sign or vector.is_signed)

    return _each_choice(span, [form], scale)


def either_sign(cx: Lowering, span: Span, form: Form) -> Form:
    return Combination(span, form.arity, "|", [form, scaled(cx, span, form, Const(FLOAT, -1.0), is_sign=True)])


def added(span: Span, parts: Sequence[Form]) -> Form:
    def add(choice: Sequence[Vector]) -> Vector:
        return Vector(span, choice[0].arity, [summand for vector in choice for summand in vector.summands])

    return _each_choice(span, parts, add)


def tensor(cx: Lowering, span: Span, parts: Sequence[Form]) -> Form:
    def join(choice: Sequence[Vector]) -> Vector:
        if prod(len(vector.summands) for vector in choice) > cx.options.max_summands:
            raise cx.limit("the number of summands here", "max_summands", span)
        summands = choice[0].summands
        for vector in choice[1:]:
            summands = [(_times(cx, a, b.value), left + right) for a, left in summands for b, right in vector.summands]
        return Vector(span, len(summands[0][1]), summands, any(vector.is_signed for vector in choice))

    return _each_choice(span, parts, join)


def warn_of_sign(cx: Lowering, form: Form) -> None:
    """Call this where a form is used as a whole type, since a sign there changes nothing."""
    if isinstance(form, Placed):
        warn_of_sign(cx, form.inner)
    elif isinstance(form, Combination) and form.operator == "|":
        for part in form.parts:
            warn_of_sign(cx, part)
    elif isinstance(form, Vector) and form.is_signed:
        advice = "a sign counts on a term: `-Z` is `|1>`, and `(-1)^m * Z` is `|0>` or `|1>`"
        message = "a sign on a whole ket is a global phase, so it changes nothing"
        cx.diagnostics.warn(Code.SIGNED_KET, message, form.span, help=advice)
