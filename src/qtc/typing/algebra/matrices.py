"""Small unitaries as matrices, and back to phases: for fractional powers, and for gates that permute basis states."""

import cmath
import math
from fractions import Fraction

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.tolerances import BRANCH_CUT, CANCELLED, ROUND_ANGLES, UNSEEN
from qtc.ir import gates, reals
from qtc.ir.gates import Phase, Phases

MOST_QUBITS = 6
AT_THE_CUT = "an eigenvalue of this gate is too near -1 to tell which root this power takes"
# Each gives a Hermitian matrix with the eigenvectors of a unitary. No two eigenvalues coincide under all of them.
_MIXING_ANGLES = (0.618033988749, 1.414213562373, 2.302585092994, 0.137035999084)


class Inexpressible(Exception):
    """Why a gate has no expansion."""


def matrix(phases: Phases, qubits: int) -> Matrix:
    """Multiply out the phases. Wire i is bit i of a row's or column's number."""
    images = np.eye(1 << qubits, dtype=complex)
    for turns, axes in phases:
        part = images.copy()
        for axis in axes:
            _native.combine(part, axis, 0.5, -0.5, 0)
        images += (complex(*reals.cos_sin(turns)) - 1) * part
    return images.T


def _turns(angle: float) -> float:
    """Divide an angle by π. One that is round but for rounding becomes so."""
    turns = angle / math.pi
    nearest = round(turns * ROUND_ANGLES) / ROUND_ANGLES
    return nearest if abs(turns - nearest) < UNSEEN else turns


def _diagonalised(unitary: Matrix) -> tuple[list[float], Matrix]:
    """Find the angles of the eigenvalues in half turns, and the eigenvectors. Raises Inexpressible."""
    for angle in _MIXING_ANGLES:
        mix = unitary * cmath.exp(1j * angle)
        vectors = np.linalg.eigh(mix + mix.conj().T)[1]
        inner = vectors.conj().T @ unitary @ vectors
        if np.abs(inner - np.diag(np.diagonal(inner))).max() <= CANCELLED:
            return (np.angle(np.diagonal(inner)) / math.pi).tolist(), vectors
    raise Inexpressible("the eigenvalues of this gate are too close to tell apart")


def power(unitary: Matrix, exponent: float) -> tuple[Matrix, bool]:
    """Take the principal power, and say whether every eigenvalue has a round angle. Raises Inexpressible."""
    measured, vectors = _diagonalised(unitary)
    # Which way a fractional power turns an eigenvalue near -1 depends on the side that it lies on.
    if exponent % 1 and any(CANCELLED / 10 < 1 - abs(turns) < BRANCH_CUT for turns in measured):
        raise Inexpressible(AT_THE_CUT)
    angles = [_turns(turns * math.pi) for turns in measured]
    scaled = [complex(*reals.cos_sin(scale(1.0 if turns == -1 else turns, exponent))) for turns in angles]
    result: Matrix = (vectors * scaled) @ vectors.conj().T
    return result, all(map(is_round, angles))


def is_round(turns: float) -> bool:
    return round(turns * ROUND_ANGLES) / ROUND_ANGLES == turns


def as_fraction(turns: float) -> Fraction:
    """Give the number of half turns that a double stands for."""
    return Fraction(round(turns * ROUND_ANGLES), ROUND_ANGLES) if is_round(turns) else Fraction(turns)


def scale(turns: float, exponent: float) -> float:
    """Multiply modulo 2, exactly even for a huge integer exponent."""
    return math.remainder(float(as_fraction(turns) * Fraction(exponent) % 2), 2)


def _controls(mask: int, pattern: int) -> tuple[pauli.Pauli, ...]:
    """Make the axes of a phase that acts where the qubits of the mask have the bits of the pattern."""
    return tuple((0, 1 << q, 0 if pattern & (1 << q) else 2) for q in pauli.bits(mask))


def _diagonal(angles: list[float]) -> Phases:
    """Write a diagonal gate with one phase for each set of qubits (a Möbius transform)."""
    turns = [_turns(angle) for angle in angles]
    for bit in (1 << q for q in range(len(turns).bit_length() - 1)):
        turns = [turn - turns[index ^ bit] if index & bit else turn for index, turn in enumerate(turns)]
    rounded = [_turns(math.remainder(turn, 2) * math.pi) for turn in turns]
    return [Phase(turn, _controls(index, index)) for index, turn in enumerate(rounded) if turn]


def decomposed(unitary: Matrix) -> tuple[Phases, float]:
    """Find phases for a unitary, and the distance of their product from it."""
    phases = _givens_rotations(unitary)
    return phases, float(np.linalg.norm(matrix(phases, len(unitary).bit_length() - 1) - unitary, 2))


def _givens_rotations(unitary: Matrix) -> Phases:
    """Clear the entries below the diagonal, by rotations between basis states that differ in one qubit."""
    size = len(unitary)
    all_qubits = size - 1
    gray = [index ^ (index >> 1) for index in range(size)]
    rest = unitary.copy()
    undo = []
    for column in range(size - 1):
        for step in range(size - 1, column, -1):
            keep, clear = gray[step - 1], gray[step]
            a, b = rest[keep, gray[column]], rest[clear, gray[column]]
            if abs(b) < UNSEEN:
                continue
            bit = keep ^ clear
            controls = _controls(all_qubits ^ bit, keep)
            align = _turns(cmath.phase(a / b)) if abs(a) > UNSEEN else 0.0
            tilt = _turns(2 * math.atan2(abs(b), abs(a)))
            rest[clear] *= complex(*reals.cos_sin(align))
            cos, sin = reals.cos_sin(tilt / 2)
            rest[[keep, clear]] = np.array([[cos, sin], [-sin, cos]]) @ rest[[keep, clear]]
            tilt = tilt if keep & bit else -tilt
            undo += [
                Phase(align, _controls(all_qubits, clear)),
                Phase(tilt, (*controls, (bit, bit, 1))),
                Phase(-tilt / 2, controls),
            ]
    return _diagonal(np.angle(np.diagonal(rest)).tolist()) + gates.inverse([step for step in undo if step.turns])


def as_permutation(phases: Phases, qubits: int) -> Phases | None:
    """Rewrite a gate as phases on basis states followed by Toffoli gates, if it is that."""
    unitary = matrix(phases, qubits)
    images = np.abs(unitary).argmax(axis=0).tolist()
    entries = unitary[images, range(len(images))]
    if np.count_nonzero(np.abs(unitary) > UNSEEN) > len(images):
        return None
    return _diagonal(np.angle(entries).tolist()) + _toffoli_gates(images)


def _toffoli_gates(images: list[int]) -> Phases:
    """Build a permutation by the method of Miller, Maslov and Dueck.

    It sends each image home in turn, by gates that leave the earlier ones alone: first it sets the bits that the image
    lacks, and then it clears those that it has too many.
    """
    images = list(images)
    undo = []

    def flip(qubit: int, controls: int) -> None:
        target = 1 << qubit
        images[:] = [image ^ target if (image & controls) == controls else image for image in images]
        undo.append(Phase(1, (*_controls(controls, controls), (target, 0, 0))))

    for index in range(len(images)):
        for qubit in pauli.bits(index & ~images[index]):
            flip(qubit, controls=images[index])
        for qubit in pauli.bits(images[index] & ~index):
            flip(qubit, controls=index)
    return undo[::-1]
