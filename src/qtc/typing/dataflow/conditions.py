"""Narrows and splits a world by conditions on its runs, and reports the faults that those runs can have."""

from collections.abc import Iterable

from qtc.base.diagnostics import Diagnostic, Diagnostics
from qtc.ir import ops
from qtc.typing.boolean.functions import DOUBTFUL, TRUE, Bool
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.classical.faults import Fault
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Loss


def _is_possible(world: World, condition: Bool) -> bool | None:
    """The answer is None if the SAT solver gives up."""
    try:
        return possible(world.state.logic, world.state.path, condition)
    except Undecided:
        return None


def _narrow(world: World, condition: Bool, site: int, *, is_certain: bool) -> None:
    if not is_certain:
        world.doubt = world.doubt or Loss(site, "the SAT solver gave up on this condition", "max_conflicts")
    world.state.path = world.state.path.given(condition)


def can_be(world: World, condition: Bool) -> bool:
    """Whether the condition may hold on some run. Only a no is certain."""
    return _is_possible(world, condition) is not False


def restrict(world: World, condition: Bool, site: int) -> bool:
    """Keep the runs on which the condition holds, and say whether there may be any."""
    answer = _is_possible(world, condition)
    if answer is False:
        return False
    _narrow(world, condition, site, is_certain=answer is True)
    return True


def split(world: World, conditions: list[Bool], site: int) -> list[tuple[int, World]]:
    """Give the position of each condition that can hold, and a world for it. Exactly one must hold on each run."""
    answers = [_is_possible(world, condition) for condition in conditions]
    positions = [position for position, answer in enumerate(answers) if answer is not False]
    if len(positions) <= 1:
        return [(position, world) for position in positions]
    copies = [world.fork() for _ in positions[1:]]
    parts = list(zip(positions, [*copies, world], strict=True))
    for position, part in parts:
        _narrow(part, conditions[position], site, is_certain=answers[position] is True)
    return parts


def report_faults(
    world: World, faults: Iterable[Fault], site: int, program: ops.Program, diagnostics: Diagnostics
) -> bool:
    """Report division by zero and the like, and keep the runs without it. Say whether some run surely has a fault."""
    logic = world.state.logic
    found_error = False
    for fault in faults:
        if not can_be(world, fault.when):
            continue
        facts = (fault.when, *world.state.path.facts())
        is_real = not world.doubt and not any(logic.has(fact, DOUBTFUL) for fact in facts)
        span = program.statement(site)
        if is_real:
            diagnostics.add(Diagnostic(fault.code, fault.certain, span))
            found_error = True
        else:
            message = f"qtc cannot rule out that {fault.suspected}"
            diagnostics.add(Diagnostic(fault.code, message, span, severity="warning"))
        if not restrict(world, fault.when ^ TRUE, site):
            world.doubt = Loss(site, "this statement may fail", silent=is_real)
    return found_error
