"""Kets are vectors: a sum of them is the type of one state, up to a phase."""

import itertools
import random

import numpy as np
import pytest
from checking import expect

from qtc.base import pauli
from qtc.typing.algebra import kets

VECTORS = {"0": [1, 0], "1": [0, 1], "+": [0.5**0.5, 0.5**0.5], "-": [0.5**0.5, -(0.5**0.5)]}
LETTERS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def kron(table, symbols):
    return np.array(list(itertools.accumulate((np.array(table[symbol]) for symbol in symbols), np.kron))[-1])


@pytest.mark.parametrize("seed", range(60))
def test_the_terms_of_a_vector_fix_it_and_nothing_else(seed):
    draw = random.Random(seed)
    size, alphabet = draw.randint(1, 4), draw.choice(["01", "+-", "01+-"])
    symbols = ["".join(draw.choices(alphabet, k=size)) for _ in range(draw.randint(1, 4))]
    weights = [complex(draw.gauss(0, 1), draw.gauss(0, 1)) for _ in symbols]
    vector = sum(weight * kron(VECTORS, ket) for weight, ket in zip(weights, symbols, strict=True))
    length = np.linalg.norm(vector)
    projector = np.eye(1 << size)
    for term in kets.terms_of(list(zip(np.array(weights) / length, symbols, strict=True)), range(size), 1e-9, 10**6):
        matrix = sum(c * kron(LETTERS, pauli.letters((x, z, 0), range(size))) for (x, z, _), c in term.items())
        projector = projector @ (np.eye(1 << size) + matrix) / 2
    assert np.allclose(projector, np.outer(vector, vector.conj()) / length**2)


def test_sums_multiples_and_products():
    expect("""
        qubit[3] w; qubit q; qubit r; qubit[40] cat;
        //@ given w : (|001> + |010> + |100>)/sqrt(3)
        //@ w : (|001> + |010> + |100>)/sqrt(3)
        //@ w : (|001> + |010> - |100>)/sqrt(3)  // refuted
        //@ q : (|+> + |->)/sqrt(2)
        //@ q : 1im * |0>
        //@ q, r : (|+> ± |->)/sqrt(2) ⊗ |0>
        //@ q, r : (|0> + |1>) ⊗ (|0> + |1>) / 2  // refuted
        h cat[0]; cx cat[0], cat[1:39];
        //@ cat : (|0>^40 + |1>^40)/sqrt(2)
        //@ cat : (|0>^40 - |1>^40)/sqrt(2)  // refuted""")


def test_a_free_angle_in_a_vector():
    expect("""
        //@ |0> -> (|0> + exp(1im*a)*|1>)/sqrt(2)
        //@ |0> -> (|0> + exp(2im*a)*|1>)/sqrt(2)  // refuted
        //@ cos(a)*|+> + sin(a)*|-> -> cos(a)*|0> + exp(a*1im)*sin(a)*|1>
        gate g(a) q { h q; p(a) q; }""")


@pytest.mark.parametrize("written", ["-|1>", "+-|1>", "(-1)^m * |1>", "-1 * |1>"])
def test_a_sign_on_a_whole_ket_changes_nothing_and_is_warned_of(written):
    found = expect(f"qubit q; qubit a; h a; bit m = measure a; x q;\n//@ q : {written}  // Q0506")
    assert [claim.verdict for claim in found.claims] == ["proved"]
    assert "`-Z`" in found.diagnostics[0].help


@pytest.mark.parametrize("written", ["(|0> - |1>)/2", "|0> - |0>", "Z * |0>", "|0> + Z", "|0> * |0>", "|0> + 1"])
def test_what_is_no_state_is_an_error(written):
    expect(f"qubit q;\n//@ q : {written}  // Q0203")


def test_the_error_gives_the_length():
    (error,) = expect("qubit q;\n//@ q : 3*|0> + 4*|1>  // Q0203").diagnostics
    assert error.message == "this vector has length 5, not 1"
