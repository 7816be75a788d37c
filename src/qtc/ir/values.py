"""Classical types and SSA values."""

from functools import lru_cache
from typing import Any, NamedTuple


class Type(NamedTuple):
    kind: str  # bit, bits, int, uint, angle, float, complex or duration
    width: int = 0

    @property
    def is_integer(self) -> bool:
        return self.kind in ("bit", "bits", "int", "uint")

    @property
    def bounds(self) -> tuple[int, int]:
        if self.kind == "int":
            return -(1 << self.width - 1), (1 << self.width - 1) - 1
        return 0, (1 << self.width) - 1

    def wrap(self, value: int) -> int:
        low = self.bounds[0]
        return low + ((value - low) & ((1 << self.width) - 1))

    def __str__(self) -> str:
        if self.kind == "bit" or not self.width or self == INT:
            return self.kind
        return f"{'bit' if self.kind == 'bits' else self.kind}[{self.width}]"


MACHINE_WIDTH = 64
BIT = Type("bit", 1)
INT = Type("int", MACHINE_WIDTH)
UINT = Type("uint", MACHINE_WIDTH)
FLOAT = Type("float")
COMPLEX = Type("complex")
DURATION = Type("duration")


class Value:
    """Defined once, by an operation or as a block's parameter."""

    __slots__ = ("type",)

    def __init__(self, type_: Type) -> None:
        self.type = type_


class Const(Value):
    """Bits, integers and angles hold an int; an angle[n] counts steps of 2π/2^n."""

    __slots__ = ("value",)

    def __init__(self, type_: Type, value: Any) -> None:
        self.type = type_
        self.value = value


class Ghost(Value):
    """A `forall` bit: it has every value, and exists throughout a run."""

    __slots__ = ("name", "site")

    def __init__(self, name: str, site: int) -> None:
        self.type = BIT
        self.name = name
        self.site = site


ZERO, ONE = Const(BIT, 0), Const(BIT, 1)


@lru_cache(maxsize=1024)
def integer(value: int) -> Const:
    """A literal is as wide as it needs to be."""
    width = value.bit_length() + 1
    return Const(INT if width <= MACHINE_WIDTH else Type("int", width), value)


def zero_of(type_: Type) -> Const:
    return ZERO if type_ == BIT else Const(type_, 0 if type_.width else 0.0)
