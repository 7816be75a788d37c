"""Exact coefficients for angles finer than π/4, to tell whether a gate made of them is Clifford+T after all."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from qtc.base.tolerances import SAME_ANGLE
from qtc.ir.gates import Phases
from qtc.typing.algebra import heisenberg, notation
from qtc.typing.algebra.terms import TooLong

# With ζ = e^(iπ/3h), the least polynomial of ζ is ζ^2h - ζ^h + 1, so its first 2h powers are a basis.
_H = 1 << 10
_HALF_TURN = 3 * _H
_MOST_POWERS = 64  # in one coefficient
_MOST_SUMMANDS = 256
_MOST_WORK = 10_000  # summands times phases


@dataclass(frozen=True, slots=True)
class Cyclotomic:
    """Σ weight × ζ^power / 2^halvings, with no weight of zero."""

    weights: dict[int, int]
    halvings: int = 0

    @staticmethod
    def _reduced(terms: list[tuple[int, int]], halvings: int) -> Cyclotomic:
        total = Counter[int]()
        for power, weight in terms:
            half_turns, rest = divmod(power, _HALF_TURN)
            signed = -weight if half_turns % 2 else weight
            if rest < 2 * _H:
                total[rest] += signed
            else:
                total[rest - _H] += signed
                total[rest - 2 * _H] -= signed
        weights = {power: weight for power, weight in total.items() if weight}
        if len(weights) > _MOST_POWERS:
            raise TooLong
        while halvings and not any(weight & 1 for weight in weights.values()):
            weights = {power: weight >> 1 for power, weight in weights.items()}
            halvings -= 1
        return Cyclotomic(weights, halvings)

    @classmethod
    def turn(cls, turns: heisenberg.Turns) -> Cyclotomic:
        if not isinstance(turns, int | float) or abs(round(turns * _HALF_TURN) / _HALF_TURN - turns) > SAME_ANGLE:
            raise heisenberg.Irregular
        return cls._reduced([(round(turns * _HALF_TURN), 1)], 0)

    def __add__(self, other: Cyclotomic) -> Cyclotomic:
        halvings = max(self.halvings, other.halvings)
        terms = [(p, w << (halvings - side.halvings)) for side in (self, other) for p, w in side.weights.items()]
        return self._reduced(terms, halvings)

    def __mul__(self, other: Cyclotomic) -> Cyclotomic:
        terms = [(p + q, v * w) for p, v in self.weights.items() for q, w in other.weights.items()]
        return self._reduced(terms, self.halvings + other.halvings)

    def halved(self, times: int) -> Cyclotomic:
        return Cyclotomic(self.weights, self.halvings + times)

    def __bool__(self) -> bool:
        return bool(self.weights)

    def as_root_two(self) -> notation.Root2 | None:
        """Write it as a + b√2, if it is exactly that."""
        a, b = self.weights.get(0, 0), self.weights.get(_HALF_TURN // 4, 0)
        candidate = self._reduced([(0, a), (_HALF_TURN // 4, b), (-_HALF_TURN // 4, b)], 0)
        if candidate.weights != self.weights:
            return None
        return Fraction(a, 1 << self.halvings), Fraction(b, 1 << self.halvings)


def root_two_coefficients(phases: Phases, size: int) -> list[notation.Root2 | None]:
    """List the coefficients of the image of each X and Z, until one is None: Clifford+T cannot give it.

    Raises Irregular if an angle is no multiple of π/3072, or TooLong.
    """
    found: list[notation.Root2 | None] = []
    work = 0
    for key in (key for qubit in range(size) for key in ((1 << qubit, 0), (0, 1 << qubit))):
        image = {key: Cyclotomic.turn(0)}
        for step in phases:
            image = heisenberg.conjugated(image, [step], _MOST_SUMMANDS)
            work += len(image)
            if work > _MOST_WORK:
                raise TooLong
        found += [value.as_root_two() for value in image.values()]
        if None in found:
            break
    return found
