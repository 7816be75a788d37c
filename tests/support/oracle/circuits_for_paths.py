"""Random small circuits of the kind that a sum over paths meets, and their dense matrices."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from . import gates

_CLASSICAL = ["x", "cx", "cx", "ccx", "ccx", "swap", "cswap"]
_CLIFFORD_T = ["h", "h", "h", "t", "tdg", "s", "sdg", "cx", "cx", "cz", "x", "y", "z", "sx", "cy", "ccx"]
_OTHERS = ["p", "rz", "rx", "ry", "cp", "crz", "cry", "ch", "u3", "cswap"]
_TOFFOLI = "h 2, t 0, t 1, t 2, cx 0 1, tdg 1, cx 1 2, t 2, cx 0 2, tdg 2, cx 1 2, tdg 2, cx 0 2, cx 0 1, h 2"
_TURNS = [Fraction(1, 2), Fraction(1, 4), Fraction(-3, 4), Fraction(1, 8), Fraction(1, 3), Fraction(1), Fraction(5, 16)]


class Gate(NamedTuple):
    name: str
    wires: tuple[int, ...]  # the controls come first
    turns: tuple[Fraction, ...] = ()  # its angles, over π
    controls: int = 0
    is_inverse: bool = False

    def text(self, names):
        modifiers = ("inv @ " if self.is_inverse else "") + (f"ctrl({self.controls}) @ " if self.controls else "")
        angles = ", ".join(f"{turn.numerator} * pi / {turn.denominator}" for turn in self.turns)
        operands = ", ".join(names[wire] for wire in self.wires)
        return f"{modifiers}{self.name}{f'({angles})' if angles else ''} {operands};"


def _gate(rng, qubits, names):
    name = rng.choice([name for name in names if gates.QUBIT_COUNT[name] <= qubits])
    controls = rng.randint(0, qubits - gates.QUBIT_COUNT[name]) if rng.random() < 0.1 else 0
    wires = tuple(rng.sample(range(qubits), gates.QUBIT_COUNT[name] + controls))
    return Gate(name, wires, tuple(rng.choices(_TURNS, k=gates.PARAMETER_COUNT[name])), controls)


def any_circuit(rng, qubits, length):
    names = rng.choice([_CLIFFORD_T, _CLIFFORD_T + _OTHERS])
    return [_gate(rng, qubits, names) for _ in range(length)]


def classical_circuit(rng, qubits, length):
    return [_gate(rng, qubits, _CLASSICAL) for _ in range(length)]


def inverse(circuit):
    return [gate._replace(is_inverse=not gate.is_inverse) for gate in reversed(circuit)]


def flattened(circuit):
    """Each plain Toffoli gate becomes Clifford and T gates."""
    result = []
    for gate in circuit:
        if gate.name != "ccx" or gate.controls:
            result.append(gate)
            continue
        for step in _TOFFOLI.split(", "):
            name, *operands = step.split()
            result.append(Gate(name, tuple(gate.wires[int(k)] for k in operands)))
    return result


def matrix(circuit, qubits):
    """Wire i is bit i of the number of a row or a column."""
    total = np.eye(1 << qubits, dtype=complex).reshape([2] * qubits + [-1])
    for gate in circuit:
        small = gates.matrix(gate.name, *(math.pi * turn for turn in gate.turns))
        small = gates.ctrl(gates.inv(small) if gate.is_inverse else small, gate.controls)
        axes, count = [qubits - 1 - wire for wire in gate.wires], len(gate.wires)
        product = np.tensordot(small.reshape([2] * 2 * count), total, (range(count, 2 * count), axes))
        total = np.moveaxis(product, range(count), axes)
    return total.reshape(1 << qubits, -1)
