"""Runs a program so that each real run lies in just one world, and notes what comes to each claim of a probability.

A check keeps only what is possible, so it may drop the rounds of a loop that show nothing new. That would lose their
probability. Here a loop that draws anything is run round by round, and the runs that are still in it after so many
rounds are set aside as *cut*: they may yet come to the claim, with either value.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qtc.base.annotations import Annotation
from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.typing.boolean.functions import OUTCOME, TRUE, Bool, Path
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.classical.values import ClassicalValue, as_bool
from qtc.typing.config import STATE_ONLY, Strategy, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.domain import Rounds
from qtc.typing.effort import Exhausted, Loss
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.probability.inputs import Inputs, OpenQubit, fill

_CERTAIN_ROUNDS = 256  # are followed for each uncertain one that may be
_DRAW_NOTHING = (ops.Gates, ops.Apply, ops.Compute, ops.Call, ops.Check, ops.Probe, ops.Visit, ops.Custody)


class Arrival(NamedTuple):
    """One world at a claim."""

    path: Path
    event: Bool
    bounds: list[tuple[Bool, ClassicalValue]]  # each with the condition under which the bound has that value


@dataclass
class Past:
    """What has happened on all the runs, up to some point."""

    cut: tuple[Path, ...] = ()
    cut_loop: int = -1  # the site of the last loop that was cut
    stopped: list[Path] = field(default_factory=list)  # the runs that an `assume`, `end` or `given` has stopped
    open_qubits: tuple[OpenQubit, ...] = ()
    slip: float = 0.0  # how far rounding has moved the state, before any outcome is normalised
    has_magnified_noise: bool = False  # A rare outcome has left a core with more error than its noise says.
    has_rotated: bool = False  # Some gate has been applied to amplitudes.
    has_mixed_basis: bool = False  # Two basis states of the input may have ceased to be orthogonal.
    is_broken: bool = False  # A faulty statement has run.
    loss: Loss | None = None  # why the worlds no longer tell which runs are real


class Visit(NamedTuple):
    check: ops.Check
    arrivals: list[Arrival]
    past: Past


class _Finished(Exception):
    """The last claim that was asked for has been passed."""


class Weigher(StepObserver):
    def __init__(self, subject: Subject, strategy: Strategy, inputs: Inputs, rounds: int) -> None:
        strategy = replace(strategy, basis=inputs is Inputs.BASIS_STATES)
        # Each round of a loop may leave it in a world of its own.
        options = replace(subject.options, max_branches=max(subject.options.max_branches, 2 * rounds))
        self.run = Interpreter(replace(subject, options=options), strategy=strategy, settings=STATE_ONLY)
        self.inputs = inputs
        self._rounds = rounds
        self._past = Past()
        self._draws: dict[ops.Function, bool] = {}
        self._visits: dict[Annotation, list[Visit]] = defaultdict(list)
        self._ahead: set[ops.Check] = set()
        self._before_given: list[Path] = []

    def visits(self, claims: list[Annotation]) -> dict[Annotation, list[Visit]]:
        """Run the program. A claim that the run has not got past when its steps are used up is left out."""
        checks = (op for op in self.run.function.ops() if isinstance(op, ops.Check))
        self._ahead = {check for check in checks if check.claim in claims}
        with suppress(Exhausted, _Finished):
            self.run.start(self)
            # The runs that were cut may yet come to the checks that no other has reached.
            for check in self._ahead:
                self._visits[check.claim].append(Visit(check, [], self._past))
            self._ahead.clear()
        unfinished = {check.claim for check in self._ahead}
        return {claim: self._visits[claim] for claim in claims if claim not in unfinished}

    def on_check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> None:
        """Such a claim stands at the top level, so all the worlds that come to it do so together, and once."""
        if op not in self._ahead:
            return
        assert op.value and op.bound
        arrivals = []
        for world in worlds:
            self._take_note(world)
            cases = self.run.classical.cases([world.read(op.bound.value)], bits_too=True)
            bounds = [(when, value) for when, (value,) in cases]
            arrivals.append(Arrival(world.state.path, as_bool(world.read(op.value)), bounds))
        self._past.is_broken = self.run.broken
        stopped = [*self._past.stopped, *(world.state.path for world in self.run.halted)]
        self._visits[op.claim].append(Visit(op, arrivals, replace(self._past, stopped=stopped)))
        self._ahead.remove(op)
        if not self._ahead:
            raise _Finished

    def _take_note(self, world: World) -> None:
        """Note what the world has been through, and take over its drift.

        The drift of a state grows as outcomes are normalised. A probability is a sum over vectors that are not, so each
        error counts only once.
        """
        past, state = self._past, world.state
        past.slip += state.drift
        state.drift, state.drift_is_pauli = 0.0, True
        past.has_rotated |= state.rotations > 0
        past.has_mixed_basis |= state.basis_overlaps or state.last_loss is not None
        past.loss = past.loss or world.doubt

    def before_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if type(op) in (ops.Measure, ops.Reset):
            self._take_note(world)
        if world.state.free and self.inputs is not Inputs.LEFT_OPEN:
            self._past.loss = Loss(op.site, "qtc lost track of the input state here")

    def after_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        self._past.has_rotated |= world.state.rotations > 0
        if type(op) in (ops.Measure, ops.Reset) and world.state.drift:
            self._past.has_magnified_noise = True
            world.state.drift = 0.0

    def before_block(self, block: ops.Block, worlds: list[World]) -> None:
        if block is self.run.function.blocks[0]:
            self._fill(worlds)

    def before_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        if type(op) is ops.Assume:
            for world in worlds:
                self._take_note(world)
                if fails := as_bool(world.read(op.condition)) ^ TRUE:
                    self._past.stopped.append(world.state.path.given(fails))
        elif type(op) is ops.Given:
            self._before_given = [world.state.path for world in worlds]
            if self.inputs is Inputs.LEFT_OPEN:
                return
            # Each world would get an input of its own, so the input could depend on outcomes.
            facts = (fact for world in worlds for fact in world.state.path.facts())
            if len(worlds) > 1 and any(self.run.logic.has(fact, OUTCOME) for fact in facts):
                self._past.loss = Loss(op.site, "this `given` comes after a branch; move it to the start")

    def after_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        if type(op) is ops.Given:
            self._note_empty_type([world.state.path for world in worlds])
            self._fill(worlds)

    def _note_empty_type(self, after: list[Path]) -> None:
        """A `given` stops the runs on which no state has its type, as an `assume` would."""
        if after == self._before_given:
            return
        logic = self.run.logic
        stops = logic.any(logic.all(path.facts()) for path in after) ^ TRUE
        for path in self._before_given:
            with suppress(Undecided):
                if not possible(logic, path, stops):
                    continue
            self._past.stopped.append(path.given(stops))

    def _fill(self, worlds: list[World]) -> None:
        if self.inputs is not Inputs.LEFT_OPEN:
            for world in worlds:
                self._past.open_qubits += tuple(fill(world.state, self.inputs))

    def needs_every_round(self, head: ops.Block) -> bool:
        """A counted loop that draws nothing may skip periods: they make no variables, and leave each run as it was."""
        assert head.loop
        body = self.run.current.blocks[head.index : head.loop.end]
        return head.loop.rounds is None or self._may_draw(body)

    def _may_draw(self, blocks: list[ops.Block]) -> bool:
        if any(block.loop and block.loop.rounds is None for block in blocks):
            return True
        for op in (op for block in blocks for op in block.ops):
            inner = op.op if isinstance(op, ops.Dispatch) else op
            if not isinstance(inner, _DRAW_NOTHING):
                return True
            if callee := ops.callee(inner):
                if callee not in self._draws:
                    self._draws[callee] = self._may_draw(callee.blocks)
                if self._draws[callee]:
                    return True
        return False

    def going_on(self, head: ops.Block, worlds: list[World], rounds: Rounds) -> list[World]:
        assert head.loop
        is_patient = rounds.uncertain < self._rounds and rounds.done < _CERTAIN_ROUNDS * self._rounds
        if is_patient or head.loop.rounds is not None:
            return worlds
        for world in worlds:
            self._take_note(world)
            self._past.cut += (world.state.path,)
            self._past.cut_loop = head.loop.site
        return []
