"""Learns shortcuts, and lowers statements by them.

A shortcut is sound because it is made only from a statement that was lowered with no remark, and serves only the same
text under the same global names. An instance that does not fit is left to the general path and its errors.
"""

from typing import Any

from qtc.frontend.structure import Compound, Run
from qtc.ir import ops, packed
from qtc.ir.gates import Clifford
from qtc.ir.lower.base import branching
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import NO_HOLE, NO_SHORTCUT, Recipe
from qtc.ir.lower.fastpaths import readout, rotations, templates
from qtc.ir.values import Const, Value

_MOST_KEPT = 1 << 12  # variants whose recipe is kept once a family has given it

GateCall = list[Clifford] | ops.Apply  # what a gate call became, before it was placed on wires


def _sees_the_globals(cx: Lowering) -> bool:
    return cx.frame.within is None and cx.frame.faults is None and not cx.scopes.current.hides_global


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
    base, holes = script.source.base, script.holes
    while index < stop:
        variant = script.variant_numbers[index]
        shortcut = table[variant]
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
    end, records = templates.run(cx, table, body.start, body.stop)
    if end < body.stop or not records:
        return False
    arm = ops.Block(ops=[ops.Gates(cx.script.source.base + cx.script.starts[body.start], records)])
    join = ops.Block(site=cx.site)
    builder.finish(ops.Branch(cx.site, condition, ops.Edge(arm, []), ops.Edge(join, []), join, branching.is_light(arm)))
    builder.start(arm)
    builder.function.cost += packed.count(records)
    builder.finish(ops.Edge(join, []))
    builder.start(join)
    return True
