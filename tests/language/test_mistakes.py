"""Faulty programs: the code and the exact place of each diagnostic, and how checking goes on after it."""

import pytest

import qtc

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q; qubit[2] r; bit[2] c = measure r;\n'

# One line each. The diagnostic covers what stands between « and ».
ERRORS = [
    ("Q0101", "h q[0]«»\nx q[1];", "expected `;`"),
    ("Q0101", "cx q[0] «q»[1];", "`,`"),
    ("Q0101", "h q[0«;»", "`]`"),
    ("Q0101", "rx(pi «q»[0];", "`)`"),
    ("Q0101", "int a = «;»", "an expression"),
    ("Q0101", "int «for» = 1;", "a name"),
    ("Q0101", "h q[0] «?»;", "`?`"),
    ("Q0101", "if «c»[0] x q;", "`(`"),
    ("Q0101", "for «i» in [0:1] { }", "a type"),
    ("Q0101", "for int i in [«0:»] { }", "both its ends"),
    ("Q0101", "«}»", "closes nothing"),
    ("Q0101", "if (c[0]) «{» x q;", "never closed"),
    ("Q0101", "«else» x q;", "no `if`"),
    ("Q0101", "«/* open»", "`*/`"),
    ("Q0101", "h «\u200b»q;", "U+200B"),
    ("Q0101", "rx(1/«2pi») q;", "2*pi"),
    ("Q0201", "//@ «&» ZZ(r)", "end of that line"),
    ("Q0201", "//@ q : Z«;» r : Z", "a line of its own"),
    ("Q0201", "//@ q[0] : cos(«2pi») * Z", "2*pi"),
    ("Q0004", '«include "stdgate.inc";»', '"stdgates.inc"'),
    ("Q0102", "«CNOT» q[0], q[1];", "did you mean `cx`"),
    ("Q0102", "«Toffoli» q[0], q[1], q[2];", "did you mean `ccx`"),
    ("Q0102", "bool b = «True»;", "did you mean `true`"),
    ("Q0102", "rx(«PI») q;", "did you mean `pi`"),
    ("Q0102", "«H» q;", "did you mean `h`"),
    ("Q0102", "«sawp» q[0], q[1];", "did you mean `swap`"),
    ("Q0102", "gate entangle a, b { } «entangel» q[0], q[1];", "did you mean `entangle`"),
    ("Q0104", "«rx(pi)»;", "no qubits"),
    ("Q0108", "«cx»(q[0]);", "outside the parentheses"),
    ("Q0102", "«hh» q;", "did you mean `h`"),
    ("Q0102", "h «qq»[0];", "did you mean `q`"),
    ("Q0102", "float theta; rx(«thetta») q;", "did you mean `theta`"),
    ("Q0102", "float a = «sine»(1);", "did you mean `sin`"),
    ("Q0102", "{ int a; } «a» = 1;", "`a`"),
    ("Q0102", "gate g a { x «q»; }", "as an argument"),
    ("Q0102", "«g» q; gate g a { }", "`g`"),
    ("Q0103", "int «q»;", "already declared"),
    ("Q0103", "gate g a, «a» { }", "already declared"),
    ("Q0103", "switch (1) { case 1 { } case «1» { } }", "twice"),
    ("Q0104", "«cx q[0];»", "2 qubits, not 1"),
    ("Q0104", "«rx q[0];»", "1 parameter, not 0"),
    ("Q0104", "«ctrl @ x q[0];»", "1 control"),
    ("Q0104", "def f(int a) { } «f()»;", "1 argument, not 0"),
    ("Q0105", "h q[«3»];", "0 to 2"),
    ("Q0105", "h q[«-4»];", "out of range"),
    ("Q0105", "h q[1:«3»];", "out of range"),
    ("Q0105", "h q[«2:1»];", "empty"),
    ("Q0105", "c[«2»] = 1;", "0 to 1"),
    ("Q0105", "for int i in [0:3] h q[«i»];", "index 3"),
    ("Q0105", "h q[0]; h q[1]; h q[«7»];", "index 7"),
    ("Q0105", "int«[0]» a;", "at least 1"),
    ("Q0106", "cx q[0], «q[0]»;", "`q[0]`"),
    ("Q0106", "cx q[0], q[1]; cx q[2], «q[2]»;", "`q[2]`"),
    ("Q0106", "let a = q[1:2]; cx a[0], «q[1]»;", "`q[1]`"),
    ("Q0106", "cx q[1], «q»;", "`q[1]`"),
    ("Q0106", "let a = «q ++ q[0]»;", "twice"),
    ("Q0106", "def f(qubit a, qubit[2] b) { } f(r[0], «r»);", "`r[0]`"),
    ("Q0107", "cx q, «r»;", "differ in size"),
    ("Q0107", "c = «measure q»;", "3 qubits"),
    ("Q0107", 'c = «"101"»;', "2 bits"),
    ("Q0107", "def f(qubit[2] a) { } f(«q»);", "2 qubits, not 3"),
    ("Q0107", "array[int, 2] a = «{1, 2, 3}»;", "2 elements"),
    ("Q0108", "h «c»;", "not a qubit"),
    ("Q0108", "if («q») x r;", "measure it"),
    ("Q0108", "const int a = 1; «a» = 2;", "a constant"),
    ("Q0108", "h q[«1.0»];", "an integer"),
    ("Q0108", "def f(qubit a) { } «f» q[0];", "not a gate"),
    ("Q0108", "def f(readonly array[int, 1] a) { «a[0]» = 1; }", "readonly"),
    ("Q0109", "gate g a { «g» a; }", "calls itself"),
    ("Q0109", "def f() { «f»(); }", "calls itself"),
    ("Q0110", "«break;»", "outside any loop"),
    ("Q0110", "«return;»", "outside any `def`"),
    ("Q0110", "{ «qubit a;» }", "top level"),
    ("Q0110", "gate g a { «reset a;» }", "`gate`"),
    ("Q0110", "«OPENQASM 3.0;»", "before any other"),
    ("Q0111", "input int n; qubit«[n]» a;", "constant"),
    ("Q0111", "input int n; const int a = «n»;", "`const`"),
    ("Q0112", "int a = «1 / 0»;", "division by zero"),
    ("Q0112", "rx(«arccos(2)») q;", "not defined"),
    ("Q0112", "h q[0:«0»:2];", "cannot be 0"),
    ("Q0004", '«include "absent.inc";»', "-I"),
]

WARNINGS = [
    ("Q0501", "rz(arccos(«3 / 5»)) q;", "so it is 0"),
    ("Q0501", "rx(«1 / 2» * pi) q;", "float"),
    ("Q0501", "pow(«1 / 2») @ x q;", "so it is 0"),
    ("Q0501", "float a = 2.0 ** «(1 / 2)»;", "so it is 0"),
    ("Q0501", "int a = 4 ** «(1 / 2)»;", "so it is 0"),
    ("Q0502", "if («int[2](c) == 2») x q;", "uint[2]"),
    ("Q0502", "if («3 == int[2](c)») x q;", "-2 to 1"),
    ("Q0502", "if («c > 3») x q;", "never true"),
    ("Q0502", "if («c != 4») x q;", "always true"),
    ("Q0503", "«// @ q : Z»", "//@"),
    ("Q0503", "«///@ q : Z»", "//@"),
    ("Q0503", "«/*@ q : Z */»", "//@"),
    ("Q0503", "h q; // note «//@ q : Z»", "another comment"),
    ("Q0503", "// «//@ q : Z» // off", "another comment"),
    ("Q0503", "//@ q : Z  «//@ q : X»", "another comment"),
    ("Q0503", "//@ q : Z «//@ q : X» // why", "another comment"),
    ("Q0503", "/* h q; «//@ q : X» */", "another comment"),
    ("Q0503", "h /* «//@ q : X» */ q;", "another comment"),
    ("Q0503", "@label «//@ q : X»\nh q;", "an annotation"),
    ("Q0503", "#pragma note «//@ q : X»", "a pragma"),
    ("Q0503", "cal { «//@ q : X»\n}", "a calibration"),
    ("Q0503", "defcal x $0 «//@ X -> Z»\n{ }", "a calibration"),
    ("Q0504", "defcal g $0 { } «g» $0;", "forgotten"),
    ("Q0505", "def f() { x «q»; }", "`q`"),
    ("Q0505", "«sxdg» q;", "qelib1.inc"),
]


@pytest.mark.parametrize(("code", "marked", "words"), ERRORS + WARNINGS)
def test_diagnostic(code, marked, words):
    [found] = qtc.check(HEADER + marked.replace("«", "").replace("»", "")).diagnostics
    start, end = found.range.start, found.range.end
    assert (found.code, found.severity) == (code, "warning" if code.startswith("Q05") else "error")
    assert (start.line, start.column, end.line, end.column) == (4, marked.index("«") + 1, 4, marked.index("»"))
    assert words in " ".join([found.message, found.caption, found.help, *found.notes])


@pytest.mark.parametrize(
    "line",
    [
        "rx(pi / 2) q; rx(4 / 2) q; rx(1.0 / 2) q;",
        "int a = 3 / 2; h q[3 / 2];",
        "array[float, 2] a; rx(a[3 / 2]) q;",
        "if (uint[2](c) == 3) x q;",
        "// write to someone@example.org",
        "// @author someone",
        "///@brief prose",
        "// a claim starts with `//@`, that is, with //@",
        "// ctrl @ x is a CNOT",
        "for int i in [0:3] if (i < 3) h q[i];",
    ],
)
def test_no_false_alarm(line):
    assert qtc.check(HEADER + line).diagnostics == []


def test_every_faulty_line_is_reported():
    report = qtc.check(HEADER + "h q[0;\nhh q;\ncx q[0] q[1];\ngate g a { x b; }\nh r[2];\n")
    found = [(d.range.start.line, d.code) for d in report.diagnostics]
    assert found == [(4, "Q0101"), (5, "Q0102"), (6, "Q0101"), (7, "Q0102"), (8, "Q0105")]


@pytest.mark.parametrize(
    "lines", ["qubit[n] a;\nh a; h a[0];", "int a = ;\na += 1;", 'include "absent.inc";\ng q;', "let a = q[5];\nh a;"]
)
def test_one_mistake_is_one_error(lines):
    assert [d.range.start.line for d in qtc.check(HEADER + lines).diagnostics] == [4]


@pytest.mark.parametrize(
    "lines",
    [
        "xx q[0];\n//@ q[0] : Z",
        "x q[0]\nx r;\n//@ q[0] : Z",
        "if (oops) x q[0];\n//@ q[0] : Z",
        "gate g a { xx a; } g q[0];\n//@ q[0] : Z",
        "c[0] = oops;\n//@ assert c == 0",
        "int a; a = oops;\n//@ assert a == 0",
        "int a; a = 1 +;\nif (a == 1) x q[0];\n//@ q[0] : Z",
    ],
)
def test_nothing_is_proved_from_a_faulty_statement(lines):
    report = qtc.check(HEADER + lines)
    assert not report.ok
    assert "proved" not in [claim.verdict for claim in report.claims]


def test_a_faulty_program_proves_nothing_but_can_still_refute():
    report = qtc.check(HEADER + "xx q[0];\nh r[0];\n//@ r[0] : X\n//@ r[1] : X")
    assert [claim.verdict for claim in report.claims] == ["unknown", "refuted"]


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("input uint[2] i; h q[i];", "Q0105"),
        ("input uint[1] i; cx q[i], q[0];", "Q0106"),
        ("input uint[2] i; int a = 1 / i; //@ assert a < 2", "Q0112"),
    ],
)
def test_fault_on_some_run(lines, code):
    assert code in [d.code for d in qtc.check(HEADER + lines).diagnostics]


@pytest.mark.parametrize("comment", ["forall s t", "code A = Z logical (X, q :", "type A =", "given q :", "assume"])
def test_syntax_error_in_a_comment_that_is_no_claim(comment):
    assert [d.code for d in qtc.check(f"{HEADER}//@ {comment}").diagnostics] == ["Q0201"]


@pytest.mark.parametrize(
    ("comments", "code"),
    [("//@ assert c != //@\n//@ c) c", "Q0201"), ("//@ forall s\n//@ given q[0] : (-0)^s * X", "Q0203")],
)
def test_found_by_the_fuzzer(comments, code):
    assert [d.code for d in qtc.check(HEADER + comments).diagnostics] == [code]


def test_author_tag_is_no_error():
    assert qtc.check("//@author Some One\n" + HEADER).ok


def test_unknown_version():
    [found] = qtc.check("OPENQASM 4.0;").diagnostics
    assert (found.code, found.message) == ("Q0101", "unknown version 4.0")


def test_diagnostic_points_into_the_included_file(tmp_path):
    (tmp_path / "part.inc").write_text("// one\ngate g a { x  b; }\n")
    [found] = qtc.check(HEADER + 'include "part.inc";', include=[tmp_path]).diagnostics
    assert (found.path, found.range.start.line, found.range.start.column) == (str(tmp_path / "part.inc"), 2, 15)


def test_include_cycle(tmp_path):
    (tmp_path / "a.qasm").write_text('include "b.inc";')
    (tmp_path / "b.inc").write_text('\ninclude "a.qasm";')
    [found] = qtc.check(tmp_path / "a.qasm").diagnostics
    assert (found.code, found.path, found.range.start.line) == ("Q0004", str(tmp_path / "b.inc"), 2)
    assert found.caption == "a.qasm -> b.inc -> a.qasm"


@pytest.mark.parametrize(("limit", "advice"), [(100, "raise it with --max-qubits"), (65_535, "is at its maximum")])
@pytest.mark.slow
def test_a_limit_is_to_be_raised_only_if_it_can_be(limit, advice):
    [found] = qtc.check("qubit[70000] q;", max_qubits=limit).diagnostics
    assert advice in found.help
