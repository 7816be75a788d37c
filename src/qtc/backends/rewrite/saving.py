"""Writes over a file so that only its text changes, and a failure leaves the old text."""

import errno
import os
import shutil
import stat
import tempfile


def _swap(target: str, content: bytes, before: os.stat_result) -> None:
    """Replace atomically. Raises PermissionError if the folder takes no new file, or that cannot get the owner."""
    handle, temporary = tempfile.mkstemp(dir=os.path.dirname(target), prefix=".qtc-")
    try:
        with os.fdopen(handle, "wb") as file:
            made = os.fstat(handle)
            if (made.st_uid, made.st_gid) != (before.st_uid, before.st_gid):
                os.chown(temporary, before.st_uid, before.st_gid)
            # This comes before the writing, which renews the time of the last change.
            shutil.copystat(target, temporary)
            file.write(content)
            file.flush()
            os.fsync(handle)
        os.replace(temporary, target)
    except BaseException:
        os.unlink(temporary)
        raise


def _write_at(handle: int, offset: int, content: bytes) -> None:
    os.lseek(handle, offset, os.SEEK_SET)
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(handle, rest) :]
    os.fsync(handle)


def _overwrite(target: str, content: bytes) -> None:
    with open(target, "r+b", buffering=0) as file:
        old = file.readall()
        handle = file.fileno()
        try:
            # The file grows first, so that a full disk shows before any of the old text is touched.
            _write_at(handle, len(old), content[len(old) :])
            _write_at(handle, 0, content[: len(old)])
            file.truncate(len(content))
        except BaseException:
            file.truncate(len(old))
            _write_at(handle, 0, old)
            raise


def replace_file(path: str, content: bytes) -> None:
    """Write through any symbolic link, and keep the file's owner, mode and hard links. Raises OSError."""
    target = os.path.realpath(path)
    before = os.stat(path)
    if not stat.S_ISREG(before.st_mode):
        raise OSError(errno.EINVAL, "It is not a regular file")
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    if before.st_nlink > 1:
        _overwrite(target, content)
        return
    try:
        _swap(target, content, before)
    except PermissionError:
        _overwrite(target, content)
