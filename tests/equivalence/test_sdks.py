"""Circuits of the SDKs, given directly. Only Qiskit is sure to be installed."""

import numpy as np
import pytest

import qtc


def verdicts(report):
    return [claim.verdict for claim in report.claims]


def assert_state(circuit, amplitudes, order, other_order):
    claims = [qtc.state_claim("q", amplitudes, order=order), qtc.state_claim("q", amplitudes, order=other_order)]
    report = qtc.check(circuit, claims=claims)
    assert verdicts(report) == ["proved", "refuted"], report


def test_qiskit_state():
    from qiskit.circuit.library import efficient_su2
    from qiskit.quantum_info import Statevector

    circuit = efficient_su2(3, reps=1).assign_parameters(np.linspace(0.1, 3, 12))
    assert_state(circuit, Statevector(circuit).data, "little", "big")


@pytest.mark.parametrize("level", [1, 3])
@pytest.mark.slow
def test_a_transpiled_circuit_brings_its_layout(level):
    from qiskit import transpile
    from qiskit.circuit.library import quantum_volume
    from qiskit.transpiler import CouplingMap

    # It is too wide to multiply out, and level 3 synthesises each block anew.
    circuit = transpile(quantum_volume(12, 3, seed=1), basis_gates=["u3", "cx"], optimization_level=0)
    routed = transpile(
        circuit,
        basis_gates=["rz", "sx", "cx"],
        coupling_map=CouplingMap.from_grid(4, 4),
        optimization_level=level,
        seed_transpiler=1,
    )
    assert verdicts(qtc.equivalent(circuit, routed, budget=12)) == ["proved"]
    turns = [at for at, step in enumerate(routed.data) if step.name == "rz"]
    at = turns[len(turns) // 2]
    routed.data[at] = routed.data[at].replace(params=[routed.data[at].params[0] + 0.01])
    assert verdicts(qtc.equivalent(circuit, routed, budget=12)) == ["refuted"]


def test_qiskit_parameters_and_measurements():
    from qiskit import transpile
    from qiskit.circuit.library import efficient_su2
    from qiskit.transpiler import CouplingMap

    circuit = efficient_su2(8, entanglement="circular")
    circuit.measure_all()
    routed = transpile(
        circuit, basis_gates=["rz", "sx", "cx"], coupling_map=CouplingMap.from_line(9), seed_transpiler=1
    )
    report = qtc.equivalent(circuit, routed)
    assert (verdicts(report), report.diagnostics) == (["proved"], [])


def test_qiskit_qubits_pair_up_by_their_index():
    from qiskit import QuantumCircuit, QuantumRegister, transpile
    from qiskit.circuit import Qubit
    from qiskit.transpiler import CouplingMap

    mixed, flipped = QuantumCircuit(QuantumRegister(1), [Qubit()]), QuantumCircuit(2)
    mixed.x(0)
    flipped.x(0)
    assert verdicts(qtc.equivalent(mixed, flipped)) == ["proved"]
    assert verdicts(qtc.equivalent(mixed, flipped.reverse_bits())) == ["refuted"]

    placed = transpile(flipped, coupling_map=CouplingMap.from_line(2), optimization_level=0)
    changed = placed.copy()
    changed.x(1)
    assert verdicts(qtc.equivalent(placed, changed)) == ["refuted"]


def test_cirq():
    cirq = pytest.importorskip("cirq")
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.X(a), cirq.X(a), cirq.ry(0.123456789123)(b), cirq.CNOT(b, c), cirq.T(c))
    assert_state(circuit, circuit.final_state_vector(dtype=complex), "big", "little")
    shorter = cirq.Circuit(cirq.ry(0.123456789123)(b), cirq.CNOT(b, c), cirq.T(c))
    assert verdicts(qtc.equivalent(circuit, shorter, tolerance=1e-11)) == ["proved"]
    assert verdicts(qtc.equivalent(circuit, shorter + cirq.Z(b))) == ["refuted"]


def test_cirq_measurements_pair_up_by_their_key():
    cirq = pytest.importorskip("cirq")
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.measure(a), cirq.measure(b))
    later = cirq.Circuit(cirq.Z(a), cirq.measure(a), cirq.measure(b))
    exchanged = cirq.Circuit(cirq.measure(a, key=str(b)), cirq.measure(b, key=str(a)))
    assert verdicts(qtc.equivalent(circuit, later)) == ["proved"]
    assert verdicts(qtc.equivalent(circuit, exchanged)) == ["refuted"]


def test_pytket():
    pytket = pytest.importorskip("pytket")
    circuit = pytket.Circuit(3).Ry(0.3, 0).CX(0, 1).SWAP(1, 2).T(2).H(0)
    assert_state(circuit, circuit.get_statevector(), "big", "little")
    shorter = circuit.copy()
    shorter.replace_SWAPs()
    assert shorter.n_gates < circuit.n_gates
    assert verdicts(qtc.equivalent(circuit, shorter)) == ["proved"]


def test_braket():
    circuits = pytest.importorskip("braket.circuits")
    circuit = circuits.Circuit().h(2).v(2).si(2)
    assert_state(circuit, np.array([1, -1j, 0, 0, 0, 0, 0, 0]) / np.sqrt(2), "big", "little")
    assert verdicts(qtc.equivalent(circuit, circuit.copy().z(2))) == ["refuted"]
    assert verdicts(qtc.equivalent(circuit.copy().measure(2), circuit.copy().z(2).measure(2))) == ["proved"]


def test_what_is_no_circuit_or_no_state_is_refused():
    with pytest.raises(TypeError, match="not list"):
        qtc.check([])
    for amplitudes, order in (([1, 0, 0], "big"), ([1, 0], "first"), ([np.nan, 0], "big"), ([0, 0], "big")):
        with pytest.raises(ValueError, match=r"amplitudes|order"):
            qtc.state_claim("q", amplitudes, order=order)
