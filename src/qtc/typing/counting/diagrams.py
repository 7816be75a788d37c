"""Decision diagrams whose leaves are numbers. One with no leaves but 0 and 1 is a Boolean function."""

import decimal
from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import Enum, auto

from qtc.typing.effort import Meter

# The chance of thousands of given outcomes is far below the smallest double.
NUMBERS = decimal.Context(prec=20, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)

Node = int
ZERO, ONE = 0, 1
LEAF = -1  # the level below every variable

_STEPS_A_NODE = 3
_MOST_RESULTS = 3_000_000  # This bounds the memory, whatever the meter allows.


class TooLarge(Exception):
    """The diagrams have outgrown their limit."""


class _Operation(Enum):
    SUM = auto()
    PRODUCT = auto()
    XOR = auto()


class Diagrams:
    """A node tests the variable of its level, and leads to nodes of lower levels."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.levels = [LEAF, LEAF]
        self._children = [(ZERO, ZERO), (ONE, ONE)]
        self._inner: dict[tuple[int, Node, Node], Node] = {}
        self._leaves = {Decimal(0): ZERO, Decimal(1): ONE}
        self.values = {ZERO: Decimal(0), ONE: Decimal(1)}
        self._results: dict[_Operation, dict[tuple[Node, Node], Node]] = {operation: {} for operation in _Operation}

    def leaf(self, value: Decimal) -> Node:
        node = self._leaves.setdefault(value, len(self.levels))
        if node == len(self.levels):
            self.levels.append(LEAF)
            self._children.append((node, node))
            self.values[node] = value
        return node

    def node(self, level: int, low: Node, high: Node) -> Node:
        if low == high:
            return low
        node = self._inner.setdefault((level, low, high), len(self.levels))
        if node == len(self.levels):
            self.levels.append(level)
            self._children.append((low, high))
        return node

    def halves(self, node: Node, level: int) -> tuple[Node, Node]:
        """Give what a node becomes when a variable that is not below it is 0, and when it is 1."""
        return self._children[node] if self.levels[node] == level else (node, node)

    def sum(self, a: Node, b: Node) -> Node:
        return self._apply(_Operation.SUM, a, b)

    def product(self, a: Node, b: Node) -> Node:
        return self._apply(_Operation.PRODUCT, a, b)

    def xor(self, a: Node, b: Node) -> Node:
        return self._apply(_Operation.XOR, a, b)

    def choose(self, condition: Node, then: Node, otherwise: Node) -> Node:
        if then == otherwise:
            return then
        return self.sum(self.product(condition, then), self.product(self.xor(condition, ONE), otherwise))

    def parity(self, levels: Sequence[int]) -> Node:
        """Give the sum modulo 2 of the variables of these levels, which must be in rising order."""
        self.meter.spend(2 * len(levels))
        odd, even = ZERO, ONE
        for level in levels:
            odd, even = self.node(level, odd, even), self.node(level, even, odd)
        return odd

    def _at_once(self, operation: _Operation, a: Node, b: Node) -> Node | None:
        """Give the result if it needs no descent. `a` is not the greater node."""
        if operation is _Operation.PRODUCT:
            if a <= ONE:
                return b if a else ZERO
        elif a == ZERO:
            return b
        elif operation is _Operation.XOR:
            return ZERO if a == b else None
        if a in self.values and b in self.values:
            combine = NUMBERS.add if operation is _Operation.SUM else NUMBERS.multiply
            return self.leaf(combine(self.values[a], self.values[b]))
        return None

    def _apply(self, operation: _Operation, first: Node, second: Node) -> Node:
        """Combine two diagrams leaf by leaf. It keeps its own stack, since there may be thousands of levels."""
        results, levels = self._results[operation], self.levels

        def known(a: Node, b: Node) -> Node | None:
            if a > b:
                a, b = b, a
            result = results.get((a, b))
            return self._at_once(operation, a, b) if result is None else result

        if (result := known(first, second)) is not None:
            return result
        stack = [(first, second)]
        while stack:
            a, b = stack[-1]
            level = max(levels[a], levels[b])
            (a_low, a_high), (b_low, b_high) = self.halves(a, level), self.halves(b, level)
            if (low := known(a_low, b_low)) is None:
                stack.append((a_low, b_low))
            elif (high := known(a_high, b_high)) is None:
                stack.append((a_high, b_high))
            else:
                self.meter.spend(_STEPS_A_NODE)
                if len(results) > _MOST_RESULTS:
                    raise TooLarge
                result = results[min(a, b), max(a, b)] = self.node(level, low, high)
                stack.pop()
        assert result is not None
        return result

    def cofactors(self, nodes: Sequence[Node], floor: int = 0) -> Iterator[tuple[tuple[Node, ...], frozenset[int]]]:
        """Yield all that the nodes together become once the variables from `floor` up have values.

        Each comes with the levels that are 1 in the first assignment that leads to it. Zeros are tried first.
        """
        seen = set()
        stack = [(tuple(nodes), frozenset[int]())]
        while stack:
            parts, ones = stack.pop()
            if parts in seen:
                continue
            seen.add(parts)
            self.meter.spend(_STEPS_A_NODE * len(parts) + len(ones) // 16)
            level = max(self.levels[part] for part in parts)
            if level < floor:
                yield parts, ones
            else:
                lows, highs = zip(*(self.halves(part, level) for part in parts), strict=True)
                stack += [(highs, ones | {level}), (lows, ones)]

    def support(self, nodes: Sequence[Node]) -> list[int]:
        """List the levels that the nodes depend on, in rising order."""
        seen, stack = set(nodes), list(nodes)
        while stack:
            new = set(self._children[stack.pop()]) - seen
            seen |= new
            stack += new
        self.meter.spend(len(seen))
        return sorted({self.levels[node] for node in seen} - {LEAF})

    def table(self, node: Node, levels: Sequence[int]) -> list[Decimal]:
        """List the values of a node that depends on no other levels. Bit k of a position is that of `levels[k]`."""
        self.meter.spend(2 << len(levels))
        nodes = [node]
        for level in reversed(levels):
            nodes = [half for each in nodes for half in self.halves(each, level)]
        return [self.values[each] for each in nodes]
