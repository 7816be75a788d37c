"""Shortcuts for syndrome extraction: measurements, resets, calls that return a bit, and parities."""

from collections.abc import Callable
from functools import partial
from typing import Any

from openqasm3 import ast

from qtc.frontend.shapes import Hole
from qtc.ir import ops
from qtc.ir.lower.base import functions, operators, storage, survey
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import Operand, Recipe
from qtc.ir.lower.base.symbols import Qubits, Subroutine, Variable
from qtc.ir.values import BIT, Value


def _reset(cx: Lowering, elements: list[Any]) -> bool:
    cx.emit_on(elements, ops.Reset(cx.site, ()))
    return True


def _measure(cx: Lowering, elements: list[Any]) -> bool:
    cell, outcome = elements[0], Value(BIT)
    cx.emit_on(elements[1:], ops.Measure(cx.site, (), storage.cell_name(cell), outcome))
    storage.write(cx, cell, outcome)
    return True


def _call(function: ops.Function, cx: Lowering, elements: list[Any]) -> bool:
    cell, wires, results = elements[0], elements[1:], (Value(BIT),)
    if len(set(wires)) < len(wires):
        return False
    functions.charge(cx, function, None)
    cx.emit_on(wires, ops.Call(cx.site, (), function, (), results, storage.cell_name(cell)))
    storage.write(cx, cell, functions.known_results(function, results)[0])
    return True


def _parity(cx: Lowering, elements: list[Any]) -> bool:
    value = storage.read(cx, elements[1])
    for cell in elements[2:]:
        value = operators.binary(cx, "^", value, storage.read(cx, cell))
    storage.write(cx, elements[0], value)
    return True


def _operand(cx: Lowering, node: Any, kind: type[Qubits | Variable]) -> Operand | None:
    """The operand for `name[7]`, if the name is a global register of this kind."""
    match survey.split(node):
        case ast.Identifier(name=name), [[Hole(slot=slot)]]:
            symbol = cx.globals.names.get(name)
            if type(symbol) is not kind:
                return None
            if isinstance(symbol, Qubits) and type(symbol.wires) is range:
                return Operand(symbol.wires, slot)
            if isinstance(symbol, Variable) and symbol.place.type is BIT and len(symbol.place.dims) == 1:
                return Operand(symbol.place.cells, slot)
    return None


def _summands(node: Any) -> list[Any]:
    """The summands of `a ^ b ^ 0`, without the zeros that Stim appends."""
    found = []
    while type(node) is ast.BinaryExpression and node.op.name == "^":
        if not (type(node.rhs) is ast.IntegerLiteral and node.rhs.value == 0):
            found.append(node.rhs)
        node = node.lhs
    return [node, *reversed(found)]


def may_have_recipe(node: Any) -> bool:
    return type(node) in (ast.QuantumReset, ast.QuantumMeasurementStatement, ast.ClassicalAssignment)


def recipe(cx: Lowering, node: Any) -> Recipe | None:
    rule: Callable[[Lowering, list[Any]], bool]
    match node:
        case ast.QuantumReset():
            rule, bits, qubits = _reset, [], [node.qubits]
        case ast.QuantumMeasurementStatement(measure=ast.QuantumMeasurement(qubit=qubit)):
            rule, bits, qubits = _measure, [node.target], [qubit]
        case ast.ClassicalAssignment(rvalue=ast.FunctionCall(name=name, arguments=qubits)) if node.op.name == "=":
            callee = cx.globals.names.get(name.name)
            if type(callee) is not Subroutine or not callee.returns or callee.returns.dims:
                return None
            function = callee.versions.get(())
            if callee.returns.type is not BIT or function is None or function.physical:
                return None
            rule, bits = partial(_call, function), [node.lvalue]
        case ast.ClassicalAssignment() if node.op.name == "=":
            rule, bits, qubits = _parity, [node.lvalue, *_summands(node.rvalue)], []
        case _:
            return None
    operands = [_operand(cx, bit, Variable) for bit in bits] + [_operand(cx, qubit, Qubits) for qubit in qubits]
    return Recipe(partial(rule, cx), [*filter(None, operands)]) if all(operands) else None
