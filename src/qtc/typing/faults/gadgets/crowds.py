"""A crowd is a set of runs that are at one point of a Clifford program, after equally many faults.

Their states share one frame and differ only in signs. Each sign, and each classical bit, has a *slot*. A run is a row
of a table with a column for each slot, plus some *open* choices, each of which flips a fixed set of slots:

- A *coin* can be taken or not. It is a random outcome, an input, or a basis state of unknown input.
- A *pending* fault can be taken while the budget has room, and is then counted.

Gates cost nothing for each row, and a choice stays open for as long as only parities depend on it. Two faults of one
place are not kept from being taken together, so a crowd holds every real run, and perhaps some others.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.base.pauli import Pauli
from qtc.ir.faults import Fault
from qtc.ir.values import Value
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.effort import Meter
from qtc.typing.faults.gadgets import tables
from qtc.typing.faults.gadgets.tables import Numbers

_MOST_BITS = 1 << 31  # in one table
_BITS_A_STEP = 1 << 11  # of a table that is copied
_ALWAYS_SORTED = 1 << 16  # rows. More are searched for duplicates only if faults can still multiply them.
_STEPS_A_SORT = 100


class Unsupported(Exception):
    """This prover cannot follow the program, or decide the claim."""


class Column(NamedTuple):
    """A bit on all the runs of a crowd: its value in each row, and the open choices that flip it."""

    rows: int
    open: int = 0

    def __xor__(self, other: Column) -> Column:
        return Column(self.rows ^ other.rows, self.open ^ other.open)


class Tally(NamedTuple):
    room: int = 0  # for further faults, in the latest region
    charged: int = 0  # to all the regions
    faults: int = 0
    errors: int = 0


class Suspects:
    """Numbers sets of faults. A row remembers, for each fault that it has taken, a set that holds it."""

    def __init__(self) -> None:
        self.sets: list[tuple[Fault, ...]] = []
        self._numbers: dict[tuple[Fault, ...], int] = {}

    def number(self, faults: tuple[Fault, ...]) -> int:
        if faults not in self._numbers:
            self._numbers[faults] = len(self.sets)
            self.sets.append(faults)
        return self._numbers[faults]

    def union(self, first: int, second: int) -> int:
        return first if first == second else self.number(tuple(dict.fromkeys(self.sets[first] + self.sets[second])))


class Crowd:
    def __init__(self, qubits: int, meter: Meter) -> None:
        self.meter = meter
        self.qubits = qubits  # The first slots are the signs of this many virtual qubits.
        self.frame = _native.Frame(qubits)
        self.rows = [0] * qubits  # by slot
        self.open = [0] * qubits
        self.size = 1  # of the table
        self.ones = 1  # the column that is 1 in every row
        self.alive = 1  # the rows that are runs
        self.coins = 0  # a mask of the open choices; the others are pending faults
        self.pending = 0
        self.choices: list[int] = []  # For each open choice that is a fault, its number among the `Suspects`.
        self.taken: Numbers = np.zeros((1, 0), np.intp)  # the same numbers, for the faults of each row
        self.tally = Tally()
        self.values: dict[Value, ClassicalValue] = {}  # The variables in these stand for slots.

    def copy(self) -> Crowd:
        other = copy.copy(self)
        other.frame, other.values = self.frame.copy(), dict(self.values)
        other.rows, other.open, other.choices = list(self.rows), list(self.open), list(self.choices)
        self.meter.spend(10 + (len(self.rows) + len(self.choices) // 16) // 8)
        return other

    # Slots and choices

    def add_slot(self, column: Column) -> int:
        self.rows.append(column.rows)
        self.open.append(column.open)
        return len(self.rows) - 1

    def sum_of(self, slots: Iterable[int], *, plus_one: bool = False) -> Column:
        rows, open_ = self.ones if plus_one else 0, 0
        for slot in slots:
            rows ^= self.rows[slot]
            open_ ^= self.open[slot]
        return Column(rows, open_)

    def new_coin(self) -> Column:
        coin = 1 << len(self.choices)
        self.choices.append(-1)
        self.coins |= coin
        return Column(0, coin)

    def new_faults(self, suspects: Sequence[int]) -> int:
        """Add pending faults that have no effect yet, and give the position of the first."""
        first = len(self.choices)
        self.choices += suspects
        self.pending |= ((1 << len(suspects)) - 1) << first
        return first

    def close(self, choices: int) -> None:
        """Keep only the runs that take none of these choices."""
        kept = ~choices
        self.open = [open_ & kept for open_ in self.open]
        self.coins &= kept
        self.pending &= kept

    # The quantum state

    def flip(self, virtual: Pauli, when: Column) -> None:
        for slot in pauli.bits(virtual[0]):
            if when.rows:
                self.rows[slot] ^= when.rows
            self.open[slot] ^= when.open

    def value(self, virtual: Pauli) -> Column | None:
        """Give the condition under which the eigenvalue is -1; None if the state is no eigenvector."""
        return None if virtual[0] else self.sum_of(pauli.bits(virtual[1]), plus_one=bool(virtual[2]))

    def measure(self, virtual: Pauli) -> Column:
        """A random outcome is a coin, and the frame turns as in `State._measure_flipping`."""
        outcome = self.value(virtual)
        if outcome is None:
            outcome = self.new_coin()
            qubit = pauli.lowest(virtual[0])
            sign = self.sum_of([qubit])
            self.frame.turn(pauli.product(virtual, (0, 1 << qubit, 0), 3))
            self.flip(virtual, outcome ^ sign)
        return outcome

    def reset(self, qubit: int) -> None:
        outcome = self.measure(self.frame.z_of(qubit))
        self.flip(self.frame.x_of(qubit), outcome)

    # Turning choices into rows

    def substitute(self, coin: int, change: Column) -> None:
        """Add a column to each slot that the coin flips."""
        for slot, open_ in enumerate(self.open):
            if open_ & coin:
                self.open[slot] = open_ ^ change.open
                self.rows[slot] ^= change.rows

    def require_zero(self, column: Column) -> None:
        """Keep the runs on which the column is 0. It must depend on some coin, or on no choice."""
        if coins := column.open & self.coins:
            coin = coins & -coins
            self.substitute(coin, column)
            self.coins ^= coin
        else:
            self.alive &= ~column.rows

    def toss(self, slot: int) -> None:
        """Give each row a copy for each value of a slot that depends on a coin."""
        size = self.size
        self._resize(2 * size)
        self.rows = [rows | rows << size for rows in self.rows]
        self.alive |= self.alive << size
        self.taken = np.concatenate([self.taken, self.taken])
        self.require_zero(self.sum_of([slot]) ^ Column((1 << size) - 1))

    def settled(self, slots: Sequence[int]) -> Iterator[Crowd]:
        """Yield crowds with the same runs, in which these slots depend on no choice. This one is the first."""
        for slot in slots:
            if self.open[slot] & self.coins:
                self.toss(slot)
        needed = 0
        for slot in slots:
            needed |= self.open[slot]
        return self.taking(needed)

    def taking(self, pending: int) -> Iterator[Crowd]:
        """Yield this crowd without these pending faults, and then with one of them taken, with two, and so on."""
        if not pending:
            return iter([self])
        effects = self.effects(pending)
        self.close(pending)
        crowds = [self]
        while crowds[-1].tally.room:
            room, charged, faults, errors = crowds[-1].tally
            crowds.append(crowds[-1].struck(effects, Tally(room - 1, charged + 1, faults + 1, errors)))
        return iter(crowds)

    def effects(self, choices: int) -> dict[int, int]:
        """Give the distinct masks of slots that these choices flip, each with the suspects of its first choice."""
        self.meter.spend(_STEPS_A_SORT + choices.bit_count() // 2 + len(self.choices) * len(self.open) // _BITS_A_STEP)
        positions = tables.positions(choices)[::-1]
        matrix = tables.transposed(tables.as_bytes(self.open, len(self.choices)), len(self.choices))
        masks = tables.as_numbers(matrix[positions])
        return dict(zip(masks, map(self.choices.__getitem__, positions.tolist()), strict=True))

    def struck(self, effects: dict[int, int], tally: Tally) -> Crowd:
        """Give the runs that follow from these by exactly one of the effects."""
        self.compact()
        other = self.copy()
        other.tally = tally
        width = (self.size + 7) // 8
        other._resize(8 * width * len(effects))
        # Each effect gets a copy of the table, in whole bytes. A further column tells which rows are alive.
        flipped = np.unpackbits(tables.as_bytes(list(effects), len(self.rows) + 1), axis=1, bitorder="little").T
        table = tables.as_bytes([*self.rows, self.alive], self.size)
        copies = table[:, None, :] ^ (np.uint8(255) * flipped[: len(table), :, None])
        *other.rows, other.alive = tables.as_numbers(copies.reshape(len(table), -1))
        taken = np.zeros((len(effects), 8 * width, self.taken.shape[1] + 1), np.intp)
        taken[:, : self.size, :-1] = self.taken
        taken[:, :, -1] = np.array(list(effects.values()))[:, None]
        other.taken = taken.reshape(other.size, -1)
        if not tally.room:
            other.close(other.pending)
        other.thin_out()
        return other

    # Rows

    def _resize(self, size: int) -> None:
        if size * max(len(self.rows), 256) > _MOST_BITS:
            raise Unsupported
        self.meter.spend(size * (len(self.rows) + 64) // _BITS_A_STEP)
        self.size, self.ones = size, (1 << size) - 1

    def split(self, masks: Sequence[int]) -> list[Crowd | None]:
        """Give a crowd for the rows of each mask, or None if there are none. The masks share out all the rows."""
        parts: list[Crowd | None] = []
        for mask in masks:
            alive, part = self.alive & mask, None
            if alive == self.alive:
                part = self
            elif alive:
                part = self.copy()
                part.alive = alive
                part.compact()
            parts.append(part)
        return parts

    def append(self, other: Crowd) -> None:
        """Add the rows of a crowd that has the same frame, slots and choices."""
        size = self.size
        self._resize(size + other.size)
        self.rows = [own | theirs << size if theirs else own for own, theirs in zip(self.rows, other.rows, strict=True)]
        self.alive |= other.alive << size
        self.taken = np.concatenate([self.taken, other.taken])

    def thin_out(self) -> None:
        """Drop dead rows and duplicates, where that is worth its cost."""
        if self.size > 1 and (self.tally.room or self.size <= _ALWAYS_SORTED):
            self.drop_duplicates()
        else:
            self.compact()

    def compact(self) -> None:
        if 2 * self.alive.bit_count() <= self.size:
            self.take(tables.positions(self.alive))

    def drop_duplicates(self) -> None:
        varying, matrix = self._by_row()
        living = tables.positions(self.alive)
        self.meter.spend(len(living) // 4)
        firsts, _ = tables.classes(matrix[living])
        self._keep(varying, matrix, living[firsts])

    def take(self, rows: Numbers) -> None:
        """Make the table consist of these living rows, which may repeat."""
        self._keep(*self._by_row(), rows)

    def _by_row(self) -> tuple[list[int], tables.Bytes]:
        """Give the slots that differ between living rows, and their part of the table by row."""
        alive = self.alive
        varying = [slot for slot, rows in enumerate(self.rows) if rows & alive not in (0, alive)]
        self.meter.spend(_STEPS_A_SORT + 4 * self.size * len(varying) // _BITS_A_STEP)
        return varying, tables.transposed(tables.as_bytes([self.rows[slot] for slot in varying], self.size), self.size)

    def _keep(self, varying: list[int], matrix: tables.Bytes, rows: Numbers) -> None:
        self._resize(len(rows))
        self.rows = [self.ones if column & self.alive else 0 for column in self.rows]
        for slot, column in zip(varying, tables.as_numbers(tables.transposed(matrix[rows], len(varying))), strict=True):
            self.rows[slot] = column
        self.alive, self.taken = self.ones, self.taken[rows]

    def spellings(self, columns: Sequence[int]) -> tuple[list[int], Numbers, Numbers]:
        """Give the numbers that these columns spell in living rows, those rows, and which number each spells."""
        self.meter.spend(_STEPS_A_SORT + self.size // 4)
        living = tables.positions(self.alive)
        matrix = tables.transposed(tables.as_bytes(columns, self.size), self.size)[living]
        firsts, labels = tables.classes(matrix)
        return tables.as_numbers(matrix[firsts]), living, labels
