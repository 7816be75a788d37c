"""Writing one state in the frame of another keeps what is true of it."""

import itertools
import random

import pytest

from qtc.base import pauli
from qtc.typing.boolean.functions import TRUE, Logic
from qtc.typing.effort import Loss
from qtc.typing.state import alignment
from qtc.typing.state.rules import State

QUBITS = 3
PAULIS = [pauli.hermitian(x, z) for x, z in itertools.product(range(1 << QUBITS), repeat=2)]
SEEDS = range(20)


def scrambled(state, rng, gates):
    state = state.copy()
    for _ in range(gates):
        state.phase(rng.choice([0.5, 1.0]), [rng.choice(PAULIS[1:])], None, TRUE, 0)
    return state


def pair(seed):
    rng = random.Random(seed)
    a = scrambled(State(QUBITS, Logic(1), QUBITS), rng, 12)
    return a, scrambled(a, rng, rng.randrange(6))


def terms(state):
    """Every Pauli that has a definite value, with that value."""
    return {p: value for p in PAULIS if (value := state.value(state.frame.pull(p))) is not None}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mismatch_is_as_small_as_can_be(seed):
    a, b = pair(seed)
    lacking, _ = alignment.mismatch(a, b, QUBITS)
    assert 1 << (QUBITS - len(lacking)) == len(terms(a).keys() & terms(b).keys())
    assert (alignment.mismatch(a, b, 0) is None) == bool(lacking)


@pytest.mark.parametrize("seed", SEEDS)
def test_just_the_shared_terms_are_kept_with_the_signs_of_each_side(seed):
    a, b = pair(seed)
    ours, theirs = terms(a), terms(b)
    alignment.lose_unshared(a, b, Loss(0, ""))
    assert terms(a) == {p: value for p, value in ours.items() if p in theirs}
    assert terms(alignment.rebased(b, a)[0]) == {p: value for p, value in theirs.items() if p in ours}


@pytest.mark.parametrize("seed", SEEDS)
def test_rebasing_through_cores_forgets_nothing(seed):
    a, b = pair(seed)
    before = terms(a), terms(b)
    alignment.unpin_unshared(a, b)
    alignment.unpin_unshared(b, a)
    other, unmatched = alignment.rebased(b, a)
    # Settling turns the frame, so this also shows that the two states do not share one.
    for state in (a, other):
        state.settle_all(state.cored)
    assert not unmatched
    assert (terms(a), terms(other)) == before
