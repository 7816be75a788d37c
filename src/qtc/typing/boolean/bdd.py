"""Binary decision diagrams, for what defeats a SAT solver: counts of outcomes, and two ways to add numbers."""

from collections.abc import Iterable
from functools import reduce
from typing import Protocol

from qtc.typing.boolean.paths import Bool
from qtc.typing.effort import Meter

_MOST_STEPS = 600_000  # in one run; past that, its functions are not of the kind that diagrams suit
_MOST_STEPS_AT_ONCE = 20_000  # a count grows slowly, and what explodes is best found out early
_MOST_VARIABLES = 2_000  # an operation recurses once for each


class TooLarge(Exception):
    """The diagrams have outgrown their limits."""


class Atoms(Protocol):
    """What diagrams need of the `Logic` that owns them."""

    gates: dict[int, tuple[Bool, Bool]]

    def cone(self, functions: Iterable[Bool]) -> list[int]: ...


class Diagrams:
    """Node 0 is false and node 1 is true.

    The variable that was first used last is on top. A count then grows by a node or two a value, and the bits of
    two numbers that are added interleave.
    """

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.limit = 0  # of `results`, during one operation
        self.nodes: list[tuple[int, int, int]] = [(0, 0, 0), (0, 1, 1)]  # variable, low, high
        self.numbers: dict[tuple[int, int, int], int] = {}
        self.results: dict[tuple[bool, int, int], int] = {}
        self.atoms = {0: 1}
        self.variables = [0]  # from the bottom up; a node holds a position in this list

    def _node(self, variable: int, low: int, high: int) -> int:
        if low == high:
            return low
        number = self.numbers.setdefault((variable, low, high), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((variable, low, high))
        return number

    def _apply(self, is_sum: bool, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a == 0:
            return b if is_sum else 0
        if a == b or (a == 1 and not is_sum):
            return 0 if is_sum else b
        key = is_sum, a, b
        if key not in self.results:
            if len(self.results) > self.limit:
                raise TooLarge
            self.meter.spend(5)
            top = max(self.nodes[a][0], self.nodes[b][0])
            a0, a1 = self._halves(a, top)
            b0, b1 = self._halves(b, top)
            self.results[key] = self._node(top, self._apply(is_sum, a0, b0), self._apply(is_sum, a1, b1))
        return self.results[key]

    def _halves(self, node: int, top: int) -> tuple[int, int]:
        """Return what the node becomes when the top variable is 0, and when it is 1."""
        variable, low, high = self.nodes[node]
        return (low, high) if variable == top else (node, node)

    def _operate(self, is_sum: bool, a: int, b: int) -> int:
        self.limit = min(len(self.results) + _MOST_STEPS_AT_ONCE, _MOST_STEPS)
        return self._apply(is_sum, a, b)

    def both(self, a: int, b: int) -> int:
        return self._operate(False, a, b)

    def differ(self, a: int, b: int) -> int:
        return self._operate(True, a, b)

    def of(self, logic: Atoms, functions: list[Bool]) -> list[int]:
        """Return the node of each function. Raises TooLarge."""
        for atom in logic.cone(functions):
            if atom in logic.gates and atom not in self.atoms:
                self.atoms[atom] = self.both(*map(self._sum, logic.gates[atom]))
        return [self._sum(function) for function in functions]

    def _atom(self, atom: int) -> int:
        if atom not in self.atoms:
            if len(self.variables) > _MOST_VARIABLES:
                raise TooLarge
            self.atoms[atom] = self._node(len(self.variables), 0, 1)
            self.variables.append(atom)
        return self.atoms[atom]

    def _sum(self, function: Bool) -> int:
        self.meter.spend(len(function))
        nodes = sorted(map(self._atom, sorted(function)), key=lambda node: self.nodes[node][0])
        return reduce(self.differ, nodes, 0)

    def all(self, nodes: Iterable[int]) -> int:
        return reduce(self.both, nodes, 1)

    def ones(self, node: int) -> frozenset[int] | None:
        """The variables that are 1 in an assignment that makes it true."""
        chosen = set()
        while node > 1:
            variable, low, high = self.nodes[node]
            if not low:
                chosen.add(self.variables[variable])
            node = low or high
        return frozenset(chosen) if node else None
