"""Writes one gate statement more simply, by what holds at every visit to it."""

from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

from qtc import _native
from qtc.backends.rewrite.vocabulary import Vocabulary
from qtc.base.source import Source
from qtc.frontend.script import Parsed
from qtc.ir import gates, ops, packed
from qtc.typing.config import Subject
from qtc.typing.queries import redundancy
from qtc.typing.queries.gate_counts import GateCounter

_G = gates.QELIB
# A gate, and what is left of it without one control; of the symmetric ones, either qubit can be that control.
_UNCONTROLLED = {
    _G[name]: _G[rest]
    for name, rest in [
        ("cx", "x"), ("CX", "x"), ("cy", "y"), ("cz", "z"), ("ch", "h"), ("cp", "p"), ("cphase", "phase"),
        ("cu1", "u1"), ("crx", "rx"), ("cry", "ry"), ("crz", "rz"), ("cu3", "u3"), ("csx", "sx"), ("ccx", "cx"),
        ("cswap", "swap"), ("c3x", "ccx"), ("c4x", "c3x"),
    ]
}  # fmt: skip
# How many of a gate's first operands can serve as its control, where that is more than one.
_CONTROLS = {
    _G[name]: count
    for name, count in [("cz", 2), ("cp", 2), ("cphase", 2), ("cu1", 2), ("ccx", 2), ("c3x", 3), ("c4x", 4)]
}
_T_GATES = {0.25: _G["t"], 1.75: _G["tdg"]}  # by half turns about Z
_Z_OF_FIRST = (0, 1, 0)


class _Operand(NamedTuple):
    position: int
    text: str


class _Modifier(NamedTuple):
    modifier: ops.Modifier
    text: str
    controls: list[_Operand]


def _action(records: bytes, size: int) -> tuple[object, ...]:
    frame = _native.Frame(size)
    frame.run(records)
    return tuple((frame.x_of(qubit), frame.z_of(qubit)) for qubit in range(size))


@cache
def _kernel_gates(size: int) -> dict[tuple[object, ...], gates.Clifford]:
    """List each single kernel gate on that many qubits, by its action."""
    found = [
        gates.Clifford(opcode, a, b)
        for opcode, a, b in product(range(1, len(gates.KERNEL)), range(size), range(size))
        if (a != b) == (opcode >= gates.FIRST_TWO_QUBIT)
    ]
    return {_action(packed.pack([gate]), size): gate for gate in reversed(found)}


def _single_gate(steps: list[gates.Phase | bytes], size: int) -> tuple[gates.Gate, list[int]] | None:
    """Find the one Clifford or T gate that these steps amount to, and the positions of its operands."""
    records = [step for step in steps if isinstance(step, bytes)]
    if len(records) == len(steps):
        kernel = _kernel_gates(size).get(_action(b"".join(records), size))
        if kernel is None:
            return None
        return _G[gates.KERNEL[kernel.opcode]], list(dict.fromkeys([kernel.a, kernel.b]))
    step, *others = steps
    if others or isinstance(step, bytes) or step.axes != (_Z_OF_FIRST,):
        return None
    gate = _T_GATES.get(step.turns % 2)
    return None if gate is None else (gate, [0])


def _without_met_controls(written: _Modifier, facts: redundancy.GateFacts) -> _Modifier | None:
    """Take the controls that are always met out of a modifier. If no control is left, so is no modifier."""
    modifier = written.modifier
    met = facts.ones if modifier.kind == ops.ModifierKind.CTRL else facts.zeros
    left = [control for control in written.controls if control.position not in met]
    if len(left) == len(written.controls):
        return written
    if not left:
        return None
    text = f"{modifier.kind}({len(left)}) @" if len(left) > 1 else f"{modifier.kind} @"
    return _Modifier(modifier._replace(argument=len(left)), text, left)


class GateSimplifier:
    """Drops the controls that are always met, and calls a gate by its own name where it has one."""

    def __init__(self, source: Source, subject: Subject) -> None:
        self._source = source
        self._subject = subject

    @cached_property
    def _vocabulary(self) -> Vocabulary:
        return Vocabulary(self._subject.program)

    @cached_property
    def _counter(self) -> GateCounter:
        return GateCounter(self._subject)

    def _operands(self, parsed: Parsed) -> list[str]:
        """This is slow, so it is asked only of a call that may change."""
        return [self._source.text(parsed.span(qubit)) for qubit in parsed.tree.qubits]

    def simpler(self, parsed: Parsed, facts: redundancy.GateFacts) -> str | None:
        """Give the text of a simpler statement for a gate call, if there is one."""
        # Broadcast over a register and a single qubit, a shorter call would act on that qubit too few times.
        if facts.instances > 1 and len(parsed.tree.qubits) > 1:
            return None
        return self._without_controls(parsed, facts) or self._as_named(parsed, facts)

    def _costs_more(self, new: ops.Apply, old: ops.Apply) -> bool:
        """Compare two calls by their counts. Without its control, `ctrl @ t` would count as a T gate."""
        return self._counter.of_gate(new).exceeds(self._counter.of_gate(old))

    def _without_controls(self, parsed: Parsed, facts: redundancy.GateFacts) -> str | None:
        if facts.controls_vary or not (facts.ones or facts.op.modifiers):
            return None
        operands = self._operands(parsed)
        tree = parsed.tree
        targets = [_Operand(position, text) for position, text in enumerate(operands)]
        modifiers: list[_Modifier] = []
        for node, modifier in zip(tree.modifiers, facts.op.modifiers, strict=True):
            count = modifier.argument if modifier.is_control else 0
            written = _Modifier(modifier, self._source.text(parsed.span(node)), targets[:count])
            del targets[:count]
            if shorter := _without_met_controls(written, facts):
                modifiers.append(shorter)
        gate = facts.op.gate
        name = tree.name.name
        while isinstance(gate, gates.Gate) and gate in _UNCONTROLLED:
            met = [operand for operand in targets[: _CONTROLS.get(gate, 1)] if operand.position in facts.ones]
            shorter_name = self._vocabulary.name(_UNCONTROLLED[gate], parsed.start)
            # `cu3` differs from a controlled `u3` by a phase, which would show under `pow` or a control.
            if not met or not shorter_name or (modifiers and gate is _G["cu3"]):
                break
            targets.remove(met[0])
            gate = _UNCONTROLLED[gate]
            name = shorter_name
        kept = [control for modifier in modifiers for control in modifier.controls] + targets
        simpler = replace(facts.op, gate=gate, modifiers=tuple(written.modifier for written in modifiers))
        if len(kept) == len(operands) or self._costs_more(simpler, facts.op):
            return None
        arguments = ", ".join(self._source.text(parsed.span(argument)) for argument in tree.arguments)
        words = [written.text for written in modifiers]
        words.append(f"{name}({arguments})" if arguments else name)
        return f"{' '.join(words)} {', '.join(operand.text for operand in kept)};"

    def _as_named(self, parsed: Parsed, facts: redundancy.GateFacts) -> str | None:
        """Write a rotation or a modified gate as the one gate that it is, if that has a name of its own."""
        op = facts.op
        if facts.circuit is None or facts.circuit_varies or not isinstance(op.gate, gates.Gate):
            return None
        size = len(parsed.tree.qubits)
        if not (op.args or op.modifiers) or not 0 < size <= 2:
            return None
        found = _single_gate(facts.circuit.steps, size)
        if found is None:
            return None
        gate, positions = found
        name = self._vocabulary.name(gate, op.site)
        if not name or self._costs_more(replace(op, gate=gate, args=(), modifiers=()), op):
            return None
        operands = self._operands(parsed)
        return f"{name} {', '.join(operands[position] for position in positions)};"
