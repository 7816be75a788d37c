"""What a diagram is made of, before it has any geometry."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from qtc.base.diagnostics import Verdict


class Shape(StrEnum):
    """The values are classes of the style sheet."""

    GATE = "gate"
    NOT = "not"  # the target of a controlled X
    DOT = "dot"  # the target of a controlled Z
    SWAP = "swap"
    CALL = "call"  # a definition, folded
    MEASURE = "measure"
    RESET = "reset"
    CLAIM = "claim"
    PREMISE = "premise"  # a comment that acts on qubits, such as `given`
    BROKEN = "broken"
    FAULT = "fault"
    GAP = "gap"  # stands for figures that are left out


class Nesting(StrEnum):
    """The values are classes of the style sheet."""

    BRANCH = "branch"
    LOOP = "loop"
    CALL = "unfolded"


class Frame(NamedTuple):
    """A box around the figures of one arm, loop or call."""

    nesting: Nesting
    site: int
    label: str
    serial: int = 0  # tells two executions of one call apart
    qubits: tuple[int, ...] = ()  # of a call


@dataclass(slots=True)
class Figure:
    shape: Shape
    site: int
    label: str = ""
    targets: tuple[int, ...] = ()
    controls: tuple[tuple[int, bool], ...] = ()  # each wire, and whether it acts on 1
    frames: tuple[Frame, ...] = ()  # the outermost first
    caption: str = ""  # such as the bit that takes an outcome
    count: int = 1  # of the operations that it stands for
    verdict: Verdict | None = None
    is_skipped: bool = False  # It stands in a branch that the run does not take.
    is_unusual: bool = False  # A good run does otherwise here.
    matters: bool = False  # It is shown however large the circuit is.
    errors: dict[int, str] = field(default_factory=dict)  # the new letter on each wire whose error changes here

    @property
    def wires(self) -> tuple[int, ...]:
        return (*self.targets, *(wire for wire, _ in self.controls))


class Circuit(NamedTuple):
    figures: list[Figure]
    names: dict[int, str]  # of the wires that are drawn, from the top
    hidden_wires: int = 0


def gap(site: int, count: int) -> Figure:
    """Make the figure for so many operations, on any wires, that are left out."""
    return Figure(Shape.GAP, site, count=count)


def shortened(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1]}…"
