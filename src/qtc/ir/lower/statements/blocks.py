"""Lowers lists of statements, and recovers from the faulty ones."""

from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code, Problem
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.script import Kind
from qtc.frontend.structure import Compound, Node, Run
from qtc.frontend.tokens import names_in
from qtc.ir import arithmetic, ops
from qtc.ir.lower.base import operators
from qtc.ir.lower.base.context import AlreadyReported, Lowering, Wanted
from qtc.ir.lower.base.symbols import Cell, Faulty, Place, Qubits, Variable
from qtc.ir.lower.expressions import calls, evaluation, library, places, quantum
from qtc.ir.lower.fastpaths import readout, rotations, templates
from qtc.ir.lower.statements import comments, control, declarations, definitions, includes, probes
from qtc.ir.values import BIT

# Faults that depend on values. Where a variable is involved, they count only if a run gets there.
_OF_VALUES = (
    Code.OUT_OF_RANGE,
    Code.REPEATED_QUBIT,
    Code.SIZE_MISMATCH,
    Code.NOT_CONSTANT,
    Code.ARITHMETIC,
    Code.ARITY,
)
_MEASUREMENTS = (ast.QuantumMeasurement, ast.QuantumCallExpression)


def store(cx: Lowering, target: Place, node: Any) -> None:
    """Assign the expression `node` to `target`. An outcome is named after the cell that takes it."""
    source = None
    if type(node) in _MEASUREMENTS:
        source = quantum.measured(cx, node, target)
    elif type(node) is ast.FunctionCall and cx.find(node.name.name) and target.cells:
        first = target.cells[0]
        whole = type(first) is Cell and first.variable and len(first.variable.place.cells) == len(target.cells)
        name = first.variable.name if whole and target.dims else "" if target.dims else places.cell_name(first)
        source = calls.returned(cx, node, name)
    if source is None:
        values = places.converted(cx, node, target)
    elif source.type == target.type and len(source.cells) == len(target.cells):
        values = [cell.value for cell in source.cells]
    else:
        values = places.fitted(cx, places.load(cx, source, node), target, node)
    for cell, value in zip(target.cells, values, strict=True):
        places.write(cx, cell, value)


def _assignment(cx: Lowering, node: ast.ClassicalAssignment) -> None:
    target = places.writable(cx, node.lvalue)
    if node.op._name_ == "=":
        store(cx, target, node.rvalue)
        return
    before = places.load(cx, target, node.lvalue)
    with cx.changed(wanted=Wanted.by(target.type)):
        value = operators.binary(cx, node.op.name[:-1], before, evaluation.evaluate(cx, node.rvalue), node)
    for cell, part in zip(target.cells, places.fitted(cx, value, target, node), strict=True):
        places.write(cx, cell, part)


def _measurement(cx: Lowering, node: ast.QuantumMeasurementStatement) -> None:
    if node.target is None:
        quantum.measured(cx, node.measure)
    else:
        store(cx, places.writable(cx, node.target), node.measure)


def _expression(cx: Lowering, node: ast.ExpressionStatement) -> None:
    expression = node.expression
    if isinstance(expression, ast.FunctionCall) and expression.name.name not in arithmetic.FUNCTIONS:
        library.reject_gate_called_as_function(cx, expression)
        calls.call(cx, expression)
    elif isinstance(expression, ast.Identifier) and expression.name in cx.library and not cx.find(expression.name):
        raise cx.problem(Code.ARGUMENT_COUNT, f"`{expression.name}` is applied to no qubits", node)
    else:
        evaluation.evaluate(cx, expression)


def _end(cx: Lowering, node: ast.EndStatement) -> None:
    if cx.within == "gate":
        raise cx.problem(Code.MISPLACED, "a `gate` cannot end the program")
    cx.builder.function.has_claims = True
    cx.builder.finish(ops.Halt())


def _simple_rule(tree: Any) -> Callable[[Lowering, Any], None]:
    if not _SIMPLE:
        # Filled on first use, since the modules of this package import one another.
        _SIMPLE.update({
            ast.QuantumGate: quantum.gate_call,
            ast.QuantumPhase: quantum.gate_call,
            ast.QuantumMeasurementStatement: _measurement,
            ast.QuantumReset: quantum.reset,
            ast.QuantumBarrier: quantum.idle,
            ast.DelayInstruction: quantum.idle,
            ast.QuantumNop: quantum.idle,
            ast.ClassicalAssignment: _assignment,
            ast.ExpressionStatement: _expression,
            ast.BreakStatement: control.leave,
            ast.ContinueStatement: control.leave,
            ast.ReturnStatement: control.return_statement,
            ast.EndStatement: _end,
            ast.Include: includes.include,
            **declarations.RULES,
        })  # fmt: skip
    return _SIMPLE.get(type(tree), _misplaced)


_SIMPLE: dict[type, Callable[[Lowering, Any], None]] = {}


def _misplaced(cx: Lowering, node: Any) -> None:
    raise cx.problem(Code.SYNTAX, "this statement needs a body in braces")


def first_span(cx: Lowering, node: Node) -> Span:
    if isinstance(node, Comment):
        return node.span
    return cx.script.span(node.start if isinstance(node, Run) else node.header)


def recover(cx: Lowering, error: Exception | None, span: Span, claim: Comment | None = None) -> None:
    """Report a fault, and forget whatever the faulty text mentions, so that nothing later is proved from a guess."""
    diagnostic = error.diagnostic if isinstance(error, Problem) else None
    if diagnostic and not (cx.varying and diagnostic.code in _OF_VALUES and cx.within != "gate"):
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
            wires.update(w for qubit in symbol.wires for w in ((qubit,) if isinstance(qubit, int) else qubit.wires))
        elif name in cx.builder.function.physical:
            wires.add(cx.builder.function.physical[name])
        elif isinstance(symbol, Variable) and not symbol.place.fixed and symbol.place.type == BIT:
            for cell in symbol.place.cells[:4096]:
                places.write(cx, cell, cx.fresh("", ops.Origin.UNKNOWN, BIT))
    cx.builder.emit(ops.Broken(cx.site, tuple(sorted(wires)), diagnostic))


def _unparsed(cx: Lowering, span: Span, declares: Span) -> None:
    recover(cx, None, span)
    for name in names_in(cx.sources.text(declares)):
        if cx.find(name) is None and name not in arithmetic.CONSTANTS and name not in arithmetic.FUNCTIONS:
            cx.scope.names[name] = Faulty(name, -1)


def _run(cx: Lowering, index: int, stop: int) -> None:
    script, first = cx.script, index
    while index < stop:
        if cx.mode.probes and index > first:
            probes.before(cx, index)
        if (
            (done := templates.pack(cx, index, stop)) > index
            or (done := readout.lower(cx, index, stop)) > index
            or (done := rotations.lower(cx, index, stop)) > index
        ):
            index = done
            continue
        parsed = script.parse(index)
        cx.piece, cx.varying = index, False
        if parsed is None:
            _unparsed(cx, script.span(index), script.span(index))
        else:
            cx.parsed, cx.site = parsed, parsed.start
            try:
                (_SIMPLE.get(type(parsed.tree)) or _simple_rule(parsed.tree))(cx, parsed.tree)
                readout.learn(cx, parsed.tree, index)
            except (Problem, AlreadyReported) as error:
                recover(cx, error, parsed.whole)
                declarations.stand_in(cx, parsed.tree)
        index += 1


def _with_header(cx: Lowering, node: Compound, header: Any) -> None:
    match node.kind:
        case Kind.IF:
            control.if_statement(cx, node, header)
        case Kind.FOR:
            control.for_loop(cx, node, header)
        case Kind.WHILE:
            control.while_loop(cx, node, header)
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
            _unparsed(cx, Span(script.span(node.header).start, script.span(node.last).end), script.span(node.header))
            _skip_claims(cx, node)
            script.report_syntax_errors(node.header + 1, node.last + 1)
        else:
            cx.parsed, cx.site = parsed, parsed.start
            _with_header(cx, node, parsed.tree)
    except (Problem, AlreadyReported) as error:
        recover(cx, error, Span(script.span(node.header).start, script.span(node.last).end))
        if not (isinstance(error, Problem) and cx.varying and error.diagnostic.code in _OF_VALUES):
            _skip_claims(cx, node)
        if kind == Kind.DEFINITION and (parsed := script.parse(node.header)):
            declarations.stand_in(cx, parsed.tree)
    if outermost:
        cx.enclosing_ends.remove(node.last)


def _skip_claims(cx: Lowering, node: Compound) -> None:
    for child in (*(node.above or ()), *node.body, *(node.otherwise or ())):
        if isinstance(child, Comment):
            cx.program.faulty.add(child)
        elif isinstance(child, Compound):
            _skip_claims(cx, child)


def block(cx: Lowering, nodes: list[Node]) -> None:
    for node in nodes:
        if isinstance(node, Run):
            _run(cx, node.start, node.stop)
        elif isinstance(node, Compound):
            _compound(cx, node)
        else:
            comments.lower(cx, node)
        if cx.mode.probes and not isinstance(node, Comment):
            probes.after(cx, node)
