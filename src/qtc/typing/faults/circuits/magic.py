"""Determinism and distance where detectors do not commute with the T gates.

The *effect* of a fault is the set of turns that it inverts and of results that it offsets, and effects add over GF(2).
Sums of detectors that hold no outcome are offset in the same way on every run: those are the *syndrome*. Sets of faults
are tried by size. One with a syndrome is always caught; each other one is run on the core.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, product
from typing import NamedTuple

from qtc.base import distances, gf2, pauli
from qtc.base.options import Options
from qtc.ir.circuits import Circuit, Fault, Op
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.faults.circuits import symbolic
from qtc.typing.faults.circuits.records import Cause, Failure, Found, Parity, Randomness, Undecidable
from qtc.typing.faults.circuits.runs import Runs
from qtc.typing.faults.circuits.symbolic import Trace


def _forms(trace: Trace) -> list[int]:
    return [*(form for _, form in trace.detectors), *trace.observables]


class Noiseless(NamedTuple):
    random: dict[Parity, Randomness]
    values: int  # of each detector and then each observable, if none is random


def noiseless(circuit: Circuit, options: Options, meter: Meter) -> Noiseless:
    """Run the circuit without faults. Raises Exhausted or Undecidable."""
    trace = symbolic.trace(circuit, options, meter, ())
    forms = _forms(trace)
    values, varying = Runs(trace, forms, meter).values()
    parities: list[Parity] = [*(claim for claim, _ in trace.detectors), *range(len(trace.observables))]
    measurements = trace.coins | {stage.variable: stage.moment for stage in trace.stages}
    random: dict[Parity, Randomness] = {}
    for row in pauli.bits(varying):
        # The last outcome that the form holds is the one that nothing later makes up for.
        random.setdefault(parities[row], Randomness(Cause.OUTCOME, measurements[gf2.highest(forms[row])]))
    return Noiseless(random, values)


def _departures(trace: Trace, values: int) -> tuple[list[int], list[int]]:
    """Give forms that are 1 where a detector, or an observable, differs from its value without faults."""
    forms = [form ^ (values >> row & 1) for row, form in enumerate(_forms(trace))]
    return forms[: len(trace.detectors)], forms[len(trace.detectors) :]


def _replayed(circuit: Circuit, options: Options, values: int, faults: Sequence[Fault]) -> Failure:
    """Run the circuit with the faults as gates, and with its detectors as they are written."""
    trace = symbolic.trace(circuit, options, Meter(), faults)
    detectors, observables = _departures(trace, values)
    runs = Runs(trace, [*detectors, *observables], Meter())
    flipped = max(runs.endings(0, ((1 << len(detectors)) - 1) << runs.first_watched), default=0) >> len(detectors)
    if not flipped:
        raise AssertionError("the faults that were found do not fail when they are replayed")
    return Failure(tuple(faults), list(pauli.bits(flipped)))


class _Member(NamedTuple):
    event: int
    fault: Fault


class _Search:
    def __init__(self, trace: Trace, values: int, meter: Meter) -> None:
        self._meter = meter
        detectors, observables = _departures(trace, values)
        # Any basis of the detectors is silent on the same runs. In this one, each is settled as early as it can be.
        outcomes = pauli.mask_of([*trace.coins, *(stage.variable for stage in trace.stages)])
        echelon: gf2.Echelon[int, int] = gf2.Echelon(gf2.highest)
        reduced = [echelon.add(form & outcomes, form) for form in detectors]
        on_core = [form for held, form in reduced if held]
        in_syndrome = [form for held, form in reduced if not held]
        self._runs = Runs(trace, [*on_core, *observables, *in_syndrome], meter)
        self._required = ((1 << len(on_core)) - 1) << self._runs.first_watched
        self.classes: dict[int, list[_Member]] = {}  # by effect
        self._classify(trace)
        self._effects: dict[int, list[int]] = {}  # by syndrome
        for effect in self.classes:
            syndrome = effect >> self._runs.first_watched + len(on_core) + len(observables)
            self._effects.setdefault(syndrome, []).append(effect)
        self._flipping: dict[int, list[int]] = {}  # the syndromes that hold each bit
        for syndrome in self._effects:
            for bit in pauli.bits(syndrome):
                self._flipping.setdefault(bit, []).append(syndrome)
        self._widest = max((syndrome.bit_count() for syndrome in self._effects), default=0)
        self._harmless = {0}

    def _classify(self, trace: Trace) -> None:
        self.events = 0
        for moment, variables in trace.noise:
            step = moment.step
            if step.op == Op.CHANNEL or not step.argument:
                self.events += 1
            for outcome in step.outcomes():
                self._meter.spend(3)
                effect = 0
                for at, variable in enumerate(variables):
                    if step.op == Op.ERROR or outcome >> at & 1:
                        effect ^= self._runs.columns[variable]
                if effect:
                    self.classes.setdefault(effect, []).append(_Member(self.events, Fault(moment, outcome)))

    def failing(self, weight: int) -> list[Fault] | None:
        """Find a failing set of this size, given that no smaller one fails. So no two of its faults have one effect."""
        for syndromes in self._cancelling(weight):
            choices = [combinations(self._effects[each], len(list(same))) for each, same in groupby(syndromes)]
            for choice in product(*choices):
                effects = [effect for some in choice for effect in some]
                if self._fails(effects) and (faults := self._in_distinct_events(effects)):
                    return faults
        return None

    def _fails(self, effects: list[int]) -> bool:
        self._meter.spend(2)
        total = 0
        for effect in effects:
            total ^= effect
        if total in self._harmless:
            return False
        if any(self._runs.endings(total, self._required)):
            return True
        self._harmless.add(total)
        return False

    def _in_distinct_events(self, effects: list[int]) -> list[Fault] | None:
        for members in product(*(self.classes[effect] for effect in effects)):
            self._meter.spend(1)
            if len({member.event for member in members}) == len(members):
                return [member.fault for member in sorted(members, key=lambda member: member.event)]
        return None

    def _cancelling(self, weight: int) -> Iterator[tuple[int, ...]]:
        """Yield, sorted, each choice of so many syndromes that adds up to nothing. A syndrome may be chosen again."""
        for least in sorted(self._effects):
            seen = set()
            for chosen in self._completions((least,), least, least, weight - 1):
                if (ordered := tuple(sorted(chosen))) not in seen:
                    seen.add(ordered)
                    yield ordered

    def _completions(self, chosen: tuple[int, ...], lit: int, least: int, left: int) -> Iterator[tuple[int, ...]]:
        """Add `left` more syndromes, none below `least`. While a bit is lit, one of them must hold it."""
        self._meter.spend(1)
        if left == 0:
            if not lit:
                yield chosen
        elif left == 1:
            if lit >= least and lit in self._effects:
                yield (*chosen, lit)
        elif lit.bit_count() <= left * self._widest:
            options = min((self._flipping[bit] for bit in pauli.bits(lit)), key=len) if lit else list(self._effects)
            self._meter.spend(len(options) // 16)
            for syndrome in options:
                if syndrome >= least:
                    yield from self._completions((*chosen, syndrome), lit ^ syndrome, least, left - 1)


def distance(circuit: Circuit, options: Options, values: int, limit: int | None, meter: Meter) -> Found:
    """Close the bounds, or stop once the lower one exceeds `limit` or the meter runs out."""
    weight = 1
    try:
        search = _Search(symbolic.trace(circuit, options, meter, None), values, meter)
        while limit is None or weight <= limit:
            if weight > min(search.events, len(search.classes)):
                return Found(search.events + 1, never_fails=True)
            distances.announce(distances.Distance(weight))
            if faults := search.failing(weight):
                return Found(weight, _replayed(circuit, options, values, faults))
            weight += 1
    except Exhausted:
        pass
    except Undecidable as error:
        return Found(weight, loss=error.loss)
    return Found(weight)
