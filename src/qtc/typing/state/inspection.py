"""Facts that are read off a state without changing it. Verdicts and printed types both rest on them."""

import math
from collections.abc import Callable

from qtc import _native
from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import CANCELLED, PURE
from qtc.typing.algebra import terms
from qtc.typing.algebra.terms import Sum
from qtc.typing.boolean.functions import FALSE, TRUE, Basis, Bool, constant
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, tensor
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Part


def under_path(state: State, function: Bool) -> Bool:
    """Return TRUE or FALSE if the function has that value on every run that gets here, and else the function."""
    if function in (FALSE, TRUE) or (not state.path.depth and state.logic.is_linear(function)):
        return function
    try:
        for value in (FALSE, TRUE):
            if not possible(state.logic, state.path, function ^ value):
                return value
    except Undecided:
        pass
    return function


def reflections(state: State, part: Part, reduce: Callable[[Pauli], Pauli] = lambda p: p) -> tuple[Core, list[Sum]]:
    """Return the core of a pure part, and the term 2|ψ⟩⟨ψ| - 1 of each of its cases. Raises OverBudget."""
    core = tensor(state.cores_in(part.mask), state.room)
    strings = [(0, 0)]
    for x, z, _ in (reduce(p) for pair in part.pairs for p in pair):
        strings += [(x ^ other_x, z ^ other_z) for other_x, other_z in strings]
    weight = 2 / (1 << len(part.pairs))
    sums: list[Sum] = [{(0, 0, FALSE): weight - 1} if weight != 1 else {} for _ in core.keys]
    selectors = Basis(core.selectors)
    for x, z in strings[1:]:
        p = state.frame.pull(pauli.hermitian(x, z))
        negative, weights = state.is_negative(p), _native.weights(core.rows, core.local(p), core.noise)
        rest, used = selectors.reduce(negative)
        for total, key, (plus, minus) in zip(sums, core.keys, weights, strict=True):
            if abs(plus - minus) > CANCELLED:
                # A sign that the selectors decide has only one value in each case.
                sign = negative if rest - TRUE else rest ^ constant((key & used).bit_count() & 1)
                total |= terms.summand(pauli.hermitian(x, z), sign, weight * (plus**2 - minus**2))
    return core, sums


def is_pure(part: Part, within: float = PURE) -> bool:
    """Tell whether, in each case, the part is this near to having no entanglement with the rest."""
    return not part.central and all(math.hypot(*spectrum[1:]) < within for spectrum in part.spectra())


def steadied(state: State) -> State:
    """Return a copy in which no sign varies within a run, and no core hides a term."""
    state = state.copy()
    state.settle_all(state.cored, prune=True)
    state.forget_varying(Loss(0, ""))
    return state
