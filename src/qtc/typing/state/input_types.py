"""Restricts free qubits to an input type."""

import itertools
import math
from collections.abc import Iterator

from qtc.base import pauli
from qtc.base.grouping import overlapping
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.tolerances import CANCELLED
from qtc.ir.gates import Phase
from qtc.typing.algebra import terms
from qtc.typing.algebra.terms import Atom, Both, Either, Term, Type
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Basis, Bool, Cause, Provenance
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget, normalised
from qtc.typing.state.rules import State

_MOST_QUBITS = 10  # on which additive terms are solved as matrices
_MOST_SIGNS = 8


class _TooLarge(Exception):
    """Past a limit of this module, which no option raises."""


def _loss_of(error: Exception, site: int) -> Loss:
    if isinstance(error, OverBudget):
        return error.loss(site)
    if isinstance(error, terms.TooLong):
        return Loss(site, "a term of this type has too many summands", "max_summands")
    limits = f"{_MOST_QUBITS} qubits and {_MOST_SIGNS} independent signs"
    return Loss(site, f"qtc solves the additive terms of an input type on at most {limits}")


def independent_parts(type_: Type) -> list[list[Atom | Either]]:
    return [members for _, members in overlapping(terms.conjuncts(type_), terms.qubits_of)]


def branches(members: list[Atom | Either]) -> Iterator[list[Atom]]:
    """The intersections of terms whose union this is."""
    options = [
        [[member]]
        if isinstance(member, Atom)
        else [b for m in member.members for b in branches(list(terms.conjuncts(m)))]
        for member in members
    ]
    return ([atom for part in choice for atom in part] for choice in itertools.product(*options))


def branch_count(type_: Type) -> int:
    if isinstance(type_, Atom):
        return 1
    counts = map(branch_count, type_.members)
    return math.prod(counts) if isinstance(type_, Both) else sum(counts)


def impose(state: State, atoms: list[Atom], site: int, tolerance: float, most: int) -> Bool:
    """Intersect the state with the atoms, which touch only free qubits; returns when the intersection is not empty."""
    logic, conditions, additive = state.logic, [], []
    signed = [
        a.term.negated(logic.fresh(0, Provenance(site=site, kind=Cause.SIGN))) if a.either_sign else a.term
        for a in atoms
    ]
    rotations: list[Phase] = []
    if len(signed) == 1:
        signed[0], rotations = signed[0].straightened()
    for term in signed:
        if term.factors:
            additive.append(term)
            continue
        letters, negative = term.signed_pauli()
        p = state.frame.pull(letters)
        if p[0] & state.pinned:
            return FALSE
        if (value := state.value(p)) is not None:
            conditions.append(value ^ negative ^ TRUE)
        else:
            state.pin_to(letters, state.gather(p, state.free), negative)
    if additive:
        try:
            conditions.append(_impose_additive(state, additive, tolerance, most))
        except (OverBudget, terms.TooLong, _TooLarge) as error:
            loss = _loss_of(error, site)
            for wire in (wire for term in additive for wire in pauli.bits(term.support)):
                for p in (state.frame.x_of(wire), state.frame.z_of(wire)):
                    state.lose((p[0] | p[1]) & state.free, loss)
            conditions.append(logic.doubtful(loss, 0))
    for turns, axes in rotations:
        state.phase(turns, axes, None, TRUE, site)
    return logic.all(conditions)


def _impose_additive(state: State, additive: list[Term], tolerance: float, most: int) -> Bool:
    """Solve for the common eigenvectors on as few virtual qubits as the terms need, for each pattern of signs."""
    sums = [term.expanded(most) for term in additive]
    taken = 0
    for x, z, _ in (key for terms_ in sums for key in terms_):
        p = state.frame.pull(pauli.hermitian(x, z))
        if (p[0] | p[1]) & state.free & ~taken:
            taken |= 1 << state.gather(p, state.free & ~taken)
    qubits = list(pauli.bits(taken))
    pulled = [
        [
            (p := state.frame.pull(pauli.hermitian(x, z)), state.is_negative(p) ^ sign, value)
            for (x, z, sign), value in terms_.items()
        ]
        for terms_ in sums
    ]
    basis = Basis()
    selectors = [sign for terms_ in pulled for _, sign, _ in terms_ if basis.reduce(sign)[0] - TRUE and basis.add(sign)]
    if len(qubits) > _MOST_QUBITS or len(selectors) > _MOST_SIGNS:
        raise _TooLarge
    identity = np.eye(1 << len(qubits), dtype=complex)
    spaces = []
    for key in range(1 << len(selectors)):
        blocks = []
        for terms_ in pulled:
            groups: dict[int, list[tuple[pauli.Pauli, complex | list[complex]]]] = {0: [(pauli.IDENTITY, -1)]}
            for p, sign, value in terms_:
                rest, mask = basis.reduce(sign)
                flipped = (mask & key).bit_count() + len(rest)
                local = pauli.hermitian(*pauli.gathered(p, qubits)[:2])
                # On |0⟩, Y is i X.
                phase = pauli.POWERS_OF_I[((p[0] & p[1] & state.pinned).bit_count() + 2 * flipped) & 3]
                groups.setdefault(p[0] & state.pinned, []).append((local, value * phase))
            blocks += [terms.applied(group, identity) for group in groups.values()]
        spaces.append(_null_space(np.concatenate(blocks, axis=1), tolerance))
    inhabited = Core([], identity, selectors, list(range(len(spaces)))).function(
        [len(s) > 0 for s in spaces], state.logic
    )
    if qubits and inhabited:
        hidden = (max(map(len, spaces)) - 1).bit_length()
        cases = [(key, k) for key, space in enumerate(spaces) if len(space) for k in range(1 << hidden)]
        state.room.require(len(qubits), len(cases))
        rows = normalised(np.array([spaces[key][k % len(spaces[key])] for key, k in cases]))
        selectors_ = selectors + [state.logic.fresh(HIDDEN) for _ in range(hidden)]
        core = state.install(Core(qubits, rows, selectors_, [key | k << len(selectors) for key, k in cases], CANCELLED))
        state.basis_overlaps |= hidden > 0
        state.merge_cases(core)
        state.settle(core)
    return inhabited


def _null_space(matrix: Matrix, tolerance: float) -> Matrix:
    """The row vectors v with v · matrix = 0, in reduced echelon form, so that zeros are exact."""
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    rows: Matrix = np.ascontiguousarray(vectors[:, values < 16 * tolerance].conj().T)
    for row in range(len(rows)):
        sizes = np.abs(rows[row])
        pivot = int(np.argmax(sizes > 0.5 * sizes.max()))
        chosen = rows[row] / rows[row, pivot]
        rows -= np.outer(rows[:, pivot], chosen)
        rows[row] = chosen
    rows[np.abs(rows) < CANCELLED] = 0
    return rows
