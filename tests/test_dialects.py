"""Programs as people and other tools write them: version 2, draft syntax, and gates that come with no definition."""

import pytest

import qtc
from qtc.frontend.tokens import KEYWORDS_2, KEYWORDS_3

VERSION_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
VERSION_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def verdicts(program, codes=(), **options):
    report = qtc.check(program, **options)
    assert [d.code for d in report.diagnostics if not d.code.startswith("Q03")] == list(codes)
    return [claim.verdict for claim in report.claims]


# Each leaves its qubit in |1>.
USES_OF_A_NAME = [
    "gate NAME a { x a; } qreg q[1];\nNAME q[0];\n//@ q : -Z",
    "gate NAME a { x a; } qreg q[1]; creg c[1]; measure q -> c;\nif (c == 1) z q;\nNAME q;\n//@ q : -Z",
    "gate NAME(t) a, b { rx(t) b; } qreg q[2];\nNAME(pi) q[0], q[1];\n//@ q[1] : -Z",
    "gate NAME(t) a { rx(t) a; } gate g a { NAME(pi) a; } qreg q[1]; g q;\n//@ q : -Z",
    "gate g(NAME) a { rx(NAME) a; } qreg q[1]; g(pi) q;\n//@ q : -Z",
    "gate g NAME { x NAME; } qreg q[1]; g q;\n//@ q : -Z",
    "qreg NAME[1]; x NAME[0];\n//@ NAME : -Z & -Z(NAME[0])",
    "qreg q[1]; creg NAME[2];\nNAME = 2;\nNAME[0] = 1;\nif (NAME == 3) x q;\n//@ q : (-1)^(NAME == 3) * Z",
]


@pytest.mark.parametrize("word", sorted(KEYWORDS_3 - KEYWORDS_2))
def test_version_2_may_use_a_word_of_version_3_as_a_name(word):
    for use in USES_OF_A_NAME:
        assert verdicts(VERSION_2 + use.replace("NAME", word)) == ["proved"], use


@pytest.mark.parametrize("word", ["nop", "for", "pragma", "qubit", "else"])
def test_such_a_name_crosses_an_include_both_ways(word, tmp_path):
    (tmp_path / "defines.inc").write_text(f"gate {word} a {{ x a; }}\nqreg output[1];")
    (tmp_path / "uses.inc").write_text(f"{word} output;")
    body = f'include "defines.inc";\n{word} output;\n//@ output : -Z\ninclude "uses.inc";\n//@ output : Z'
    assert verdicts(VERSION_2 + body, include=[tmp_path]) == ["proved", "proved"]


def test_an_included_register_is_never_read_as_a_literal(tmp_path):
    (tmp_path / "a.inc").write_text("creg true[1];")
    assert verdicts(VERSION_2 + 'include "a.inc";\n//@ assert true', ["Q0004"], include=[tmp_path]) == ["unknown"]


def test_version_2_still_takes_the_statements_of_version_3():
    body = "qubit q; bit c; nop q;\nfor int i in [0:5] { if (i < 3) x q; else break; }\n//@ q : -Z"
    assert verdicts(VERSION_2 + body) == ["proved"]


@pytest.mark.parametrize("header", [VERSION_2, VERSION_3])
@pytest.mark.parametrize("angle", ["+pi", "2*+pi/2", "-+pi", "+pi/2 + +pi/2", "(+1.0)*pi", "+2*pi - pi"])
def test_unary_plus(header, angle):
    assert verdicts(f"{header}qreg q[1]; u3({angle}, +0, +0) q[+0];\n//@ q : -Z") == ["proved"]


def test_a_claim_speaks_of_the_point_before_a_pragma():
    pragma = "#pragma braket unitary([[0,1],[1,0]]) q"
    body = f"qubit q;\n//@ q : Z\n{pragma}\n//@ q : Z\n//@ X -> Z\n@label\ngate g a {{ h a; }}"
    assert verdicts(VERSION_3 + body, ["Q0504"]) == ["proved", "unknown", "proved"]
