"""The fast path for gate calls that are not Clifford.

A call such as `rz(0.25) q[3];` is lowered once. A later one that differs only in its indices, and in arguments that
are a decimal or a decimal times pi, becomes an operation without being parsed.
"""

import math
import re
from typing import Any

from openqasm3 import ast

from qtc.base import tolerances
from qtc.ir import ops, reals
from qtc.ir.lower.base import functions
from qtc.ir.lower.base.context import Lowering, Repeat
from qtc.ir.lower.fastpaths import templates
from qtc.ir.values import FLOAT, Const

_DECIMAL = rb"-?[0-9]{1,30}\.[0-9]+(?:[eE][-+]?[0-9]{1,2})?"  # too short to overflow
_ANGLE = re.compile(rb"(?<=[(,]) ?(%s(?:\*pi)?|pi\*%s)(?=[,)])" % (_DECIMAL, _DECIMAL))
_MOST_KEPT = 1 << 14


def _angle(text: bytes) -> float:
    return reals.multiply(reals.PI, float(text.strip(b"pi*"))) if b"*" in text else float(text)


def learn(cx: Lowering, node: Any, op: ops.Apply) -> None:
    if type(node) is not ast.QuantumGate or len(cx.repeats) >= _MOST_KEPT or cx.find("pi"):
        return
    text = cx.script.texts[cx.script.pieces[4 * cx.piece + 2]]
    head = text.partition(b")")[0] if node.arguments else b""
    # With no other brackets and no comment, what the pattern finds can only be a whole argument.
    if text.count(b"(") != bool(head) or b"[" in head or b"//" in text or b"/*" in text:
        return
    if all(type(arg) is Const for arg in op.args) and (operands := templates.operands(cx, node)):
        slots = [text.count(b",", 0, found.start()) for found in _ANGLE.finditer(text)]
        cx.repeats[cx.script.version, *_ANGLE.split(text)[::2]] = Repeat(op, slots, operands)


def lower(cx: Lowering, start: int, stop: int) -> int:
    """Lower as many statements from `start` on as repeat a known call; returns the first that is left."""
    if not cx.repeats or not templates.usable(cx):
        return start
    script, builder = cx.script, cx.builder
    pieces, holes, used = script.pieces, script.holes, builder.used
    for index in range(start, stop):
        offset, _, variant, first_hole = pieces[4 * index : 4 * index + 4]
        parts = _ANGLE.split(script.texts[variant])
        repeat = cx.repeats.get((script.version, *parts[::2]))
        if repeat is None:
            return index
        op, slots, operands = repeat
        args, wires, is_round = list(op.args), list[int](), bool(slots)
        for slot, text in zip(slots, parts[1::2], strict=True):
            args[slot] = Const(FLOAT, angle := _angle(text))
            is_round = is_round and abs(math.remainder(angle, math.pi / 2)) < tolerances.NOISE
        if is_round:
            # It may be a Clifford gate, which the general path packs.
            return index
        for first, size, hole in operands:
            position = 0 if hole == templates.NO_HOLE else holes[first_hole + hole]
            if position >= size or first + position in wires:
                return index
            wires.append(first + position)
        for wire in wires:
            used[wire] = 1
        if type(op.gate) is ops.Function:
            functions.charge(cx, op.gate, None)
        builder.emit(ops.Apply(script.source.base + offset, tuple(wires), op.gate, tuple(args), op.modifiers))
    return stop
