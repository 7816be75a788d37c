"""The variables on which some functions depend, directly or through the odds of an outcome.

The probability of a run is the product, over its outcomes, of the odds of each given those before it. A variable that
was made in another world means nothing on this run, and its odds add up to 1 like any others. So the probability of a
set of runs is the sum of that product over *all* assignments in the set. Variables outside the network sum to 1 and can
be left out, since nothing inside depends on them.
"""

from collections.abc import Iterable, Set

from qtc.typing.boolean.functions import DOUBTFUL, HIDDEN, OUTCOME, Bool, Cause, Logic, Odds

_RANDOM = (Cause.MEASUREMENT, Cause.RESET, Cause.UNSTATED)


def is_weighed(logic: Logic, variable: int) -> bool:
    """Tell whether the variable is an outcome whose odds are known, at least for each basis state of the input."""
    flags, origin = logic.flags[variable], logic.provenance[variable]
    if flags & HIDDEN or not flags & OUTCOME or origin.kind not in _RANDOM:
        return False
    # A doubtful outcome that has odds is one that may be only rounding, which its noise accounts for.
    return not flags & DOUBTFUL or origin.odds is not None


class Network:
    def __init__(self, logic: Logic, functions: Iterable[Bool]) -> None:
        self.logic = logic
        self.odds: dict[int, Odds] = {}  # of the outcomes that are no fair coins
        atoms, stack = {0}, list(functions)
        while stack:
            function = stack.pop()
            new = function - atoms
            logic.meter.spend(1 + 2 * len(new) + len(function) // 32)
            atoms |= new
            for atom in new:
                stack += logic.gates.get(atom, ())
                if odds := logic.provenance[atom].odds:
                    self.odds[atom] = odds
                    stack += [*odds.selectors, odds.swapped]
        self.atoms = sorted(atoms)[1:]  # An AND comes after its operands, and an outcome after what its odds need.
        self.variables = [atom for atom in self.atoms if atom not in logic.gates]

    @property
    def outcomes(self) -> list[int]:
        return [variable for variable in self.variables if is_weighed(self.logic, variable)]

    def by_first_use(self, variables: Set[int]) -> list[int]:
        """Order variables as the ANDs come to use them. The bits of two numbers that are compared then interleave."""
        gates = self.logic.gates
        operands = (side for atom in self.atoms if atom in gates for side in gates[atom])
        used = [variable for side in operands for variable in sorted(side & variables)]
        return list(dict.fromkeys([*used, *sorted(variables)]))

    def noise(self) -> float:
        """Bound how far floating point has moved the probability of any set of runs."""
        return sum(4 * odds.noise for odds in self.odds.values())

    def relative_noise(self) -> float:
        """Bound the same as a share of that probability."""
        return sum(4 * odds.noise / _least(odds) for odds in self.odds.values())


def _least(odds: Odds) -> float:
    return min(amplitude for pair in odds.amplitudes for amplitude in pair if amplitude)
