"""The stages by which a harness decides `implements`.

The state has no phases between the runs, or between the basis states of unknown input. So the harness puts every
allowed basis state of the data into one true superposition, with reference qubits to tell them apart:

    ENTANGLE   Σ |x⟩|0⟩  becomes  Σ |x⟩|ρ(x)⟩,  over all x. ρ maps onto the inputs that `where` allows.
    the call   applies some operator K to the data and the helpers, one for each run.
    UNDO       takes each |x⟩ R|ρ(x)⟩ back to |x⟩|0⟩. It is unitary, and leaves the helpers alone.

The references then have the type X and the data Z exactly if K|ρ(x)⟩|h⟩ = R|ρ(x)⟩|h'⟩ with one h' for all x, which by
linearity is the claim. What is left is a global phase, and that is the same for every input. `exactly` finds it on one
input, where a control qubit makes it a relative phase.
"""

from collections.abc import Sequence

from qtc.base import pauli
from qtc.ir import gates, ops
from qtc.ir.ops import WireMap
from qtc.ir.values import FLOAT, Value
from qtc.typing.algebra import polynomials
from qtc.typing.algebra.specified import Inputs, Specified, Turn, allowed_inputs
from qtc.typing.algebra.tracing import Step, Tracer, Untraceable
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.boolean.sat import Undecided
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.dataflow.branches import Custody, World
from qtc.typing.dataflow.conditions import restrict
from qtc.typing.effort import Loss
from qtc.typing.interpret.run import Run

_INVERSE = ops.Modifier(ops.ModifierKind.INV)
_H, _X, _SWAP = (gates.STANDARD[name] for name in ("h", "x", "swap"))
_PHASE = gates.BUILT_IN["gphase"]


class SpecificationRules:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._inputs: Inputs | None = None  # Every stage must use the same ρ.

    def compare(self, op: ops.Compare, worlds: list[World], wires: WireMap) -> list[World]:
        assert wires is None, "only a harness holds these operations"
        return [world for world in worlds if self._has_runs_after(op, world)]

    def _has_runs_after(self, op: ops.Compare, world: World) -> bool:
        run = self._run
        tracer = Tracer(run.classical, run.options.max_unroll, world.read)
        specified = Specified(op.specification, [world.read(arg) for arg in op.args], tracer)
        # These gates are no part of the program, so they may touch the qubits of any owner.
        world.custody = Custody()
        try:
            self._inputs = self._inputs or allowed_inputs(specified)
            run.report_faults(world, op.site, run.classical.take_faults())
            if not restrict(world, self._inputs.exist, op.site):
                return False
            steps = _Stages(op, specified, self._inputs).steps()
        except Untraceable as error:
            loss = error.loss
        except Undecided:
            loss = Loss(op.site, "the SAT solver gave up on this specification", "max_conflicts")
        except polynomials.TooManyVariables:
            loss = Loss(op.site, "this specification ties together too many qubits")
        else:
            run.report_faults(world, op.site, run.classical.take_faults())
            for step in steps:
                self._apply(step, op.site, world)
            return True
        run.classical.take_faults()
        run.multiply_spectrum(None)
        world.state.forget(op.wires, loss)
        world.doubt = world.doubt or loss
        return True

    def _apply(self, step: Step, site: int, world: World) -> None:
        """The gate counts as the claim's own, so that no observer takes it for a statement of the program."""
        operands: list[Value] = []

        def held(value: ClassicalValue) -> Value:
            operands.append(Value(FLOAT))
            world.values[operands[-1]] = value
            return operands[-1]

        modifiers = tuple(
            modifier._replace(argument=held(modifier.argument)) if modifier.kind == ops.ModifierKind.POW else modifier
            for modifier in step.modifiers
        )
        call = ops.Apply(site, step.wires, step.gate, tuple(map(held, step.args)), modifiers)
        self._run.flow.operations.perform(call, world, None, step.when)
        for operand in operands:
            del world.values[operand]


def _inverse(steps: list[Step]) -> list[Step]:
    return [step._replace(modifiers=(_INVERSE, *step.modifiers)) for step in reversed(steps)]


def _under(controls: Sequence[int], step: Step) -> Step:
    if not controls:
        return step
    modifier = ops.Modifier(ops.ModifierKind.CTRL, len(controls))
    return step._replace(modifiers=(modifier, *step.modifiers), wires=(*controls, *step.wires))


class _Stages:
    """Writes out one stage as gates. After the definition's wires come a scratch qubit, and then the references."""

    def __init__(self, op: ops.Compare, specified: Specified, inputs: Inputs) -> None:
        self.op = op
        self.specification = op.specification
        self.specified = specified
        self.inputs = inputs
        self.scratch, *self.references = op.wires[len(op.definition.wires) :]

    def steps(self) -> list[Step]:
        if self.op.stage is ops.Stage.UNDER_CONTROL:
            return self._under_control()
        if self.op.stage is ops.Stage.UNDO:
            return self._undo(self.inputs.bits)
        superposition = [self._gate(_H, reference) for reference in self.references]
        return superposition + self._add_all(self.inputs.bits, self.specification.data)

    def _gate(self, gate: gates.Gate, *wires: int, when: Bool = TRUE) -> Step:
        return Step(when, self.op.site, gate, (), (), wires)

    def _products(self, function: Bool) -> list[tuple[list[int], Bool]]:
        """Write a function as a sum of products of references, each under a condition on the run."""
        found = polynomials.products(self.specified.logic, function, self.inputs.references)
        return [([self.references[position] for position in pauli.bits(mask)], when) for mask, when in found.items()]

    def _add(self, function: Bool, target: int) -> list[Step]:
        return [_under(controls, self._gate(_X, target, when=when)) for controls, when in self._products(function)]

    def _add_all(self, bits: Sequence[Bool], targets: Sequence[int]) -> list[Step]:
        return [step for bit, target in zip(bits, targets, strict=True) for step in self._add(bit, target)]

    def _turn(self, turn: Turn) -> list[Step]:
        phase = Step(TRUE, self.op.site, _PHASE, (turn.radians,), (), ())
        products = self._products(turn.when)
        if len(products) <= 1:
            return [_under(controls, phase._replace(when=when)) for controls, when in products]
        marking = self._add(turn.when, self.scratch)
        return [*marking, _under([self.scratch], phase), *marking]

    def _undo(self, bits: list[Bool]) -> list[Step]:
        """Take R|bits⟩, on the qubits where the data end, back to zeros."""
        ends = self.specification.ends
        if self.specification.is_classical:
            image = self.specified.image(bits, self.inputs.exist)
            return self._add_all(image.bits, ends) + _inverse(
                [step for turn in image.turns for step in self._turn(turn)]
            )
        return _inverse(self.specified.steps_at_ends()) + self._add_all(bits, ends)

    def _under_control(self) -> list[Step]:
        """Where the control is 1, prepare one input, run the definition and undo all that. That must change nothing."""
        (control,) = self.references
        zeros = dict.fromkeys(self.inputs.references, FALSE)
        bits = self.specified.logic.substitute(self.inputs.bits, zeros)
        definition = self.specified.tracer.trace(self.op.definition, self.specified.args, self.inputs.exist).steps
        steps = self._add_all(bits, self.specification.data) + definition + self._undo(bits) + self._moved_back()
        return [self._gate(_H, control), *(_under([control], step) for step in steps)]

    def _moved_back(self) -> list[Step]:
        """Undo `onto`. The helpers keep their order on the qubits that the data leave to them."""
        data, helpers, ends = self.specification.data, self.specification.helpers, self.specification.ends
        vacant = [wire for wire in sorted([*data, *helpers]) if wire not in ends]
        home = dict(zip([*ends, *vacant], [*data, *helpers], strict=True))  # of what each wire holds
        swaps = []
        for wire in home:
            while (other := home[wire]) != wire:
                swaps.append(self._gate(_SWAP, wire, other))
                home[wire], home[other] = home[other], other
        return swaps
