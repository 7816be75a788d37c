"""Gives each instance of a claim its verdict."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Problem
from qtc.base.tolerances import LOST_BEARINGS, UNCOUNTED
from qtc.ir import forms, ops
from qtc.ir.forms import Form
from qtc.ir.values import BIT, Const, Value
from qtc.typing.algebra import from_forms, terms
from qtc.typing.algebra.terms import Atom, Either, Type
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, TRUE, Bool, Cause, constant
from qtc.typing.boolean.sat import Model, Undecided, possible, simplest, solve
from qtc.typing.claims import entanglement, membership, messages, specifications, violations, wellformed
from qtc.typing.claims.context import Location, RunContext
from qtc.typing.claims.counterexample import Counterexample
from qtc.typing.claims.determinism import Visits
from qtc.typing.claims.findings import PROVED, SILENT, UNREACHABLE, Finding, unknown, worse
from qtc.typing.claims.noise import within
from qtc.typing.claims.violations import Violation
from qtc.typing.classical.symbolic import Spectrum
from qtc.typing.classical.values import ClassicalValue, as_bool, is_known
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import can_be
from qtc.typing.effort import Loss, free_angle


class Part(NamedTuple):
    """One way in which a claim can fail."""

    conjunct: Atom | Either | None  # None if the claim is no type, or its type depends on a free angle
    violation: Violation


_LONG_PATH = 16  # facts
_TRIED_APART = 64  # parts of one claim; the solver is asked about any further ones together
# How many times the degree of the state, in a free angle, a claim's own polynomial can have.
_DEGREES = {ops.Test.ASSERT: 1, ops.Test.WITHIN: 1, ops.Test.SEPARABLE: 4, ops.Test.DETERMINISTIC: 4}
_SETTLING_TESTS = (ops.Test.SEPARABLE, ops.Test.ENTANGLED, ops.Test.EBITS, ops.Test.DETERMINISTIC)


def _spared(world: World) -> World:
    """A world whose cores can be settled without any effect on the run, and so on the verdicts of later claims."""
    state = world.state
    if all(core.settled for core in state.cores_in(state.cored)):
        return world
    return replace(world, state=state.copy())


def _uncounted(site: int) -> Loss:
    return Loss(site, "its state changes from visit to visit, in a loop whose rounds qtc could not all count")


class Judge:
    """Collects the findings of one run."""

    def __init__(self, run: RunContext) -> None:
        self.run = run
        self.logic = run.logic
        self.options = run.options
        self.findings: dict[Annotation, Finding] = {}
        self.spectra: dict[Annotation, list[Spectrum]] = {}
        self.degrees: dict[Annotation, int] = {}
        self.visits = {claim: Visits(run.classical, run.options) for claim in run.program.comment_index.deterministic}
        self._repeatable: set[Annotation] = set()  # the claims that were met in a loop or a call
        self._inputs: dict[Form, list[Value]] = {}
        self._types: dict[Form, tuple[object, Type]] = {}

    def record(self, claim: Annotation, finding: Finding) -> None:
        self.findings[claim] = worse(self.findings.get(claim, UNREACHABLE), finding)

    def note_faulty_statement(self) -> None:
        """What the statement was meant to do may lead back to a claim in a loop or a call, in another state."""
        for claim in self._repeatable:
            self.record(claim, SILENT)
        self._repeatable.clear()

    def conclude(self) -> None:
        """Record what can be told only once every loop has ended."""
        for claim, visits in self.visits.items():
            if visits.differs_across_counts and claim in self.run.effort.miscounted:
                self.record(claim, unknown(_uncounted(claim.span.start)))

    def types(self, form: Form, world: World, wires: tuple[int, ...]) -> Iterator[tuple[Bool, Type | None]]:
        """The meanings of a form, each with its condition; None where it depends on a free angle. Raises Problem."""
        if form not in self._inputs:
            self._inputs[form] = list(dict.fromkeys(forms.values_in(form)))
        inputs = self._inputs[form]
        for when, values in self.run.classical.cases([world.read(value) for value in inputs], bits_too=True):
            if when != TRUE and not can_be(world, when):
                continue
            if not all(is_known(value) or isinstance(value, frozenset) for value in values):
                yield when, None
                continue
            key = wires, values
            if form not in self._types or self._types[form][0] != key:
                if form not in self._types:
                    wellformed.require_codes(form, self.run.subject, self.logic)
                known: dict[Value, ClassicalValue] = dict(zip(inputs, values, strict=True))
                type_ = from_forms.Evaluator(known.__getitem__, wires, self.options).type(form)
                if form not in self._types and not (isinstance(type_, Atom) and type_.term.support):
                    self._require_inhabited(form, known, type_, wires)
                self._types[form] = key, type_
            yield when, self._types[form][1]

    def _require_inhabited(
        self, form: Form, known: dict[Value, ClassicalValue], type_: Type, wires: tuple[int, ...]
    ) -> None:
        """For some values of the bits in its signs, whichever they have on this run."""
        open_ = {value: self.logic.fresh() for value in known if value.type == BIT and not isinstance(value, Const)}
        if open_:
            type_ = from_forms.Evaluator((known | open_).__getitem__, wires, self.options).type(form)
        wellformed.require_inhabited_unless_signed(form, type_, self.logic, self.options)

    def check(self, op: ops.Check, worlds: list[World], wires: tuple[int, ...], at: Location) -> None:
        self._note_degree(op, worlds)
        if at.is_nested:
            self._repeatable.add(op.claim)
        for world in worlds:
            if self.findings.get(op.claim, PROVED).verdict == "refuted":
                return
            examined = _spared(world) if op.test in _SETTLING_TESTS else world
            try:
                parts = list(self.parts(op, examined, wires))
                finding = self._decide(op, examined, wires, parts, at)
            except Problem as problem:
                self.run.diagnostics.add(problem.diagnostic)
                finding = SILENT
            except Undecided:
                finding = unknown(Loss(op.site, "the SAT solver gave up on this claim", "max_conflicts"))
            if at.is_past_fault and finding.verdict != "refuted":
                finding = SILENT
            self.record(op.claim, finding)

    def _note_degree(self, op: ops.Check, worlds: list[World]) -> None:
        """Keep what the grid needs to know of how the claim depends on free angles."""
        if not self.run.parameters:
            return
        degree = from_forms.alternatives(op.form) if op.form else _DEGREES.get(op.test, 0)
        self.degrees[op.claim] = max(self.degrees.get(op.claim, 0), degree)
        if op.form:
            for world in worlds:
                spectrum = from_forms.spectrum(op.form, world.read, is_input=False)
                self.spectra.setdefault(op.claim, []).append(spectrum)
        if op.within:
            for world in worlds:
                # A span does not vary as a polynomial does, so samples cannot speak for it.
                if from_forms.spectrum(op.within.form, world.read, is_input=False) != {}:
                    self.spectra.setdefault(op.claim, []).append(None)

    def parts(self, op: ops.Check, world: World, wires: tuple[int, ...]) -> Iterator[Part]:
        """The ways in which the claim can fail in this world. A claim about a cut settles the cores that it reaches."""
        if op.form is not None:
            yield from self._parts_of_type(op.form, world, wires, op.site)
        elif op.within is not None:
            yield from self._parts_of_span(op.within, world, wires, op.site)
        elif op.test == ops.Test.ASSERT:
            assert op.value
            yield Part(None, violations.exactly(as_bool(world.read(op.value)) ^ TRUE))
        elif op.test == ops.Test.PROBABILITY:
            yield Part(None, violations.undecided(Loss(op.site, "this run does not weigh its outcomes")))
        elif op.test == ops.Test.SEPARABLE:
            yield Part(None, entanglement.separable(world.state, wires, self.options.tolerance, op.site))
        elif op.test == ops.Test.DETERMINISTIC:
            yield from self._parts_of_visit(op, world, wires)
        else:
            yield from self._parts_of_entanglement(op, world, wires)

    def _parts_of_type(self, form: Form, world: World, wires: tuple[int, ...], site: int) -> Iterator[Part]:
        for when, type_ in self.types(form, world, wires):
            if type_ is None:
                yield Part(None, self._only(when, violations.undecided(free_angle(site))))
                continue
            for conjunct in terms.conjuncts(type_):
                yield Part(conjunct, self._only(when, violations.of_type(world.state, conjunct, self.options, site)))

    def _parts_of_span(self, claimed: forms.Within, world: World, wires: tuple[int, ...], site: int) -> Iterator[Part]:
        for when, type_ in self.types(claimed.form, world, wires):
            found = violations.undecided(free_angle(site))
            if type_ is not None:
                found = within.violation(claimed, type_, world, wires, self.options, site)
            yield Part(None, self._only(when, found))

    def _parts_of_visit(self, op: ops.Check, world: World, wires: tuple[int, ...]) -> Iterator[Part]:
        effort = self.run.effort
        effort.tally.append(op.claim)
        for found in self.visits[op.claim].visit(world, wires, op.site, in_loop=effort.open_loops > 0):
            if op.claim in effort.miscounted and found.sure != TRUE:
                # After a loop that was cut short, two runs may only seem to have come here equally often.
                yield Part(None, found._replace(sure=FALSE, loss=_uncounted(op.site)))
            else:
                yield Part(None, found)

    def _parts_of_entanglement(self, op: ops.Check, world: World, wires: tuple[int, ...]) -> Iterator[Part]:
        if op.value is None:
            yield Part(None, entanglement.entangled(world.state, wires, None, self.options.tolerance, op.site))
            return
        for when, (ebits,) in self.run.classical.cases([world.read(op.value)], bits_too=True):
            if isinstance(ebits, int | float):
                found = entanglement.entangled(world.state, wires, ebits, self.options.tolerance, op.site)
            else:
                found = violations.undecided(free_angle(op.site))
            yield Part(None, self._only(when, found))

    def _only(self, when: Bool, found: Violation) -> Violation:
        return found._replace(sure=self.logic.both(when, found.sure), maybe=self.logic.both(when, found.maybe))

    def _decide(self, op: ops.Check, world: World, wires: tuple[int, ...], parts: list[Part], at: Location) -> Finding:
        """A proof needs that no run may fail, and a refutation that some real run surely does. All else is unknown."""
        suspects = [part for part in parts if part.violation.maybe]
        whole = violations.any_of(self.logic, [part.violation for part in suspects])
        if not suspects or not possible(self.logic, world.state.path, whole.maybe):
            return PROVED if self._is_within_tolerance(world, parts, at) else unknown(membership.borderline(op.site))
        if world.state.drift > LOST_BEARINGS:
            return unknown(Loss(op.site, "rounding errors have added up to more than qtc can bound"))
        sure = [part for part in suspects if part.violation.sure]
        if failure := self._failing_run(world, sure, whole) or self._failing_branch(op, world, sure):
            (conjunct, violation), model = failure
            return messages.refutation(Counterexample(self.run, at, op, world, wires, conjunct, violation, model))
        return unknown(self._reason_for_doubt(world, whole) or membership.borderline(op.site))

    def _is_within_tolerance(self, world: World, parts: list[Part], at: Location) -> bool:
        """Whether the distances that were let pass, with the rounding so far, still allow a proof."""
        slack = math.hypot(*(part.violation.slack for part in parts))
        if slack and at.harness and at.harness.specification:
            slack *= specifications.magnification(at.harness.specification, world.state)
        # Between the points of a grid, an outcome can be rare enough to magnify any slack.
        if self.run.strategy.on_grid and world.state.has_weighed_outcomes and slack > UNCOUNTED:
            return False
        return slack + world.state.drift <= self.options.tolerance

    def _failing_run(self, world: World, parts: list[Part], whole: Violation) -> tuple[Part, Model] | None:
        """A real run on which the claim fails, with the first part that fails on it."""
        failures = [part.violation.sure for part in parts]
        tried = failures[:_TRIED_APART]
        if len(failures) > _TRIED_APART:
            tried.append(whole.sure)
        for failure in tried:
            if (model := self.real_model(world, failure)) is not None:
                return parts[self.logic.simulate(failures, model.__contains__).index(1)], model
        return None

    def real_model(self, world: World, failure: Bool) -> Model | None:
        """A run on which `failure` holds and which is real, whatever the doubtful variables truly are."""
        if not failure or world.doubt or world.state.dephases:
            return None
        logic = self.logic
        # This asks only the facts that bear on the failure, which is far cheaper if the answer is no.
        if world.state.path.depth > _LONG_PATH and not possible(logic, world.state.path, failure):
            return None
        facts = [*world.state.path.facts(), failure]
        model = solve(logic, facts)
        if model is None:
            return None
        if any(logic.has(fact, DOUBTFUL) for fact in facts):
            fixed = {atom: constant(atom in model) for atom in logic.support(facts) if not logic.flags[atom] & DOUBTFUL}
            if solve(logic, [logic.all(logic.substitute(facts, fixed)) ^ TRUE]) is not None:
                return None
        return simplest(logic, facts, model)

    def _failing_branch(self, op: ops.Check, world: World, parts: list[Part]) -> tuple[Part, Model] | None:
        """In a dephased run, a branch of the superposition that has the wrong value or the wrong sign.

        The branch is real if nothing can have cancelled it, and if nothing but the choice of branch is in doubt.
        """
        state = world.state
        if not state.dephases or state.may_interfere or state.last_loss or world.doubt or self.run.effort.shortcuts:
            return None
        for part in parts[:_TRIED_APART]:
            if op.test != ops.Test.ASSERT and not _fails_only_by_sign(part):
                continue
            facts = [*state.path.facts(), part.violation.sure]
            if any(source.kind != Cause.BRANCH for source in self.logic.doubts(facts)):
                continue
            if (model := solve(self.logic, facts)) is not None:
                return part, simplest(self.logic, facts, model)
        return None

    def _reason_for_doubt(self, world: World, whole: Violation) -> Loss | None:
        if loss := world.doubt or whole.loss:
            return loss
        for atom in self.logic.support([whole.maybe, *world.state.path.facts()]):
            if loss := self.logic.provenance[atom].loss:
                return loss
        return world.state.last_loss


def _fails_only_by_sign(part: Part) -> bool:
    """Whether the part is one Pauli term with a stated sign, of which every branch is an eigenvector."""
    atom, fit = part.conjunct, part.violation.fit
    if not isinstance(atom, Atom) or atom.either_sign or atom.term.factors:
        return False
    return fit is not None and not fit.off and not fit.unsure
