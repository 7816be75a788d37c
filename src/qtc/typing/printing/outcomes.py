"""What is known of the bits that a program has measured, written as claims that would be proved."""

import heapq
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import reduce
from itertools import groupby
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.grouping import overlapping
from qtc.ir import ops
from qtc.typing.boolean.functions import FALSE, TRUE, Basis, Bool, Logic
from qtc.typing.counting.diagrams import NUMBERS, ZERO, Diagrams, Node, TooLarge
from qtc.typing.counting.masses import Masses
from qtc.typing.counting.network import Network, is_weighed
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.printing import numbers
from qtc.typing.printing.naming import NamedBits

_ELEMENT = re.compile(r"(.*)\[(\d+)\]")
_MOST_BITS = 512
_TAKEN_TOGETHER = 16  # bits. More are split into groups that are independent.
_MOST_PARITIES, _MOST_GROUPS, _MOST_VALUES = 8, 4, 4
_LONGEST_PARITY = 6  # bits
_LONGEST_BINARY = 64  # digits
_LONGEST_CONDITION = 300
_STEPS = 600_000  # for all the counting at one point


class _Element(NamedTuple):
    register: str
    position: int  # -1 for a single bit

    @staticmethod
    def of(name: str) -> "_Element":
        found = _ELEMENT.fullmatch(name)
        return _Element(found[1], int(found[2])) if found else _Element(name, -1)


def top_level_blocks(function: ops.Function) -> list[ops.Block]:
    """List the blocks that are in no branch and no loop: all the runs that get past one come to it together."""
    found, skipped_to = [], 0
    for block in function.blocks:
        if block.loop:
            skipped_to = max(skipped_to, block.loop.end)
        if block.index >= skipped_to:
            found.append(block)
        skipped_to = max([skipped_to, *(edge.target.index for edge in block.edges())])
    return found


def _condition(values: dict[str, int], widths: dict[str, set[int]]) -> str:
    """Write that these bits, which are in order, have these values. Neighbours in a register make one number."""
    parts = []
    elements = [(_Element.of(name), name, value) for name, value in values.items()]
    for _, group in groupby(enumerate(elements), lambda item: (item[1][0].register, item[1][0].position - item[0])):
        stretch = [element for _, element in group]
        (first, name, value), (last, _, _) = stretch[0], stretch[-1]
        if len(stretch) == 1:
            parts.append(name if value else f"!{name}")
        elif first.register not in widths:
            parts += [name if value else f"!{name}" for _, name, value in stretch]
        else:
            number = sum(value << position for position, (_, _, value) in enumerate(stretch))
            is_whole = widths[first.register] == {len(stretch)}
            subject = first.register if is_whole else f"{first.register}[{first.position}:{last.position}]"
            literal = f"0b{number:0{len(stretch)}b}" if len(stretch) <= _LONGEST_BINARY else f"{number:#x}"
            parts.append(f"{subject} == {literal}")
    return " && ".join(parts)


def _likeliest(diagrams: Diagrams, root: Node, width: int) -> Iterator[tuple[int, Decimal]]:
    """Yield the assignments of the lowest levels that do not give 0, the greatest first. Bit k is that of level k."""
    best = dict(diagrams.values)

    def greatest(node: Node) -> Decimal:
        if node not in best:
            best[node] = max(map(greatest, diagrams.halves(node, diagrams.levels[node])))
        return best[node]

    # Among equals, the deepest comes first, so that each value costs one descent.
    waiting = [(-greatest(root), width, 0, root)]
    while waiting:
        _, left, ones, node = heapq.heappop(waiting)
        if not left:
            yield ones, best[node]
            continue
        for bit, half in enumerate(diagrams.halves(node, left - 1)):
            if half != ZERO:
                heapq.heappush(waiting, (-greatest(half), left - 1, 2 * ones + bit, half))


class Outcomes:
    """Describes the bits at one point. The worlds must be all that get there."""

    def __init__(
        self, worlds: Sequence[tuple[World, NamedBits]], widths: dict[str, set[int]], tolerance: float
    ) -> None:
        self._worlds = [world for world, _ in worlds]
        self._logic: Logic = self._worlds[0].state.logic
        self._bits = [dict(bits) for _, bits in worlds]
        names = [name for name in self._bits[0] if all(name in bits for bits in self._bits)]
        self._names = sorted(names[:_MOST_BITS], key=_Element.of)
        self._widths = widths
        self._tolerance = tolerance
        self._drift = max(world.state.drift for world in self._worlds)
        self._meter = Meter(_STEPS)

    def claims(self, *, is_weighed_exactly: bool) -> list[str]:
        """Write what is certain, and then the likeliest values of the rest.

        The caller vouches that the run `is_weighed_exactly`: it has left out no rounds, and stands at the top level.
        """
        if self._drift > self._tolerance:
            return []
        first = self._bits[0]
        certain = {
            name: int(first[name] == TRUE)
            for name in self._names
            if first[name] in (FALSE, TRUE) and all(bits[name] == first[name] for bits in self._bits)
        }
        lines = [f"assert {_condition(certain, self._widths)}"] if certain else []
        varying = [name for name in self._names if name not in certain]
        odds, told_in_full = [], set[str]()
        if varying and is_weighed_exactly and not any(world.doubt for world in self._worlds):
            with suppress(Exhausted, TooLarge):
                for group in self._groups(varying)[:_MOST_GROUPS]:
                    values, is_complete = self._values(group)
                    odds += values
                    if is_complete:
                        told_in_full.update(group)
        lines += self._parities([name for name in varying if name not in told_in_full])
        return [line for line in [*lines, *odds] if len(line) <= _LONGEST_CONDITION]

    def _parities(self, names: list[str]) -> list[str]:
        """Write the bits that are sums of earlier ones, in every world."""
        basis, lines = Basis(), []
        for name in names:
            rest, used = basis.reduce(self._bits[0][name])
            basis.add(self._bits[0][name])
            if rest - TRUE or not 0 < used.bit_count() < _LONGEST_PARITY:
                continue
            others = [names[position] for position in pauli.bits(used)]
            if all(reduce(Bool.__xor__, (bits[each] for each in others), bits[name]) == rest for bits in self._bits):
                total = others[0] if len(others) == 1 else f"({' ^ '.join(others)})"
                lines.append(f"assert {name} {'!=' if rest else '=='} {total}")
        if len(lines) > _MOST_PARITIES:
            lines[_MOST_PARITIES - 1] += f"  // and {len(lines) - _MOST_PARITIES:,} more parities"
        return lines[:_MOST_PARITIES]

    def _groups(self, names: list[str]) -> list[list[str]]:
        """Split many bits into independent groups. Those that are made of fair coins alone stay together."""
        if len(names) <= _TAKEN_TOGETHER or len(self._worlds) > 1:
            return [self._names if len(self._names) <= _TAKEN_TOGETHER else names]
        logic, bits = self._logic, self._bits[0]
        whole = Network(logic, [bits[name] for name in names])
        if not whole.odds:
            return [names]
        masks: dict[int, int] = {0: 0}
        for position, atom in enumerate(whole.atoms):
            odds = whole.odds.get(atom)
            needed = [*odds.selectors, odds.swapped] if odds else logic.gates.get(atom, ())
            masks[atom] = reduce(int.__or__, (masks[each] for function in needed for each in function), 1 << position)
        groups = overlapping(names, lambda name: reduce(int.__or__, (masks[atom] for atom in bits[name]), 0))
        return [members for _, members in groups]

    def _values(self, names: list[str]) -> tuple[list[str], bool]:
        """Write the likeliest values of these bits, and tell whether there are no others."""
        logic = self._logic
        paths = [world.state.path.facts() for world in self._worlds]
        copies = [logic.fresh() for _ in names]
        ties = [[copy ^ bits[name] ^ TRUE for copy, name in zip(copies, names, strict=True)] for bits in self._bits]
        network = Network(logic, (fact for facts in (*paths, *ties) for fact in facts))
        # The last bit has the top level, so that of equally likely values the least comes first.
        chosen = [min(copy) for copy in copies]
        for variable in set(network.variables).difference(chosen):
            if not is_weighed(logic, variable) or logic.provenance[variable].meets_input:
                return [], False
        masses = Masses(network, chosen, self._meter)
        diagrams = masses.diagrams
        reach = diagrams.values[reduce(diagrams.sum, map(masses.of, paths))]
        if not reach or 4 * (self._drift + network.noise()) > self._tolerance * float(reach):
            return [], False
        joint = reduce(diagrams.sum, (masses.of([*facts, *own]) for facts, own in zip(paths, ties, strict=True)))
        digits = max(9, 2 - math.floor(math.log10(self._tolerance)))
        lines: list[str] = []
        left = Decimal(1)
        for ones, mass in _likeliest(diagrams, joint, len(names)):
            chance = NUMBERS.divide(mass, reach)
            if len(lines) == _MOST_VALUES:
                lines[-1] += f"  // {_remark(chance, left)}"
                return lines, False
            values = {name: ones >> position & 1 for position, name in enumerate(names)}
            written = numbers.probability(float(chance), digits)
            lines.append(f"probability({_condition(values, self._widths)}) == {written}")
            left = NUMBERS.subtract(left, chance)
        return lines, True


def _remark(following: Decimal, left: Decimal) -> str:
    """Tell of the values that are not listed, of which the likeliest has the probability `following`."""
    return f"the other values have at most {float(following):.3g} each, and {max(float(left), 0):.3g} in all"
