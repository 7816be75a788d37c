"""Goes on after a faulty statement, in such a way that nothing is proved from it."""

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Problem
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.structure import Compound, Node, Run
from qtc.frontend.tokens import names_in
from qtc.ir import arithmetic, ops
from qtc.ir.lower.base import storage
from qtc.ir.lower.base.builder import USED
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.base.symbols import Faulty, Qubits, Variable
from qtc.ir.values import BIT

_MOST_FORGOTTEN = 4096  # bits of one variable
# Faults that depend on values. Where a variable is involved, they count only if a run gets there.
_OF_VALUES = (
    Code.OUT_OF_RANGE,
    Code.REPEATED_QUBIT,
    Code.SIZE_MISMATCH,
    Code.NOT_CONSTANT,
    Code.ARITHMETIC,
    Code.ARITY,
)


def first_span(cx: Lowering, node: Node) -> Span:
    if isinstance(node, Comment):
        return node.span
    return cx.script.span(node.start if isinstance(node, Run) else node.header)


def depends_on_the_run(cx: Lowering, error: Exception | None) -> bool:
    """Whether this is a fault only for some values of the variables that the statement has read."""
    return isinstance(error, Problem) and cx.varying and error.diagnostic.code in _OF_VALUES


def recover(cx: Lowering, error: Exception | None, span: Span, claim: Comment | None = None) -> None:
    """Report a fault, and forget whatever the faulty text mentions, so that nothing later is proved from a guess."""
    diagnostic = error.diagnostic if isinstance(error, Problem) else None
    if diagnostic and (cx.frame.within is Body.GATE or not depends_on_the_run(cx, error)):
        cx.diagnostics.add(diagnostic)
        diagnostic = None
    cx.program.may_fail |= diagnostic is not None
    cx.builder.function.has_claims = True
    cx.site = span.start
    if claim is not None:
        if diagnostic is None:
            cx.program.faulty.add(claim)
        cx.builder.emit(ops.Broken(cx.site, (), diagnostic, claim))
        return
    wires: set[int] = set()
    for name in dict.fromkeys(names_in(cx.sources.text(span))):
        symbol = cx.find(name)
        if isinstance(symbol, Qubits):
            wires.update(wire for qubit in symbol.wires for wire in ops.candidates(qubit))
        elif name in cx.builder.function.physical:
            wires.add(cx.builder.function.physical[name])
        elif isinstance(symbol, Variable) and not symbol.place.fixed and symbol.place.type == BIT:
            for cell in symbol.place.cells[:_MOST_FORGOTTEN]:
                storage.write(cx, cell, cx.fresh("", ops.Origin.UNKNOWN, BIT))
    cx.builder.emit(ops.Broken(cx.site, tuple(sorted(wires)), diagnostic))


def unparsed(cx: Lowering, span: Span, declares: Span) -> None:
    recover(cx, None, span)
    for name in names_in(cx.sources.text(declares)):
        if cx.find(name) is None and name not in arithmetic.CONSTANTS and name not in arithmetic.FUNCTIONS:
            cx.scopes.current.names[name] = Faulty(name, -1)


def skip_given(cx: Lowering, comment: Comment) -> None:
    """This `given` is not applied, yet it may state the input of the runs that an `end` has stopped before it."""
    main = cx.program.main
    if not main.may_end or cx.frame.within:
        return
    unused = tuple(wire for wire, use in enumerate(cx.builder.used) if not use & USED)
    reason = "qtc cannot tell what input this `given` states for the runs that `end` before it"
    if unused:
        main.blocks[0].ops.insert(0, ops.Forget(comment.span.start, unused, reason))


def skip_givens(cx: Lowering, node: Compound) -> None:
    for child in (*node.body, *(node.otherwise or ())):
        if isinstance(child, Comment) and child.keyword == Keyword.GIVEN:
            skip_given(cx, child)
        elif isinstance(child, Compound):
            skip_givens(cx, child)


def skip_claims(cx: Lowering, node: Compound) -> None:
    for child in (*(node.above or ()), *node.body, *(node.otherwise or ())):
        if isinstance(child, Comment):
            cx.program.faulty.add(child)
            if child.keyword == Keyword.GIVEN:
                skip_given(cx, child)
        elif isinstance(child, Compound):
            skip_claims(cx, child)
