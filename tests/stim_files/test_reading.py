"""What a user sees: errors in the text, the wording of refutations, the options and the other front doors."""

import json
import random
from pathlib import Path

import pytest
import stim
import stim_circuits

import qtc
from qtc import pipeline
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.cli import command
from qtc.frontend.stim.detection import looks_like_stim
from qtc.lsp import circuits, diagnose

CORPUS = Path(__file__).parents[2] / "corpus"
PAIR = """X_ERROR(0.1) 0 1
M 0 1
DETECTOR rec[-1] rec[-2]
OBSERVABLE_INCLUDE(0) rec[-1]
"""


def marked(text, place):
    return text.splitlines()[place.start.line - 1][place.start.column - 1 : place.end.column - 1]


def verdicts(report):
    return [claim.verdict for claim in report.claims]


@pytest.mark.parametrize(
    ("line", "code", "mark"),
    [
        ("CNOTT 0 1", "Q0114", "CNOTT"),
        ("H q0", "Q0101", "q0"),
        ("H 16777216", "Q0101", "16777216"),
        ("H !0", "Q0108", "!0"),
        ("H(0.1) 0", "Q0104", "H(0.1)"),
        ("M(0.1)0", "Q0101", "0"),
        ("X_ERROR(nan) 0", "Q0101", "X_ERROR(nan)"),
        ("X_ERROR(1.5) 0", "Q0105", "X_ERROR(1.5)"),
        ("PAULI_CHANNEL_1(0.5, 0.5, 0.5) 0", "Q0105", "PAULI_CHANNEL_1(0.5, 0.5, 0.5)"),
        ("CX 0 1 2", "Q0104", "2"),
        ("MXX 0 1 2 2", "Q0106", "2 2"),
        ("CX 1 rec[-1]", "Q0108", "rec[-1]"),
        ("DETECTOR rec[-1] rec[-2]", "Q0105", "rec[-2]"),
        ("OBSERVABLE_INCLUDE(0.5)", "Q0105", "OBSERVABLE_INCLUDE(0.5)"),
        ("MPP X0*", "Q0101", "*"),
        ("MPP Z1 X0 * Z0", "Q0108", "X0 * Z0"),
        ("MPAD 0 2", "Q0105", "2"),
        ("TICK 0", "Q0104", "0"),
        ("ELSE_CORRELATED_ERROR(0.1) X0", "Q0114", "ELSE_CORRELATED_ERROR(0.1) X0"),
        ("REPEAT 0 {\n}", "Q0105", "REPEAT 0"),
        ("REPEAT 2 {", "Q0101", "REPEAT 2"),
        ("}", "Q0101", "}"),
        ("// a comment", "Q0101", "// a comment"),
    ],
)
def test_what_stim_rejects_is_one_located_error(line, code, mark):
    text = f"M 0\n{line}\nDETECTOR rec[-1]\n"
    with pytest.raises((ValueError, IndexError)):
        stim.Circuit(text).detector_error_model()
    report = qtc.check(text)
    assert [(found.code, marked(text, found.range)) for found in report.diagnostics] == [(code, mark)]
    assert "proved" not in verdicts(report)


@pytest.mark.parametrize("line", ["CX sweep[0] 1", "OBSERVABLE_INCLUDE(0) Z1"])
def test_some_features_need_a_clifford_circuit(line):
    assert qtc.check(f"S 0\n{line}\n")
    assert [(found.code, found.range.start.line) for found in qtc.check(f"T 0\n{line}\n").diagnostics] == [("Q0114", 2)]


def test_a_faulty_comment_leaves_the_other_claims_alone():
    report = qtc.check(PAIR + "#@ distance is 2\n# @ distance == 2\n#@ distance == 2  # as designed\n")
    assert verdicts(report) == ["proved", "proved", "unknown", "proved"]
    assert [found.code for found in report.diagnostics] == ["Q0201", "Q0503"]


@pytest.mark.parametrize(
    ("before", "mark", "message"),
    [
        ("RX 1 0", "0", "it fails to commute with this reset of qubit 0 to |+>"),
        ("REPEAT 9 {\nMPP Z1 X0*X1\n}", "X0*X1", "it fails to commute with this measurement of X0*X1, in repetition 9"),
        ("RX 0\nT 0\nH 0", "0", "it depends on the random outcome of this measurement of Z0"),
    ],
)
def test_a_random_detector_names_its_cause(before, mark, message):
    text = f"{before}\nM 0\nDETECTOR rec[-1]\n#@ distance >= 1\n"
    report = qtc.check(text)
    (error,) = report.diagnostics
    assert [(marked(text, label.range), label.message) for label in error.labels] == [(mark, message)]
    assert verdicts(report) == ["refuted", "unknown"]


def test_a_detector_can_clash_with_the_first_state():
    (error,) = qtc.check("MY 7\nDETECTOR rec[-1]\n").diagnostics
    assert error.notes == ("at the start it measures Y on qubit 7, which starts in |0>",)
    assert verdicts(qtc.check("M 0 0\nDETECTOR rec[-1]\nDETECTOR rec[-1] rec[-2]\n", init="any")) == [
        "refuted",
        "proved",
    ]


def test_a_loop_is_not_unrolled_to_decide_determinism():
    text = f"R 0\nREPEAT {10**18} {{\nC_XYZ 0\nM 1\nDETECTOR rec[-1]\n}}\nM{{}} 0\nDETECTOR rec[-1]\n"
    assert verdicts(qtc.check(text.replace("{}", "X"), max_steps=10_000)) == ["proved", "proved"]
    assert verdicts(qtc.check(text.replace("{}", "Y"), max_steps=10_000)) == ["proved", "refuted"]


def test_each_event_is_labelled_with_its_repetition():
    text = """M 0
        REPEAT 1000000 {
            HERALDED_ERASE(0.1) 1
        }
        M(0.1) 0
        DETECTOR rec[-1] rec[-2]
        OBSERVABLE_INCLUDE(4) rec[-1]
        #@ distance >= 3
    """
    (error,) = qtc.check(text).diagnostics
    assert error.caption == "2 noise events can flip observable 4 and no detector"
    assert [label.message for label in error.labels] == [
        "event 1: the herald, in repetition 1,000,000",
        "event 2: a flipped result",
    ]
    *_, finding = pipeline.checked_circuit(Source("a.stim", text.encode()), Options()).findings.values()
    assert [event.moment.rounds for event in finding.noise_events] == [(999_999,), ()]


def test_events_far_apart_on_one_line_are_each_shown():
    text = PAIR.replace("X_ERROR(0.1) 0 1", "X_ERROR(0.1) 0 " + "7 " * 200 + "1")
    shown = str(qtc.check(text, claims="distance >= 3")).splitlines()
    rows = [at for at, line in enumerate(shown) if "- event" in line]
    assert [shown[at - 1][shown[at].index("- event")] for at in rows] == ["0", "1"]


def test_the_alternatives_of_a_correlated_error_exclude_each_other():
    text = PAIR.replace("X_ERROR(0.1) 0 1", "E(0.1) X0\n{}(0.1) X1") + "#@ distance == 2\n"
    assert qtc.check(text.format("E"))
    assert not qtc.check(text.format("ELSE_CORRELATED_ERROR"))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("== 0", "refuted"),
        ("== 1", "refuted"),
        ("== 2", "proved"),
        ("== 3", "refuted"),
        (">= 0", "proved"),
        (">= 1", "proved"),
        (">= 2", "proved"),
        (">= 3", "refuted"),
    ],
)
def test_claims_around_the_distance(claim, verdict):
    assert verdicts(qtc.check(PAIR, claims=f"distance {claim}"))[-1] == verdict


def test_a_bound_on_a_circuit_that_cannot_fail_is_proved_with_a_warning():
    report = qtc.check(PAIR.replace("0.1", "0"), claims=["distance >= 5", "distance == 5"])
    assert verdicts(report)[2:] == ["proved", "refuted"]
    assert [found.severity for found in report.diagnostics] == ["warning", "error"]


def test_a_search_that_runs_out_reports_its_bounds():
    report = qtc.check(CORPUS / "universal" / "cultivation.stim", max_steps=100, distance=True)
    assert verdicts(report)[-1] == "unknown"
    assert "--max-steps" in report.diagnostics[-1].help


def test_t_gates_cost_cultivation_one_unit_of_distance():
    text = (CORPUS / "universal" / "cultivation.stim").read_text("utf-8")
    assert qtc.check(text)
    assert qtc.check(text.replace("\nT", "\nS").replace("== 2", "== 3"))


def test_a_folder_and_the_distance_in_json(tmp_path, capsys):
    (tmp_path / "pair.STIM").write_bytes(PAIR.replace("\n", "\r\n").encode())
    assert command.run([str(tmp_path), "--distance", "--format", "json"]) == 0
    (file,) = json.loads(capsys.readouterr().out)["files"]
    assert [(claim["line"], claim.get("distance")) for claim in file["claims"]] == [
        (3, None),
        (4, {"at_least": 2, "at_most": 2}),
    ]


@pytest.mark.parametrize("flags", ["--emit qasm", "--emit stim", "--trace", "-O", "--fix"])
def test_options_for_openqasm_are_refused(flags, tmp_path, capsys):
    path = tmp_path / "pair.stim"
    path.write_text(PAIR, "utf-8")
    assert command.run([str(path), *flags.split()]) == 1
    printed = capsys.readouterr()
    assert f"error[Q0114]: {flags.split()[0]} works on OpenQASM" in printed.err
    assert not printed.out
    assert path.read_text("utf-8") == PAIR


def test_the_editor_gets_diagnostics_and_verdicts():
    source = Source("pair.stim", (PAIR + "#@ distance == 3\n").encode())
    assert [found.code for found in diagnose.diagnose_with_fixes(source, Options()).report.diagnostics] == ["Q0314"]
    assert circuits.hover(source, Options(), len(PAIR) + 3).sections == [
        ("This claim is refuted", ["#@ distance == 3"])
    ]
    assert circuits.hover(source, Options(), 0) is None


@pytest.mark.parametrize(
    "text", ["OPENQASM 3\n", "OPENQASM 3;\n", "H q;\n", "CX $0, $1;\n", "U(0, 0, 1) q;", "#pragma a\nbit b;"]
)
def test_openqasm_is_not_taken_for_stim(text):
    assert not looks_like_stim(text.encode())


@pytest.mark.parametrize("seed", stim_circuits.seeds(100))
def test_a_damaged_file_is_accepted_only_if_stim_accepts_it(seed):
    text = stim_circuits.mutated_file(random.Random(seed)).decode(errors="replace")
    report = qtc.check("TICK\n" + text, max_steps=100_000)
    codes = {found.code for found in report.diagnostics}
    assert "Q0003" not in codes
    if not any(code.startswith("Q01") for code in codes):
        stim.Circuit(text.replace("\nT 0", "\nS 0"))
