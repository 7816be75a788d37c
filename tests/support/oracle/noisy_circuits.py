"""Small noisy circuits with T gates, as text in Stim's format, and their distance by simulating every set of faults."""

import itertools
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

QUBITS = 3
_MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "H": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "S": np.diag([1, 1j]),
    "S_DAG": np.diag([1, -1j]),
    "T": np.diag([1, np.exp(0.25j * np.pi)]),
    "T_DAG": np.diag([1, np.exp(-0.25j * np.pi)]),
}
_INVERSES = {"S": "S_DAG", "S_DAG": "S", "T": "T_DAG", "T_DAG": "T"}
_OUTCOMES = {"X_ERROR": "X", "Y_ERROR": "Y", "Z_ERROR": "Z", "DEPOLARIZE1": "XYZ"}
_IDENTITY = np.eye(1 << QUBITS)


class Operation(NamedTuple):
    name: str  # a gate, a channel, CX, R, MPP, or IF for an X under the last result
    qubits: tuple[int, ...]
    letters: str = ""  # of MPP
    is_noisy: bool = False  # of MPP
    is_inverted: bool = False  # of MPP

    def __str__(self):
        if self.name == "MPP":
            product = "*".join(f"{letter}{qubit}" for letter, qubit in zip(self.letters, self.qubits, strict=True))
            return f"MPP({0.1 if self.is_noisy else 0}) {'!' if self.is_inverted else ''}{product}"
        head = "CX rec[-1]" if self.name == "IF" else self.name
        if self.name in _OUTCOMES:
            head += "(0.1)"
        return " ".join([head, *map(str, self.qubits)])


@cache
def _on(name, qubit):
    return reduce(np.kron, [_MATRICES[name if other == qubit else "I"] for other in range(QUBITS)])


@cache
def _halves(letters, qubits):
    product = reduce(np.matmul, map(_on, letters, qubits))
    return (_IDENTITY + product) / 2, (_IDENTITY - product) / 2


def records(operations, faults=()):
    """All the records that have a probability, as masks. `faults` has an outcome for the positions that are struck."""
    faults = dict(faults)
    states, masks, count = _IDENTITY[:1], np.zeros(1, int), 0
    for position, (name, qubits, letters, _, is_inverted) in enumerate(operations):
        if name in _OUTCOMES:
            if position in faults:
                states = states @ _on(faults[position], *qubits).T
        elif name == "CX":
            zero, one = _halves("Z", qubits[:1])
            states = states @ (zero + one @ _on("X", qubits[1])).T
        elif name == "IF":
            states = np.where((masks >> count - 1 & 1)[:, None], states @ _on("X", *qubits).T, states)
        elif name in ("MPP", "R"):
            zero, one = _halves(letters or "Z", qubits)
            if name == "R":
                one, masks = _on("X", *qubits) @ one, np.concatenate([masks, masks])
            else:
                flip = int(is_inverted != (position in faults))
                masks = np.concatenate([masks | flip << count, masks | (1 - flip) << count])
                count += 1
            states = np.concatenate([states @ zero.T, states @ one.T])
            possible = np.abs(states).max(axis=1) > 1e-9
            states, masks = states[possible], masks[possible]
        else:
            states = states @ _on(name, *qubits).T
    return set(masks.tolist())


def parities(record, masks):
    return [(record & mask).bit_count() % 2 for mask in masks]


def distance(operations, detectors, observables, most):
    """The fewest faults that can flip an observable and no detector, or None if that is more than `most`."""
    usual = min(records(operations))
    events = [
        [(position, outcome) for outcome in _OUTCOMES.get(operation.name, ["flip"])]
        for position, operation in enumerate(operations)
        if operation.name in _OUTCOMES or operation.is_noisy
    ]
    for size in range(1, most + 1):
        for chosen in itertools.combinations(events, size):
            for faults in itertools.product(*chosen):
                for record in records(operations, faults):
                    if not any(parities(record ^ usual, detectors)) and any(parities(record ^ usual, observables)):
                        return size
    return None


def _gates(rng, count):
    gates = []
    for _ in range(count):
        name = rng.choice(["H", "H", "S", "Y", "T", "T", "T_DAG", "CX", "CX", "CX"])
        gates.append(Operation(name, tuple(rng.sample(range(QUBITS), 2 if name == "CX" else 1))))
    return gates


def _undone(gates):
    return [gate._replace(name=_INVERSES.get(gate.name, gate.name)) for gate in reversed(gates)]


def _measurement(rng):
    qubits = tuple(rng.sample(range(QUBITS), rng.randint(1, QUBITS)))
    return Operation("MPP", qubits, "".join(rng.choices("XYZ", k=len(qubits))), is_inverted=rng.random() < 0.3)


def random_circuit(rng):
    """Gates are undone and measurements are repeated, so that some parities are deterministic in spite of T gates."""
    operations = _gates(rng, rng.randint(0, 4))
    if rng.random() < 0.5:
        operations += [_measurement(rng), Operation(rng.choice(["IF", "R", "T"]), (rng.randrange(QUBITS),))]
    turn = _gates(rng, rng.randint(3, 9))
    checks = [Operation("MPP", (qubit,), rng.choice("XYZ")) for qubit in range(QUBITS)]
    middle = [*turn, _measurement(rng), *_undone(turn)]
    operations += rng.choice([checks + turn + _undone(turn) + checks, middle * 3, checks + middle * 2 + checks])
    for _ in range(5):
        position = rng.randrange(len(operations))
        if operations[position].name == "MPP":
            operations[position] = operations[position]._replace(is_noisy=True)
        else:
            operations.insert(position, Operation(rng.choice([*_OUTCOMES, "DEPOLARIZE1"]), (rng.randrange(QUBITS),)))
    return operations
