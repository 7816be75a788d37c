"""Replays faults forward through the whole circuit, with none of the machinery that found them."""

from collections.abc import Iterable, Sequence

from qtc.ir.circuits import RECORD, Block, Circuit, Fault, Loop, Op, Part, Step, Term
from qtc.typing.effort import Meter
from qtc.typing.faults.circuits.backward import Recurrence

_STEPS_A_BLOCK = 10
_WORDS_A_STEP = 8
# These do nothing to the difference between two runs if it lies on other qubits.
_ON_QUBITS_ALONE = frozenset([Op.TURN, Op.RESET, Op.CHANNEL, Op.ERROR])


class _Replay:
    """Follows the difference between a run with the faults and one without: a Pauli, and the results that differ."""

    def __init__(self, circuit: Circuit, faults: Sequence[Fault], meter: Meter) -> None:
        self.fires = False
        self.observables: set[int] = set()
        self._circuit = circuit
        self._faults = faults
        self._meter = meter
        self._letters: dict[int, int] = {}  # by qubit
        self._recorded = 0
        self._results: set[int] = set()

    def through(self, parts: list[Part], rounds: tuple[int, ...]) -> None:
        for part in parts:
            if isinstance(part, Loop):
                self._loop(part, rounds)
            else:
                self._block(part, rounds)

    def _lookbacks(self) -> set[int]:
        """Say how far back each differing result lies, if anything could still read it."""
        lookbacks = (self._recorded - result for result in self._results)
        return {lookback for lookback in lookbacks if lookback <= self._circuit.longest_lookback}

    def _loop(self, loop: Loop, rounds: tuple[int, ...]) -> None:
        depth = len(rounds)
        inside = [fault.moment.rounds for fault in self._faults if loop.holds(fault.moment.block)]
        struck = {each[depth] for each in inside if each[:depth] == rounds}
        done = 0
        for stop in [*sorted(struck), loop.rounds]:
            self._quiet_rounds(loop, rounds, range(done, stop))
            if stop < loop.rounds:
                self.through(loop.body, (*rounds, stop))
            done = stop + 1

    def _quiet_rounds(self, loop: Loop, rounds: tuple[int, ...], quiet: range) -> None:
        """Once the difference comes back, rounds without faults only repeat themselves."""
        recurrence = Recurrence[object]()
        done = 0
        while done < len(quiet) and not self.fires:
            self.through(loop.body, (*rounds, quiet[done]))
            done += 1
            lookbacks = self._lookbacks()
            self._results = {self._recorded - lookback for lookback in lookbacks}
            if period := recurrence.period((dict(self._letters), lookbacks, set(self.observables)), done):
                done += (len(quiet) - done) // period * period

    def _block(self, block: Block, rounds: tuple[int, ...]) -> None:
        here = [fault for fault in self._faults if fault.moment.block is block and fault.moment.rounds == rounds]
        self._meter.spend(_STEPS_A_BLOCK + len(block.words) // _WORDS_A_STEP)
        outcomes = {fault.moment.offset: fault.outcome for fault in here}
        if not outcomes and not self._letters and not self._results:
            return  # The two runs are the same, and only distances between results matter.
        for offset, op, numbers in block.outline():
            if offset in outcomes:
                self._apply(block.step_at(offset).struck(outcomes[offset]))
            elif op not in _ON_QUBITS_ALONE or not self._letters.keys().isdisjoint(numbers):
                self._step(block.step_at(offset))

    def _apply(self, terms: Iterable[Term]) -> None:
        for letter, number in terms:
            if letter == RECORD:
                self._results ^= {self._recorded - number}
            elif product := self._letters.pop(number, 0) ^ letter:
                self._letters[number] = product

    def _differs(self, terms: Iterable[Term]) -> bool:
        differs = False
        for letter, number in terms:
            if letter == RECORD:
                differs ^= self._recorded - number in self._results
            else:
                differs ^= self._letters.get(number, letter) != letter
        return differs

    def _step(self, step: Step) -> None:
        if step.op == Op.MEASURE:
            if self._differs(step.terms):
                self._results.add(self._recorded)
            self._recorded += 1
        elif step.op == Op.RESET:
            self._letters.pop(step.terms[0][1], None)
        elif step.op == Op.FEEDBACK:
            if self._differs(step.terms[1:]):
                self._apply(step.terms[:1])
        elif self._differs(step.terms):
            # A T gate is passed over: every detector and observable commutes with it.
            if step.op == Op.TURN and step.argument % 4 == 2:
                self._apply(step.terms)
            elif step.op == Op.DETECTOR:
                self.fires = True
            elif step.op == Op.OBSERVABLE:
                self.observables ^= {step.argument}


def flipped_observables(circuit: Circuit, faults: Sequence[Fault], meter: Meter) -> list[int]:
    """List the observables that the faults flip, or none if they make a detector fire."""
    replay = _Replay(circuit, faults, meter)
    replay.through(circuit.body, ())
    return [] if replay.fires else sorted(replay.observables)
