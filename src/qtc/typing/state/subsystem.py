"""The state of some of the qubits: its Pauli terms, its additive parts, and its entanglement with the rest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from qtc.base import gf2, pauli
from qtc.base.grouping import overlapping
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.pauli import Pauli
from qtc.typing.boolean.functions import Bool
from qtc.typing.state.amplitudes import Core, tensor
from qtc.typing.state.rules import State

Pair = tuple[Pauli, Pauli]


@dataclass(frozen=True, slots=True)
class Operator:
    """A Pauli, physical and virtual; signs are left out."""

    physical: Pauli
    virtual: Pauli

    def __mul__(self, other: "Operator") -> "Operator":
        physical = self.physical[0] ^ other.physical[0], self.physical[1] ^ other.physical[1], 0
        virtual = self.virtual[0] ^ other.virtual[0], self.virtual[1] ^ other.virtual[1], 0
        return Operator(physical, virtual)

    __xor__ = __mul__  # Without signs, the product is a sum over GF(2).


def eliminate(
    operators: Iterable[Operator], key: Callable[[Operator], int], reduced: bool = False
) -> tuple[list[Operator], list[Operator]]:
    """Return generators of the same group: those with independent keys, by their lowest bit, and those with none."""
    echelon: gf2.Echelon[int, Operator] = gf2.Echelon(gf2.lowest)
    kernel = []
    for operator in operators:
        rest, product = echelon.add(key(operator), operator)
        if not rest:
            kernel.append(product)
    if reduced:
        gf2.back_substitute(echelon)
    return [echelon.rows[pivot][1] for pivot in sorted(echelon.rows)], kernel


def paired(operators: Sequence[Operator]) -> tuple[list[tuple[Operator, Operator]], list[Operator]]:
    """Regroup generators into pairs that anticommute only with each other, and those that commute with all."""
    pending, pairs, central = list(reversed(operators)), [], []
    while pending:
        first = pending.pop()
        second = next((other for other in reversed(pending) if pauli.anticommute(first.physical, other.physical)), None)
        if second is None:
            central.append(first)
            continue
        pending.remove(second)
        pairs.append((first, second))
        for one, other in ((first, second), (second, first)):
            pending = [p * other if pauli.anticommute(p.physical, one.physical) else p for p in pending]
    return pairs, central


@dataclass
class Part:
    """Logical qubits of the subsystem that live in the same cores."""

    state: State
    mask: int
    pairs: list[Pair]  # physical X and Z
    central: list[Pauli]  # physical; the rest of the system knows their value

    @cached_property
    def core(self) -> Core:
        """The cores, in the basis of the pairs but without their signs. Raises OverBudget."""
        state = self.state
        core = tensor(state.cores_in(self.mask), state.room)
        local = [core.local(state.frame.pull(p)) for p in (*(p for pair in self.pairs for p in pair), *self.central)]
        count = 2 * len(self.pairs)
        core.straighten(list(zip(local[:count:2], local[1:count:2], strict=True)), local[count:])
        return core

    def signs(self) -> list[tuple[Bool, Bool]]:
        """Return the conditions under which each X and each Z is minus what `core` has for it."""
        state = self.state
        return [(state.is_negative(state.frame.pull(x)), state.is_negative(state.frame.pull(z))) for x, z in self.pairs]

    def _blocks(self) -> Matrix:
        """Index the amplitudes by case, value of the central Paulis, state of the rest, and state of the pairs."""
        rows = self.core.rows
        return rows.reshape(len(rows), -1, 1 << len(self.central), 1 << len(self.pairs)).transpose(0, 2, 1, 3)

    def spectra(self) -> list[list[float]]:
        """Return the Schmidt coefficients of each case, the largest first."""
        values = np.linalg.svd(self._blocks(), compute_uv=False)
        spectra: list[list[float]] = (-np.sort(-values.reshape(len(values), -1), axis=1)).tolist()
        return spectra

    def vectors(self) -> Core:
        """The state of the pairs in each case, where it is pure; then comes the value of the central Paulis."""
        blocks = self._blocks()
        heaviest = np.linalg.norm(blocks, axis=3).reshape(len(blocks), -1).argmax(axis=1)
        centre, rest = np.divmod(heaviest, blocks.shape[2])
        cases = np.arange(len(blocks))
        rows = np.zeros((len(blocks), blocks.shape[1], blocks.shape[3]), dtype=complex)
        rows[cases, centre] = blocks[cases, centre, rest]
        rows = rows.reshape(len(rows), -1) / np.linalg.norm(rows, axis=(1, 2))[:, None]
        return Core(list(range(len(self.pairs) + len(self.central))), rows, self.core.selectors, self.core.keys)


class Subsystem:
    def __init__(self, state: State, wires: Sequence[int], logical: Sequence[Pauli] = ()) -> None:
        """Describe these qubits, together with the logical qubits that further Paulis generate."""
        self.state = state
        self.size = len(wires) + len(logical) // 2
        frame, n = state.frame, state.size
        state.logic.meter.spend(10 * self.size * (1 + n // 4096))
        generators = [Operator(p, frame.pull(p)) for p in logical]
        for wire in wires:
            generators += [
                Operator((1 << wire, 0, 0), frame.x_of(wire)),
                Operator((0, 1 << wire, 0), frame.z_of(wire)),
            ]

        def on(mask: int) -> Callable[[Operator], int]:
            return lambda operator: (operator.virtual[0] & mask) | ((operator.virtual[1] & mask) << n)

        # What commutes with every Pauli term; of that, what sees free or lost qubits; of the rest, what sees cores.
        self.normaliser = eliminate(generators, lambda operator: operator.virtual[0] & state.pinned)[1]
        self.sees_lost, rest = eliminate(self.normaliser, on(state.lost))
        self.sees_free, rest = eliminate(rest, on(state.free))
        self.logical, self.stabilizers = eliminate(rest, on(state.cored), reduced=True)

    @cached_property
    def parts(self) -> list[Part]:
        state = self.state

        def cores_of(operator: Operator) -> int:
            return sum(pauli.mask_of(core.qubits) for core in state.cores_in(operator.virtual[0] | operator.virtual[1]))

        parts = []
        for mask, operators in overlapping(self.logical, cores_of):
            pairs, central = paired(operators)
            parts.append(Part(state, mask, [(letters(x), letters(z)) for x, z in pairs], [letters(p) for p in central]))
        return parts

    @property
    def mixed(self) -> int:
        """How many of its qubits are maximally mixed."""
        return self.size - len(self.stabilizers) - sum(len(part.pairs) + len(part.central) for part in self.parts)

    @property
    def bell_pairs(self) -> int:
        """Count the Bell pairs that the Pauli terms alone show it to share with the rest."""
        pairs, central = paired(self.normaliser)
        return self.size - len(pairs) - len(central)

    def sign(self, stabilizer: Operator) -> Bool:
        return self.state.is_negative(self.state.frame.pull(letters(stabilizer)))


def letters(operator: Operator) -> Pauli:
    return pauli.hermitian(operator.physical[0], operator.physical[1])
