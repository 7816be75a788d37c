"""Gives each instance of a claim its verdict."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Problem
from qtc.base.tolerances import LOST_BEARINGS, UNCOUNTED
from qtc.ir import forms, ops
from qtc.ir.forms import Form
from qtc.ir.values import BIT, Const, Value
from qtc.typing.algebra import from_forms, terms
from qtc.typing.algebra.terms import Atom, Either, Type
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, TRUE, Bool, Cause, constant
from qtc.typing.boolean.sat import Model, Undecided, possible, simplest, solve
from qtc.typing.claims import entanglement, membership, messages, violations, wellformed
from qtc.typing.claims.context import Location, RunContext
from qtc.typing.claims.determinism import Visits
from qtc.typing.claims.findings import PROVED, UNREACHABLE, Finding, worse
from qtc.typing.claims.violations import Violation
from qtc.typing.classical.operations import as_bool, is_known
from qtc.typing.classical.symbolic import Spectrum
from qtc.typing.config import Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Loss, free_angle

Part = tuple[Atom | Either | None, Violation]

_TRIED_APART = 64
# How many times the degree of the state, in a free angle, a claim's own polynomial can have.
_DEGREES = {ops.Test.ASSERT: 1, ops.Test.SEPARABLE: 4, ops.Test.DETERMINISTIC: 4}


def _uncounted(site: int) -> Loss:
    return Loss(site, "its state changes from visit to visit, in a loop whose rounds qtc could not all count")


def _read(world: World, value: Value) -> Any:
    return value.value if type(value) is Const else world.values[value]


def _can_be(world: World, condition: Bool) -> bool:
    try:
        return possible(world.state.logic, world.state.path, condition)
    except Undecided:
        return True


class Judge:
    def __init__(self, run: RunContext | Any) -> None:
        self._caller: Any = run  # An interpreter that passes itself gives no location.
        if not isinstance(run, RunContext):
            run = RunContext(
                subject=Subject(run.program, run.sources, run.options),
                strategy=run.strategy,
                classical=run.classical,
                diagnostics=run.diagnostics,
                effort=run.effort,
                parameters=run.parameters,
                history=(),
            )
        self.run: RunContext = run
        self.logic = run.logic
        self.options = run.options
        self.findings: dict[Annotation, Finding] = {}
        self.spectra: dict[Annotation, list[Spectrum]] = {}
        self.degrees: dict[Annotation, int] = {}
        self.visits = {
            claim: Visits(run.classical, run.options)
            for claim in run.program.comments
            if claim.keyword == Keyword.DETERMINISTIC
        }
        self._inputs: dict[Form, list[Value]] = {}
        self._types: dict[Form, tuple[object, Type]] = {}

    def record(self, claim: Annotation, finding: Finding) -> None:
        self.findings[claim] = worse(self.findings.get(claim, UNREACHABLE), finding)

    def conclude(self) -> None:
        """Record what can be told only once every loop has ended."""
        for claim, visits in self.visits.items():
            if visits.differs_across_counts and claim in self.run.effort.miscounted:
                self.record(claim, Finding("unknown", loss=_uncounted(claim.span.start)))

    def types(self, form: Form, world: World, wires: tuple[int, ...]) -> Iterator[tuple[Bool, Type | None]]:
        """The meanings of a form, each with its condition; None where it depends on a free angle. Raises Problem."""
        if form not in self._inputs:
            self._inputs[form] = list(dict.fromkeys(forms.values_in(form)))
        inputs = self._inputs[form]
        for when, values in self.run.classical.cases([_read(world, value) for value in inputs], bits_too=True):
            if when != TRUE and not _can_be(world, when):
                continue
            if not all(is_known(value) or isinstance(value, frozenset) for value in values):
                yield when, None
                continue
            key = wires, values
            if form not in self._types or self._types[form][0] != key:
                known: dict[Value, Any] = dict(zip(inputs, values, strict=True))
                type_ = from_forms.Evaluator(known.__getitem__, wires, self.options).type(form)
                if form not in self._types and not (isinstance(type_, Atom) and type_.term.support):
                    self._require_inhabited(form, known, type_, wires)
                self._types[form] = key, type_
            yield when, self._types[form][1]

    def _require_inhabited(self, form: Form, known: dict[Value, Any], type_: Type, wires: tuple[int, ...]) -> None:
        """For some values of the bits in its signs, whichever they have on this run."""
        open_ = {value: self.logic.fresh() for value in known if value.type == BIT and not isinstance(value, Const)}
        if open_:
            type_ = from_forms.Evaluator((known | open_).__getitem__, wires, self.options).type(form)
        wellformed.require_inhabited_unless_signed(form, type_, self.logic, self.options)

    def check(self, op: ops.Check, worlds: list[World], wires: tuple[int, ...], at: Location | None = None) -> None:
        if at is None:
            run = self._caller
            self.run = replace(self.run, history=run.history)
            at = Location(
                function=run.function,
                current=run.current,
                calls=tuple(run.calls),
                harness=run.harness,
                is_nested=run.depth > 0,
                is_past_fault=run.broken,
            )
        self._note_degree(op, worlds)
        for world in worlds:
            if self.findings.get(op.claim, PROVED).verdict == "refuted":
                return
            try:
                parts = list(self.parts(op, world, wires))
                finding = self._decide(op, world, wires, parts, at)
            except Problem as problem:
                self.run.diagnostics.add(problem.diagnostic)
                finding = Finding("unknown", loss=Loss(op.site, "", silent=True))
            except Undecided:
                finding = Finding(
                    "unknown", loss=Loss(op.site, "the SAT solver gave up on this claim", "max_conflicts")
                )
            if at.is_past_fault and finding.verdict != "refuted":
                finding = Finding("unknown", loss=Loss(op.site, "", silent=True))
            self.record(op.claim, finding)

    def _note_degree(self, op: ops.Check, worlds: list[World]) -> None:
        if self.run.parameters:
            degree = from_forms.alternatives(op.form) if op.form else _DEGREES.get(op.test, 0)
            self.degrees[op.claim] = max(self.degrees.get(op.claim, 0), degree)
            for world in worlds if op.form else ():
                assert op.form
                spectrum = from_forms.spectrum(op.form, partial(_read, world), is_input=False)
                self.spectra.setdefault(op.claim, []).append(spectrum)

    def parts(self, op: ops.Check, world: World, wires: tuple[int, ...]) -> Iterator[Part]:
        state, logic, tolerance = world.state, self.logic, self.options.tolerance
        if op.form is not None:
            for when, type_ in self.types(op.form, world, wires):
                for conjunct in terms.conjuncts(type_) if type_ else [None]:
                    found = (
                        violations.of_type(state, conjunct, self.options, op.site)
                        if conjunct
                        else violations.undecided(free_angle(op.site))
                    )
                    yield (
                        conjunct,
                        found._replace(sure=logic.both(when, found.sure), maybe=logic.both(when, found.maybe)),
                    )
        elif op.test == ops.Test.ASSERT:
            assert op.value
            yield None, violations.exactly(as_bool(_read(world, op.value)) ^ TRUE)
        elif op.test == ops.Test.SEPARABLE:
            yield None, entanglement.separable(state, wires, tolerance, op.site)
        elif op.test == ops.Test.DETERMINISTIC:
            effort = self.run.effort
            effort.tally.append(op.claim)
            visits = self.visits[op.claim].visit(world, wires, op.site, in_loop=effort.open_loops > 0)
            for found in visits:
                # After a loop that was cut short, two runs may only seem to have come here equally often.
                is_unsure = op.claim in effort.miscounted and found.sure != TRUE
                yield None, found._replace(sure=FALSE, loss=_uncounted(op.site)) if is_unsure else found
        else:
            for when, (ebits,) in self.run.classical.cases([_read(world, op.value) if op.value else None], True):
                found = (
                    entanglement.entangled(state, wires, ebits, tolerance, op.site)
                    if is_known(ebits)
                    else violations.undecided(free_angle(op.site))
                )
                yield None, found._replace(sure=logic.both(when, found.sure), maybe=logic.both(when, found.maybe))

    def real_model(self, world: World, failure: Bool) -> Model | None:
        """A run on which `failure` holds and which is real, whatever the doubtful variables truly are."""
        logic, facts = self.logic, [*world.state.path.facts(), failure]
        model = solve(logic, facts) if failure and not world.doubt and not world.state.dephases else None
        if model is not None and any(logic.has(fact, DOUBTFUL) for fact in facts):
            fixed = {atom: constant(atom in model) for atom in logic.support(facts) if not logic.flags[atom] & DOUBTFUL}
            if solve(logic, [logic.all(logic.substitute(facts, fixed)) ^ TRUE]) is not None:
                return None
        return None if model is None else simplest(logic, facts, model)

    def _failing_branch(self, op: ops.Check, world: World, part: Part) -> Model | None:
        """In a dephased run: a branch that is real, and that has the wrong value or the wrong sign."""
        (atom, violation), state, fit = part, world.state, part[1].fit
        if not state.dephases or state.may_interfere or state.last_loss or world.doubt or self.run.effort.shortcuts:
            return None
        is_sign = isinstance(atom, Atom) and not (atom.either_sign or atom.term.factors)
        if not (op.test == ops.Test.ASSERT or (is_sign and fit and not fit.off and not fit.unsure)):
            return None
        facts = [*state.path.facts(), violation.sure]
        if any(source.kind != Cause.BRANCH for source in self.logic.doubts(facts)):
            return None
        model = solve(self.logic, facts)
        return None if model is None else simplest(self.logic, facts, model)

    def _decide(self, op: ops.Check, world: World, wires: tuple[int, ...], parts: list[Part], at: Location) -> Finding:
        logic, facts = self.logic, world.state.path.facts
        suspects = [part for part in parts if part[1].maybe]
        whole = violations.any_of(logic, [violation for _, violation in suspects])
        if not suspects or not possible(logic, world.state.path, whole.maybe):
            slack = math.hypot(*(violation.slack for _, violation in parts))
            # Between the points of a grid, an outcome can be rare enough to magnify any slack.
            needs_exactness = self.run.strategy.on_grid and world.state.has_weighed_outcomes
            if slack + world.state.drift > self.options.tolerance or (needs_exactness and slack > UNCOUNTED):
                return Finding("unknown", loss=membership.borderline(op.site))
            return PROVED
        if world.state.drift > LOST_BEARINGS:
            return Finding("unknown", loss=Loss(op.site, "rounding errors have added up to more than qtc can bound"))
        sure = [part for part in suspects if part[1].sure]
        tried = [violation.sure for _, violation in sure[:_TRIED_APART]]
        for failure in tried + [whole.sure] * (len(sure) > _TRIED_APART):
            if (model := self.real_model(world, failure)) is not None:
                values = logic.simulate([violation.sure for _, violation in sure], model.__contains__)
                atom, violation = sure[values.index(1)]
                return messages.refutation(messages.Refutation(self.run, at, op, world, wires, atom, violation, model))
        for part in sure[:_TRIED_APART]:
            if (model := self._failing_branch(op, world, part)) is not None:
                return messages.refutation(messages.Refutation(self.run, at, op, world, wires, *part, model))
        doubts = (logic.provenance[atom].loss for atom in logic.support([whole.maybe, *facts()]))
        loss = world.doubt or whole.loss or next(filter(None, doubts), None) or world.state.last_loss
        return Finding("unknown", loss=loss or membership.borderline(op.site))
