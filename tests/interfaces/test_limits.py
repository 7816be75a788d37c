"""Past a limit qtc refuses and names the flag; and it ends well when something outside or inside goes wrong."""

import json
import os
import signal
import subprocess
import sys

import pytest
from checking import report

import qtc
from qtc import pipeline
from qtc.cli import command

HEADER = 'include "stdgates.inc"; qubit[2] q;\n'
COMMAND = [sys.executable, "-m", "qtc"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def gate_chain(depth, calls):
    lines = [f"gate g{k + 1} a {{ {f'g{k} a; ' * calls}}}" for k in range(depth)]
    return "\n".join(["gate g0 a { t a; h a; }", *lines, f"g{depth} q[0];"])


def def_chain(depth):
    lines = [f"def f{k + 1}(qubit a) {{ f{k}(a); f{k}(a); }}" for k in range(depth)]
    return "\n".join(["def f0(qubit a) { reset a; }", *lines, f"f{depth}(q[0]);"])


def assert_names(report, flag):
    assert not report.ok
    assert "Q0003" not in [d.code for d in report.diagnostics]
    assert any(flag in " ".join([d.message, d.help, *d.notes]) for d in report.diagnostics), report.diagnostics[:2]


HUGE = {
    "register": ("qubit[10**9] r;", "--max-qubits"),
    "registers together": ("qubit[30000] r; qubit[30000] w;", "--max-qubits"),
    "parameter": ("def f(qubit[10**9] r) { }", "--max-qubits"),
    "controls": ("ctrl(10**9) @ x q;", "--max-qubits"),
    "tensor power": ("//@ q : X^1000000000", "--max-qubits"),
    "bits": ("bit[10**9] c;", "--max-bits"),
    "integer": ("int[10**9] a;", "--max-bits"),
    "array": ("array[int, 10**4, 10**4] a;", "--max-bits"),
    "power": ("int a = 2**2**99;", "--max-bits"),
    "shift": ("int a = 1 << 10**12;", "--max-bits"),
    "brackets": (f"int a = {'(' * 100_000}1{')' * 100_000};", "--max-nesting"),
    "brackets in a type": (f"//@ q : {'(' * 100_000}ZZ{')' * 100_000}", "--max-nesting"),
    "blocks": ("{" * 100_000 + "}" * 100_000, "--max-nesting"),
    "conditions": ("if (true) " * 100_000 + "x q;", "--max-nesting"),
    "calls": (gate_chain(1100, 1), "--max-nesting"),
    "gates that double": (gate_chain(40, 2), "--max-inline"),
    "defs that double": (def_chain(40), "--max-inline"),
    "summands": ("qubit[40] r; //@ r : (Magic^40 + Z ⊗ I^39) / sqrt(2)", "--max-summands"),
}


@pytest.mark.parametrize("name", HUGE)
@pytest.mark.slow
def test_default_limit(name):
    program, flag = HUGE[name]
    assert_names(qtc.check(HEADER + program), flag)


@pytest.mark.parametrize(
    ("option", "value", "program"),
    [
        ("max_file_size", 50, "// " + "a" * 50),
        ("max_qubits", 3, "qubit[2] r;"),
        ("max_qubits", 3, "x $0; x $1;"),
        ("max_bits", 100, "bit[101] c;"),
        ("max_nesting", 5, "int a = ((((((1))))));"),
        ("max_nesting", 5, "{{{{{{ }}}}}}"),
        ("max_inline", 100, gate_chain(8, 2)),
        ("max_summands", 3, "h q; t q; //@ q : Magic ⊗ Magic"),
    ],
    ids=lambda value: str(value)[:14],
)
def test_flag_moves_its_limit(option, value, program):
    assert qtc.check(HEADER + program).ok
    assert_names(qtc.check(HEADER + program, **{option: value}), "--" + option.replace("_", "-"))


@pytest.mark.parametrize(
    ("words", "loop"),
    [
        (["--max-unroll", "10"], "for int i in [1:200] rx(i * pi / 100) q[0]; //@ q[0] : Z"),
        ([], "for int i in [0:10**12] { t q[0]; h q[0]; } //@ q[0] : Z"),
    ],
    ids=["lowered", "default"],
)
@pytest.mark.slow
def test_loop_past_the_unrolling_limit(words, loop):
    # In a process of its own, so that a loop that is followed for ever cannot hold up the other tests.
    process = subprocess.run([*COMMAND, *words, "-"], input=HEADER + loop, text=True, capture_output=True, timeout=15)
    assert process.returncode == 1
    assert "--max-unroll" in process.stderr


def test_included_files_count_towards_the_size(tmp_path):
    (tmp_path / "big.inc").write_text(" " * 60)
    (tmp_path / "other.inc").write_text(" " * 60)
    program = 'include "big.inc";\n'
    assert qtc.check(program, include=[tmp_path], max_file_size=100).ok
    assert_names(qtc.check(program + 'include "other.inc";', include=[tmp_path], max_file_size=100), "--max-file-size")


@pytest.mark.parametrize(
    "program",
    [
        f"int a = {'(' * 500}1{')' * 500}; //@ assert a == 1",
        "if (true) { " * 500 + "x q;" + " }" * 500 + " //@ q : |11>",
        f"bit[2] c = 1; bit b = {' ^ '.join(['c[0]'] * 1501)}; //@ assert b",
        "pow(10**18 + 1) @ x q[0]; //@ q : |10>",
    ],
    ids=["brackets", "blocks", "parity", "power"],
)
@pytest.mark.slow
def test_large_but_within_the_limits(program):
    assert [claim.verdict for claim in qtc.check(HEADER + program).claims] == ["proved"]


@pytest.mark.parametrize("words", [["--max-qubits", "0"], ["--max-qubits", "65536"], ["--max-nesting", "9999"]])
def test_impossible_limit_is_a_usage_error(capsys, words):
    with pytest.raises(SystemExit) as stop:
        command.run([*words, "a.qasm"])
    assert stop.value.code == 2
    assert words[0] in capsys.readouterr().err


@posix
def test_interrupt_is_quiet(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.qasm")
    process = subprocess.Popen(
        [*COMMAND, pipe], stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    with pipe.open("w"):  # returns once qtc has opened the other end
        process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[1] == b""
    assert process.returncode == 130


@posix
@pytest.mark.parametrize("words", [["--emit", "qasm"], ["--format", "json"], ["--format", "text"], ["--help"]])
def test_closed_pipe_is_quiet(words):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stderr": writer} if "text" in words else {"stdout": writer, "stderr": subprocess.PIPE}
    process = subprocess.run([*COMMAND, *words, "-"], input=HEADER.encode(), timeout=60, **streams)
    os.close(writer)
    assert not process.stderr
    assert process.returncode in (0, 141)


def test_internal_failure_spares_the_other_files(tmp_path, monkeypatch, capsys):
    checked = pipeline.checked

    def failing(source, *rest, **named):
        if source.path.endswith("b.qasm"):
            raise KeyError("planted")
        return checked(source, *rest, **named)

    monkeypatch.delenv("QTC_TRACEBACK", raising=False)
    monkeypatch.setattr(pipeline, "checked", failing)
    for name in "abc":
        (tmp_path / f"{name}.qasm").write_text(HEADER + "//@ q : Z")
    assert command.run(["--format", "json", str(tmp_path)]) == 1
    files = json.loads(capsys.readouterr().out)["files"]
    assert [[claim["verdict"] for claim in file["claims"]] for file in files] == [["proved"], [], ["proved"]]
    assert [[d["code"] for d in file["diagnostics"]] for file in files] == [[], ["Q0003"], []]


ENDLESS = """include "stdgates.inc";
//@ Z -> Z
def slow(qubit a) { for int i in [1:200000] { rx(0.1) a; rx(-0.1 + 1e-3) a; } }
//@ Z -> X
gate easy a { h a; }
qubit q;
//@ q : Z
for int i in [1:200000] { rx(0.1) q; }
//@ q : Z
"""


def test_one_meter_ends_a_file_in_verdicts():
    found = report(ENDLESS, max_steps=20_000)
    assert [claim.verdict for claim in found.claims] == ["unknown", "proved", "proved", "unknown"]
    assert all("--max-steps" in diagnostic.help for diagnostic in found.diagnostics)


def test_no_limit_is_named_where_raising_it_cannot_help():
    strings = ["Z" * k + letter + "I" * (11 - k) for k in range(12) for letter in "XY"]
    term = f"({' + '.join(strings)})/sqrt(24)"
    (diagnostic,) = report(f"qubit[12] q;\n//@ given q : {term}\n//@ q : {term}\n").diagnostics
    assert (diagnostic.code, diagnostic.help) == ("Q0310", "")
