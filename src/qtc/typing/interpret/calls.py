"""The rules for operations that hold others: calls, and operations on qubits that are chosen at run time."""

from collections.abc import Sequence

from qtc.base.thresholds import THRESHOLDS
from qtc.ir import gates, ops
from qtc.ir.ops import WireMap
from qtc.ir.values import BIT, Value
from qtc.typing.boolean.functions import TRUE, Bool, Cause, parity
from qtc.typing.classical import faults
from qtc.typing.dataflow import asides
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import can_be
from qtc.typing.interpret.gate_calls import check_custody, qubits
from qtc.typing.interpret.observer import Choices
from qtc.typing.interpret.run import Run

_SMALL_WIRES = 6


def _is_pauli(op: ops.Op) -> bool:
    if not isinstance(op, ops.Apply) or not isinstance(op.gate, gates.Gate) or op.modifiers:
        return False
    return op.gate.name in gates.KERNEL[: gates.LAST_PAULI + 1]


class CallRules:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._flow = run.flow
        self._operations = run.flow.operations

    def apply(self, op: ops.Apply, worlds: list[World], wires: WireMap) -> list[World]:
        """Enter a user's gate that is large or holds claims. Any other gate is expanded into phases."""
        gate = op.gate
        if isinstance(gate, ops.Function) and not op.modifiers and not self._is_expanded(gate):
            if self._run.program.has_custody:
                for world in worlds:
                    check_custody(self._run, world, qubits(op, wires), op.site, TRUE)
            return self._enter(gate, op, op.args, worlds, wires)
        for world in worlds:
            self._operations.perform(op, world, wires, TRUE)
        return worlds

    def _is_expanded(self, function: ops.Function) -> bool:
        if not function.is_circuit or function.has_claims or not self._run.settings.expands_calls:
            return False
        return function.cost <= THRESHOLDS.small_gate and len(function.wires) <= _SMALL_WIRES

    def _enter(
        self, callee: ops.Function, op: ops.OnWires, args: Sequence[Value], worlds: list[World], wires: WireMap
    ) -> list[World]:
        run, solver = self._run, self._flow.solver
        if args:
            for world in worlds:
                world.values.update(zip(callee.params, [world.read(arg) for arg in args], strict=True))
        caller, run.current = run.current, callee
        run.calls.append(op.site)
        with solver.nested():
            worlds = solver.run(callee, worlds, qubits(op, wires))
        run.calls.pop()
        run.current = caller
        return worlds

    def call(self, op: ops.Call, worlds: list[World], wires: WireMap) -> list[World]:
        run, callee = self._run, op.function
        if op.site in run.asides:
            for world in worlds:
                self._call_aside(op, world, wires)
            return worlds
        if self._is_expanded(callee) and not run.program.has_custody:
            args = (world.read(arg) for world in worlds for arg in op.args)
            if not any(isinstance(value, frozenset | tuple) for value in args):
                return self.apply(ops.Apply(op.site, op.wires, callee, op.args, ()), worlds, wires)
        atoms_before = run.logic.size
        worlds = self._enter(callee, op, op.args, worlds, wires)
        if op.results:
            for world in worlds:
                self._take_results(op, world, atoms_before)
        if len(callee.blocks) == 1:
            return worlds
        return self._flow.joined(worlds, op.site)

    def _take_results(self, op: ops.Call, world: World, atoms_before: int) -> None:
        """A witness names the bits that a call returns, and the outcomes among them, as the caller does."""
        run, exit_ = self._run, op.function.blocks[-1].exit
        assert isinstance(exit_, ops.Return)
        values = [world.read(value) for value in exit_.values]
        world.values.update(zip(op.results, values, strict=True))
        if not op.name or op.results[0].type is not BIT:
            return
        for position, value in enumerate(values):
            name = op.name if len(values) == 1 else f"{op.name}[{position}]"
            run.remember(world, name, value, Cause.MEASUREMENT, op.site)
            if type(value) is frozenset and len(value) == 1 and min(value) >= atoms_before:
                atom = min(value)
                run.logic.provenance[atom] = run.logic.provenance[atom]._replace(name=name)

    def _call_aside(self, op: ops.Call, world: World, wires: WireMap) -> None:
        """Make a claim's call on a copy of the world. It is no instance of the claims in the callee."""
        run = self._run
        checks_claims, was_broken, shortcuts = run.checks_claims, run.broken, run.effort.shortcuts
        run.checks_claims = run.broken = False
        try:
            with run.effort.aside(), self._flow.solver.aside():
                ends = self._enter(op.function, op, op.args, [world.fork()], wires)
                if run.broken or run.effort.shortcuts > shortcuts:
                    # A world with a doubt of its own may overlap the others, so its path does not tell its runs.
                    ends = [end for end in ends if not end.doubt]
        finally:
            run.checks_claims, run.broken = checks_claims, was_broken
        asides.take_results(op, world, ends, run.classical)

    def _choices(self, op: ops.Dispatch, world: World, wires: WireMap, when: Bool) -> Choices:
        """Find the qubits that the indices can pick, and report a choice that names one of them twice."""
        run = self._run
        choices: Choices = [(when, ())]
        for qubit in op.qubits:
            if isinstance(qubit, int):
                options = [(TRUE, qubit)]
            else:
                positions = run.classical.positions(world.read(qubit.position), len(qubit.wires))
                options = [(case, qubit.wires[position]) for case, position in positions]
            if wires is not None:
                options = [(case, wires[wire]) for case, wire in options]
            choices = self._extended(choices, options, world)
        repeated = run.logic.any(case for case, chosen in choices if len(set(chosen)) < len(chosen))
        run.report_faults(world, op.site, [*run.classical.take_faults(), faults.repeated_qubit(repeated)])
        choices = [(case, chosen) for case, chosen in choices if len(set(chosen)) == len(chosen)]
        run.observer.on_choices(op, world, wires, choices)
        return choices

    def _extended(self, choices: Choices, options: list[tuple[Bool, int]], world: World) -> Choices:
        """Add one more operand. The SAT solver is asked only where the number of choices would multiply."""
        both = self._run.logic.both
        pairs = [(both(case, own), (*chosen, qubit)) for case, chosen in choices for own, qubit in options]
        pairs = [(case, chosen) for case, chosen in pairs if case]
        if len(choices) == 1 or len(options) == 1:
            return pairs
        return [(case, chosen) for case, chosen in pairs if can_be(world, case)]

    def dispatch_in_place(self, op: ops.Dispatch, world: World, wires: WireMap, when: Bool) -> None:
        """Run the operation on each choice of qubits, under the condition of that choice."""
        for case, chosen in self._choices(op, world, wires, when):
            self._operations.perform(op.op, world, chosen, case)

    def dispatch(self, op: ops.Dispatch, worlds: list[World], wires: WireMap) -> list[World]:
        """Split each world by the choice of qubits, unless the operation is a Pauli, which only changes signs."""
        result = []
        in_place = _is_pauli(op.op) and not self._run.strategy.fork
        with self._flow.solver.nested():
            for world in worlds:
                if in_place:
                    self._operations.perform(op, world, wires, TRUE)
                    result.append(world)
                else:
                    result += self._dispatch_apart(op, world, wires)
        return self._flow.joined(result, op.site)

    def _dispatch_apart(self, op: ops.Dispatch, world: World, wires: WireMap) -> list[World]:
        choices = self._choices(op, world, wires, TRUE)
        cases = [case for case, _ in choices]
        if op.site in self._run.asides:
            # The runs on which a claim's operands are faulty go on past it.
            cases.append(parity(cases) ^ TRUE)
        result = []
        for position, part in self._flow.split(world, cases, op.site):
            if position < len(choices):
                _, chosen = choices[position]
                result += self._operations.execute(ops.Block(ops=[op.op]), [part], chosen)
            else:
                result.append(part)
        return result
