"""The advice to raise `--tolerance`."""

import pytest
from checking import HEADER, checked

import qtc
from qtc.backends.rewrite import tolerance_hint


def advice(body, **options):
    program = checked(HEADER + body, **options)
    return [found.help for found in tolerance_hint.advised(program, program.all_diagnostics())]


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("qubit q;\nry(1.570796) q;\n//@ q : X", "1e-6"),
        ("qubit q;\nry(1.5708) q;\n//@ q : X", "1e-5"),
        ("qubit q;\nrx(3.14) q;\n//@ q : -Z", "1e-3"),
        ("qubit q;\nrx(3.141593) q;\nbit m = measure q;\n//@ assert m", "1e-6"),
        ("qubit q;\nh q;\nt q;\n//@ q : 0.7071 * X + 0.7071 * Y", "1e-5"),
        ("//@ Z -> X\ngate g a { ry(1.570796) a; }", "1e-6"),
    ],
)
def test_the_least_tolerance_that_proves_a_claim_is_named(body, value):
    (text,) = advice(body)
    assert f"--tolerance {value};" in text
    assert advice(body, tolerance=float(value)) == []
    assert "proved" not in {f.verdict for f in checked(HEADER + body, tolerance=float(value) / 10).findings.values()}


def test_only_the_claims_that_it_would_change_get_the_advice():
    helps = advice("qubit q;\nry(1.570796) q;\n//@ q : Z\n//@ q : X")
    assert ["--tolerance" in text for text in helps] == [False, True]


def test_a_program_with_no_rounded_decimal_is_not_checked_again():
    program = checked(f"{HEADER}qubit q;\nry(pi / 1000000) q;  // about 0.000003\n//@ q : Z")
    spent = program.subject.meter.spent
    assert [found.help for found in tolerance_hint.advised(program, program.all_diagnostics())] == [""]
    assert program.subject.meter.spent == spent


def test_the_report_carries_the_advice():
    (diagnostic,) = qtc.check(f"{HEADER}qubit q;\nry(1.570796) q;\n//@ q : X").diagnostics
    assert "--tolerance 1e-6" in diagnostic.help
