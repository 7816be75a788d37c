"""Refutes by the mean value of one observable, which depends only on the rotations in its light cone."""

from collections import Counter
from collections.abc import Iterator, Sequence

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.typing.effort import Meter
from qtc.typing.equivalence import cancelling
from qtc.typing.equivalence.cancelling import Remainder
from qtc.typing.equivalence.pairs import Counterexample, Pair
from qtc.typing.equivalence.replay import ProductState, TooLarge, Vector, product_states, support
from qtc.typing.equivalence.rotations import Axes, Rotation, light_cone

_MOST_OBSERVABLES = 16
_MOST_MISFITS = 2  # After more inputs that are too large to run, the others will be too.
_EIGENSTATES = {"X": "+", "Y": "r"}


def _suspects(rest: Remainder, size: int) -> list[int]:
    """List products of observables, as masks, that the remainder may change. Those nearest to the fault come first."""
    left = Axes(size)
    for rotation in sorted(rest.both.rotations, key=lambda rotation: rotation.second):
        left.add(rotation.axis)
    nearness = {}
    for index, axis in enumerate(rest.both.observables):
        if against := left.anticommuting(axis):
            nearness[1 << index] = pauli.lowest(against)
    suspects = sorted(nearness, key=nearness.__getitem__)[:_MOST_OBSERVABLES]
    if chosen := cancelling.mismatch(rest.first.observables, rest.both.observables, rest.zeros):
        pairs = enumerate(zip(rest.first.observables, rest.both.observables, strict=True))
        changed = [1 << index for index, (ours, theirs) in pairs if ours != theirs]
        suspects = [chosen, *changed[:_MOST_OBSERVABLES], *suspects]
    return list(dict.fromkeys(suspects))


def _eigenstate(letters: dict[int, str], inputs: Sequence[int]) -> ProductState:
    return {qubit: _EIGENSTATES[letters[qubit]] for qubit in inputs if letters.get(qubit) in _EIGENSTATES}


def _letters(axis: Pauli) -> dict[int, str]:
    return {qubit: pauli.letters(axis, [qubit]) for qubit in pauli.bits(axis[0] | axis[1])}


def _states(axes: Sequence[Pauli], cone: Sequence[Rotation], inputs: Sequence[int]) -> Iterator[ProductState]:
    """First come eigenstates of the observable that as many rotations as possible leave alone: they cost least."""
    counts = Counter(item for rotation in cone for item in _letters(rotation.axis).items())
    commonest = dict(sorted(counts, key=counts.__getitem__))
    for axis in dict.fromkeys(axes):
        yield _eigenstate(commonest | _letters(axis), inputs)
    involved = support([*axes, *(rotation.axis for rotation in cone)])
    yield from product_states([qubit for qubit in inputs if involved >> qubit & 1])


def _hermitian(axis: Pauli, like: Pauli) -> Pauli:
    """Give `axis` the factor that makes `like` a string of letters with a plus sign."""
    return axis[0], axis[1], (axis[2] - like[2] + pauli.hermitian(like[0], like[1])[2]) & 3


def counterexample(pair: Pair, rest: Remainder, tolerance: float, budget: int, meter: Meter) -> Counterexample | None:
    sides = rest.first, rest.second
    for chosen in _suspects(rest, pair.size):
        written = cancelling.product_of(pair.first.observables, chosen % (1 << 2 * len(pair.first.kept)))
        axes = [_hermitian(cancelling.product_of(side.observables, chosen), written) for side in sides]
        meter.spend(5 * sum(len(side.rotations) for side in sides))
        cones = [light_cone(side.rotations, [axis], pair.size) for side, axis in zip(sides, axes, strict=True)]
        misfits = 0
        for state in _states(axes, cones[0], pair.inputs):
            try:
                first, second = (Vector(state, cone, pair.size, budget, meter) for cone in cones)
            except TooLarge:
                misfits += 1
                if misfits > _MOST_MISFITS:
                    break
                continue
            means = first.mean(axes[0]), second.mean(axes[1])
            error = pair.error + rest.first.error + rest.second.error + first.error + second.error
            distance = abs(means[0] - means[1]) / 2 - error
            if distance > tolerance:
                return Counterexample(state, distance, 0, tuple(pauli.bits(chosen)), means)
    return None
