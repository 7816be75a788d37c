"""A check that goes on from a prefix of the text must equal a check from the start, whatever follows the prefix."""

import dataclasses
import os
import random
from pathlib import Path

import pytest

from qtc import pipeline
from qtc.backends.report import assemble
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.frontend.script import Script
from qtc.ir import ops
from qtc.ir.text import program_text
from qtc.lsp.prefix import Prefix, Unusable, last_cut
from tests.support.oracle.cases import PROFILES, generate

HEAD = 'include "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'
CORPUS = sorted(path for path in (Path(__file__).parents[2] / "corpus").rglob("*.qasm") if path.stat().st_size < 2500)
SEEDS = int(os.environ.get("QTC_SEEDS", "100"))
OPTIONS = Options(max_steps=1_000_000)
# Most of these reach back to what stands before them.
LINES = [
    *("h {q};", "t {q};", "reset {q};", "measure {q};", "rx(3.1415926536) {q};", "end;", "qubit late;", "h $0;"),
    *("//@ {q} : Z", "//@ given {q} : X", "//@ forall late_bit", "//@ deterministic {q}", "//@ discard {q}"),
    *("//@ ancilla {q}", "//@ faults 1", "//@ errors 1 on {q}", "//@ reveal", "//@ assume false", "//@ Z -> X"),
    *("else x {q};", "{{", "}}", "/*", "h", "c[0] = 1;", "// @ {q} : Z", "// qtc: ignore", "gate late a {{ h a; }}"),
]


def report(checked):
    found = assemble.file_report(checked, checked.all_diagnostics())
    return found.claims, found.diagnostics


def listing(checked):
    return program_text(checked.subject.program, checked.subject.sources, {})


def grown(path, data, offsets, options=OPTIONS):
    prefix = Prefix(path, options)
    for offset in sorted(offsets):
        if cut := last_cut(Script(Source(path, data), options, Diagnostics()), offset, prefix.pieces):
            prefix.grow(data[:cut])
    return prefix


def edited(rng, text, start):
    lines = text[start:].split("\n")
    for _ in range(rng.randrange(3)):
        at = rng.randrange(len(lines))
        match rng.randrange(5):
            case 0 if len(lines) > 1:
                del lines[at]
            case 1:
                lines.insert(at, rng.choice(text.split("\n")))
            case 2:
                column = rng.randrange(len(lines[at]) + 1)
                lines[at] = lines[at][:column] + lines[at][column + 1 :]
            case _:
                lines.insert(at, rng.choice(LINES).format(q=rng.choice(["q[0]", "q[1]"])))
    return text[:start] + "\n".join(lines)


def equals_fresh_check(rng, path, text):
    """Give whether the prefix was of use."""
    data = text.encode()
    try:
        prefix = grown(path, data, [rng.randrange(len(data)) for _ in range(3)])
        source = Source(path, edited(rng, text, len(prefix.data.decode())).encode())
        resumed = prefix.checked(source)
    except Unusable:
        return False
    fresh = pipeline.checked(source, OPTIONS)
    case = len(prefix.data), source.data.decode()
    assert report(resumed) == report(fresh), case
    # These would show text that reaches back, even where no verdict happens to depend on it.
    assert listing(resumed) == listing(fresh), case
    if not fresh.subject.meter.has_run_out:
        assert resumed.subject.meter.allowance == fresh.subject.meter.allowance, case
    return bool(prefix.data)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.slow
def test_random_edits_of_random_programs(profile):
    seeds = range(max(SEEDS // 10, 10))
    used = [equals_fresh_check(random.Random(seed), "a.qasm", generate(seed, profile).text) for seed in seeds]
    assert sum(used) >= len(used) / 4


def test_random_edits_of_the_corpus():
    rng = random.Random(0)
    paths = rng.choices(CORPUS, k=max(SEEDS // 4, 10))
    used = [equals_fresh_check(rng, str(path), path.read_text(encoding="utf-8")) for path in paths]
    assert sum(used) >= len(used) / 4


@pytest.mark.parametrize(
    ("start", "rest"),
    [
        ("//@ q[0] : Z\nx q[1];", "//@ given q[0] : X"),
        ("int n = 0;\nbit m = 1;\nwhile (m) { h q[0]; m = measure q[0]; n += 1; }\nx q[1];", "//@ assert n <= 1"),
        ("h q[0];\ncx q[0], q[1];\nreset q[0];", "reset q[1];\n//@ q : ZI & IZ"),
        ("h q[0];\nc[0] = measure q[0];\nif (true) { bit m = measure q[0]; }\n//@ q[0] : Z\nt q[1];", "bit m; m = 1;"),
        ("h q[0];\nc[0] = measure q[0];\nt q[1];", "qubit late;\n//@ late : Z"),
        ("h q[0];\nc[0] = measure q[0];\nt q[1];", "//@ deterministic q[0]"),
        ("h q[0];\nt q[1];", "//@ forall b\n//@ assert b"),
        ("//@ owner alice : q[0]\n//@ owner bob : q[1]\ncx q[0], q[1];\nt q[1];", "//@ discard q[0]\nh q[0];"),
        ("for int i in [1:9999999] { rx(pi) q[0]; }\n//@ q[0] : -Z\nt q[1];", "rx(3.1415926536) q[1];"),
        ("if (c[0]) x q[0];\nt q[1];", "c[0] = measure q[0];"),
        ("def f(qubit a) {\nh a;\n//@ reveal\n}\nf(q[0]);\nt q[1];", "f(q[0]);"),
    ],
)
def test_later_text_that_reaches_back(start, rest):
    data = (HEAD + start).encode()
    source = Source("a.qasm", data + b"\n" + rest.encode())
    prefix = grown("a.qasm", data, [len(data)])
    assert prefix.data == data
    assert report(prefix.checked(source)) == report(pipeline.checked(source, OPTIONS))


@pytest.mark.parametrize("rest", [" else x q[0];", "\n}", "\n{"])
def test_text_that_changes_the_nesting_is_refused(rest):
    data = (HEAD + "//@ q[0] : Z\nif (c[0]) z q[0];").encode()
    with pytest.raises(Unusable):
        grown("a.qasm", data, [len(data)]).checked(Source("a.qasm", data + rest.encode()))


def test_a_later_owner_changes_how_gates_are_lowered():
    start = HEAD + "gate both a, b { h a; h b; }\nboth q[0], q[1];"
    data = (start + "\n//@ owner Alice : q[0]\n//@ owner Bob : q[1]\nboth q[0], q[1];").encode()
    source = Source("a.qasm", data + b"\nboth q[1], q[0];")
    with pytest.raises(Unusable):
        grown("a.qasm", data, [len(start)]).checked(source)
    fresh = pipeline.checked(source, OPTIONS)
    assert fresh.misuses
    assert report(grown("a.qasm", data, [len(start), len(data)]).checked(source)) == report(fresh)


def test_the_prefix_is_not_run_again(monkeypatch):
    from qtc.typing.claims.judge import Judge

    data = (HEAD + "//@ Z -> X\ngate turn a { h a; }\nturn q[0];\n//@ q[0] : X\nt q[1];").encode()
    prefix = grown("a.qasm", data, [len(data)])
    judged, check = [], Judge.check
    monkeypatch.setattr(Judge, "check", lambda self, op, *rest: (judged.append(op.site), check(self, op, *rest)))
    findings = prefix.checked(Source("a.qasm", data + b"\n//@ q[1] : Z")).findings
    assert [finding.verdict for finding in findings.values()] == ["proved"] * 3
    assert judged == [len(data) + len("\n//@ ")]


def test_a_prefix_goes_out_of_date_with_its_includes(tmp_path):
    (tmp_path / "library").mkdir()
    included = tmp_path / "library" / "g.inc"
    included.write_text("//@ Z -> X\ngate g a { h a; }")
    path, options = str(tmp_path / "a.qasm"), Options(include=(str(included.parent),))
    data = (HEAD + 'include "g.inc";\ng q[0];\n//@ q[0] : X\nt q[1];').encode()
    source = Source(path, data + b"\n//@ q[0] : Z")
    assert report(grown(path, data, [len(data)], options).checked(source)) == report(pipeline.checked(source, options))
    for changed in (included, tmp_path / "g.inc"):
        prefix = grown(path, data, [len(data)], options)
        assert prefix.is_up_to_date()
        changed.write_text("//@ Z -> X\ngate g a { x a; }")
        with pytest.raises(Unusable):
            prefix.checked(source)


def test_every_field_of_a_program_is_accounted_for():
    compared = "ghosts has_custody has_faults counters decoders packed_slip widths text"
    only_appended_to = "main functions definitions harnesses comments _index forms codes"
    read_after_lowering = "epilogue final_bits faulty may_fail distances broadcasts externs library round_rotations"
    known = f"{compared} {only_appended_to} {read_after_lowering}".split()
    assert {field.name for field in dataclasses.fields(ops.Program)} == set(known), "see typing/provers/head_start.py"


def test_a_given_that_moves_to_the_start_is_refused():
    data = (HEAD + "input bit b;\nif (b) end;\nx q[1];").encode()
    with pytest.raises(Unusable):
        grown("a.qasm", data, [len(data)]).checked(Source("a.qasm", data + b"\n//@ given q[0] : X"))


def test_a_given_that_cannot_be_applied_reaches_back():
    data = (HEAD + "//@ ancilla q[0]\ninput bit b;\nif (b) end;\nx q[1];\nx q[1];").encode()
    source = Source("a.qasm", data + b"\nend; {\n//@ given q[0] : X\n}")
    claims, _ = report(grown("a.qasm", data, [len(data)]).checked(source))
    assert [claim.verdict for claim in claims] == ["unknown"]
