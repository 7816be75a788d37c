"""Classical expressions."""

import math
from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code, counted
from qtc.frontend.shapes import Hole
from qtc.ir import arithmetic, ops
from qtc.ir.arithmetic import CONSTANTS, FUNCTIONS
from qtc.ir.lower.base import branching, operators, scalars, storage, survey
from qtc.ir.lower.base.context import Lowering, Wanted
from qtc.ir.lower.base.operators import Constant
from qtc.ir.lower.base.symbols import Qubits, Variable
from qtc.ir.lower.expressions import calls, places, quantum
from qtc.ir.values import BIT, COMPLEX, DURATION, FLOAT, INT, ONE, UINT, ZERO, Const, Type, Value
from qtc.ir.values import integer as integer_const


def evaluate(cx: Lowering, node: Any) -> Value:
    rule = _RULES.get(type(node))
    if rule is None:
        raise cx.problem(Code.WRONG_KIND, "expected a classical value", node)
    return rule(cx, node)


def named_value(cx: Lowering, name: str, node: Any) -> Value:
    if name in CONSTANTS and cx.find(name) is None:
        return Const(FLOAT, CONSTANTS[name])
    if cx.in_comment and name in tuple(ops.Counter) and cx.find(name) is None:
        return _count(cx, ops.Counter(name))
    symbol = Qubits(name, 0, [], True) if name[0] == "$" else cx.lookup(name, node)
    if not isinstance(symbol, Variable):
        advice = "measure it into a bit first" if isinstance(symbol, Qubits) else ""
        raise cx.problem(Code.WRONG_KIND, f"`{name}` is not a classical value", node, help=advice)
    cx.varying |= not symbol.const
    return storage.load(cx, symbol.place, node)


def _count(cx: Lowering, counter: ops.Counter) -> Value:
    result = Value(INT)
    cx.varying = True
    cx.program.counters.add(counter)
    cx.builder.emit(ops.Count(cx.site, counter, result))
    return result


def _element(cx: Lowering, node: ast.IndexExpression) -> Value:
    found = places.plain_cell(cx, node)
    return storage.read(cx, found[1]) if found else storage.load(cx, places.place(cx, node), node)


def _logical(cx: Lowering, node: ast.BinaryExpression, left: Value) -> Value:
    """`&&` and `||` evaluate their right side only if it matters."""
    left = operators.cast(cx, left, BIT, node.lhs)
    is_or = node.op.name == "||"
    if not isinstance(left, Const) and survey.is_harmless(node.rhs):
        return cx.compute("or" if is_or else "and", BIT, left, scalars.condition(cx, node.rhs))
    result = cx.builder.new_cell(left)
    undecided = operators.negation(cx, left) if is_or else left
    branching.branch(cx, undecided, lambda: cx.builder.assign(result, scalars.condition(cx, node.rhs)), None)
    return result.value


def _on_its_own(rule: Callable[[Lowering, Any], Value], cx: Lowering, node: Any) -> tuple[Value, bool]:
    """The value of this very expression, and whether it is written with nothing but literals and `const`s."""
    before, cx.varying = cx.varying, False
    try:
        return rule(cx, node), not cx.varying
    finally:
        cx.varying |= before


def _which(left: bool, right: bool) -> Constant:
    if left:
        return Constant.BOTH if right else Constant.LEFT
    return Constant.RIGHT if right else Constant.NEITHER


def _unary(cx: Lowering, node: ast.UnaryExpression) -> Value:
    value, is_constant = _on_its_own(evaluate, cx, node.expression)
    return operators.unary(cx, node.op.name, value, node, _which(False, is_constant))


def _chain(cx: Lowering, node: Any) -> Value:
    """It starts with `cx.varying` false, so that flag speaks of the operands so far."""
    spine = []
    while type(node) is ast.BinaryExpression:
        spine.append(node)
        node = node.lhs
    value = evaluate(cx, node)
    for link in reversed(spine):
        operator = link.op._name_
        if operator in ("&&", "||"):
            value = _logical(cx, link, value)
            continue
        left_is_constant = not cx.varying
        right, right_is_constant = _on_its_own(scalars.angle if operator == "**" else evaluate, cx, link.rhs)
        if operator in operators.COMPARISONS:
            _check_comparison(cx, link, value, right)
        elif operator in operators.BITWISE and value.type != right.type:
            # A `const` has the type that it was declared with, as a variable does.
            left_is_constant = left_is_constant and survey.has_only_literals(link.lhs)
            right_is_constant = right_is_constant and survey.has_only_literals(link.rhs)
        value = operators.binary(cx, operator, value, right, link, _which(left_is_constant, right_is_constant))
    return value


def _check_comparison(cx: Lowering, node: ast.BinaryExpression, left: Value, right: Value) -> None:
    operator = node.op.name
    if survey.is_literal(node.rhs):
        operators.warn_if_never_true(cx, operator, left.type, right, node)
    elif survey.is_literal(node.lhs):
        operators.warn_if_never_true(cx, operator.translate(str.maketrans("<>", "><")), right.type, left, node)


def _cast(cx: Lowering, node: ast.Cast) -> Value:
    target = scalars.declared_type(cx, node.type)
    if target.dims and (target.type != BIT or len(target.dims) > 1):
        raise cx.problem(Code.WRONG_KIND, "nothing can be cast to an array", node)
    type_ = Type("bits", target.dims[0]) if target.dims else target.type
    with cx.wanting(Wanted.by(type_)):
        return operators.cast(cx, evaluate(cx, node.argument), type_, node)


def _call(cx: Lowering, node: ast.FunctionCall) -> Value:
    name = node.name.name
    if name not in FUNCTIONS or cx.find(name) is not None:
        return storage.load(cx, calls.returned(cx, node), node)
    if len(node.arguments) != FUNCTIONS[name]:
        message = f"`{name}` takes {counted(FUNCTIONS[name], 'argument')}, not {len(node.arguments)}"
        raise cx.problem(Code.ARGUMENT_COUNT, message, node)
    if name in arithmetic.REAL_FUNCTIONS or name == "ln":
        return function(cx, "log" if name == "ln" else name, scalars.angle(cx, node.arguments[0]), node)
    if name == "mod":
        (a, left), (b, right) = (_on_its_own(evaluate, cx, argument) for argument in node.arguments)
        return operators.binary(cx, "%", a, b, node, _which(left, right))
    with cx.wanting(Wanted.VALUE):
        word, *rest = (evaluate(cx, argument) for argument in node.arguments)
    if not word.type.width or not all(value.type.is_integer for value in rest):
        raise cx.problem(Code.WRONG_KIND, f"`{name}` works on bits, sized integers and angles", node)
    if name == "popcount":
        unsigned = cx.compute("cast", Type("bits", word.type.width), word)
        return cx.compute("popcount", UINT, unsigned)
    distance = rest[0]
    if name == "rotr":
        distance = cx.compute("sub", Type("int", distance.type.width + 1), integer_const(0), distance)
    return cx.compute("rotl", word.type, word, distance)


def function(cx: Lowering, name: str, argument: Value, node: Any) -> Value:
    if argument.type == COMPLEX and name in ("exp", "sqrt", "real", "imag"):
        return cx.compute(name, FLOAT if name in ("real", "imag") else COMPLEX, argument, node=node)
    return cx.compute(name, FLOAT, operators.cast(cx, argument, FLOAT, node), node=node)


def _sizeof(cx: Lowering, node: ast.SizeOf) -> Value:
    dims = places.place(cx, node.target).dims
    dimension = scalars.constant(cx, node.index, "a dimension") if node.index else 0
    if not 0 <= dimension < len(dims):
        raise cx.problem(Code.OUT_OF_RANGE, f"this has {counted(len(dims), 'dimension')}", node)
    return Const(UINT, dims[dimension])


def _number(cx: Lowering, node: Any) -> Value:
    if not math.isfinite(node.value):
        raise cx.problem(Code.ARITHMETIC, "this number is too large for a float", node)
    return Const(FLOAT, node.value) if type(node) is ast.FloatLiteral else Const(COMPLEX, complex(0, node.value))


_RULES: dict[type, Callable[[Lowering, Any], Value]] = {
    Hole: lambda cx, node: integer_const(cx.parsed.holes[node.slot]),
    ast.IntegerLiteral: lambda cx, node: integer_const(node.value),
    ast.FloatLiteral: _number,
    ast.ImaginaryLiteral: _number,
    ast.BooleanLiteral: lambda cx, node: ONE if node.value else ZERO,
    ast.BitstringLiteral: lambda cx, node: Const(Type("bits", node.width), node.value),
    ast.DurationLiteral: lambda cx, node: Const(DURATION, 0.0),
    ast.DurationOf: lambda cx, node: Const(DURATION, 0.0),
    ast.Identifier: lambda cx, node: named_value(cx, node.name, node),
    ast.IndexExpression: _element,
    ast.Concatenation: lambda cx, node: storage.load(cx, places.place(cx, node), node),
    ast.UnaryExpression: _unary,
    ast.BinaryExpression: lambda cx, node: _on_its_own(_chain, cx, node)[0],
    ast.Cast: _cast,
    ast.FunctionCall: _call,
    ast.SizeOf: _sizeof,
    ast.QuantumMeasurement: lambda cx, node: storage.load(cx, quantum.measured(cx, node), node),
    ast.QuantumCallExpression: lambda cx, node: storage.load(cx, quantum.measured(cx, node), node),
}
