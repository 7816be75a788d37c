"""What an analysis may cost, and the record of precision that it gave up."""

import math
from typing import NamedTuple


class Loss(NamedTuple):
    """Where and why precision was given up."""

    site: int
    reason: str
    option: str = ""  # the limit to raise
    silent: bool = False  # after an error that is reported already
    is_of_cores: bool = False  # a core grew too large, which another way to run the program may avoid


class Exhausted(Exception):
    """Some work has used up its allowance."""


class Meter:
    """Counts work in steps of about a microsecond. Unlike a clock, it gives the same answer on every machine.

    What is spent on a meter is spent on its parent too, so the meter of a file bounds all the work on it.
    """

    def __init__(self, allowance: float = math.inf, parent: "Meter | None" = None) -> None:
        self.spent = 0
        self.allowance = allowance
        self.parent = parent
        self.has_run_out = False  # It, or a meter below it, has raised Exhausted.

    @property
    def left(self) -> float:
        return self.allowance - self.spent

    def spend(self, steps: int) -> None:
        meter: Meter | None = self
        while meter:
            meter.spent += steps
            if meter.spent > meter.allowance:
                self._note_running_out()
                raise Exhausted
            meter = meter.parent

    def join(self, parent: "Meter") -> None:
        """Go on as if all the work, so far and from now on, were done on `parent`."""
        parent.spend(self.spent)
        self.allowance, self.parent = math.inf, parent

    def _note_running_out(self) -> None:
        self.has_run_out = True
        if self.parent:
            self.parent._note_running_out()


def free_angle(site: int) -> Loss:
    return Loss(site, "this depends on a free angle, and qtc could not cover all its values", "max_samples")
