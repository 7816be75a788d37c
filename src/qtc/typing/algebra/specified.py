"""What a specification says of a basis state of the data, whose bits may be known or Boolean functions."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qtc.ir import ops
from qtc.typing.algebra.tracing import Step, Tracer, Untraceable
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, constant
from qtc.typing.boolean.sat import simplest, solve
from qtc.typing.classical.symbolic import Linear
from qtc.typing.classical.values import ClassicalValue, as_bool, from_bool
from qtc.typing.effort import Loss, free_angle


class Turn(NamedTuple):
    """A phase on the basis states where `when` holds. The angle has no bits in it, only free parameters."""

    when: Bool
    radians: float | Linear


class Image(NamedTuple):
    bits: list[Bool]  # of the data, in their order
    turns: list[Turn]


class Specified:
    """A specification, with values for the classical parameters. Its methods raise Untraceable or Undecided."""

    def __init__(self, specification: ops.Specification, args: Sequence[ClassicalValue], tracer: Tracer) -> None:
        self.specification = specification
        self.args = list(args)
        self.tracer = tracer
        self.logic = tracer.logic

    def allows(self, bits: Sequence[Bool]) -> Bool:
        """Give the condition of `where`."""
        domain = self.specification.domain
        if domain is None:
            return TRUE
        (holds,) = self.tracer.trace(domain, self._arguments(domain, bits)).results
        self._require_exact([as_bool(holds)])
        return as_bool(holds)

    def image(self, bits: Sequence[Bool], when: Bool = TRUE) -> Image:
        """Apply a classical specification. Its arithmetic can fail only where `when` holds."""
        meaning = self.specification.meaning
        steps, results = self.tracer.trace(meaning, self._arguments(meaning, bits), when)
        turns = [turn for step in steps for turn in self._turns(step)]
        after = [as_bool(results[wire]) for wire in self.specification.data]
        self._require_exact([*after, *(turn.when for turn in turns)])
        return Image(after, turns)

    def steps(self) -> list[Step]:
        """List the gates of a specification that is not classical."""
        return self.tracer.trace(self.specification.meaning, self.args).steps

    def steps_at_ends(self) -> list[Step]:
        """List the same gates, moved to the wires where the data end."""
        end_of = dict(zip(self.specification.data, self.specification.ends, strict=True))
        return [step._replace(wires=tuple(end_of[wire] for wire in step.wires)) for step in self.steps()]

    def _arguments(self, function: ops.Function, bits: Sequence[Bool]) -> list[ClassicalValue]:
        by_wire = dict(zip(self.specification.data, bits, strict=True))
        qubits = len(function.params) - len(self.args)
        return [*self.args, *(from_bool(by_wire.get(wire, FALSE)) for wire in range(qubits))]

    def _require_exact(self, functions: list[Bool]) -> None:
        """A forgotten bit is one variable, but what it stands for may differ between basis states."""
        for doubt in self.logic.doubts(functions):
            raise Untraceable(doubt.loss or Loss(self.specification.meaning.site, "qtc cannot compute this"))

    def _turns(self, step: Step) -> list[Turn]:
        if step.modifiers or isinstance(step.gate, ops.Function):
            raise Untraceable(Loss(step.site, "among classical statements, qtc follows only a plain `gphase`"))
        turns = []
        for case, (angle,) in self.tracer.classical.cases(step.args):
            when = self.logic.both(step.when, case)
            if isinstance(angle, int | float):
                turns.append(Turn(when, angle))
            elif isinstance(angle, Linear) and angle.is_exact_modulo(math.tau):
                turns.append(Turn(when, replace(angle, terms=dict(angle.parameters.items()), recipe=None)))
                turns += [Turn(self.logic.both(when, bit), angle.terms[bit]) for bit in angle.bits]
            else:
                raise Untraceable(free_angle(step.site))
        return [turn for turn in turns if turn.when]


class Inputs(NamedTuple):
    """The map ρ from all the basis states of the references onto the allowed ones of the data."""

    references: list[int]  # a variable for each
    bits: list[Bool]
    exist: Bool  # These values of the classical parameters allow some input.


def allowed_inputs(specified: Specified) -> Inputs:
    """Each allowed x stands for itself. In any other, the bits that `where` reads are replaced by allowed ones."""
    logic = specified.logic
    bits = [logic.fresh() for _ in specified.specification.data]
    references = [min(bit) for bit in bits]
    allowed = specified.allows(bits)
    read = set(logic.support([allowed])).intersection(references)
    # A bit that can have only one value is set to it, which often leaves nothing of the condition.
    forced = {}
    for variable in sorted(read):
        for value in (FALSE, TRUE):
            if solve(logic, [allowed, frozenset([variable]) ^ value]) is None:
                forced[variable] = value
    (allowed,) = logic.substitute([allowed], forced)
    stand_in, exist = _some_solution(logic, allowed, read - forced.keys())
    for position, variable in enumerate(references):
        if variable in read:
            bits[position] = forced.get(variable, bits[position])
        if variable in stand_in:
            bits[position] = logic.choose(allowed, bits[position], stand_in[variable])
    return Inputs(references, bits, exist)


def _some_solution(logic: Logic, condition: Bool, unknowns: set[int]) -> tuple[dict[int, Bool], Bool]:
    """Solve for the unknowns as functions of the other variables, and say for which of those there is a solution."""
    solution = dict.fromkeys(unknowns, FALSE)
    solved = FALSE
    while (model := solve(logic, [condition, solved ^ TRUE])) is not None:
        model = simplest(logic, [condition, solved ^ TRUE], model)
        (serves,) = logic.substitute([condition], {variable: constant(variable in model) for variable in unknowns})
        newly_solved = logic.both(serves, solved ^ TRUE)
        for variable in unknowns.intersection(model):
            solution[variable] ^= newly_solved
        solved ^= newly_solved
    return solution, solved
