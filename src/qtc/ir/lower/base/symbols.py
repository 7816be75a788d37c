"""What a name can stand for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from qtc.frontend import comment_syntax
from qtc.frontend.script import Parsed, Script
from qtc.frontend.structure import Compound
from qtc.ir.forms import Code, Form
from qtc.ir.gates import Clifford
from qtc.ir.ops import Function, Pick
from qtc.ir.values import Type, Value

Qubit = int | Pick


@dataclass(slots=True, eq=False)
class Cell:
    """One scalar of a variable, holding its current SSA value."""

    value: Value
    born: int
    variable: Variable | None = None
    index: int = 0
    is_unwritten: bool = False  # it was declared with no value, and nothing has assigned one

    @property
    def name(self) -> str:
        if self.variable is None:
            return ""
        return f"{self.variable.name}[{self.index}]" if self.variable.place.dims else self.variable.name


@dataclass(slots=True, eq=False)
class BitOf:
    word: Location
    type: Type
    index: int


@dataclass(slots=True, eq=False)
class Chosen:
    """One of several locations, by a run-time position."""

    options: list[Location]
    position: Value


Location = Cell | BitOf | Chosen


class Fixed(Enum):
    """Why a place cannot be assigned to. Each value completes "`x` is ..." in an error."""

    CONSTANT = "a constant"
    READONLY = "`readonly`"
    GATE_PARAMETER = "a parameter of a gate"
    GHOST = "a `forall` bit"
    TEMPORARY = "not a variable"


@dataclass(slots=True, eq=False)
class Place:
    """Scalars of one type, in row-major order. A register is an array of bits."""

    type: Type
    dims: tuple[int, ...]
    cells: Sequence[Any]  # of Location
    fixed: Fixed | None = None


@dataclass(eq=False)
class Symbol:
    name: str
    site: int
    born: int = field(default=0, init=False)


@dataclass(eq=False)
class Variable(Symbol):
    place: Place
    const: bool = False


@dataclass(eq=False)
class Qubits(Symbol):
    wires: range | list[Qubit]
    scalar: bool


@dataclass(eq=False)
class UserGate(Symbol):
    function: Function | None  # None while its body is being lowered
    parameters: int
    qubits: int
    cliffords: list[Clifford] | None = None  # its body, if that is a few kernel gates


@dataclass(eq=False)
class OpaqueGate(Symbol):
    arity: tuple[int, int] | None  # parameters and qubits; a `defcal` may be overloaded
    returns: Place | None = None


@dataclass(eq=False)
class Parameter:
    name: str
    size: int | None = None  # of a qubit register
    place: Place | None = None  # None for qubits; a dimension of -1 is the caller's
    by_reference: bool = False


@dataclass(eq=False)
class Subroutine(Symbol):
    header: Parsed
    script: Script
    node: Compound
    parameters: list[Parameter]
    returns: Place | None
    ghosts: dict[str, Symbol] = field(default_factory=dict)
    versions: dict[object, Function] = field(default_factory=dict)  # by constant arguments
    active: bool = False


@dataclass(eq=False)
class Extern(Symbol):
    parameters: list[Parameter]
    returns: Place | None


@dataclass(eq=False)
class Faulty(Symbol):
    """Stands in for a declaration that was itself an error, so that its uses are not reported too."""


@dataclass(eq=False)
class NamedType(Symbol):
    syntax: comment_syntax.Expr
    scope: Scope
    form: Form | None = None  # kept if it is the same at every use
    size: int = 0
    code: Code | None = None


@dataclass(eq=False)
class Scope:
    parent: Scope | None = None
    horizon: int | None = None  # of a definition: only constants and callables born before it are seen from outside
    names: dict[str, Symbol] = field(default_factory=dict)
    ghosts: dict[str, Symbol] = field(default_factory=dict)  # `forall` bits
    types: dict[str, Symbol] = field(default_factory=dict)
    hides_global: bool = False  # it, or a scope around it, gives a global or built-in name another meaning
