"""Work that was done on the start of a program before the rest had been lowered, and the terms on which it stands.

Lowering only appends: to the blocks of `main`, and to the lists of functions, harnesses and comments. So a run of the
start is the start of a run of the whole, provided that all else that it has read of the program is still the same.
`revise` compares that, and drops the work if anything differs. A new field of `ops.Program` that a run reads belongs
in `_Switches`; tests/interfaces/test_prefixes.py fails until the field is accounted for.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Diagnostics
from qtc.ir import ops
from qtc.ir.values import Value
from qtc.typing.claims.findings import Findings
from qtc.typing.config import Strategy, Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers.seam import FIRST_RUN, Begun
from qtc.typing.queries.reveal import Revealer, Revelations

_SMALLEST_SHARE = 1 / 16  # of a harness's steps. No prover is allowed less, unless its allowance is a fixed number.


class Settled(NamedTuple):
    """All that has come of one harness."""

    findings: Findings
    covers_all_harnesses: bool
    diagnostics: Diagnostics
    meter: Meter

    def holds_within(self, meter: Meter) -> bool:
        """The allowance shapes the work only by cutting it short, which neither the old nor the new one does."""
        old = self.meter
        return not old.has_run_out and (old.allowance <= meter.left or old.spent <= meter.left * _SMALLEST_SHARE)


class _Switches(NamedTuple):
    """What a comment anywhere in the program changes for every run, from its first operation on."""

    allows_head_start: bool
    ghosts: int
    deterministic_claims: int
    has_custody: bool
    counters: frozenset[ops.Counter]

    @staticmethod
    def of(program: ops.Program) -> "_Switches":
        return _Switches(
            allows_head_start(program),
            len(program.ghosts),
            len(program.comment_index.deterministic),
            program.has_custody,
            frozenset(program.counters),
        )


class _Vocabulary(NamedTuple):
    """What a message needs to know of the whole program in order to name a bit."""

    assigned: set[str]
    widths: dict[str, frozenset[int]]

    @staticmethod
    def of(program: ops.Program) -> "_Vocabulary":
        return _Vocabulary(program.text.assigned(), {name: frozenset(found) for name, found in program.widths.items()})

    def differences(self, other: "_Vocabulary") -> set[str]:
        return (self.assigned ^ other.assigned) | {name for name, _ in self.widths.items() ^ other.widths.items()}


class _Read(NamedTuple):
    """What the work has read, beyond the operations that it ran."""

    switches: _Switches
    slip: float | None  # Only a loop reads it, or the comparison with a specification.
    vocabulary: _Vocabulary | None  # Only a message reads it, and only for the names in `texts`.
    texts: list[bytes]
    qubits: int
    blocks: int
    idle: list[tuple[bool, frozenset[Value]]]  # A later statement can come to depend on a variable of a loop.
    forgotten_input: list[ops.Op]


def allows_head_start(program: ops.Program) -> bool:
    """Faults have provers of their own, and a `reveal` in a definition gathers the visits of several runs."""
    if program.has_faults or program.decoders:
        return False
    if Keyword.REVEAL not in program.comment_index.keywords:
        return True
    definitions = (function for function in program.functions if function is not program.main)
    return not any(isinstance(op, ops.Probe) for function in definitions for op in ops.reachable(function))


def _idle(blocks: list[ops.Block]) -> list[tuple[bool, frozenset[Value]]]:
    return [(block.loop.blind, block.loop.idle) for block in blocks if block.loop]


def _forgotten_input(program: ops.Program) -> list[ops.Op]:
    """A `given` that cannot be applied puts this before the start of `main`."""
    return [op for op in program.main.blocks[0].ops[:1] if isinstance(op, ops.Forget)]


class HeadStart:
    def __init__(self) -> None:
        self.harnesses: dict[ops.Harness, Settled] = {}
        self.main: Begun | None = None
        self._read: _Read | None = None
        self._is_main_too_dear = False

    def revise(self, subject: Subject) -> None:
        """Drop whatever the program, as it is now, would not have led to."""
        read, program = self._read, subject.program
        if read is None:
            return
        runs_alike = read.switches == _Switches.of(program) and read.slip in (None, program.packed_slip)
        renamed = read.vocabulary.differences(_Vocabulary.of(program)) if read.vocabulary else set()
        if not runs_alike or _mention(read.texts, renamed):
            self.harnesses, self.main = {}, None
        elif (
            read.qubits != len(program.main.wires)
            or read.idle != _idle(program.main.blocks[: read.blocks])
            or read.forgotten_input != _forgotten_input(program)
        ):
            self.main = None

    def run_main(self, subject: Subject) -> None:
        """Take the first run of `main` as far as the program goes."""
        if self._is_main_too_dear:
            return
        if self.main is None:
            diagnostics, meter = Diagnostics(), Meter(subject.options.max_steps)
            run = Interpreter(replace(subject, meter=meter), None, diagnostics, Strategy(meter=meter))
            self.main = Begun(run, diagnostics, Revelations())
        try:
            self.main.run.advance(Revealer(self.main.run, self.main.revealed))
        except Exhausted:
            self.main, self._is_main_too_dear = None, True
            return
        # No prover adds to a proof. If the run comes to one of these claims again, that makes a finding of its own.
        findings = self.main.run.judge.findings
        for claim, finding in list(findings.items()):
            if finding.verdict == "proved" and claim.keyword != Keyword.DETERMINISTIC:
                self.main.proved[claim] = replace(findings.pop(claim), prover=FIRST_RUN)

    def note_what_was_read(self, subject: Subject) -> None:
        program = subject.program
        has_loops = any(_idle(function.blocks) for function in (program.main, *program.functions))
        has_specifications = any(harness.specification for harness in program.harnesses)
        self._read = _Read(
            switches=_Switches.of(program),
            slip=program.packed_slip if has_loops or has_specifications else None,
            vocabulary=_Vocabulary.of(program) if self._has_messages() else None,
            texts=[source.data for source in subject.sources.sources],
            qubits=len(program.main.wires),
            blocks=len(program.main.blocks),
            idle=_idle(program.main.blocks),
            forgotten_input=_forgotten_input(program),
        )

    def _has_messages(self) -> bool:
        found = [settled.findings for settled in self.harnesses.values()]
        if self.main:
            if self.main.revealed.seen:
                return True
            found.append(self.main.run.judge.findings)
        return any(finding.diagnostic for findings in found for finding in findings.values())


def _mention(texts: list[bytes], names: set[str]) -> bool:
    if not names:
        return False
    return any(not names.isdisjoint(re.findall(r"\w+", text.decode(errors="replace"))) for text in texts)
