"""What a prover is given, what it gives back, and the terms on which the table of provers employs it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Diagnostics, Verdict
from qtc.ir import ops
from qtc.typing.claims.findings import Finding, Findings
from qtc.typing.config import Subject
from qtc.typing.effort import Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.queries.reveal import Revelations

FIRST_RUN = "interpreter"  # the name of its row


@dataclass
class Begun:
    """A first run of the main function that has gone part of the way, with what it has found there."""

    run: Interpreter
    diagnostics: Diagnostics
    revealed: Revelations
    proved: Findings = field(default_factory=dict)  # These have been taken out of the run's findings.


@dataclass
class Workspace:
    """What the provers of one function leave behind, apart from findings."""

    diagnostics: Diagnostics
    revealed: Revelations
    begun: Begun | None = None  # The interpreter's row may go on with this.
    first_run: Interpreter | None = None  # It tells the rows after the interpreter's whether they can help.
    is_cut_short: bool = False  # The first run used up its steps.
    has_followed_faults: bool = False  # A row has seen that no statement fails at run time, whatever the faults.


@dataclass(frozen=True, kw_only=True)
class Obligation:
    """Some claims, and the function that they speak of.

    A finding for one of them must cover every visit to it, on every run of that function.
    """

    subject: Subject  # Its meter is this function's share of the file's.
    harness: ops.Harness | None  # None stands for the main function.
    claims: tuple[Annotation, ...]
    earlier: Mapping[Annotation, Finding]  # what the rows above have found
    workspace: Workspace

    @property
    def function(self) -> ops.Function:
        return self.harness.function if self.harness else self.subject.program.main

    @property
    def first_run(self) -> Interpreter:
        assert self.workspace.first_run, "only a row below the interpreter's can ask for its run"
        return self.workspace.first_run


Answer = tuple[Annotation, Finding]

# A prover gives an answer for each claim that it has something to say about, and nothing for the others. It may raise
# Exhausted; what it has yielded by then counts.
Prover = Callable[[Obligation, Meter], Iterable[Answer]]


class May(Enum):
    """What a prover is trusted to conclude. Anything else that it concludes is dropped."""

    PROVE = auto()
    REFUTE = auto()
    PROVE_OR_REFUTE = auto()

    def allows(self, verdict: Verdict) -> bool:
        if verdict == "unknown":
            return True
        if verdict == "refuted":
            return self is not May.PROVE
        # That no run reaches a claim is a statement about all runs, as a proof is.
        return self is not May.REFUTE


class Takes(Enum):
    """Which claims a prover is asked about. With none to ask about, it is not called."""

    OPEN = auto()  # Those that no row above has decided.
    ALL_THE_REST = auto()  # The same, but it is called even with none, since it also finds faults and warnings.
    WHOLE_CLAIM = auto()  # Only the claim above the definition. The answer stands for all that claim's harnesses.
    VAGUE_REFUTATIONS = auto()  # Those refuted on an input that the witness does not name. They stay refuted.
    ALL_AS_FOUND = auto()  # All that have a finding. It may add to that, but not change the verdict.


class IfUnsure(Enum):
    """What becomes of a claim when a prover answers `unknown`, or runs out of steps."""

    PASS_ON = auto()  # The claim goes to the next row, as if this one had not been tried.
    EXPLAIN = auto()  # The claim goes to the next row. If none decides it, the user is given this reason.
    STOP = auto()  # The claim is unknown. This is for a prover that checks something which the rows below do not.


def whole_share(obligation: Obligation) -> float:
    """The allowance of a prover that only the function's own share of steps bounds."""
    return math.inf


@dataclass(frozen=True)
class Row:
    """One line of the table of provers."""

    name: str
    prover: Prover
    may: May
    _: KW_ONLY
    takes: Takes = Takes.OPEN
    if_unsure: IfUnsure = IfUnsure.PASS_ON
    allowance: Callable[[Obligation], float] = whole_share  # in steps
