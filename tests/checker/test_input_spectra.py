"""An input type on many qubits multiplies the state by one term for each, and the grid of angles must allow for all."""

import pytest
from checking import HEADER, report

# Each turn rules out the outcome 1 on its qubit at one angle of a grid that would do for a single term.
TURNS = (-1.213, -0.844, -6.384, 52.407, -0.37, -2.4643951023931954, -4.558790204786391)
TILTED = "cos(th)*Z + sin(th)*X"
SPELLINGS = [
    "given cos(th)*Z(q) + sin(th)*X(q)",
    "given (cos(th)*Z)(q) + sin(th)*X(q)",
    "given (cos(th)*Z)(q) + (sin(th)*X)(q)",
    "given -(-cos(th)*Z(q) - sin(th)*X(q))",
    "given (cos(th)*I(q) - 1im*sin(th)*Y(q)) * Z(q)",
    f"given ({TILTED})(q)",
    "type Up = Z(q)\n//@ given cos(th)*Up + sin(th)*X(q)",
    "type Tilted = cos(th)*Z(q) + sin(th)*X(q)\n//@ given Tilted",
    f"type Tilted = {TILTED}\n//@ given q : Tilted",
    "given q : cos(th/2)*|0> + sin(th/2)*|1>",
]


@pytest.mark.parametrize("comment", SPELLINGS)
def test_a_scalar_counts_once_for_each_qubit(comment):
    turns = "".join(f"ry({turn}) q[{k}];\n" for k, turn in enumerate(TURNS))
    body = f"input float th;\nqubit[7] q;\n//@ {comment}\n{turns}bit[7] m = measure q;\n//@ assert m != 127\n"
    assert [claim.verdict for claim in report(HEADER + body).claims] == ["refuted"]


def test_a_true_claim_about_such_an_input_is_proved():
    body = "input float th;\nqubit[3] q;\n//@ given cos(th)*Z(q) + sin(th)*X(q)\nry(-th) q;\n//@ q : Z\n"
    assert [claim.verdict for claim in report(HEADER + body).claims] == ["proved"]
