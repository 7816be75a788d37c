"""What a call can reach: arrays by reference, global qubits, and nothing at all from a claim."""

import pytest
from checking import HEADER, expect, report

BUMP = "def bump(mutable array[int, 1] a) -> int { a[0] += 1; return 0; }\n"
PEEK = "def peek(mutable array[int, 2] a, readonly array[int, 2] b) -> int { a[1] = 5; return b[0]; }\n"
BOTH = "def both(mutable array[int, 1] a, mutable array[int, 1] b) { a[0] = 1; b[0] = 2; }\n"


def test_array_is_read_when_the_call_starts():
    expect(
        BUMP + "def keep(mutable array[int, 1] a, int k) { }\n"
        "def first(readonly array[int, 1] a, int k) -> int { return a[0]; }\n"
        "array[int, 1] v = {0}; keep(v, bump(v)); int seen = first(v, bump(v));\n//@ assert v[0] == 2 && seen == 2"
    )


def test_write_shows_through_a_readonly_reference():
    expect(
        PEEK + "def relay(mutable array[int, 2] a, readonly array[int, 2] b) -> int { return peek(a, b); }\n"
        "array[int, 4] v; int apart = peek(v[0:1], v[2:3]); v[1] = 0; int seen = relay(v[0:1], v[1:2]);\n"
        "//@ assert apart == 0 && seen == 5 && v[1] == 5 && v[2] == 0"
    )


def test_mutable_references_must_not_overlap():
    expect(BOTH + "array[int, 1] v;\nboth(v, v); // Q0113")
    rows = BOTH + "array[int, 2, 1] v; input uint[1] i; input uint[1] j;\n"
    expect(rows + "both(v[i], v[j]); // Q0113")
    expect(rows + "//@ assume i != j\nboth(v[i], v[j]);\n//@ assert v[i][0] == 1 && v[j][0] == 2")


COIN = "qubit q; qubit[2] r; h q; bit m = measure q; array[int, 1] one = {1};\n"
AFTER = "\n//@ q : Z // refuted\n//@ q : (-1)^m * Z\n//@ r : Z"


@pytest.mark.parametrize("body", ["\n//@ assume !b\n", "if (b) end;"])
@pytest.mark.parametrize(
    "use", ["//@ assert outer(m) == 0", "//@ r[0] : (-1)^(outer(m)) * Z", "gate g a { rx(outer(0)) a; }"]
)
def test_claim_or_gate_cannot_call_what_drops_runs(body, use):
    definitions = f"def low(bit b) -> bit {{ {body} return 0; }}\ndef outer(bit b) -> bit {{ return low(b); }}\n"
    if use.startswith("gate"):
        definitions = definitions.replace("!b", "b").replace("(b) end", "(!b) end")
    expect(f"{definitions}{COIN}{use} // Q0110{AFTER}")


def test_claim_before_a_given_spoils_only_itself():
    expect("qubit q;\n//@ q : Z // unknown\n//@ given q : X // Q0205\n//@ q : X")


def test_def_may_use_global_qubits():
    expect("""
        qubit other; qubit[3] cat;
        def link(qubit a, int i) { cx a, cat[i]; } // Q0505
        def prepare() { h cat[0]; let rest = cat[1:2]; cx cat[0], rest[0]; }
        def outer() {
            prepare();
            //@ cat[0:1] : Bell
        }
        outer(); x other; link(other, 2);
        //@ other, cat : (-Z, Bell, -Z)
    """)


def test_global_qubit_cannot_also_be_an_argument():
    program = "qubit[2] q;\ndef f(qubit a) { cx a, q[1]; } // Q0505\n"
    expect(program + "x q[0]; f(q[0]);\n//@ q : |11>")
    expect(program + "f(q[1]); // Q0106")


def test_signature_holds_for_any_state_of_a_global_qubit():
    expect("qubit g;\n//@ Z -> Z // refuted\n//@ X -> X\ndef f(qubit a) { cx g, a; } // Q0505")


def test_gate_cannot_use_global_qubits():
    expect("qubit g;\ngate f a { cx g, a; } // Q0102")


def test_condition_on_bits_that_nothing_writes():
    expect("qubit q; bit[2] got; bit[2] syn; got[0] = measure q;\nif (syn == 1) x q; // Q0507")


@pytest.mark.parametrize(
    "program",
    [
        "bit[2] c; if (c == 0) x q; c[0] = measure q;",
        "bit[2] c; let d = c; d[1] = measure q; if (c[0]) x q;",
        "bit c = 0; if (c) x q;",
        "input bit c; if (c) x q;",
        "bit c; if (c) x q; if (false) c = 1;",
    ],
)
def test_bits_that_something_writes_get_no_warning(program):
    assert report(f"{HEADER}qubit q; {program}").diagnostics == ()
