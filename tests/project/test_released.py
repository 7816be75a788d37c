"""What the first release wrote keeps its meaning. The files in fixtures/format-1 are never written again.

There, commit e037fbc made report.json with `--format json`, and each *.emitted.qasm with `--emit qasm`, from programs
of its corpus.
"""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from schemas import SCHEMA, closed

import qtc

FOLDER = Path(__file__).parents[1] / "fixtures" / "format-1"
STORED = json.loads((FOLDER / "report.json").read_text(encoding="utf-8"))


def fields(value, place=""):
    """The place and the type of everything in a report. The keys of a witness are the program's own."""
    yield place, type(value)
    if isinstance(value, dict):
        for name, part in value.items():
            yield from fields(part, f"{place}.*" if place.endswith(".witness") else f"{place}.{name}")
    elif isinstance(value, list):
        for part in value:
            yield from fields(part, f"{place}[]")


def test_the_stored_report_fits_the_schema_and_has_no_field_that_it_lacks():
    Draft202012Validator(closed(SCHEMA)).validate(STORED)


def test_each_stored_field_is_still_written_and_means_the_same(monkeypatch):
    monkeypatch.chdir(FOLDER)
    files = tuple(qtc.check(file["path"]).files[0] for file in STORED["files"])
    today = qtc.Report(files).to_dict()
    assert set(fields(STORED)) <= set(fields(today))
    assert today["version"] == STORED["version"]
    # Wording, and the choice of a witness or a fix, may change.
    kept = {"claims": ("path", "line", "text", "verdict"), "diagnostics": ("path", "range", "code", "severity")}
    for old, new in zip(STORED["files"], today["files"], strict=True):
        assert new["path"] == old["path"]
        for kind, names in kept.items():
            before, now = ([[entry[name] for name in names] for entry in file[kind]] for file in (old, new))
            assert now == before


@pytest.mark.parametrize(("name", "claims"), [("teleport", 9), ("steane", 106), ("repeat_until_success", 11)])
def test_an_emitted_program_still_checks_whole(name, claims):
    report = qtc.check(FOLDER / f"{name}.emitted.qasm")
    assert report.ok, report
    assert [claim.verdict for claim in report.claims] == ["proved"] * claims
