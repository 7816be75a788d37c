"""Turns the circuit of an SDK into OpenQASM, with that SDK's own exporter.

An SDK is imported only once one of its circuits is here, so none of them is a dependency.
"""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

_DIGITS = 16  # Cirq rounds angles to 10 unless it is told otherwise.
_NARROWEST_REGISTER = 32  # pytket refuses wider registers unless it is told otherwise.


class Exported(NamedTuple):
    text: str
    start: list[int] | None = None  # where a compiler has put each qubit of the circuit that it was given
    end: list[int] | None = None


def _qiskit(circuit: Any, like: Any) -> Exported:
    text = import_module("qiskit.qasm3").dumps(circuit)
    # If both were transpiled, the layout speaks of the qubits of neither.
    if circuit.layout is None or getattr(like, "layout", None) is not None:
        return Exported(text)
    start = circuit.layout.initial_index_layout(filter_ancillas=True)
    return Exported(text, start, circuit.layout.final_index_layout())


def _cirq(circuit: Any, like: Any) -> Exported:
    # A circuit holds only the qubits that it acts on, so one that has lost gates may have lost qubits.
    qubits = sorted(like.all_qubits()) if like is not None and like.all_qubits() & circuit.all_qubits() else []
    qubits += sorted(circuit.all_qubits().difference(qubits))
    return Exported(circuit.to_qasm(precision=_DIGITS, qubit_order=qubits, version="3.0"))


def _pytket(circuit: Any, like: Any) -> Exported:
    qasm = import_module("pytket.qasm")
    # The exporter leaves out the permutation that a pass has made implicit.
    circuit = circuit.copy()
    circuit.replace_implicit_wire_swaps()
    width = max(_NARROWEST_REGISTER, circuit.n_bits)
    try:
        return Exported(qasm.circuit_to_qasm_str(circuit, maxwidth=width))
    except import_module("pytket.qasm.qasm").QASMUnsupportedError:
        return Exported(qasm.circuit_to_qasm_str(circuit, header="hqslib1", maxwidth=width))


def _braket(circuit: Any, like: Any) -> Exported:
    used = [*circuit.qubits, *(like.qubits if like is not None else [])]
    # The exporter declares only as many qubits as the circuit acts on, whatever their numbers.
    whole = type(circuit)().i(range(max(used, default=0) + 1)).add_circuit(circuit)
    # It also measures every qubit, unless the circuit says what it wants.
    if not whole.result_types and not any(step.operator.name == "Measure" for step in whole.instructions):
        whole.state_vector()
    return Exported(whole.to_ir(import_module("braket.circuits.serialization").IRType.OPENQASM).source)


_EXPORTERS: dict[tuple[str, str], Callable[[Any, Any], Exported]] = {
    ("qiskit", "QuantumCircuit"): _qiskit,
    ("cirq", "AbstractCircuit"): _cirq,
    ("pytket", "Circuit"): _pytket,
    ("braket", "Circuit"): _braket,
}


def _kind(circuit: object) -> tuple[str, str] | None:
    kinds = ((base.__module__.partition(".")[0], base.__name__) for base in type(circuit).__mro__)
    return next((kind for kind in kinds if kind in _EXPORTERS), None)


def _with_qubits_in_order(circuit: Any) -> Any:
    """Make Qiskit's exporter name all the qubits, in their order."""
    if circuit.layout is not None and circuit.qubits:
        # It writes hardware qubits, and an idle one at the end would be taken for a helper of the other circuit.
        padded = circuit.copy()
        padded.barrier(circuit.qubits[-1])
        return padded
    # It declares the qubits that are in no register first, and then each register.
    loose = [qubit for qubit in circuit.qubits if not circuit.find_bit(qubit).registers]
    if loose + [qubit for register in circuit.qregs for qubit in register] == list(circuit.qubits):
        return circuit
    return import_module("qiskit").QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.cregs).compose(circuit)


def _with_keys_as_names(circuit: Any) -> Any:
    """Cirq's exporter numbers the keys that are no identifiers, such as `q(0)`, in the order in which it meets them."""
    keys = circuit.all_measurement_key_names()
    names = {key: re.sub(r"\W", lambda sign: f"_{ord(sign[0]):x}_", key, flags=re.ASCII) for key in keys}
    return import_module("cirq").with_measurement_key_mapping(circuit, names)


_PREPARATIONS: dict[tuple[str, str] | None, Callable[[Any], Any]] = {
    ("qiskit", "QuantumCircuit"): _with_qubits_in_order,
    ("cirq", "AbstractCircuit"): _with_keys_as_names,
}


def comparable(program: object) -> object:
    """Give the same program in a form whose qubits and bits, once exported, pair up as they do in its SDK."""
    prepare = _PREPARATIONS.get(_kind(program))
    return prepare(program) if prepare else program


def exported(circuit: object, like: object = None) -> Exported:
    """`like` is the circuit that this one is to be compared with. Raises TypeError for what is no circuit."""
    kind = _kind(circuit)
    if kind is None:
        wanted = "OpenQASM text, a path, or a circuit of Qiskit, Cirq, pytket or Braket"
        raise TypeError(f"expected {wanted}, not {type(circuit).__name__}")
    return _EXPORTERS[kind](circuit, like if _kind(like) == kind else None)
