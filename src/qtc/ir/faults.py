"""Names a fault by its place in the IR, so that one analysis can hand it to another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qtc.ir import ops


class Place(NamedTuple):
    """Where a fault can strike. All the rounds of a loop that is not unrolled share their places."""

    calls: tuple[ops.Call, ...]  # that lead to the operation
    op: ops.Strike | ops.Errors
    qubits: tuple[int, ...]  # of the whole state; for `errors`, just one of its qubits

    @property
    def counts(self) -> bool:
        """Whether it is charged to a budget. An `errors` comment outside every region is not."""
        return self.op.budget is not None


class Effect(NamedTuple):
    """What one fault does. Bit i of each mask is the i-th qubit of its place."""

    x: int
    z: int
    flips: bool = False  # the outcome of a measurement


class Fault(NamedTuple):
    place: Place
    effect: Effect


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Which faults a run considers. The defaults are those that the program states."""

    most: int | None = None  # in all the regions together
    obeys_budgets: bool = True
    only: Mapping[Place, Sequence[Effect]] | None = None  # the generators that are left of each place


AS_STATED = Limits()


def only(faults: Sequence[Fault]) -> dict[Place, list[Effect]]:
    """Allow each of the generators that these faults are made of, so that a witness can do without some."""
    allowed: dict[Place, list[Effect]] = {}
    for place, effect in faults:
        parts = [part for part in generators(place) if any(a & b for a, b in zip(part, effect, strict=True))]
        allowed[place] = list(dict.fromkeys([*allowed.get(place, ()), *parts]))
    return allowed


def generators(place: Place) -> list[Effect]:
    """List the effects of which every fault at this place is a product."""
    op = place.op
    if isinstance(op, ops.Errors) and op.letter:
        return [Effect(int(op.letter != "Z"), int(op.letter != "X"))]
    found = []
    for position in range(len(place.qubits)):
        found += [Effect(1 << position, 0), Effect(0, 1 << position)]
    if isinstance(op, ops.Strike) and op.outcome is not None:
        found.append(Effect(0, 0, flips=True))
    return found


def product(effects: Sequence[Effect]) -> Effect:
    x, z, flips = 0, 0, False
    for effect in effects:
        x, z, flips = x ^ effect.x, z ^ effect.z, flips != effect.flips
    return Effect(x, z, flips)
