"""Programs with a tempting wrong reading, under which a false claim would be proved."""

import pytest
from checking import HEADER, expect, report


def outcome(text, **options):
    found = report(text, **options)
    return [claim.verdict for claim in found.claims], {d.code for d in found.diagnostics if d.severity == "error"}


@pytest.mark.parametrize("comment", ["q : Z", "assume true", "discard q"])
@pytest.mark.parametrize("layout", ["//@ type Clean = Z\n//@ {}\n", "//@ {}\ngate g a {{ x a; }}\n"])
def test_a_second_include_skips_no_comment(comment, layout, tmp_path):
    (tmp_path / "lib.inc").write_text(layout.format(comment))
    text = HEADER + 'qubit q;\ninclude "lib.inc";\ninclude "lib.inc";\n'
    assert "Q0004" in outcome(text, include=(str(tmp_path),))[1]


@pytest.mark.parametrize(
    "body",
    [
        "qubit q;\n//@ forall m\n//@ given q : (-1)^m * Z\nx q;\nbit m = measure q;\n//@ q : -(-1)^m * Z",
        "//@ forall s\n//@ assume s == 0\n//@ Z -> Z\ndef f(bit s, qubit q) {\n//@ assert s == 0\n}",
    ],
)
def test_a_forall_bit_hides_no_later_name(body):
    verdicts, errors = outcome(HEADER + body)
    assert "proved" not in verdicts
    assert "Q0103" in errors


def test_a_number_that_meets_an_angle_is_not_changed_in_silence():
    expect("""
        qubit[3] q; angle[2] a = 0; angle t = pi / 2; input angle[4] free;
        rx(a + 0.7) q[0];
        if (t > -pi / 4) x q[1];  // Q0502
        bool below = free <= 2 * pi;  // Q0502
        bool same = a == 0.5;  // Q0505
        //@ q[1] : -Z
        //@ assert below && a < 6.2
        //@ q[0] : Z  // refuted""")


def test_a_join_binds_tighter_than_a_comparison():
    expect("""
        bit a = 1; bit b = 0;
        //@ assert a ++ b == 1 || b
        //@ assert a ++ b == 3  // refuted""")


def test_a_caret_in_a_version_2_condition_is_xor():
    text = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1]; creg c[2];\nif (c[0] ^ c[1]) x q[0];\n//@ q[0] : Z'
    assert outcome(text) == (["proved"], set())


@pytest.mark.parametrize("statement", ["set(u[0:1]);", "set(a ++ b);", "box[set(c)] { }"])
def test_a_loop_that_stays_one_keeps_every_write(statement):
    expect(f"""
        def set(mutable array[bit, 2] bits) -> duration {{ bits[0] = 1; return 1ns; }}
        uint[4] u = 0; bit a; bit b; bit[2] c;
        for int i in [0:20] {{ {statement} }}
        //@ assert u == 0 && !a && c == 0  // refuted""")


def test_an_included_file_keeps_its_own_version(tmp_path):
    (tmp_path / "three.inc").write_text("OPENQASM 3.0;\ngate g a { U(pi * (3 / 2), 0, 0) a; }")
    text = 'OPENQASM 2.0;\ninclude "three.inc";\nqreg q[1];\ng q[0];\n//@ q[0] : -Z'
    assert outcome(text, include=(str(tmp_path),)) == (["proved"], set())


def test_a_pragma_in_a_def_forgets_the_global_qubit_that_it_names():
    body = "qubit q; qubit r;\ndef f(qubit a) {\n#pragma braket unitary([[0, 1], [1, 0]]) q\n}\nf(r);\n"
    assert outcome(HEADER + body + "//@ r : Z\n//@ q : Z")[0] == ["proved", "unknown"]


def test_result_has_one_meaning():
    expect("""
        //@ Z -> (-1)^result * Z  // Q0103
        def f(bit result, qubit q) -> bit { if (result) x q; return !result; }""")


def test_a_claim_on_a_physical_qubit_forbids_no_call():
    expect("""
        def f(qubit a) {
            x a;
            //@ $0 : -Z
        }
        def g(qubit a) { f(a); }
        g($0);
        f($1);
        //@ $0, $1 : -Z""")


def test_a_run_time_range_does_not_wrap_round():
    verdicts, errors = outcome(HEADER + "qubit[3] q; input bit b; int j = int(b) - 1; x q[j:j + 1];\n//@ q[0] : -Z")
    assert verdicts != ["proved"]
    assert "Q0105" in errors


def test_a_gate_that_is_nearly_the_identity_keeps_its_slip():
    body = "qubit q;\nfor int i in [1:10000000000] { rx(6.28318530717959) q; }\n//@ q : Z"
    assert outcome(HEADER + body)[0] == ["unknown"]


@pytest.mark.parametrize("stop", ["if (m) end;", "stop(m);", "end;"])
def test_a_given_is_the_input_of_the_runs_that_end_before_it(stop):
    start = HEADER + f"def stop(bit b) {{ if (b) end; }} qubit q; input bit m;\n//@ ancilla q\n{stop}\n"
    assert outcome(start + "//@ given q : X\nh q;")[0] == ["refuted"]
    assert outcome(start + "//@ given q : +-Z\n//@ given q : Z")[0] == ["proved"]
    assert outcome(start + "//@ given q : (-1)^m * Z")[1]


@pytest.mark.parametrize("jump", ["break", "continue"])
def test_no_run_may_skip_a_given(jump):
    loop = f"for int i in [0:0] {{ if (m) {jump};\n//@ given q : X\n}}"
    verdicts, errors = outcome(HEADER + f"qubit q; input bit m; {loop} if (!m) h q;\n//@ q : Z")
    assert verdicts != ["proved"]
    assert errors


@pytest.mark.parametrize(
    "body",
    [
        "while (true) {\n//@ q : Z\nx qq; }",
        "while (true) {\n//@ q : Z\nx q; contnue; break; }",
        "def f(qubit a) {\n//@ a : Z\n} f(q); x q; if (1 +) { f(q); }",
    ],
)
def test_a_faulty_statement_spoils_the_claims_that_it_may_lead_back_to(body):
    assert outcome(HEADER + "qubit q;" + body)[0] == ["unknown"]


@pytest.mark.parametrize("case", ["-1 +", "-1", "18446744073709551615"])
def test_a_faulty_case_is_a_faulty_statement(case):
    body = f"qubit q; uint i = -1; switch (i) {{ case -1 {{ }} case {case} {{ x q; x q; }} }}\n//@ q : Z"
    verdicts, errors = outcome(HEADER + body)
    assert verdicts == ["unknown"]
    assert errors


@pytest.mark.parametrize("distance", ["uint k = -1;", "input uint k;\n//@ assume k + 1 == 0"])
def test_a_large_unsigned_distance_is_not_read_as_negative(distance):
    assert outcome(HEADER + f"{distance}\nbit[3] a = 1;\n//@ assert rotr(a, k) == 1") == (["proved"], set())


def test_a_large_unsigned_bound_does_not_count_from_the_end():
    verdicts, errors = outcome(HEADER + "qubit[3] q; input uint i;\n//@ assume i == 0\nx q[i - 1:i];\n//@ q[2] : -Z")
    assert verdicts != ["proved"]
    assert "Q0105" in errors


def test_the_duration_of_a_gate_is_evaluated_each_time():
    expect("""
        def f(qubit a) -> duration { s a; return 1ns; }
        qubit[2] q;
        h q[0];
        x[f(q[0])] q[1];
        x[f(q[0])] q[1];
        //@ q : -XI & IZ""")


@pytest.mark.parametrize("claim", ["borrowed q[i]", "Z(q[i]) -> Z(q[i])"])
@pytest.mark.parametrize(("body", "verdict"), [("x q[0];", "refuted"), ("x q[1 - i];", "proved")])
def test_a_parameter_may_pick_the_qubit_of_a_signature(claim, body, verdict):
    assert outcome(HEADER + f"//@ {claim}\ndef f(qubit[2] q, bit i) {{ {body} }}")[0] == [verdict]


@pytest.mark.parametrize(
    "body",
    [
        "qubit q; x\n//@ errors 1 on q\nq;\n//@ q : -Z",
        "qubit\n//@ given q : X\nq;\n//@ q : Z",
        "//@ Z -> -Z\ndef f(qubit q) { x\n//@ errors 1 on q\nq; }",
        "//@ Z -> Z\ndef f(qubit q, bit b) { if (b) z q; } x q; }",
    ],
)
def test_nothing_is_proved_without_text_that_is_out_of_place(body):
    assert outcome(HEADER + body)[0] == ["unknown"]


@pytest.mark.parametrize(
    "angle", ["f * 1e17 + f - f * 1e17", "(f * 0.1 + f * 0.2 - f * 0.30000000000000004) * 9 * 1e16"]
)
def test_cancelling_does_not_hide_a_part_of_a_free_angle(angle):
    assert outcome(HEADER + f"input float f; qubit q; h q; rz({angle}) q;\n//@ q : X")[0] != ["proved"]


@pytest.mark.parametrize("line", ["errors 1 on q", "given q : X"])
def test_a_comment_that_takes_in_the_line_below_spoils_what_that_would_change(line):
    assert "proved" not in outcome(HEADER + f"qubit q;\n//@ type A = Z &\n//@ {line}\n//@ q : Z")[0]


def test_a_fault_deep_in_a_modified_gate_spoils_later_claims():
    body = "gate g a { x q; } gate k a { g a; } qubit q; qubit r; inv @ k r;\n//@ q : Z"
    assert outcome(HEADER + body)[0] == ["unknown"]


def test_cancelling_does_not_hide_a_constant_beside_a_free_angle():
    body = "input float f; qubit q; h q; rz(f + 1e17 + 1 - 1e17 - f) q;\n//@ q : X"
    assert outcome(HEADER + body)[0] == ["refuted"]


def test_bits_that_cancel_leave_their_rounding():
    angle = "(f * 0.1 + f * 0.2 - f * 0.30000000000000004) * 1e15"
    body = f"input uint[12] n; float f = n; qubit q; h q; rz({angle}) q;\n//@ q : X"
    assert outcome(HEADER + body)[0] != ["proved"]


@pytest.mark.parametrize(
    "rest",
    [
        "end; {\n//@ given q[1] : X\n}",
        "end; if (true) {\n//@ given q[1] : X\n}",
        "end; for int i in [0:1] {\n//@ given q[i] : X\n}",
        "for int i in [0:1] {\n//@ given q[i] : X\nend; }",
        "for int i in [0:1] { if (i == 1) {\n//@ given q[i] : X\n} end; }",
        "end; int i = 0; while (i < 2) {\n//@ given q[i] : X\ni += 1; }",
    ],
)
def test_a_given_in_a_block_after_an_end_is_not_ignored(rest):
    start = HEADER + "qubit[2] q; qubit r; x r;\n//@ r : -Z\n//@ ancilla q[1]\n"
    assert outcome(start + rest) == (["proved", "unknown"], {"Q0310"})


@pytest.mark.parametrize("stop", ["end;", "stop();"])
@pytest.mark.parametrize("rest", ["//@ given q : Missing", "//@ given q : X &", "if (missing) {\n//@ given q : X\n}"])
def test_a_faulty_given_after_an_end_spoils_an_ancilla(stop, rest):
    start = HEADER + "def stop() { end; } qubit q;\n//@ ancilla q\n"
    assert outcome(f"{start}{stop}\n{rest}")[0] == ["unknown"]


def test_a_misspelt_given_after_an_end_spoils_an_ancilla():
    assert outcome(HEADER + "qubit q;\n//@ ancilla q\nend;\n//@ givn q : X")[0] == ["unknown", "unknown"]
