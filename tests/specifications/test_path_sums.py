"""The verdicts of the sum over paths on `implements`: against dense matrices, and on circuits too large for those."""

import math
import os
import runpy
from pathlib import Path

import pytest
from checking import HEADER, report
from oracle import specified_paths

from qtc import pipeline
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.ir.lower.base.context import Mode
from qtc.typing.pathsum import amplitudes, verdicts

SEEDS = range(int(os.environ.get("QTC_SEEDS", "80")))
CIRCUITS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "arithmetic.py"))


def finding(text, **options):
    """Ask this prover alone. It gives None for what it leaves to the others."""
    diagnostics = Diagnostics()
    subject = pipeline.lowered(Source("test.qasm", text.encode()), Options(**options), diagnostics, Mode())
    assert subject.program.harnesses, diagnostics.in_order()
    return verdicts.decide(subject.program.harnesses[0], subject)


def verdict(body, **options):
    found = finding(HEADER + body, **options)
    return found and found.verdict


@pytest.mark.parametrize("widest", [amplitudes._WIDEST, -1], ids=["amplitudes", "overlaps"])
def test_verdicts_agree_with_dense_matrices(widest, monkeypatch):
    monkeypatch.setattr(amplitudes, "_WIDEST", widest)
    undecided = []
    for seed in SEEDS:
        claim = specified_paths.generate(seed)
        if found := verdict(claim.text):
            assert found == ("proved" if claim.holds() else "refuted"), f"seed {seed}\n{claim.text}"
        else:
            undecided.append(seed)
    assert len(undecided) <= 2 + len(SEEDS) // 10, undecided


@pytest.mark.parametrize(
    ("name", "size", "form"),
    [
        ("cuccaro", 24, "flat"),
        ("cuccaro", 24, "folded"),
        ("vbe", 16, "folded"),
        ("lookahead", 16, "folded"),
        ("field_multiplier", 8, "folded"),
        ("clean_ladder", 20, "folded"),
        ("dirty_ladder", 20, "folded"),
        ("gidney", 24, None),
        ("draper", 16, None),
        ("modular_adder", 6, None),
        ("modular_multiplier", 4, None),
    ],
)
def test_arithmetic_is_proved_and_a_slip_refuted(name, size, form):
    circuit = CIRCUITS[name](size)
    if form:
        circuit = CIRCUITS[form](circuit)
    assert finding(circuit.qasm).verdict == "proved"
    assert finding(CIRCUITS["slipped"](circuit).qasm).verdict == "refuted"


FOURIER_ADDER = """
//@ implements v += k
def add(uint[10] k, qubit[10] v) {
  for int i in [9:-1:0] { h v[i]; for int j in [0:9] { if (j < i) cp(pi / 2.0 ** (i - j)) v[j], v[i]; } }
  for int i in [0:9] p(k * pi / 2.0 ** i) v[i];
  for int i in [0:9] { for int j in [0:9] { if (j < i) cp(-pi / 2.0 ** (i - j)) v[j], v[i]; } h v[i]; }
}
"""


def test_a_classical_parameter_can_be_in_an_angle():
    assert verdict(FOURIER_ADDER) == "proved"
    assert verdict(FOURIER_ADDER.replace("v += k", "v += k & 511")) == "refuted"


def test_angles_finer_than_a_double_stay_exact():
    assert finding(CIRCUITS["draper"](66).qasm).verdict == "proved"
    # The sum of these two angles is π to the last place of a double.
    body = "//@ implements z q\ngate g q { p(pi + pi / 2.0 ** 70) q; %s }\n"
    assert verdict(body % "p(-pi / 2.0 ** 70) q;") == "proved"
    assert verdict(body % "", tolerance=1e-30) != "proved"


def test_a_printed_angle_near_a_round_one_keeps_its_difference():
    turns = f"p({math.pi / 2 + math.pi / 2**26!r}) q; p({-math.pi / 2**26!r}) q;"
    assert verdict(f"//@ implements id q\ngate g q {{ h q; {turns} sdg q; h q; }}\n") == "proved"


@pytest.mark.parametrize("ending", ["measure a;", "reset a;"])
def test_an_outcome_magnifies_a_small_phase(ending):
    # If the helper starts in |+>, the outcome 1 shows that q is 1.
    text = f"//@ implements id q\ndef f(qubit q, qubit a) {{ cp(pi / 2**30) q, a; h a; {ending} }}\n"
    assert verdict(text) != "proved"


def test_rounded_angles_count_against_the_tolerance():
    body = "//@ implements id q\ndef g(qubit q) { for int i in [1:%d] p(0.78539817) q; }\n"
    assert verdict(body % 8, tolerance=1e-6) == "proved"
    assert verdict(body % 800, tolerance=1e-6) != "proved"
    assert verdict("//@ implements id q\ngate g q { p(1e-9) q; }\n") == "proved"
    assert verdict("//@ implements id q\ndef g(qubit[40] q) { p(2e-8) q; }\n") == "refuted"
    assert verdict("//@ implements id q\ngate g q { p(1e-5) q; }\n") == "refuted"


@pytest.mark.parametrize(
    "statement", ["nosuch q[0];", "int n = 1 / k;", "x q[8 + k]; x q[8 + k];", "//@ errors 1 on q", "if (k) end;"]
)
def test_nothing_is_proved_past_a_statement_that_can_fail(statement):
    body = f"//@ implements x q\ndef g(bit k, qubit[9] q) {{\nx q;\n{statement}\n}}\n"
    assert verdict(body) is None


def test_a_start_that_is_not_understood_allows_no_refutation():
    body = "//@ implements id q from ZZ(h)\ndef g(qubit q, qubit[2] h) { cx h[0], q; cx h[1], q; }\n"
    assert verdict(body) != "refuted"


def test_a_refutation_names_the_input_and_both_outputs():
    circuit = CIRCUITS["flat"](CIRCUITS["cuccaro"](8))
    (diagnostic,) = report(circuit._replace(gates=[("ccx", "a[0]", "a[1]", "b[7]"), *circuit.gates]).qasm).diagnostics
    assert list(diagnostic.notes) == [
        "on the input `a = 3, b = 0`",
        "it gives `a = 3, b = 131`",
        "and should give `a = 3, b = 3`",
    ]
