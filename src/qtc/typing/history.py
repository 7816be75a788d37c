"""What a run has read and measured, so that an assignment of the variables can be told as a witness."""

from typing import Any, NamedTuple

from qtc.typing import words
from qtc.typing.logic import FALSE, TRUE, Bool, Logic, Path
from qtc.typing.solve import Model

Witness = dict[str, int | float]

_ALL_UP_TO = 16  # entries; of a longer run, a witness gives only what the failure depends on


class Entry(NamedTuple):
    name: str
    value: Any
    path: Path
    function: str  # where the name is in scope
    kind: str  # measurement, input, forall, error or basis
    site: int


def _bits(value: Any) -> tuple[Bool, ...]:
    return words.word(value) if isinstance(value, int | frozenset | tuple) else ()


def witness(
    logic: Logic, entries: list[Entry], model: Model, failure: Bool, scopes: tuple[str, ...], is_shot: bool
) -> list[tuple[Entry, int | float]]:
    """The entries of the run `model`, each under its own name. Names of the `scopes` functions need no prefix."""
    culprits = frozenset(logic.support([failure]))
    if len(entries) > 50 * _ALL_UP_TO and not is_shot:
        cone = frozenset(logic.cone([failure]))
        entries = [e for e in entries if e.kind == "input" or (type(e.value) is frozenset and e.value & cone)]
    paths = {entry.path: None for entry in entries}
    steps = {step: None for path in paths for step in _unseen(path, paths)}
    functions = [*(step.fact for step in steps), *(bit for entry in entries for bit in _bits(entry.value))]
    truth = dict(zip(functions, logic.simulate(functions, model.__contains__), strict=True)) | {TRUE: 1, FALSE: 0}
    taken: dict[Path | None, bool] = {None: True}
    for step in sorted(steps, key=lambda step: step.depth):
        taken[step] = taken[step.parent] and bool(truth[step.fact])
    found: dict[str, tuple[Entry, int | float, bool]] = {}
    for entry in entries:
        bits = _bits(entry.value)
        if not taken[entry.path] or any(source.kind != "branch" for source in logic.doubts(bits)):
            continue
        value = words.known(tuple(TRUE if truth[bit] else FALSE for bit in bits)) if bits else entry.value
        matters = not bits or is_shot or not culprits.isdisjoint(logic.support(bits))
        if entry.kind == "error" and not value:
            continue
        if matters or entry.kind == "error" or (entry.function in scopes and entry.kind not in ("forall", "basis")):
            name = entry.name if entry.function in scopes else f"{entry.function}.{entry.name}"
            if (earlier := found.pop(name, None)) and earlier[2] and earlier[0].value != entry.value:
                # The bit was written again since; its old value still matters.
                found[f"{name}#{1 + sum(key.startswith(name + '#') for key in found)}"] = earlier
            found[name] = entry, value or 0, matters or entry.kind == "error"
    few = len(found) <= _ALL_UP_TO
    return [(entry._replace(name=name), value) for name, (entry, value, matters) in found.items() if matters or few]


def _unseen(path: Path, known: dict[Path, None]) -> list[Path]:
    steps = [path]
    while (parent := steps[-1].parent) and parent not in known:
        steps.append(parent)
    return steps
