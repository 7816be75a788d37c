"""The command line, the Python API, and what they print."""

import io
import json
import os
import re
import runpy
import subprocess
import sys
import typing
from pathlib import Path
from types import SimpleNamespace

import pytest
from checking import HEADER
from rich.console import Console

import qtc
from qtc import api
from qtc.backends.emit import stim
from qtc.base.options import Options
from qtc.cli import command

GOOD = HEADER + "qubit q;\nh q;  //@ q : X\n"
BAD = HEADER + "qubit q;\nh q;  //@ q : Z\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    for name, text in {
        "good.qasm": GOOD,
        "sub/bad.qasm": BAD,
        "sub/bare.qasm": "qubit q;",
        "sub/notes.txt": "?",
    }.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def spawned(*words, stdin="", **environment):
    return subprocess.run(
        [sys.executable, "-m", "qtc", *words], input=stdin, capture_output=True, text=True, env=os.environ | environment
    )


def test_a_clean_run_is_one_line_on_stderr(folder, capsys):
    assert command.run(["good.qasm"]) == 0
    assert capsys.readouterr() == ("", "1 claim proved\n")
    assert command.run(["sub/bare.qasm"]) == 0
    assert capsys.readouterr().err == "no claims to check; `qtc --emit qasm` adds the inferred types as comments\n"


@pytest.mark.slow
def test_folders_in_parallel_give_the_same_report(folder):
    serial, parallel = (spawned("--format", "json", "-j", jobs, ".") for jobs in "12")
    assert (serial.returncode, serial.stdout, serial.stderr) == (1, parallel.stdout, "")
    assert [file["path"] for file in json.loads(serial.stdout)["files"]] == [
        "./good.qasm",
        "./sub/bad.qasm",
        "./sub/bare.qasm",
    ]


def test_an_unreadable_path_is_status_2_and_the_rest_is_checked(folder, capsys):
    assert command.run(["missing.qasm", "good.qasm"]) == 2
    assert "1 claim proved in 2 files; 1 error" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words",
    [
        [],
        ["--budget", "-1", "."],
        ["-O", "--emit", "ir", "."],
        ["--emit", "ir", "--format", "json", "."],
        ["--explain", "Q9"],
    ],
)
def test_wrong_usage_is_status_2(folder, words):
    with pytest.raises(SystemExit) as stop:
        command.run(words)
    assert stop.value.code == 2


def test_standard_input_and_an_output_file(folder):
    assert spawned("--emit", "qasm", "-o", "out.qasm", "-", stdin=HEADER + "qubit q;\nh q;\n").returncode == 0
    assert (folder / "out.qasm").read_text() == HEADER + "qubit q;\nh q;\n//@ q : X  // inferred\n"


@pytest.mark.slow
def test_colour_only_where_it_is_wanted():
    assert "\x1b[" in spawned("-", stdin=BAD, FORCE_COLOR="1").stderr
    assert "\x1b[" not in spawned("-", stdin=BAD, FORCE_COLOR="1", NO_COLOR="1").stderr
    assert "\x1b[" not in spawned("-", stdin=BAD).stderr


def test_source_text_is_neither_markup_nor_an_escape():
    report = qtc.check(BAD.replace("h q;", "h q; /* [bold]\x1b[2J\u202e<b> */"))
    console = Console(file=io.StringIO(), width=200)
    console.print(report)
    for shown in (str(report), console.file.getvalue()):
        assert r"/* [bold]\x1b[2J\u202e<b> */" in shown
    assert "&lt;b&gt;" in report._repr_html_()


def test_carets_stand_under_wide_characters_and_tabs():
    lines = str(qtc.check(HEADER + "qubit 量子;\n\th 量子;  //@ 量子 : Z\n")).split("\n")
    assert lines[3:6] == [
        "4 |     h 量子;  //@ 量子 : Z",
        "  |     ------- the last statement that acts on `量子`",
        "  |                         ^ expected `Z`, found `X`",
    ]


def test_unknown_is_an_error_unless_allowed_and_warnings_can_be_silenced():
    text = HEADER + "qubit q;\nt q; h q; t q;\n//@ q : Magic"
    assert [d.severity for d in qtc.check(text, budget=0).diagnostics] == ["error"]
    assert [d.severity for d in qtc.check(text, budget=0, allow_unknown=True).diagnostics] == ["warning"]
    assert qtc.check(text + " // qtc: ignore[Q0310]", budget=0, allow_unknown=True).diagnostics == []
    assert not qtc.check(text + " // qtc: ignore", budget=0).ok


def test_the_api_takes_text_or_a_path_and_gives_the_json_report(folder, capsys):
    command.run(["--format", "json", "sub/bad.qasm"])
    printed = json.loads(capsys.readouterr().out)
    assert (
        qtc.check("sub/bad.qasm").to_dict()
        == printed
        == json.loads(qtc.check(folder.joinpath("sub/bad.qasm").relative_to(folder)).to_json())
    )
    assert qtc.check(GOOD)
    assert not qtc.check(BAD)
    with pytest.raises(FileNotFoundError):
        qtc.check("missing.qasm")


def test_claims_from_python_hold_at_the_end_and_givens_from_the_start():
    claims = ["forall s", "given q : (-1)^s * Z", "q : (-1)^s * X", "q : X"]
    report = qtc.check(HEADER + "qubit q;\nh q;", claims=claims)
    assert [(claim.text, claim.verdict, claim.witness) for claim in report.claims] == [
        ("q : (-1)^s * X", "proved", None),
        ("q : X", "refuted", {"s": 1}),
    ]


def test_the_public_names():
    released = ["Claim", "Diagnostic", "FileReport", "Report", "__version__", "check"]
    assert qtc.__all__ == [*released, "equivalent", "state_claim"]
    assert all(getattr(qtc, name) for name in qtc.__all__)


def test_the_api_takes_every_option():
    options = typing.get_type_hints(Options)
    del options["include"]  # a keyword of its own, which also takes paths
    assert typing.get_type_hints(api._Settings) == options


def test_names_and_listings_hold_no_control_characters(folder, capsys):
    Path("\x1b[2J.qasm").write_text(HEADER + "//@ Z -> X\ngate turn a { h /* \x1b[2J */ a; }\nrx(1 / 2) $0;\n")
    assert command.run(["--trace", "\x1b[2J.qasm"]) == 0
    for words in (["--\x1b[2J.qasm"], ["--emit", "ir", "-o", "\x1b[2J/out", "good.qasm"]):
        with pytest.raises(SystemExit):
            command.run(words)
    out, err = capsys.readouterr()
    assert "\x1b" not in out + err
    assert err.count(r"\x1b[2J.qasm") == 2
    assert r"cannot write \x1b[2J/out" in err


def test_the_hook_checks_the_programs_that_include_a_changed_file(folder, capsys):
    hook = Path(__file__).parents[2].joinpath(".pre-commit-hooks.yaml").read_text()
    words, pattern = re.search(r"entry: qtc (.*)", hook)[1].split(), re.search(r"files: '(.*)'", hook)[1]
    Path("sub/user.qasm").write_text(HEADER + 'include "outer.inc";\nqubit q;\nturn q;  //@ q : X\n')
    Path("sub/outer.inc").write_text('include "../inner.inc";\n')
    Path("inner.inc").write_text("gate turn a { x a; }\n")
    Path("unused.inc").write_text("not OpenQASM")

    def checked(*changed):
        assert all(re.search(pattern, name) for name in changed)
        status = command.run([*words, "--format", "json", *changed])
        return status, [file["path"] for file in json.loads(capsys.readouterr().out)["files"]]

    assert checked("inner.inc") == (1, ["sub/user.qasm"])
    assert checked("good.qasm", "sub/user.qasm", "sub/outer.inc") == (1, ["good.qasm", "sub/user.qasm"])
    assert checked("unused.inc") == (0, [])
    assert checked("missing.inc") == (2, ["missing.inc"])


def built_with(monkeypatch, compiler, program):
    import setuptools
    from setuptools.command.build_ext import build_ext

    given = {}
    monkeypatch.setattr(setuptools, "setup", given.update)
    monkeypatch.setattr(build_ext, "build_extension", lambda *_: None)
    runpy.run_path(str(Path(__file__).parents[2] / "setup.py"))
    builder, (extension,) = given["cmdclass"]["build_ext"](setuptools.Distribution()), given["ext_modules"]
    builder.compiler = SimpleNamespace(compiler_type=compiler, compiler_so=[program], initialized=True)
    builder.build_extension(extension)
    return extension


@pytest.mark.parametrize(("compiler", "flag"), [("msvc", "/std:c11"), ("mingw32", "-std=c11"), ("unix", "-std=c11")])
def test_every_compiler_is_asked_for_c11(compiler, flag, monkeypatch):
    assert flag in built_with(monkeypatch, compiler, sys.executable).extra_compile_args


def test_a_missing_compiler_is_named_as_the_reason(monkeypatch):
    from setuptools.errors import PlatformError

    with pytest.raises(PlatformError, match="needs a C compiler"):
        built_with(monkeypatch, "unix", "no-such-compiler")


def test_running_out_of_steps_while_emitting_keeps_the_verdicts(folder, monkeypatch, capsys):
    def endless(subject):
        subject.meter.spend(10**15)

    monkeypatch.setattr(stim, "circuit", endless)
    assert command.run(["--emit", "stim", "--format", "short", "good.qasm"]) == 1
    assert capsys.readouterr() == (
        "",
        "good.qasm:1:1: error[Q0002]: qtc ran out of steps: raise it with --max-steps\n1 claim proved; 1 error\n",
    )
