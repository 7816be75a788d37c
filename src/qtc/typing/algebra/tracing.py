"""Runs a function that does not measure on all its arguments at once, and lists its gates with their conditions.

The interpreter follows the arms of a branch in separate worlds, which have no phase between them. Here a branch only
narrows the condition of what it holds, so the arguments may stand for the basis states of a superposition.
"""

import heapq
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qtc.ir import gates, ops, packed
from qtc.ir.values import Const, Ghost, Value
from qtc.typing.algebra.expansion import exponents_of, with_exponents
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.boolean.sat import solve
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import ClassicalValue, as_bool
from qtc.typing.effort import Loss

_STEPS_AN_OPERATION = 10
_WITHOUT_EFFECT = (ops.Check, ops.Probe, ops.Visit, ops.Custody)

Values = dict[Value, ClassicalValue]


class Untraceable(Exception):
    def __init__(self, loss: Loss) -> None:
        super().__init__(loss.reason)
        self.loss = loss


class Step(NamedTuple):
    """A gate call as `Expander.expand` takes it, which is made where `when` holds."""

    when: Bool
    site: int
    gate: gates.Gate | ops.Function
    args: tuple[ClassicalValue, ...]
    modifiers: tuple[ops.Modifier, ...]
    wires: ops.Wires


class Trace(NamedTuple):
    steps: list[Step]
    results: list[ClassicalValue]


class _Arrival(NamedTuple):
    when: Bool
    values: Values


def _read(values: Values, value: Value, ghost: Callable[[Ghost], ClassicalValue]) -> ClassicalValue:
    if isinstance(value, Const):
        known: ClassicalValue = value.value
        return known
    return ghost(value) if isinstance(value, Ghost) else values[value]


class Tracer:
    """The faults of the arithmetic are left in `classical`, for the caller to take."""

    def __init__(self, classical: Classical, most_rounds: int, ghost: Callable[[Ghost], ClassicalValue]) -> None:
        self.classical = classical
        self.logic = classical.logic
        self._most_rounds = most_rounds  # of the loops of one call whose length is not known beforehand
        self._ghost = ghost

    def trace(self, function: ops.Function, args: Sequence[ClassicalValue], when: Bool = TRUE) -> Trace:
        """Raises Untraceable or Undecided."""
        steps: list[Step] = []
        results = self._call(function, args, tuple(range(len(function.wires))), when, steps)
        return Trace(steps, results)

    def _all(self, values: Values, wanted: Sequence[Value]) -> list[ClassicalValue]:
        return [_read(values, value, self._ghost) for value in wanted]

    def _call(
        self, function: ops.Function, args: Sequence[ClassicalValue], wires: ops.Wires, when: Bool, steps: list[Step]
    ) -> list[ClassicalValue]:
        """Always take the first block that is waiting. A loop is then finished before anything after it begins."""
        waiting = {0: _Arrival(when, dict(zip(function.params, args, strict=True)))}
        order = [0]
        results: list[ClassicalValue] = []
        open_rounds = 0
        claims = {op.site for op in function.ops() if isinstance(op, ops.Check | ops.Probe)}
        while order:
            block = function.blocks[heapq.heappop(order)]
            here = waiting.pop(block.index)
            if block.loop and block.loop.rounds is None:
                open_rounds += 1
                if here.when != when and solve(self.logic, [here.when]) is None:
                    continue
                if open_rounds > self._most_rounds:
                    raise Untraceable(Loss(block.loop.site, "qtc could not follow this loop to its end", "max_unroll"))
            self.logic.meter.spend(_STEPS_AN_OPERATION * (1 + len(block.ops)))
            for op in block.ops:
                # A claim has no effect, even if a `def` that it calls holds a `gphase`.
                self._perform(op, here, wires, [] if op.site in claims else steps)
            if isinstance(block.exit, ops.Return):
                results = self._all(here.values, block.exit.values)
            elif isinstance(block.exit, ops.Halt):
                raise Untraceable(Loss(function.site, "this can end the program"))
            for target, arrival in self._leaving(block, here):
                if target in waiting:
                    arrival = self._merged(waiting[target], arrival)
                else:
                    heapq.heappush(order, target)
                waiting[target] = arrival
        exit_ = function.blocks[-1].exit
        if isinstance(exit_, ops.Return) and len(results) < len(exit_.values):
            raise Untraceable(Loss(function.site, "this never returns"))
        return results

    def _leaving(self, block: ops.Block, here: _Arrival) -> list[tuple[int, _Arrival]]:
        conditions = [here.when]
        if isinstance(block.exit, ops.Branch):
            taken = self.logic.both(here.when, as_bool(_read(here.values, block.exit.condition, self._ghost)))
            # With the other arm as a sum, the two conditions add up to the old one again where the arms meet.
            conditions = [taken, here.when ^ taken]
        edges = [(edge, when) for edge, when in zip(block.edges(), conditions, strict=False) if when != FALSE]
        arrivals = []
        for edge, when in edges:
            values = here.values
            if len(edges) > 1:
                self.logic.meter.spend(len(values) // 16)
                values = dict(values)
            values.update(zip(edge.target.params, self._all(values, edge.args), strict=True))
            arrivals.append((edge.target.index, _Arrival(when, values)))
        return arrivals

    def _merged(self, first: _Arrival, second: _Arrival) -> _Arrival:
        """A value that only one of the two has is not in scope where they meet."""
        values = {}
        self.logic.meter.spend(len(first.values) // 8)
        for key, value in first.values.items():
            other = second.values.get(key)
            if other is value:
                values[key] = value
            elif other is not None:
                values[key] = self.classical.choose(first.when, value, other, key.type)
        return _Arrival(first.when ^ second.when, values)

    def _perform(self, op: ops.Op, here: _Arrival, wires: ops.Wires, steps: list[Step]) -> None:
        when, values = here
        if isinstance(op, ops.Compute):
            self.classical.site = op.site
            operands = self._all(values, op.args)
            values[op.result] = self.classical.compute(op.name, op.result.type, op.args[0].type, operands, when)
        elif isinstance(op, ops.Gates):
            for site, (opcode, a, b) in packed.unpack(op.records):
                gate = gates.QELIB[gates.KERNEL[opcode]]
                steps.append(Step(when, site, gate, (), (), (wires[a], wires[b])[: gate.qubits]))
        elif isinstance(op, ops.Apply | ops.Call):
            self._apply(op, here, tuple(wires[wire] for wire in op.wires), steps)
        elif isinstance(op, ops.Dispatch):
            self._dispatch(op, here, wires, steps)
        elif not isinstance(op, _WITHOUT_EFFECT) and not _is_faulty_claim(op):
            if solve(self.logic, [when]) is not None:
                raise Untraceable(_obstacle(op))
            values.update(dict.fromkeys(ops.writes(op), 0))

    def _apply(self, op: ops.Apply | ops.Call, here: _Arrival, on: ops.Wires, steps: list[Step]) -> None:
        gate = op.gate if isinstance(op, ops.Apply) else op.function
        modifiers = op.modifiers if isinstance(op, ops.Apply) else ()
        args = self._all(here.values, op.args)
        if isinstance(gate, ops.Function) and not modifiers and not (gate.is_circuit and on):
            results = self._call(gate, args, on, here.when, steps)
            here.values.update(zip(ops.writes(op), results, strict=False))
        else:
            exponents = self._all(here.values, exponents_of(modifiers))
            steps.append(Step(here.when, op.site, gate, tuple(args), with_exponents(modifiers, exponents), on))

    def _dispatch(self, op: ops.Dispatch, here: _Arrival, wires: ops.Wires, steps: list[Step]) -> None:
        if isinstance(op.op, _WITHOUT_EFFECT):
            return
        if ops.writes(op):
            raise Untraceable(Loss(op.site, "this gives a value that depends on a choice of qubits at run time"))
        choices: list[tuple[Bool, ops.Wires]] = [(here.when, ())]
        for qubit in op.qubits:
            options = [(TRUE, 0)]
            if isinstance(qubit, ops.Pick):
                options = self.classical.positions(_read(here.values, qubit.position, self._ghost), len(qubit.wires))
            choices = [
                (both, (*chosen, wires[ops.candidates(qubit)[position]]))
                for when, chosen in choices
                for case, position in options
                if (both := self.logic.both(when, case))
            ]
        for when, chosen in choices:
            if len(set(chosen)) == len(chosen):
                self._perform(op.op, _Arrival(when, here.values), chosen, steps)
            elif solve(self.logic, [when]) is not None:
                raise Untraceable(Loss(op.site, "this can name one qubit twice"))


def _is_faulty_claim(op: ops.Op) -> bool:
    return isinstance(op, ops.Broken) and op.claim is not None


def _obstacle(op: ops.Op) -> Loss:
    if isinstance(op, ops.Measure | ops.Reset):
        return Loss(op.site, "this measures, so the definition has no global phase")
    if isinstance(op, ops.Broken) and op.diagnostic:
        return Loss(op.site, op.diagnostic.message)
    return Loss(op.site, "this is not the same unitary on every run", silent=isinstance(op, ops.Broken))
