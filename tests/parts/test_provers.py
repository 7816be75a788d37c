"""The table of provers: what a row may conclude, and how a new one fits in."""

import pytest
from checking import HEADER

from qtc import pipeline
from qtc.base.diagnostics import Code, Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.base.thresholds import THRESHOLDS
from qtc.ir.lower.base.context import Mode
from qtc.typing.claims.findings import PROVED, UNREACHABLE, Finding, unknown
from qtc.typing.config import Subject
from qtc.typing.effort import Loss
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers.schedule import analyse
from qtc.typing.provers.seam import IfUnsure, May, Row, Takes
from qtc.typing.provers.table import PROVERS

REFUTED = Finding("refuted")
UNSURE = unknown(Loss(0, "the new prover cannot tell"))

TRUE_AND_FALSE = "qubit q;\nreset q;\n//@ q : Z\n//@ q : X\n"
FREE_ANGLE = "input float a;\nqubit q;\nreset q;\nrx(a) q;\n//@ q : Z\nrx(-a) q;\n//@ q : Z\n"
# An `extern` can return anything, and no grid covers a claim that depends on the square of its result.
UNDECIDED = "extern f() -> float;\nfloat a = f();\nqubit q;\nreset q;\nrx(a * a) q;\nrx(-a * a) q;\n//@ q : Z\n"
TWO_ARROWS = "//@ (Z -> Z) & (X -> X)\ngate g a { s a; }\n"


def lowered(body):
    return pipeline.lowered(Source("test.qasm", (HEADER + body).encode()), Options(), Diagnostics(), Mode())


def found(body, table=PROVERS):
    return [(finding.verdict, finding.prover) for finding in analyse(lowered(body), Diagnostics(), table).values()]


def always(finding):
    return lambda obligation, meter: [(claim, finding) for claim in obligation.claims]


def spendthrift(obligation, meter):
    meter.spend(1_000)
    return always(PROVED)(obligation, meter)


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        (TRUE_AND_FALSE, [("proved", "interpreter"), ("refuted", "interpreter")]),
        (FREE_ANGLE, [("refuted", "sample angles"), ("proved", "grid")]),
        ("//@ borrowed b\ngate g a, b { cx b, a; cx b, a; }\n", [("proved", "reversible")]),
        (UNDECIDED, [("unknown", "grid")]),
    ],
)
def test_a_finding_names_its_prover(body, wanted):
    assert found(body) == wanted


def test_the_rows_have_names_of_their_own_and_those_that_try_single_runs_cannot_prove():
    may = {row.name: row.may for row in PROVERS}
    assert len(may) == len(PROVERS)
    assert {may[name] for name in ("positions", "sample angles", "shot of zeros", "random shot")} == {May.REFUTE}


@pytest.mark.parametrize(("may", "finding"), [(May.REFUTE, PROVED), (May.REFUTE, UNREACHABLE), (May.PROVE, REFUTED)])
@pytest.mark.parametrize("takes", Takes)
@pytest.mark.parametrize("body", [TRUE_AND_FALSE, UNDECIDED, TWO_ARROWS])
def test_a_row_concludes_no_more_than_it_may(body, takes, may, finding):
    row = Row("new", always(finding), may, takes=takes)
    assert found(body, [row, *PROVERS]) == found(body, [*PROVERS, row]) == found(body)


@pytest.mark.parametrize(
    ("may", "finding"),
    [(May.PROVE, PROVED), (May.REFUTE, REFUTED), (May.PROVE_OR_REFUTE, PROVED), (May.PROVE_OR_REFUTE, REFUTED)],
)
def test_a_row_below_the_interpreter_decides_only_what_is_open(may, finding):
    table = [*PROVERS, Row("new", always(finding), may)]
    assert found(UNDECIDED, table) == [(finding.verdict, "new")]
    assert found(TRUE_AND_FALSE, table) == found(TRUE_AND_FALSE)


def test_the_interpreter_leaves_out_a_claim_that_a_row_above_has_taken():
    workspaces = []

    def first_claim(obligation, meter):
        workspaces.append(obligation.workspace)
        yield obligation.claims[0], PROVED

    table = [Row("new", first_claim, May.PROVE), *PROVERS]
    assert found(TRUE_AND_FALSE, table) == [("proved", "new"), ("refuted", "interpreter")]
    assert [finding.verdict for finding in workspaces[0].first_run.judge.findings.values()] == ["refuted"]


def test_a_proof_for_one_harness_says_nothing_of_the_next():
    def first_harness(obligation, meter):
        if obligation.harness is obligation.subject.program.harnesses[0]:
            yield obligation.harness.claim, PROVED

    assert found(TWO_ARROWS, [Row("new", first_harness, May.PROVE), *PROVERS]) == [("refuted", "interpreter")]


def test_the_claims_inside_a_definition_are_checked_whoever_proves_its_signature():
    body = "//@ Z -> Z\ngate g a {\n  //@ a : X\n  z a;\n}\n"
    row = Row("new", always(PROVED), May.PROVE, takes=Takes.WHOLE_CLAIM)
    assert found(body, [row, *PROVERS]) == [("proved", "new"), ("refuted", "interpreter")]


@pytest.mark.parametrize("prover", [always(UNSURE), spendthrift])
@pytest.mark.parametrize("if_unsure", IfUnsure)
def test_a_prover_that_gives_up_holds_a_claim_back_only_if_its_row_says_so(prover, if_unsure):
    table = [Row("new", prover, May.PROVE, if_unsure=if_unsure, allowance=lambda _: 10), *PROVERS]
    wanted = [("unknown", "new")] * 2 if if_unsure is IfUnsure.STOP else found(TRUE_AND_FALSE)
    assert found(TRUE_AND_FALSE, table) == wanted


def test_a_prover_spends_from_the_meter_of_the_file():
    subject = lowered(TRUE_AND_FALSE)
    analyse(subject, Diagnostics(), [Row("new", spendthrift, May.PROVE)])
    assert subject.meter.spent == 1_000


@pytest.mark.parametrize("claim", ["separable q[0]", "entangled q[0]", "ebits q[0] == 1", "deterministic q"])
def test_a_claim_about_a_cut_leaves_the_state_as_it_was(claim, monkeypatch):
    # With this, a gate leaves the terms that hide in its core for whoever needs them next.
    monkeypatch.setattr(THRESHOLDS, "small_core", 0)
    gates = "qubit[2] q;\nreset q;\nrx(0.3) q[0];\nry(0.4) q[1];\ncx q[0], q[1];\nrz(0.5) q[1];\nrz(-0.5) q[1];\n"

    def cores_after(body):
        (world,) = Interpreter(lowered(body)).start()
        return [(core.qubits, core.settled) for core in world.state.cores_in(world.state.cored)]

    assert not all(is_settled for _, is_settled in cores_after(gates))
    assert cores_after(f"{gates}//@ {claim}\n") == cores_after(gates)


def test_analysis_leaves_the_program_as_it_was():
    bad_code = "//@ code Bad = ZZ logical (XI, ZI)\nqubit[2] q;\nreset q;\n//@ q : Bad{Z}\n"
    unreached_and_empty = "gate unused a {\n  //@ a : X & Z\n}\n"
    subject = lowered(bad_code + unreached_and_empty)
    program = subject.program

    def snapshot():
        return set(program.faulty), [dict(vars(code)) for code in program.codes.values()]

    def outcome():
        diagnostics = Diagnostics()
        findings = analyse(Subject(program, subject.sources, subject.options), diagnostics)
        return findings, diagnostics.in_order()

    before = snapshot()
    findings, diagnostics = outcome()
    assert [finding.verdict for finding in findings.values()] == ["unknown", "unknown"]
    assert [diagnostic.code for diagnostic in diagnostics] == [Code.BAD_CODE, Code.EMPTY_TYPE]
    assert snapshot() == before
    assert outcome() == (findings, diagnostics)
