"""Keeps what a claim computes from changing the runs.

The expressions in a claim can fail, and a `def` that it calls can fail or never end. All that happens aside, on a copy
of the world, so every run goes on past the claim as if it were not there.
"""

from qtc.ir import ops
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import can_be
from qtc.typing.effort import Loss


def take_results(op: ops.Call, world: World, ends: list[World], classical: Classical) -> None:
    """Give the world the results of a call that a copy of it made, and from which `ends` returned.

    The results are unknown on the runs that none of those worlds stands for.
    """
    exit_, logic = op.function.blocks[-1].exit, classical.logic
    returned: list[tuple[Bool, list[ClassicalValue]]] = []
    covered = FALSE
    if isinstance(exit_, ops.Return):
        for end in ends:
            when = logic.all(end.state.path.facts(world.state.path.common(end.state.path)))
            returned.append((when, [end.read(value) for value in exit_.values]))
            covered = logic.either(covered, when)
    if returned and not can_be(world, covered ^ TRUE):
        _, results = returned.pop()
    else:
        loss = Loss(op.site, f"qtc cannot tell that `{op.function.name}` returns, or what")
        results = [classical.unknown(result.type, loss) for result in op.results]
    for when, values in returned:
        triples = zip(values, results, op.results, strict=True)
        results = [classical.choose(when, value, other, result.type) for value, other, result in triples]
    world.values.update(zip(op.results, results, strict=True))
