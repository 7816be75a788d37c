"""Learns shortcuts, and lowers statements by them.

A shortcut is sound because it is made only from a statement that was lowered with no remark, and serves only the same
text under the same global names. An instance that does not fit is left to the general path and its errors.
"""

from typing import Any

from qtc.ir import ops
from qtc.ir.gates import Clifford
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import NO_HOLE, Recipe
from qtc.ir.lower.fastpaths import rotations, stretching, templates

_MOST_KEPT = 1 << 12  # variants whose recipe is kept once a family has given it

GateCall = list[Clifford] | ops.Apply  # what a gate call became, before it was placed on wires


def _may_use_shortcuts(cx: Lowering) -> bool:
    """They speak of global names. Those of a packed program do not serve the statements that it leaves unpacked."""
    if cx.mode.unpacked and not cx.mode.packed:
        return False
    return cx.frame.within is None and cx.frame.faults is None and not cx.scopes.current.hides_global


def learn(cx: Lowering, index: int, node: Any, call: GateCall | None) -> None:
    """The general path has just lowered `node`, the statement or the header of an `if` at `index`, with no remark."""
    if not _may_use_shortcuts(cx):
        return
    variant = cx.script.variant_numbers[index]
    if call is None:
        stretching.learn(cx, index, node, None)
        return
    operands = templates.operands(cx, node)
    if operands is None:
        return
    table = cx.shortcuts.table(cx.script)
    if isinstance(call, ops.Apply):
        rotations.add_family(cx, index, node, call, operands)
        stretching.learn(cx, index, node, call)
    else:
        table[variant] = templates.template(operands, call)


def lower(cx: Lowering, index: int, stop: int) -> int:
    """Lower the statements from `index` on for as long as they have shortcuts, and return the first that is left."""
    script = cx.script
    may_stretch = stretching.may_stand_here(cx)
    table = cx.shortcuts.table(script) if may_stretch else cx.shortcuts.tables.get(script)
    if table is None or not _may_use_shortcuts(cx):
        return index
    base, holes = script.source.base, script.holes
    while index < stop:
        variant = script.variant_numbers[index]
        shortcut = table[variant]
        # Clifford gates take less room as packed gates, so they start no stretch.
        if may_stretch and type(shortcut) is not bytes and (end := stretching.lower(cx, index, stop)) > index:
            index = end
            continue
        if shortcut is None and cx.shortcuts.families:
            shortcut = rotations.recipe(cx, index)
            # A file of a million distinct angles should not keep a million recipes.
            if variant < _MOST_KEPT:
                table[variant] = shortcut
        if type(shortcut) is Recipe:
            first_hole = script.first_holes[index]
            picked = []
            try:
                for elements, hole in shortcut.operands:
                    picked.append(elements[0 if hole == NO_HOLE else holes[first_hole + hole]])
            except IndexError:
                break
            cx.site = base + script.starts[index]
            if not shortcut.rule(picked):
                break
            index += 1
        elif shortcut:
            end, records = templates.run(cx, table, index, stop)
            if end == index:
                break
            cx.builder.emit_records(base + script.starts[index], records)
            index = end
        else:
            break
    return index
