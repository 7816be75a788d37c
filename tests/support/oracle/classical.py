"""Random, well-typed classical expressions, as text alone: relations compare qtc with itself, so they need no value."""

from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    BOOL = "bool"
    BIT = "bit"
    INT = "int"
    UINT = "uint"
    ANGLE = "angle"
    FLOAT = "float"


class Type(NamedTuple):
    kind: Kind
    width: int | None = None

    def __str__(self):
        return self.kind.value if self.width is None else f"{self.kind.value}[{self.width}]"


class Variable(NamedTuple):
    name: str
    type: Type
    literal: str


BOOL, BIT, FLOAT = Type(Kind.BOOL), Type(Kind.BIT), Type(Kind.FLOAT)
_SIZED_KINDS = [Kind.BIT, Kind.INT, Kind.UINT, Kind.UINT, Kind.ANGLE, Kind.ANGLE]
_NARROW = [1, 2, 3, 4, 4, 5, 8]
_WIDE = [32, 63, 64, 65]
_FRACTIONS = ["0.1", "0.3", "0.5", "0.7", "1.5", "3.0", "10.0", "pi", "(pi / 3)", "(pi / 4)", "1e-9", "1e15"]
_COMPARISONS = ["==", "!=", "<", "<=", ">", ">="]


class Expressions:
    """Writes expressions over variables that it makes up on the way. Each variable stands as `{name}` in the text."""

    def __init__(self, rng, wide=False):
        self.rng, self.wide, self.variables = rng, wide, []
        self.widths = _NARROW + _WIDE if wide else _NARROW

    def sized(self, *kinds):
        return Type(self.rng.choice(kinds), self.rng.choice(self.widths))

    def any_type(self):
        return self.rng.choice([BOOL, BIT, FLOAT, FLOAT] + [self.sized(kind) for kind in _SIZED_KINDS])

    def literal(self, type_):
        if type_ == FLOAT:
            return self.rng.choice(["", "", "-"]) + self.rng.choice(_FRACTIONS)
        if type_ == BOOL:
            return self.rng.choice(["true", "false"])
        size = 2 ** (type_.width or 1)
        pattern = self.rng.choice([0, 1, size - 1, size // 2] + [self.rng.randrange(size) for _ in range(6)])
        if type_.kind is Kind.ANGLE:
            return f'{type_}(bit[{type_.width}]("{pattern:0{type_.width}b}"))'
        if type_.kind is Kind.BIT and type_.width:
            return f'"{pattern:0{type_.width}b}"'
        return str(pattern - size if type_.kind is Kind.INT and pattern >= size // 2 else pattern)

    def variable(self, type_):
        alike = [variable for variable in self.variables if variable.type == type_]
        if alike and self.rng.random() < 0.3:
            return f"{{{self.rng.choice(alike).name}}}"
        self.variables.append(Variable(f"v{len(self.variables)}", type_, self.literal(type_)))
        return f"{{{self.variables[-1].name}}}"

    def of(self, type_, depth):
        """An expression that can be stored in this type."""
        if depth <= 0:
            return self._real(0) if type_ == FLOAT else self.variable(type_)
        if type_ in (BOOL, BIT):
            return f"{type_}({self._condition(depth - 1)})"
        if type_ == FLOAT:
            return self._real(depth)
        if type_.kind is Kind.BIT:
            return self._register(type_, depth - 1)
        if type_.kind is Kind.ANGLE:
            return self._angle(type_, depth - 1)
        return f"{type_}({self.integer(depth)})"

    def _one_of(self, *makers):
        return self.rng.choice(makers)()

    def _joined(self, left, symbols, right):
        return f"({left} {self.rng.choice(symbols)} {right})"

    def _small(self):
        return self.rng.choice([str(self.rng.randint(0, 5)), self.variable(Type(Kind.UINT, 2))])

    def _divisor(self):
        if self.wide or self.rng.random() < 0.5:  # To divide by a wide unknown takes the solver seconds.
            return str(self.rng.choice([2, 3, 4, 7, -3]))
        return f"({self.integer(0)} | 1)"

    def _condition(self, depth):
        def compared(make):
            return self._joined(make(), _COMPARISONS, make())

        angle, register = self.sized(Kind.ANGLE), self.sized(Kind.BIT, Kind.UINT, Kind.INT, Kind.ANGLE)
        return self._one_of(
            lambda: compared(lambda: self.integer(depth)),
            lambda: compared(lambda: self._real(depth)),
            lambda: compared(lambda: self.of(angle, depth)),
            lambda: self._joined(self.integer(depth), _COMPARISONS, self._real(depth)),
            lambda: self._joined(self.of(BOOL, depth), ["&&", "||", "==", "!="], self.of(BOOL, depth)),
            lambda: self._joined(self.of(BIT, depth), ["&", "|", "^"], self.of(BIT, depth)),
            lambda: f"!{self.of(BOOL, depth)}",
            lambda: f"bool({self.of(self.any_type(), depth)})",
            lambda: f"{self.variable(register)}[{self.rng.randrange(-register.width, register.width)}]",
        )

    def integer(self, depth):
        """Of whichever width the operators give, since that is where constants and unknowns most easily part."""
        if depth <= 0:
            return self.variable(self.sized(Kind.INT, Kind.UINT, Kind.UINT))

        def inner():
            return self.integer(depth - 1)

        def operand():
            return inner() if self.rng.random() < 0.8 else str(self.rng.randint(0, 9))

        def bitwise():
            return self._joined(inner(), ["&", "|", "^"], operand())

        cast = self.sized(Kind.INT, Kind.UINT)
        bits, unsigned = Type(Kind.BIT, cast.width), Type(Kind.UINT, cast.width)
        return self._one_of(
            lambda: self._joined(inner(), ["+", "-", "*"], operand()),
            bitwise,
            lambda: f"({bitwise()} << {self._small()})",
            lambda: f"(~{bitwise()})",
            lambda: self._joined(inner(), ["<<", ">>"], self._small()),
            lambda: self._joined(inner(), ["/", "%"], self._divisor()),
            lambda: f"({self.rng.choice('-~')}{inner()})",
            lambda: f"({self.variable(Type(cast.kind, 3))} ** {self._small()})",
            lambda: f"{cast}({inner()})",
            lambda: f"{cast}({self.of(self.rng.choice([bits, BOOL]), depth - 1)})",
            lambda: f"int({self._real(depth - 1)})",
            lambda: f"popcount({self.of(bits, depth - 1)})",
            lambda: f"{self.rng.choice(['rotl', 'rotr'])}({self.of(unsigned, depth - 1)}, {self._small()})",
        )

    def _real(self, depth):
        if depth <= 0:
            return self._one_of(lambda: self.variable(FLOAT), *[lambda: f"float({self.integer(0)})"] * 3)

        def inner():
            return self._real(depth - 1)

        fraction = self.rng.choice(_FRACTIONS)
        return self._one_of(
            lambda: self._joined(inner(), ["+", "-", "*"], inner()),
            lambda: self._joined(inner(), ["+", "*", "/"], fraction),
            lambda: self._joined(self.integer(depth - 1), ["-", "*", "/", "/"], fraction),
            lambda: f"(float({self.integer(0)}) / {self.rng.choice(['3.0', '10.0', '0.7'])})",
            lambda: f"float({self.integer(depth - 1)})",
            lambda: f"(-{inner()})",
            lambda: f"{self.rng.choice(['floor', 'ceiling', 'sin', 'cos', 'arctan'])}({inner()})",
        )

    def _register(self, type_, depth):
        def inner():
            return self.of(type_, depth)

        other = Type(self.rng.choice([Kind.INT, Kind.UINT, Kind.ANGLE]), type_.width)
        return self._one_of(
            lambda: self._joined(inner(), ["&", "|", "^"], inner()),
            lambda: self._joined(inner(), ["<<", ">>"], self._small()),
            lambda: f"(~{inner()})",
            lambda: f"{self.rng.choice(['rotl', 'rotr'])}({inner()}, {self._small()})",
            lambda: f"{type_}({self.of(other, depth)})",
            lambda: f"{self.variable(Type(Kind.BIT, type_.width + 2))}[1:{type_.width}]",
        )

    def _angle(self, type_, depth):
        def inner():
            return self.of(type_, depth)

        bits, factor = Type(Kind.BIT, type_.width), Type(Kind.UINT, type_.width)
        return self._one_of(
            lambda: self._joined(inner(), ["+", "-", "&", "|", "^"], inner()),
            lambda: self._joined(inner(), ["<<", ">>"], self._small()),
            lambda: f"({inner()} * {self.of(factor, depth)})",
            lambda: f"({inner()} / {self.rng.randint(1, 5)})",
            lambda: f"(-{inner()})",
            lambda: f"{type_}({self.of(self.sized(Kind.ANGLE), depth)})",
            lambda: f"{type_}({self.of(bits, depth)})",
            lambda: f"{type_}(angle[1]({self.variable(BIT)}))",
            lambda: f"{type_}({self._real(depth)})",
        )
