"""The question that this package answers, and the forms of its answer."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.diagnostics import Verdict
from qtc.base.pauli import Pauli
from qtc.ir import gates
from qtc.typing.algebra.circuit import Circuit


class Step(NamedTuple):
    """One gate. Position i of its circuit is the qubit `wires[i]`."""

    site: int
    wires: tuple[int, ...]
    circuit: Circuit


def step_of(phase: gates.Phase, site: int = -1) -> Step:
    """Make a step on just the qubits that a phase acts on."""
    support = 0
    for x, z, _ in phase.axes:
        support |= x | z
    wires = tuple(pauli.bits(support))
    return Step(site, wires, Circuit([gates.Phase(phase.turns, tuple(pauli.gathered(p, wires) for p in phase.axes))]))


def undone(steps: Sequence[Step]) -> list[Step]:
    circuits = {id(step.circuit): step.circuit for step in steps}
    inverses = {key: Circuit(gates.inverse(circuit.phases)) for key, circuit in circuits.items()}
    return [Step(step.site, step.wires, inverses[id(step.circuit)]) for step in reversed(steps)]


def x_and_z(qubits: Iterable[int]) -> list[Pauli]:
    return [axis for qubit in qubits for axis in ((1 << qubit, 0, 0), (0, 1 << qubit, 0))]


@dataclass(frozen=True)
class Side:
    """A unitary circuit, and what is looked at after it. Everything else is ignored."""

    steps: list[Step]
    kept: list[int]  # These qubits are looked at in full.
    bits: list[Pauli]  # These products of Z, on other qubits, are measured.
    unmeasured: float = math.inf  # So many steps come before the first measurement of its program.

    @property
    def observables(self) -> list[Pauli]:
        """Products of these are all that can be seen."""
        return x_and_z(self.kept) + self.bits


@dataclass(frozen=True)
class Pair:
    """Two circuits on the same qubits, whose kept qubits and bits pair up in order."""

    size: int
    inputs: list[int]  # These qubits start in any state, and all others in |0>.
    first: Side
    second: Side
    error: float = 0.0  # how far floating point may have moved the two from what was written

    @property
    def zeros(self) -> int:
        return (1 << self.size) - 1 - pauli.mask_of(self.inputs)

    @property
    def is_reversible(self) -> bool:
        """Whether all that the first circuit touches is kept, so that it can be run backwards after the second."""
        kept = set(self.first.kept)
        return kept.issuperset(self.inputs) and all(kept.issuperset(step.wires) for step in self.first.steps)

    def can_cut(self, cut: int) -> bool:
        """Whether so many steps of the first circuit take the inputs to the inputs, with no measurement among them."""
        if cut > self.first.unmeasured:
            return False
        inputs = set(self.inputs)
        return all(inputs.issuperset(step.wires) for step in self.first.steps[:cut])

    def after(self, cut: int) -> "Pair":
        """Give the same pair, with each input named by what so many steps of the first circuit make of it."""
        first = replace(self.first, steps=self.first.steps[cut:])
        second = replace(self.second, steps=undone(self.first.steps[:cut]) + self.second.steps)
        return replace(self, first=first, second=second)


class Counterexample(NamedTuple):
    """An input on which the circuits differ: the one that the first `cut` steps of the first take to `state`."""

    state: dict[int, str]  # a letter of `01+-rl` for each qubit that is not |0>; r and l are the eigenstates of Y
    distance: float  # The outputs are at least this far apart.
    cut: int = 0
    observables: tuple[int, ...] = ()  # If there are any, the product of these tells the outputs apart,
    means: tuple[float, float] = (0.0, 0.0)  # since it has these mean values.


class Parting(NamedTuple):
    """The first step of each circuit that nothing in the other makes up for, if there is one."""

    first: int | None = None
    second: int | None = None

    def or_earlier(self, other: "Parting") -> "Parting":
        steps = ([step for step in both if step is not None] for both in zip(self, other, strict=True))
        return Parting(*(min(found, default=None) for found in steps))


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    bound: float = math.inf  # On no input are the outputs farther apart.
    counterexample: Counterexample | None = None
    parting: Parting = Parting()  # noqa: RUF009


class Undecidable(Exception):
    """A program or a circuit is beyond one of the methods here."""

    def __init__(self, reason: str, site: int = -1, option: str = "") -> None:
        super().__init__(reason)
        self.reason = reason
        self.site = site
        self.option = option  # the limit to raise
