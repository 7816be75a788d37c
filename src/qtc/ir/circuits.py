"""A noisy circuit with detectors and no branches, as a Stim file describes one.

Every instruction becomes *steps* on Pauli products. The steps are packed into words, which native/circuits.c reads:
the operation, its argument, the number of its group of targets, the number of terms, and two words for each term.
"""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from qtc.base.annotations import Annotation
from qtc.base.source import Span

# A term is a letter and a number. The letter holds X in its low bit and Z in its high bit, and the number is a qubit.
# The letter RECORD stands instead for the result that lies so many measurements back.
Term: TypeAlias = tuple[int, int]
RECORD, X, Z, Y = range(4)
LETTERS = "IXZY"
HEADER = 4  # words of a step before its terms
ARGUMENT_WORD, GROUP_WORD, COUNT_WORD = 1, 2, 3


class Op(IntEnum):
    """The order is that of the enum in native/circuits.c. No qubit occurs twice in the product of a step."""

    TURN = 0  # Multiplies the states on which the product is -1 by exp(iπ argument/4). An odd argument is a T gate.
    MEASURE = 1  # Records the product, inverted if the argument is 1.
    RESET = 2  # Prepares the +1 eigenstate of its one term.
    FEEDBACK = 3  # Applies the first term if the result that is the second term is 1.
    DETECTOR = 4  # An argument k > 0 also adds the terms to the k-th detector after this one.
    OBSERVABLE = 5  # Adds the terms to the observable that the argument numbers.
    CHANNEL = 6  # Bit k of the argument allows the fault that consists of the terms at the set bits of k.
    ERROR = 7  # One fault, of all the terms. If the argument is 1, it belongs to the event of the ERROR before it.


class Step(NamedTuple):
    op: int
    argument: int
    terms: tuple[Term, ...]
    offset: int = 0  # of its first word, in its block

    @property
    def is_t_gate(self) -> bool:
        return self.op == Op.TURN and self.argument % 2 == 1

    def packed(self, group: int) -> list[int]:
        return [self.op, self.argument, group, len(self.terms), *(word for term in self.terms for word in term)]

    def outcomes(self) -> list[int]:
        """List the faults of a CHANNEL or an ERROR."""
        if self.op == Op.ERROR:
            return [0]
        return [outcome for outcome in range(1 << len(self.terms)) if self.argument >> outcome & 1]

    def struck(self, outcome: int) -> list[Term]:
        """List the Paulis that a fault applies and the results that it flips."""
        return [term for at, term in enumerate(self.terms) if self.op == Op.ERROR or outcome >> at & 1]


class Line(NamedTuple):
    """The instruction from which some steps came."""

    offset: int  # of its first step, in its block
    name: str
    span: Span
    group_span: Callable[[int], Span]


@dataclass(eq=False)
class Block:
    """The steps between two braces."""

    words: "array[int]" = field(default_factory=lambda: array("I"))
    lines: list[Line] = field(default_factory=list)
    detectors: list[Annotation] = field(default_factory=list)  # the claim of each DETECTOR step

    def step_at(self, offset: int) -> Step:
        op, argument, _, count = self.words[offset : offset + HEADER]
        terms = self.words[offset + HEADER : offset + HEADER + 2 * count]
        return Step(op, argument, tuple(zip(terms[::2], terms[1::2], strict=True)), offset)

    def outline(self) -> "Iterator[tuple[int, int, array[int]]]":
        """Yield only the offset of each step, its operation and the numbers of its terms. That is much quicker."""
        words, offset = self.words, 0
        while offset < len(words):
            end = offset + HEADER + 2 * words[offset + COUNT_WORD]
            yield offset, words[offset], words[offset + HEADER + 1 : end : 2]
            offset = end

    def steps(self) -> Iterator[Step]:
        return (self.step_at(offset) for offset, _, _ in self.outline())

    def line_at(self, offset: int) -> Line:
        return self.lines[bisect_right(self.lines, offset, key=lambda line: line.offset) - 1]

    def span_at(self, offset: int) -> Span:
        """Find the targets from which a step came."""
        return self.line_at(offset).group_span(self.words[offset + GROUP_WORD])


@dataclass(eq=False)
class Loop:
    rounds: int
    body: "list[Part]"
    span: Span

    def holds(self, block: Block) -> bool:
        return any(part.holds(block) if isinstance(part, Loop) else part is block for part in self.body)


Part: TypeAlias = Block | Loop


class Moment(NamedTuple):
    """One step, at one time when it runs."""

    block: Block
    offset: int
    rounds: tuple[int, ...]  # of the loops around it, outermost first, counted from 0

    @property
    def step(self) -> Step:
        return self.block.step_at(self.offset)

    @property
    def span(self) -> Span:
        return self.block.span_at(self.offset)


class Fault(NamedTuple):
    """A noise event, with the outcome that it has."""

    moment: Moment
    outcome: int


class Observable(NamedTuple):
    name: int  # its index in the file
    claims: list[Annotation]  # one for each line that adds to it


class DistanceClaim(NamedTuple):
    claim: Annotation
    distance: int
    is_exact: bool


@dataclass
class Circuit:
    body: list[Part] = field(default_factory=list)
    qubits: list[int] = field(default_factory=list)  # the number that each has in the file
    observables: list[Observable] = field(default_factory=list)
    distances: list[DistanceClaim] = field(default_factory=list)
    detectors: list[Annotation] = field(default_factory=list)  # the claim of each line that has one
    claims: list[Annotation] = field(default_factory=list)  # all of them, in the order of the file
    size: int = 0  # the words of all blocks
    longest_lookback: int = 0
    is_whole: bool = False  # Every instruction was lowered, so it can be run.
