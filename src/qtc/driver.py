"""Does everything that was asked for one file, and turns any failure into a diagnostic."""

import errno
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.emit.kinds import Emit
from qtc.backends.report import assemble, failures, terminal
from qtc.backends.report.failures import NOWHERE
from qtc.backends.report.model import FileReport
from qtc.base.diagnostics import Code, Diagnostic
from qtc.base.options import Options
from qtc.base.source import Encoding, Source, SourceMap
from qtc.frontend import files
from qtc.frontend.stim.detection import is_stim
from qtc.pipeline import Checked


@dataclass(frozen=True)
class Task:
    path: str
    options: Options = field(default_factory=Options)
    content: bytes | None = None  # None: read the file at `path`
    claims: tuple[str, ...] = ()  # type comments to add at the end
    emit: Emit | None = None
    optimise: bool = False
    fix: bool = False
    is_library: bool = False  # The file is meant to be included, and no program of this command does so.
    is_guest: bool = False  # The process is someone else's, so its recursion limit stays as it is.


@dataclass
class Outcome:
    report: FileReport
    emitted: bytes | None = None
    remarks: list[str] = field(default_factory=list)
    is_unreadable: bool = False


def _read(task: Task) -> Source:
    if task.content is None:
        source = files.read_source(task.path, SourceMap(), task.options, NOWHERE)
    else:
        source = files.add_source(task.path, task.content, SourceMap(), task.options, NOWHERE)
    mark = "#@" if is_stim(source) else "//@"
    added = "".join(f"{source.line_end}{mark} {' '.join(claim.split())}" for claim in task.claims)
    if not added:
        return source
    longer = Source(source.path, source.data + added.encode(), source.encoding)
    longer.added_from = len(source.data)
    return longer


def _saved(source: Source) -> bytes:
    return source.data if source.encoding == Encoding() else source.encoding.encode(source.data.decode())


def _save_fixes(path: str, before: Source, after: Source) -> None:
    from qtc.backends.rewrite.saving import replace_file

    if os.path.isfile(path):
        with open(path, "rb") as file:
            if file.read() != _saved(before):
                raise OSError(errno.EBUSY, "It has changed since it was read")
    replace_file(path, _saved(after))


class _Emitted(NamedTuple):
    content: bytes
    remark: str | None = None


# The emitters import their modules on first use, since most checks emit nothing.


def _qasm(task: Task, checked: Checked) -> _Emitted:
    from qtc.backends.rewrite import annotate, optimise

    source = checked.source
    summary = None
    if task.optimise:
        bare = annotate.stripped(source)
        if bare.data != source.data:
            checked = pipeline.checked(bare, task.options, only_verdicts=True)
        better, summary = optimise.optimised(checked)
        source = better.source
    return _Emitted(_saved(annotate.annotated(source, task.options)), summary)


def _stim(task: Task, checked: Checked) -> _Emitted:
    from qtc.backends.emit import stim

    return _Emitted(stim.circuit(checked.subject).encode())


def _listing(text: str) -> _Emitted:
    # Listings quote the source, with whatever its comments hold.
    return _Emitted("\n".join(map(terminal.printable, text.split("\n"))).encode())


def _ir(task: Task, checked: Checked) -> _Emitted:
    from qtc.backends.emit import listings

    return _listing(listings.ir(checked))


def _types(task: Task, checked: Checked) -> _Emitted:
    from qtc.backends.emit import listings

    return _listing(listings.types(checked))


def _trace(task: Task, checked: Checked) -> _Emitted:
    from qtc.backends.emit import listings

    return _listing(listings.trace(checked))


def _html(task: Task, checked: Checked) -> _Emitted:
    from qtc.backends.picture import page

    return _Emitted(page.page(checked, _advised_report(checked)).encode())


_EMITTERS: dict[Emit, Callable[[Task, Checked], _Emitted]] = {
    Emit.QASM: _qasm,
    Emit.IR: _ir,
    Emit.TYPES: _types,
    Emit.STIM: _stim,
    Emit.HTML: _html,
    Emit.TRACE: _trace,
}


def _plain_report(checked: Checked) -> FileReport:
    return assemble.file_report(checked, checked.all_diagnostics())


def _advised_report(checked: Checked) -> FileReport:
    if not checked.has_failing_claim:
        return _plain_report(checked)
    from qtc.backends.rewrite.advice import advised_diagnostics

    return assemble.file_report(checked, advised_diagnostics(checked))


def _perform_on_circuit(task: Task, source: Source) -> Outcome:
    """A Stim file is only checked: it has no types to write out, and no gates that a fix could add."""
    from qtc.backends.report.circuits import circuit_report

    unsupported = []
    if task.fix:
        unsupported.append("--fix")
    if task.optimise:
        unsupported.append("-O")
    elif task.emit:
        unsupported.append("--trace" if task.emit is Emit.TRACE else "--emit")
    refusals = [
        Diagnostic(Code.UNSUPPORTED_STIM, f"{flag} works on OpenQASM, and this is a Stim file", source.line(0))
        for flag in unsupported
    ]
    return Outcome(circuit_report(pipeline.checked_circuit(source, task.options), refusals))


def _perform_on_library(task: Task, source: Source) -> Outcome:
    """It is never written, since the programs that rely on it are not at hand."""
    from qtc import libraries
    from qtc.backends.rewrite.advice import advised_diagnostics

    return Outcome(assemble.file_report(*libraries.check(source, task.options, advised_diagnostics)))


def _perform(task: Task, source: Source) -> Outcome:
    if is_stim(source):
        return _perform_on_circuit(task, source)
    if task.is_library:
        return _perform_on_library(task, source)
    checked = pipeline.checked(source, task.options, only_verdicts=task.emit in (None, Emit.QASM) and not task.fix)
    emitted = None
    remarks = []
    if task.fix:
        from qtc.backends.rewrite import fixes

        mended, applied = fixes.mended(checked)
        if task.content is not None:
            emitted = _saved(mended.source)
        elif applied:
            try:
                _save_fixes(task.path, source, mended.source)
            except OSError as error:
                unsaved = Diagnostic(Code.UNREADABLE, f"cannot save the fixes to this file: {error.strerror}", NOWHERE)
                checked.diagnostics.add(unsaved)
                return Outcome(_advised_report(checked), is_unreadable=True)
        checked = mended
        remarks += [f"fixed: {message}" for message in applied]
    # A picture is most wanted where there are errors.
    if task.emit and (checked.is_sound_program or task.emit is Emit.HTML):
        try:
            emitted, remark = _EMITTERS[task.emit](task, checked)
            if remark:
                remarks.append(remark)
        except failures.REFUSALS as error:
            checked.diagnostics.add(failures.refusal(error))
    elif task.emit:
        remarks.append("nothing is emitted, since the program has errors")
    # After --fix, a search for fixes has nothing left to find, but in the included files, which it leaves alone.
    is_mended = task.fix and len(checked.subject.sources.sources) == 1
    report = _plain_report(checked) if is_mended else _advised_report(checked)
    return Outcome(report, emitted, remarks)


def draw_for_notebook(task: Task, source: Source) -> Outcome:
    """Check again, and emit the diagrams alone. Pass this to `run`."""
    from qtc.backends.picture import page

    if is_stim(source):
        return Outcome(FileReport(task.path))
    checked = pipeline.checked(source, task.options)
    report = _plain_report(checked)
    return Outcome(report, page.fragment(checked, report).encode())


def failure(task: Task, diagnostic: Diagnostic) -> Outcome:
    return Outcome(assemble.lone_diagnostic(task.path, diagnostic))


def run(task: Task, perform: Callable[[Task, Source], Outcome] = _perform) -> Outcome:
    try:
        with nullcontext() if task.is_guest else pipeline.room_to_work(task.options):
            return perform(task, _read(task))
    except OSError as error:
        found = Diagnostic(Code.UNREADABLE, f"cannot read this file: {error.strerror}", NOWHERE)
        return replace(failure(task, found), is_unreadable=True)
    except failures.REFUSALS as error:
        return failure(task, failures.refusal(error))
    except Exception as error:
        if os.environ.get("QTC_TRACEBACK"):
            raise
        import traceback

        last = traceback.extract_tb(error.__traceback__)[-1]
        note = f"{type(error).__name__}: {error} ({os.path.basename(last.filename)}, line {last.lineno})"
        return failure(task, failures.internal(note, "the output under QTC_TRACEBACK=1"))
