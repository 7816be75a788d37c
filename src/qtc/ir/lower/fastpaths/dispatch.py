"""Learns shortcuts, and lowers statements by them.

A shortcut is sound because it is made only from a statement that was lowered with no remark, and serves only the same
text under the same global names. An instance that does not fit is left to the general path and its errors.
"""

from typing import Any

from qtc.frontend.script import MOST_VARIANTS_KEPT
from qtc.frontend.structure import Compound, Run
from qtc.ir import ops, packed
from qtc.ir.gates import Clifford
from qtc.ir.lower.base import branching
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import NO_HOLE, NO_SHORTCUT, Recipe, Shortcut
from qtc.ir.lower.fastpaths import readout, rotations, templates
from qtc.ir.values import Const, Value

GateCall = list[Clifford] | ops.Apply  # what a gate call became, before it was placed on wires


def _sees_the_globals(cx: Lowering) -> bool:
    return not cx.frame.within and not cx.scopes.current.hides_global


def learn(cx: Lowering, index: int, node: Any, call: GateCall | None) -> None:
    """The general path has just lowered `node`, the statement at `index`, with no remark."""
    if not _sees_the_globals(cx):
        return
    variant = cx.script.variant_numbers[index]
    if call is None:
        # A probe may stand between any two statements that are not gate calls.
        if readout.may_have_recipe(node) and not cx.mode.probes:
            table = cx.shortcuts.table(cx.script)
            if table[variant] is None:
                table[variant] = readout.recipe(cx, node) or NO_SHORTCUT
        return
    operands = templates.operands(cx, node)
    if operands is None:
        return
    table = cx.shortcuts.table(cx.script)
    if isinstance(call, ops.Apply):
        rotations.add_family(cx, index, node, call, operands)
    else:
        table[variant] = templates.template(operands, call)


def lower(cx: Lowering, index: int, stop: int) -> int:
    """Lower the statements from `index` on for as long as they have shortcuts, and return the first that is left."""
    script = cx.script
    table = cx.shortcuts.tables.get(script)
    if table is None or not _sees_the_globals(cx):
        return index
    variants, holes = script.variant_numbers, script.holes
    while index < stop:
        shortcut = table[variants[index]]
        if shortcut is None:
            shortcut = _from_family(cx, table, index)
        if not shortcut:
            break
        if isinstance(shortcut, Recipe):
            first = script.first_holes[index]
            try:
                picked = [items[0 if hole == NO_HOLE else holes[first + hole]] for items, hole in shortcut.operands]
            except IndexError:
                break
            cx.site = script.source.base + script.starts[index]
            if not shortcut.rule(picked):
                break
            index += 1
        else:
            end, run = templates.run(cx, table, index, stop)
            if end == index:
                break
            cx.builder.emit_records(run.site, run.records)
            index = end
    return index


def _from_family(cx: Lowering, table: list[Shortcut | None], index: int) -> Recipe | None:
    recipe = rotations.recipe(cx, index)
    variant = cx.script.variant_numbers[index]
    # A file of a million distinct angles should not keep a million recipes.
    if variant < MOST_VARIANTS_KEPT:
        table[variant] = recipe
    return recipe


def lower_if(cx: Lowering, condition: Value, node: Compound) -> bool:
    """Lower an `if` whose statements all have templates, and say whether it is one.

    Gates assign nothing, so its blocks need no join of variables.
    """
    builder = cx.builder
    table = cx.shortcuts.tables.get(cx.script)
    if table is None or not _sees_the_globals(cx) or cx.mode.probes:
        return False
    body = node.body[0] if len(node.body) == 1 and node.otherwise is None else None
    if type(body) is not Run or isinstance(condition, Const) or not builder.live:
        return False
    end, run = templates.run(cx, table, body.start, body.stop)
    if end < body.stop or not run.records:
        return False
    arm, join = ops.Block(ops=[run]), ops.Block(site=cx.site)
    builder.finish(ops.Branch(cx.site, condition, ops.Edge(arm, []), ops.Edge(join, []), join, branching.is_light(arm)))
    builder.start(arm)
    builder.function.cost += packed.count(run.records)
    builder.finish(ops.Edge(join, []))
    builder.start(join)
    return True
