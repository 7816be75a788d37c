"""Boolean functions of outcomes, inputs and errors.

A function is the XOR of a set of *atoms*: atom 0 is the constant 1, and each other is a variable or a shared AND of
two functions. Parities, which are nearly all that arise, thus have one form and need no solver.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from functools import reduce
from operator import xor
from typing import NamedTuple

from qtc.base import gf2
from qtc.typing.boolean.bdd import Diagrams
from qtc.typing.boolean.paths import FALSE as FALSE
from qtc.typing.boolean.paths import TRUE as TRUE
from qtc.typing.boolean.paths import Bool as Bool
from qtc.typing.boolean.paths import Path as Path
from qtc.typing.boolean.slices import Slices
from qtc.typing.effort import Loss, Meter

# What a variable is; an AND carries the flags of everything below it.
HIDDEN = 1  # numbers a basis of the subspace: no run fixes it
DOUBTFUL = 2  # has some value in a real run, but perhaps not every value
OUTCOME = 4

_EXPANDED_DEGREE = 4
_EXPANDED_SIZE = 16


class Cause(StrEnum):
    """What a variable, or an entry of a run's history, stands for."""

    UNSTATED = ""
    MEASUREMENT = "measurement"
    RESET = "reset"
    INPUT = "input"
    FORALL = "forall"
    ERROR = "error"
    BASIS = "basis"
    BRANCH = "branch"
    SIGN = "sign"


class Odds(NamedTuple):
    """How likely each value of an outcome is, in each case of the core that was measured."""

    selectors: tuple[Bool, ...]
    keys: tuple[int, ...]  # Bit i of a case's key is the value of selectors[i].
    amplitudes: Sequence[tuple[float, float]]  # of 0 and of 1, in each case
    swapped: Bool  # Where this holds, the two change places.
    noise: float  # bounds the error of each amplitude


class Provenance(NamedTuple):
    """Where a variable comes from. The outcome of a measurement or a reset is a fair coin unless this says more."""

    name: str = ""
    site: int = -1
    kind: Cause = Cause.UNSTATED
    loss: Loss | None = None
    odds: Odds | None = None
    meets_input: bool = False  # How likely the outcome is may depend on the state of unknown input.


NOWHERE = Provenance()


class Origins:
    """The provenance of each atom. That of an outcome of the native loop is worked out only when it is asked for."""

    def __init__(self) -> None:
        self._known: list[Provenance | Callable[[int], Provenance]] = [NOWHERE]
        self.append = self._known.append

    def defer(self, count: int, find: Callable[[int], Provenance]) -> None:
        self._known += [find] * count

    def __getitem__(self, atom: int) -> Provenance:
        known = self._known[atom]
        return known if isinstance(known, Provenance) else known(atom)

    def __setitem__(self, atom: int, provenance: Provenance) -> None:
        self._known[atom] = provenance

    def __len__(self) -> int:
        return len(self._known)

    def __iter__(self) -> Iterator[Provenance]:
        return map(self.__getitem__, range(len(self)))


def constant(value: object) -> Bool:
    return TRUE if value else FALSE


def parity(functions: Iterable[Bool]) -> Bool:
    return reduce(xor, functions, FALSE)


class Logic:
    """The atoms of one run of the checker, and what its solvers remember from one question to the next."""

    def __init__(self, max_conflicts: int, meter: Meter | None = None) -> None:
        self.max_conflicts = max_conflicts
        self.meter = meter or Meter()
        self.flags = bytearray(1)
        self.seen_flags = 0
        self.minds_outcomes = False  # a claim asks what outcomes influence, so no error may stand in for one
        self.provenance = Origins()
        self.gates: dict[int, tuple[Bool, Bool]] = {}
        self._atoms: dict[object, Bool] = {}
        self._monomials: dict[int, frozenset[int]] = {0: frozenset()}
        self.diagrams = Diagrams(self.meter)
        self.slices = Slices(self.gates, self.meter)

    @property
    def size(self) -> int:
        return len(self.flags)

    def fresh(self, flags: int = 0, provenance: Provenance = NOWHERE) -> Bool:
        self.flags.append(flags)
        self.seen_flags |= flags
        self.provenance.append(provenance)
        return frozenset((len(self.flags) - 1,))

    def add_outcomes(self, count: int, find: Callable[[int], Provenance]) -> None:
        """Make the next atoms outcomes. `find` tells where one of them comes from."""
        if count:
            self.flags += bytes([OUTCOME]) * count
            self.seen_flags |= OUTCOME
            self.provenance.defer(count, find)

    def doubtful(self, loss: Loss, flags: int = OUTCOME) -> Bool:
        return self.fresh(flags | DOUBTFUL, Provenance(site=loss.site, loss=loss))

    def has(self, function: Bool, flag: int) -> bool:
        return bool(self.seen_flags & flag) and any(self.flags[atom] & flag for atom in function)

    def doubts(self, functions: Iterable[Bool]) -> list[Provenance]:
        """Return the origins of the doubtful variables that the functions depend on."""
        suspects = [function for function in functions if self.has(function, DOUBTFUL)]
        return [self.provenance[atom] for atom in self.support(suspects) if self.flags[atom] & DOUBTFUL]

    def is_linear(self, function: Bool) -> bool:
        return self.gates.keys().isdisjoint(function)

    def _gate(self, key: object, left: Bool, right: Bool) -> Bool:
        if key not in self._atoms:
            flags = 0
            if self.seen_flags:
                for atom in (*left, *right):
                    flags |= self.flags[atom]
            self.meter.spend(5 + (len(left) + len(right)) // 8)
            self.gates[self.size] = left, right
            self._atoms[key] = self.fresh(flags)
        return self._atoms[key]

    def _monomial(self, variables: frozenset[int]) -> Bool:
        if len(variables) < 2:
            return variables or TRUE
        last = frozenset((max(variables),))
        atom = self._gate(variables, self._monomial(variables - last), last)
        self._monomials[min(atom)] = variables
        return atom

    def monomial(self, atom: int) -> list[int]:
        """Return the variables whose product the atom is; none for an AND of longer functions."""
        return sorted(self._monomials.get(atom, ())) if atom in self.gates else [atom]

    def _expanded(self, f: Bool, g: Bool) -> Bool | None:
        """Multiply out functions of a few variables, since equal polynomials look equal; None for larger ones."""
        sides = []
        for function in (f, g):
            if any(atom in self.gates and atom not in self._monomials for atom in function):
                return None
            sides.append([self._monomials.get(atom, frozenset((atom,))) for atom in function])
        if len(frozenset().union(*sides[0], *sides[1])) > _EXPANDED_DEGREE:
            return None
        return parity(self._monomial(a | b) for a in sides[0] for b in sides[1])

    def both(self, f: Bool, g: Bool) -> Bool:
        if not f or g == TRUE or f == g:
            return f
        if not g or f == TRUE:
            return g
        if len(f) * len(g) <= _EXPANDED_SIZE and (product := self._expanded(f, g)) is not None:
            return product
        return FALSE if f ^ g == TRUE else self._gate(frozenset((f, g)), f, g)

    def boxed(self, function: Bool, most: int) -> Bool:
        """Wrap a function of more than `most` atoms in one atom, so that sums of sums do not grow without end."""
        return function if len(function) <= most else self._gate((function, TRUE), function, TRUE)

    def either(self, f: Bool, g: Bool) -> Bool:
        return self.both(f ^ TRUE, g ^ TRUE) ^ TRUE

    def choose(self, condition: Bool, then: Bool, otherwise: Bool) -> Bool:
        return otherwise if then == otherwise else otherwise ^ self.both(condition, then ^ otherwise)

    def all(self, functions: Iterable[Bool]) -> Bool:
        layer = [function for function in functions if function != TRUE]
        while len(layer) > 1:
            paired = list(map(self.both, layer[::2], layer[1::2]))
            layer = paired + layer[2 * len(paired) :]
        return layer[0] if layer else TRUE

    def any(self, functions: Iterable[Bool]) -> Bool:
        return self.all(function ^ TRUE for function in functions) ^ TRUE

    def at_most(self, most: int, functions: Sequence[Bool]) -> Bool:
        reached = [TRUE] + [FALSE] * (min(most, len(functions)) + 1)
        for function in functions:
            for count in reversed(range(1, len(reached))):
                reached[count] = self.either(reached[count], self.both(reached[count - 1], function))
        return reached[-1] ^ TRUE

    def cone(self, functions: Iterable[Bool]) -> list[int]:
        """Every atom but 0 that the functions depend on; an AND comes after its operands."""
        seen: set[int] = {0}
        stack = list(functions)
        while stack:
            new = stack.pop() - seen
            seen |= new
            for atom in new:
                stack += self.gates.get(atom, ())
        self.meter.spend(2 * len(seen))
        return sorted(seen)[1:]

    def support(self, functions: Iterable[Bool]) -> list[int]:
        return [atom for atom in self.cone(functions) if atom not in self.gates]

    def substitute(self, functions: Sequence[Bool], replacements: Mapping[int, Bool]) -> list[Bool]:
        images = dict(replacements)

        def image(function: Bool) -> Bool:
            changed = [atom for atom in function if atom in images]
            return parity(images[atom] for atom in changed) ^ function.difference(changed) if changed else function

        for atom in self.cone(functions):
            if atom in self.gates:
                left, right = self.gates[atom]
                if (new := (image(left), image(right))) != (left, right):
                    images[atom] = self.both(*new)
        return [image(function) for function in functions]

    def simulate(self, functions: Sequence[Bool], pattern: Callable[[int], int], ones: int = 1) -> list[int]:
        """Evaluate on many assignments at once: bit k of `pattern(variable)` is its value in the k-th."""
        values = {0: ones}

        def value(function: Bool) -> int:
            return reduce(xor, map(values.__getitem__, function), 0)

        for atom in self.cone(functions):
            gate = self.gates.get(atom)
            values[atom] = value(gate[0]) & value(gate[1]) if gate else pattern(atom)
        return [value(function) for function in functions]


class Basis:
    """The span of some functions and the constants. It tells which of the functions sum to another."""

    def __init__(self, functions: Iterable[Bool] = ()) -> None:
        self._echelon: gf2.Echelon[Bool, int] = gf2.Echelon(max)
        self.count = 0  # of the functions that were added, new or not
        for function in functions:
            self.add(function)

    def reduce(self, function: Bool) -> tuple[Bool, int]:
        """Return a remainder modulo the span, and a mask of the functions used. A member leaves a constant."""
        return self._echelon.reduce(function, 0)

    def reduce_fully(self, function: Bool) -> tuple[Bool, int]:
        """Reduce so far that functions which differ by a sum of those added leave the same remainder."""
        return gf2.reduce_fully(self._echelon, function, 0)

    def add(self, function: Bool) -> bool:
        """Add a function, and return whether the span has grown."""
        rest, used = self._echelon.reduce(function, 1 << self.count)
        self.count += 1
        is_new = rest not in (FALSE, TRUE)
        if is_new:
            self._echelon.add(rest, used)
        return is_new


def variables(function: Bool) -> Iterator[int]:
    return (atom for atom in sorted(function) if atom)
