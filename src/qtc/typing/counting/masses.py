"""Sums the probabilities of the runs on which some facts hold."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from functools import reduce

from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, Odds
from qtc.typing.counting.diagrams import NUMBERS, ONE, ZERO, Diagrams, Node
from qtc.typing.counting.network import Network
from qtc.typing.counting.parities import Coins, conjuncts
from qtc.typing.effort import Meter

_HALF = Decimal("0.5")
# Odds that differ only in the last places of a double should share a leaf. `Network.noise` covers the difference.
_ROUNDED = Context(prec=15)


class Masses:
    """Gives probabilities as diagrams over the `chosen` variables. All the others of the network are summed over.

    The chosen variables have the lowest levels, in the order given. Above them stand the outcomes. An outcome with odds
    must stand above all that those depend on, so unless all are fair coins, the newest is on top.
    """

    def __init__(self, network: Network, chosen: Sequence[int], meter: Meter) -> None:
        self.logic = network.logic
        self.diagrams = Diagrams(meter)
        self.chosen = chosen
        summed = set(network.variables).difference(chosen)
        self.odds = {variable: network.odds[variable] for variable in summed if variable in network.odds}
        self.variables = [*chosen, *(sorted(summed) if self.odds else network.by_first_use(summed))]  # by level
        self.level_of = {variable: level for level, variable in enumerate(self.variables)}
        self._coins = summed - self.odds.keys()

    def of(self, facts: Iterable[Bool]) -> Node:
        """Give the probability that all the facts hold. Raises TooLarge."""
        logic, coins = self.logic, Coins(self.logic, self._coins, self.odds.keys())
        parts = sorted(conjuncts(logic, facts), key=lambda fact: max(fact, default=0))
        demands = [coins.solve(fact) for fact in parts if logic.is_linear(fact)]
        if FALSE in demands:
            return ZERO
        demands += [fact for fact in parts if not logic.is_linear(fact)]
        total = _Sum(self, coins).over([demand for demand in demands if demand != TRUE])
        return self.diagrams.product(total, self.diagrams.leaf(NUMBERS.power(_HALF, coins.solved)))


class _Sum:
    """One sum over the outcomes, under one change of variables."""

    def __init__(self, masses: Masses, coins: Coins) -> None:
        self._masses = masses
        self._logic: Logic = masses.logic
        self._diagrams = masses.diagrams
        self._coins = coins
        self._gates: dict[int, Node] = {}
        self._functions: dict[Bool, Node] = {}

    def diagram(self, function: Bool) -> Node:
        gates = self._logic.gates
        if function not in self._functions:
            for atom in self._missing_gates(function):
                self._gates[atom] = self._diagrams.product(*map(self._of_atoms, gates[atom]))
        return self._of_atoms(function)

    def _missing_gates(self, function: Bool) -> list[int]:
        gates, missing, stack = self._logic.gates, set[int](), [function]
        while stack:
            for atom in stack.pop():
                if atom in gates and atom not in self._gates and atom not in missing:
                    missing.add(atom)
                    stack += gates[atom]
        return sorted(missing)

    def _of_atoms(self, function: Bool) -> Node:
        if function not in self._functions:
            diagrams, level_of = self._diagrams, self._masses.level_of
            atoms = self._coins.renamed(function)
            nodes = [self._gates[atom] for atom in sorted(atoms) if atom in self._gates]
            nodes.append(diagrams.parity(sorted(level_of[atom] for atom in atoms if atom in level_of)))
            nodes.sort(key=diagrams.levels.__getitem__)
            self._functions[function] = reduce(diagrams.xor, nodes, ONE if atoms >= TRUE else ZERO)
        return self._functions[function]

    def _chances(self, odds: Odds) -> list[Node]:
        """Give the probability of 0 and that of 1, as diagrams over the earlier variables."""
        diagrams = self._diagrams
        selectors, swapped = [self.diagram(selector) for selector in odds.selectors], self.diagram(odds.swapped)
        sides = []
        for bit in (0, 1):
            leaves = (_ROUNDED.multiply(Decimal(pair[bit]), Decimal(pair[bit])) for pair in odds.amplitudes)
            table = dict(zip(odds.keys, map(diagrams.leaf, leaves), strict=True))
            sides.append(self._looked_up(table, selectors))
        return [diagrams.choose(swapped, sides[1 - bit], sides[bit]) for bit in (0, 1)]

    def _looked_up(self, table: dict[int, Node], selectors: list[Node]) -> Node:
        """Give the entry whose key the selectors spell. A missing case occurs on no run that measures this core.

        So any odds will do for it, as long as they add up to 1. It takes those of its neighbour.
        """
        for selector in selectors:
            self._diagrams.meter.spend(2 * len(table))
            halved = {}
            for key in {key >> 1 for key in table}:
                low, high = table.get(2 * key), table.get(2 * key + 1)
                if low is None or high is None:
                    halved[key] = table[2 * key if high is None else 2 * key + 1]
                else:
                    halved[key] = self._diagrams.choose(selector, high, low)
            table = halved
        return table[0]

    def over(self, facts: list[Bool]) -> Node:
        """Sum out the outcomes from the newest to the oldest. What is left is a function of the chosen variables.

        The sum so far is that of `weight * node` over the frontier, where a node is a part of the facts' diagram.
        """
        masses, diagrams = self._masses, self._diagrams
        frontier = {reduce(diagrams.product, map(self.diagram, facts), ONE): ONE}
        fair = [diagrams.leaf(_HALF)] * 2
        while (level := self._top(frontier)) >= len(masses.chosen):
            odds = masses.odds.get(masses.variables[level])
            chances = self._chances(odds) if odds else fair
            following: dict[Node, Node] = defaultdict(lambda: ZERO)
            diagrams.meter.spend(5 * len(frontier))
            for node, weight in frontier.items():
                if level not in (diagrams.levels[node], diagrams.levels[weight]):
                    following[node] = diagrams.sum(following[node], weight)
                    continue
                for part, share, chance in zip(
                    diagrams.halves(node, level), diagrams.halves(weight, level), chances, strict=True
                ):
                    if part != ZERO:
                        following[part] = diagrams.sum(following[part], diagrams.product(share, chance))
            frontier = following or {ZERO: ZERO}
        return reduce(diagrams.sum, (diagrams.product(node, weight) for node, weight in frontier.items()))

    def _top(self, frontier: dict[Node, Node]) -> int:
        levels = self._diagrams.levels
        return max(max(levels[node], levels[weight]) for node, weight in frontier.items())
