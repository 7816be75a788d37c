"""Shortcuts for gate calls that are not Clifford.

A call such as `rz(0.25) q[3];` is lowered once. A later one that differs only in its indices, and in arguments that
are a decimal or a decimal times pi, becomes an operation without being parsed.
"""

import math
import re
from functools import partial
from typing import Any

from openqasm3 import ast

from qtc.base import tolerances
from qtc.ir import ops, reals
from qtc.ir.lower.base import functions
from qtc.ir.lower.base.builder import USED
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import Family, Operand, Recipe
from qtc.ir.values import FLOAT, Const, Value

_DECIMAL = rb"-?[0-9]{1,30}\.[0-9]+(?:[eE][-+]?[0-9]{1,2})?"  # too short to overflow
_ANGLE = re.compile(rb"(?<=[(,]) ?(%s(?:\*pi)?|pi\*%s)(?=[,)])" % (_DECIMAL, _DECIMAL))
_MOST_KEPT = 1 << 14


def _angle(text: bytes) -> float:
    return reals.multiply(reals.PI, float(text.strip(b"pi*"))) if b"*" in text else float(text)


def add_family(cx: Lowering, index: int, node: Any, op: ops.Apply, operands: list[Operand]) -> None:
    """Remember the call at `index`, which has become `op`."""
    families = cx.shortcuts.families
    if type(node) is not ast.QuantumGate or len(families) >= _MOST_KEPT or cx.find("pi"):
        return
    text = cx.script.variant_text(index)
    head = text.partition(b")")[0] if node.arguments else b""
    # With no other brackets and no comment, what the pattern finds can only be a whole argument.
    if text.count(b"(") != (1 if head else 0) or b"[" in head or b"//" in text or b"/*" in text:
        return
    if all(type(arg) is Const for arg in op.args):
        slots = [text.count(b",", 0, found.start()) for found in _ANGLE.finditer(text)]
        families[cx.script.version, *_ANGLE.split(text)[::2]] = Family(op, slots, operands)


def recipe(cx: Lowering, index: int) -> Recipe | None:
    """The recipe for the statement at `index`, if it belongs to a known family."""
    script = cx.script
    parts = _ANGLE.split(script.variant_text(index))
    family = cx.shortcuts.families.get((script.version, *parts[::2]))
    if family is None:
        return None
    op, slots, operands = family
    args = list(op.args)
    may_be_clifford = bool(slots)
    for slot, text in zip(slots, parts[1::2], strict=True):
        angle = _angle(text)
        args[slot] = Const(FLOAT, angle)
        may_be_clifford = may_be_clifford and abs(math.remainder(angle, math.pi / 2)) < tolerances.NOISE
    if may_be_clifford:
        return None  # The general path packs it.
    return Recipe(partial(_apply, cx, op, tuple(args)), operands)


def _apply(cx: Lowering, op: ops.Apply, args: tuple[Value, ...], wires: list[int]) -> bool:
    if len(wires) > 1 and len(set(wires)) < len(wires):
        return False
    builder = cx.builder
    for wire in wires:
        builder.used[wire] |= USED
    if type(op.gate) is ops.Function:
        functions.charge(cx, op.gate, None)
    builder.emit(ops.Apply(cx.site, tuple(wires), op.gate, args, op.modifiers))
    return True
