"""The server's side of `forks`: chooses which prefixes of a document are kept, and sends each job to the longest.

Only speed depends on these choices. A keeper makes sure for itself that its prefix fits the text of a job.
"""

import asyncio
import pickle
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from qtc.base.options import Options
from qtc.base.source import Source
from qtc.lsp import forks
from qtc.lsp.pool import WorkerFailed, start_module
from qtc.lsp.worker import HEADER, Reply, packed

T = TypeVar("T")

_SHORTEST_TEXT = 2048  # bytes; a shorter one is checked quickly enough from its start
_LONGEST_TEXT = 1 << 22
_SHORTEST_STEP = 768  # bytes from one prefix to the next
_NEAR_ENOUGH = 256  # bytes from a prefix to the line that is being edited
_MOST_KEEPERS = 40  # for one document
_MOST_DOCUMENTS = 3
_PAUSE = 0.4  # seconds after an edit, before the prefixes beyond it are made anew


class NoKeeper(Exception):
    """The job must run elsewhere."""


class Version(NamedTuple):
    """All that a check of a document depends on."""

    source: Source
    included: object  # It differs if an included file does.
    with_buffers: Callable[[Callable[[], Any]], Callable[[], Any]]


@dataclass
class _Keeper:
    channel: socket.socket
    length: int


async def _read(channel: socket.socket, size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        if not (part := await asyncio.get_running_loop().sock_recv(channel, size - len(data))):
            raise ConnectionResetError
        data += part
    return data


async def _reply(channel: socket.socket) -> Reply:
    (size,) = HEADER.unpack(await _read(channel, HEADER.size))
    return cast(Reply, pickle.loads(await _read(channel, size)))


async def _in_fork_of(keeper: _Keeper, job: Callable[[], object]) -> object:
    """Give the job's value, or a new keeper. Raises NoKeeper or WorkerFailed. Cancelling ends the fork."""
    try:
        ours, theirs = socket.socketpair()
    except OSError:
        raise NoKeeper from None
    try:
        with theirs:
            socket.send_fds(keeper.channel, [b"."], [theirs.fileno()])
        ours.setblocking(False)
        await asyncio.get_running_loop().sock_sendall(ours, packed(job))
        value, failure = await _reply(ours)
        if failure:
            raise WorkerFailed(failure)
        return _Keeper(ours.dup(), value.length) if isinstance(value, forks.Kept) else value
    except OSError:
        raise NoKeeper from None
    finally:
        ours.close()


def _shared_length(a: bytes, b: bytes) -> int:
    low, high = 0, min(len(a), len(b))
    while low < high:
        middle = (low + high + 1) // 2
        if a[low:middle] == b[low:middle]:
            low = middle
        else:
            high = middle - 1
    return low


def _step(length: int, total: int) -> int:
    """An edit costs what follows its prefix, so the prefixes stand closer towards the end."""
    return max(min((total - length) // 5, total // 16), _SHORTEST_STEP)


class _Chain:
    """The keepers of one document, by rising length. Each of their prefixes is one of the latest text."""

    def __init__(self, origin: "asyncio.Task[_Keeper | None]", options: Options, version: Version) -> None:
        self.keepers: list[_Keeper] = []
        self._origin = origin
        self._options = options
        self._version = version
        self._edited_line: int | None = None  # its offset, until there is a prefix near it
        self._is_new_text = False
        self._target = 0  # of the keeper that is being made
        self._building = asyncio.create_task(self._build())

    def update(self, version: Version) -> None:
        """Drop the keepers that the new text does not fit. `build` makes others."""
        before, data, self._version = self._version, version.source.data, version
        same = _shared_length(before.source.data, data) if before.included == version.included else 0
        while self.keepers and self.keepers[-1].length > same:
            self.keepers.pop().channel.close()
        if self._target > same:
            self._building.cancel()
        self._edited_line = data.rfind(b"\n", 0, same) + 1
        self._is_new_text = True

    def build(self) -> None:
        if self._building.done() or self._building.cancelling():
            self._building = asyncio.create_task(self._build())

    def close(self) -> None:
        self._building.cancel()
        while self.keepers:
            self.keepers.pop().channel.close()

    async def _build(self) -> None:
        self._target = 0
        with suppress(NoKeeper, WorkerFailed):
            if not self.keepers:
                if (origin := await asyncio.shield(self._origin)) is None:
                    return
                await self._add(origin, partial(forks.keep_nothing, self._version.source, self._options))
            try:
                await self._extend_to_end()
            except NoKeeper:
                # The last keeper may be in the way: an `else` may have been typed after it, or its process killed.
                if len(self.keepers) > 1:
                    self.keepers.pop().channel.close()
                    await self._extend_to_end()

    async def _extend_to_end(self) -> None:
        reached = self.keepers[-1].length
        while reached < len(self._version.source.data):
            reached = await self._extend(reached)

    async def _extend(self, reached: int) -> int:
        """Try to add a keeper beyond this offset, and tell how far that has come."""
        source, line = self._version.source, self._edited_line
        target = reached + _step(reached, len(source.data))
        if line is not None and line <= reached + _NEAR_ENOUGH:
            self._edited_line = None
            self._target = len(source.data) + 1  # Any further edit starts the pause again.
            await asyncio.sleep(_PAUSE)
            return reached
        self._target = target if line is None else min(target, line)
        job = partial(forks.keep_more, source, self._target, is_new_text=self._is_new_text)
        if await self._add(self.keepers[-1], self._version.with_buffers(job)):
            self._is_new_text = source is not self._version.source
        return self._target

    async def _add(self, parent: _Keeper, job: Callable[[], object]) -> bool:
        keeper = await _in_fork_of(parent, job)
        if keeper is forks.NotKept.UNUSABLE:
            raise NoKeeper
        if not isinstance(keeper, _Keeper):
            return False
        keepers = self.keepers
        keepers.append(keeper)
        if len(keepers) > _MOST_KEEPERS:
            least_missed = min(range(1, len(keepers) - 1), key=lambda k: keepers[k + 1].length - keepers[k - 1].length)
            keepers.pop(least_missed).channel.close()
        return True


class Checkpoints:
    """Keeps prefixes of the documents that were edited last. Where a fork is not safe, it keeps none."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._chains: dict[str, _Chain] = {}  # by URI, the one that was edited last at the end
        self._origin: asyncio.Task[_Keeper | None] | None = None
        self._process: asyncio.subprocess.Process | None = None

    def update(self, uri: str, version: Version) -> None:
        if sys.platform != "linux" or not _SHORTEST_TEXT <= len(version.source.data) <= _LONGEST_TEXT:
            self.forget(uri)
            return
        if chain := self._chains.pop(uri, None):
            chain.update(version)
        self._origin = self._origin or asyncio.create_task(self._start())
        self._chains[uri] = chain or _Chain(self._origin, self._options, version)
        if len(self._chains) > _MOST_DOCUMENTS:
            self.forget(next(iter(self._chains)))

    def catch_up(self, uri: str) -> None:
        """Make the keepers that the last update has dropped. Call this when the editor has its diagnostics."""
        if chain := self._chains.get(uri):
            chain.build()

    async def run(self, uri: str, job: Callable[[], T], before: int) -> T:
        """Run the job from the longest prefix that ends before this offset. Raises NoKeeper or WorkerFailed."""
        chain = self._chains.get(uri)
        keepers = [keeper for keeper in chain.keepers if keeper.length < before] if chain else []
        if not keepers:
            raise NoKeeper
        try:
            return cast(T, await _in_fork_of(keepers[-1], job))
        except NoKeeper:
            self.forget(uri)
            raise

    def forget(self, uri: str) -> None:
        if chain := self._chains.pop(uri, None):
            chain.close()

    async def close(self) -> None:
        for uri in list(self._chains):
            self.forget(uri)
        if self._origin and (origin := await self._origin):
            origin.channel.close()
        if self._process:
            await self._process.wait()

    async def _start(self) -> _Keeper | None:
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        try:
            with theirs:
                self._process = await start_module(["qtc.lsp.origin"], theirs.fileno(), sys.stderr.fileno())
            await _reply(ours)
        except OSError:
            ours.close()
            return None
        return _Keeper(ours, 0)
