"""Reads a file into the source map."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import BinaryIO

from qtc.base.diagnostics import Code, LimitReached, Problem
from qtc.base.options import Options
from qtc.base.source import Source, SourceMap, Span, decode

_CHUNK = 1 << 24
_unsaved: ContextVar[Mapping[str, bytes] | None] = ContextVar("unsaved", default=None)


@contextmanager
def reading_unsaved(texts: Mapping[str, bytes]) -> Iterator[None]:
    """Read these texts in place of the files with their real paths, as an editor that has them open would."""
    before = _unsaved.set({**(_unsaved.get() or {}), **texts})
    try:
        yield
    finally:
        _unsaved.reset(before)


def is_library(path: str) -> bool:
    """Such a file is meant to be included."""
    return path.lower().endswith(".inc")


def add_source(path: str, raw: bytes, sources: SourceMap, options: Options, blame: Span) -> Source:
    if sources.size + len(raw) > options.max_file_size:
        raise LimitReached("the size of the program, in bytes,", options, "max_file_size", blame)
    try:
        data, encoding = decode(raw)
    except UnicodeDecodeError as error:
        message = f"{os.path.basename(path)} starts as {error.encoding}, but byte {error.start} is not"
        raise Problem(Code.UNREADABLE, message, blame, help="save it as UTF-8") from None
    return sources.add(path, data, encoding)


def read_source(path: str, sources: SourceMap, options: Options, blame: Span) -> Source:
    """Raises OSError, or a Problem at `blame`."""
    unsaved = _unsaved.get()
    if unsaved and (real := os.path.realpath(path)) in unsaved:
        return add_source(path, unsaved[real], sources, options, blame)
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if sources.size + size > options.max_file_size:
            raise LimitReached("the size of the program, in bytes,", options, "max_file_size", blame)
        raw = file.read() if size else read_stream(file, options)
    return add_source(path, raw, sources, options, blame)


def read_stream(stream: BinaryIO, options: Options) -> bytes:
    """A pipe has no size to ask for: read until it ends or is past the limit."""
    chunks: list[bytes] = []
    while len(chunks) * _CHUNK <= options.max_file_size and (chunk := stream.read(_CHUNK)):
        chunks.append(chunk)
    return b"".join(chunks)
