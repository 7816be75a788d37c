"""Joins the stages for one program: text to IR to findings."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from qtc.base.diagnostics import Category, Diagnostic, Diagnostics, Fatal
from qtc.base.options import Options
from qtc.base.source import Source, SourceMap
from qtc.frontend.comments import silenced_lines
from qtc.frontend.script import Script, Scripts, include_chain, scripts_of
from qtc.ir import ops, stretches
from qtc.ir.lower.base.context import Mode
from qtc.ir.lower.program import lower
from qtc.typing.config import STATE_ONLY, Subject, file_meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers.schedule import Findings, analyse

T = TypeVar("T")

_FRAMES_A_LEVEL = 24  # Python frames that one level of nesting can take


@dataclass
class Checked:
    subject: Subject
    findings: Findings
    diagnostics: Diagnostics  # all but those of refutations, which are in the findings

    @property
    def source(self) -> Source:
        return self.subject.sources.sources[0]

    def all_diagnostics(self) -> list[Diagnostic]:
        """List them in order, each with the includes that lead to it, without the warnings that a comment silences."""
        found = self.diagnostics.in_order() + [f.diagnostic for f in self.findings.values() if f.diagnostic]
        scripts = scripts_of(self.subject.program.text)
        silenced = {script.source: silenced_lines(script) for script in scripts}

        def is_silenced(diagnostic: Diagnostic) -> bool:
            source = self.subject.sources.at(diagnostic.span.start)
            if diagnostic.severity != "warning" or not silenced.get(source):
                return False
            codes = silenced[source].get(source.line_number(diagnostic.span.start))
            # A comment that names no code silences them all.
            return codes is not None and (not codes or diagnostic.code in codes)

        def with_chain(diagnostic: Diagnostic) -> Diagnostic:
            chain = include_chain(scripts, diagnostic.span.start)
            return replace(diagnostic, notes=(*diagnostic.notes, *chain)) if chain else diagnostic

        return sorted((with_chain(d) for d in found if not is_silenced(d)), key=lambda diagnostic: diagnostic.span)

    def _error_categories(self) -> list[Category]:
        return [found.code.category for found in self.diagnostics.in_order() if found.severity == "error"]

    @property
    def misuses(self) -> int:
        """This many statements touch a qubit that they may not."""
        return self._error_categories().count(Category.CUSTODY)

    @property
    def is_sound_program(self) -> bool:
        """This is true if its only errors are claims that do not hold and broken rules of custody."""
        return set(self._error_categories()) <= {Category.CLAIM, Category.CUSTODY}

    @property
    def has_failing_claim(self) -> bool:
        return any(finding.verdict in ("refuted", "unknown") for finding in self.findings.values())


@contextmanager
def room_to_work(options: Options) -> Iterator[None]:
    """Allow recursion as deep as the nesting limit needs. The limit holds for every thread of the process."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + _FRAMES_A_LEVEL * options.max_nesting + 1000)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def lowered(source: Source, options: Options, diagnostics: Diagnostics, mode: Mode, version: int = 3) -> Subject:
    """`version` counts unless the file states its own."""
    sources = SourceMap()
    script = Script(sources.add(source.path, source.data, source.encoding), options, diagnostics, version)
    script.source.added_from = source.added_from
    try:
        program = lower(script, sources, diagnostics, mode)
    except Fatal as error:
        diagnostics.add(error.diagnostic)
        program = ops.Program(
            ops.Function("main", -1, blocks=[ops.Block(exit=ops.Return([]), index=0)]), Scripts([script])
        )
    return Subject(program, sources, options, file_meter(program, options))


@dataclass
class CheckedCircuit:
    """A Stim file. It has no includes and no definitions, and its analyses are its own."""

    sources: SourceMap
    findings: Findings
    diagnostics: Diagnostics  # all but those of refutations, which are in the findings


def checked_circuit(source: Source, options: Options) -> CheckedCircuit:
    from qtc.ir.lower import stim
    from qtc.typing.faults.circuits.check import check

    sources = SourceMap()
    diagnostics = Diagnostics()
    circuit = stim.lower(sources.add(source.path, source.data, source.encoding), options, diagnostics)
    return CheckedCircuit(sources, check(circuit, options, diagnostics), diagnostics)


def lowered_to_check(source: Source, options: Options, *, only_verdicts: bool) -> tuple[Subject, Diagnostics]:
    diagnostics = Diagnostics()
    subject = lowered(source, options, diagnostics, Mode(stretches=only_verdicts))
    if not stretches.may_have_stretches(subject.program) and stretches.has_stretches(subject.program):
        # A file that was included after them has a comment that rules them out.
        return lowered_to_check(source, options, only_verdicts=False)
    return subject, diagnostics


def checked(source: Source, options: Options, *, only_verdicts: bool = False) -> Checked:
    """With `only_verdicts`, the caller will not read the IR, which may then hold stretches."""
    subject, diagnostics = lowered_to_check(source, options, only_verdicts=only_verdicts)
    return Checked(subject, analyse(subject, diagnostics), diagnostics)


class Stages:
    """The passes over a text, for a tool that makes several. An editor has a kind that does not start from nothing."""

    def __init__(self, options: Options) -> None:
        self.options = options

    def checked(self, source: Source) -> Checked:
        return checked(source, self.options)

    def asked(self, source: Source, mode: Mode, question: Callable[[Subject, Interpreter], T]) -> T:
        """Ask a question of the lowered text and of a run of `main` that has yet to end. The answer must pickle."""
        subject = lowered(source, self.options, Diagnostics(), mode)
        return question(subject, Interpreter(subject, settings=STATE_ONLY))
