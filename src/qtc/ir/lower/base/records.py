"""The parts of the state of lowering, grouped by how long they last and who reads them."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from qtc.base.source import Span
from qtc.frontend.structure import Compound
from qtc.ir import ops
from qtc.ir.lower.base.builder import Join
from qtc.ir.lower.base.survey import Uses
from qtc.ir.lower.base.symbols import Cell, Location, Place, Qubit, Scope, Variable
from qtc.ir.values import Value


class Body(StrEnum):
    """The keyword of a definition."""

    GATE = "gate"
    DEF = "def"


class LoopExits(NamedTuple):
    on_break: Join
    on_continue: Join


class FunctionExit(NamedTuple):
    on_return: Join
    result: Place | None


@dataclass(slots=True)
class FaultRegion:
    """The stretch of text in which faults strike."""

    budget: int
    opened_by: Span  # the `faults` comment
    scope: Scope  # in which that stands


@dataclass(slots=True)
class Operands:
    """What the operands of some statements stand for, also in code that no run reaches."""

    qubits: list[Qubit] = field(default_factory=list)
    elements: list[Location] = field(default_factory=list)


@dataclass(slots=True)
class Frame:
    """What belongs to the function that is being built. Each function starts with a new one."""

    within: Body | None = None  # None in the main program
    loops: list[LoopExits] = field(default_factory=list)  # those around this point, the innermost last
    exit: FunctionExit | None = None  # only in a `def`
    faults: FaultRegion | None = None  # Inside one, no operation is packed, since each is a place for a fault.
    recent: dict[Cell, None] = field(default_factory=dict)  # bits, the last one assigned last
    passed_physical: dict[str, int] = field(default_factory=dict)  # physical qubits that are parameters here
    operands: Operands | None = None  # They are gathered only for a specification.


@dataclass(slots=True)
class Spent:
    """What the whole program has used of each limit."""

    unrolled: int = 0  # statements that unrolling has added
    specialisations: int = 0  # versions of a `def`
    compared_names: int = 0  # in search of suggestions
    bits: int = 0  # in all the global variables


@dataclass(slots=True)
class Remarks:
    """What decides whether a diagnostic is worth giving."""

    assumed_gates: set[str] = field(default_factory=set)  # each is warned of once
    global_registers: set[str] = field(default_factory=set)  # that a `def` uses; each is warned of once
    tested: dict[Variable, Span] = field(default_factory=dict)  # where a condition read it before any write
    missing_include: bool = False  # so any unknown name may have come from there
    has_within: bool = False  # some claim does


@dataclass(slots=True)
class OuterQubits:
    """The qubits that definitions reach past their parameters."""

    global_wires: dict[str, int] = field(default_factory=dict)  # those of the main program, by name
    acted_on: set[tuple[ops.Function, str]] = field(default_factory=set)  # those that more than a comment names


class Located(NamedTuple):
    """Where an included file was found."""

    path: str
    real_path: str


@dataclass(slots=True)
class Facts:
    """What lowering has found out, and keeps so as not to lose it or find it again."""

    parts: dict[Value, list[Value]] = field(default_factory=dict)  # the bits of registers read as a whole
    offsets: dict[Value, tuple[Value, int]] = field(default_factory=dict)  # a value as another plus a constant
    surveys: dict[Compound, Uses] = field(default_factory=dict)  # of loops
    located: dict[tuple[str, tuple[str, ...]], Located] = field(default_factory=dict)  # by name and folders searched
