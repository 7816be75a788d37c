"""Claims above a definition: arrows, `ancilla` and `borrowed`."""

import math
from dataclasses import replace
from functools import partial

from . import notation, tree
from .claims import aim, all_of, judge, on_each, propose_type
from .inputs import random_type, starting_runs
from .runs import UndecidedError
from .search import Survey
from .terms import contains

# A claim that is analytic in the angle and holds at this many generic ones holds at all of them.
ANGLES = [0, math.pi / 2, math.pi, -math.pi / 4] + [0.2137 + 0.3119 * step for step in range(20)]
# The values of a first and a second angle. They are paired in a scrambled order, so that they lie on no line.
_POINTS = [(angle, ANGLES[(7 * index + 2) % len(ANGLES)]) for index, angle in enumerate(ANGLES)]


def _final_runs(definition, scope, union):
    """The runs that end the definition from this input type, and what the probes in its body saw."""
    settings = [dict(zip(scope.angles, point, strict=False)) for point in _POINTS] if scope.angles else [{}]
    everything = range(len(scope.qubits))
    runs = [run for values in settings for run in starting_runs(scope, union, everything, values)]
    frame = tree.Frame.over(scope.qubits, max_runs=100 if scope.angles else 32)
    return definition.enter(runs, frame), frame.observed


def _arrow(rng, definition, scope, additive):
    columns = list(range(len(scope.qubits)))
    before = random_type(rng, scope, columns, additive, complete=rng.random() < 0.6)
    runs, observed = _final_runs(definition, scope, before)
    # Local bits are out of a signature's reach.
    survey = Survey(replace(scope, bits=("result",) * scope.returns), runs, rng)
    true = rng.random() < 0.6
    by_position = rng.random() < 0.6

    def make():
        after = propose_type(survey, true)
        sides = (
            notation.positional(s, columns, rng) if by_position else notation.located(s, scope) for s in (before, after)
        )
        return judge(" -> ".join(sides), runs, partial(contains, after))

    if claim := aim(make, true):
        return claim, observed
    raise UndecidedError


def _both(first, second):
    return all_of(f"({first.text}) & ({second.text})", [first, second])


def add_arrows(rng, definition, count, additive, observed):
    """Write signatures above the definition. The claims in its body must hold under them too, hence `observed`."""
    foralls = () if definition.scope.angles else ("s", "t")[: rng.choice([0, 0, 1, 1, 2])]
    claims = []
    for _ in range(count):
        try:
            claim, seen = _arrow(rng, definition, replace(definition.scope, foralls=foralls), additive)
        except UndecidedError:
            continue
        claims.append(claim)
        for probe, runs in seen.items():
            observed[probe] += runs
    if len(claims) > 2 and rng.random() < 0.3:
        claims.append(_both(claims.pop(), claims.pop()))
    if claims and foralls:
        definition.above.append(tree.Line(f"//@ forall {', '.join(foralls)}"))
    definition.above.append(tree.Comments(claims))


def keeps(definition, union):
    """The claim, still without its text, that the definition takes this type into itself."""
    return judge("", _final_runs(definition, definition.scope, union)[0], partial(contains, union))


def _preserves(definition, keyword, columns, types):
    scope = definition.scope
    results = [keeps(definition, union) for union in types]
    definition.above.append(tree.Comments([all_of(f"{keyword} {scope.listing(columns)}", results)]))


def add_ancilla(definition, columns):
    _preserves(definition, "ancilla", columns, [on_each("Z", columns, len(definition.scope.qubits))])


def add_borrowed(definition, columns):
    width = len(definition.scope.qubits)
    types = [on_each(letter, [c], width, negative) for c in columns for letter in "XZ" for negative in (False, True)]
    _preserves(definition, "borrowed", columns, types)
