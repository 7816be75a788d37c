"""Compares the probability at one visit with the claim's bound."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from qtc.base.annotations import Relation
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, HIDDEN, TRUE
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.claims.findings import PROVED, SILENT, UNREACHABLE, Finding, unknown
from qtc.typing.counting.diagrams import TooLarge
from qtc.typing.counting.network import is_weighed
from qtc.typing.effort import Loss, Meter, free_angle
from qtc.typing.probability import messages
from qtc.typing.probability.inputs import Inputs
from qtc.typing.probability.ranges import MOST_OPEN_QUBITS, Reading, Tally, TooManyOpenQubits
from qtc.typing.probability.visits import Visit, Weigher

_ALLOWED = {
    Relation.EQUAL: {Relation.EQUAL},
    Relation.BELOW: {Relation.BELOW},
    Relation.ABOVE: {Relation.ABOVE},
    Relation.AT_MOST: {Relation.BELOW, Relation.EQUAL},
    Relation.AT_LEAST: {Relation.ABOVE, Relation.EQUAL},
}


class Obstacle(Enum):
    """What has left a claim open, where another run might get round it."""

    INPUT_STATE = auto()
    CUT_LOOP = auto()
    ROUNDING = auto()
    LOST_PRECISION = auto()


class Result(NamedTuple):
    finding: Finding
    obstacle: Obstacle | None = None


def holds(relation: Relation, low: float, high: float, bound: float, tolerance: float) -> bool | None:
    """Tell whether every number from `low` to `high` is so related to the bound, or none is, or neither (None).

    Numbers within the tolerance of the bound count as equal to it.
    """
    can_be = {
        Relation.BELOW: low < bound - tolerance,
        Relation.EQUAL: low <= bound + tolerance and high >= bound - tolerance,
        Relation.ABOVE: high > bound + tolerance,
    }
    answers = {order in _ALLOWED[relation] for order, is_possible in can_be.items() if is_possible}
    return answers.pop() if len(answers) == 1 else None


class Decision:
    def __init__(self, weigher: Weigher, visit: Visit, meter: Meter) -> None:
        assert visit.check.bound
        self._run = weigher.run
        self._inputs = weigher.inputs
        self._logic = weigher.run.logic
        self._visit = visit
        self._past = visit.past
        self._relation = visit.check.bound.relation
        self._bounds = {bound for arrival in visit.arrivals for _, bound in arrival.bounds}
        self._meter = meter

    def _open(self, reason: str, obstacle: Obstacle | None = None) -> Result:
        return Result(unknown(Loss(self._visit.check.site, reason)), obstacle)

    def result(self) -> Result:
        """Raises Exhausted."""
        if self._past.is_broken:
            return Result(SILENT)
        if not self._visit.arrivals:
            return self._cut_short() if self._past.cut else Result(UNREACHABLE)
        if not all(isinstance(bound, int | float) for bound in self._bounds):
            if self._run.parameters:
                return Result(unknown(free_angle(self._visit.check.site)))
            return self._open("qtc cannot tell the value of this bound")
        if self._holds_by_certainty():
            return Result(PROVED)
        if self._past.loss:
            return Result(unknown(self._past.loss), Obstacle.LOST_PRECISION)
        try:
            return self._by_counting(Tally(self._logic, self._visit))
        except TooLarge:
            return self._open("this depends on too many bits at once for qtc to count")
        except TooManyOpenQubits:
            return self._open(f"this depends on the superpositions of more than {MOST_OPEN_QUBITS} unknown qubits")

    def _holds_by_certainty(self) -> bool:
        """An event that every run has, or none, needs no counting. The worlds cover all runs, even if in doubt."""
        if self._past.cut or self._past.slip or self._inputs is not Inputs.LEFT_OPEN:
            return False
        for value, flip in ((1.0, TRUE), (0.0, FALSE)):
            if self._holds(Reading(value, value, 0, list(self._bounds), frozenset())):
                try:
                    if not any(possible(self._logic, path, event ^ flip) for path, event, _ in self._visit.arrivals):
                        return True
                except Undecided:
                    return False
        return False

    def _holds(self, reading: Reading) -> bool | None:
        low, high = max(reading.low - reading.error, 0), min(reading.high + reading.error, 1)
        answers = set()
        for bound in reading.bounds:
            assert isinstance(bound, int | float)
            answers.add(holds(self._relation, min(low, 1), max(high, 0), bound, self._run.options.tolerance))
        return answers.pop() if len(answers) == 1 else None

    def _by_counting(self, tally: Tally) -> Result:
        logic, variables = self._logic, tally.network.variables
        if self._inputs is not Inputs.BASIS_STATES and any(logic.flags[variable] & HIDDEN for variable in variables):
            return self._on_input_state()
        blind = [variable for variable in variables if self._is_blind(variable)]
        chosen = [variable for variable in variables if not is_weighed(logic, variable)]
        reactive = tally.reactive
        if not blind:
            result = self._for_each_choice(tally, chosen)
            oldest_outcome = min(tally.network.outcomes, default=logic.size)
            can_react = any(variable > oldest_outcome for variable in reactive)
            if result.finding.verdict in ("refuted", "unknown") or not can_react:
                return result
        if self._holds_against_any(tally, chosen, max(blind + reactive)):
            return Result(PROVED)
        return self._blamed(blind, reactive)

    def _is_blind(self, variable: int) -> bool:
        """Tell whether the variable has some distribution, which qtc does not know."""
        origin = self._logic.provenance[variable]
        if self._logic.flags[variable] & DOUBTFUL and origin.odds is None:
            return True
        return origin.meets_input and self._inputs is not Inputs.BASIS_STATES

    def _on_input_state(self) -> Result:
        return self._open("qtc could not cover all the input states that this depends on", Obstacle.INPUT_STATE)

    def _blamed(self, blind: list[int], reactive: list[int]) -> Result:
        origins = [self._logic.provenance[variable] for variable in blind]
        if loss := next((origin.loss for origin in origins if origin.loss), None):
            return Result(unknown(loss), Obstacle.LOST_PRECISION)
        if blind:
            return self._on_input_state()
        reason = "the result of this call can depend on the outcomes before it"
        return Result(unknown(Loss(self._logic.provenance[max(reactive)].site, reason)))

    def _is_all_inputs(self) -> bool:
        """Tell whether what holds for each choice holds for each input state.

        While different basis states stay orthogonal for each record of outcomes, the quadratic forms are diagonal. A
        superposition then behaves as a mixture of its basis states, whose probability lies between theirs.
        """
        return self._inputs is not Inputs.BASIS_STATES or not self._past.has_mixed_basis

    def _for_each_choice(self, tally: Tally, chosen: Sequence[int]) -> Result:
        unsure, is_reached = None, False
        for reading in tally.readings(chosen, self._meter):
            is_reached = True
            if len(reading.bounds) > 1 or (len(self._bounds) > 1 and self._inputs is not Inputs.LEFT_OPEN):
                return self._open("the bound of a probability cannot depend on outcomes")
            answer = self._holds(reading)
            if answer is False:
                is_rough = reading.high - reading.low > self._run.options.tolerance
                finding = messages.refutation(self._run, self._visit, reading, chosen)
                return Result(finding, Obstacle.CUT_LOOP if is_rough else None)
            if answer is None:
                unsure = unsure or reading
        if unsure:
            return self._unsure(unsure)
        if not self._is_all_inputs():
            return self._on_input_state()
        return Result(PROVED if is_reached else UNREACHABLE)

    def _cut_short(self) -> Result:
        reason = "this loop can go on for more rounds than qtc has summed"
        return Result(unknown(Loss(self._past.cut_loop, reason, "max_rounds")), Obstacle.CUT_LOOP)

    def _unsure(self, reading: Reading) -> Result:
        if not reading.is_real:
            return self._open("some input states get here so rarely, if at all, that qtc cannot tell their odds")
        if reading.high - reading.low > reading.error:
            return self._cut_short()
        return self._open("rounding leaves it open on which side of the bound this is", Obstacle.ROUNDING)

    def _holds_against_any(self, tally: Tally, chosen: Sequence[int], newest: int) -> bool:
        """Tell whether the claim holds for every value of all the variables up to `newest`.

        The later outcomes have their odds whatever came before. So the true probability is a mean of those that are
        tried here, under a distribution that need not be known. That says nothing of how rarely runs arrive, so there
        must be no error that conditioning could magnify.
        """
        past = self._past
        is_conditional = any(tally.facts)
        # With an outcome fixed and its odds left out, the values on the probes would be those of no quadratic form.
        if self._inputs is Inputs.PROBES:
            return False
        if len(self._bounds) > 1 or not self._is_all_inputs():
            return False
        if is_conditional and (past.slip or past.has_magnified_noise):
            return False
        earlier = {variable for variable in tally.network.variables if variable <= newest}
        return all(map(self._holds, tally.readings(sorted(earlier.union(chosen)), self._meter)))
