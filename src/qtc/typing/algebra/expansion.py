"""Expands a gate, with its arguments and modifiers, into phases and runs of kernel gates."""

from collections.abc import Iterable, Iterator, Sequence

from qtc.base.tolerances import SAME_ANGLE, UNSEEN
from qtc.ir import gates, ops, packed
from qtc.ir.gates import Gate, Phases
from qtc.ir.values import Const, Value
from qtc.typing.algebra import matrices, powers
from qtc.typing.algebra.circuit import Circuit, are_simple, half_turns, is_numeric
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Opaque
from qtc.typing.classical.values import ClassicalValue

_CACHED = 1 << 12  # circuits
_STEPS_A_PHASE = 3  # on the meter
_RECOGNISED_LENGTH = 2000  # phases
_RECOGNISED_ANGLES = 1024  # A gate is tested for being a permutation only if its angles are multiples of π over this.


def exponents_of(modifiers: Sequence[ops.Modifier]) -> list[Value]:
    """The operand of each `pow`, in order."""
    return [modifier.argument for modifier in modifiers if modifier.kind == ops.ModifierKind.POW]


def with_exponents(modifiers: Sequence[ops.Modifier], exponents: Iterable[ClassicalValue]) -> tuple[ops.Modifier, ...]:
    """The modifiers as `Expander.expand` takes them: each `pow` holds the next exponent in place of its operand."""
    remaining = iter(exponents)
    filled = []
    for modifier in modifiers:
        if modifier.kind == ops.ModifierKind.POW:
            modifier = modifier._replace(argument=next(remaining))
        filled.append(modifier)
    return tuple(filled)


class Expander:
    def __init__(self, classical: Classical, *, recognise: bool = True) -> None:
        self.classical = classical
        self.recognise = recognise  # rewrite a small gate that permutes basis states
        self._known: dict[object, Circuit] = {}

    def expand(
        self,
        gate: Gate | ops.Function,
        args: Sequence[ClassicalValue],
        modifiers: Sequence[ops.Modifier],
        allowance: float,
    ) -> Circuit:
        """Expand a call whose modifiers come from `with_exponents`. Raises Inexpressible.

        An angle within `allowance` of a round one is rounded.
        """
        key = gate, tuple(modifiers), allowance, *args, *map(type, args)
        circuit = self._known.get(key)
        if circuit is not None:
            return circuit
        # Rounding could carry an eigenvalue across the branch cut of a fractional power.
        if modifiers and _has_root(modifiers):
            allowance = 0.0
        if isinstance(gate, Gate):
            circuit = _built_in(gate, args, allowance)
            qubits = gate.qubits
        else:
            circuit = self._defined(gate, args, allowance)
            qubits = len(gate.wires)
        if modifiers:
            circuit = _modified(circuit, modifiers, qubits)
        self.classical.logic.meter.spend(_STEPS_A_PHASE * len(circuit.phases))
        if len(self._known) >= _CACHED:
            self._known.clear()
        # A call that fails is expanded again each time, so that each has its faults reported.
        if not self.classical.has_faults:
            self._known[key] = circuit
        return circuit

    def _defined(self, gate: ops.Function, args: Sequence[ClassicalValue], allowance: float) -> Circuit:
        if not gate.is_circuit:
            raise Inexpressible(f"`{gate.name}` is not a plain list of gates")
        parts = [part for _, part in self.statements(gate, args, allowance)]
        phases = [step for part in parts for step in part.phases]
        slip = sum(part.slip for part in parts)
        noise = sum(part.noise for part in parts)
        size = len(gate.wires)
        if self.recognise and _may_permute(phases, size) and (permutation := matrices.as_permutation(phases, size)):
            # The two matrices agree within UNSEEN, which for a simple gate means that they are equal.
            if not are_simple(phases):
                noise += UNSEEN
            phases = permutation
        return Circuit(phases, slip, noise)

    def statements(
        self, function: ops.Function, args: Sequence[ClassicalValue], allowance: float
    ) -> Iterator[tuple[ops.Op, Circuit]]:
        """Expand each operation of a function that is a circuit, on that function's wires."""
        values: dict[Value, ClassicalValue] = dict(zip(function.params, args, strict=True))

        def read(value: Value) -> ClassicalValue:
            found: ClassicalValue = value.value if isinstance(value, Const) else values.get(value, Opaque())
            return found

        # A claim has no effect, so what it computes is left out, with any fault in it.
        claims = {op.site for op in function.ops() if isinstance(op, ops.Check | ops.Probe)}
        for op in function.ops():
            if op.site in claims:
                continue
            if isinstance(op, ops.Gates):
                yield op, Circuit([step for _, gate in packed.unpack(op.records) for step in gates.kernel_phases(gate)])
            elif isinstance(op, ops.Compute):
                inputs = [read(arg) for arg in op.args]
                values[op.result] = self.classical.compute(op.name, op.result.type, op.args[0].type, inputs)
            elif isinstance(op, ops.Apply | ops.Call):
                modifiers = op.modifiers if isinstance(op, ops.Apply) else ()
                modifiers = with_exponents(modifiers, map(read, exponents_of(modifiers)))
                callee = op.gate if isinstance(op, ops.Apply) else op.function
                inner = self.expand(callee, [read(arg) for arg in op.args], modifiers, allowance)
                self.classical.logic.meter.spend(_STEPS_A_PHASE * len(inner.phases))
                yield op, Circuit(gates.moved(inner.phases, op.wires), inner.slip, inner.noise)


def _built_in(gate: Gate, args: Sequence[ClassicalValue], allowance: float) -> Circuit:
    angles = []
    slip = noise = 0.0
    for arg in args:
        turns, moved = half_turns(arg, allowance)
        angles.append(turns)
        if moved > SAME_ANGLE:
            slip += moved / 2
        else:
            noise += moved
    return Circuit(gate.phases(*angles), slip, noise)


def _has_root(modifiers: Sequence[ops.Modifier]) -> bool:
    return any(kind == ops.ModifierKind.POW and not powers.is_whole(argument) for kind, argument in modifiers)


def _modified(circuit: Circuit, modifiers: Sequence[ops.Modifier], qubits: int) -> Circuit:
    """Controls commute with `inv` and `pow`, so they go on last, when the matrix work is done."""
    polarities: list[bool] = []
    for kind, argument in reversed(modifiers):
        if kind == ops.ModifierKind.INV:
            circuit = Circuit(gates.inverse(circuit.phases), circuit.slip, circuit.noise)
        elif kind == ops.ModifierKind.POW:
            circuit = powers.power(circuit, argument, qubits)
        else:
            polarity = kind == ops.ModifierKind.CTRL
            polarities = [polarity] * argument + polarities
    if not polarities:
        return circuit
    # The slip leaves out a global phase of the same size, which a control exposes.
    return Circuit(gates.controlled(circuit.phases, polarities), 2 * circuit.slip, circuit.noise)


def _may_permute(phases: Phases, size: int) -> bool:
    """Whether its matrix is worth a look: it is not Clifford, nor plainly a permutation, and its angles are round."""
    if not 2 <= size <= matrices.MOST_QUBITS or len(phases) > _RECOGNISED_LENGTH:
        return False
    if not is_numeric(phases) or any(step.turns * _RECOGNISED_ANGLES % 1 for step in phases):
        return False
    mixes = any(step.turns % 1 and any(x for x, _, _ in step.axes) for step in phases)
    return mixes and any(gates.as_cliffords(step) is None for step in phases)
