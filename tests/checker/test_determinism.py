"""`deterministic` compares the runs that differ only in outcomes, and have come to it equally often."""

import pytest
from checking import expect

COIN = "def coin(qubit c) -> bit { reset c; h c; return measure c; }\nqubit c; qubit q; qubit r; qubit[2] pair;\n"
CHECK = "def check(qubit a) {\n//@ deterministic a MARK\n}\n"

PROGRAMS = {
    "two calls with different states": (CHECK + "h r; if (coin(c)) check(q); else check(r);", "refuted"),
    "two calls with one state": (CHECK + "h r; h q; if (coin(c)) check(q); else check(r);", ""),
    "two calls chosen by an input": (CHECK + "input bit b; h r; if (b) check(q); else check(r);", ""),
    "successive calls are not compared": (CHECK + "check(q); h q; check(q);", ""),
    "a first visit against a later first visit": (CHECK + "if (coin(c)) check(q); h q; check(q);", "refuted"),
    "runs whose counts differ": (
        CHECK + "bit m = coin(c); if (m) { check(q); x q; } check(q);",
        "",
    ),
    "an index from an outcome": ("h pair[0]; bit m = coin(c);\n//@ deterministic pair[m] MARK", "refuted"),
    "an index from an input": ("input uint[1] i; h pair[0];\n//@ deterministic pair[i] MARK", ""),
    "an input after a branch": ("qubit[4] a; if (coin(c)) h a; input bit b; if (b) x q;\n//@ deterministic q MARK", ""),
    "errors after a branch": (
        "qubit[4] a; if (coin(c)) h a;\n//@ errors 1 on q\n//@ deterministic q MARK",
        "",
    ),
    "an input type after a branch": (
        "qubit[4] a; if (coin(c)) h a;\n//@ given q : +-X | Z\n//@ deterministic q MARK",
        "",
    ),
    "a state that changes with the round": ("for int i in [1:100] { h q;\n//@ deterministic q MARK\n}", ""),
    "one state in every round": ("h q; while (coin(c)) { x q;\n//@ deterministic q MARK\n}", ""),
    "a difference in the second round": (
        "while (coin(c)) {\n//@ deterministic q MARK\nreset q; if (coin(c)) h q; }",
        "refuted",
    ),
    "rounds that are not all followed": ("while (coin(c)) { x q;\n//@ deterministic q MARK\n}", "unknown"),
}


@pytest.mark.parametrize(("body", "mark"), PROGRAMS.values(), ids=PROGRAMS)
def test_which_runs_are_compared(body, mark):
    expect(COIN + body.replace(" MARK", f" // {mark}" if mark else ""))


@pytest.mark.parametrize("result", ["float", "angle[16]"])
def test_a_real_result_of_an_extern_may_depend_on_outcomes(result):
    body = f"extern f(bit) -> {result};\nqubit a; qubit q;\nh a;\nbit m = measure a;\nry(f(m)) q;\n"
    expect(body + "//@ deterministic q // unknown\n")
