"""A check leaves the process that hosts it as it was, and the workers of -j may die."""

import gc
import json
import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from checking import HEADER

import qtc
from qtc import pipeline
from qtc.cli import command

NESTED = HEADER + "qubit q;\nint n = " + "(" * 900 + "1" + ")" * 900 + ";\n//@ assert n == 1\n"
INTERRUPTED = """
import os, signal, subprocess, time
from puzzles import pigeons
from qtc.typing.boolean import bdd, sat
from qtc.typing.boolean.functions import Logic

bdd._MOST_VARIABLES = 0
logic = Logic(10**9)
facts = pigeons(logic, 14)
import pysat.solvers
try:
    subprocess.Popen(["sh", "-c", f"sleep 0.5; kill -INT {os.getpid()}"])
    sat.solve(logic, facts)
except KeyboardInterrupt:
    print("first")
assert not signal.pthread_sigmask(signal.SIG_BLOCK, [])
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("second")
"""


def reachable_depth():
    try:
        return 1 + reachable_depth()
    except RecursionError:
        return 0


def settings():
    return gc.isenabled(), gc.get_threshold(), sys.getrecursionlimit(), reachable_depth()


def test_no_thread_sees_a_setting_change_during_or_after_a_check(monkeypatch):
    checked, during = pipeline.checked, []
    with ThreadPoolExecutor(1) as other:

        def observed(*arguments, **named):
            during.append(other.submit(settings).result())
            return checked(*arguments, **named)

        monkeypatch.setattr(pipeline, "checked", observed)
        own, others = settings(), other.submit(settings).result()
        assert qtc.check(NESTED).summary == "1 claim proved"
    assert during == [others]
    assert settings() == own


@pytest.mark.slow
def test_threads_get_the_reports_that_one_thread_gets():
    programs = [NESTED, *(HEADER + f"qubit q;\nh q;\n//@ q : {letter}\n" for letter in "XYZ"), "qubit q\n"]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(qtc.check, programs * 2)) == list(map(qtc.check, programs)) * 2


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
@pytest.mark.slow
def test_ctrl_c_in_the_sat_solver_leaves_ctrl_c_working():
    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = subprocess.run(
        [sys.executable, "-c", INTERRUPTED],
        cwd=Path(__file__).parents[1] / "support",
        preexec_fn=hear_interrupts,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (process.stdout, process.stderr) == ("first\nsecond\n", "")


@pytest.mark.skipif(multiprocessing.get_all_start_methods()[0] != "fork", reason="the workers must inherit the fault")
def test_a_worker_that_dies_costs_only_its_file(tmp_path, monkeypatch, capsys):
    checked = pipeline.checked

    def dying(source, options, **named):
        if source.path.endswith("a.qasm"):
            os.kill(os.getpid(), signal.SIGKILL)
        if source.path.endswith("b.qasm"):
            os._exit(3)
        return checked(source, options, **named)

    monkeypatch.setattr(pipeline, "checked", dying)
    for name in "abcde":
        (tmp_path / f"{name}.qasm").write_text("qubit q;  //@ q : Z")
    assert command.run(["--format", "json", "-j", "2", str(tmp_path)]) == 1
    files = json.loads(capsys.readouterr().out)["files"]
    assert [len(file["claims"]) for file in files] == [0, 0, 1, 1, 1]
    (killed,), (ended,) = (file["diagnostics"] for file in files[:2])
    assert killed["code"] == ended["code"] == "Q0003"
    assert "signal 9" in killed["message"]
    assert "status 3" in ended["message"]
    assert not multiprocessing.active_children()
