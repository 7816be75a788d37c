"""Sums over paths against dense matrices, and the Boolean functions below them against truth tables."""

import os
import random
from itertools import product

import numpy as np
import pytest
from oracle import circuits_for_paths as circuits

from qtc.ir import gates
from qtc.typing.boolean.functions import FALSE, TRUE, parity
from qtc.typing.effort import Meter
from qtc.typing.pathsum.amplitudes import Amplitudes
from qtc.typing.pathsum.angles import Turns
from qtc.typing.pathsum.digits import Weighted, as_sign, digits
from qtc.typing.pathsum.identities import Identities
from qtc.typing.pathsum.planes import Planes
from qtc.typing.pathsum.proofs import is_identity
from qtc.typing.pathsum.reduction import reduce_paths
from qtc.typing.pathsum.sums import PathSum

SEEDS = range(int(os.environ.get("QTC_SEEDS", "60")))
CONFLICTS = 10_000


def steps_of(circuit):
    steps = []
    for gate in circuit:
        known = gates.STANDARD[gate.name]
        if known.opcode is not None and not gate.controls and not gate.is_inverse:
            steps.append(gates.Clifford(known.opcode, gate.wires[0], gate.wires[-1]))
            continue
        phases = gates.controlled(known.phases(*map(Turns.of, gate.turns)), [True] * gate.controls)
        steps += gates.moved(gates.inverse(phases) if gate.is_inverse else phases, gate.wires)
    return steps


def bits_of(number, count):
    return [number >> k & 1 for k in range(count)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_reduced_sum_has_the_entries_of_the_matrix(seed):
    rng = random.Random(seed)
    qubits = rng.randint(1, 6)
    circuit = circuits.flattened(circuits.classical_circuit(rng, qubits, rng.randint(0, 5)))
    for gate in circuits.any_circuit(rng, qubits, rng.randint(0, 9)):
        circuit.insert(rng.randint(0, len(circuit)), gate)
    logic = Planes(CONFLICTS)
    identities, inputs = Identities(logic), [logic.fresh() for _ in range(qubits)]
    paths, amplitudes = PathSum(logic, inputs), Amplitudes(identities)
    paths.run(steps_of(circuit))
    reduce_paths(paths, identities)
    wanted = circuits.matrix(circuit, qubits)
    for column in rng.sample(range(1 << qubits), 2):
        vector = amplitudes.on_input(paths, {min(bit) for k, bit in enumerate(inputs) if column >> k & 1})
        for row in {int(abs(wanted[:, column]).argmax()), rng.randrange(1 << qubits)}:
            basis_state = PathSum(logic, [TRUE if bit else FALSE for bit in bits_of(row, qubits)], paths.phase.modulus)
            found = amplitudes.overlap(basis_state, vector).at(0)
            assert abs(found.value - wanted[row, column]) < 1e-12
            assert found.error < 1e-11


@pytest.mark.parametrize("seed", SEEDS)
def test_only_the_identity_is_taken_for_it(seed):
    rng = random.Random(seed)
    qubits = rng.randint(3, 6)
    plain = circuits.classical_circuit(rng, qubits, rng.randint(1, 8))
    circuit = circuits.flattened(plain) + circuits.inverse(plain)
    assert is_identity(steps_of(circuit), qubits, CONFLICTS, Meter())
    for gate in circuits.any_circuit(rng, qubits, 1) + circuits.classical_circuit(rng, qubits, 1):
        at = rng.randint(0, len(circuit))
        changed = [*circuit[:at], gate, *circuit[at:]]
        found = circuits.matrix(changed, qubits)
        is_true = np.allclose(found, found[0, 0] * np.eye(1 << qubits))
        assert is_true or not is_identity(steps_of(changed), qubits, CONFLICTS, Meter())


def random_functions(rng, logic, variables):
    functions = [TRUE, *variables]
    for _ in range(6):
        functions.append(logic.both(parity(rng.sample(functions, 2)), parity(rng.sample(functions, 3))))
    return functions


@pytest.mark.parametrize("seed", SEEDS)
def test_products_and_digits_have_their_truth_tables(seed):
    rng, logic = random.Random(seed), Planes(CONFLICTS)
    variables = [logic.fresh() for _ in range(4)]
    functions = random_functions(rng, logic, variables)
    f, g, h = (parity(rng.sample(functions, 3)) for _ in range(3))
    pairs = [(a ^ c, b ^ d) for a, b in [(f, g), (f, f ^ g), (g ^ f, g)] for c, d in product([FALSE, TRUE], repeat=2)]
    total = Weighted(rng.choice([8, 32, 96]))
    weight = total.unit << rng.randint(0, 2)
    for function in (f, g, h, f ^ g ^ h ^ rng.choice([FALSE, TRUE])):
        total.add(function, rng.choice([weight, -weight]))
    rest = total.copy()
    sign = as_sign(logic, rest, Identities(logic).constant_value)
    columns = list(digits(logic, total))
    for values in product([0, 1], repeat=len(variables)):
        ones = {min(variable) for variable, bit in zip(variables, values, strict=True) if bit}

        def value(function, ones=ones):
            return logic.simulate([function], ones.__contains__)[0]

        assert all(value(logic.both(a, b)) == value(a) & value(b) for a, b in pairs)
        number = (total.offset + sum(value(term) * weight for term, weight in total.terms.items())) % total.modulus
        assert number == total.unit * sum(value(digit) << place for place, digit in enumerate(columns))
        assert sign is None or number == (rest.offset + value(sign) * total.modulus // 2) % total.modulus
