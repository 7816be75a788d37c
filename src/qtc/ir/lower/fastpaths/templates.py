"""The fast path for runs of Clifford gates.

Once a statement such as `cx q[3], q[7];` has been lowered, its variant gets a template, and native/pack.c lowers
every further instance. Templates speak of global names, so they serve only where none of those is hidden.
"""

from array import array
from typing import Any

from openqasm3 import ast

from qtc import _native
from qtc.frontend.shapes import Hole
from qtc.ir import ops
from qtc.ir.gates import Clifford
from qtc.ir.lower.base import survey
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.symbols import Qubits, Variable

NO_HOLE = 0xFFFFFFFF
_MOST_OPERANDS = 8


def usable(cx: Lowering) -> bool:
    return not cx.within and not cx.hidden_globals


def _operand(cx: Lowering, node: Any) -> list[int] | None:
    """The first wire of its register, the register's size, and its hole."""
    name = node.name if type(node) is ast.Identifier else node.name.name
    if name[0] == "$":
        return [cx.builder.function.physical[name], 1, NO_HOLE]
    symbol = cx.globals.names.get(name)
    if not isinstance(symbol, Qubits) or not isinstance(symbol.wires, range):
        return None
    if type(node) is ast.Identifier:
        return [symbol.wires.start, 1, NO_HOLE] if symbol.scalar else None
    match node.indices:
        case [[Hole(slot=slot)]]:
            return [symbol.wires.start, len(symbol.wires), slot]
    return None


def operands(cx: Lowering, node: Any) -> list[list[int]] | None:
    """Of a gate call whose text means the same wherever it recurs, but for the indices of these."""
    if not usable(cx) or len(node.qubits) > _MOST_OPERANDS:
        return None
    for name in survey.names(node.argument if type(node) is ast.QuantumPhase else node.arguments):
        symbol = cx.find(name)
        if symbol and not (isinstance(symbol, Variable) and symbol.const and cx.globals.names.get(name) is symbol):
            return None
    found = [operand for qubit in node.qubits if (operand := _operand(cx, qubit))]
    holes = sum(operand[2] != NO_HOLE for operand in found)
    return found if len(found) == len(node.qubits) and holes == cx.parsed.variant.hole_count else None


def learn(cx: Lowering, node: Any, cliffords: list[Clifford]) -> None:
    if (found := operands(cx, node)) is not None:
        words = [len(found), len(cliffords), *(word for part in (*found, *cliffords) for word in part)]
        script = cx.script
        if script not in cx.templates:
            cx.templates[script] = [None] * len(script.texts)
        cx.templates[script][script.pieces[4 * cx.piece + 2]] = array("I", words).tobytes()


def packed_run(cx: Lowering, start: int, stop: int) -> tuple[int, ops.Gates | None]:
    """The first statement from `start` on that has no template, and the gates of those before it."""
    script = cx.script
    known = cx.templates.get(script)
    if known is None or known[script.pieces[4 * start + 2]] is None or not usable(cx):
        return start, None
    base = script.source.base
    end, records = _native.pack(script.pieces, script.holes, start, stop, base, known, cx.builder.used)
    return end, ops.Gates(base + script.pieces[4 * start], records) if records else None


def pack(cx: Lowering, start: int, stop: int) -> int:
    """Lower as many statements from `start` on as have templates; returns the first that is left."""
    end, run = packed_run(cx, start, stop)
    if run:
        cx.builder.emit_records(run.site, run.records)
    return end
