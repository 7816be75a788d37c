"""Files that a program comes to more than once."""

import pytest

import qtc

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
FILES = {
    "base.inc": "const int n = 1;\n//@ type One = -Z\n//@ Z -> -Z\ngate flip a { x a; }",
    "left.inc": 'include "base.inc";\ngate l a { flip a; }',
    "right.inc": 'include "./base.inc";\ngate m a { flip a; }',
    "step.inc": "s q;",
    "wraps.inc": 'gate unused a { }\ninclude "step.inc";',
    "mixed.inc": "gate g a { }\nx q;",
    "wrong.inc": "\nx nothing;",
    "outer.inc": '\n\ninclude "wrong.inc";',
}


@pytest.fixture
def check(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda body: qtc.check(HEADER + body, include=[tmp_path])


def outcome(report):
    return [d.code for d in report.diagnostics if not d.code.startswith("Q03")] + [c.verdict for c in report.claims]


def test_declarations_that_are_included_twice_are_read_once(check):
    body = 'include "left.inc"; include "right.inc"; include "left.inc"; qubit[n] q; l q; m q; flip q;\n//@ q : One'
    assert outcome(check(body)) == ["proved", "proved"]


@pytest.mark.parametrize("name", ["step.inc", "wraps.inc"])
def test_statements_that_are_included_twice_run_twice(check, name):
    assert outcome(check(f'qubit q; h q; include "{name}"; include "{name}";\n//@ q : -X')) == ["proved"]


def test_a_file_that_declares_and_acts_cannot_be_included_twice(check):
    assert outcome(check('qubit q; include "mixed.inc"; include "mixed.inc";\n//@ q : -Z')) == ["Q0004", "unknown"]


def test_an_error_in_an_included_file_comes_once(check, tmp_path):
    [found] = check('include "outer.inc"; include "wrong.inc";').diagnostics
    assert (found.path, found.range.start.line) == (str(tmp_path / "wrong.inc"), 2)
    assert list(found.notes) == [f"included from {tmp_path / 'outer.inc'}:3", "included from <text>:3"]
