"""Elimination over GF(2), against spans that are listed in full."""

import random

import pytest

from qtc.base import gf2, pauli

WIDTH = 6
SEEDS = range(20)


def masks_of(seed):
    rng = random.Random(seed)
    return [rng.getrandbits(WIDTH) for _ in range(rng.randrange(8))]


def span(masks):
    members = {0}
    for mask in masks:
        members |= {member ^ mask for member in members}
    return members


def total(masks, chosen):
    result = 0
    for position in pauli.bits(chosen):
        result ^= masks[position]
    return result


@pytest.mark.parametrize("pivot_of", [gf2.highest, gf2.lowest])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_tag_tells_which_vectors_were_added(seed, pivot_of):
    masks, echelon = masks_of(seed), gf2.Echelon(pivot_of)
    for position, mask in enumerate(masks):
        echelon.add(mask, 1 << position)
    for vector in range(1 << WIDTH):
        rest, used = echelon.reduce(vector, 0)
        assert rest ^ total(masks, used) == vector
        assert (rest == 0) == (vector in span(masks))


@pytest.mark.parametrize("seed", SEEDS)
def test_full_reduction_leaves_one_remainder_for_each_coset(seed):
    masks, echelon = masks_of(seed), gf2.Echelon(max)
    for position, mask in enumerate(masks):
        echelon.add(frozenset(pauli.bits(mask)), 1 << position)
    remainders = set()
    for vector in range(1 << WIDTH):
        rest, used = gf2.reduce_fully(echelon, frozenset(pauli.bits(vector)), 0)
        assert pauli.mask_of(rest) ^ total(masks, used) == vector
        remainders.add(rest)
    assert len(remainders) * len(span(masks)) == 1 << WIDTH


@pytest.mark.parametrize("seed", SEEDS)
def test_bases_are_independent_and_span_the_same(seed):
    masks = masks_of(seed)
    reduced = gf2.reduced_basis(masks)
    for basis in (gf2.basis(masks), list(reduced.values())):
        assert span(basis) == span(masks)
        assert 1 << len(basis) == len(span(masks))
    for pivot, mask in reduced.items():
        assert mask & pauli.mask_of(reduced) == mask & -mask == 1 << pivot


@pytest.mark.parametrize("seed", SEEDS)
def test_equations_are_solved_whenever_they_can_be(seed):
    rng = random.Random(seed)
    equations = [(mask, rng.getrandbits(1)) for mask in masks_of(seed)]
    solutions = [x for x in range(1 << WIDTH) if all((x & mask).bit_count() % 2 == bit for mask, bit in equations)]
    assert gf2.solve(equations) in (solutions or [None])
