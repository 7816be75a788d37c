"""`gate` and `def`, with the claims that stand above them."""

from typing import Any

from openqasm3 import ast

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Problem
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.structure import Compound
from qtc.frontend.tokens import names_in
from qtc.ir import ops, packed
from qtc.ir.lower.base import functions, scalars, storage
from qtc.ir.lower.base.context import AlreadyReported, Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.base.symbols import Fixed, OpaqueGate, Parameter, Place, Scope, Subroutine, Symbol, UserGate
from qtc.ir.lower.expressions import calls
from qtc.ir.lower.statements import comments, declarations, meanings, signatures, specifications
from qtc.ir.values import FLOAT, Value

_INLINED_GATES = 64
OF_CUSTODY = (Keyword.OWNER, Keyword.SEND, Keyword.DISCARD)
OF_DEFINITIONS = (Keyword.SIGNATURE, Keyword.BORROWED, Keyword.TRANSVERSAL, Keyword.IMPLEMENTS)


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
    whole = not cx.program.comment_index.keywords.isdisjoint(OF_CUSTODY)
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
    has_signature = any(comment.keyword in (Keyword.SIGNATURE, Keyword.IMPLEMENTS) for comment in above)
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
            # In a malformed file, the body may not be all that was meant.
            if not claim.parsed or cx.script.is_malformed:
                raise AlreadyReported
            if claim.implements:
                specifications.build(cx, meanings.Owner(symbol, parameters, ghosts), definition, assumptions, claim)
            else:
                signatures.Harnesses(cx, symbol, definition, parameters, returns, ghosts, assumptions, claim).build()
        except (Problem, AlreadyReported) as error:
            cx.program.faulty.add(claim)
            if isinstance(error, Problem):
                cx.diagnostics.add(error.diagnostic)
