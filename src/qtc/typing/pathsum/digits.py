"""Sums of Boolean functions with whole weights, and their binary digits.

A function here may also hold *path variables*, which are negative numbers. No AND ever has one below it.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, parity

ConstantValue = Callable[[Bool], Bool | None]  # tells which constant a function is, if it can show that it is one


def has_paths(function: Bool) -> bool:
    return min(function, default=0) < 0


@dataclass
class Weighted:
    """The number `offset + Σ weight × function`, modulo `modulus`. No function holds the constant atom."""

    modulus: int
    offset: int = 0
    terms: dict[Bool, int] = field(default_factory=dict)

    def add(self, function: Bool, weight: int) -> None:
        if 0 in function:
            self.offset = (self.offset + weight) % self.modulus
            function, weight = function - TRUE, -weight
        if not function:
            return
        if total := (self.terms.get(function, 0) + weight) % self.modulus:
            self.terms[function] = total
        else:
            self.terms.pop(function, None)

    def copy(self) -> "Weighted":
        return Weighted(self.modulus, self.offset, dict(self.terms))

    @property
    def unit(self) -> int:
        """The weight of the lowest binary digit: the odd part of the modulus."""
        return self.modulus // (self.modulus & -self.modulus)

    @property
    def is_binary(self) -> bool:
        unit = self.unit
        return not any(weight % unit for weight in self.terms.values())

    def lowest_place(self) -> int:
        """Give the weight of the lowest digit to which a term adds. The sum must be binary and have a term."""
        return self.unit * min(weight & -weight for weight in self.terms.values())

    def take_column(self, place: int) -> list[Bool]:
        """Take out functions of weight `place`, which is the lowest, so that only higher places are left."""
        column = []
        for function, weight in list(self.terms.items()):
            if weight % (2 * place):
                # A weight that ends in the digits 11 is taken for a negative one, which leaves fewer ones above.
                entry = function if weight % (4 * place) == place else function ^ TRUE
                self.add(entry, -place)
                column.append(entry)
        return column


def _add_column(logic: Logic, total: Weighted, column: list[Bool], place: int) -> Bool:
    """Run full adders down a column, put their carries into the total, and return the digit that is left."""
    # The order is fixed so that equal columns, in different sums, get the same carries.
    entries = sorted(column, key=lambda entry: sorted(entry, reverse=True))
    if len(entries) % 2 == 0:
        entries.append(FALSE)
    digit = entries[0]
    for pair in zip(entries[1::2], entries[2::2], strict=True):
        shortest, f, g = sorted((digit, *pair), key=len)
        total.add(shortest ^ logic.both(f ^ shortest, g ^ shortest), 2 * place)
        digit = shortest ^ f ^ g
    return digit


def digits(logic: Logic, total: Weighted) -> Iterator[Bool]:
    """Give functions that are all 0 just where a binary sum with no offset and no path variable is 0."""
    total = total.copy()
    place = total.unit
    while place < total.modulus:
        logic.meter.spend(1 + len(total.terms) // 4)
        column = total.take_column(place)
        if total.offset % (2 * place):
            total.offset -= place
            column.append(TRUE)
        yield _add_column(logic, total, column, place)
        place *= 2


def as_sign(logic: Logic, total: Weighted, constant_value: ConstantValue) -> Bool | None:
    """Find the function that the sum is, times half the modulus, apart from an offset; None if none is found.

    The sum is used up, and that offset is left in it.
    """
    half, quarter = total.modulus // 2, total.modulus // 4
    if not total.is_binary:
        return None
    has_carries = False
    while total.terms and (place := total.lowest_place()) < half:
        logic.meter.spend(2 + len(total.terms) // 2)
        column = total.take_column(place)
        digit = parity(column)
        value = None if has_paths(digit) else constant_value(digit)
        if value is None:
            return None
        total.add(value, place)
        is_open = any(map(has_paths, column))
        if place == quarter and (is_open or not has_carries):
            # The entries add up to the digit plus twice the carries. With the digit's complement they add up to 1
            # more than twice the carries, and only the parity of that number counts here.
            carries = _parity_of_carries(logic, total, [*column, digit ^ TRUE])
            if carries is None:
                return None
            total.add(carries, half)
        elif is_open:
            return None
        else:
            _add_column(logic, total, column, place)
            has_carries = True
    return parity(total.terms)


def _parity_of_carries(logic: Logic, total: Weighted, column: list[Bool]) -> Bool | None:
    """Give the XOR of the products of all pairs of entries; None if it has a product with a path variable.

    The entries must XOR to 1. The answer is then a quadratic form in the atoms, whose products are those of the
    atoms that stand together in an odd number of entries. It is the same however the gates were arranged.
    """
    logic.meter.spend(sum(len(entry) * (8 + len(entry)) for entry in column) // 16)
    counts = Counter(atom for entry in column for atom in entry)
    linear = frozenset(atom for atom, count in counts.items() if count & 2)
    partners: defaultdict[int, set[int]] = defaultdict(set)
    for entry in column:
        for atom in entry:
            partners[atom] ^= entry
    # A product with the constant atom is the other atom.
    linear ^= partners.pop(0) - TRUE
    for row in partners.values():
        row.discard(0)
    if any(row for atom, row in partners.items() if atom < 0):
        return None
    others = parity(total.terms)
    for f, g in _products(partners):
        linear ^= f & g
        # (f ^ 1) & g is (f & g) ^ g. The choice that leaves least beside it keeps a chain of carries short.
        choices = [(f, g, FALSE), (f ^ TRUE, g, g), (f, g ^ TRUE, f), (f ^ TRUE, g ^ TRUE, f ^ g ^ TRUE)]
        f, g, extra = min(choices, key=lambda choice: len((linear ^ others ^ choice[2]) - TRUE))
        linear ^= logic.both(f, g) ^ extra
    return linear


def _products(partners: dict[int, set[int]]) -> Iterable[tuple[Bool, Bool]]:
    """Write a sum of products of two different atoms as the fewest products of parities, squares left aside."""
    for atom in sorted(partners, reverse=True):
        if partners[atom]:
            f = frozenset(partners[atom])
            g = frozenset(partners[max(f)])
            for member in f:
                partners[member] ^= g
            for member in g:
                partners[member] ^= f
            yield f, g
