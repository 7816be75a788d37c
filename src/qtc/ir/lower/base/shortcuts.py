"""What lowering remembers of a statement, so that it need not parse the next one like it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qtc.frontend.script import Script
from qtc.ir import ops

NO_HOLE = 0xFFFFFFFF  # as in native/pack.c


class Operand(NamedTuple):
    """The wires or cells of a global register, and which index of a statement picks one of them."""

    elements: Sequence[Any]
    hole: int  # NO_HOLE if there is one element and no index


@dataclass(slots=True)
class Recipe:
    """A shortcut that runs in Python."""

    rule: Callable[[list[Any]], bool]  # lowers the statement from the picked elements, or emits nothing and is False
    operands: list[Operand]


Template = bytes  # a shortcut that native/pack.c runs; that file gives the layout
Shortcut = Template | Recipe
NO_SHORTCUT: Template = b""  # the variant is known to need the general path


class Family(NamedTuple):
    """Gate calls that differ only in indices and decimal angles. Each variant among them has a recipe of its own."""

    op: ops.Apply
    slots: list[int]  # the arguments that each variant writes anew
    operands: list[Operand]


class Shortcuts:
    """The cache of the fast path. It speaks of global names, so it is emptied when one changes its meaning."""

    def __init__(self) -> None:
        self.tables: dict[Script, list[Shortcut | None]] = {}  # by variant
        self.families: dict[tuple[int | bytes, ...], Family] = {}  # by version, and the text around the slots

    def table(self, script: Script) -> list[Shortcut | None]:
        if script not in self.tables:
            self.tables[script] = [None] * len(script.texts)
        return self.tables[script]

    def forget(self) -> None:
        self.tables.clear()
        self.families.clear()
