"""The numbers that a path sum comes to, once the input is one basis state."""

import cmath
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from qtc.base.tolerances import EPSILON
from qtc.typing.boolean.functions import FALSE, TRUE, Basis, Bool, constant, parity
from qtc.typing.pathsum.identities import Identities
from qtc.typing.pathsum.reduction import reduce_paths
from qtc.typing.pathsum.sums import PathSum

_ROUNDING = 4 * EPSILON  # of one operation on complex numbers
_WIDEST = 6  # independent qubits in superposition, of a vector that is written out
_WIDEST_RATIO = 600  # of two scales; the square of a larger number might not fit a double
_DEEPEST = 200  # cases within cases


class TooTangled(Exception):
    """The sum does not fall apart into cases, or doubles cannot tell what it comes to."""


@dataclass(frozen=True)
class Scaled:
    """The number (value ± error) √2^scale. A double alone would overflow on the sum over a thousand variables."""

    value: complex
    scale: int = 0
    error: float = 0.0

    def __mul__(self, other: "Scaled") -> "Scaled":
        value = self.value * other.value
        error = self.error * (abs(other.value) + other.error) + other.error * abs(self.value) + _ROUNDING * abs(value)
        _, exponent = math.frexp(abs(value) + error)
        return Scaled(value * 2.0**-exponent, self.scale + other.scale + 2 * exponent, error * 2.0**-exponent)

    def __add__(self, other: "Scaled") -> "Scaled":
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        scale = max(self.scale, other.scale)
        a, b = self.at(scale), other.at(scale)
        return Scaled(a.value + b.value, scale, a.error + b.error + _ROUNDING * (abs(a.value) + abs(b.value)))

    @property
    def is_zero(self) -> bool:
        return not self.value and not self.error

    def over(self, divisor: "Scaled") -> tuple[complex, float]:
        """Give a quotient of about 1 or less, and its error. Raises TooTangled if the divisor could be zero."""
        if abs(divisor.value) <= 2 * divisor.error:
            raise TooTangled
        dividend = self.at(divisor.scale)
        quotient = dividend.value / divisor.value
        return quotient, 2 * (dividend.error + abs(quotient) * divisor.error) / abs(divisor.value)

    def at(self, scale: int) -> "Scaled":
        """Write the same number with another scale."""
        if self.is_zero:
            return Scaled(0, scale)
        if self.scale - scale > _WIDEST_RATIO:
            raise TooTangled
        factor = math.pow(2, (self.scale - scale) / 2)
        return Scaled(self.value * factor, scale, self.error * factor)


class _Importer:
    """Copies functions into another sum, which gets a new variable for each path variable of theirs."""

    def __init__(self, target: PathSum, variables: Iterable[int], value: Callable[[int], Bool]) -> None:
        self._target = target
        self._images = {variable: target.new_variable() for variable in sorted(variables, reverse=True)}
        self._value = value

    def function(self, function: Bool) -> Bool:
        self._target.logic.meter.spend(4 + len(function))
        return parity(self._images[atom] if atom < 0 else self._value(atom) for atom in function)

    def multiply(self, source: PathSum, sign: int = 1) -> list[Bool]:
        """Multiply each path by one of the source, or with the sign -1 by its conjugate. Give the source's wires."""
        target = self._target
        target.scale += source.scale
        target.add(TRUE, sign * source.phase.offset)
        for term, angle in source.phase.terms.items():
            target.add(self.function(term), sign * angle)
        target.zeros += filter(None, map(self.function, source.zeros))
        return list(map(self.function, source.wires))


def _constant(atom: int) -> Bool:
    assert atom == 0, "a sum on one input has no other atom"
    return TRUE


def _empty_like(paths: PathSum) -> PathSum:
    return PathSum(paths.logic, [], paths.phase.modulus)


class Amplitudes:
    """Its methods raise TooTangled."""

    def __init__(self, identities: Identities) -> None:
        self._identities = identities

    def on_input(self, paths: PathSum, ones: Collection[int]) -> PathSum:
        """Give the sum in which just these variables of the logic are 1."""
        functions = [*paths.wires, *paths.phase.terms, *paths.zeros]
        atoms = sorted({atom for function in functions for atom in function if atom >= 0})
        bits = paths.logic.simulate([frozenset((atom,)) for atom in atoms], ones.__contains__)
        values = dict(zip(atoms, map(constant, bits), strict=True))
        result = _empty_like(paths)
        result.rearrange(_Importer(result, paths.terms_of, values.__getitem__).multiply(paths))
        reduce_paths(result, self._identities)
        return result

    def part(self, vector: PathSum, wires: Sequence[int], bits: Sequence[int]) -> PathSum:
        """Keep the paths on which these wires end with these bits, and then clear those wires."""
        result = vector.copy()
        for wire, bit in zip(wires, bits, strict=True):
            result.require_zero(result.wires[wire] ^ constant(bit))
            result.set_wire(wire, FALSE)
        reduce_paths(result, self._identities)
        return result

    def entries(self, vector: PathSum) -> dict[int, Scaled] | None:
        """List the amplitudes by basis state, whose bit w is wire w; None if they may be too many."""
        spread = Basis()
        open_wires = [wire for wire, function in enumerate(vector.wires) if spread.add(_mirrored(function))]
        if len(open_wires) > _WIDEST:
            return None
        found = {}
        for bits in product([FALSE, TRUE], repeat=len(open_wires)):
            chosen = vector.copy()
            vector.logic.meter.spend(len(vector.wires) + len(vector.phase.terms))
            for wire, bit in zip(open_wires, bits, strict=True):
                chosen.require_zero(chosen.wires[wire] ^ bit)
            state = sum(1 << wire for wire, function in enumerate(chosen.wires) if function)
            found[state] = self._total(chosen, 0)
        return {state: amplitude for state, amplitude in found.items() if not amplitude.is_zero}

    def overlap(self, left: PathSum, right: PathSum) -> Scaled:
        """Give ⟨left|right⟩."""
        both = _empty_like(left)
        bras = _Importer(both, left.terms_of, _constant).multiply(left, -1)
        kets = _Importer(both, right.terms_of, _constant).multiply(right)
        both.rearrange([bra ^ ket for bra, ket in zip(bras, kets, strict=True)])
        for wire in range(len(both.wires)):
            both.require_zero(both.wires[wire])
        return self._total(both, 0)

    def _total(self, paths: PathSum, depth: int) -> Scaled:
        """Add up a sum whose wires are constant, and use it up. Variables that share no term are summed apart."""
        if depth > _DEEPEST:
            raise TooTangled
        if not paths.zeros:
            reduce_paths(paths, self._identities)
        if paths.zeros:
            return Scaled(0)
        total = Scaled(cmath.rect(1, math.tau * (paths.phase.offset / paths.phase.modulus)), paths.scale, _ROUNDING)
        for group in _groups(paths):
            busiest = max(group, key=lambda variable: (len(paths.terms_of[variable]), variable))
            if0, if1 = (self._total(_case(paths, group, busiest, value), depth + 1) for value in (FALSE, TRUE))
            total *= if0 + if1
        return total


def _mirrored(function: Bool) -> Bool:
    """Number the path variables upward, as `Basis` needs."""
    return frozenset(-atom for atom in function)


def _groups(paths: PathSum) -> list[set[int]]:
    groups = []
    left = set(paths.terms_of)
    while left:
        pending = [left.pop()]
        group = set(pending)
        while pending:
            for term in paths.terms_of[pending.pop()]:
                pending += term - group
                group |= term
        left -= group
        groups.append(group)
    return groups


def _case(paths: PathSum, group: set[int], variable: int, value: Bool) -> PathSum:
    """Make the sum over one group of variables alone, with one of them fixed."""
    result = _empty_like(paths)
    importer = _Importer(result, group, _constant)
    for term in set().union(*(paths.terms_of[member] for member in group)):
        result.add(importer.function(term), paths.phase.terms[term])
    result.require_zero(importer.function(frozenset((variable,))) ^ value)
    return result
