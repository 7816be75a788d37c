"""What `probability` proves and refutes, in each of the ways in which it counts."""

import math

import pytest
from checking import HEADER, expect, report

COIN = "qubit q;\nh q;\nbit m = measure q;\n"
UNTIL_ZERO = "qubit q;\nbit m = 1;\nint n = 0;\nwhile (m) {{ reset q; ry({angle}) q; m = measure q; n += 1; }}\n"


def error(body):
    (found,) = [each for each in report(HEADER + body).diagnostics if each.code == "Q0309"]
    return found


def test_numbers_within_the_tolerance_count_as_equal():
    expect(f"""{COIN}
//@ probability(m) == 1/2
//@ probability(m) >= 0.50000001
//@ probability(m) ≤ 1/2
//@ probability(m) > 1/2  // refuted
//@ probability(m) < 0.50000001  // refuted
//@ probability(m) < 0.500001
//@ probability(m) == 0.500001  // refuted""")


def test_the_word_is_still_free_as_a_name():
    expect("qubit probability;\n//@ probability : Z\n//@ type probability = Z\n//@ probability(probability)")


@pytest.mark.parametrize(
    "claim",
    [
        "//@ probability(m) != 1/2  // Q0201",
        "//@ probability(m) = 1/2  // Q0201",
        "//@ probability(m) >=  // Q0201",
        "//@ probability() == 1  // Q0201",
        "//@ probability(m) == Z  // Q0108",
        "//@ probability(other) == 1  // Q0102",
        "if (m) {\n//@ probability(m) == 1  // Q0205\n}",
        "def f() {\n//@ probability(true) == 1  // Q0205\n}\nf();",
    ],
)
def test_a_faulty_claim_is_a_located_error(claim):
    expect(COIN + claim)


def test_a_refutation_gives_the_value_and_the_input():
    found = error(
        "input uint[2] k;\ninput bit idle;\nqubit q;\nry(k * pi/3) q;\nbit m = measure q;\n//@ probability(m) < 0.9"
    )
    assert (found.caption, found.notes) == ("it is 1", ("it fails when k = 3",))


def test_the_bound_may_depend_on_inputs_but_not_on_outcomes():
    expect("""input uint[2] k;\nqubit q;\nry(k * pi/3) q;\nbit m = measure q;
//@ probability(m) == sin(k * pi/6)^2
//@ probability(m) == cos(k * pi/6)^2  // refuted
//@ probability(m) >= m/2  // unknown""")


def test_parities_of_many_outcomes_are_counted_by_rank():
    expect("""qubit[1200] q;\nh q;\nbit[1200] c = measure q;
//@ probability(c[0:599] != c[600:1199]) == 1
//@ assume c[0:1197] == 0
//@ probability(c == 0) == 1/4""")


def test_a_count_of_outcomes_is_binomial():
    body = "qubit[30] q;\nh q;\nbit[30] c = measure q;\n"
    expect(f"{body}//@ probability(popcount(c) == 15) == {math.comb(30, 15)}/2^30")


def test_every_round_of_a_long_counted_loop_keeps_its_weight():
    expect("""qubit q;\nbit any = 0;
for int i in [1:100] { reset q; ry(0.2) q; bit m = measure q; any |= m; }
//@ probability(any) == 1 - cos(0.1)^200""")


def test_a_loop_that_draws_nothing_still_skips_its_periods():
    expect(
        "qubit q;\nh q;\nfor int i in [1:1000000001] { t q; }\nh q;\nbit m = measure q;\n"
        "//@ probability(m) == sin(pi/8)^2"
    )


def test_a_repeat_until_success_loop_is_summed():
    expect(
        UNTIL_ZERO.format(angle="pi/2")
        + "//@ probability(n == 2) == 1/4\n//@ probability(n % 2 == 1) == 2/3\n"
        + "//@ probability(n < 3) > 3/4  // refuted"
    )


def test_a_loop_that_seldom_ends_is_unknown():
    expect(UNTIL_ZERO.format(angle="3.1") + "//@ probability(n % 2 == 1) >= 0.5  // unknown", max_rounds=2)


def test_a_claim_that_only_later_rounds_reach_is_not_unreachable():
    expect(UNTIL_ZERO.format(angle="pi/2") + "//@ assume n > 40\n//@ probability(m) == 0  // unknown", max_rounds=2)


def test_runs_that_end_do_not_count():
    expect(f"{COIN}h q;\nbit k = measure q;\nif (m && k) end;\n//@ probability(m) == 1/3")


def test_a_superposition_can_break_what_every_basis_state_obeys():
    body = "qubit q;\n//@ given q : any\nh q;\nbit m = measure q;\n//@ probability(m) <= 1/2"
    found = error(body)
    assert (found.caption, found.notes) == ("it is 1", ("it fails on the input `q : (|0> - |1>)/√2`",))


def test_many_unknown_qubits_are_no_obstacle_where_they_only_control():
    expect("""qubit[40] q;\nqubit a;\n//@ given q : any
cry(pi/3) q[0], a;\nfor int i in [1:39] { cz q[i], a; }\nbit m = measure a;
//@ probability(m) <= 1/4
//@ probability(m) == 1/4  // refuted""")


def test_outcomes_of_teleportation_say_nothing_of_the_input():
    expect("""qubit[3] q;\n//@ given q[0] : any\nh q[1];\ncx q[1], q[2];\ncx q[0], q[1];\nh q[0];
bit[2] c = measure q[0:1];\n//@ probability(c == 2) == 1/4
bit r = measure q[2];\n//@ probability(r) == 1/2\n//@ probability(r == c[1]) > 0  // refuted""")


def test_an_input_that_arrives_very_rarely_is_not_overlooked():
    body = """qubit q;\nqubit a;\n//@ given q : any\nh q;\nx a;\nnegctrl @ ry(pi - 2e-7) q, a;\nbit k = measure a;
//@ assume k\nbit m = measure q;\n//@ probability(m) == 1"""
    assert report(HEADER + body).claims[0].verdict != "proved"


def test_a_limit_on_errors_in_a_branch_does_not_bend_the_odds():
    expect(f"{COIN}qubit[2] d;\nif (m) {{\n//@ errors 1 X on d\n}}\n//@ probability(m) == 1/2")


def test_an_error_still_counts_if_an_input_type_is_empty_on_some_of_its_runs():
    expect(f"""{COIN}qubit e;\nqubit[2] v;\n//@ errors 1 X on e\nbit k = measure e;
//@ given v : ZZ & (-1)^(k && !m) * ZZ
//@ probability(k) == 0  // refuted
//@ probability(m) >= 1/2""")


def test_faults_are_chosen_and_named():
    body = "qubit q;\n//@ faults 1\nry(pi/3) q;\nbit m = measure q;\n"
    expect(f"{body}//@ probability(m) >= 1/4\n//@ probability(m) <= 3/4")
    found = error(f"{body}//@ probability(m) == 1/4")
    assert found.caption == "it is 3/4 = 0.75"
    assert "fault" in found.labels[0].message


def test_an_extern_can_answer_to_the_outcomes_that_it_is_given():
    expect(f"""extern guess(bit) -> bit;\nextern blind() -> bit;\n{COIN}bit g = guess(m);\nbit b = blind();
h q;\nbit later = measure q;
//@ probability(b == m) == 1/2
//@ probability(g == m) == 1/2  // unknown
//@ probability(g == later) == 1/2
//@ probability(g) == 1/2  // refuted""")


def test_a_decoder_does_not_bend_the_odds():
    expect("""//@ code Rep = ZZI & IZZ logical (XXX, ZII)\n//@ decodes X Rep\nextern fix(bit[2]) -> bit[3];
qubit[2] a;\nh a;\nbit[2] s = measure a;\nbit[3] e = fix(s);
//@ probability(s == 0) == 1  // unknown""")


def test_a_lost_qubit_spoils_only_what_depends_on_it():
    expect(
        f"""qubit[2] p;\nh p;\nt p;\nh p;\nbit k = measure p[0];\n{COIN}
//@ probability(m) == 1/2
//@ probability(m == k) == 1/2
//@ probability(k) == sin(pi/8)^2  // unknown""",
        budget=0,
    )


def test_rounded_angles_are_not_trusted_after_a_rare_outcome():
    expect("""qubit q;\nqubit a;\nry(2e-2) a;\nry(3.14159269) q;\nh q;\nh q;\nbit k = measure a;\nbit m = measure q;
//@ assume k\n//@ probability(m) == 1""")


def test_a_free_angle_is_tried_at_a_few_values():
    found = error("input float theta;\nqubit q;\nry(theta) q;\nbit m = measure q;\n//@ probability(m) <= 1/2")
    assert found.notes[0].startswith("it fails when theta = ")


def test_an_exact_value_is_proved_for_every_angle():
    expect("""input float theta;\ninput float phi;\nqubit[2] q;\nry(theta) q[0];\ncry(phi) q[0], q[1];
bit[2] c = measure q;
//@ probability(c[0]) == sin(theta/2)^2
//@ probability(c == 3) == (1 - cos(theta)) * (1 - cos(phi)) / 4
//@ probability(c[0]) == sin(theta)^2  // refuted
//@ probability(c[0]) == sin(theta/2)^2 + sin(theta/2)^40 / 10^6  // refuted
//@ probability(c[1]) <= sin(theta/2)^2  // unknown""")


def test_an_extern_and_a_superposition_together_give_no_false_proof():
    body = """extern f(bit) -> bit;\nqubit q;\nqubit a;\n//@ given q : any\nh q;\ncry(0.3) q, a;\nbit k = measure a;
bit g = f(k);\nbit m = measure q;\n//@ probability(m && (g == k)) <= 0.99"""
    assert report(HEADER + body).claims[0].verdict != "proved"


def test_a_tiny_probability_is_not_called_zero():
    found = error("qubit[60] q;\nh q;\nbit[60] c = measure q;\n//@ probability(c[2:59] == 0 && c[0:1] != 0) == 1/2")
    assert found.caption == f"it is {3 / 2**60:.9g}"
