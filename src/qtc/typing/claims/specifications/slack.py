"""What the distance that a harness finds says of the worst input."""

import math

from qtc.ir import ops
from qtc.typing.state.rules import State

_LARGEST_EXPONENT = 100  # of a magnification, which is past any tolerance by then


def magnification(specification: ops.Specification, state: State) -> float:
    """Bound how much farther from its goal the worst input ends than the harness's superposition of all inputs.

    Each of 2^n basis states has a share of at least 2^(-n/2) in that superposition. And a core of k qubits makes the
    state a sum of only 2^k Pauli strings applied to the right one, whose coefficients add up to 2^(k/2) times their
    length at most. With `exactly`, two harnesses share the tolerance, and a control shows only half of a phase.
    """
    by_cores = sum(1 << len(core.qubits) for core in state.cores_in(state.cored))
    by_inputs = 1 << min(len(specification.data), _LARGEST_EXPONENT)
    factor = math.sqrt(max(min(by_cores, by_inputs), 1))
    return 4 * factor if specification.is_exact else factor
