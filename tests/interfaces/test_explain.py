"""Every code has a section in codes.md, and the examples there do what it says."""

import json
import re
import shlex

import pytest

from qtc import pipeline
from qtc.backends.report import explanations
from qtc.base.diagnostics import Category, Code
from qtc.cli import command
from qtc.frontend.stim.detection import looks_like_stim

NOTES = {Code.REVEALED, Code.LOGICAL_ACTION}


def examples(code):
    return re.findall(r"^```(?:qasm|stim)\n(.*?)^```$", explanations.sections()[code], re.MULTILINE | re.DOTALL)


@pytest.fixture
def codes_of(tmp_path, monkeypatch, capsys):
    """Runs an example as example.qasm or example.stim, with the command on its first line if it has one."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.qasm").write_text("qubit q; bit c = measure q;", encoding="utf-8")

    def run(example):
        name = "example.stim" if looks_like_stim(example.encode()) else "example.qasm"
        (tmp_path / name).write_text(example, encoding="utf-8")
        stated = re.match(r"// qtc (.*)", example)
        words = shlex.split(stated[1]) if stated else [name]
        command.run([*words, "--format", "json", *["-o", "emitted"] * ("--emit" in words)])
        (file,) = json.loads(capsys.readouterr().out)["files"]
        return {found["code"] for found in file["diagnostics"]}

    return run


@pytest.fixture
def fault_on_pow(monkeypatch):
    """The fault that the section on Q0003 supposes."""
    checked = pipeline.checked

    def faulty(source, options, **named):
        if b"pow" in source.data:
            raise KeyError("pow")
        return checked(source, options, **named)

    monkeypatch.delenv("QTC_TRACEBACK", raising=False)
    monkeypatch.setattr(pipeline, "checked", faulty)


def test_the_sections_are_the_codes_in_order():
    assert list(explanations.sections()) == sorted(Code)


@pytest.mark.parametrize("code", Code)
def test_the_first_example_gives_only_its_code_and_the_second_does_not(code, codes_of, request):
    if code == Code.INTERNAL:
        request.getfixturevalue("fault_on_pow")
    failing, mended = examples(code)
    assert codes_of(failing) == {code}
    assert codes_of(mended) <= NOTES - {code}


@pytest.mark.parametrize("code", Code)
def test_explain_prints_the_title_and_both_examples(code, capsys):
    assert command.run(["--explain", code]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith(f"{code}: {explanations.title(code)}\n")
    assert "```" not in printed
    assert all(f"    {line}\n" in printed for text in examples(code) for line in text.splitlines() if line)


@pytest.mark.parametrize("spelling", ["q0301", "301", "Q301"])
def test_a_code_may_be_spelled_loosely(spelling, capsys):
    command.run(["--explain", spelling])
    assert capsys.readouterr().out.startswith("Q0301: ")


def test_an_unknown_code_is_wrong_usage(capsys):
    with pytest.raises(SystemExit) as stop:
        command.run(["--explain", "Q9999"])
    assert stop.value.code == 2
    assert "there is no diagnostic Q9999" in capsys.readouterr().err


def test_the_codes_of_a_category_share_their_hundred():
    hundreds = {(code[:3], code.category) for code in Code}
    assert sorted(hundreds) == [(f"Q0{number}", category) for number, category in enumerate(Category)]
