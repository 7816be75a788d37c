"""Runs a circuit with T gates once, for all outcomes and faults together, and leaves only the work on its core.

The state is F C (ψ ⊗ |0...0>). ψ is the core, on the *active* virtual qubits, and C is a Clifford frame. F is a Pauli
whose letters are *forms*: XORs of variables, held as masks. A variable is an outcome or a part of a fault. F passes
through a T gate, which it turns into its inverse if the two anticommute. So C is the same on every run, and faults and
outcomes decide only the direction of each turn of the core and the offset of each result.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qtc import _native
from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.options import Options
from qtc.base.pauli import Pauli
from qtc.ir import circuits
from qtc.ir.circuits import RECORD, Block, Circuit, Fault, Loop, Moment, Op, Part, Step, Term
from qtc.typing.effort import Loss, Meter
from qtc.typing.faults.circuits.records import Undecidable

ONE = 1  # The form of the constant. The variables have the higher bits.
_STEPS_A_STEP = 20
_VARIABLES_A_STEP = 2_000
_LARGEST_CORE = 30  # that native/exact_core.c takes


class Turn(NamedTuple):
    axis: Pauli  # on the core
    eighths: int
    is_inverted: int  # a form


class Stage(NamedTuple):
    """Turns of the core, and then the measurement of one of its qubits, which leaves it."""

    turns: list[Turn]
    qubits: int
    measured: int
    variable: int  # the outcome
    moment: Moment


class Noise(NamedTuple):
    moment: Moment
    variables: list[int]  # one for each term of a CHANNEL, or one for an ERROR


@dataclass
class Trace:
    stages: list[Stage] = field(default_factory=list)
    detectors: list[tuple[Annotation, int]] = field(default_factory=list)  # each with its form
    observables: list[int] = field(default_factory=list)  # their forms
    coins: dict[int, Moment] = field(default_factory=dict)  # the variables of outcomes that are fair whatever ψ is
    noise: list[Noise] = field(default_factory=list)


def _blocks(parts: list[Part], rounds: tuple[int, ...]) -> Iterator[tuple[Block, tuple[int, ...]]]:
    for part in parts:
        if isinstance(part, Loop):
            for number in range(part.rounds):
                yield from _blocks(part.body, (*rounds, number))
        else:
            yield part, rounds


def _rounds(parts: list[Part]) -> int:
    return sum(part.rounds * (1 + _rounds(part.body)) for part in parts if isinstance(part, Loop))


def _product(terms: Sequence[Term]) -> Pauli:
    x = pauli.mask_of([qubit for letter, qubit in terms if letter & circuits.X])
    z = pauli.mask_of([qubit for letter, qubit in terms if letter & circuits.Z])
    return pauli.hermitian(x, z)


def _z(qubit: int) -> Pauli:
    return 0, 1 << qubit, 0


def _x(qubit: int) -> Pauli:
    return 1 << qubit, 0, 0


class _Tracer:
    def __init__(self, circuit: Circuit, options: Options, faults: Sequence[Fault] | None) -> None:
        self.trace = Trace(observables=[0] * len(circuit.observables))
        self.variables = 1
        self._budget = min(options.budget, _LARGEST_CORE)
        self._outcomes = None if faults is None else dict(faults)
        self._frame = _native.Frame(len(circuit.qubits))
        self._active: list[int] = []
        self._xs = [0] * len(circuit.qubits)
        self._zs = [0] * len(circuit.qubits)
        self._results: list[int] = []
        self._turns: list[Turn] = []  # of the next stage

    def step(self, step: Step, moment: Moment, detectors: Iterator[Annotation]) -> None:
        if step.is_t_gate:
            self._t_gate(_product(step.terms), step.argument, moment)
        elif step.op == Op.TURN:
            self._clifford(_product(step.terms), step.argument // 2)
        elif step.op == Op.MEASURE:
            self._results.append(self._measure(_product(step.terms), moment) ^ step.argument)
        elif step.op == Op.RESET:
            ((letter, qubit),) = step.terms
            flip = _z(qubit) if letter == circuits.X else _x(qubit)
            self._apply(flip, self._measure(_product(step.terms), moment))
        elif step.op == Op.FEEDBACK:
            self._apply(_product(step.terms[:1]), self._parity(step.terms[1:]))
        elif step.op == Op.DETECTOR:
            self.trace.detectors.append((next(detectors), self._parity(step.terms)))
        elif step.op == Op.OBSERVABLE:
            self.trace.observables[step.argument] ^= self._parity(step.terms)
        else:
            self._noise(step, moment)

    def _fresh(self) -> int:
        self.variables += 1
        return self.variables - 1

    def _parity(self, results: Sequence[Term]) -> int:
        form = 0
        for _, lookback in results:
            form ^= self._results[-lookback]
        return form

    def _apply(self, physical: Pauli, when: int) -> None:
        """Multiply F by a Pauli, on the runs where a form is 1."""
        for qubit in pauli.bits(physical[0]):
            self._xs[qubit] ^= when
        for qubit in pauli.bits(physical[1]):
            self._zs[qubit] ^= when

    def _anticommutes(self, physical: Pauli) -> int:
        form = 0
        for qubit in pauli.bits(physical[0]):
            form ^= self._zs[qubit]
        for qubit in pauli.bits(physical[1]):
            form ^= self._xs[qubit]
        return form

    def _clifford(self, physical: Pauli, quarters: int) -> None:
        if quarters % 2:
            self._apply(physical, self._anticommutes(physical))
        # The frame turns the other way.
        axis = pauli.negated(self._frame.pull(physical))
        for _ in range(quarters):
            self._frame.turn(axis)

    def _noise(self, step: Step, moment: Moment) -> None:
        if self._outcomes is None:
            parts = [step.terms] if step.op == Op.ERROR else [(term,) for term in step.terms]
            variables = [self._fresh() for _ in parts]
            self.trace.noise.append(Noise(moment, variables))
            for terms, variable in zip(parts, variables, strict=True):
                for letter, number in terms:
                    if letter == RECORD:
                        self._results[-number] ^= 1 << variable
                    else:
                        self._apply(_product([(letter, number)]), 1 << variable)
        elif moment in self._outcomes:
            # A fault that is replayed is a gate like any other.
            for letter, number in step.struck(self._outcomes[moment]):
                if letter == RECORD:
                    self._results[-number] ^= ONE
                else:
                    self._clifford(_product([(letter, number)]), 2)

    def _flipped_zero(self, virtual: Pauli) -> int | None:
        """Find a virtual qubit in |0> that the Pauli flips."""
        flipped = virtual[0] & ~pauli.mask_of(self._active)
        return pauli.lowest(flipped) if flipped else None

    def _t_gate(self, physical: Pauli, eighths: int, moment: Moment) -> None:
        virtual = self._frame.pull(physical)
        qubit = self._flipped_zero(virtual)
        if qubit is not None:
            if len(self._active) >= self._budget:
                reason = f"with this gate, T gates tie more than {self._budget} qubits together"
                raise Undecidable(Loss(moment.span.start, reason, "budget"))
            # Neither a gate that this qubit controls nor Z on it changes the state. The first leaves the axis on the
            # qubit alone, and the second makes F commute with it, so that faults with one effect get one form.
            others = ~(1 << qubit)
            self._frame.control(_z(qubit), pauli.hermitian(virtual[0] & others, virtual[1] & others))
            self._apply(self._frame.push(_z(qubit)), self._anticommutes(physical))
            self._active.append(qubit)
            virtual = self._frame.pull(physical)
        axis = pauli.gathered(virtual, self._active)
        if axis[0] or axis[1]:
            self._turns.append(Turn(axis, eighths, self._anticommutes(physical)))

    def _measure(self, physical: Pauli, moment: Moment) -> int:
        """Return the form of the outcome."""
        virtual = self._frame.pull(physical)
        offset = self._anticommutes(physical)
        qubit = self._flipped_zero(virtual)
        if qubit is not None:
            # The frame takes the projection on +1, and the stabilizer that is lost turns that into the other one.
            coin = self._fresh()
            self.trace.coins[coin] = moment
            self._apply(self._frame.push(_z(qubit)), 1 << coin ^ offset)
            self._frame.turn(pauli.product(virtual, _z(qubit), 3))
            return 1 << coin
        active = pauli.mask_of(self._active)
        axis = virtual[0], virtual[1] & active, virtual[2]
        if not axis[0] and not axis[1]:
            return offset ^ pauli.is_negative(axis)
        return offset ^ 1 << self._measure_core(axis, moment)

    def _measure_core(self, axis: Pauli, moment: Moment) -> int:
        """Change the basis of the core so that the axis is Z on one qubit, and split that off. Returns the variable."""
        qubit = pauli.lowest(axis[0] or axis[1])
        if not axis[0]:
            self._change_basis(axis, _x(qubit))
            axis = _x(qubit)
        self._change_basis(axis, _z(qubit))
        variable = self._fresh()
        self.trace.stages.append(Stage(self._turns, len(self._active), self._active.index(qubit), variable, moment))
        self._turns = []
        self._active.remove(qubit)
        self._apply(self._frame.push(_x(qubit)), 1 << variable)
        return variable

    def _change_basis(self, old: Pauli, new: Pauli) -> None:
        """The two anticommute. (1 + new old)/√2 takes one to the other: the core gets it, and the frame its inverse."""
        axis = pauli.product(new, old, 3)
        self._turns.append(Turn(pauli.gathered(axis, self._active), 6, 0))
        self._frame.turn(pauli.negated(axis))


def trace(circuit: Circuit, options: Options, meter: Meter, faults: Sequence[Fault] | None) -> Trace:
    """Apply just these faults; or if they are None, give every fault variables. Raises Exhausted or Undecidable."""
    if _rounds(circuit.body) > options.max_unroll:
        longest = max((part for part in circuit.body if isinstance(part, Loop)), key=lambda loop: _rounds([loop]))
        reason = "since T gates matter here, qtc would have to follow every repetition of this block"
        raise Undecidable(Loss(longest.span.start, reason, "max_unroll"))
    tracer = _Tracer(circuit, options, faults)
    for block, rounds in _blocks(circuit.body, ()):
        detectors = iter(block.detectors)
        for step in block.steps():
            meter.spend(_STEPS_A_STEP + len(circuit.qubits) // 8 + tracer.variables // _VARIABLES_A_STEP)
            tracer.step(step, Moment(block, step.offset, rounds), detectors)
    return tracer.trace
