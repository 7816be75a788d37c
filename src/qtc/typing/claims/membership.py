"""Whether a term fixes the state, for each value of the variables."""

import math
from typing import NamedTuple

from qtc import _native
from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix
from qtc.base.pauli import Pauli
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import UNSEEN
from qtc.ir.gates import inverse
from qtc.typing.algebra import terms
from qtc.typing.algebra.terms import Sum, Term
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget, tensor
from qtc.typing.state.rules import State


class Fit(NamedTuple):
    """Where `off` holds, the state is no eigenvector; elsewhere it is one, of -1 where `negative` holds.

    Where `unsure` holds, neither can be trusted.
    """

    off: Bool = FALSE
    negative: Bool = FALSE
    unsure: Bool = FALSE
    loss: Loss | None = None
    slack: float = 0.0  # the distance that was let pass


def borderline(site: int) -> Loss:
    return Loss(site, "with the rounding so far, the state is too near the edge of the tolerance to tell", "tolerance")


def span_slack(state: State, cores: list[Core], distance: float) -> float:
    """How far any state of a run can be from a subspace, if each case of these cores is within `distance`."""
    return distance * state.span_factor(cores) if distance else 0.0


def too_near(site: int, slack: float) -> Loss:
    if math.isfinite(slack):
        return borderline(site)
    return Loss(site, "this holds only nearly on each basis state of the input, and a rare outcome can magnify that")


def fit(state: State, term: Term, tolerance: float, site: int, most: int) -> Fit:
    try:
        if term.length > THRESHOLDS.short_term or (len(term.factors) > 1 and state.budget < len(term.factors)):
            term, rotations = term.straightened()
            state = state.copy()
            for turns, axes in inverse(rotations):
                state.phase(turns, axes, None, TRUE, site)
        if term.factors:
            return _additive(state, term.expanded(most), tolerance, site)
    except OverBudget as error:
        return Fit(unsure=TRUE, loss=error.loss(site))
    except terms.TooLong:
        return Fit(unsure=TRUE, loss=Loss(site, "this term has too many summands", "max_summands"))
    letters, negative = term.signed_pauli()
    return _pauli(state, state.frame.pull(letters), negative, tolerance, site)


def _pauli(state: State, p: Pauli, negative: Bool, tolerance: float, site: int) -> Fit:
    """A product over independent cores fixes the state only if each core is an eigenvector of its part."""
    logic = state.logic
    touched = p[0] | p[1]
    if p[0] & state.pinned or touched & state.free:
        return Fit(off=TRUE)
    negative ^= state.is_negative(p)
    cores = state.cores_in(touched)
    off, near = [], []
    for core in cores:
        weights = _native.weights(core.rows, core.local(p), core.noise)
        negative ^= core.function([minus > plus for plus, minus in weights], logic)
        distances = [min(pair) for pair in weights]
        off.append(core.function([distance > tolerance + state.drift for distance in distances], logic))
        near.append([distance if distance <= tolerance + state.drift else 0 for distance in distances])
    is_off = logic.any(off)
    if touched & state.lost:
        return Fit(is_off, FALSE, is_off ^ TRUE, state.loss_in(touched))
    if math.hypot(*map(min, near)) > tolerance + state.drift:
        return Fit(off=TRUE)
    slack = math.hypot(*(span_slack(state, [core], max(part)) for core, part in zip(cores, near, strict=True)))
    if slack + state.drift > tolerance:
        return Fit(is_off, negative, is_off ^ TRUE, too_near(site, slack))
    return Fit(is_off, negative, slack=slack)


def _additive(state: State, summands: Sum, tolerance: float, site: int) -> Fit:
    """Summands that flip the same pinned qubits and do the same to the unknown ones must cancel on their own."""
    pulled = [(state.frame.pull(pauli.hermitian(x, z)), sign, value) for (x, z, sign), value in summands.items()]
    unknown = state.free | state.lost
    touched = 0
    for p, _, _ in pulled:
        touched |= p[0] | p[1]
    core = tensor(state.cores_in(touched), state.room)
    signs = core.split([state.is_negative(p) ^ sign for p, sign, _ in pulled], state.room)
    state.logic.meter.spend(len(pulled) * (15 + len(core.keys) + core.rows.size // 100))
    groups: dict[tuple[int, int], list[tuple[Pauli, complex | list[complex]]]] = {(0, 0): []}
    for (p, _, value), flipped in zip(pulled, signs, strict=True):
        value *= pauli.POWERS_OF_I[(p[0] & p[1] & state.pinned).bit_count() & 3]
        key = p[0] & (state.pinned | unknown), p[1] & unknown
        groups.setdefault(key, []).append((core.local(p), [-value if bit else value for bit in flipped]))
    kept = terms.applied(groups.pop((0, 0)), core.rows)
    leaks = [_lengths(terms.applied(group, core.rows)) for group in groups.values()]
    off, negative, unsure = [], [], []
    slack = 0.0
    # The signs of the summands have become selectors of this copy of the cores, so they count here too.
    factor = state.span_factor([core])
    for plus, minus, *leaked in zip(_lengths(kept - core.rows), _lengths(kept + core.rows), *leaks, strict=True):
        # Over the states of the unknown qubits, the worst distance lies between these two.
        least = math.hypot(min(plus, minus), *leaked) / 2
        worst = (min(plus, minus) + sum(leaked)) / 2 if touched & unknown or factor > 1 else least
        if worst > UNSEEN:
            worst *= factor
        fits = worst + state.drift <= tolerance
        off.append(least > tolerance + state.drift and not touched & state.lost)
        negative.append(minus < plus)
        unsure.append(not fits and not off[-1])
        if fits:
            slack = max(slack, worst)
    logic = state.logic
    loss = state.loss_in(touched) if touched & state.lost else too_near(site, factor)
    return Fit(core.function(off, logic), core.function(negative, logic), core.function(unsure, logic), loss, slack)


def _lengths(rows: Matrix) -> list[float]:
    return [length for length, _ in _native.weights(rows, pauli.IDENTITY, 0.0)]
