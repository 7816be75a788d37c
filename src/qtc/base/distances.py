"""What is known of the fewest faults that break a claim, and the way by which it reaches the progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Distance:
    at_least: int
    at_most: int | None = None  # None while no failing run is known
    never_fails: bool = False  # No set of faults breaks the claim, so any lower bound holds.

    def least(self, other: "Distance") -> "Distance":
        """Give the bounds for a claim that has both these instances."""
        if self.never_fails or other.never_fails:
            return other if self.never_fails else self
        failures = [bound for bound in (self.at_most, other.at_most) if bound is not None]
        return Distance(min(self.at_least, other.at_least), min(failures, default=None))

    def __str__(self) -> str:
        if self.never_fails:
            return "no set of faults causes a failure"
        if self.at_most is None:
            return f"distance at least {self.at_least}"
        if self.at_most == self.at_least:
            return f"distance {self.at_least}"
        return f"distance at least {self.at_least} and at most {self.at_most}"


_watcher: ContextVar[Callable[[Distance], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Callable[[Distance], None]) -> Iterator[None]:
    """Pass on to `watcher` all that this thread announces meanwhile."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def announce(distance: Distance) -> None:
    """Tell whoever is waiting how far a search has come."""
    if watcher := _watcher.get():
        watcher(distance)
