"""The `pow` modifier. A power is the principal one: the angle of each eigenvalue is taken in (-π, π] and scaled."""

import math
import sys
from itertools import combinations

from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import BRANCH_CUT, EPSILON, UNSEEN
from qtc.ir import gates, reals
from qtc.ir.gates import Phase, Phases
from qtc.typing.algebra import matrices
from qtc.typing.algebra.circuit import Circuit, angle_bits, are_simple, half_turns, is_numeric
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.classical.symbolic import Linear, Opaque
from qtc.typing.classical.values import ClassicalValue

_MOST_AXES = 63  # of which every pair is tested


def power(base: Circuit, exponent: ClassicalValue, qubits: int) -> Circuit:
    """Raise a gate on this many qubits to a power. Raises Inexpressible.

    Away from the branch cut, the powers of two unitaries differ by at most the exponent times their distance. So
    the slip and the noise are magnified by the exponent, and a noisy gate at the cut has no known root.
    """
    phases, noise = base.phases, base.noise
    if noise and not is_whole(exponent) and is_numeric(phases) and _has_eigenvalue_at_cut(phases, qubits):
        raise Inexpressible(matrices.AT_THE_CUT)
    if isinstance(exponent, int | float) and is_whole(exponent) and exponent < 0:
        phases, exponent = gates.inverse(phases), -exponent
    magnification = _magnification(exponent)
    is_termwise = _is_termwise(phases, exponent)
    if is_termwise and math.isfinite(magnification):
        noise += _rounding_of_angles(phases)

    if not isinstance(exponent, int | float):
        if is_termwise and isinstance(exponent, Linear) and not exponent.modulus:
            phases = _scaled_by_sum(phases, exponent)
        else:
            phases = _with_unknown_angles(phases)
    elif is_termwise:
        phases = _scaled_by_number(phases, exponent)
    elif is_whole(exponent) and exponent * len(phases) <= THRESHOLDS.repeated_phases:
        phases = _repeated(phases, int(exponent))
    elif is_numeric(phases) and qubits <= matrices.MOST_QUBITS:
        phases, added_noise = _through_matrix(phases, exponent, qubits)
        noise += added_noise
    else:
        phases = _with_unknown_angles(phases)
    return Circuit(phases, _magnified(base.slip, magnification), _magnified(noise, magnification))


def is_whole(exponent: ClassicalValue) -> bool:
    """Whether the exponent is an integer on every run."""
    if isinstance(exponent, Linear):
        return not exponent.parameters and all(part % 1 == 0 for part in (exponent.constant, *exponent.terms.values()))
    return isinstance(exponent, int | float) and exponent % 1 == 0


# The ways to take a power


def _is_termwise(phases: Phases, exponent: ClassicalValue) -> bool:
    """Whether the power of the gate is the product of the powers of its phases.

    It is for any whole power of factors that commute. A root of several need not be the principal one.
    """
    if not is_numeric(phases):
        return False
    return len(phases) == 1 or (is_whole(exponent) and _commute(phases))


def _scaled_by_number(phases: Phases, exponent: float) -> Phases:
    """A phase has only the eigenvalues 1 and e^(iπ turns), so its power is that phase with its angle scaled."""
    return [Phase(matrices.scale(_principal(turns), exponent), axes) for turns, axes in phases]


def _scaled_by_sum(phases: Phases, exponent: Linear) -> Phases:
    """Scale each angle as `_scaled_by_number` does. A number times a linear sum is one, so this holds on each run."""
    scaled = []
    for turns, axes in phases:
        angle = exponent * reals.PiTimes(matrices.as_fraction(_principal(turns)))
        scaled.append(Phase(half_turns(angle, 0)[0], axes))
    return scaled


def _repeated(phases: Phases, times: int) -> Phases:
    """A whole power is by definition the gate that many times, whatever its angles are."""
    return phases * times


def _through_matrix(phases: Phases, exponent: float, qubits: int) -> tuple[Phases, float]:
    """Scale the eigenvalues, which is the definition, and find phases for the result. Raises Inexpressible.

    The second result is the noise that this adds, before the exponent magnifies it. Eigenvalues are exact only if they
    are round and the gate is too simple to be merely near them. The error of the new phases is measured.
    """
    unitary, is_round = matrices.power(matrices.matrix(phases, qubits), exponent)
    noise = 0.0 if is_round and are_simple(phases) else UNSEEN
    result, error = matrices.decomposed(unitary)
    if error > UNSEEN:
        noise += error / _magnification(exponent)
    return result, noise


def _with_unknown_angles(phases: Phases) -> Phases:
    """Keep only the axes. Raises Inexpressible unless they commute.

    Any power of the gate is then a function of those axes. It commutes with whatever they all commute with, and that
    is all that a phase of unknown angle preserves.
    """
    if not _commute(phases):
        raise Inexpressible("this power has a free angle, or is of a gate on too many qubits")
    return [Phase(Opaque(), axes) for _, axes in phases]


def _commute(phases: Phases) -> bool:
    axes = {axis for step in phases for axis in step.axes}
    return len(axes) <= _MOST_AXES and not any(pauli.anticommute(a, b) for a, b in combinations(axes, 2))


def _principal(turns: float) -> float:
    reduced = math.remainder(turns, 2)
    return 1.0 if reduced == -1 else reduced


# Errors


def _magnification(exponent: ClassicalValue) -> float:
    """Bound the size of an exponent, by at least 1."""
    if isinstance(exponent, Linear) and not exponent.parameters:
        return max(sum(map(abs, (exponent.constant, *exponent.terms.values()))), 1.0)
    if isinstance(exponent, int | float):
        return max(min(abs(exponent), sys.float_info.max), 1.0)
    return math.inf


def _magnified(error: float, factor: float) -> float:
    """No error stays none, even under an infinite factor."""
    return error * factor if error else 0.0


def _rounding_of_angles(phases: Phases) -> float:
    return sum(EPSILON * abs(step.turns) for step in phases if math.isinf(angle_bits(step.turns)))


def _has_eigenvalue_at_cut(phases: Phases, qubits: int) -> bool:
    """The answer is yes if the gate is too large to tell."""
    if len(phases) == 1:
        return _principal(phases[0].turns) == 1
    if qubits > matrices.MOST_QUBITS:
        return True
    return bool(np.abs(np.linalg.eigvals(matrices.matrix(phases, qubits)) + 1).min() < BRANCH_CUT)
