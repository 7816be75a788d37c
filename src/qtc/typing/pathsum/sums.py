"""A sum over paths, and what each gate does to it."""

import copy
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.ir import gates
from qtc.ir.gates import OPCODE, Clifford, Phase
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, constant, parity
from qtc.typing.pathsum.angles import Turns
from qtc.typing.pathsum.digits import Weighted, has_paths
from qtc.typing.pathsum.planes import Planes

_MOST_FACTORS = 4  # of a product that is written as a sum of parities, each of which takes a share of the angle
_COARSEST_CIRCLE = 4 << _MOST_FACTORS  # parts, of which every angle is a whole number
_H, _X, _CX, _SWAP = (OPCODE[name] for name in ("h", "x", "cx", "swap"))


class Outcome(NamedTuple):
    """A measurement that gives `result`. A reset then flips the qubit back to 0."""

    wire: int
    result: Bool
    is_reset: bool = False


# The angle of a phase is a `Turns`, or a number that is taken for exactly what it is.
Step = Phase | Clifford | Outcome


class PathSum:
    """The vector √2^scale Σ e^(2πi phase/circle) |wires>, summed over all values of the path variables.

    It is zero unless every function in `zeros` is 0. A path variable is a negative number, and the older it is the
    nearer to 0. The wires and the terms of the phase are parities of path variables and of the atoms of `logic`,
    which stand for the input and the outcomes. Every operation here is exact.
    """

    def __init__(self, logic: Planes, wires: Sequence[Bool], circle: int = _COARSEST_CIRCLE) -> None:
        self.logic = logic
        self.wires = list(wires)
        self.phase = Weighted(circle)
        self.scale = 0
        self.zeros: list[Bool] = []
        self.terms_of: dict[int, set[Bool]] = {}  # for each path variable, the terms of the phase that hold it
        self.wires_of: dict[int, set[int]] = {}  # and the wires that do
        self.touched: set[int] = set()  # the path variables whose terms or wires have changed
        self._newest = 0
        self._results = {FALSE}  # of the measurements so far

    @property
    def half(self) -> int:
        return self.phase.modulus // 2

    def copy(self) -> "PathSum":
        twin = copy.copy(self)
        twin.wires, twin.zeros, twin.phase = list(self.wires), list(self.zeros), self.phase.copy()
        twin.terms_of = {variable: set(terms) for variable, terms in self.terms_of.items()}
        twin.wires_of = {variable: set(wires) for variable, wires in self.wires_of.items()}
        twin.touched, twin._results = set(self.touched), set(self._results)
        return twin

    # The parts

    def new_variable(self) -> Bool:
        self._newest -= 1
        self.terms_of[self._newest] = set()
        self.wires_of[self._newest] = set()
        self.touched.add(self._newest)
        return frozenset((self._newest,))

    def rearrange(self, functions: Sequence[Bool]) -> None:
        """Replace all the wires."""
        for wire in range(len(self.wires)):
            self.set_wire(wire, FALSE)
        self.wires = [FALSE] * len(functions)
        for wire, function in enumerate(functions):
            self.set_wire(wire, function)

    def set_wire(self, wire: int, function: Bool) -> None:
        for variable in self.wires[wire] ^ function:
            if variable < 0:
                self.wires_of[variable] ^= {wire}
                self.touched.add(variable)
        self.wires[wire] = function

    def add(self, function: Bool, angle: int) -> None:
        """Add to the phase where the function is 1."""
        self.phase.add(function, angle)
        if 0 in function:
            function -= TRUE
        is_term = function in self.phase.terms
        for variable in function:
            if variable < 0:
                self.touched.add(variable)
                if is_term:
                    self.terms_of[variable].add(function)
                else:
                    self.terms_of[variable].discard(function)

    def substitute(self, variable: int, function: Bool) -> None:
        """Put the function in the variable's place. Unless it holds the variable itself, that is summed no more."""
        change = function ^ {variable}
        terms = [(term, self.phase.terms[term]) for term in self.terms_of[variable]]
        self.logic.meter.spend(5 + sum(6 + (len(term) + len(change)) // 4 for term, _ in terms))
        for term, angle in terms:
            self.add(term, -angle)
        for term, angle in terms:
            self.add(term ^ change, angle)
        for wire in list(self.wires_of[variable]):
            self.set_wire(wire, self.wires[wire] ^ change)
        if variable not in function:
            del self.terms_of[variable], self.wires_of[variable]

    def require_zero(self, function: Bool) -> None:
        """Keep only the paths on which the function is 0."""
        if has_paths(function):
            newest = min(function)
            self.substitute(newest, function - {newest})
        elif function:
            self.zeros.append(function)

    # The gates

    def run(self, steps: Sequence[Step]) -> None:
        """Apply the steps. Raises Inexpressible."""
        phases = (step for step in steps if isinstance(step, Phase))
        denominators = {amount.denominator for step in phases for _, amount in Turns.of(step.turns).parts}
        self._divide_circle(math.lcm(*denominators) << _MOST_FACTORS)
        self._run(steps)

    def _divide_circle(self, parts: int) -> None:
        """Count angles in parts so fine that the circle has a multiple of this many."""
        phase = self.phase
        factor = math.lcm(phase.modulus, parts) // phase.modulus
        if factor > 1:
            terms = {term: angle * factor for term, angle in phase.terms.items()}
            self.phase = Weighted(phase.modulus * factor, phase.offset * factor, terms)

    def _run(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self.logic.meter.spend(10)
            if isinstance(step, Clifford):
                self._clifford(step)
            elif isinstance(step, Phase):
                for when, amount in Turns.of(step.turns).parts:
                    self._phase(when, amount, step.axes)
            else:
                self._measure(step)

    def _measure(self, outcome: Outcome) -> None:
        held = self.wires[outcome.wire]
        # A reset of what an earlier outcome has fixed tells nothing more, and nothing reads its result.
        if not (outcome.is_reset and held - TRUE in self._results):
            self.require_zero(held ^ outcome.result)
            self._results.add(outcome.result)
        self.set_wire(outcome.wire, FALSE if outcome.is_reset else outcome.result)

    def _clifford(self, gate: Clifford) -> None:
        opcode, a, b = gate
        first, second = self.wires[a], self.wires[b]
        if opcode == _H:
            self._hadamard(a)
        elif opcode == _X:
            self.set_wire(a, first ^ TRUE)
        elif opcode == _CX:
            self.set_wire(b, first ^ second)
        elif opcode == _SWAP:
            self.set_wire(a, second)
            self.set_wire(b, first)
        else:
            self._run(gates.kernel_phases(gate))

    def _hadamard(self, wire: int) -> None:
        variable = self.new_variable()
        self._add_product([variable, self.wires[wire]], self.half)
        self.set_wire(wire, variable)
        self.scale -= 1

    def _value(self, axis: Pauli) -> Bool:
        """Tell where the axis is -1, once each of its letters has been turned into Z."""
        return parity(self.wires[wire] for wire in pauli.bits(axis[0] | axis[1])) ^ constant(pauli.is_negative(axis))

    def _phase(self, when: Bool, turns: Fraction, axes: tuple[Pauli, ...]) -> None:
        angle = turns.numerator * self.half // turns.denominator % self.phase.modulus
        flips = [axis for axis in axes if axis[0]]
        if not angle:
            return
        xs, ys = _letters(axes)
        if angle == self.half and len(flips) == 1:
            controls = self._factors([when, *(self._value(axis) for axis in axes if not axis[0])])
            if len(controls) == 1:
                self._pauli(flips[0], controls[0])
                return
        quarter = self.half // 2
        for wire in ys:
            self.add(self.wires[wire], -quarter)
        for wire in xs + ys:
            self._hadamard(wire)
        self._add_product(self._factors([when, *map(self._value, axes)]), angle)
        for wire in xs + ys:
            self._hadamard(wire)
        for wire in ys:
            self.add(self.wires[wire], quarter)

    def _pauli(self, axis: Pauli, when: Bool) -> None:
        """A half turn about one axis is that Pauli operator, which needs no new path."""
        x, z, power_of_i = axis
        self._add_product([when, parity(self.wires[wire] for wire in pauli.bits(z))], self.half)
        self.add(when, power_of_i * self.half // 2)
        for wire in pauli.bits(x):
            self.set_wire(wire, self.wires[wire] ^ when)

    def _factors(self, functions: list[Bool]) -> list[Bool]:
        """Write the product of the functions with at least one factor and at most _MOST_FACTORS."""
        factors = [function for function in functions if has_paths(function)]
        plain = self.logic.all(function for function in functions if not has_paths(function))
        if not plain or not factors:
            return [plain]
        if plain != TRUE:
            factors.insert(0, plain)
        while len(factors) > _MOST_FACTORS:
            # The last factor is the target of a controlled gate, and its variable can be summed only if it stays out.
            factors[:2] = [self._conjunction(factors[0], factors[1])]
        return factors

    def _conjunction(self, f: Bool, g: Bool) -> Bool:
        """Make a variable that equals f & g: the sum over a second one cancels the paths on which it does not."""
        check, product = self.new_variable(), self.new_variable()
        self._add_product([check, product], self.half)
        self._add_product([check, f, g], self.half)
        self.scale -= 2
        return product

    def _add_product(self, factors: list[Bool], angle: int) -> None:
        """A product of k bits, times 2^(k-1), is the sum of their odd parities less the sum of their even ones."""
        if FALSE in factors:
            return
        share = angle >> (len(factors) - 1)
        for size in range(1, len(factors) + 1):
            for chosen in combinations(factors, size):
                self.add(parity(chosen), share if size % 2 else -share)


def _letters(axes: tuple[Pauli, ...]) -> tuple[list[int], list[int]]:
    """List the wires on which the axes have an X, and those on which they have a Y."""
    xs = ys = zs = 0
    for x, z, _ in axes:
        xs |= x & ~z
        ys |= x & z
        zs |= z & ~x
    if xs & ys or zs & (xs | ys):
        raise Inexpressible("the axes of this gate have different letters on one qubit")
    return list(pauli.bits(xs)), list(pauli.bits(ys))
