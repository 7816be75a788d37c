"""Keeps what a claim computes from changing the runs.

The expressions in a claim can fail, and a `def` that it calls can fail or never end. All that happens aside, on a copy
of the world, so every run goes on past the claim as if it were not there.
"""

from collections.abc import Callable
from typing import Any

from qtc.base.annotations import Annotation, Keyword
from qtc.ir import ops
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.control import Flow
from qtc.typing.dataflow.loops import Effort
from qtc.typing.effort import Loss

_ACTING = (Keyword.GIVEN, Keyword.ASSUME, Keyword.ERRORS)


def by_site(program: ops.Program) -> dict[int, Annotation]:
    """The comments whose computations must change nothing."""
    return {comment.span.start: comment for comment in program.comments if comment.keyword not in _ACTING}


def report_faults(run: Flow, world: World, site: int) -> bool:
    """Report the faults of the last operation, but keep the runs that have them; whether there are any."""
    run.classical.faults = [fault for fault in run.classical.faults if run.can_be(world, fault[0])]
    if not run.classical.faults:
        return False
    broken = run.broken
    Flow.report_faults(run, world.fork(), site)
    run.broken = broken
    return True


def call(run: Flow, op: ops.Call, world: World, enter: Callable[[list[World]], list[World]]) -> None:
    """Give the world the results of a call that `enter` runs. They are unknown on runs that do not surely return."""
    saved = run.broken, run.effort, run.halted
    run.broken, run.effort, run.halted = False, Effort(), []
    try:
        ends = enter([world.fork()])
        adds_no_doubt = not run.broken and not run.effort.shortcuts
    finally:
        run.broken, run.effort, run.halted = saved
    exit_, logic = op.function.blocks[-1].exit, run.logic
    returned: list[tuple[Bool, list[Any]]] = []
    covered = FALSE
    # A world with a doubt of its own may overlap the others, so its path does not say which runs it stands for.
    for end in ends:
        if isinstance(exit_, ops.Return) and (adds_no_doubt or not end.doubt):
            when = logic.all(end.state.path.facts(world.state.path.common(end.state.path)))
            returned.append((when, [run.read(end, value) for value in exit_.values]))
            covered = logic.either(covered, when)
    if returned and not run.can_be(world, covered ^ TRUE):
        results = returned.pop()[1]
    else:
        loss = Loss(op.site, f"qtc cannot tell that `{op.function.name}` returns, or what")
        results = [run.classical.unknown(result.type, loss) for result in op.results]
    for when, values in returned:
        triples = zip(values, results, op.results, strict=True)
        results = [run.classical.choose(when, value, other, result.type) for value, other, result in triples]
    world.values.update(zip(op.results, results, strict=True))
