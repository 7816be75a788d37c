"""The algebra of terms: real combinations of Pauli strings, with signs that may be symbolic."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import combinations

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.pauli import Pauli
from qtc.base.source import Span
from qtc.base.tolerances import NOISE
from qtc.ir import reals
from qtc.ir.gates import Phase
from qtc.typing.boolean.functions import FALSE, TRUE, Bool

# Σ coefficient × (-1)^sign × the letters (x, z). No sign holds the constant 1.
Sum = dict[tuple[int, int, Bool], complex]

_SQUARED_UP_TO = 200  # summands; a longer sum is squared on a vector, if it has few enough qubits
_VECTOR_QUBITS = 16  # that is, at most this many
_LONGEST_SQUARE = 1 << 16  # summands
_PAIRED_UP_TO = 8  # summands, of which every pair is tested for anticommuting
_CANCELLING = 16  # A product may have this many times more summands before they cancel than it may have after.


class TooLong(Exception):
    """A sum has more summands than are allowed."""


class Flaw(Enum):
    """Why a sum is not Hermitian and unitary."""

    ZERO = auto()
    NOT_HERMITIAN = auto()
    WRONG_SQUARE = auto()  # no multiple of it squares to I
    WRONG_LENGTH = auto()


class NotATerm(Exception):
    """The message gives the reason in words."""

    def __init__(self, flaw: Flaw, message: str) -> None:
        super().__init__(message)
        self.flaw = flaw


def summand(p: Pauli, sign: Bool = FALSE, coefficient: complex = 1) -> Sum:
    """Make the sum whose one summand is coefficient × (-1)^sign × p."""
    x, z, quarter_turns = p
    quarter_turns -= (x & z).bit_count()  # Each Y takes one factor i.
    if sign >= TRUE:
        # The constant 1 moves from the sign to the coefficient.
        quarter_turns += 2
    return {(x, z, sign - TRUE): coefficient * pauli.POWERS_OF_I[quarter_turns & 3]}


def support(terms: Sum) -> int:
    mask = 0
    for x, z, _ in terms:
        mask |= x | z
    return mask


def added(parts: Iterable[Sum]) -> Sum:
    total: Sum = {}
    for part in parts:
        for key, value in part.items():
            before = total.pop(key, 0)
            if abs(before + value) > NOISE * abs(value):
                total[key] = before + value
    return total


def multiplied(a: Sum, b: Sum, most: int) -> Sum:
    if len(a) * len(b) > _CANCELLING * most:
        raise TooLong
    product = added(
        summand(
            pauli.product(pauli.hermitian(x, z), pauli.hermitian(other_x, other_z)), sign ^ other_sign, value * other
        )
        for (x, z, sign), value in a.items()
        for (other_x, other_z, other_sign), other in b.items()
    )
    if len(product) > most:
        raise TooLong
    return product


def applied(terms: Iterable[tuple[Pauli, complex | list[complex]]], rows: Matrix) -> Matrix:
    """Apply Σ coefficient × Pauli to each row; a coefficient may differ from row to row."""
    total = np.zeros_like(rows)
    for axis, coefficient in terms:
        part = rows.copy()
        _native.combine(part, axis, 0, coefficient, 0)
        total += part
    return total


@dataclass(frozen=True)
class Term:
    """`head`, one summand, times `factors`, which are longer sums. No two of them share a qubit."""

    head: Sum
    factors: tuple[Sum, ...] = ()

    @staticmethod
    def of(terms: Sum) -> Term:
        return Term(terms) if len(terms) == 1 else Term(summand(pauli.IDENTITY), (terms,))

    @property
    def support(self) -> int:
        return sum(map(support, (self.head, *self.factors)))

    @property
    def length(self) -> int:
        return math.prod(map(len, self.factors))

    def signed_pauli(self) -> tuple[Pauli, Bool]:
        """Give the letters of the head of a normalised term, and the condition under which it is minus those."""
        (((x, z, sign), value),) = self.head.items()
        return pauli.hermitian(x, z), sign ^ TRUE if value.real < 0 else sign

    def expanded(self, most: int) -> Sum:
        total = self.head
        for factor in self.factors:
            total = multiplied(total, factor, most)
        return total

    def times(self, other: Term, most: int) -> Term:
        if not self.factors and not other.factors:
            return Term(multiplied(self.head, other.head, most))
        shared = self.support & other.support
        if shared:
            return Term.of(multiplied(self.expanded(most), other.expanded(most), most))
        return Term(multiplied(self.head, other.head, most), self.factors + other.factors)

    def negated(self, when: Bool = TRUE) -> Term:
        return replace(self, head=multiplied(self.head, summand(pauli.IDENTITY, when), 1))

    def substituted(self, image: Callable[[Pauli], Sum], most: int) -> Term:
        """Replace each Pauli string by its image, under a map that keeps products."""
        result = Term(summand(pauli.IDENTITY))
        for part in (self.head, *self.factors):
            images = (multiplied(image(pauli.hermitian(x, z)), {(0, 0, s): c}, most) for (x, z, s), c in part.items())
            result = result.times(Term.of(added(images)), most)
        return result

    def normalised(self, tolerance: float) -> Term:
        """Rescale the parts so that each is Hermitian and unitary by itself. Raises NotATerm."""
        if not self.head or not all(self.factors):
            raise NotATerm(Flaw.ZERO, "it is zero")
        ((key, scale),) = self.head.items()
        if not self.factors and scale in (1, -1):
            return Term({key: float(scale.real)})
        factors = []
        for factor in self.factors:
            # Its length and the phase of its largest coefficient move to the head.
            largest = max(factor.values(), key=abs)
            size = math.hypot(*map(abs, factor.values())) * largest / abs(largest)
            factors.append({key: value / size for key, value in factor.items()})
            scale *= size
        phase = scale / abs(scale) if scale else 0
        coefficients = [phase, *(value for factor in factors for value in factor.values())]
        if any(abs(value.imag) > tolerance for value in coefficients):
            raise NotATerm(Flaw.NOT_HERMITIAN, "it is not Hermitian: a coefficient is not real")
        if not all(_squares_to_one(factor, tolerance) for factor in factors):
            raise NotATerm(Flaw.WRONG_SQUARE, "it is not unitary: its square is not I")
        if not cmath.isclose(abs(scale), 1, abs_tol=tolerance * max(1, len(factors))):
            reason = f"the squares of its coefficients sum to {abs(scale) * abs(scale):.9g}, not 1"
            raise NotATerm(Flaw.WRONG_LENGTH, f"it is not unitary: {reason}")
        real = tuple({key: complex(value.real) for key, value in factor.items()} for factor in factors)
        return Term({key: math.copysign(1, scale.real)}, real)

    def straightened(self) -> tuple[Term, list[Phase]]:
        """Write it as U B U†, where B has Z in place of each factor on one qubit; gives B and the phases of U."""
        result, phases = Term(self.head), []
        for factor in self.factors:
            qubit = support(factor)
            if qubit.bit_count() == 1 and all((x or z) and not sign for x, z, sign in factor):
                x, y, z = (factor.get((*key, FALSE), 0).real for key in ((qubit, 0), (qubit, qubit), (0, qubit)))
                phases.append(Phase(reals.half_turns(math.atan2(math.hypot(x, y), z))[0], ((qubit, qubit, 1),)))
                phases.append(Phase(reals.half_turns(math.atan2(y, x))[0], ((0, qubit, 0),)))
                factor = summand((0, qubit, 0))
            result = result.times(Term.of(factor), 1)
        return result, phases


def _squares_to_one(terms: Sum, tolerance: float) -> bool:
    """Whether a real sum of length 1 is unitary."""
    # The cross terms of strings that anticommute cancel, which leaves the squares of the coefficients.
    if len(terms) <= _PAIRED_UP_TO:
        strings = [(x, z, 0) for x, z, _ in terms]
        if all(pauli.anticommute(a, b) for a, b in combinations(strings, 2)):
            return True
    qubits = list(pauli.bits(support(terms)))
    if len(terms) > _SQUARED_UP_TO and len(qubits) <= _VECTOR_QUBITS and not any(sign for _, _, sign in terms):
        # Only by a coincidence does any operator but I fix a vector of random phases.
        local = [(pauli.gathered(pauli.hermitian(x, z), qubits), value) for (x, z, _), value in terms.items()]
        vector = np.exp(2j * np.pi * np.random.default_rng(0).random((1, 1 << len(qubits))))
        return bool(np.abs(applied(local, applied(local, vector)) - vector).max() <= 8 * tolerance)
    square = multiplied(terms, terms, _LONGEST_SQUARE)
    identity = summand(pauli.IDENTITY)
    return sum(abs(value - identity.get(key, 0)) for key, value in square.items()) <= 4 * tolerance


@dataclass(frozen=True)
class Atom:
    """A term as a type: its +1 eigenspace or, if `either_sign`, the union of both eigenspaces."""

    term: Term
    span: Span
    either_sign: bool = False


@dataclass(frozen=True)
class Both:
    """An intersection of types."""

    members: tuple[Type, ...]
    span: Span
    each_of: tuple[int, ...] | None = None  # the qubits, if it is one type on each of them


@dataclass(frozen=True)
class Either:
    """A union of types."""

    members: tuple[Type, ...]
    span: Span


Type = Atom | Both | Either


def conjuncts(type_: Type) -> Iterator[Atom | Either]:
    if isinstance(type_, Both):
        for member in type_.members:
            yield from conjuncts(member)
    else:
        yield type_


def atoms(type_: Type) -> Iterator[Atom]:
    if isinstance(type_, Atom):
        yield type_
    else:
        for member in type_.members:
            yield from atoms(member)


def qubits_of(type_: Type) -> int:
    mask = 0
    for atom in atoms(type_):
        mask |= atom.term.support
    return mask


def mapped(type_: Type, change: Callable[[Atom], Type]) -> Type:
    if isinstance(type_, Atom):
        return change(type_)
    return replace(type_, members=tuple(mapped(member, change) for member in type_.members))
