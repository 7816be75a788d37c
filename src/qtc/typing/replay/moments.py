"""Picks the failing run out of a recording, and follows the Pauli error by which it differs from a good run.

The good run has no faults. Where the failing run has none either, the good one has 0 for each outcome that the failure
depends on, so that the error is the byproduct which the program fails to correct.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from qtc.base import pauli
from qtc.ir import faults, gates, ops, packed
from qtc.ir.faults import Effect
from qtc.typing.boolean.functions import Bool, Cause, Logic, Path
from qtc.typing.boolean.sat import Model
from qtc.typing.claims.noise.story import error_after
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.replay.recording import Call, Entry, Recording

NO_PAULI = "?"  # stands for an error that a gate has made into something else


@dataclass(slots=True)
class Moment:
    """One operation of the failing run, or one of a branch that it does not take."""

    op: ops.Op
    site: int
    qubits: tuple[int, ...]
    calls: tuple[Call, ...]
    happens: bool
    kernel: int | None = None  # the opcode of a packed gate
    outcome: int | None = None
    is_unusual: bool = False  # The good run has another outcome, or takes the other branch.
    fault: Effect | None = None
    errors: dict[int, str] = field(default_factory=dict)  # the new letter of each qubit whose error changes here


class _Run:
    """Tells what holds on one run."""

    def __init__(self, logic: Logic, functions: Sequence[Bool], model: Model) -> None:
        self.model = model
        self.truth = dict(zip(functions, logic.simulate(functions, model.__contains__), strict=True))
        self._taken: dict[Path | None, bool] = {None: True}

    def assume(self, path: Path | None) -> None:
        """Count a path as taken, whatever its facts say."""
        while path:
            self._taken[path] = True
            path = path.parent

    def takes(self, path: Path | None) -> bool:
        unknown = []
        while path not in self._taken:
            assert path
            unknown.append(path)
            path = path.parent
        is_taken = self._taken[path]
        for step in reversed(unknown):
            is_taken = self._taken[step] = is_taken and bool(self.truth[step.fact])
        return is_taken

    def performs(self, entry: Entry) -> bool:
        return self.takes(entry.path) and bool(self.truth[entry.when])


def _functions(recording: Recording) -> list[Bool]:
    found = {recording.failure}
    seen: set[Path] = set()
    for entry in recording.entries:
        found.update((entry.when, *entry.outcomes, *(part for _, part in entry.parts)))
        path: Path | None = entry.path
        while path and path not in seen:
            seen.add(path)
            found.add(path.fact)
            path = path.parent
    return list(found)


def _good_run(recording: Recording, failing: _Run, functions: list[Bool]) -> _Run:
    """Give the failing run itself if nothing better is at hand: no error is then drawn."""
    logic = recording.logic
    struck = [part for entry in recording.entries for _, part in entry.parts if failing.truth[part]]
    if struck:
        # A decoder's answer is a choice of the run too, and with no fault it chooses to do nothing.
        answers = [bit for entry in recording.entries if isinstance(entry.op, ops.Decode) for bit in entry.outcomes]
        causes = logic.support([*struck, *answers])
        blamed = {atom for atom in causes if logic.provenance[atom].kind not in (Cause.MEASUREMENT, Cause.FORALL)}
    else:
        causes = logic.support([recording.failure])
        blamed = {atom for atom in causes if logic.provenance[atom].kind == Cause.MEASUREMENT}
    good = _Run(logic, functions, frozenset(recording.model) - blamed)
    if not struck and good.truth[recording.failure]:
        return failing
    # The two runs are compared only in the branches that have met again before the claim.
    good.assume(recording.entries[-1].path)
    return good


class _Error:
    """A Pauli up to its sign, and the qubits on which the error is no Pauli."""

    def __init__(self) -> None:
        self.x = self.z = self.blurred = 0
        self.measured = 0  # Z does nothing to these qubits, until a gate acts on them.
        self._shown = (0, 0, 0)

    def multiply(self, x: int, z: int) -> None:
        self.x ^= x
        self.z = (self.z ^ z) & ~self.measured

    def clear(self, mask: int) -> None:
        self.x &= ~mask
        self.z &= ~mask
        self.blurred &= ~mask

    def blur(self, mask: int) -> None:
        self.clear(mask)
        self.blurred |= mask

    def through(self, phases: gates.Phases | None, on: Sequence[int]) -> None:
        """Pass a gate, whose phases are on wires 0, 1, ... for the qubits `on`."""
        mask = pauli.mask_of(on)
        self.measured &= ~mask
        if not (self.x | self.z | self.blurred) & mask:
            return
        after = None
        if phases is not None and not self.blurred & mask:
            after = error_after(pauli.gathered((self.x, self.z, 0), on), phases)
        if after is None:
            self.blur(mask)
        else:
            self.clear(mask)
            self.multiply(*pauli.scattered(after, on)[:2])

    def changes(self) -> dict[int, str]:
        """Give the new letter of each qubit whose error has changed since the last call."""
        x, z, blurred = self._shown
        self._shown = (self.x, self.z, self.blurred)
        changed = (x ^ self.x) | (z ^ self.z) | (blurred ^ self.blurred)
        return {qubit: self._letter(qubit) for qubit in pauli.bits(changed)}

    def _letter(self, qubit: int) -> str:
        if self.blurred >> qubit & 1:
            return NO_PAULI
        return pauli.letters((self.x, self.z, 0), [qubit]).replace("I", "")


def _as_pauli(phases: gates.Phases | None) -> tuple[int, int] | None:
    """Give the masks of a gate that is a Pauli, as a correction is."""
    if phases is None:
        return None
    x = z = 0
    for turns, axes in phases:
        if not axes:
            continue
        if len(axes) > 1 or not isinstance(turns, int | float) or turns % 1:
            return None
        if turns % 2:
            x, z = x ^ axes[0][0], z ^ axes[0][1]
    return x, z


class _Follower:
    def __init__(self, recording: Recording) -> None:
        functions = _functions(recording)
        self._failing = _Run(recording.logic, functions, recording.model)
        self._good = _good_run(recording, self._failing, functions)
        self._error = _Error()

    def moments(self, together: list[Entry]) -> Iterator[Moment]:
        """Yield what one operation does, given its entries from all the worlds that ran it."""
        failing = self._failing
        performed = [entry for entry in together if failing.performs(entry)]
        is_unusual = bool(performed) != any(map(self._good.performs, together))
        # An arm that the run passes by is shown too, but not the branches inside that arm.
        passed = [entry for entry in together if failing.takes(entry.path.parent) and not entry.place][:1]
        for entry in performed or passed:
            for moment, phases in _parts(entry, happens=bool(performed)):
                moment.is_unusual = is_unusual
                if entry.place and not self._strike(entry, moment):
                    continue
                self._follow(entry, moment, phases)
                moment.errors = self._error.changes()
                yield moment

    def _strike(self, entry: Entry, moment: Moment) -> bool:
        moment.fault = faults.product([effect for effect, part in entry.parts if self._failing.truth[part]])
        self._error.multiply(*pauli.scattered((moment.fault.x, moment.fault.z, 0), moment.qubits)[:2])
        return any(moment.fault)

    def _follow(self, entry: Entry, moment: Moment, phases: gates.Phases | None) -> None:
        error = self._error
        if isinstance(moment.op, ops.Gates | ops.Apply | ops.Forget):
            if moment.is_unusual and (correction := _as_pauli(phases)):
                error.multiply(*pauli.scattered((*correction, 0), moment.qubits)[:2])
            elif moment.is_unusual:
                error.blur(pauli.mask_of(moment.qubits))
            elif moment.happens:
                error.through(phases, moment.qubits)
        elif isinstance(moment.op, ops.Reset) and moment.happens:
            error.clear(pauli.mask_of(moment.qubits))
        elif isinstance(moment.op, ops.Measure) and moment.happens:
            self._measure(entry, moment)

    def _measure(self, entry: Entry, moment: Moment) -> None:
        (outcome,), (qubit,), error = entry.outcomes, moment.qubits, self._error
        moment.outcome = self._failing.truth[outcome]
        moment.is_unusual = moment.outcome != self._good.truth[outcome]
        if entry.byproduct and moment.is_unusual != bool(error.x >> qubit & 1):
            error.multiply(*entry.byproduct[:2])
        error.measured |= 1 << qubit
        error.z &= ~error.measured


def _parts(entry: Entry, *, happens: bool) -> Iterator[tuple[Moment, gates.Phases | None]]:
    """Yield a moment for each gate of a packed run, and just one for anything else, with its phases if it has any."""
    op = entry.op
    if isinstance(op, ops.Gates):
        for site, (opcode, a, b) in packed.unpack(op.records):
            own = (a,) if a == b else (a, b)
            on = own if entry.wires is None else tuple(entry.wires[wire] for wire in own)
            phases = gates.kernel_phases(gates.Clifford(opcode, 0, len(own) - 1))
            yield Moment(op, site, on, entry.calls, happens, opcode), phases
    elif isinstance(op, ops.OnWires):
        on = entry.place.qubits if entry.place else qubits(op, entry.wires)
        yield Moment(op, op.site, on, entry.calls, happens), entry.phases


def moments(recording: Recording) -> list[Moment]:
    """List the failing run, which ends with the claim."""
    follower = _Follower(recording)
    executions = groupby(recording.entries, lambda entry: (entry.serial, entry.op, entry.place is None))
    return [moment for _, together in executions for moment in follower.moments(list(together))]
