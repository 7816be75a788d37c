"""Leaving out rounds of a loop proves nothing that running them all would not."""

import pytest
from checking import HEADER, report


def verdicts(body, **options):
    return [claim.verdict for claim in report(HEADER + body, **options).claims]


def test_each_basis_state_cannot_be_covered_by_another_round():
    body = """qubit a; qubit b; qubit t; qubit q; qubit r; qubit coin;
    //@ given a, b : any
    ccx a, b, t;
    while (true) {
      h coin; bit m = measure coin; reset coin;
      if (m) break;
      cswap a, q, r; ccx a, r, q; x q;
    }
    //@ q : +-Z
    //@ separable q
    """
    assert "proved" not in verdicts(body)


@pytest.mark.slow
def test_a_widened_world_does_not_cover_one_with_other_values():
    body = """qubit[2] c; qubit p; qubit r; qubit q; qubit coin;
    def toss(qubit k) -> bit { reset k; h k; bit b = measure k; reset k; return b; }
    h c;
    bit[2] m = measure c;
    bool v = false;
    if (m[0]) { reset p; h p; }
    else { if (m[1]) { reset p; h p; s p; v = true; } }
    uint[2] n = 0;
    while (true) {
      if (toss(coin)) break;
      if (v) { reset coin; n += 1; if (n == 3) x q; }
      else { while (toss(coin)) { n += 1; rx(0.3) r; } }
    }
    //@ q : Z
    """
    assert verdicts(body, max_rounds=4, max_steps=2_000_000) in (["refuted"], ["unknown"])


NEARLY_NOTHING = ["rx(0.3) q; rx(-0.29999999999999) q;", "rx(3.14159265358979) q; x q;"]
LONG_LOOPS = [
    "for int[64] i in [1:1000000000000] { TURN\n//@ q : Z\n}",
    "for int[64] i in [1:1000000000000] { TURN h c; bit m = measure c; reset c; if (m) {\n//@ q : Z\nbreak; } }",
    "for int[64] i in [1:1000000000000] { TURN if (i == 1) z c; }\n//@ q : Z\n",
    "for int[64] i in [1:1000000000000] { if (i > 5000) { TURN } }\n//@ q : Z\n",
    "int[64] i = 0; while (i < 1000000000000) { TURN i += 1; }\n//@ q : Z\n",
]


@pytest.mark.parametrize("turn", NEARLY_NOTHING)
@pytest.mark.parametrize("loop", LONG_LOOPS)
def test_rounding_adds_up_over_the_rounds_that_are_left_out(loop, turn):
    assert verdicts("qubit q; qubit c;\n" + loop.replace("TURN", turn), max_unroll=200) == ["unknown"]


def test_rounding_on_a_forgotten_qubit_costs_the_others_nothing():
    body = "qubit q; qubit r;\nfor int[64] i in [1:1000000000000] { rx(0.3) r; if (i == 1) z r; }\n//@ q : Z\n"
    assert verdicts(body, max_unroll=40, max_rounds=4) == ["proved"]
