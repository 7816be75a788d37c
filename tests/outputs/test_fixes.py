"""Suggested fixes, and `--fix`."""

import os

import pytest
from checking import HEADER, checked

import qtc
from qtc.backends.rewrite import fixes
from qtc.cli import command

SHARED = """qubit[3] q;
bit[2] m;
h q[0];
t q[0];
h q[1];
cx q[1], q[2];
cx q[0], q[1];
h q[0];
m = measure q[0:1];
"""
CLAIM = "//@ q[2] : Magic\n"


def suggestions(body, header=HEADER):
    return [fix.message for diagnostic in qtc.check(header + body).diagnostics for fix in diagnostic.fixes]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"{SHARED}if (m[1]) x q[2];\n{CLAIM}", "insert `if (m[0]) z q[2];` before line 13"),
        (
            f"{SHARED}if (m[0]) x q[2];\nif (m[1] == 1) {{ z q[2]; }}\n{CLAIM}",
            "replace `if (m[0]) x q[2];` and `if (m[1] == 1) { z q[2]; }` "
            "with `if (m[1]) x q[2];` and `if (m[0]) z q[2];`",
        ),
        ("qubit q;  //@ q : -Z", "insert `x q;` on line 3"),
        (
            "qubit[3] q;\nh q[0];\ncx q[0], q[1];\ncx q[0], q[2];\nh q[0:1];\nbit[2] m = measure q[0:1];\n//@ q[2] : X",
            "insert `if (m[0] ^ m[1]) z q[2];` before line 9",
        ),
    ],
)
def test_the_fix_that_is_offered(body, message):
    assert suggestions(body) == [message]


def test_a_fix_goes_on_the_half_of_a_pair_that_was_worked_on_last():
    start = SHARED.replace("h q[0];\nt q[0];", "qubit far;\nh far;\ncx far, q[0];")
    for claim in ("far, q[2]", "q[2], far"):
        assert suggestions(f"{start}if (m[1]) x q[2];\n//@ {claim} : Bell") == [
            "insert `if (m[0]) z q[2];` before line 14"
        ]


def test_the_missing_s_of_an_injection():
    gadget = "def inject(qubit a, qubit d) -> bit {\n  cx d, a;\n  bit m = measure a;\n  return m;\n}"
    assert suggestions(f"//@ (Magic, X) -> (+-Z, Magic)\n//@ (Magic, Z) -> (+-Z, Z)\n{gadget}") == [
        "insert `if (m) s d;` before line 8"
    ]
    # On this one input an X would do as well, but the S is right for all.
    inline = "qubit a;\nqubit d;\nh d;\nh a;\nt a;\ncx d, a;\nbit m = measure a;\n//@ d : Magic"
    assert suggestions(inline) == ["insert `if (m) s d;` before line 10"]


def test_a_fix_is_written_in_the_version_of_the_file():
    body = "qreg q[2];\ncreg c[1];\nh q[0];\ncx q[0], q[1];\nmeasure q[0] -> c[0];\n//@ q[1] : Z"
    assert suggestions(body, 'OPENQASM 2.0;\ninclude "qelib1.inc";\n') == ["insert `if (c == 1) x q[1];` before line 8"]
    body = body.replace("c[1];", "c[2];").replace("c[0]", "c[1]")
    assert suggestions(body, 'OPENQASM 2.0;\ninclude "qelib1.inc";\n') == ["insert `if (c == 2) x q[1];` before line 8"]


@pytest.mark.parametrize(
    "body",
    [
        "qubit q;\n//@ q : -Z\n//@ q : Z",
        "qubit q;\n//@ q : X",
        "qubit[2] q;\ninput bit c;\nif (c) barrier q;  //@ q[0] : -Z\nelse x q[1];",
        "qubit[2] q;\ninput bit c;\nif (c)\n//@ q[0] : -Z\nx q[1];",
        "qubit q;\n//@ forall s\n//@ given q : (-1)^s * Z\n//@ q : Z",
        "qubit[2] q;\nh q[0];\ncx q[0], q[1];\nmeasure q[0];\n//@ q[1] : Z",
    ],
)
def test_no_fix_breaks_a_claim_or_reads_what_the_program_cannot(body):
    assert not qtc.check(HEADER + body).ok
    assert suggestions(body) == []


def test_fix_keeps_encoding_line_ends_mode_and_links(tmp_path, capsys):
    text = f"// café\n{HEADER}{SHARED}{CLAIM}".replace("\n", "\r\n")
    path, link = tmp_path / "program.qasm", tmp_path / "link.qasm"
    path.write_bytes(text.encode("utf-16"))
    path.chmod(0o640)
    link.symlink_to(path)
    assert command.run(["--fix", str(link)]) == 0
    assert "fixed: insert" in capsys.readouterr().err
    added = "if (m[1]) x q[2];\r\nif (m[0]) z q[2];\r\n"
    assert sorted(path.read_bytes().decode("utf-16").split("\r\n")) == sorted((added + text).split("\r\n"))
    assert (path.stat().st_mode & 0o777, link.is_symlink()) == (0o640, True)
    assert sorted(os.listdir(tmp_path)) == ["link.qasm", "program.qasm"]


@pytest.mark.parametrize(
    ("gadget", "messages"),
    [
        ("x q;", ["insert `x q;` before line 7"]),
        ("def f(qubit a, qubit b) { z b; }\nf(r, q);", ["insert `z q;` before line 8"]),
        ("h q;\nt q;", []),
    ],
)
@pytest.mark.parametrize("pair", ["r, q", "q, r"])
def test_a_gadget_is_mended_on_its_own_qubit(gadget, messages, pair):
    assert suggestions(f"qubit r;\nqubit q;\n//@ given r, q : Bell\n{gadget}\n//@ {pair} : Bell") == messages


@pytest.mark.parametrize(
    "body",
    [
        "qubit r;\nqubit q;\n//@ given r, q : Bell\nbit m = measure q;\n//@ r : Z",
        "qubit r;\nqubit q;\n//@ given r, q : Bell\nbit m = measure q;\nreset q;\n//@ r, q : ZZ\n//@ q : Z",
        "//@ Bell -> ZI\ndef f(qubit r, qubit q) {\n  bit m = measure q;\n}",
        "def f(qubit[2] a) {\n  bit m = measure a[1];\n}\nqubit[2] q;\n//@ given q : Bell\nf(q);\n//@ q : ZI",
    ],
)  # fmt: skip
def test_a_reference_that_no_statement_touches_is_never_corrected(body):
    assert not qtc.check(HEADER + body).ok
    assert fixes.mended(checked(HEADER + body))[1] == []


def test_fix_mends_slips_and_then_the_claims_that_they_hid():
    before = "qubit q[2];\nfor i in [0:1] { rx(pi, q[i]); }\n//@ q[0] : Z;\n"
    result, messages = fixes.mended(checked(HEADER + before))
    after = "qubit[2] q;\nfor int i in [0:1] { rx(pi) q[i]; }\nx q[0];\n//@ q[0] : Z\n"
    assert result.source.data.decode() == HEADER + after
    assert len(messages) == 5


def test_the_search_and_its_checks_count_against_the_meter_of_the_file():
    program = checked(f"{HEADER}{SHARED}{CLAIM}")
    meter = program.subject.meter
    before = meter.spent
    assert list(fixes.find(program))
    meter.allowance = meter.spent + (meter.spent - before) * 0.9
    assert not list(fixes.find(program))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("OPENQASM 3.0;\nqubit q;\n", f"{HEADER}qubit q;\nx q;\n"),
        ("qubit q;\n", 'include "stdgates.inc";\nqubit q;\nx q;\n'),
        ("// A title\nOPENQASM 3.0;\nqubit q;\nz q;\n", f"// A title\n{HEADER}qubit q;\nz q;\nx q;\n"),
        ('// include "stdgates.inc";\nqubit q;\n',
         'include "stdgates.inc";\n// include "stdgates.inc";\nqubit q;\nx q;\n'),
        ("OPENQASM 2.0;\nqreg q[1];\n", 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\nx q[0];\n'),
        # The program has the gate already.
        ("gate x a { U(pi, 0, pi) a; }\nqubit q;\n", "gate x a { U(pi, 0, pi) a; }\nqubit q;\nx q;\n"),
        ("qubit q;\nqubit r;\ncnot q, r;\n", "qubit q;\nqubit r;\ncnot q, r;\nx q;\n"),
        # The library would declare `h` a second time.
        ("gate h a { U(pi / 2, 0, pi) a; }\nqubit q;\n",
         "gate h a { U(pi / 2, 0, pi) a; }\nqubit q;\nU(pi, 0, pi) q;\n"),
    ],
)  # fmt: skip
def test_a_fix_uses_only_gates_that_the_program_has_or_gets(before, after):
    claim = "//@ q : -Z\n"
    result, _ = fixes.mended(checked(before + claim))
    assert result.source.data.decode() == after + claim
    assert result.all_diagnostics() == []


def test_two_fixes_add_one_include():
    result, messages = fixes.mended(checked("qubit q;\nqubit r;\n//@ q : -Z\n//@ r : -Z\n"))
    assert messages == ['insert `x q;` before line 3, and add `include "stdgates.inc";`', "insert `x r;` before line 6"]
    assert result.source.data.count(b"include") == 1
