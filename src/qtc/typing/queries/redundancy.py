"""Finds what the types show to be needless, statement by statement. A fact counts only if it holds at every visit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from qtc.base import tolerances
from qtc.base.annotations import Keyword
from qtc.ir import gates, ops
from qtc.ir.ops import WireMap
from qtc.typing.algebra.expansion import Circuit
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.config import Strategy, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.widening import Snapshot, is_covered
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.printing import normal_form
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Subsystem

_COMPARED_QUBITS = 256


class Unsure(Exception):
    """Why no fact about this program is certain enough to edit it by."""


@dataclass
class GateFacts:
    op: ops.Apply
    instances: int = 1  # more if it is broadcast
    controls_vary: bool = False  # its modifiers take other numbers of controls in another round or call
    is_idle: bool = True  # it changes no state but for a global phase
    ones: set[int] | None = None  # the operands, by position, that are |1⟩
    zeros: set[int] | None = None
    circuits: set[tuple[gates.Phase, ...]] = field(default_factory=set)  # at most two are kept


@dataclass
class Facts:
    gates: dict[int, GateFacts] = field(default_factory=dict)  # by site
    arms: set[tuple[int, bool]] = field(default_factory=set)  # those that can run
    entered: set[int] = field(default_factory=set)  # the sites of the definitions that the main program runs
    doomed: set[int] = field(default_factory=set)  # gates that act only on qubits about to be discarded
    uses_discarded: bool = False  # some run acts on a qubit after its `discard`


class _Observer(Interpreter):
    checks_claims = expands_calls = False

    def __init__(self, facts: Facts, *args: Any) -> None:
        super().__init__(*args)
        self.facts = facts

    def _assume(self, op: ops.Assume, worlds: list[World], wires: WireMap) -> list[World]:
        # The runs that are selected away still happen.
        return worlds

    def execute(self, block: ops.Block, worlds: list[World], wires: WireMap) -> list[World]:
        if not self.harness:
            self.facts.entered.add(self.current.site)
        worlds = super().execute(block, worlds, wires)
        # Drift can hide whole runs, and so casts doubt on statements that were seen without any.
        if any(world.state.drift > tolerances.UNCOUNTED for world in worlds):
            raise Unsure("rounding adds up in this program")
        if self.broken:
            raise Unsure("a statement or a comment is faulty")
        return worlds

    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if isinstance(op, ops.Visit | ops.Apply) and self.can_be(world, when):
            if isinstance(op, ops.Visit):
                self.facts.arms.add((op.site, op.arm))
            else:
                self._observe(op, world, wires, when)
        is_use = isinstance(op, ops.Apply | ops.Measure | ops.Forget)
        if isinstance(op, ops.OnWires) and is_use and not world.custody.discarded.keys().isdisjoint(qubits(op, wires)):
            self.facts.uses_discarded = True
        super().perform(op, world, wires, when)

    def _apply_or_call(self, op: ops.Apply, worlds: list[World], wires: WireMap) -> list[World]:
        for world in worlds if isinstance(op.gate, ops.Function) and not op.modifiers else ():
            self._observe(op, world, wires, TRUE)
        return super()._apply_or_call(op, worlds, wires)

    def _observe(self, op: ops.Apply, world: World, wires: WireMap, when: Bool) -> None:
        facts, on = self.facts.gates.setdefault(op.site, GateFacts(op)), qubits(op, wires)
        state = world.state
        path, state.path = state.path, state.path.given(when)
        values = [state.value(state.frame.row(2 * qubit + 1)) for qubit in on]
        known = [None if value is None else normal_form.under_path(state, value) for value in values]
        for name, wanted in (("ones", TRUE), ("zeros", FALSE)):
            now, before = {k for k, value in enumerate(known) if value == wanted}, getattr(facts, name)
            setattr(facts, name, now if before is None else now & before)
        try:
            circuits = [circuit for _, circuit in self.circuits(op, world)]
        except Inexpressible:
            circuits = []
        numeric = bool(circuits) and all(isinstance(step.turns, int | float) for c in circuits for step in c.phases)
        if len(facts.circuits) < 2:
            facts.circuits |= (
                {tuple(circuit.phases) for circuit in circuits} if numeric else {(), (gates.Phase(0, ()),)}
            )
        has_claims = isinstance(op.gate, ops.Function) and op.gate.has_claims
        idle = (_only_phases(state, c, on) or (numeric and _fixes(world, c, on, op.site)) for c in circuits)
        facts.is_idle = facts.is_idle and bool(circuits) and not has_claims and all(idle)
        state.path = path


def _only_phases(state: State, circuit: Circuit, on: tuple[int, ...]) -> bool:
    """Each step is switched off by one of its axes, or multiplies a whole run by one number."""
    for turns, axes in circuit.phases:
        values = [state.value(state.frame.pull(axis, on)) for axis in axes]
        is_off = any(value is not None and not normal_form.under_path(state, value) for value in values)
        is_trivial = isinstance(turns, int | float) and not turns % 2
        if not (is_off or is_trivial or all(value is not None and state.steady(value) for value in values)):
            return False
    return True


def _fixes(world: World, circuit: Circuit, on: tuple[int, ...], site: int) -> bool:
    """The state is the same afterwards; and these qubits know nothing of the input, so the phase cannot either."""
    if world.state.size > _COMPARED_QUBITS or len(circuit.phases) < 2:
        return False
    before = normal_form.steadied(world.state)
    system = Subsystem(before, on)
    if system.sees_free or system.sees_lost:
        return False
    after = before.copy()
    for turns, axes in circuit.phases:
        after.phase(turns, axes, on, TRUE, site)
    after.settle_all(after.cored)
    old, new = (Snapshot(state, [], world.custody) for state in (before, after))
    return after.lost == before.lost and is_covered(new, [old], before.path, before.logic.size)


def _doomed(function: ops.Function, sites: dict[int, bool]) -> None:
    for block in function.blocks:
        dead: set[int] = set()
        claim_site = None
        for op in reversed(block.ops):
            if isinstance(op, ops.Custody) and op.action == Keyword.DISCARD:
                dead, claim_site = dead | set(op.wires), op.site
            elif isinstance(op, ops.Apply):
                removable = dead.issuperset(op.wires) and not (isinstance(op.gate, ops.Function) and op.gate.has_claims)
                sites[op.site] = sites.get(op.site, True) and removable
                dead -= set(() if removable else op.wires)
            elif isinstance(op, ops.Dispatch):
                sites[op.site], dead = False, set()
            elif isinstance(op, ops.Call) and not op.function.is_circuit:
                dead = set()  # it may end the program
            elif isinstance(op, ops.OnWires) and op.site != claim_site:
                dead -= set(op.wires)


def _unobserved(program: ops.Program) -> set[int]:
    """The sites of the definitions whose statements some use hides: under a modifier or a condition."""
    hidden: set[ops.Function] = set()
    for function in reversed(program.functions):
        flat: set[ops.Block] = set()
        for block in function.blocks:
            if isinstance(fork := block.exit, ops.Branch) and fork.flat and fork.join:
                flat.update(function.blocks[block.index + 1 : fork.join.index])
            for op in (op.op if isinstance(op, ops.Dispatch) else op for op in block.ops):
                is_modified = isinstance(op, ops.Apply) and bool(op.modifiers)
                if (callee := ops.callee(op)) and (function in hidden or block in flat or is_modified):
                    hidden.add(callee)
    return {function.site for function in hidden}


def _gate_calls(program: ops.Program) -> Iterator[ops.Apply]:
    for function in program.functions:
        for op in function.ops():
            inner = op.op if isinstance(op, ops.Dispatch) else op
            if isinstance(inner, ops.Apply):
                yield inner


def _control_counts(op: ops.Apply) -> list[int]:
    return [modifier.argument for modifier in op.modifiers if modifier.is_control]


def observe(subject: Subject) -> Facts:
    """The subject must be lowered without packing. Raises Unsure."""
    program, facts = subject.program, Facts()
    if program.faulty:
        raise Unsure("a statement or a comment is faulty")
    for harness in (None, *program.harnesses):
        # A claim may spend the tolerance on reading decimals as round angles, but an edit may not.
        observer = _Observer(facts, subject, harness, None, Strategy(unrounded=True))
        try:
            observer.start()
        except Exhausted:
            raise Unsure("following this program takes more than --max-steps") from None
    facts.entered -= _unobserved(program)
    sites: dict[int, bool] = {}
    for function in program.functions:
        _doomed(function, sites)
    for site, gate in facts.gates.items():
        gate.instances = program.broadcasts.get(site, 1)
    for op in _gate_calls(program):
        if (gate_facts := facts.gates.get(op.site)) and _control_counts(op) != _control_counts(gate_facts.op):
            gate_facts.controls_vary = True
    if not facts.uses_discarded:
        facts.doomed = {site for site, removable in sites.items() if removable}
    return facts
