"""The wording of claims that are not proved."""

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

from qtc.base import pauli
from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Code, Diagnostic, Label, counted
from qtc.base.options import Options, flag
from qtc.base.source import Span
from qtc.ir import forms, ops, packed
from qtc.typing.algebra import notation, terms
from qtc.typing.algebra.terms import Atom, Either
from qtc.typing.boolean.functions import HIDDEN, TRUE, Bool, Cause
from qtc.typing.boolean.sat import Model
from qtc.typing.claims import telling
from qtc.typing.claims import witness as history
from qtc.typing.claims.code_state import describe_logical
from qtc.typing.claims.context import Location, RunContext
from qtc.typing.claims.findings import Finding
from qtc.typing.claims.violations import Violation
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Loss
from qtc.typing.printing import naming, normal_form
from qtc.typing.state.subsystem import Subsystem

_DESCRIBED_QUBITS = 24
_LONGEST_TYPE = 200
_LONGEST_SIGN = 48
_BLAMED = 3
_LOOK_BACK = 10_000  # gates
_ASSIGNMENT = re.compile(
    r"\blet\s+\w+\s*=\s*(?P<aliased>\w+)"
    r"|\b(?P<target>[^\W\d]\w*)\s*(?:\[[^;=\n]*\]\s*)?(?:[-+*/%^|&~]|<<|>>|\*\*)?=(?!=|\s*measure\b)"
)
_BLAME = {
    Cause.MEASUREMENT: "the outcome of this measurement is left in {}",
    Cause.RESET: "this reset measures, and its outcome is left in {}",
    Cause.ERROR: "an error that strikes here is left in {}",
    Cause.INPUT: "{} depends on this input",
}


@dataclass(frozen=True)
class Refutation:
    run: RunContext
    at: Location
    op: ops.Check
    world: World
    wires: tuple[int, ...]
    part: Atom | Either | None
    violation: Violation
    model: Model

    @cached_property
    def witness(self) -> list[tuple[history.Entry, int | float]]:
        run = self.run
        scopes = (self.at.current.name, self.at.function.name)
        path, is_shot = self.world.state.path, bool(run.strategy.shot)
        return history.witness(run.logic, run.history, self.model, self.violation.sure, path, scopes, is_shot)

    @cached_property
    def namer(self) -> naming.Namer:
        """By the bits in scope; and what none of them holds any longer, by its place in the witness."""
        run = self.run
        in_scope = naming.Scopes(run.effort).bits(self.at.current, self.world, self.op.named)
        by_scope = naming.namer(run.logic, in_scope)

        @cache
        def by_witness() -> naming.Namer:
            own = [entry for entry, _ in self.witness if entry.function == self.at.current.name]
            past = [(self._past_name(entry), entry.value) for entry in own if isinstance(entry.value, frozenset)]
            return naming.namer(run.logic, [*in_scope, *(bit for bit in past if bit[0])])

        def name(function: Bool) -> tuple[str, bool] | None:
            found = by_scope(function) or by_witness()(function)
            return found if found and len(found[0]) <= _LONGEST_SIGN else None

        return name

    def _past_name(self, entry: history.Entry) -> str:
        """A name that cannot be taken for another value of the bit; empty if the entry is no bit of the program."""
        if entry.kind not in (Cause.MEASUREMENT, Cause.INPUT, Cause.FORALL):
            return ""
        if "#" in entry.name or entry.name.partition("[")[0] not in self._assigned:
            return entry.name
        return f"outcome({entry.name})" if entry.kind == Cause.MEASUREMENT else f"input({entry.name})"

    @cached_property
    def _assigned(self) -> set[str]:
        """The variables that some statement may assign anything but an outcome."""
        texts = (source.data.decode(errors="replace") for source in self.run.subject.sources.sources)
        return {found["target"] or found["aliased"] for text in texts for found in _ASSIGNMENT.finditer(text)}

    @property
    def is_blurred(self) -> bool:
        """Whether rounding has moved the state too far for any term to be stated."""
        return self.world.state.drift > self.run.options.tolerance

    def is_exact(self, wires: list[int]) -> bool:
        """Whether a term that qtc does not find on these qubits is truly not there."""
        return not self.world.state.dephases and not normal_form.doubt(self.world, wires, self.run.options.tolerance)

    def type_note(self, lines: list[str]) -> list[str]:
        strategy = self.run.strategy
        is_one_run = strategy.shot or strategy.sample or self.world.state.path.depth or self.at.is_nested
        lead = "on this run the type is" if is_one_run else "the type here is"
        return [f"{lead} `{_shortened('; '.join(lines))}`"] if lines else []

    def qubits(self, wires: list[int] | tuple[int, ...]) -> str:
        return _shortened(notation.qubit_list([self.at.names[wire] for wire in wires], self.at.names), 60)

    def type_of(self, wires: list[int] | tuple[int, ...]) -> list[str]:
        if len(wires) > _DESCRIBED_QUBITS:
            return []
        found = normal_form.blocks(self.world.state, wires, self.namer, self.run.options.tolerance)
        return normal_form.lines(found, self.at.names)

    def text(self, span: Span) -> str:
        return _shortened(" ".join(self.run.subject.sources.text(span).replace("//@", " ").split()), 60)


def _shortened(text: str, most: int = _LONGEST_TYPE) -> str:
    return text if len(text) <= most else f"{text[: most * 2 // 3]}…{text[-most // 4 :]}"


def _expected(case: Refutation, atom: Atom, qubits: list[int]) -> str:
    namer, state = case.namer, case.world.state
    if atom.term.factors and case.run.strategy.sample:
        return case.text(atom.span)
    if atom.term.factors:
        shown = atom.term.length <= 16 and normal_form.show_additive(state, atom.term.expanded(16), qubits, namer)
        return ("+-" * atom.either_sign + shown[0]) if shown and len(shown) == 1 else case.text(atom.span)
    letters, negative = atom.term.signed_pauli()
    string = _shortened(notation.letters(letters, qubits), 60)
    return f"+-{string}" if atom.either_sign else normal_form.signed(state, string, negative, namer)


def _conflict(case: Refutation, letters: pauli.Pauli) -> str:
    """A term of the state that rules a Pauli out."""
    state = case.world.state
    flipped = state.frame.pull(letters)[0] & state.pinned
    if not flipped:
        return ""
    term = state.frame.push((0, 1 << pauli.lowest(flipped), 0))
    qubits = list(pauli.bits(term[0] | term[1]))
    string = _shortened(notation.letters(term, qubits), 60)
    return f"it anticommutes with `{string}` on `{case.qubits(qubits)}`, which holds up to its sign"


def _is_ket(form: forms.Form | None, span: Span) -> bool:
    return form is not None and any(isinstance(part, forms.Vector) and part.span == span for part in forms.walk(form))


def _of_term(case: Refutation) -> tuple[str, list[str], list[Bool]]:
    """The caption, the notes, and the signs that are to blame."""
    part, state, fit = case.part, case.world.state, case.violation.fit
    assert part
    qubits = list(pauli.bits(terms.qubits_of(part))) or list(case.wires)
    is_ket = _is_ket(case.op.form, part.span)
    if is_ket and len(case.wires) <= _DESCRIBED_QUBITS:
        # The one Pauli term of a ket that fails is not something that the user wrote.
        qubits = list(case.wires)
    expected = _expected(case, part, qubits) if isinstance(part, Atom) and not is_ket else case.text(part.span)
    on = f" on `{case.qubits(qubits)}`" if list(case.wires) != qubits else ""
    wanted = f"expected `{expected}`{on}"
    if case.is_blurred:
        return wanted, ["rounding has added up to more than the tolerance, so no type is shown"], [case.violation.sure]
    form, options = case.op.form, case.run.options
    if form and (logical := describe_logical(form, part.span, case.wires, state, options, case.namer)):
        return f"expected `{case.text(logical[0])}`, found `{logical[1]}`", [], [case.violation.sure]
    whole_type = case.type_note(case.type_of(case.wires))
    is_pauli = isinstance(part, Atom) and not part.term.factors and not is_ket
    if isinstance(part, Atom) and is_pauli and fit and not fit.off and state.steady(fit.negative):
        letters, negative = part.term.signed_pauli()
        string = _shortened(notation.letters(letters, qubits), 60)
        found = normal_form.signed(state, string, negative ^ fit.negative, case.namer)
        return f"{wanted}, found `{found}`", whole_type if len(case.wires) > 1 else [], [fit.negative]
    own, notes = case.type_of(qubits), whole_type if on else []
    if len(own) == 1 and own[0].startswith(case.qubits(qubits) + " : "):
        found = _shortened(own[0].partition(" : ")[2])
        only = "only " if Subsystem(state, qubits).mixed and case.is_exact(qubits) else ""
        return f"{wanted}, found {only}`{found}`", notes, [case.violation.sure, *_signs(case, qubits)]
    if own:
        return f"{wanted}, found `{_shortened('; '.join(own))}`", notes, _signs(case, qubits)
    if len(qubits) > _DESCRIBED_QUBITS:
        conflict = _conflict(case, part.term.signed_pauli()[0]) if isinstance(part, Atom) and is_pauli else ""
        return wanted, [conflict] if conflict else [], [case.violation.sure]
    if not case.is_exact(qubits):
        return wanted, _partners(case, qubits), [case.violation.sure]
    kind = "Pauli term" if len(qubits) > 1 else "term"
    caption = f"expected `{expected}`, but `{case.qubits(qubits)}` has no {kind} of its own"
    return caption, _partners(case, qubits), [case.violation.sure]


def _signs(case: Refutation, qubits: list[int]) -> list[Bool]:
    system = Subsystem(case.world.state, qubits)
    return [system.sign(s) for s in system.stabilizers] + [
        s for part in system.parts for pair in part.signs() for s in pair
    ]


def _partners(case: Refutation, qubits: list[int]) -> list[str]:
    """What the qubits are tied to instead."""
    state = case.world.state
    if state.size <= 4 * _DESCRIBED_QUBITS:
        found = normal_form.blocks(state, range(state.size), case.namer, case.run.options.tolerance)
        near = [block for block in found if not set(block.qubits).isdisjoint(qubits)]
        if lines := normal_form.lines(near, case.at.names):
            return case.type_note(lines)
    if state.dephases:
        return [f"the state of `{case.qubits(qubits)}` differs between the basis states of a superposition"]
    if state.free or case.run.logic.has(case.violation.sure, HIDDEN):
        return [f"the state of `{case.qubits(qubits)}` depends on the input, which can be a superposition"]
    return []


def _blamed(case: Refutation, signs: list[Bool]) -> list[Label]:
    logic, labels = case.run.logic, dict[int, Label]()
    where = (
        "the sign" if case.op.test == ops.Test.TYPE else "the value" if case.op.test == ops.Test.ASSERT else "the state"
    )
    support = logic.support(signs)
    for atom in sorted(support, key=lambda atom: atom not in case.model):
        source = logic.provenance[atom]
        if source.kind in _BLAME and source.site >= 0 and source.site != case.at.function.site:
            labels.setdefault(
                source.site, Label(case.run.program.statement(source.site), _BLAME[source.kind].format(where))
            )
    return list(labels.values())[:_BLAMED]


def _last_change(case: Refutation, qubits: list[int]) -> list[Label]:
    """The last statement before the claim, in its own block, that acts on these qubits."""
    run = case.run
    local = {wire for wire, qubit in zip(case.op.wires, case.wires, strict=True) if qubit in qubits}
    block = next(
        (block for block in reversed(case.at.current.blocks) if case.op in block.ops), case.at.current.blocks[-1]
    )
    before = block.ops[: block.ops.index(case.op)] if case.op in block.ops else block.ops
    for op in reversed(before[-_LOOK_BACK:]):
        touches = []
        if isinstance(op, ops.Gates):
            tail = packed.unpack(op.records[-_LOOK_BACK * packed.RECORD.size :])
            touches = [site for site, gate in tail if gate.a in local or gate.b in local]
        elif isinstance(op, ops.Apply | ops.Measure | ops.Reset | ops.Call) and not local.isdisjoint(op.wires):
            touches = [op.site]
        if touches and touches[-1] != case.at.function.site:
            return [
                Label(run.program.statement(touches[-1]), f"the last statement that acts on `{case.qubits(qubits)}`")
            ]
    return []


def _headline(case: Refutation) -> tuple[Code, str]:
    claim, qubits = case.op.claim, f"`{case.qubits(case.wires)}`"
    of = f"`{case.at.function.name}`"
    match claim.keyword:
        case Keyword.SIGNATURE:
            return Code.WRONG_SIGNATURE, f"{of} does not have this signature"
        case Keyword.ANCILLA:
            dirty = f"`{case.qubits(list(pauli.bits(terms.qubits_of(case.part))))}`" if case.part else qubits
            return Code.DIRTY_ANCILLA, f"the ancilla {dirty} does not always end in |0>"
        case Keyword.BORROWED:
            return Code.DIRTY_ANCILLA, f"{of} does not leave the borrowed {qubits} as it was"
        case Keyword.TRANSVERSAL:
            return (
                Code.NOT_TRANSVERSAL,
                f"{of} does not keep the code space of `{case.text(claim.topic or claim.span)}`",
            )
        case Keyword.ASSERT:
            return Code.FALSE_ASSERTION, "this assertion can be false"
        case Keyword.SEPARABLE:
            return Code.WRONG_ENTANGLEMENT, f"{qubits} can be entangled with the other qubits"
        case Keyword.DISCARD:
            return Code.WRONG_ENTANGLEMENT, f"{qubits} cannot be discarded: it can be entangled with the other qubits"
        case Keyword.ENTANGLED:
            return Code.WRONG_ENTANGLEMENT, f"{qubits} is not always entangled with the other qubits"
        case Keyword.EBITS:
            return Code.WRONG_ENTANGLEMENT, f"{qubits} does not always share that many ebits with the other qubits"
        case Keyword.DETERMINISTIC:
            return Code.NOT_DETERMINISTIC, f"{qubits} is not in one pure state for all outcomes"
    return Code.WRONG_TYPE, f"{qubits} does not have the type `{case.text(claim.topic or claim.span)}`"


def refutation(case: Refutation) -> Finding:
    run, claim, logic = case.run, case.op.claim, case.run.logic
    span, caption, qubits = claim.span, "", list(case.wires)
    if case.part is not None:
        caption, notes, signs = _of_term(case)
        qubits = list(pauli.bits(terms.qubits_of(case.part)))
        span = case.part.span if claim.span.start <= case.part.span.start < claim.span.end else span
    elif case.op.test == ops.Test.ASSERT:
        notes, signs = [], [case.violation.sure]
    else:
        notes, signs = _partners(case, qubits), [case.violation.sure] * (case.op.test == ops.Test.DETERMINISTIC)
        system = Subsystem(case.world.state, qubits)
        if case.op.test == ops.Test.EBITS and not (system.logical or system.sees_free) and case.is_exact(qubits):
            caption = f"it shares {counted(system.mixed, 'ebit')}"
    labels = _blamed(case, signs) or _last_change(case, qubits)
    labels += [
        Label(run.program.statement(site), "in this call")
        for site in case.at.calls[-1:]
        if site != case.at.function.site
    ]
    if case.at.harness and case.at.harness.claim is not claim:
        labels.append(Label(case.at.harness.claim.span, "under this signature"))
    code, message = _headline(case)
    compares_runs = claim.keyword == Keyword.DETERMINISTIC and case.violation.sure != TRUE
    diagnostic = Diagnostic(
        code,
        message,
        span,
        caption,
        tuple(labels),
        (*notes, *telling.notes(case.witness, run.program.widths, compares_runs)),
    )
    is_vague = logic.has(case.violation.sure, HIDDEN) or bool(case.world.state.free)
    fit, additive = case.violation.fit, isinstance(case.part, Atom) and bool(case.part.term.factors)
    correctable = claim.keyword in (Keyword.CLAIM, Keyword.SIGNATURE, Keyword.ANCILLA) and (
        fit is None or fit.off != TRUE or additive
    )
    witness = {entry.name: value for entry, value in case.witness}
    return Finding("refuted", diagnostic, witness, correctable=correctable, on_unknown_input=is_vague)


def _advice(option: str, options: Options) -> str:
    """Names the limit, unless it can go no higher."""
    value = getattr(options, option)
    higher: dict[str, Any] = {option: 2 * value if isinstance(value, float) else value + 1}
    try:
        replace(options, **higher)
    except ValueError:
        return ""
    return f"try a higher {flag(option)} (it is {value:,})"


def unknown(claim: Annotation, loss: Loss, program: ops.Program, options: Options) -> Diagnostic:
    here = claim.span.start <= loss.site < claim.span.end
    labels = () if here else (Label(program.statement(loss.site), loss.reason),)
    advice = _advice(loss.option, options) if loss.option else ""
    return Diagnostic(
        Code.UNKNOWN,
        "this claim could be neither proved nor refuted",
        claim.span,
        loss.reason if here else "",
        labels,
        help=advice,
        severity="warning" if options.allow_unknown else "error",
    )


def unreachable(claim: Annotation) -> Diagnostic:
    caption = "no state has its input type" if claim.keyword == Keyword.SIGNATURE else ""
    return Diagnostic(
        Code.UNREACHABLE, "no run reaches this claim, so it says nothing", claim.span, caption, severity="warning"
    )
