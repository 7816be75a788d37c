"""The Python API."""

import os
import threading
from collections.abc import Iterable
from typing import Literal, TypedDict, Unpack

from qtc import driver
from qtc.backends.report.report import Report
from qtc.base.options import Options

# The reference parser keeps its tables in globals.
_ONE_AT_A_TIME = threading.Lock()


class _Settings(TypedDict, total=False):
    init: Literal["zero", "any"]
    tolerance: float
    allow_unknown: bool
    distance: bool
    budget: int
    max_branches: int
    max_rounds: int
    max_conflicts: int
    max_samples: int
    max_steps: int
    max_file_size: int
    max_qubits: int
    max_bits: int
    max_nesting: int
    max_unroll: int
    max_inline: int
    max_summands: int


def check(
    program: str | os.PathLike[str],
    *,
    claims: str | Iterable[str] = (),
    include: Iterable[str | os.PathLike[str]] = (),
    **settings: Unpack[_Settings],
) -> Report:
    """Check one OpenQASM program, given as its text or as the path of its file.

    A string is a path if it has neither a line break, nor `;`, nor `//@`. Each of `claims` is a type comment without
    its `//@`. They are checked at the end of the program, but a `given` or a `forall` holds from its start. The other
    arguments are the command line's options. Raises OSError for a file that cannot be read; whatever is wrong inside
    the program is in the report.
    """
    options = Options(include=tuple(os.fspath(folder) for folder in include), **settings)
    added = (claims,) if isinstance(claims, str) else tuple(claims)
    if isinstance(program, str) and (not program.strip() or any(mark in program for mark in ("\n", ";", "//@"))):
        task = driver.Task("<text>", options, program.encode(errors="replace"), added)
    else:
        open(program, "rb").close()
        task = driver.Task(os.fspath(program), options, None, added)
    with _ONE_AT_A_TIME:
        return Report((driver.run(task).report,))
