"""The probability at one visit, for each choice of the variables that are not summed over."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from qtc.base.lazy_numpy import Matrix, np
from qtc.base.tolerances import NOISE, UNCOUNTED
from qtc.typing.boolean.functions import FALSE, OUTCOME, TRUE, Bool, Cause, Logic, Path
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.counting.diagrams import NUMBERS, ZERO, Node
from qtc.typing.counting.masses import Masses
from qtc.typing.counting.network import Network
from qtc.typing.effort import Meter
from qtc.typing.probability import inputs
from qtc.typing.probability.inputs import OpenQubit
from qtc.typing.probability.visits import Visit

MOST_OPEN_QUBITS = 6  # that one probability may depend on, beyond their basis states
_FEW_OUTCOMES = 20
_UNLIMITED = (Cause.INPUT, Cause.FORALL, Cause.SIGN)  # No comment limits these choices halfway through a run.


class TooManyOpenQubits(Exception):
    """The quadratic form is too large to rebuild."""


class InputState(NamedTuple):
    qubits: list[OpenQubit]
    amplitudes: list[complex]  # Bit k of a position is qubits[k].


class Reading(NamedTuple):
    """Where the probability lies for one choice. The ends differ by the runs that were cut."""

    low: float
    high: float
    error: float  # by which rounding may have moved both
    bounds: list[ClassicalValue]  # the values that the claim's bound has on these runs
    ones: frozenset[int]  # the chosen variables that are 1
    state: InputState | None = None
    is_real: bool = True  # If not, it only stands for inputs on which nothing is known.

    def complement(self) -> "Reading":
        return self._replace(low=1 - self.high, high=1 - self.low, error=self.error + NOISE)


class Tally:
    """All that the probability at one visit depends on."""

    def __init__(self, logic: Logic, visit: Visit) -> None:
        self.logic = logic
        self.visit = visit
        self.facts = [arrival.path.facts() for arrival in visit.arrivals]
        self._cut = [path.facts() for path in visit.past.cut]
        functions = [fact for facts in (*self.facts, *self._cut) for fact in facts]
        functions += [arrival.event for arrival in visit.arrivals]
        functions += [when for arrival in visit.arrivals for when, _ in arrival.bounds]
        self.network = Network(logic, functions)
        self._excluded = self._past_a_limit() if self._may_pass_a_limit() else FALSE
        if self._excluded:
            self.network = Network(logic, [*functions, self._excluded])

    @property
    def reactive(self) -> list[int]:
        """The results of an `extern` that is given outcomes. It can answer differently for each of those."""
        logic = self.logic
        return [
            v for v in self.network.variables if logic.flags[v] & OUTCOME and logic.provenance[v].kind is Cause.INPUT
        ]

    def _may_pass_a_limit(self) -> bool:
        """Tell whether a limit on errors, or a decoder's contract, could rule out a choice for only some outcomes."""
        logic, opened = self.logic, {v for qubit in self.visit.past.open_qubits for v in qubit.variables}
        choices = (v for v in self.network.variables if not logic.flags[v] and v not in opened)
        if not self.reactive and all(logic.provenance[variable].kind in _UNLIMITED for variable in choices):
            return False
        return any(logic.has(fact, OUTCOME) for facts in self.facts for fact in facts)

    def _past_a_limit(self) -> Bool:
        """Give the assignments that are no runs: they neither arrive, nor were stopped, nor were cut.

        A choice of errors that has any such assignment is not allowed. To condition on the rest would bend the odds.
        """
        logic, past = self.logic, self.visit.past
        conjunctions: dict[Path, Bool] = {}
        ends = [*(arrival.path for arrival in self.visit.arrivals), *past.stopped, *past.cut]
        for end in ends:
            steps, path = [], end
            while path.parent and path not in conjunctions:
                steps.append(path)
                path = path.parent
            so_far = conjunctions.setdefault(path, TRUE)
            for step in reversed(steps):
                so_far = conjunctions[step] = logic.both(so_far, step.fact)
        return logic.any(conjunctions[end] for end in ends) ^ TRUE

    def readings(self, chosen: Sequence[int], meter: Meter) -> Iterator[Reading]:
        """Yield readings among which are the extremes. Raises TooLarge, TooManyOpenQubits and Exhausted."""
        probed = [qubit for qubit in self.visit.past.open_qubits if len(qubit.variables) == 2]
        probes = [variable for qubit in probed for variable in qubit.variables]
        masses = Masses(self.network, [*probes, *self.network.by_first_use(set(chosen).difference(probes))], meter)
        diagrams = masses.diagrams

        def total(alternatives: Sequence[list[Bool]]) -> Node:
            return reduce(diagrams.sum, map(masses.of, alternatives), ZERO)

        # The negation of an AND is counted as the AND, whose parities can then be counted by rank.
        arrivals = self.visit.arrivals
        is_negated = len(arrivals[0].event) == 2 and arrivals[0].event >= TRUE
        flip = TRUE if is_negated else FALSE
        by_bound: dict[ClassicalValue, list[list[Bool]]] = defaultdict(list)
        for arrival, facts in zip(arrivals, self.facts, strict=True):
            for when, bound in arrival.bounds:
                by_bound[bound].append([*facts, when])
        nodes = [
            masses.of([self._excluded]),
            total([[*facts, arrival.event ^ flip] for arrival, facts in zip(arrivals, self.facts, strict=True)]),
            total(self._cut),
            *map(total, by_bound.values()),
        ]
        for (excluded, hits, cut, *reaches), levels in diagrams.cofactors(nodes, len(probes)):
            reach = reduce(diagrams.sum, reaches)
            if excluded != ZERO or reach == cut == ZERO:
                continue
            bounds = [bound for bound, node in zip(by_bound, reaches, strict=True) if node != ZERO]
            blank = Reading(0, 1, 0, bounds, frozenset(masses.variables[level] for level in levels))
            qubits = [probed[k] for k in sorted({level // 2 for level in diagrams.support([hits, reach, cut])})]
            if len(qubits) > MOST_OPEN_QUBITS:
                raise TooManyOpenQubits
            own = [masses.level_of[variable] for qubit in qubits for variable in qubit.variables]
            tables = [diagrams.table(node, own) for node in (hits, reach, cut)]
            for reading in self._of_tables(blank, qubits, tables):
                yield reading.complement() if is_negated else reading

    def _of_tables(self, blank: Reading, qubits: list[OpenQubit], tables: list[list[Decimal]]) -> Iterator[Reading]:
        """Read the probabilities of the event, of arriving and of being cut, on each probe."""
        scale = max(max(table) for table in tables)
        hits, reach, cut = ([float(NUMBERS.divide(value, scale)) for value in table] for table in tables)
        slip, noise = self._errors(scale)
        if qubits:
            forms = [inputs.form(table, len(qubits)) for table in (hits, reach, cut)]
            yield from self._extremes(blank, qubits, forms, slip + (noise + NOISE) * len(hits))
        else:
            whole = reach[0] + cut[0]
            yield blank._replace(low=hits[0] / whole, high=(hits[0] + cut[0]) / whole, error=2 * (slip + noise) / whole)

    def _errors(self, scale: Decimal) -> tuple[float, float]:
        """Bound what moved angles, and what floating point, have done to a probability, in units of `scale`.

        A projection's expectation changes by at most the distance between two states.
        """
        past, network = self.visit.past, self.network
        slip, noise = (float(NUMBERS.divide(Decimal(error), scale)) for error in (past.slip, network.noise()))
        return slip, noise if past.has_magnified_noise else min(noise, network.relative_noise())

    def _extremes(
        self, blank: Reading, qubits: list[OpenQubit], forms: list[Matrix], error: float
    ) -> Iterator[Reading]:
        """Find the input states on which the ratio of two quadratic forms is least and greatest."""
        hits, reach, cut = forms
        self.logic.meter.spend(500 + hits.size)
        weights, vectors = np.linalg.eigh(reach + cut)
        arrives = weights > UNCOUNTED
        if not arrives.all() and not self._has_no_rare_inputs():
            yield blank._replace(error=math.inf, is_real=False)
        # In this basis, each unit vector is an input that arrives with weight 1.
        basis = vectors[:, arrives] / np.sqrt(weights[arrives])
        for numerator, position in ((hits, 0), (hits + cut, -1)):
            vector = basis @ np.linalg.eigh(basis.conj().T @ numerator @ basis)[1][:, position]
            low, high = (float((vector.conj() @ form @ vector).real) for form in (hits, hits + cut))
            state = InputState(qubits, (vector / np.linalg.norm(vector)).tolist())
            yield blank._replace(low=low, high=high, error=2 * error / float(weights[arrives][0]), state=state)

    def _has_no_rare_inputs(self) -> bool:
        """Tell whether an input that seems never to arrive truly never does.

        A few outcomes of Clifford gates cannot make a probability that rounding would hide, but small angles can.
        """
        return not self.visit.past.has_rotated and len(self.network.outcomes) <= _FEW_OUTCOMES
