"""Which facts of a path bear on a question, so that a long path is not solved again for each one.

Two facts are in one group if a chain of shared atoms connects them. Groups have no variable in common, so a model of
some and a model of the others make a model of all. A question thus needs only the groups that it touches:

- If it contradicts them, it contradicts the path, of which they are a part. Only this answer can prove anything, and
  it assumes nothing about the other facts.
- If it does not, it is possible, since the facts of a path are satisfiable together. Where a solver gave up and they
  are not, the answer errs towards "possible", which proves nothing; a witness comes from the whole path.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

from qtc.typing.boolean.paths import Bool, Path
from qtc.typing.boolean.trials import trials
from qtc.typing.effort import Meter


class _Step(NamedTuple):
    path: Path
    atoms: list[int]  # those that no earlier fact depends on, an AND after its operands
    absorbed: list[int]  # the groups that this fact has merged into its own


class Slices:
    """The groups of one path at a time, and an assignment that satisfies most of them.

    It moves to another path by taking facts back and adding others, so a path that grows costs only what is new.
    A fact goes by its position on the path, and a group by the position of one of its facts.
    """

    def __init__(self, gates: Mapping[int, tuple[Bool, Bool]], meter: Meter) -> None:
        self._gates = gates
        self._meter = meter
        self._steps: list[_Step] = []
        self._group_of: list[int] = []
        self._members: list[list[int]] = []
        self._first_use: dict[int, int] = {}  # of each atom
        self._ones = {0}  # the atoms that the assignment makes 1
        self._unsatisfied: list[bool] = []  # for each group: whether the assignment may break one of its facts

    def move_to(self, path: Path) -> None:
        missing = []
        while path.parent and not (path.depth <= len(self._steps) and self._steps[path.depth - 1].path is path):
            missing.append(path)
            path = path.parent
        while len(self._steps) > path.depth:
            self._take_back()
        for step in reversed(missing):
            self._add(step)

    def _reach(self, functions: Iterable[Bool]) -> tuple[list[int], set[int]]:
        """The atoms that the functions depend on and no fact does, and the groups of the others."""
        new = {0}
        uses: set[int | None] = set()
        stack = list(functions)
        size = 0
        while stack:
            function = stack.pop()
            size += len(function)
            uses.update(map(self._first_use.get, function))
            for atom in function.difference(self._first_use) - new:
                new.add(atom)
                stack += self._gates.get(atom, ())
        self._meter.spend(2 * len(new) + size // 8)
        return sorted(new)[1:], {self._group_of[position] for position in uses if position is not None}

    def _extension(self, fact: Bool, new: list[int]) -> tuple[bool, list[int]]:
        """Whether values for the new atoms were found that make the fact true; and those of them that are 1."""
        columns, full = trials([atom for atom in new if atom not in self._gates])

        def column(function: Bool) -> int:
            settled = full if len(function & self._ones) % 2 else 0
            return reduce(xor, (columns[atom] for atom in columns.keys() & function), settled)

        for atom in new:
            if gate := self._gates.get(atom):
                columns[atom] = column(gate[0]) & column(gate[1])
        hits = column(fact)
        chosen = (hits & -hits) or 1  # the first trial that works, or else the very first
        return bool(hits), [atom for atom in new if columns[atom] & chosen]

    def _add(self, path: Path) -> None:
        position = len(self._steps)
        new, groups = self._reach([path.fact])
        is_satisfied, ones = self._extension(path.fact, new)
        self._ones.update(ones)
        self._unsatisfied.append(not is_satisfied)
        self._first_use.update(dict.fromkeys(new, position))
        self._group_of.append(position)
        self._members.append([position])
        # The largest group keeps its name, so no fact is renamed more than log n times.
        largest, *absorbed = sorted([*groups, position], key=lambda group: -len(self._members[group]))
        for group in absorbed:
            self._members[largest] += self._members[group]
            self._unsatisfied[largest] |= self._unsatisfied[group]
            self._rename(group, largest)
        self._steps.append(_Step(path, new, absorbed))

    def _rename(self, group: int, name: int) -> None:
        for member in self._members[group]:
            self._group_of[member] = name

    def _take_back(self) -> None:
        step, largest = self._steps.pop(), self._group_of[-1]
        for group in reversed(step.absorbed):
            del self._members[largest][-len(self._members[group]) :]
            self._unsatisfied[group] = self._unsatisfied[largest]
            self._rename(group, group)
        self._group_of.pop()
        self._members.pop()
        self._unsatisfied.pop()
        self._ones.difference_update(step.atoms)
        for atom in step.atoms:
            del self._first_use[atom]

    def extends_to(self, fact: Bool) -> bool:
        """Whether the assignment satisfies the groups that the fact touches, and with a quick guess the fact too."""
        new, groups = self._reach([fact])
        return not any(self._unsatisfied[group] for group in groups) and self._extension(fact, new)[0]

    def touched(self, functions: Iterable[Bool]) -> list[int]:
        """The facts of every group that shares an atom with the functions, the oldest first."""
        return sorted(member for group in self._reach(functions)[1] for member in self._members[group])

    def facts(self, positions: Iterable[int]) -> list[Bool]:
        return [self._steps[position].path.fact for position in positions]

    def adopt(self, positions: Sequence[int], model: frozenset[int]) -> None:
        """Take over a model of whole groups. The oldest fact must come first."""
        for position in positions:
            for atom in self._steps[position].atoms:
                gate = self._gates.get(atom)
                is_one = all(len(side & self._ones) % 2 for side in gate) if gate else atom in model
                if is_one:
                    self._ones.add(atom)
                else:
                    self._ones.discard(atom)
            self._unsatisfied[position] = False
