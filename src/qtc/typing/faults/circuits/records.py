"""What the analyses of a circuit find."""

from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from qtc.base.annotations import Annotation
from qtc.base.distances import Distance
from qtc.ir.circuits import Fault, Moment, Term
from qtc.typing.effort import Loss

# What must be deterministic: the detectors of one line, or the observable with this number.
Parity: TypeAlias = Annotation | int


class Cause(Enum):
    CLASH = auto()  # The parity fails to commute with a measurement or a reset.
    START = auto()  # It fails to commute with the state in which a qubit starts.
    OUTCOME = auto()  # It holds a random outcome, in a circuit with T gates.


class Randomness(NamedTuple):
    """Why a parity is not deterministic."""

    cause: Cause
    moment: Moment | None = None  # of a CLASH or an OUTCOME
    factor: Term | None = None  # what it holds at the START


class Failure(NamedTuple):
    """Faults that have been replayed, and the observables that some run with them flips while no detector fires."""

    faults: tuple[Fault, ...]
    observables: list[int]


class Found(NamedTuple):
    """What is known of the distance."""

    at_least: int
    failure: Failure | None = None
    never_fails: bool = False
    loss: Loss | None = None  # why the search stopped early, if not for want of steps

    @property
    def distance(self) -> Distance:
        return Distance(self.at_least, len(self.failure.faults) if self.failure else None, self.never_fails)


class Undecidable(Exception):
    """The circuit is past a limit other than the meter."""

    def __init__(self, loss: Loss) -> None:
        super().__init__(loss.reason)
        self.loss = loss
