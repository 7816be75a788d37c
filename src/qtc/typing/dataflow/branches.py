"""A world is the abstract state on some of the runs, with their classical values."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from qtc.ir.values import Const, Value
from qtc.typing.effort import Loss
from qtc.typing.state.rules import State


class Overlay(dict[Value, Any]):
    """The values of one world among several, over those from before they parted."""

    def __init__(self, base: dict[Value, Any], own: dict[Value, Any]) -> None:
        super().__init__(own)
        self.base = base

    def __missing__(self, value: Value) -> Any:
        return self.base[value]


def holds(values: dict[Value, Any], key: Value) -> bool:
    """Whether the key has a value, which `in` alone cannot tell of an overlay."""
    return key in values or (isinstance(values, Overlay) and key in values.base)


@dataclass(frozen=True)
class Custody:
    """Who owns each qubit, and which qubits have been discarded."""

    owners: dict[int, str] = field(default_factory=dict)
    discarded: dict[int, int] = field(default_factory=dict)  # to the site of the `discard`


@dataclass(slots=True, eq=False)
class World:
    state: State
    values: dict[Value, Any]
    custody: Custody = field(default_factory=Custody)
    doubt: Loss | None = None  # why its runs may not all be real

    def read(self, value: Value) -> Any:
        """Give what a value of the IR holds here: a `ClassicalValue`, of the form that its type allows."""
        return value.value if type(value) is Const else self.values[value]

    def fork(self) -> World:
        """Give a copy. From now on, each of the two writes to an overlay of its own."""
        values = self.values
        base, own = (values.base, values) if isinstance(values, Overlay) else (values, {})
        self.values = Overlay(base, own)
        return replace(self, state=self.state.copy(), values=Overlay(base, own))

    def alone(self) -> None:
        """No other world is left, so this one can have the values to itself."""
        if isinstance(self.values, Overlay):
            self.values.base.update(self.values)
            self.values = self.values.base


def by_custody(worlds: list[World]) -> list[list[World]]:
    """Worlds of different custody never merge, since a rule that only one of them breaks would go unreported."""
    groups: list[list[World]] = []
    for world in worlds:
        group = next((group for group in groups if group[0].custody == world.custody), None)
        if group is None:
            groups.append([world])
        else:
            group.append(world)
    return groups
