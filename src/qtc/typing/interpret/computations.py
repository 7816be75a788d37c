"""The rules for classical operations: arithmetic, inputs and assumptions."""

from functools import partial

from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.ir.values import BIT, FLOAT, Const
from qtc.typing.boolean.functions import FALSE, OUTCOME, Bool, Cause, Provenance
from qtc.typing.classical.symbolic import Linear, Opaque, Parameter
from qtc.typing.classical.values import ClassicalValue, as_bool, from_word, is_known
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import restrict
from qtc.typing.effort import Loss
from qtc.typing.interpret.run import FREE_ANGLES, Run

_EXACT_ANGLE_BITS = 6  # A free angle[n] of more bits is taken for a real number.


class ClassicalRules:
    def __init__(self, run: Run) -> None:
        self._run = run

    def compute(self, op: ops.Compute, world: World, wires: WireMap, when: Bool) -> None:
        classical, args = self._run.classical, op.args
        classical.site = op.site
        # This is `world.read`, written out because no line runs more often.
        values = [arg.value if type(arg) is Const else world.values[arg] for arg in args]
        world.values[op.result] = classical.compute(op.name, op.result.type, args[0].type, values, when)
        if classical.has_faults:
            self._run.report_faults(world, op.site, classical.take_faults())

    def input(self, op: ops.Input, world: World, wires: WireMap, when: Bool) -> None:
        run, type_ = self._run, op.result.type
        if op.origin is ops.Origin.UNKNOWN or type_.kind == "duration":
            loss = Loss(op.site, f"qtc cannot tell {op.name}", silent=not op.name)
            world.values[op.result] = run.classical.unknown(type_, loss)
        elif type_.is_integer or (type_.kind == "angle" and type_.width <= _EXACT_ANGLE_BITS):
            self._assign(op, world, self._free_bits(op))
        elif run.strategy.sample:
            self._assign(op, world, run.shared(op, partial(run.strategy.sample, op)))
        else:
            parameter = run.shared(op, lambda: Parameter(op.name, op.site))
            run.parameters[parameter] = op
            run.effort.tally.append(FREE_ANGLES)
            world.values[op.result] = Opaque() if type_.kind == "complex" else Linear(0.0, {parameter: 1.0})

    def _free_bits(self, op: ops.Input) -> ClassicalValue:
        type_ = op.result.type
        names = [op.name] if type_ == BIT else [f"{op.name}[{bit}]" for bit in range(type_.width)]
        flags = OUTCOME if op.origin is ops.Origin.EXTERN else 0
        bits = [self._run.chosen_bit(k, flags, Provenance(name, op.site, Cause.INPUT)) for k, name in enumerate(names)]
        return from_word((*bits, FALSE), type_)

    def _assign(self, op: ops.Input, world: World, value: ClassicalValue) -> None:
        """Give an input its value, and remember that as a witness would show it."""
        world.values[op.result] = value
        if not op.name or isinstance(value, complex):
            return
        if op.result.type.kind == "angle" and is_known(value):
            value = self._run.classical.compute("cast", FLOAT, op.result.type, [value])
        if isinstance(value, Linear):
            value = float(value.constant)
        self._run.remember(world, op.name, value, Cause.INPUT, op.site)

    def assume(self, op: ops.Assume, worlds: list[World], wires: WireMap) -> list[World]:
        if not self._run.settings.applies_assumptions:
            return worlds
        worlds = [world for world in worlds if restrict(world, as_bool(world.read(op.condition)), op.site)]
        for world in worlds:
            world.state.settle_all(world.state.cored, prune=True)
        return worlds
