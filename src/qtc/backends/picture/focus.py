"""Cuts a circuit down to what a reader can take in: it folds calls and loops, and keeps what leads to a failure."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from qtc.backends.picture.figures import Circuit, Figure, Frame, Nesting, Shape

MOST_FIGURES = 160
MOST_WIRES = 24
_NOT_WORTH_A_GAP = 1  # figure
_SHORT_LOOP = 16  # figures; a loop with no more is drawn whole
_FIRST_ROUND = range(4, 40)  # the least and the most figures that stand for the first round of a longer loop


def _by_frame(figures: Sequence[Figure], depth: int) -> Iterator[tuple[Frame | None, list[Figure]]]:
    for frame, inside in groupby(figures, lambda figure: figure.frames[depth] if depth < len(figure.frames) else None):
        yield frame, list(inside)


def _gap(left_out: Sequence[Figure], frames: tuple[Frame, ...]) -> Figure:
    errors: dict[int, str] = {}
    for figure in left_out:
        errors |= figure.errors
    count = sum(figure.count for figure in left_out)
    wires = tuple({wire: None for figure in left_out for wire in figure.wires})
    return Figure(Shape.GAP, left_out[0].site, targets=wires, frames=frames, count=count, errors=errors)


def _shared(frames: Sequence[tuple[Frame, ...]]) -> tuple[Frame, ...]:
    """Give the frames that hold all of these."""
    shared = frames[0]
    for other in frames:
        while other[: len(shared)] != shared:
            shared = shared[:-1]
    return shared


def _with_gaps(figures: Sequence[Figure], kept: set[int]) -> Iterator[Figure]:
    for is_kept, positions in groupby(range(len(figures)), kept.__contains__):
        stretch = [figures[position] for position in positions]
        if is_kept or len(stretch) <= _NOT_WORTH_A_GAP:
            yield from stretch
        else:
            yield _gap(stretch, _shared([figure.frames for figure in stretch]))


def _first_round(figures: Sequence[Figure], depth: int) -> int:
    """Count the figures before the text of the loop's body starts again."""
    sites = [f.frames[depth].site if depth < len(f.frames) else f.site for f in figures[: _FIRST_ROUND.stop]]
    again = (position for position in range(_FIRST_ROUND.start, len(sites)) if sites[position] < sites[position - 1])
    return next(again, len(sites) if len(set(sites)) > 1 else _FIRST_ROUND.start)


def _folded(figures: Sequence[Figure], depth: int = 0) -> Iterator[Figure]:
    """A call in which nothing matters becomes a box, and a long loop keeps its first round and what matters."""
    for frame, inside in _by_frame(figures, depth):
        if frame is None:
            yield from inside
        elif frame.nesting is Nesting.CALL and not any(figure.matters for figure in inside):
            is_skipped = all(figure.is_skipped for figure in inside)
            frames = inside[0].frames[:depth]
            yield Figure(Shape.CALL, frame.site, frame.label, frame.qubits, frames=frames, is_skipped=is_skipped)
        else:
            inner = list(_folded(inside, depth + 1))
            if frame.nesting is Nesting.LOOP and len(inner) > _SHORT_LOOP:
                kept = {position for position, figure in enumerate(inner) if figure.matters}
                yield from _with_gaps(inner, kept.union(range(_first_round(inner, depth + 1))))
            else:
                yield from inner


def _leading_to_failures(figures: Sequence[Figure], culprits: Sequence[int]) -> tuple[set[int], set[int]]:
    """Choose wires, and figures on them: those that matter, and then those that can reach them, the latest first."""
    seeds = [position for position, figure in enumerate(figures) if figure.matters]
    faults = [position for position in seeds if figures[position].shape is Shape.FAULT]
    seeds = [*faults, *seeds[::-1]][:MOST_FIGURES]
    wanted = [*(wire for position in faults for wire in figures[position].wires), *culprits]
    for position in seeds:
        figure = figures[position]
        if not (culprits and figure.shape is Shape.CLAIM):
            wanted += [*figure.wires, *figure.errors]
    wires = set(list(dict.fromkeys(wanted))[:MOST_WIRES])
    kept = set(seeds)
    for position in reversed(range(max(seeds))):
        if len(kept) >= MOST_FIGURES:
            break
        own = figures[position].wires
        if not wires.isdisjoint(own):
            if len(wires.union(own)) <= MOST_WIRES:
                wires.update(own)
            kept.add(position)
    return kept, wires


def _opening(figures: Sequence[Figure]) -> tuple[set[int], set[int]]:
    """Choose the wires that are used first, with their first figures and their last claims."""
    used = dict.fromkeys(wire for figure in figures for wire in figure.wires)
    wires = set(list(used)[:MOST_WIRES])
    on_them = [position for position, figure in enumerate(figures) if not wires.isdisjoint(figure.wires)]
    claims = [position for position in on_them if figures[position].shape is Shape.CLAIM][-MOST_FIGURES // 8 :]
    return {*on_them[: MOST_FIGURES - len(claims)], *claims}, wires


def focused(figures: Sequence[Figure], names: Sequence[str], culprits: Sequence[int] = ()) -> Circuit:
    """`culprits` are the wires on which a claim fails."""
    figures = list(_folded(figures))
    wires = set(range(len(names)))
    if len(figures) > MOST_FIGURES or len(names) > MOST_WIRES:
        fails = any(figure.matters for figure in figures)
        kept, wires = _leading_to_failures(figures, culprits) if fails else _opening(figures)
        # What happens only on other wires leaves no gap on these.
        seen = [
            (figure, position in kept)
            for position, figure in enumerate(figures)
            if position in kept or figure.shape is Shape.GAP or not wires.isdisjoint((*figure.wires, *figure.errors))
        ]
        kept = {position for position, (_, is_kept) in enumerate(seen) if is_kept}
        figures = list(_with_gaps([figure for figure, _ in seen], kept))
    return Circuit(figures, {wire: names[wire] for wire in sorted(wires)}, len(names) - len(wires))
