"""Chooses claims for a set of runs, true ones and near misses in equal parts, and decides them."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from . import cuts, notation
from .expressions import Expr, binary, element, negation, popcount, random_condition, random_integer, variable
from .runs import ORIGIN, UndecidedError, span, to_front
from .search import Survey, explain
from .terms import EITHER, Term, contains, is_well_formed, spread, term_of_vector


class Claim(NamedTuple):
    text: str
    verdict: str
    breakers: list  # for each run that breaks it, the bits a witness can name, and its origin
    keepers: list  # the same for the runs on which it holds


def _told(run):
    return run.seen | {ORIGIN: run.values[ORIGIN]}


def _verdict(text, runs, broken, kept=()):
    verdict = "refuted" if broken else "proved" if runs else "unreachable"
    return Claim(text, verdict, [_told(run) for run in broken], [_told(run) for run in kept])


def judge(text, runs, holds):
    broken, kept = [], []
    for run in runs:
        (kept if holds(run) else broken).append(run)
    return _verdict(text, runs, broken, kept)


def all_of(text, claims):
    """One comment that makes all these claims."""
    breakers = [seen for claim in claims for seen in claim.breakers]
    keepers = [seen for claim in claims for seen in claim.keepers]
    return Claim(text, "refuted" if breakers else "proved", breakers, keepers)


def on_each(letter, columns, width, negative=False, exponent=None):
    return [[Term.of(spread(letter, [column], width), negative, exponent) for column in columns]]


def _blind_guess(scope, rng):
    width = len(scope.qubits)
    return on_each(rng.choice("XYZZZ"), [rng.randrange(width)], width, exponent=rng.choice([None, EITHER]))


def _spoil_term(term, scope, rng):
    options = [replace(term, exponent=None)] * 2 if term.exponent else []
    if term.exponent is not EITHER:
        options.append(replace(term, negative=not term.negative))
    if scope.sign_bits:
        bit = variable(rng.choice(scope.sign_bits))
        wrong = binary(term.exponent, "^", bit) if isinstance(term.exponent, Expr) else bit
        options.append(replace(term, exponent=wrong))
    if len(term.parts) == 1:
        letters = list(term.parts[0][1])
        letters[rng.randrange(len(letters))] = rng.choice("IXYZ")
        options.append(replace(term, parts=((1, "".join(letters)),)))
    else:
        # Conjugating by a Pauli, here on one qubit, changes some signs and keeps the term an involution.
        column, kept = rng.choice(term.support), "I" + rng.choice("XYZ")
        parts = tuple((w if letters[column] in kept else _negated(w), letters) for w, letters in term.parts)
        options += [replace(term, parts=parts)] * 2
    return rng.choice(options)


def _negated(weight):
    if not isinstance(weight, Expr):
        return -weight
    return Expr(f"-{weight.text}".removeprefix("--"), lambda values: -weight.value(values))


def _spoil(union, scope, rng):
    union = [list(member) for member in union]
    member = union.pop(rng.randrange(len(union)))
    if union and rng.random() < 0.7:
        return union
    index = rng.randrange(len(member))
    member[index] = _spoil_term(member[index], scope, rng)
    return [*union, member]


def _basis_states(run):
    """A few states of the run that are as close to computational basis states as its subspace allows."""
    rows = np.flatnonzero(np.linalg.norm(run.basis, axis=1) > 0.1)
    return [run.holding(span(run.basis @ run.basis[[row]].conj().T)) for row in rows[:: 1 + len(rows) // 5]]


def _nearly(runs, rng):
    """Runs much like these: what is true of them is likely to be just false of the real ones."""
    if any(run.basis.shape[1] > 1 for run in runs) and rng.random() < 0.6:
        return [state for run in runs[:4] for state in _basis_states(run)]
    if len(runs) > 2 and rng.random() < 0.5:
        return rng.sample(runs, len(runs) // 2)
    return rng.sample(runs, max(1, len(runs) - 1))


def propose_type(survey, true):
    """A well-formed type that the surveyed runs probably have, or probably just miss."""
    scope, rng = survey.scope, survey.rng
    if not true and not scope.angles and rng.random() < 0.3:
        union = Survey(scope, _nearly(survey.runs, rng), rng).any_type()
    elif (union := survey.any_type()) and not true:
        union = _spoil(union, scope, rng)
    return union if union and is_well_formed(union, scope) else _blind_guess(scope, rng)


def _type_claim(survey, true):
    union = propose_type(survey, true)
    return judge(notation.statement(union, survey.scope, survey.rng), survey.runs, partial(contains, union))


def _assertion(survey, true):
    scope, rng = survey.scope, survey.rng
    model = survey.runs if true else _nearly(survey.runs, rng)
    varying = [bit for bit in scope.readable if len({run.values[bit] for run in model}) > 1]
    bit = rng.choice(varying or scope.readable)
    negated, rule = explain([run.values[bit] for run in model], model, [b for b in scope.sign_bits if b != bit])
    if rule is not EITHER:
        claim = binary(variable(bit), "!=" if negated != (not true and rng.random() < 0.5) else "==", rule or 0)
    elif scope.bit_registers and rng.random() < 0.6:
        number = random_integer(rng, scope) if scope.integers else popcount(*next(iter(scope.bit_registers.items())))
        claim = binary(number, "<=" if true else "<", max(number.value(run.values) for run in model))
    else:
        claim = random_condition(rng, scope, True)
        claim = claim if claim.value(model[0].values) else negation(claim)
    return judge(f"assert {claim.text}", survey.runs, lambda run: claim.value(run.values))


def _cut(survey, tries=1):
    """Some qubits: of several tries, those that are most entangled in one state."""
    width, rng = len(survey.scope.qubits), survey.rng
    options = [sorted(rng.sample(range(width), rng.randint(1, max(1, min(2, width - 1))))) for _ in range(tries)]
    columns = max(options, key=lambda option: round(cuts.entropy(option, survey.runs[0].basis[:, 0]), 6))
    return columns, survey.scope.listing(columns)


def _separable(survey, true):
    columns, names = _cut(survey)
    return judge(f"separable {names}", survey.runs, lambda run: cuts.is_separable(columns, run.basis))


def _entangled(survey, true):
    columns, names = _cut(survey, tries=3)
    return judge(f"entangled {names}", survey.runs, lambda run: cuts.is_entangled(columns, run.basis))


def _ebits(survey, true):
    columns, names = _cut(survey, tries=3)
    count = round(cuts.entropy(columns, survey.rng.choice(survey.runs).basis[:, 0]))
    if not true and survey.rng.random() < 0.4:
        count = abs(count - 1)
    return judge(f"ebits {names} == {count}", survey.runs, lambda run: cuts.has_ebits(columns, count, run.basis))


def _deterministic(survey, true, hidden_choices):
    scope, rng = survey.scope, survey.rng
    columns, names = _cut(survey)
    indexed = None
    if scope.counts_visits and scope.registers and rng.random() < 0.4:
        register, members = rng.choice(list(scope.registers.items()))
        index = binary(binary(variable(rng.choice(scope.readable)), "+", rng.randint(0, 2)), "%", len(members))
        indexed = element(register, index)
        names = indexed.text

    def columns_of(run):
        return [scope.qubits.index(name) for name in indexed.value(run.values)] if indexed else columns

    broken = cuts.nondeterministic(columns_of, survey.runs, hidden_choices)
    return _verdict(f"deterministic {names}", survey.runs, broken)


def _ket(survey, true):
    """The state that some qubits are nearest to on one run, or that state with the phase of one amplitude changed."""
    scope, rng = survey.scope, survey.rng
    columns = rng.sample(range(len(scope.qubits)), rng.randint(1, min(3, len(scope.qubits))))
    vector = np.linalg.svd(to_front(columns, rng.choice(survey.runs).basis).reshape(2 ** len(columns), -1))[0][:, 0]
    if not true:
        vector[np.argmax(abs(vector))] *= rng.choice([-1, 1j])
    union = [[term_of_vector(vector, columns, len(scope.qubits))]]
    return judge(f"{scope.listing(columns)} : {notation.ket_sum(vector, rng)}", survey.runs, partial(contains, union))


def aim(make, true, attempts=4):
    """A claim with the wanted truth if `make` soon gives one, or else the last it gave."""
    claim = None
    for _ in range(attempts):
        try:
            claim = make()
        except UndecidedError:
            continue
        if (claim.verdict == "proved") == true:
            break
    return claim


def choose_claims(rng, count, scope, runs, hidden_choices=False, kets=False):
    if not runs:
        # Whether a body that nothing calls is reported at all is open.
        silent = scope.in_definition or rng.random() < 0.5
        return [] if silent else [_verdict(notation.statement(_blind_guess(scope, rng), scope, rng), [], [])]
    survey = Survey(scope, runs, rng)
    kinds = [_type_claim] * 11 + [_separable, _separable, _entangled, _ebits]
    if scope.readable:
        kinds += [_assertion] * 2
    kinds += [partial(_deterministic, hidden_choices=hidden_choices)] * (40 if scope.counts_visits else 2)
    if kets:
        kinds += [_ket] * 40
    claims = {}
    for _ in range(count):
        true = rng.random() < 0.55
        for kind in (rng.choice(kinds), _type_claim):
            claim = aim(partial(kind, survey, true), true, attempts=3)
            if claim and (claim.verdict == "proved") == true:
                claims[claim.text] = claim
                break
    return list(claims.values())


def ancilla_claim(columns, scope, runs):
    clean = on_each("Z", columns, len(scope.qubits))
    return [judge(f"ancilla {scope.listing(columns)}", runs, partial(contains, clean))]


def discard_claim(columns, scope, runs):
    return [judge(f"discard {scope.listing(columns)}", runs, lambda run: cuts.is_separable(columns, run.basis))]
