"""Runs a check inside someone else's process, whose recursion limit is not qtc's to change."""

import os
import sys
import threading
from collections.abc import Callable
from dataclasses import replace

from qtc.base.diagnostics import Code
from qtc.driver import Outcome, Task

# The reference parser keeps its tables in globals.
_ONE_AT_A_TIME = threading.Lock()
_CHILD = "import pickle, sys; work, tasks = pickle.load(sys.stdin.buffer); pickle.dump(work(*tasks), sys.stdout.buffer)"


def _in_child(work: Callable[..., Outcome], tasks: tuple[Task, ...]) -> Outcome | None:
    """Give None where no Python can be started, as in a frozen application."""
    import pickle
    import subprocess

    if not sys.executable or getattr(sys, "frozen", False):
        return None
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.fspath, sys.path))}
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=pickle.dumps((work, tasks)),
            capture_output=True,
            env=environment,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    outcome: Outcome = pickle.loads(child.stdout)
    return outcome


def run(work: Callable[..., Outcome], *tasks: Task) -> Outcome:
    """Give `work(*tasks)`. A program that may be nested too deeply for the host's limit gets a process of its own."""
    with _ONE_AT_A_TIME:
        outcome = work(*(replace(task, is_guest=True) for task in tasks))
    if any(found.code == Code.LIMIT for found in outcome.report.diagnostics):
        return _in_child(work, tasks) or outcome
    return outcome
