"""Unknown input states. The probability of a set of runs is a quadratic form in the input, ⟨ψ|A|ψ⟩.

Basis states show only the diagonal of A. Four probe states a qubit, at the corners of a tetrahedron, show all of it.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.pauli import Pauli
from qtc.typing.boolean.functions import HIDDEN
from qtc.typing.state.amplitudes import Core
from qtc.typing.state.rules import State


class Inputs(Enum):
    """What a run puts on the qubits that the input type leaves open."""

    LEFT_OPEN = auto()  # Nothing. An outcome that depends on them has no odds.
    BASIS_STATES = auto()
    PROBES = auto()


class OpenQubit(NamedTuple):
    """A logical qubit of the input, in the state X^a Z^b |start⟩ for the variables `(a,)` or `(a, b)`."""

    x: Pauli  # physical, at the time of the input
    z: Pauli
    variables: tuple[int, ...]


def _probe() -> Matrix:
    """Give the state that points along X + Y + Z. The Paulis take it to the other three corners."""
    height = 1 / math.sqrt(3)
    return np.array([math.sqrt((1 + height) / 2), math.sqrt((1 - height) / 4) * (1 + 1j)])


def fill(state: State, inputs: Inputs) -> list[OpenQubit]:
    """Put each free qubit in a basis state or a probe state that new variables choose."""
    filled = []
    for qubit in pauli.bits(state.free):
        if inputs is Inputs.BASIS_STATES:
            signs = [state.logic.fresh(HIDDEN)]
            state.pin(qubit, *signs)
        else:
            signs = [state.logic.fresh(), state.logic.fresh()]
            state.install(Core([qubit], _probe()[None, :], [], [0], settled=True))
            state.set_signs(qubit, *signs)
        x, z = state.frame.push((1 << qubit, 0, 0)), state.frame.push((0, 1 << qubit, 0))
        filled.append(OpenQubit(x, z, tuple(min(sign) for sign in signs)))
    return filled


def form(values: Sequence[float], qubits: int) -> Matrix:
    """Rebuild A from its values on the probes. Bits 2k and 2k + 1 of a position are a and b of qubit k.

    On one qubit, A is the sum of ⟨p|A|p⟩ (3|p⟩⟨p| - 1)/2 over the four probes p. Bit k of a row's number is qubit k.
    """
    up, down = _probe()
    probes = np.array([[up, down], [down, up], [up, -down], [-down, up]])
    duals = (3 * probes[:, :, None] * probes[:, None, :].conj() - np.eye(2)) / 2
    result = np.array(values, dtype=complex).reshape(-1, 1, 1)
    for _ in range(qubits):
        size = 2 * result.shape[1]
        by_probe = result.reshape(-1, 4, *result.shape[1:])
        result = np.einsum("rpij,pab->raibj", by_probe, duals).reshape(-1, size, size)
    matrix: Matrix = result[0]
    return matrix
