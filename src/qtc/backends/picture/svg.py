"""Draws a circuit. Colours come from the style sheet, and all text from the source is escaped."""

from collections.abc import Callable, Iterator
from html import escape

from qtc.backends.picture.figures import Circuit, Figure, Shape
from qtc.backends.picture.layout import CHARACTER, Framed, Layout, Placed, box_width, laid_out
from qtc.backends.report.terminal import printable

MARKS = {"proved": "✓", "refuted": "✗", "unknown": "?", "unreachable": "–"}
_HALF = 13  # of the height of a box


def text(content: str) -> str:
    return escape(printable(content))


def _label(x: float, y: float, content: str, kind: str = "label") -> str:
    return f'<text class="{kind}" x="{x:g}" y="{y:g}">{text(content)}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, kind: str = "link") -> str:
    return f'<path class="{kind}" d="M{x1:g} {y1:g}L{x2:g} {y2:g}"/>'


def _circle(x: float, y: float, radius: float, kind: str) -> str:
    return f'<circle class="{kind}" cx="{x:g}" cy="{y:g}" r="{radius:g}"/>'


def _box(x: float, top: float, bottom: float, width: float) -> str:
    size = f'width="{width:g}" height="{bottom - top + 2 * _HALF:g}"'
    return f'<rect class="box" x="{x - width / 2:g}" y="{top - _HALF:g}" {size} rx="4"/>'


def _meter(x: float, y: float) -> str:
    return f'{_box(x, y, y, 26)}<path class="link" d="M{x - 8:g} {y + 5:g}a8 8 0 0 1 16 0m-8 0l6 -12"/>'


def _burst(x: float, y: float, letter: str) -> str:
    star = f"M{x:g} {y - 15:g}l4 6 7 -2 -2 7 6 4 -6 4 2 7 -7 -2 -4 6 -4 -6 -7 2 2 -7 -6 -4 6 -4 -2 -7 7 2z"
    return f'<path class="box" d="{star}"/>{_label(x, y, letter)}'


class _Painter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def _heights(self, wires: tuple[int, ...]) -> list[float]:
        return [self._layout.heights[self._layout.rows[wire]] for wire in wires if wire in self._layout.rows]

    def figure(self, placed: Placed) -> Iterator[str]:
        figure, x = placed.figure, placed.centre
        heights = self._heights(figure.wires) or [self._layout.heights[row] for row in placed.rows]
        top, bottom = min(heights), max(heights)
        if figure.shape is Shape.GAP:
            yield _line(x, top - _HALF, x, bottom + _HALF, "cut")
            yield _label(x, bottom + _HALF + 7, f"{figure.count:,} more", "caption")
            return
        if figure.shape is not Shape.FAULT:
            # A stub shows that the gate goes on to a wire that is not drawn.
            stub = 20 if len(heights) < len(figure.wires) else 0
            yield _line(x, top, x, bottom + stub)
        for wire, on_one in figure.controls:
            yield from (_circle(x, y, 4, "solid" if on_one else "hollow") for y in self._heights((wire,)))
        yield from self._targets(figure, x, self._heights(figure.targets) if figure.wires else heights)
        if figure.caption:
            yield _label(x, bottom + _HALF + 7, figure.caption, "caption")

    def _targets(self, figure: Figure, x: float, heights: list[float]) -> Iterator[str]:
        if figure.shape is Shape.FAULT:
            for wire, letter in zip(figure.targets, figure.label, strict=True):
                if letter != "I" or figure.caption:
                    yield from (_burst(x, y, letter.replace("I", "")) for y in self._heights((wire,)))
        elif figure.shape is Shape.NOT:
            for y in heights:
                yield _circle(x, y, 9, "hollow") + _line(x - 9, y, x + 9, y) + _line(x, y - 9, x, y + 9)
        elif figure.shape is Shape.DOT:
            yield from (_circle(x, y, 4, "solid") for y in heights)
        elif figure.shape is Shape.SWAP:
            yield from (_line(x - 5, y - 5, x + 5, y + 5) + _line(x - 5, y + 5, x + 5, y - 5) for y in heights)
        elif figure.shape is Shape.MEASURE:
            yield from (_meter(x, y) for y in heights)
        elif heights:
            yield from self._boxes(figure, x, sorted(heights))

    def _boxes(self, figure: Figure, x: float, heights: list[float]) -> Iterator[str]:
        """Draw one box over each stretch of neighbouring wires, so that a wire which only passes by stays visible."""
        label = f"{MARKS[figure.verdict]} {figure.label}" if figure.verdict else figure.label
        rows = self._layout.heights
        stretches = [[heights[0]]]
        for y in heights[1:]:
            if rows.index(y) == rows.index(stretches[-1][-1]) + 1:
                stretches[-1].append(y)
            else:
                stretches.append([y])
        for number, stretch in enumerate(stretches):
            yield _box(x, stretch[0], stretch[-1], box_width(figure))
            yield _label(x, (stretch[0] + stretch[-1]) / 2, "⋮" if number else label)

    def frame(self, framed: Framed) -> str:
        top = self._layout.heights[framed.rows.start] - framed.above
        bottom = self._layout.heights[framed.rows.stop - 1] + framed.below
        size = f'width="{framed.right - framed.left:g}" height="{bottom - top:g}"'
        outline = f'<rect x="{framed.left:g}" y="{top:g}" {size} rx="6"/>'
        return outline + _label(framed.left + 5, top + 8, framed.frame.label, "header")

    def errors(self) -> Iterator[str]:
        """Thicken each wire from where an error falls on it to where the error changes, or to the end."""
        layout = self._layout
        since: dict[int, tuple[Placed, str]] = {}
        stretches = []
        for placed in layout.figures:
            for wire, letter in placed.figure.errors.items():
                if wire in since:
                    stretches.append((wire, *since.pop(wire), placed.centre))
                if letter:
                    since[wire] = (placed, letter)
        end = max((placed.centre for placed in layout.figures[-1:]), default=0)
        stretches += [(wire, start, letter, max(start.right, end)) for wire, (start, letter) in since.items()]
        for wire, start, letter, stop in stretches:
            for y in self._heights((wire,)):
                yield _line(start.centre, y, stop, y, "error") + _label(start.right - 11, y - 9, letter, "letter")


def _classes(figure: Figure) -> str:
    classes = [figure.shape.value]
    if figure.verdict:
        classes.append(figure.verdict)
    if figure.is_skipped:
        classes.append("skipped")
    if figure.is_unusual:
        classes.append("unusual")
    return " ".join(classes)


def drawn(circuit: Circuit, description: str, tooltip: Callable[[int], str]) -> str:
    """Each drawing carries the site of its statement, and what `tooltip` says of that site."""
    layout = laid_out(circuit)
    painter = _Painter(layout)
    parts = []
    for framed in reversed(layout.frames):
        classes = f"frame {framed.frame.nesting}{' skipped' if framed.is_skipped else ''}"
        parts.append(f'<g class="{classes}" data-site="{framed.frame.site}">{painter.frame(framed)}</g>')
    rows = list(zip(circuit.names.values(), layout.heights, strict=False))
    parts += [_line(0, y, layout.width, y, "wire") for _, y in rows]
    parts += painter.errors()
    for placed in layout.figures:
        site = placed.figure.site
        title = "&#10;".join(map(text, tooltip(site).split("\n")))
        body = "".join(painter.figure(placed))
        parts.append(f'<g class="{_classes(placed.figure)}" data-site="{site}"><title>{title}</title>{body}</g>')
    # The names have a drawing of their own, which stays in view while the circuit scrolls.
    margin = max(map(len, circuit.names.values()), default=0) * CHARACTER + 12
    names = "".join(_label(margin - 6, y, name, "name") for name, y in rows)
    return (
        f'<svg class="names" width="{margin:g}" height="{layout.height:g}">{names}</svg>'
        f'<svg width="{layout.width:g}" height="{layout.height:g}" role="img" aria-label="{text(description)}">\n'
        + "\n".join(parts)
        + "\n</svg>"
    )
