"""Classical values as functions of a crowd's slots.

The interpreter's arithmetic builds the functions, and no table is touched until one of them is needed.
"""

from collections.abc import Iterator, Sequence

from qtc.ir.values import Const, Value
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.effort import Meter
from qtc.typing.faults.gadgets.crowds import Column, Crowd


class _Unexpanded(Logic):
    def _expanded(self, f: Bool, g: Bool) -> Bool | None:
        """A product of parities stays one, since the random parts of a parity often cancel."""
        return None


def read(crowd: Crowd, value: Value) -> ClassicalValue:
    return value.value if type(value) is Const else crowd.values[value]


class Slots:
    """One variable for each number of a slot. It means that slot in whichever crowd holds the function."""

    def __init__(self, meter: Meter) -> None:
        self.logic = _Unexpanded(1, meter)
        self.classical = Classical(self.logic)
        self._variables: list[Bool] = []
        self._slots: dict[int, int] = {}  # by atom

    def variable(self, slot: int) -> Bool:
        while len(self._variables) <= slot:
            self._slots[self.logic.size] = len(self._variables)
            self._variables.append(self.logic.fresh())
        return self._variables[slot]

    def function(self, crowd: Crowd, column: Column) -> Bool:
        """Give a function whose values are the column. Unless it is constant, that takes a new slot."""
        if not column.open:
            living = column.rows & crowd.alive
            if not living or living == crowd.alive:
                return TRUE if living else FALSE
        return self.variable(crowd.add_slot(column))

    def linear_part(self, crowd: Crowd, function: Bool) -> Column:
        slots = self._slots
        return crowd.sum_of([slots[atom] for atom in function if atom in slots], plus_one=0 in function)

    def columns(self, crowd: Crowd, functions: Sequence[Bool]) -> Iterator[tuple[Crowd, list[Column]]]:
        """Yield crowds with the runs of this one, each with the columns of the functions. Those may be open."""
        return self._evaluated(crowd, functions, [])

    def settled(self, crowd: Crowd, functions: Sequence[Bool]) -> Iterator[tuple[Crowd, list[int]]]:
        """Do as `columns` does, but leave no choice open in the columns."""
        for part, columns in self._evaluated(crowd, functions, functions):
            yield part, [column.rows for column in columns]

    def _evaluated(
        self, crowd: Crowd, functions: Sequence[Bool], closed: Sequence[Bool]
    ) -> Iterator[tuple[Crowd, list[Column]]]:
        gates = self.logic.gates
        products = []
        if not all(map(self.logic.is_linear, functions)):
            products = [atom for atom in self.logic.cone(functions) if atom in gates]
        operands = dict.fromkeys([*closed, *(operand for atom in products for operand in gates[atom])])
        open_columns = [column for column in (self.linear_part(crowd, f) for f in operands) if column.open]
        slots = len(crowd.rows)
        for part in crowd.settled([crowd.add_slot(column) for column in open_columns]):
            del part.rows[slots:], part.open[slots:]
            part.meter.spend((len(functions) + 3 * len(products)) * (2 + (part.size >> 15)))
            known: dict[int, int] = {}
            for atom in products:
                left, right = gates[atom]
                known[atom] = self._column(part, left, known).rows & self._column(part, right, known).rows
            yield part, [self._column(part, function, known) for function in functions]

    def _column(self, crowd: Crowd, function: Bool, products: dict[int, int]) -> Column:
        column = self.linear_part(crowd, function)
        if products:
            for atom in products.keys() & function:
                column ^= Column(products[atom])
        return column
