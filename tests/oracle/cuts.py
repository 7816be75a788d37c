"""Claims about a cut between some qubits and the rest, decided for every state of a subspace."""

import random
from collections import defaultdict

import numpy as np

from .runs import CLEARLY, UndecidedError, is_zero, random_states, span, to_front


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


def nondeterministic(columns, runs, chosen_bits):
    """The runs that show the qubits not to be in one pure state.

    A state that varies only with the input is neither accepted nor rejected: the definition can be read both ways.
    `chosen_bits` names the inputs, or is None if errors or externs make choices that no bit records.
    """
    states = [_local_span(_across(columns, run.basis)) for run in runs]

    def agree(group):
        first = group[0]
        return all(is_zero(np.linalg.norm(state - first @ (first.conj().T @ state))) for state in group)

    if any(state.shape[1] > 1 for state in states):
        if all(is_separable(columns, run.basis) for run in runs):
            raise UndecidedError
        return runs
    if agree(states):
        return []
    by_input = defaultdict(list)
    for run, state in zip(runs, states, strict=True):
        by_input[tuple(run.values[bit] for bit in chosen_bits or ())].append(state)
    if chosen_bits is None or all(map(agree, by_input.values())):
        raise UndecidedError
    return runs
