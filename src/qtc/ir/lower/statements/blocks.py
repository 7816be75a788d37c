"""Lowers lists of statements, and recovers from the faulty ones."""

from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code, Problem
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.script import Kind
from qtc.frontend.structure import Compound, Node, Run, plain_if
from qtc.ir import arithmetic, ops
from qtc.ir.lower.base import recovery
from qtc.ir.lower.base.context import AlreadyReported, Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.expressions import assignment, calls, evaluation, library, quantum
from qtc.ir.lower.fastpaths import dispatch
from qtc.ir.lower.statements import comments, control, declarations, definitions, includes, loops, probes


def _expression(cx: Lowering, node: ast.ExpressionStatement) -> None:
    expression = node.expression
    if isinstance(expression, ast.FunctionCall) and expression.name.name not in arithmetic.FUNCTIONS:
        library.reject_gate_called_as_function(cx, expression)
        calls.call(cx, expression)
    elif isinstance(expression, ast.Identifier) and expression.name in cx.library and not cx.find(expression.name):
        advice = "a gate is applied as `name(angles) qubits`"
        raise cx.problem(Code.ARGUMENT_COUNT, f"`{expression.name}` is applied to no qubits", node, help=advice)
    else:
        evaluation.evaluate(cx, expression)


def _end(cx: Lowering, node: ast.EndStatement) -> None:
    if cx.frame.within is Body.GATE:
        raise cx.problem(Code.MISPLACED, "a `gate` cannot end the program")
    cx.builder.function.has_claims = True
    cx.builder.function.may_end |= cx.builder.live
    cx.builder.finish(ops.Halt())


_SIMPLE: dict[type, Callable[[Lowering, Any], dispatch.GateCall | None]] = {
    ast.QuantumGate: quantum.gate_call,
    ast.QuantumPhase: quantum.gate_call,
    ast.QuantumMeasurementStatement: assignment.measure,
    ast.QuantumReset: quantum.reset,
    ast.QuantumBarrier: quantum.idle,
    ast.DelayInstruction: quantum.idle,
    ast.QuantumNop: quantum.idle,
    ast.ClassicalAssignment: assignment.assign,
    ast.ExpressionStatement: _expression,
    ast.BreakStatement: loops.leave,
    ast.ContinueStatement: loops.leave,
    ast.ReturnStatement: control.return_statement,
    ast.EndStatement: _end,
    ast.Include: includes.include,
    **declarations.RULES,
}


def _misplaced(cx: Lowering, node: Any) -> None:
    raise cx.problem(Code.SYNTAX, "this statement needs a body in braces")


def _simple(cx: Lowering, index: int) -> None:
    """The general path for one simple statement."""
    script = cx.script
    parsed = script.parse(index)
    cx.varying = False
    if parsed is None:
        recovery.unparsed(cx, script.span(index), script.span(index))
        return
    cx.parsed, cx.site = parsed, parsed.start
    remarks = cx.diagnostics.offered
    try:
        call = _SIMPLE.get(type(parsed.tree), _misplaced)(cx, parsed.tree)
    except (Problem, AlreadyReported) as error:
        recovery.recover(cx, error, parsed.whole)
        declarations.stand_in(cx, parsed.tree)
        return
    # A shortcut would skip the warning on the next such statement.
    if cx.diagnostics.offered == remarks:
        dispatch.learn(cx, index, parsed.tree, call)


def _run(cx: Lowering, start: int, stop: int) -> None:
    """Statements that take the fast path under probes are all gates, so no probe belongs between two of them."""
    index = start
    while index < stop:
        if cx.mode.probes and index > start:
            probes.before(cx, index)
        left = dispatch.lower(cx, index, stop)
        if left == stop:
            return
        if cx.mode.probes and left > index:
            probes.before(cx, left)
        if cx.script.kind(left) == Kind.IF:
            node = plain_if(cx.script, left)
            _compound(cx, node)
            index = node.last + 1
        else:
            _simple(cx, left)
            index = left + 1


def _with_header(cx: Lowering, node: Compound, header: Any) -> None:
    match node.kind:
        case Kind.IF:
            control.if_statement(cx, node, header)
        case Kind.FOR:
            loops.for_loop(cx, node, header)
        case Kind.WHILE:
            loops.while_loop(cx, node, header)
        case Kind.SWITCH:
            control.switch(cx, node, header)
        case Kind.DEFINITION:
            definitions.define(cx, node, header)
        case Kind.CALIBRATION:
            declarations.calibration(cx, header)
        case Kind.BOX:
            if header.duration:
                evaluation.evaluate(cx, header.duration)
            control.scoped(cx, node.body)


def _compound(cx: Lowering, node: Compound) -> None:
    script, kind = cx.script, node.kind
    cx.varying = False
    outermost = cx.mode.probes and node.last not in cx.enclosing_ends
    if outermost:
        cx.enclosing_ends.add(node.last)
    try:
        if kind == Kind.OPEN:
            control.scoped(cx, node.body)
        elif kind == Kind.LINE:
            quantum.pragma(cx, script.span(node.header))
        elif kind in (Kind.CASE, Kind.DEFAULT):
            raise Problem(Code.MISPLACED, "this stands outside any `switch`", script.span(node.header))
        elif kind in (Kind.ELSE, Kind.UNCLOSED) or (parsed := script.parse(node.header)) is None:
            recovery.unparsed(
                cx, Span(script.span(node.header).start, script.span(node.last).end), script.span(node.header)
            )
            recovery.skip_claims(cx, node)
            script.report_syntax_errors(node.header + 1, node.last + 1)
        else:
            cx.parsed, cx.site = parsed, parsed.start
            _with_header(cx, node, parsed.tree)
    except (Problem, AlreadyReported) as error:
        recovery.recover(cx, error, Span(script.span(node.header).start, script.span(node.last).end))
        if not recovery.depends_on_the_run(cx, error):
            recovery.skip_claims(cx, node)
        if kind == Kind.DEFINITION and (parsed := script.parse(node.header)):
            declarations.stand_in(cx, parsed.tree)
    if outermost:
        cx.enclosing_ends.remove(node.last)


def block(cx: Lowering, nodes: list[Node]) -> None:
    if cx.mode.probes_at:
        nodes = probes.cut(cx, nodes)
    for node in nodes:
        if isinstance(node, Run):
            _run(cx, node.start, node.stop)
        elif isinstance(node, Compound):
            _compound(cx, node)
        else:
            comments.lower(cx, node)
        if cx.mode.probes and not isinstance(node, Comment):
            probes.after(cx, node)
