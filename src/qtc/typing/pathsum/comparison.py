"""The sums over paths of a definition and of its specification, and the goal that says they agree."""

from collections.abc import Sequence
from dataclasses import replace

from qtc.ir import gates, ops
from qtc.typing.algebra import tracing
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.specified import Specified
from qtc.typing.boolean.functions import TRUE, Bool, Logic, constant
from qtc.typing.boolean.sat import solve
from qtc.typing.classical.operations import Classical
from qtc.typing.config import Subject
from qtc.typing.pathsum import unrolling
from qtc.typing.pathsum.identities import Identities
from qtc.typing.pathsum.openings import Opening
from qtc.typing.pathsum.planes import Planes
from qtc.typing.pathsum.proofs import Goal
from qtc.typing.pathsum.reduction import follow
from qtc.typing.pathsum.sums import PathSum
from qtc.typing.pathsum.unrolling import MeasuringTracer, Unrolled, Unroller


class Comparison:
    """Building it raises Inexpressible, Untraceable, Undecided or Problem, for a claim that other provers must take."""

    def __init__(self, harness: ops.Harness, subject: Subject) -> None:
        assert harness.specification
        options, function = subject.options, harness.definition.function
        self.harness = harness
        self.specification = specification = harness.specification
        self.logic = logic = Planes(options.max_conflicts, subject.meter)
        self.identities = Identities(logic)
        self._classical = Classical(logic)
        self.opening = opening = Opening(harness, self._classical, options)
        self._require_no_fault(TRUE)
        tracer = MeasuringTracer(self._classical, options.max_unroll, opening.read)
        self._unroller = Unroller(tracer, options.tolerance)
        self._specified = Specified(specification, opening.args, tracer)

        self.inputs = self._input_bits()  # of the data
        self.allowed = self._specified.allows(self.inputs)
        known = opening.starts | dict(zip(specification.data, self.inputs, strict=True))
        self.starts = [known[wire] if wire in known else logic.fresh() for wire in range(len(function.wires))]
        definition = self._unroller.function(function, opening.args)
        self.outcomes = tracer.outcomes
        self.actual = PathSum(logic, self.starts)  # what the definition makes of the input
        follow(self.actual, opening.preparation + definition.steps, self.identities)

        # The specification comes second, so that its sums take the forms that the circuit has given them.
        self._meaning, self._image = self._specified_steps()
        self.slip = definition.slip + self._meaning.slip
        # An outcome can magnify what rounding has moved without bound.
        if self.slip > options.tolerance or (self.slip and self.outcomes):
            raise Inexpressible("rounding has moved the angles too far")
        # The same goes for a small phase, which can make an outcome possible on just some of the data.
        self._leeway = 0.0 if self.outcomes else options.tolerance - self.slip
        self._require_no_fault(opening.assumed)
        self.undone = self._undone()

    def goal(self) -> Goal:
        """Say what `undone` must be, up to a global phase."""
        return Goal(
            wanted=dict(zip(self.specification.data, self._image, strict=True)),
            data=[min(bit) for bit in self.inputs if bit - TRUE],
            allowed=self.allowed,
            assumed=self.opening.assumed,
            leeway=self._leeway,
        )

    def exact_goal(self) -> Goal:
        goal = self.goal()
        wanted = {**dict(enumerate(self.starts)), **goal.wanted}
        return replace(goal, wanted=wanted, is_exact=True)

    def meant(self) -> PathSum:
        """Give what the specification makes of the input, with a wire for each of the data."""
        data = self.specification.data
        wires = dict(zip(data, self._image, strict=True))
        paths = PathSum(self.logic, [wires.get(wire, start) for wire, start in enumerate(self.starts)])
        follow(paths, self._meaning.steps, self.identities)
        paths.rearrange([paths.wires[wire] for wire in data])
        return paths

    def _input_bits(self) -> list[Bool]:
        """A bit that `where` fixes is a constant, so that gates which rely on it reduce as they were meant to."""
        bits = [self.logic.fresh() for _ in self.specification.data]
        forced = _literals(self.logic, self._specified.allows(bits))
        return [forced.get(min(bit), bit) for bit in bits]

    def _specified_steps(self) -> tuple[Unrolled, Sequence[Bool]]:
        """Write the specification as steps that follow a change of basis state. A classical one has only phases."""
        if not self.specification.is_classical:
            return self._unroller.calls(self._specified.steps()), self.inputs
        image = self._specified.image(self.inputs, self.allowed)
        site, gphase = self.harness.claim.span.start, gates.BUILT_IN["gphase"]
        calls = [tracing.Step(turn.when, site, gphase, (turn.radians,), (), ()) for turn in image.turns]
        return self._unroller.calls(calls), image.bits

    def _undone(self) -> PathSum:
        """After the definition, move the data back from `onto` and undo the steps of the specification."""
        data, helpers, ends = self.specification.data, self.specification.helpers, self.specification.ends
        vacant = sorted(set(range(len(self.starts))) - set(ends))
        end_of = dict(zip([*data, *helpers], [*ends, *vacant], strict=True))
        paths = self.actual.copy()
        paths.rearrange([paths.wires[end_of[wire]] for wire in range(len(self.starts))])
        follow(paths, unrolling.inverse(self.opening.preparation + self._meaning.steps), self.identities)
        return paths

    def _require_no_fault(self, assumed: Bool) -> None:
        """Nothing may rest on arithmetic that fails, or on a value that was forgotten."""
        faults = self.logic.any(fault.when for fault in self._classical.take_faults())
        if self.logic.seen_flags or solve(self.logic, [assumed, faults]) is not None:
            raise Inexpressible("some classical value is not known")


def _literals(logic: Logic, condition: Bool) -> dict[int, Bool]:
    """Find variables that must have one value, by taking ANDs apart."""
    found = {}
    pending, seen = [condition], set[Bool]()
    while pending:
        fact = pending.pop()
        if fact in seen or len(fact - TRUE) != 1:
            continue
        seen.add(fact)
        atom = max(fact)
        if atom not in logic.gates:
            found[atom] = constant(0 not in fact)
        elif 0 not in fact:
            pending += logic.gates[atom]
    return found
