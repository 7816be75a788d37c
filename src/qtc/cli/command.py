"""The command line."""

from __future__ import annotations

import argparse
import dataclasses
import gc
import io
import os
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from typing import TYPE_CHECKING, NoReturn

from qtc.backends.emit.kinds import Emit
from qtc.base.options import BadOption, Options, flag
from qtc.cli.formats import FORMATS
from qtc.version import VERSION

if TYPE_CHECKING:
    from qtc.driver import Outcome, Task

_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".stim")
_LIBRARY = ".inc"
_STDOUT = 1  # its descriptor

# These are the exit statuses besides 0 and 1. The last two are those that a shell gives for the signals.
_TROUBLE = 2
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        from qtc.backends.report.terminal import printable

        super().error(printable(message))


class _CannotWrite(Exception):
    def __init__(self, where: str, reason: str | None) -> None:
        from qtc.backends.report.terminal import printable

        super().__init__(printable(f"qtc: cannot write {where}: {reason}"))


def _numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(word) for word in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError("expected qubit numbers with commas between, such as 4,0,2") from None


def parser() -> argparse.ArgumentParser:
    about = "Prove or refute the types that the //@ comments of OpenQASM programs state."
    result = _Parser("qtc", "%(prog)s [options] PATH...", about, allow_abbrev=False)
    add = result.add_argument
    add("paths", nargs="*", metavar="PATH", help="a file, a folder of .qasm and .stim files, or - for standard input")
    add("--format", choices=list(FORMATS), default="text", help="text and short go to stderr, the others to stdout")
    add(
        "--emit",
        choices=[kind.value for kind in Emit if kind is not Emit.TRACE],
        help="the source with inferred types, the SSA form, each arrow type, a Stim circuit, or a picture",
    )
    add("--trace", action="store_true", help="print the derivation of each unitary signature")
    add("-O", dest="optimise", action="store_true", help="with --emit qasm: drop what the types show to be needless")
    add("-o", dest="output", metavar="FILE", help="where emitted text goes (default: stdout)")
    add("--fix", action="store_true", help="apply the suggested fixes to the files")
    add("--equivalent", action="store_true", help="PATH... are two programs: check that they do the same")
    add("--layout", type=_numbers, metavar="N,...", help="where each qubit of the first program starts in the second")
    add("--final-layout", type=_numbers, metavar="N,...", help="where each ends (default: where it starts)")
    add("--changed", action="store_true", help="PATH... have changed: check the programs that they affect")
    add("-j", "--jobs", type=int, default=1, metavar="N", help="check N files at a time (0: one for each processor)")
    add("--explain", metavar="CODE", help="describe a diagnostic, such as Q0301")
    add("--lsp", action="store_true", help="serve an editor on standard input and output")
    add("--version", action="version", version=f"qtc {VERSION}")
    limits = result.add_argument_group("limits").add_argument
    for option in dataclasses.fields(Options):
        meaning, default = option.metadata["help"], option.default
        if option.name == "include":
            add("-I", dest="include", action="append", default=[], metavar="FOLDER", help=meaning)
        elif option.name == "init":
            add("--init", choices=("zero", "any"), help=f"{meaning} (default: {default}, but any with --equivalent)")
        elif default is False:
            add(flag(option.name), action="store_true", help=meaning)
        else:
            kind, name = (float, "D") if isinstance(default, float) else (int, "N")
            limits(flag(option.name), type=kind, default=default, metavar=name, help=f"{meaning} (default: {default})")
    return result


def _files(paths: Sequence[str], suffixes: tuple[str, ...] = _SUFFIXES) -> Iterator[str]:
    for path in paths:
        if not os.path.isdir(path):
            yield path
            continue
        for folder, folders, names in os.walk(path):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            yield from (os.path.join(folder, name) for name in sorted(names) if name.lower().endswith(suffixes))


def _libraries(arguments: argparse.Namespace) -> list[str]:
    """List the included files in the folders, or among the changed files, that have claims of their own."""
    places = arguments.paths if arguments.changed else list(filter(os.path.isdir, arguments.paths))
    found = [path for path in _files(places, (_LIBRARY,)) if path.lower().endswith(_LIBRARY)]
    if not found or arguments.equivalent or _emit_kind(arguments):
        return []
    from qtc.cli import libraries

    return libraries.with_signatures(found)


def _affected(changed: Sequence[str], options: Options) -> list[str]:
    """List the programs among the files, and those below the working folder that include one of them."""
    from qtc.backends.rewrite.includes import identity, included

    files = list(_files(changed))
    # A path that leads nowhere stays, so that it is reported.
    programs = [path for path in files if path.lower().endswith(_SUFFIXES) or not os.path.exists(path)]
    wanted, listed = set(map(identity, files)), set(map(identity, programs))
    for path in map(os.path.normpath, _files([os.curdir])):
        if identity(path) not in listed and not wanted.isdisjoint(included(path, options.include)):
            programs.append(path)
    return programs


def _protect_inputs(task: Task, output: str) -> None:
    """Only the program itself, as `qasm`, may take the place of its source; nothing may take that of an include."""
    from qtc.backends.rewrite.includes import identity, included
    from qtc.base.source import decode

    if output == "-" or not os.path.isfile(output):
        return
    source = identity(task.path)
    text = None
    if task.content is not None:
        source = None
        with suppress(OSError):
            source = identity(sys.stdin.fileno())
        with suppress(UnicodeDecodeError):
            text = decode(task.content)[0]
    if identity(output) == source and task.emit not in (None, Emit.QASM):
        raise _CannotWrite(output, "it is the program itself, which only --emit qasm may replace")
    if identity(output) != source and identity(output) in included(task.path, task.options.include, text):
        raise _CannotWrite(output, "the program includes it")


def _emit_kind(arguments: argparse.Namespace) -> Emit | None:
    if arguments.trace:
        return Emit.TRACE
    if arguments.emit:
        return Emit(arguments.emit)
    return Emit.QASM if arguments.optimise else None


def _misuse(arguments: argparse.Namespace, emit: Emit | None, paths: list[str]) -> str | None:
    """Say what is wrong with this combination of arguments, if anything is."""
    writes = emit or (arguments.fix and "-" in paths)
    if arguments.equivalent:
        if len(paths) != 2 or paths == ["-", "-"] or any(map(os.path.isdir, paths)):
            return "--equivalent takes two files"
        if emit or arguments.fix or arguments.changed or arguments.distance:
            return "--equivalent goes with none of --emit, --trace, -O, --fix, --changed and --distance"
    elif arguments.layout or arguments.final_layout:
        return "--layout and --final-layout go with --equivalent"
    if not arguments.paths:
        return "give a file, a folder or - to check"
    if not paths and not arguments.changed:
        return "there are no .qasm or .stim files there"
    if arguments.trace and arguments.emit:
        return "--trace and --emit exclude each other"
    if arguments.optimise and emit is not Emit.QASM:
        return "-O goes with --emit qasm"
    if arguments.output and not writes:
        return "-o needs --emit or --trace"
    if arguments.output and len(paths) > 1:
        return "-o takes the text of one file"
    if writes and not arguments.output and FORMATS[arguments.format].takes_stdout:
        return "the report takes stdout: give -o FILE"
    if arguments.jobs < 0:
        return "-j takes a number from 0 up"
    return None


def _tasks(arguments: argparse.Namespace, options: Options, usage: argparse.ArgumentParser) -> list[Task]:
    from qtc.driver import Task
    from qtc.frontend.files import read_stream

    emit = _emit_kind(arguments)
    paths = arguments.paths
    if not arguments.equivalent:
        paths = list(dict.fromkeys(_affected(paths, options) if arguments.changed else _files(paths)))
    libraries = _libraries(arguments)
    if complaint := _misuse(arguments, emit, paths or libraries):
        usage.error(complaint)
    task = Task("<stdin>", options, emit=emit, optimise=arguments.optimise, fix=arguments.fix)
    try:
        content = read_stream(sys.stdin.buffer, options) if "-" in paths else None
    except OSError as error:
        usage.exit(_TROUBLE, f"qtc: cannot read standard input: {error.strerror}\n")
    programs = [
        dataclasses.replace(task, content=content) if path == "-" else dataclasses.replace(task, path=path)
        for path in paths
    ]
    return programs + [Task(path, options, is_library=True) for path in libraries]


def _write(content: bytes, output: str | None) -> None:
    from qtc.backends.rewrite.includes import identity

    # To replace the file behind /dev/stdout would lose what the shell has put there.
    if output is None or output == "-" or (os.path.exists(output) and identity(output) == identity(_STDOUT)):
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        return
    from qtc.backends.rewrite.saving import replace_file

    try:
        if os.path.isfile(output):
            replace_file(output, content)
        else:
            with open(output, "wb") as file:
                file.write(content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _CannotWrite(output, error.strerror) from None


def _deliver(outcome: Outcome, arguments: argparse.Namespace) -> None:
    from qtc.backends.report import terminal

    if outcome.emitted is not None:
        _write(outcome.emitted, arguments.output)
    remarks = [[(terminal.printable(f"{outcome.report.path}: {remark}"), "")] for remark in outcome.remarks]
    terminal.write(remarks + FORMATS[arguments.format].lines_for_file(outcome.report), sys.stderr)


def _outcomes(tasks: list[Task], arguments: argparse.Namespace) -> Generator[Outcome, None, None]:
    from qtc.cli import batch

    if arguments.equivalent:
        yield batch.comparison(tasks[0], tasks[1], arguments.layout, arguments.final_layout)
    elif any(task.is_library for task in tasks):
        from qtc.cli import libraries

        yield from libraries.outcomes(tasks, arguments.jobs)
    else:
        yield from batch.outcomes(tasks, arguments.jobs)


def _check(tasks: list[Task], arguments: argparse.Namespace) -> int:
    from qtc.backends.report.model import Repeats
    from qtc.backends.report.report import Report

    if arguments.output:
        for task in tasks:
            _protect_inputs(task, arguments.output)
    files = []
    repeats = Repeats()
    is_unreadable = False
    with closing(_outcomes(tasks, arguments)) as outcomes:
        for outcome in outcomes:
            outcome.report = repeats.marked(outcome.report)
            _deliver(outcome, arguments)
            files.append(outcome.report)
            is_unreadable |= outcome.is_unreadable
    report = Report(tuple(files))
    format_ = FORMATS[arguments.format]
    # The summary of a program with no claims would only point to --emit.
    emits = any(task.emit for task in tasks)
    if report.claims or report.diagnostics or not emits or format_.takes_stdout:
        format_.conclude(report)
        sys.stdout.flush()
    return _TROUBLE if is_unreadable else int(not report.ok)


def run(words: Sequence[str]) -> int:
    usage = parser()
    arguments = usage.parse_intermixed_args(words)
    try:
        arguments.include = tuple(arguments.include)
        arguments.init = arguments.init or ("any" if arguments.equivalent else "zero")
        values = {option.name: getattr(arguments, option.name) for option in dataclasses.fields(Options)}
        options = Options(**values)
    except BadOption as error:
        usage.error(f"{flag(error.option)} {error.requirement}")
    if arguments.explain:
        from qtc.backends.report.explanations import explanation

        text = explanation(arguments.explain)
        if not text:
            usage.error(f"there is no diagnostic {arguments.explain}")
        sys.stdout.write(text)
        return 0
    if arguments.lsp:
        from qtc.lsp.server import serve

        gc.enable()
        return serve(options)
    try:
        return _check(_tasks(arguments, options, usage), arguments)
    except _CannotWrite as error:
        usage.exit(_TROUBLE, f"{error}\n")


def _open_streams() -> None:
    """A stream that the caller has closed gets a stand-in. Those of stdin and stdout fail when they are used."""
    sys.stdin = sys.stdin or os.fdopen(os.open(os.devnull, os.O_WRONLY))
    sys.stdout = sys.stdout or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        # Under `python -u`, a write that is cut short by a full disk would pass for a whole one.
        sys.stdout = os.fdopen(_STDOUT, "w", encoding=sys.stdout.encoding, closefd=False)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def _drop_output() -> None:
    """Python would otherwise complain once more as it flushes the streams."""
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main() -> NoReturn:
    # Collecting cycles would walk the modules and the IR again and again, and free next to nothing.
    gc.disable()
    _open_streams()
    try:
        try:
            status = run(sys.argv[1:])
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        status = _PIPE_CLOSED
    except OSError as error:
        with suppress(OSError):
            print(f"qtc: cannot write the output: {error.strerror}", file=sys.stderr, flush=True)
        _drop_output()
        status = _TROUBLE
    gc.freeze()
    sys.exit(status)
