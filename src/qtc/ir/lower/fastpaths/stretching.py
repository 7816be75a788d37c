"""Lowers many plain statements in a row into one `Stretch`. native/pack.c writes its steps."""

from functools import partial
from typing import Any

from qtc import _native
from qtc.base.thresholds import THRESHOLDS
from qtc.ir import ops, stretches
from qtc.ir.lower.base import storage
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import NO_SHORTCUT, Stretches
from qtc.ir.lower.base.symbols import Cell
from qtc.ir.lower.fastpaths import patterns
from qtc.ir.values import Const, Value

_LONGEST_ROW = 256  # of resets, as in typing/interpret/measurements.py


def is_wanted(cx: Lowering) -> bool:
    """Whether this is a long main file, in a program that may have stretches."""
    if not cx.mode.stretches or cx.script is not cx.scripts[0] or cx.script.count < THRESHOLDS.long_program:
        return False
    known = cx.shortcuts.stretches
    if known.comments_seen != len(cx.program.comments):
        known.comments_seen = len(cx.program.comments)
        known.are_allowed = stretches.may_have_stretches(cx.program)
    if not known.patterns:
        known.patterns = [None] * len(cx.script.texts)
    return known.are_allowed


def may_stand_here(cx: Lowering) -> bool:
    """A stretch stands only at the top level, which every run passes once."""
    return cx.scopes.at_top_level and cx.builder.live and not cx.builder.conditional and is_wanted(cx)


def learn(cx: Lowering, index: int, node: Any, call: ops.Apply | None) -> None:
    if not is_wanted(cx):
        return
    table, variant = cx.shortcuts.stretches.patterns, cx.script.variant_numbers[index]
    if call:
        patterns.learn_rotation(cx, index, node, call)
    elif table[variant] is None:
        table[variant] = patterns.of_statement(cx, node) or NO_SHORTCUT


def _cell(known: Stretches, address: int) -> Cell:
    first = known.bits.legend.register_at(address).first
    return known.cells[first][address - first]


def _import_bit(known: Stretches, inputs: dict[int, Value], address: int, slot: int) -> bool:
    """Make a bit an input of the stretch, unless it is a constant. The general path folds those, and may warn."""
    value = _cell(known, address).value
    if type(value) is Const:
        return False
    inputs[slot] = value
    return True


def _is_in_row_of_resets(cx: Lowering) -> bool:
    """Resets in a row are judged together, so a stretch must not part them."""
    earlier = cx.builder.block.ops
    if not earlier or type(earlier[-1]) is not ops.Reset:
        return False
    return len(earlier) < _LONGEST_ROW or any(type(op) is not ops.Reset for op in earlier[-_LONGEST_ROW:])


def lower(cx: Lowering, start: int, stop: int) -> int:
    """Lower a stretch from `start` on if there is one, and return the first piece that is left."""
    known, script = cx.shortcuts.stretches, cx.script
    if start < known.too_short_until or _is_in_row_of_resets(cx):
        return start
    bits, first_slot = known.bits, known.bits.next_slot
    inputs: dict[int, Value] = {}
    end, records, slots = _native.pack_steps(
        (script.pieces, script.holes, script.kinds, script.texts, script.source.base),
        start,
        stop,
        (cx.shortcuts.table(script), known.patterns, known.families),
        cx.builder.used,
        bits.table,
        first_slot,
        partial(_import_bit, known, inputs),
    )
    bits.next_slot += slots
    stretch = ops.Stretch(script.source.base + script.starts[start], records, slots, inputs, {}, bits.legend)
    if stretches.count(stretch) < THRESHOLDS.shortest_stretch:
        known.too_short_until = end
        return start
    cx.builder.emit(stretch)
    cx.builder.function.cost += stretches.count(stretch) - 1
    bits.add_stretch(stretch, first_slot)
    # The cells that exist must learn their new values, and errors name the bits that were assigned last.
    for address in _native.commit_steps(records, bits.table, first_slot, storage.RECENT):
        value = bits.written(address)
        assert value
        storage.write(cx, _cell(known, address), value)
    return end
