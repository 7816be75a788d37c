"""One pass of `-O` over the source: the edits that remove what is needless, and keep the file well formed."""

from collections.abc import Iterator
from typing import NamedTuple

from openqasm3 import ast

from qtc.backends.rewrite import rewriting
from qtc.backends.rewrite.simpler_gates import GateSimplifier
from qtc.base.source import Edit, Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.script import Kind, Parsed, Script, scripts_of
from qtc.frontend.structure import Compound, Node, Run
from qtc.frontend.tokens import TOKEN
from qtc.ir.lower.base import survey
from qtc.typing.config import Subject
from qtc.typing.queries import redundancy

Changes = list[Edit] | None  # to one statement; None if all of it can go

_DECLARATIONS = (ast.ClassicalDeclaration, ast.ConstantDeclaration, ast.AliasStatement)


class _Body(NamedTuple):
    edits: list[Edit]
    is_emptied: bool  # the edits leave no statement


class _Pruner:
    """Walks the statements. One that `is_bare` is the whole of a body that has no braces."""

    def __init__(self, script: Script, subject: Subject, facts: redundancy.Facts) -> None:
        program = subject.program
        self._script = script
        self._source = script.source
        self._facts = facts
        self._simplifier = GateSimplifier(script.source, subject)
        self._functions = {function.name for function in program.functions} | program.externs

    def _calls_function(self, parsed: Parsed) -> bool:
        if "(" not in self._source.text(parsed.whole):
            return False
        nodes = survey.walk(parsed.tree)
        return any(isinstance(node, ast.FunctionCall) and node.name.name in self._functions for node in nodes)

    def _is_annotated(self, index: int) -> bool:
        """Tell whether an annotation stands above a statement. Without the statement it would pass to the next."""
        return index > 0 and self._script.kind(index - 1) == Kind.LINE

    def _removal(self, span: Span) -> Edit:
        """Remove some text, but for the comments in it."""
        source = self._source
        comments = [token[0] for token in TOKEN.finditer(source.text(span)) if token[0].startswith(("//", "/*"))]
        if not comments:
            return rewriting.deletion(source, span)
        new_line = source.line_end + source.indentation(span.start)
        text = new_line.join(comments)
        if source.text(Span(span.end, source.line(span.end).end)).strip():
            text += new_line
        return Edit(span, text)

    def _statement(self, index: int) -> Changes:
        facts = self._facts.gates.get(self._script.span(index).start)
        if facts is None:
            return []
        parsed = self._script.parse(index)
        if parsed is None or self._calls_function(parsed) or self._is_annotated(index):
            return []
        if facts.is_idle or parsed.start in self._facts.doomed:
            return None
        if not isinstance(parsed.tree, ast.QuantumGate) or "//" in self._source.text(parsed.whole):
            return []
        statement = self._simplifier.simpler(parsed, facts)
        return [Edit(parsed.whole, statement)] if statement else []

    def _changes(self, nodes: list[Node], *, is_bare: bool) -> Iterator[tuple[Span, Changes]]:
        for node in nodes:
            if isinstance(node, Run):
                for index in range(node.start, node.stop):
                    yield self._script.span(index), self._statement(index)
            elif isinstance(node, Compound):
                yield rewriting.extent(self._script, node.header, node.last), self._compound(node, is_bare=is_bare)

    def block(self, nodes: list[Node], *, is_bare: bool = False) -> _Body:
        edits = []
        is_emptied = not any(isinstance(node, Comment) for node in nodes)
        for span, changes in self._changes(nodes, is_bare=is_bare):
            if changes is not None:
                edits += changes
                is_emptied = False
            elif not is_bare:
                edits.append(self._removal(span))
            elif self._script.version == 3:
                # Version 2 has no empty body, so there the statement can only go with its `if`.
                edits.append(Edit(span, "{ }"))
        return _Body(edits, is_emptied)

    def _body(self, nodes: list[Node], header: int) -> _Body:
        first = header + 1
        while first < self._script.count and self._script.kind(first) == Kind.COMMENT:
            first += 1
        return self.block(nodes, is_bare=self._script.kind(first) != Kind.OPEN)

    def _else_body(self, node: Compound) -> _Body:
        if node.otherwise is None:
            return _Body([], is_emptied=True)
        return self._body(node.otherwise, node.turn)

    def _must_stay(self, node: Compound) -> bool:
        """Tell whether it holds a type comment, has an annotation, or calls a function in its header."""
        script = self._script
        if any(script.kind(index) == Kind.COMMENT for index in range(node.header, node.last)):
            return True
        header = script.parse(node.header) if node.kind != Kind.DEFAULT else None
        return self._is_annotated(node.header) or (header is not None and self._calls_function(header))

    def _compound(self, node: Compound, *, is_bare: bool) -> Changes:
        script = self._script
        site = script.span(node.header).start
        if node.kind >= Kind.CALIBRATION or (node.kind == Kind.DEFINITION and site not in self._facts.entered):
            return []
        if node.kind == Kind.OPEN:
            return self.block(node.body).edits
        body = self._body(node.body, node.header)
        if self._must_stay(node):
            return body.edits + self._else_body(node).edits
        runs = (site, True) in self._facts.arms
        if node.kind == Kind.IF:
            return self._branch(node, body, is_bare=is_bare)
        if node.kind in (Kind.CASE, Kind.DEFAULT) and not runs:
            inside = Span(script.span(node.header + 1).end, script.span(node.last).start)
            may_have_comments = "/" in self._source.text(inside)
            return [] if may_have_comments else [Edit(inside, " ")]
        if (node.kind == Kind.FOR and body.is_emptied) or (node.kind in (Kind.FOR, Kind.WHILE) and not runs):
            return None
        return body.edits

    def _branch(self, node: Compound, then: _Body, *, is_bare: bool) -> Changes:
        site = self._script.span(node.header).start
        otherwise = self._else_body(node)
        then_runs = (site, True) in self._facts.arms
        else_runs = (site, False) in self._facts.arms
        if (then.is_emptied or not then_runs) and (otherwise.is_emptied or not else_runs):
            return None
        # Without its `if` or its `else`, a body that has no braces could capture another statement's `else`.
        if is_bare or (then_runs and else_runs):
            return then.edits + otherwise.edits
        if then_runs:
            kept = then
            first = node.header + 1
            last = node.last if node.otherwise is None else node.turn - 1
        else:
            kept = otherwise
            first = node.turn + 1
            last = node.last
        if any(map(self._declares, range(first, last + 1))):
            # Its names need a scope, and Qiskit reads no block that stands alone.
            return then.edits + otherwise.edits
        return self._all_but(node, first, last) + kept.edits

    def _declares(self, index: int) -> bool:
        parsed = self._script.parse(index) if self._script.kind(index) == Kind.SIMPLE else None
        return parsed is not None and isinstance(parsed.tree, _DECLARATIONS)

    def _all_but(self, node: Compound, first: int, last: int) -> list[Edit]:
        """Remove all of an `if` statement but the statements of the arm from `first` to `last`."""
        if self._script.kind(first) == Kind.OPEN:
            first += 1
            last -= 1
        edits = [self._removal(rewriting.extent(self._script, node.header, first - 1))]
        if last < node.last:
            edits.append(self._removal(rewriting.extent(self._script, last + 1, node.last)))
        return edits


def pruned(nodes: list[Node], subject: Subject, facts: redundancy.Facts) -> list[Edit]:
    """Give the edits that the facts allow to these statements of the main file, which the subject has unpacked."""
    return _Pruner(scripts_of(subject.program.text)[0], subject, facts).block(nodes).edits
