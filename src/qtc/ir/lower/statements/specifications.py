"""Builds the specification of an `implements` claim, and the harnesses that check it."""

from qtc.base import pauli
from qtc.base.diagnostics import Code, Problem, counted
from qtc.base.source import Span
from qtc.frontend.comment_syntax import Comment, Implements
from qtc.ir import forms, ops
from qtc.ir.lower.base import functions, storage
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.statements import meanings, signatures, type_forms
from qtc.ir.lower.statements.meanings import Owner
from qtc.ir.values import Value


def build(cx: Lowering, owner: Owner, definition: ops.Definition, assumptions: list[Comment], claim: Comment) -> None:
    """The first harness checks the claim up to a global phase. `exactly` has a second one for that phase."""
    if definition.has_open_size:
        message = "a definition with an array of open size cannot have a specification"
        raise Problem(Code.NOT_CONSTANT, message, claim.span, help="state it for a definition that calls this one")
    assert claim.implements
    # A claim must not use up the limits under which the statements are lowered.
    unrolled, specialisations = cx.spent.unrolled, cx.spent.specialisations
    try:
        specification = _specification(cx, owner, definition, claim.implements)
    finally:
        cx.spent.unrolled, cx.spent.specialisations = unrolled, specialisations
    harnesses = _Harnesses(cx, owner, definition, assumptions, claim, specification)
    harnesses.add(for_phase=False)
    if specification.is_exact:
        harnesses.add(for_phase=True)


def _specification(cx: Lowering, owner: Owner, definition: ops.Definition, syntax: Implements) -> ops.Specification:
    names = definition.function.wires
    meaning = meanings.statements(cx, owner, syntax.statements)
    data = meaning.named
    if not data and not syntax.is_exact:
        message = "this names no qubit of the definition, so it says nothing"
        raise Problem(Code.ARITY, message, syntax.statements, help="to say that a qubit stays as it is, write `id q`")
    domain = None
    if syntax.domain:
        condition = meanings.condition(cx, owner, syntax.domain)
        domain = condition.function
        if helpers := [names[wire] for wire in condition.named if wire not in data]:
            name = helpers[0]
            message = f"`where` limits the data, but `{name}` is a helper, since the statements do not name it"
            as_data = f"{name} = {name}" if meaning.is_classical else f"id {name}"
            advice = f"say how a helper starts with `from`, as in `from Z({name})`, or make it data with `; {as_data}`"
            raise Problem(Code.MISPLACED_COMMENT, message, syntax.domain.whole, help=advice)
    return ops.Specification(
        meaning=meaning.function,
        is_classical=meaning.is_classical,
        is_exact=syntax.is_exact,
        data=data,
        helpers=tuple(sorted(set(range(len(names))) - set(data))),
        ends=_ends(cx, owner, syntax, data),
        domain=domain,
    )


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


def _each(letter: str, positions: range, span: Span) -> forms.Form:
    return forms.Placed(span, None, forms.String(span, 1, pauli.from_letters(letter)), tuple(positions))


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

    def add(self, *, for_phase: bool) -> None:
        cx, owner = self.cx, self.owner
        with functions.building(cx, owner.symbol, Body(self.definition.keyword), owner.ghosts) as function:
            args = signatures.declare_inputs(cx, owner.parameters, self.definition, self.assumptions, self.claim)
            self._start_helpers()
            if for_phase:
                self._compare_phases(args)
            else:
                self._compare_states(args)
            cx.builder.finish(ops.Return([]))
        cx.program.harnesses.append(
            ops.Harness(self.claim, function, self.definition, specification=self.specification)
        )

    def _start_helpers(self) -> None:
        cx, helpers = self.cx, self.specification.helpers
        assert self.claim.implements
        syntax = self.claim.implements.start
        if syntax is None:
            cx.builder.emit(ops.Given(cx.site, helpers, None))
            return
        form, qubits = type_forms.TypeResolver(cx).applied(syntax, None, "")
        for wire in (wire for qubit in qubits for wire in ops.candidates(qubit)):
            if wire not in helpers:
                message = f"`from` says how the helpers start, but `{cx.builder.function.wires[wire]}` is no helper"
                advice = (
                    "the qubits that the statements name are data; limit their input with `where`, as in `where q == 0`"
                )
                raise Problem(Code.MISPLACED_COMMENT, message, syntax.span, help=advice)
        cx.builder.emit(ops.Given(cx.site, tuple(wire for wire in helpers if wire not in qubits), None))
        cx.emit_on(qubits, ops.Given(cx.site, (), form))
        cx.program.forms.setdefault(self.claim, [form])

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
            span, None, "&", [_each("Z", range(count), span), _each("X", range(count, 2 * count), span)]
        )
        cx.builder.emit(ops.Check(cx.site, (*ends, *references), self.claim, ops.Test.TYPE, form))

    def _compare_phases(self, args: tuple[Value, ...]) -> None:
        cx = self.cx
        _, control = cx.builder.add_wires(["scratch'", "control'"])
        self._stage(ops.Stage.UNDER_CONTROL, args)
        form = _each("X", range(1), self.claim.span)
        cx.builder.emit(ops.Check(cx.site, (control,), self.claim, ops.Test.TYPE, form))
