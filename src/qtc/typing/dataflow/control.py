"""The solver's hooks for worlds: conditions, forks, joins and loops. What each operation does is in interpreter.py."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Diagnostic, Diagnostics
from qtc.base.options import Options
from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.ir.values import Const, Value
from qtc.typing.boolean.functions import DOUBTFUL, TRUE, Bool, Logic
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.classical.operations import Classical, as_bool
from qtc.typing.classical.symbolic import Parameter
from qtc.typing.config import Strategy
from qtc.typing.dataflow import branches as joining
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.loops import Effort, Iteration
from qtc.typing.dataflow.traversal import Solver
from qtc.typing.effort import Loss


class Flow(Solver[World]):
    def __init__(self, program: ops.Program, options: Options, diagnostics: Diagnostics, strategy: Strategy) -> None:
        super().__init__()
        self.program = program
        self.options = options
        self.diagnostics = diagnostics
        self.strategy = strategy
        self.logic = Logic(options.max_conflicts, strategy.meter)
        self.logic.minds_outcomes = any(comment.keyword == Keyword.DETERMINISTIC for comment in program.comments)
        self.classical = Classical(self.logic)
        self.effort = Effort()
        self.broken = False  # a faulty statement has run, so nothing more is proved
        self.parameters: dict[Parameter, ops.Input] = {}
        self._sole = False

    @abstractmethod
    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        """An operation that leaves the world one, where `when` holds."""

    def read(self, world: World, value: Value) -> Any:
        return value.value if type(value) is Const else world.values[value]

    def can_be(self, world: World, condition: Bool) -> bool:
        return self._is_possible(world, condition) is not False

    def _is_possible(self, world: World, condition: Bool) -> bool | None:
        """None if the solver gives up."""
        try:
            return possible(self.logic, world.state.path, condition)
        except Undecided:
            return None

    def _narrow(self, world: World, condition: Bool, site: int, is_certain: bool) -> None:
        if not is_certain:
            world.doubt = world.doubt or Loss(site, "the SAT solver gave up on this condition", "max_conflicts")
        world.state.path = world.state.path.given(condition)

    def restrict(self, world: World, condition: Bool, site: int) -> bool:
        """Keep the runs on which the condition holds; whether there are any."""
        answer = self._is_possible(world, condition)
        if answer is not False:
            self._narrow(world, condition, site, is_certain=answer is True)
        return answer is not False

    def split(self, world: World, conditions: list[Bool], site: int) -> Iterator[tuple[int, World]]:
        """A world for each of the conditions that can hold. They exclude one another, and one of them holds."""
        answers = {position: self._is_possible(world, condition) for position, condition in enumerate(conditions)}
        open_ = [position for position, answer in answers.items() if answer is not False]
        copies = [world.fork() for _ in open_[1:]] + [world]
        for position, copy in zip(open_, copies, strict=False):
            if len(open_) > 1:
                self._narrow(copy, conditions[position], site, is_certain=answers[position] is True)
            yield position, copy

    def report_faults(self, world: World, site: int) -> None:
        """Division by zero and the like: an error if a run has it. Checking goes on with the other runs."""
        faults, self.classical.faults = self.classical.faults, []
        for when, message in faults:
            if self.can_be(world, when):
                real = not world.doubt and not any(
                    self.logic.has(f, DOUBTFUL) for f in (when, *world.state.path.facts())
                )
                code = (
                    Code.OUT_OF_RANGE
                    if "range" in message
                    else Code.REPEATED_QUBIT
                    if "twice" in message
                    else Code.ARITHMETIC
                )
                text = message if real else f"qtc cannot rule out that {message.replace('can be', 'is')}"
                self.diagnostics.add(
                    Diagnostic(code, text, self.program.statement(site), severity="error" if real else "warning")
                )
                survives = self.restrict(world, when ^ TRUE, site)
                self.broken |= real
                if not survives:
                    world.doubt = Loss(site, "this statement may fail", silent=real)

    def follow(self, edge: ops.Edge, world: World) -> None:
        world.values.update(zip(edge.target.params, [self.read(world, arg) for arg in edge.args], strict=True))

    def branch(
        self, function: ops.Function, fork: ops.Branch, world: World, wires: WireMap
    ) -> list[tuple[ops.Edge, World]]:
        condition = self.read(world, fork.condition)
        if type(condition) is int:
            return [(fork.then if condition else fork.otherwise, world)]
        if fork.flat and not self.strategy.fork:
            assert fork.join
            self._flatten(fork, condition, world, wires, TRUE)
            return [(ops.Edge(fork.join, []), world)]
        edges = fork.then, fork.otherwise
        return [(edges[k], part) for k, part in self.split(world, [condition, condition ^ TRUE], fork.site)]

    def _flatten(self, fork: ops.Branch, condition: Bool, world: World, wires: WireMap, outer: Bool) -> None:
        """Run both arms in one world, each under its condition."""
        join, results = fork.join, []
        assert join
        for edge, holds in ((fork.then, condition), (fork.otherwise, condition ^ TRUE)):
            while edge.target is not join and holds:
                block, when = edge.target, self.logic.both(outer, holds)
                if edge.args:
                    self.follow(edge, world)
                for op in block.ops:
                    self.perform(op, world, wires, when)
                if isinstance(inner := block.exit, ops.Branch):
                    assert inner.join
                    self._flatten(inner, as_bool(self.read(world, inner.condition)), world, wires, when)
                    edge = ops.Edge(inner.join, [])
                else:
                    assert isinstance(inner, ops.Edge)
                    edge = inner
            if join.params:
                results.append([self.read(world, arg) for arg in edge.args] if holds else [0] * len(join.params))
        for param, then, otherwise in zip(join.params, *results, strict=True):
            world.values[param] = self.classical.choose(condition, then, otherwise, param.type)

    def joined(self, worlds: list[World], site: int) -> list[World]:
        if len(worlds) > 1:
            worlds = joining.join(worlds, self.classical, self.options.max_branches, site)
        if self._sole and len(worlds) == 1 and not self.depth and not self.halted:
            worlds[0].alone()
        return worlds

    def meet(self, worlds: list[World], block: ops.Block, alone: bool) -> list[World]:
        if not self.depth:
            self._sole = alone
        if len(worlds) > 1 and block.site < 0:
            return worlds
        return self.joined(worlds, block.site)

    def iterate(self, head: ops.Block, worlds: list[World], round_: Callable[[list[World]], list[World]]) -> None:
        Iteration(head, worlds, self.classical, self.options, self.effort).run(round_)
