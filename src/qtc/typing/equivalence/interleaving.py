"""Proves two circuits equivalent by multiplying their gates, in turn, into small matrices.

After some gates U of the first circuit and V of the second, V U† is held as a tensor product of *cores*. Where a
compiler has only rewritten small blocks, a good order of the gates keeps each core on a few qubits.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.pauli import Pauli
from qtc.base.tolerances import NOISE
from qtc.ir import gates
from qtc.typing.effort import Meter
from qtc.typing.equivalence import dense
from qtc.typing.equivalence.pairs import Pair, Step, step_of
from qtc.typing.equivalence.replay import TooLarge

_WIDEST_GATE = 4  # A wider step is taken phase by phase.
_WIDEST_CORE = 7  # qubits
_SPLITS = 1e-9  # A core this near a product is replaced by the product.
_ENTRIES_A_STEP = 100
_LETTERS = {"X": ((0, 1), (1, 0)), "Y": ((0, -1j), (1j, 0)), "Z": ((1, 0), (0, -1))}


class Leg(NamedTuple):
    """One index of V U†: a qubit at the end of V, or at the end of U."""

    is_second: bool
    qubit: int


@dataclass(eq=False)
class _Tensor:
    entries: Matrix  # It has one axis of length 2 for each leg.
    legs: list[Leg]

    def multiplied(self, matrix: Matrix, legs: Sequence[Leg]) -> _Tensor:
        """Apply a matrix to some legs, of which the first is the highest bit of its index."""
        order = [*legs, *(leg for leg in self.legs if leg not in legs)]
        return _Tensor((matrix @ self.flattened(order, len(legs))).reshape(self.entries.shape), order)

    def flattened(self, order: Sequence[Leg], count: int) -> Matrix:
        """Give the matrix whose rows are the first `count` of these legs."""
        return self.entries.transpose([self.legs.index(leg) for leg in order]).reshape(1 << count, -1)


def _identity(qubits: Sequence[int]) -> _Tensor:
    legs = [Leg(is_second, qubit) for is_second in (True, False) for qubit in qubits]
    return _Tensor(np.eye(1 << len(qubits), dtype=complex).reshape([2] * len(legs)), legs)


@dataclass(eq=False)
class _Block:
    """Gates in a row that stay on the same few qubits."""

    legs: list[Leg]
    matrix: Matrix  # It is conjugated for the first circuit, whose gates act on the other side of V U†.
    progress: float  # the share of its circuit that comes before it


class _Difference:
    """V U†, within `error` in the operator norm and up to a global phase."""

    def __init__(self, widest: int, meter: Meter) -> None:
        self.error = 0.0
        self._widest = widest
        self._meter = meter
        self._cores: dict[Leg, _Tensor] = {}

    def cores(self, legs: Sequence[Leg]) -> list[_Tensor]:
        for leg in legs:
            if leg not in self._cores:
                self._keep(_identity([leg.qubit]))
        return list(dict.fromkeys(self._cores[leg] for leg in legs))

    def _keep(self, core: _Tensor) -> None:
        self._cores.update(dict.fromkeys(core.legs, core))

    def _joined(self, legs: Sequence[Leg]) -> _Tensor:
        cores = self.cores(legs)
        if sum(len(core.legs) for core in cores) > 2 * self._widest:
            raise TooLarge
        joined = _Tensor(np.ones((), complex), [])
        for core in cores:
            joined = _Tensor(np.multiply.outer(joined.entries, core.entries), joined.legs + core.legs)
        self._meter.spend((1 + len(joined.legs)) * (30 + joined.entries.size // _ENTRIES_A_STEP))
        return joined

    def apply(self, block: _Block) -> None:
        core = self._joined(block.legs).multiplied(block.matrix, block.legs)
        self.error += NOISE * len(core.legs)
        # A gate can only have set free a qubit that it acts on.
        for leg in block.legs:
            for other in core.legs:
                if len(core.legs) > 2 and other.is_second != leg.is_second and (rest := self._split(core, leg, other)):
                    core = rest
                    break
        self._keep(core)

    def _split(self, core: _Tensor, leg: Leg, other: Leg) -> _Tensor | None:
        """If these two legs are a factor of the core, make that a core of its own and give the rest."""
        others = [each for each in core.legs if each not in (leg, other)]
        matrix = core.flattened([leg, other, *others], 2)
        gram = matrix @ matrix.conj().T
        factor = gram[:, gram.diagonal().real.argmax()]
        factor = factor * math.sqrt(2 / np.vdot(factor, factor).real)
        rest = factor.conj() @ matrix / 2
        miss = matrix - factor[:, None] * rest
        distance = math.sqrt(np.vdot(miss, miss).real)
        if distance > _SPLITS:
            return None
        # The Frobenius norm bounds the operator norm, and the other cores are unitary to far within a factor of 2.
        self.error += 2 * distance
        self._keep(_Tensor(factor.reshape(2, 2), [leg, other]))
        return _Tensor(rest.reshape([2] * len(others)), others)

    def miss(self, first: Pauli, second: Pauli) -> float:
        """Bound how far V U† is from taking the one observable to the other."""
        legs = [[Leg(bool(side), q) for q in pauli.bits(x | z)] for side, (x, z, _) in enumerate((first, second))]
        core = self._joined(legs[0] + legs[1])
        image = core
        for axis, own in zip((first, second), legs, strict=True):
            for leg in own:
                letter = np.array(_LETTERS[pauli.letters(axis, [leg.qubit])], complex)
                image = image.multiplied(letter if leg.is_second else letter.conj(), [leg])
        sign = 1 if pauli.is_negative(first) == pauli.is_negative(second) else -1
        return float(np.linalg.norm(core.flattened(core.legs, 0) - sign * image.flattened(core.legs, 0)))


def _narrow(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        if len(step.wires) <= _WIDEST_GATE:
            yield step
        else:
            yield from (step_of(phase, step.site) for phase in gates.moved(step.circuit.phases, step.wires))


def _blocks(steps: Sequence[Step], meter: Meter, *, is_second: bool) -> tuple[list[_Block], float]:
    """Group the steps into blocks, and give the error of their matrices."""
    blocks: list[_Block] = []
    last: dict[Leg, _Block] = {}
    known: dict[tuple[object, ...], tuple[Matrix, float]] = {}
    error = 0.0
    for number, (site, wires, circuit) in enumerate(_narrow(steps)):
        if not wires:
            continue
        if len(wires) > _WIDEST_CORE:
            raise TooLarge
        meter.spend(30)
        key = len(wires), *circuit.phases
        if key not in known:
            rows = np.eye(1 << len(wires), dtype=complex)
            own_error = dense.run(rows, [Step(site, wires, circuit)], wires[::-1], meter)
            known[key] = rows.T if is_second else rows.T.conj(), own_error
        matrix, own_error = known[key]
        error += own_error
        legs = [Leg(is_second, wire) for wire in wires]
        block = last.get(legs[0])
        if block and all(last.get(leg) is block for leg in legs):
            columns = [Leg(not is_second, leg.qubit) for leg in block.legs]
            order = block.legs + columns
            product = _Tensor(block.matrix.reshape([2] * len(order)), order).multiplied(matrix, legs)
            block.matrix = product.flattened(order, len(columns))
        else:
            blocks.append(_Block(legs, matrix, number / len(steps)))
            last.update(dict.fromkeys(legs, blocks[-1]))
    return blocks, error


def bound(pair: Pair, budget: int, meter: Meter) -> float:
    """Bound the distance of the outputs on every input. Raises TooLarge.

    If V U† takes each observable of the first circuit nearly to its partner, then averaging it over their products
    gives an operator that does so exactly, and the unitary part of that is within the sum of the misses.
    """
    first, first_error = _blocks(pair.first.steps, meter, is_second=False)
    second, second_error = _blocks(pair.second.steps, meter, is_second=True)
    waiting: dict[Leg, deque[_Block]] = {}
    for block in first + second:
        for leg in block.legs:
            waiting.setdefault(leg, deque()).append(block)
    difference = _Difference(min(_WIDEST_CORE, budget // 2), meter)

    def is_ready(block: _Block) -> bool:
        return all(waiting[leg][0] is block for leg in block.legs)

    def cost(block: _Block) -> tuple[int, float]:
        cores = difference.cores(block.legs)
        return (sum(len(core.legs) for core in cores) if len(cores) > 1 else 0), block.progress

    ready = dict.fromkeys(filter(is_ready, first + second))
    while ready:
        meter.spend(3 * len(ready))
        block = min(ready, key=cost)
        del ready[block]
        difference.apply(block)
        for leg in block.legs:
            waiting[leg].popleft()
        for leg in block.legs:
            if waiting[leg] and is_ready(waiting[leg][0]):
                ready[waiting[leg][0]] = None
    misses = sum(map(difference.miss, pair.first.observables, pair.second.observables))
    return pair.error + first_error + second_error + 2 * difference.error + misses
