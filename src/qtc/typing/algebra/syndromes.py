"""The syndromes of light Pauli errors. Bit i of a syndrome says whether the error anticommutes with the i-th check."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from qtc.base import gf2, pauli
from qtc.base.pauli import Pauli
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic
from qtc.typing.effort import Meter

Error = tuple[int, int]  # the masks of its X part and of its Z part

_MOST_TRIED = 1_000_000  # errors, for one more layer of a ball
_PARTS = {"X": (1, 0), "Y": (1, 1), "Z": (0, 1)}


class BallTooLarge(Exception):
    """There are too many light errors to list."""


class Single(NamedTuple):
    """An error on one qubit."""

    x: int
    z: int
    syndrome: int


class Syndromes:
    """Some checks, and the errors that are made of one letter on some qubits, or of any letters if it is empty."""

    def __init__(self, checks: Sequence[Pauli], qubits: Iterable[int], letter: str, meter: Meter) -> None:
        self.checks = checks
        self.meter = meter
        seeing_x: dict[int, int] = defaultdict(int)
        seeing_z: dict[int, int] = defaultdict(int)
        for position, (x, z, _) in enumerate(checks):
            for qubit in pauli.bits(z):
                seeing_x[qubit] |= 1 << position
            for qubit in pauli.bits(x):
                seeing_z[qubit] |= 1 << position
        self.singles = [
            Single(x << qubit, z << qubit, (x * seeing_x[qubit]) ^ (z * seeing_z[qubit]))
            for qubit in qubits
            for x, z in map(_PARTS.__getitem__, letter or "XZY")
        ]

    @cached_property
    def relations(self) -> list[int]:
        """A basis of the sets of checks whose product no error flips, as masks.

        Some error has a syndrome just if that has an even overlap with each of them.
        """
        return gf2.kernel([single.syndrome for single in self.singles], len(self.checks))

    def is_attainable(self, syndrome: int) -> bool:
        return not any((syndrome & relation).bit_count() % 2 for relation in self.relations)

    def balls(self, start: dict[int, Error] | None = None) -> Iterator[dict[int, Error]]:
        """Yield the syndromes of the errors on at most 0, 1, 2, ... qubits, each with a lightest error.

        It ends when no more come. The errors are multiplied by those of `start`. Raises BallTooLarge.
        """
        ball = dict(start or {0: (0, 0)})
        newest = dict(ball)
        distinct = {single.syndrome: single for single in reversed(self.singles)}.values()
        while newest:
            yield ball
            if len(newest) * len(distinct) > _MOST_TRIED:
                raise BallTooLarge
            self.meter.spend(len(newest) * len(distinct) // 4)
            newest = {
                syndrome ^ single.syndrome: (x ^ single.x, z ^ single.z)
                for syndrome, (x, z) in newest.items()
                for single in distinct
                if syndrome ^ single.syndrome not in ball
            }
            ball = ball | newest

    @cached_property
    def _flipping(self) -> dict[int, list[Single]]:
        found: dict[int, list[Single]] = defaultdict(list)
        for single in self.singles:
            for check in pauli.bits(single.syndrome):
                found[check].append(single)
        return found

    @cached_property
    def _most_flipped(self) -> int:
        return max((single.syndrome.bit_count() for single in self.singles), default=0)

    def lightest(self, syndrome: int, most: int) -> list[Error]:
        """List all the lightest errors that have this syndrome; none if each is on more than `most` qubits."""
        if self.is_attainable(syndrome):
            for weight in range(most + 1):
                if found := set(self._completions(syndrome, 0, 0, weight)):
                    return sorted(found)
        return []

    def _completions(self, syndrome: int, x: int, z: int, left: int) -> Iterator[Error]:
        """Some letter of the error must flip the first check that is still lit, so only those are tried."""
        if not syndrome:
            yield x, z
            return
        self.meter.spend(4)
        for single in self._flipping[pauli.lowest(syndrome)]:
            rest = syndrome ^ single.syndrome
            if rest.bit_count() <= (left - 1) * self._most_flipped and not (single.x | single.z) & (x | z):
                yield from self._completions(rest, x | single.x, z | single.z, left - 1)


def blind_products(checks: Sequence[Pauli], qubits: Iterable[int], letter: str, meter: Meter) -> list[int]:
    """Give the masks of the products of checks that `within n letter` counts: those blind to the other letter."""
    if not letter:
        return [1 << position for position in range(len(checks))]
    return Syndromes(checks, qubits, "Z" if letter == "X" else "X", meter).relations


def product_of(checks: Sequence[Pauli], mask: int) -> Pauli:
    product = pauli.IDENTITY
    for position in pauli.bits(mask):
        product = pauli.product(product, checks[position])
    return product


def is_among(logic: Logic, bits: Sequence[Bool], syndromes: Iterable[int]) -> Bool:
    """Give the condition under which the bits spell one of the syndromes. It is built as a decision diagram."""
    layer = dict.fromkeys(syndromes, TRUE)  # By the bits that are still to be read, what those above them must be.
    for position in reversed(range(len(bits))):
        bit, weight = bits[position], 1 << position
        logic.meter.spend(len(layer))
        below = {}
        for prefix in {syndrome & ~weight for syndrome in layer}:
            then, otherwise = layer.get(prefix | weight, FALSE), layer.get(prefix, FALSE)
            if then != otherwise:
                then = logic.either(logic.both(bit, then), logic.both(bit ^ TRUE, otherwise))
            if then:
                below[prefix] = then
        layer = below
    return layer.get(0, FALSE)
