"""What deciding a claim may know of the run that reaches it. The interpreter builds these records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.ir import ops
from qtc.typing.boolean.functions import Logic
from qtc.typing.claims.noise.story import Trail
from qtc.typing.claims.witness import Entry
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Parameter
from qtc.typing.config import Strategy, Subject
from qtc.typing.dataflow.loops import Effort


@dataclass(frozen=True, kw_only=True)
class RunContext:
    """The parts of a run that last as long as it does. The run goes on adding to `parameters` and `history`."""

    subject: Subject
    strategy: Strategy
    classical: Classical
    diagnostics: Diagnostics
    effort: Effort
    parameters: Mapping[Parameter, ops.Input]  # the free angles that have been read
    history: Sequence[Entry]
    trail: Trail = field(default_factory=Trail)

    @property
    def logic(self) -> Logic:
        return self.classical.logic

    @property
    def options(self) -> Options:
        return self.subject.options

    @property
    def program(self) -> ops.Program:
        return self.subject.program


@dataclass(frozen=True, kw_only=True)
class Location:
    """Where a run stands when it comes to a claim."""

    function: ops.Function  # that the run started in
    current: ops.Function  # that holds the claim
    calls: tuple[int, ...]  # the sites of the calls that lead from the one to the other
    harness: ops.Harness | None
    is_nested: bool  # It is inside a call, a loop or a choice of qubits, so the claim may have other visits.
    is_past_fault: bool  # A faulty statement has run, so nothing more may be proved.

    @property
    def names(self) -> list[str]:
        """The name of each qubit of the state."""
        return self.function.wires
