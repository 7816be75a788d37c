"""The order on worlds, which tells when a loop has reached a fixpoint.

A *configuration* is what one run has at a loop's head: its custody, the values that matter, and its subspace of quantum
states. Earlier worlds *cover* a later one if, for each run of the later one, an earlier one has a run with the same
configuration and with the same values of the variables from before the loop. The later world's future is then known
already, and it can be dropped. The test is one-sided: a yes is certain, and a no only costs another round.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.ir.values import Value
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Bool, Path
from qtc.typing.boolean.sat import always_some
from qtc.typing.classical.symbolic import Cases, Opaque
from qtc.typing.classical.values import is_known
from qtc.typing.dataflow.branches import Custody, World
from qtc.typing.state import alignment
from qtc.typing.state.amplitudes import Core, OverBudget, tensor
from qtc.typing.state.rules import State

Pairs = list[tuple[Bool, Bool]]  # Functions that must be equal: that of the earlier world, then that of the later.

_STEPS_A_MATCH = 100


@dataclass
class Snapshot:
    """A copy of all that matters about a world at the head of a loop."""

    state: State
    values: list[Any]  # of the parameters that matter
    custody: Custody

    @staticmethod
    def of(world: World, params: Sequence[Value]) -> "Snapshot":
        return Snapshot(world.state.copy(), [world.values[param] for param in params], world.custody)


def _bit_pairs(old: Any, new: Any) -> Pairs | None:
    """The earlier value can be the later one wherever these are equal. None means that it never can."""
    if all(type(value) in (int, frozenset, tuple) for value in (old, new)):
        a, b = bitvectors.word(old), bitvectors.word(new)
        length = max(len(a), len(b))
        return list(zip(bitvectors.padded(a, length), bitvectors.padded(b, length), strict=True))
    if isinstance(old, Opaque) and old.spectrum is None:
        return []
    sides = [
        {v: when for when, v in value.options} if isinstance(value, Cases) else {value: TRUE} for value in (old, new)
    ]
    if not sides[0].keys() & sides[1].keys():
        return None
    return [(sides[0].get(value, FALSE), sides[1].get(value, FALSE)) for value in sides[0] | sides[1]]


def _with_signs(state: State, cores: list[Core], qubits: list[int]) -> Core:
    """Give the product of the cores, with the signs of its qubits applied to the amplitudes."""
    core = alignment.in_order(tensor(cores, state.room), qubits)
    axes = [(1 << k, 0, 0) for k in range(len(qubits))] + [(0, 1 << k, 0) for k in range(len(qubits))]
    values = core.split([signs.get(q, FALSE) for signs in (state.xs, state.zs) for q in qubits], state.room)
    core.apply_paulis(list(zip(axes, values, strict=True)))
    return core


def _core_pairs(old: State, new: State) -> Pairs | None:
    """Number the vectors that the cores can hold, and pair the bits of those numbers."""
    pairs: Pairs = []
    for mask, first, second in alignment.core_groups(old, new):
        qubits = list(pauli.bits(mask))
        signs = [(a.get(q, FALSE), b.get(q, FALSE)) for a, b in ((old.xs, new.xs), (old.zs, new.zs)) for q in qubits]
        if first == second and all(a == b for a, b in signs):
            pairs += signs + [(selector, selector) for core in first for selector in core.selectors]
            continue
        try:
            a, b = _with_signs(old, first, qubits), _with_signs(new, second, qubits)
        except OverBudget:
            return None
        labels = _native.classes(np.concatenate([a.rows, b.rows]), max(a.noise, b.noise))
        ours, theirs = labels[: len(a.keys)], labels[len(a.keys) :]
        if set(ours).isdisjoint(theirs):
            return None
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        for bit in range((len(numbers) - 1).bit_length()):
            first_bit, second_bit = ([(numbers[label] >> bit) & 1 for label in side] for side in (ours, theirs))
            pairs.append((a.function(first_bit, old.logic), b.function(second_bit, old.logic)))
    return pairs


class _Cover(NamedTuple):
    """An earlier world has the configuration of a later run if the facts hold for some values of these variables."""

    facts: list[Bool]
    variables: set[int]


def _promises_no_more(old: Snapshot, new: Snapshot) -> bool:
    """Whether what claims may assume of the earlier world, apart from its state, holds of the later one too."""
    earlier, later = old.state, new.state
    return (
        old.custody == new.custody
        and earlier.covers_drift(later)
        and later.basis_overlaps <= earlier.basis_overlaps
        and later.has_weighed_outcomes <= earlier.has_weighed_outcomes
        and set(earlier.observed) <= set(later.observed)
    )


def _quantum_pairs(earlier: State, new: State) -> Pairs | None:
    """The later state lies in the earlier one wherever these are equal. None means that no such pairs were found."""
    if alignment.mismatch(earlier, new, 0) is None:
        return None
    later, unmatched = alignment.rebased(new, earlier)
    if unmatched:
        return None
    pairs = _core_pairs(earlier, later)
    if pairs is None:
        return None
    for qubit in {*earlier.xs, *later.xs}:
        if (earlier.pinned >> qubit) & 1:
            pairs.append((earlier.xs.get(qubit, FALSE), later.xs.get(qubit, FALSE)))
    return pairs


def _classical_pairs(old: Snapshot, new: Snapshot) -> Pairs | None:
    pairs: Pairs = []
    for before, now in zip(old.values, new.values, strict=True):
        bits = _bit_pairs(before, now)
        if bits is None:
            return None
        pairs += bits
    return pairs


def _choosable(earlier: State, quantum: Pairs, functions: list[Bool], atoms_before: int) -> set[int]:
    """Find the variables of the earlier world's `functions` that may be chosen to suit each later run."""
    logic = earlier.logic
    own = {atom for atom in logic.support(functions) if atom >= atoms_before}
    if logic.minds_outcomes:
        # Runs with other errors or inputs are not compared, so they cannot stand in for this one.
        own = {atom for atom in own if logic.flags[atom]}
    # A run's whole subspace must lie in that of one earlier run, so nothing may be chosen anew for each basis state.
    tied = [before for before, now in quantum if logic.has(now, HIDDEN)]
    tied += [function for function in (*functions, *earlier.observed) if logic.has(function, HIDDEN)]
    return own.difference(logic.support(tied))


def _match(old: Snapshot, new: Snapshot, entry: Path, atoms_before: int) -> _Cover | None:
    """Say on which runs `new` ≤ `old`, or give None if that is not known of any.

    It is so where the earlier world's path since `entry` holds and every pair is equal. The variables that may be
    chosen are renamed first, since the later world descends from the earlier one and uses them too.
    """
    if any(is_known(a) and is_known(b) and a != b for a, b in zip(old.values, new.values, strict=True)):
        return None
    logic = old.state.logic
    logic.meter.spend(_STEPS_A_MATCH)
    if not _promises_no_more(old, new):
        return None
    quantum = _quantum_pairs(old.state, new.state)
    classical = _classical_pairs(old, new)
    if quantum is None or classical is None:
        return None
    pairs = quantum + classical
    functions = [before for before, _ in pairs] + old.state.path.facts(entry)
    renamed = {atom: logic.fresh() for atom in _choosable(old.state, quantum, functions, atoms_before)}
    images = logic.substitute(functions, renamed)
    equalities = [image ^ now ^ TRUE for image, (_, now) in zip(images, pairs, strict=False)]
    facts = equalities + images[len(pairs) :]
    if FALSE in facts:
        return None
    return _Cover(facts, {min(variable) for variable in renamed.values()})


def is_covered(new: Snapshot, history: Sequence[Snapshot], entry: Path, atoms_before: int) -> bool:
    """Whether the earlier snapshots surely cover the new one.

    `entry` is the path on entering the loop, and `atoms_before` is the number of atoms that there were then.
    """
    logic = new.state.logic
    # The basis states of one run are in superposition, so one earlier round must hold them all. Rounds can share the
    # runs out among themselves only if none of their facts tells basis states apart.
    pooled, solitary = [], []
    for old in reversed(history):
        cover = _match(old, new, entry, atoms_before)
        if cover is None:
            continue
        if any(logic.has(fact, HIDDEN) for fact in cover.facts):
            solitary.append(cover)
        else:
            pooled.append(cover)
    if pooled and always_some(logic, new.state.path.facts(), pooled):
        return True
    return any(always_some(logic, new.state.path.facts(), [cover]) for cover in solitary)
