"""Worlds as a domain for the solver: how they take a branch, meet, and go round a loop."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from qtc.base.options import Options
from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.typing.boolean.functions import TRUE, Bool
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import ClassicalValue, as_bool
from qtc.typing.config import Settings, Strategy
from qtc.typing.dataflow import conditions
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.lattice.join import join
from qtc.typing.dataflow.loops import Effort, Iteration, Round
from qtc.typing.dataflow.traversal import Solver


class Operations(Protocol):
    """The transfer functions: what the operations of the IR do to worlds."""

    def execute(self, block: ops.Block, worlds: list[World], wires: WireMap) -> list[World]:
        """Run the operations of the block, and give the worlds that come to its end."""

    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        """Run an operation that cannot split the world, on the runs where `when` holds."""


class Rounds(NamedTuple):
    """How many rounds one execution of a loop has had."""

    done: int = 0
    uncertain: int = 0  # those after which the runs that go on were not the same as before


class FlowObserver:
    """Hears of the splits and the rounds of a run."""

    def on_split(self, conditions: list[Bool], site: int) -> None:
        """A world is about to be split into one for each of the conditions that can hold."""

    def on_round(self, head: ops.Block) -> None:
        """A round of a loop is about to start."""

    def needs_every_round(self, head: ops.Block) -> bool:
        """Tell whether this loop must be run round by round, whatever the settings. `going_on` can then end it."""
        return False

    def going_on(self, head: ops.Block, worlds: list[World], rounds: Rounds) -> list[World]:
        """Give those worlds that are to start another round of a loop that is run round by round."""
        return worlds


class WorldDomain:
    """A `traversal.Domain` of worlds, with the solver that walks it."""

    def __init__(
        self, operations: Operations, classical: Classical, options: Options, strategy: Strategy, settings: Settings
    ) -> None:
        self.operations = operations
        self.effort = Effort()
        self.observer = FlowObserver()
        self.solver: Solver[World] = Solver(self)
        self._classical = classical
        self._options = options
        self._strategy = strategy
        self._settings = settings

    def execute(self, block: ops.Block, worlds: list[World], wires: WireMap) -> list[World]:
        return self.operations.execute(block, worlds, wires)

    def follow(self, edge: ops.Edge, world: World) -> None:
        world.values.update(zip(edge.target.params, [world.read(arg) for arg in edge.args], strict=True))

    def split(self, world: World, cases: list[Bool], site: int) -> list[tuple[int, World]]:
        """Do as `conditions.split` does, and tell the observer."""
        self.observer.on_split(cases, site)
        return conditions.split(world, cases, site)

    def branch(self, fork: ops.Branch, world: World, wires: WireMap) -> list[tuple[ops.Edge, World]]:
        condition = world.read(fork.condition)
        if type(condition) is int:
            return [(fork.then if condition else fork.otherwise, world)]
        if fork.flat and not self._strategy.fork:
            assert fork.join
            self._flatten(fork, condition, world, wires, TRUE)
            return [(ops.Edge(fork.join, []), world)]
        edges = fork.then, fork.otherwise
        parts = self.split(world, [condition, condition ^ TRUE], fork.site)
        return [(edges[position], part) for position, part in parts]

    def _flatten(self, fork: ops.Branch, condition: Bool, world: World, wires: WireMap, outer: Bool) -> None:
        """Run both arms in one world, each under its condition, and choose between what they pass on."""
        assert fork.join
        then = self._arm(fork.then, fork.join, world, wires, outer, condition)
        otherwise = self._arm(fork.otherwise, fork.join, world, wires, outer, condition ^ TRUE)
        for param, first, second in zip(fork.join.params, then, otherwise, strict=True):
            world.values[param] = self._classical.choose(condition, first, second, param.type)

    def _arm(
        self, edge: ops.Edge, end: ops.Block, world: World, wires: WireMap, outer: Bool, holds: Bool
    ) -> Sequence[ClassicalValue]:
        """Run one arm where both conditions hold, and give its arguments for the block `end`."""
        if not holds:
            return [0] * len(end.params)  # No run takes the arm, so these are never chosen.
        while edge.target is not end:
            block = edge.target
            when = self._classical.logic.both(outer, holds)
            if edge.args:
                self.follow(edge, world)
            for op in block.ops:
                self.operations.perform(op, world, wires, when)
            if isinstance(block.exit, ops.Branch):
                assert block.exit.join
                self._flatten(block.exit, as_bool(world.read(block.exit.condition)), world, wires, when)
                edge = ops.Edge(block.exit.join, [])
            else:
                assert isinstance(block.exit, ops.Edge)
                edge = block.exit
        return [world.read(arg) for arg in edge.args]

    def joined(self, worlds: list[World], site: int) -> list[World]:
        """Join the worlds. If precision is lost, the statement at `site` gets the blame."""
        if len(worlds) > 1:
            worlds = join(worlds, self._classical, self._options.max_branches, site)
        if len(worlds) == 1 and self.solver.has_all_worlds:
            worlds[0].alone()
        return worlds

    def meet(self, worlds: list[World], block: ops.Block) -> list[World]:
        if len(worlds) > 1 and block.site < 0:
            return worlds  # No edges meet here, so these worlds have failed to merge before.
        return self.joined(worlds, block.site)

    def iterate(self, head: ops.Block, worlds: list[World], round_: Round) -> None:
        def observed_round(entering: list[World]) -> list[World]:
            self.observer.on_round(head)
            return round_(entering)

        if self._settings.shortens_loops and not self.observer.needs_every_round(head):
            Iteration(head, worlds, self._classical, self._options, self.effort).run(observed_round)
            return
        rounds = Rounds()
        while worlds := self.observer.going_on(head, worlds, rounds):
            paths = [world.state.path for world in worlds]
            worlds = observed_round(worlds)
            rounds = Rounds(rounds.done + 1, rounds.uncertain + (paths != [world.state.path for world in worlds]))
