"""What a protocol between owners uses: qubits sent, bits that cross, and ebits."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

from qtc.base import pauli
from qtc.base.annotations import Keyword
from qtc.base.tolerances import NO_WEIGHT
from qtc.ir import ops, packed
from qtc.ir.ops import WireMap
from qtc.ir.values import Value
from qtc.typing.boolean.functions import Bool
from qtc.typing.dataflow.branches import World
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.printing import normal_form
from qtc.typing.state.amplitudes import OverBudget
from qtc.typing.state.subsystem import Operator, Subsystem, paired

Pair = tuple[str, str]
Outcomes = frozenset[tuple[str, object]]  # each with the owner who measured it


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


def _entropy(spectrum: list[float]) -> float:
    return -sum(s * s * math.log2(s * s) for s in spectrum if s > NO_WEIGHT)


def _ebits(world: World, first: str, second: str, tolerance: float) -> Ebits:
    """The entropy if the two are alone in a pure state; otherwise the Bell pairs that the Pauli terms show.

    Whatever an unknown input may bring with it is not counted.
    """
    a, b = ([wire for wire, owner in world.custody.owners.items() if owner == name] for name in (first, second))
    ceiling = min(len(a), len(b))
    if world.state.drift > tolerance:
        return Ebits(0, ceiling)
    state = normal_form.steadied(world.state)
    both, side = Subsystem(state, a + b), Subsystem(state, a)
    mask = pauli.mask_of(a)
    pairs = len(paired([Operator(pauli.restricted(s.physical, mask), s.virtual) for s in both.stabilizers])[0])
    if both.sees_lost:
        return Ebits(pairs, ceiling)
    try:
        if side.parts and not (both.mixed or side.sees_free) and all(map(normal_form.is_pure, both.parts)):
            entropies = [list(map(_entropy, part.spectra())) for part in side.parts]
            return Ebits(*(round(side.mixed + sum(map(extreme, entropies)), 6) for extreme in (min, max)))
    except OverBudget:
        return Ebits(pairs, ceiling)
    # Amplitudes that the two sides have in common may hold more than the Pauli terms show.
    is_tied = any(ours.mask & theirs.mask for ours in side.parts for theirs in Subsystem(state, b).parts)
    return Ebits(pairs, ceiling if is_tied else pairs)


def shared_ebits(worlds: list[World], parties: list[str], tolerance: float) -> dict[Pair, Ebits]:
    shared = {}
    for pair in combinations(parties, 2):
        found = [_ebits(world, *pair, tolerance) for world in worlds] or [Ebits(0, 0)]
        shared[pair] = Ebits(min(each.least for each in found), max(each.most for each in found))
    return shared


class Accountant(Interpreter):
    """An outcome crosses when it steers an operation on another owner's qubit, by a condition or an argument."""

    checks_claims = expands_calls = False

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.ledger = Ledger()
        self._start: list[World] = []
        self._awaits_start = False
        self._step = 0  # the same for all the worlds that run one operation together
        self._outcomes: dict[Value, Outcomes] = {}
        self._operands: dict[Value, list[Value]] = defaultdict(list)
        self._conditions: dict[ops.Op, list[Value]] = defaultdict(list)
        self._context: Outcomes = frozenset()
        for function in self.program.functions:
            self._survey(function)

    def _survey(self, function: ops.Function) -> None:
        for block in function.blocks:
            for op in block.ops:
                if isinstance(op, ops.Compute):
                    self._operands[op.result] += op.args
            for edge in block.edges():
                for param, arg in zip(edge.target.params, edge.args, strict=True):
                    self._operands[param].append(arg)
            if isinstance(fork := block.exit, ops.Branch):
                end = fork.join.index if fork.join else block.loop.end if block.loop else len(function.blocks)
                for inner in function.blocks[block.index + 1 : end]:
                    for op in inner.ops:
                        self._conditions[op].append(fork.condition)
                for param in fork.join.params if fork.join else ():
                    self._operands[param].append(fork.condition)

    def _sources(self, values: list[Value]) -> Outcomes:
        found, seen = self._context, set()
        while values:
            if (value := values.pop()) not in seen:
                seen.add(value)
                found |= self._outcomes.get(value, frozenset())
                values += self._operands.get(value, ())
        return found

    def execute(self, block: ops.Block, worlds: list[World], wires: WireMap) -> list[World]:
        for op in block.ops:
            self._step += 1
            acts = isinstance(
                op, ops.Gates | ops.Apply | ops.Measure | ops.Reset | ops.Call | ops.Dispatch | ops.Forget
            )
            if self._awaits_start and (acts or (isinstance(op, ops.Custody) and op.action == Keyword.SEND)):
                self._start, self._awaits_start = [World(w.state.copy(), {}, w.custody) for w in worlds], False
            outer, callee = self._context, ops.callee(op)
            if callee and isinstance(op, ops.Call | ops.Apply):
                self._context = self._sources(list(self._conditions.get(op, ())))
                self._outcomes |= {
                    param: self._sources([arg]) for param, arg in zip(callee.params, op.args, strict=True)
                }
            worlds = super().execute(ops.Block(ops=[op]), worlds, wires) if worlds else []
            self._context = outer
            if isinstance(op, ops.Call) and isinstance(exit_ := op.function.blocks[-1].exit, ops.Return):
                self._outcomes |= {
                    result: self._sources([value]) for result, value in zip(op.results, exit_.values, strict=True)
                }
        return worlds

    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        owners, ledger, event = world.custody.owners, self.ledger, (op, self._step)
        on = list(qubits(op, wires)) if isinstance(op, ops.OnWires) else []
        if isinstance(op, ops.Gates):
            on = [wire if wires is None else wires[wire] for _, gate in packed.unpack(op.records) for wire in gate[1:]]
        if isinstance(op, ops.Custody) and op.action != Keyword.DISCARD:
            ledger.parties += [op.owner] * (op.owner not in ledger.parties)
            self._awaits_start |= op.action == Keyword.OWNER
            for wire in (wire for wire in on if op.action == Keyword.SEND and owners.get(wire, op.owner) != op.owner):
                ledger.sent[owners[wire], op.owner].add((event, wire))
        elif isinstance(op, ops.Gates | ops.Apply | ops.Measure | ops.Reset):
            for source, outcome in self._sources([*self._conditions.get(op, ()), *ops.reads(op)]):
                for user in {owners[wire] for wire in on if wire in owners} - {source}:
                    ledger.crossed[source, user].add(outcome)
            if isinstance(op, ops.Measure) and on[0] in owners:
                self._outcomes[op.result] = frozenset([(owners[on[0]], event)])
        super().perform(op, world, wires, when)

    def account(self) -> Ledger:
        worlds, ledger = self.start(), self.ledger
        ledger.at_start = shared_ebits(self._start or worlds, ledger.parties, self.options.tolerance)
        ledger.at_end = shared_ebits(worlds, ledger.parties, self.options.tolerance)
        ledger.is_open_ended = bool(self.effort.shortcuts)
        return ledger
