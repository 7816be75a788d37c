"""Each construct of OpenQASM, with claims that hold only if it is read rightly."""

import operator
import random

import pytest

import qtc
from qtc.cli import command

HEADER = 'OPENQASM 3.1;\ninclude "stdgates.inc";\n'
HEADER_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def verdicts(text, **settings):
    return [claim.verdict for claim in qtc.check(text, **settings).claims]


def assert_proved(program, warnings=(), **settings):
    report = qtc.check(program, **settings)
    assert [(d.code, d.message) for d in report.diagnostics if d.code not in warnings] == []
    assert {claim.verdict for claim in report.claims} == {"proved"}


QUANTUM = {
    "old declarations": "qreg q[2]; creg c[2]; x q[1]; measure q -> c; //@ assert c == 2",
    "unicode names": "qubit γ; const float θ = τ / 2; rx(θ) γ; //@ γ : -Z",
    "constant size": "const uint n = 2; qubit[n + 1] q; x q[n]; //@ q : |001>",
    "negative index": "qubit[3] q; x q[-1]; h q[-3]; //@ q : |+01>",
    "range is inclusive": "qubit[4] q; x q[1:2]; //@ q : |0110>",
    "step is in the middle": "qubit[5] q; x q[0:2:4]; //@ q : |10101>",
    "step overshoots": "qubit[5] q; x q[0:3:5]; //@ q : |10010>",
    "open ranges": "qubit[4] q; x q[:1]; h q[3:]; z q[:]; //@ q : |110->",
    "negative range": "qubit[4] q; x q[-3:-2]; //@ q : |0110>",
    "range counts down": "qubit[3] q; qubit[3] r; x q[0]; cx q[2:-1:0], r; //@ r : |001>",
    "index set keeps its order": "qubit[3] q; qubit[2] r; x q[2]; cx q[{2, 0}], r; //@ r : |10>",
    "slice of a slice": "qubit[5] q; x q[1:4][1:2][0]; //@ q : |00100>",
    "alias": "qubit[4] q; let a = q[1:3]; let b = a[-1]; x a[0]; h b; //@ q : |010+>",
    "concatenation": "qubit[2] q; qubit r; let a = r ++ q[1] ++ q[0]; x a[0]; h a[1]; //@ q, r : |0+1>",
    "alias in a loop": "qubit[4] q; for int i in [0:1] { let a = q[2 * i:2 * i + 1]; x a[1]; } //@ q : |0101>",
    "alias hides a register": "qubit[2] q; qubit[2] r; x q[0]; { let q = r; x q[0]; } //@ q, r : |1010>",
    "same alias name twice": "qubit[2] q; { let a = q[0]; x a; } { let a = q[1]; x a; } //@ q : |11>",
    "index at run time": "qubit[2] q; qubit r; h r; bit m = measure r; x q[int(m)]; //@ q : -ZZ & (-1)^m * IZ",
    "broadcast": "qubit c; qubit[2] q; h c; cx c, q; //@ c, q : XXX & ZZI & IZZ",
    "broadcast in pairs": "qubit[2] q; qubit[2] r; x q[1]; cx q, r; //@ r : |01>",
    "physical qubits": "h $0; cx $0, $17; //@ $0, $17 : Bell",
    "physical qubit in a def": "def flip() { x $2; } flip(); //@ $2 : -Z",
    "physical and virtual": "qubit q; x $0; //@ q, $0 : |01>",
    "U": "qubit q; U(pi / 2, pi / 2, 0) q; //@ q : Y",
    "phase of U": "qubit[2] q; h q[0]; ctrl @ U(2 * pi, 0, 0) q[0], q[1]; //@ q : |+0>",
    "gphase": "qubit q; h q; gphase(1); ctrl @ gphase(pi / 2) q; //@ q : Y",
    "gphase in a gate": "gate g a { gphase(pi); } qubit[2] q; h q[0]; ctrl @ g q[0], q[1]; //@ q : |-0>",
    "rz is not p": "qubit[2] q; h q[0]; ctrl @ rz(pi) q[0], q[1]; //@ q[0] : -Y",
    "inv": "gate g a { h a; s a; } qubit q; h q; s q; inv @ g q; //@ q : Z",
    "integer pow": "qubit[2] q; h q; pow(2) @ t q[0]; pow(-1) @ s q[1]; //@ q : (Y, -Y)",
    "real pow": "qubit q; h q; pow(0.5) @ z q; //@ q : Y",
    "several controls": "qubit[4] q; x q[0:1]; ctrl(2) @ negctrl @ x q[0], q[1], q[2], q[3]; //@ q : |1101>",
    "gate parameters": "gate g(a, b) r { ry(a - b) r; } qubit q; g(pi, pi / 2) q; //@ q : X",
    "empty parameter list": "gate g() r { x r; } qubit q; g() q; //@ q : -Z",
    "empty gate": "gate g r { } qubit q; g q; //@ q : Z",
    "loop in a gate": "gate g r { for int i in [1:2] { s r; } } qubit q; h q; g q; //@ q : -X",
    "trailing commas": "gate g(a,) r, t, { rx(a,) t; } qubit[2] q; g(pi,) q[0], q[1],; //@ q : |01>",
    "own gate wins": "qubit q; gate x a { h a; } x q; //@ q : X",
    "own gate wins from there on": "qubit[2] q; x q[0]; gate x a { h a; } x q[1]; //@ q : |1+>",
    "qubit named like a gate": "gate g x, h { x x; h h; } qubit[2] q; g q[0], q[1]; //@ q : |1+>",
    "reset": "qubit[2] q; h q; reset q; //@ q : |00>",
    "measure with no target": "qubit q; h q; measure q; //@ q : +-Z",
    "measure into a slice": "qubit[2] q; bit[4] c; x q[0]; c[2:3] = measure q; //@ assert c == 4",
    "measure and xor": "qubit q; bit c = 1; x q; c ^= measure q; //@ assert !c",
    "barrier, delay, nop": "qubit[2] q; h q; barrier; barrier q; delay[1us] q[0]; nop q[1]; //@ q : |++>",
    "box": "qubit q; box { h q; } box[20ns] { s q; } //@ q : Y",
    "stretch": "qubit q; stretch a; duration d = 2 * 3 µs + 4dt; delay[a + d] q; //@ q : Z",
    "durationof runs nothing": "qubit q; duration d = durationof({ x q; }); delay[d] q; //@ q : Z",
    "pragmas": "qubit q;\npragma one x q;\n#pragma two { x q;\nh q; //@ q : X",
    "annotations": "qubit q;\n@first x q;\n@second.part\nh q; //@ q : X",
    "annotated body": "qubit q; if (false)\n@note\nx q;\n//@ q : Z",
    "comments": "qubit q; /* x q; // q : X\n */ h /* ; */ q; // z q;\n//@ q : X",
    "calibrations": 'defcalgrammar "openpulse"; cal { a { b; } } defcal x $0 { play(w); } x $0; //@ $0 : -Z',
    "defcal of a defined gate": "gate g a { h a; } defcal g $0 { } g $0; //@ $0 : X",
    "defcal of measure": "defcal measure $0 -> bit { } x $0; bit c = measure $0; //@ assert c",
}

SCOPES = {
    "block": "int a = 1; { a += 1; int a = 7; a += 1; } //@ assert a == 2",
    "initialiser sees the outer name": "int a = 1; int b; { int a = a + 1; b = a; } //@ assert b == 2",
    "loop variable": "int i = 9; int n; for int i in [1:3] n += i; //@ assert i == 9 && n == 6",
    "fresh in each round": "int n; for int i in [0:2] { int k; k += 1; n += k; } //@ assert n == 3",
    "parameter hides a constant": "const int a = 1; def f(int a) -> int { return a; } //@ assert f(5) == 5",
    "def ignores its caller's scope": "const int a = 1; def f(int b) -> int { return a + b; } int r;"
    " { int a = 5; r = f(a); } //@ assert r == 6",
    "local constants of one name": "qubit[2] q; { const float a = 0; rx(a) q[0]; } { const float a = pi; rx(a) q[1]; }"
    " //@ q : |01>",
    "local variable named pi": "qubit[2] q; rx(pi) q[0]; { float pi = 0; rx(pi) q[1]; } //@ q : |10>",
    "call in an angle acts each time": "def f(qubit a) -> float { x a; return 0.0; } qubit q; qubit r;"
    " rz(f(q)) r; rz(f(q)) r; //@ q : Z",
}

CONTROL = {
    "else if": "int a = 2; int r; if (a == 1) r = 1; else if (a == 2) r = 2; else r = 3; //@ assert r == 2",
    "dangling else": "int r; if (false) if (true) r = 1; else r = 2; //@ assert r == 0",
    "else after a loop": "int r; if (true) for int i in [0:0] if (false) r = 1; else r = 2; //@ assert r == 2",
    "for counts down": "int r; for int i in [3:-1:1] r = 10 * r + i; //@ assert r == 321",
    "empty for": "int r; for int i in [1:0] r = 1; for int i in [1:2:0] r = 1; //@ assert r == 0",
    "for over a set": "int r; for int i in {4, 1, 4} r = 10 * r + i; //@ assert r == 414",
    "for over bits": 'bit[3] c = "110"; int r; for bit b in c r = 10 * r + int(b); //@ assert r == 11',
    "for over an array": "array[float, 2] a = {0.5, 2}; float r; for float f in a { r += f; } //@ assert r == 2.5",
    "assigning the loop variable": "int r; for int i in [0:2] { i += 5; r += i; } //@ assert r == 18",
    "range is read once": "int n = 2; int r; for int i in [0:n] { n = 0; r += 1; } //@ assert r == 3",
    "range at run time": "input uint[2] n; int r; for int i in [1:n] r += 2; //@ assert r == 2 * n",
    "break and continue": "int r; for int i in [0:9] { if (i == 1) continue; if (i == 4) break; r += i; }"
    " //@ assert r == 5",
    "while": "int i; while (i < 5) i += 2; //@ assert i == 6",
    "repeat until success": "qubit q; bit m; while (!m) { h q; m = measure q; } //@ q : -Z",
    "alias assigned in a loop": "bit[2] c; int i; while (i < 3) { let a = c; a[0] ^= 1; i += 1; } //@ assert c == 1",
    "outer alias in a loop": "bit[2] c; let a = c; int i; while (i < 3) { a[1] ^= 1; i += 1; } //@ assert c == 2",
    "mutable slice in a loop": "def f(mutable array[int, 1] b) { b[0] += 1; } array[int, 2] a; int i;"
    " while (i < 3) { f(a[1:1]); i += 1; } //@ assert a[1] == 3",
    "switch": "input uint[2] a; int r; switch (a) { case 0, 3 { r = 1; } case 1 { } default { r = 2; } }"
    "\n//@ assert (r == 1) == (a == 0 || a == 3) && (r == 2) == (a == 2)",
    "switch reads its subject once": "int a; switch (a) { case 0 { a = 1; } case 1 { a = 2; } } //@ assert a == 1",
    "break in a switch leaves the loop": "int r; for int i in [0:5] { switch (i) { case 2 { break; } } r += 1; }"
    " //@ assert r == 2",
    "end": "qubit q; h q; bit m = measure q; if (m) end; //@ q : Z",
    "end in a def": "def stop() { end; } qubit q; h q; bit m = measure q; if (!m) stop(); //@ q : -Z",
    "early return": "def f(qubit a, bool b) { if (b) return; x a; } qubit[2] q; f(q[0], true); f(q[1], false);"
    " //@ q : |01>",
    "return a measurement": "def f(qubit[2] a) -> bit[2] { return measure a; } qubit[3] q; x q[2];"
    " bit[2] c = f(q[1:2]); //@ assert c == 2",
    "by value": "def f(bit[2] b) { b[0] = 1; } bit[2] c; f(c); //@ assert c == 0",
    "argument is converted": "def f(uint[2] a) -> int { return a; } //@ assert f(7) == 3",
    "short circuit": "def f(qubit a) -> bool { x a; return true; } qubit q; bool b = true || f(q); b = !b && f(q);"
    " //@ q : Z",
    "short circuit at run time": "def f(qubit a) -> bool { x a; return true; } input bit m; qubit q;"
    " bool b = m && f(q); //@ q : (-1)^m * Z",
    "extern": "extern f(int) -> bit; qubit q; bit b = f(1); if (b) x q; //@ q : (-1)^b * Z",
    "output": "output uint[2] r; r = 2; //@ assert r == 2",
    "input angle": "input float a; qubit q; rx(a) q; rx(-a) q; //@ q : Z",
}

# Declarations, and something true after them.
CLASSICAL = [
    ("", "0xfF == 255 && 0o17 == 15 && 0B1_01 == 5 && 1_000 == 1000 && 010 == 10"),
    ("", ".5 + 1. == 15e-1 && 2E+1 == 20 && 1_0.2_5 == 10.25"),
    ("", "tau == 2 * π && floor(100 * euler) == 271 && ℇ == euler"),
    ("", "2 ** 3 ** 2 == 512 && -2 ** 2 == -4 && 7 - 2 - 1 == 4 && 1 << 1 + 1 == 4 && (6 & 3 ^ 1 | 8) == 11"),
    ("", "-7 / 2 == -3 && -7 % 2 == -1 && mod(7, -2) == 1 && 7.0 / 2 == 3.5 && mod(7.5, 2) == 1.5"),
    ("", "sqrt(16) == 4 && exp(0) == 1 && log(1) == 0 && ceiling(-1.5) == -1 && floor(-1.5) == -2"),
    ("", "sin(pi) == 0 && cos(pi) == -1 && tan(0) == 0 && arccos(1) == 0 && 2 * arcsin(1) == 4 * arctan(1)"),
    ('bit[4] c = "00_01";', "c[0] && !c[3] && c == 1"),
    ('bit[4] c = "1001";', 'c << 1 == "0010" && c >> 3 == 1 && ~c == "0110" && popcount(c) == 2'),
    ('bit[4] c = "1001";', 'rotl(c, 1) == "0011" && rotr(c, 1) == "1100" && rotl(c, -1) == rotr(c, 5)'),
    ('bit[4] c = "1110";', "int[4](c) == -2 && uint[4](c) == 14 && int(c) == 14 && bool(c)"),
    ('bit[4] c = "0011"; c = c[3:-1:0];', 'c == "1100"'),
    ('bit[4] c = "0001"; c[1:3] = c[0:2];', 'c == "0011"'),
    ('bit[2] a; bit[2] b; let c = a ++ b; c = "0110";', "a == 2 && b == 1"),
    ('bit[2] a = "01"; bit[2] b = "10"; bit[4] c = a ++ b;', 'c == "1001"'),
    ("uint[4] a = 15; a += 2;", "a == 1"),
    ("int[4] a = 7; a += 1;", "a == -8"),
    ("uint[4] a = 15;", "a + 1 == 16 && a - 16 < 0 && a << 1 == 14 && ~a == 0"),
    ("int[8] a = -8;", "a >> 1 == -4 && a[7] && a[-1] && !a[0] && bit[8](a) == 248"),
    ("uint a = 0; a -= 1;", "a == 2 ** 64 - 1"),
    ("int a = 2 ** 63;", "a < 0"),
    ("uint[100] a = 2 ** 99; a += 1;", "a[99] && a[0] && popcount(a) == 2"),
    ('uint[8] a = 15; a[4:7] = "1010"; a[0] = 0;', 'a == 0xAE && a[0:2:7] == "0010"'),
    ("int a = 7; a *= 3; a -= 1; a /= 3; a %= 4; a **= 3; a <<= 2; a >>= 1; a |= 3; a &= 22; a ^= 1;", "a == 19"),
    ("", "int(2.9) == 2 && int(-2.9) == -2 && bool(0.1) && float(3) / 2 == 1.5 && int(true) == 1"),
    ("float[32] a = 16777217;", "a == 16777217"),
    ("angle[4] a = pi / 2;", 'bit[4](a) == "0100" && a[2] && a << 1 == pi && -a == 3 * pi / 2'),
    ("angle[4] a = 3 * pi / 2; angle[4] b = a + a;", "b == pi && a / b == 1 && a * 2 == b && b / 2 == pi / 2"),
    ("angle[3] a = -pi / 4; angle[2] b = 5 * pi;", "bit[3](a) == 7 && bit[2](b) == 2"),
    ("angle[2] a = pi / 4; angle[2] b = 3 * pi / 4;", "bit[2](a) == 0 && bit[2](b) == 2"),
    ('angle[2] a = angle[2]("01"); angle[4] b = a;', "bit[4](b) == 4 && sin(a) == 1"),
    ("angle a = pi;", "a[63] && !a[62]"),
    ("complex[float[64]] a = 1 + 2im; complex b = a * a;", "real(b) == -3 && imag(b) == 4 && b / a == a"),
    ("complex a = sqrt(-4 + 0 im);", "imag(a) == 2"),
    ("array[int[8], 2, 3] a = {{1, 2, 3}, {4, 5, 6}};", "a[1, 0] == 4 && a[0][2] == 3 && a[-1, -1] == 6"),
    ("array[int[8], 2, 3] a;", "sizeof(a) == 2 && sizeof(a, 1) == 3 && sizeof(a[0]) == 3"),
    ("array[int[8], 2] a = {1, 2}; array[int[8], 4] b = a ++ a; a[0] = 9;", "b[0] == 1 && b[3] == 2"),
    ("array[int, 2, 2] a = {{1, 2}, {3, 4}}; a[0:1, 0] = a[0:1, 1];", "a[0, 0] == 2 && a[1, 0] == 4"),
    ("array[uint[4], 2] a; a[1][2] = 1;", "a[1] == 4 && a[0] == 0"),
    ("input uint[1] i; array[int, 2] a = {5, 6}; a[i] += 10;", "a[0] + a[1] == 21 && a[i] == 15 + i"),
    ("def f(mutable array[int, #dim = 1] b) { b[-1] = sizeof(b); } array[int, 4] a; f(a[0:2]);", "a[2] == 3"),
    ("def f(readonly array[int, 2] b) -> int { return b[1]; } array[int, 2] a = {3, 4};", "f(a) == 4"),
]

VERSION_2 = {
    "real division": "qreg q[1]; ry(1/2*pi) q[0]; //@ q : X",
    "real division in a gate": "gate g(a) r { ry(a*(1/2)) r; } qreg q[1]; g(pi) q[0]; //@ q : X",
    "power": "qreg q[2]; ry(pi/2^2*2) q[0]; ry(-2^-1*pi) q[1]; //@ q : |+->",
    "power under a condition": "qreg q[1]; creg c[1]; measure q -> c; if(c==0) ry(pi*2^-1) q[0]; //@ q : X",
    "ln": "qreg q[1]; ry(pi*ln(exp(1/2))) q[0]; //@ q : X",
    "register as a number": "qreg q[3]; creg c[2]; x q[1]; measure q[1] -> c[1]; if(c==2) x q[2]; //@ q : |011>",
    "built-in gates": "qreg q[2]; U(pi/2,0,pi) q[0]; CX q[0],q[1]; //@ q : Bell",
    "words that version 3 reserved": "qreg input[1]; creg output[1]; gate box in { x in; } box input[0];"
    " measure input -> output; qreg q[1]; if(output==1) x q[0]; //@ q : -Z",
    "gate named like a modifier": "gate inv a { x a; } qreg q[1]; inv q[0]; //@ q : -Z",
    "gate named like a block": "gate cal a { x a; } qreg q[1]; cal q[0]; //@ q : -Z",
    "register named like a constant": "qreg tau[1]; x tau[0]; //@ tau : -Z",
    "gates that Qiskit added": "qreg q[5]; x q; c4x q[0],q[1],q[2],q[3],q[4]; sxdg q[4]; //@ q[4] : Y",
    "Qiskit's delay": "opaque delay(t) a; qreg q[1]; h q; delay(100) q[0]; //@ q : X",
    "pytket's bit operations": "creg a[2]; creg b[2]; a = 3; b[1] = a[0] ^ b[0]; if(b[1]==1) a = a ^ b;"
    " //@ assert a == 1",
}


@pytest.mark.parametrize("name", [*QUANTUM, *SCOPES, *CONTROL])
def test_construct(name):
    assert_proved(HEADER + (QUANTUM | SCOPES | CONTROL)[name])


@pytest.mark.parametrize(("setting", "fact"), CLASSICAL)
def test_classical(setting, fact):
    assert_proved(f"{HEADER}{setting}\n//@ assert {fact}")


@pytest.mark.parametrize("name", VERSION_2)
def test_version_2(name):
    assert_proved(HEADER_2 + VERSION_2[name])


@pytest.mark.parametrize("version", ["", "OPENQASM 3;", "OPENQASM 3.0;", "// first\nOPENQASM 3.1;", "OPENQASM 2.0;"])
def test_versions(version):
    assert_proved(f"{version}\nqreg q[1]; U(pi, 0, 0) q[0]; //@ q : -Z")


@pytest.mark.parametrize(
    "program",
    [
        HEADER + "defcal g $0 { }\nh $1; g $0;\n//@ $1 : X\n//@ $0 : Z",
        HEADER_2 + "opaque g(a) r; qreg q[2];\nh q[1]; g(1) q[0];\n//@ q[1] : X\n//@ q[0] : Z",
        "qubit[2] q; h q[1];\n#pragma braket noise bit_flip(0.1) q[0]\n//@ q[1] : X\n//@ q[0] : Z",
    ],
)
def test_opaque_gate_forgets_only_what_it_touches(program):
    report = qtc.check(program)
    assert [claim.verdict for claim in report.claims] == ["proved", "unknown"]
    assert "Q0504" in [d.code for d in report.diagnostics]


def test_init_any():
    program = HEADER + "qubit q; bit c; int i;\n//@ q : Z\n//@ assert !c\n//@ assert i == 0\nreset q; //@ q : Z"
    assert verdicts(program) == ["proved"] * 4
    assert verdicts(program, init="any") == ["refuted"] * 3 + ["proved"]


def test_each_extern_call_has_its_own_result():
    assert verdicts("extern f() -> bit; bit a = f(); bit b = f(); //@ assert a == b") == ["refuted"]


def test_durations_have_no_known_value():
    assert verdicts("duration a = 1ns; duration b = 2ns; //@ assert a == b") == ["unknown"]


def test_include_shares_the_global_scope(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/outer.inc").write_text('include "inner.inc";\nx q[n];')
    (tmp_path / "parts/inner.inc").write_text("gate g a { h a; }\nconst int n = k + 1;")
    main = tmp_path / "main.qasm"
    main.write_text(HEADER + 'const int k = 0; qubit[2] q; include "parts/outer.inc"; g q[0]; //@ q : |+1>')
    assert_proved(main)


def test_include_search_order(tmp_path):
    for folder, gate in (("first", "x"), ("second", "h"), ("own", None)):
        (tmp_path / folder).mkdir()
        if gate:
            (tmp_path / folder / "g.inc").write_text(f"gate g a {{ {gate} a; }}")
    main = tmp_path / "own/main.qasm"
    main.write_text(HEADER + 'include "g.inc"; qubit q; g q; //@ q : -Z')
    first, second = (["-I", str(tmp_path / folder)] for folder in ("first", "second"))
    assert command.run([*first, *second, str(main)]) == 0
    assert command.run([*second, *first, str(main)]) == 1
    (tmp_path / "own/g.inc").write_text("gate g a { y a; }")
    assert command.run([*second, str(main)]) == 0


def test_included_file_has_the_version_of_its_program(tmp_path):
    (tmp_path / "g.inc").write_text("gate g a { ry(1/2*pi) a; }")
    assert_proved(HEADER_2 + 'include "g.inc"; qreg q[1]; g q[0]; //@ q : X', include=[tmp_path])


def test_pragmas_and_annotations_are_emitted(tmp_path):
    source, output = tmp_path / "in.qasm", tmp_path / "out.qasm"
    source.write_text(HEADER + "pragma keep this\nqubit q;\n@mark it\nh q;\n")
    assert command.run(["--emit", "qasm", "-o", str(output), str(source)]) == 0
    assert "pragma keep this\n" in output.read_text()
    assert "@mark it\nh q;" in output.read_text()


def wrapped(value, kind, width):
    value %= 1 << width
    return value - (1 << width) if kind == "int" and value >> (width - 1) else value


def quotient(a, b):
    return abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1)


ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": quotient}
ARITHMETIC["%"] = lambda a, b: a - b * quotient(a, b)
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
ORDER = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def integer_expression(rng, variables, depth):
    """Its text and its value. All operands are narrow, so C computes in an `int` that never overflows."""
    if depth == 0:
        name = rng.choice(list(variables))
        kind, _, value = variables[name]
        number = rng.randint(0, 9)
        return (str(number), number) if rng.random() < 0.2 else (f"int({name})" if kind == "bit" else name, value)
    (left, a), (right, b) = (integer_expression(rng, variables, rng.randrange(depth)) for _ in range(2))
    kind, width, shift = rng.choice(["int", "uint"]), rng.randint(1, 6), rng.randint(0, 3)
    choices = [
        (f"({left} {sign} {right})", int(function(a, b)))
        for sign, function in (ARITHMETIC | BITWISE).items()
        if b or sign not in "/%"
    ]
    sign = rng.choice(list(ORDER))
    choices += [
        (f"int({left} {sign} {right})", int(ORDER[sign](a, b))),
        (f"{kind}[{width}]({left})", wrapped(a, kind, width)),
        (f"(-{left})", -a),
        (f"(~int({left}))", ~a),
        (f"(int({left}) << {shift})", a << shift),
        (f"({left} >> {shift})", a >> shift),
        (f"int({left} && !{right})", int(bool(a) and not b)),
    ]
    return rng.choice(choices)


def bit_expression(rng, variables, depth):
    """The same for registers of five bits, which keep their width."""
    if depth == 0:
        name = rng.choice(["c", "d"])
        return name, variables[name][2]
    (left, a), (right, b) = (bit_expression(rng, variables, rng.randrange(depth)) for _ in range(2))
    amount, shift = rng.choice([("2", 2), ("n", variables["n"][2])])
    turn = shift % 5
    text, value = rng.choice(
        [
            *((f"({left} {sign} {right})", function(a, b)) for sign, function in BITWISE.items()),
            (f"(~{left})", ~a),
            (f"({left} << {amount})", a << shift),
            (f"({left} >> {amount})", a >> shift),
            (f"rotl({left}, {amount})", a << turn | a >> 5 - turn),
            (f"rotr({left}, {amount})", a >> turn | a << 5 - turn),
            (f"bit[5](uint[5](popcount({left})))", a.bit_count()),
            (f"{left}[4:-1:0]", int(f"{a:05b}"[::-1], 2)),
        ]
    )
    return text, value % 32


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("storage", ["const", "variable", "input"])
def test_expressions_agree_with_c(seed, storage):
    rng = random.Random(seed)
    shapes = {"a": ("int", 4), "b": ("int", 6), "n": ("uint", 3), "u": ("uint", 6), "c": ("bit", 5), "d": ("bit", 5)}
    variables = {name: (*shape, wrapped(rng.getrandbits(8), *shape)) for name, shape in shapes.items()}
    lines = []
    for name, (kind, width, value) in variables.items():
        literal = f'"{value:05b}"' if kind == "bit" else value
        if storage == "input":
            lines.append(f"input {kind}[{width}] {name}; //@ assume {name} == {literal}")
        else:
            lines.append(f"{'const ' * (storage == 'const')}{kind}[{width}] {name} = {literal};")
    for index, generate in enumerate([integer_expression] * 3 + [bit_expression] * 2):
        text, value = generate(rng, variables, 3)
        lines.append(f"int r{index} = int({text}); //@ assert r{index} == {value}")
    assert_proved("\n".join(lines), warnings=["Q0502"])


@pytest.mark.parametrize(
    ("type_", "value", "fact"),
    [
        ("uint", 0, "a - 1 > 0 && a - 1 == -1"),
        ("uint[64]", 2**63, "a * 2 == 0 && a / 2 == 2 ** 62 && int(a) < 0"),
        ("int", -1, "a > uint(1) && a < uint[32](1)"),
        ("uint[32]", 2**32 - 1, "a + 1 == 2 ** 32"),
        ("int", 2**62, "int(a * 4) == 0"),
        ("int", 2**62, "a * 4 == 0"),
        ("int[8]", -128, "-a == 128 && a / -1 == 128"),
    ],
)
def test_edges_of_64_bits_do_not_depend_on_what_is_known(type_, value, fact):
    assert_proved(f"input {type_} a; //@ assume a == {value}\n//@ assert {fact}", warnings=["Q0502"])
    assert_proved(f"{type_} a = {value};\n//@ assert {fact}", warnings=["Q0502"])
