"""The kets, outcomes and arrows that are shown with no comments. Each must hold when it is checked as a claim."""

import os
import random

import pytest
from checking import HEADER, emitted, report
from oracle.chances import PROFILES, Program

from qtc.base.options import Options
from qtc.base.source import Source
from qtc.lsp import hover

SEEDS = int(os.environ.get("QTC_SEEDS", "40"))
CAT = "qubit[5] q;\nh q[0];\nfor int i in [1:4] { cx q[0], q[i]; }\n"


def section(text, title):
    lines = emitted(text, "types").partition(f"{title}\n")[2].partition("\n\n")[0].splitlines()
    return [line.strip() for line in lines]


def assert_all_hold(text, claims):
    found = report(text + "".join(f"//@ {claim}\n" for claim in claims)).claims
    assert [(claim.text, claim.verdict) for claim in found if claim.verdict != "proved"] == [], text
    assert len(found) == len(claims)


@pytest.mark.parametrize(
    ("body", "lines"),
    [
        (CAT, ["q : (|00000> + |11111>)/√2"]),
        (CAT + "x q[1];\nt q[0];\n", ["q : (|01000> + exp(1im*pi/4)*|10111>)/√2"]),
        ("qubit[4] q;\nx q[1];\nh q[2];\n", ["q : |01+0>"]),
        ("qubit[4] q;\n", ["q : Z"]),
        ("qubit[2] q;\nh q[0];\ncx q[0], q[1];\n", ["q : XX & ZZ"]),
    ],
)
def test_a_ket_is_shown_where_it_is_shorter(body, lines):
    assert section(HEADER + body, "at the end") == lines
    assert report(f"{HEADER}{body}//@ reveal").diagnostics[0].message == f"the type here is `{lines[0]}`"


@pytest.mark.parametrize(
    ("body", "lines"),
    [
        ("qubit[3] q;\nx q[0];\nbit[3] c = measure q;\n", ["assert c == 0b001"]),
        (CAT + "bit[5] c = measure q;\n", ["probability(c == 0b00000) == 1/2", "probability(c == 0b11111) == 1/2"]),
        ("qubit q;\nry(pi/3) q;\nbit m = measure q;\n", ["probability(!m) == 3/4", "probability(m) == 1/4"]),
        ("qubit q;\n//@ given q : any\nbit m = measure q;\nx q;\nbit k = measure q;\n", ["assert m != k"]),
    ],
)
def test_what_is_known_of_the_bits_is_shown(body, lines):
    assert section(HEADER + body, "the bits") == lines
    assert report(f"{HEADER}{body}//@ reveal").diagnostics[0].notes == tuple(f"`{line}`" for line in lines)


def test_no_probability_is_shown_in_a_branch():
    body = "qubit[2] q;\nh q;\nbit[2] c = measure q;\nif (c[0]) {\n//@ reveal\n}\n"
    assert "probability" not in str(report(HEADER + body).diagnostics[0].notes)


def test_the_bits_of_a_later_visit_are_not_shown_as_those_of_all():
    (note,) = report(
        f"{HEADER}bit m;\nfor int i in [0:1] {{\nm = measure $0;\n//@ reveal\nx $0;\nx $1;\n}}\n"
    ).diagnostics
    assert "`assert m`" not in note.notes


def test_hover_shows_kets_and_outcomes():
    text = f"{HEADER}{CAT}qubit a;\nry(pi/3) a;\nbit m = measure a;\n"
    ((_, lines),) = hover.hover(Source("test.qasm", text.encode()), Options(), text.index("measure")).sections
    assert {"q : (|00000> + |11111>)/√2", "probability(m) == 1/4"} <= set(lines)


def test_a_program_that_is_one_unitary_has_arrows():
    arrows = section(f"{HEADER}qubit[2] q;\nh q[0];\ncx q[0], q[1];\n", "on any input, as a gate on q")
    assert arrows == ["XI -> ZI", "ZI -> XX", "IX -> IX", "IZ -> ZZ"]
    assert "on any input" not in emitted(f"{HEADER}qubit q;\nh q;\nreset q;\n", "types")


@pytest.mark.parametrize(
    ("claim", "found"),
    [("q : |00>", "(|00> + |11>)/√2"), ("r, q : |000>", "(|100> + |111>)/√2"), ("r : |+>", "|1>")],
)
def test_an_error_answers_a_ket_with_a_ket(claim, found):
    (error,) = report(f"{HEADER}qubit[2] q;\nqubit r;\nh q[0];\ncx q[0], q[1];\nx r;\n//@ {claim}").diagnostics
    assert error.caption.endswith(f"found `{found}`")


def sparse_circuit(seed):
    """A few gates that make superpositions, among many that do not."""
    draw, lines = random.Random(seed), ["qubit[6] q;"]
    for _ in range(25):
        name, count = draw.choice([("cx", 2), ("cx", 2), ("ccx", 3), ("x", 1), ("s", 1), ("t", 1), ("cp(0.7)", 2)])
        if len(lines) in (1, 2, 8):
            name, count = draw.choice([("h", 1), ("h", 1), ("ry(1.1)", 1)])
        lines.append(f"{name} {', '.join(f'q[{k}]' for k in draw.sample(range(6), count))};")
    return HEADER + "\n".join(lines) + "\n"


def test_the_kets_of_random_circuits_hold():
    sums = 0
    for seed in range(SEEDS // 2):
        text = sparse_circuit(seed)
        claims = [line for line in section(text, "at the end") if "…" not in line]
        assert_all_hold(text, claims)
        sums += any("> + " in claim or "> - " in claim for claim in claims)
    assert sums >= SEEDS // 8


@pytest.mark.parametrize("profile", PROFILES[:-1])
def test_the_outcomes_of_random_programs_hold(profile):
    shown = 0
    for seed in range(SEEDS // 2):
        text = Program(profile, seed).text
        claims = section(text, "the bits")
        assert_all_hold(text, claims)
        shown += len(claims)
    assert shown
