"""Builds the specification of an `implements` claim, and the harnesses that check it."""

from qtc.base import pauli
from qtc.base.diagnostics import Code, Problem, counted
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment, Implements
from qtc.ir import forms, ops
from qtc.ir.lower.base import functions, storage
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.base.symbols import Qubit
from qtc.ir.lower.statements import domains, meanings, signatures, type_forms
from qtc.ir.lower.statements.domains import Domain
from qtc.ir.lower.statements.meanings import Owner
from qtc.ir.values import Value

_X, _Z = pauli.from_letters("X"), pauli.from_letters("Z")


def build(cx: Lowering, owner: Owner, definition: ops.Definition, assumptions: list[Comment], claim: Comment) -> None:
    """The first harness checks the claim up to a global phase. `exactly` has a second one for that phase."""
    if definition.has_open_size:
        message = "a definition with an array of open size cannot have a specification"
        raise Problem(Code.NOT_CONSTANT, message, claim.span, help="state it for a definition that calls this one")
    assert claim.implements
    # A claim must not use up the limits under which the statements are lowered.
    unrolled, specialisations = cx.spent.unrolled, cx.spent.specialisations
    try:
        specification, values = _specification(cx, owner, definition, claim.implements)
    finally:
        cx.spent.unrolled, cx.spent.specialisations = unrolled, specialisations
    harnesses = _Harnesses(cx, owner, definition, assumptions, claim, specification)
    harnesses.add(values, for_phase=False)
    if specification.is_exact:
        harnesses.add(values, for_phase=True)


def _specification(
    cx: Lowering, owner: Owner, definition: ops.Definition, syntax: Implements
) -> tuple[ops.Specification, dict[int, bool]]:
    """Also give the helpers that `where` puts in a basis state."""
    meaning = meanings.statements(cx, owner, syntax.statements)
    if not meaning.named and not syntax.is_exact:
        message = "this names no qubit of the definition, so it says nothing"
        raise Problem(Code.ARITY, message, syntax.statements, help="to say that a qubit stays as it is, write `id q`")
    domain = Domain(None, meaning.named, {})
    if syntax.domain:
        domain = domains.lower(cx, owner, syntax.domain, meaning.named)
    specification = ops.Specification(
        meaning=meaning.function,
        is_classical=meaning.is_classical,
        is_exact=syntax.is_exact,
        data=domain.data,
        helpers=tuple(sorted(set(range(len(definition.function.wires))) - set(domain.data))),
        ends=_ends(cx, owner, syntax, domain.data),
        domain=domain.function,
    )
    return specification, domain.helpers


def _ends(cx: Lowering, owner: Owner, syntax: Implements, data: ops.Wires) -> ops.Wires:
    if not syntax.ends:
        return data
    span = syntax.ends.whole
    with functions.building(cx, owner.symbol, Body.DEF, {}) as scratch:
        for parameter in owner.parameters:
            if parameter.place is None:
                storage.declare_qubits(cx, parameter.name, parameter.size, span)
        cx.in_comment = True
        qubits = storage.distinct(cx, [(span, type_forms.qubits_of(cx, syntax.ends))])
        cx.builder.finish(ops.Return([]))
    cx.program.functions.remove(scratch)
    ends = tuple(qubit for qubit in qubits if isinstance(qubit, int))
    if scratch.physical or len(ends) < len(qubits):
        raise Problem(Code.NOT_CONSTANT, "`onto` can name only fixed qubits among the parameters", span)
    if len(ends) != len(data):
        message = f"the data are {counted(len(data), 'qubit')}, but `onto` names {len(ends)}"
        raise Problem(Code.SIZE_MISMATCH, message, span, help="the data are the qubits that the statements name")
    return ends


def _each(term: pauli.Pauli, positions: range, span: Span) -> forms.Form:
    return forms.Placed(span, None, forms.String(span, 1, term), tuple(positions))


class _Harnesses:
    """typing/interpret/specifications.py says what the stages of these harnesses do, and why that decides the claim."""

    def __init__(
        self,
        cx: Lowering,
        owner: Owner,
        definition: ops.Definition,
        assumptions: list[Comment],
        claim: Comment,
        specification: ops.Specification,
    ) -> None:
        self.cx = cx
        self.owner = owner
        self.definition = definition
        self.assumptions = assumptions
        self.claim = claim
        self.specification = specification

    def add(self, values: dict[int, bool], *, for_phase: bool) -> None:
        cx, owner = self.cx, self.owner
        with functions.building(cx, owner.symbol, Body(self.definition.keyword), owner.ghosts) as function:
            args = signatures.declare_inputs(cx, owner.parameters, self.definition, self.assumptions, self.claim)
            self._start_helpers(values)
            if for_phase:
                self._compare_phases(args)
            else:
                self._compare_states(args)
            cx.builder.finish(ops.Return([]))
        cx.program.harnesses.append(
            ops.Harness(self.claim, function, self.definition, specification=self.specification)
        )

    def _start_helpers(self, values: dict[int, bool]) -> None:
        """The helpers that neither `from` nor `where` speaks of start in any state."""
        cx, span = self.cx, self.claim.span
        assert self.claim.implements
        syntax = self.claim.implements.start
        form, qubits = type_forms.TypeResolver(cx).applied(syntax, None, "") if syntax else (None, [])
        for qubit in qubits:
            self._require_helper(qubit, values)
        arbitrary = set(self.specification.helpers).difference(qubits, values)
        cx.builder.emit(ops.Given(cx.site, tuple(sorted(arbitrary)), None))
        if form:
            cx.emit_on(qubits, ops.Given(cx.site, (), form))
            cx.program.forms.setdefault(self.claim, [form])
        for is_one, term in ((False, _Z), (True, pauli.negated(_Z))):
            if wires := tuple(wire for wire, value in values.items() if value == is_one):
                cx.builder.emit(ops.Given(cx.site, wires, _each(term, range(len(wires)), span)))

    def _require_helper(self, qubit: Qubit, values: dict[int, bool]) -> None:
        if not isinstance(qubit, int):
            raise Problem(Code.NOT_CONSTANT, "`from` can name only fixed qubits", self.claim.span)
        names = self.definition.function.wires
        if qubit in values:
            message = f"both `from` and `where` say how `{names[qubit]}` starts"
            raise Problem(Code.MISPLACED_COMMENT, message, self.claim.span, help="keep one of them")
        if qubit not in self.specification.helpers:
            name = self.cx.builder.function.wires[qubit]
            message = f"`from` says how the helpers start, but `{name}` is no helper"
            advice = f"the qubits that the statements name are data; limit them with `where`, as in `where {name} == 0`"
            raise Problem(Code.MISPLACED_COMMENT, message, self.claim.span, help=advice)

    def _stage(self, stage: ops.Stage, args: tuple[Value, ...]) -> None:
        everything = tuple(range(len(self.cx.builder.function.wires)))
        callee = self.definition.function
        self.cx.builder.emit(ops.Compare(self.cx.site, everything, stage, self.specification, callee, args))

    def _compare_states(self, args: tuple[Value, ...]) -> None:
        cx, callee, span = self.cx, self.definition.function, self.claim.span
        data, ends = self.specification.data, self.specification.ends
        _, *references = cx.builder.add_wires(["scratch'", *(f"{callee.wires[wire]}'" for wire in data)])
        self._stage(ops.Stage.ENTANGLE, args)
        signatures.emit_call(cx, callee, args)
        self._stage(ops.Stage.UNDO, args)
        count = len(data)
        form = forms.Combination(
            span, None, "&", [_each(_Z, range(count), span), _each(_X, range(count, 2 * count), span)]
        )
        cx.builder.emit(ops.Check(cx.site, (*ends, *references), self.claim, ops.Test.TYPE, form))

    def _compare_phases(self, args: tuple[Value, ...]) -> None:
        cx = self.cx
        _, control = cx.builder.add_wires(["scratch'", "control'"])
        self._stage(ops.Stage.UNDER_CONTROL, args)
        form = _each(_X, range(1), self.claim.span)
        cx.builder.emit(ops.Check(cx.site, (control,), self.claim, ops.Test.TYPE, form))
