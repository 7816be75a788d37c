"""One run of the checker over one function: hands each operation to its rule, and each claim to the judge."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any, final

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Diagnostics
from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.ir.values import Value
from qtc.typing.algebra.circuit import Circuit
from qtc.typing.boolean.functions import TRUE, Bool, Cause, Logic, Provenance
from qtc.typing.claims.context import Location
from qtc.typing.claims.findings import Finding
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Spectrum, combined
from qtc.typing.config import CHECKING, Settings, Strategy, Subject
from qtc.typing.dataflow import conditions
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.domain import WorldDomain
from qtc.typing.dataflow.traversal import Progress
from qtc.typing.effort import Loss, Meter
from qtc.typing.interpret.calls import CallRules
from qtc.typing.interpret.computations import ClassicalRules
from qtc.typing.interpret.faults import FaultRules
from qtc.typing.interpret.gate_calls import GateRules, qubits
from qtc.typing.interpret.givens import InputRules
from qtc.typing.interpret.measurements import MeasurementRules
from qtc.typing.interpret.observer import Observer, Rule, StepObserver
from qtc.typing.interpret.run import FREE_ANGLES, Run
from qtc.typing.interpret.specifications import SpecificationRules
from qtc.typing.interpret.stretches import StretchRules
from qtc.typing.state.representation import Method
from qtc.typing.state.rules import State

_STEPS_A_BLOCK, _STEPS_AN_OPERATION = 5, 20  # These are spent for each world.
_QUANTUM = (ops.Gates, ops.Apply, ops.Measure, ops.Reset, ops.Errors, ops.Strike, ops.Forget)


@final
class Interpreter:
    """Runs the main function, or a harness, once. `Settings` shape the run, and an `Observer` watches it."""

    def __init__(
        self,
        subject: Subject,
        harness: ops.Harness | None = None,
        diagnostics: Diagnostics | None = None,
        strategy: Strategy | None = None,
        *,
        settings: Settings = CHECKING,
    ) -> None:
        strategy = strategy or Strategy()
        self.strategy = replace(strategy, meter=strategy.meter or Meter(parent=subject.meter))
        self.program = subject.program
        self.options = subject.options
        self.harness = harness
        self.function = harness.function if harness else self.program.main
        self.names = self.function.wires
        self.logic = Logic(self.options.max_conflicts, self.strategy.meter)
        self.logic.minds_outcomes = bool(self.program.comment_index.deterministic)
        self.classical = Classical(self.logic)

        self._flow = WorldDomain(self, self.classical, self.options, self.strategy, settings)
        self._solver = self._flow.solver
        self._run = run = Run(
            subject, self.function, self.strategy, settings, self.classical, self._flow, diagnostics or Diagnostics()
        )
        self.effort = run.effort
        self.judge = run.judge
        self.parameters = run.parameters

        self._progress: Progress[World] | None = None  # through the main function
        self._steps: StepObserver | None = None
        self._has_qubits = True
        self._last_block = 0  # The last block of `function` that began outside any loop.
        self._last_check: ops.Op | None = None  # The last claim that was decided outside any loop or call.

        self._gates = GateRules(run)
        self._measurements = MeasurementRules(run)
        self._inputs = InputRules(run)
        self._faults = FaultRules(run, self._gates)
        classical, calls = ClassicalRules(run), CallRules(run)
        # These rules change one world in place, on the runs where a condition holds.
        self._rules_in_place: dict[type, Callable[[Any, World, WireMap, Bool], None]] = {
            ops.Gates: self._gates.packed,
            ops.Apply: self._gates.apply,
            ops.Forget: self._gates.forget,
            ops.Measure: self._measurements.measure,
            ops.Reset: self._measurements.reset,
            ops.Errors: self._faults.errors,
            ops.Region: self._faults.region,
            ops.Strike: self._faults.strike,
            ops.Count: self._faults.count,
            ops.Decode: self._faults.decode,
            ops.Custody: self._measurements.custody,
            ops.Compute: classical.compute,
            ops.Input: classical.input,
            ops.Dispatch: calls.dispatch_in_place,
            ops.Broken: self._broken,
            ops.Visit: lambda *_: None,  # It is there only for observers.
        }
        # These take all the worlds at once, and may split, drop or join them. They come first outside a flat branch.
        self._rules_on_worlds: dict[type, Callable[[Any, list[World], WireMap], list[World]]] = {
            ops.Apply: calls.apply,
            ops.Call: self._faults.entering(calls.call),
            ops.Dispatch: calls.dispatch,
            ops.Assume: classical.assume,
            ops.Given: self._inputs.given,
            ops.Compare: SpecificationRules(run).compare,
            ops.Check: self._check,
            ops.Probe: self._probe,
            ops.Stretch: self._stretch,
        }
        if self.program.has_faults:
            for kind in (ops.Gates, ops.Apply, ops.Forget, ops.Measure, ops.Reset):
                self._rules_in_place[kind] = self._faults.recording(self._rules_in_place[kind])

    def start(self, observer: Observer | None = None, *, quantum: Rule | None = None) -> list[World]:
        """Run to the end, and give the worlds that get there. Raises Exhausted.

        `quantum` takes the place of the rules for gates, measurements, resets and errors. The state then has no qubits.
        """
        if observer:
            self._run.observer = self._flow.observer = observer
        if isinstance(observer, StepObserver):
            self._steps = observer
        if quantum:
            self._has_qubits = False
            self._rules_in_place |= dict.fromkeys(_QUANTUM, quantum)
        if self.harness:
            worlds = self._solver.run(self.function, [self._first_world()], None)
        else:
            worlds = self._solver.finish(self.function, self._so_far()) + self.halted
            for check in self.program.epilogue:
                self._check(check, worlds, None)
        self.judge.conclude()
        return worlds

    def advance(self, observer: Observer) -> None:
        """Run as much of a main function that is still being lowered as later statements cannot change.

        `start` goes on from there. Raises Exhausted.
        """
        self._run.observer = self._flow.observer = observer
        waiting = self.function.blocks[-1].ops
        stop = len(waiting)
        # Later gates would join these, and later resets would be judged together with these.
        while stop and isinstance(waiting[stop - 1], ops.Gates | ops.Reset):
            stop -= 1
        self._solver.advance(self.function, self._so_far(), stop)

    def _so_far(self) -> Progress[World]:
        if self._progress is None:
            self._progress = Progress({0: [self._first_world()]})
        else:
            self._run.asides = self.program.comment_index.asides  # The program has grown since.
        return self._progress

    def _first_world(self) -> World:
        method = Method(keeps_basis=self.strategy.basis, dephases=self.strategy.dephase, shot=self.strategy.shot)
        state = State(len(self.names) if self._has_qubits else 0, self.logic, self.options.budget, method)
        world = World(state, {visits.counter: 0 for visits in self.judge.visits.values()})
        self.effort.counters = self._faults.counters()
        world.values.update(dict.fromkeys(self.effort.counters, 0))
        if self.options.init == "any" and not self.harness:
            self._inputs.start_unknown(state)
        for ghost in self.program.ghosts:
            world.values[ghost] = self.logic.fresh(0, Provenance(ghost.name, ghost.site, Cause.FORALL))
            self._run.remember(world, ghost.name, world.values[ghost], Cause.FORALL, ghost.site)
        return world

    # The transfer functions, which the solver calls

    def execute(self, block: ops.Block, worlds: list[World], wires: WireMap) -> list[World]:
        run, meter, steps = self._run, self.logic.meter, self._steps
        if block.index >= 0 and not self._solver.is_nested:
            self._last_block = block.index
        if block.index >= 0:  # The rest of a block that `advance` has begun has no index.
            meter.spend(_STEPS_A_BLOCK * len(worlds))
        if steps:
            steps.before_block(block, worlds)
        for op in block.ops:
            meter.spend(_STEPS_AN_OPERATION * len(worlds))
            if run.choices_made:
                run.choices_made = {}
            if steps:
                steps.before_op(op, worlds, wires)
            rule = self._rules_on_worlds.get(type(op))
            if rule is not None:
                worlds = rule(op, worlds, wires)
            else:
                for world in worlds:
                    if type(op) is ops.Reset and self._has_qubits:
                        self._measurements.warn_of_reset(op, block, world, wires)
                    self.perform(op, world, wires, TRUE)
            if steps:
                steps.after_op(op, worlds, wires)
            if not worlds:
                break
        if run.choices_made:
            run.choices_made = {}  # A flat branch may follow, which chooses anew in each round of a loop.
        if steps:
            steps.after_block(block, worlds, wires)
        return worlds

    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if self._steps:
            self._steps.before_perform(op, world, wires, when)
        self._rules_in_place[type(op)](op, world, wires, when)
        if self._steps:
            self._steps.after_perform(op, world, wires, when)

    def _check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> list[World]:
        run, wanted = self._run, self.strategy.claims
        # The input of `implements` is entangled with references, which the claims in the body know nothing of.
        if self.harness and self.harness.specification and op.claim is not self.harness.claim:
            return worlds
        run.observer.on_check(op, worlds, wires)
        if run.checks_claims and (wanted is None or op.claim in wanted):
            at = Location(
                function=self.function,
                current=run.current,
                calls=tuple(run.calls),
                harness=self.harness,
                is_nested=self._solver.is_nested,
                is_past_fault=run.broken,
            )
            self.judge.check(op, worlds, qubits(op, wires), at)
        if not self._solver.is_nested:
            self._last_check = op
        return worlds

    def _stretch(self, op: ops.Stretch, worlds: list[World], wires: WireMap) -> list[World]:
        block = self._last_block
        try:
            is_watched = (self._steps is not None and self._steps.needs_every_step) or not self._has_qubits
            return StretchRules(self._run, self._gates, op).run(worlds, is_watched=is_watched)
        finally:
            self._last_block = block  # The blocks of its unpacked parts are not those of `function`.

    def _probe(self, op: ops.Probe, worlds: list[World], wires: WireMap) -> list[World]:
        self._run.observer.on_probe(op, worlds, qubits(op, wires))
        return worlds

    def _broken(self, op: ops.Broken, world: World, wires: WireMap, when: Bool) -> None:
        """A faulty comment spoils only itself. After a faulty statement, nothing more is proved."""
        loss = Loss(op.site, "", silent=True)
        if op.diagnostic:
            self._run.diagnostics.add(op.diagnostic)
        if op.claim:
            if op.claim.is_claim:
                self.judge.record(op.claim, Finding("unknown", loss=loss))
            return
        self._run.broken = True
        if self._run.checks_claims:
            self.judge.note_faulty_statement()
        if self._has_qubits:
            world.state.forget(qubits(op, wires), loss)
        if not op.wires:
            # With no qubits to blame, as after a faulty `assume`, any run may be unreal.
            world.doubt = world.doubt or loss

    # What observers and provers may ask

    @property
    def current(self) -> ops.Function:
        """The function that is running now."""
        return self._run.current

    @property
    def broken(self) -> bool:
        """Whether a faulty statement has run."""
        return self._run.broken

    @property
    def halted(self) -> list[World]:
        """The worlds that `end` has stopped."""
        return self._solver.halted

    @property
    def conditioned(self) -> bool:
        """Whether some gate other than a Pauli ran under a condition, so that forking might prove more."""
        return self._gates.conditioned

    @property
    def could_dephase(self) -> bool:
        """Whether the `dephase` strategy would have treated some gate otherwise."""
        return self._gates.could_dephase

    @property
    def has_rounded(self) -> bool:
        """Whether some decimal was read as a round angle."""
        return self._gates.has_rounded

    def read(self, world: World, value: Value) -> Any:
        return world.read(value)

    def can_be(self, world: World, condition: Bool) -> bool:
        return conditions.can_be(world, condition)

    def joined(self, worlds: list[World], site: int) -> list[World]:
        return self._flow.joined(worlds, site)

    def circuits(self, op: ops.Apply, world: World) -> list[tuple[Bool, Circuit]]:
        """Say what a gate is on each of the runs. Raises Inexpressible."""
        return self._gates.circuits(op, world)

    def spectrum(self) -> Spectrum:
        """Give the frequencies of the state as a function of the free parameters, or None if they have no bound."""
        is_regular = self.classical.is_analytic and FREE_ANGLES not in self.effort.miscounted
        each_read_once = len(set(self.parameters.values())) == len(self.parameters)
        return combined(self._run.spectra, operator.add) if is_regular and each_read_once else None

    def unfinished_claims(self) -> set[Annotation]:
        """After a run that was cut short, find the claims that the rest of it could have reached."""
        checks = [] if self.harness else list(self.program.epilogue)
        pending = [op for block in self.function.blocks[self._last_block :] for op in block.ops]
        if self._last_check is not None and self._last_check in pending:
            pending = pending[pending.index(self._last_check) + 1 :]
        seen: set[ops.Function] = set()
        while pending:
            op = pending.pop()
            if isinstance(op, ops.Dispatch):
                op = op.op
            if isinstance(op, ops.Check):
                checks.append(op)
            elif (callee := ops.callee(op)) and callee not in seen:
                seen.add(callee)
                pending += callee.ops()
        # The visits that were made may yet be compared with others.
        return {check.claim for check in checks} | (self.judge.visits.keys() & self.judge.findings.keys())
