"""Finds types that a set of runs really has. These are only proposals: each is judged afresh by the definition."""

from dataclasses import replace
from functools import cache, reduce
from itertools import combinations, product
from operator import xor

import numpy as np

from .expressions import Expr, binary, cos_and_sin, multiple, negation, sum_of, variable
from .runs import span, to_front
from .terms import EITHER, Term, contains, pauli_strings, pauli_traces, term_from_matrix


def explain(flags, runs, bits):
    """(negated, expression) that gives each run's flag from its bits. None stands for 0, EITHER for no such rule."""

    def column(items):
        return sum(int(item) << index for index, item in enumerate(items))

    wanted, everywhere = column(flags), 2 ** len(runs) - 1
    if wanted in (0, everywhere):
        return wanted != 0, None
    columns = {bit: column(run.values[bit] for run in runs) for bit in bits}
    bits = [bit for bit in bits if columns[bit] not in (0, everywhere)]
    parities = {}
    for size in (1, 2, 3):
        for chosen in combinations(bits, size):
            parities.setdefault(reduce(xor, (columns[bit] for bit in chosen)), chosen)

    def parity(pattern, *more):
        return reduce(lambda a, b: binary(a, "^", b), [*map(variable, parities.get(pattern, ())), *more])

    for negated in (False, True):
        if (pattern := wanted ^ everywhere * negated) in parities:
            return negated, parity(pattern)
    for a, b in combinations(bits, 2):
        for negated in (False, True):
            rest = wanted ^ everywhere * negated ^ (columns[a] & columns[b])
            if rest == 0 or rest in parities:
                return negated, parity(rest, binary(variable(a), "&", variable(b)))
    return False, EITHER


@cache
def _supports(width):
    return np.array([sum(1 << i for i, letter in enumerate(s) if letter != "I") for s in pauli_strings(width)])


class Survey:
    """The expectation of every Pauli string in every run, and the types that can be read from it."""

    def __init__(self, scope, runs, rng):
        self.scope, self.runs, self.rng = scope, runs, rng
        self.width = len(scope.qubits)
        self.strings = pauli_strings(self.width)
        halves = [run.basis.reshape(2**self.width, -1) / run.basis.shape[1] ** 0.5 for run in runs]
        self.table = pauli_traces(np.array([half @ half.conj().T for half in halves]))
        self.definite = np.abs(self.table) > 1 - 1e-12
        self.definite[:, 0] = False
        self.common = np.flatnonzero(self.definite.all(axis=0))

    def any_type(self):
        finders = [self.stabilizers] * 4 + [self.product_state, self.additive, self.additive]
        finders += [self.union] * 3 * (len(self.runs) > 1)
        self.rng.shuffle(finders)
        if self.scope.angles and self.rng.random() < 0.8:
            finders.insert(0, self.rotating)
        return next(filter(None, (find() for find in finders)), None)

    def _signed(self, term, eigenvalues):
        negative, exponent = explain([value < 0 for value in eigenvalues], self.runs, self.scope.sign_bits)
        if exponent and self.rng.random() < 0.15:
            negative, exponent = False, EITHER
        elif negative and exponent and self.rng.random() < 0.7:
            negative, exponent = False, negation(exponent)
        return replace(term, negative=negative, exponent=exponent)

    def _with_its_sign(self, term):
        eigenvalues = [term.eigenvalue(run) for run in self.runs]
        return [[self._signed(term, eigenvalues)]] if all(eigenvalues) else None

    def _independent(self, numbers, count):
        chosen, generated = [], {0}
        for number in map(int, numbers):
            if number not in generated and len(chosen) < count:
                chosen.append(number)
                generated |= {number ^ other for other in generated}
        return chosen

    def _member(self, numbers):
        return [self._signed(Term.of(self.strings[number]), self.table[:, number]) for number in numbers]

    def _some_columns(self):
        return sorted(self.rng.sample(range(self.width), min(self.width, self.rng.choice([1, 1, 2, 2, 2, 3]))))

    def stabilizers(self):
        def dullness(number):  # a constant Z may well be left over from the start
            varies = np.ptp(self.table[:, number]) > 1
            return self.rng.random() - 0.3 * varies + 0.4 * (set(self.strings[number]) <= {"I", "Z"})

        numbers = self._independent(sorted(self.common, key=dullness), self.rng.choice([1, 1, 2, 2, 3, 5]))
        return [self._member(numbers)] if numbers else None

    def product_state(self):
        numbers = [number for number in self.common if self.strings[number].count("I") == self.width - 1]
        return [self._member(numbers)] if len(numbers) > 1 else None

    def _reflection(self, run, columns):
        """The term whose +1 eigenspace is all that these qubits occupy in this run."""
        occupied = span(to_front(columns, run.basis).reshape(2 ** len(columns), -1))
        if self.scope.pauli_only or occupied.shape[1] == len(occupied):
            return None
        term = term_from_matrix(2 * occupied @ occupied.conj().T - np.eye(len(occupied)), columns, self.width)
        return term if len(term.parts) <= 16 else None

    def additive(self):
        if self.scope.angles or self.scope.pauli_only:
            return None
        for _ in range(5):
            term = self._reflection(self.rng.choice(self.runs), self._some_columns())
            # Eighths are what stabilizer states give, and Pauli terms mostly cover those.
            wanted = term and (self.rng.random() < 0.3 or any(weight * 8 % 1 for weight, _ in term.parts))
            if wanted and len(term.parts) > 1 and (found := self._with_its_sign(term)):
                return found
        return None

    def union(self):
        columns = self._some_columns()
        inside = _supports(self.width) & ~sum(1 << column for column in columns) == 0
        union, size = [], self.rng.choice([1, 2, 3, 3])
        for row, run in enumerate(self.runs):
            if contains(union, run):
                continue
            numbers = list(np.flatnonzero(self.definite[row] & inside))
            numbers.sort(key=lambda number: self.rng.random() - self.strings[number].count("I"))
            member = [Term.of(self.strings[n], bool(self.table[row, n] < 0)) for n in self._independent(numbers, size)]
            member = member or [self._reflection(run, columns)]
            if member == [None] or len(union) == 4:
                return None
            union.append(member)
        return union if len(union) > 1 else None

    def rotating(self):
        """cos(a) * P + sin(a) * Q, where `a` is a multiple of a free angle, or the sum or difference of two."""
        angles = [multiple(factor, name) for factor in (1, 2, 3) for name in self.scope.angles]
        for first, second in combinations(self.scope.angles, 2):
            angles[:0] = [sum_of(variable(first), multiple(sign, second)) for sign in (1, -1)]
        for angle in angles:
            cos, sin = cos_and_sin(angle)
            matches = []
            for weight in (cos, sin):
                sizes = np.abs([[weight.value(run.values)] for run in self.runs])
                matches.append(np.flatnonzero((np.abs(np.abs(self.table) - sizes) < 1e-9).all(axis=0)))
            minus_sin = Expr(f"-{sin.text}", lambda values, sin=sin: -sin.value(values))
            options = list(product(*matches, (sin, minus_sin)))
            self.rng.shuffle(options)
            for first, second, weight in options[:8]:
                if found := self._with_its_sign(Term(((cos, self.strings[first]), (weight, self.strings[second])))):
                    return found
        return None
