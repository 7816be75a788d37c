"""The join: merges worlds into one that is the first where some choice holds, and the second elsewhere."""

from dataclasses import replace

from qtc.base.lazy_numpy import np
from qtc.base.thresholds import THRESHOLDS
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, TRUE, Basis, Bool, Path
from qtc.typing.classical.operations import Classical
from qtc.typing.dataflow.branches import Overlay, World, by_custody
from qtc.typing.effort import Loss
from qtc.typing.state import alignment
from qtc.typing.state.amplitudes import Core, OverBudget, keys_from, tensor
from qtc.typing.state.rules import State


def _joined_core(first: list[Core], second: list[Core], a: State, b: State, choice: Bool) -> Core:
    """Give the rows of the first cores where `choice` holds, and those of the second elsewhere."""
    sides = [tensor(first, a.room), tensor(second, b.room)]
    alignment.in_order(sides[1], sides[0].qubits)
    basis = Basis()
    selectors = [f for f in (choice, *sides[0].selectors, *sides[1].selectors) if basis.add(f)]
    keys, rows = [], []
    for core, state, chosen in zip(sides, (a, b), (1, 0), strict=True):
        # Between widened worlds, the path rules out too little to be worth asking.
        room = replace(state.room, path=Path()) if state.logic.has(choice, DOUBTFUL) else state.room
        *columns, choices = core.split([*selectors, choice], room)
        kept = [row for row, value in enumerate(choices) if value == chosen]
        all_keys = keys_from(columns)
        keys += [all_keys[row] for row in kept]
        rows.append(core.rows[kept])
    a.room.require(len(sides[0].qubits), len(keys))
    if not keys:
        raise OverBudget
    noise, digits_kept = max(core.noise for core in sides), min(core.digits_kept for core in sides)
    return Core(sides[0].qubits, np.concatenate(rows), selectors, keys, noise, digits_kept)


def _merged_states(a: State, b: State, choice: Bool, absorbed: int, loss: Loss | None) -> State | None:
    """Give a state that is `a` where `choice` holds and `b` elsewhere. With `loss` it forgets instead of failing."""
    if not loss and (alignment.mismatch(a, b, absorbed) is None or alignment.mismatch(b, a, absorbed) is None):
        return None
    a, b = a.copy(), b.copy()
    if loss:
        alignment.lose_unshared(a, b, loss)
    else:
        alignment.unpin_unshared(a, b)
        alignment.unpin_unshared(b, a)
        if a.cored.bit_count() != b.cored.bit_count():
            return None
    other, unmatched = alignment.rebased(b, a)
    if unmatched and not loss:
        return None
    cores, too_large = _joined_cores(a, other, choice)
    if too_large and not loss:
        return None
    blame = loss or a.last_loss or b.last_loss
    if blame:
        forgotten = unmatched | too_large
        if loss or a.lost or b.lost:
            forgotten |= alignment.doubtful_freedom(a, b)
        a.lose(forgotten, blame)
    _choose_signs(a, other, choice)
    for core in cores:
        a.install(core)
    _merge_records(a, b, choice)
    return a


def _joined_cores(a: State, b: State, choice: Bool) -> tuple[list[Core], int]:
    """Join the cores that differ, in states of one frame. Also give the mask of those that would be too large."""
    cores, too_large = [], 0
    for mask, first, second in alignment.core_groups(a, b):
        if first != second:
            try:
                cores.append(_joined_core(first, second, a, b, choice))
            except OverBudget:
                too_large |= mask
    return cores, too_large


def _choose_signs(a: State, b: State, choice: Bool) -> None:
    """Give `a` the signs of `b`, which has the same frame, where `choice` fails."""
    for qubit in {*a.xs, *a.zs, *b.xs, *b.zs}:
        if ((a.pinned | a.cored) >> qubit) & 1:
            x = a.logic.choose(choice, a.xs.get(qubit, FALSE), b.xs.get(qubit, FALSE))
            z = a.logic.choose(choice, a.zs.get(qubit, FALSE), b.zs.get(qubit, FALSE))
            a.set_signs(qubit, x, z)


def _merge_records(a: State, b: State, choice: Bool) -> None:
    """Make what `a` records of its past true of both states."""
    shared = set(a.observed) & set(b.observed)
    observed = []
    for state, when in ((a, choice), (b, choice ^ TRUE)):
        for outcome in state.observed:
            observed.append(outcome if outcome in shared else a.logic.both(outcome, when))
    a.observed = tuple(dict.fromkeys(observed))
    a.cover_drift(b)
    a.last_loss = a.last_loss or b.last_loss
    a.could_dephase |= b.could_dephase
    a.may_interfere = True
    a.basis_overlaps |= b.basis_overlaps
    a.has_weighed_outcomes |= b.has_weighed_outcomes


def merged(a: World, b: World, classical: Classical, absorbed: int = 0, loss: Loss | None = None) -> World | None:
    """Give one world with the runs of both, or None if they differ in more than `absorbed` qubits and their signs.

    With `loss`, what differs is forgotten, and only a difference in custody keeps them apart.
    """
    if a.custody != b.custody or (not loss and bool(a.doubt) != bool(b.doubt)):
        return None
    classical.logic.meter.spend(30 + a.state.size // 8 + len(a.values) // 2)
    logic, common = classical.logic, a.state.path.common(b.state.path)
    first, second = a.state.path.facts(common), b.state.path.facts(common)
    doubt = a.doubt or b.doubt
    if not loss and alignment.mismatch(a.state, b.state, absorbed) is None:
        return None
    if first and second and first[0] ^ second[0] == TRUE:
        choice, first, second = first[0], first[1:], second[1:]
    elif doubt:
        # Worlds that were widened may overlap.
        choice = logic.doubtful(doubt)
    else:
        choice, first = logic.all(first), []
    state = _merged_states(a.state, b.state, choice, absorbed, loss)
    if state is None:
        return None
    state.path = common.given(logic.choose(choice, logic.all(first), logic.all(second)))
    state.settle_all(sum(1 << core.qubits[0] for core in state.cores_in(state.cored) if not core.shared))
    assert isinstance(a.values, Overlay) and isinstance(b.values, Overlay)
    base = a.values.base
    values = Overlay(base, b.values | a.values)
    for key in values:
        if (key in a.values and key in b.values) or key in base:
            values[key] = classical.choose(choice, a.values[key], b.values[key], key.type)
    return World(state, values, a.custody, doubt)


def _merge_pass(worlds: list[World], classical: Classical, absorbed: int) -> list[World]:
    """Merge what can be merged exactly, from the end, since the worlds that parted last are the most alike."""
    done: list[World] = []
    for world in reversed(worlds):
        for position in reversed(range(len(done))):
            if (both := merged(world, done[position], classical, absorbed)) is not None:
                done[position] = both
                break
        else:
            done.append(world)
    return done[::-1]


def join(worlds: list[World], classical: Classical, most: int, site: int) -> list[World]:
    """Merge the worlds that are alike. If more than `most` are left, merge them all and forget how they differ."""
    if len(worlds) > 1:
        worlds = _merge_pass(worlds, classical, 0)
    if len(worlds) > min(THRESHOLDS.absorb_from, most):
        worlds = _merge_pass(worlds, classical, THRESHOLDS.absorbed_qubits)
    if len(worlds) > most:
        loss = Loss(site, "too many different branches meet here", "max_branches")
        groups = by_custody(worlds)
        for group in groups:
            while len(group) > 1:
                both = merged(group[-2], group[-1], classical, loss=loss)
                assert both
                group[-2:] = [both]
        worlds = [group[0] for group in groups]
    return worlds
