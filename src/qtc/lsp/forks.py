"""Processes that keep a prefix of a document, and answer from a fork of themselves. They run only on Linux.

A fork copies the state of lowering and of the run, with all that is in C, so no job can spoil what another starts from.
The server sends a socket to the process. A fork of it reads one job from that socket, replies, and ends, unless the job
has made it the keeper of a longer prefix. Closing a socket ends the process behind it.
"""

import gc
import os
import pickle
import select
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, TypeVar, cast

from qtc import pipeline
from qtc.backends.report.failures import REFUSALS
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.frontend.script import Script
from qtc.frontend.structure import nest
from qtc.ir.lower.base.context import Mode
from qtc.lsp import worker
from qtc.lsp.prefix import Prefix, Unusable, last_cut
from qtc.pipeline import Checked, Stages
from qtc.typing.config import Subject
from qtc.typing.interpret.interpreter import Interpreter

T = TypeVar("T")

_PR_SET_CHILD_SUBREAPER = 36

_prefix: Prefix | None = None  # that this process keeps
_used_up: list[object] = []  # Freeing these would only delay the reply of a process that is about to end.


class Kept(NamedTuple):
    """The reply of a job whose process stays, to keep the first `length` bytes of the text."""

    length: int


class NotKept(Enum):
    NO_LONGER = auto()  # No statement ends between the old prefix and the target.
    UNUSABLE = auto()  # So is any longer prefix.


class Resuming(Stages):
    """Passes that go on from the prefix which this process keeps, if it keeps one and the text allows it."""

    @property
    def first_piece(self) -> int:
        """The first piece that the prefix does not hold."""
        return _prefix.pieces if _prefix else 0

    def checked(self, source: Source) -> Checked:
        """This uses the prefix up, so it should be the last pass."""
        if prefix := self._take_prefix():
            with suppress(Unusable):
                return prefix.checked(source)
        return super().checked(source)

    def asked(self, source: Source, mode: Mode, question: Callable[[Subject, Interpreter], T]) -> T:
        if self.first_piece:
            return _in_a_fork(partial(self._asked, source, mode, question))
        return super().asked(source, mode, question)

    def _asked(self, source: Source, mode: Mode, question: Callable[[Subject, Interpreter], T]) -> T:
        if prefix := self._take_prefix():
            with suppress(Unusable):
                return question(*prefix.run(source, mode))
        return super().asked(source, mode, question)

    def _take_prefix(self) -> Prefix | None:
        global _prefix
        prefix, _prefix = _prefix, None
        _used_up.append(prefix)
        return prefix if prefix and prefix.pieces and prefix.options == self.options else None


def keep_nothing(source: Source, options: Options) -> Kept:
    """Become the keeper of the empty prefix."""
    global _prefix
    _prefix = Prefix(source.path, options)
    with pipeline.room_to_work(options), suppress(*REFUSALS):
        _parse_ahead(Script(source, options, Diagnostics()), 0)
    return Kept(0)


def keep_more(source: Source, target: int, *, is_new_text: bool) -> Kept | NotKept:
    """Become the keeper of the longest prefix that ends by `target`."""
    assert _prefix
    with pipeline.room_to_work(_prefix.options), suppress(Unusable, *REFUSALS):
        script = Script(source, _prefix.options, Diagnostics())
        cut = last_cut(script, target, _prefix.pieces)
        if cut is None:
            return NotKept.NO_LONGER
        if is_new_text:
            _parse_ahead(script, _prefix.pieces)
        _prefix.grow(source.data[:cut])
        return Kept(cut)
    return NotKept.UNUSABLE


def _parse_ahead(script: Script, first: int) -> None:
    """Fill the parser's cache, since what a fork adds to it is lost."""
    nest(script, first=first)
    for index in {script.variant_numbers[index]: index for index in range(first, script.count)}.values():
        script.report_syntax_errors(index, index + 1)


def _received(channel: socket.socket) -> bytes:
    with channel.makefile("rb") as stream:
        header = stream.read(worker.HEADER.size)
        return stream.read(*worker.HEADER.unpack(header)) if len(header) == worker.HEADER.size else b""


def _while_wanted(channel: socket.socket, work: Callable[[], T]) -> T:
    """If the other end is closed meanwhile, SIGIO ends this process, even in native code."""
    import fcntl

    flags = fcntl.fcntl(channel, fcntl.F_GETFL)
    fcntl.fcntl(channel, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(channel, fcntl.F_SETFL, flags | os.O_ASYNC)
    if select.select([channel], [], [], 0)[0]:
        os._exit(0)
    try:
        return work()
    finally:
        fcntl.fcntl(channel, fcntl.F_SETFL, flags)


def _in_a_fork(work: Callable[[], T]) -> T:
    ours, theirs = socket.socketpair()
    if os.fork() == 0:
        try:
            ours.close()
            theirs.sendall(worker.packed(_while_wanted(theirs, work)))
        finally:
            os._exit(0)
    theirs.close()
    with ours:
        reply = _received(ours)
    # If the fork has failed, the same work raises its exception here.
    return cast(T, pickle.loads(reply)) if reply else work()


def _do_job(channel: socket.socket) -> bool:
    """Tell whether this process is to stay."""
    with suppress(OSError):
        if job := _received(channel):
            reply = _while_wanted(channel, partial(worker.reply_to, job))
            channel.sendall(worker.packed(reply))
            return isinstance(reply[0], Kept)
    return False


def serve(channel: socket.socket) -> None:
    """Fork for each socket that comes, until the channel is closed."""
    while descriptors := socket.recv_fds(channel, 1, 1)[1]:
        if os.fork():
            os.close(descriptors[0])
            continue
        channel.close()
        channel = socket.socket(fileno=descriptors[0])
        if not _do_job(channel):
            return


def main(warm_up: Callable[[], None]) -> None:
    """Be the first of these processes, on the socket that is standard input."""
    import ctypes

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    # Forks outlive their parents. They then become this process's children, and none is left as a zombie.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    gc.disable()
    warm_up()
    first = os.getpid()
    with suppress(OSError):
        channel = socket.socket(fileno=sys.stdin.fileno())
        channel.sendall(worker.packed((Kept(0), "")))
        serve(channel)
    if os.getpid() == first:
        with suppress(ChildProcessError):
            os.wait()  # With SIGCHLD ignored, this waits for them all.
    os._exit(0)
