"""Random input types, and the runs that start from them."""

from dataclasses import replace
from itertools import product

import numpy as np

from . import gates
from .expressions import cos_and_sin, random_angle, random_bit, variable
from .runs import INPUTS, ORIGIN, Run, apply
from .terms import EITHER, Term, is_well_formed, spread, subspaces, term_from_matrix


def _pauli_terms(rng, scope, columns, count):
    terms = []
    for _ in range(6 * count):
        term = Term.of(spread(rng.choices("IXXYZZ", k=len(columns)), columns, len(scope.qubits)), exponent=EITHER)
        if len(terms) < count and all(_commute(term, other) for other in terms):
            terms += [term] * is_well_formed([[*terms, term]], scope)
    return terms


def _commute(first, second):
    pairs = zip(first.parts[0][1], second.parts[0][1], strict=True)
    return sum(a != b and "I" not in (a, b) for a, b in pairs) % 2 == 0


def _additive_terms(rng, scope, columns, count):
    """The images of Z on `count` qubits under a short random circuit."""
    size = len(columns)
    unitary = np.eye(2**size, dtype=complex)
    for position in range(size):
        turn = gates.matrix(rng.choice(["rz", "rx"]), random_angle(rng).value({}))
        unitary = apply(rng.choice([turn, gates.matrix("t")]) @ gates.matrix("h"), [position], unitary)
        unitary = apply(gates.matrix(rng.choice(["id", "h", "sx"])), [position], unitary)
    if size == 2:
        unitary = gates.matrix(rng.choice(["cx", "cz", "ch"])) @ unitary
    images = (unitary @ gates.pauli(spread("Z", [position], size)) @ gates.inv(unitary) for position in range(count))
    return [term_from_matrix(image, columns, len(scope.qubits)) for image in images]


def _rotating_term(rng, scope, column):
    letters = [spread(letter, [column], len(scope.qubits)) for letter in rng.choice(["XY", "XY", "ZX", "ZY"])]
    return Term(tuple(zip(cos_and_sin(variable(rng.choice(scope.angles))), letters, strict=True)))


def _with_random_sign(rng, scope, term):
    if scope.foralls and rng.random() < 0.5:
        return replace(term, exponent=random_bit(rng, scope.foralls))
    return replace(term, negative=rng.random() < 0.3, exponent=EITHER if rng.random() < 0.12 else None)


def _member(rng, scope, columns, additive, complete):
    columns, terms = rng.sample(columns, len(columns)), []
    while columns:
        size = rng.choice([1, 1, 2, 2, 3])
        block, columns = columns[:size], columns[size:]
        count = len(block) if complete else rng.randint(0 if terms else 1, max(1, len(block) - 1))
        if scope.angles and len(block) == 1 and rng.random() < 0.35:
            terms.append(_rotating_term(rng, scope, block[0]))
        elif additive and len(block) < 3 and rng.random() < 0.6:
            terms += _additive_terms(rng, scope, block, count)
        else:
            terms += _pauli_terms(rng, scope, block, count)
    return [_with_random_sign(rng, scope, term) for term in terms]


def random_vector(rng, width):
    """A state with a few amplitudes, of simple or of arbitrary sizes and phases."""
    vector = np.zeros(2**width, complex)
    for index in rng.sample(range(len(vector)), rng.randint(1, min(3, len(vector)))):
        vector[index] = rng.choice([1, 1, -1, 1j, 2, np.exp(0.25j * np.pi), 0.3 - 0.8j])
    return vector / np.linalg.norm(vector)


def random_type(rng, scope, columns, additive, complete):
    while True:
        union = [_member(rng, scope, columns, additive, complete) for _ in range(1 + (rng.random() < 0.2))]
        if all(union):
            return union


def starting_runs(scope, union, given, values=None):
    """A run for each value of the free bits and each subspace of the type. Qubits outside `given` start at zero."""
    width, free = len(scope.qubits), scope.inputs + scope.foralls
    zeros = [Term.of(spread("Z", [column], width)) for column in range(width) if column not in given]
    union = [member + zeros for member in union]
    runs, start = [], object()
    for bits in product((0, 1), repeat=len(free)):
        seen = dict(zip(free, bits, strict=True))
        known = seen | (values or {})
        known[INPUTS] = start, tuple(known.values())
        runs += [Run(known | {ORIGIN: i}, seen, basis) for i, basis in enumerate(subspaces(union, known, width))]
    return runs
