"""The oracle judges the checker, so it is tested against other sources itself."""

from collections import Counter
from functools import partial

import numpy as np
import openqasm3
import oracle
import pytest
from oracle import cuts, gates, tree
from oracle import expressions as ex
from oracle.claims import Claim, judge, on_each
from oracle.inputs import starting_runs
from oracle.scope import Scope
from oracle.statements import gate, measure
from oracle.terms import EITHER, Term, contains, pauli_strings, pauli_traces
from oracle.witnesses import is_witness, untracked_names
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

PI = np.pi
ANGLES = (0.37, -1.21, 2.53, 0.83)


def built_in(theta, phi, lam, phase=0.0):
    turn = np.exp(1j * theta)
    rows = [
        [1 + turn, -1j * np.exp(1j * lam) * (1 - turn)],
        [1j * np.exp(1j * phi) * (1 - turn), np.exp(1j * (phi + lam)) * (1 + turn)],
    ]
    return np.exp(1j * phase) * np.array(rows) / 2


def test_gates_match_their_definitions():
    a, b, c, d = ANGLES
    definitions = {
        ("U", a, b, c): built_in(a, b, c),
        ("x",): built_in(PI, 0, PI, -PI / 2),
        ("y",): built_in(PI, PI / 2, PI / 2, -PI / 2),
        ("h",): built_in(PI / 2, 0, PI, -PI / 4),
        ("p", a): gates.ctrl(gates.matrix("gphase", a)),
        ("s",): gates.pow(gates.matrix("z"), 0.5),
        ("tdg",): gates.inv(gates.pow(gates.matrix("s"), 0.5)),
        ("sx",): gates.pow(gates.matrix("x"), 0.5),
        ("rx", a): built_in(a, -PI / 2, PI / 2, -a / 2),
        ("ry", a): built_in(a, 0, 0, -a / 2),
        ("rz", a): built_in(0, 0, a, -a / 2),
        ("u2", a, b): built_in(PI / 2, a, b, -(a + b + PI / 2) / 2),
        ("u3", a, b, c): built_in(a, b, c, -(a + b + c) / 2),
        ("cu", a, b, c, d): gates.ctrl(built_in(a, b, c)) @ np.kron(built_in(0, 0, d - a / 2), np.eye(2)),
    }
    for call, expected in definitions.items():
        assert np.allclose(gates.matrix(*call), expected), call


@pytest.mark.parametrize("name", sorted(set(gates.QUBIT_COUNT) - {"gphase"}))
def test_gates_match_qiskit(name):
    params = ANGLES[: gates.PARAMETER_COUNT[name]]
    alias = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}.get(name, name)
    theirs = Operator(get_standard_gate_name_mapping()[alias].base_class(*params)).reverse_qargs().data
    overlap = np.vdot(theirs, gates.matrix(name, *params)) / len(theirs)
    assert np.isclose(abs(overlap) if name in ("U", "u2", "u3") else overlap, 1)  # these three differ by a phase


def test_powers_take_the_principal_branch():
    assert np.allclose(gates.pow(gates.matrix("rz", 2 * PI), 0.5), 1j * np.eye(2))
    assert np.allclose(gates.pow(gates.matrix("p", 1.5 * PI), 0.5), gates.matrix("tdg"))
    assert np.allclose(gates.pow(gates.matrix("ccx"), 0.5), gates.ctrl(gates.matrix("sx"), 2))


def test_pauli_traces():
    matrix = gates.pauli("XYZ") + 2 * gates.pauli("IZY")
    found = dict(zip(pauli_strings(3), pauli_traces(matrix[None])[0] / 8, strict=True))
    assert {letters: weight for letters, weight in found.items() if weight} == {"XYZ": 1, "IZY": 2}


def run(block, union=([],), given=(), qubits="abc"):
    start = starting_runs(Scope(tuple(qubits)), list(union), given)
    return tree.execute(block, start, tree.Frame.over(qubits))


def verdict(runs, union):
    return judge("", runs, partial(contains, union)).verdict


def test_teleportation_needs_both_corrections():
    block = [gate("h", "b"), gate("cx", "b", "c"), gate("cx", "a", "b"), gate("h", "a")]
    block += [measure("a", "m"), measure("b", "n"), tree.If(ex.variable("n"), [gate("x", "c")])]
    sent = partial(run, union=on_each("Y", [0], 3), given=[0])
    assert verdict(sent(block), on_each("Y", [2], 3)) == "refuted"
    assert verdict(sent(block), on_each("Y", [2], 3, exponent=ex.variable("m"))) == "proved"
    assert verdict(sent([*block, tree.If(ex.variable("m"), [gate("z", "c")])]), on_each("Y", [2], 3)) == "proved"


def test_claims_cover_superpositions():
    [copied] = run([gate("cx", "a", "b")], given=[0])
    assert verdict([copied], [[Term.of("ZZI")]]) == "proved"
    assert verdict([copied], on_each("Z", [1], 3, exponent=EITHER)) == "refuted"
    assert not cuts.is_separable([0], copied.basis)
    assert not cuts.is_entangled([0], copied.basis)
    assert cuts.is_separable([2], copied.basis)


def test_a_bell_pair_beside_an_unknown_qubit_is_one_ebit():
    [pair] = run([gate("h", "a"), gate("cx", "a", "b")], given=[2])
    assert cuts.is_entangled([0], pair.basis)
    assert cuts.has_ebits([0, 2], 1, pair.basis)


def test_a_loop_runs_to_its_fixpoint():
    toss = [gate("h", "a"), measure("a", "m")]
    runs = run([gate("h", "b"), *toss, tree.While(ex.variable("m"), [gate("s", "b"), *toss])])
    assert len(runs) == 4
    assert verdict(runs, on_each("X", [1], 3, exponent=EITHER) + on_each("Y", [1], 3, exponent=EITHER)) == "proved"


@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_generated_cases(profile):
    cases = [oracle.generate(seed, profile) for seed in range(25)]
    assert oracle.generate.__wrapped__(0, profile) == cases[0]
    openqasm3.parse(cases[0].text)
    verdicts = Counter(verdict for case in cases for verdict in case.expected.values())
    assert 0.35 < verdicts["proved"] / verdicts.total() < 0.7
    for case in cases:
        for line, expected in case.expected.items():
            assert case.text.splitlines()[line - 1].lstrip().startswith("//@")
            assert not case.breaks(line, {"unheard_of": 1})
            assert any(case.breaks(line, seen) for seen in case.claims[line].breakers) == (expected == "refuted")


@pytest.mark.slow
def test_the_generators_write_codes_owners_and_early_ends():
    text = "".join(oracle.generate(seed, profile).text for profile in oracle.PROFILES for seed in range(12))
    wanted = ["//@ code ", "//@ transversal ", "//@ owner ", "//@ send ", "end;"]
    assert [start for start in wanted if start not in text] == []


@pytest.mark.parametrize(
    ("witness", "is_good"),
    [
        ({"m": 1}, True),
        ({"m": 1, "s": 0, "m#1": 0, "measure a": 1, "f.m": 0}, True),
        ({}, False),
        ({"s": 0}, False),
        ({"m": 0}, False),
        ({"m": 1, "n": 0}, False),
        ({"m": 1, "measure b": 0}, False),
        ({"m": 1, "g.m": 0}, False),
    ],
)
def test_a_witness_names_what_the_failure_depends_on_and_nothing_unknown(witness, is_good):
    breakers, keepers = ([{"m": m, "s": s} for s in (0, 1)] for m in (1, 0))
    untracked = untracked_names([Scope(("a",), bits=("m", "n"))], ["f"])
    assert is_witness(witness, Claim("", "refuted", breakers, keepers), untracked) == is_good


def test_behaviour_of_a_measured_bell_pair():
    text = 'include "stdgates.inc"; qubit[2] q; bit m; h q[0]; cx q[0], q[1]; m = measure q[0]; if (m) h q[1];'
    result = oracle.behaviour(text, traced=[0])
    assert np.allclose(result[(0,)], [[0.5, 0], [0, 0]])
    assert np.allclose(result[(1,)], [[0.25, -0.25], [-0.25, 0.25]])


@pytest.mark.parametrize("seed", range(4))
def test_plain_programs_keep_all_probability(seed):
    text, states, discarded = oracle.generate_plain(seed)
    assert np.isclose(sum(np.trace(part) for part in oracle.behaviour(text, states[0], discarded).values()), 1)
