"""When `A within n` is false in one world.

The Pauli terms of A are measured on a copy of the state. An error maps their eigenspaces to one another, so the span
of the claim is a direct sum with one part for each syndrome, and a state lies in it just if each of its parts does.
If A has no other terms, that asks only whether a light error has the syndrome.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.options import Options
from qtc.base.pauli import Pauli
from qtc.ir import forms
from qtc.typing.algebra import syndromes, terms
from qtc.typing.algebra.syndromes import BallTooLarge, Error, Syndromes
from qtc.typing.algebra.terms import Atom, Either, Type
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Provenance, constant, parity
from qtc.typing.claims import membership, violations
from qtc.typing.claims.noise import spans
from qtc.typing.claims.violations import Violation
from qtc.typing.classical.values import as_word
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import can_be
from qtc.typing.effort import Loss, Meter
from qtc.typing.state.rules import State


class Terms(NamedTuple):
    """A type, taken apart."""

    checks: list[Pauli]  # its Pauli terms, without their signs
    signs: list[Bool]
    rest: list[Atom | Either]


def taken_apart(type_: Type) -> Terms:
    """A `+-P` that commutes with all else is left out, since its two eigenspaces span everything."""
    found = Terms([], [], [])
    for conjunct in terms.conjuncts(type_):
        if isinstance(conjunct, Atom) and not conjunct.term.factors:
            letters, negative = conjunct.term.signed_pauli()
            if not conjunct.either_sign:
                found.checks.append(letters)
                found.signs.append(negative)
                continue
            if not any(pauli.anticommute(letters, other) for other in spans.strings_in([type_])):
                continue
        found.rest.append(conjunct)
    return found


def counted_checks(
    checks: list[Pauli], qubits: Sequence[int], letter: str, meter: Meter
) -> tuple[Syndromes, list[int]]:
    """Give the errors whose weight counts, under the products of checks that see no others; and those products."""
    products = syndromes.blind_products(checks, qubits, letter, meter)
    return Syndromes([syndromes.product_of(checks, mask) for mask in products], qubits, letter, meter), products


def _near_fit(state: State, check: Pauli, options: Options, site: int) -> membership.Fit | None:
    """Tell the sign of a check of which the state is not quite an eigenvector, but is one within the tolerance."""
    if not state.cored:
        return None
    fit = membership.fit(state, terms.Term.of(terms.summand(check)), options.tolerance, site, options.max_summands)
    return fit if fit.slack and not fit.off and not fit.unsure else None


def violation(
    within: forms.Within, type_: Type, world: World, wires: tuple[int, ...], options: Options, site: int
) -> Violation:
    """A check that nearly holds is not measured. The checks commute, so the parts that this drops add in squares."""
    parts = taken_apart(type_)
    fits = [_near_fit(world.state, check, options, site) for check in parts.checks]
    state = world.state.copy()
    lit = []
    for check, sign, fit in zip(parts.checks, parts.signs, fits, strict=True):
        lit.append(sign ^ (fit.negative if fit else state.measure_pauli(check, Provenance())))
    # No outcome is selected here, so the distance from the true state has not grown.
    state.drift = world.state.drift
    found = _given_syndrome(within, parts, lit, state, world, wires, options, site)
    return found._replace(slack=found.slack + math.hypot(*(fit.slack for fit in fits if fit)))


def _given_syndrome(
    within: forms.Within,
    parts: Terms,
    lit: list[Bool],
    state: State,
    world: World,
    wires: tuple[int, ...],
    options: Options,
    site: int,
) -> Violation:
    """`state` is that of the world after the checks have been measured, with the outcomes `lit`."""
    checks, rest, meter = parts.checks, parts.rest, state.logic.meter
    qubits = [wires[position] for position in within.positions]
    weight = as_word(world.read(within.weight))
    if not rest:
        errors, products = counted_checks(checks, qubits, within.letter, meter)
        lit = [parity(lit[position] for position in pauli.bits(mask)) for mask in products]
        outside = (violations.exactly(syndromes.is_among(state.logic, lit, ball) ^ TRUE) for ball in errors.balls())
        return _for_each_weight(world, weight, outside, site)._replace(residue=violations.Residue(errors, lit))
    try:
        span = spans.Spans(rest, checks, options)
        errors = Syndromes([*checks, *span.generators], qubits, within.letter, meter)
        balls = errors.balls(_uncounted(errors, qubits, within.letter))
        return _for_each_weight(
            world, weight, (_outside(state, lit, ball, span, options, site) for ball in balls), site
        )
    except spans.Unsupported as reason:
        return violations.undecided(Loss(site, str(reason)))
    except terms.TooLong:
        return violations.undecided(Loss(site, "this type has too many summands", "max_summands"))
    except BallTooLarge:
        return violations.undecided(_too_many_errors(site))


def _too_many_errors(site: int) -> Loss:
    return Loss(site, "this claim allows too many different errors for qtc to list them")


def _uncounted(errors: Syndromes, qubits: Sequence[int], letter: str) -> dict[int, Error] | None:
    """List the errors that are allowed anywhere, by their syndromes. Raises BallTooLarge."""
    if not letter:
        return None
    *_, everything = Syndromes(errors.checks, qubits, "Z" if letter == "X" else "X", errors.meter).balls()
    return everything


def _for_each_weight(world: World, weight: bitvectors.Word, outside: Iterator[Violation], site: int) -> Violation:
    """`outside` tells when the state lies outside the span for 0, 1, 2, ... errors, until the span stops growing."""
    logic = world.state.logic

    def only(when: Bool, found: Violation) -> Violation:
        return found._replace(sure=logic.both(when, found.sure), maybe=logic.both(when, found.maybe))

    parts = [violations.exactly(weight[-1])]  # No error is on a negative number of qubits.
    beyond = Violation()
    try:
        for allowed, found in enumerate(outside):
            parts.append(only(bitvectors.equal(logic, weight, bitvectors.word(allowed)), found))
            beyond = only(bitvectors.less(logic, bitvectors.word(allowed), weight), found)
            # What lies in this span lies in each larger one.
            if not can_be(world, beyond.maybe):
                break
    except BallTooLarge:
        beyond = Violation(FALSE, beyond.maybe, _too_many_errors(site), beyond.slack)
    return violations.any_of(logic, [*parts, beyond])


def _outside(
    state: State, lit: list[Bool], ball: dict[int, Error], span: spans.Spans, options: Options, site: int
) -> Violation:
    """Errors with one syndrome can differ in what they do to the other terms. Those bits follow the syndrome's."""
    logic = state.logic
    actions: dict[int, dict[int, Error]] = {}
    for pattern, error in ball.items():
        action, syndrome = divmod(pattern, 1 << len(lit))
        actions.setdefault(syndrome, {})[action] = error
    alike: dict[frozenset[int], list[int]] = {}
    for syndrome, errors in actions.items():
        alike.setdefault(frozenset(errors), []).append(syndrome)
    parts = [violations.exactly(syndromes.is_among(logic, lit, actions) ^ TRUE)]
    for group in alike.values():
        has_syndrome = syndromes.is_among(logic, lit, group)
        if not has_syndrome:
            continue
        for signs, type_ in span.under(list(actions[group[0]].values()), logic.meter):
            when = logic.all([has_syndrome, *(sign ^ constant(not value) for sign, value in signs.items())])
            found = violations.of_type(state, type_, options, site)
            parts.append(found._replace(sure=logic.both(when, found.sure), maybe=logic.both(when, found.maybe)))
    return violations.any_of(logic, parts)
