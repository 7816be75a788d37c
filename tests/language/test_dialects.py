"""Programs as people and other tools write them: version 2, draft syntax, and gates that come with no definition."""

import numpy as np
import pytest
from checking import emitted
from oracle import gates as dense
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

import qtc
from qtc.frontend.tokens import KEYWORDS_2, KEYWORDS_3
from qtc.ir import gates
from qtc.typing.algebra import matrices

VERSION_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
VERSION_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def verdicts(program, codes=(), **options):
    report = qtc.check(program, **options)
    assert [d.code for d in report.diagnostics if not d.code.startswith("Q03")] == list(codes)
    return [claim.verdict for claim in report.claims]


# Each leaves its qubit in |1>.
USES_OF_A_NAME = [
    "gate NAME a { x a; } qreg q[1];\nNAME q[0];\n//@ q : -Z",
    "gate NAME a { x a; } qreg q[1]; creg c[1]; measure q -> c;\nif (c == 1) z q;\nNAME q;\n//@ q : -Z",
    "gate NAME(t) a, b { rx(t) b; } qreg q[2];\nNAME(pi) q[0], q[1];\n//@ q[1] : -Z",
    "gate NAME(t) a { rx(t) a; } gate g a { NAME(pi) a; } qreg q[1]; g q;\n//@ q : -Z",
    "gate g(NAME) a { rx(NAME) a; } qreg q[1]; g(pi) q;\n//@ q : -Z",
    "gate g NAME { x NAME; } qreg q[1]; g q;\n//@ q : -Z",
    "qreg NAME[1]; x NAME[0];\n//@ NAME : -Z & -Z(NAME[0])",
    "qreg q[1]; creg NAME[2];\nNAME = 2;\nNAME[0] = 1;\nif (NAME == 3) x q;\n//@ q : (-1)^(NAME == 3) * Z",
]


@pytest.mark.parametrize("word", sorted(KEYWORDS_3 - KEYWORDS_2))
def test_version_2_may_use_a_word_of_version_3_as_a_name(word):
    for use in USES_OF_A_NAME:
        assert verdicts(VERSION_2 + use.replace("NAME", word)) == ["proved"], use


@pytest.mark.parametrize("word", ["nop", "for", "pragma", "qubit", "else"])
def test_such_a_name_crosses_an_include_both_ways(word, tmp_path):
    (tmp_path / "defines.inc").write_text(f"gate {word} a {{ x a; }}\nqreg output[1];")
    (tmp_path / "uses.inc").write_text(f"{word} output;")
    body = f'include "defines.inc";\n{word} output;\n//@ output : -Z\ninclude "uses.inc";\n//@ output : Z'
    assert verdicts(VERSION_2 + body, include=[tmp_path]) == ["proved", "proved"]


def test_an_included_register_is_never_read_as_a_literal(tmp_path):
    (tmp_path / "a.inc").write_text("creg true[1];")
    assert verdicts(VERSION_2 + 'include "a.inc";\n//@ assert true', ["Q0004"], include=[tmp_path]) == ["unknown"]


def test_version_2_still_takes_the_statements_of_version_3():
    body = "qubit q; bit c; nop q;\nfor int i in [0:5] { if (i < 3) x q; else break; }\n//@ q : -Z"
    assert verdicts(VERSION_2 + body) == ["proved"]


@pytest.mark.parametrize("header", [VERSION_2, VERSION_3])
@pytest.mark.parametrize("angle", ["+pi", "2*+pi/2", "-+pi", "+pi/2 + +pi/2", "(+1.0)*pi", "+2*pi - pi"])
def test_unary_plus(header, angle):
    assert verdicts(f"{header}qreg q[1]; u3({angle}, +0, +0) q[+0];\n//@ q : -Z") == ["proved"]


def test_a_claim_speaks_of_the_point_before_a_pragma():
    pragma = "#pragma braket unitary([[0,1],[1,0]]) q"
    body = f"qubit q;\n//@ q : Z\n{pragma}\n//@ q : Z\n//@ X -> Z\n@label\ngate g a {{ h a; }}"
    assert verdicts(VERSION_3 + body, ["Q0504"]) == ["proved", "unknown", "proved"]


@pytest.mark.parametrize("name", dense.EXPORTED)
def test_an_assumed_gate_has_the_matrix_that_its_exporter_means(name):
    count, matrix = dense.EXPORTED[name]
    angles = (0.3, 1.1, -0.7)[:count]
    wanted = matrix(*angles)
    size = len(wanted).bit_length() - 1
    gate = gates.assumed(name, size)
    assert (gate.parameters, gate.qubits) == (count, size)
    phases = gates.moved(gate.phases(*(angle / np.pi for angle in angles)), range(size - 1, -1, -1))
    assert np.allclose(matrices.matrix(phases, size), wanted)
    if theirs := get_standard_gate_name_mapping().get(name):
        assert np.allclose(Operator(theirs.base_class(*angles)).reverse_qargs().data, wanted)


def test_every_assumed_gate_has_a_matrix_to_compare_with():
    assert gates.ASSUMED.keys() - gates.QELIB.keys() <= dense.EXPORTED.keys()


@pytest.mark.parametrize("header", [VERSION_2, VERSION_3])
@pytest.mark.parametrize("call", ["cccx q[0], q[1], q[2], t;", "mcx q[0], t; mcx q[0], q[1], t; mcx q[2], q[1], t;"])
def test_an_assumed_gate_is_warned_of_once(header, call):
    assert verdicts(f"{header}qreg q[3]; qreg t[1]; x q;\n{call}\n//@ t : -Z", ["Q0505"]) == ["proved"]


def test_a_definition_wins_over_an_assumed_gate():
    body = "gate ccz a, b, c { x c; } qubit[3] q; ccz q[0], q[1], q[2];\n//@ q : |001>"
    assert verdicts(VERSION_3 + body) == ["proved"]


def test_quantinuum_timing_leaves_the_state_alone():
    body = 'OPENQASM 2.0; include "hqslib1_dev.inc"; qreg q[2]; h q; sleep(1) q[0]; order2 q[0], q[1];\n//@ q : X'
    assert verdicts(body) == ["proved"]


@pytest.mark.parametrize(
    ("program", "codes"),
    [
        ("defcal x $0 { } x $0;", []),
        ("defcal prx(angle a, angle b) $0 { } prx(pi, 0) $0;", []),
        ("defcal U(pi, 0, 0) $0 { } U(pi, 0, 0) $0;", []),
        ('defcal x $0 { } include "stdgates.inc"; x $0;', []),
        ('defcal U1q(angle a, angle b) $0 { } include "hqslib1.inc"; U1q(pi, 0) $0;', []),
        ('include "stdgates.inc"; defcal rxx(angle a) $0, $1 { } rxx(pi) $0, $1;', ["Q0505"]),
        ('include "stdgates.inc"; defcal rzx(pi) $1, $0 { } rzx(pi) $1, $0;', ["Q0505"]),
        ("defcal g $0 { } gate g a { x a; } g $0;", []),
        ("gate g a { x a; } defcal g $0 { } g $0;", []),
    ],
)
def test_a_calibration_keeps_the_meaning_of_its_gate(program, codes):
    assert verdicts(program + "\n//@ $0 : -Z", codes) == ["proved"]


def test_a_calibration_with_other_operands_is_of_another_gate():
    assert verdicts("defcal r $0 { } r $0;\n//@ $0 : Z", ["Q0504"]) == ["unknown"]


FEEDBACK = "h $0; h $1; cnot $1, $2;\nmeasure_ff(0) $0;\nmeasure_ff(7) $1;\ncc_prx(pi, 0, KEY) $2;\n//@ $2 : Z\n"


@pytest.mark.parametrize(("key", "verdict"), [("7", "proved"), ("0", "refuted")])
def test_braket_feedback_follows_its_key(key, verdict):
    assert verdicts(FEEDBACK.replace("KEY", key)) == [verdict]


def test_the_optimiser_keeps_the_condition_of_braket_feedback():
    program = "bit c; h $0;\nmeasure_ff(0) $0;\ncc_prx(pi, 0, 0) $1;\nc = measure $1;\n"
    assert "cc_prx(pi, 0, 0) $1;" in emitted(program, "qasm", optimise=True)


@pytest.mark.parametrize(
    ("program", "code"),
    [
        ("cc_prx(pi, 0, 0) $0;", "Q0102"),
        ("for int i in [0:99] measure_ff(0) $0;", "Q0110"),
        ("input bit b; if (b) measure_ff(0) $0;", "Q0110"),
        ("input bit b; while (b) measure_ff(0) $0;", "Q0110"),
        ("inv @ measure_ff(0) $0;", "Q0104"),
    ],
)
def test_braket_feedback_that_cannot_be_followed_is_an_error(program, code):
    assert verdicts(program, [code]) == []


def test_a_physical_qubit_that_only_the_result_type_names_is_arbitrary():
    assert verdicts("//@ Z -> Z($5)\n//@ Z($5) -> Z($5)\ndef f(qubit a) { }") == ["refuted", "proved"]
