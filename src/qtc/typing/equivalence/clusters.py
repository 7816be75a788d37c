"""Runs two circuits on product states, with the state held as a product of small clusters of qubits.

Arithmetic on basis states stays such a product, however wide and deep it is.
"""

from collections.abc import Iterable, Sequence

from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.base.pauli import Pauli
from qtc.base.tolerances import NOISE, UNSEEN
from qtc.typing.effort import Meter
from qtc.typing.equivalence import dense, tensors
from qtc.typing.equivalence.pairs import Counterexample, Pair
from qtc.typing.equivalence.replay import ProductState, TooLarge, basis_states
from qtc.typing.equivalence.tensors import Block, Tensor

_WIDEST_CLUSTER = 12  # qubits


class _Clusters:
    def __init__(self, state: ProductState, size: int, budget: int, meter: Meter) -> None:
        self.error = 0.0
        self._most = min(_WIDEST_CLUSTER, budget)
        self._meter = meter
        self._clusters = {q: Tensor(np.array(dense.KETS[state.get(q, "0")], complex), [q]) for q in range(size)}

    def _joined(self, qubits: Iterable[int]) -> Tensor[int]:
        return tensors.joined(list(dict.fromkeys(self._clusters[qubit] for qubit in qubits)), self._most, self._meter)

    def run(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            cluster = self._joined(block.wires).multiplied(block.matrix, block.wires)
            self.error += block.error + NOISE
            for qubit in block.wires:
                if len(cluster.legs) > 1:
                    factor, rest, distance = cluster.split([qubit], 1.0)
                    if distance <= UNSEEN:
                        self.error += distance
                        self._clusters[qubit], cluster = factor, rest
            self._clusters.update(dict.fromkeys(cluster.legs, cluster))

    def mean(self, observable: Pauli) -> float:
        cluster = self._joined(pauli.bits(observable[0] | observable[1]))
        image = tensors.times_pauli(cluster, observable, {qubit: qubit for qubit in cluster.legs})
        return float(np.vdot(cluster.flattened(cluster.legs, 0), image.flattened(cluster.legs, 0)).real)


def counterexample(pair: Pair, tolerance: float, budget: int, meter: Meter) -> Counterexample | None:
    """Compare the mean of each observable after a few basis states. Raises TooLarge."""
    sides = pair.first, pair.second
    blocks = [tensors.blocks(side.steps, meter) for side in sides]
    for state in basis_states(pair.inputs):
        ours, theirs = (_Clusters(state, pair.size, budget, meter) for _ in sides)
        try:
            ours.run(blocks[0])
            theirs.run(blocks[1])
        except TooLarge:
            continue
        for index, (first, second) in enumerate(zip(pair.first.observables, pair.second.observables, strict=True)):
            means = ours.mean(first), theirs.mean(second)
            distance = abs(means[0] - means[1]) / 2 - pair.error - 2 * (ours.error + theirs.error)
            if distance > tolerance:
                return Counterexample(state, distance, 0, (index,), means)
    return None
