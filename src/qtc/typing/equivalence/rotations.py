"""A circuit as Pauli rotations followed by one Clifford gate, in which rotations about one axis merge."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from qtc import _native
from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import EPSILON, UNSEEN
from qtc.ir.gates import Phase
from qtc.typing.classical.symbolic import Linear, Parameter
from qtc.typing.effort import Meter
from qtc.typing.equivalence.pairs import Step, Undecidable

NOWHERE = 1 << 62  # in place of the number of a step
_MOST_AXES = 12  # A phase on k axes is 2^k - 1 rotations.
_STEPS_A_ROTATION = 15
_FIXED: Mapping[Parameter, float] = MappingProxyType({})


class Rotation(NamedTuple):
    """exp(-iπ t P/2), where t is `turns` plus a multiple of each free parameter."""

    axis: Pauli
    turns: float
    free: Mapping[Parameter, float] = _FIXED
    first: int = NOWHERE  # the earliest step of the first circuit that went into it
    second: int = NOWHERE

    def scaled(self, factor: float, axis: Pauli) -> "Rotation":
        free = {parameter: factor * value for parameter, value in self.free.items()} if self.free else _FIXED
        return Rotation(axis, factor * self.turns, free, self.first, self.second)

    @property
    def size(self) -> float:
        """It moves no state farther than this."""
        return math.inf if self.free else math.pi * abs(self.turns) / 2


def inverse(rotations: Sequence[Rotation]) -> list[Rotation]:
    return [rotation.scaled(-1, rotation.axis) for rotation in reversed(rotations)]


def rotations_of(phase: Phase, site: int = -1) -> Iterator[Rotation]:
    """Multiply out the projector of a phase. The rotations commute, and are that phase up to a global one."""
    if len(phase.axes) > _MOST_AXES:
        raise Undecidable(f"this gate has more than {_MOST_AXES - 1} controls", site)
    if isinstance(phase.turns, Linear):
        whole = Rotation(pauli.IDENTITY, float(phase.turns.constant), phase.turns.parameters)
    else:
        whole = Rotation(pauli.IDENTITY, float(phase.turns))
    products = [pauli.IDENTITY]
    for axis in phase.axes:
        products += [pauli.product(product, axis) for product in products]
    share = 2 / len(products)
    for subset in range(1, len(products)):
        yield whole.scaled(share if subset.bit_count() % 2 else -share, products[subset])


def _sum(a: Rotation, b: Rotation) -> Rotation:
    free = dict(a.free)
    for parameter, value in b.free.items():
        earlier = free.pop(parameter, 0.0)
        # As everywhere in qtc, two frequencies that differ only in the last place of a double are the same.
        if abs(earlier + value) > 5 * EPSILON * abs(value):
            free[parameter] = earlier + value
        # The last place of a huge frequency could hold a whole rotation.
        if abs(math.fsum([earlier, value, -free.get(parameter, 0.0)])) > UNSEEN:
            raise Undecidable("these multiples of a parameter are too large to add up")
    return Rotation(a.axis, a.turns + b.turns, free, min(a.first, b.first), min(a.second, b.second))


class Axes:
    """A growing list of Paulis that finds at once those which anticommute with another."""

    def __init__(self, size: int) -> None:
        self._with_x = [0] * size  # for each qubit, a mask over the list
        self._with_z = [0] * size
        self._count = 0

    def add(self, axis: Pauli) -> None:
        bit = 1 << self._count
        self._count += 1
        for qubit in pauli.bits(axis[0]):
            self._with_x[qubit] |= bit
        for qubit in pauli.bits(axis[1]):
            self._with_z[qubit] |= bit

    def anticommuting(self, axis: Pauli) -> int:
        found = 0
        for qubit in pauli.bits(axis[0]):
            found ^= self._with_z[qubit]
        for qubit in pauli.bits(axis[1]):
            found ^= self._with_x[qubit]
        return found


def light_cone(rotations: Sequence[Rotation], observables: Iterable[Pauli], size: int) -> list[Rotation]:
    """Drop each rotation that commutes with the observables and with all that stays after it: it cannot be seen."""
    later = Axes(size)
    for axis in observables:
        later.add(axis)
    seen = []
    for rotation in reversed(rotations):
        if later.anticommuting(rotation.axis):
            later.add(rotation.axis)
            seen.append(rotation)
    return seen[::-1]


class Word:
    """All that was applied so far equals `rotations` and then `frame`, within `error` and up to a global phase.

    That holds on the states in which the qubits of the mask `zeros` are |0>. A rotation that is smaller than
    `negligible` is dropped, and added to the error, once it stands in the way of a merger.
    """

    def __init__(self, size: int, meter: Meter, zeros: int = 0, negligible: float = 0.0) -> None:
        self.frame = _native.Frame(size)
        self.error = 0.0
        self._size = size
        self._meter = meter
        self._zeros = zeros  # No rotation has moved these yet.
        self._negligible = negligible
        self._rotations: dict[int, Rotation] = {}  # by their place in `_axes`, which is their order
        self._axes = Axes(size)
        self._places: dict[Pauli, list[int]] = {}
        self._count = 0
        self._live = 0  # a mask of the places in use

    @property
    def rotations(self) -> list[Rotation]:
        return list(self._rotations.values())

    def run(self, steps: Iterable[Step], *, is_second: bool = False) -> None:
        for number, (site, wires, circuit) in enumerate(steps):
            self._meter.spend(2)
            origin = (NOWHERE, number) if is_second else (number, NOWHERE)
            for part in circuit.steps:
                if isinstance(part, bytes):
                    self.frame.run(part, wires)
                    continue
                for axis, turns, free, _, _ in rotations_of(part, site):
                    self.rotate(Rotation(axis, turns, free, *origin), wires)

    def rotate(self, rotation: Rotation, wires: tuple[int, ...] | None = None) -> None:
        x, z, k = self.frame.pull(rotation.axis, wires)
        self._meter.spend(_STEPS_A_ROTATION + (x | z).bit_count() * (1 + self._count // 20_000))
        # Z is 1 on a qubit that is still |0>.
        z &= ~(self._zeros & ~x)
        if not x | z:
            return
        axis = pauli.hermitian(x, z)
        rotation = rotation.scaled(1 if axis[2] == k else -1, axis)
        place = self._partner(axis)
        if place is not None:
            rotation = _sum(self._rotations[place], rotation)
            self.error += 2 * EPSILON
        # Whatever stands after the partner commutes with this axis, so the Clifford part can join the frame.
        rotation = self._without_clifford(rotation)
        if rotation.size <= UNSEEN:
            self.error += rotation.size
            if place is not None:
                self._remove(place)
        elif place is None:
            self._append(rotation)
        else:
            self._rotations[place] = rotation

    def _partner(self, axis: Pauli) -> int | None:
        """Find the last rotation about this axis, if a new one commutes with all that came after it."""
        places = self._places.get(axis)
        if not places:
            return None
        place = places[-1]
        in_the_way = (self._axes.anticommuting(axis) & self._live) >> place
        if any(self._rotations[place + offset].size > self._negligible for offset in pauli.bits(in_the_way)):
            return None
        for offset in pauli.bits(in_the_way):
            self.error += self._rotations[place + offset].size
            self._remove(place + offset)
        return place

    def _without_clifford(self, rotation: Rotation) -> Rotation:
        quarters = round(2 * rotation.turns)
        if not quarters:
            return rotation
        for _ in range(-quarters % 4):
            self.frame.turn(rotation.axis)
        return rotation._replace(turns=rotation.turns - quarters / 2)

    def _append(self, rotation: Rotation) -> None:
        self._rotations[self._count] = rotation
        self._places.setdefault(rotation.axis, []).append(self._count)
        self._axes.add(rotation.axis)
        self._live |= 1 << self._count
        self._count += 1
        self._zeros &= ~rotation.axis[0]

    def _remove(self, place: int) -> None:
        self._places[self._rotations.pop(place).axis].remove(place)
        self._live ^= 1 << place


class Folded(NamedTuple):
    """What is left of a circuit when no more rotations merge, and Paulis at its end as those rotations see them."""

    rotations: list[Rotation]
    observables: list[Pauli]
    error: float


def folded(start: Folded, size: int, meter: Meter, zeros: int = 0, negligible: float = 0.0) -> Folded:
    """Merge rotations again and again, since each pair that cancels may have kept another apart."""
    rotations, observables, error = start
    while True:
        word = Word(size, meter, zeros, negligible)
        for rotation in rotations:
            word.rotate(rotation)
        observables = [word.frame.pull(axis) for axis in observables]
        error += word.error
        before, rotations = len(rotations), word.rotations
        if len(rotations) in (0, before):
            return Folded(rotations, observables, error)


def fold_steps(
    steps: Iterable[Step], observables: list[Pauli], size: int, meter: Meter, zeros: int, *, is_second: bool = False
) -> Folded:
    word = Word(size, meter, zeros)
    word.run(steps, is_second=is_second)
    return Folded(word.rotations, [word.frame.pull(axis) for axis in observables], word.error)
