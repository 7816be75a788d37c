"""`gate` and `def`, with the claims that stand above them."""

import math
from typing import Any

from openqasm3 import ast

from qtc.base import pauli
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Problem, counted
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.structure import Compound
from qtc.frontend.tokens import names_in
from qtc.ir import forms, ops, packed
from qtc.ir.lower.base import functions, outer_qubits, scalars, storage
from qtc.ir.lower.base.context import AlreadyReported, Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.base.symbols import Fixed, OpaqueGate, Parameter, Place, Scope, Subroutine, Symbol, UserGate
from qtc.ir.lower.expressions import calls
from qtc.ir.lower.statements import comments, declarations
from qtc.ir.lower.statements.type_forms import TypeResolver, find_code
from qtc.ir.values import BIT, FLOAT, Value

_INLINED_GATES = 64
OF_DEFINITIONS = (Keyword.SIGNATURE, Keyword.BORROWED, Keyword.TRANSVERSAL)


def _belongs(cx: Lowering, comment: Comment, own_names: set[str], has_signature: bool) -> bool:
    """Whether a comment above a definition speaks of it, or of the program at that point."""
    if comment.keyword in OF_DEFINITIONS:
        return True
    mentioned = set(names_in(cx.sources.text(comment.span))[1:])
    own = mentioned & own_names
    if comment.keyword == Keyword.ANCILLA:
        return bool(own) and (comment.adjacent or not any(cx.find(name) for name in own))
    if comment.keyword == Keyword.ASSUME:
        return has_signature and comment.adjacent and bool(own)
    return comment.keyword == Keyword.FORALL and has_signature and comment.adjacent


def _gate(cx: Lowering, node: Compound, header: Any, ghosts: dict[str, Symbol]) -> tuple[Symbol, ops.Function]:
    gate = UserGate(header.name.name, cx.site, None, len(header.arguments), len(header.qubits))
    cx.declare(gate, header.name)
    with functions.building(cx, gate, Body.GATE, ghosts) as function:
        for argument in header.arguments:
            function.params.append(Value(FLOAT))
            place = storage.holding(cx, Place(FLOAT, (), [], Fixed.GATE_PARAMETER), function.params[-1:])
            storage.declare_variable(cx, argument.name, place, argument)
        for qubit in header.qubits:
            storage.declare_qubits(cx, qubit.name, None, qubit)
        cx.block(node.body)
        cx.builder.finish(ops.Return([]))
    gate.function = function
    runs = [op for op in function.ops() if isinstance(op, ops.Gates)]
    # With owners, a call is one operation on all its qubits, whatever its body does.
    whole = any(comment.keyword in (Keyword.OWNER, Keyword.SEND, Keyword.DISCARD) for comment in cx.program.comments)
    if (
        not whole
        and function.is_circuit
        and len(runs) == len(function.blocks[0].ops)
        and function.cost <= _INLINED_GATES
    ):
        gate.cliffords = [clifford for op in runs for _, clifford in packed.unpack(op.records)]
    return gate, function


def attached_comments(cx: Lowering, node: Compound, header: Any) -> list[Comment]:
    """The comments above a definition that speak of it."""
    is_gate = isinstance(header, ast.QuantumGateDefinition)
    own_names = (
        {p.name for p in header.arguments + header.qubits} if is_gate else {p.name.name for p in header.arguments}
    )
    above = node.above or []
    has_signature = any(comment.keyword == Keyword.SIGNATURE for comment in above)
    own_names |= {name.name for comment in above if comment.keyword == Keyword.FORALL for name in comment.names}
    return [comment for comment in above if _belongs(cx, comment, own_names, has_signature)]


def define(cx: Lowering, node: Compound, header: Any) -> None:
    attached = attached_comments(cx, node, header)
    private = Scope(cx.globals)
    with cx.keeping_place():
        for comment in node.above or ():
            if comment not in attached:
                comments.lower(cx, comment)
            elif comment.keyword == Keyword.FORALL:
                with cx.scopes.inside(private):
                    comments.lower(cx, comment)
    cx.varying = False
    declarations.require_global(cx, "a definition")
    cx.shortcuts.forget()
    calibrated = cx.globals.names.get(header.name.name)
    if isinstance(calibrated, OpaqueGate) and calibrated.arity is None:
        del cx.globals.names[header.name.name]
    try:
        _define(cx, node, header, attached, private.ghosts)
    except Problem:
        # A definition whose parameters are at fault was declared, but cannot be called.
        symbol = cx.globals.names.get(header.name.name)
        if symbol is not None and symbol.site == cx.site:
            del cx.globals.names[header.name.name]
        raise


def _define(cx: Lowering, node: Compound, header: Any, attached: list[Comment], ghosts: dict[str, Symbol]) -> None:
    returns = None
    if isinstance(header, ast.QuantumGateDefinition):
        keyword = Body.GATE
        parameters = [Parameter(name.name, place=Place(FLOAT, (), [])) for name in header.arguments]
        parameters += [Parameter(name.name) for name in header.qubits]
        symbol, function = _gate(cx, node, header, ghosts)
    else:
        keyword = Body.DEF
        parameters = [declarations.parameter(cx, argument) for argument in header.arguments]
        returns = scalars.declared_type(cx, header.return_type) if header.return_type else None
        symbol = subroutine = Subroutine(
            header.name.name, cx.site, cx.parsed, cx.script, node, parameters, returns, ghosts
        )
        cx.declare(symbol, header.name)
        function = calls.generic(cx, subroutine)
    names = [name for p in parameters if p.place for name in storage.cell_names(p.name, tuple(map(abs, p.place.dims)))]
    claims = [comment for comment in attached if comment.is_claim]
    has_open_size = any(p.place and -1 in p.place.dims for p in parameters)
    results = storage.cell_names("result", returns.dims) if returns else []
    definition = ops.Definition(keyword, function, names, has_open_size, results)
    cx.program.definitions.append(definition)
    assumptions = [comment for comment in attached if comment.keyword == Keyword.ASSUME]
    for claim in claims:
        try:
            if not claim.parsed:
                raise AlreadyReported
            _Signatures(cx, symbol, definition, parameters, returns, ghosts, assumptions, claim).build()
        except (Problem, AlreadyReported) as error:
            cx.program.faulty.add(claim)
            if isinstance(error, Problem):
                cx.diagnostics.add(error.diagnostic)


class _Signatures:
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

    def _written(self, syntax: Any) -> Any:
        return lambda: TypeResolver(self.cx).applied(syntax, range(self.arity), f"`{self.symbol.name}` has")

    def _listed(self) -> list[Any]:
        return comments.operands(self.cx, self.claim)

    def _each(self, letter: str, wires: list[Any], sign: Value | None = None) -> tuple[forms.Form, list[Any]]:
        span = self.claim.span
        term: forms.Form = forms.String(span, 1, pauli.from_letters(letter))
        if sign is not None:
            term = forms.Combination(span, 1, "*", [forms.Sign(span, 0, sign), term])
        return forms.Placed(span, None, term, tuple(range(len(wires)))), wires

    def _borrowed(self) -> None:
        wires: list[Any] = []
        signs: list[Value] = []

        def before(letter: str, position: int) -> tuple[forms.Form, list[Any]]:
            wires[:] = wires or self._listed()
            signs[:] = [self.cx.fresh("", ops.Origin.INPUT, BIT)]
            return self._each(letter, wires[position : position + 1], signs[0])

        position = 0
        while position < max(len(wires), 1):
            for letter in "ZX":
                harness = self._harness(
                    lambda letter=letter, at=position: before(letter, at),
                    lambda letter=letter, at=position: self._each(letter, wires[at : at + 1], signs[0]),
                )
                if (position, letter) == (0, "Z") and not self.assumptions:
                    harness.borrowed = tuple(wires)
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

    def _harness(self, before: Any, after: Any) -> ops.Harness:
        """`before` and `after` each give a type with its qubits, once the parameters are in scope."""
        cx, callee, claim = self.cx, self.definition.function, self.claim
        with functions.building(cx, self.symbol, Body(self.definition.keyword), self.ghosts) as function:
            args: list[Value] = []
            for parameter in self.parameters:
                if parameter.place is None:
                    storage.declare_qubits(cx, parameter.name, parameter.size, claim.span)
                else:
                    place = storage.fresh_place(cx, parameter.place, parameter.name, ops.Origin.INPUT)
                    storage.declare_variable(cx, parameter.name, place, claim.span)
                    args += [cell.value for cell in place.cells]
            outer_qubits.supplied(cx, callee)
            functions.charge(cx, callee, claim.span)
            for assumption in self.assumptions:
                comments.lower(cx, assumption)
            cx.in_comment, cx.site = True, claim.span.start
            given, given_wires = before()
            everything = tuple(range(len(function.wires)))
            arbitrary = ops.Given(cx.site, (), None)
            cx.builder.emit(arbitrary)
            cx.emit_on(given_wires, ops.Given(cx.site, (), given))
            exit_ = callee.blocks[-1].exit
            results = tuple(Value(value.type) for value in exit_.values) if isinstance(exit_, ops.Return) else ()
            cx.builder.emit(ops.Call(self.symbol.site, everything, callee, tuple(args), results, "result"))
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
