"""The Python API."""

import cmath
import operator
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Literal, TypedDict, Unpack

from qtc import driver, guest, sdks
from qtc.backends.report.model import FileReport
from qtc.backends.report.report import Report
from qtc.base.options import Options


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


def _options(include: Iterable[str | os.PathLike[str]], settings: _Settings) -> Options:
    return Options(include=tuple(os.fspath(folder) for folder in include), **settings)


def _task(program: object, name: str, options: Options) -> driver.Task:
    """`name` stands for the path of a program that has none."""
    if isinstance(program, str) and (not program.strip() or any(mark in program for mark in ("\n", ";", "//@"))):
        return driver.Task(name, options, program.encode(errors="replace"))
    if type(program).__module__.partition(".")[0] == "stim" and type(program).__name__ == "Circuit":
        return driver.Task(f"{name}.stim", options, str(program).encode())
    if not isinstance(program, str | os.PathLike):
        return driver.Task(name, options, sdks.exported(program).text.encode())
    open(program, "rb").close()
    return driver.Task(os.fspath(program), options)


def check(
    program: object,
    *,
    claims: str | Iterable[str] = (),
    include: Iterable[str | os.PathLike[str]] = (),
    **settings: Unpack[_Settings],
) -> Report:
    """Check one program: its text, the path of its file, or a circuit of Qiskit, Cirq, pytket, Braket or Stim.

    A string is a path if it has neither a line break, nor `;`, nor `//@`. Each of `claims` is a type comment without
    its `//@`. They are checked at the end of the program, but a `given` or a `forall` holds from its start. The other
    arguments are the command line's options. Raises OSError for a file that cannot be read; whatever is wrong inside
    the program is in the report.
    """
    task = _task(program, "<text>", _options(include, settings))
    task = replace(task, claims=(claims,) if isinstance(claims, str) else tuple(claims))
    report = guest.run(driver.run, task).report
    return Report((report,), partial(_diagrams, task, report))


def _diagrams(task: driver.Task, report: FileReport) -> str:
    """A report keeps nothing of its check, so a notebook that shows one pays for a second check."""
    outcome = guest.run(partial(driver.run, perform=driver.draw_for_notebook), task)
    # The file may have changed in between.
    return outcome.emitted.decode() if outcome.emitted and outcome.report.claims == report.claims else ""


def equivalent(
    first: object,
    second: object,
    *,
    layout: Iterable[int] | None = None,
    final_layout: Iterable[int] | None = None,
    include: Iterable[str | os.PathLike[str]] = (),
    **settings: Unpack[_Settings],
) -> Report:
    """Check that two programs, given as for `check`, do the same on every input. The report has one claim.

    `layout` says where each qubit of the first starts in the second, and `final_layout` where it ends. If neither is
    given, a transpiled Qiskit circuit brings its own. With `init="zero"`, the only input is |0...0>.
    """
    from qtc import comparing

    settings.setdefault("init", "any")
    options = _options(include, settings)
    start, end = (None if given is None else list(map(operator.index, given)) for given in (layout, final_layout))
    first, second = sdks.comparable(first), sdks.comparable(second)
    if not isinstance(second, str | os.PathLike):
        exported = sdks.exported(second, like=first)
        second = exported.text
        if start is None and end is None:
            start, end = exported.start, exported.end
    tasks = _task(first, "<first>", options), _task(second, "<second>", options)
    return Report((guest.run(partial(comparing.run, start=start, end=end), *tasks).report,))


def state_claim(qubits: str, amplitudes: Iterable[complex], *, order: Literal["little", "big"]) -> str:
    """Write the claim that these qubits, such as "q" or "a, b[0]", have these amplitudes up to a global phase.

    With "little", as in Qiskit, the first qubit named is the lowest bit of an index. With "big", as in Cirq, pytket
    and Braket, it is the highest.
    """
    vector = [complex(amplitude) for amplitude in amplitudes]
    count = len(vector).bit_length() - 1
    if order not in ("little", "big"):
        raise ValueError("order must be 'little' or 'big'")
    if count < 1 or len(vector) != 1 << count:
        raise ValueError(f"a state of n qubits has 2^n amplitudes, not {len(vector)}")
    if not any(vector) or not all(map(cmath.isfinite, vector)):
        raise ValueError("the amplitudes must be finite, and not all zero")
    summands = []
    for index, amplitude in enumerate(vector):
        if amplitude:
            digits = format(index, f"0{count}b")
            ket = digits if order == "big" else digits[::-1]
            summands.append(f"({amplitude.real!r} {amplitude.imag:+}im)*|{ket}>")
    return f"{qubits} : {' + '.join(summands)}"
