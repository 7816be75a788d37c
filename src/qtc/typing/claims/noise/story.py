"""What the faults of a failing run did: where each struck, and how it spread. This is data, and `labels` words it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.diagnostics import Label, counted, listed
from qtc.base.pauli import Pauli
from qtc.ir import faults, gates, ops, packed
from qtc.ir.faults import Effect, Fault, Place
from qtc.ir.ops import WireMap
from qtc.typing.boolean.functions import TRUE, Bool, Logic, Path
from qtc.typing.boolean.sat import Model

_MOST_SPREADS = 4  # that are labelled for one fault
_OPERATION = {ops.Apply: "gate", ops.Forget: "gate", ops.Measure: "measurement", ops.Reset: "reset"}


class Step(NamedTuple):
    """An operation that the runs on `path` perform where `when` holds."""

    op: ops.Op
    wires: WireMap
    path: Path
    when: Bool = TRUE
    phases: Sequence[gates.Phase] = ()  # of an `Apply`
    place: Place | None = None  # of a fault
    parts: Sequence[tuple[Effect, Bool]] = ()  # The fault is the product of the effects whose conditions hold.
    depth: int = 0  # of the calls around it


@dataclass
class Trail:
    """The operations of all the runs of a program that has faults, in order."""

    steps: list[Step] = field(default_factory=list)
    calls: list[ops.Call] = field(default_factory=list)  # that are under way


class Change(Enum):
    """What an operation does with an error."""

    SPREADS = auto()
    FLIPS = auto()  # the outcome of a measurement
    BLURS = auto()  # It is no longer a Pauli, and is followed no further.


class Spread(NamedTuple):
    site: int
    change: Change
    qubits: tuple[int, ...]  # that the error reaches here, or that is measured
    error: Pauli  # all of it, afterwards


class Visit(NamedTuple):
    """One execution of a statement."""

    site: int
    round: int | None  # counted from 1, if the statement runs more than once in one call of its `def`


@dataclass(frozen=True)
class StruckFault:
    fault: Fault
    operation: str  # what it follows: a gate, a measurement, a reset or a delay; empty for an `errors` comment
    visits: tuple[Visit, ...]  # of the calls that lead to it, and then of its own statement
    error: Pauli  # on the qubits of the whole state
    spreads: tuple[Spread, ...]


def _taken(trail: Trail, logic: Logic, model: Model) -> Iterator[tuple[Step, Effect]]:
    """Yield the steps of the one run `model`, each with the fault that it has there."""
    paths: dict[Path, None] = {}
    for step in trail.steps:
        path: Path | None = step.path
        while path and path not in paths:
            paths[path] = None
            path = path.parent
    functions = [path.fact for path in paths]
    for step in trail.steps:
        functions += [step.when, *(part for _, part in step.parts)]
    truth = dict(zip(functions, logic.simulate(functions, model.__contains__), strict=True))
    is_taken: dict[Path | None, bool] = {None: True}
    for known in sorted(paths, key=lambda path: path.depth):
        is_taken[known] = is_taken[known.parent] and bool(truth[known.fact])
    for step in trail.steps:
        if is_taken[step.path] and truth[step.when]:
            yield step, faults.product([effect for effect, part in step.parts if truth[part]])


def _qubits(step: Step) -> tuple[int, ...]:
    assert isinstance(step.op, ops.OnWires)
    return tuple(wire if step.wires is None else step.wires[wire] for wire in step.op.wires)


def _gates(step: Step) -> Iterator[tuple[int, gates.Phases]]:
    """Yield the site and the phases of each gate in a step, on the qubits of the whole state."""
    if isinstance(step.op, ops.Gates):
        for site, gate in packed.unpack(step.op.records):
            phases = gates.kernel_phases(gate)
            yield site, gates.moved(phases, step.wires) if step.wires else list(phases)
    elif isinstance(step.op, ops.Apply):
        yield step.op.site, gates.moved(step.phases, _qubits(step))


def error_after(error: Pauli, phases: gates.Phases) -> Pauli | None:
    """Give what an error is after a gate, up to a sign; None if that is not known to be a Pauli."""
    for turns, axes in phases:
        flipped = [axis for axis in axes if pauli.anticommute(error, axis)]
        if not flipped:
            continue
        if not isinstance(turns, int | float) or len(axes) > 2 or turns * (3 - len(axes)) % 1:
            return None
        if len(axes) == 1 and turns % 1:
            error = pauli.product(error, axes[0])
        elif len(axes) == 2 and turns % 2:
            for axis in flipped:
                error = pauli.product(error, axes[1] if axis is axes[0] else axes[0])
    return pauli.hermitian(error[0], error[1])


def _spreads(error: Pauli, depth: int, later: Sequence[Step]) -> Iterator[Spread]:
    """What happens inside a later call is put at that call, since the lines of its `def` serve other calls too."""
    call = None
    for step in later:
        if not error[0] | error[1]:
            return
        if step.depth <= depth:
            depth = step.depth
            call = step.op.site if isinstance(step.op, ops.Call) else None
        if isinstance(step.op, ops.Reset):
            error = pauli.restricted(error, ~pauli.mask_of(_qubits(step)))
        elif isinstance(step.op, ops.Measure) and error[0] & pauli.mask_of(_qubits(step)):
            yield Spread(call or step.op.site, Change.FLIPS, _qubits(step), error)
        for site, phases in _gates(step):
            after = error_after(error, phases)
            if after is None:
                yield Spread(call or site, Change.BLURS, (), error)
                return
            if reached := (after[0] | after[1]) & ~(error[0] | error[1]):
                yield Spread(call or site, Change.SPREADS, tuple(pauli.bits(reached)), after)
            error = after


def struck_faults(trail: Trail, logic: Logic, model: Model) -> tuple[StruckFault, ...]:
    """List the faults and errors of the run `model`, in the order in which they strike."""
    taken = list(_taken(trail, logic, model))
    steps = [step for step, _ in taken]
    # For each call that is under way: how often each of its statements has run, and the visit that made the call.
    counts: list[Counter[int]] = [Counter()]
    callers: list[tuple[int, int, Counter[int]]] = []
    hits = []
    for position, (step, effect) in enumerate(taken):
        op, here = step.op, counts[step.depth]
        if _starts_statement(step):
            here[op.site] += 1
        visits = [*callers[: step.depth], (op.site, here[op.site], here)]
        if isinstance(op, ops.Call):
            counts[step.depth + 1 :], callers = [Counter()], visits
        elif step.place and any(effect):
            hits.append((position, Fault(step.place, effect), visits))
    found = []
    for position, fault, visits in hits:
        error = pauli.scattered(pauli.hermitian(fault.effect.x, fault.effect.z), fault.place.qubits)
        rounds = tuple(Visit(site, count if final[site] > 1 else None) for site, count, final in visits)
        spreads = tuple(_spreads(error, steps[position].depth, steps[position + 1 :]))
        found.append(StruckFault(fault, _operation_before(steps, position), rounds, error, spreads))
    return tuple(found)


def _starts_statement(step: Step) -> bool:
    if isinstance(step.op, ops.Errors):
        return step.place is not None and step.place.qubits == _qubits(step)[:1]
    return isinstance(step.op, ops.Call) or (isinstance(step.op, ops.Strike) and not step.op.application)


def _operation_before(steps: Sequence[Step], position: int) -> str:
    struck = steps[position].op
    if isinstance(struck, ops.Errors):
        return ""
    for step in reversed(steps[:position]):
        if not isinstance(step.op, ops.Strike):
            return _OPERATION.get(type(step.op), "gate") if step.op.site == struck.site else "delay"
    return "delay"


def spelt(error: Pauli, names: Sequence[str]) -> str:
    """Write an error as "X on a and Z on d[1]"."""
    qubits = pauli.bits(error[0] | error[1])
    return listed([f"{pauli.letters(error, [qubit])} on {names[qubit]}" for qubit in qubits])


def _in_round(visit: Visit) -> str:
    return f", in round {visit.round}" if visit.round else ""


def _what_struck(struck: StruckFault, names: Sequence[str]) -> str:
    error = spelt(struck.error, names)
    if not struck.operation:
        return f"{error} here"
    if not struck.fault.effect.flips:
        return f"{error} after this {struck.operation}"
    flipped = f"the outcome of {names[struck.fault.place.qubits[0]]} is flipped"
    return f"{flipped}, with {error} after it" if error else flipped


def _what_follows(spread: Spread, names: Sequence[str]) -> str:
    if spread.change is Change.BLURS:
        return "is no longer a Pauli after this"
    if spread.change is Change.FLIPS:
        return f"flips the outcome of {names[spread.qubits[0]]}"
    return f"spreads as {spelt(pauli.restricted(spread.error, pauli.mask_of(spread.qubits)), names)}"


def labels(found: Sequence[StruckFault], program: ops.Program, names: Sequence[str]) -> Iterator[Label]:
    for number, struck in enumerate(found, 1):
        noun = "fault" if struck.operation else "error"
        subject = f"{noun} {number}" if len(found) > 1 else f"the {noun}"
        *calls, own = struck.visits
        yield Label(program.statement(own.site), f"{subject}: {_what_struck(struck, names)}{_in_round(own)}")
        for call in calls:
            yield Label(program.statement(call.site), f"{subject} strikes in this call{_in_round(call)}")
        told: dict[int, list[str]] = {}
        for spread in struck.spreads[:_MOST_SPREADS]:
            told.setdefault(spread.site, []).append(_what_follows(spread, names))
        for site, changes in told.items():
            yield Label(program.statement(site), f"{subject} {listed(list(dict.fromkeys(changes)))}")


def witness(found: Sequence[StruckFault], names: Sequence[str]) -> dict[str, int | float]:
    """Name the faults as a witness names errors. Those of an `errors` comment are in it already."""
    named = [f"fault {n}: {_what_struck(struck, names)}" for n, struck in enumerate(found, 1) if struck.operation]
    return dict.fromkeys(named, 1)


def count(found: Sequence[StruckFault]) -> int:
    """Count those that a budget is charged for."""
    return sum(struck.fault.place.counts for struck in found)


def reach(found: Sequence[StruckFault]) -> int:
    """Give a mask of the qubits that the faults strike or spread to."""
    mask = 0
    for struck in found:
        for x, z, _ in (struck.error, *(spread.error for spread in struck.spreads)):
            mask |= x | z
    return mask


def fewest_note(fewest: int) -> str:
    if fewest < 2:
        return "it holds when there is no fault" if fewest else "it fails even with no fault"
    return f"it takes {counted(fewest, 'fault')} to break it"
