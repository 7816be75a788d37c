"""Nothing is lost when qtc writes: to a file with -o or --fix, or to a stream that fails."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from checking import HEADER

from qtc.backends.rewrite import fixes, saving
from qtc.cli import command

PROGRAM = HEADER + 'include "lib/outer.inc";\nqubit q;\nturn q;\n'
MENDABLE = HEADER + "qubit q;\nh q;\nbit m = measure q;\n//@ q : Z\n"
FILES = {
    "f.qasm": PROGRAM,
    "stdgates.inc": "// qtc has its own\n",
    "lib/outer.inc": "include /* a comment */ 'inner.inc';\n",
    "lib/inner.inc": "gate turn a { h a; }\n",
    "mendable.qasm": MENDABLE,
}

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses links, owners and /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("lib")
    for name, text in FILES.items():
        Path(name).write_text(text)


def shell(line):
    return subprocess.run(["sh", "-c", f'"$0" {line}', sys.executable], capture_output=True, text=True, timeout=60)


def is_untouched():
    return all(Path(name).read_text() == text for name, text in FILES.items())


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("words", "target"),
    [
        *((words, "f.qasm") for words in ("--emit types", "--emit ir", "--emit stim", "--trace", "--fix --emit ir")),
        *(("--emit qasm", target) for target in ("lib/outer.inc", "lib/../lib/inner.inc", "stdgates.inc")),
    ],
)
def test_output_does_not_replace_an_input(words, target, link, capsys):
    if link:
        link(target, "other")
    with pytest.raises(SystemExit) as stop:
        command.run([*words.split(), "-o", "other" if link else target, "f.qasm"])
    assert stop.value.code == 2
    assert capsys.readouterr().err.startswith("qtc: cannot write ")
    assert is_untouched()


@pytest.mark.parametrize("words", ["--emit types -o f.qasm", "--emit qasm -o lib/inner.inc"])
def test_nor_an_input_that_comes_through_stdin(words):
    assert shell(f"-m qtc {words} - < f.qasm").returncode == 2
    assert is_untouched()


def test_qasm_may_replace_its_source_and_anything_an_unrelated_file():
    assert command.run(["--emit", "qasm", "-o", "f.qasm", "f.qasm"]) == 0
    assert "//@ q : X  // inferred" in Path("f.qasm").read_text()
    assert command.run(["--emit", "stim", "-o", "mendable.qasm", "f.qasm"]) == 0
    assert Path("mendable.qasm").read_text() == "H 0\n"


def test_dev_stdout_is_appended_to():
    assert shell("-m qtc --emit stim -o /dev/stdout f.qasm >> mendable.qasm").returncode == 0
    assert Path("mendable.qasm").read_text() == MENDABLE + "H 0\n"


@pytest.mark.parametrize(
    "line",
    [
        "-m qtc --emit qasm f.qasm > /dev/full",
        "-m qtc --emit qasm -o /dev/full f.qasm",
        "-m qtc --format json -j 2 . > /dev/full",
        "-u -m qtc --help > /dev/full",
        "-m qtc --explain Q0301 > /dev/full",
        "-m qtc --format sarif f.qasm >&-",
        "-m qtc - <&-",
    ],
)
@pytest.mark.slow
def test_a_stream_that_fails_is_one_line_and_status_2(line):
    process = shell(line)
    (message,) = process.stderr.splitlines()
    assert message.startswith("qtc: cannot ")
    assert process.returncode == 2


def test_a_full_stderr_is_status_2_and_a_closed_one_changes_nothing():
    assert shell("-m qtc f.qasm 2> /dev/full").returncode == 2
    assert shell("-m qtc f.qasm 2>&-").returncode == 0


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_fix_keeps_links_mode_and_owner(link):
    link("mendable.qasm", "other.qasm")
    os.chmod("mendable.qasm", 0o640)
    if os.getuid() == 0:
        os.chown("mendable.qasm", 1234, 4321)
    os.utime("mendable.qasm", (0, 0))
    before = os.stat("mendable.qasm")
    assert command.run(["--fix", "other.qasm"]) == 0
    after = os.stat("mendable.qasm")
    assert os.path.samefile("mendable.qasm", "other.qasm")
    assert "if (m) x q;" in Path("mendable.qasm").read_text()
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)
    assert after.st_mtime > 0


def test_a_file_that_cannot_be_swapped_is_written_in_place(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "replace", refuse)
    before = os.stat("f.qasm").st_ino, sorted(os.listdir())
    saving.replace_file("f.qasm", b"short")
    assert Path("f.qasm").read_text() == "short"
    assert (os.stat("f.qasm").st_ino, sorted(os.listdir())) == before


@pytest.mark.parametrize(("is_linked", "writes_that_pass"), [(False, 0), (True, 0), (True, 1)])
def test_a_fix_that_cannot_be_saved_leaves_the_file_and_says_why(is_linked, writes_that_pass, monkeypatch, capsys):
    passes = iter([True] * writes_that_pass + [False])

    def fsync(_):
        if not next(passes, True):
            raise OSError(errno.ENOSPC, "No space left on device")

    if is_linked:
        os.link("mendable.qasm", "other")
    monkeypatch.setattr(os, "fsync", fsync)
    assert command.run(["--fix", "mendable.qasm"]) == 2
    shown = capsys.readouterr().err
    assert "cannot save the fixes to this file: No space left" in shown
    assert "1 refuted" in shown
    assert is_untouched()


def test_a_fix_does_not_undo_an_edit_made_during_the_check(monkeypatch, capsys):
    mended = fixes.mended

    def edited_meanwhile(checked):
        Path("mendable.qasm").write_text("// newer")
        return mended(checked)

    monkeypatch.setattr(fixes, "mended", edited_meanwhile)
    assert command.run(["--fix", "mendable.qasm"]) == 2
    assert "has changed since it was read" in capsys.readouterr().err
    assert Path("mendable.qasm").read_text() == "// newer"
