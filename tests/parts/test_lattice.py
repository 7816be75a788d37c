"""A join and a widening contain their inputs, on the worlds of random circuits."""

import random

import pytest

from qtc.ir.values import BIT, Value
from qtc.typing.boolean.functions import TRUE, Cause, Logic, Provenance
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import from_bool
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import split
from qtc.typing.dataflow.lattice.join import join
from qtc.typing.dataflow.lattice.order import Snapshot, is_covered
from qtc.typing.dataflow.lattice.widening import widen
from qtc.typing.effort import Loss
from qtc.typing.state import alignment
from qtc.typing.state.rules import State

QUBITS = 3
FLAG = Value(BIT)
SEEDS = range(60)


def scramble(world, draw, turns):
    for _ in range(draw.randrange(4)):
        if draw.random() < 0.2:
            outcome = world.state.measure(draw.randrange(QUBITS), Provenance("", 0, Cause.MEASUREMENT))
            world.values[FLAG] = from_bool(outcome)
        else:
            on = draw.randrange(1, 1 << QUBITS)
            axis = draw.choice([(on, 0, 0), (0, on, 0)])
            world.state.phase(draw.choice(turns), [axis], None, TRUE, 0)
    world.state.settle_all(world.state.cored)


class Parted:
    """Two worlds that have split on a bit, and then gone their own ways."""

    def __init__(self, seed):
        draw, logic = random.Random(seed), Logic(10_000)
        self.classical = Classical(logic)
        world = World(State(QUBITS, logic, 10), {FLAG: 0})
        scramble(world, draw, [0.5, 0.25, 1])
        self.entry, self.atoms_before = world.state.path, logic.size
        choice = logic.fresh()
        self.worlds = [part for _, part in split(world, [choice, choice ^ TRUE], 0)]
        for part in self.worlds:
            scramble(part, draw, [0.5, 1, 1])
        self.snapshots = [Snapshot.of(part, [FLAG]) for part in self.worlds]

    def covers(self, snapshots, other):
        return is_covered(other, snapshots, self.entry, self.atoms_before)


@pytest.mark.parametrize("most", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_join_contains_its_inputs(seed, most):
    parted = Parted(seed)
    joined = join(parted.worlds, parted.classical, most, 0)
    assert len(joined) <= most
    for snapshot in parted.snapshots:
        if len(joined) == 1:
            # The order compares cores only with cores, so the same state is first written with the join's cores.
            alignment.unpin_unshared(snapshot.state, joined[0].state)
        assert parted.covers([Snapshot.of(world, [FLAG]) for world in joined], snapshot)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_widening_contains_its_inputs(seed):
    parted = Parted(seed)
    world = parted.worlds[1]
    widen(parted.snapshots[0], world, [FLAG], parted.entry, parted.classical, Loss(0, "widened"))
    for snapshot in parted.snapshots:
        assert parted.covers([Snapshot.of(world, [FLAG])], snapshot)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_world_covers_itself_but_not_one_with_more_drift_or_another_value(seed):
    parted = Parted(seed)
    world = parted.worlds[0]
    world.values[FLAG] = 0
    before = Snapshot.of(world, [FLAG])
    assert parted.covers([before], Snapshot.of(world, [FLAG]))
    assert not parted.covers([before], Snapshot(before.state, [1], before.custody))
    world.state.add_drift(1e-9, is_pauli=True)
    assert not parted.covers([before], Snapshot.of(world, [FLAG]))
