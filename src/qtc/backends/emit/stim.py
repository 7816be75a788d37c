"""`--emit stim`: a Clifford program with Pauli feedback as a Stim circuit."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import Any

from qtc.base.diagnostics import Code, LimitReached, Problem
from qtc.base.source import Span
from qtc.ir import gates, ops, packed
from qtc.ir.ops import WireMap
from qtc.ir.values import Value
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.classical.operations import as_bool
from qtc.typing.config import Subject, file_meter
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter

_NAMES = ("I", "X", "Y", "Z", "H", "S", "S_DAG", "SQRT_X", "SQRT_X_DAG", "CX", "CY", "CZ", "SWAP")  # by opcode
_FOREIGN = {
    ops.Input: "a value from outside the circuit", ops.Given: "an input state", ops.Assume: "post-selection",
    ops.Errors: "errors that have no probability", ops.Forget: "an unknown gate",
}  # fmt: skip


class _Translator(Interpreter):
    """Runs the classical part only, with one variable for each measurement record."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        names, self.instructions = self.names, list[tuple[str, list[str]]]()
        physical = all(name[0] == "$" and len(name) < 8 for name in names)
        self.targets = [name[1:] if physical else str(wire) for wire, name in enumerate(names)]
        self.records: dict[int, int] = {}
        self.feedback: dict[
            tuple[str, int], tuple[Bool, int]
        ] = {}  # waits until something else acts, so that it can add up
        self.parities: dict[Value, list[Bool]] = {}  # of a bit that says that several parities are all 0

    def refusal(self, what: str, site: int) -> Problem:
        advice = (
            "a Stim circuit has Clifford gates, measurements, resets, and Paulis controlled by parities of outcomes"
        )
        return Problem(Code.NOT_STIM, f"Stim cannot express {what}", self.program.statement(site), help=advice)

    def lookbacks(self, function: Bool, what: str, site: int) -> list[str]:
        if not function - TRUE <= self.records.keys():
            raise self.refusal(f"{what} that is not a parity of outcomes", site)
        return [f"rec[{self.records[atom] - len(self.records)}]" for atom in sorted(function - TRUE)]

    def flush(self) -> None:
        pending, self.feedback = self.feedback, {}
        for (letter, qubit), (when, site) in pending.items():
            self.instructions += [
                (f"C{letter}", [record, self.targets[qubit]]) for record in self.lookbacks(when, "a condition", site)
            ]
            self.instructions += [(letter, [self.targets[qubit]])] * (0 in when)

    def write(self, name: str, on: list[int]) -> None:
        self.flush()
        self.instructions.append((name, [self.targets[qubit] for qubit in on]))

    def gate(self, gate: gates.Clifford, wires: WireMap, when: Bool, site: int) -> None:
        on = [wire if wires is None else wires[wire] for wire in gate[1 : 2 + (gate.opcode >= gates.FIRST_TWO_QUBIT)]]
        if when == TRUE:
            self.write(_NAMES[gate.opcode], on)
        elif gate.opcode > gates.LAST_PAULI:
            raise self.refusal("a condition on a gate that is not a Pauli", site)
        else:
            for letter in ("", "X", "XZ", "Z")[gate.opcode]:
                self.feedback[letter, on[0]] = self.feedback.get((letter, on[0]), (FALSE,))[0] ^ when, site

    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if type(op) in _FOREIGN:
            raise self.refusal(_FOREIGN[type(op)], op.site)
        if isinstance(op, ops.Gates):
            for site, gate in packed.unpack(op.records):
                self.gate(gate, wires, when, site)
        elif isinstance(op, ops.Apply):
            self._clifford(op, world, qubits(op, wires), when)
        elif isinstance(op, ops.Measure | ops.Reset):
            self.write("M" if isinstance(op, ops.Measure) else "R", list(qubits(op, wires)))
            if isinstance(op, ops.Measure):
                world.values[op.result] = outcome = self.logic.fresh()
                self.records[min(outcome)] = len(self.records)
        else:
            super().perform(op, world, wires, when)
            if isinstance(op, ops.Compute):
                self._note_parities(op, world)

    def _clifford(self, op: ops.Apply, world: World, on: tuple[int, ...], when: Bool) -> None:
        try:
            circuits = self.circuits(op, world)
        except Inexpressible:
            raise self.refusal("this gate", op.site) from None
        # Once the drift has used up the tolerance, decimals are read as they are written.
        world.state.drift += sum(circuit.slip for _, circuit in circuits)
        steps = [(case, step) for case, circuit in circuits for step in circuit.steps]
        for case, step in steps:
            if not isinstance(step, bytes):
                raise self.refusal("a gate that is not Clifford", op.site)
            for _, gate in packed.unpack(step):
                self.gate(gate, on, self.logic.both(when, case), op.site)

    def _note_parities(self, op: ops.Compute, world: World) -> None:
        values = [self.read(world, arg) for arg in op.args]
        self.parities.pop(op.result, None)
        if op.name == "eq" and all(isinstance(value, int | frozenset | tuple) for value in values):
            self.parities[op.result] = list(bitvectors.bitwise(frozenset.__xor__, *map(bitvectors.word, values)))
        elif op.name == "and" and op.result.type.kind == "bit":
            self.parities[op.result] = [part for arg in op.args for part in self._zeros(arg, world)]

    def _zeros(self, value: Value, world: World) -> list[Bool]:
        return self.parities.get(value) or [as_bool(self.read(world, value)) ^ TRUE]

    def _check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> list[World]:
        for parity in self._zeros(op.value, worlds[0]) if op.value and op.test == ops.Test.ASSERT else ():
            if records := self.lookbacks(parity, "an assertion", op.site):
                self.instructions.append(("DETECTOR", records))
        return worlds

    def _given(self, op: Any, worlds: list[World], wires: WireMap) -> list[World]:
        raise self.refusal(_FOREIGN[type(op)], op.site)

    _assume = _given

    def split(self, world: World, conditions: list[Bool], site: int) -> Any:
        if conditions != [TRUE]:
            raise self.refusal("a branch that depends on outcomes and holds more than Paulis", site)
        return [(0, world)]

    def iterate(self, head: ops.Block, worlds: list[World], round_: Callable[[list[World]], list[World]]) -> None:
        while worlds:
            self.effort.rounds += 1
            if self.effort.rounds > self.options.max_unroll:
                raise self.refusal("a loop of more rounds than --max-unroll", head.site)
            worlds = round_(worlds)


def circuit(subject: Subject) -> str:
    """Raises Problem at the first thing that Stim has no word for."""
    # It runs every round that the check may have skipped, and so has a meter of its own.
    translator = _Translator(replace(subject, meter=file_meter(subject.program, subject.options)))
    if subject.options.init == "any":
        raise translator.refusal("qubits that start in any state", 0)
    try:
        translator.start()
    except Exhausted:
        raise LimitReached("the work of writing this circuit", subject.options, "max_steps", Span(0, 0)) from None
    translator.flush()
    lines = []
    for name, group in groupby(translator.instructions, lambda instruction: instruction[0]):
        rows = [targets for _, targets in group]
        lines += [
            " ".join([name, *row]) for row in (rows if name == "DETECTOR" else [[t for row in rows for t in row]])
        ]
    return "".join(f"{line}\n" for line in lines)
