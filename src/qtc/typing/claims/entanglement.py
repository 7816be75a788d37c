"""The claims about a cut: `separable`, `entangled` and `ebits`."""

import itertools
import math
from collections.abc import Sequence

from qtc.base import pauli
from qtc.base.lazy_numpy import Matrix, np
from qtc.base.tolerances import ENTROPY_TOLERANCES, NO_WEIGHT, UNSEEN
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Bool
from qtc.typing.claims import membership
from qtc.typing.claims.violations import Violation, all_of, any_of, exactly, undecided, varies
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import OverBudget, TooManyCases
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Part, Subsystem

_MOST_ENTROPIES = 1024  # different values that one cut may have, over all the runs
# Entropies are rounded, so that those which differ only by the arithmetic make one case.
_PART_DIGITS = 13
_TOTAL_DIGITS = 12


def entropy(spectrum: Sequence[float]) -> float:
    """The ebits in a pure state that has these Schmidt coefficients."""
    return -sum(s * s * math.log2(s * s) for s in spectrum if s > NO_WEIGHT)


def _rest(state: State, wires: Sequence[int]) -> list[int]:
    return sorted(set(range(state.size)).difference(wires))


def _lost_seen(system: Subsystem) -> Loss:
    x, z, _ = system.sees_lost[0].virtual
    return system.state.loss_in(x | z)


def _impurity(system: Subsystem, tolerance: float, site: int) -> Violation:
    """That the qubits are not in a pure state, counting free qubits as mixed."""
    state, logic = system.state, system.state.logic
    if system.sees_lost:
        return exactly(TRUE) if system.bell_pairs else undecided(_lost_seen(system))
    if system.mixed:
        return exactly(TRUE)
    parts = []
    for part in system.parts:
        distances = [math.hypot(*spectrum[1:]) for spectrum in part.spectra()]
        factor = state.span_factor(state.cores_in(part.mask))
        spanned = [d * factor if d > UNSEEN else d for d in distances]
        sure = part.core.function([d > tolerance + state.drift for d in distances], logic)
        maybe = part.core.function([d > tolerance - state.drift for d in spanned], logic)
        slack = max((d for d in spanned if d <= tolerance), default=0)
        parts.append(Violation(sure, maybe, membership.too_near(site, factor), slack))
    return any_of(logic, parts)


def _case_numbers(part: Part, within: float) -> tuple[list[Bool], float]:
    """The bits of a number that tells apart the pure states of this part, and how far apart those of one number are."""
    state, core = part.state, part.vectors()
    signs = [sign for pair in part.signs() for sign in pair]
    axes = [axis for k in range(len(part.pairs)) for axis in ((0, 1 << k, 0), (1 << k, 0, 0))]
    core.apply_paulis(list(zip(axes, core.split(signs, state.room), strict=True)))
    leaders: list[Matrix] = []
    numbers, radius = [], 0.0
    for row in core.rows:
        for number, leader in enumerate(leaders):
            if (distance := float(np.linalg.norm(row - np.vdot(leader, row) * leader))) <= within:
                numbers.append(number)
                radius = max(radius, distance)
                break
        else:
            numbers.append(len(leaders))
            leaders.append(row)
    width = (len(leaders) - 1).bit_length()
    return [core.function([(n >> bit) & 1 for n in numbers], state.logic) for bit in range(width)], 2 * radius


def _variation(system: Subsystem, flags: int, tolerance: float, site: int, fixed: Sequence[Bool]) -> Violation:
    """That their pure state changes with the variables that have these flags, while the functions `fixed` do not."""
    state, logic = system.state, system.state.logic
    if not logic.seen_flags & flags or system.sees_lost or system.mixed:
        return Violation()
    telling = [system.sign(stabilizer) for stabilizer in system.stabilizers]
    suggestive: list[Bool] = []  # If these change, the state may or may not.
    slacks, loss = [], Loss(site, "qtc cannot compare the states that these qubits have on different runs")
    for part in system.parts:
        central = [state.is_negative(state.frame.pull(p)) for p in part.central]
        signs = [sign for pair in part.signs() for sign in pair]
        if not any(logic.has(f, flags) for f in (*part.core.selectors, *central, *signs)):
            continue
        factor = state.span_factor(state.cores_in(part.mask))
        alike, spread = _case_numbers(part, max(tolerance / 2 / factor, UNSEEN))
        slacks.append(spread * factor if spread > 2 * UNSEEN else spread)
        suggestive += alike + central
        if not central:
            telling += _case_numbers(part, tolerance + 2 * state.drift)[0]
            loss = membership.too_near(site, factor)
    suggestive = [function for function in suggestive if function not in telling]
    unsure = varies(state, suggestive, flags, fixed)._replace(sure=FALSE, loss=loss, slack=math.hypot(*slacks))
    return any_of(logic, [varies(state, telling, flags, fixed), unsure])


def not_fixed(system: Subsystem, flags: int, tolerance: float, site: int, fixed: Sequence[Bool] = ()) -> Violation:
    """That the qubits are mixed, or that their state changes with the variables that have these flags."""
    try:
        parts = [_impurity(system, tolerance, site), _variation(system, flags, tolerance, site, fixed)]
    except OverBudget as error:
        return undecided(error.loss(site))
    return any_of(system.state.logic, parts)


def subsystem(state: State, wires: Sequence[int]) -> Subsystem:
    """Settle the cores that these qubits reach, so that they hide no Pauli term and no product, and view them."""
    reached = 0
    for wire in wires:
        for x, z, _ in (state.frame.x_of(wire), state.frame.z_of(wire)):
            reached |= x | z
    state.settle_all(reached)
    return Subsystem(state, wires)


def separable(state: State, wires: Sequence[int], tolerance: float, site: int) -> Violation:
    """A subspace is separable exactly when one side is in a fixed pure state."""
    logic, system = state.logic, subsystem(state, wires)
    inside = not_fixed(system, HIDDEN, tolerance, site)
    if not inside.maybe or not (state.free or state.lost or logic.seen_flags & HIDDEN):
        return inside
    # A copy, since settling the rest would change the basis under `system`.
    outside = not_fixed(subsystem(state.copy(), _rest(state, wires)), HIDDEN, tolerance, site)
    both = all_of(state, [inside, outside])
    if both.sure != both.maybe and not system.sees_lost and not system.sees_free:
        try:
            return both._replace(sure=logic.either(both.sure, _impurity(system, tolerance, site).sure))
        except OverBudget:
            pass
    return both


def _wrong_entropy(system: Subsystem, ebits: float | None, tolerance: float, site: int) -> Violation:
    """That the entropy is not `ebits`, or with None, is zero. The state must not depend on free or lost qubits."""
    logic = system.state.logic
    if ebits is None:
        impure = _impurity(system, tolerance, site)
        return Violation(impure.maybe ^ TRUE, impure.sure ^ TRUE, impure.loss)
    totals = {float(system.mixed): TRUE}
    for part in system.parts:
        entropies = [round(entropy(spectrum), _PART_DIGITS) for spectrum in part.spectra()]
        cases = {value: part.core.function([e == value for e in entropies], logic) for value in set(entropies)}
        sums: dict[float, Bool] = {}
        for (total, before), (value, when) in itertools.product(totals.items(), cases.items()):
            key = round(total + value, _TOTAL_DIGITS)
            sums[key] = sums.get(key, FALSE) ^ logic.both(before, when)
        totals = sums
        if len(totals) > _MOST_ENTROPIES:
            raise TooManyCases
    return exactly(
        logic.any(when for total, when in totals.items() if abs(total - ebits) > ENTROPY_TOLERANCES * tolerance)
    )


def _sampled(state: State, *, turned: bool) -> State:
    """A copy with each free qubit in a basis state: of Z, or if it is `turned`, of X."""
    state = state.copy()
    for qubit in pauli.bits(state.free):
        if turned:
            state.frame.turn((1 << qubit, 1 << qubit, 1))
        state.pin(qubit, state.logic.fresh(HIDDEN))
    return state


def entangled(state: State, wires: Sequence[int], ebits: float | None, tolerance: float, site: int) -> Violation:
    """That some state has no entanglement across the cut or, with `ebits`, not just so much."""
    if ebits == 0:
        return separable(state, wires, tolerance, site)
    unclear = Loss(site, "the entanglement here depends on unknown input together with non-Clifford gates")
    steady = state
    if state.logic.seen_flags & HIDDEN or state.free or state.lost:
        state.settle_all(state.cored)
        steady = state.copy()
        steady.forget_varying(unclear)
    try:
        systems: list[Subsystem] = []
        for is_rest in (False, True):
            system = subsystem(steady, _rest(state, wires) if is_rest else wires)
            systems.append(system)
            if not system.sees_lost and not system.sees_free:
                return _wrong_entropy(system, ebits, tolerance, site)
        least = systems[0].bell_pairs
        if least and (ebits is None or ebits < least - ENTROPY_TOLERANCES * tolerance):
            return exactly(FALSE if ebits is None else TRUE)
        if not steady.cored and not any(system.sees_lost for system in systems):
            # Both sides reach the free qubits: some states have just the Bell pairs of the Pauli terms, and some more.
            return exactly(TRUE)
        sure = FALSE
        for sample in (Subsystem(_sampled(state, turned=turned), wires) for turned in (False, True)):
            if not sample.sees_lost and not state.last_loss:
                sure = state.logic.either(sure, _wrong_entropy(sample, ebits, tolerance, site).sure)
        return Violation(sure, TRUE, next((_lost_seen(system) for system in systems if system.sees_lost), unclear))
    except OverBudget as error:
        return undecided(error.loss(site))
