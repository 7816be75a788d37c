"""Outcomes magnify the error of a rounded angle. In each program, `c` is left with an amplitude of 2.7e-8 for |0⟩."""

import pytest
from checking import HEADER, expect, report

from qtc.base.tolerances import FARTHEST
from qtc.typing.boolean.functions import NOWHERE, TRUE, Logic
from qtc.typing.state.rules import State

NEARLY_X = "ry(3.1415926) c;"


def verdict(body):
    (claim,) = report(HEADER + body).claims
    return claim.verdict


@pytest.mark.parametrize("coins", [6, 50])
def test_fair_coins_magnify_an_error_in_which_they_are_certain(coins):
    # Where every coin shows 0, the amplitude of the error has grown by √2 for each.
    body = f"qubit c; qubit[{coins}] r; {NEARLY_X} ctrl @ h c, r; bit[{coins}] m = measure r;\n//@ c : -Z\n"
    assert verdict(body) != "proved"


def test_an_outcome_on_a_core_ends_the_pauli_form_of_an_error():
    body = """qubit c; qubit d; qubit[6] r; h d; ctrl @ h d, r; cx d, c;
        ry(3.1415926) d; bit b = measure d; bit[6] m = measure r;
        //@ c : (-1)^(b ^ 1) * Z
        """
    assert verdict(body) != "proved"


def test_unknown_input_can_make_an_outcome_as_rare_as_the_error():
    body = f"""
        //@ (Z, I) -> (-Z, I)
        def f(qubit c, qubit r) {{ {NEARLY_X} ctrl @ h c, r; bit m = measure r; }}
        """
    assert verdict(body) != "proved"


def test_fair_coins_do_not_magnify_an_error_that_only_clifford_gates_have_moved():
    expect(f"qubit c; qubit[50] r; {NEARLY_X} h r; cz c, r; bit[50] m = measure r;\n//@ c : -Z\n")


def test_a_claim_that_the_magnified_drift_loses_is_proved_without_rounding():
    expect(f"qubit c; qubit[50] r; {NEARLY_X} t c; h r; bit[50] m = measure r;\n//@ c : -Z\n")


def test_drift_stops_at_the_greatest_distance_between_states():
    state = State(1, Logic(1), 4)
    state.add_drift(1e-8, is_pauli=False)
    for _ in range(3000):
        state.phase(0.5, [(1, 0, 0)], None, TRUE, 0)
        state.measure(0, NOWHERE)
    assert state.drift == FARTHEST


@pytest.mark.parametrize("condition", ["b", "!b"])
def test_merged_branches_remember_that_one_of_them_was_not_clifford(condition):
    body = f"""qubit c; qubit coin; qubit[50] r; h coin; bit b = measure coin; {NEARLY_X}
        if ({condition}) {{ ctrl @ h c, r; reset coin; }} else {{ h r; reset coin; }}
        bit[50] m = measure r;
        //@ c : -Z
        """
    assert verdict(body) != "proved"
