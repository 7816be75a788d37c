"""When a claim is false in one world, as Boolean functions. Nothing here solves them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qtc.base.options import Options
from qtc.typing.algebra.syndromes import Syndromes
from qtc.typing.algebra.terms import Atom, Both, Type
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Bool, Logic
from qtc.typing.claims import membership
from qtc.typing.effort import Loss
from qtc.typing.state.rules import State


class Residue(NamedTuple):
    """The syndrome of the errors that are left on the qubits of a `within`."""

    errors: Syndromes
    bits: Sequence[Bool]


class Violation(NamedTuple):
    """The claim is false where `sure` holds, and true wherever `maybe` does not."""

    sure: Bool = FALSE
    maybe: Bool = FALSE
    loss: Loss | None = None
    slack: float = 0.0
    fit: membership.Fit | None = None  # of a single term
    residue: Residue | None = None


def exactly(function: Bool) -> Violation:
    return Violation(function, function)


def undecided(loss: Loss) -> Violation:
    return Violation(FALSE, TRUE, loss)


def _first_loss(parts: Sequence[Violation]) -> Loss | None:
    return next((part.loss for part in parts if part.sure != part.maybe and part.loss), None)


def any_of(logic: Logic, parts: Sequence[Violation]) -> Violation:
    sure = logic.any(part.sure for part in parts)
    maybe = logic.any(part.maybe for part in parts) if any(part.sure != part.maybe for part in parts) else sure
    return Violation(sure, maybe, _first_loss(parts), math.hypot(*(part.slack for part in parts)))


def renamed(state: State, functions: Sequence[Bool], flags: int) -> tuple[list[Bool], Bool]:
    """The functions of a second copy of the variables with these flags, and when that copy is on the path too.

    A copy of the hidden variables alone is another basis state of the same run, so it has the same outcomes.
    """
    logic = state.logic
    facts = [fact for fact in state.path.facts() if logic.has(fact, flags)]
    observed = state.observed if flags == HIDDEN else ()
    everything = [*functions, *facts, *observed]
    copies = {
        atom: logic.fresh(logic.flags[atom], logic.provenance[atom])
        for atom in logic.support(everything)
        if logic.flags[atom] & flags
    }
    images = logic.substitute(everything, copies)
    first, second = len(functions), len(functions) + len(facts)
    same = [old ^ new ^ TRUE for old, new in zip(observed, images[second:], strict=True)]
    return images[:first], logic.all([*images[first:second], *same])


def _across_basis(state: State, sure: Bool, maybe: Bool, loss: Loss | None) -> Violation:
    """A failure that takes two basis states is never sure once a measurement of lost qubits may tell them apart."""
    return Violation(FALSE, maybe, state.last_loss) if state.last_loss else Violation(sure, maybe, loss)


def varies(state: State, functions: Sequence[Bool], flags: int = HIDDEN, fixed: Sequence[Bool] = ()) -> Violation:
    """Whether some function changes with the variables that have these flags, while the functions `fixed` do not."""
    logic = state.logic
    functions = [f for f in functions if logic.has(f, flags) and not (flags == HIDDEN and state.steady(f))]
    if not functions:
        return Violation()
    images, allowed = renamed(state, [*functions, *fixed], flags)
    changes = [old ^ new for old, new in zip([*functions, *fixed], images, strict=True)]
    differs = logic.all([allowed, logic.any(changes[: len(functions)]), logic.any(changes[len(functions) :]) ^ TRUE])
    return _across_basis(state, differs, differs, None) if flags == HIDDEN else exactly(differs)


def all_of(state: State, parts: Sequence[Violation]) -> Violation:
    """A subspace lies in a union only if it lies in one member, so each member may fail on a basis state of its own."""
    logic = state.logic
    slack = max(part.slack for part in parts)
    together = Violation(logic.all(p.sure for p in parts), logic.all(p.maybe for p in parts), _first_loss(parts), slack)
    if sum(logic.has(part.maybe, HIDDEN) for part in parts) < 2:
        return together
    copies = [renamed(state, [part.sure, part.maybe], HIDDEN) for part in parts[1:]]
    sure = logic.all([parts[0].sure, *(logic.both(image, allowed) for (image, _), allowed in copies)])
    maybe = logic.all([parts[0].maybe, *(logic.both(image, allowed) for (_, image), allowed in copies)])
    apart = _across_basis(state, sure, maybe, together.loss)
    return apart._replace(sure=together.sure if state.last_loss else sure, slack=slack)


def of_type(state: State, type_: Type, options: Options, site: int) -> Violation:
    logic = state.logic
    if not isinstance(type_, Atom):
        parts = [of_type(state, member, options, site) for member in type_.members]
        return any_of(logic, parts) if isinstance(type_, Both) else all_of(state, parts)
    fit = membership.fit(state, type_.term, options.tolerance, site, options.max_summands)
    wrong = varies(state, [fit.negative]) if type_.either_sign else exactly(fit.negative)
    sure, maybe = logic.either(fit.off, wrong.sure), logic.either(fit.off, wrong.maybe)
    if fit.unsure:
        sure = fit.off if type_.either_sign else logic.both(sure, fit.unsure ^ TRUE)
        return Violation(sure, logic.either(maybe, fit.unsure), fit.loss, fit.slack, fit)
    return Violation(sure, maybe, wrong.loss, fit.slack, fit)
