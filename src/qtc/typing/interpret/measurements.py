"""The rules for what happens to qubits apart from gates: measurements, resets and changes of custody."""

from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.typing.algebra import notation
from qtc.typing.boolean.functions import Bool, Cause, Provenance
from qtc.typing.claims import ownership
from qtc.typing.classical.values import from_bool
from qtc.typing.dataflow.branches import World
from qtc.typing.interpret.gate_calls import check_custody, qubits
from qtc.typing.interpret.run import Run

_LONGEST_ROW = 256  # At most this many resets count as one.


class MeasurementRules:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._warned: set[ops.Op] = set()
        self._positions: dict[ops.Block, dict[ops.Op, int]] = {}

    def measure(self, op: ops.Measure, world: World, wires: WireMap, when: Bool) -> None:
        run = self._run
        qubit = op.wires[0] if wires is None else wires[op.wires[0]]
        if run.program.has_custody:
            check_custody(run, world, [qubit], op.site, when)
        outcome = from_bool(world.state.measure(qubit, Provenance(op.name, op.site, Cause.MEASUREMENT)))
        world.values[op.result] = outcome
        run.remember(world, op.name or f"measure {run.names[qubit]}", outcome, Cause.MEASUREMENT, op.site)

    def reset(self, op: ops.Reset, world: World, wires: WireMap, when: Bool) -> None:
        on = qubits(op, wires)
        for qubit in on:
            world.state.reset(qubit, Provenance("", op.site, Cause.RESET))
        if world.custody.discarded:
            world.custody = ownership.after_reset(world.custody, on)

    def warn_of_reset(self, op: ops.Reset, block: ops.Block, world: World, wires: WireMap) -> None:
        """Warn if the qubits are entangled. Resets in a row count as one: entanglement among them does no harm."""
        run, on = self._run, qubits(op, wires)
        if op in self._warned or run.strategy.sample or all(map(world.state.is_classical, on)):
            return
        row = self._row_from(op, block)
        together = list(dict.fromkeys(qubit for other in row for qubit in qubits(other, wires)))
        if ownership.is_entangled(world, together, run.options.tolerance):
            self._warned.update(row)
            shown = notation.qubit_list([run.names[qubit] for qubit in on], run.names)
            run.diagnostics.add(ownership.entangled_reset(run.program, op.site, shown))

    def _row_from(self, op: ops.Reset, block: ops.Block) -> list[ops.Reset]:
        if block not in self._positions:
            self._positions[block] = {other: index for index, other in enumerate(block.ops)}
        start = self._positions[block][op]
        row = []
        for other in block.ops[start : start + _LONGEST_ROW]:
            if isinstance(other, ops.Reset):
                row.append(other)
            elif not isinstance(other, ops.Strike):
                break
        return row

    def custody(self, op: ops.Custody, world: World, wires: WireMap, when: Bool) -> None:
        world.custody = ownership.changed(world.custody, op, qubits(op, wires))
