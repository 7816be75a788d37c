"""What a walk finds out about a claim."""

from dataclasses import dataclass
from typing import NamedTuple

from qtc.ir.faults import Fault


class Failure(NamedTuple):
    """A claim may fail with so many faults, which are among the suspects, and holds with any fewer."""

    fewest: int
    suspects: tuple[Fault, ...]


@dataclass
class Outcome:
    """What a walk has found of one claim."""

    is_reached: bool = False
    is_decided: bool = True  # If not, some visit was beyond this prover.
    failure: Failure | None = None
