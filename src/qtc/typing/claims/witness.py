"""What a run has read and measured, so that an assignment of the variables can be told as a witness."""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol

from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, TRUE, Bool, Cause, Logic, Path, constant
from qtc.typing.boolean.sat import Model
from qtc.typing.classical.values import ClassicalValue

Witness = dict[str, int | float]

_ALL_UP_TO = 16  # entries; of a longer run, a witness gives only what leads to the claim and its failure
_LONG_HISTORY = 50 * _ALL_UP_TO  # entries; a longer one is thinned out before it is replayed


class Entry(NamedTuple):
    """One thing that was read, measured or struck by an error, on the runs that take `path`."""

    name: str
    value: ClassicalValue
    path: Path
    function: str  # where the name is in scope
    kind: Cause
    site: int
    log: "Log | None" = None  # If there is one, the entry stands for all those in it.


class Log(Protocol):
    """The outcomes of a native run, which become entries only when a witness needs them. Each has a position."""

    def __len__(self) -> int: ...

    def positions(self) -> list[int]:
        """Give the positions of all the entries."""

    def depending_on(self, atoms: bytearray) -> list[int]:
        """Give the positions of the entries whose value holds an atom that is marked with 1."""

    def last_named(self, names: set[str]) -> list[int]:
        """Give the position of the last entry of each of these names."""

    def entry(self, position: int) -> Entry: ...


class Reading(NamedTuple):
    """An entry, with the value that it has on one run."""

    entry: Entry
    value: int | float


class FailingRun(NamedTuple):
    model: Model
    path: Path  # that it takes to the claim
    failure: Bool  # the condition under which the claim is false


class _Taken(Enum):
    """Whether the failing run takes a path."""

    YES = auto()
    NO = auto()
    UNSURE = auto()  # Lost precision hides the answer.


class _Kept(NamedTuple):
    entry: Entry
    value: int | float
    matters: bool  # The failure depends on it.


def _bits(value: ClassicalValue) -> tuple[Bool, ...]:
    return bitvectors.word(value) if isinstance(value, int | frozenset | tuple) else ()


class _Replay:
    """Tells which entries the run `model` makes, and with what values."""

    def __init__(self, logic: Logic, entries: Sequence[Entry], model: Model) -> None:
        paths = {entry.path: None for entry in entries}
        steps = {step: None for path in paths for step in _unseen(path, paths)}
        functions = [*(step.fact for step in steps), *(bit for entry in entries for bit in _bits(entry.value))]
        values = logic.simulate(functions, model.__contains__)
        self._truth = dict(zip(functions, values, strict=True)) | {TRUE: 1, FALSE: 0}
        self._unsure = _unsure(logic, functions, model)
        self.taken: dict[Path | None, _Taken] = {None: _Taken.YES}
        for step in sorted(steps, key=lambda step: step.depth):
            self.taken[step] = self._after(self.taken[step.parent], step.fact)

    def _after(self, before: _Taken, fact: Bool) -> _Taken:
        if fact in self._unsure:
            return _Taken.NO if before is _Taken.NO else _Taken.UNSURE
        return before if self._truth[fact] else _Taken.NO

    def value(self, entry: Entry) -> int | float | None:
        """The value of an entry that the run may make; None if lost precision hides it."""
        bits = _bits(entry.value)
        if self.taken[entry.path] is _Taken.UNSURE or not self._unsure.isdisjoint(bits):
            return None
        if bits:
            return bitvectors.known(tuple(constant(self._truth[bit]) for bit in bits))
        return entry.value if isinstance(entry.value, float) else None


def witness(
    logic: Logic, entries: Sequence[Entry], run: FailingRun, scopes: tuple[str, ...], *, is_shot: bool
) -> list[Reading]:
    """What the failing run has read and measured. The names in the functions `scopes` need no prefix."""
    culprits = frozenset(logic.support([run.failure]))
    steering = frozenset(logic.support(run.path.facts()))

    def depends_on(atoms: frozenset[int], entry: Entry) -> bool:
        return not atoms.isdisjoint(logic.support(_bits(entry.value)))

    def matters(entry: Entry) -> bool:
        # A real number, or the outcome of a shot, is a constant of the run: nothing shows whether it matters.
        if is_shot or entry.kind == Cause.ERROR or not _bits(entry.value):
            return True
        return depends_on(culprits, entry) or (entry.kind == Cause.FORALL and depends_on(steering, entry))

    if sum(len(entry.log) if entry.log else 1 for entry in entries) > _LONG_HISTORY and not is_shot:
        cone = frozenset(logic.cone([run.failure, *run.path.facts()]))
        entries = _relevant(_opened_for(entries, cone, logic.size), cone)
    else:
        entries = _opened(entries, lambda log: log.positions())
    replay = _Replay(logic, entries, run.model)
    found: dict[str, _Kept] = {}
    for entry in entries:
        if replay.taken[entry.path] is _Taken.NO:
            continue
        is_in_scope = entry.function in scopes
        name = entry.name if is_in_scope else f"{entry.function}.{entry.name}"
        value = replay.value(entry)
        if value is None:
            _overwrite(found, name, entry)
        elif value or entry.kind != Cause.ERROR:
            kept = _Kept(entry, value or 0, matters(entry))
            if kept.matters or (is_in_scope and entry.kind not in (Cause.FORALL, Cause.BASIS)):
                _overwrite(found, name, entry)
                found[name] = kept
    return [
        Reading(kept.entry._replace(name=name), kept.value)
        for name, kept in found.items()
        if len(found) <= _ALL_UP_TO or kept.matters or depends_on(steering, kept.entry)
    ]


def _opened(entries: Sequence[Entry], chosen: Callable[[Log], Iterable[int]]) -> list[Entry]:
    """Replace each log by those of its entries that are chosen."""
    found: list[Entry] = []
    for entry in entries:
        if entry.log is None:
            found.append(entry)
        else:
            found += map(entry.log.entry, sorted(chosen(entry.log)))
    return found


def _opened_for(entries: Sequence[Entry], cone: frozenset[int], atoms: int) -> list[Entry]:
    """Open the logs just so far that they show all that `_relevant` keeps."""
    marks = bytearray(atoms)
    for atom in cone:
        marks[atom] = 1
    touched = {entry.log: entry.log.depending_on(marks) for entry in entries if entry.log is not None}
    names = {entry.name for entry in _opened(entries, touched.__getitem__) if _is_relevant(entry, cone)}
    return _opened(entries, lambda log: {*touched[log], *log.last_named(names)})


def _is_relevant(entry: Entry, cone: frozenset[int]) -> bool:
    return entry.kind == Cause.INPUT or (type(entry.value) is frozenset and not cone.isdisjoint(entry.value))


def _relevant(entries: Sequence[Entry], cone: frozenset[int]) -> list[Entry]:
    """The inputs, the entries that depend on the cone, and the last entry of each of their names."""
    kept = {position: entry.name for position, entry in enumerate(entries) if _is_relevant(entry, cone)}
    last = {entry.name: position for position, entry in enumerate(entries)}
    return [entries[position] for position in sorted({*kept, *(last[name] for name in kept.values())})]


def _overwrite(found: dict[str, _Kept], name: str, entry: Entry) -> None:
    """The bit is written again. Its old value stays, as `name#1`, if it matters."""
    earlier = found.pop(name, None)
    if earlier and earlier.matters and earlier.entry.value != entry.value:
        version = 1 + sum(key.startswith(name + "#") for key in found)
        found[f"{name}#{version}"] = earlier


def _unsure(logic: Logic, functions: list[Bool], model: Model) -> set[Bool]:
    """The functions whose value on the run depends on something that was forgotten."""
    suspects = [function for function in functions if logic.has(function, DOUBTFUL)]
    known = {
        atom: constant(atom in model)
        for atom in logic.support(suspects)
        if not logic.flags[atom] & DOUBTFUL or logic.provenance[atom].kind == Cause.BRANCH
    }
    return {function for function, rest in zip(suspects, logic.substitute(suspects, known), strict=True) if rest - TRUE}


def _unseen(path: Path, known: dict[Path, None]) -> list[Path]:
    """The path and its ancestors, up to the first that is among those `known`."""
    steps = [path]
    while (parent := steps[-1].parent) and parent not in known:
        steps.append(parent)
    return steps
