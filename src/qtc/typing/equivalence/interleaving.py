"""Matches two circuits by multiplying their gates, in turn, into small matrices.

After some gates U of the first circuit and V of the second, V U† is held as a tensor product of *cores*. Where a
compiler has only rewritten small blocks, a good order of the gates keeps each core on a few qubits.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.base.pauli import Pauli
from qtc.base.tolerances import NOISE
from qtc.typing.effort import Meter
from qtc.typing.equivalence import tensors
from qtc.typing.equivalence.pairs import Pair, Step
from qtc.typing.equivalence.tensors import Block, Tensor

_WIDEST_CORE = 6  # qubits


class Leg(NamedTuple):
    """One index of V U†: a qubit at the end of V, or at the end of U."""

    is_second: bool
    qubit: int


Core = Tensor[Leg]


class Order(Enum):
    """Which block goes first, of those that make equally small cores."""

    LONGER_FIRST = (
        auto()
    )  # One of the circuit with more blocks, whose swaps then come before the gates that they serve.
    ABREAST = auto()  # The one that is nearer to the start of its circuit.


@dataclass(eq=False)
class _Move:
    block: Block
    legs: list[Leg]


@dataclass(eq=False)
class _Episode:
    """Moves that have tied some legs together. It ends when each of their cores is on one qubit again."""

    legs: set[Leg] = field(default_factory=set)
    moves: list[_Move] = field(default_factory=list)


class Interleaving:
    """V U†, within `error` in the operator norm and up to a global phase.

    It starts as the permutation that takes each qubit q to `start[q]`. A core that is within `slack` of a product is
    replaced by the product.
    """

    def __init__(self, start: Mapping[int, int], slack: float, budget: int, meter: Meter) -> None:
        self.error = 0.0
        self.is_whole = False  # Every gate has been multiplied in.
        self.settled: dict[Leg, Core] = {}  # The cores after the episodes that have ended are each on one qubit.
        self._slack = slack
        self._most_legs = min(2 * _WIDEST_CORE, budget)
        self._meter = meter
        self._cores: dict[Leg, Core] = {}
        self._episodes: dict[Leg, _Episode] = {}
        self._moves: list[_Move] = []
        self._settled_moves: set[_Move] = set()
        for ours, theirs in start.items():
            self._keep(Tensor(np.eye(2, dtype=complex), [Leg(True, theirs), Leg(False, ours)]))
        self.settled.update(self._cores)

    def blocks(self, *, is_second: bool, is_settled: bool) -> list[Block]:
        """List the blocks of one circuit that are in an episode that has ended, or those that are not."""
        own = (move for move in self._moves if move.legs[0].is_second == is_second)
        return [move.block for move in own if (move in self._settled_moves) == is_settled]

    def ends(self) -> dict[int, int]:
        """Tell to which qubit the settled cores take each."""
        legs = (sorted(core.legs) for core in self.settled.values())
        return {ours.qubit: theirs.qubit for ours, theirs in legs}

    def run(self, first: Sequence[Step], second: Sequence[Step], order: Order) -> None:
        """Take whichever block leaves the smallest core, for as long as one fits. Raises TooLarge."""
        for is_second, steps in ((False, first), (True, second)):
            for block in tensors.blocks(steps, self._meter):
                self._moves.append(_Move(block, [Leg(is_second, wire) for wire in block.wires]))
        waiting: dict[Leg, deque[_Move]] = {}
        for move in self._moves:
            for leg in move.legs:
                waiting.setdefault(leg, deque()).append(move)

        def is_ready(move: _Move) -> bool:
            return all(waiting[leg][0] is move for leg in move.legs)

        counts = Counter(move.legs[0].is_second for move in self._moves if len(move.legs) > 1)
        second_leads = counts[True] >= counts[False]

        def rank(move: _Move) -> tuple[int, bool, float]:
            is_second = move.legs[0].is_second
            follows = order is Order.LONGER_FIRST and is_second != second_leads
            return self._growth(move), follows, move.block.number / len(second if is_second else first)

        ready = dict.fromkeys(filter(is_ready, self._moves))
        while ready:
            self._meter.spend(3 * len(ready))
            best = min((move for move in ready if not move.block.free), key=rank, default=None)
            if best and self._growth(best) <= self._most_legs:
                self._make(best)
                made = [best]
            elif not (made := self._cancel_free([move for move in ready if move.block.free])):
                return
            legs = [leg for move in made for leg in move.legs]
            for move in made:
                del ready[move]
            for leg in legs:
                waiting[leg].popleft()
            for leg in legs:
                if waiting[leg] and is_ready(waiting[leg][0]):
                    ready[waiting[leg][0]] = None
        self.is_whole = True

    def _cancel_free(self, moves: Sequence[_Move]) -> list[_Move]:
        """Find a rotation of each circuit by the same free angle, such that V U† takes the one axis to the other.

        Whatever the angle is, applying both then changes V U† by no more than it misses that axis by.
        """
        for ours, theirs in itertools.product(moves, repeat=2):
            first, second = ours.block.free, theirs.block.free
            if first and second and theirs.legs[0].is_second and not ours.legs[0].is_second:
                self._meter.spend(5)
                for same in (second, second.scaled(-1, pauli.negated(second.axis))):
                    if same.free == first.free and (miss := self._miss(first.axis, same.axis)) <= self._slack:
                        self.error += 2 * miss
                        return [ours, theirs]
        return []

    def _cores_of(self, legs: Sequence[Leg]) -> list[Core]:
        return list(dict.fromkeys([self._cores[leg] for leg in legs]))

    def _keep(self, core: Core) -> None:
        self._cores.update(dict.fromkeys(core.legs, core))

    def _growth(self, move: _Move) -> int:
        """Count the legs of the core that the move makes; none if it stays inside one."""
        cores = self._cores_of(move.legs)
        return sum(len(core.legs) for core in cores) if len(cores) > 1 else 0

    def _make(self, move: _Move) -> None:
        parts = self._cores_of(move.legs)
        core = tensors.joined(parts, self._most_legs, self._meter)
        legs = core.legs
        # The gates of the first circuit act on the other side of V U†, inverted.
        core = core.multiplied(move.block.matrix if move.legs[0].is_second else move.block.matrix.conj(), move.legs)
        self.error += move.block.error + NOISE * len(legs)
        # A gate can only have set free a qubit that it acts on.
        for leg in move.legs:
            partners = [other for other in core.legs if other.is_second != leg.is_second]
            core = self._without(core, [[leg, other] for other in partners])
        if len(parts) == len(move.legs) == 2 and len(core.legs) == len(legs) > 4:
            # Or it has left two cores apart, with its own two legs exchanged if it was a swap.
            others = [leg for leg in parts[0].legs if leg not in move.legs]
            core = self._without(core, [[*others, leg] for leg in move.legs])
        self._keep(core)
        self._record(move, legs)

    def _without(self, core: Core, guesses: Sequence[Sequence[Leg]]) -> Core:
        """If one of these sets of legs is a factor of the core, make that a core of its own and give the rest."""
        for legs in guesses:
            if len(legs) < len(core.legs):
                factor, rest, distance = core.split(legs, math.sqrt(1 << len(legs) // 2))
                if distance <= self._slack:
                    # The Frobenius norm bounds the operator norm. While the error is small enough to be of any use,
                    # the other cores together have a norm below 2.
                    self.error += 2 * distance
                    self._keep(factor)
                    return rest
        return core

    def _record(self, move: _Move, legs: Sequence[Leg]) -> None:
        earlier = list(dict.fromkeys(self._episodes[leg] for leg in legs if leg in self._episodes))
        episode = max(earlier, key=lambda episode: len(episode.moves), default=_Episode())
        for other in earlier:
            if other is not episode:
                episode.legs |= other.legs
                episode.moves += other.moves
        episode.legs.update(legs)
        episode.moves.append(move)
        self._episodes.update(dict.fromkeys(episode.legs, episode))
        if all(len(self._cores[leg].legs) == 2 for leg in episode.legs):
            self._settled_moves.update(episode.moves)
            for leg in episode.legs:
                self.settled[leg] = self._cores[leg]
                del self._episodes[leg]

    def _miss(self, first: Pauli, second: Pauli) -> float:
        """Bound how far V U† is from taking the one observable to the other."""
        ours = {qubit: Leg(False, qubit) for qubit in pauli.bits(first[0] | first[1])}
        theirs = {qubit: Leg(True, qubit) for qubit in pauli.bits(second[0] | second[1])}
        core = tensors.joined(self._cores_of([*ours.values(), *theirs.values()]), self._most_legs, self._meter)
        # On the legs of U, a Pauli acts conjugated, which gives each Y a minus sign.
        conjugate = first[0], first[1], -first[2] & 3
        image = tensors.times_pauli(tensors.times_pauli(core, conjugate, ours), second, theirs)
        return float(np.linalg.norm(core.flattened(core.legs, 0) - image.flattened(core.legs, 0)))

    def bound(self, first: Sequence[Pauli], second: Sequence[Pauli]) -> float:
        """Bound the distance of the outputs, as these observables see them, on every input. Raises TooLarge.

        If V U† takes each observable nearly to its partner, then averaging it over their products gives an operator
        that does so exactly, and the unitary part of that is within the sum of the misses.
        """
        if not self.is_whole:
            return math.inf
        return 2 * self.error + sum(map(self._miss, first, second))


def interleaved(
    first: Sequence[Step], second: Sequence[Step], start: Mapping[int, int], slack: float, budget: int, meter: Meter
) -> Interleaving:
    """Try each order, and give the one that gets farthest. Raises TooLarge."""
    tried = []
    for order in Order:
        matched = Interleaving(start, slack, budget, meter)
        matched.run(first, second, order)
        if matched.is_whole:
            return matched
        tried.append(matched)
    return max(tried, key=lambda matched: len(matched.blocks(is_second=False, is_settled=True)))


def from_start(pair: Pair, slack: float, budget: int, meter: Meter) -> Interleaving:
    identity = {qubit: qubit for qubit in range(pair.size)}
    return interleaved(pair.first.steps, pair.second.steps, identity, slack, budget, meter)
