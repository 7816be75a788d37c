"""The fast path for syndrome extraction: measurements, resets, calls that return a bit, and parities.

Once a statement such as `m[3] = measure q[7];` has been lowered, its variant gets a recipe, which lowers every further
instance with its names already resolved. An instance that does not fit is left to the general path and its errors.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from openqasm3 import ast

from qtc.frontend.shapes import Hole
from qtc.ir import ops
from qtc.ir.lower.base import functions, operators, storage, survey
from qtc.ir.lower.base.context import Lowering, Recipe
from qtc.ir.lower.base.symbols import Qubits, Subroutine, Variable
from qtc.ir.lower.fastpaths import templates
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


def _register(cx: Lowering, node: Any, of_qubits: bool) -> tuple[Sequence[Any], int] | None:
    """For `name[7]`, the elements of that global register and the hole of its index."""
    match survey.split(node):
        case ast.Identifier(name=name), [[Hole(slot=slot)]]:
            symbol = cx.globals.names.get(name)
            if of_qubits:
                return (symbol.wires, slot) if type(symbol) is Qubits and type(symbol.wires) is range else None
            if type(symbol) is Variable and symbol.place.type is BIT and len(symbol.place.dims) == 1:
                return symbol.place.cells, slot
    return None


def _summands(node: Any) -> list[Any]:
    """Of `a ^ b ^ 0`, without the zeros that Stim appends."""
    found = []
    while type(node) is ast.BinaryExpression and node.op.name == "^":
        if not (type(node.rhs) is ast.IntegerLiteral and node.rhs.value == 0):
            found.append(node.rhs)
        node = node.lhs
    return [node, *reversed(found)]


def _recipe(cx: Lowering, node: Any) -> Recipe | None:
    rule: Any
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
    registers = [_register(cx, bit, False) for bit in bits] + [_register(cx, qubit, True) for qubit in qubits]
    return Recipe(rule, [*filter(None, registers)]) if all(registers) else None


def learn(cx: Lowering, node: Any, index: int) -> None:
    """The statement at `index` has just been lowered without fault."""
    key = cx.script, cx.script.pieces[4 * index + 2]
    if key not in cx.recipes and templates.usable(cx) and not cx.mode.probes:
        cx.recipes[key] = _recipe(cx, node)


def lower(cx: Lowering, start: int, stop: int) -> int:
    """Lower as many statements from `start` on as have recipes; returns the first that is left."""
    script, recipes = cx.script, cx.recipes
    pieces, holes = script.pieces, script.holes
    for index in range(start, stop) if templates.usable(cx) else ():
        recipe = recipes.get((script, pieces[4 * index + 2]))
        if recipe is None:
            return index
        first = pieces[4 * index + 3]
        try:
            elements = [register[holes[first + slot]] for register, slot in recipe.registers]
        except IndexError:
            return index
        cx.site = script.source.base + pieces[4 * index]
        if not recipe.rule(cx, elements):
            return index
        start = index + 1
    return start
