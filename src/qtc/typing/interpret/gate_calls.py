"""What a gate statement does to a world, whatever its angles, modifiers and condition."""

from collections.abc import Sequence
from typing import Any

from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.tolerances import TINY_TURN, UNCOUNTED
from qtc.ir import gates, ops, packed, reals
from qtc.ir.ops import WireMap
from qtc.ir.values import FLOAT, Value
from qtc.typing.algebra.expansion import Circuit, Expander, angle_bits
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import TRUE, Bool
from qtc.typing.claims import ownership
from qtc.typing.classical.operations import is_known
from qtc.typing.classical.symbolic import Cases, Linear, Spectrum
from qtc.typing.config import Strategy, gate_steps
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.control import Flow
from qtc.typing.dataflow.loops import Rounding
from qtc.typing.effort import Loss, free_angle
from qtc.typing.state.rules import State

_PAULI_ROWS = ((), (0,), (0, 1), (1,))  # by opcode: which of a wire's two rows of the frame make up I, X, Y and Z
_INEXACT_BITS = 1e6  # stands for the bits of an angle that a double cannot hold
FREE_ANGLES = "free angles"  # in Effort.tally
_FEW_DOUBTS = 6  # an angle made of more bits, of which some were forgotten, is not worth its cases


def qubits(op: ops.OnWires, wires: WireMap) -> tuple[int, ...]:
    return op.wires if wires is None else tuple([wires[wire] for wire in op.wires])


class Applying(Flow):
    names: list[str]

    def __init__(self, program: ops.Program, options: Options, diagnostics: Diagnostics, strategy: Strategy) -> None:
        super().__init__(program, options, diagnostics, strategy)
        self.expander = Expander(self.classical)
        self.spectra: list[Spectrum] = []  # of all that multiplies the state
        self.conditioned = False  # some gate other than a Pauli ran under a condition
        self.could_dephase = False
        self.has_rounded = False  # some decimal was read as a round angle

    def multiply_spectrum(self, spectrum: Spectrum) -> None:
        self.spectra.append(spectrum)
        self.effort.tally.append(FREE_ANGLES)

    def _count_rounding(self, rotations: int = 0, bits: float = 0.0, noise: float = 0.0) -> None:
        before = self.effort.rounding
        self.effort.rounding = Rounding(before.rotations + rotations, before.angle_bits + bits, before.noise + noise)

    def _use(self, world: World, wires: Sequence[int], site: int, when: Bool) -> None:
        problem = ownership.misuse(world.custody, wires, site, self.program, self.names)
        if problem and not self.strategy.dephase and self.can_be(world, when):
            self.diagnostics.add(problem)

    def _gates(self, op: ops.Gates, world: World, wires: WireMap, when: Bool) -> None:
        if self.program.has_custody:
            for site, gate in packed.unpack(op.records):
                self._use(world, [wire if wires is None else wires[wire] for wire in gate[1:]], site, when)
        state, count = world.state, packed.count(op.records)
        self.logic.meter.spend(gate_steps(count, state.size))
        if self.effort.open_loops and self.program.packed_slip:
            self._count_rounding(noise=count * self.program.packed_slip)
        if when == TRUE:
            state.frame.run(op.records, wires)
            return
        for site, a, b, opcode in packed.RECORD.iter_unpack(op.records):
            if opcode <= gates.LAST_PAULI:
                for row in _PAULI_ROWS[opcode]:
                    state.flip(state.frame.row(2 * (a if wires is None else wires[a]) + row), when)
            else:
                self.conditioned = True
                for turns, axes in gates.kernel_phases(gates.Clifford(opcode, a, b)):
                    state.phase(turns, axes, wires, when, site)

    def circuits(self, op: ops.Apply, world: World) -> list[tuple[Bool, Circuit]]:
        """What the gate is on each of the runs. Raises Inexpressible."""
        state, count = world.state, len(op.args)
        values = [self.read(world, arg) for arg in op.args]
        if op.modifiers:
            values += [
                self._exponent(world, modifier.argument)
                for modifier in op.modifiers
                if modifier.kind == ops.ModifierKind.POW
            ]
        # Rounding that a loop repeats would have no bound.
        allowance = 0.0 if self.effort.open_loops or self.strategy.unrounded else self.options.tolerance
        found = []
        for when, chosen in self.classical.cases(values) if Cases in map(type, values) else [(TRUE, values)]:
            modifiers: Sequence[ops.Modifier] = op.modifiers
            if len(chosen) > count:
                exponents = iter(chosen[count:])
                modifiers = [
                    m._replace(argument=next(exponents)) if m.kind == ops.ModifierKind.POW else m for m in op.modifiers
                ]
            circuit = self.expander.expand(op.gate, chosen[:count], modifiers, allowance)
            if circuit.slip and not state.drift + circuit.slip <= self.options.tolerance / 2:
                circuit = self.expander.expand(op.gate, chosen[:count], modifiers, 0.0)
            found.append((when, circuit))
        return found

    def _exponent(self, world: World, value: Value) -> Any:
        exponent = self.read(world, value)
        return exponent if is_known(exponent) else self.classical.compute("cast", FLOAT, value.type, [exponent])

    def _apply(self, op: ops.Apply, world: World, wires: WireMap, when: Bool) -> None:
        state, on = world.state, qubits(op, wires)
        if self.program.has_custody:
            self._use(world, on, op.site, when)
        try:
            circuits = self.circuits(op, world)
        except Inexpressible as error:
            self.multiply_spectrum(None)
            self.broken |= isinstance(op.gate, ops.Function) and any(isinstance(o, ops.Broken) for o in op.gate.ops())
            state.forget(on, Loss(op.site, str(error)), when)
            circuits = []
        if self.classical.faults:
            self.classical.faults = [(self.logic.both(when, fault), text) for fault, text in self.classical.faults]
            self.report_faults(world, op.site)
        for case, circuit in circuits:
            state.drift += circuit.slip + (circuit.noise if circuit.noise > UNCOUNTED else 0.0)
            self.has_rounded |= circuit.slip > 0
            if circuit.noise:
                self._count_rounding(noise=circuit.noise)
            condition = self.logic.both(when, case)
            self.conditioned |= condition != TRUE
            for step in circuit.steps if condition == TRUE else circuit.phases:
                if isinstance(step, bytes):
                    state.frame.run(step, on)
                elif isinstance(step.turns, int | float):
                    self._turn(state, step, on, condition, op.site)
                elif step.axes:
                    self._symbolic_phase(state, step, on, condition, op.site)
        self.could_dephase |= state.could_dephase

    def _turn(self, state: State, step: gates.Phase, on: tuple[int, ...], when: Bool, site: int) -> None:
        """Apply a phase whose angle is known. In a loop, note what its rounding can add up to."""
        before = state.rotations
        state.phase(step.turns, step.axes, on, when, site)
        if self.effort.open_loops and state.rotations > before:
            self._count_rounding(rotations=1, bits=min(angle_bits(step.turns), _INEXACT_BITS))
            # With this, a round that turns too little to be seen is never taken for the same as the last.
            if (off := reals.off_round(step.turns)) < TINY_TURN:
                state.drift += 2 * off

    def _symbolic_phase(self, state: State, step: gates.Phase, on: tuple[int, ...], when: Bool, site: int) -> None:
        angle = step.turns
        regular = isinstance(angle, Linear) and angle.is_exact_modulo(2)
        if not regular or angle.parameters:
            self.multiply_spectrum(angle.spectrum(1) if regular else None)
            state.phase(free_angle(site), step.axes, on, when, site)
            return
        doubts = [self.logic.provenance[atom].loss for atom in self.logic.support(angle.bits)]
        if len(doubts) > _FEW_DOUBTS and (loss := next(filter(None, doubts), None)):
            state.phase(loss, step.axes, on, when, site)
            return
        for bit, turns in [(TRUE, angle.constant), *angle.terms.items()]:
            self._turn(state, gates.Phase(turns, step.axes), on, self.logic.both(when, bit), site)

    def _forget(self, op: ops.Forget, world: World, wires: WireMap, when: Bool) -> None:
        if self.program.has_custody:
            self._use(world, qubits(op, wires), op.site, when)
        world.state.forget(qubits(op, wires), Loss(op.site, op.reason))
