"""A worker process of the language server: reads pickled jobs from standard input, runs them and writes the replies."""

import gc
import os
import pickle
import signal
import struct
import sys
import threading
import traceback
from collections.abc import Callable
from queue import SimpleQueue
from typing import BinaryIO

HEADER = struct.Struct("<Q")  # the size of the pickle that follows
BACKGROUND = "--background"

_NICENESS = 3  # enough to yield to diagnostics, and not so much that a busy machine starves a hover
_PR_SET_PDEATHSIG = 1

Reply = tuple[object, str]  # the value of a job, or else what went wrong


def packed(message: object) -> bytes:
    body = pickle.dumps(message)
    return HEADER.pack(len(body)) + body


def _listen(stream: BinaryIO, jobs: SimpleQueue[bytes]) -> None:
    """On a thread of its own, to end the process in the middle of a job if the server is gone."""
    while len(header := stream.read(HEADER.size)) == HEADER.size:
        jobs.put(stream.read(*HEADER.unpack(header)))
    os._exit(0)


def _die_with_parent() -> None:
    """The listening thread cannot run while native code holds the interpreter's lock."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def reply_to(pickled: bytes) -> Reply:
    try:
        job: Callable[[], object] = pickle.loads(pickled)
        return job(), ""
    except Exception as error:
        traceback.print_exc(limit=-20)
        last = traceback.extract_tb(error.__traceback__)[-1]
        return None, f"{type(error).__name__}: {error} ({os.path.basename(last.filename)}, line {last.lineno})"


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _die_with_parent()
    if BACKGROUND in sys.argv and sys.platform != "win32":
        os.nice(_NICENESS)
    jobs = SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(os.fdopen(os.dup(0), "rb"), jobs), daemon=True).start()
    with open(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # so that a stray print cannot corrupt a reply
        gc.disable()
        while True:
            replies.write(packed(reply_to(jobs.get())))
            replies.flush()
            # Between jobs, when nobody waits for it.
            if jobs.empty():
                gc.collect()


if __name__ == "__main__":
    main()
