"""Whether Boolean functions, and weighted sums of them, are zero: by multiplying out, and failing that by SAT."""

import heapq
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import combinations
from operator import and_

from qtc.base import pauli
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic
from qtc.typing.boolean.sat import Model, Undecided, solve
from qtc.typing.boolean.trials import TABLE_VARIABLES, trials
from qtc.typing.pathsum.digits import Weighted
from qtc.typing.pathsum.planes import Planes

Monomial = frozenset[int]  # a product of atoms

_MONOMIALS = 20_000  # that one Boolean function may go through
_PHASE_MONOMIALS = 1_000_000
_TABLE_STEPS = 6_000_000  # on the meter
_STEPS_AN_ATOM = 3  # for one table
_PHASE_TRIALS = 32
_FAILURES = 8  # After so many functions have grown too large, the others are not of the kind that multiplies out.


def satisfy(logic: Logic, facts: list[Bool]) -> Model | None:
    """This is `solve`, but it tries every assignment of up to some twenty variables. Raises Undecided.

    That suits modular products, on which a SAT solver learns little.
    """
    cone = logic.cone(facts)
    support = [atom for atom in cone if atom not in logic.gates]
    inner, outer = support[:TABLE_VARIABLES], support[TABLE_VARIABLES:]
    if not outer or (_STEPS_AN_ATOM * len(cone)) << len(outer) > _TABLE_STEPS:
        return solve(logic, facts)
    columns, full = trials(inner)
    for number in range(1 << len(outer)):
        logic.meter.spend(_STEPS_AN_ATOM * len(cone))
        table = columns | dict.fromkeys(outer, 0) | {outer[position]: full for position in pauli.bits(number)}
        if hits := reduce(and_, logic.simulate(facts, table.__getitem__, full)):
            return frozenset(atom for atom in support if table[atom] >> pauli.lowest(hits) & 1)
    return None


class _TooLarge(Exception):
    """A polynomial has gone through more monomials than it was allowed."""


class _Polynomial:
    """A polynomial in atoms, with coefficients modulo a number. Its monomials are filed under their newest atom."""

    def __init__(self, modulus: int, allowance: int) -> None:
        self.modulus = modulus
        self.left = allowance
        self._by_newest: dict[int, dict[Monomial, int]] = {}
        self._newest: list[int] = []  # a heap of the negated keys

    def times(self, function: Bool, monomial: Monomial, coefficient: int) -> Iterator[tuple[Monomial, int]]:
        """Multiply out. As a number, an XOR of atoms is the sum of (-2)^(k-1) times each product of k of them."""
        if 0 in function:
            yield monomial, coefficient
            function, coefficient = function - TRUE, -coefficient
        for size in range(1, len(function) + 1):
            if coefficient % self.modulus == 0:
                return
            for atoms in combinations(function, size):
                yield monomial.union(atoms), coefficient
            coefficient *= -2

    def add(self, terms: Iterable[tuple[Monomial, int]]) -> None:
        for monomial, coefficient in terms:
            self.left -= 1
            if self.left < 0:
                raise _TooLarge
            newest = max(monomial, default=0)
            if newest not in self._by_newest:
                self._by_newest[newest] = {}
                heapq.heappush(self._newest, -newest)
            filed = self._by_newest[newest]
            if total := (filed.get(monomial, 0) + coefficient) % self.modulus:
                filed[monomial] = total
            else:
                filed.pop(monomial, None)

    def take_newest(self) -> Iterator[tuple[int, dict[Monomial, int]]]:
        """Hand over the monomials of each atom in turn, the newest first. Older ones may be added meanwhile."""
        while self._newest:
            atom = -heapq.heappop(self._newest)
            if filed := self._by_newest.pop(atom):
                yield atom, filed


class Identities:
    """It remembers each identity that it has proved, so that the next bit of an adder costs no more than the last."""

    def __init__(self, logic: Planes) -> None:
        self.logic = logic
        self._equal: dict[int, Bool] = {}  # an atom, and a function of older ones that it always equals
        self._answers: dict[Bool, Bool | None] = {FALSE: FALSE, TRUE: TRUE}
        self._failures = 0

    def constant_value(self, function: Bool) -> Bool | None:
        """Tell which constant the function is; None if it is not one, or if that is too hard to show."""
        if function not in self._answers:
            value = self.logic.likely_value(function)
            is_constant = value is not None and (self.cancels(function ^ value) or self._is_never(function ^ value))
            self._answers[function] = value if is_constant else None
        return self._answers[function]

    def cancels(self, function: Bool) -> bool:
        """Whether multiplying out shows that the function is zero. A no says nothing."""
        if not function:
            return True
        if self.logic.sample(function) or self._failures >= _FAILURES:
            return False
        total = Weighted(2)
        total.add(function, 1)
        try:
            is_zero = self._multiplies_out(total, _MONOMIALS)
        except _TooLarge:
            self._failures += 1
            return False
        if is_zero:
            self._learn(function)
        return is_zero

    def sum_cancels(self, total: Weighted) -> bool:
        """Whether multiplying out shows that the sum is zero. A no says nothing."""
        samples = [(self.logic.sample(function), weight) for function, weight in total.terms.items()]
        for trial in range(_PHASE_TRIALS):
            if (total.offset + sum(weight for sample, weight in samples if sample >> trial & 1)) % total.modulus:
                return False
        try:
            return self._multiplies_out(total, _PHASE_MONOMIALS)
        except _TooLarge:
            return False

    def _is_never(self, function: Bool) -> bool:
        try:
            is_zero = satisfy(self.logic, [function]) is None
        except Undecided:
            return False
        if is_zero:
            self._learn(function)
        return is_zero

    def _learn(self, zero: Bool) -> None:
        while zero and (newest := max(zero)) in self._equal:
            zero ^= self._equal[newest] ^ {newest}
        if zero:
            self._equal[newest] = zero - {newest}

    def _multiplies_out(self, total: Weighted, allowance: int) -> bool:
        """Replace atoms by what they stand for, the newest first, so that most of them cancel before their turn."""
        polynomial = _Polynomial(total.modulus, allowance)
        try:
            polynomial.add([(frozenset(), total.offset)])
            for function, weight in total.terms.items():
                polynomial.add(polynomial.times(function, frozenset(), weight))
            for atom, filed in polynomial.take_newest():
                if atom in self._equal:
                    left, right = self._equal[atom], TRUE
                elif atom in self.logic.gates:
                    left, right = self.logic.gates[atom]
                else:
                    return False
                for monomial, coefficient in filed.items():
                    for part in polynomial.times(left, monomial - {atom}, coefficient):
                        polynomial.add(polynomial.times(right, *part))
            return True
        finally:
            self.logic.meter.spend(2 * (allowance - polynomial.left))
