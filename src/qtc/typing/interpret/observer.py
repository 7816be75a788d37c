"""How a query watches a run of the interpreter.

Make the interpreter, give it to your observer if that needs it, and call `run.start(observer)`. Every hook does nothing
unless it is overridden, and a hook may raise to stop the run.
"""

from collections.abc import Callable, Sequence

from qtc.ir import ops
from qtc.ir.faults import Effect, Place
from qtc.ir.ops import WireMap
from qtc.typing.boolean.functions import Bool
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.domain import FlowObserver

Choices = list[tuple[Bool, tuple[int, ...]]]  # The qubits that run-time indices can pick, each with its condition.
Rule = Callable[[ops.Op, World, WireMap, Bool], None]  # Runs an operation on those runs where the condition holds.


class Observer(FlowObserver):
    """Hears of rare events only, and so does not slow a run down."""

    suspects: set[int] | None = None  # If it is a set, the native loop adds the sites of gates that may be needless.

    def on_probe(self, op: ops.Probe, worlds: list[World], wires: tuple[int, ...]) -> None:
        """The worlds have reached a probe, whose qubits are `wires`."""

    def on_check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> None:
        """The worlds have reached a claim, whether or not this run decides it."""

    def on_choices(self, op: ops.Dispatch, world: World, wires: WireMap, choices: Choices) -> None:
        """The run-time indices of an operation have been resolved."""

    def on_fault(self, place: Place, parts: Sequence[tuple[Effect, Bool]], world: World) -> None:
        """A fault or an error may have struck: it is the product of the effects whose conditions hold."""


class StepObserver(Observer):
    """Hears of every operation too."""

    needs_every_step = True  # If not, it hears only of those steps of a stretch that the native loop declines.

    def before_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        """The worlds are about to run an operation together. All of a call happens before its `after_op`.

        The arms of a branch that runs in one world, under a condition, reach only `before_perform` and `after_perform`.
        """

    def after_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        """These worlds, of which there may be none, have come out of the operation."""

    def before_block(self, block: ops.Block, worlds: list[World]) -> None:
        """The worlds are about to run a block, which may be empty."""

    def after_block(self, block: ops.Block, worlds: list[World], wires: WireMap) -> None:
        """These worlds, of which there may be none, have come to the end of the block."""

    def before_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        """One world is about to run an operation that cannot split it, on the runs where `when` holds."""

    def after_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        """The world has run that operation."""
