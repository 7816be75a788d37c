"""Types and what they mean.

A type is a list of members (their union), and a member is a list of terms (their intersection).
Pauli strings always span all the qubits in scope; only the printer narrows them.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, product

import numpy as np

from .expressions import Expr
from .gates import pauli
from .runs import is_zero

EITHER = "+-"


@dataclass(frozen=True)
class Term:
    parts: tuple  # (coefficient, letters); a coefficient is a number or an expression
    negative: bool = False
    exponent: object = None  # of -1: nothing, an expression, or EITHER

    @classmethod
    def of(cls, letters, negative=False, exponent=None):
        return cls(((1, letters),), negative, exponent)

    @cached_property
    def support(self):
        return sorted({column for _, letters in self.parts for column, letter in enumerate(letters) if letter != "I"})

    @cached_property
    def _constant_matrix(self):
        if any(isinstance(weight, Expr) for weight, _ in self.parts):
            return None
        return sum(weight * pauli(letters) for weight, letters in self.parts)

    def unsigned_matrix(self, values):
        if self._constant_matrix is not None:
            return self._constant_matrix
        return sum(weight.value(values) * pauli(letters) for weight, letters in self.parts)

    def signs(self, values):
        if self.exponent is EITHER:
            return (1, -1)
        return ((-1) ** (self.negative + (self.exponent.value(values) if self.exponent else 0)),)

    def eigenvalue(self, run):
        """1 or -1 if all the run's states have that eigenvalue under the unsigned operator, and otherwise 0."""
        matrix = self.unsigned_matrix(run.values)
        vectors = run.basis.reshape(len(matrix), -1)
        image = matrix @ vectors
        sign = 1 if np.vdot(vectors, image).real > 0 else -1
        error = image - sign * vectors
        return sign if is_zero(np.vdot(error, error).real ** 0.5) else 0


def contains(union, run):
    # A subspace cannot be covered by finitely many smaller ones, so one member must hold all of it.
    return any(all(term.eigenvalue(run) in term.signs(run.values) for term in member) for member in union)


def _projector(member, signs, values, width):
    projector = np.eye(2**width, dtype=complex)
    for term, sign in zip(member, signs, strict=True):
        projector = (projector + sign * term.unsigned_matrix(values) @ projector) / 2
    return projector


def subspaces(union, values, width):
    for member in union:
        for signs in product(*(term.signs(values) for term in member)):
            sizes, vectors = np.linalg.eigh(_projector(member, signs, values, width))
            yield vectors[:, sizes > 0.5]


def is_well_formed(union, scope):
    """Every term is an involution, and each member's terms commute and meet, however their open signs fall."""
    values, width = dict(zip(scope.angles, (0.7312, 1.9043), strict=False)), len(scope.qubits)
    for member in union:
        matrices = [term.unsigned_matrix(values) for term in member]
        defects = [m @ m - np.eye(len(m)) for m in matrices] + [a @ b - b @ a for a, b in combinations(matrices, 2)]
        if any(np.abs(defect).max() > 1e-11 for defect in defects) or not all(term.support for term in member):
            return False
        choices = product(*((1, -1) if term.exponent else term.signs(values) for term in member))
        if any(_projector(member, signs, values, width).trace().real < 0.5 for signs in choices):
            return False
    return True


def spread(letters, columns, width):
    placed = dict(zip(columns, letters, strict=True))
    return "".join(placed.get(column, "I") for column in range(width))


@cache
def pauli_strings(width):
    """All Pauli strings, numbered so that the product of two has the exclusive or of their numbers."""
    return ["".join(letters) for letters in product("IXYZ", repeat=width)]


_ENTRIES_TO_TRACES = np.array([pauli(letter).T.ravel() for letter in "IXYZ"]).T


def pauli_traces(matrices):
    """tr(M P) for each Hermitian matrix M of a stack and each Pauli string P, one qubit at a time."""
    count, width = len(matrices), matrices.shape[1].bit_length() - 1
    paired = [0] + [axis for qubit in range(width) for axis in (1 + qubit, 1 + width + qubit)]
    table = matrices.reshape([count] + [2] * 2 * width).transpose(paired)
    for _ in range(width):
        table = table.reshape(count, 4, -1).transpose(0, 2, 1) @ _ENTRIES_TO_TRACES
    return table.reshape(count, -1).real


def term_of_vector(vector, columns, width):
    """The term that holds where these qubits are in this one state, up to a phase."""
    return term_from_matrix(2 * np.outer(vector, vector.conj()) - np.eye(len(vector)), columns, width)


def term_from_matrix(matrix, columns, width):
    weights = pauli_traces(matrix[None])[0] / len(matrix)
    parts = tuple(
        (round(float(weight), 15), spread(letters, columns, width))
        for weight, letters in zip(weights, pauli_strings(len(columns)), strict=True)
        if abs(weight) > 1e-13
    )
    return Term.of(parts[0][1], parts[0][0] < 0) if len(parts) == 1 else Term(parts)
