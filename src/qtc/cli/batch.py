"""Runs the tasks of one command, side by side if asked, with a progress bar once they take long."""

import gc
import os
import sys
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from qtc import driver
from qtc.backends.report.terminal import printable
from qtc.base import distances
from qtc.driver import Outcome, Task

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE = 1.0  # seconds before the bar shows


@contextmanager
def _progress(path: str, done: int, total: int, started: float) -> Iterator[None]:
    """Show a bar, on a terminal only. It is gone again before anything is printed."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    shown: list[Progress] = []
    bounds = ""

    def note(distance: distances.Distance) -> None:
        nonlocal bounds
        bounds = f": {distance}"

    class Title:
        """The bar formats this anew each time that it is drawn, so it has the latest bounds on a distance."""

        def __str__(self) -> str:
            return f"checking {printable(path)}{bounds}"

    def show() -> None:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, TextColumn

        columns: list[ProgressColumn] = [TextColumn("{task.fields[title]}", markup=False), BarColumn()]
        if total > 1:
            columns.append(MofNCompleteColumn())
        bar = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
        )
        bar.add_task("", total=total if total > 1 else None, completed=done, title=Title())
        shown.append(bar)
        bar.start()

    timer = threading.Timer(max(started + _PATIENCE - time.monotonic(), 0.0), show)
    timer.start()
    try:
        with distances.watched_by(note):
            yield
    finally:
        timer.cancel()
        timer.join()
        for bar in shown:
            bar.stop()


def _run_and_tidy(task: Task) -> Outcome:
    # All that the last file left behind is young, since nothing was collected while it was checked.
    gc.collect(0)
    return driver.run(task)


@contextmanager
def _results(tasks: list[Task], jobs: int) -> Iterator[Iterator[Outcome]]:
    count = min(jobs or os.cpu_count() or 1, len(tasks))
    if count < 2:
        yield map(_run_and_tidy if len(tasks) > 1 else driver.run, tasks)
        return
    from qtc.cli import workers

    with closing(workers.outcomes(tasks, count)) as results:
        yield results


def outcomes(tasks: list[Task], jobs: int) -> Generator[Outcome, None, None]:
    """Yield the outcomes in the order of the tasks."""
    started = time.monotonic()
    with _results(tasks, jobs) as results:
        for done, task in enumerate(tasks):
            with _progress(task.path, done, len(tasks), started):
                outcome = next(results)
            yield outcome


def comparison(first: Task, second: Task, start: Sequence[int] | None, end: Sequence[int] | None) -> Outcome:
    from qtc import comparing

    with _progress(second.path, 0, 1, time.monotonic()):
        return comparing.run(first, second, start, end)
