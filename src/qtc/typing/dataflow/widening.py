"""The order and the widening that let a loop reach a fixpoint.

A world at a loop's head is *covered* if, for the same values of the variables from before the loop, earlier rounds
have had every configuration that it can have. Its future is then known already, and it is dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.ir.values import BIT, Value
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Bool, Logic, Path, parity
from qtc.typing.boolean.sat import always_some
from qtc.typing.classical.operations import Classical, from_word, is_known
from qtc.typing.classical.symbolic import Cases, Opaque
from qtc.typing.dataflow.branches import Custody, World
from qtc.typing.effort import Loss
from qtc.typing.state import alignment
from qtc.typing.state.amplitudes import Core, OverBudget, tensor
from qtc.typing.state.rules import State

Pairs = list[tuple[Bool, Bool]]  # of what must be equal: the earlier, and the later


@dataclass
class Snapshot:
    state: State
    values: list[Any]  # of the parameters that matter
    custody: Custody

    @staticmethod
    def of(world: World, params: Sequence[Value]) -> "Snapshot":
        return Snapshot(world.state.copy(), [world.values[param] for param in params], world.custody)


def _bit_pairs(old: Any, new: Any) -> Pairs | None:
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
    core = alignment.in_order(tensor(cores, state.room), qubits)
    axes = [(1 << k, 0, 0) for k in range(len(qubits))] + [(0, 1 << k, 0) for k in range(len(qubits))]
    values = core.split([signs.get(q, FALSE) for signs in (state.xs, state.zs) for q in qubits], state.room)
    core.apply_paulis(list(zip(axes, values, strict=True)))
    return core


def _core_pairs(old: State, new: State) -> Pairs | None:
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
            first_bit, second_bit = ([numbers[label] >> bit & 1 for label in side] for side in (ours, theirs))
            pairs.append((a.function(first_bit, old.logic), b.function(second_bit, old.logic)))
    return pairs


def _match(old: Snapshot, new: Snapshot, entry: Path, rigid: int) -> tuple[list[Bool], set[int]] | None:
    """Facts under which `old` has the configuration of `new`, and the variables that it may choose for that."""
    if any(is_known(a) and is_known(b) and a != b for a, b in zip(old.values, new.values, strict=True)):
        return None
    earlier, logic = old.state, old.state.logic
    logic.meter.spend(100)
    if (
        old.custody != new.custody
        or new.state.drift > earlier.drift
        or new.state.basis_overlaps > earlier.basis_overlaps
        or new.state.has_weighed_outcomes > earlier.has_weighed_outcomes
        or not set(earlier.observed) <= set(new.state.observed)
    ):
        return None
    if alignment.mismatch(earlier, new.state, 0) is None:
        return None
    later, unmatched = alignment.rebased(new.state, earlier)
    quantum = None if unmatched else _core_pairs(earlier, later)
    classical = [_bit_pairs(a, b) for a, b in zip(old.values, new.values, strict=True)]
    if quantum is None or None in classical:
        return None
    quantum += [
        (earlier.xs.get(q, FALSE), later.xs.get(q, FALSE)) for q in {*earlier.xs, *later.xs} if earlier.pinned >> q & 1
    ]
    pairs = quantum + [pair for part in classical for pair in part or ()]
    conditions = earlier.path.facts(entry)
    # A run's whole subspace must lie in that of one earlier run, so nothing may be chosen anew for each basis state.
    tied = [a for a, b in quantum if logic.has(b, HIDDEN)]
    tied += [f for f in (*(a for a, _ in pairs), *conditions, *earlier.observed) if logic.has(f, HIDDEN)]
    own = {atom for atom in logic.support([*(a for a, _ in pairs), *conditions]) if atom >= rigid}
    if logic.minds_outcomes:
        # Runs with other errors or inputs are not compared, so they cannot stand in for this one.
        own = {atom for atom in own if logic.flags[atom]}
    renamed = {atom: logic.fresh() for atom in own.difference(logic.support(tied))}
    images = logic.substitute([*(a for a, _ in pairs), *conditions], renamed)
    facts = [image ^ b ^ TRUE for image, (_, b) in zip(images, pairs, strict=False)] + images[len(pairs) :]
    return None if FALSE in facts else (facts, {min(variable) for variable in renamed.values()})


def is_covered(new: Snapshot, history: Sequence[Snapshot], entry: Path, rigid: int) -> bool:
    """`rigid` is the number of atoms that there were before the loop."""
    options = [match for old in reversed(history) if (match := _match(old, new, entry, rigid))]
    logic, premises = new.state.logic, new.state.path.facts()
    # The basis states of one run are in superposition, so one earlier round must hold them all. Rounds can share the
    # runs out among themselves only if none of their facts tells basis states apart.
    pooled, solitary = [], []
    for option in options:
        if any(logic.has(fact, HIDDEN) for fact in option[0]):
            solitary.append(option)
        else:
            pooled.append(option)
    if pooled and always_some(logic, premises, pooled):
        return True
    return any(always_some(logic, premises, [option]) for option in solitary)


def _affine_hull(logic: Logic, pairs: Pairs, loss: Loss) -> list[Bool]:
    """Functions that can equal either side, and keep every parity on which the two sides agree."""
    columns: dict[int, int] = {}
    for position, (a, b) in enumerate(pairs):
        for atom in a ^ b:
            columns[atom] = columns.get(atom, 0) | 1 << position
    directions: dict[int, int] = {}
    for column in columns.values():
        while column and column.bit_length() in directions:
            column ^= directions[column.bit_length()]
        if column:
            directions[column.bit_length()] = column
    variables = [(column, logic.doubtful(loss)) for column in directions.values()]
    return [a ^ parity(v for column, v in variables if column >> position & 1) for position, (a, _) in enumerate(pairs)]


def widen(old: Snapshot, world: World, params: Sequence[Value], entry: Path, classical: Classical, loss: Loss) -> None:
    """Make `world` hold `old` too, by forgetting how they differ."""
    state, logic, later = old.state.copy(), classical.logic, world.state
    state.unpin_hidden(loss)
    later.unpin_hidden(loss)
    alignment.loosen(state, later, loss)
    other, unmatched = alignment.rebased(later, state)
    for mask, first, second in alignment.core_groups(state, other):
        qubits = list(pauli.bits(mask))
        plain = not any(core.selectors for core in first + second)
        try:
            rows = [alignment.in_order(tensor(cores, state.room), qubits).rows for cores in (first, second) if plain]
            same = plain and len(set(_native.classes(np.concatenate(rows), first[0].noise))) == 1
        except OverBudget:
            same = False
        unmatched |= 0 if same else mask
    state.lose(unmatched | alignment.doubtful_freedom(state, later), loss)
    qubits = [q for q in {*state.xs, *state.zs, *other.xs, *other.zs} if (state.pinned | state.cored) >> q & 1]
    pairs = [
        (a.get(q, FALSE), b.get(q, FALSE)) for q in qubits for a, b in ((state.xs, other.xs), (state.zs, other.zs))
    ]
    bits = []
    for param, before in zip(params, old.values, strict=True):
        now = world.values[param]
        if param.type == BIT:
            bits.append(param)
            pairs.append((bitvectors.word(before)[0], bitvectors.word(now)[0]))
        elif before is not now and before != now:
            world.values[param] = classical.unknown(param.type, loss)
    hull = _affine_hull(logic, pairs, loss)
    for position, qubit in enumerate(qubits):
        state.set_signs(qubit, hull[2 * position], hull[2 * position + 1])
    for param, function in zip(bits, hull[2 * len(qubits) :], strict=True):
        world.values[param] = from_word((function,), BIT)
    state.observed = tuple(f for f in state.observed if f in later.observed)
    # With the outcomes of the rounds forgotten, what those had made steady may vary again.
    state.path, state.drift = entry, max(state.drift, later.drift)
    state.basis_overlaps = state.has_weighed_outcomes = True
    state.unpin_hidden(loss)
    world.state, world.doubt = state, world.doubt or loss
