"""Decides claims in a Clifford program that only compares parities, whatever the number of faults.

All its faults stay pending in one crowd of one row. Each `assume` adds equations, and each way for a claim to fail adds
some more. The fewest faults that solve them are a lightest word of a code, which `search` finds. Whatever is not linear
is left out of the equations, which can only add runs.

A decoder joins in as a further source of faults. If each fault that reaches its argument has the syndrome of an error
on one qubit, then t faults leave a syndrome that some error on t qubits has. So the correction is on at most t qubits,
and the equations say that it has that syndrome.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from qtc.base import distances, gf2, pauli
from qtc.base.annotations import Annotation
from qtc.ir import ops
from qtc.ir.faults import Limits
from qtc.ir.ops import WireMap
from qtc.typing.algebra.syndromes import Syndromes
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.classical.values import as_bool
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.faults.gadgets import tables
from qtc.typing.faults.gadgets.crowds import Column, Crowd, Unsupported
from qtc.typing.faults.gadgets.merging import History
from qtc.typing.faults.gadgets.outcomes import Failure, Outcome
from qtc.typing.faults.gadgets.slots import read
from qtc.typing.faults.gadgets.walk import Walk
from qtc.typing.faults.search.distance import find_distance
from qtc.typing.faults.search.matrix import FaultMatrix
from qtc.typing.interpret.gate_calls import qubits

_MOST_CASES = 4096  # ways in which one claim can fail


@dataclass(eq=False)
class _Source:
    """Some pending faults that share a bound."""

    most: int
    counts: bool  # They are charged to a budget.
    choices: int = 0
    equations: Sequence[Column] = ()  # those of a decoder
    twins: Sequence[tuple[int, int]] = ()  # each of its choices, with a mask of the faults that have the same syndrome


class Linear(Walk):
    def __init__(self, subject: Subject, claims: Collection[Annotation], limits: Limits, meter: Meter) -> None:
        super().__init__(subject, claims, limits, meter)
        self._zeros: list[Column] = []  # the parities that the assumptions make 0
        self._sources: list[_Source] = []
        self._region: _Source | None = None
        self._assigned = 0  # the pending faults that have a source
        self._is_loose = False  # An assumption has been left out.

    def _assign(self, crowd: Crowd, source: _Source | None) -> None:
        """Give the newest pending faults to a source."""
        if source:
            source.choices |= crowd.pending & ~self._assigned
        self._assigned = crowd.pending

    def _new_source(self, source: _Source) -> _Source:
        self._sources.append(source)
        return source

    def columns(self, crowd: Crowd, functions: Sequence[Bool]) -> Iterator[tuple[Crowd, list[Column]]]:
        if not all(map(self.slots.logic.is_linear, functions)):
            raise Unsupported
        return super().columns(crowd, functions)

    def settled(self, crowd: Crowd, functions: Sequence[Bool]) -> Iterator[tuple[Crowd, list[int]]]:
        for part, columns in self.columns(crowd, functions):
            if any(column.open for column in columns):
                raise Unsupported
            yield part, [column.rows for column in columns]

    def after_many_rounds(self, crowd: Crowd, loop: ops.Loop, history: History) -> Iterable[Crowd]:
        """The equations speak of the choices as they are numbered now, so the crowd must keep its form."""
        return [crowd]

    def region(self, op: ops.Region, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        self._assign(crowd, self._region)
        crowd.tally = crowd.tally._replace(room=self.room_in(op, crowd))
        self._region = self._new_source(_Source(crowd.tally.room, counts=True))
        return [crowd]

    def errors(self, op: ops.Errors, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        self._assign(crowd, self._region)
        if op.most:
            for qubit in qubits(op, wires):
                self.add_pending(crowd, self.place(op, (qubit,)))
        self._assign(crowd, self._new_source(_Source(op.most, counts=False)) if op.budget is None else self._region)
        return [crowd]

    def count(self, op: ops.Count, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        raise Unsupported

    def given(self, op: ops.Given, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        if self._zeros or any(source.equations for source in self._sources):
            raise Unsupported  # It solves for coins, which those equations may hold.
        return super().given(op, crowd, wires)

    def assume(self, crowd: Crowd, condition: Bool) -> Iterable[Crowd]:
        for part in self._conjuncts(condition):
            if self.slots.logic.is_linear(part):
                self._zeros.append(self.slots.linear_part(crowd, part ^ TRUE))
            else:
                self._is_loose = True
        return [crowd]

    def decode(self, op: ops.Decode, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        self._assign(crowd, self._region)
        decoder = op.decoder
        ((_, syndrome),) = self.columns(crowd, [as_bool(read(crowd, bit)) for bit in op.syndrome])
        singles = Syndromes(decoder.stabilizers, range(decoder.size), decoder.letter, self.meter).singles
        effects = tables.rows_of([bit.open for bit in syndrome], len(crowd.choices))
        is_certain = not any(bit.rows or bit.open & crowd.coins for bit in syndrome)
        if not is_certain or not {0, *(single.syndrome for single in singles)}.issuperset(effects):
            raise Unsupported
        most = sum(source.most for source in self._sources_in(bit.open for bit in syndrome))
        first = crowd.new_faults([self.suspects.number(())] * len(singles))
        results = [0] * len(op.results)
        for position, (x, z, flipped) in enumerate(singles, first):
            for bit in pauli.bits(x | z if decoder.letter else x | z << decoder.size):
                results[bit] |= 1 << position
            for bit in pauli.bits(flipped):
                syndrome[bit] ^= Column(0, 1 << position)
        alike: dict[int, int] = {}
        for position, effect in enumerate(effects):
            if effect:
                alike[effect] = alike.get(effect, 0) | 1 << position
        twins = [(position, alike.pop(single.syndrome, 0)) for position, single in enumerate(singles, first)]
        self._assign(crowd, self._new_source(_Source(most, counts=False, equations=syndrome, twins=twins)))
        for result, choices in zip(op.results, results, strict=True):
            crowd.values[result] = self.slots.function(crowd, Column(0, choices))
        return [crowd]

    def _sources_in(self, parities: Iterable[int]) -> list[_Source]:
        choices = 0
        for mask in parities:
            choices |= mask
        return [source for source in self._sources if source.choices & choices]

    def _conjuncts(self, function: Bool) -> Iterator[Bool]:
        pending = [function]
        while pending:
            part = pending.pop()
            if len(part) == 1 and min(part) in self.slots.logic.gates:
                pending += self.slots.logic.gates[min(part)]
            else:
                yield part

    def _cases(self, function: Bool) -> list[list[Bool]]:
        """Give lists of parities. Wherever the function is true, all those of some list are."""
        cases: list[list[Bool]] = [[]]
        for part in self._conjuncts(function):
            if self.slots.logic.is_linear(part):
                for case in cases:
                    case.append(part)
            elif len(alternatives := list(self._conjuncts(part ^ TRUE))) > 1:
                options = [option for other in alternatives for option in self._cases(other ^ TRUE)]
                if len(cases) * len(options) <= _MOST_CASES:
                    cases = [case + option for case in cases for option in options]
        return [case for case in cases if FALSE not in case]

    def examine(self, op: ops.Check, crowd: Crowd, on: tuple[int, ...], outcome: Outcome) -> None:
        self._assign(crowd, self._region)
        if self._is_loose or _without_coins(self._zeros, crowd.coins)[1] is not None:
            raise Unsupported  # Only a run with no faults shows that the claim is reached.
        outcome.is_reached = True
        known: gf2.Echelon[int, int] = gf2.Echelon(gf2.highest)
        for rows, choices in (*self._zeros, *(zero for source in self._sources for zero in source.equations)):
            known.add(choices, rows)
        for failure in self.failures(op, crowd, on):
            for case in self._cases(failure):
                zeros = [self.slots.linear_part(crowd, part ^ TRUE) for part in case]
                self.meter.spend(len(zeros) * (10 + len(known.rows) // 4))
                if all(known.reduce(choices, rows) != (0, 1) for rows, choices in zeros):
                    self._search(crowd, [self._simplified(crowd, zero) for zero in zeros], outcome)

    def _simplified(self, crowd: Crowd, zero: Column) -> Column:
        """Take decoders out of a parity that depends on several, since their bounds would add up.

        A decoder's share, with the faults that it undoes, is a parity of its own. If no run makes that 1, it can go.
        """
        decoders = [source for source in self._sources_in([zero.open]) if source.twins]
        for decoder in decoders[1:]:
            share = sum(1 << choice | faults for choice, faults in decoder.twins if zero.open >> choice & 1)
            lemma = Outcome()
            self._search(crowd, [Column(1, share)], lemma)
            if lemma.failure is None:
                zero ^= Column(0, share)
        return zero

    def _search(self, crowd: Crowd, own: list[Column], outcome: Outcome) -> None:
        """Look for faults that make these parities 0. A decoder on which they do not depend is left out."""
        decoders = [zero for source in self._sources_in(zero.open for zero in own) for zero in source.equations]
        detectors, observable = _without_coins([*self._zeros, *decoders, *own], crowd.coins)
        if observable is None:
            outcome.failure = Failure(0, ())
            return
        sources = self._sources_in([*detectors, observable])
        most = sum(source.most for source in sources)
        counts_all = all(source.counts for source in sources)
        if counts_all and self.limits.most is not None:
            most = min(most, self.limits.most)
        if counts_all and outcome.failure:
            most = min(most, outcome.failure.fewest - 1)
        if not counts_all and not self.limits.obeys_budgets:
            raise Unsupported
        self.meter.spend(2 * len(crowd.choices))
        columns = {
            mask: choice for choice, mask in enumerate(tables.rows_of([*detectors, observable], len(crowd.choices)))
        }
        matrix = FaultMatrix.of(len(detectors), 1, map(pauli.bits, columns))
        bounds = find_distance(
            matrix, self.meter, limit=most, progress=lambda so_far: distances.announce(so_far.distance)
        )
        if bounds.never_fails or bounds.at_least > most:
            return
        if not bounds.is_exact or bounds.witness is None:
            raise Exhausted
        if not counts_all and any(source.counts for source in sources):
            raise Unsupported  # The lightest set need not be the one with the fewest that count.
        choices = list(columns.values())
        suspects = [fault for column in bounds.witness for fault in self.suspects.sets[crowd.choices[choices[column]]]]
        outcome.failure = Failure(len(bounds.witness) if counts_all else 0, tuple(suspects))


def _without_coins(zeros: Sequence[Column], coins: int) -> tuple[list[int], int | None]:
    """Solve equations for their coins. Give the parities of faults that must be 0, and one that must be 1, if any."""
    solved: gf2.Echelon[int, Column] = gf2.Echelon(gf2.highest)
    detectors: list[int] = []
    observable = None
    for zero in zeros:
        unsolved, rest = solved.add(zero.open & coins, zero)
        if unsolved:
            continue
        if not rest.rows:
            detectors.append(rest.open)
        elif observable is None:
            observable = rest.open
        else:
            detectors.append(rest.open ^ observable)
    return [detector for detector in detectors if detector], observable
