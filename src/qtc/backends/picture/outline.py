"""Reads from the source what the IR no longer knows: how a statement is spelt, and which arms and loops hold it."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from qtc.backends.picture.figures import Frame, Nesting, shortened
from qtc.base.source import Span
from qtc.frontend.script import Kind, Script, scripts_of
from qtc.frontend.structure import Compound, Node, nest
from qtc.typing.config import Subject

_LONGEST_HEADER = 40
_NESTINGS = {
    Kind.IF: Nesting.BRANCH,
    Kind.CASE: Nesting.BRANCH,
    Kind.DEFAULT: Nesting.BRANCH,
    Kind.FOR: Nesting.LOOP,
    Kind.WHILE: Nesting.LOOP,
}
_MODIFIER = r"(?:inv|pow|ctrl|negctrl)\s*(?:\([^@]*\))?\s*@\s*"
_GATE_CALL = re.compile(rf"(?:{_MODIFIER})*(?P<name>[^\W\d]\w*)\s*(?P<arguments>\(.*\))?", re.DOTALL)

_Change = tuple[int, tuple[Frame, ...]]  # From this offset to the next, statements stand in these frames.


class Spelling(NamedTuple):
    name: str
    arguments: str  # with their brackets


class Outline:
    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._changes: list[_Change] = [(0, ())]
        self._ends: dict[int, int] = {}  # of the compound statements, by the sites of their headers
        for script in scripts_of(subject.program.text):
            self._changes += self._walk(script, nest(script)[0], ())
        self._changes.sort(key=lambda change: change[0])
        self.spelling = cache(self._spelling)

    def _walk(self, script: Script, nodes: list[Node], outer: tuple[Frame, ...]) -> Iterator[_Change]:
        for node in nodes:
            if not isinstance(node, Compound):
                continue
            arms = [(node.header, node.body)]
            if node.otherwise is not None:
                arms.append((node.turn, node.otherwise))
            for piece, body in arms:
                header, frames = script.span(piece), outer
                if nesting := _NESTINGS.get(Kind(node.kind)):
                    frames += (Frame(nesting, header.start, shortened(script.source.text(header), _LONGEST_HEADER)),)
                self._ends[header.start] = script.span(node.last).end
                yield header.end, frames
                yield from self._walk(script, body, frames)
            yield script.span(node.last).end, outer

    def frames(self, site: int) -> tuple[Frame, ...]:
        return self._changes[bisect_right(self._changes, site, key=lambda change: change[0]) - 1][1]

    def statement(self, site: int) -> Span:
        return self._subject.program.statement(site)

    def end(self, site: int) -> int:
        """A header stands for its whole statement, body and all."""
        return self._ends.get(site) or self.statement(site).end

    def text(self, site: int) -> str:
        return self._subject.sources.text(self.statement(site))

    def _spelling(self, site: int) -> Spelling:
        """Give the gate that the statement at `site` names."""
        found = _GATE_CALL.match(self.text(site))
        return Spelling(found["name"], found["arguments"] or "") if found else Spelling("", "")
