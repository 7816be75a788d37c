"""Worker processes for the language server. The parser is not thread-safe, and only a kill stops a check."""

import asyncio
import os
import pickle
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import TypeVar, cast

from qtc.lsp.diagnose import warm_up
from qtc.lsp.worker import BACKGROUND, HEADER, Reply, packed

T = TypeVar("T")

_GRACE = 0.5  # seconds in which an abandoned job may still end, which saves its worker's caches
_MOST_IDLE = 2


class WorkerFailed(Exception):
    """A job raised an exception, or its process died."""


async def start_module(command: list[str], stdin: int, stdout: int) -> asyncio.subprocess.Process:
    # With -P and this process's own path, no module is ever imported from the folder that is being edited.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    python = [sys.executable, "-P", "-m"]
    return await asyncio.create_subprocess_exec(*python, *command, stdin=stdin, stdout=stdout, env=environment)


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process

    async def exchange(self, job: Callable[[], object]) -> Reply:
        jobs, replies = self.process.stdin, self.process.stdout
        assert jobs and replies
        jobs.write(packed(job))
        try:
            (size,) = HEADER.unpack(await replies.readexactly(HEADER.size))
            return cast(Reply, pickle.loads(await replies.readexactly(size)))
        except asyncio.IncompleteReadError:
            raise WorkerFailed(f"the process that checks ended with status {await self.process.wait()}") from None

    async def stop(self) -> None:
        with suppress(ProcessLookupError):
            self.process.kill()
        await self.process.communicate()


class Pool:
    """Grows by one worker at a time while none is idle, so no job waits for the end of another."""

    def __init__(self, *, in_background: bool = False) -> None:
        self._in_background = in_background
        self._idle: list[_Worker] = []  # the one with the freshest caches is last
        self._waiting: list[asyncio.Future[None]] = []
        self._tasks: set[asyncio.Task[object]] = set()
        self._is_starting = False

    async def run(self, job: Callable[[], T]) -> T:
        """`job` and its result must pickle. Raises WorkerFailed. Cancelling returns at once."""
        working = self._spawn(self._work(await self._take(), job))
        try:
            await asyncio.wait([working])
        except asyncio.CancelledError:
            asyncio.get_running_loop().call_later(_GRACE, working.cancel)
            raise
        value, failure = working.result()
        if failure:
            raise WorkerFailed(failure)
        return cast(T, value)

    def keep_spare(self) -> None:
        if not self._idle and not self._is_starting:
            self._is_starting = True
            self._spawn(self._start())

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        idle, self._idle = self._idle, []
        await asyncio.gather(*self._tasks, *(worker.stop() for worker in idle), return_exceptions=True)

    def _spawn(self, work: Coroutine[object, None, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _take(self) -> _Worker:
        while True:
            self._idle = [worker for worker in self._idle if worker.process.returncode is None]
            worker = self._idle.pop() if self._idle else None
            self.keep_spare()
            if worker:
                return worker
            self._waiting.append(asyncio.get_running_loop().create_future())
            await self._waiting[-1]

    def _wake(self, failure: str = "") -> None:
        waiting, self._waiting = self._waiting, []
        for waiter in (waiter for waiter in waiting if not waiter.done()):
            if failure:
                waiter.set_exception(WorkerFailed(failure))
            else:
                waiter.set_result(None)

    async def _start(self) -> None:
        command = ["qtc.lsp.worker"]
        if self._in_background:
            command.append(BACKGROUND)
        pipe = asyncio.subprocess.PIPE
        try:
            process = await start_module(command, pipe, pipe)
            _, failure = await self._work(_Worker(process), warm_up)
        except OSError as error:
            failure = f"cannot start a process to check in: {error.strerror}"
        self._is_starting = False
        self._wake(failure)

    async def _work(self, worker: _Worker, job: Callable[[], object]) -> Reply:
        try:
            reply = await worker.exchange(job)
        except WorkerFailed as failure:
            return None, str(failure)
        except asyncio.CancelledError:
            await worker.stop()
            raise
        self._idle.append(worker)
        if len(self._idle) > _MOST_IDLE:
            self._spawn(self._idle.pop(0).stop())
        self._wake()
        return reply
