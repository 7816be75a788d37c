"""Assignments, and measurements into a variable."""

from typing import Any

from openqasm3 import ast

from qtc.ir.lower.base import operators, storage
from qtc.ir.lower.base.context import Lowering, Wanted
from qtc.ir.lower.base.symbols import Cell, Place
from qtc.ir.lower.expressions import calls, places, quantum

_MEASUREMENTS = (ast.QuantumMeasurement, ast.QuantumCallExpression)


def _name_of(target: Place) -> str:
    """The name of a single cell or of a whole variable. A slice has none."""
    first = target.cells[0]
    if not target.dims:
        return storage.cell_name(first)
    if type(first) is Cell and first.variable and len(first.variable.place.cells) == len(target.cells):
        return first.variable.name
    return ""


def store(cx: Lowering, target: Place, node: Any) -> None:
    """Assign the expression `node` to `target`. An outcome is named after the cell that takes it."""
    source = None
    if type(node) in _MEASUREMENTS:
        source = quantum.measured(cx, node, target)
    elif type(node) is ast.FunctionCall and cx.find(node.name.name) and target.cells:
        source = calls.returned(cx, node, _name_of(target))
    if source is None:
        values = places.converted(cx, node, target)
    elif source.type == target.type and len(source.cells) == len(target.cells):
        values = [cell.value for cell in source.cells]
    else:
        values = storage.fitted(cx, storage.load(cx, source, node), target, node)
    for cell, value in zip(target.cells, values, strict=True):
        storage.write(cx, cell, value)


def assign(cx: Lowering, node: ast.ClassicalAssignment) -> None:
    target = places.writable(cx, node.lvalue)
    if node.op._name_ == "=":
        store(cx, target, node.rvalue)
        return
    before = storage.load(cx, target, node.lvalue)
    with cx.wanting(Wanted.by(target.type)):
        value = operators.binary(cx, node.op.name[:-1], before, cx.evaluate(node.rvalue), node)
    for cell, part in zip(target.cells, storage.fitted(cx, value, target, node), strict=True):
        storage.write(cx, cell, part)


def measure(cx: Lowering, node: ast.QuantumMeasurementStatement) -> None:
    if node.target is None:
        quantum.measured(cx, node.measure)
    else:
        store(cx, places.writable(cx, node.target), node.measure)
