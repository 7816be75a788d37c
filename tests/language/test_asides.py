"""What a claim computes changes no other verdict."""

import pytest
from checking import HEADER, expect, report

COIN = "qubit q; qubit[2] r; h q; bit m = measure q; array[int, 1] one = {1};\n"
AFTER = "\n//@ q : Z // refuted\n//@ q : (-1)^m * Z\n//@ r : Z"


@pytest.mark.parametrize(
    "claim",
    [
        "assert 1 / (1 - m) == 1 // Q0112",
        "assert one[m] == 1 // Q0105",
        "r[2 * m] : Z // Q0105",
        "r[m], r[1] : Z // Q0106",
        "assert spin(m) == 0 // unknown",
        "assert spin(0) == 0 && count(m + 2) == m + 2",
    ],
)
def test_claim_that_fails_to_compute_changes_no_other(claim):
    definitions = (
        "def spin(bit b) -> bit { while (b) { } return b; }\n"
        "def count(int n) -> int { int k = 0; while (k < n) k += 1; return k; }\n"
    )
    expect(f"{definitions}{COIN}//@ {claim}{AFTER}")


def test_fault_in_a_def_that_a_claim_calls_changes_no_other():
    expect(f"def f(int n) -> int {{ return 1 / n; }} // Q0112\n{COIN}//@ assert f(1 - m) == 1 // unknown{AFTER}")


def test_call_in_a_claim_is_no_instance_of_the_claims_in_the_callee():
    expect("def f(int n) -> int {\n//@ assert n == 1\nreturn n; }\nint a = f(1);\n//@ assert f(2) == 2")


def test_a_faulty_claim_in_a_gate_under_a_modifier_removes_no_run():
    text = """gate g(v) a {
        //@ assert 1 / v > 0
        rz(v) a; }
        qubit c; qubit q; h c; bit m = measure c;
        ctrl @ g(float(m)) c, q;
        //@ assert m == 1"""
    assert report(HEADER + text).claims[-1].verdict == "refuted"
