"""What lowering remembers of a statement, so that it need not parse the next one like it."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, overload

from qtc.frontend.script import Script
from qtc.ir import ops
from qtc.ir.lower.base.symbols import Cell, Variable
from qtc.ir.values import BIT, ZERO, Value

NO_HOLE = 0xFFFFFFFF  # as in native/pack.c


class Operand(NamedTuple):
    """The wires or addresses of a global register, and which index of a statement picks one of them."""

    elements: Sequence[Any]
    hole: int  # NO_HOLE if there is one element and no index


@dataclass(slots=True)
class Recipe:
    """A shortcut that runs in Python."""

    rule: Callable[[list[Any]], bool]  # lowers the statement from the picked elements, or emits nothing and is False
    operands: list[Operand]


Template = bytes  # a shortcut that native/pack.c runs; that file gives the layout
Shortcut = Template | Recipe
NO_SHORTCUT: Template = b""  # the variant is known to need the general path


class Family(NamedTuple):
    """Gate calls that differ only in indices and decimal angles. Each variant among them has a recipe of its own."""

    op: ops.Apply
    slots: list[int]  # the arguments that each variant writes anew
    operands: list[Operand]


# Each address has these words, as `Bit` in native/pack.c. A slot of 0 is none.
_WORDS, _WRITTEN_TO, _HAS_CELL = 3, 1, 2


class Bits:
    """The global bits that stretches read and write. Each has an address."""

    def __init__(self) -> None:
        self.legend = ops.Legend()
        self.table = array("I")
        self.next_slot = 1  # Slots are numbered through all the stretches of the program.
        self._first_slots: list[int] = []
        self._stretches: list[ops.Stretch] = []

    def reserve(self, name: str, size: int | None, *, has_cells: bool) -> int:
        """Give a register, or a single bit if it has no size, its first address."""
        first = len(self.table) // _WORDS
        self.table += array("I", [0, 0, has_cells]) * (1 if size is None else size)
        self.legend.add(ops.BitsNamed(first, name, size))
        return first

    def add_stretch(self, stretch: ops.Stretch, first_slot: int) -> None:
        self._first_slots.append(first_slot)
        self._stretches.append(stretch)

    def written(self, address: int) -> Value | None:
        """What the last stretch to assign this bit left in it. That becomes a result of the stretch."""
        slot = self.table[_WORDS * address + _WRITTEN_TO]
        if not slot:
            return None
        number = bisect_right(self._first_slots, slot) - 1
        results, slot = self._stretches[number].results, slot - self._first_slots[number]
        if slot not in results:
            results[slot] = Value(BIT)
        return results[slot]

    def all_written(self, first: int, count: int) -> Iterator[Value]:
        """Give `written` for a range of addresses, with zero for None. Neighbours are mostly of one stretch."""
        results: dict[int, Value] = {}
        start = stop = 0
        for slot in self.table[_WORDS * first + _WRITTEN_TO : _WORDS * (first + count) : _WORDS]:
            if slot and not start <= slot < stop:
                number = bisect_right(self._first_slots, slot) - 1
                results, start = self._stretches[number].results, self._first_slots[number]
                stop = start + self._stretches[number].slots
            yield results.setdefault(slot - start, Value(BIT)) if slot else ZERO

    def note_cell(self, address: int) -> None:
        self.table[_WORDS * address + _HAS_CELL] = 1


class LongRegister(Sequence[Cell]):
    """The cells of a global register that starts as zeros. Until a bit has a cell, only stretches have touched it."""

    def __init__(self, bits: Bits, name: str, size: int, born: int) -> None:
        self.first = bits.reserve(name, size, has_cells=False)
        self.variable: Variable | None = None
        self._bits = bits
        self._born = born
        self._cells: list[Cell | None] = [None] * size

    def __len__(self) -> int:
        return len(self._cells)

    def _make(self, index: int) -> Cell:
        value = self._bits.written(self.first + index)
        self._bits.note_cell(self.first + index)
        cell = self._cells[index] = Cell(value or ZERO, self._born, self.variable, index, value is None)
        return cell

    def values(self) -> list[Value]:
        """Read all the bits, and make no cell."""
        written = self._bits.all_written(self.first, len(self._cells))
        return [cell.value if cell else value for cell, value in zip(self._cells, written, strict=True)]

    @overload
    def __getitem__(self, index: int) -> Cell: ...
    @overload
    def __getitem__(self, index: slice) -> list[Cell]: ...
    def __getitem__(self, index: int | slice) -> Cell | list[Cell]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        return self._cells[index] or self._make(index % len(self._cells))

    def __iter__(self) -> Iterator[Cell]:
        return (cell or self._make(index) for index, cell in enumerate(self._cells))


@dataclass(slots=True)
class Stretches:
    """What lowering needs to pack the statements of the main file into stretches."""

    patterns: list[Template | None] = field(default_factory=list)  # by variant
    families: dict[bytes, Template] = field(default_factory=dict)  # by the text of a call without its decimal
    bits: Bits = field(default_factory=Bits)
    addresses: dict[Variable, int] = field(default_factory=dict)  # of the first bit of each
    cells: dict[int, Sequence[Cell]] = field(default_factory=dict)  # by that address
    too_short_until: int = 0  # No stretch starts before this piece.
    comments_seen: int = 0
    are_allowed: bool = True  # by those comments


class Shortcuts:
    """The cache of the fast path. It speaks of global names, so it is emptied when one changes its meaning."""

    def __init__(self) -> None:
        self.tables: dict[Script, list[Shortcut | None]] = {}  # by variant
        self.families: dict[tuple[int | bytes, ...], Family] = {}  # by version, and the text around the slots
        self.stretches = Stretches()

    def table(self, script: Script) -> list[Shortcut | None]:
        if script not in self.tables:
            self.tables[script] = [None] * len(script.texts)
        return self.tables[script]

    def make_room(self, script: Script) -> None:
        """The script has been extended, so it may have more variants."""
        if table := self.tables.get(script):
            table += [None] * (len(script.texts) - len(table))

    def forget(self) -> None:
        self.tables.clear()
        self.families.clear()
        self.stretches.patterns.clear()
        self.stretches.families.clear()
