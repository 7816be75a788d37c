"""Runs a program again, noting what all its runs do, until one of them breaks a claim that is known to be refuted."""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Problem
from qtc.base.pauli import Pauli
from qtc.ir import faults, gates, ops
from qtc.ir.faults import Effect, Place
from qtc.ir.ops import WireMap
from qtc.typing.algebra import terms
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import TRUE, Bool, Logic, Path
from qtc.typing.boolean.sat import Model, Undecided
from qtc.typing.claims.findings import Finding
from qtc.typing.classical.values import as_bool
from qtc.typing.config import Settings, Strategy, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.state.rules import State

_ENTERING_GATES = Settings(checks_claims=False, expands_calls=False)
_AS_CHECKED = Settings(checks_claims=False)
_TIDIED_QUBITS = 64
_MOST_HARNESSES = 8  # that are tried for a claim inside a definition


class Call(NamedTuple):
    """One execution of a call."""

    op: ops.OnWires
    qubits: tuple[int, ...]
    serial: int


class Entry(NamedTuple):
    """An operation that the runs on `path` perform where `when` holds."""

    op: ops.Op
    wires: WireMap
    calls: tuple[Call, ...]
    serial: int  # The worlds that run an operation together share it.
    path: Path
    when: Bool = TRUE
    phases: gates.Phases | None = None  # of an `Apply`, if it is known
    outcomes: tuple[Bool, ...] = ()  # of a measurement or a decoder
    byproduct: Pauli | None = None  # of a random measurement
    place: Place | None = None  # of a fault
    parts: Sequence[tuple[Effect, Bool]] = ()


class Recording(NamedTuple):
    """The entries of all the runs up to a failure, and the one run `model` that has it."""

    function: ops.Function
    logic: Logic
    entries: list[Entry]
    model: Model
    failure: Bool
    culprits: tuple[int, ...]  # the qubits of the part of the claim that fails


class _Failed(Exception):
    def __init__(self, recording: Recording) -> None:
        self.recording = recording


def _byproduct(state: State, qubit: int) -> Pauli | None:
    """Find a Pauli that turns the state after one outcome into the state after the other, if they are equally likely.

    Any term of the state that anticommutes with the measurement will do. In a small state, a short one is chosen.
    """
    upset = state.frame.pull((0, 1 << qubit, 0))[0] & state.pinned
    if not upset:
        return None
    best = state.frame.push((0, 1 << pauli.lowest(upset), 0))
    if state.size <= _TIDIED_QUBITS:
        others = [state.frame.push((0, 1 << row, 0)) for row in pauli.bits(state.pinned)]
        for other in others:
            options = [best, other, pauli.product(best, other)]
            best = min((p for p in options if p[0] >> qubit & 1), key=lambda p: p[0].bit_count() + p[1].bit_count())
    return best


class _Recorder(StepObserver):
    def __init__(self, run: Interpreter, claim: Annotation) -> None:
        self._run = run
        self._claim = claim
        self._entries: list[Entry] = []
        self._calls: tuple[Call, ...] = ()
        self._serial = 0
        self._byproduct: Pauli | None = None

    def _entry(self, op: ops.Op, world: World, wires: WireMap, when: Bool = TRUE) -> Entry:
        return Entry(op, wires, self._calls, self._serial, world.state.path, when)

    def _add(self, entry: Entry, world: World) -> None:
        # A widened world overlaps the exact ones, and no failing run comes from it.
        if not world.doubt:
            self._entries.append(entry)

    def before_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        self._serial += 1
        if isinstance(op, ops.OnWires) and ops.callee(op):
            self._calls += (Call(op, qubits(op, wires), self._serial),)
        elif isinstance(op, ops.Given):
            for world in worlds:
                self._add(self._entry(op, world, wires), world)

    def after_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        if isinstance(op, ops.OnWires) and ops.callee(op):
            self._calls = self._calls[:-1]

    def before_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if isinstance(op, ops.Measure):
            self._byproduct = _byproduct(world.state, *qubits(op, wires))

    def after_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        entry = self._entry(op, world, wires, when)
        if isinstance(op, ops.Measure | ops.Decode):
            outcomes = tuple(as_bool(world.read(result)) for result in ops.writes(op))
            self._add(entry._replace(outcomes=outcomes, byproduct=self._byproduct), world)
        elif isinstance(op, ops.Apply):
            for case, phases in self._cases(op, world):
                self._add(entry._replace(when=self._run.logic.both(when, case), phases=phases), world)
        elif isinstance(op, ops.Gates | ops.OnWires) and not isinstance(op, ops.Strike | ops.Errors):
            self._add(entry, world)

    def _cases(self, op: ops.Apply, world: World) -> Sequence[tuple[Bool, gates.Phases | None]]:
        try:
            return [(case, circuit.phases) for case, circuit in self._run.circuits(op, world)]
        except Inexpressible:
            return [(TRUE, None)]
        finally:
            self._run.classical.take_faults()  # The gate's own rule has reported them.

    def on_fault(self, place: Place, parts: Sequence[tuple[Effect, Bool]], world: World) -> None:
        if parts:
            self._add(self._entry(place.op, world, None)._replace(place=place, parts=parts), world)

    def on_check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> None:
        for world in worlds:
            self._add(self._entry(op, world, wires), world)
            if op.claim is self._claim:
                self._stop_at_failure(op, world, qubits(op, wires))

    def _stop_at_failure(self, op: ops.Check, world: World, wires: tuple[int, ...]) -> None:
        run = self._run
        for conjunct, violation in list(run.judge.parts(op, world, wires)):
            model = run.judge.real_model(world, violation.sure)
            if model is not None:
                culprits = tuple(pauli.bits(terms.qubits_of(conjunct))) if conjunct else wires
                raise _Failed(Recording(run.function, run.logic, self._entries, model, violation.sure, culprits))


def _strategies(finding: Finding) -> Iterator[Strategy]:
    """Yield the ways of running that can refute, with the angles and the faults of the finding's own witness."""
    first = Strategy(sample=lambda op: finding.witness.get(op.name, 0.0))
    if finding.faults:
        first = replace(first, faults=faults.Limits(only=faults.only([struck.fault for struck in finding.faults])))
    if finding.on_unknown_input:
        yield replace(first, basis=True)
    yield first
    yield replace(first, fork=True)
    yield replace(first, unrounded=True)
    yield replace(first, shot=lambda: 0)
    yield replace(first, shot=partial(random.Random(0).getrandbits, 1))


def _harnesses(program: ops.Program, claim: Annotation) -> list[ops.Harness | None]:
    own: list[ops.Harness | None] = [harness for harness in program.harnesses if harness.claim is claim]
    return own or [None, *program.harnesses[:_MOST_HARNESSES]]


def record(subject: Subject, claim: Annotation, finding: Finding, meter: Meter) -> Recording | None:
    """Give None if the meter runs out, or if no single run shows the failure, as with a wrong probability."""
    for strategy in _strategies(finding):
        for settings in (_ENTERING_GATES, _AS_CHECKED):
            for harness in _harnesses(subject.program, claim):
                share = replace(strategy, meter=Meter(meter.left / 2, meter))
                run = Interpreter(subject, harness, strategy=share, settings=settings)
                try:
                    with suppress(Exhausted, Problem, Undecided):
                        run.start(_Recorder(run, claim))
                except _Failed as failed:
                    return failed.recording
    return None
