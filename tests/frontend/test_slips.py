"""Draft syntax and the usual slips: one error each, with a fix where only one thing can be meant."""

import pytest
from checking import HEADER, checked

from qtc.base.source import apply_edits

START = HEADER + "qubit[2] q; bit[2] m;\n"


def diagnostics(body):
    return checked(START + body).all_diagnostics()


def fixed(body):
    found = diagnostics(body)
    assert all(diagnostic.fixes for diagnostic in found), found
    edits = [edit for diagnostic in found for edit in diagnostic.fixes[0].edits]
    return apply_edits((START + body).encode(), edits).decode().removeprefix(START)


@pytest.mark.parametrize(
    ("slip", "mended"),
    [
        ("qubit a[2]; h a[1];", "qubit[2] a; h a[1];"),
        ('/* é */ bit c[2] = "01"; // note', '/* é */ bit[2] c = "01"; // note'),
        ("qubit a[2], b;", "qubit[2] a; qubit b;"),
        ("int[8] i, j;", "int[8] i; int[8] j;"),
        ("for i in [0:1] h q[i];", "for int i in [0:1] h q[i];"),
        (
            "for i in {0, 1} { for j in [0:1] { bit c[1]; } }",
            "for int i in {0, 1} { for int j in [0:1] { bit[1] c; } }",
        ),
        ("const n = 2 * 3;", "const int n = 2 * 3;"),
        ("const a = pi / 2;", "const float a = pi / 2;"),
        ("def f(qubit a[2], bit c[2]) { }", "def f(qubit[2] a, bit[2] c) { }"),
        ("def f(int[8]: n) qubit[2]:a, qubit b { }", "def f(int[8] n, qubit[2] a, qubit b) { }"),
        ("def f qubit a -> bit { return measure a; }", "def f(qubit a) -> bit { return measure a; }"),
        ("def f(int n, qubit a) { } f(1) q[0];", "def f(int n, qubit a) { } f(1, q[0]);"),
        ("kernel f(bit) -> bit;", "extern f(bit) -> bit;"),
        ("length d = 10ns;", "duration d = 10ns;"),
        ("rx(2pi) q; rx(-0.5π) q;", "rx(2*pi) q; rx(-0.5*π) q;"),
        ("rx(2 pi) q;", "rx(2*pi) q;"),
        ("m = measure(q); reset(q[0]);", "m = measure q; reset q[0];"),
        ("rx(pi/2, q);", "rx(pi/2) q;"),
        ("cx(q[0], q[1]);", "cx q[0], q[1];"),
        ("m = measure q; if (m[0] and not m[1]) x q;", "m = measure q; if (m[0] && !m[1]) x q;"),
        ("if (true) { } elif (false) { } else { }", "if (true) { } else if (false) { } else { }"),
        ("if (true) x q;\nelif (false) y q;\nelse z q;", "if (true) x q;\nelse if (false) y q;\nelse z q;"),
        ("h q[0]\nx q // note\ncx q[0],\n  q[1]\n", "h q[0];\nx q; // note\ncx q[0],\n  q[1];\n"),
        ("h q\nrx(pi)\n  q\nqubit a[2];", "h q;\nrx(pi)\n  q;\nqubit[2] a;"),
        ("h q\nif (true) x q\ngate g a { h a\nx a }", "h q;\nif (true) x q;\ngate g a { h a;\nx a; }"),
        ("//@ q : Z;", "//@ q : Z"),
        ("//@ assert m == 0; // note", "//@ assert m == 0 // note"),
        ("//@ q : ZI && IZ", "//@ q : ZI & IZ"),
        ("//@ q : ZI &&\n//@ IZ", "//@ q : ZI &\n//@ IZ"),
        ("//@ q[0] : Z || X", "//@ q[0] : Z | X"),
    ],
)
def test_the_fix_gives_the_proper_form(slip, mended):
    assert fixed(slip) == mended
    assert diagnostics(mended) == []


@pytest.mark.parametrize(
    "slip", ["rx(1/2pi) q;", "for b in m { }", "for a in {0.5} { }", "const n = 1 / 2;", "if (not m == 1) x q;"]
)
def test_there_is_help_but_no_fix_where_the_meaning_is_open(slip):
    [found] = diagnostics(slip)
    assert found.help.startswith("write `")
    assert not found.fixes


@pytest.mark.parametrize("slip", ["cx q[0]\n  q[1];", "rzz(pi)\n  q[0] q[1];"])
def test_no_semicolon_is_inserted_before_operands(slip):
    assert [found.fixes for found in diagnostics(slip) if found.fixes] == []


def test_a_line_with_two_slips_is_mended_in_two_rounds():
    assert fixed(fixed("bit c[2]\nh q;")) == "bit[2] c;\nh q;"


def test_each_line_without_its_semicolon_is_an_error():
    assert [found.message for found in diagnostics("h q\nx q\nz q\ns q;")] == ["expected `;`"] * 3


@pytest.mark.parametrize(
    "call", ["sy q;", "rxy(1) q[0], q[1];", "xx q[0], q[1];", "ccz2 q[0], q[1];", "ct q;", "sqswap q[0], q[1];"]
)
def test_no_other_gate_is_suggested_for_an_unknown_one(call):
    [found] = diagnostics(call)
    assert found.help.startswith("define `gate ")


def test_suggestions_stop_before_the_errors_do():
    names = range(300)
    gates = "".join(f"gate entangle_{name} a {{ }}\n" for name in names)
    found = diagnostics(gates + "".join(f"entangel_{name} q;\n" for name in names))
    assert len(found) == len(names)
    assert found[42].help == "did you mean `entangle_42`?"
    assert found[-1].help.startswith("define `gate ")
