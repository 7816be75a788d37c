"""`--emit stim`: a Clifford program with Pauli feedback as a Stim circuit."""

from dataclasses import replace
from itertools import groupby, product
from typing import NamedTuple

from qtc.base.diagnostics import Code, LimitReached, Problem
from qtc.base.source import Span
from qtc.ir import gates, ops, packed
from qtc.ir.ops import WireMap
from qtc.ir.values import Value
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.classical.values import as_bool
from qtc.typing.config import Settings, Subject, file_meter
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver

_NAMES = ("I", "X", "Y", "Z", "H", "S", "S_DAG", "SQRT_X", "SQRT_X_DAG", "CX", "CY", "CZ", "SWAP")  # by opcode
_PAULI_LETTERS = ("", "X", "XZ", "Z")  # by opcode, up to a phase
_FOREIGN = {
    ops.Input: "a value from outside the circuit",
    ops.Given: "an input state",
    ops.Assume: "post-selection",
    ops.Errors: "errors that have no probability",
    ops.Decode: "a decoder",
    ops.Count: "a count of faults",
    ops.Forget: "an unknown gate",
}
_MOST_DIGITS = 6  # of a physical qubit that keeps its number
_WHOLE_LINES = ("DETECTOR", "E", "ELSE_CORRELATED_ERROR")  # These take all their targets together.
_FAULT_RATE = 0.001  # A region says only where faults strike, so every channel gets this probability.
_WIDEST_FAULT = 4  # qubits. Beyond two, each Pauli needs a line.


def _refusal(program: ops.Program, what: str, site: int) -> Problem:
    advice = "a Stim circuit has Clifford gates, measurements, resets, and Paulis controlled by parities of outcomes"
    return Problem(Code.NOT_STIM, f"Stim cannot express {what}", program.statement(site), help=advice)


class _Instruction(NamedTuple):
    name: str
    targets: list[str]


class _Feedback(NamedTuple):
    when: Bool
    site: int


def _targets(names: list[str]) -> list[str]:
    """Number the qubits in order, unless all are physical ones, which keep their own numbers."""
    if all(name.startswith("$") and len(name[1:]) <= _MOST_DIGITS for name in names):
        return [name[1:] for name in names]
    return [str(wire) for wire in range(len(names))]


class _Writer:
    """Builds the circuit. A condition is a function of the variables that stand for the measurement records."""

    def __init__(self, program: ops.Program) -> None:
        self._program = program
        self._targets = _targets(program.main.wires)
        self._instructions: list[_Instruction] = []
        self._records: dict[int, int] = {}  # the number of each variable's measurement
        # By letter and qubit. Feedback waits until something else acts, since conditions may add up to a parity.
        self._feedback: dict[tuple[str, int], _Feedback] = {}

    def _lookbacks(self, function: Bool, what: str, site: int) -> list[str]:
        if not function - TRUE <= self._records.keys():
            raise _refusal(self._program, f"{what} that is not a parity of outcomes", site)
        return [f"rec[{self._records[atom] - len(self._records)}]" for atom in sorted(function - TRUE)]

    def _write_feedback(self) -> None:
        for (letter, qubit), (when, site) in self._feedback.items():
            target = self._targets[qubit]
            for record in self._lookbacks(when, "a condition", site):
                self._instructions.append(_Instruction(f"C{letter}", [record, target]))
            if when >= TRUE:
                self._instructions.append(_Instruction(letter, [target]))
        self._feedback.clear()

    def write(self, name: str, on: tuple[int, ...]) -> None:
        self._write_feedback()
        self._instructions.append(_Instruction(name, [self._targets[qubit] for qubit in on]))

    def measure(self, on: tuple[int, ...], outcome: Bool) -> None:
        self.write("M", on)
        (variable,) = outcome
        self._records[variable] = len(self._records)

    def fault(self, on: tuple[int, ...], site: int) -> None:
        """Write any Pauli on these qubits as one noise event."""
        if len(on) > _WIDEST_FAULT:
            raise _refusal(self._program, f"a fault on more than {_WIDEST_FAULT} qubits as one channel", site)
        if len(on) <= 2:
            self.write(f"DEPOLARIZE{len(on)}({_FAULT_RATE})", on)
            return
        self._write_feedback()
        paulis = list(product("IXYZ", repeat=len(on)))[1:]
        share = _FAULT_RATE / len(paulis)
        for earlier, letters in enumerate(paulis):
            # The probability of an alternative is that among the runs on which no earlier one has happened.
            name = f"{'ELSE_CORRELATED_ERROR' if earlier else 'E'}({share / (1 - earlier * share):.6g})"
            factors = [f"{letter}{self._targets[qubit]}" for letter, qubit in zip(letters, on, strict=True)]
            self._instructions.append(_Instruction(name, [factor for factor in factors if factor[0] != "I"]))

    def measurement_fault(self) -> None:
        """Make the last measurement faulty. Z does nothing after it, and a flip together with X is an X before it."""
        flip = f"X_ERROR({_FAULT_RATE})"
        name, targets = self._instructions.pop()
        assert name == "M"
        self._instructions += [_Instruction(each, targets) for each in (flip, f"M({_FAULT_RATE})", flip)]

    def gate(self, gate: gates.Clifford, wires: WireMap, when: Bool, site: int) -> None:
        on = (gate.a, gate.b) if gate.opcode >= gates.FIRST_TWO_QUBIT else (gate.a,)
        qubits_on = on if wires is None else tuple(wires[wire] for wire in on)
        if when == TRUE:
            self.write(_NAMES[gate.opcode], qubits_on)
            return
        if gate.opcode > gates.LAST_PAULI:
            raise _refusal(self._program, "a condition on a gate that is not a Pauli", site)
        for letter in _PAULI_LETTERS[gate.opcode]:
            waiting = self._feedback.get((letter, qubits_on[0]), _Feedback(FALSE, site))
            self._feedback[letter, qubits_on[0]] = _Feedback(waiting.when ^ when, site)

    def detector(self, parity: Bool, site: int) -> None:
        if records := self._lookbacks(parity, "an assertion", site):
            self._instructions.append(_Instruction("DETECTOR", records))

    def text(self) -> str:
        """Finish the circuit. Instructions of one name in a row share a line, unless the line is one whole."""
        self._write_feedback()
        lines = []
        for name, group in groupby(self._instructions, lambda instruction: instruction.name):
            if name.partition("(")[0] in _WHOLE_LINES:
                lines += [" ".join([name, *instruction.targets]) for instruction in group]
            else:
                lines.append(" ".join([name, *(target for instruction in group for target in instruction.targets)]))
        return "".join(f"{line}\n" for line in lines)


class _Translator(StepObserver):
    """Follows the classical part of a program in one world, and hands its quantum operations to a writer."""

    def __init__(self, subject: Subject) -> None:
        self._run = Interpreter(subject, settings=Settings(checks_claims=False, shortens_loops=False))
        self._program = subject.program
        self._writer = _Writer(subject.program)
        self._rounds_left = subject.options.max_unroll
        self._parities: dict[Value, list[Bool]] = {}  # of a bit that says that several parities are all 0

    def translated(self) -> str:
        self._run.start(self, quantum=self._write)
        return self._writer.text()

    def _write(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if isinstance(op, ops.Gates):
            for site, gate in packed.unpack(op.records):
                self._writer.gate(gate, wires, when, site)
        elif isinstance(op, ops.Apply):
            self._write_as_cliffords(op, world, qubits(op, wires), when)
        elif isinstance(op, ops.Measure):
            outcome = self._run.logic.fresh()
            world.values[op.result] = outcome
            self._writer.measure(qubits(op, wires), outcome)
        elif isinstance(op, ops.Reset):
            self._writer.write("R", qubits(op, wires))
        elif isinstance(op, ops.Strike):
            self._write_fault(op, world, qubits(op, wires), when)
        else:
            raise _refusal(self._program, _FOREIGN[type(op)], op.site)

    def _write_fault(self, op: ops.Strike, world: World, on: tuple[int, ...], when: Bool) -> None:
        if when != TRUE:
            raise _refusal(self._program, "a fault on an operation that runs only under a condition", op.site)
        if op.outcome is not None and op.result is not None:
            # The record that Stim keeps has the flip in it.
            world.values[op.result] = self._run.read(world, op.outcome)
            self._writer.measurement_fault()
        elif on:
            self._writer.fault(on, op.site)

    def _write_as_cliffords(self, op: ops.Apply, world: World, on: tuple[int, ...], when: Bool) -> None:
        if isinstance(op.gate, gates.Gate) and op.gate.opcode is not None and not op.modifiers:
            # Such a gate is packed, unless a fault may follow it.
            self._writer.gate(gates.Clifford(op.gate.opcode, 0, len(on) - 1), on, when, op.site)
            return
        try:
            circuits = self._run.circuits(op, world)
        except Inexpressible:
            raise _refusal(self._program, "this gate", op.site) from None
        for case, expanded in circuits:
            # Once the drift has used up the tolerance, decimals are read as they are written.
            world.state.add_drift(expanded.slip, is_pauli=False)
            for step in expanded.steps:
                if not isinstance(step, bytes):
                    raise _refusal(self._program, "a gate that is not Clifford", op.site)
                for _, gate in packed.unpack(step):
                    self._writer.gate(gate, on, self._run.logic.both(when, case), op.site)

    def _refuse_if_foreign(self, op: ops.Op) -> None:
        if type(op) in _FOREIGN:
            raise _refusal(self._program, _FOREIGN[type(op)], op.site)

    def before_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        self._refuse_if_foreign(op)

    def before_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        self._refuse_if_foreign(op)

    def after_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        """Keep the parities of a comparison or a conjunction apart, so that each can become a detector."""
        if not isinstance(op, ops.Compute):
            return
        values = [self._run.read(world, arg) for arg in op.args]
        self._parities.pop(op.result, None)
        if op.name == "eq" and all(isinstance(value, int | frozenset | tuple) for value in values):
            self._parities[op.result] = list(bitvectors.bitwise(frozenset.__xor__, *map(bitvectors.word, values)))
        elif op.name == "and" and op.result.type.kind == "bit":
            self._parities[op.result] = [part for arg in op.args for part in self._zeros(arg, world)]

    def _zeros(self, value: Value, world: World) -> list[Bool]:
        """Give the functions that are all 0 exactly where the bit is 1."""
        return self._parities.get(value) or [as_bool(self._run.read(world, value)) ^ TRUE]

    def on_check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> None:
        if op.value and op.test == ops.Test.ASSERT:
            for parity in self._zeros(op.value, worlds[0]):
                self._writer.detector(parity, op.site)

    def on_split(self, conditions: list[Bool], site: int) -> None:
        if conditions != [TRUE]:
            raise _refusal(self._program, "a branch that depends on outcomes and holds more than Paulis", site)

    def on_round(self, head: ops.Block) -> None:
        self._rounds_left -= 1
        if self._rounds_left < 0:
            raise _refusal(self._program, "a loop of more rounds than --max-unroll", head.site)


def circuit(subject: Subject) -> str:
    """Write the program as a Stim circuit. Raises Problem at the first thing that Stim has no word for."""
    if subject.options.init == "any":
        raise _refusal(subject.program, "qubits that start in any state", 0)
    # It runs every round that the check may have skipped, and so has a meter of its own.
    translator = _Translator(replace(subject, meter=file_meter(subject.program, subject.options)))
    try:
        return translator.translated()
    except Exhausted:
        raise LimitReached("the work of writing this circuit", subject.options, "max_steps", Span(0, 0)) from None
