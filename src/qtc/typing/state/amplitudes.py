"""A core: the amplitudes of a few virtual qubits, which no Pauli term describes.

It has one normalised row for each *case*. A case is a pattern of values of the core's selectors, Boolean functions
of which none is a sum of others. Patterns that the path rules out may be missing. Phases between rows mean nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qtc import _native
from qtc.base import gf2, pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.pauli import Pauli
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import EPSILON, NOISE
from qtc.typing.boolean.functions import TRUE, Basis, Bool, Logic, Path, constant, parity
from qtc.typing.boolean.sat import feasible_keys
from qtc.typing.effort import Loss

_MOST_CASES = 1 << 14
_PRUNE_UP_TO = 1024  # cases
_SPARE_AMPLITUDES = 64  # so that even the smallest budget allows a few cases
_DIRECTIONS_TRIED = 16  # differences between equal rows, in a search for selectors that tell nothing apart


class OverBudget(Exception):
    """A core would grow past `--budget`."""

    def loss(self, site: int) -> Loss:
        return Loss(site, "the non-Clifford part of the state grew too large here", "budget", is_of_cores=True)


class TooManyCases(OverBudget):
    """A core would have more cases than any budget allows."""

    def loss(self, site: int) -> Loss:
        return Loss(site, "the non-Clifford part of the state depends on too many bits here", is_of_cores=True)


@dataclass(frozen=True)
class Room:
    """The limit on the size of a core, with the path by which cases that cannot occur are left out."""

    logic: Logic
    path: Path
    budget: int

    def require(self, qubits: int, cases: int) -> None:
        if cases > _MOST_CASES:
            raise TooManyCases
        if qubits > self.budget or (cases << qubits) > _SPARE_AMPLITUDES + (2 << self.budget):
            raise OverBudget


@dataclass(eq=False, slots=True)
class Core:
    qubits: list[int]  # bit i of a column's number is qubits[i]
    rows: Matrix
    selectors: list[Bool]
    keys: list[int]  # bit i of a row's key is the value of selectors[i]
    noise: float = NOISE
    digits_kept: float = 1.0  # Cancellation has left each amplitude a relative error of at most `noise` over this.
    settled: bool = False  # known to hide no Pauli term and no product
    shared: bool = False  # with another state, so not to be changed

    @staticmethod
    def zero(qubit: int) -> Core:
        return Core([qubit], np.array([[1, 0]], dtype=complex), [], [0])

    def copy(self) -> Core:
        return replace(self, rows=self.rows.copy(), shared=False)

    def local(self, virtual: Pauli) -> Pauli:
        """The letters of a virtual Pauli on this core, with a plus sign."""
        return pauli.hermitian(*pauli.gathered(virtual, self.qubits)[:2])

    def keep(self, rows: list[int], keys: list[int]) -> None:
        self.rows, self.keys = self.rows[rows], keys

    def split(self, functions: Sequence[Bool], room: Room) -> list[list[int]]:
        """The value of each function in each row, after splitting the rows that it varies in. Raises OverBudget."""
        basis = None
        for function in functions:
            if function and function != TRUE:
                basis = basis or Basis(self.selectors)
                if basis.reduce(function)[0] - TRUE:
                    basis.add(function)
                    self._add_selector(function, room)
        values = []
        for function in functions:
            rest, mask = basis.reduce(function) if basis else (function, 0)
            values.append([((key & mask).bit_count() & 1) ^ len(rest) for key in self.keys])
        return values

    def _add_selector(self, function: Bool, room: Room) -> None:
        count, bit = len(self.keys), 1 << len(self.selectors)
        selectors, keys = [*self.selectors, function], self.keys + [key | bit for key in self.keys]
        rows = list(range(2 * count))
        constrained = room.path.depth or not all(map(room.logic.is_linear, selectors))
        if constrained and THRESHOLDS.prune_from <= 2 * count <= _PRUNE_UP_TO:
            feasible = feasible_keys(room.logic, room.path, selectors, keys)
            rows = [row for row in rows if feasible[row]] or rows
        room.require(len(self.qubits), len(rows))
        self.selectors = selectors
        self.keep([row % count for row in rows], [keys[row] for row in rows])

    def prune(self, room: Room) -> None:
        if 1 < len(self.keys) <= _PRUNE_UP_TO:
            feasible = feasible_keys(room.logic, room.path, self.selectors, self.keys)
            if any(feasible) and not all(feasible):
                self.keep(
                    [r for r, kept in enumerate(feasible) if kept],
                    [k for k, kept in zip(self.keys, feasible, strict=True) if kept],
                )

    def linear_function(self, values: Sequence[int]) -> Bool | None:
        """Return a sum of selectors with these values in the rows, or None if there is none."""
        if not any(values) or all(values):
            return constant(values[0])
        # Bit 0 of the solution stands for the constant, and the others for the selectors.
        solution = gf2.solve(((key << 1) | 1, value) for key, value in zip(self.keys, values, strict=True))
        if solution is None:
            return None
        return parity([TRUE, *self.selectors][position] for position in pauli.bits(solution))

    def function(self, values: Sequence[int], logic: Logic) -> Bool:
        """Return a function with these values in the rows."""
        if (linear := self.linear_function(values)) is not None:
            return linear
        known: dict[frozenset[tuple[int, int]], Bool] = {}

        def expand(table: frozenset[tuple[int, int]]) -> Bool:
            if len(outcomes := {value for _, value in table}) == 1:
                return constant(outcomes.pop())
            if table not in known:
                logic.meter.spend(len(table))
                top = 1 << gf2.highest(max(key for key, _ in table))
                high = frozenset((key ^ top, value) for key, value in table if key & top)
                low = frozenset((key, value) for key, value in table if not key & top)
                selector = self.selectors[top.bit_length() - 1]
                known[table] = logic.choose(selector, expand(high), expand(low)) if low else expand(high)
            return known[table]

        return expand(frozenset(zip(self.keys, map(int, values), strict=True)))

    def combine(self, axis: Pauli, alpha: complex | list[complex], beta: complex | list[complex]) -> None:
        self.digits_kept *= _native.combine(self.rows, axis, alpha, beta, self.noise)
        self.noise += EPSILON
        self.settled = False

    def apply_paulis(self, flips: Sequence[tuple[Pauli, Sequence[int]]]) -> None:
        """Apply each Pauli to the rows where its value is 1."""
        for axis, values in flips:
            if any(values):
                self.combine(axis, [1 - value for value in values], list(values))

    def collapse(self, axis: Pauli, cases: list[tuple[int, int]]) -> int:
        """Keep the parts (row, eigenvalue bit) of the rows, and drop one qubit of `axis`; returns its position."""
        x, z, _ = axis
        position = pauli.lowest(x or z)
        self.rows = self.rows[[row for row, _ in cases]]
        self.combine(axis, 1, [-1 if bit else 1 for _, bit in cases])
        halves = self.rows.reshape(len(cases), -1, 2, 1 << position)
        rows = halves[range(len(cases)), :, [bit for _, bit in cases]] if x else halves[:, :, 0] + halves[:, :, 1]
        self.rows = normalised(rows.reshape(len(cases), -1))
        self.qubits = self.qubits[:position] + self.qubits[position + 1 :]
        return position

    def merge_equal_rows(self) -> None:
        labels = _native.classes(self.rows, self.noise)
        is_sparse = 2 * len(self.keys) <= (1 << len(self.selectors))  # Some selector may then be idle.
        if is_sparse or len(self.keys) > len(set(labels)):
            self.merge_rows(labels)

    def merge_rows(self, labels: Sequence[int]) -> None:
        """Replace row r by row labels[r], and drop the selectors that then tell nothing apart.

        Suppose that flipping a set of selectors together never changes the row. Then only their differences matter.
        So one of them, the pivot, is added to each of the others and dropped; a key in which the pivot was 1 becomes
        its flipped twin.
        """
        if len(set(labels)) > 1:
            selectors, table = list(self.selectors), dict(zip(self.keys, labels, strict=True))
        else:
            selectors, table = [], {0: labels[0]}
        while (direction := _idle_direction(table, len(selectors))) is not None:
            pivot, *others = pauli.bits(direction)
            for position in others:
                selectors[position] ^= selectors[pivot]
            del selectors[pivot]
            moved = ((key ^ direction if key >> pivot & 1 else key, label) for key, label in table.items())
            table = {_without_bit(key, pivot): label for key, label in moved}
        self.selectors = selectors
        self.keep(list(table.values()), list(table))

    def number_cases(self, logic: Logic) -> None:
        """Where many rows are equal in a pattern that is not linear, select by the bits of their number instead."""
        labels = _native.classes(self.rows, self.noise)
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        if 4 * len(numbers) <= len(labels):
            width = (len(numbers) - 1).bit_length()
            selectors = [self.function([numbers[label] >> bit & 1 for label in labels], logic) for bit in range(width)]
            if all(map(Basis().add, selectors)):
                self.selectors = selectors
                self.keep(list(numbers), list(numbers.values()))

    def factors(self) -> list[Core]:
        """Return two cores whose product this is, or else just this one."""
        count = len(self.qubits)
        part = _native.factor(self.rows, self.noise) if count > 1 else 1
        if part == (1 << count) - 1:
            return [self]
        peaks, columns = np.abs(self.rows).argmax(axis=1)[:, None], np.arange(1 << count)
        cores = []
        for mask in (part, ((1 << count) - 1) ^ part):
            rows = np.take_along_axis(self.rows, columns[(columns & ~mask) == 0][None, :] | (peaks & ~mask), axis=1)
            qubits = [self.qubits[position] for position in pauli.bits(mask)]
            cores.append(Core(qubits, normalised(rows), self.selectors, self.keys, self.noise, self.digits_kept))
        return cores

    def straighten(self, pairs: Sequence[tuple[Pauli, Pauli]], central: Sequence[Pauli] = ()) -> None:
        """Change basis so that pair j is X and Z of position j, and the central Paulis generate the next Zs."""
        pending = [operator for x, z in pairs for operator in (z, x)] + list(central)

        def turn(start: Pauli, goal: Pauli) -> Pauli:
            axis = pauli.product(start, goal, 3)
            self.combine(axis, 0.5**0.5, -(0.5**0.5) * 1j)
            pending[:] = [pauli.product(p, axis, 1) if pauli.anticommute(p, axis) else p for p in pending]
            return goal

        for position in range(len(pairs) + len(central)):
            bit = 1 << position
            z = pauli.restricted(pending.pop(0), -bit)
            if z != (0, bit, 0):
                if not z[0] & bit:
                    other = 0 if z[1] & bit else 1 << pauli.lowest(z[0] | z[1])
                    z = turn(z, (bit, other, 0) if z[0] & other else (bit | other, 0, 0))
                turn(z, (0, bit, 0))
            if position < len(pairs) and (x := pending.pop(0)) != (bit, 0, 0):
                turn(x if x[1] & bit else turn(x, (bit, bit, 1)), (bit, 0, 0))


def _without_bit(key: int, position: int) -> int:
    above, below = key >> (position + 1), key & ((1 << position) - 1)
    return (above << position) | below


def _idle_direction(table: dict[int, int], width: int) -> int | None:
    """Find a set of selectors which, flipped together, never lead from one row to another that differs."""
    first: dict[int, int] = {}
    differences = (key ^ first.setdefault(label, key) for key, label in table.items())
    candidates = [1 << position for position in reversed(range(width))]
    candidates += [difference for difference in dict.fromkeys(differences) if difference][:_DIRECTIONS_TRIED]
    return next(
        (d for d in candidates if all(table.get(key ^ d, label) == label for key, label in table.items())), None
    )


def normalised(rows: Matrix) -> Matrix:
    # Scaled by the largest entry first, since the squares of a very rare outcome would underflow.
    rows = np.ascontiguousarray(rows / np.abs(rows).max(axis=1, keepdims=True))
    parts = rows.view(np.float64)
    rows /= np.sqrt(np.einsum("ij,ij->i", parts, parts))[:, None]
    return rows


def rounded_sum(a: Matrix, b: Matrix, core: Core) -> Matrix:
    """Add two parts of the rows of a core, so that what cancels is exactly zero."""
    both = np.concatenate([a, b], axis=1)
    core.digits_kept *= _native.combine(both, (a.shape[1], 0, 0), 1, 1, core.noise)
    return np.ascontiguousarray(both[:, : a.shape[1]])


def tensor(cores: Sequence[Core], room: Room) -> Core:
    """Return the product of the cores, which shares nothing with those given. Raises OverBudget."""
    room.require(sum(len(core.qubits) for core in cores), 1)
    if not cores:
        return Core([], np.ones((1, 1), dtype=complex), [], [0])
    result = cores[0].copy()
    for other in cores[1:]:
        matches = [0] * len(result.keys)
        if other.selectors:
            numbers = {key: row for row, key in enumerate(other.keys)}
            keys = keys_from(result.split(other.selectors, room))
            rows = [row for row, key in enumerate(keys) if key in numbers] or [0]
            matches = [numbers.get(keys[row], 0) for row in rows]
            result.keep(rows, [result.keys[row] for row in rows])
        room.require(len(result.qubits) + len(other.qubits), len(matches))
        result.rows = (other.rows[matches][:, :, None] * result.rows[:, None, :]).reshape(len(matches), -1)
        result.qubits = result.qubits + other.qubits
        result.noise = max(result.noise, other.noise) + EPSILON
        result.digits_kept = min(result.digits_kept, other.digits_kept)
        result.settled = False
    return result


def keys_from(columns: list[list[int]]) -> list[int]:
    """The key of each row, from the values that `Core.split` gives."""
    return [sum(value << position for position, value in enumerate(row)) for row in zip(*columns, strict=True)]


def pauli_shifts(core: Core, most_tries: int) -> tuple[list[int], list[tuple[int, int]]] | None:
    """For each row, an earlier one (or itself) and the Pauli that leads from there; None if all are unrelated."""
    leaders: list[int] = []
    labels, shifts = [], []
    for row in range(len(core.keys)):
        found = next(
            ((leader, p) for leader in leaders if (p := _native.relate(core.rows, leader, row, core.noise))), None
        )
        if found is None:
            leaders.append(row)
            if len(leaders) * len(core.keys) > most_tries:
                return None
        labels.append(found[0] if found else row)
        shifts.append(found[1] if found else (0, 0))
    return (labels, shifts) if len(leaders) < len(labels) else None
