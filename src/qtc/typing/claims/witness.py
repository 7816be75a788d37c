"""What a run has read and measured, so that an assignment of the variables can be told as a witness."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, TRUE, Bool, Cause, Logic, Path, constant
from qtc.typing.boolean.sat import Model

Witness = dict[str, int | float]

_ALL_UP_TO = 16  # entries; of a longer run, a witness gives only what leads to the claim and its failure


class Entry(NamedTuple):
    name: str
    value: Any
    path: Path
    function: str  # where the name is in scope
    kind: Cause
    site: int


_Found = dict[str, tuple[Entry, int | float, bool]]  # with its value, and whether the failure depends on it


def _bits(value: Any) -> tuple[Bool, ...]:
    return bitvectors.word(value) if isinstance(value, int | frozenset | tuple) else ()


def witness(
    logic: Logic,
    entries: Sequence[Entry],
    model: Model,
    failure: Bool,
    path: Path,
    scopes: tuple[str, ...],
    is_shot: bool,
) -> list[tuple[Entry, int | float]]:
    """The entries of the run `model`, which takes `path` to the claim. Names of `scopes` functions need no prefix."""
    culprits, steering = frozenset(logic.support([failure])), frozenset(logic.support(path.facts()))
    if len(entries) > 50 * _ALL_UP_TO and not is_shot:
        entries = _relevant(entries, frozenset(logic.cone([failure, *path.facts()])))
    paths = {entry.path: None for entry in entries}
    steps = {step: None for path in paths for step in _unseen(path, paths)}
    functions = [*(step.fact for step in steps), *(bit for entry in entries for bit in _bits(entry.value))]
    truth = dict(zip(functions, logic.simulate(functions, model.__contains__), strict=True)) | {TRUE: 1, FALSE: 0}
    unsure = _unsure(logic, functions, model)
    taken: dict[Path | None, bool | None] = {None: True}  # None where lost precision hides the answer
    for step in sorted(steps, key=lambda step: step.depth):
        here = None if step.fact in unsure else bool(truth[step.fact])
        taken[step] = False if False in (taken[step.parent], here) else taken[step.parent] and here
    found: _Found = {}
    for entry in entries:
        bits = _bits(entry.value)
        name = entry.name if entry.function in scopes else f"{entry.function}.{entry.name}"
        if taken[entry.path] is False:
            continue
        if not taken[entry.path] or not unsure.isdisjoint(bits):
            _overwrite(found, name, entry)
            continue
        value = bitvectors.known(tuple(TRUE if truth[bit] else FALSE for bit in bits)) if bits else entry.value
        matters = not bits or is_shot or not culprits.isdisjoint(logic.support(bits))
        if entry.kind == Cause.FORALL:  # It may matter by deciding which way the run takes.
            matters = matters or not steering.isdisjoint(logic.support(bits))
        if entry.kind == Cause.ERROR and not value:
            continue
        if (
            matters
            or entry.kind == Cause.ERROR
            or (entry.function in scopes and entry.kind not in (Cause.FORALL, Cause.BASIS))
        ):
            _overwrite(found, name, entry)
            found[name] = entry, value or 0, matters or entry.kind == Cause.ERROR
    few = len(found) <= _ALL_UP_TO
    return [
        (entry._replace(name=name), value)
        for name, (entry, value, matters) in found.items()
        if matters or few or not steering.isdisjoint(logic.support(_bits(entry.value)))
    ]


def _relevant(entries: Sequence[Entry], cone: frozenset[int]) -> list[Entry]:
    """The inputs, the entries that depend on the cone, and the last entry of each of their names."""
    kept = {
        position: entry.name
        for position, entry in enumerate(entries)
        if entry.kind == Cause.INPUT or (type(entry.value) is frozenset and not cone.isdisjoint(entry.value))
    }
    last = {entry.name: position for position, entry in enumerate(entries)}
    return [entries[position] for position in sorted({*kept, *(last[name] for name in kept.values())})]


def _overwrite(found: _Found, name: str, entry: Entry) -> None:
    """The bit is written again. Its old value stays, as `name#1`, if it matters."""
    if (earlier := found.pop(name, None)) and earlier[2] and earlier[0].value != entry.value:
        found[f"{name}#{1 + sum(key.startswith(name + '#') for key in found)}"] = earlier


def _unsure(logic: Logic, functions: list[Bool], model: Model) -> set[Bool]:
    """Those whose value on the run depends on something that was forgotten."""
    suspects = [function for function in functions if logic.has(function, DOUBTFUL)]
    known = {
        atom: constant(atom in model)
        for atom in logic.support(suspects)
        if not logic.flags[atom] & DOUBTFUL or logic.provenance[atom].kind == Cause.BRANCH
    }
    return {function for function, rest in zip(suspects, logic.substitute(suspects, known), strict=True) if rest - TRUE}


def _unseen(path: Path, known: dict[Path, None]) -> list[Path]:
    steps = [path]
    while (parent := steps[-1].parent) and parent not in known:
        steps.append(parent)
    return steps
