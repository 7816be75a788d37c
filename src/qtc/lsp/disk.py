"""Included files as the editor has them: the text of an open one, and else what is on disk."""

import os
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TypeVar

from qtc.backends.rewrite.includes import names_included
from qtc.base.options import Options
from qtc.base.source import decode
from qtc.frontend import files
from qtc.lsp.names.program import places_to_look

T = TypeVar("T")

Buffers = Mapping[str, bytes]  # the text of open documents, by their real paths
Stamp = bytes | tuple[int, ...] | None  # It changes when a file does. None stands for no file.


def stamp(path: str, buffers: Buffers) -> Stamp:
    if not os.path.isfile(path):
        return None
    real = os.path.realpath(path)
    if real in buffers:
        return buffers[real]
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=64)
def content(path: str, version: Stamp, limit: int) -> bytes | None:
    """Give the text as UTF-8, or None if there is no such file of at most `limit` bytes."""
    if not isinstance(version, tuple):
        return version
    try:
        if os.path.getsize(path) > limit:
            return None
        with open(path, "rb") as file:
            return decode(file.read())[0]
    except (OSError, UnicodeDecodeError):
        return None


def dependencies(path: str, data: bytes, options: Options, buffers: Buffers) -> dict[str, Stamp]:
    """Stamp each file that a document includes, and each place where a new file would take the place of one."""
    stamps: dict[str, Stamp] = {}
    followed = {os.path.realpath(path)}
    waiting = [(path, data)]
    while waiting:
        includer, text = waiting.pop()
        for name in names_included(text):
            for place in places_to_look(name, includer, options.include):
                stamps[place] = stamp(place, buffers)
                if stamps[place] is None:
                    continue
                if (real := os.path.realpath(place)) not in followed:
                    followed.add(real)
                    waiting.append((place, content(place, stamps[place], options.max_file_size) or b""))
                break
    return stamps


def with_buffers(buffers: Buffers, job: Callable[[], T]) -> T:
    """This runs in a worker."""
    with files.reading_unsaved(buffers):
        return job()
