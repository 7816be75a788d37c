"""The diagnostics for claims that are refuted, unknown or unreachable."""

from dataclasses import replace
from itertools import islice
from typing import Any

from qtc.base import pauli
from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Code, Diagnostic, Label
from qtc.base.options import Options, flag
from qtc.ir import ops, packed, stretches
from qtc.typing.algebra import terms
from qtc.typing.algebra.terms import Atom
from qtc.typing.boolean.functions import HIDDEN, OUTCOME, TRUE, Bool, Cause
from qtc.typing.claims import captions, specifications, telling
from qtc.typing.claims.counterexample import Counterexample
from qtc.typing.claims.findings import Finding
from qtc.typing.claims.noise import story
from qtc.typing.effort import Loss

_BLAMED = 3
_LOOK_BACK = 10_000  # gates
_BLAME = {
    Cause.MEASUREMENT: "the outcome of this measurement is left in {}",
    Cause.RESET: "this reset measures, and its outcome is left in {}",
    Cause.ERROR: "an error that strikes here is left in {}",
    Cause.INPUT: "{} depends on this input",
}
_WHAT_IS_WRONG = {ops.Test.TYPE: "the sign", ops.Test.ASSERT: "the value"}
_MENDED_BY_FEEDBACK = (Keyword.CLAIM, Keyword.SIGNATURE, Keyword.ANCILLA, Keyword.IMPLEMENTS)


def refutation(case: Counterexample) -> Finding:
    claim = case.op.claim
    if claim.keyword == Keyword.IMPLEMENTS:
        return _unfaithful(case)
    span, qubits = claim.span, list(case.wires)
    if case.part is not None:
        qubits = list(pauli.bits(terms.qubits_of(case.part)))
        if claim.span.start <= case.part.span.start < claim.span.end:
            span = case.part.span
    account = captions.account(case)
    faults = story.struck_faults(case.run.trail, case.run.logic, case.model)
    labels = list(story.labels(faults, case.run.program, case.at.names))
    labels = (labels or _blamed(case, account.signs) or _last_change(case, qubits)) + _surroundings(case)
    code, message = _headline(case)
    compares_runs = claim.keyword == Keyword.DETERMINISTIC and case.violation.sure != TRUE
    told = telling.notes(case.witness, case.run.program.widths, compares_runs=compares_runs)
    return Finding(
        "refuted",
        Diagnostic(code, message, span, account.caption, tuple(labels), (*account.notes, *told)),
        {entry.name: value for entry, value in case.witness} | story.witness(faults, case.at.names),
        correctable=_is_correctable(case) and not faults,
        faults=faults,
        on_unknown_input=case.run.logic.has(case.violation.sure, HIDDEN) or bool(case.world.state.free),
    )


def _unfaithful(case: Counterexample) -> Finding:
    """The terms of this check are on reference qubits, so the error speaks of kets instead."""
    diagnostic, inputs = specifications.refutation(case)
    told = telling.notes(case.witness, case.run.program.widths, compares_runs=False)
    labels = (*_blamed(case, [case.violation.sure]), *diagnostic.labels)
    return Finding(
        "refuted",
        replace(diagnostic, labels=labels, notes=(*diagnostic.notes, *told)),
        inputs | {entry.name: value for entry, value in case.witness},
        correctable=case.run.logic.has(case.violation.sure, OUTCOME) or _is_correctable(case),
        on_unknown_input=bool(case.run.logic.seen_flags & HIDDEN or case.world.state.free or case.run.parameters),
    )


def _is_correctable(case: Counterexample) -> bool:
    """Whether a search for feedback is worth while. No Pauli mends a Pauli term that is absent on every run."""
    if case.op.claim.keyword not in _MENDED_BY_FEEDBACK or case.op.within:
        return False
    fit = case.violation.fit
    is_additive = isinstance(case.part, Atom) and bool(case.part.term.factors)
    return fit is None or fit.off != TRUE or is_additive


def _surroundings(case: Counterexample) -> list[Label]:
    """The call and the signature under which the claim fails."""
    at, labels = case.at, []
    if at.calls and at.calls[-1] != at.function.site:
        labels.append(Label(case.run.program.statement(at.calls[-1]), "in this call"))
    if at.harness and at.harness.claim is not case.op.claim:
        labels.append(Label(at.harness.claim.span, "under this signature"))
    return labels


def _blamed(case: Counterexample, signs: list[Bool]) -> list[Label]:
    """The statements whose random bits are left in these signs, first those whose bit is 1 on the failing run."""
    logic = case.run.logic
    labels: dict[int, Label] = {}
    where = _WHAT_IS_WRONG.get(case.op.test, "the state")
    if case.op.claim.keyword == Keyword.IMPLEMENTS:
        where = "the data"
    support = logic.support(signs)
    for atom in sorted(support, key=lambda atom: atom not in case.model):
        source = logic.provenance[atom]
        if source.kind in _BLAME and source.site >= 0 and source.site != case.at.function.site:
            labels.setdefault(
                source.site, Label(case.run.program.statement(source.site), _BLAME[source.kind].format(where))
            )
    return list(labels.values())[:_BLAMED]


def _last_change(case: Counterexample, qubits: list[int]) -> list[Label]:
    """The last statement before the claim, in its own block, that acts on these qubits."""
    run = case.run
    local = {wire for wire, qubit in zip(case.op.wires, case.wires, strict=True) if qubit in qubits}
    block = next(
        (block for block in reversed(case.at.current.blocks) if case.op in block.ops), case.at.current.blocks[-1]
    )
    before = block.ops[: block.ops.index(case.op)] if case.op in block.ops else block.ops
    for op in islice(stretches.latest_first(before), _LOOK_BACK):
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


def _headline(case: Counterexample) -> tuple[Code, str]:
    claim, qubits = case.op.claim, f"`{case.qubits(case.wires)}`"
    of = f"`{case.at.function.name}`"
    if case.op.within:
        return (
            Code.NOT_WITHIN,
            f"{qubits} can be further from `{case.text(claim.topic or claim.span)}` than this allows",
        )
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


def limit_advice(option: str, options: Options) -> str:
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
    advice = limit_advice(loss.option, options) if loss.option else ""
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
