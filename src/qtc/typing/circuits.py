"""Expands a gate, with its arguments and modifiers, into phases and runs of kernel gates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from qtc import pauli
from qtc.ir import gates, ops, packed, reals
from qtc.ir.gates import Clifford, Gate, Phase, Phases
from qtc.ir.values import Const, Value
from qtc.thresholds import THRESHOLDS
from qtc.typing import synthesis
from qtc.typing.classical import Classical, is_known
from qtc.typing.logic import TRUE
from qtc.typing.symbolic import Cases, Linear, Opaque, Parameter

_CACHED = 1 << 12
_RECOGNISED_LENGTH = 2000


class Inexpressible(Exception):
    """Why this gate has no expansion."""


@dataclass
class Circuit:
    phases: Phases
    slip: float = 0.0  # how far rounding its angles has moved it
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
            circuit = self._plain(gate, args, allowance)
            circuit = self._modified(circuit, modifiers, gate) if modifiers else circuit
            if len(self._known) >= _CACHED:
                self._known.clear()
            if not self.classical.faults:
                self._known[key] = circuit
        return circuit

    def _plain(self, gate: Gate | ops.Function, args: Sequence[Any], allowance: float) -> Circuit:
        if isinstance(gate, Gate):
            angles, slip = [], 0.0
            for arg in args:
                turns, moved = reals.half_turns(arg, allowance) if type(arg) is float else _half_turns(arg, allowance)
                angles.append(turns)
                slip += moved / 2
            return Circuit(gate.phases(*angles), slip)
        if not gate.is_circuit:
            raise Inexpressible(f"`{gate.name}` is not a plain list of gates")
        parts = [part for _, part in self.statements(gate, args, allowance)]
        circuit = Circuit([step for part in parts for step in part.phases], sum(part.slip for part in parts))
        phases, size = circuit.phases, len(gate.wires)
        if self.recognise and _may_permute(phases, size):
            circuit.phases = synthesis.as_permutation(phases, size) or phases
        return circuit

    def statements(
        self, function: ops.Function, args: Sequence[Any], allowance: float
    ) -> Iterator[tuple[ops.Op, Circuit]]:
        """Each operation of a function that is a circuit, on that function's wires."""
        values: dict[Value, Any] = dict(zip(function.params, args, strict=True))

        def read(value: Value) -> Any:
            return value.value if isinstance(value, Const) else values.get(value, Opaque())

        for op in function.ops():
            if isinstance(op, ops.Gates):
                yield op, Circuit([step for _, gate in packed.unpack(op.records) for step in gates.kernel_phases(gate)])
            elif isinstance(op, ops.Compute):
                inputs = [read(arg) for arg in op.args]
                values[op.result] = self.classical.compute(op.name, op.result.type, op.args[0].type, inputs, TRUE)
            elif isinstance(op, ops.Apply | ops.Call):
                modifiers = op.modifiers if isinstance(op, ops.Apply) else ()
                modifiers = tuple(m._replace(argument=read(m.argument)) if m.kind == "pow" else m for m in modifiers)
                callee = op.gate if isinstance(op, ops.Apply) else op.function
                inner = self.expand(callee, [read(arg) for arg in op.args], modifiers, allowance)
                yield op, Circuit(gates.moved(inner.phases, op.wires), inner.slip)

    def _modified(self, circuit: Circuit, modifiers: Sequence[ops.Modifier], gate: Gate | ops.Function) -> Circuit:
        """Controls commute with `inv` and `pow`, so they go on last, when the matrix work is done."""
        phases, slip = circuit.phases, circuit.slip
        polarities: list[bool] = []
        for kind, argument in reversed(modifiers):
            if kind == "inv":
                phases = gates.inverse(phases)
            elif kind == "pow":
                phases = _power(phases, argument, gate.qubits if isinstance(gate, Gate) else len(gate.wires))
                slip = slip and slip * (max(abs(argument), 1) if is_known(argument) else math.inf)
            else:
                polarities[:0] = [kind == "ctrl"] * argument
        return Circuit(gates.controlled(phases, polarities), 2 * slip) if polarities else Circuit(phases, slip)


def _may_permute(phases: Phases, size: int) -> bool:
    """Worth a look at its matrix: it is not Clifford, and not plainly a permutation, and its angles are round."""
    if not 2 <= size <= synthesis.MOST_QUBITS or len(phases) > _RECOGNISED_LENGTH:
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
    terms = {
        key: value if isinstance(key, Parameter) else reals.half_turns(value)[0] for key, value in angle.terms.items()
    }
    turns = Linear(reals.half_turns(angle.constant)[0], terms, angle.modulus / math.pi, angle.error)
    return turns, 0.0


def _principal(turns: float) -> float:
    reduced = math.remainder(turns, 2)
    return 1.0 if reduced == -1 else reduced


def _power(phases: Phases, exponent: Any, size: int) -> Phases:
    if isinstance(exponent, Linear):
        whole = not exponent.parameters and all(part % 1 == 0 for part in (exponent.constant, *exponent.terms.values()))
        if _is_numeric(phases) and not exponent.modulus and (len(phases) == 1 or (whole and _commute(phases))):
            return [
                Phase(_half_turns(exponent * reals.multiply(reals.PI, _principal(t)), 0)[0], axes) for t, axes in phases
            ]
    elif is_known(exponent):
        whole = exponent % 1 == 0
        if whole and exponent < 0:
            phases, exponent = gates.inverse(phases), -exponent
        if _is_numeric(phases) and (len(phases) == 1 or (whole and _commute(phases))):
            if abs(exponent) > 1e6 and any(step.turns * 192 % 1 and step.turns * 2**40 % 1 for step in phases):
                raise Inexpressible("so high a power would magnify rounding past the tolerance")
            return [Phase(synthesis.scale(_principal(turns), exponent), axes) for turns, axes in phases]
        if whole and exponent * len(phases) <= THRESHOLDS.repeated_phases:
            return phases * int(exponent)
        if _is_numeric(phases) and size <= synthesis.MOST_QUBITS:
            unitary = synthesis.matrix(phases, size)
            if abs(exponent) > 1e6 and not synthesis.has_round_angles(unitary):
                raise Inexpressible("so high a power would magnify rounding past the tolerance")
            return synthesis.decomposed(synthesis.power(unitary, exponent))
    if _commute(phases):
        return [Phase(Opaque(), axes) for _, axes in phases]
    raise Inexpressible("this power has a free angle, or is of a gate on too many qubits")
