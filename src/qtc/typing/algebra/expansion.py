"""Expands a gate, with its arguments and modifiers, into phases and runs of kernel gates."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from qtc.base import pauli
from qtc.base.lazy_numpy import np
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import BRANCH_CUT, EPSILON, SAME_ANGLE, UNSEEN
from qtc.ir import gates, ops, packed, reals
from qtc.ir.gates import Clifford, Gate, Phase, Phases
from qtc.ir.values import Const, Value
from qtc.typing.algebra import matrices
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import TRUE
from qtc.typing.classical.operations import Classical, is_known
from qtc.typing.classical.symbolic import Cases, Linear, Opaque
from qtc.typing.classical.values import ClassicalValue

_CACHED = 1 << 12
_RECOGNISED_LENGTH = 2000
_SIMPLE_BITS = 32


@dataclass
class Circuit:
    phases: Phases
    slip: float = 0.0  # how far reading its decimals as round angles has moved it
    noise: float = 0.0  # how far floating point may have
    _steps: list[Phase | bytes] | None = field(default=None, repr=False)

    @property
    def steps(self) -> list[Phase | bytes]:
        """The same up to a global phase, with the Clifford gates packed."""
        if self._steps is None:
            self._steps, run = [], list[Clifford]()
            for step in self.phases:
                if (cliffords := gates.as_cliffords(step)) is not None:
                    run += cliffords
                else:
                    self._steps += [packed.pack(run), step] if run else [step]
                    run = []
            self._steps += [packed.pack(run)] if run else []
        return self._steps


def angle_bits(turns: float) -> float:
    """How many bits it takes to write an angle exactly; infinite if its double is only near it."""
    bits = matrices.as_fraction(turns).denominator.bit_length() - 1
    return max(bits, 1) if bits <= 44 else math.inf


def is_simple(bits: float) -> bool:
    """Whether gates whose angles take this many bits in all are too coarse to nearly cancel.

    Their entries are algebraic numbers of small height, which cannot lie within UNSEEN of each other by design.
    """
    return bits <= _SIMPLE_BITS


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


def _commute(phases: Phases) -> bool:
    axes = {axis for step in phases for axis in step.axes}
    return len(axes) < 64 and not any(pauli.anticommute(a, b) for a, b in combinations(axes, 2))


def _is_numeric(phases: Phases) -> bool:
    return all(is_known(step.turns) for step in phases)


class Expander:
    def __init__(self, classical: Classical, recognise: bool = True) -> None:
        self.classical = classical
        self.recognise = recognise  # rewrite a small gate that permutes basis states
        self._known: dict[object, Circuit] = {}

    def expand(
        self, gate: Gate | ops.Function, args: Sequence[Any], modifiers: Sequence[ops.Modifier], allowance: float
    ) -> Circuit:
        """Modifiers hold values. Angles within `allowance` of a round one are rounded. Raises Inexpressible."""
        key = gate, tuple(modifiers), allowance, *args, *map(type, args)
        circuit = self._known.get(key)
        if circuit is None:
            # Rounding could carry an eigenvalue across the branch cut of a fractional power.
            has_root = any(kind == ops.ModifierKind.POW and not _is_whole(argument) for kind, argument in modifiers)
            circuit = self._plain(gate, args, 0.0 if has_root else allowance)
            circuit = self._modified(circuit, modifiers, gate) if modifiers else circuit
            self.classical.logic.meter.spend(3 * len(circuit.phases))
            if len(self._known) >= _CACHED:
                self._known.clear()
            if not self.classical.has_faults:
                self._known[key] = circuit
        return circuit

    def _plain(self, gate: Gate | ops.Function, args: Sequence[Any], allowance: float) -> Circuit:
        if isinstance(gate, Gate):
            angles, slip, noise = [], 0.0, 0.0
            for arg in args:
                turns, moved = reals.half_turns(arg, allowance) if type(arg) is float else _half_turns(arg, allowance)
                angles.append(turns)
                if moved > SAME_ANGLE:
                    slip += moved / 2
                else:
                    noise += moved
            return Circuit(gate.phases(*angles), slip, noise)
        if not gate.is_circuit:
            raise Inexpressible(f"`{gate.name}` is not a plain list of gates")
        parts = [part for _, part in self.statements(gate, args, allowance)]
        circuit = Circuit([step for part in parts for step in part.phases], sum(part.slip for part in parts))
        circuit.noise = sum(part.noise for part in parts)
        phases, size = circuit.phases, len(gate.wires)
        if self.recognise and _may_permute(phases, size):
            circuit.phases = matrices.as_permutation(phases, size) or phases
            if circuit.phases is not phases and not _are_simple(phases):
                circuit.noise += UNSEEN
        return circuit

    def statements(
        self, function: ops.Function, args: Sequence[Any], allowance: float
    ) -> Iterator[tuple[ops.Op, Circuit]]:
        """Each operation of a function that is a circuit, on that function's wires."""
        values: dict[Value, Any] = dict(zip(function.params, args, strict=True))

        def read(value: Value) -> Any:
            return value.value if isinstance(value, Const) else values.get(value, Opaque())

        # A claim has no effect, so what it computes is left out, with any fault in it.
        claims = {op.site for op in function.ops() if isinstance(op, ops.Check | ops.Probe)}
        for op in function.ops():
            if op.site in claims:
                continue
            if isinstance(op, ops.Gates):
                yield op, Circuit([step for _, gate in packed.unpack(op.records) for step in gates.kernel_phases(gate)])
            elif isinstance(op, ops.Compute):
                inputs = [read(arg) for arg in op.args]
                values[op.result] = self.classical.compute(op.name, op.result.type, op.args[0].type, inputs, TRUE)
            elif isinstance(op, ops.Apply | ops.Call):
                modifiers = op.modifiers if isinstance(op, ops.Apply) else ()
                modifiers = with_exponents(modifiers, map(read, exponents_of(modifiers)))
                callee = op.gate if isinstance(op, ops.Apply) else op.function
                inner = self.expand(callee, [read(arg) for arg in op.args], modifiers, allowance)
                self.classical.logic.meter.spend(3 * len(inner.phases))
                yield op, Circuit(gates.moved(inner.phases, op.wires), inner.slip, inner.noise)

    def _modified(self, circuit: Circuit, modifiers: Sequence[ops.Modifier], gate: Gate | ops.Function) -> Circuit:
        """Controls commute with `inv` and `pow`, so they go on last, when the matrix work is done."""
        polarities: list[bool] = []
        for kind, argument in reversed(modifiers):
            if kind == ops.ModifierKind.INV:
                circuit = Circuit(gates.inverse(circuit.phases), circuit.slip, circuit.noise)
            elif kind == ops.ModifierKind.POW:
                circuit = _power(circuit, argument, gate.qubits if isinstance(gate, Gate) else len(gate.wires))
            else:
                polarities[:0] = [kind == ops.ModifierKind.CTRL] * argument
        if not polarities:
            return circuit
        # The slip leaves out a global phase of the same size, which a control exposes.
        return Circuit(gates.controlled(circuit.phases, polarities), 2 * circuit.slip, circuit.noise)


def _are_simple(phases: Phases) -> bool:
    return is_simple(sum(angle_bits(step.turns) for step in phases if gates.as_cliffords(step) is None))


def _may_permute(phases: Phases, size: int) -> bool:
    """Worth a look at its matrix: it is not Clifford, and not plainly a permutation, and its angles are round."""
    if not 2 <= size <= matrices.MOST_QUBITS or len(phases) > _RECOGNISED_LENGTH:
        return False
    if not _is_numeric(phases) or any(step.turns * 1024 % 1 for step in phases):
        return False
    mixes = any(step.turns % 1 and any(x for x, _, _ in step.axes) for step in phases)
    return mixes and any(gates.as_cliffords(step) is None for step in phases)


def _half_turns(angle: Any, allowance: float) -> tuple[Any, float]:
    if isinstance(angle, Opaque | Cases):
        return Opaque(), 0.0
    if not isinstance(angle, Linear):
        return reals.half_turns(angle, allowance)
    # The coefficients of parameters stay as they are: only their ratios matter from here on.
    terms = dict(angle.terms)
    constant, moved = reals.half_turns(angle.constant)
    for bit in angle.bits:
        terms[bit], slip = reals.half_turns(terms[bit])
        moved += slip
    return Linear(constant, terms, angle.modulus / math.pi, angle.error), moved + angle.error


def _principal(turns: float) -> float:
    reduced = math.remainder(turns, 2)
    return 1.0 if reduced == -1 else reduced


def _is_whole(exponent: Any) -> bool:
    if isinstance(exponent, Linear):
        return not exponent.parameters and all(part % 1 == 0 for part in (exponent.constant, *exponent.terms.values()))
    return is_known(exponent) and exponent % 1 == 0


def _largest(exponent: Any) -> float:
    """A bound on the size of an exponent, and at least 1."""
    if isinstance(exponent, Linear) and not exponent.parameters:
        return max(sum(map(abs, (exponent.constant, *exponent.terms.values()))), 1.0)
    return max(min(abs(exponent), sys.float_info.max), 1.0) if is_known(exponent) else math.inf


def _power(base: Circuit, exponent: Any, size: int) -> Circuit:
    """Powers of two unitaries differ by at most the exponent times their distance, away from the branch cut."""
    phases, is_whole, largest = base.phases, _is_whole(exponent), _largest(exponent)
    if base.noise and not is_whole and _is_numeric(phases) and _has_eigenvalue_at_cut(phases, size):
        raise Inexpressible("an eigenvalue of this gate is too near -1 to tell which root this power takes")
    if is_whole and is_known(exponent) and exponent < 0:
        phases, exponent = gates.inverse(phases), -exponent
    is_termwise = _is_numeric(phases) and (len(phases) == 1 or (is_whole and _commute(phases)))
    noise = base.noise
    if is_termwise and math.isfinite(largest):
        noise += sum(EPSILON * abs(step.turns) for step in phases if math.isinf(angle_bits(step.turns)))
    if is_termwise and is_known(exponent):
        phases = [Phase(matrices.scale(_principal(turns), exponent), axes) for turns, axes in phases]
    elif is_termwise and isinstance(exponent, Linear) and not exponent.modulus:
        phases = [Phase(_scaled(exponent, _principal(turns)), axes) for turns, axes in phases]
    elif is_whole and is_known(exponent) and exponent * len(phases) <= THRESHOLDS.repeated_phases:
        phases = phases * int(exponent)
    elif is_known(exponent) and _is_numeric(phases) and size <= matrices.MOST_QUBITS:
        unitary, is_round = matrices.power(matrices.matrix(phases, size), exponent)
        noise += 0.0 if is_round and _are_simple(phases) else UNSEEN
        phases, error = matrices.decomposed(unitary)
        noise += error / largest if error > UNSEEN else 0.0
    elif _commute(phases):
        phases = [Phase(Opaque(), axes) for _, axes in phases]
    else:
        raise Inexpressible("this power has a free angle, or is of a gate on too many qubits")
    return Circuit(phases, base.slip and base.slip * largest, noise and noise * largest)


def _scaled(exponent: Linear, turns: float) -> Any:
    return _half_turns(exponent * reals.PiTimes(matrices.as_fraction(turns)), 0)[0]


def _has_eigenvalue_at_cut(phases: Phases, size: int) -> bool:
    if len(phases) == 1:
        return bool(_principal(phases[0].turns) == 1)
    if size > matrices.MOST_QUBITS:
        return True
    return bool(np.abs(np.linalg.eigvals(matrices.matrix(phases, size)) + 1).min() < BRANCH_CUT)
