"""Claims about a cut between some qubits and the rest, decided for every state of a subspace."""

import random
from collections import defaultdict

import numpy as np

from .runs import CLEARLY, ERRORS, INPUTS, ORIGIN, VISITS, UndecidedError, is_zero, random_states, span, to_front


def _across(columns, basis):
    """The basis with three axes: these qubits, the rest, and the vector."""
    return to_front(columns, basis).reshape(2 ** len(columns), -1, basis.shape[1])


def _local_span(tensor):
    return span(tensor.reshape(len(tensor), -1))


def is_separable(columns, basis):
    # If both sides vary, the sum of two suitable product states is entangled.
    tensor = _across(columns, basis)
    return _local_span(tensor).shape[1] == 1 or _local_span(tensor.transpose(1, 0, 2)).shape[1] == 1


def is_entangled(columns, basis):
    if is_separable(columns, basis):
        return False
    if basis.shape[1] == 1:
        return True
    tensor = _across(columns, basis)
    # No product state overlaps a projector by more than the top eigenvalue of its partial transpose.
    transposed = np.einsum("abk,cdk->adcb", tensor, tensor.conj()).reshape(len(basis), -1)
    if np.linalg.eigvalsh(transposed)[-1] < 1 - CLEARLY:
        return True
    near, far, dimension = tensor.shape
    if dimension > (near - 1) * (far - 1):  # so large a subspace always meets the variety of product states
        return False
    for side in (tensor, tensor.transpose(1, 0, 2)):
        if np.linalg.svd(side, compute_uv=False).max() > 1 - 1e-14:  # a product with one side in a basis state
            return False
    raise UndecidedError


def entropy(columns, state):
    weights = np.linalg.svd(_across(columns, state.reshape(-1, 1))[:, :, 0], compute_uv=False) ** 2
    weights = weights[weights > 1e-30]
    return float(-weights @ np.log2(weights))


def has_ebits(columns, count, basis):
    # Entropy is analytic almost everywhere, so one that is constant on generic states is constant.
    states = [basis[:, 0]] + (random_states(basis, 3, random.Random(0)) if basis.shape[1] > 1 else [])
    return is_zero(max(abs(entropy(columns, state) - count) for state in states))


def _disagreeing(states, runs, names):
    """The runs whose state differs from that of another with the same values of these names."""
    groups = defaultdict(list)
    for state, run in zip(states, runs, strict=True):
        groups[tuple(run.values.get(name) for name in names)].append((state, run))
    found = []
    for group in groups.values():
        first = group[0][0]
        if not all(is_zero(np.linalg.norm(state - first @ (first.conj().T @ state))) for state, _ in group):
            found += [run for _, run in group]
    return found


def nondeterministic(columns_of, runs, hidden_choices):
    """The runs that show the qubits not to be in one pure state, given the inputs, the errors and the visit.

    `hidden_choices` says that errors or externs make choices which the runs do not keep. The oracle does not decide
    where a difference may come from those, from visits that it did not count, or from the member of an input union.
    """
    states = [_local_span(_across(columns_of(run), run.basis)) for run in runs]
    if any(state.shape[1] > 1 for state in states):
        return runs
    suspects = _disagreeing(states, runs, [INPUTS, ERRORS, VISITS])
    if not suspects:
        return []
    certain = _disagreeing(states, runs, [INPUTS, ERRORS, VISITS, ORIGIN])
    if hidden_choices or all(run.values[VISITS] is None for run in certain):
        raise UndecidedError
    return suspects
