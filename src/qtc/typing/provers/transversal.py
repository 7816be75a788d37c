"""The part of `transversal` that its harness does not check: no gate may join different positions of a block."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from qtc.base.diagnostics import Code, Diagnostic, Label
from qtc.ir import ops, packed
from qtc.ir.ops import WireMap
from qtc.typing.boolean.functions import DOUBTFUL
from qtc.typing.claims.findings import Finding
from qtc.typing.config import Settings, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Loss
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import Choices, Observer


class _JointGate(NamedTuple):
    site: int
    qubits: tuple[int, ...]
    is_certain: bool  # False if it rests on a choice of qubits that may never be made.


class _Picks(Observer):
    """Notes which qubits each run-time index really picks, as wires of the function that it stands in."""

    def __init__(self, run: Interpreter) -> None:
        self._run = run
        self.picked: dict[ops.Dispatch, set[ops.Wires]] = defaultdict(set)

    def on_choices(self, op: ops.Dispatch, world: World, wires: WireMap, choices: Choices) -> None:
        for case, qubits in choices:
            if self._run.can_be(world, case):
                self.picked[op].add(qubits if wires is None else tuple(map(wires.index, qubits)))

    @property
    def are_real(self) -> bool:
        """Whether some run makes each pick. One that rests on a forgotten bit may never be made."""
        return not self._run.logic.seen_flags & DOUBTFUL


def _picks(subject: Subject, harness: ops.Harness) -> _Picks:
    """Run the harness from any input state: an error on a qubit takes the input out of the code space."""
    settings = Settings(checks_claims=False, expands_calls=False, applies_input_types=False)
    run = Interpreter(subject, harness, settings=settings)
    picks = _Picks(run)
    run.start(picks)
    return picks


class _Walk:
    """Lists the gates that a definition can apply, with the calls in it followed."""

    def __init__(self, subject: Subject, harness: ops.Harness) -> None:
        self.subject = subject
        self.harness = harness
        self._picks: _Picks | None = None
        self._seen: set[object] = set()

    def gates(self, function: ops.Function, wires: ops.Wires, *, is_certain: bool) -> Iterator[_JointGate]:
        if (function, wires, is_certain) in self._seen:
            return
        self._seen.add((function, wires, is_certain))
        for op in function.ops():
            if isinstance(op, ops.Gates):
                for site, gate in packed.unpack(op.records):
                    yield _JointGate(site, (wires[gate.a], wires[gate.b]), is_certain)
            elif isinstance(op, ops.Dispatch) and len(op.qubits) > 1:
                choices, are_real = self._choices(op)
                for chosen in choices:
                    yield from self._of(
                        op.op, tuple(wires[wire] for wire in chosen), is_certain=is_certain and are_real
                    )
            else:
                yield from self._of(op, wires, is_certain=is_certain)

    def _of(self, op: ops.Op, wires: ops.Wires, *, is_certain: bool) -> Iterator[_JointGate]:
        if not isinstance(op, ops.Apply | ops.Call | ops.Forget):
            return
        on = tuple(wires[wire] for wire in op.wires)
        callee = ops.callee(op)
        # A control or a power can join qubits that no statement of the callee joins.
        is_one_gate = isinstance(op, ops.Apply) and any(
            modifier.kind != ops.ModifierKind.INV for modifier in op.modifiers
        )
        if callee and not is_one_gate:
            yield from self.gates(callee, on, is_certain=is_certain)
        else:
            yield _JointGate(op.site, on, is_certain)

    def _choices(self, op: ops.Dispatch) -> tuple[Iterator[tuple[int, ...]], bool]:
        """Every choice of qubits that a run can make, and whether each of them is made by some run."""
        if self._picks is None:
            self._picks = _picks(self.subject, self.harness)
        if picked := self._picks.picked.get(op):
            return iter(sorted(picked)), self._picks.are_real
        return product(*((qubit,) if isinstance(qubit, int) else qubit.wires for qubit in op.qubits)), False


def misplaced_gate(subject: Subject, harness: ops.Harness) -> Finding | None:
    """A refutation or an `unknown` if a gate joins different positions; None if no gate can."""
    assert harness.code
    function = harness.definition.function
    size = harness.code.size
    everything = tuple(range(len(function.wires)))
    suspect = None
    for site, on, is_certain in _Walk(subject, harness).gates(function, everything, is_certain=True):
        other = next((wire for wire in on if wire % size != on[0] % size), None)
        if other is None:
            continue
        if not is_certain:
            suspect = Finding("unknown", loss=Loss(site, "qtc cannot tell which positions this joins"))
            continue
        pair = f"`{function.wires[on[0]]}` and `{function.wires[other]}`"
        label = Label(
            subject.program.statement(site), f"this joins {pair}, at positions {on[0] % size} and {other % size}"
        )
        message = f"`{function.name}` is not transversal: an error on one qubit of a block can spread to another"
        return Finding("refuted", Diagnostic(Code.NOT_TRANSVERSAL, message, harness.claim.span, labels=(label,)))
    return suspect
