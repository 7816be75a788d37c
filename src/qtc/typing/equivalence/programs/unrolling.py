"""Follows a program through its branches, loops and calls, and hands each gate on with its condition.

Type comments are no part of what a program does, so they are left out.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from qtc.ir import gates, ops, packed
from qtc.ir.ops import WireMap
from qtc.ir.values import BIT, FLOAT, Const, Type, Value
from qtc.typing.algebra.expansion import Expander, exponents_of, with_exponents
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, parity
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Cases, Linear, Opaque, Parameter
from qtc.typing.classical.values import ClassicalValue, as_bool, from_bool, from_word, is_known
from qtc.typing.config import Subject
from qtc.typing.dataflow.traversal import Solver
from qtc.typing.effort import Meter
from qtc.typing.equivalence.pairs import Undecidable
from qtc.typing.equivalence.programs.deferring import Deferred, Qubits, kernel_circuit

_EXACT_ANGLE_BITS = 6  # A free angle[n] of more bits is taken for a real number.
_STEPS_AN_OPERATION = 10


def is_discrete(type_: Type) -> bool:
    return type_.is_integer or (type_.kind == "angle" and type_.width <= _EXACT_ANGLE_BITS)


@dataclass
class Inputs:
    """The `input` variables of a pair of programs. Those of the same name have the same value."""

    fixed: Mapping[str, int | float] = field(default_factory=dict)  # All others are free.
    types: dict[str, Type] = field(default_factory=dict)
    qubits: set[int] = field(default_factory=set)  # These hold the free bits.
    parameters: dict[Hashable, Parameter] = field(default_factory=dict)

    def parameter(self, key: Hashable, site: int) -> Linear:
        return Linear(0.0, {self.parameters.setdefault(key, Parameter(str(key), site)): 1.0})


@dataclass
class _Runs:
    """The runs on which a condition holds. They have come along one edge, with these arguments."""

    when: Bool
    values: dict[Value, ClassicalValue]  # All the runs of one call share this, since each value is defined once.
    arguments: list[ClassicalValue] | None = None

    def read(self, value: Value) -> ClassicalValue:
        found: ClassicalValue = value.value if isinstance(value, Const) else self.values[value]
        return found


class Unroller:
    """The domain in which the dataflow solver runs a program once. Its methods raise Undecidable and Exhausted."""

    def __init__(self, subject: Subject, qubits: Qubits, inputs: Inputs, meter: Meter) -> None:
        self._program = subject.program
        self._options = subject.options
        self._qubits = qubits
        self._inputs = inputs
        self._meter = meter
        self._logic = Logic(subject.options.max_conflicts, meter)
        self._classical = Classical(self._logic)
        self._expander = Expander(self._classical, recognise=False)
        self._solver = Solver(self)
        self._comments = {comment.span.start for comment in self._program.comments}
        self._depth = 0  # of calls
        self.circuit = Deferred(qubits, self._logic)

    def run(self, wires: tuple[int, ...]) -> dict[str, Bool]:
        """Run the program on these qubits, and give the final value of each of its bits."""
        runs = _Runs(TRUE, {})
        self._follow_to_end(self._program.main, runs, wires)
        return {name: as_bool(runs.read(value)) for name, value in self._program.final_bits}

    def _follow_to_end(self, function: ops.Function, runs: _Runs, wires: tuple[int, ...]) -> None:
        self._solver.run(function, [runs], wires)
        if self._solver.halted:
            raise self._beyond("qtc cannot compare programs that stop at `end`")

    def _beyond(self, reason: str, option: str = "") -> Undecidable:
        return Undecidable(reason, self.circuit.site, option)

    # What the solver calls

    def execute(self, block: ops.Block, worlds: list[_Runs], wires: WireMap) -> list[_Runs]:
        assert wires is not None
        for runs in worlds:
            for op in block.ops:
                if op.site in self._comments:
                    continue
                if not self._depth:
                    self.circuit.site = self._classical.site = op.site
                self._meter.spend(_STEPS_AN_OPERATION)
                self._perform(op, runs, wires, runs.when)
                for fault in self._classical.take_faults(runs.when):
                    if fault.when:
                        raise self._beyond(f"qtc cannot rule out that {fault.suspected}")
        return worlds

    def branch(self, fork: ops.Branch, world: _Runs, wires: WireMap) -> list[tuple[ops.Edge, _Runs]]:
        if fork.site in self._comments:
            return [(fork.otherwise, world)]
        taken = self._logic.both(world.when, as_bool(world.read(fork.condition)))
        arms = (fork.then, taken), (fork.otherwise, world.when ^ taken)
        return [(edge, _Runs(when, world.values)) for edge, when in arms if when]

    def follow(self, edge: ops.Edge, world: _Runs) -> None:
        # What a comment computes is left out, and only that comment reads it.
        world.arguments = [world.read(arg) if isinstance(arg, Const) or arg in world.values else 0 for arg in edge.args]

    def meet(self, worlds: list[_Runs], block: ops.Block) -> list[_Runs]:
        if not worlds:
            return []
        values = worlds[0].values
        if worlds[0].arguments is not None:
            values.update(zip(block.params, worlds[0].arguments, strict=True))
        for other in worlds[1:]:
            for param, argument in zip(block.params, other.arguments or [], strict=True):
                values[param] = self._classical.choose(other.when, argument, values[param], param.type)
        return [_Runs(parity(runs.when for runs in worlds), values)]

    def iterate(self, head: ops.Block, worlds: list[_Runs], round_: Callable[[list[_Runs]], list[_Runs]]) -> None:
        assert head.loop
        when = worlds[0].when
        for _ in range(self._options.max_unroll + 1):
            self._meter.spend(_STEPS_AN_OPERATION)
            worlds = round_(worlds)
            if not worlds:
                return
            # A later round would overwrite the values of the runs that have left.
            if worlds[0].when != when:
                raise Undecidable("the number of rounds of this loop differs from run to run", head.loop.site)
        raise Undecidable("this loop has too many rounds", head.loop.site, "max_unroll")

    # Operations

    def _perform(self, op: ops.Op, runs: _Runs, wires: Sequence[int], when: Bool) -> None:
        on = tuple([wires[wire] for wire in op.wires]) if isinstance(op, ops.OnWires) else ()
        match op:
            case ops.Gates():
                self._packed(op, wires, when)
            case ops.Apply(gate=ops.Function() as callee, modifiers=()):
                self._call(callee, [runs.read(arg) for arg in op.args], on, when)
            case ops.Apply():
                self._gate(op, runs, on, when)
            case ops.Call():
                results = self._call(op.function, [runs.read(arg) for arg in op.args], on, when)
                runs.values.update(zip(op.results, results, strict=True))
            case ops.Measure():
                runs.values[op.result] = from_bool(self.circuit.measure(on[0], op.name, when))
            case ops.Reset():
                for qubit in on:
                    self.circuit.reset(qubit, when)
            case ops.Compute():
                runs.values[op.result] = self._compute(op, [runs.read(arg) for arg in op.args], when)
            case ops.Input():
                runs.values[op.result] = self._input(op)
            case ops.Dispatch():
                self._dispatch(op, runs, wires, when)
            case ops.Forget():
                raise self._beyond(op.reason)
            case ops.Broken():
                raise self._beyond(op.diagnostic.message if op.diagnostic else "this statement is faulty")
            case ops.Check() | ops.Probe() | ops.Visit():
                pass
            case _:
                raise self._beyond("qtc cannot compare programs that do this")

    def _packed(self, op: ops.Gates, wires: Sequence[int], when: Bool) -> None:
        count = packed.count(op.records)
        self._meter.spend(2 * count)
        self.circuit.error += count * self._program.packed_slip
        for site, a, b, opcode in packed.RECORD.iter_unpack(op.records):
            if not self._depth:
                self.circuit.site = site
            on = (wires[a], wires[b]) if opcode >= gates.FIRST_TWO_QUBIT else (wires[a],)
            self.circuit.apply(kernel_circuit(opcode), on, when)

    def _gate(self, op: ops.Apply, runs: _Runs, on: tuple[int, ...], when: Bool) -> None:
        values = [runs.read(arg) for arg in op.args]
        for exponent in exponents_of(op.modifiers):
            value = runs.read(exponent)
            values.append(value if is_known(value) else self._classical.compute("cast", FLOAT, exponent.type, [value]))
        count = len(op.args)
        for case, chosen in self._classical.cases(values) if Cases in map(type, values) else [(TRUE, values)]:
            modifiers = with_exponents(op.modifiers, chosen[count:])
            try:
                circuit = self._expander.expand(op.gate, chosen[:count], modifiers, 0.0)
            except Inexpressible as error:
                raise self._beyond(str(error)) from None
            self.circuit.apply(circuit, on, self._logic.both(when, case))

    def _call(
        self, callee: ops.Function, args: list[ClassicalValue], on: tuple[int, ...], when: Bool
    ) -> list[ClassicalValue]:
        runs = _Runs(when, dict(zip(callee.params, args, strict=True)))
        self._depth += 1
        self._follow_to_end(callee, runs, on)
        self._depth -= 1
        exit_ = callee.blocks[-1].exit
        assert isinstance(exit_, ops.Return)
        return [runs.read(value) for value in exit_.values]

    def _dispatch(self, op: ops.Dispatch, runs: _Runs, wires: Sequence[int], when: Bool) -> None:
        choices: list[tuple[Bool, tuple[int, ...]]] = [(when, ())]
        for qubit in op.qubits:
            candidates = ops.candidates(qubit)
            position = 0 if isinstance(qubit, int) else runs.read(qubit.position)
            choices = [
                (both, (*chosen, wires[candidates[index]]))
                for case, chosen in choices
                for own, index in self._classical.positions(position, len(candidates))
                if (both := self._logic.both(case, own))
            ]
        results: dict[Value, ClassicalValue] = {}
        for case, chosen in choices:
            if len(set(chosen)) < len(chosen):
                raise self._beyond("qtc cannot rule out that a qubit is named twice")
            self._perform(op.op, runs, chosen, case)
            for result in ops.writes(op):
                own_value = runs.values[result]
                results[result] = self._classical.choose(case, own_value, results.get(result, own_value), result.type)
        runs.values.update(results)

    def _compute(self, op: ops.Compute, values: list[ClassicalValue], when: Bool) -> ClassicalValue:
        result: ClassicalValue = self._classical.compute(op.name, op.result.type, op.args[0].type, values, when)
        if not isinstance(result, Opaque) or op.result.type != FLOAT:
            return result
        # A function of parameters, such as their product, is one more parameter. A proof then covers all its values.
        operands: list[Hashable] = []
        is_periodic = op.name in ("cos", "sin")
        for value in values:
            # A sum that has wrapped does not say how often, so it fixes only a function with that period.
            if isinstance(value, Linear) and value.modulus and not (is_periodic and value.is_exact_modulo(math.tau)):
                return result
            if isinstance(value, Linear) and not value.bits and not value.error:
                operands.append((value.constant, frozenset(value.terms.items())))
            elif is_known(value):
                operands.append(value)
            else:
                return result
        return self._inputs.parameter((op.name, op.args[0].type, *operands), op.site)

    def _input(self, op: ops.Input) -> ClassicalValue:
        type_, inputs = op.result.type, self._inputs
        if type_.kind == "duration":
            return 0.0
        # The result of an extern looks like an input, but two of the same name need not have the same value.
        if self._program.externs:
            raise self._beyond("qtc cannot pair up the inputs of a program that has an `extern`")
        if op.origin is not ops.Origin.INPUT or type_.kind == "complex":
            raise self._beyond(f"qtc cannot tell {op.name}")
        if inputs.types.setdefault(op.name, type_) != type_:
            raise self._beyond(f"`{op.name}` has another type in the first program")
        if op.name in inputs.fixed:
            return inputs.fixed[op.name]
        if not is_discrete(type_):
            return inputs.parameter(op.name, op.site)
        qubits = [self._qubits.named((op.name, "input", index)) for index in range(type_.width)]
        inputs.qubits.update(qubits)
        bits = [self.circuit.bit_on(qubit) for qubit in qubits]
        return from_bool(bits[0]) if type_ == BIT else from_word((*bits, FALSE), type_)
