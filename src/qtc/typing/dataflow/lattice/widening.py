"""The widening, which lets a loop reach a fixpoint by forgetting how its rounds differ."""

from collections.abc import Sequence

from qtc import _native
from qtc.base import gf2, pauli
from qtc.base.lazy_numpy import np
from qtc.ir.values import BIT, Value
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, Bool, Logic, Path, parity
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import from_word
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.lattice.order import Pairs, Snapshot
from qtc.typing.effort import Loss
from qtc.typing.state import alignment
from qtc.typing.state.amplitudes import Core, OverBudget, tensor
from qtc.typing.state.rules import State


def _affine_hull(logic: Logic, pairs: Pairs, loss: Loss) -> list[Bool]:
    """Give functions that can equal either side, and that keep every parity on which the two sides agree."""
    columns: dict[int, int] = {}  # For each atom, the mask of the pairs whose sides differ in it.
    for position, (a, b) in enumerate(pairs):
        for atom in a ^ b:
            columns[atom] = columns.get(atom, 0) | (1 << position)
    variables = [(column, logic.doubtful(loss)) for column in gf2.basis(columns.values())]
    hull = []
    for position, (a, _) in enumerate(pairs):
        hull.append(a ^ parity(variable for column, variable in variables if (column >> position) & 1))
    return hull


def _are_same(state: State, mask: int, first: list[Core], second: list[Core]) -> bool:
    """Whether both lists of cores hold one and the same vector on every run."""
    if any(core.selectors for core in first + second):
        return False
    qubits = list(pauli.bits(mask))
    try:
        rows = [alignment.in_order(tensor(cores, state.room), qubits).rows for cores in (first, second)]
    except OverBudget:
        return False
    return len(set(_native.classes(np.concatenate(rows), first[0].noise))) == 1


def _forget_differences(state: State, later: State, loss: Loss) -> State:
    """Make `state` forget the qubits on which `later` differs by more than signs. Give `later` in the same frame."""
    state.forget_varying(loss)
    later.forget_varying(loss)
    alignment.lose_unshared(state, later, loss)
    other, unmatched = alignment.rebased(later, state)
    for mask, first, second in alignment.core_groups(state, other):
        if not _are_same(state, mask, first, second):
            unmatched |= mask
    state.lose(unmatched | alignment.doubtful_freedom(state, later), loss)
    return other


def widen(old: Snapshot, world: World, params: Sequence[Value], entry: Path, classical: Classical, loss: Loss) -> None:
    """Make `world` contain `old` too. `entry` is the part of the path that the two have in common.

    Signs and bits keep their affine relations. Any other value or qubit that differs is forgotten.
    """
    state, later = old.state.copy(), world.state
    other = _forget_differences(state, later, loss)
    known = state.pinned | state.cored
    qubits = [qubit for qubit in {*state.xs, *state.zs, *other.xs, *other.zs} if (known >> qubit) & 1]
    pairs: Pairs = []
    for qubit in qubits:
        pairs.append((state.xs.get(qubit, FALSE), other.xs.get(qubit, FALSE)))
        pairs.append((state.zs.get(qubit, FALSE), other.zs.get(qubit, FALSE)))
    bits = []
    for param, before in zip(params, old.values, strict=True):
        now = world.values[param]
        if param.type == BIT:
            bits.append(param)
            pairs.append((bitvectors.word(before)[0], bitvectors.word(now)[0]))
        elif before is not now and before != now:
            world.values[param] = classical.unknown(param.type, loss)
    hull = _affine_hull(classical.logic, pairs, loss)
    for position, qubit in enumerate(qubits):
        state.set_signs(qubit, hull[2 * position], hull[2 * position + 1])
    for param, function in zip(bits, hull[2 * len(qubits) :], strict=True):
        world.values[param] = from_word((function,), BIT)
    state.observed = tuple(outcome for outcome in state.observed if outcome in later.observed)
    state.cover_drift(later)
    # With the outcomes of the rounds forgotten, what those had made steady may vary again.
    state.path = entry
    state.basis_overlaps = state.has_weighed_outcomes = True
    state.forget_varying(loss)
    world.state = state
    world.doubt = world.doubt or loss
