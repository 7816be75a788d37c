"""Whether a reduced path sum takes each input of the data to the wanted output, and does nothing else with it."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from qtc.typing.boolean.bdd import TooLarge
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, constant, parity
from qtc.typing.boolean.sat import Model, simplest
from qtc.typing.effort import Meter
from qtc.typing.pathsum.digits import Weighted, digits, has_paths
from qtc.typing.pathsum.identities import Identities, satisfy
from qtc.typing.pathsum.planes import Planes
from qtc.typing.pathsum.reduction import follow
from qtc.typing.pathsum.sums import PathSum, Step

_ROUND_PARTS = 3 << 11  # of the circle


@dataclass(frozen=True, kw_only=True)
class Goal:
    """Some wires must end with given functions. The other wires and the phase must not depend on the data."""

    wanted: Mapping[int, Bool]  # by wire
    data: Sequence[int]  # the variables that stand for the input of the data
    allowed: Bool = TRUE  # the inputs, and values of the parameters, of which the goal speaks
    assumed: Bool = TRUE  # a further condition, on the parameters alone
    is_exact: bool = False  # The phase must be zero.
    leeway: float = 0.0  # the radians by which the phase may miss


class Doubt(NamedTuple):
    """The goal could not be proved."""

    reference: dict[int, Bool]  # for each variable of the data, its value in the input that others are compared with
    premises: list[Bool]  # that both inputs are allowed
    suspect: Model | None = None  # where it fails, unless path variables are left
    wrong_wires: Sequence[int] = ()  # on that input; with none, it is the phase or an outcome that is wrong


def find_doubt(paths: PathSum, goal: Goal, identities: Identities) -> Doubt | None:
    """Prove the goal, or say why not. Raises Undecided.

    Each path is compared with the same path on a reference input. If all agree in the other wires, in their phase and
    in whether they vanish, then so do their sums, and by linearity the goal holds for superpositions too. That is
    enough even if path variables are left, as for a helper that ends in |+⟩.
    """
    logic = paths.logic
    reference = _reference(logic, goal)
    premises = [goal.assumed, goal.allowed, *logic.substitute([goal.allowed], reference)]
    is_open = any(has_paths(paths.wires[wire]) for wire in goal.wanted)
    if is_open or (goal.is_exact and (paths.terms_of or paths.scale)):
        return Doubt(reference, premises)

    names = {variable: logic.fresh() for variable in paths.terms_of}

    def closed(function: Bool) -> Bool:
        variables = names.keys() & function
        return (function - variables) ^ parity(map(names.__getitem__, variables))

    wires = list(map(closed, paths.wires))
    terms = list(map(closed, paths.phase.terms))
    is_possible = logic.all(zero ^ TRUE for zero in paths.zeros if not identities.cancels(zero))
    others = [wire for wire in range(len(wires)) if wire not in goal.wanted]
    was_possible, *images = logic.substitute([is_possible, *(wires[wire] for wire in others), *terms], reference)

    wanted = dict(zip(others, images, strict=False)) | dict(goal.wanted)
    differences = [function ^ wanted[wire] for wire, function in enumerate(wires)]
    phase = Weighted(paths.phase.modulus, paths.phase.offset if goal.is_exact else 0)
    for term, image, angle in zip(terms, images[len(others) :], paths.phase.terms.values(), strict=True):
        phase.add(term, angle)
        if not goal.is_exact:
            phase.add(image, -angle)
    # With one path for each input, the state moves no more than the phase. Paths that interfere could magnify that.
    if not paths.terms_of:
        phase = _rounded(phase, goal.leeway)

    # The oldest go first, since each identity helps with those that build on it.
    by_age = sorted(differences, key=lambda difference: max(difference, default=0))
    failure = logic.any([difference for difference in by_age if not identities.cancels(difference)])
    model = None
    if failure:
        _order_diagrams(logic, goal)
        model = _model(logic, [*premises, is_possible, failure])
    if model is None:
        model = _model(logic, [*premises, is_possible ^ was_possible])
    if model is None and not identities.sum_cancels(phase):
        if not phase.is_binary or phase.offset % phase.unit:
            return Doubt(reference, premises)
        model = _model(logic, [*premises, is_possible, logic.any(list(digits(logic, phase)))])
    if model is None:
        return None
    is_wrong = logic.simulate(differences, model.__contains__)
    return Doubt(reference, premises, model, [wire for wire, bit in enumerate(is_wrong) if bit])


def _order_diagrams(logic: Logic, goal: Goal) -> None:
    """Show the variables to the decision diagrams in the order in which the wanted bits come to depend on them.

    The bits of two numbers that are added then interleave, in whatever order the circuit has visited them.
    """
    variables: dict[int, None] = {}
    for function in goal.wanted.values():
        if len(support := logic.support([function])) > 1:
            variables |= dict.fromkeys(support)
    with suppress(TooLarge):
        logic.diagrams.of(logic, [frozenset((variable,)) for variable in variables])


def _rounded(phase: Weighted, leeway: float) -> Weighted:
    """Round all the angles if together they move no more than the leeway, and otherwise none."""
    grain = phase.modulus // math.gcd(phase.modulus, _ROUND_PARTS)
    rounded, moved = Weighted(phase.modulus), 0
    for term, angle in [(TRUE, phase.offset), *phase.terms.items()]:
        nearest = (angle + grain // 2) // grain * grain
        rounded.add(term, nearest)
        moved += abs(nearest - angle)
    return rounded if Fraction(moved, phase.modulus) <= leeway / math.tau else phase


def _reference(logic: Logic, goal: Goal) -> dict[int, Bool]:
    """One allowed input serves for all, unless the parameters decide what is allowed. Then any other is compared."""
    model = _model(logic, [goal.allowed])
    if model is not None and set(goal.data).issuperset(logic.support([goal.allowed])):
        return {variable: constant(variable in model) for variable in goal.data}
    return {variable: logic.fresh() for variable in goal.data}


def _model(logic: Logic, facts: list[Bool]) -> Model | None:
    if FALSE in facts:
        return None
    model = satisfy(logic, facts)
    return None if model is None else simplest(logic, facts, model)


def is_identity(steps: Sequence[Step], qubits: int, max_conflicts: int, meter: Meter) -> bool:
    """Whether the steps can be shown to be exactly the identity, up to a global phase. A no says nothing.

    An angle that is a float is taken for exactly that many half turns. Raises Inexpressible or Undecided.
    """
    logic = Planes(max_conflicts, meter)
    identities = Identities(logic)
    inputs = [logic.fresh() for _ in range(qubits)]
    paths = PathSum(logic, inputs)
    follow(paths, steps, identities)
    goal = Goal(wanted=dict(enumerate(inputs)), data=[min(bit) for bit in inputs])
    return find_doubt(paths, goal, identities) is None
