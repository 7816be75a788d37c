"""The gate table and the rules of the papers, against the oracle's matrices."""

import itertools

import numpy as np
import pytest
from checking import HEADER, checked, emitted, expect, report
from oracle import gates as dense

from qtc import _native
from qtc.base import pauli
from qtc.ir import gates, packed
from qtc.typing.algebra import heisenberg, matrices
from qtc.typing.queries.arrows import expander

ANGLES = (0.3, 1.1, -0.7, 2.0)
TABLE = gates.BUILT_IN | gates.STANDARD
EVERY_GATE = {gate.name: gate for library in (gates.HQSLIB, gates.BRAKET, TABLE) for gate in library.values()}


def phases_of(gate):
    return gate.phases(*(angle / np.pi for angle in ANGLES[: gate.parameters]))


def matrix_of(phases, size):
    """With the first operand as the most significant bit, as the oracle has it."""
    return matrices.matrix(gates.moved(phases, range(size - 1, -1, -1)), size)


def strings(size):
    return ["".join(letters) for letters in itertools.product("IXYZ", repeat=size)][1:]


def expansion(operator, size):
    weights = {
        string: np.trace(dense.pauli(string) @ operator).real / 2**size for string in ["I" * size, *strings(size)]
    }
    return {string: weight for string, weight in weights.items() if abs(weight) > 1e-12}


@pytest.mark.parametrize("name", TABLE)
def test_the_table_has_the_matrices_of_the_specification(name):
    gate = TABLE[name]
    assert np.allclose(matrix_of(phases_of(gate), gate.qubits), dense.matrix(name, *ANGLES[: gate.parameters]))


@pytest.mark.parametrize("name", EVERY_GATE)
def test_inverses_controls_and_powers_follow_from_the_phases(name):
    gate = EVERY_GATE[name]
    phases, size = phases_of(gate), gate.qubits
    unitary = matrix_of(phases, size)
    assert np.allclose(matrix_of(gates.inverse(phases), size), dense.inv(unitary))
    assert np.allclose(matrix_of(gates.controlled(phases, [True, False]), size + 2), dense.ctrl(dense.negctrl(unitary)))
    root, error = matrices.decomposed(matrices.power(matrices.matrix(phases, size), 0.37)[0])
    assert error < 1e-11
    assert np.allclose(matrix_of(root, size), dense.pow(unitary, 0.37))


@pytest.mark.parametrize("opcode", range(len(gates.KERNEL)))
def test_the_kernel_has_the_pauli_images_of_the_table(opcode):
    gate, frame = gates.Clifford(opcode, 0, int(opcode >= gates.FIRST_TWO_QUBIT)), _native.Frame(2)
    frame.run(packed.pack([gate]))
    unitary = matrix_of(gates.kernel_phases(gate), 2)
    for string in strings(2):
        image = frame.push(pauli.from_letters(string))
        wanted = (-1) ** pauli.is_negative(image) * dense.pauli(pauli.letters(image, range(2)))
        assert np.allclose(unitary @ dense.pauli(string), wanted @ unitary)


@pytest.mark.parametrize("name", [name for name, gate in TABLE.items() if gate.qubits])
def test_the_heisenberg_and_the_eigenvector_reading_agree(name):
    """For every Pauli string A: the B with UA = BU is what qtc derives, is proved on eigenvectors, and -B is not."""
    gate, size = TABLE[name], TABLE[name].qubits
    unitary, claims = dense.matrix(name, *ANGLES[: gate.parameters]), ""
    for string in strings(size):
        wanted = expansion(unitary @ dense.pauli(string) @ unitary.conj().T, size)
        start = {pauli.from_letters(string)[:2]: heisenberg.Wave.turn(0)}
        derived = heisenberg.summands(heisenberg.conjugated(start, phases_of(gate), 64), size)
        assert {letters: weight for weight, _, letters in derived} == pytest.approx(wanted)
        image = " ".join(f"{weight:+.15f}*{letters}" for letters, weight in wanted.items())
        claims += f"//@ {string} -> {image}\n//@ {string} -> -({image})\n"
    operands, angles = ", ".join("abc"[:size]), ", ".join(map(str, ANGLES[: gate.parameters]))
    found = report(f"{HEADER}{claims}gate g {operands} {{ {name}({angles}) {operands}; }}")
    assert [claim.verdict for claim in found.claims] == ["proved", "refuted"] * len(strings(size))


@pytest.mark.parametrize("name", ["s", "t", "h", "sx"])
def test_the_rule_for_a_controlled_gate(name):
    unitary = dense.matrix(name)

    def written(operator):
        return "(" + " ".join(f"{w:+.15f}*{s}" for s, w in (expansion(operator, 1) or {"I": 0}).items()) + ")"

    real, imaginary = written((unitary + unitary.conj().T) / 2), written((unitary - unitary.conj().T) / 2j)
    images = {p: written(unitary @ dense.pauli(p) @ unitary.conj().T) for p in "XZ"}
    targets = "".join(f"//@ I ⊗ {p} -> (I ⊗ ({p} + {v}) + Z ⊗ ({p} - {v}))/2\n" for p, v in images.items())
    expect(f"//@ ZI -> ZI\n//@ XI -> X ⊗ {real} + Y ⊗ {imaginary}\n{targets}gate g a, b {{ ctrl @ {name} a, b; }}")


@pytest.mark.parametrize("controls", range(1, 7))
def test_z_with_k_controls_needs_2k_minus_2_t_gates(controls):
    operands = ", ".join(f"q{k}" for k in range(controls + 1))
    listing = emitted(f"{HEADER}gate g {operands} {{ ctrl({controls}) @ z {operands}; }}", "types")
    assert f"at least {2 * controls - 2} by its coefficients" in listing
    assert ("by the Pauli generators" in listing) == (controls == 2)


def test_a_gate_with_k_controls_is_a_term():
    expect("""
        qubit[3] q;
        h q;
        //@ q : I^3 - (I - Z)^2 ⊗ (I - X)/4
        //@ q : I^3 - (I - Z)^2 ⊗ (I - Z)/4  // refuted
    """)


def test_a_decomposed_toffoli_is_recognised_as_a_permutation():
    body = "h c; cx b, c; tdg c; cx a, c; t c; cx b, c; tdg c; cx a, c; t b; t c; h c; cx a, b; t a; tdg b; cx a, b;"
    subject = checked(f"{HEADER}gate g a, b, c {{ {body} }}").subject
    phases = expander(subject).expand(subject.program.definitions[0].function, [], [], 0).phases
    assert matrices.as_permutation(phases, 3) == gates.STANDARD["ccx"].phases()


def test_every_small_permutation_with_phases_is_resynthesised_exactly():
    draw = np.random.default_rng(1)
    for size in (2, 3, 4):
        unitary = np.eye(2**size)[draw.permutation(2**size)] * 1j ** draw.integers(4, size=2**size)
        phases = matrices.as_permutation(matrices.decomposed(unitary)[0], size)
        assert np.allclose(matrices.matrix(phases, size), unitary)


def test_the_normal_form_does_not_depend_on_how_a_type_is_written():
    spellings = ["XXI & ZZI & ZZZ", "-YYZ & IIZ & XXZ", "(XX & ZZ) × Z", "ZZZ & -YYI & XXI"]
    notes = {report(f"qubit[3] q;\n//@ given q : {text}\n//@ reveal").diagnostics[0].message for text in spellings}
    assert notes == {"the type here is `q[0:1] : XX & ZZ; q[2] : Z`"}
