"""Which files a program may include, from its text alone.

This errs towards too many: it counts an `include` in a comment, every folder that could hold the file, and a library
that qtc has built in. That suits its uses, which are to keep a file from being replaced and to find what to check.
"""

import os
import re
from collections.abc import Sequence

from qtc.base.source import decode

_INCLUDE = re.compile(rb"""include(?:\s|//[^\r\n]*+|/\*.*?\*/)*+(?:"([^"\r\n]*)"|'([^'\r\n]*)')""", re.DOTALL)

Identity = tuple[int, int]  # device and inode, which every link to a file shares


def identity(file: str | int) -> Identity | None:
    """Identify the file at a path or a descriptor, or return None if there is none."""
    try:
        found = os.stat(file)
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino


def text_of(path: str) -> bytes:
    """A file that cannot be read counts as empty, since it includes nothing. A pipe must not be drained."""
    if not os.path.isfile(path):
        return b""
    try:
        with open(path, "rb") as file:
            return decode(file.read())[0]
    except (OSError, UnicodeDecodeError):
        return b""


def names_included(text: bytes) -> set[str]:
    return {(match[1] or match[2] or b"").decode() for match in _INCLUDE.finditer(text)}


def included(path: str, folders: Sequence[str], text: bytes | None = None) -> set[Identity]:
    """Find the files that a program may include, directly or through others. `text` stands for what is at `path`."""
    found = set[Identity]()
    # What a file includes depends on the folder of the link that leads to it.
    visited = set[tuple[Identity, Identity | None]]()
    pending = [(path, text_of(path) if text is None else text)]
    while pending:
        path, text = pending.pop()
        for name in names_included(text):
            for folder in (os.path.dirname(path), *folders):
                other = os.path.join(folder, name)
                if (file := identity(other)) is None:
                    continue
                visit = file, identity(os.path.dirname(other) or os.curdir)
                if visit not in visited:
                    visited.add(visit)
                    found.add(file)
                    pending.append((other, text_of(other)))
    return found
