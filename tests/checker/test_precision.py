"""Where exactness is hard: rounding, rare outcomes, free angles, loops, budgets and wide arithmetic."""

import pytest
from checking import HEADER, expect, report

TOFFOLI = """gate tof a, b, c {
  h c; cx b, c; tdg c; cx a, c; t c; cx b, c; tdg c; cx a, c; t b; t c; h c; cx a, b; t a; tdg b; cx a, b;
}
"""


def test_decimals_of_multiples_of_pi_are_recognised():
    expect("qubit q;\nrx(3.14159265) q;\nbit m = measure q;\n//@ assert m\nrx(pi * 0.5000000001) q;\n//@ q : Y")


def test_rounding_is_summed_over_the_program():
    expect("qubit q;\nh q;\nfor int i in [1:400] rz(1.5707963) q;\n//@ q : X  // refuted")
    expect("qubit q;\nh q;\n" + "rz(1.5707963) q;\n" * 400 + "//@ q : X  // refuted")
    expect("qubit q;\nh q;\nrz(1e-8) q;\n//@ q : X\n" + "rz(1e-8) q;\n" * 100 + "//@ q : X  // refuted")


def test_multiples_of_pi_are_exact_however_large():
    expect("qubit q;\nh q;\nrz((2**60 + 1) * pi) q;\n//@ q : -X\npow(2**70 + 4) @ t q;\n//@ q : X")


@pytest.mark.parametrize("angle", ["1e-9", "2 * pi + 1e-9"])
def test_an_outcome_of_tiny_probability_is_a_run(angle):
    expect(f"qubit q;\nry({angle}) q;\n//@ q : Z\nbit m = measure q;\n//@ assert !m  // refuted")


def test_an_outcome_below_rounding_is_never_taken_for_impossible():
    expect("""
        qubit[5] c;
        qubit q;
        ry(0.001) c;
        ctrl(5) @ x c[0], c[1], c[2], c[3], c[4], q;
        bit m = measure q;
        //@ assert !m  // unknown
    """)


def test_a_free_angle_is_covered_for_all_its_values():
    expect("""
        //@ X -> cos(2*θ)*X + sin(2*θ)*Y
        //@ X -> cos(θ)^2*X - sin(θ)^2*X + 2*sin(θ)*cos(θ)*Y
        //@ X -> +-X  // refuted
        gate twice(θ) a { rz(θ / 2) a; rz(1.5 * θ) a; }
        //@ (X -> X) & (Z -> Z)
        gate undone(a, b, c) q { U(a, b, c) q; inv @ U(a, b, c) q; }
        //@ X -> cos(θ)*X + sin(θ)*Y
        def wrapped(angle θ, qubit a) { rz(θ + θ) a; rz(-θ) a; }
    """)


def test_samples_do_not_prove_what_branches_on_an_angle():
    expect("""
        //@ X -> X  // unknown
        def rare(float θ, qubit a) { if (θ == 12.345678) z a; }
        //@ X -> X  // unknown
        def square(float θ, qubit a) { rz(θ * θ) a; rz(-θ * θ) a; }
    """)


def test_angles_computed_from_outcomes():
    expect("""
        qubit[6] c;
        qubit q;
        h c;
        h q;
        bit[6] m = measure c;
        rz(uint[6](m) * pi / 32) q;
        //@ q : X  // refuted
        for int i in [0:5] if (m[i]) rz(-pi * 2**i / 32) q;
        //@ q : X
    """)


def test_past_the_budget_pauli_terms_survive_and_the_loss_is_named():
    found = expect(
        """qubit[4] q;
        qubit[2] pair;
        h pair[0];
        cx pair[0], pair[1];
        for int i in [0:2] { cx q[i], q[i + 1]; rx(0.3) q[i]; cx q[i], q[i + 1]; t q[i + 1]; }
        for int i in [0:2] { cx q[i], q[i + 1]; rx(0.5) q[i]; cx q[i], q[i + 1]; t q[i]; }
        //@ q : Z^4
        //@ q : -Z^4  // refuted
        //@ pair : -XX  // refuted
        //@ q[0] : Z  // unknown
        """,
        budget=1,
    )
    unknown = found.diagnostics[-1]
    assert (unknown.labels[0].range.start.line, "--budget" in unknown.help) == (8, True)


def test_independent_magic_states_and_corrected_branches_stay_small():
    expect(
        """qubit[40] d;
        qubit[40] a;
        h d; h a; t a;
        cx d, a;
        bit[40] m = measure a;
        for int i in [0:39] if (m[i]) s d[i];
        //@ d : Magic^40
        //@ deterministic d
        """,
        budget=2,
    )


def test_a_long_constant_loop_is_not_run_to_its_end():
    expect("""
        qubit q;
        int count = 0;
        h q;
        for int i in [1:10**15 + 1] { t q; count += 1; }
        //@ q : Magic
        //@ q : X  // refuted
    """)


def test_widening_is_sound_and_says_what_it_lost():
    found = expect("""
        qubit coin;
        qubit[3] q;
        bit go = 1;
        int rounds = 0;
        h q[0];
        while (go) {
          rz(1) q[0];
          x q[1:2];
          rounds += 1;
          if (rounds == 1000) x q[1:2];
          h coin;
          go = measure coin;
        }
        //@ q[1:2] : ZZ
        //@ assert rounds < 5  // refuted
        //@ assert rounds != 100  // unknown
    """)
    assert "--max-rounds" in found.diagnostics[-1].help


def test_loops_over_run_time_ranges_and_run_time_indices():
    expect("""
        input uint[2] n;
        qubit[4] q;
        for int i in [0:n] x q[i];
        //@ q[0] : -Z
        //@ q[2] : (-1)^(n >= 2) * Z
        x q[n];
        //@ q[n] : Z
        //@ q[1] : Z  // refuted
    """)


def test_end_leads_to_the_ancilla_check():
    expect("""
        qubit q;
        qubit w;
        //@ ancilla w  // refuted
        h q;
        x w;
        bit m = measure q;
        if (m) end;
        x w;
        //@ assert !m
    """)


def adder(bits, toffoli, undo_from=0):
    return f"""{TOFFOLI}
        gate maj c, b, a {{ cx a, b; cx a, c; {toffoli} c, b, a; }}
        gate uma c, b, a {{ {toffoli} c, b, a; cx a, c; cx c, b; }}
        qubit[{bits}] a;
        qubit[{bits}] b;
        qubit carry;
        let c = carry ++ a;
        INPUT
        for int i in [0:{bits - 1}] maj c[i], b[i], a[i];
        for int i in [{bits - 1}:-1:{undo_from}] uma c[i], b[i], a[i];
    """


@pytest.mark.parametrize("toffoli", ["ccx", "tof"])
@pytest.mark.parametrize("start", ["//@ given a, b : any", "h a; h b;"])
def test_the_ancilla_of_a_wide_adder_is_clean(toffoli, start):
    expect(adder(100, toffoli).replace("INPUT", start) + "//@ ancilla carry", budget=8)


def test_the_witness_of_a_dirty_ancilla_is_an_input():
    found = expect(adder(100, "tof", 1).replace("INPUT", "//@ given a, b : any") + "//@ ancilla carry  // refuted")
    assert {name for name, value in found.claims[0].witness.items() if value} == {"a[0]"}


@pytest.mark.parametrize(("extra", "mark"), [("", ""), ("cz w[7], c[0];", "// refuted"), ("x w[3];", "// refuted")])
def test_many_borrowed_qubits(extra, mark):
    expect(f"""
        def ladder(qubit[100] c, qubit[98] w) {{
          for int i in [97:-1:1] ccx c[i + 1], w[i - 1], w[i];
          ccx c[0], c[1], w[0];
          for int i in [1:97] ccx c[i + 1], w[i - 1], w[i];
        }}
        //@ borrowed w  {mark}
        def wide_and(qubit[100] c, qubit[98] w, qubit out) {{
          for int round in [0:1] {{ ccx c[99], w[97], out; ladder(c, w); }}
          {extra}
        }}
    """)


def test_injections_that_all_turn_one_phase_are_counted():
    expect("""
        qubit[32] d; qubit[32] a; bit[32] m;
        h d[0];
        for int i in [1:31] cx d[0], d[i];
        h a; t a; cx d, a; m = measure a;
        for int i in [0:31] { if (m[i]) s d[i]; }
        //@ d : X^32
        t d[0:3];
        //@ d : X^32  // refuted""")


def test_a_subroutine_takes_outcomes_as_angles_and_powers():
    expect("""
        def mend(bit m, qubit q) { rz(m * pi / 2) q; }
        def flip(int k, qubit q) { pow(k) @ x q; }
        qubit a; qubit q;
        h q; h a; t a; cx q, a;
        bit m = measure a;
        mend(m, q); flip(m, a);
        //@ q : Magic
        //@ a : Z""")


def test_a_gate_that_never_fits_the_budget_is_given_up():
    body = """
        qubit[5] q; bit m;
        //@ given Magic(q[0]) & any(q[1:2], q[4]) & +-X(q[3])
        m = measure q[0];
        cswap q[3], q[4], q[0];
        cz q[3], q[2];
        ctrl @ h q[3], q[4];
        if (m) ccx q[1], q[4], q[2];
        //@ separable q[4]"""
    assert {report(HEADER + body, budget=budget).claims[0].verdict for budget in (2, 3, 4)} <= {"refuted", "unknown"}


def test_one_shot_refutes_where_the_cases_are_too_many():
    body = """
        qubit[9] q; bit[9] c;
        h q[0];
        cx q[0], q[1:8];
        for int i in [0:8] {
            for int j in [0:i - 1] if (c[j]) p(-pi / 2**(i - j)) q[i];
            h q[i];
            c[i] = measure q[i];
        }
        //@ assert c != 0  // refuted"""
    assert expect(body, budget=1, max_branches=2).claims[0].witness == {f"c[{k}]": 0 for k in range(9)}


ADDER = """
    gate maj a, b, c { cx c, b; cx c, a; ccx a, b, c; }
    gate uma a, b, c { ccx a, b, c; cx c, a; cx a, b; }
    qubit[16] a; qubit[16] b; qubit c; qubit overflow;
    h a; h b;
    let w = c ++ a;
    for int j in [0:15] maj w[j], b[j], a[j];
    cx a[15], overflow;
    for int j in [15:-1:0] uma w[j], b[j], a[j];
"""


def test_a_branch_of_a_wide_superposition_refutes():
    claims = "//@ c : Z\n//@ overflow : Z  // refuted\nbit o = measure overflow;\n//@ assert o == 0  // refuted"
    assert expect(ADDER + claims, budget=6).claims[-1].witness == {"o": 1}


def test_branches_that_can_cancel_refute_nothing():
    # The two Toffoli gates cancel, so q[0] is |+> again, though no single branch is.
    body = """
        qubit[3] q;
        h q[0:1];
        ccx q[0], q[1], q[2];
        ccx q[0], q[1], q[2];
        //@ q[0] : X  // unknown
        h q[0];
        //@ q[0] : Z  // unknown
        bit m = measure q[0];
        //@ assert m == 0  // unknown"""
    expect(body, budget=1)


def test_an_adder_with_measured_uncomputation_adds():
    expect("""
        const int n = 32;
        def unand(qubit a, qubit b, qubit c) { h c; bit m = measure c; if (m) { cz a, b; x c; } }
        qubit[n] a; qubit[n] b; qubit[n - 1] c;
        input uint[n] u; input uint[n] v;
        for int i in [0:n - 1] { if (u[i]) x a[i]; if (v[i]) x b[i]; }
        ccx a[0], b[0], c[0];
        for int i in [1:n - 2] { cx c[i - 1], a[i]; cx c[i - 1], b[i]; ccx a[i], b[i], c[i]; cx c[i - 1], c[i]; }
        cx c[n - 2], b[n - 1]; cx a[n - 1], b[n - 1];
        for int i in [n - 2:-1:1] { cx c[i - 1], c[i]; unand(a[i], b[i], c[i]); cx c[i - 1], a[i]; cx a[i], b[i]; }
        unand(a[0], b[0], c[0]); cx a[0], b[0];
        bit[n] r = measure b;
        //@ assert uint[n](r) == uint[n](u + v)
        //@ assert uint[n](r) == uint[n](u - v)  // refuted""")


OVERWRITTEN = """qubit[2] q;
bit m;
bit parity;
h q;
m = measure q[0];
m = measure q[1];
cx q[1], q[0];
parity = measure q[0];
//@ q[0] : (-1)^(parity ^ m) * Z  // refuted
"""


def test_a_sign_is_not_named_after_a_bit_that_has_been_overwritten():
    found = expect(OVERWRITTEN)
    assert found.diagnostics[0].caption == "expected `(-1)^(m ^ parity) * Z`, found `(-1)^parity * Z`"
    assert found.claims[0].witness["m"] == 1


def test_a_witness_gives_no_early_outcome_as_the_last_when_that_is_lost():
    body = "qubit[3] q; bit m; bit first; h q; m = measure q[0]; first = m; t q[1]; cx q[1], q[2]; ry(1) q[2];"
    found = expect(body + "m = measure q[2];\n//@ assert first == 0  // refuted", budget=0)
    assert found.claims[0].witness == {"m#1": 1}


def test_a_long_run_gives_the_last_outcome_of_a_bit_in_its_witness():
    body = "qubit[2] q; bit m; bit first; h q[0]; m = measure q[0]; first = m;" + "m = measure q[1];" * 1000
    assert expect(body + "\n//@ assert first == 0  // refuted").claims[0].witness == {"m#1": 1, "m": 0}


def test_borrowed_with_phases_under_negated_controls():
    expect("""
        //@ borrowed w
        gate reflect a, b, c, d, w {
          x a; x b; x c; x d;
          ccx a, b, w; ctrl(2) @ z w, c, d; ccx a, b, w; ctrl(2) @ z w, c, d;
          x a; x b; x c; x d;
        }""")


def test_transversal_follows_run_time_indices():
    expect("""
        //@ code Rep = ZZI & IZZ logical (XXX, ZII)
        //@ transversal Rep
        def same(uint[1] i, qubit[3] a, qubit[3] b) { cz a[i], b[i]; }
        //@ transversal Rep  // refuted
        def shifted(uint[1] i, qubit[3] a, qubit[3] b) { cz a[i], b[i + 1]; }""")


@pytest.mark.slow
def test_a_free_angle_beside_loops():
    expect("""
        input float θ; qubit q; qubit a; h q;
        for int i in [1:40] { rz(θ) q; }
        bit m = 1;
        while (m) { reset a; h a; m = measure a; }
        rz(-39 * θ) q;  //@ q : cos(θ)*X + sin(θ)*Y""")


def test_a_free_angle_in_a_loop_of_unknown_length_has_no_degree():
    expect("""
        input float θ; qubit q; qubit a; h q; bit m = 1;
        while (m) { reset a; h a; m = measure a; rz(θ) q; rz(-θ) q; }
        //@ q : X  // unknown""")


def test_a_root_of_a_gate_whose_eigenvalues_mix_badly():
    expect("gate g a { gphase(-0.618033988749); rx(1.0) a; }\nqubit q; pow(0.5) @ g q; rx(-0.5) q; //@ q : Z")


@pytest.mark.parametrize("rest", ["//@ assume s == 0", "//@ assume s != 3\nif (s == 1) x d[0];\nif (s == 2) x d[2];"])
def test_rounds_of_errors_cost_the_same_each(rest):
    extract = "reset a; cx d[0], a[0]; cx d[1], a[0]; cx d[1], a[1]; cx d[2], a[1]; s = measure a;"
    rounds = f"//@ errors 1 X on d\n{extract}\n{rest}\n" * 300
    claims = "//@ d : Z\n//@ errors 1 X on d\n//@ d : Z  // refuted"
    # Far too few steps for rounds that are each tied to all those before them.
    expect(f"qubit[3] d; qubit[2] a; bit[2] s;\n{rounds}{claims}", max_steps=1_000_000)
