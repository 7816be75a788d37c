"""What a gate statement does to a world, whatever its angles, modifiers and condition."""

from collections.abc import Sequence

from qtc.base.tolerances import TINY_TURN, UNCOUNTED
from qtc.ir import gates, ops, packed, reals
from qtc.ir.ops import WireMap
from qtc.ir.values import FLOAT, Value
from qtc.typing.algebra.circuit import Circuit, angle_bits
from qtc.typing.algebra.expansion import Expander, exponents_of, with_exponents
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import TRUE, Bool
from qtc.typing.claims import ownership
from qtc.typing.classical.symbolic import Cases, Linear
from qtc.typing.classical.values import ClassicalValue, is_known
from qtc.typing.config import gate_steps
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import can_be
from qtc.typing.dataflow.loops import Rounding
from qtc.typing.effort import Loss, free_angle
from qtc.typing.interpret.run import Run
from qtc.typing.state.rules import State

_WITH_X, _WITH_Z = (1, 2), (2, 3)  # The opcodes 0 to 3 are I, X, Y and Z.
_INEXACT_BITS = 1e6  # stands for the bits of an angle that a double cannot hold
_FEW_DOUBTS = 6  # an angle made of more bits, of which some were forgotten, is not worth its cases


def qubits(op: ops.OnWires, wires: WireMap) -> tuple[int, ...]:
    """Give the qubits of the state that an operation's wires stand for."""
    return op.wires if wires is None else tuple([wires[wire] for wire in op.wires])


def check_custody(run: Run, world: World, on: Sequence[int], site: int, when: Bool) -> None:
    """Report an operation on a qubit that was discarded, or on the qubits of several owners."""
    problem = ownership.misuse(world.custody, on, site, run.program, run.names)
    if problem and not run.strategy.dephase and can_be(world, when):
        run.diagnostics.add(problem)


def _is_faulty(gate: gates.Gate | ops.Function) -> bool:
    """Whether it holds a faulty statement, or calls a gate that does."""
    return isinstance(gate, ops.Function) and any(isinstance(op, ops.Broken) for op in ops.reachable(gate))


class GateRules:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._logic = run.logic
        self._effort = run.effort
        self._expander = Expander(run.classical)
        self.conditioned = False  # Some gate other than a Pauli ran under a condition.
        self.could_dephase = False
        self.has_rounded = False  # Some decimal was read as a round angle.

    def _count_rounding(self, rotations: int = 0, bits: float = 0.0, noise: float = 0.0) -> None:
        before = self._effort.rounding
        self._effort.rounding = Rounding(before.rotations + rotations, before.angle_bits + bits, before.noise + noise)

    def packed(self, op: ops.Gates, world: World, wires: WireMap, when: Bool) -> None:
        if self._run.program.has_custody:
            for site, gate in packed.unpack(op.records):
                check_custody(
                    self._run, world, [wire if wires is None else wires[wire] for wire in gate[1:]], site, when
                )
        state, count = world.state, packed.count(op.records)
        self._logic.meter.spend(gate_steps(count, state.size))
        if self._effort.open_loops and self._run.program.packed_slip:
            self._count_rounding(noise=count * self._run.program.packed_slip)
        if when == TRUE:
            state.frame.run(op.records, wires)
            return
        for site, a, b, opcode in packed.RECORD.iter_unpack(op.records):
            if opcode <= gates.LAST_PAULI:
                qubit = a if wires is None else wires[a]
                if opcode in _WITH_X:
                    state.flip(state.frame.x_of(qubit), when)
                if opcode in _WITH_Z:
                    state.flip(state.frame.z_of(qubit), when)
            else:
                self.conditioned = True
                for turns, axes in gates.kernel_phases(gates.Clifford(opcode, a, b)):
                    state.phase(turns, axes, wires, when, site)

    def circuits(self, op: ops.Apply, world: World) -> list[tuple[Bool, Circuit]]:
        """Say what the gate is on each of the runs. Raises Inexpressible."""
        run, count = self._run, len(op.args)
        values = [world.read(arg) for arg in op.args]
        if op.modifiers:
            values += [self._exponent(world, exponent) for exponent in exponents_of(op.modifiers)]
        tolerance = run.options.tolerance
        # Rounding that a loop repeats would have no bound.
        allowance = 0.0 if self._effort.open_loops or run.strategy.unrounded else tolerance
        cases = run.classical.cases(values) if Cases in map(type, values) else [(TRUE, values)]
        found = []
        for when, chosen in cases:
            args, exponents = chosen[:count], chosen[count:]
            modifiers = with_exponents(op.modifiers, exponents) if exponents else op.modifiers
            circuit = self._expander.expand(op.gate, args, modifiers, allowance)
            if circuit.slip and not world.state.drift + circuit.slip <= tolerance / 2:
                circuit = self._expander.expand(op.gate, args, modifiers, 0.0)
            found.append((when, circuit))
        return found

    def _exponent(self, world: World, value: Value) -> ClassicalValue:
        exponent: ClassicalValue = world.read(value)
        return exponent if is_known(exponent) else self._run.classical.compute("cast", FLOAT, value.type, [exponent])

    def apply(self, op: ops.Apply, world: World, wires: WireMap, when: Bool) -> None:
        state, on = world.state, qubits(op, wires)
        if self._run.program.has_custody:
            check_custody(self._run, world, on, op.site, when)
        try:
            circuits = self.circuits(op, world)
        except Inexpressible as error:
            self._run.multiply_spectrum(None)
            if _is_faulty(op.gate):
                self._run.broken = True
                self._run.judge.note_faulty_statement()
            state.forget(on, Loss(op.site, str(error)), when)
            circuits = []
        if self._run.classical.has_faults:
            self._run.report_faults(world, op.site, self._run.classical.take_faults(when))
        for case, circuit in circuits:
            self._add_drift(state, circuit, op)
            self._run_circuit(state, circuit, on, self._logic.both(when, case), op.site)
        self.could_dephase |= state.could_dephase

    def _add_drift(self, state: State, circuit: Circuit, op: ops.Apply) -> None:
        if circuit.slip:
            # A user's gate or a power may have been rewritten, which hides whether it was Clifford as written.
            is_as_written = isinstance(op.gate, gates.Gate) and not exponents_of(op.modifiers)
            state.add_drift(circuit.slip, is_pauli=is_as_written)
        if circuit.noise > UNCOUNTED:
            state.add_drift(circuit.noise, is_pauli=False)
        self.has_rounded |= circuit.slip > 0
        if circuit.noise:
            self._count_rounding(noise=circuit.noise)

    def _run_circuit(self, state: State, circuit: Circuit, on: tuple[int, ...], when: Bool, site: int) -> None:
        """The frame is the same on all the runs of a world, so packed gates serve only if there is no condition."""
        self.conditioned |= when != TRUE
        steps = circuit.steps if when == TRUE else circuit.phases
        for step in steps:
            if isinstance(step, bytes):
                state.frame.run(step, on)
            elif isinstance(step.turns, int | float):
                self._turn(state, step, on, when, site)
            elif step.axes:
                self._symbolic_phase(state, step, on, when, site)

    def _turn(self, state: State, step: gates.Phase, on: tuple[int, ...], when: Bool, site: int) -> None:
        """Apply a phase whose angle is known. In a loop, note what its rounding can add up to."""
        before = state.rotations
        state.phase(step.turns, step.axes, on, when, site)
        if self._effort.open_loops and state.rotations > before:
            self._count_rounding(rotations=1, bits=min(angle_bits(step.turns), _INEXACT_BITS))
            # With this, a round that turns too little to be seen is never taken for the same as the last.
            if (off := reals.off_round(step.turns)) < TINY_TURN:
                state.add_drift(2 * off, is_pauli=False)

    def _symbolic_phase(self, state: State, step: gates.Phase, on: tuple[int, ...], when: Bool, site: int) -> None:
        """Apply one phase for each bit of the angle. If the angle is no sum of bits, forget what it turns."""
        angle = step.turns
        regular = isinstance(angle, Linear) and angle.is_exact_modulo(2)
        if not regular or angle.parameters:
            self._run.multiply_spectrum(angle.spectrum(1) if regular else None)
            state.phase(free_angle(site), step.axes, on, when, site)
            return
        doubts = [self._logic.provenance[atom].loss for atom in self._logic.support(angle.bits)]
        if len(doubts) > _FEW_DOUBTS and (loss := next(filter(None, doubts), None)):
            state.phase(loss, step.axes, on, when, site)
            return
        for bit, turns in [(TRUE, angle.constant), *angle.terms.items()]:
            self._turn(state, gates.Phase(turns, step.axes), on, self._logic.both(when, bit), site)

    def forget(self, op: ops.Forget, world: World, wires: WireMap, when: Bool) -> None:
        if self._run.program.has_custody:
            check_custody(self._run, world, qubits(op, wires), op.site, when)
        world.state.forget(qubits(op, wires), Loss(op.site, op.reason))
