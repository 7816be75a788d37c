"""The normal form of a state's type, as text: Pauli terms in reduced echelon form, split into separable blocks."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qtc import _native
from qtc.base import pauli
from qtc.base.grouping import overlapping
from qtc.base.pauli import Pauli
from qtc.base.tolerances import CANCELLED, EPSILON, PURE, SAME_NUMBER
from qtc.typing.algebra import notation, terms
from qtc.typing.algebra.terms import Sum
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, TRUE, Basis, Bool, constant
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Loss
from qtc.typing.printing.naming import Namer
from qtc.typing.state.amplitudes import Core, OverBudget, tensor
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Operator, Part, Subsystem, eliminate, letters

_LOGICAL_QUBITS = 3
_SUMMANDS = 16
_ALTERNATIVES = 4
_WRITTEN = 10 * SAME_NUMBER  # how far the digits of an additive term can be from its state


class Block(NamedTuple):
    """Qubits that no term ties to any others."""

    qubits: list[int]
    terms: list[str]
    unwritten: int = 0  # qubits' worth of additive terms that are too long to write

    @property
    def text(self) -> str:
        if len(self.terms) == 1:
            return self.terms[0]
        return " & ".join(map(as_factor, self.terms))


def as_factor(term: str) -> str:
    """Put a union in brackets, so that it can stand beside `&`."""
    return f"({term})" if " | " in term else term


def under_path(state: State, function: Bool) -> Bool:
    """A constant if it is one on the runs that get here."""
    try:
        for value in (
            (FALSE, TRUE) if function - TRUE and (state.path.depth or not state.logic.is_linear(function)) else ()
        ):
            if not possible(state.logic, state.path, function ^ value):
                return value
    except Undecided:
        pass
    return function


def signed(state: State, string: str, negative: Bool, namer: Namer) -> str:
    negative = under_path(state, negative)
    named = namer(negative - TRUE) if negative - TRUE else ("", False)
    if named is None:
        return f"+-{string}"
    return notation.show_sum([(-1.0 if (0 in negative) != named[1] else 1.0, named[0], string)])


def reflections(state: State, part: Part, reduce: Callable[[Pauli], Pauli] = lambda p: p) -> tuple[Core, list[Sum]]:
    """For each case of a part that is pure, the term 2|ψ⟩⟨ψ| - 1. Raises OverBudget."""
    core = tensor(state.cores_in(part.mask), state.room)
    strings = [(0, 0)]
    for x, z, _ in (reduce(p) for pair in part.pairs for p in pair):
        strings += [(x ^ other_x, z ^ other_z) for other_x, other_z in strings]
    weight = 2 / (1 << len(part.pairs))
    sums: list[Sum] = [{(0, 0, FALSE): weight - 1} if weight != 1 else {} for _ in core.keys]
    selectors = Basis(core.selectors)
    for x, z in strings[1:]:
        p = state.frame.pull(pauli.hermitian(x, z))
        negative, weights = state.is_negative(p), _native.weights(core.rows, core.local(p), core.noise)
        rest, used = selectors.reduce(negative)
        for total, key, (plus, minus) in zip(sums, core.keys, weights, strict=True):
            if abs(plus - minus) > CANCELLED:
                # A sign that the selectors decide has only one value in each case.
                sign = negative if rest - TRUE else rest ^ constant((key & used).bit_count() & 1)
                total |= terms.summand(pauli.hermitian(x, z), sign, weight * (plus**2 - minus**2))
    return core, sums


def is_pure(part: Part, within: float = PURE) -> bool:
    return not part.central and all(math.hypot(*spectrum[1:]) < within for spectrum in part.spectra())


def is_whole(weight: float, margin: float) -> bool:
    """Whether a sum of squares is 1. What it lacks is the square of a distance, and so must be far below `margin`."""
    return abs(1 - weight) <= max(margin**2, 50 * EPSILON)


def doubt(world: World, wires: Sequence[int], tolerance: float) -> str:
    """Why more may hold of these qubits than `blocks` finds; empty if nothing was given up."""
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


def show_additive(state: State, summands: Sum, qubits: Sequence[int], namer: Namer) -> list[str] | None:
    """The members of a union: one, unless some of its signs have no name."""
    items = [
        (pauli.letters((x, z, 0), qubits), under_path(state, sign), value.real)
        for (x, z, sign), value in summands.items()
    ]
    items.sort(key=lambda item: notation.reading_order(item[0]))
    names = [namer(sign - TRUE) if sign - TRUE else ("", False) for _, sign, _ in items]
    basis = Basis()
    for (_, sign, _), name in zip(items, names, strict=True):
        if name is None and basis.reduce(sign)[0] - TRUE:
            basis.add(sign)
    if 1 << basis.count > _ALTERNATIVES or len(items) > _SUMMANDS:
        return None
    if basis.count:
        # The unnamed signs are tried both ways; what is left of a sign must then have a name.
        reduced = [basis.reduce(sign, fully=True) for _, sign, _ in items]
        names = [namer(rest - TRUE) if rest - TRUE else ("", False) for rest, _ in reduced]
    else:
        reduced = [(sign, 0) for _, sign, _ in items]
    members = []
    for key in range(1 << basis.count):
        flips = [(0 in rest) + (mask & key).bit_count() for rest, mask in reduced]
        if None in names:
            return None
        parts = zip(items, flips, filter(None, names), strict=True)
        members.append(notation.show_sum([((-1.0) ** (f + n[1]) * c, n[0], string) for (string, _, c), f, n in parts]))
    return members


def steadied(state: State) -> State:
    """A copy in which no sign varies within a run, and no core hides a term."""
    state = state.copy()
    state.settle_all(state.cored, prune=True)
    state.unpin_hidden(Loss(0, ""))
    return state


def blocks(state: State, wires: Sequence[int], namer: Namer, tolerance: float) -> list[Block]:
    """Only terms that a claim would prove: what rounding has left of the tolerance must cover their own error."""
    margin = tolerance - state.drift
    if margin < 0:
        return []
    state = steadied(state)
    system = Subsystem(state, sorted(wires))

    def columns(operator: Operator) -> int:
        return operator.physical[0] | operator.physical[1] << state.size

    rows = eliminate(system.stabilizers, columns, reduced=True)[0]

    def reduce(p: Pauli) -> Pauli:
        operator = Operator(p, p)
        for row in rows:
            operator = operator * row if columns(operator) & columns(row) & -columns(row) else operator
        return letters(operator)

    pieces: list[tuple[int, Operator | list[Sum] | int]] = [(row.physical[0] | row.physical[1], row) for row in rows]
    for part in system.parts:
        mask = terms.support({(*reduce(p)[:2], FALSE): 1 for pair in part.pairs for p in pair})
        try:
            if not is_pure(part):
                continue
            if len(part.pairs) > _LOGICAL_QUBITS or (margin < 2 * PURE and not is_pure(part, margin / 2 - _WRITTEN)):
                pieces.append((mask, len(part.pairs)))
            else:
                pieces.append((mask, reflections(state, part, reduce)[1]))
        except OverBudget:
            pieces.append((mask, len(part.pairs)))
    found = []
    for mask, members in sorted(overlapping(pieces, lambda piece: piece[0]), key=lambda group: group[0] & -group[0]):
        qubits, texts, unwritten = list(pauli.bits(mask)), [], 0
        for _, piece in members:
            if isinstance(piece, Operator):
                texts.append(signed(state, notation.letters(piece.physical, qubits), system.sign(piece), namer))
                continue
            cases = [] if isinstance(piece, int) else [show_additive(state, case, qubits, namer) for case in piece[:64]]
            options = list(dict.fromkeys(text for case in cases for text in case or ()))
            if cases and None not in cases and len(options) <= _ALTERNATIVES and len(cases) < 64:
                texts.append(" | ".join(options))
            else:
                unwritten += piece if isinstance(piece, int) else 1
        found.append(Block(qubits, texts, unwritten))
    return found


def grouped(found: list[Block]) -> list[Block]:
    """Single qubits of one type become one block: a one-qubit type on several qubits means each of them."""
    merged: dict[object, Block] = {}
    for block in found:
        key = block.text if len(block.qubits) == 1 and not block.unwritten else block.qubits[0]
        merged[key] = block._replace(qubits=merged[key].qubits + block.qubits) if key in merged else block
    return list(merged.values())


def lines(found: list[Block], names: Sequence[str]) -> list[str]:
    """`qubits : type` for each block, with a remark on what could not be written."""
    result = []
    for block in grouped(found):
        remark = "an additive term too long to write" if block.unwritten else ""
        text = " & ".join(filter(None, [block.text, f"… ({remark})" if remark else ""]))
        result.append(f"{notation.qubit_list([names[q] for q in block.qubits], names)} : {text}")
    return result
