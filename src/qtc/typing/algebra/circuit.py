"""A gate as a list of phases, with bounds on how far it may be from the gate that was written."""

import math
from dataclasses import dataclass, field

from qtc.ir import gates, packed, reals
from qtc.ir.gates import Clifford, Phase, Phases
from qtc.typing.algebra import matrices
from qtc.typing.classical.symbolic import Cases, Linear, Opaque
from qtc.typing.classical.values import ClassicalValue, is_known

_SIMPLE_BITS = 32
_EXACT_BITS = 44  # An angle that takes more is only the double nearest to what was meant.


@dataclass
class Circuit:
    phases: Phases
    slip: float = 0.0  # how far reading its decimals as round angles has moved it
    noise: float = 0.0  # how far floating point may have
    _steps: list[Phase | bytes] | None = field(default=None, repr=False)

    @property
    def steps(self) -> list[Phase | bytes]:
        """The same gate up to a global phase, with each run of Clifford gates packed."""
        if self._steps is None:
            self._steps = _packed(self.phases)
        return self._steps


def _packed(phases: Phases) -> list[Phase | bytes]:
    steps: list[Phase | bytes] = []
    run: list[Clifford] = []
    for step in phases:
        cliffords = gates.as_cliffords(step)
        if cliffords is not None:
            run += cliffords
            continue
        if run:
            steps.append(packed.pack(run))
            run = []
        steps.append(step)
    if run:
        steps.append(packed.pack(run))
    return steps


def angle_bits(turns: float) -> float:
    """Count the bits that it takes to write an angle exactly; infinite if its double is only near it."""
    bits = matrices.as_fraction(turns).denominator.bit_length() - 1
    return max(bits, 1) if bits <= _EXACT_BITS else math.inf


def is_simple(bits: float) -> bool:
    """Whether gates whose angles take this many bits in all are too coarse to nearly cancel.

    Their entries are algebraic numbers of small height, which cannot lie within UNSEEN of each other by design.
    """
    return bits <= _SIMPLE_BITS


def are_simple(phases: Phases) -> bool:
    return is_simple(sum(angle_bits(step.turns) for step in phases if gates.as_cliffords(step) is None))


def is_numeric(phases: Phases) -> bool:
    """Whether every angle is the same number on every run."""
    return all(is_known(step.turns) for step in phases)


def half_turns(angle: ClassicalValue, allowance: float) -> tuple[float | Linear | Opaque, float]:
    """This is `reals.half_turns` for an angle that may differ from run to run."""
    if isinstance(angle, (float, int)):
        return reals.half_turns(angle, allowance)
    if isinstance(angle, Opaque | Cases):
        return Opaque(), 0.0
    assert isinstance(angle, Linear)
    # The coefficients of parameters stay as they are: only their ratios matter from here on.
    terms = dict(angle.terms)
    constant, moved = reals.half_turns(angle.constant)
    for bit in angle.bits:
        terms[bit], slip = reals.half_turns(terms[bit])
        moved += slip
    return Linear(constant, terms, angle.modulus / math.pi, angle.error), moved + angle.error
