"""Turns a vector, written as a sum of kets, into terms that hold for that one state and no other.

The basis states in the sum span an affine space. Parities of Z single out that space. Inside it, one more term, the
reflection about the vector, singles out the state. So a long cat state costs no more than a Bell pair.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from qtc.base import gf2, pauli
from qtc.base.lazy_numpy import np
from qtc.base.pauli import Pauli
from qtc.base.tolerances import NOISE
from qtc.typing.algebra import terms
from qtc.typing.algebra.terms import Sum

Amplitudes = dict[int, complex]  # by basis state; bit q is qubit q
Strings = list[tuple[Pauli, float]]  # a sum, with the coefficient of each string


class WrongLength(Exception):
    """The vector is not normalised."""

    def __init__(self, length: float) -> None:
        super().__init__(length)
        self.length = length


def _x_basis(kets: Sequence[str]) -> int:
    """Make a mask of the qubits that most of the kets write with + or -."""
    columns = enumerate(zip(*kets, strict=True))
    return sum(1 << q for q, column in columns if 2 * sum(symbol in "+-" for symbol in column) > len(column))


def _amplitudes(summands: Sequence[tuple[complex, str]], x_basis: int, most: int) -> Amplitudes:
    """Add up the kets, in the X basis on the qubits of that mask and in the Z basis on the rest."""
    total: Amplitudes = defaultdict(complex)
    for coefficient, symbols in summands:
        ones = sum(1 << q for q, symbol in enumerate(symbols) if symbol in "1-")
        other_basis = x_basis ^ sum(1 << q for q, symbol in enumerate(symbols) if symbol in "+-")
        count = 1 << other_basis.bit_count()
        if len(total) + count > most:
            raise terms.TooLong
        part = {ones & ~other_basis: coefficient / math.sqrt(count)}
        for q in pauli.bits(other_basis):
            bit = 1 << q
            part |= {state | bit: -value if ones & bit else value for state, value in part.items()}
        for state, value in part.items():
            total[state] += value
    return {state: value for state, value in total.items() if abs(value) > NOISE}


def _parities(directions: dict[int, int], origin: int, size: int) -> list[Strings]:
    """Make the terms that single out the affine space: each qubit that is no pivot is a parity of the pivots."""
    found: list[Strings] = []
    for q in range(size):
        if q not in directions:
            pivots = sum(1 << pivot for pivot, direction in directions.items() if direction & (1 << q))
            parity = pivots | (1 << q)
            is_odd = (parity & origin).bit_count() % 2
            found.append([((0, parity, 0), -1.0 if is_odd else 1.0)])
    return found


def _reflection(amplitudes: Amplitudes, directions: dict[int, int], most: int) -> Strings:
    """List the Pauli strings of 2|v⟩⟨v| - 1 within the affine space, where the pivots serve as coordinates."""
    pivots = list(directions)
    size = 1 << len(pivots)
    if size * min(size, len(amplitudes) ** 2) > most:
        raise terms.TooLong
    vector = np.zeros(size, dtype=complex)
    for state, value in amplitudes.items():
        vector[pauli.gathered((state, 0, 0), pivots)[0]] = value
    indices = np.arange(size)
    signs = 1 - 2 * (np.bitwise_count(indices[:, None] & indices).astype(int) & 1)
    occupied = np.flatnonzero(vector).tolist()
    strings = []
    for x in sorted({a ^ b for a in occupied for b in occupied}):
        flips = 0
        for position in pauli.bits(x):
            flips ^= directions[pivots[position]]
        for z, expectation in enumerate((signs @ (vector[indices ^ x].conj() * vector)).tolist()):
            turns = (x & z).bit_count() & 3
            coefficient = 2 * (pauli.POWERS_OF_I[turns] * expectation).real / size
            if x == z == 0:
                coefficient -= 1
            if abs(coefficient) > NOISE:
                strings.append(((flips, pauli.scattered((0, z, 0), pivots)[1], turns), coefficient))
    return strings


def _hadamard(p: Pauli, mask: int) -> Pauli:
    """Exchange X and Z on the qubits of the mask, which turns each Y there into -Y."""
    x, z, turns = p
    differing = (x ^ z) & mask
    return x ^ differing, z ^ differing, (turns + 2 * (x & z & mask).bit_count()) & 3


def terms_of(summands: Sequence[tuple[complex, str]], qubits: Sequence[int], tolerance: float, most: int) -> list[Sum]:
    """Give the terms of the vector on these qubits. Raises WrongLength, or TooLong past `most` summands."""
    x_basis = _x_basis([symbols for _, symbols in summands])
    amplitudes = _amplitudes(summands, x_basis, most)
    length = math.hypot(*map(abs, amplitudes.values()))
    if not abs(length - 1) <= tolerance:
        raise WrongLength(length)
    origin = next(iter(amplitudes))
    directions = gf2.reduced_basis(state ^ origin for state in amplitudes)
    found = _parities(directions, origin, len(qubits))
    if directions:
        found.append(_reflection({state: value / length for state, value in amplitudes.items()}, directions, most))
    return [
        terms.added(terms.summand(pauli.scattered(_hadamard(p, x_basis), qubits), coefficient=c) for p, c in strings)
        for strings in found
    ]
