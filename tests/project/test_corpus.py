"""The corpus: textbook programs check cleanly, and their broken twins fail just as recorded.

A twin marks each claim that must fail with `// refuted`, and any other error with its code, such as `// Q0402`.
Run with QTC_UPDATE_CORPUS=1 to record the twins' output anew, and read the difference before keeping it.
"""

import itertools
import json
import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import openqasm3
import pytest
from checking import MARK, checked

from qtc import pipeline
from qtc.backends.emit import listings
from qtc.backends.rewrite import advice, optimise
from qtc.base.diagnostics import Category, Code
from qtc.cli import command

CORPUS = Path(__file__).parents[2] / "corpus"
PROGRAMS = sorted(CORPUS.rglob("*.qasm"))
TWINS = [path for path in PROGRAMS if path.name.endswith(".broken.qasm")]
GOOD = [path for path in PROGRAMS if path not in TWINS]
REPORTS = {}


def first_comment(path):
    lines = itertools.takewhile(lambda line: line.startswith("//"), path.read_text("utf-8").splitlines())
    return " ".join(line.removeprefix("//").strip() for line in lines)


MENDABLE = [path for path in TWINS if "wrong correction" in first_comment(path)]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(CORPUS).as_posix())


def original(twin):
    return twin.with_name(twin.name.partition(".")[0] + ".qasm")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def qtc(capsysbinary, monkeypatch):
    """Run the command line on a file from its own folder, so that messages show the bare name."""
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(path, *options):
        monkeypatch.chdir(path.parent)
        status = command.run([*options, path.name])
        out, err = capsysbinary.readouterr()
        return Run(status, out.decode(), err.decode())

    return run


@pytest.fixture
def without_advice(monkeypatch):
    """The search for fixes is dear, and the recorded output of the twins tests it."""
    monkeypatch.setattr(advice, "advised_diagnostics", pipeline.Checked.all_diagnostics)


def report(qtc, path):
    """The JSON report on a file. Most tests need that of a corpus program, so those are made only once."""
    if path in REPORTS:
        return REPORTS[path]
    (file,) = json.loads(qtc(path, "--format", "json").out)["files"]
    if path in PROGRAMS:
        REPORTS[path] = file
    return file


def verdicts(claims):
    return [(claim["text"], claim["verdict"]) for claim in claims]


def codes(file):
    return [diagnostic["code"] for diagnostic in file["diagnostics"]]


def assert_clean(file):
    assert [diagnostic["message"] for diagnostic in file["diagnostics"] if diagnostic["severity"] != "note"] == []
    assert {claim["verdict"] for claim in file["claims"]} == {"proved"}


def test_programs_twins_and_records_go_together():
    assert GOOD
    assert MENDABLE
    assert {original(twin) for twin in TWINS} == set(GOOD)
    assert {path.with_suffix(".broken.qasm") for path in GOOD} <= set(TWINS)
    assert {record.with_suffix(".qasm") for record in CORPUS.rglob("*.txt")} <= set(TWINS)


@each(GOOD)
def test_program_is_clean(qtc, path):
    assert_clean(report(qtc, path))


@each(TWINS)
def test_twin_fails_as_recorded(qtc, path):
    run, record = qtc(path), path.with_suffix(".txt")
    if os.environ.get("QTC_UPDATE_CORPUS") == "1":
        record.write_text(run.err, "utf-8", newline="\n")
    assert run == Run(1, "", record.read_text("utf-8"))


@each(TWINS)
def test_twin_fails_where_it_is_marked_and_nowhere_else(qtc, path, without_advice):
    lines = enumerate(path.read_text("utf-8").splitlines(), 1)
    marks = {number: mark[1] for number, line in lines if (mark := MARK.search(line))}
    assert marks
    file = report(qtc, path)
    failures = {claim["line"]: claim["verdict"] for claim in file["claims"] if claim["verdict"] != "proved"}
    for found in file["diagnostics"]:
        if found["severity"] != "note" and Code(found["code"]).category is not Category.CLAIM:
            failures[found["range"]["start"]["line"]] = found["code"]
    assert failures == marks


@each(MENDABLE)
def test_wrong_correction_is_mended(qtc, path, tmp_path):
    copy = Path(shutil.copy(path, tmp_path))
    qtc(copy, "--fix")
    mended = report(qtc, copy)
    assert_clean(mended)
    assert verdicts(mended["claims"]) == verdicts(report(qtc, original(path))["claims"])


@each(PROGRAMS)
def test_emitted_qasm_checks_alike_and_is_stable(qtc, path, tmp_path, without_advice):
    text = qtc(path, "--emit", "qasm").out
    assert [line for line in text.splitlines() if not line.endswith("// inferred")] == path.read_text(
        "utf-8"
    ).splitlines()
    # The reference parser is slow, and a twin has the same kinds of statement as its original.
    if path in GOOD:
        openqasm3.parse(text)
    copy = tmp_path / path.name
    copy.write_bytes(text.encode())

    again = tmp_path / "again"
    before = report(qtc, path)
    (after,) = json.loads(qtc(copy, "--emit", "qasm", "-o", str(again), "--format", "json").out)["files"]
    marked = {number for number, line in enumerate(text.splitlines(), 1) if re.search("//@.*// inferred$", line)}
    stated = [claim for claim in after["claims"] if claim["line"] not in marked]
    inferred = [claim for claim in after["claims"] if claim["line"] in marked]
    assert verdicts(stated) == verdicts(before["claims"])
    assert [claim["verdict"] for claim in inferred] == ["proved"] * len(marked)
    assert codes(after) == codes(before)
    assert again.read_bytes().decode() == text


@each(PROGRAMS)
def test_listings_cover_the_program_and_optimising_keeps_its_verdicts(path):
    text = path.read_text("utf-8")
    defined = re.findall(r"(?m)^(?:gate|def) (\w+)", text)
    program = checked(text)
    with pipeline.room_to_work(program.subject.options):
        ir = listings.ir(program)
        types = listings.types(program)
        optimised, _ = optimise.optimised(program)
    assert {"main", *defined} <= set(re.findall(r"(?m)^function (\w+)", ir))
    assert re.findall(r"(?m)^(?:gate|def) (\w+)", types) == defined
    assert ("at the end" in types.splitlines()) == bool(re.search(r"(?m)^(qubit|qreg)\b", text))
    before, after = ([finding.verdict for finding in side.findings.values()] for side in (program, optimised))
    assert after == before
    assert [found.code for found in optimised.all_diagnostics()] == [found.code for found in program.all_diagnostics()]
