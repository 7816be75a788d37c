"""Lowers the statements and the condition of an `implements` claim into functions of their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from openqasm3 import ast

from qtc.base.diagnostics import Code, Problem
from qtc.base.source import Source, Span
from qtc.frontend.script import Kind, Parsed, Script
from qtc.frontend.structure import nest
from qtc.frontend.tokens import token_spans, without_markers
from qtc.ir import ops
from qtc.ir.lower.base import functions, scalars, storage
from qtc.ir.lower.base.context import AlreadyReported, Lowering
from qtc.ir.lower.base.records import Body, Operands
from qtc.ir.lower.base.symbols import Fixed, Parameter, Place, Subroutine, Symbol
from qtc.ir.values import BIT, Type, Value

_FORBIDDEN: dict[type, str] = {
    ops.Measure: "measures",
    ops.Reset: "resets a qubit",
    ops.Forget: "uses a gate that has no definition",
    ops.Assume: "holds an `assume`",
    ops.Errors: "holds an `errors` comment",
}


class Owner(NamedTuple):
    """The definition that a claim stands above."""

    symbol: Symbol
    parameters: list[Parameter]
    ghosts: dict[str, Symbol]


class Reference(NamedTuple):
    function: ops.Function
    named: ops.Wires  # the qubits of the definition that it speaks of
    is_classical: bool


def statements(cx: Lowering, owner: Owner, span: Span) -> Reference:
    """Lower the statements at `span`. They are gates if any of them acts on qubits, and classical otherwise."""
    script = _scanned(cx, span)
    nodes, _ = nest(script)
    parsed = [script.parse(index) for index in range(script.count) if script.kind(index) in (Kind.SIMPLE, Kind.IF)]
    if script.is_malformed or None in parsed:
        raise AlreadyReported
    pieces = [piece for piece in parsed if piece]

    def lower() -> None:
        cx.script = script
        cx.block(nodes)

    if not any(_acts_on_qubits(cx, piece.tree) for piece in pieces):
        return _on_values(cx, owner, span, _words(cx, span), lower)
    _reject_mixture(cx, owner, pieces)
    with _opened(cx, owner, span) as function:
        for parameter in owner.parameters:
            if parameter.place is None:
                storage.declare_qubits(cx, parameter.name, parameter.size, span)
        operands = cx.frame.operands = Operands()
        lower()
        cx.builder.finish(ops.Return([]))
    named = {wire for qubit in operands.qubits for wire in ops.candidates(qubit)}
    return Reference(function, tuple(sorted(named)), is_classical=False)


def condition(cx: Lowering, owner: Owner, parsed: Parsed, parts: list[ast.Expression]) -> Reference:
    """Lower the conjunction of these parts of an expression."""
    whole = parts[0]
    for part in parts[1:]:
        whole = ast.BinaryExpression(ast.BinaryOperator["&&"], whole, part)

    def lower() -> Value:
        cx.parsed = parsed
        return scalars.condition(cx, whole)

    return _on_values(
        cx, owner, parsed.whole, [word for part in parts for word in _words(cx, parsed.span(part))], lower
    )


def _scanned(cx: Lowering, span: Span) -> Script:
    """Scan the statements as a file of their own, whose offsets are those of the comment."""
    text = without_markers(cx.sources.text(span))
    if not text.endswith((";", "}")):
        text += ";"
    source = Source(cx.script.source.path, text.encode(), base=span.start)
    script = Script(source, cx.options, cx.diagnostics, cx.script.version)
    script.free_words(cx.script.dialect.own_words)
    return script


def _acts_on_qubits(cx: Lowering, node: ast.QASMNode) -> bool:
    if isinstance(node, ast.QuantumPhase):
        return bool(node.qubits)
    if isinstance(node, ast.ExpressionStatement) and isinstance(node.expression, ast.FunctionCall):
        callee = cx.find(node.expression.name.name)
        return isinstance(callee, Subroutine) and any(parameter.place is None for parameter in callee.parameters)
    return isinstance(node, ast.QuantumStatement | ast.QuantumReset | ast.QuantumMeasurementStatement)


def _reject_mixture(cx: Lowering, owner: Owner, pieces: list[Parsed]) -> None:
    qubits = {parameter.name for parameter in owner.parameters if parameter.place is None}
    for piece in pieces:
        words = _words(cx, piece.whole)
        assigns_one = isinstance(piece.tree, ast.ClassicalAssignment) and words[0] in qubits
        if assigns_one or (isinstance(piece.tree, ast.BranchingStatement) and not qubits.isdisjoint(words)):
            message = "a specification is made of gates or of classical statements, not of both"
            advice = "write the gates classically too: `x a` is `a ^= 1`, and `z a` is `if (a) gphase(pi)`"
            raise Problem(Code.WRONG_KIND, message, piece.whole, help=advice)


def _words(cx: Lowering, span: Span) -> list[str]:
    source = cx.sources.at(span.start)
    return [source.text(token) for token in token_spans(source, span, in_comment=True)]


@contextmanager
def _opened(cx: Lowering, owner: Owner, span: Span) -> Iterator[ops.Function]:
    """Lower into a new function that takes the classical parameters of the definition."""
    with functions.building(cx, owner.symbol, Body.DEF, owner.ghosts) as function:
        function.name += ".specification"
        cx.site = span.start
        for parameter in owner.parameters:
            if shape := parameter.place:
                values = [Value(shape.type) for _ in storage.cell_names(parameter.name, shape.dims)]
                function.params.extend(values)
                place = storage.holding(cx, shape, values)
                place.fixed = Fixed.READONLY
                storage.declare_variable(cx, parameter.name, place, span)
        # These are statements, which would not see the `forall` bits.
        taken = {parameter.name for parameter in owner.parameters}
        cx.scopes.current.names.update({name: ghost for name, ghost in owner.ghosts.items() if name not in taken})
        yield function
    _require_plain(cx, function, span)


def _require_plain(cx: Lowering, function: ops.Function, span: Span) -> None:
    """A specification is the same unitary on every run with the same arguments."""
    if function.physical:
        message = f"a specification can name only the parameters, and `{next(iter(function.physical))}` is none"
        raise Problem(Code.UNKNOWN_NAME, message, span)
    for op in ops.reachable(function):
        if isinstance(op, ops.Broken) and not op.claim and not op.diagnostic:
            raise AlreadyReported
        if type(op) in _FORBIDDEN:
            raise Problem(
                Code.MISPLACED_COMMENT, f"a specification must be unitary, but this one {_FORBIDDEN[type(op)]}", span
            )


def _on_values(
    cx: Lowering, owner: Owner, span: Span, words: list[str], lower: Callable[[], Value | None]
) -> Reference:
    """Make a function of the qubits' basis values. It returns what `lower` does, or else their new values."""
    whole = {word for word, following in pairwise([*words, ""]) if following != "["}
    registers: list[tuple[Place, list[Value]]] = []
    with _opened(cx, owner, span) as function:
        for parameter in owner.parameters:
            if parameter.place is None:
                bits = [Value(BIT) for _ in range(1 if parameter.size is None else parameter.size)]
                function.params.extend(bits)
                is_number = parameter.name in whole or parameter.size is None
                place = _number(cx, bits) if is_number and parameter.name in words and bits else _bits(cx, bits)
                storage.declare_variable(cx, parameter.name, place, span)
                registers.append((place, bits))
        operands = cx.frame.operands = Operands()
        result = lower()
        after = [bit for place, bits in registers for bit in _held(cx, place, len(bits))]
        cx.builder.finish(ops.Return(after if result is None else [result]))
    cells = {cell for element in operands.elements for cell in storage.base_cells(element)}
    is_named: list[bool] = []
    for place, bits in registers:
        # Only a register that is named as a whole is held as a number.
        is_named += [cell in cells for cell in place.cells] if place.dims else [True for _ in bits]
    named = tuple(wire for wire in range(len(is_named)) if is_named[wire])
    return Reference(function, named, is_classical=True)


def _number(cx: Lowering, bits: list[Value]) -> Place:
    type_ = Type("uint", len(bits))
    word = cx.compute("cast", type_, cx.compute("pack", Type("bits", len(bits)), *bits))
    cx.facts.parts[word] = bits
    return storage.holding(cx, Place(type_, (), []), [word])


def _bits(cx: Lowering, bits: list[Value]) -> Place:
    """A register that is only ever indexed keeps its bits apart, so that those which are not named can be helpers."""
    return storage.holding(cx, Place(BIT, (len(bits),), []), bits)


def _held(cx: Lowering, place: Place, count: int) -> list[Value]:
    if place.dims:
        return [cell.value for cell in place.cells]
    return storage.bits_of(cx, place.cells[0].value, count)
