"""The processes of `-j`. Each has one task at a time, so the death of one costs that file and no other."""

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from qtc import driver
from qtc.backends.report import failures
from qtc.driver import Outcome, Task


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(driver.run(connection.recv()))
            gc.collect(0)


class _Worker:
    def __init__(self) -> None:
        self.connection, other_end = multiprocessing.Pipe()
        self._process = multiprocessing.Process(target=_serve, args=(other_end,), daemon=True)
        self._process.start()
        # The worker now holds the only copy, so its death reads as the end of the pipe.
        other_end.close()
        self.is_stopped = False

    def begin(self, task: Task) -> None:
        self._task = task
        with suppress(OSError):  # `finish` reports a worker that is dead
            self.connection.send(task)

    def finish(self) -> Outcome:
        try:
            outcome: Outcome = self.connection.recv()
        except (EOFError, OSError):
            self._process.join(1)
            status = self._process.exitcode
            self.stop()
            return driver.failure(self._task, failures.death(status))
        return outcome

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()
        self.is_stopped = True


def outcomes(tasks: list[Task], count: int) -> Generator[Outcome, None, None]:
    """Yield the outcomes in the order of the tasks. Closing the generator ends the workers."""
    waiting = deque(enumerate(tasks))
    idle: list[_Worker] = []
    busy: dict[_Worker, int] = {}
    done: dict[int, Outcome] = {}
    try:
        for turn in range(len(tasks)):
            while turn not in done:
                while waiting and len(busy) < count:
                    worker = idle.pop() if idle else _Worker()
                    busy[worker], task = waiting.popleft()
                    worker.begin(task)
                ready = wait([worker.connection for worker in busy])
                for worker in [worker for worker in busy if worker.connection in ready]:
                    outcome = worker.finish()
                    done[busy.pop(worker)] = outcome
                    if not worker.is_stopped:
                        idle.append(worker)
            yield done.pop(turn)
    finally:
        for worker in (*idle, *busy):
            worker.stop()
