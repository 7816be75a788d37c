"""Programs as SDKs export them. The types that qtc finds must be those of the SDK's own state."""

import itertools
import random

import numpy as np
import pytest
import stim
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import Gate, Parameter, library
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Statevector, random_unitary

import qtc

ID, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
LETTERS = {"I": ID, "X": X, "Y": Y, "Z": Z}


def pauli(word):
    return np.kron(LETTERS[word[0]], pauli(word[1:])) if word else np.eye(1)


def term(matrix):
    """A Hermitian matrix as a sum of Pauli strings; the first letter is the most significant qubit."""
    words = map("".join, itertools.product(LETTERS, repeat=len(matrix).bit_length() - 1))
    weights = {word: np.trace(pauli(word) @ matrix).real / len(matrix) for word in words}
    return " ".join(f"{weight:+.15f} * {word}" for word, weight in weights.items() if abs(weight) > 1e-13)


def state_term(vector):
    """The term whose only +1 eigenvector is this one."""
    return term(2 * np.outer(vector, vector.conj()) - np.eye(len(vector)))


def assert_holds(text, claims):
    report = qtc.check(text, claims=claims)
    assert [d.message for d in report.diagnostics if d.severity == "error"] == [], text
    assert [claim.verdict for claim in report.claims] == ["proved"] * len(claims), text


def assert_state(text, circuit):
    qubits = ", ".join(f"q[{index}]" for index in reversed(range(circuit.num_qubits)))
    assert_holds(text, [f"{qubits} : {state_term(Statevector(circuit).data)}"])


QISKIT_GATES = {
    name: gate
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and 0 < gate.num_qubits <= 4
}
EXPORTERS = {"qasm2": qasm2.dumps, "qasm3": qasm3.dumps}


def random_gate(rng, name):
    gate = QISKIT_GATES[name]
    return gate.base_class(*(rng.choice([rng.uniform(-7, 7), rng.randint(-4, 4) * np.pi / 4]) for _ in gate.params))


def generic_state(rng, width):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.ry(rng.uniform(0.3, 2.8), qubit)
        circuit.rz(rng.uniform(0.3, 2.8), qubit)
    return circuit


@pytest.mark.parametrize("exporter", EXPORTERS)
@pytest.mark.parametrize("name", QISKIT_GATES)
def test_each_qiskit_gate(exporter, name):
    rng = random.Random(name)
    gate = random_gate(rng, name)
    circuit = generic_state(rng, gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    assert_state(EXPORTERS[exporter](circuit), circuit)


@pytest.mark.parametrize("exporter", EXPORTERS)
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_random_qiskit_circuit(exporter, seed):
    rng = random.Random(seed)
    circuit = generic_state(rng, 3)
    for name in rng.choices([name for name, gate in QISKIT_GATES.items() if gate.num_qubits < 4], k=8):
        gate = random_gate(rng, name)
        if gate.num_qubits < 3 and rng.random() < 0.4:
            gate = gate.control(1, ctrl_state=rng.randint(0, 1), annotated=False)
        circuit.append(gate.inverse() if rng.random() < 0.2 else gate, rng.sample(range(3), gate.num_qubits))
    circuit.barrier()
    circuit.unitary(random_unitary(4, seed=seed), [2, 0])
    assert_state(EXPORTERS[exporter](circuit), circuit)


def test_a_wrong_state_is_refuted():
    circuit = generic_state(random.Random(0), 2)
    claim = f"q : {state_term(Statevector(circuit).data)}"  # in Qiskit's order, which is the reverse
    assert [c.verdict for c in qtc.check(qasm3.dumps(circuit), claims=claim).claims] == ["refuted"]


def test_qiskit_parameters_and_delays():
    circuit, angle = QuantumCircuit(1), Parameter("θ")
    circuit.rx(2 * angle, 0)
    circuit.delay(10, 0, "ns")
    circuit.rx(-angle, 0)
    circuit.rx(-angle, 0)
    assert_holds(qasm3.dumps(circuit), ["q : Z"])


def random_condition(rng, register):
    """A Qiskit condition on three bits, and what it means for their value."""
    k, i, j = rng.randrange(1, 8), *rng.sample(range(3), 2)
    byte = types.Uint(8)
    return rng.choice(
        [
            ((register, k), lambda v: v == k),
            ((register[i], False), lambda v: not v >> i & 1),
            (expr.bit_xor(register[i], register[j]), lambda v: (v >> i ^ v >> j) & 1),
            (expr.logic_or(register[i], expr.logic_not(register[j])), lambda v: v >> i & 1 or not v >> j & 1),
            (expr.bit_not(register[i]), lambda v: not v >> i & 1),
            (expr.equal(expr.bit_and(register, k), k), lambda v: v & k == k),
            (expr.less(expr.bit_not(register), k), lambda v: 7 - v < k),
            (expr.greater_equal(expr.shift_left(register, 1), k), lambda v: 2 * v % 8 >= k),
            (expr.index(expr.shift_right(register, 1), i), lambda v: v >> 1 + i & 1),
            (expr.less(expr.add(expr.cast(register, byte), expr.lift(3, byte)), k), lambda v: v + 3 < k),
            (expr.cast(expr.bit_xor(register, k), types.Bool()), lambda v: v != k),
        ]
    )


@pytest.mark.parametrize("seed", range(24))
def test_qiskit_control_flow(seed):
    """Three coins steer two qubits. `plain` has only the gates of the run with one chosen outcome."""
    rng = random.Random(seed)
    coins, bits, outcome = QuantumRegister(3, "coin"), ClassicalRegister(3, "c"), seed % 8
    circuit, plain = QuantumCircuit(QuantumRegister(2, "q"), coins, bits), generic_state(rng, 2)
    circuit.compose(plain, [0, 1], inplace=True)
    circuit.h(coins)
    circuit.measure(coins, bits)

    def step(times):
        gate = random_gate(rng, rng.choice(["h", "s", "t", "sx", "cx", "cy", "ry"]))
        qubits = rng.sample(range(2), gate.num_qubits)
        circuit.append(gate, qubits)
        for _ in range(times):
            plain.append(gate, qubits)

    for _ in range(3):
        condition, meaning = random_condition(rng, bits)
        with circuit.if_test(condition) as otherwise:
            step(bool(meaning(outcome)))
        with otherwise:
            step(not meaning(outcome))
    labels = rng.sample(range(8), 5)
    with circuit.switch(expr.bit_xor(bits, 5) if seed % 2 else bits) as case:
        subject = outcome ^ 5 * (seed % 2)
        for group in (labels[:2], labels[2:]):
            with case(*group):
                step(subject in group)
        with case(case.DEFAULT):
            step(subject not in labels)
    with circuit.for_loop(range(5, 0, -2)):
        step(3)
    flag = circuit.add_var("flag", expr.lift(bits[0]))
    with circuit.while_loop(flag):
        step(outcome & 1)
        circuit.store(flag, False)
    with circuit.box():
        step(1)
    assert_state(f"{qasm3.dumps(circuit)}//@ assume c == {outcome}\n", plain)


# Stim 1.16 exports these with definitions that are other gates; Qiskit reads them as qtc does.
STIM_MISWRITTEN = ["C_NXYZ", "C_XYNZ", "C_ZNYX", "C_ZYX", "H_NXY", "H_NXZ", "H_XY", "SQRT_Y_DAG"]
STIM_GATES = sorted(
    name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and not gate.takes_pauli_targets and name not in STIM_MISWRITTEN
)
STIM_COLLAPSES = ["M", "MX", "MY", "R", "RX", "RY", "MR", "MRX", "MRY"]


def stim_circuit(rng, names):
    circuit = stim.Circuit("I 0 1 2 3")
    for name in names:
        circuit.append(name, rng.sample(range(4), 2 if stim.gate_data(name).is_two_qubit_gate else 1))
    return circuit


def stabilizer_claims(simulator):
    return [f"q : {str(generator).replace('_', 'I')}" for generator in simulator.canonical_stabilizers()]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_every_stim_gate(version, seed):
    rng = random.Random(seed)
    circuit, simulator = stim_circuit(rng, rng.sample(STIM_GATES, len(STIM_GATES))), stim.TableauSimulator()
    simulator.do(circuit)
    assert_holds(circuit.to_qasm(open_qasm_version=version), stabilizer_claims(simulator))


@pytest.mark.parametrize("name", STIM_MISWRITTEN)
def test_stim_definitions_are_read_as_written(name):
    text = stim.Circuit(f"H 0\nCX 0 1\n{name} 0").to_qasm(open_qasm_version=2)
    assert_state(text, qasm2.loads(text))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_stim_measurements(version, seed):
    # Stim uses H_YZ for MPP, but defines it only if the circuit has one of its own.
    rng, circuit = random.Random(seed), stim.Circuit("H_YZ 0")
    for _ in range(4):
        circuit += stim_circuit(rng, rng.choices(STIM_GATES, k=6))
        # A reset of an entangled qubit would hide an outcome, so each follows a measurement.
        qubit, other = rng.sample(range(4), 2)
        circuit += stim.Circuit(f"M {qubit}\n{rng.choice(STIM_COLLAPSES)} {qubit}\nMPP !X{qubit}*Y{other}")
        circuit += stim.Circuit("DETECTOR rec[-1] rec[-2]")
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do(circuit)
    record = " && ".join(f"rec[{k}] == {int(bit)}" for k, bit in enumerate(simulator.current_measurement_record()))
    text = circuit.to_qasm(open_qasm_version=version, skip_dets_and_obs=version == 2)
    assert_holds(f"{text}//@ assume {record}\n", stabilizer_claims(simulator))


def test_stim_detectors_are_silent_without_noise():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=2)
    assert_holds(circuit.to_qasm(open_qasm_version=3), ["assert dets == 0", "assert obs == 0"])


def turn(angle, axis):
    return np.cos(angle / 2) * np.eye(len(axis)) - 1j * np.sin(angle / 2) * axis


def controlled(matrix):
    return np.kron(np.diag([1, 0]), np.eye(len(matrix))) + np.kron(np.diag([0, 1]), matrix)


def equator(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def phases(*angles):
    return np.diag(np.exp(1j * np.array(angles)))


A, B, C = 0.7, -1.9, 2.3
ROOT_X, SWAP = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2, np.eye(4)[[0, 2, 1, 3]]
BRAKET = {
    "i": ID,
    "h": (X + Z) / np.sqrt(2),
    "si": phases(0, -np.pi / 2),
    "ti": phases(0, -np.pi / 4),
    "v": ROOT_X,
    "vi": ROOT_X.conj(),
    f"rz({A})": turn(A, Z),
    f"phaseshift({A})": phases(0, A),
    f"prx({A}, {B})": turn(A, equator(B)),
    f"gpi({A})": equator(A),
    f"gpi2({A})": turn(np.pi / 2, equator(A)),
    "cnot": controlled(X),
    "cv": controlled(ROOT_X),
    "ccnot": controlled(controlled(X)),
    "cswap": controlled(SWAP),
    "iswap": SWAP @ phases(0, np.pi / 2, np.pi / 2, 0),
    f"pswap({A})": SWAP @ phases(0, A, A, 0),
    f"xy({A})": turn(-A / 2, pauli("XX")) @ turn(-A / 2, pauli("YY")),
    f"xx({A})": turn(A, pauli("XX")),
    f"yy({A})": turn(A, pauli("YY")),
    f"zz({A})": turn(A, pauli("ZZ")),
    "ecr": (pauli("XI") - pauli("YX")) / np.sqrt(2),
    f"ms({A}, {B}, {C})": turn(C, np.kron(equator(A), equator(B))),
    f"cphaseshift({A})": phases(0, 0, 0, A),
    f"cphaseshift00({A})": phases(A, 0, 0, 0),
    f"cphaseshift01({A})": phases(0, A, 0, 0),
    f"cphaseshift10({A})": phases(0, 0, A, 0),
}
HQSLIB = {
    f"Rz({A})": turn(A, Z),
    f"U1q({A}, {B})": turn(A, equator(B)),
    "ZZ": turn(np.pi / 2, pauli("ZZ")),
    f"RZZ({A})": turn(A, pauli("ZZ")),
    f"Rxxyyzz({A}, {B}, {C})": turn(A, pauli("XX")) @ turn(B, pauli("YY")) @ turn(C, pauli("ZZ")),
    "cs": phases(0, 0, 0, np.pi / 2),
    "csdg": phases(0, 0, 0, -np.pi / 2),
}


def assert_matrix(header, call, matrix):
    """The images of X and Z on each qubit fix a matrix up to its phase."""
    width = len(matrix).bit_length() - 1
    words = ["I" * k + letter + "I" * (width - k - 1) for k in range(width) for letter in "XZ"]
    arrows = "".join(f"//@ {word} -> {term(matrix @ pauli(word) @ matrix.conj().T)}\n" for word in words)
    qubits = ", ".join(f"a{k}" for k in range(width))
    report = qtc.check(f"{header}\n{arrows}gate g {qubits} {{ {call} {qubits}; }}")
    assert report.diagnostics == []
    assert [claim.verdict for claim in report.claims] == ["proved"] * len(words)


@pytest.mark.parametrize("call", BRAKET)
def test_braket_gate_with_its_phase(call):
    assert_matrix("OPENQASM 3.0;", f"ctrl @ {call}", controlled(BRAKET[call]))


@pytest.mark.parametrize("call", HQSLIB)
def test_hqslib_gate(call):
    assert_matrix('OPENQASM 2.0;\ninclude "hqslib1.inc";', call, HQSLIB[call])
