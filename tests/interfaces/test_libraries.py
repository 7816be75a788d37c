"""Included files in a folder, and fixes for them."""

import json
from pathlib import Path

import pytest
from jsonschema import validate

from qtc.cli import command

SCHEMA = json.loads(next(Path(__file__).parents[2].glob("src/qtc/backends/report/*.json")).read_text())
HEADER = 'include "stdgates.inc";\n'
RIGHT = "//@ Z -> X\ngate turn a { h a; }\n"
WRONG = "//@ Z -> Z\ngate turn a { h a; }\n"
UNCORRECTED = "// é\n//@ I -> Z\ndef clear(qubit q) {\n  bit m = measure q;\n}\n"


@pytest.fixture
def qtc(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lib").mkdir()

    def run(files, *words):
        for name, text in files.items():
            Path("lib", name).write_text(text, encoding="utf-8")
        status = command.run(list(words))
        return status, "".join(capsys.readouterr())

    return run


def summary(qtc, files, *words):
    status, output = qtc(files, "--format", "json", *(words or ["lib"]))
    report, _ = json.JSONDecoder().raw_decode(output)
    validate(report, SCHEMA)
    verdicts = [claim["verdict"] for file in report["files"] for claim in file["claims"]]
    found = [f"{found['severity']} {found['code']}" for file in report["files"] for found in file["diagnostics"]]
    return status, verdicts, found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (RIGHT, (0, ["proved"], [])),
        (WRONG, (1, ["refuted"], ["error Q0302"])),
        ("//@ Z -> X\ngate g a { ry(1/2*pi) a; }", (0, ["proved"], ["warning Q0505"])),
        ("OPENQASM 3;\n//@ Z -> X\ngate g a { ry(1/2*pi) a; }", (1, ["refuted"], ["error Q0302", "warning Q0501"])),
        ("//@ Z -> X\ngate g a { theirs a; }\n" + RIGHT, (0, ["unknown", "proved"], ["warning Q0102"])),
        ("//@ Z -> X\ngate g a { theirs a; }\n" + WRONG, (1, ["unknown", "refuted"], ["warning Q0102", "error Q0302"])),
        ("//@ Z -> X\ngate g a { r a; }", (0, ["unknown"], ["warning Q0102"])),
        ("//@ Z -> X\ngate g a { v a; }", (0, ["unknown"], ["warning Q0102"])),
        ("qubit q;\nx q;\n//@ ancilla q\n\n//@ ancilla w\ngate g w { x w; }", (1, ["refuted"], ["error Q0306"])),
        ("//@ Theirs -> X\ngate g a { h a; }", (0, ["unknown"], ["warning Q0102"])),
        ("//@ Z -> Z\ndef f(qubit[n] a) { }", (0, ["unknown"], ["warning Q0102"])),
        (RIGHT + "turn $0;\n//@ $0 : Z\n//@ entangled $0", (0, ["proved"], [])),
        (RIGHT + "def f(qubit a) {\n//@ a : X\n}", (0, ["proved"], [])),
        ("//@ Z -> \ngate g a { h a; }", (1, ["unknown"], ["error Q0201"])),
    ],
)
def test_a_library_fails_only_for_what_no_includer_can_mend(qtc, text, expected):
    assert summary(qtc, {"a.inc": text}) == expected


def test_other_included_files_are_left_alone(qtc):
    files = {"a.qasm": "qubit q; //@ q : Z", "c.inc": "//@{\nint gate = 1;\n//@}", "step.inc": "s q;\n//@ q : Y"}
    assert summary(qtc, files) == (0, ["proved"], [])


@pytest.mark.parametrize("includer", ["z.qasm", "z.inc"])
def test_a_library_is_checked_once_and_as_its_includer_has_it(qtc, includer):
    files = {
        "a.inc": "//@ Z -> Z\ngate g a { theirs a; }",
        includer: HEADER + RIGHT + 'gate theirs a { x a; }\ninclude "a.inc";',
    }
    assert summary(qtc, files) == (1, ["proved", "refuted"], ["error Q0302"])


def test_an_include_in_a_comment_hides_no_library(qtc):
    assert summary(qtc, {"a.inc": WRONG, "b.qasm": '// include "a.inc";'})[0] == 1


def test_a_changed_library_is_checked(qtc):
    assert summary(qtc, {"a.inc": WRONG}, "--changed", "lib/a.inc")[0] == 1


@pytest.mark.parametrize(
    ("library", "line", "text"), [(UNCORRECTED, 5, "  if (m) x q;\n"), ("gate g a {\n  x a\n}\n", 2, ";")]
)
def test_a_fix_names_the_included_file(qtc, library, line, text):
    files = {"a.inc": library, "a.qasm": HEADER + 'include "a.inc";', "b.qasm": HEADER + 'include "a.inc";'}
    path = str(Path("lib", "a.inc"))
    assert qtc(files, "lib")[1].count(f"help: in {path}: ") == 1
    report = json.loads(qtc({}, "--format", "json", "lib")[1])
    validate(report, SCHEMA)
    (fix,) = report["files"][0]["diagnostics"][0]["fixes"]
    assert [(fix["path"], edit["range"]["start"]["line"], edit["text"]) for edit in fix["edits"]] == [
        (path, line, text)
    ]
    (result,) = json.loads(qtc({}, "--format", "sarif", "lib")[1])["runs"][0]["results"]
    assert result["fixes"][0]["artifactChanges"][0]["artifactLocation"]["uri"] == "lib/a.inc"


def test_an_included_file_is_written_only_if_it_is_named(qtc):
    library = Path("lib", "a.inc")
    for files in ({"a.inc": UNCORRECTED}, {"a.qasm": HEADER + 'include "a.inc";'}):
        status, output = qtc(files, "--fix", "lib")
        assert status == 1 and "if (m) x q;" in output
        assert library.read_text(encoding="utf-8") == UNCORRECTED
    assert qtc({}, "--fix", str(library))[0] == 0
    assert library.read_text(encoding="utf-8") == UNCORRECTED.replace("}", "  if (m) x q;\n}")
