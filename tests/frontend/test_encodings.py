"""However a file was saved, it gets the same verdicts and columns, and is written back the same way."""

import codecs
import json
import os
import sys

import pytest

import qtc
from qtc.cli import command

PROGRAM = """OPENQASM 3.0;
include "stdgates.inc";
// café, “quoted” – 5 €
pragma one line
qubit[2] q;
@mark
h q[0];
cx q[0],
   q[1]; //@ q : XX &
//@ ZZ
/* é */ z q[0]; //@ q : XX
/* € */ rx(1 / 2) q[1];
"""
ENCODINGS = {
    "utf-8": (b"", "utf-8"),
    "utf-8 with mark": (codecs.BOM_UTF8, "utf-8"),
    "utf-16-le with mark": (codecs.BOM_UTF16_LE, "utf-16-le"),
    "utf-16-be with mark": (codecs.BOM_UTF16_BE, "utf-16-be"),
    "utf-16-le": (b"", "utf-16-le"),
    "utf-16-be": (b"", "utf-16-be"),
    "utf-32-le with mark": (codecs.BOM_UTF32_LE, "utf-32-le"),
    "windows-1252": (b"", "cp1252"),
}
LINE_ENDS = ["\n", "\r\n", "\r"]


def saved(path, text, encoding="utf-8", line_end="\n"):
    mark, codec = ENCODINGS[encoding]
    path.write_bytes(mark + text.replace("\n", line_end).encode(codec))
    return path


def assert_read_rightly(path):
    report = qtc.check(path)
    assert [(claim.line, claim.verdict) for claim in report.claims] == [(9, "proved"), (11, "refuted")]
    places = [(d.code, d.range.start.line, d.range.start.column, d.range.end.column) for d in report.diagnostics]
    assert places == [("Q0301", 11, 25, 27), ("Q0501", 12, 12, 17)]


@pytest.mark.parametrize("line_end", LINE_ENDS)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    assert_read_rightly(saved(tmp_path / "a.qasm", PROGRAM, encoding, line_end))


@pytest.mark.parametrize("space", ["\t", "\u00a0", "\u202f"])
def test_other_spaces(tmp_path, space):
    assert_read_rightly(saved(tmp_path / "a.qasm", PROGRAM.replace(" ", space)))


def test_no_break_spaces_in_windows_1252(tmp_path):
    assert_read_rightly(saved(tmp_path / "a.qasm", PROGRAM.replace(" ", "\u00a0"), "windows-1252"))


def test_mixed_line_ends(tmp_path):
    text = "".join(line + LINE_ENDS[number % 3] for number, line in enumerate(PROGRAM.splitlines()))
    assert_read_rightly(saved(tmp_path / "a.qasm", text))


@pytest.mark.parametrize("ending", ["", " // last", " /* last */", "\n\n\t "])
def test_endings(tmp_path, ending):
    assert_read_rightly(saved(tmp_path / "a.qasm", PROGRAM.rstrip() + ending))


def test_columns_count_characters():
    [found] = qtc.check("/* 𝜓 */\tqubit θ; oops θ;").diagnostics
    assert (found.range.start.column, found.range.end.column) == (18, 22)


@pytest.mark.parametrize("offset", range(3))
def test_line_numbers_far_into_a_crlf_file(tmp_path, offset):
    path = saved(tmp_path / "a.qasm", " " * offset + " \n" * 50_000 + "oops $0;", line_end="\r\n")
    assert [d.range.start.line for d in qtc.check(path).diagnostics] == [50_001]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_empty_file(tmp_path, encoding):
    assert qtc.check(saved(tmp_path / "a.qasm", "", encoding)).diagnostics == []


def test_truncated_utf_16(tmp_path):
    path = saved(tmp_path / "a.qasm", PROGRAM, "utf-16-le with mark")
    path.write_bytes(path.read_bytes()[:-1])
    assert [d.code for d in qtc.check(path).diagnostics] == ["Q0001"]


def test_included_file_has_its_own_encoding(tmp_path):
    saved(tmp_path / "é.inc", "// é\ngate g a { x a; }\n", "utf-16-be with mark", "\r")
    main = saved(tmp_path / "a.qasm", 'include "é.inc";\ng $0; //@ $0 : -Z', "windows-1252")
    assert [claim.verdict for claim in qtc.check(main).claims] == ["proved"]


@pytest.mark.parametrize("line_end", LINE_ENDS)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_emitted_text_is_saved_like_its_source(tmp_path, encoding, line_end):
    text = PROGRAM.replace("//@ q : XX\n", "\n") + "gate g a {\n  h a;\n}\n"

    def emitted(*how):
        command.run(["--emit", "qasm", "-o", str(tmp_path / "out.qasm"), str(saved(tmp_path / "a.qasm", text, *how))])
        return (tmp_path / "out.qasm").read_bytes()

    plain = emitted().decode()
    assert "// inferred" in plain
    assert emitted(encoding, line_end) == saved(tmp_path / "expected.qasm", plain, encoding, line_end).read_bytes()
    assert qtc.check(tmp_path / "out.qasm").ok


NAMES = ["with space.qasm", "ünï 量子.qasm", "[bold]%s{0}#&'.qasm", "UPPER.QASM"]
if sys.platform == "linux":
    NAMES += ["semi;colon\n.qasm", os.fsdecode(b"caf\xe9.qasm")]


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_odd_paths(tmp_path, capsys, name):
    path = saved(tmp_path / name, PROGRAM)
    assert_read_rightly(path)
    assert command.run(["--format", "json", str(tmp_path)]) == 1
    assert len(json.loads(capsys.readouterr().out)["files"][0]["claims"]) == 2
    for format_ in ("text", "short", "sarif"):
        assert command.run(["--format", format_, str(path)]) == 1


def test_an_error_on_a_character_of_a_guessed_encoding_names_the_guess(tmp_path):
    path = tmp_path / "program.qasm"
    path.write_bytes("input float θ;\nqubit q;\nreset r;  // θ".encode("gbk"))
    misread, unrelated = qtc.check(path).diagnostics
    assert "not UTF-8" in misread.notes[-1]
    assert unrelated.notes == ()
