"""Types as lowering leaves them: names resolved, arities checked, scalars as SSA values."""

from collections.abc import Iterator
from dataclasses import dataclass

from qtc.base.pauli import Pauli
from qtc.base.source import Span
from qtc.ir.values import Value


@dataclass(eq=False)
class Form:
    span: Span
    arity: int | None  # 0 for a scalar, None once it is located


@dataclass(eq=False)
class String(Form):
    pauli: Pauli


@dataclass(eq=False)
class Scalar(Form):
    value: Value


@dataclass(eq=False)
class Sign(Form):
    """(-1)^bit."""

    bit: Value


@dataclass(eq=False)
class Vector(Form):
    """A sum of kets. As a type it is that one state, up to a phase."""

    summands: list[tuple[Scalar, str]]  # each a coefficient and the symbols of its ket
    is_signed: bool = False  # it was written with a sign on the whole


@dataclass(eq=False)
class Combination(Form):
    operator: str  # + * & or |; or ± with one part
    parts: list[Form]


@dataclass(eq=False)
class Placed(Form):
    """`inner` on some of the positions of its parent or, if it is located, of the whole claim."""

    inner: Form
    positions: tuple[int, ...]  # more than inner.arity: on each of them


@dataclass(eq=False)
class Alias(Form):
    """A use of a named type: faults are reported at its definition, failures here."""

    inner: Form


@dataclass(eq=False)
class Code:
    name: str
    space: Form
    logicals: list[tuple[Form, Form]]
    size: int


@dataclass(eq=False)
class Encoded(Form):
    code: Code
    inner: Form | None  # None: only the code space of each block


@dataclass(eq=False)
class Within:
    """`A within n`: the span of the states of a type under all light errors."""

    form: Form
    weight: Value
    letter: str  # X or Z if only that part of an error counts; otherwise empty
    positions: tuple[int, ...]  # the qubits of the claim on which an error may fall


@dataclass(eq=False)
class Decoder:
    """The contract of an `extern` that `decodes`."""

    code: Code
    stabilizers: list[Pauli]  # one for each bit of the argument
    letter: str  # X or Z if it corrects only that error; otherwise empty

    @property
    def size(self) -> int:
        return self.code.size


@dataclass(eq=False)
class StatedDistance:
    code: Code
    stabilizers: list[Pauli]
    logicals: list[Pauli]
    number: int
    is_exact: bool  # It says `==`, and not `>=`.


def children(form: Form) -> list[Form]:
    if isinstance(form, Combination):
        return form.parts
    if isinstance(form, Vector):
        return [coefficient for coefficient, _ in form.summands]
    if isinstance(form, Placed | Alias):
        return [form.inner]
    if isinstance(form, Encoded):
        operators = [operator for pair in form.code.logicals for operator in pair]
        return [form.code.space, *operators, *filter(None, [form.inner])]
    return []


def walk(form: Form) -> Iterator[Form]:
    stack, seen = [form], set()
    while stack:
        if (form := stack.pop()) not in seen:
            seen.add(form)
            stack += children(form)
            yield form


def values_in(form: Form) -> Iterator[Value]:
    return (
        part.value if isinstance(part, Scalar) else part.bit for part in walk(form) if isinstance(part, Scalar | Sign)
    )
