"""A world is the abstract state on some of the runs, with their classical values. Worlds merge at joins."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from qtc.base.lazy_numpy import np
from qtc.base.thresholds import THRESHOLDS
from qtc.ir.values import Value
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, TRUE, Basis, Bool, Path
from qtc.typing.classical.operations import Classical
from qtc.typing.effort import Loss
from qtc.typing.state import alignment
from qtc.typing.state.amplitudes import Core, OverBudget, keys_from, tensor
from qtc.typing.state.rules import State


class Overlay(dict[Value, Any]):
    """The values of one world among several, over those from before they parted."""

    def __init__(self, base: dict[Value, Any], own: dict[Value, Any]) -> None:
        super().__init__(own)
        self.base = base

    def __missing__(self, value: Value) -> Any:
        return self.base[value]


def holds(values: dict[Value, Any], key: Value) -> bool:
    return key in values or (isinstance(values, Overlay) and key in values.base)


@dataclass(frozen=True)
class Custody:
    owners: dict[int, str] = field(default_factory=dict)
    discarded: dict[int, int] = field(default_factory=dict)  # to the site of the `discard`


@dataclass(slots=True, eq=False)
class World:
    state: State
    values: dict[Value, Any]
    custody: Custody = field(default_factory=Custody)
    doubt: Loss | None = None  # why its runs may not all be real

    def fork(self) -> World:
        values = self.values
        base, own = (values.base, values) if isinstance(values, Overlay) else (values, {})
        self.values = Overlay(base, own)
        return replace(self, state=self.state.copy(), values=Overlay(base, own))

    def alone(self) -> None:
        """No other world is left, so this one can have the values to itself."""
        if isinstance(self.values, Overlay):
            self.values.base.update(self.values)
            self.values = self.values.base


def _joined_core(first: list[Core], second: list[Core], a: State, b: State, choice: Bool) -> Core:
    """The rows of the first cores where `choice` holds, and those of the second elsewhere."""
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
    """With `loss` it cannot fail, but forgets what differs."""
    if not loss and (alignment.mismatch(a, b, absorbed) is None or alignment.mismatch(b, a, absorbed) is None):
        return None
    a, b = a.copy(), b.copy()
    alignment.loosen(a, b, loss)
    if not loss:
        alignment.loosen(b, a, None)
        if a.cored.bit_count() != b.cored.bit_count():
            return None
    other, unmatched = alignment.rebased(b, a)
    if unmatched and not loss:
        return None
    cores, logic = [], a.logic
    for mask, first, second in alignment.core_groups(a, other):
        try:
            cores += [] if first == second else [_joined_core(first, second, a, other, choice)]
        except OverBudget:
            unmatched |= mask
    if unmatched and not loss:
        return None
    if blame := loss or a.last_loss or b.last_loss:
        a.lose(unmatched | (alignment.doubtful_freedom(a, b) if loss or a.lost or b.lost else 0), blame)
    for q in {*a.xs, *a.zs, *other.xs, *other.zs}:
        if (a.pinned | a.cored) >> q & 1:
            a.set_signs(
                q,
                *(
                    logic.choose(choice, x.get(q, FALSE), y.get(q, FALSE))
                    for x, y in ((a.xs, other.xs), (a.zs, other.zs))
                ),
            )
    for core in cores:
        a.install(core)
    shared = set(a.observed) & set(b.observed)
    observed = ((f, when) for state, when in ((a, choice), (b, choice ^ TRUE)) for f in state.observed)
    a.observed = tuple(dict.fromkeys(f if f in shared else logic.both(f, when) for f, when in observed))
    a.drift, a.last_loss = max(a.drift, b.drift), a.last_loss or b.last_loss
    a.could_dephase |= b.could_dephase
    a.may_interfere = True
    a.basis_overlaps |= b.basis_overlaps
    a.has_weighed_outcomes |= b.has_weighed_outcomes
    return a


def merged(a: World, b: World, classical: Classical, absorbed: int = 0, loss: Loss | None = None) -> World | None:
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
    """From the end, since the worlds that parted last are the most alike."""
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


def by_custody(worlds: list[World]) -> list[list[World]]:
    """Worlds of different custody never merge, since a rule that only one of them breaks would go unreported."""
    groups: list[list[World]] = []
    for world in worlds:
        group = next((group for group in groups if group[0].custody == world.custody), None)
        if group is None:
            groups.append([world])
        else:
            group.append(world)
    return groups
