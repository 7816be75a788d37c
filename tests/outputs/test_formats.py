"""The formats that tools read: JSON and its schema, short lines, GitHub's commands and SARIF."""

import json
import re
from pathlib import Path
from urllib.parse import unquote

import pytest
from jsonschema import Draft202012Validator
from schemas import SCHEMA, closed

from qtc.backends.report import ci, explanations
from qtc.cli import command, formats

ROOT = Path(__file__).parents[2]
VALIDATOR = Draft202012Validator(SCHEMA)

# An error with a label and a fix, a warning, a note, and an error in an included file.
PROGRAM = """include "stdgates.inc";
include "lib.inc";
qubit q;
h q;
bit m = measure q;
/* 😀 */ //@ q : Z
rz(1 / 2) q;
//@ reveal q
"""
LIBRARY = "//@ Z -> Z\ngate turn a { h a; }\n"
NAME = "a, b 100%.qasm"
EXPECTED = [
    (NAME, 6, 17, "error", "Q0301"),
    (NAME, 7, 4, "warning", "Q0501"),
    (NAME, 8, 5, "note", "Q0601"),
    ("lib.inc", 1, 10, "error", "Q0302"),
]


@pytest.fixture
def qtc(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path(NAME).write_text(PROGRAM, encoding="utf-8")
    Path("lib.inc").write_text(LIBRARY)
    Path("clean.qasm").write_text("qubit q;  //@ q : Z\n")

    def run(format_, *words):
        status = command.run(["--format", format_, *words])
        return (status, *capsys.readouterr())

    return run


def documented(language):
    page = (ROOT / "docs" / "editors.md").read_text(encoding="utf-8")
    return re.search(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1]


def test_the_schema_is_a_schema():
    Draft202012Validator.check_schema(SCHEMA)


def test_the_schema_describes_every_field_of_every_kind_of_report(qtc):
    examples = re.findall(r"```qasm\n(.*?)```", "".join(explanations.sections().values()), re.DOTALL)
    for number, example in enumerate(examples):
        Path(f"{number}.qasm").write_text(example, encoding="utf-8")
    status, out, _ = qtc("json", ".", "missing.qasm")
    report = json.loads(out)
    Draft202012Validator(closed(SCHEMA)).validate(report)
    verdicts = {claim["verdict"] for file in report["files"] for claim in file["claims"]}
    assert (status, verdicts) == (2, {"proved", "refuted", "unknown", "unreachable"})


def test_the_schema_admits_added_fields(qtc):
    VALIDATOR.validate(
        json.loads(qtc("json", NAME)[1], object_hook=lambda fields: fields | {"added": 1}),
    )


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('"version": 1', '"version": 2'),
        ('"refuted"', '"false"'),
        ('"warning"', '"fatal"'),
        ('"Q0301"', '"301"'),
        ('"column": 17', '"column": 0'),
        ('"edits"', '"changes"'),
    ],
)
def test_the_schema_rejects_a_spoilt_report(qtc, right, wrong):
    assert not VALIDATOR.is_valid(json.loads(qtc("json", NAME)[1].replace(right, wrong)))


def test_an_editors_problem_matcher_reads_the_short_format(qtc):
    """Users have this pattern in the tasks of VS Code."""
    pattern = r"^(.+?):(\d+):(\d+): (error|warning|note)\[(Q\d{4})\]: (.*)$"
    status, out, err = qtc("short", ".")
    *lines, summary = err.splitlines()
    found = [re.match(pattern, line).groups() for line in lines]
    assert [(Path(path).name, int(line), int(column), *rest) for path, line, column, *rest, _ in found] == EXPECTED
    assert found[0][-1].startswith("`q` does not have the type `Z`")
    assert not re.match(pattern, summary)
    assert (status, out) == (1, "")


def test_github_commands_are_one_escaped_line_each(qtc):
    status, out, err = qtc("github", NAME)
    found = []
    for line in out.splitlines():
        kind, properties, _ = re.fullmatch(r"::(\w+) ([^:]*)::(.+)", line).groups()
        fields = {key: unquote(value) for key, value in (part.split("=") for part in properties.split(","))}
        found.append((fields["file"], int(fields["line"]), int(fields["col"]), kind, fields["title"]))
    assert found == [(*place, severity.replace("note", "notice"), f"qtc {code}") for *place, severity, code in EXPECTED]
    assert "%0Ainsert `if (m) x q;`" in out
    assert (status, err) == (1, "")


def test_sarif_has_a_rule_and_a_place_for_each_result(qtc):
    status, out, _ = qtc("sarif", NAME)
    log = json.loads(out)
    (run,) = log["runs"]
    driver, found = run["tool"]["driver"], []
    assert (status, log["version"], driver["name"], run["columnKind"]) == (1, "2.1.0", "qtc", "unicodeCodePoints")
    for result in run["results"]:
        rule, place = driver["rules"][result["ruleIndex"]], result["locations"][0]["physicalLocation"]
        uri, region = place["artifactLocation"]["uri"], place["region"]
        assert rule["id"] == result["ruleId"]
        assert rule["shortDescription"]["text"] == explanations.title(rule["id"])
        assert result["message"]["text"]
        assert re.fullmatch(r"(?:[\w./-]|%[0-9A-F]{2})+", uri)
        found.append((unquote(uri), region["startLine"], region["startColumn"], result["level"], result["ruleId"]))
    assert found == EXPECTED
    assert run["results"][0]["relatedLocations"][0]["physicalLocation"]["region"]["startLine"] == 5


def test_a_sarif_fix_mends_the_claim(qtc):
    (fix,) = json.loads(qtc("sarif", NAME)[1])["runs"][0]["results"][0]["fixes"]
    (change,) = fix["artifactChanges"]
    (replacement,) = change["replacements"]
    lines, region = PROGRAM.splitlines(keepends=True), replacement["deletedRegion"]
    start, end = (len("".join(lines[: region[f"{at}Line"] - 1])) + region[f"{at}Column"] - 1 for at in ("start", "end"))
    mended = PROGRAM[:start] + replacement["insertedContent"]["text"] + PROGRAM[end:]
    Path(unquote(change["artifactLocation"]["uri"])).write_text(mended, encoding="utf-8")
    assert json.loads(qtc("json", NAME)[1])["files"][0]["claims"][0]["verdict"] == "proved"


def test_a_clean_file_gives_empty_reports(qtc):
    assert qtc("github", "clean.qasm") == (0, "", "")
    assert json.loads(qtc("sarif", "clean.qasm")[1])["runs"][0]["results"] == []


def test_the_documented_comment_silences_its_warning(qtc):
    Path("quiet.qasm").write_text(documented("qasm"))
    Path("loud.qasm").write_text(documented("qasm").replace("Q0501", "Q0502"))
    report = json.loads(qtc("json", "quiet.qasm", "loud.qasm")[1])
    assert [[found["code"] for found in file["diagnostics"]] for file in report["files"]] == [[], ["Q0501"]]


def test_sarif_rules_have_the_texts_that_github_requires():
    for code in explanations.sections():
        rule = ci._rule(code)
        assert 0 < len(rule["shortDescription"]["text"]) < len(rule["fullDescription"]["text"]) <= 1024
        assert f"qtc --explain {code}" in rule["help"]["text"]


def test_a_sarif_message_has_no_placeholder_and_no_link(qtc):
    Path("odd.qasm").write_text('include "{0}[a](1)";\n')
    (result,) = json.loads(qtc("sarif", "odd.qasm")[1])["runs"][0]["results"]
    assert r'"{{0}}\[a\](1)"' in result["message"]["text"]


def test_a_file_has_one_name_in_ci_by_whatever_route(qtc, tmp_path, monkeypatch):
    Path("sub").mkdir()
    Path("link.inc").symlink_to("lib.inc")
    Path("sub/user.qasm").write_text('include "stdgates.inc";\ninclude "../link.inc";\n')

    def uri(path):
        (result,) = json.loads(qtc("sarif", path)[1])["runs"][0]["results"]
        return result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]

    for path in ("./sub/user.qasm", str(tmp_path / "sub" / "user.qasm")):
        assert uri(path) == "lib.inc"
        assert qtc("github", path)[1].startswith("::error file=lib.inc,")
    monkeypatch.chdir("sub")
    assert uri("user.qasm") == (tmp_path / "lib.inc").resolve().as_uri()


@pytest.mark.parametrize("format_", formats.FORMATS)
def test_no_format_passes_a_control_character_on(qtc, format_):
    Path("a\x1b[2J\n\u202e.qasm").write_text('include "\x1b[2J\x07\x9b\u202e";\n', encoding="utf-8")
    _, out, err = qtc(format_, "a\x1b[2J\n\u202e.qasm")
    assert "Q0004" in out + err
    assert (out + err).replace("\n", "").isprintable()


def test_an_error_in_a_shared_file_is_shown_once_and_kept_for_each_file_in_json(qtc):
    Path("sub").mkdir()
    Path("sub/user.qasm").write_text('include "stdgates.inc";\ninclude "../lib.inc";\n')
    for format_, mark in (("text", "[Q0302]"), ("short", "[Q0302]"), ("github", "Q0302"), ("sarif", 'Id": "Q0302')):
        status, out, err = qtc(format_, NAME, "sub/user.qasm")
        assert (status, (out + err).count(mark)) == (1, 1)
    assert qtc("short", NAME, "sub/user.qasm")[2].endswith("2 errors, 1 warning\n")
    files = json.loads(qtc("json", NAME, "sub/user.qasm")[1])["files"]
    assert [file["diagnostics"][-1]["code"] for file in files] == ["Q0302", "Q0302"]
    assert [file["diagnostics"][-1]["notes"][-1] for file in files] == [
        f"included from {NAME}:2",
        "included from sub/user.qasm:2",
    ]
