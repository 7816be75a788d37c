"""Compares two programs: pairs up their qubits, bits and inputs, and tries values for the inputs."""

import itertools
import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qtc.base.options import WIRE_LIMIT
from qtc.ir import ops
from qtc.ir.values import Type
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.equivalence import decide
from qtc.typing.equivalence.pairs import Comparison, Pair, Side, Undecidable
from qtc.typing.equivalence.programs.deferring import Qubits
from qtc.typing.equivalence.programs.unrolling import Inputs, Unroller, is_discrete

_SAMPLES = 4  # random values of the inputs
_FEW_BITS = 6  # Inputs with no more bits in all are tried one by one.


class Layout(NamedTuple):
    """Where each qubit of the first program starts in the second, and where it ends."""

    start: tuple[int, ...]
    end: tuple[int, ...]


def positions(program: ops.Program) -> list[int]:
    """Number the wires of a program: first those that it declares, in order, and then `$n` by its n."""
    names = program.main.wires
    declared = itertools.count()
    count = sum(not name.startswith("$") for name in names)
    return [count + int(name[1:]) if name.startswith("$") else next(declared) for name in names]


def width(program: ops.Program) -> int:
    return max(positions(program), default=-1) + 1


@dataclass(frozen=True)
class Question:
    first: Subject
    second: Subject
    layout: Layout
    from_zero: bool  # The only input is |0...0>.

    @property
    def size(self) -> int:
        """Count the qubits of the second program, with the idle hardware qubits that the layout names."""
        return max([width(self.second.program) - 1, *self.layout.start, *self.layout.end]) + 1


class Paired(NamedTuple):
    pair: Pair
    kept: list[int]  # the positions in the first program of the kept qubits
    bits: list[str]
    unshared: list[str]  # Outcomes go into these bits of the first program, which the second does not declare.
    has_parameters: bool  # Some angles may be free.


class Obstacle(Exception):
    """One of the programs cannot be made a circuit."""

    def __init__(self, subject: Subject, cause: Undecidable) -> None:
        super().__init__(cause.reason)
        self.subject = subject
        self.cause = cause


def _as_element(name: str) -> str:
    """`bit c` pairs up with `bit[1] c`."""
    return name if name.endswith("]") else f"{name}[0]"


def paired(question: Question, inputs: Inputs, meter: Meter) -> Paired:
    """Raises Obstacle and Exhausted."""
    start, end = question.layout
    qubits = Qubits(question.size)
    first, second = (Unroller(subject, qubits, inputs, meter) for subject in (question.first, question.second))
    subject = question.first
    try:
        first_bits = first.run(tuple(start[position] for position in positions(subject.program)))
        subject = question.second
        second_bits = second.run(tuple(positions(subject.program)))
        kept = [position for position, qubit in enumerate(start) if not first.circuit.ends_measured(qubit)]
        for position in kept:
            second.circuit.release(end[position])
        partners = {_as_element(name): bit for name, bit in second_bits.items()}
        shared = [name for name in first_bits if _as_element(name) in partners]
        theirs = [second.circuit.observable(partners[_as_element(name)], name) for name in shared]
        subject = question.first
        ours = [first.circuit.observable(first_bits[name], name) for name in shared]
        if qubits.size > WIRE_LIMIT:
            raise Undecidable("the programs have too many outcomes", first.circuit.site)
    except Undecidable as cause:
        raise Obstacle(subject, cause) from None
    free = [] if question.from_zero else list(start)
    pair = Pair(
        max(qubits.size, 1),
        free + sorted(inputs.qubits),
        Side(first.circuit.steps, [start[position] for position in kept], ours, first.circuit.unmeasured),
        Side(second.circuit.steps, [end[position] for position in kept], theirs),
        first.circuit.error + second.circuit.error,
    )
    unshared = [name for name, value in first_bits.items() if _as_element(name) not in partners and value - {0}]
    return Paired(pair, kept, shared, unshared, has_parameters=bool(inputs.parameters))


@dataclass(frozen=True)
class Answer:
    comparison: Comparison
    paired: Paired | None = None  # the circuits that the comparison speaks of
    values: Mapping[str, int | float] = field(default_factory=dict)  # of the inputs, for a counterexample
    types: Mapping[str, Type] = field(default_factory=dict)
    obstacle: Obstacle | None = None

    @property
    def has_parameters(self) -> bool:
        return self.paired is not None and self.paired.has_parameters


def _attempt(question: Question, inputs: Inputs, meter: Meter) -> Answer:
    try:
        circuits = paired(question, inputs, meter)
    except Obstacle as obstacle:
        return Answer(Comparison("unknown"), obstacle=obstacle)
    except Exhausted:
        return Answer(Comparison("unknown"))
    methods = decide.MATCHING if circuits.has_parameters else None
    comparison = decide.compare(circuits.pair, question.first.options, meter, methods)
    return Answer(comparison, circuits, inputs.fixed, inputs.types)


def _are_few(types: Mapping[str, Type]) -> bool:
    return all(map(is_discrete, types.values())) and sum(type_.width for type_ in types.values()) <= _FEW_BITS


def _samples(types: Mapping[str, Type]) -> Iterator[Mapping[str, int | float]]:
    if _are_few(types):
        ranges = [range(type_.bounds[0], type_.bounds[1] + 1) for type_ in types.values()]
        yield from (dict(zip(types, values, strict=True)) for values in itertools.product(*ranges))
        return
    choices = random.Random(0)
    for _ in range(_SAMPLES):
        yield {
            name: choices.randint(*type_.bounds) if type_.width else round(choices.uniform(0.1, 2 * math.pi), 3)
            for name, type_ in types.items()
        }


def answer(question: Question, meter: Meter) -> Answer:
    """Prove with the inputs free, or else refute with a value for each."""
    inputs = Inputs()
    general = _attempt(question, inputs, meter)
    if general.comparison.verdict == "proved" or not inputs.types:
        return general
    for values in _samples(inputs.types):
        particular = _attempt(question, Inputs(values), meter)
        # An obstacle may have hidden further inputs, which are then still free.
        if particular.comparison.verdict == "refuted" and particular.types.keys() <= values.keys():
            return replace(particular, comparison=replace(particular.comparison, bound=general.comparison.bound))
    return replace(general, comparison=replace(general.comparison, verdict="unknown", counterexample=None))
