"""Shortcuts for Clifford gates, such as `cx q[3], q[7];`. native/pack.c lowers a whole run of them at once."""

from array import array
from typing import Any, cast

from openqasm3 import ast

from qtc import _native
from qtc.frontend.shapes import Hole
from qtc.ir.gates import Clifford
from qtc.ir.lower.base import survey
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import NO_HOLE, Operand, Shortcut, Template
from qtc.ir.lower.base.symbols import Qubits, Variable

_MOST_OPERANDS = 8  # as in native/pack.c


def operand(cx: Lowering, node: Any) -> Operand | None:
    """The operand for one qubit of the main program. Its elements are always a range of wires."""
    base, brackets = survey.split(node)
    if type(base) is not ast.Identifier:
        return None
    name = base.name
    if name[0] == "$":
        wire = cx.builder.function.physical[name]
        return Operand(range(wire, wire + 1), NO_HOLE)
    symbol = cx.globals.names.get(name)
    if not isinstance(symbol, Qubits) or not isinstance(symbol.wires, range):
        return None
    if not brackets:
        return Operand(symbol.wires, NO_HOLE) if symbol.scalar else None
    match brackets:
        case [[Hole(slot=slot)]]:
            return Operand(symbol.wires, slot)
    return None


def operands(cx: Lowering, node: Any) -> list[Operand] | None:
    """The operands of a gate call, if its text means the same wherever it recurs, but for their indices."""
    if len(node.qubits) > _MOST_OPERANDS:
        return None
    for name in survey.names(node.argument if type(node) is ast.QuantumPhase else node.arguments):
        symbol = cx.find(name)
        if symbol and not (isinstance(symbol, Variable) and symbol.const and cx.globals.names.get(name) is symbol):
            return None
    found = [one for qubit in node.qubits if (one := operand(cx, qubit))]
    holes = sum(one.hole != NO_HOLE for one in found)
    return found if len(found) == len(node.qubits) and holes == cx.parsed.variant.hole_count else None


def template(operands: list[Operand], cliffords: list[Clifford]) -> Template:
    words = array("I", [len(operands), len(cliffords)])
    for wires, hole in operands:
        words.extend([wires[0], len(wires), hole])
    for clifford in cliffords:
        words.extend(clifford)
    return words.tobytes()


def run(cx: Lowering, table: list[Shortcut | None], start: int, stop: int) -> tuple[int, bytearray]:
    """The first statement from `start` on that fits no template, and the packed gates of those before it."""
    script = cx.script
    templates = cast("list[Template | None]", table)  # The C code stops at any entry that is not a template.
    return _native.pack(script.pieces, script.holes, start, stop, script.source.base, templates, cx.builder.used)
