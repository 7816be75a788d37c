"""Builds the unitary circuit of a program, by deferring its measurements.

An outcome is the value of a qubit, and a gate under a condition is controlled by such qubits. A measured qubit holds
its own outcome until a gate acts on it; only then is the outcome copied to a new qubit.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import cache

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.ir import gates
from qtc.ir.gates import Phase
from qtc.typing.algebra.circuit import Circuit
from qtc.typing.boolean.functions import TRUE, Bool, Logic, variables
from qtc.typing.classical.symbolic import Linear, Opaque
from qtc.typing.equivalence.pairs import Step, Undecidable, step_of

_MOST_BITS = 10  # in a condition that is no parity


@cache
def kernel_circuit(opcode: int) -> Circuit:
    return Circuit(gates.QELIB[gates.KERNEL[opcode]].phases())


_X, _CX = gates.OPCODE["x"], gates.OPCODE["cx"]


class Qubits:
    """The qubits of a pair. Both circuits use the same one for outcomes of the same name, so that more cancels."""

    def __init__(self, declared: int) -> None:
        self.size = declared
        self._added: dict[Hashable, int] = {}

    def named(self, key: Hashable) -> int:
        if key not in self._added:
            self._added[key] = self.size
            self.size += 1
        return self._added[key]


class Deferred:
    def __init__(self, qubits: Qubits, logic: Logic) -> None:
        self.steps: list[Step] = []
        self.error = 0.0
        self.unmeasured = math.inf  # So many steps come before the first measurement.
        self.site = 0  # of the statement that is running
        self._qubits = qubits
        self._logic = logic
        self._homes: dict[int, int] = {}  # the qubit that holds each variable
        self._held: dict[int, tuple[Bool, str, int]] = {}  # by measured qubit: its outcome, with a name and a site
        self._copies: Counter[str] = Counter()

    def ends_measured(self, qubit: int) -> bool:
        return qubit in self._held

    def bit_on(self, qubit: int) -> Bool:
        """Make a variable for the value of a qubit."""
        bit = self._logic.fresh()
        self._homes[min(bit)] = qubit
        return bit

    def _new_qubit(self, name: str) -> int:
        self._copies[name] += 1
        return self._qubits.named((name, self._copies[name]))

    def release(self, qubit: int) -> None:
        """Copy away the outcome that this qubit holds, if it holds one."""
        if qubit in self._held:
            outcome, name, site = self._held.pop(qubit)
            copy = self._homes[min(outcome)] = self._new_qubit(name)
            self.steps.append(Step(site, (qubit, copy), kernel_circuit(_CX)))

    def measure(self, qubit: int, name: str, when: Bool) -> Bool:
        """Give the outcome, which is 0 on the runs that do not measure."""
        self.unmeasured = min(self.unmeasured, len(self.steps))
        if qubit in self._held:
            return self._logic.both(when, self._held[qubit][0])
        if when != TRUE:
            copy = self._new_qubit(name)
            self.apply(kernel_circuit(_CX), (qubit, copy), when)
            return self.bit_on(copy)
        self._held[qubit] = self.bit_on(qubit), name, self.site
        return self._held[qubit][0]

    def reset(self, qubit: int, when: Bool) -> None:
        self.apply(kernel_circuit(_X), (qubit,), self.measure(qubit, "", when))

    def apply(self, circuit: Circuit, wires: tuple[int, ...], when: Bool) -> None:
        if self._held:
            for wire in wires:
                self.release(wire)
        self.error += circuit.slip + circuit.noise
        if when == TRUE and all(type(phase.turns) in (int, float) for phase in circuit.phases):
            self.steps.append(Step(self.site, wires, circuit))
            return
        for phase in gates.moved(circuit.phases, wires):
            # A phase that depends only on bits is global on each run.
            if phase.axes:
                for condition, turns in self._parts(phase):
                    for controls in self._controls(self._logic.both(when, condition)):
                        self.steps.append(step_of(Phase(turns, controls + phase.axes), self.site))

    def _parts(self, phase: Phase) -> list[tuple[Bool, float | Linear]]:
        """Split an angle into the part that every run has, and one for each bit in it."""
        angle = phase.turns
        if isinstance(angle, Opaque) or (isinstance(angle, Linear) and not angle.is_exact_modulo(2)):
            raise Undecidable("qtc cannot tell the angle of this gate", self.site)
        if not isinstance(angle, Linear):
            return [(TRUE, angle)]
        common = Linear(angle.constant, dict(angle.parameters.items())) if angle.parameters else float(angle.constant)
        return [(TRUE, common), *((bit, float(angle.terms[bit])) for bit in angle.bits)]

    def _home(self, variable: int) -> int:
        if variable not in self._homes:
            loss = self._logic.provenance[variable].loss
            raise Undecidable(loss.reason if loss else "qtc cannot tell the value of this", self.site)
        return self._homes[variable]

    def _parity(self, bit: Bool) -> Pauli:
        """Give the product of Z that is -1 where this sum of variables is 1."""
        return 0, pauli.mask_of([self._home(variable) for variable in variables(bit)]), 2 if TRUE.issubset(bit) else 0

    def _controls(self, when: Bool) -> Iterator[tuple[Pauli, ...]]:
        """Split a condition into cases that exclude one another. Each holds where all its axes are -1."""
        if when == TRUE:
            yield ()
        elif not self._logic.is_linear(when):
            yield from self._assignments(when, self._logic.support([when]))
        elif when:
            yield (self._parity(when),)

    def _assignments(self, when: Bool, support: Sequence[int]) -> Iterator[tuple[Pauli, ...]]:
        homes = [self._home(variable) for variable in support]
        if len(support) > _MOST_BITS:
            raise Undecidable(f"this depends on more than {_MOST_BITS} bits, and is no parity of them", self.site)
        count = 1 << len(support)
        self._logic.meter.spend(count * len(support) // 4)
        columns = {v: sum(1 << row for row in range(count) if row >> index & 1) for index, v in enumerate(support)}
        (table,) = self._logic.simulate([when], columns.__getitem__, (1 << count) - 1)
        for row in pauli.bits(table):
            self._logic.meter.spend(30)
            yield tuple((0, 1 << home, 0 if row >> index & 1 else 2) for index, home in enumerate(homes))

    def observable(self, bit: Bool, name: str) -> Pauli:
        """Give the product of Z that is -1 where the bit is 1. No gate may follow on a measured qubit."""
        if not self._logic.is_linear(bit):
            target = self._new_qubit(name)
            self.apply(kernel_circuit(_X), (target,), bit)
            bit = self.bit_on(target)
        return self._parity(bit)
