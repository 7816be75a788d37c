"""Hard questions for a SAT solver."""

import itertools

from qtc.typing.boolean.functions import TRUE


def pigeons(logic, holes):
    """One pigeon too many: unsatisfiable, and hard for a solver to see."""
    sits = [[logic.fresh() for _ in range(holes)] for _ in range(holes + 1)]
    pairs = itertools.combinations(sits, 2)
    apart = [logic.both(a, b) ^ TRUE for one, other in pairs for a, b in zip(one, other, strict=True)]
    return [*map(logic.any, sits), *apart]
