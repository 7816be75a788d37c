"""What a run of the checker is given: the program, and the way in which to run it."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Problem
from qtc.base.options import Options
from qtc.base.source import SourceMap
from qtc.ir import forms, ops, packed, stretches
from qtc.ir.faults import AS_STATED, Limits
from qtc.typing.effort import Meter

_STEPS_AN_OPERATION = 300


@dataclass(frozen=True)
class Subject:
    """A lowered program, ready to be run."""

    program: ops.Program
    sources: SourceMap
    options: Options
    meter: Meter = field(default_factory=Meter)  # bounds every run of it
    code_faults: dict[forms.Code, Problem | None] = field(default_factory=dict)  # why each code examined is no code


@dataclass
class Size:
    """How much there is to run."""

    operations: int = 0
    gates: int = 0  # in packed runs

    def add(self, more: Iterable[ops.Op]) -> None:
        for op in more:
            self.operations += 1
            if type(op) is ops.Gates:
                self.gates += packed.count(op.records)
            elif type(op) is ops.Stretch:
                self.operations += stretches.count(op)

    def meter(self, qubits: int, options: Options) -> Meter:
        """However long a program is, it can be run once; `--max-steps` is what it may cost beyond that."""
        return Meter(options.max_steps + _STEPS_AN_OPERATION * self.operations + gate_steps(self.gates, qubits))


def file_meter(program: ops.Program, options: Options) -> Meter:
    size = Size()
    for function in program.functions:
        size.add(function.ops())
    return size.meter(len(program.main.wires), options)


def gate_steps(count: int, qubits: int) -> int:
    """What a run of packed gates costs."""
    return count * (1 + qubits // 512) // 32


@dataclass(frozen=True)
class Strategy:
    """Ways to run one program. Each is sound, and each proves some claims that the others lose."""

    fork: bool = False  # fork at every branch, however small
    basis: bool = False  # name the basis states of unknown input from the start
    dephase: bool = False  # see Method.dephases
    sample: Callable[[ops.Input], Any] | None = None  # gives each free parameter a value
    shot: Callable[[], int] | None = None  # see Method.shot; such a run can only refute
    unrounded: bool = False  # read no decimal as a round angle
    on_grid: bool = False
    faults: Limits = AS_STATED
    claims: Collection[Annotation] | None = None  # the only ones that are decided
    meter: Meter | None = None  # for a run that may be abandoned


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What a query leaves out of a run, or wants to see more closely. The defaults are those of a check."""

    checks_claims: bool = True
    expands_calls: bool = True  # If not, every statement of a definition runs as an operation of its own.
    applies_assumptions: bool = True  # If not, the runs that `assume` selects away go on.
    applies_input_types: bool = True  # If not, a `given` leaves its qubits in any state.
    shortens_loops: bool = True  # If not, every round is run, and an observer must stop a loop that never ends.


CHECKING = Settings()
STATE_ONLY = Settings(checks_claims=False)
