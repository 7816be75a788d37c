"""Small dense tensors with named legs, and the gates of a circuit grouped into such matrices."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.pauli import Pauli
from qtc.ir import gates
from qtc.typing.algebra.circuit import is_numeric
from qtc.typing.effort import Meter
from qtc.typing.equivalence import dense
from qtc.typing.equivalence.pairs import Step, step_of
from qtc.typing.equivalence.replay import TooLarge
from qtc.typing.equivalence.rotations import Rotation, rotations_of

L = TypeVar("L", bound=Hashable)

_WIDEST_GATE = 4  # A wider step is taken phase by phase.
_WIDEST_PHASE = 7
_ENTRIES_A_STEP = 100
_LETTERS = {"X": ((0, 1), (1, 0)), "Y": ((0, -1j), (1j, 0)), "Z": ((1, 0), (0, -1))}


@dataclass(eq=False)
class Tensor(Generic[L]):
    entries: Matrix  # It has one axis of length 2 for each leg.
    legs: list[L]

    def flattened(self, order: Sequence[L], count: int) -> Matrix:
        """Give the matrix whose rows are the first `count` of these legs."""
        return self.entries.transpose([self.legs.index(leg) for leg in order]).reshape(1 << count, -1)

    def multiplied(self, matrix: Matrix, legs: Sequence[L]) -> Tensor[L]:
        """Apply a matrix to some legs, of which the first is the highest bit of its index."""
        order = [*legs, *(leg for leg in self.legs if leg not in legs)]
        return Tensor((matrix @ self.flattened(order, len(legs))).reshape(self.entries.shape), order)

    def split(self, legs: Sequence[L], length: float) -> tuple[Tensor[L], Tensor[L], float]:
        """Give a factor of this length on these legs, one on the rest, and how far their product is from the whole."""
        others = [leg for leg in self.legs if leg not in legs]
        matrix = self.flattened([*legs, *others], len(legs))
        gram = matrix @ matrix.conj().T
        factor = gram[:, gram.diagonal().real.argmax()]
        factor = factor * (length / math.sqrt(np.vdot(factor, factor).real))
        rest = factor.conj() @ matrix / length**2
        miss = matrix - factor[:, None] * rest
        distance = math.sqrt(np.vdot(miss, miss).real)
        shapes = [2] * len(legs), [2] * len(others)
        return Tensor(factor.reshape(shapes[0]), list(legs)), Tensor(rest.reshape(shapes[1]), others), distance


def joined(factors: Sequence[Tensor[L]], most_legs: int, meter: Meter) -> Tensor[L]:
    """Multiply out a tensor product, and pay for the work that will be done on it. Raises TooLarge."""
    legs = [leg for factor in factors for leg in factor.legs]
    if len(legs) > most_legs:
        raise TooLarge
    meter.spend((1 + len(legs)) * (30 + (1 << len(legs)) // _ENTRIES_A_STEP))
    entries = factors[0].entries if factors else np.ones((), complex)
    for factor in factors[1:]:
        entries = np.multiply.outer(entries, factor.entries)
    return Tensor(entries, legs)


def times_pauli(tensor: Tensor[L], axis: Pauli, legs: Mapping[int, L]) -> Tensor[L]:
    """Apply a Hermitian Pauli, whose qubit q is the leg `legs[q]`."""
    for qubit in pauli.bits(axis[0] | axis[1]):
        tensor = tensor.multiplied(np.array(_LETTERS[pauli.letters(axis, [qubit])], complex), [legs[qubit]])
    return Tensor(-tensor.entries, tensor.legs) if pauli.is_negative(axis) else tensor


@dataclass(eq=False)
class Block:
    """Gates in a row that stay on the same few qubits."""

    wires: tuple[int, ...]
    matrix: Matrix
    error: float
    steps: list[Step]
    number: int  # of its first step in the circuit
    free: Rotation | None = None  # If it is set, the block is this multiple of free parameters, and has no matrix.

    def absorb(self, later: Block) -> None:
        columns = [~wire for wire in self.wires]
        order = [*self.wires, *columns]
        product = Tensor(self.matrix.reshape([2] * len(order)), order).multiplied(later.matrix, later.wires)
        self.matrix = product.flattened(order, len(columns))
        self.error += later.error
        self.steps += later.steps


def _parts(step: Step) -> Iterator[Step | Rotation]:
    """Split a step into narrow ones whose angles are numbers, and rotations by free parameters."""
    if len(step.wires) <= _WIDEST_GATE and is_numeric(step.circuit.phases):
        yield step
        return
    for phase in gates.moved(step.circuit.phases, step.wires):
        if is_numeric([phase]):
            yield step_of(phase, step.site)
            continue
        for rotation in rotations_of(phase, step.site):
            yield step_of(gates.Phase(rotation.turns, (rotation.axis,)), step.site)
            if rotation.free:
                yield rotation._replace(turns=0.0)


def _single_gates(steps: Sequence[Step], meter: Meter) -> Iterator[Block]:
    known: dict[tuple[object, ...], tuple[Matrix, float]] = {}
    for number, whole in enumerate(steps):
        for step in _parts(whole):
            if isinstance(step, Rotation):
                yield Block(tuple(pauli.bits(step.axis[0] | step.axis[1])), np.empty(0, complex), 0.0, [], number, step)
                continue
            if len(step.wires) > _WIDEST_PHASE:
                raise TooLarge
            meter.spend(30)
            key = len(step.wires), *step.circuit.phases
            if key not in known:
                rows = np.eye(1 << len(step.wires), dtype=complex)
                error = dense.run(rows, [step], step.wires[::-1], meter)
                known[key] = rows.T, error
            if step.wires:
                yield Block(step.wires, *known[key], [step], number)


def blocks(steps: Sequence[Step], meter: Meter) -> list[Block]:
    """The blocks, in their order, are the circuit up to a global phase. Raises TooLarge."""
    found: list[Block] = []
    last: dict[int, Block] = {}
    for gate in _single_gates(steps, meter):
        block = last.get(gate.wires[0])
        if block and not (block.free or gate.free) and all(last.get(wire) is block for wire in gate.wires):
            block.absorb(gate)
        else:
            found.append(gate)
            last.update(dict.fromkeys(gate.wires, gate))
    return found
