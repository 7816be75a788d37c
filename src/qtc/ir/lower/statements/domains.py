"""Divides the condition of `where` into a limit on the data, and values for helpers."""

from typing import NamedTuple

from openqasm3 import ast

from qtc.base.diagnostics import Code, Problem
from qtc.frontend.script import Parsed
from qtc.ir import ops
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.statements import meanings
from qtc.ir.lower.statements.meanings import Owner


class Domain(NamedTuple):
    function: ops.Function | None
    data: ops.Wires  # with the qubits that the condition ties to them
    helpers: dict[int, bool]  # those that start in a basis state, and whether that is |1⟩


def lower(cx: Lowering, owner: Owner, parsed: Parsed, named: ops.Wires) -> Domain:
    """`named` are the qubits that the statements name.

    In `w = 0 where w == (a & b)` the input is no product of a state of `w` and one of the rest, so all three are data.
    """
    parts = _conjuncts(parsed.tree.expression)
    qubits = [_qubits_of(cx, owner, parsed, part) for part in parts]
    data = set(named)
    while tied := [wires for wires in qubits if not data.isdisjoint(wires) and not data.issuperset(wires)]:
        data.update(*tied)
    of_data = []
    helpers: dict[int, bool] = {}
    for part, wires in zip(parts, qubits, strict=True):
        if data.issuperset(wires):
            of_data.append(part)
            continue
        value = _only_value(part, len(wires))
        if value is None or not helpers.keys().isdisjoint(wires):
            message = "this limits only helpers, which are the qubits that the statements do not name"
            advice = "give a helper one value, as in `where w == 0`, or a type, as in `from X(w)`"
            raise Problem(Code.MISPLACED_COMMENT, message, parsed.span(part), help=advice)
        helpers |= {wire: bool((value >> position) & 1) for position, wire in enumerate(wires)}
    function = meanings.condition(cx, owner, parsed, of_data).function if of_data else None
    return Domain(function, tuple(sorted(data)), helpers)


def _conjuncts(node: ast.Expression) -> list[ast.Expression]:
    if isinstance(node, ast.BinaryExpression) and node.op.name == "&&":
        return _conjuncts(node.lhs) + _conjuncts(node.rhs)
    return [node]


def _qubits_of(cx: Lowering, owner: Owner, parsed: Parsed, part: ast.Expression) -> ops.Wires:
    scratch = meanings.condition(cx, owner, parsed, [part])
    cx.program.functions.remove(scratch.function)
    return scratch.named


def _only_value(part: ast.Expression, size: int) -> int | None:
    """Read `w == 5` or `!w`, where `w` has `size` qubits."""
    if isinstance(part, ast.UnaryExpression) and part.op.name == "!":
        operand, value = part.expression, 0
    elif isinstance(part, ast.BinaryExpression) and part.op.name == "==" and isinstance(part.rhs, ast.IntegerLiteral):
        operand, value = part.lhs, part.rhs.value
    else:
        return None
    # Only a whole register is sure to have its bits in the order of its wires.
    is_plain = isinstance(operand, ast.Identifier)
    if isinstance(operand, ast.IndexExpression) and isinstance(operand.collection, ast.Identifier):
        is_plain = isinstance(operand.index, list) and _is_literal(operand.index[0], allows_range=not value)
    return value if is_plain and not value >> size else None


def _is_literal(index: ast.Expression | ast.RangeDefinition, *, allows_range: bool) -> bool:
    if isinstance(index, ast.RangeDefinition):
        return allows_range and all(isinstance(end, ast.IntegerLiteral) for end in (index.start, index.end))
    return isinstance(index, ast.IntegerLiteral)
