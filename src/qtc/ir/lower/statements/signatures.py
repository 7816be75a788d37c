"""Builds the harnesses that check the claims above a definition."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

from qtc.base import pauli
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Problem, counted
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment, Expr
from qtc.frontend.tokens import names_in
from qtc.ir import forms, ops
from qtc.ir.lower.base import functions, outer_qubits, storage
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.base.symbols import Parameter, Place, Qubit, Symbol
from qtc.ir.lower.statements import comments
from qtc.ir.lower.statements.type_forms import TypeResolver, find_code
from qtc.ir.values import BIT, Value

Located = tuple[forms.Form, Sequence[Qubit]]  # a type, and the qubits that it speaks of


def declare_inputs(
    cx: Lowering, parameters: list[Parameter], definition: ops.Definition, assumptions: list[Comment], claim: Comment
) -> tuple[Value, ...]:
    """Open a harness: declare the definition's parameters, and give its classical arguments."""
    args: list[Value] = []
    for parameter in parameters:
        if parameter.place is None:
            storage.declare_qubits(cx, parameter.name, parameter.size, claim.span)
        else:
            place = storage.fresh_place(cx, parameter.place, parameter.name, ops.Origin.INPUT)
            storage.declare_variable(cx, parameter.name, place, claim.span)
            args += [cell.value for cell in place.cells]
    outer_qubits.supplied(cx, definition.function)
    functions.charge(cx, definition.function, claim.span)
    for assumption in assumptions:
        comments.lower(cx, assumption)
    cx.in_comment, cx.site = True, claim.span.start
    return tuple(args)


def emit_call(cx: Lowering, callee: ops.Function, args: tuple[Value, ...]) -> tuple[Value, ...]:
    """Call the definition on the first wires of its harness, and give its results."""
    exit_ = callee.blocks[-1].exit
    results = tuple(Value(value.type) for value in exit_.values) if isinstance(exit_, ops.Return) else ()
    cx.builder.emit(ops.Call(callee.site, tuple(range(len(callee.wires))), callee, args, results, "result"))
    return results


def _are_fixed(qubits: Sequence[Qubit]) -> bool:
    return all(isinstance(qubit, int) for qubit in qubits)


class Harnesses:
    """Builds the harnesses of one claim above a definition."""

    def __init__(
        self,
        cx: Lowering,
        symbol: Symbol,
        definition: ops.Definition,
        parameters: list[Parameter],
        returns: Place | None,
        ghosts: dict[str, Symbol],
        assumptions: list[Comment],
        claim: Comment,
    ) -> None:
        self.cx = cx
        self.symbol = symbol
        self.definition = definition
        self.parameters = parameters
        self.returns = returns
        self.ghosts = ghosts
        self.assumptions = assumptions
        self.claim = claim
        self.arity = len(definition.function.wires) - len(definition.function.physical)

    def build(self) -> None:
        claim = self.claim
        if self.definition.has_open_size:
            message = "a definition with an array of open size cannot have a signature"
            raise Problem(Code.NOT_CONSTANT, message, claim.span, help="state the type at its calls instead")
        if claim.keyword == Keyword.SIGNATURE:
            for before, after in claim.pairs:
                self._require_one_result(after.span)
                self._harness(self._written(before), self._written(after))
        elif claim.keyword == Keyword.TRANSVERSAL:
            self._transversal()
        elif claim.keyword == Keyword.ANCILLA:
            self._harness(lambda: self._each("Z", self._listed()), lambda: self._each("Z", self._listed()))
        else:
            self._borrowed()

    def _require_one_result(self, output: Span) -> None:
        is_taken = any(parameter.name == "result" for parameter in self.parameters)
        if self.returns and is_taken and "result" in names_in(self.cx.sources.text(output)):
            message = "`result` could be the parameter or the returned value"
            raise Problem(Code.REDECLARED, message, output, help="rename the parameter")

    def _written(self, syntax: Expr) -> Callable[[], Located]:
        return lambda: TypeResolver(self.cx).applied(syntax, range(self.arity), f"`{self.symbol.name}` has")

    def _listed(self) -> list[Qubit]:
        return comments.operands(self.cx, self.claim)

    def _each(self, letter: str, wires: list[Qubit], sign: Value | None = None) -> Located:
        span = self.claim.span
        term: forms.Form = forms.String(span, 1, pauli.from_letters(letter))
        if sign is not None:
            term = forms.Combination(span, 1, "*", [forms.Sign(span, 0, sign), term])
        return forms.Placed(span, None, term, tuple(range(len(wires)))), wires

    def _borrowed(self) -> None:
        wires: list[Qubit] = []
        signs: list[Value] = []

        def before(letter: str, position: int) -> Located:
            # A qubit that a parameter picks belongs to one harness, so each must pick it anew.
            if not wires or not _are_fixed(wires):
                wires[:] = self._listed()
            signs[:] = [self.cx.fresh("", ops.Origin.INPUT, BIT)]
            return self._each(letter, wires[position : position + 1], signs[0])

        def after(letter: str, position: int) -> Located:
            return self._each(letter, wires[position : position + 1], signs[0])

        position = 0
        while position < max(len(wires), 1):
            for letter in "ZX":
                harness = self._harness(
                    partial(before, letter, position),
                    partial(after, letter, position),
                )
                if (position, letter) == (0, "Z") and not self.assumptions and _are_fixed(wires):
                    harness.borrowed = cast("ops.Wires", tuple(wires))
            position += 1

    def _transversal(self) -> None:
        with self.cx.apart(in_comment=True):
            code = find_code(self.cx, self.claim.names[0])
        if not self.arity or self.arity % code.size:
            message = f"`{self.symbol.name}` has {counted(self.arity, 'qubit')}: not whole blocks of {code.size}"
            raise Problem(Code.ARITY, message, self.claim.span)
        blocks = forms.Encoded(self.claim.span, self.arity, code, None)
        space = forms.Placed(blocks.span, None, blocks, tuple(range(self.arity))), list(range(self.arity))
        self._harness(lambda: space, lambda: space).code = code

    def _harness(self, before: Callable[[], Located], after: Callable[[], Located]) -> ops.Harness:
        """`before` and `after` each give a type with its qubits, once the parameters are in scope."""
        cx, callee, claim = self.cx, self.definition.function, self.claim
        with functions.building(cx, self.symbol, Body(self.definition.keyword), self.ghosts) as function:
            args = declare_inputs(cx, self.parameters, self.definition, self.assumptions, claim)
            given, given_wires = before()
            arbitrary = ops.Given(cx.site, (), None)
            cx.builder.emit(arbitrary)
            cx.emit_on(given_wires, ops.Given(cx.site, (), given))
            results = emit_call(cx, callee, args)
            if self.returns and results and "result" not in cx.scopes.current.names:
                returned = storage.holding(cx, self.returns, list(results[: math.prod(self.returns.dims)]))
                storage.declare_variable(cx, "result", returned, claim.span)
            wanted, wanted_wires = after()
            # Only now are all the wires known: the result type may be the first to name a physical qubit.
            arbitrary.wires = tuple(sorted(set(range(len(function.wires))) - set(given_wires)))
            named = storage.named_bits(cx, storage.NAMED_IN_ERRORS)
            cx.emit_on(wanted_wires, ops.Check(cx.site, (), claim, ops.Test.TYPE, wanted, named=named))
            cx.builder.finish(ops.Return([]))
        cx.program.forms.setdefault(claim, []).extend([given, wanted])
        cx.program.harnesses.append(ops.Harness(claim, function, self.definition))
        return cx.program.harnesses[-1]
