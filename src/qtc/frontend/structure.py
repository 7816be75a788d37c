"""Nests the flat pieces of a script. Simple statements stay in runs: there is no object for each."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

from qtc import _native
from qtc.base.diagnostics import Code, Diagnostic, Fatal, LimitReached
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.comments import read_comment
from qtc.frontend.script import Kind, Script
from qtc.frontend.tokens import ACTING_PRAGMA


@dataclass(slots=True, eq=False)
class Run:
    """Pieces start to stop - 1: simple statements. See `nest` for the one case in which it holds more."""

    start: int
    stop: int


@dataclass(slots=True, eq=False)
class Compound:
    """A header and its body. A bare scope, a calibration and a pragma are compounds too."""

    kind: int
    header: int
    body: "list[Node]" = field(default_factory=list)
    otherwise: "list[Node] | None" = None
    turn: int = 0  # the piece that is its `else`
    last: int = 0  # its last piece
    above: list[Comment] | None = None  # the type comments just before a definition


Node = Run | Compound | Comment

_BLANK_LINE = re.compile(r"(?:\r\n|\n|\r(?!\n))[^\S\r\n]*[\r\n]")
_LINE = re.compile(r"#?pragma\b|@[^\W\d]")
_ADDS_RUNS = re.compile(r"//@\s*(?:given|errors|faults)\b")
_ELIF = re.compile(rb"\bel(?:se|s)?if\s*\(")
_SIMPLE, _OPEN, _CLOSE, _COMMENT, _IF, _ELSE = (int(kind) for kind in list(Kind)[:6])


class _Nester:
    def __init__(self, script: Script, *, leaves_plain_ifs: bool = False) -> None:
        self.script = script
        self.leaves_plain_ifs = leaves_plain_ifs
        self.kinds = script.kinds
        self.variants = script.variant_numbers
        self.count = script.count
        self.at = 0
        self.comments: list[Comment] = []
        self.depth = 0
        self.first_elif: int | None = None

    def kind(self, index: int) -> int | None:
        return self.kinds[self.variants[index]] if index < self.count else None

    def error(self, message: str, index: int, code: Code = Code.SYNTAX) -> None:
        span = self.script.span(index)
        self.script.is_malformed = True
        self.script.diagnostics.add(Diagnostic(code, message, Span(span.start, min(span.end, span.start + 80))))

    def block(self) -> list[Node]:
        nodes: list[Node] = []
        structure = self.script.structure
        while (kind := self.kind(self.at)) not in (None, _CLOSE):
            if kind == _SIMPLE and self.leaves_plain_ifs and not self.depth:
                stop = _native.plain_end(self.script.pieces, self.kinds, self.at)
                nodes.append(Run(self.at, stop))
                self.at = stop
            elif kind == _SIMPLE:
                following = bisect_left(structure, self.at)
                stop = structure[following] if following < len(structure) else self.script.count
                nodes.append(Run(self.at, stop))
                self.at = stop
            elif kind == _COMMENT:
                nodes += self.leading_comments()
            else:
                node = self.compound()
                if kind == Kind.DEFINITION:
                    self.attach_comments(nodes, node)
                nodes.append(node)
        return nodes

    def leading_comments(self) -> list[Node]:
        found: list[Node] = []
        while self.kind(self.at) == _COMMENT:
            comment, self.at = read_comment(self.script, self.at)
            self.comments.append(comment)
            found.append(comment)
        return found

    def attach_comments(self, before: list[Node], definition: Compound) -> None:
        source, below = self.script.source, self.script.span(definition.header).start
        definition.above = []
        adjacent = True
        for node in reversed(before):
            if isinstance(node, Compound) and node.kind == Kind.LINE:
                # A claim above a pragma that changes the state speaks of the state before it.
                if ACTING_PRAGMA.match(source.text(self.script.span(node.header))):
                    break
                continue
            if not isinstance(node, Comment):
                break
            if not source.text(source.line(node.span.start)).lstrip().startswith("//@"):
                break
            adjacent = node.adjacent = adjacent and not _BLANK_LINE.search(source.text(Span(node.span.end, below)))
            definition.above.insert(0, node)
            below = node.span.start
        if definition.above:
            start = before.index(definition.above[0])
            before[start:] = [node for node in before[start:] if not isinstance(node, Comment)]

    def body(self) -> list[Node]:
        nodes = self.leading_comments()
        while self.kind(self.at) == Kind.LINE:
            nodes += [self.compound(), *self.leading_comments()]
        kind = self.kind(self.at)
        if kind == _SIMPLE:
            self.at += 1
            return [*nodes, Run(self.at - 1, self.at)]
        if kind == _OPEN:
            return nodes + self.scope()
        if kind in (None, _CLOSE):
            self.error("expected a statement or `{` after this", self.at - 1)
            return nodes
        return [*nodes, self.compound()]

    def scope(self) -> list[Node]:
        opening = self.at
        self.at += 1
        nodes = self.block()
        if self.kind(self.at) is None:
            self.error("this `{` is never closed", opening)
        else:
            self.at += 1
        return nodes

    def has_elif(self, before: int) -> bool:
        """Whether an `elif`, which is an error of its own, may have cut the `else` at `before` off from its `if`."""
        if self.first_elif is None:
            found = _ELIF.search(self.script.source.data)
            self.first_elif = self.script.index_at(self.script.source.base + found.start()) if found else self.count
        is_cut_off = self.first_elif < before and self.kind(self.first_elif) == _SIMPLE
        return is_cut_off and self.script.parse(self.first_elif) is None

    def compound(self) -> Compound:
        kind = self.script.kind(self.at)
        node = Compound(kind, self.at)
        self.depth += 1
        if self.depth > self.script.options.max_nesting:
            limit = LimitReached("the nesting of blocks", self.script.options, "max_nesting", self.script.span(self.at))
            raise Fatal(limit)
        self.at += kind != _OPEN
        if kind == _ELSE and self.has_elif(node.header):
            self.script.is_malformed = True
        elif kind == _ELSE:
            self.error("this `else` follows no `if`", node.header)
        if kind == Kind.UNCLOSED:
            self.error("this comment is never closed; expected `*/`", node.header)
        elif kind == Kind.LINE and not _LINE.match(self.script.source.text(self.script.span(node.header))):
            self.error("expected `#pragma` or an annotation such as `@name`", node.header)
        elif kind < Kind.CALIBRATION:
            node.body = self.body()
        if kind == _IF:
            after = self.at
            while self.kind(after) == _COMMENT:
                after += 1
            if self.kind(after) == _ELSE:
                node.body += self.leading_comments()
                node.turn, self.at = self.at, self.at + 1
                node.otherwise = self.body()
        self.depth -= 1
        node.last = self.at - 1
        return node


def plain_if(script: Script, index: int) -> Compound:
    """Nest an `if` that was left in a run."""
    nester = _Nester(script)
    nester.at = index
    return nester.compound()


def outermost(script: Script, piece: int, first: int = 0) -> Compound | None:
    """Find the compound statement of the top level that holds `piece`. Piece `first` must be at the top level."""
    nester = _Nester(script)
    for index in script.structure[bisect_left(script.structure, first) : bisect_right(script.structure, piece)]:
        if index >= nester.at and script.kind(index) not in (_COMMENT, _CLOSE):
            nester.at = index
            node = nester.compound()
            if node.last >= piece:
                return node
    return None


def nest(script: Script, *, first: int = 0, leaves_plain_ifs: bool = False) -> tuple[list[Node], list[Comment]]:
    """The top-level nodes of a script from piece `first` on, and all their type comments in order.

    With `leaves_plain_ifs`, a run at the top level also holds each `if` that has only simple statements and no `else`.
    """
    nester = _Nester(script, leaves_plain_ifs=leaves_plain_ifs)
    nester.at = first
    nodes = nester.block()
    while nester.at < script.count:
        nester.error("this `}` closes nothing", nester.at)
        nester.at += 1
        nodes += nester.block()
    for span in script.buried:
        index = script.index_at(span.start)
        if script.parse(index) is not None:
            advice = "move it before the statement, or after its end"
            message = "a type comment cannot stand inside a statement"
            script.diagnostics.add(Diagnostic(Code.MISPLACED_COMMENT, message, span, help=advice))
            if _ADDS_RUNS.match(script.source.text(span)):
                script.is_malformed = True
    return nodes, nester.comments
