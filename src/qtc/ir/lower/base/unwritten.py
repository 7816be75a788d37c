"""Warns of a condition on global bits that nothing in the whole program writes."""

from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code
from qtc.ir.lower.base import survey
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.symbols import Cell, Variable
from qtc.ir.values import BIT, Const, Value


def _is_unwritten(variable: Variable) -> bool:
    return all(type(cell) is Cell and cell.is_unwritten and cell.variable is variable for cell in variable.place.cells)


def note(cx: Lowering, condition: Any, value: Value) -> None:
    """A condition that varies does something, so only a constant one is suspect."""
    if type(value) is not Const or cx.frame.within:
        return
    for node in survey.walk(condition):
        variable = cx.find(node.name) if type(node) is ast.Identifier else None
        is_global = isinstance(variable, Variable) and cx.globals.names.get(node.name) is variable
        if isinstance(variable, Variable) and is_global and variable.place.type is BIT:
            cx.remarks.tested.setdefault(variable, cx.span(node))


def warn(cx: Lowering) -> None:
    """Call this once the whole program is lowered."""
    for variable in filter(_is_unwritten, cx.remarks.tested):
        message = f"`{variable.name}` is tested, but nothing ever writes it"
        advice = f"measure into `{variable.name}`, or test the bits that hold the outcomes"
        cx.diagnostics.warn(Code.NEVER_WRITTEN, message, cx.remarks.tested[variable], caption="always 0", help=advice)
