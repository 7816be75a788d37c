"""Decides which detectors and observables are deterministic, without unrolling loops.

Pushed backward, a parity is a product of Paulis and earlier results. If it fails to commute with a measurement, a reset
or the first state, then that Pauli could be applied there at no cost and would flip it, so it is a fair coin. If it
never fails, it ends as a product of operators whose values are known. A T gate that it commutes with changes nothing.
"""

from typing import TypeAlias

from qtc.base.options import Options
from qtc.ir import circuits
from qtc.ir.circuits import Block, Circuit, Loop, Moment, Part
from qtc.typing.effort import Meter
from qtc.typing.faults.circuits import backward
from qtc.typing.faults.circuits.backward import Product, Recurrence
from qtc.typing.faults.circuits.records import Cause, Parity, Randomness

# Two detectors of one line that have the same product have the same fate, so a set keeps one of them. That is why the
# state comes back even in a loop whose every detector reaches back to the start.
_Live: TypeAlias = frozenset[tuple[Parity, Product]]


class Determinism:
    """After `decide`, a parity that is in neither `random` nor `meets_t_gate` is deterministic."""

    def __init__(self, circuit: Circuit, options: Options, meter: Meter) -> None:
        self.random: dict[Parity, Randomness] = {}
        self.meets_t_gate: set[Parity] = set()
        self._circuit = circuit
        self._options = options
        self._meter = meter

    def decide(self) -> None:
        """Raises Exhausted, and then only what is in `random` is known."""
        for parity, product in self._through(self._circuit.body, frozenset(), ()):
            unknown = [term for term in product if term[0] == circuits.X or self._options.init == "any"]
            if unknown:
                found = Randomness(Cause.START, factor=self._first_factor(product, min(qubit for _, qubit in unknown)))
                # The order of a set must not decide what is reported.
                self.random[parity] = min(found, self.random.get(parity, found), key=lambda each: each.factor or ())

    @staticmethod
    def _first_factor(product: Product, qubit: int) -> circuits.Term:
        return sum(letter for letter, number in product if number == qubit), qubit

    def _through(self, parts: list[Part], live: _Live, rounds: tuple[int, ...]) -> _Live:
        for part in reversed(parts):
            live = self._loop(part, live, rounds) if isinstance(part, Loop) else self._block(part, live, rounds)
        return live

    def _loop(self, loop: Loop, live: _Live, rounds: tuple[int, ...]) -> _Live:
        recurrence = Recurrence[_Live]()
        left = loop.rounds
        while left:
            left -= 1
            live = self._through(loop.body, live, (*rounds, left))
            if period := recurrence.period(live, loop.rounds - left):
                # A round depends only on the state, so whole periods can show nothing new.
                left %= period
        return live

    def _block(self, block: Block, live: _Live, rounds: tuple[int, ...]) -> _Live:
        observables = {parity: product for parity, product in live if isinstance(parity, int)}
        parities: list[Parity] = list(range(len(self._circuit.observables)))
        products = [observables.get(number, frozenset()) for number in range(len(parities))]
        for parity, product in live:
            if not isinstance(parity, int):
                parities.append(parity)
                products.append(product)
        parities += reversed(block.detectors)
        pushed = backward.push(self._circuit, block, products, self._meter)
        for row, offset in pushed.clashes.items():
            parity = parities[row]
            if block.step_at(offset).is_t_gate:
                self.meets_t_gate.add(parity)
            elif parity not in self.meets_t_gate:
                self.random.setdefault(parity, Randomness(Cause.CLASH, Moment(block, offset, rounds)))
        before = ((parities[row], product) for row, product in pushed.products.items())
        return frozenset(each for each in before if each[0] not in self.random and each[0] not in self.meets_t_gate)
