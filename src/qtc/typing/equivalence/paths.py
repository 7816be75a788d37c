"""Hands a pair of Clifford+T circuits to the prover of path sums, which knows identities of arithmetic."""

import math

from qtc.base.tolerances import UNSEEN
from qtc.ir import gates
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.sat import Undecided
from qtc.typing.effort import Meter
from qtc.typing.equivalence.pairs import Pair, undone
from qtc.typing.pathsum.proofs import is_identity

_ANGLES = 64  # It is tried only if every angle is a multiple of π over this.


def bound(pair: Pair, max_conflicts: int, meter: Meter) -> float:
    """Bound the distance of the outputs, if the circuits are the same unitary on all the qubits."""
    if (pair.first.kept, pair.first.bits) != (pair.second.kept, pair.second.bits):
        return math.inf
    phases = []
    error = pair.error
    for _, wires, circuit in pair.second.steps + undone(pair.first.steps):
        meter.spend(5 * len(circuit.phases))
        for turns, axes in gates.moved(circuit.phases, wires):
            if not axes:
                continue
            nearest = round(turns * _ANGLES) / _ANGLES
            if abs(turns - nearest) > UNSEEN:
                return math.inf
            error += math.pi * abs(turns - nearest)
            phases.append(gates.Phase(nearest, axes))
    try:
        return error if is_identity(phases, pair.size, max_conflicts, meter) else math.inf
    except (Inexpressible, Undecided):
        return math.inf
