"""Rewrites the second circuit with the gates of the first, wherever interleaving has shown that they do the same.

Around a fault only a few gates of its own remain, and the methods that cancel rotations can then get at them.
"""

import cmath
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.tolerances import NOISE
from qtc.ir import gates
from qtc.typing.algebra.circuit import Circuit
from qtc.typing.effort import Meter
from qtc.typing.equivalence import dense
from qtc.typing.equivalence.interleaving import Interleaving, Leg, interleaved
from qtc.typing.equivalence.pairs import Pair, Parting, Step, undone
from qtc.typing.equivalence.tensors import Block

_SWAP = Circuit(gates.STANDARD["swap"].phases())


def _steps(blocks: Iterable[Block]) -> list[Step]:
    return [step for block in blocks for step in block.steps]


def _swaps(moves: Mapping[int, int]) -> list[Step]:
    """Give the swaps that take each qubit q of a permutation to `moves[q]`."""
    bound_for = dict(moves)
    steps = []
    for qubit in moves:
        while (target := bound_for[qubit]) != qubit:
            steps.append(Step(-1, (qubit, target), _SWAP))
            bound_for[qubit], bound_for[target] = bound_for[target], target
    return steps


def _as_gate(matrix: Matrix, qubit: int, meter: Meter) -> tuple[Step, float]:
    """Write a matrix that is nearly unitary as a gate, and measure how far that is from it up to a phase."""
    special = matrix / cmath.sqrt(np.linalg.det(matrix))
    total, difference = cmath.phase(special[1, 1]), cmath.phase(special[1, 0])
    angles = 2 * math.atan2(abs(special[1, 0]), abs(special[1, 1])), total + difference, total - difference
    step = Step(-1, (qubit,), Circuit(gates.STANDARD["u3"].phases(*(angle / math.pi for angle in angles))))
    rows = np.eye(2, dtype=complex)
    error = dense.run(rows, [step], [qubit], meter) + NOISE
    phase = cmath.exp(1j * cmath.phase(np.vdot(rows.T, matrix)))
    return step, error + float(np.linalg.norm(matrix - phase * rows.T))


def _with_own_start(matched: Interleaving, meter: Meter) -> tuple[list[Step], list[Step], float]:
    """Give the gates that equal the settled part of the second circuit, the rest of that circuit, and the error."""
    steps = _steps(matched.blocks(is_second=False, is_settled=True))
    error = matched.error
    moves = matched.ends()
    for qubit, end in moves.items():
        legs = Leg(True, end), Leg(False, qubit)
        step, own_error = _as_gate(matched.settled[legs[0]].flattened(legs, 1), qubit, meter)
        steps.append(step)
        error += 2 * own_error
    return steps + _swaps(moves), _steps(matched.blocks(is_second=True, is_settled=False)), error


def _ends(pair: Pair) -> dict[int, int]:
    """Guess where the second circuit leaves each qubit of the first. A wrong guess only leaves more unmatched."""
    ends = dict(zip(pair.first.kept, pair.second.kept, strict=True))
    for (_, ours, _), (_, theirs, _) in zip(pair.first.bits, pair.second.bits, strict=True):
        if ours and theirs and pauli.lowest(ours) not in ends and pauli.lowest(theirs) not in ends.values():
            ends[pauli.lowest(ours)] = pauli.lowest(theirs)
    qubits = set(range(pair.size))
    return ends | dict(zip(sorted(qubits - ends.keys()), sorted(qubits.difference(ends.values())), strict=True))


def parting(forwards: Interleaving) -> Parting:
    left = (forwards.blocks(is_second=is_second, is_settled=False) for is_second in (False, True))
    return Parting(*(blocks[0].number if blocks else None for blocks in left))


def swept(pair: Pair, forwards: Interleaving, slack: float, budget: int, meter: Meter) -> Pair:
    """Give a pair that does the same as this one, of which `forwards` has matched the start. Raises TooLarge."""
    start, rest, start_error = _with_own_start(forwards, meter)
    ends = _ends(pair)
    ours = _steps(forwards.blocks(is_second=False, is_settled=False))
    backwards = interleaved(undone(ours), undone(rest), ends, slack, budget, meter)
    # The permutation and then the rest backwards equal `end` and then `middle`.
    end, middle, end_error = _with_own_start(backwards, meter)
    second = replace(pair.second, steps=start + undone(end + middle) + _swaps(ends))
    return replace(pair, second=second, error=pair.error + start_error + end_error)
