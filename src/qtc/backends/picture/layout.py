"""Gives each figure and frame its place: as far to the left as the order of the circuit allows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import ceil
from typing import NamedTuple

from qtc.backends.picture.figures import Circuit, Figure, Frame, Shape

CHARACTER = 7.3  # the width of one in the diagram's font, in pixels
SMALL_CHARACTER = 6.1
_CELL = 18
_ROW = 44
_HEADER = 15  # the height of a frame's label
_INSET = 5  # between a frame and what it holds
_BOX_PADDING = 18
_MARK = 2  # characters, before the text of a claim
_WITH_TEXT = (Shape.GATE, Shape.CALL, Shape.RESET, Shape.PREMISE, Shape.BROKEN, Shape.CLAIM)


class Placed(NamedTuple):
    figure: Figure
    left: float
    width: float
    rows: range

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def centre(self) -> float:
        return self.left + (self.width - _room_for_errors(self.figure)) / 2


class Framed(NamedTuple):
    frame: Frame
    left: float
    right: float
    rows: range
    above: float  # how far it reaches over its first wire
    below: float
    is_skipped: bool


@dataclass
class Layout:
    rows: dict[int, int]  # of the wires
    figures: list[Placed] = field(default_factory=list)
    frames: list[Framed] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)  # of the rows
    width: float = 0
    height: float = 0


def box_width(figure: Figure) -> float:
    characters = len(figure.label) + (_MARK if figure.shape is Shape.CLAIM else 0)
    return max(26, characters * CHARACTER + 10)


def _room_for_errors(figure: Figure) -> int:
    """The letter of an error stands after the figure that makes it."""
    return _CELL if any(figure.errors.values()) else 0


def _width(figure: Figure) -> float:
    width = max(2 * _CELL, len(figure.caption) * SMALL_CHARACTER + 4)
    if figure.shape in _WITH_TEXT:
        width = max(width, box_width(figure) + 8)
    elif figure.shape is Shape.GAP:
        width = len(f"{figure.count:,} more") * SMALL_CHARACTER + _BOX_PADDING
    return ceil(width / _CELL) * _CELL + _room_for_errors(figure)


class _Placer:
    def __init__(self, circuit: Circuit) -> None:
        self.layout = Layout({wire: row for row, wire in enumerate(circuit.names)})
        self.front = [float(_INSET)] * max(len(circuit.names), 1)  # where each row is free
        self._measured = 0.0  # where the last outcome is known

    def _rows(self, figures: Sequence[Figure]) -> range:
        wires = [wire for figure in figures for wire in (*figure.wires, *figure.errors)]
        rows = [self.layout.rows[wire] for wire in wires if wire in self.layout.rows]
        # What touches no wire, as an `assert` does, stands across all of them.
        if not rows or any(not figure.wires for figure in figures):
            return range(len(self.front))
        return range(min(rows), max(rows) + 1)

    def _advance(self, rows: range, right: float) -> None:
        self.front[rows.start : rows.stop] = [right] * len(rows)

    def place(self, figures: Sequence[Figure], depth: int = 0) -> None:
        for frame, inside in groupby(figures, lambda f: f.frames[depth] if depth < len(f.frames) else None):
            if frame:
                self._frame(frame, list(inside), depth)
            else:
                for figure in inside:
                    self._figure(figure)

    def _figure(self, figure: Figure) -> None:
        rows = self._rows([figure])
        left = max(self.front[row] for row in rows)
        if figure.shape is Shape.CLAIM:
            left = max(left, self._measured)
        placed = Placed(figure, left, _width(figure), rows)
        self.layout.figures.append(placed)
        self._advance(rows, placed.right)
        if figure.shape is Shape.MEASURE or figure.caption:
            self._measured = max(self._measured, placed.right)

    def _frame(self, frame: Frame, figures: list[Figure], depth: int) -> None:
        rows = self._rows(figures)
        # A condition can read any outcome, so it comes after all of them.
        left = max(self._measured, *(self.front[row] for row in rows)) + _INSET
        self._advance(rows, left + _INSET)
        first_inner = len(self.layout.frames)
        self.place(figures, depth + 1)
        right = max(left + len(frame.label) * SMALL_CHARACTER + _INSET, *(self.front[row] for row in rows)) + _INSET
        self._advance(rows, right + _INSET)
        inner = self.layout.frames[first_inner:]
        above = _HEADER + max((other.above for other in inner if other.rows.start == rows.start), default=16)
        below = _INSET + max((other.below for other in inner if other.rows.stop == rows.stop), default=22)
        is_skipped = all(figure.is_skipped for figure in figures)
        self.layout.frames.append(Framed(frame, left, right, rows, above, below, is_skipped))


def laid_out(circuit: Circuit) -> Layout:
    placer = _Placer(circuit)
    placer.place(circuit.figures)
    layout = placer.layout
    bottom = 2.0
    for row in range(len(placer.front)):
        above = max((framed.above + 2 for framed in layout.frames if framed.rows.start == row), default=_ROW / 2 - 4)
        below = max((framed.below + 2 for framed in layout.frames if framed.rows.stop == row + 1), default=_ROW / 2 + 4)
        layout.heights.append(bottom + above)
        bottom += above + below
    layout.width, layout.height = max(placer.front) + _CELL, bottom + 2
    return layout
