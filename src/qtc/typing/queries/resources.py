"""What a protocol between owners uses: qubits sent, bits that cross, and ebits."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.annotations import Keyword
from qtc.ir import ops, packed
from qtc.ir.ops import WireMap
from qtc.ir.values import Value
from qtc.typing.boolean.functions import Bool
from qtc.typing.claims.entanglement import entropy
from qtc.typing.config import Settings, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.state.amplitudes import OverBudget
from qtc.typing.state.inspection import is_pure, steadied
from qtc.typing.state.subsystem import Operator, Subsystem, paired

Pair = tuple[str, str]
Outcomes = frozenset[tuple[str, object]]  # each with the owner who measured it

_DIGITS = 6


class Ebits(NamedTuple):
    """Bounds over all runs."""

    least: float
    most: float


@dataclass
class Ledger:
    parties: list[str] = field(default_factory=list)
    sent: dict[Pair, set[object]] = field(default_factory=lambda: defaultdict(set))  # from, to
    crossed: dict[Pair, set[object]] = field(default_factory=lambda: defaultdict(set))
    at_start: dict[Pair, Ebits] = field(default_factory=dict)
    at_end: dict[Pair, Ebits] = field(default_factory=dict)
    is_open_ended: bool = False  # some rounds of a loop are not counted


def _ebits(world: World, first: str, second: str, tolerance: float) -> Ebits:
    """Bound the ebits that two owners share in one world.

    That is the entropy if the two are alone in a pure state, and otherwise the Bell pairs that the Pauli terms show.
    Whatever an unknown input may bring with it is not counted.
    """
    a, b = ([wire for wire, owner in world.custody.owners.items() if owner == name] for name in (first, second))
    ceiling = min(len(a), len(b))
    if world.state.drift > tolerance:
        return Ebits(0, ceiling)
    state = steadied(world.state)
    both, side = Subsystem(state, a + b), Subsystem(state, a)
    mask = pauli.mask_of(a)
    pairs = len(paired([Operator(pauli.restricted(s.physical, mask), s.virtual) for s in both.stabilizers])[0])
    if both.sees_lost:
        return Ebits(pairs, ceiling)
    try:
        if side.parts and not (both.mixed or side.sees_free) and all(map(is_pure, both.parts)):
            entropies = [list(map(entropy, part.spectra())) for part in side.parts]
            least = side.mixed + sum(map(min, entropies))
            most = side.mixed + sum(map(max, entropies))
            return Ebits(round(least, _DIGITS), round(most, _DIGITS))
    except OverBudget:
        return Ebits(pairs, ceiling)
    # Amplitudes that the two sides have in common may hold more than the Pauli terms show.
    is_tied = any(ours.mask & theirs.mask for ours in side.parts for theirs in Subsystem(state, b).parts)
    return Ebits(pairs, ceiling if is_tied else pairs)


def _shared_ebits(worlds: list[World], parties: list[str], tolerance: float) -> dict[Pair, Ebits]:
    shared = {}
    for pair in combinations(parties, 2):
        found = [_ebits(world, *pair, tolerance) for world in worlds] or [Ebits(0, 0)]
        shared[pair] = Ebits(min(each.least for each in found), max(each.most for each in found))
    return shared


class _Dependencies:
    """What each value and each operation of a program depends on, read from the IR alone."""

    def __init__(self, program: ops.Program) -> None:
        self.operands: dict[Value, list[Value]] = defaultdict(list)
        self.conditions: dict[ops.Op, list[Value]] = defaultdict(list)  # of the branches and loops around it
        for function in program.functions:
            for block in function.blocks:
                self._add_data(block)
                if isinstance(block.exit, ops.Branch):
                    self._add_control(function, block, block.exit)

    def _add_data(self, block: ops.Block) -> None:
        for op in block.ops:
            if isinstance(op, ops.Compute):
                self.operands[op.result] += op.args
        for edge in block.edges():
            for param, arg in zip(edge.target.params, edge.args, strict=True):
                self.operands[param].append(arg)

    def _add_control(self, function: ops.Function, block: ops.Block, fork: ops.Branch) -> None:
        end = len(function.blocks)
        if fork.join:
            end = fork.join.index
            for param in fork.join.params:
                self.operands[param].append(fork.condition)
        elif block.loop:
            end = block.loop.end
        for inner in function.blocks[block.index + 1 : end]:
            for op in inner.ops:
                self.conditions[op].append(fork.condition)


def _starts_protocol(op: ops.Op) -> bool:
    if isinstance(op, ops.Custody):
        return op.action == Keyword.SEND
    return isinstance(op, ops.Gates | ops.Apply | ops.Measure | ops.Reset | ops.Call | ops.Dispatch | ops.Forget)


def _acted_on(op: ops.Gates | ops.OnWires, wires: WireMap) -> Sequence[int]:
    if isinstance(op, ops.OnWires):
        return qubits(op, wires)
    return [wire if wires is None else wires[wire] for _, gate in packed.unpack(op.records) for wire in gate[1:]]


class _Accountant(StepObserver):
    """Keeps the ledger of a run.

    An outcome crosses when it steers an operation on another owner's qubit, by a condition or an argument.
    """

    def __init__(self, program: ops.Program) -> None:
        self.ledger = Ledger()
        self.start: list[World] = []  # the worlds before the first action after an `owner` comment
        self._awaits_start = False
        self._step = 0  # the same for all the worlds that run one operation together
        self._dependencies = _Dependencies(program)
        self._outcomes: dict[Value, Outcomes] = {}
        self._contexts: list[Outcomes] = [frozenset()]  # for each running operation, what steers the calls around it

    def _sources(self, values: Iterable[Value]) -> Outcomes:
        """Collect the outcomes that these values depend on, and those that steer the calls around this point."""
        found = self._contexts[-1]
        waiting = list(values)
        seen = set()
        while waiting:
            value = waiting.pop()
            if value not in seen:
                seen.add(value)
                found |= self._outcomes.get(value, frozenset())
                waiting += self._dependencies.operands.get(value, ())
        return found

    def before_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        self._step += 1
        if self._awaits_start and _starts_protocol(op):
            self.start = [World(world.state.copy(), {}, world.custody) for world in worlds]
            self._awaits_start = False
        callee = ops.callee(op)
        if callee and isinstance(op, ops.Call | ops.Apply):
            self._contexts.append(self._sources(self._dependencies.conditions.get(op, ())))
            self._pass(op.args, callee.params)
        else:
            self._contexts.append(self._contexts[-1])

    def after_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        self._contexts.pop()
        if isinstance(op, ops.Call) and isinstance(exit_ := op.function.blocks[-1].exit, ops.Return):
            self._pass(exit_.values, op.results)

    def _pass(self, values: Sequence[Value], receivers: Sequence[Value]) -> None:
        self._outcomes |= {to: self._sources([value]) for value, to in zip(values, receivers, strict=True)}

    def before_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if isinstance(op, ops.Custody) and op.action != Keyword.DISCARD:
            self._hand_over(op, qubits(op, wires), world.custody.owners)
        elif isinstance(op, ops.Gates | ops.Apply | ops.Measure | ops.Reset):
            self._act(op, _acted_on(op, wires), world.custody.owners)

    def _hand_over(self, op: ops.Custody, on: Sequence[int], owners: Mapping[int, str]) -> None:
        if op.owner not in self.ledger.parties:
            self.ledger.parties.append(op.owner)
        if op.action == Keyword.OWNER:
            self._awaits_start = True
            return
        for wire in on:
            if wire in owners and owners[wire] != op.owner:
                self.ledger.sent[owners[wire], op.owner].add((op, self._step, wire))

    def _act(self, op: ops.Op, on: Sequence[int], owners: Mapping[int, str]) -> None:
        users = {owners[wire] for wire in on if wire in owners}
        for measurer, outcome in self._sources([*self._dependencies.conditions.get(op, ()), *ops.reads(op)]):
            for user in users - {measurer}:
                self.ledger.crossed[measurer, user].add(outcome)
        if isinstance(op, ops.Measure) and on[0] in owners:
            self._outcomes[op.result] = frozenset([(owners[on[0]], (op, self._step))])


def account(subject: Subject) -> Ledger:
    """Run the main program and count what its owners use. Raises Exhausted."""
    run = Interpreter(subject, settings=Settings(checks_claims=False, expands_calls=False))
    accountant = _Accountant(subject.program)
    worlds = run.start(accountant)
    ledger = accountant.ledger
    ledger.at_start = _shared_ebits(accountant.start or worlds, ledger.parties, subject.options.tolerance)
    ledger.at_end = _shared_ebits(worlds, ledger.parties, subject.options.tolerance)
    ledger.is_open_ended = bool(run.effort.shortcuts)
    return ledger
