"""Lists everything that a few faults can do to an adaptive Clifford program, with equal effects merged."""

from collections.abc import Iterable, Iterator

from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.ir import forms, ops
from qtc.ir.ops import WireMap
from qtc.typing.algebra.syndromes import Syndromes
from qtc.typing.boolean.functions import TRUE, Bool, parity
from qtc.typing.claims.noise import within
from qtc.typing.classical.values import as_bool, from_bool
from qtc.typing.faults.gadgets import tables
from qtc.typing.faults.gadgets.crowds import Column, Crowd, Tally, Unsupported
from qtc.typing.faults.gadgets.merging import History
from qtc.typing.faults.gadgets.outcomes import Failure, Outcome
from qtc.typing.faults.gadgets.slots import read
from qtc.typing.faults.gadgets.walk import Walk
from qtc.typing.interpret.gate_calls import qubits

_MOST_ROOM = 16  # faults in one region. Each number of them takes a crowd of its own.


class Enumeration(Walk):
    """A pending fault is taken into the table as soon as anything but a parity depends on it."""

    def after_many_rounds(self, crowd: Crowd, loop: ops.Loop, history: History) -> Iterator[Crowd]:
        return self.merger.unseen(crowd, history) if loop.rounds is None else self.merger.tidied(crowd)

    def region(self, op: ops.Region, crowd: Crowd, wires: WireMap) -> Iterator[Crowd]:
        for part in crowd.taking(crowd.pending):
            part.tally = part.tally._replace(room=self.room_in(op, part))
            if part.tally.room > _MOST_ROOM:
                raise Unsupported
            yield part

    def count(self, op: ops.Count, crowd: Crowd, wires: WireMap) -> Iterator[Crowd]:
        is_of_faults = op.counter is ops.Counter.FAULTS
        for whole in self.merger.tidied(crowd) if is_of_faults and crowd.pending else [crowd]:
            for part in whole.taking(whole.pending if is_of_faults else 0):
                part.values[op.result] = part.tally.faults if is_of_faults else part.tally.errors
                yield part

    def errors(self, op: ops.Errors, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        """These have a bound of their own, so they are taken at once."""
        cost = int(op.budget is not None)
        if not op.most or not op.wires or (cost and not crowd.tally.room):
            return [crowd]
        earlier = crowd.pending
        for qubit in qubits(op, wires):
            self.add_pending(crowd, self.place(op, (qubit,)))
        effects = crowd.effects(crowd.pending & ~earlier)
        crowd.close(crowd.pending & ~earlier)
        crowds = [crowd]
        while len(crowds) <= min(op.most, len(op.wires)) and crowds[-1].tally.room >= cost:
            room, charged, faults, errors = crowds[-1].tally
            crowds.append(crowds[-1].struck(effects, Tally(room - cost, charged + cost, faults, errors + 1)))
        return crowds

    def assume(self, crowd: Crowd, condition: Bool) -> Iterator[Crowd]:
        if self.slots.logic.is_linear(condition):
            wrong = self.slots.linear_part(crowd, condition ^ TRUE)
            if wrong.open & crowd.coins:
                crowd.require_zero(wrong)
                yield crowd
                return
        for part, (rows,) in self.settled(crowd, [condition]):
            part.alive &= rows
            if part.alive:
                part.compact()
                yield part

    def decode(self, op: ops.Decode, crowd: Crowd, wires: WireMap) -> Iterator[Crowd]:
        """Each row gets a copy for each lightest correction."""
        decoder = op.decoder
        errors = Syndromes(decoder.stabilizers, range(decoder.size), decoder.letter, self.meter)
        for tidy in self.merger.tidied(crowd):
            for part, columns in self.settled(tidy, [as_bool(read(tidy, bit)) for bit in op.syndrome]):
                syndromes, living, labels = part.spellings(columns)
                answers = [_corrections(errors, decoder, syndrome) for syndrome in syndromes]
                counts = np.array([len(answer) for answer in answers])
                copies = counts[labels]
                # The j-th copy of a row takes the j-th answer to its syndrome.
                chosen = np.repeat((np.cumsum(counts) - counts)[labels] - (np.cumsum(copies) - copies), copies)
                chosen += np.arange(len(chosen))
                part.take(np.repeat(living, copies))
                table = tables.as_bytes([bits for answer in answers for bits in answer], len(op.results))
                results = tables.as_numbers(tables.transposed(table[chosen], len(op.results)))
                for result, rows in zip(op.results, results, strict=True):
                    part.values[result] = from_bool(self.slots.function(part, Column(rows)))
                yield part

    def examine(self, op: ops.Check, crowd: Crowd, on: tuple[int, ...], outcome: Outcome) -> None:
        outcome.is_reached = True
        if outcome.failure and outcome.failure.fewest <= crowd.tally.charged:
            return
        if op.within:
            failing = self._too_heavy(op.within, crowd, on)
        else:
            fails = self.slots.logic.any(self.failures(op, crowd, on))
            failing = self._rows_where(crowd, fails)
        for part, row in failing:
            if outcome.failure is None or part.tally.charged < outcome.failure.fewest:
                suspects = [fault for number in part.taken[row] for fault in self.suspects.sets[number]]
                outcome.failure = Failure(part.tally.charged, tuple(suspects))

    def _rows_where(self, crowd: Crowd, condition: Bool) -> Iterator[tuple[Crowd, int]]:
        for part, (rows,) in self.settled(crowd, [condition]):
            if rows & part.alive:
                yield part, pauli.lowest(rows & part.alive)

    def _too_heavy(self, claimed: forms.Within, crowd: Crowd, on: tuple[int, ...]) -> Iterator[tuple[Crowd, int]]:
        """Yield rows whose syndrome no light error has; claims/noise/within.py says why that is the question."""
        checks, signs, rest = within.taken_apart(self.type_of(claimed.form, crowd, on))
        if rest:
            raise Unsupported
        exposed = [on[position] for position in claimed.positions]
        errors, products = within.counted_checks(checks, exposed, claimed.letter, self.meter)
        lit = []
        for check, sign in zip(checks, signs, strict=True):
            lit.append(self.slots.function(crowd, crowd.measure(crowd.frame.pull(check))) ^ sign)
        lit = [parity(lit[position] for position in pauli.bits(mask)) for mask in products]
        for whole, weight in self.by_value(crowd, read(crowd, claimed.weight)):
            for part, columns in self.settled(whole, lit):
                syndromes, living, labels = part.spellings(columns)
                for label, syndrome in enumerate(syndromes):
                    if not errors.lightest(syndrome, min(weight, len(exposed))):
                        yield part, int(living[np.argmax(labels == label)])
                        break


def _corrections(errors: Syndromes, decoder: forms.Decoder, syndrome: int) -> list[int]:
    """List what the decoder may return, as numbers."""
    lightest = errors.lightest(syndrome, decoder.size)
    if not lightest:
        raise Unsupported  # No error has this syndrome, so the result is arbitrary.
    return [x | z if decoder.letter else x | z << decoder.size for x, z in lightest]
