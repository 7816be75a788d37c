"""The command line."""

from __future__ import annotations

import argparse
import dataclasses
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NoReturn

from qtc.options import Options, flag
from qtc.version import VERSION

if TYPE_CHECKING:
    from qtc.backends.report import Report
    from qtc.driver import Outcome, Task

FORMATS = ("text", "short", "json", "sarif", "github")
EMITTED = ("qasm", "ir", "types", "stim")
_SUFFIXES = (".qasm", ".qasm2", ".qasm3")
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def parser() -> argparse.ArgumentParser:
    about = "Prove or refute the types that the //@ comments of OpenQASM programs state."
    result = argparse.ArgumentParser("qtc", "%(prog)s [options] PATH...", about, allow_abbrev=False)
    add = result.add_argument
    add("paths", nargs="*", metavar="PATH", help="a file, a folder of .qasm files, or - for standard input")
    add("--format", choices=FORMATS, default="text", help="text and short go to stderr, the others to stdout")
    add(
        "--emit",
        choices=EMITTED,
        help="the source with inferred types, the SSA form, each arrow type, or a Stim circuit",
    )
    add("--trace", action="store_true", help="print the derivation of each unitary signature")
    add("-O", dest="optimise", action="store_true", help="with --emit qasm: drop what the types show to be needless")
    add("-o", dest="output", metavar="FILE", help="where emitted text goes (default: stdout)")
    add("--fix", action="store_true", help="apply the suggested fixes to the files")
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
            add("--init", choices=("zero", "any"), default=default, help=f"{meaning} (default: {default})")
        elif default is False:
            add(flag(option.name), action="store_true", help=meaning)
        else:
            kind, name = (float, "D") if isinstance(default, float) else (int, "N")
            limits(flag(option.name), type=kind, default=default, metavar=name, help=f"{meaning} (default: {default})")
    return result


def _files(paths: Sequence[str]) -> Iterator[str]:
    for path in paths:
        if not os.path.isdir(path):
            yield path
            continue
        for folder, folders, names in os.walk(path):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            yield from (os.path.join(folder, name) for name in sorted(names) if name.lower().endswith(_SUFFIXES))


def _tasks(arguments: argparse.Namespace, options: Options, usage: argparse.ArgumentParser) -> list[Task]:
    from qtc.driver import Task
    from qtc.frontend.files import read_stream

    emit = "trace" if arguments.trace else arguments.emit or ("qasm" if arguments.optimise else None)
    paths = list(dict.fromkeys(_files(arguments.paths)))
    writes = emit or (arguments.fix and "-" in paths)
    for is_wrong, message in (
        (not arguments.paths, "give a file, a folder or - to check"),
        (not paths, "there are no .qasm files there"),
        (arguments.trace and arguments.emit, "--trace and --emit exclude each other"),
        (arguments.optimise and emit != "qasm", "-O goes with --emit qasm"),
        (arguments.output and not writes, "-o needs --emit or --trace"),
        (arguments.output and len(paths) > 1, "-o takes the text of one file"),
        (writes and not arguments.output and arguments.format in FORMATS[2:], "the report takes stdout: give -o FILE"),
        (arguments.jobs < 0, "-j takes a number from 0 up"),
    ):
        if is_wrong:
            usage.error(message)
    task = Task("<stdin>", options, emit=emit, optimise=arguments.optimise, fix=arguments.fix)
    return [
        dataclasses.replace(task, content=read_stream(sys.stdin.buffer, options))
        if path == "-"
        else dataclasses.replace(task, path=path)
        for path in paths
    ]


def _deliver(outcome: Outcome, arguments: argparse.Namespace) -> None:
    from qtc import driver
    from qtc.backends import terminal

    if outcome.emitted is not None and arguments.output in (None, "-"):
        sys.stdout.buffer.write(outcome.emitted)
        sys.stdout.buffer.flush()
    elif outcome.emitted is not None and os.path.isfile(arguments.output):
        driver.replace_file(arguments.output, outcome.emitted)
    elif outcome.emitted is not None:
        with open(arguments.output, "wb") as file:
            file.write(outcome.emitted)
    render = {"text": terminal.diagnostics, "short": terminal.short}.get(arguments.format)
    remarks = [[(terminal.printable(f"{outcome.report.path}: {remark}"), "")] for remark in outcome.remarks]
    terminal.write(remarks + (render(outcome.report) if render else []), sys.stderr)


def _conclude(report: Report, format_: str) -> None:
    from qtc.backends import terminal

    if format_ == "json":
        print(report.to_json())
    elif format_ in ("sarif", "github"):
        from qtc.backends import ci

        sys.stdout.write(ci.sarif(report) if format_ == "sarif" else ci.github(report))
    else:
        terminal.write(terminal.summary(report), sys.stderr)
    sys.stdout.flush()


def run(words: Sequence[str]) -> int:
    usage = parser()
    arguments = usage.parse_intermixed_args(words)
    try:
        arguments.include = tuple(arguments.include)
        values = {option.name: getattr(arguments, option.name) for option in dataclasses.fields(Options)}
        options = Options(**values)
    except ValueError as error:
        name, _, rest = str(error).partition(" ")
        usage.error(f"{flag(name)} {rest}")
    if arguments.explain:
        from qtc.backends.explanations import explanation

        sys.stdout.write(explanation(arguments.explain) or usage.error(f"there is no diagnostic {arguments.explain}"))
        return 0
    if arguments.lsp:
        from qtc.backends.lsp import serve

        gc.enable()
        serve(options)
        return 0
    from qtc import batch
    from qtc.backends.report import Report

    tasks, outcomes = _tasks(arguments, options, usage), []
    for outcome in batch.outcomes(tasks, arguments.jobs):
        try:
            _deliver(outcome, arguments)
        except OSError as error:
            if not arguments.output or isinstance(error, BrokenPipeError):
                raise
            usage.exit(2, f"qtc: cannot write {arguments.output}: {error.strerror}\n")
        outcomes.append(dataclasses.replace(outcome, emitted=None))
    report = Report(tuple(outcome.report for outcome in outcomes))
    # The summary of a program with no claims would only point to --emit.
    if report.claims or report.diagnostics or not (tasks[0].emit and arguments.format in FORMATS[:2]):
        _conclude(report, arguments.format)
    return 2 if any(outcome.is_unreadable for outcome in outcomes) else int(not report.ok)


def main() -> NoReturn:
    # Collecting cycles among the objects that imports make is a tenth of a short run, and frees nothing.
    gc.disable()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise complain once more as it flushes the streams.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        status = _PIPE_CLOSED
    gc.freeze()
    sys.exit(status)
