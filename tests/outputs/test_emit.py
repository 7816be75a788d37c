"""`--emit stim`, `types`, `ir` and `qasm`, and `--trace`."""

import random

import pytest
import stim
from checking import HEADER, checked, emitted, report

from qtc import driver
from qtc.base.options import Options
from qtc.ir import ops
from qtc.ir.values import BIT, Value
from qtc.ir.verify import MalformedIR, verify

TELEPORT = f"""{HEADER}qubit[3] q;
bit[2] m;
h q[0];
s q[0];
h q[1];
cx q[1], q[2];
cx q[0], q[1];
h q[0];
m = measure q[0:1];
if (m[1]) x q[2];
if (m[0]) z q[2];
"""


def test_stim_runs_feedback_and_detectors():
    switched = "switch (int(m)) { case 1 { z q[2]; } case 2 { x q[2]; } case 3 { y q[2]; } }\n"
    for text in (TELEPORT, TELEPORT.partition("if")[0] + switched):
        circuit = stim.Circuit(emitted(text + "rx(pi / 2) q[2];\nbit out = measure q[2];\n//@ assert out == 0", "stim"))
        assert (stim.Circuit("R 0 1 2") + circuit).has_flow(stim.Flow("1 -> rec[-1]"))
        assert circuit.num_detectors == 1
        circuit.detector_error_model()


def test_a_surface_code_makes_the_round_trip_through_stim():
    original = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3).flattened()
    circuit = stim.Circuit(emitted(original.to_qasm(open_qasm_version=3) + "//@ assert dets == 0 && obs == 0", "stim"))
    assert circuit.num_detectors == original.num_detectors + 1
    assert circuit.flow_generators() == original.flow_generators()
    circuit.detector_error_model()


def test_random_clifford_programs_reach_the_same_state_in_stim():
    draw = random.Random(0)
    gates = ["h {0}", "s {0}", "sx {0}", "ry(pi / 2) {0}", "cy {0}, {1}", "negctrl @ z {0}, {1}", "crz(pi) {0}, {1}"]
    for _ in range(10):
        calls = [draw.choice(gates).format(*(f"q[{k}]" for k in draw.sample(range(4), 2))) for _ in range(30)]
        text = f"{HEADER}qubit[4] q;\nh q;\n{';'.join(calls)};\n"
        terms = stim.Tableau.from_circuit(stim.Circuit(emitted(text, "stim"))).to_stabilizers()
        assert {claim.verdict for claim in report(text + "".join(f"//@ q : {t}\n" for t in terms)).claims} == {"proved"}


@pytest.mark.parametrize(
    "statement",
    [
        "t q[2];",
        "if (m[0]) h q[2];",
        "if (m == 3) x q[2];",
        "if (m[0]) reset q[2];",
        "//@ assert m != 3",
        "input bit b;",
    ],
)
def test_what_stim_cannot_express_is_a_located_error(statement):
    outcome = driver.run(driver.Task("t.qasm", content=(TELEPORT + statement).encode(), emit="stim"))
    assert outcome.emitted is None
    assert [d.range.start.line for d in outcome.report.diagnostics if d.code == "Q0603"] == [14]


@pytest.mark.parametrize(
    ("definition", "lines"),
    [
        ("gate g a, b, c { ccx a, b, c; }", ["IIZ -> (IIZ + ZIZ + IZZ - ZZZ)/2"]),
        ("gate g a, b { ctrl @ s a, b; }", ["T gates needed: at least 2 by its coefficients"]),
        ("gate g a { t a; h a; t a; }", ["X -> (X - Y + √2*Z)/2", "T gates used: 2"]),
        ("gate g a { rz(0.7853981633974483) a; }", ["X -> (X + Y)/√2", "T gates used: 1"]),
        ("gate g a { rz(pi / 8) a; }", ["T gates needed: not exactly Clifford+T"]),
        ("gate g a { rz(pi / 8) a; rz(pi / 8) a; }", ["T gates needed: at least 1 by its coefficients"]),
        ("gate g(θ) a { rx(2 * θ) a; }", ["Z -> -sin(2*θ)*Y + cos(2*θ)*Z"]),
        ("def g(qubit a, qubit b) -> bit { cx a, b; return measure b; }", ["ZI -> ZI", "II -> (-1)^result * IZ"]),
        ("def g(bit c, qubit a) { if (c) x a; }", ["X -> X", "Z -> (-1)^c * Z"]),
    ],
)  # fmt: skip
def test_arrow_types(definition, lines):
    assert set(lines) <= {line.strip() for line in emitted(HEADER + definition, "types").split("\n")}
    assert {claim.verdict for claim in report(emitted(HEADER + definition, "qasm")).claims} == {"proved"}


def test_a_long_arrow_is_cut_and_is_not_written_as_a_claim():
    text = emitted(HEADER + "gate g a, b, c, d, e, f { ctrl(5) @ z a, b, c, d, e, f; }", "qasm")
    assert "\n// XIIIII -> (15*XIIIII + XZIIII + XIZIII - XZZIII + … [32 summands])/16  // inferred\n" in text
    assert "//@ XIIIII" not in text


def test_superdense_coding_spends_one_ebit_and_one_qubit():
    listing = emitted(
        f"""{HEADER}input bit[2] m;
        qubit a;
        qubit b;
        //@ owner Alice : a
        //@ owner Bob : b
        //@ given a, b : Bell
        if (m[0]) z a;
        if (m[1]) x a;
        //@ send a to Bob
        cx a, b;
        h a;""",
        "types",
    )
    assert listing.endswith("in all: ebits spent 1, ebits made 0, qubits sent 1, classical bits 0\n")


def test_teleportation_through_definitions_sends_two_bits():
    listing = emitted(
        f"""{HEADER}def bell(qubit a, qubit b) -> bit[2] {{
          cx a, b; h a; bit[2] m; m[0] = measure a; m[1] = measure b; return m;
        }}
        def mend(bit[2] m, qubit c) {{ if (m[1]) x c; if (m[0]) z c; }}
        qubit[3] q;
        //@ owner Alice : q[0:1]
        //@ owner Bob : q[2]
        //@ given q[1:2] : Bell
        mend(bell(q[0], q[1]), q[2]);""",
        "types",
    )
    assert "classical bits that cross: 2 from Alice to Bob\n  ebits: 1 at the start, 0 at the end" in listing


def test_a_trace_gives_the_term_after_each_gate():
    assert emitted(HEADER + "//@ X -> Y\ngate g a { t a; t a; }", "trace") == (
        "g : X -> Y  [proved]\n  input  X\n  t a;   (X + Y)/√2\n  t a;   Y\n"
    )


def test_the_ir_shows_each_block_with_its_type():
    assert emitted(HEADER + "qubit q;\nh q;\nbit m = measure q;\nif (m) { x q; m = 0; }\n", "ir") == (
        "function main(q.0) {\n"
        "b0:\n  q.1 = h q.0\n  %0: bit, q.2 = measure q.1\n  ; type q : (-1)^m * Z\n  branch %0, b1, b2(%0, q.2)\n"
        "b1:\n  q.3 = x q.2\n  ; type q : Z\n  jump b2(0, q.3)\n"
        "b2(%1: bit, q.4):\n  ; type q : Z\n  return\n}\n"
    )


def test_the_verifier_finds_a_value_that_does_not_dominate_its_use():
    main = checked(TELEPORT).subject.program.main
    stray = Value(BIT)
    main.blocks[1].ops.append(ops.Input(0, "", ops.Origin.INPUT, stray))
    verify(main)
    main.blocks[2].ops.append(ops.Assume(0, stray))
    with pytest.raises(MalformedIR, match="dominate"):
        verify(main)


def test_inferred_types_follow_runs_measurements_and_joins():
    assert emitted(TELEPORT, "qasm").partition("cx q[0], q[1];\n")[2].split("\n") == [
        "h q[0];",
        "//@ q : XZZ & ZYZ & ZZY  // inferred",
        "m = measure q[0:1];",
        "//@ q[0] : (-1)^m[0] * Z  // inferred",
        "//@ q[1] : (-1)^m[1] * Z  // inferred",
        "//@ q[2] : (-1)^(m[0] ^ m[1]) * Y  // inferred",
        "if (m[1]) x q[2];",
        "//@ q[2] : (-1)^m[0] * Y  // inferred",
        "if (m[0]) z q[2];",
        "//@ q[0] : (-1)^m[0] * Z  // inferred",
        "//@ q[1] : (-1)^m[1] * Z  // inferred",
        "//@ q[2] : Y  // inferred",
        "",
    ]


@pytest.mark.parametrize(
    ("ending", "final"),
    [
        ("//@ given q : -Z\n//@ q : +-Z", "q : -Z"),
        ("x q;\n//@ errors 1 X on q", "q : +-Z"),
        ("h q;\nbit m = measure q;\n//@ assume m ==\n//@ 1", "q : -Z"),
    ],
)
def test_the_final_type_stands_below_the_comments_that_change_it(ending, final):
    text = emitted(f"{HEADER}qubit q;\n{ending}\n", "qasm")
    assert report(text).diagnostics == ()
    assert [line for line in text.splitlines() if line.endswith("// inferred")][-1] == f"//@ {final}  // inferred"


def test_stim_rounds_decimals_only_while_their_errors_stay_within_the_tolerance():
    def translated(rounds):
        text = f"{HEADER}qubit q;\nfor int i in [1:{rounds}] {{ rz(1.5707963) q; }}\n"
        return driver.run(driver.Task("t.qasm", content=text.encode(), emit="stim"))

    assert translated(2).emitted is not None
    assert translated(4000).emitted is None
    assert "Q0603" in [found.code for found in translated(4000).report.diagnostics]


@pytest.mark.parametrize("emit", ["types", "trace"])
def test_expanding_a_definition_for_a_listing_counts_against_max_steps(emit):
    text = f"{HEADER}gate u0 a {{ t a; h a; }}\n"
    text += "".join(f"gate u{k + 1} a {{ u{k} a; u{k} a; }}\n" for k in range(12))
    text += "//@ ZI -> ZI\ngate top a, b { ctrl @ u12 a, b; }\n"
    outcome = driver.run(driver.Task("t.qasm", Options(max_steps=1000), content=text.encode(), emit=emit))
    assert "--max-steps" in outcome.emitted.decode()
