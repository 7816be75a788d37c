"""Pushes detectors and observables backward through blocks of steps, by way of native/circuits.c."""

from array import array
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from qtc import _native
from qtc.ir.circuits import Block, Circuit, Term
from qtc.typing.effort import Meter
from qtc.typing.faults.search.matrix import FaultMatrix

# A detector or an observable at one point: the Xs, Zs and earlier results whose product has its value.
Product: TypeAlias = frozenset[Term]
State = TypeVar("State")

_STEPS_A_CALL = 20


class Pushed(NamedTuple):
    """The rows are those that were given, and then the block's own detectors from the last to the first."""

    products: dict[int, Product]  # before the block, of each row that is not empty and has not clashed
    clashes: dict[int, int]  # the offset of the measurement, reset or T gate with which a row fails to commute


def _numbers(data: bytes) -> memoryview:
    return memoryview(data).cast("I")


def push(circuit: Circuit, block: Block, products: Sequence[Product], meter: Meter) -> Pushed:
    """The first of the products are those of the circuit's observables."""
    factors = array("I", [word for row, product in enumerate(products) for term in product for word in (row, *term)])
    spent, live, clashed, *_ = _native.push_back(
        block.words, factors, len(circuit.qubits), len(circuit.observables), len(products), False, meter.left
    )
    meter.spend(_STEPS_A_CALL + spent + len(products) + len(factors) // 3)
    words = _numbers(clashed)
    clashes = dict(zip(words[::2], words[1::2], strict=True))
    terms: dict[int, set[Term]] = {}
    words = _numbers(live)
    for row, letter, number in zip(words[::3], words[1::3], words[2::3], strict=True):
        # A result from before the block is listed each time that a row takes it in, and two of them cancel.
        terms.setdefault(row, set()).symmetric_difference_update([(letter, number)])
    return Pushed({row: frozenset(held) for row, held in terms.items() if held and row not in clashes}, clashes)


class Faults(NamedTuple):
    matrix: FaultMatrix
    offsets: memoryview  # of the step of each column
    outcomes: memoryview


def fault_matrix(circuit: Circuit, blocks: Sequence[Block], meter: Meter) -> Faults:
    """Find what each fault flips when these blocks run in order. No detector or observable may clash with a step."""
    meter.spend(sum(len(block.words) for block in blocks) // 4)
    words = b"".join(block.words for block in blocks)
    observables = len(circuit.observables)
    spent, _, clashed, *lists = _native.push_back(
        words, b"", len(circuit.qubits), observables, observables, True, meter.left
    )
    meter.spend(spent)
    assert not clashed
    starts, rows, events, offsets, outcomes = map(_numbers, lists)
    detectors = sum(len(block.detectors) for block in blocks)
    return Faults(FaultMatrix(detectors, observables, starts, rows, events), offsets, outcomes)


class Recurrence(Generic[State]):
    """Notices when the state between the rounds of a loop comes back. It keeps only one state, by Brent's method."""

    def __init__(self) -> None:
        self._state: State | None = None
        self._rounds = 0

    def period(self, state: State, rounds: int) -> int | None:
        """Take the state after so many rounds, and tell how many rounds ago it was the same, if that is known."""
        if state == self._state:
            return rounds - self._rounds
        if rounds >= 2 * self._rounds:
            self._state, self._rounds = state, rounds
        return None
