"""Reads amplitudes out of the abstract state, on one run."""

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.typing.algebra import sparse
from qtc.typing.algebra.sparse import Ket, TooDense
from qtc.typing.boolean.functions import Bool
from qtc.typing.boolean.sat import Model
from qtc.typing.state.rules import State


class Columns:
    """The amplitudes of a state on one run, for each basis state of its highest qubits. Free qubits are taken as 0.

    The state is a sum of Pauli strings, one for each amplitude of its cores, applied to a stabilizer state. That is the
    sum of its stabilizers applied to any one basis state in it.
    """

    def __init__(self, state: State, model: Model, first_high: int) -> None:
        self._shift = first_high
        self._high: dict[int, Pauli] = {}  # stabilizers by the highest qubit that they flip
        self._low: list[Pauli] = []
        self._seed = 0
        self._read_stabilizers(state)
        self._summands: dict[int, list[tuple[Pauli, complex]]] = {}
        for string, amplitude in _pauli_sum(state, model):
            rest, stabilizer = self._reduced(string[0] ^ self._seed)
            self._summands.setdefault(rest, []).append((pauli.product(string, stabilizer), amplitude))

    def _read_stabilizers(self, state: State) -> None:
        flipping: dict[int, Pauli] = {}
        diagonal: dict[int, Pauli] = {}
        for qubit in range(state.size):
            p = state.frame.push((0, 1 << qubit, 0))
            while p[0].bit_length() in flipping:
                p = pauli.product(p, flipping[p[0].bit_length()])
            if p[0]:
                flipping[p[0].bit_length()] = p
                continue
            while p[1].bit_length() in diagonal:
                p = pauli.product(p, diagonal[p[1].bit_length()])
            diagonal[p[1].bit_length()] = p
        for length, p in sorted(diagonal.items()):
            if (p[1] & self._seed).bit_count() % 2 != pauli.is_negative(p):
                self._seed |= 1 << (length - 1)
        self._high = {length - 1: p for length, p in sorted(flipping.items(), reverse=True) if length > self._shift}
        self._low = [p for length, p in flipping.items() if length <= self._shift]

    def _reduced(self, basis_state: int) -> tuple[int, Pauli]:
        """Clear what high bits a stabilizer can clear. Give those that are left, and that stabilizer."""
        total = pauli.IDENTITY
        for qubit, stabilizer in self._high.items():
            if ((basis_state ^ total[0]) >> qubit) & 1:
                total = pauli.product(total, stabilizer)
        return (basis_state ^ total[0]) >> self._shift, total

    def at(self, high: int) -> Ket:
        """Raises TooDense."""
        rest, stabilizer = self._reduced(high << self._shift)
        summands = self._summands.get(rest, [])
        if len(summands) << len(self._low) > sparse.MOST_AMPLITUDES:
            raise TooDense
        ket = sparse.times(stabilizer, {self._seed: 1})
        for other in self._low:
            ket |= sparse.times(other, ket)
        total: Ket = {}
        for string, amplitude in summands:
            total = sparse.added(total, sparse.times(string, ket), amplitude)
        return {state ^ (high << self._shift): amplitude for state, amplitude in total.items()}


def _pauli_sum(state: State, model: Model) -> list[tuple[Pauli, complex]]:
    """Write the signs and the cores on one run as a sum of physical Pauli strings. Raises TooDense."""

    def mask(functions: list[Bool]) -> int:
        return sum(bit << place for place, bit in enumerate(state.logic.simulate(functions, model.__contains__)))

    flipped = mask([state.sign((0, 1 << qubit, 0)) for qubit in range(state.size)])
    turned = mask([state.sign((1 << qubit, 0, 0)) for qubit in range(state.size)])
    virtual: Ket = {0: 1}
    for core in state.cores_in(state.cored):
        row = core.rows[core.keys.index(mask(core.selectors))].tolist()
        own = {pauli.scattered((index, 0, 0), core.qubits)[0]: a for index, a in enumerate(row) if abs(a) > core.noise}
        if len(virtual) * len(own) > sparse.MOST_AMPLITUDES:
            raise TooDense
        virtual = {first | second: a * b for first, a in virtual.items() for second, b in own.items()}
    return [(state.frame.push((x, 0, 0)), a) for x, a in sparse.times((flipped, turned, 0), virtual).items()]
