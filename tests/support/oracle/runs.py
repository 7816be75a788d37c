"""Runs: classical values, with the subspace of all the states that can go with them."""

from functools import cache
from typing import NamedTuple

import numpy as np

# Nothing between these two is trusted, so no verdict hangs on the checker's tolerance.
ROUNDING = 1e-10
CLEARLY = 1e-3

# The oracle's own values, which no program can name.
INPUTS = "#inputs"  # The free bits and angles of a run, and which program or signature it belongs to.
ORIGIN = "#origin"  # Which subspace of the input type it started from.
ERRORS = "#errors"  # The errors that have struck it, where the program keeps them.
VISITS = "#visits"  # How often it has come to the probe that saw it, or None if that is not known.

UNTRACKED = None  # In `Run.seen`, for a bit of which a witness may give either value.

_FINGERPRINT = np.random.default_rng(0).normal(size=(64, 2)) @ [1, 1j]


class UndecidedError(Exception):
    """The oracle cannot be sure, so the claim or the program is left out."""


def is_zero(size):
    if ROUNDING < size < CLEARLY:
        raise UndecidedError
    return size <= ROUNDING


class Run(NamedTuple):
    values: dict  # classical variables, a register bit by bit
    seen: dict  # what a witness can speak of: inputs, and the last outcome measured into each bit
    basis: np.ndarray  # orthonormal columns

    def assign(self, values):
        return Run(self.values | values, self.seen, self.basis)

    def record(self, values):
        return Run(self.values | values, self.seen | values, self.basis)

    def forget(self, names):
        values, seen = ({k: v for k, v in table.items() if k not in names} for table in (self.values, self.seen))
        return Run(values, seen, self.basis)

    def assign_untracked(self, values):
        return Run(self.values | values, self.seen | dict.fromkeys(values, UNTRACKED), self.basis)

    def holding(self, basis):
        return Run(self.values, self.seen, basis)

    def key(self):
        # The projector does not depend on the choice of basis; its effect on one generic vector identifies it.
        image = self.basis @ (self.basis.conj().T @ _FINGERPRINT[: len(self.basis)])
        return frozenset(self.values.items()), frozenset(self.seen.items()), (image.round(10) + 0j).tobytes()


def distinct(runs):
    return list({run.key(): run for run in runs}.values()) if len(runs) > 1 else runs


@cache
def _row_order(rows, positions):
    count = rows.bit_length() - 1
    rest = tuple(position for position in range(count) if position not in positions)
    return np.arange(rows).reshape((2,) * count).transpose(positions + rest).ravel()


def to_front(positions, basis):
    """The same vectors, with these qubits as the most significant ones."""
    return basis[_row_order(len(basis), tuple(positions))]


def apply(matrix, positions, basis):
    order = _row_order(len(basis), tuple(positions))
    result = np.empty(basis.shape, complex)
    result[order] = (matrix @ basis[order].reshape(len(matrix), -1)).reshape(basis.shape)
    return result


def span(vectors):
    """An orthonormal basis of the span of these columns."""
    if vectors.shape[1] == 1:
        length = np.linalg.norm(vectors)
        return vectors[:, :0] if is_zero(length) else vectors / length
    left, sizes, _ = np.linalg.svd(vectors, full_matrices=False)
    return left[:, [not is_zero(size) for size in sizes]]


def project(position, outcome, vectors):
    result = vectors.copy()
    result[_row_order(len(vectors), (position,)).reshape(2, -1)[1 - outcome]] = 0
    return result


def outcomes(position, basis):
    """Each outcome that some state can give, with the subspace of the states it leaves."""
    for outcome in (0, 1):
        remaining = span(project(position, outcome, basis))
        if remaining.size:
            yield outcome, remaining


def random_states(basis, count, rng):
    weights = np.array([[complex(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in basis.T] for _ in range(count)])
    return [basis @ row / np.linalg.norm(row) for row in weights]
