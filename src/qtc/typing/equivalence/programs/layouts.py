"""Looks for another layout under which two programs agree. Each guess is proved before it is offered."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from qtc.base import pauli
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.equivalence import cancelling, decide, interleaving
from qtc.typing.equivalence.pairs import Pair, Side, Undecidable
from qtc.typing.equivalence.programs import questions
from qtc.typing.equivalence.programs.questions import Layout, Obstacle, Paired, Question
from qtc.typing.equivalence.programs.unrolling import Inputs
from qtc.typing.equivalence.replay import TooLarge
from qtc.typing.equivalence.rotations import Rotation, fold_steps

_FEW_QUBITS = 3  # On so few, every layout is tried.
_DIGITS = 6


def _profiles(side: Side, size: int, meter: Meter) -> list[list[tuple[int, float]]]:
    """Describe each qubit by the rotations that act on it, in a way that does not depend on how qubits are numbered."""
    rotations: list[Rotation] = fold_steps(side.steps, [], size, meter, 0).rotations
    profiles: list[list[tuple[int, float]]] = [[] for _ in range(size)]
    for (x, z, _), turns, *_ in rotations:
        for qubit in pauli.bits(x | z):
            profiles[qubit].append(((x | z).bit_count(), round(abs(turns), _DIGITS)))
    return [sorted(profile) for profile in profiles]


def _matched_start(pair: Pair, start: tuple[int, ...], width: int, meter: Meter) -> tuple[int, ...] | None:
    ours, theirs = (_profiles(side, pair.size, meter) for side in (pair.first, pair.second))
    free = list(range(width))
    found = []
    for qubit in start:
        match = next((other for other in free if theirs[other] == ours[qubit]), None)
        if match is None:
            return None
        free.remove(match)
        found.append(match)
    return tuple(found)


def _starts(question: Question, pair: Pair, width: int, meter: Meter) -> Iterator[tuple[int, ...]]:
    start = question.layout.start
    yield start
    if matched := _matched_start(pair, start, width, meter):
        yield matched
    yield start[::-1]
    if width <= _FEW_QUBITS:
        yield from itertools.permutations(range(width), len(start))


def _matched_end(circuits: Paired, layout: Layout, width: int, meter: Meter) -> tuple[int, ...]:
    """Find the qubit of the second circuit on which the X and Z of each kept qubit come out."""
    pair = circuits.pair
    everything = replace(pair, second=Side(pair.second.steps, list(range(width)), []))
    rest = cancelling.remainder(everything, meter, 0)
    seen = [(x, z & ~pair.zeros) if pair.inputs else (x, z) for x, z, _ in rest.both.observables]
    places = {(seen[2 * qubit], seen[2 * qubit + 1]): qubit for qubit in range(width)}
    end: dict[int, int] = {}
    for index, position in enumerate(circuits.kept):
        x, z = rest.first.observables[2 * index : 2 * index + 2]
        if (place := places.get((x[:2], z[:2]))) is None:
            return layout.end
        end[position] = place
    unused = (qubit for qubit in range(width) if qubit not in end.values())
    return tuple(end[position] if position in end else next(unused) for position in range(len(layout.start)))


def _guesses(question: Question, given: Paired, width: int, meter: Meter) -> Iterator[Layout]:
    """Guess by the rotations of both circuits. Such a guess is confirmed by cancelling them."""
    for start in dict.fromkeys(_starts(question, given.pair, width, meter)):
        layout, circuits = Layout(start, start), given
        yield layout
        if circuits.kept:
            guess = replace(question, layout=layout)
            if layout != question.layout:
                circuits = questions.paired(guess, Inputs(), meter)
            if (end := _matched_end(circuits, layout, guess.size, meter)) != start:
                yield Layout(start, end)


def _agree(question: Question, layout: Layout, methods: Sequence[decide.Method], meter: Meter) -> bool:
    if layout == question.layout:
        return False
    pair = questions.paired(replace(question, layout=layout), Inputs(), meter).pair
    return decide.compare(pair, question.first.options, meter, methods).verdict == "proved"


def other_layout(question: Question, given: Paired, meter: Meter) -> Layout | None:
    start, width = question.layout.start, question.size
    with suppress(Exhausted, Obstacle, TooLarge, Undecidable):
        for layout in _guesses(question, given, width, meter):
            if _agree(question, layout, decide.CANCELLING, meter):
                return layout
        if given.kept:
            matched = interleaving.from_start(given.pair, decide.SLACK, question.first.options.budget, meter)
            ends = matched.ends()
            layout = Layout(start, tuple(ends[qubit] for qubit in start))
            if matched.is_whole and max(layout.end) < width and _agree(question, layout, decide.MATCHING, meter):
                return layout
    return None
