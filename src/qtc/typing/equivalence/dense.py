"""Compares two small circuits by all their amplitudes."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import reduce

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.tolerances import CANCELLED
from qtc.ir import reals
from qtc.typing.effort import Meter
from qtc.typing.equivalence.pairs import Counterexample, Pair, Side, Step
from qtc.typing.equivalence.replay import TooLarge, product_states
from qtc.typing.equivalence.rotations import rotations_of

_HALF = math.sqrt(0.5)
KETS = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_HALF, _HALF),
    "-": (_HALF, -_HALF),
    "r": (_HALF, 1j * _HALF),
    "l": (_HALF, -1j * _HALF),
}
_AMPLITUDES_A_STEP = 400
_PRODUCTS_A_STEP = 500


def run(rows: Matrix, steps: Sequence[Step], qubits: Sequence[int], meter: Meter) -> float:
    """Apply the steps to each row, global phase and all; bit i of an index is `qubits[i]`. Gives the error."""
    position = {qubit: index for index, qubit in enumerate(qubits)}
    count = 0
    global_turns = 0.0
    for site, wires, circuit in steps:
        places = [position[wire] for wire in wires]
        for phase in circuit.phases:
            global_turns = (global_turns + phase.turns / (1 << len(phase.axes))) % 2
            for rotation in rotations_of(phase, site):
                meter.spend(8 + rows.size // _AMPLITUDES_A_STEP)
                cos, sin = reals.cos_sin(rotation.turns / 2)
                _native.combine(rows, pauli.scattered(rotation.axis, places), complex(cos), -1j * sin, 0.0)
                count += 1
    rows *= cmath.exp(1j * math.pi * global_turns)
    return CANCELLED * count


def _qubits(side: Side, inputs: Sequence[int]) -> list[int]:
    """List the qubits that matter to one side, the kept ones first."""
    used = {wire for step in side.steps for wire in step.wires}.union(inputs)
    for _, z, _ in side.bits:
        used.update(pauli.bits(z))
    return side.kept + sorted(used.difference(side.kept))


def _branches(side: Side, inputs: Sequence[int], starts: Matrix, meter: Meter) -> tuple[dict[int, Matrix], float]:
    """Run each row of `starts`. For each value of the bits, give the amplitudes by row, kept qubits and the rest."""
    qubits = _qubits(side, inputs)
    places = np.zeros(1, int)
    for qubit in inputs:
        places = np.concatenate([places, places + (1 << qubits.index(qubit))])
    rows = np.zeros((len(starts), 1 << len(qubits)), complex)
    rows[:, places] = starts
    error = run(rows, side.steps, qubits, meter)
    amplitudes = rows.reshape(len(starts), -1, 1 << len(side.kept)).transpose(0, 2, 1)
    bits = [pauli.gathered(axis, qubits[len(side.kept) :]) for axis in side.bits]
    groups: dict[int, list[int]] = {}
    for rest in np.flatnonzero(np.abs(amplitudes).max(axis=(0, 1))).tolist():
        meter.spend(1 + len(bits))
        value = sum((((rest & z).bit_count() + k // 2) & 1) << index for index, (_, z, k) in enumerate(bits))
        groups.setdefault(value, []).append(rest)
    return {value: amplitudes[:, :, columns] for value, columns in groups.items()}, error


def _distance(pair: Pair, starts: Matrix, meter: Meter) -> tuple[float, float]:
    """Bound the trace distance of the outputs over the span of the orthonormal rows, and give its error too.

    With J the difference of the two Choi matrices, the norm of the partial trace of |J| over the output bounds the
    diamond norm. For a single row, that is the trace norm itself.
    """
    first, first_error = _branches(pair.first, pair.inputs, starts, meter)
    second, second_error = _branches(pair.second, pair.inputs, starts, meter)
    count = len(starts)
    nothing = np.zeros((count, 1 << len(pair.first.kept), 0), complex)
    total = np.zeros((count, count), complex)
    for value in first.keys() | second.keys():
        ours, theirs = first.get(value, nothing), second.get(value, nothing)
        columns = np.concatenate([ours, theirs], axis=2).reshape(count << len(pair.first.kept), -1)
        meter.spend(100 + (columns.size * min(columns.shape) * (10 + count)) // _PRODUCTS_A_STEP)
        basis, small = np.linalg.qr(columns)
        signs = np.repeat([1, -1], [ours.shape[2], theirs.shape[2]])
        values, vectors = np.linalg.eigh((small * signs) @ small.conj().T)
        root = ((basis @ vectors) * np.sqrt(np.abs(values))).reshape(count, -1)
        total += root @ root.conj().T
    return float(np.linalg.eigvalsh(total)[-1]) / 2, pair.error + first_error + second_error


def _require_room(pair: Pair, reference: int, budget: int) -> None:
    if reference + max(len(_qubits(side, pair.inputs)) for side in (pair.first, pair.second)) > budget:
        raise TooLarge


def bound(pair: Pair, budget: int, meter: Meter) -> float:
    """Bound the distance of the outputs on every input. Raises TooLarge."""
    _require_room(pair, len(pair.inputs), budget)
    distance, error = _distance(pair, np.eye(1 << len(pair.inputs), dtype=complex), meter)
    return distance + error


def counterexample(pair: Pair, tolerance: float, budget: int, meter: Meter) -> Counterexample | None:
    """Try some product states. Raises TooLarge."""
    _require_room(pair, 0, budget)
    for state in product_states(pair.inputs):
        kets = [np.array(KETS[state.get(qubit, "0")], complex) for qubit in reversed(pair.inputs)]
        distance, error = _distance(pair, reduce(np.kron, kets, np.ones(1, complex)).reshape(1, -1), meter)
        if distance - error > tolerance:
            return Counterexample(state, distance - error)
    return None
