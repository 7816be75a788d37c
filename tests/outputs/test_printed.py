"""Whatever is printed as a type or a fact meets the standard of a claim."""

import re

import pytest
from checking import HEADER, checked, emitted, report

from qtc.base.options import Options
from qtc.typing.claims import messages
from qtc.typing.effort import Loss
from qtc.typing.queries.arrows import ArrowType, arrow_type

MEASURED = "qubit a;\nh a;\nbit b = measure a;\n"
EVEN_BITS = " || ".join(f"c[{k}]" for k in range(0, 38, 2))
FLIPS = MEASURED + "for int i in [1:100] { b = !b; }\n"
DRIFTING = "for int i in [1:100000000000] { rx(0.3) a; rx(-0.3) a; }"
MANY_T = "t a; h a; " * 23


def first(body, code, **options):
    return next(found for found in report(HEADER + body, **options).diagnostics if found.code.startswith(code))


def at_the_end(body):
    section = emitted(HEADER + body, "types").partition("at the end\n")[2].partition("\n\n")[0]
    return [line.strip() for line in section.splitlines()]


def holds(body, claim):
    return report(f"{HEADER}{body}//@ {claim}\n").claims[-1].verdict == "proved"


@pytest.mark.parametrize(
    ("body", "type_"),
    [
        (FLIPS, "a : +-Z"),
        (FLIPS.replace("b = !b;", "x a; b = !b;") + "//@ assert b || !b\n", "a : (-1)^b * Z"),
        (f"{MEASURED}bit go = 1;\nqubit c;\nwhile (go) {{ b = !b; h c; go = measure c; }}\n", "a : +-Z"),
        ("qubit a;\nh a;\nbit b = measure a;\nb = !b;\n", "a : -(-1)^b * Z"),
        ("qubit a;\nh a;\nbit b = measure a;\nb = 0;\n", "a : +-Z"),
        ("qubit a;\nqubit c;\nbit m;\nh a;\nh c;\nm = measure a;\nm = measure c;\n", "a : +-Z"),
        ("def f(qubit q) { h q; bit m = measure q; }\nqubit a;\nbit m;\nf(a);\n", "a : +-Z"),
        ("qubit a;\ninput bit b;\ninput bit c;\nif (b && c) x a;\n", "a : (-1)^(b & c) * Z"),
    ],
)  # fmt: skip
def test_a_sign_is_named_only_by_what_a_bit_holds_now(body, type_):
    assert first(body + "//@ reveal a\n", "Q0601").message == f"the type here is `{type_}`"
    assert type_ in at_the_end(body)
    assert holds(body, type_)


def test_a_bit_made_from_a_counter_does_not_stand_for_the_rounds_that_are_skipped():
    loop = "for int i in [1:1000000] {\n  bit c = b ^ bit(i > 500);\n  //@ reveal a\n}\n"
    assert first(f"qubit a;\nh a;\nbit b = measure a;\n{loop}", "Q0601").message == "the type here is `a : (-1)^b * Z`"


def test_the_ir_drops_a_name_once_it_is_overwritten():
    listing = emitted(f"{HEADER}qubit a;\nqubit b;\nbit m;\nh a;\nh b;\nm = measure a;\nm = measure b;\n", "ir")
    assert "; type a : +-Z; b : (-1)^m * Z\n" in listing


def test_the_ir_says_when_a_block_has_more_types_than_it_shows():
    assert "; type … and others" in emitted(f"{HEADER}qubit a;\nfor int i in [1:100] {{ h a; t a; }}\n", "ir")


@pytest.mark.parametrize(
    ("body", "caption"),
    [
        ("bit m = measure a;\nm = !m;\n//@ a : (-1)^m * Z", "expected `(-1)^m * Z`, found `-(-1)^m * Z`"),
        ("bit m = measure a;\nm = 0;\n//@ a : Z", "expected `Z`, found `(-1)^outcome(m) * Z`"),
        ("bit m = measure a;\nqubit b;\nh b;\nm = measure b;\n//@ a : Z", "expected `Z`, found `(-1)^(m#1) * Z`"),
    ],
)
def test_an_error_tells_an_old_outcome_from_the_bit_that_took_it(body, caption):
    assert first(f"qubit a;\nh a;\n{body}", "Q03").caption == caption


@pytest.mark.parametrize(
    ("body", "options", "reason"),
    [
        (f"qubit a;\n{DRIFTING}\n", {}, "rounding"),
        ("qubit a;\nh a;\nt a;\n", {"budget": 0}, ""),
        ("qubit a;\nnonsense a;\nreset a;\n", {}, "faulty"),
    ],
)
def test_reveal_says_what_it_could_not_follow(body, options, reason):
    note = first(body + "//@ reveal a\n", "Q0601", **options)
    assert note.message == "the type here is `any`, as far as qtc can tell"
    assert re.match(f"more may hold: .*{reason}", note.notes[0])


def test_no_type_is_listed_over_too_much_rounding():
    body = DRIFTING
    listing = emitted(f"{HEADER}def f(qubit a) {{ {body} }}\nqubit a;\n{body}\n", "types")
    assert "->" not in listing
    assert listing.endswith("at the end\n  any\n\nmore may hold: rounding has added up to more than the tolerance\n")


@pytest.mark.parametrize(
    "definition",
    [
        f"gate g a {{ {'rz(3.14159266) a; ' * 100}}}",
        "gate g(θ) a { rz(1e-14 * θ) a; }",
        "gate g(θ) a { rz(θ / 3) a; rz(θ / 3) a; }",
    ],
    ids=["rounding that adds up", "a tiny factor", "thirds"],
)
def test_listed_arrows_hold(definition):
    arrows = [line.strip() for line in emitted(HEADER + definition, "types").splitlines() if "->" in line]
    claims = report(HEADER + "".join(f"//@ {arrow}\n" for arrow in arrows) + definition).claims
    assert {claim.verdict for claim in claims} == {"proved"}


@pytest.mark.parametrize(
    ("body", "needed"),
    [
        (f"rz(pi / 8) a; rz(pi / 8) a; {MANY_T}", "at least"),
        (f"rz(pi / 12) a; rz(pi / 6) a; h a; {MANY_T}", "at least 24 by"),
        (f"rz(pi / 8) a; h a; rz(pi / 8) a; {MANY_T}", "not exactly Clifford+T"),
        ("rz(0.3) a;", "not exactly Clifford+T"),
        (f"rz(0.3) a; rz(-0.3) a; {MANY_T}", None),
    ],
    ids=["eighths", "thirds", "eighths apart", "one decimal", "decimals that cancel"],
)
def test_only_exact_arithmetic_says_that_a_gate_is_not_clifford_t(body, needed):
    lines = re.findall("T gates needed: (.*)", emitted(f"{HEADER}gate g a {{ {body} }}", "types"))
    assert lines[0].startswith(needed) if needed else lines == []


def test_a_count_of_t_gates_says_when_it_is_not_that_of_a_run():
    listing = emitted(f"{HEADER}def f(qubit a) {{ bit m = 1; while (m) {{ h a; t a; h a; m = measure a; }} }}", "types")
    assert "T gates used: 1 (counting every branch, and an open-ended loop once)" in listing


@pytest.mark.parametrize(
    ("ending", "ebits"),
    [
        ("ext a;", "ebits: 1 at the start, 0 to 1 at the end\n\nin all: ebits spent 0 to 1,"),
        ("if (c) measure a;", "ebits: 1 at the start, 0 to 1 at the end\n\nin all: ebits spent 0 to 1, ebits made 0,"),
    ],
)
def test_ebits_that_are_not_certain_are_given_as_bounds(ending, ebits):
    parties = "qubit a;\nqubit b;\ninput bit c;\n//@ owner Alice : a\n//@ owner Bob : b\n//@ given a, b : Bell\n"
    assert ebits in emitted(f"{HEADER}defcal ext q {{ }}\n{parties}{ending}\n", "types")


def test_a_state_near_a_logical_one_is_not_shown_as_that_one():
    code = "//@ code Pair = ZZ logical (XX, ZI)\n"
    text = first(f"{code}qubit[2] q;\nrx(2e-5) q[0];\ncx q[0], q[1];\n//@ q : Pair{{Z}}\n", "Q03").caption
    assert "expected `Pair{Z}`, found `Pair{" in text
    assert "found `Pair{Z}`" not in text


@pytest.mark.parametrize(
    ("size", "ending", "told"),
    [
        (4, "//@ assert c != 5", "c = 0b0101"),
        (40, "//@ assert c != 1 << 39", "c = 0b1" + "0" * 39),
        (100, "//@ assert c != 1 << 90", "c = 2**90"),
        (40, "//@ assert !(c[20] && !c[21] && c[30])", "c[20:21] = 0b01 and c[30] = 1"),
        (40, f"//@ assert {EVEN_BITS} || !c[38]", "c[38] = 1 and all else that matters is 0"),
        (40, "if (c[33]) {\n//@ q[33] : Z\n}", "c[33] = 1"),
    ],
    ids=["short", "long", "sparse", "parts", "scattered", "on the way"],
)  # fmt: skip
def test_a_witness_has_registers_as_values_and_every_bit_that_matters(size, ending, told):
    body = f"qubit[{size}] q;\nh q;\nbit[{size}] c = measure q;\n{ending}\n"
    assert f"it fails when {told}" in first(body, "Q03").notes
    assert all(re.fullmatch(r"c\[\d+\]", name) for name in report(HEADER + body).claims[0].witness)


def test_a_limit_at_its_maximum_is_not_advised():
    body = "qubit q;\n//@ q : Z\n"
    program = checked(HEADER + body).subject.program
    claim, loss = program.comments[0], Loss(0, "too large", "budget")
    assert messages.unknown(claim, loss, program, Options(budget=31)).help == "try a higher --budget (it is 31)"
    assert messages.unknown(claim, loss, program, Options(budget=32)).help == ""


def test_an_error_quotes_a_ket_as_it_is_written():
    found = first("qubit[2] q;\nh q[0];\ncx q[0], q[1];\n//@ q : (|00> - |11>)/sqrt(2)", "Q03")
    assert found.caption == "expected `(|00> - |11>)/sqrt(2)`, found `(|00> + |11>)/√2`"


@pytest.mark.parametrize(
    ("calls", "told"),
    [
        ("inv @ g q;", "no call without a modifier gets here"),
        ("pow(2) @ outer q;", "no call without a modifier gets here"),
        ("outer q;", "the type here is `q : X`"),
        ("", "no run gets here"),
    ],
)
def test_reveal_tells_a_gate_under_a_modifier_from_one_that_never_runs(calls, told):
    body = f"gate g a {{\nh a;\n//@ reveal a\n}}\ngate outer a {{ g a; }}\nqubit q;\n{calls}\n"
    assert [found.message for found in report(HEADER + body).diagnostics] == [told]


@pytest.mark.parametrize("statement", ["if (sizeof(n) > 1) x a;", "for int i in n { t a; }"])
def test_a_definition_with_an_array_of_open_size_is_given_no_type(statement):
    text = f"{HEADER}def f(readonly array[int, #dim = 1] n, qubit a) {{ {statement} }}\n"
    assert not re.search("->|T gates (used|needed)", emitted(text, "types"))
    assert "//@" not in emitted(text, "qasm")
    subject = checked(text).subject
    assert arrow_type(subject, subject.program.definitions[0]) == ArrowType()


@pytest.mark.parametrize(
    ("definition", "arrow"),
    [
        ("def f(bit result, qubit a) -> bit { return measure a; }", "I -> +-Z"),
        ("def f(bit result, qubit a) -> bit { if (result) x a; return 0; }", "Z -> +-Z"),
        ("def f(mutable array[bool, 1] m, qubit a) { m[0] = measure a; }", "I -> +-Z"),
        ("def f(mutable array[int, 1] n, qubit a) -> bit { n[0] += 1; return measure a; }", "I -> (-1)^result * Z"),
        ("def f(qubit a) -> bit[2] { bit[2] c; c[1] = measure a; return c; }", "I -> (-1)^result[1] * Z"),
    ],
)
def test_listed_arrows_name_a_result_as_a_signature_does(definition, arrow):
    listed = re.findall(r"^  (.* -> .*)", emitted(f"{HEADER}{definition}\n", "types"), re.MULTILINE)
    assert arrow in listed
    signatures = "".join(f"//@ {each}\n" for each in listed)
    assert {claim.verdict for claim in report(f"{HEADER}{signatures}{definition}\n").claims} == {"proved"}
