"""Counts by rank what is linear in fair coins, so that diagrams are left with only the rest.

Fair coins are independent of each other and of everything that is chosen. So a fact that can be solved for one of them
holds half the time, whatever the other variables are. And any independent sums of them are fair coins again.
"""

from collections.abc import Iterable, Iterator, Set
from functools import reduce
from operator import xor

from qtc.base import gf2, pauli
from qtc.typing.boolean.functions import TRUE, Bool, Logic
from qtc.typing.boolean.trials import trials

_FACTORED_VARIABLES = 4  # `Logic` multiplies out an AND of up to this many.


def _factors(logic: Logic, fact: Bool) -> list[Bool] | None:
    """Give parities that are all true just where a small polynomial is, or None if it is no such product."""
    monomials = [logic.monomial(atom) for atom in fact if atom]
    support = sorted({variable for monomial in monomials for variable in monomial})
    if not all(monomials) or len(support) > _FACTORED_VARIABLES:
        return None
    columns, full = trials(support)
    (table,) = logic.simulate([fact], columns.__getitem__, full)
    found, allowed = [], full
    for subset in range(1, 1 << len(support)):
        chosen = frozenset(support[position] for position in pauli.bits(subset))
        odd = reduce(xor, (columns[variable] for variable in chosen))
        for factor, column in ((chosen, odd), (chosen | TRUE, full ^ odd)):
            if not table & ~column and allowed & ~column:
                found.append(factor)
                allowed &= column
    return found if allowed == table else None


def conjuncts(logic: Logic, facts: Iterable[Bool]) -> Iterator[Bool]:
    """Split the facts into as many as can be, which all hold just where they do."""
    stack, seen = list(facts), {TRUE}
    while stack:
        fact = stack.pop()
        if fact in seen:
            continue
        seen.add(fact)
        logic.meter.spend(2)
        if logic.is_linear(fact):
            yield fact
        elif len(fact) == 1:
            stack += logic.gates[min(fact)]
        elif (factors := _factors(logic, fact)) is not None:
            stack += factors
        else:
            yield fact


class Coins:
    """A change of variables among the fair coins, under the linear facts that it has been told."""

    def __init__(self, logic: Logic, coins: Set[int], biased: Set[int]) -> None:
        self._logic = logic
        self._coins = frozenset(coins)
        self._biased = frozenset(biased)
        self._positions = {coin: position for position, coin in enumerate(sorted(coins))}
        # Each row is a sum of coins, as a mask, and the function that this sum equals. The function is one of the new
        # coins and of the variables that are no coins.
        self._rows: gf2.Echelon[int, Bool] = gf2.Echelon(gf2.highest)
        self._by_position = sorted(coins)
        self.solved = 0  # how many facts have each fixed a coin

    def _reduced(self, function: Bool) -> tuple[int, Bool]:
        """Split a function into the coins that no row accounts for yet, and the rest."""
        own = function & self._coins
        self._logic.meter.spend(2 + len(function) // 4)
        return self._rows.reduce(pauli.mask_of([self._positions[coin] for coin in own]), function - own)

    def solve(self, fact: Bool) -> Bool:
        """Take a linear fact as given, if it can be solved for a coin. Return what is still to be demanded.

        A coin is never written in terms of a later outcome, whose odds might depend on that coin.
        """
        mask, rest = self._reduced(fact)
        if not mask:
            return rest
        if max(rest & self._biased, default=0) > self._by_position[gf2.highest(mask)]:
            return fact
        self._rows.add(mask, rest ^ TRUE)
        self.solved += 1
        return TRUE

    def renamed(self, function: Bool) -> Bool:
        """Write a function in the new coins. Each of those takes the number of the newest coin in its sum.

        ANDs are left as they are. No fact may be solved after this.
        """
        mask, rest = self._reduced(function)
        if not mask:
            return rest
        coin = frozenset([self._by_position[gf2.highest(mask)]])
        self._rows.add(mask, coin)
        return coin ^ rest
