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
