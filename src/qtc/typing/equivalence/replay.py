"""Runs what is left of two circuits on product states, to find an input on which they differ."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.base.pauli import Pauli
from qtc.base.tolerances import CANCELLED
from qtc.ir import gates, packed, reals
from qtc.typing.effort import Meter
from qtc.typing.equivalence import cancelling
from qtc.typing.equivalence.pairs import Counterexample, Pair, Step, undone, x_and_z
from qtc.typing.equivalence.rotations import Folded, Rotation, fold_steps, folded, light_cone

ProductState = dict[int, str]

_PREPARATIONS = {"0": (), "1": ("x",), "+": ("h",), "-": ("x", "h"), "r": ("h", "s"), "l": ("h", "sdg")}
_RANDOM_STATES, _RANDOM_BASIS_STATES = 8, 3
_AMPLITUDES_A_STEP = 200


def product_states(qubits: Sequence[int]) -> Iterator[ProductState]:
    """Give inputs to try on these qubits, the plainest first. They are the same at every check."""
    yield {}
    if not qubits:
        return
    for letter in "+1r":
        yield dict.fromkeys(qubits, letter)
    choices = random.Random(0)
    for _ in range(_RANDOM_STATES):
        yield {qubit: letter for qubit in qubits if (letter := choices.choice("01+-rl")) != "0"}


def basis_states(qubits: Sequence[int]) -> Iterator[ProductState]:
    yield {}
    choices = random.Random(0)
    for _ in range(_RANDOM_BASIS_STATES if qubits else 0):
        yield {qubit: "1" for qubit in qubits if choices.getrandbits(1)}


def _preparation(state: ProductState, size: int) -> _native.Frame:
    frame = _native.Frame(size)
    cliffords = [gates.Clifford(gates.OPCODE[name], q, q) for q in state for name in _PREPARATIONS[state[q]]]
    frame.run(packed.pack(cliffords))
    return frame


class TooLarge(Exception):
    """The amplitudes would not fit the budget."""


class Vector:
    """A product state after some rotations. It holds amplitudes only for the basis states that they can reach."""

    def __init__(self, state: ProductState, rotations: Sequence[Rotation], size: int, budget: int, meter: Meter):
        self._frame = _preparation(state, size)
        self._basis: list[int] = []  # the flips that span those basis states, each with a top bit of its own
        self._by_top: dict[int, int] = {}
        meter.spend(len(state) + 3 * len(rotations))
        axes = [self._frame.pull(rotation.axis) for rotation in rotations]
        for x, _, _ in axes:
            if rest := self._coordinates(x)[1]:
                self._by_top[rest.bit_length()] = len(self._basis)
                self._basis.append(rest)
                if len(self._basis) > budget:
                    raise TooLarge
        meter.spend(len(rotations) * (10 + (1 << len(self._basis)) // _AMPLITUDES_A_STEP))
        self.error = CANCELLED * len(rotations)
        self.rows = np.zeros((1, 1 << len(self._basis)), complex)
        self.rows[0, 0] = 1
        for axis, rotation in zip(axes, rotations, strict=True):
            assert not rotation.free
            cos, sin = reals.cos_sin(rotation.turns / 2)
            _native.combine(self.rows, self._inside(axis), complex(cos), -1j * sin, 0.0)

    def _coordinates(self, flips: int) -> tuple[int, int]:
        """Write the flips as a sum of the basis, and what is left over."""
        chosen = 0
        while (index := self._by_top.get(flips.bit_length())) is not None:
            flips ^= self._basis[index]
            chosen ^= 1 << index
        return chosen, flips

    def _inside(self, axis: Pauli) -> Pauli:
        x, z, k = axis
        signs = sum(((z & flips).bit_count() & 1) << index for index, flips in enumerate(self._basis))
        return self._coordinates(x)[0], signs, k

    def minus_part(self, observable: Pauli) -> float:
        """Give the length of the part of the state on which the observable is -1."""
        axis = self._frame.pull(observable)
        if self._coordinates(axis[0])[1]:
            return math.sqrt(0.5)
        return _native.weights(self.rows, self._inside(axis), 0.0)[0][1]

    def mean(self, observable: Pauli) -> float:
        return 1 - 2 * self.minus_part(observable) ** 2


def support(axes: Sequence[Pauli]) -> int:
    mask = 0
    for x, z, _ in axes:
        mask |= x | z
    return mask


class RoundTrip:
    """The second circuit and then the first one backwards, which must give every input back. The pair is reversible.

    The trip starts and ends after `cut` steps of the first circuit. Near a lone fault little is then left of it,
    however deep the circuits are.
    """

    def __init__(self, pair: Pair, cut: int, meter: Meter) -> None:
        self._pair, self._cut, self._meter = pair, cut, meter
        end = dict(zip(pair.first.kept, pair.second.kept, strict=True))
        back = [Step(site, tuple(end[q] for q in wires), circuit) for site, wires, circuit in pair.first.steps[cut:]]
        steps = undone(pair.first.steps[:cut]) + pair.second.steps + undone(back)
        self.rest = self._folded(fold_steps(steps, x_and_z(pair.second.kept), pair.size, meter, pair.zeros))

    def _folded(self, rest: Folded) -> Folded:
        rotations, observables, error = folded(rest, self._pair.size, self._meter, self._pair.zeros)
        return Folded(light_cone(rotations, observables, self._pair.size), observables, error + self._pair.error)

    @property
    def bound(self) -> float:
        """The outputs are no farther apart than this, since without its rotations the trip changes nothing."""
        pair = self._pair
        if cancelling.mismatch(x_and_z(pair.first.kept), self.rest.observables, pair.zeros):
            return math.inf
        return self.rest.error + sum(rotation.size for rotation in self.rest.rotations)

    def misses(self, state: ProductState, budget: int) -> tuple[list[float], float]:
        """Give the amplitude with which each kept qubit fails to come back, and the error of each. Raises TooLarge."""
        vector = Vector(state, self.rest.rotations, self._pair.size, budget, self._meter)
        found = []
        for index, qubit in enumerate(self._pair.first.kept):
            x, z = self.rest.observables[2 * index : 2 * index + 2]
            letter = state.get(qubit, "0")
            stabilizer = {"0": z, "1": z, "+": x, "-": x}.get(letter) or pauli.product(x, z, 1)
            found.append(vector.minus_part(pauli.negated(stabilizer) if letter in "1-l" else stabilizer))
        return found, self.rest.error + vector.error

    @property
    def _stays_pure(self) -> bool:
        """Whether nothing flips a qubit that is not kept. Those start in |0>, and so never become entangled."""
        axes = [*self.rest.observables, *(rotation.axis for rotation in self.rest.rotations)]
        kept = pauli.mask_of(self._pair.first.kept)
        return not any(x & ~kept for x, _, _ in axes)

    def counterexample(self, tolerance: float, budget: int) -> Counterexample | None:
        pair, stays_pure = self._pair, self._stays_pure
        involved = support([rotation.axis for rotation in self.rest.rotations])
        for wanted, found in zip(x_and_z(pair.first.kept), self.rest.observables, strict=True):
            if wanted != found:
                involved |= support([wanted, found])
        for state in product_states([qubit for qubit in pair.inputs if involved >> qubit & 1]):
            try:
                misses, error = self.misses(state, budget)
            except TooLarge:
                continue
            # The first output has no part on which that qubit fails, so a pure state is at least this far from it.
            # A mixed one is only as far as that failure is likely.
            amplitude = max(0.0, max(misses, default=0.0) - error)
            distance = amplitude if stays_pure else amplitude**2
            if distance > tolerance:
                return Counterexample(state, distance, self._cut)
        return None
