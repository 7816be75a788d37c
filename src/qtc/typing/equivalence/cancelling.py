"""Proves two circuits equivalent by cancelling the rotations of one against those of the other, from the start."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.typing.effort import Meter
from qtc.typing.equivalence.pairs import Pair, Parting, Step
from qtc.typing.equivalence.rotations import NOWHERE, Folded, Rotation, Word, fold_steps, folded, inverse, light_cone


def product_of(observables: Sequence[Pauli], chosen: int) -> Pauli:
    product = pauli.IDENTITY
    for index in pauli.bits(chosen):
        product = pauli.product(product, observables[index])
    return product


def _products_that_keep(zeros: int, observables: Sequence[Pauli]) -> list[int]:
    """Give a basis, as masks over the observables, of their products that have no X or Y on these qubits."""
    pivots: dict[int, tuple[int, int]] = {}
    found = []
    for index, axis in enumerate(observables):
        moved, chosen = axis[0] & zeros, 1 << index
        while moved and (pivot := pivots.get(moved.bit_length())):
            moved ^= pivot[0]
            chosen ^= pivot[1]
        if moved:
            pivots[moved.bit_length()] = moved, chosen
        else:
            found.append(chosen)
    return found


def mismatch(first: Sequence[Pauli], second: Sequence[Pauli], zeros: int) -> int:
    """Find a product of observables that differs between the lists, where the qubits `zeros` are |0>; 0 if none does.

    A product that flips such a qubit has the mean 0. The others form a group, on which dropping each Z of those
    qubits is a homomorphism, so it is enough to compare a basis.
    """
    for observables in (first, second):
        for chosen in _products_that_keep(zeros, observables):
            (x, z, k), (other_x, other_z, other_k) = product_of(first, chosen), product_of(second, chosen)
            if x != other_x or (z ^ other_z) & ~zeros or k != other_k:
                return chosen
    return 0


class Remainder(NamedTuple):
    """The first circuit backwards and then the second, with all that cancels taken out."""

    first: Folded
    second: Folded
    both: Folded  # Its observables are those of the second circuit.
    zeros: int  # These qubits are still |0> after the rotations of the first circuit.

    @property
    def bound(self) -> float:
        """The outputs are no farther apart than this.

        Without the remaining rotations, the second circuit is the rotations of the first and then a Clifford gate.
        """
        if mismatch(self.first.observables, self.both.observables, self.zeros):
            return math.inf
        return self.both.error + sum(rotation.size for rotation in self.both.rotations)

    @property
    def parting(self) -> Parting:
        first = min((rotation.first for rotation in self.both.rotations), default=NOWHERE)
        second = min((rotation.second for rotation in self.both.rotations), default=NOWHERE)
        return Parting(None if first == NOWHERE else first, None if second == NOWHERE else second)


def _visible(side: Folded, size: int) -> Folded:
    return side._replace(rotations=light_cone(side.rotations, side.observables, size))


def unmoved(zeros: int, rotations: Sequence[Rotation]) -> int:
    for rotation in rotations:
        zeros &= ~rotation.axis[0]
    return zeros


def remainder(pair: Pair, meter: Meter, zeros: int) -> Remainder:
    """`zeros` is a mask of the qubits whose start in |0> may be used to simplify each circuit."""
    size = pair.size
    first = _visible(fold_steps(pair.first.steps, pair.first.observables, size, meter, zeros), size)
    second = _visible(fold_steps(pair.second.steps, pair.second.observables, size, meter, zeros, is_second=True), size)
    error = pair.error + first.error + second.error
    both = folded(Folded(inverse(first.rotations) + second.rotations, second.observables, error), size, meter)
    return Remainder(first, second, _visible(both, size), unmoved(pair.zeros, first.rotations))


def coarser(rest: Remainder, size: int, meter: Meter, negligible: float) -> Remainder:
    """Cancel more, at the price of the small rotations that stand in the way."""
    return rest._replace(both=_visible(folded(rest.both, size, meter, negligible=negligible), size))


def _images(steps: Sequence[Step], size: int, meter: Meter) -> list[tuple[int, int, tuple[Pauli, Pauli]]]:
    """List what X and Z of each qubit are to the input: at the start, and after each step that acts on the qubit."""
    word = Word(size, meter)
    found = [(-1, qubit, (word.frame.x_of(qubit), word.frame.z_of(qubit))) for qubit in range(size)]
    for number, step in enumerate(steps):
        word.run([step])
        found += [(number, qubit, (word.frame.x_of(qubit), word.frame.z_of(qubit))) for qubit in step.wires]
    return found


def clifford_parting(pair: Pair, meter: Meter) -> Parting:
    """Find in each circuit the first step after which some qubit never again looks like any qubit of the other.

    A wrong Clifford gate leaves no rotation behind that could point at it.
    """
    histories = [_images(side.steps, pair.size, meter) for side in (pair.first, pair.second)]
    places = []
    for own, other in (histories, histories[::-1]):
        seen = {images for _, _, images in other}
        strayed: dict[int, int] = {}
        for number, qubit, images in own:
            if images in seen:
                strayed.pop(qubit, None)
            else:
                strayed.setdefault(qubit, number)
        places.append(min(strayed.values(), default=None))
    return Parting(*places)
