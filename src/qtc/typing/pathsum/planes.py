"""Boolean functions in which the many ways to write one AND share an atom."""

import random
from functools import reduce
from operator import xor

from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic
from qtc.typing.effort import Meter

_LONG_CARRY = 5  # products in one parity
_SAMPLES = 256
_ALL_SAMPLES = (1 << _SAMPLES) - 1


class Planes(Logic):
    """Two functions f and g span a *plane*, which also holds f ^ g and the complements of all three.

    The product of any two independent members is f & g plus a member, so one atom serves the whole plane. The carry
    of an adder then looks the same whether Toffoli gates, T gates or a Fourier transform have made it, and a gate
    that uncomputes a value leaves a plain zero.
    """

    def __init__(self, max_conflicts: int, meter: Meter | None = None) -> None:
        super().__init__(max_conflicts, meter)
        self._products: dict[tuple[Bool, Bool], Bool] = {}  # of the standard basis of each plane
        self._samples = [_ALL_SAMPLES]  # by atom
        self._random = random.Random(0)

    def both(self, f: Bool, g: Bool) -> Bool:
        plain_f, plain_g = f - TRUE, g - TRUE
        # Multiplying out the constants leaves plain_f & plain_g, and this.
        rest = f & g & TRUE
        if 0 in f:
            rest ^= plain_g
        if 0 in g:
            rest ^= plain_f
        if not plain_f or not plain_g:
            return rest
        if plain_f == plain_g:
            return rest ^ plain_f
        self.meter.spend(3 + (len(f) + len(g)) // 8)
        basis = _standard_basis(plain_f, plain_g)
        # f & (f ^ g) is (f & g) ^ f.
        if plain_f not in basis:
            rest ^= plain_g
        elif plain_g not in basis:
            rest ^= plain_f
        if basis not in self._products:
            self._products[basis] = self._first_product(basis, f, g) ^ rest
        return self._products[basis] ^ rest

    def _first_product(self, basis: tuple[Bool, Bool], f: Bool, g: Bool) -> Bool:
        """The atom is the AND as it was first asked for, which suits a solver best, unless a carry is piling up.

        A carry of the form c ^ (a ^ c) & (b ^ c) would gain an atom with each bit. With the long operand beside the
        atom, the old carry cancels.
        """
        short, long = sorted((f, g), key=len)
        if len(self.gates.keys() & long) < _LONG_CARRY:
            return self._gate(basis, f, g)
        return self._gate(basis, long, short ^ TRUE) ^ long

    def sample(self, function: Bool) -> int:
        """Give the values of the function on some fixed random assignments, one bit for each."""
        samples = self._samples
        for atom in range(len(samples), self.size):
            if atom in self.gates:
                left, right = (reduce(xor, map(samples.__getitem__, side), 0) for side in self.gates[atom])
                samples.append(left & right)
            else:
                samples.append(self._random.getrandbits(_SAMPLES))
        return reduce(xor, map(samples.__getitem__, function), 0)

    def likely_value(self, function: Bool) -> Bool | None:
        """Name the only constant that the function can be, if there is one."""
        return {0: FALSE, _ALL_SAMPLES: TRUE}.get(self.sample(function))


def _standard_basis(f: Bool, g: Bool) -> tuple[Bool, Bool]:
    """Of f, g and f ^ g, just one lacks the newest atom, and just one other lacks the newest atom of that one."""
    members = (f, g, f ^ g)
    low = min(members, key=max)
    pivot = max(low)
    return low, next(member for member in members if pivot not in member)
