"""The syntax of type comments."""

from dataclasses import dataclass, field
from typing import Literal

from qtc.base.annotations import Annotation, Keyword, Relation
from qtc.base.source import Span
from qtc.frontend.script import Parsed


@dataclass(eq=False)
class Expr:
    span: Span


@dataclass(eq=False)
class Name(Expr):
    """A Pauli string, a named type or a scalar."""

    name: str


@dataclass(eq=False)
class Ket(Expr):
    symbols: str


@dataclass(eq=False)
class Number(Expr):
    value: complex


@dataclass(eq=False)
class Embedded(Expr):
    """An OpenQASM expression used as a scalar, or as the e of (-1)^e."""

    expression: Parsed
    is_sign: bool


@dataclass(eq=False)
class Function(Expr):
    name: str
    argument: Expr


@dataclass(eq=False)
class Unary(Expr):
    operator: Literal["-", "+", "±"]
    operand: Expr


@dataclass(eq=False)
class Chain(Expr):
    """Operands joined left to right by operators of one precedence: -> or | or & or × or + - ± or * / ⊗."""

    operands: list[Expr]
    operators: list[str]


@dataclass(eq=False)
class Power(Expr):
    base: Expr
    exponent: Expr


@dataclass(eq=False)
class Located(Expr):
    type: Expr
    qubits: Parsed


@dataclass(eq=False)
class Logical(Expr):
    code: Name
    type: Expr


@dataclass(eq=False)
class Implements:
    """The parts of `implements [exactly] statements [from start] [where domain] [onto ends]`."""

    statements: Span
    is_exact: bool
    start: Expr | None = None
    domain: Parsed | None = None
    ends: Parsed | None = None


@dataclass(eq=False)
class Comment(Annotation):
    """One type comment, with its syntax."""

    qubits: Parsed | None = None
    type: Expr | None = None
    expression: Parsed | None = None
    names: list[Name] = field(default_factory=list)
    pairs: list[tuple[Expr, Expr]] = field(default_factory=list)  # arrows, or the logical X and Z of a code
    error: str = ""  # the Pauli of `errors k X`, `within n X` or `decodes X`
    exposed: Parsed | None = None  # the qubits of `within n on qubits`
    is_exact: bool = False  # `distance` says `==`, and not `>=`
    relation: Relation = Relation.EQUAL  # of `probability`
    implements: Implements | None = None
    adjacent: bool = False  # on a line of its own, with no blank line between it and the definition below


# The words that a comment can start with. `probability` is one only if a comparison follows,
# and `implements` only if a statement does.
KEYWORDS = frozenset(Keyword) - {
    Keyword.CLAIM,
    Keyword.SIGNATURE,
    Keyword.BROKEN,
    Keyword.TAG,
    Keyword.PROBABILITY,
    Keyword.IMPLEMENTS,
}
FUNCTIONS = frozenset(["sqrt", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "exp", "log"])
