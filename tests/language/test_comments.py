"""The language of type comments: every form, where a comment applies, and each way to get one wrong."""

import pytest
from checking import HEADER, expect, report

STEANE = "//@ code Steane = IIIXXXX & IXXIIXX & XIXIXIX & IIIZZZZ & IZZIIZZ & ZIZIZIZ logical (X^7, Z^7)\n"


@pytest.mark.parametrize(
    "claim",
    [
        "q : XX & ZZ", "q : X⊗X ∩ Z⊗Z", "q : Bell", "q : Ebit", "q : −YY", "q : ±XX", "q : X^2", "q : Z**2", "q : any",
        "q : XX * ZZ", "q : |01⟩ ∪ Bell", "q : I□", "q : __", "XX(q)", "X^2(q)", "X(q[0]) * X(q[1])", "ZZ(q[1], q[0])",
        "q : (XX + XX)/2", "q : 1/2 * (2 * ZZ)", "q : (-1)^0 * ZZ", "q : (-1)^(1 + 1) * ZZ", "q : -(-1)^1 * ZZ",
        "q : cos(pi) * YY", "q : (1im * X * Z) ⊗ -Y", "q : √4/2 * XX", "q[{0, 1}] : XX", "q[0:1] : ZZ & XX(q)",
        "q : XX &\n//@ ZZ", "q : XX // and a remark", "q : (XX | YY) & (ZZ | ZI)",
    ],
)  # fmt: skip
def test_ways_to_write_what_holds_of_a_bell_pair(claim):
    expect(f"qubit[2] q;\nh q[0];\ncx q[0], q[1];\n//@ {claim}\n")


def test_one_qubit_types_broadcast_and_each_sign_chooses_for_itself():
    expect("""
        qubit[3] q;
        bit[3] m;
        h q;
        //@ q : X
        //@ ((X(q) + X(q))/2)
        //@ q : |->  // refuted
        //@ q : |+++>
        m = measure q;
        //@ +-Z(q)
        //@ q : (+-Z, +-Z, (-1)^m[2] * Z)
        //@ q : |000> | |111>  // refuted
    """)


def test_named_types_and_scalars_in_scope():
    expect("""
        const float a = 0.3;
        const int n = 2;
        //@ type Tilted = cos(a)*Z + sin(a)*X
        //@ type Magic = Tilted
        //@ forall s
        //@ type Signed = (-1)^s * Z
        qubit[n] q;
        qubit r;
        //@ given r : Signed
        ry(a) q;
        //@ q : Magic
        //@ q : Tilted^n
        //@ r : (-1)^s * Z
        //@ r : Z  // refuted
    """)


def test_a_comment_applies_where_it_stands():
    expect("""
        qubit q;
        h q;
        bit m = measure q;
        if (m) x q;  //@ q : Z
        if (m) {  //@ assert m
          x q;
        }  //@ q : -Z
        else  //@ assert !m
          z q;
        for int i in [0:2] x q;  //@ q : -(-1)^m * Z
    """)


def test_a_wrong_claim_changes_no_later_verdict():
    expect("qubit q;\n//@ q : X  // refuted\n//@ q : Z\n//@ assert false  // refuted\n//@ q : -Z  // refuted")


def test_a_claim_in_a_body_is_checked_at_each_plain_call_and_under_each_signature():
    expect("""
        //@ Z -> X
        gate first a {
          h a;  //@ a : X
        }
        //@ -Z -> -X
        gate second a {
          h a;  //@ a : X  // refuted
        }
        gate third a {
          //@ a : Z  // unreachable
        }
        qubit q;
        first q;
        inv @ first q;
        inv @ third q;
    """)


def test_comments_above_a_definition_may_belong_to_the_program():
    expect("""
        qubit w;
        qubit ancilla;
        //@ ancilla : Z
        //@ ancilla w  // refuted

        //@ ancilla w
        gate idle w { }
        x w;
    """)


def test_an_assumption_above_a_definition_limits_its_signature():
    expect("""
        //@ assume k < 2
        //@ Z -> (-1)^k * Z
        def flip(uint[4] k, qubit a) { if (k == 1) x a; }
        //@ Z -> (-1)^k * Z  // refuted
        def flop(uint[4] k, qubit a) { if (k == 1) x a; }
    """)


def test_givens_add_up_and_may_be_unions_or_additive():
    expect("""
        qubit[2] q;
        qubit r;
        qubit[2] p;
        //@ given q : XX
        //@ given q : ZZ
        //@ given r : Z | Magic
        //@ given p : (II + ZI + IZ - ZZ)/2 & (XI + ZI)/√2
        //@ q : Bell
        //@ r : Magic | Z
        //@ r : Magic  // refuted
        //@ p[1] : Z
    """)


@pytest.mark.parametrize(
    ("comment", "code", "marked"),
    [
        ("q : XXX", "Q0202", "XXX"),
        ("q : X & ZZ", "Q0202", "ZZ"),
        ("XX", "Q0202", "XX"),
        ("q : 2", "Q0202", "2"),
        ("q : X^0", "Q0202", "0"),
        ("q : ZZ & (XI + YI)", "Q0203", "(XI + YI)"),
        ("q : (XI + IX)/√2", "Q0203", "(XI + IX)/√2"),
        ("q : -Bell", "Q0203", "Bell"),
        ("q : XI & ZI", "Q0204", "ZI"),
        ("q : XX & ZZ & YY", "Q0204", "XX & ZZ & YY"),
        ("q : Magic & X", "Q0204", "Magic & X"),
        ("q : -II", "Q0204", "-II"),
        ("q : (XX", "Q0201", ""),
        ("q : X +- Y", "Q0201", "+-"),
        ("q[2] : Z", "Q0105", "2"),
        ("q : xx", "Q0102", "xx"),
        ("q : Nope{Z}", "Q0102", "Nope"),
        ("X -> Z", "Q0205", "X -> Z"),
        ("borrowed q", "Q0205", "borrowed q"),
        ("type XX = ZZ", "Q0103", "XX"),
        ("code C = ZZ logical (XI, ZI)", "Q0206", "XI"),
        ("code C = ZZ logical (XX, ZZ)", "Q0206", "ZZ"),
        ("assert q", "Q0108", "q"),
    ],
)
def test_an_ill_formed_comment_is_one_error_on_the_part_at_fault(comment, code, marked):
    found = report(f"{HEADER}qubit[2] q;\n//@ {comment}\n//@ q : Z")
    (error,) = found.diagnostics
    assert (error.code, f"//@ {comment}"[error.range.start.column - 1 : error.range.end.column - 1]) == (code, marked)
    assert [claim.verdict for claim in found.claims if claim.line == 5] == ["proved"]


def test_a_code_that_does_not_fit_names_the_pair():
    (error,) = report("//@ code C = ZZI & IZZ logical (XXI, ZII)").diagnostics
    assert error.message == "logical X `XXI` anticommutes with the stabilizer `IZZ`"


def test_transversal_reports_the_logical_action_and_the_gate_that_spreads_errors():
    found = expect(f"""{STEANE}
        //@ transversal Steane
        def all_s(qubit[7] q) {{ s q; }}
        //@ transversal Steane  // refuted
        def twice(qubit[7] q) {{ cx q[0], q[1]; cx q[0], q[1]; }}
        //@ transversal Steane  // refuted
        def all_t(qubit[7] q) {{ t q; }}
    """)
    assert found.diagnostics[0].message == "`all_s` acts as X -> -Y, Z -> Z: logical S†"
    assert "`q[0]` and `q[1]`" in found.diagnostics[1].labels[0].message


def test_a_failure_under_errors_names_one():
    found = expect("""
        qubit[3] d;
        //@ errors 2 X on d
        //@ d : |000> | |100> | |010> | |001> | |110> | |011>  // refuted
    """)
    assert found.claims[0].witness == {"X on d[0]": 1, "X on d[2]": 1}
    assert "it fails with the error X on d[0] and d[2]" in found.diagnostics[0].notes


def test_owners_and_discarded_qubits():
    expect("""
        gate pair a, b { h a; h b; }
        def local(qubit a, qubit b) { h a; bit m = measure a; if (m) x b; }
        qubit a;
        qubit b;
        //@ owner Alice : a
        //@ owner Bob : b
        local(a, b);
        pair a, b;  // Q0402
        //@ send b to Alice
        cz a, b;
        reset a;  // Q0403
        //@ discard a
        measure a;  // Q0401
        reset a;
        h a;
    """)


def test_a_reset_warns_only_of_entanglement_that_reaches_other_qubits():
    expect("""
        qubit[3] q;
        h q[0];
        cx q[0], q[1];
        reset q[0];
        reset q[1];
        ry(0.3) q[0];
        cx q[0], q[2];
        reset q[2];  // Q0403
    """)
