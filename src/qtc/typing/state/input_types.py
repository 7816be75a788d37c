"""Restricts free qubits to an input type."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.grouping import overlapping
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.tolerances import CANCELLED
from qtc.ir.gates import Phase
from qtc.typing.algebra import terms
from qtc.typing.algebra.terms import Atom, Both, Either, Sum, Term, Type
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Basis, Bool, Cause, Provenance
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget, normalised
from qtc.typing.state.rules import State

_MOST_QUBITS = 10  # on which additive terms are solved as matrices
_MOST_SIGNS = 8
_NULL_TOLERANCES = 16  # A singular value under this many times `--tolerance` counts as zero.

_Equation = list[tuple[pauli.Pauli, complex | list[complex]]]  # a sum of Paulis that must give zero


class _Summand(NamedTuple):
    virtual: pauli.Pauli
    negative: Bool
    coefficient: complex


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
    """Yield the intersections of terms whose union is the intersection of these members."""
    options = []
    for member in members:
        if isinstance(member, Atom):
            options.append([[member]])
        else:
            options.append([branch for side in member.members for branch in branches(list(terms.conjuncts(side)))])
    return ([atom for part in choice for atom in part] for choice in itertools.product(*options))


def branch_count(type_: Type) -> int:
    if isinstance(type_, Atom):
        return 1
    counts = map(branch_count, type_.members)
    return math.prod(counts) if isinstance(type_, Both) else sum(counts)


def impose(state: State, atoms: list[Atom], site: int, tolerance: float, most: int) -> Bool:
    """Intersect the state with the atoms, which touch only free qubits; returns when the intersection is not empty."""
    logic = state.logic
    conditions, additive = [], []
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
    qubits = _gather_support(state, sums)
    pulled = [_pulled(state, total) for total in sums]
    basis = Basis()
    selectors = []
    for summand in itertools.chain(*pulled):
        if basis.reduce(summand.negative)[0] - TRUE:
            basis.add(summand.negative)
            selectors.append(summand.negative)
    if len(qubits) > _MOST_QUBITS or len(selectors) > _MOST_SIGNS:
        raise _TooLarge
    identity = np.eye(1 << len(qubits), dtype=complex)
    spaces = []
    for key in range(1 << len(selectors)):
        groups = [group for term in pulled for group in _equations(term, qubits, state.pinned, basis, key)]
        blocks = [terms.applied(group, identity) for group in groups]
        spaces.append(_null_space(np.concatenate(blocks, axis=1), tolerance))
    inhabited = Core([], identity, selectors, list(range(len(spaces)))).function(
        [len(s) > 0 for s in spaces], state.logic
    )
    if qubits and inhabited:
        _install_spaces(state, qubits, selectors, spaces)
    return inhabited


def _gather_support(state: State, sums: list[Sum]) -> list[int]:
    """Change basis so that the sums act on few free qubits, and return those."""
    taken = 0
    for x, z, _ in itertools.chain(*sums):
        p = state.frame.pull(pauli.hermitian(x, z))
        if (p[0] | p[1]) & state.free & ~taken:
            taken |= 1 << state.gather(p, state.free & ~taken)
    return list(pauli.bits(taken))


def _pulled(state: State, total: Sum) -> list[_Summand]:
    summands = []
    for (x, z, sign), coefficient in total.items():
        p = state.frame.pull(pauli.hermitian(x, z))
        summands.append(_Summand(p, state.is_negative(p) ^ sign, coefficient))
    return summands


def _equations(term: list[_Summand], qubits: list[int], pinned: int, basis: Basis, key: int) -> list[_Equation]:
    """Split `term - 1` into sums on these qubits that must each give zero, when the signs of `basis` are as in `key`.

    Summands that flip different pinned qubits lead to orthogonal vectors, so they cannot cancel each other.
    """
    by_flips: dict[int, _Equation] = {0: [(pauli.IDENTITY, -1)]}
    for p, negative, coefficient in term:
        rest, mask = basis.reduce(negative)
        negations = (mask & key).bit_count() + len(rest)
        local = pauli.hermitian(*pauli.gathered(p, qubits)[:2])
        # On |0⟩, Y is i X.
        phase = pauli.POWERS_OF_I[((p[0] & p[1] & pinned).bit_count() + 2 * negations) & 3]
        by_flips.setdefault(p[0] & pinned, []).append((local, coefficient * phase))
    return list(by_flips.values())


def _install_spaces(state: State, qubits: list[int], selectors: list[Bool], spaces: list[Matrix]) -> None:
    """Make a core that spans `spaces[key]` where the selectors spell that key. Hidden variables number its vectors."""
    hidden = (max(map(len, spaces)) - 1).bit_length()
    cases = [(key, k) for key, space in enumerate(spaces) if len(space) for k in range(1 << hidden)]
    state.room.require(len(qubits), len(cases))
    rows = normalised(np.array([spaces[key][k % len(spaces[key])] for key, k in cases]))
    keys = [key | (k << len(selectors)) for key, k in cases]
    numbering = [state.logic.fresh(HIDDEN) for _ in range(hidden)]
    core = state.install(Core(qubits, rows, selectors + numbering, keys, CANCELLED))
    state.basis_overlaps |= hidden > 0
    state.merge_cases(core)
    state.settle(core)


def _null_space(matrix: Matrix, tolerance: float) -> Matrix:
    """Return the row vectors v with v · matrix = 0, in reduced echelon form, so that zeros are exact."""
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    rows: Matrix = np.ascontiguousarray(vectors[:, values < _NULL_TOLERANCES * tolerance].conj().T)
    for row in range(len(rows)):
        sizes = np.abs(rows[row])
        pivot = int(np.argmax(sizes > 0.5 * sizes.max()))
        chosen = rows[row] / rows[row, pivot]
        rows -= np.outer(rows[:, pivot], chosen)
        rows[row] = chosen
    rows[np.abs(rows) < CANCELLED] = 0
    return rows
