"""Finds what the types show to be needless, statement by statement. A fact counts only if it holds at every visit."""

import copy
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from qtc.base import tolerances
from qtc.base.annotations import Keyword
from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.typing.algebra.circuit import Circuit
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.config import Settings, Strategy, Subject
from qtc.typing.dataflow.branches import Custody, World
from qtc.typing.dataflow.lattice.order import Snapshot, is_covered
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.state.inspection import steadied, under_path
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Subsystem

_COMPARED_QUBITS = 256
# The runs that an `assume` selects away still happen, so an edit must keep them as they are.
_EVERY_RUN = Settings(checks_claims=False, expands_calls=False, applies_assumptions=False)


class Unsure(Exception):
    """Why no fact about this program is certain enough to edit it by."""


@dataclass
class GateFacts:
    """What holds at every visit to one gate statement."""

    op: ops.Apply  # as at the first visit
    ones: set[int]  # the operands, by position, that are |1⟩
    zeros: set[int]
    instances: int = 1  # more if it is broadcast
    controls_vary: bool = False  # its modifiers take other numbers of controls in another round or call
    is_idle: bool = True  # it changes no state but for a global phase
    circuit: Circuit | None = None  # as at the first visit
    circuit_varies: bool = False  # another visit has another circuit, or one whose angles are not numbers

    def note_circuits(self, circuits: list[Circuit]) -> None:
        self.circuit = self.circuit or circuits[0]
        if any(circuit.phases != self.circuit.phases for circuit in circuits):
            self.circuit_varies = True


@dataclass
class Facts:
    """What holds of a program on all its runs, and on those of its signatures."""

    gates: dict[int, GateFacts] = field(default_factory=dict)  # by site
    arms: set[tuple[int, bool]] = field(default_factory=set)  # those that can run
    entered: set[int] = field(default_factory=set)  # the sites of the definitions that the main program runs
    doomed: set[int] = field(default_factory=set)  # gates that act only on qubits about to be discarded
    uses_discarded: bool = False  # some run acts on a qubit after its `discard`


def _where(state: State, when: Bool) -> State:
    """Give a view of the state on the runs where `when` holds. It shares its tables, so it must only be read."""
    view = copy.copy(state)
    view.path = state.path.given(when)
    return view


def _is_numeric(circuit: Circuit) -> bool:
    return all(isinstance(step.turns, int | float) for step in circuit.phases)


class _FactFinder(StepObserver):
    """Narrows the facts by each visit that one run makes to a statement."""

    needs_every_step = False  # The statements in question are in no stretch, and the native loop adds no drift.

    def __init__(self, run: Interpreter, facts: Facts, sites: Collection[int] | None) -> None:
        self._run = run
        self._facts = facts
        self._sites = sites

    def before_block(self, block: ops.Block, worlds: list[World]) -> None:
        if not self._run.harness:
            self._facts.entered.add(self._run.current.site)
        self._require_certainty(worlds)

    def after_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        self._require_certainty(worlds)

    def _require_certainty(self, worlds: list[World]) -> None:
        # Drift can hide whole runs, and so casts doubt on statements that were seen without any.
        if any(world.state.drift > tolerances.UNCOUNTED for world in worlds):
            raise Unsure("rounding adds up in this program")
        if self._run.broken:
            raise Unsure("a statement or a comment is faulty")

    def before_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        # The run enters such a gate, so `before_perform` hears only of the statements inside it.
        if isinstance(op, ops.Apply) and isinstance(op.gate, ops.Function) and not op.modifiers:
            for world in worlds:
                self._visit_gate(op, world, wires, TRUE)

    def before_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if isinstance(op, ops.Visit) and self._run.can_be(world, when):
            self._facts.arms.add((op.site, op.arm))
        elif isinstance(op, ops.Apply) and self._run.can_be(world, when):
            self._visit_gate(op, world, wires, when)
        if isinstance(op, ops.Apply | ops.Measure | ops.Forget):
            self._facts.uses_discarded |= any(qubit in world.custody.discarded for qubit in qubits(op, wires))

    def _visit_gate(self, op: ops.Apply, world: World, wires: WireMap, when: Bool) -> None:
        if self._sites is not None and op.site not in self._sites:
            return
        on = qubits(op, wires)
        if op.site not in self._facts.gates:
            self._facts.gates[op.site] = GateFacts(op, ones=set(range(len(on))), zeros=set(range(len(on))))
        facts = self._facts.gates[op.site]
        state = _where(world.state, when)
        open_positions = facts.ones | facts.zeros
        values = {position: _basis_value(state, q) for position, q in enumerate(on) if position in open_positions}
        facts.ones &= {position for position, value in values.items() if value == TRUE}
        facts.zeros &= {position for position, value in values.items() if value == FALSE}
        try:
            circuits = [circuit for _, circuit in self._run.circuits(op, world)]
        except Inexpressible:
            circuits = []
        is_numeric = bool(circuits) and all(map(_is_numeric, circuits))
        if is_numeric:
            facts.note_circuits(circuits)
        else:
            facts.circuit_varies = True
        if not circuits or _has_claims(op):
            facts.is_idle = False
        elif facts.is_idle:
            facts.is_idle = all(
                _only_phases(state, circuit, on) or (is_numeric and _fixes(state, world.custody, circuit, on, op.site))
                for circuit in circuits
            )


def _has_claims(op: ops.Apply) -> bool:
    return isinstance(op.gate, ops.Function) and op.gate.has_claims


def _basis_value(state: State, qubit: int) -> Bool | None:
    """Tell on which runs the qubit is |1⟩, or give None if it may be in no basis state."""
    value = state.value(state.frame.z_of(qubit))
    return None if value is None else under_path(state, value)


def _only_phases(state: State, circuit: Circuit, on: tuple[int, ...]) -> bool:
    """Tell whether each step is switched off by one of its axes, or multiplies a whole run by one number."""
    for turns, axes in circuit.phases:
        values = [state.value(state.frame.pull(axis, on)) for axis in axes]
        is_off = any(value is not None and not under_path(state, value) for value in values)
        is_trivial = isinstance(turns, int | float) and not turns % 2
        if not (is_off or is_trivial or all(value is not None and state.steady(value) for value in values)):
            return False
    return True


def _fixes(state: State, custody: Custody, circuit: Circuit, on: tuple[int, ...], site: int) -> bool:
    """Tell whether the circuit leaves the state as it is.

    States are compared up to a phase. That is sound since these qubits know nothing of the input, so the phase cannot.
    """
    if state.size > _COMPARED_QUBITS or len(circuit.phases) < 2:
        return False
    before = steadied(state)
    system = Subsystem(before, on)
    if system.sees_free or system.sees_lost:
        return False
    after = before.copy()
    for turns, axes in circuit.phases:
        after.phase(turns, axes, on, TRUE, site)
    after.settle_all(after.cored)
    old, new = Snapshot(before, [], custody), Snapshot(after, [], custody)
    return after.lost == before.lost and is_covered(new, [old], before.path, before.logic.size)


def _removable_before_discard(block: ops.Block) -> Iterator[tuple[int, bool]]:
    """Yield the site of each gate of the block, and whether it acts only on qubits that are discarded next."""
    dead: set[int] = set()
    discard_site = None
    for op in reversed(block.ops):
        if isinstance(op, ops.Custody) and op.action == Keyword.DISCARD:
            dead.update(op.wires)
            discard_site = op.site
        elif isinstance(op, ops.Apply):
            is_removable = dead.issuperset(op.wires) and not _has_claims(op)
            yield op.site, is_removable
            if not is_removable:
                dead.difference_update(op.wires)
        elif isinstance(op, ops.Dispatch):
            yield op.site, False
            dead.clear()
        elif isinstance(op, ops.Call) and not op.function.is_circuit:
            dead.clear()  # It may end the program.
        elif isinstance(op, ops.OnWires) and op.site != discard_site:
            dead.difference_update(op.wires)


def _doomed(program: ops.Program) -> set[int]:
    """Find the statements all of whose gates can go because of a `discard`."""
    blocks = (block for function in program.functions for block in function.blocks)
    gates = [found for block in blocks for found in _removable_before_discard(block)]
    return {site for site, _ in gates} - {site for site, is_removable in gates if not is_removable}


def _unobserved(program: ops.Program) -> set[int]:
    """Find the sites of the definitions whose statements some use hides: under a modifier or a condition."""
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


def interpreter(subject: Subject, harness: ops.Harness | None) -> Interpreter:
    """Make a run that an edit may go by. Raises Unsure."""
    if subject.program.faulty:
        raise Unsure("a statement or a comment is faulty")
    if subject.program.has_faults:
        raise Unsure("in a program with `faults`, every operation is a place for one")
    # A claim may spend the tolerance on reading decimals as round angles, but an edit may not.
    return Interpreter(subject, harness, strategy=Strategy(unrounded=True), settings=_EVERY_RUN)


def follow(run: Interpreter, observer: StepObserver) -> None:
    """Raises Unsure."""
    try:
        run.start(observer)
    except Exhausted:
        raise Unsure("following this program takes more than --max-steps") from None


def observe(subject: Subject, sites: Collection[int] | None = None) -> Facts:
    """Gather the facts of a program that was lowered without packing. Raises Unsure.

    With `sites`, only the statements there were left unpacked, and the facts speak only of them. They must be outside
    definitions, since packing hides some uses of those, and the program must have no `discard`.
    """
    program = subject.program
    facts = Facts()
    for harness in (None, *program.harnesses) if sites is None else (None,):
        run = interpreter(subject, harness)
        follow(run, _FactFinder(run, facts, sites))
    facts.entered -= _unobserved(program)
    for op in _gate_calls(program):
        if gate := facts.gates.get(op.site):
            gate.instances = program.broadcasts.get(op.site, 1)
            gate.controls_vary |= _control_counts(op) != _control_counts(gate.op)
    if not facts.uses_discarded:
        facts.doomed = _doomed(program)
    return facts
