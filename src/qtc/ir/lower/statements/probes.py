"""Chooses the points of the main program at which rewritten QASM states the type."""

from openqasm3 import ast

from qtc.base.annotations import Keyword
from qtc.frontend.script import Kind
from qtc.frontend.structure import Compound, Node, Run
from qtc.ir import ops
from qtc.ir.lower.base import storage
from qtc.ir.lower.base.context import Lowering

_GATES = (ast.QuantumGate, ast.QuantumPhase)


def _action(cx: Lowering, index: int) -> str:
    """What a simple statement does to the state: a stretch of statements that do the same gets one comment."""
    parsed = cx.script.parse(index)
    tree = parsed.tree if parsed else None
    if isinstance(tree, _GATES):
        return "gates"
    if isinstance(tree, ast.QuantumReset):
        return "reset"
    value = getattr(tree, "measure", None) or getattr(tree, "init_expression", None) or getattr(tree, "rvalue", None)
    if isinstance(value, ast.QuantumMeasurement):
        return "measure"
    return "call" if isinstance(value or getattr(tree, "expression", None), ast.FunctionCall) else ""


def _probe(cx: Lowering, last: int, *, is_final: bool = False) -> None:
    """After piece `last`, if a line can be added there."""
    script, builder = cx.script, cx.builder
    if cx.frame.within or script is not cx.scripts[0] or cx.scopes.current.hides_global or not builder.live:
        return
    end, wanted = script.span(last).end, cx.mode.probes_at
    if wanted and end not in wanted:
        return
    following = next((i for i in range(last + 1, script.count) if script.kind(i) != Kind.COMMENT), None)
    if not wanted and following is not None and script.span(following).start <= script.source.line(end).end:
        return
    if following is not None and script.kind(following) == Kind.ELSE:
        return
    # After the last statement of a body without braces, a comment would stand outside that body.
    if last in cx.enclosing_ends:
        return
    # A claim counts as a use, and a further `given` may still come for a qubit that has had none.
    given = {wire for op in cx.givens for wire in op.wires if is_final and op.site < end}
    wires = tuple(wire for wire, used in enumerate(builder.used) if used or wire in given)
    with cx.apart(in_comment=True):
        builder.emit(ops.Probe(end, wires, None, storage.named_bits(cx)))


def cut(cx: Lowering, nodes: list[Node]) -> list[Node]:
    """Cut the runs after each statement at which the mode wants a probe."""
    ends, wanted = cx.script.ends, cx.mode.probes_at
    parts: list[Node] = []
    for node in nodes:
        if isinstance(node, Run):
            stops = [index + 1 for index in range(node.start, node.stop - 1) if ends[index] in wanted]
            parts += map(Run, [node.start, *stops], [*stops, node.stop])
        else:
            parts.append(node)
    return parts


def before(cx: Lowering, index: int) -> None:
    """Between two statements of one run."""
    if cx.mode.probes_at:
        return
    earlier = _action(cx, index - 1)
    if earlier == "call" or earlier not in ("", _action(cx, index)):
        _probe(cx, index - 1)


def after(cx: Lowering, node: Run | Compound) -> None:
    if isinstance(node, Compound):
        if node.kind in (Kind.IF, Kind.FOR, Kind.WHILE, Kind.SWITCH):
            _probe(cx, node.last)
    elif _action(cx, node.stop - 1):
        _probe(cx, node.stop - 1)


def at_end(cx: Lowering) -> None:
    script = cx.script
    last = next((i for i in reversed(range(script.count)) if script.kind(i) != Kind.COMMENT), None)
    if last is not None and not cx.mode.probes_at:
        # These comments change the state, so the final type stands below them.
        ends = [c.span.end for c in cx.program.comments if c.keyword in (Keyword.GIVEN, Keyword.ERRORS, Keyword.ASSUME)]
        last = max([last, *(script.index_at(end - 1) for end in ends if end <= len(script.source.data))])
        end, block = script.span(last).end, cx.builder.block
        block.ops = [op for op in block.ops if not (isinstance(op, ops.Probe) and op.site == end and not op.comment)]
        _probe(cx, last, is_final=True)
