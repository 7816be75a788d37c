"""The normal form of a state's type, as text: Pauli terms in reduced echelon form, split into separable blocks."""

from collections.abc import Sequence
from typing import NamedTuple

from qtc.base import gf2, pauli
from qtc.base.grouping import overlapping
from qtc.base.pauli import Pauli
from qtc.base.tolerances import EPSILON, PURE, SAME_NUMBER
from qtc.typing.algebra import notation
from qtc.typing.algebra.terms import Sum
from qtc.typing.boolean.functions import DOUBTFUL, TRUE, Basis, Bool
from qtc.typing.dataflow.branches import World
from qtc.typing.printing.naming import Name, Namer
from qtc.typing.state.amplitudes import OverBudget
from qtc.typing.state.inspection import is_pure, reflections, steadied, under_path
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Operator, Part, Subsystem, eliminate, letters

_LOGICAL_QUBITS = 3
_SUMMANDS = 16
_ALTERNATIVES = 4
_CASES = 64
_SUM_NOISE = 50 * EPSILON
_WRITTEN = 10 * SAME_NUMBER  # how far the digits of an additive term can be from its state


class Block(NamedTuple):
    """Qubits that no term ties to any others."""

    qubits: list[int]
    terms: list[str]
    has_unwritten: bool = False  # there is also an additive term that is too long to write
    is_ket: bool = False  # its one term is a vector

    @property
    def text(self) -> str:
        if len(self.terms) == 1:
            return self.terms[0]
        return " & ".join(map(as_factor, self.terms))


def as_factor(term: str) -> str:
    """Put a union in brackets, so that it can stand beside `&`."""
    return f"({term})" if " | " in term else term


def _name(function: Bool, namer: Namer) -> Name | None:
    """Name a function without its constant. What is left of a constant has the empty name."""
    varying = function - TRUE
    return namer(varying) if varying else Name("", is_negated=False)


def signed(state: State, string: str, negative: Bool, namer: Namer) -> str:
    """Write a Pauli string with its sign, or with `+-` if the sign has no name."""
    negative = under_path(state, negative)
    name = _name(negative, namer)
    if name is None:
        return f"+-{string}"
    is_negative = (negative >= TRUE) != name.is_negated
    return notation.show_sum([(-1.0 if is_negative else 1.0, name.text, string)])


def is_whole(weight: float, margin: float) -> bool:
    """Tell whether a sum of squares is 1. What it lacks is the square of a distance, which `margin` bounds."""
    return abs(1 - weight) <= max(margin**2, _SUM_NOISE)


def doubt(world: World, wires: Sequence[int], tolerance: float) -> str:
    """Say why more may hold of these qubits than `blocks` finds; empty if nothing was given up."""
    state = world.state
    if state.drift > tolerance:
        return "rounding has added up to more than the tolerance"
    if world.doubt:
        return world.doubt.reason or "precision was lost"
    if not state.last_loss:
        return ""
    system = Subsystem(state, wires)
    signs = (system.sign(stabilizer) for stabilizer in system.stabilizers)
    if system.sees_lost or any(state.logic.has(sign, DOUBTFUL) for sign in signs):
        return state.last_loss.reason or "precision was lost"
    return ""


class _Summand(NamedTuple):
    string: str
    negative: Bool
    coefficient: float


def show_additive(state: State, summands: Sum, qubits: Sequence[int], namer: Namer) -> list[str] | None:
    """Write a sum as the members of a union, or give None if that would be too long.

    There is one member, unless some signs have no name. Those are tried both ways.
    """
    items = [
        _Summand(pauli.letters((x, z, 0), qubits), under_path(state, sign), value.real)
        for (x, z, sign), value in summands.items()
    ]
    items.sort(key=lambda item: notation.reading_order(item.string))
    unnamed = Basis()
    for item in items:
        if _name(item.negative, namer) is None and unnamed.reduce(item.negative)[0] - TRUE:
            unnamed.add(item.negative)
    choices = 1 << unnamed.count
    if choices > _ALTERNATIVES or len(items) > _SUMMANDS:
        return None
    members: list[list[tuple[float, str, str]]] = [[] for _ in range(choices)]
    for item in items:
        # What is left of a sign without the unnamed ones must have a name.
        rest, used = unnamed.reduce_fully(item.negative)
        name = _name(rest, namer)
        if name is None:
            return None
        for choice, member in enumerate(members):
            flips = (rest >= TRUE) + name.is_negated + (used & choice).bit_count()
            member.append((-item.coefficient if flips % 2 else item.coefficient, name.text, item.string))
    return [notation.show_sum(member) for member in members]


class _Additive(NamedTuple):
    """The additive term of a part of the state that is pure."""

    cases: list[Sum]  # one for each case of the part's cores; none if the term cannot be written


class _Piece(NamedTuple):
    support: int  # the mask of its qubits
    term: Operator | _Additive


class _Echelon:
    """The Pauli terms of a subsystem in reduced echelon form."""

    def __init__(self, system: Subsystem, size: int) -> None:
        self._size = size
        # Any order gives the same form. In this one, terms that share their first qubit each take one step, not many.
        latest_first = sorted(system.stabilizers, key=self._columns, reverse=True)
        self.rows, _ = eliminate(latest_first, self._columns, reduced=True)
        self._by_leading = {gf2.lowest(self._columns(row)): row for row in self.rows}
        self._leading = pauli.mask_of(list(self._by_leading))

    def _columns(self, operator: Operator) -> int:
        x, z, _ = operator.physical
        return x | (z << self._size)

    def reduce(self, p: Pauli) -> Pauli:
        """Multiply a Pauli string by terms until it has the leading column of none of them."""
        operator = Operator(p, p)
        # The form is reduced, so no term has the leading column of another.
        for column in pauli.bits(self._columns(operator) & self._leading):
            operator = operator * self._by_leading[column]
        return letters(operator)


def _additive_term(state: State, part: Part, echelon: _Echelon, margin: float) -> _Additive | None:
    """Give the term of a part, or None if the part is not pure and so has none."""
    try:
        if not is_pure(part):
            return None
        # Under a tight tolerance, a part that is only nearly pure would fail the check of its own term.
        if len(part.pairs) > _LOGICAL_QUBITS or (margin < 2 * PURE and not is_pure(part, margin / 2 - _WRITTEN)):
            return _Additive([])
        return _Additive(reflections(state, part, echelon.reduce)[1])
    except OverBudget:
        return _Additive([])


def _union(state: State, term: _Additive, qubits: Sequence[int], namer: Namer) -> str | None:
    """Write the cases of an additive term as one union, or give None if that would be too long."""
    if not 0 < len(term.cases) < _CASES:
        return None
    members: dict[str, None] = {}
    for case in term.cases:
        texts = show_additive(state, case, qubits, namer)
        if texts is None:
            return None
        members |= dict.fromkeys(texts)
    return " | ".join(members) if len(members) <= _ALTERNATIVES else None


def _block(state: State, system: Subsystem, qubits: list[int], pieces: list[_Piece], namer: Namer) -> Block:
    texts = []
    has_unwritten = False
    for _, term in pieces:
        if isinstance(term, Operator):
            texts.append(signed(state, notation.letters(term.physical, qubits), system.sign(term), namer))
        elif (union := _union(state, term, qubits, namer)) is not None:
            texts.append(union)
        else:
            has_unwritten = True
    return Block(qubits, texts, has_unwritten)


def blocks(
    state: State, wires: Sequence[int], namer: Namer, tolerance: float, most_terms: int | None = None
) -> list[Block]:
    """Describe these qubits, in order, by terms that a claim would prove, and each block by its first `most_terms`.

    What rounding has left of the tolerance must therefore cover the terms' own error.
    """
    margin = tolerance - state.drift
    if margin < 0:
        return []
    state = steadied(state)
    system = Subsystem(state, sorted(wires))
    echelon = _Echelon(system, state.size)
    pieces = [_Piece(row.physical[0] | row.physical[1], row) for row in echelon.rows]
    for part in system.parts:
        if term := _additive_term(state, part, echelon, margin):
            support = 0
            for x, z, _ in (echelon.reduce(p) for pair in part.pairs for p in pair):
                support |= x | z
            pieces.append(_Piece(support, term))
    groups = overlapping(pieces, lambda piece: piece.support)
    found = [_block(state, system, list(pauli.bits(mask)), members[:most_terms], namer) for mask, members in groups]
    return sorted(found, key=lambda block: block.qubits[:1])


def grouped(found: list[Block]) -> list[Block]:
    """Merge single qubits of one type into one block: a one-qubit type on several qubits means each of them."""
    merged: dict[object, Block] = {}
    for block in found:
        key = block.text if len(block.qubits) == 1 and not block.has_unwritten else block.qubits[0]
        merged[key] = block._replace(qubits=merged[key].qubits + block.qubits) if key in merged else block
    return list(merged.values())


def lines(found: list[Block], names: Sequence[str]) -> list[str]:
    """Write `qubits : type` for each block, with a remark on what could not be written."""
    result = []
    for block in grouped(found):
        parts = [block.text] if block.terms else []
        if block.has_unwritten:
            parts.append("… (an additive term too long to write)")
        text = " & ".join(parts)
        result.append(f"{notation.qubit_list([names[q] for q in block.qubits], names)} : {text}")
    return result
