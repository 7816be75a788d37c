"""Finds the few statements of a long program in which `redundancy` may find something, at about the cost of a check.

It looks for gates that meet an eigenstate of one of their axes. It only chooses what is examined, and so it proves
nothing: a statement that it passes over stays as it is.
"""

from contextlib import suppress
from itertools import compress

from qtc import _native
from qtc.ir import ops, stretches
from qtc.ir.ops import WireMap
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.config import Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.queries import redundancy


class _Screen(StepObserver):
    """Does for the operations that Python runs what native/screen.c does for the steps of the native loop."""

    needs_every_step = False
    suspects: set[int]

    def __init__(self, run: Interpreter) -> None:
        self._run = run
        self.suspects = set()

    def before_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        if wires is not None:
            return
        if isinstance(op, ops.Gates):
            for world in worlds:
                _native.screen(world.state.frame, world.state.pinned, op.records, self.suspects)
        elif isinstance(op, ops.Apply) and op.site not in self.suspects:
            with suppress(Inexpressible):
                if any(self._may_be_simpler(op, world) for world in worlds):
                    self.suspects.add(op.site)

    def after_block(self, block: ops.Block, worlds: list[World], wires: WireMap) -> None:
        if isinstance(block.exit, ops.Branch):
            self.suspects.add(block.exit.site)

    def _may_be_simpler(self, op: ops.Apply, world: World) -> bool:
        state = world.state
        phases = [phase for _, circuit in self._run.circuits(op, world) for phase in circuit.phases if phase.axes]
        is_round = all(isinstance(turns, int | float) and not 4 * turns % 1 for turns, _ in phases)
        if not phases or (is_round and (op.args or op.modifiers)):
            return True
        return any(state.value(state.frame.pull(axis, op.wires)) is not None for _, axes in phases for axis in axes)


def suspects(subject: Subject) -> set[int]:
    """Give the sites of the gates that may be needless, and of the branches that Python ran. Raises Unsure."""
    run = redundancy.interpreter(subject, None)
    screen = _Screen(run)
    redundancy.follow(run, screen)
    return screen.suspects


def stretched_ifs(program: ops.Program) -> set[int]:
    """Give the sites of the `if` statements that are parts of stretches. `suspects` speaks for those alone."""
    sites: set[int] = set()
    for op in program.main.ops():
        if isinstance(op, ops.Stretch):
            columns = stretches.columns(op)
            sites.update(compress(columns.names, columns.where(stretches.APPLYING)))
    return sites
