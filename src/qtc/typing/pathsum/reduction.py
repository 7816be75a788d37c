"""Sums out path variables by exact rules, so that a circuit which permutes basis states ends with none.

The rules are those of "Towards large-scale functional verification of universal quantum circuits" (arXiv:1805.06908).
"""

import heapq
import random
from collections import defaultdict
from collections.abc import Sequence

from qtc.base import gf2, pauli
from qtc.typing.boolean.functions import FALSE, TRUE, constant
from qtc.typing.pathsum.digits import Weighted, as_sign, has_paths
from qtc.typing.pathsum.identities import Identities
from qtc.typing.pathsum.sums import PathSum, Step

_STRETCH = 128  # steps
_SPARE_BITS = 32  # of a fingerprint, beyond one for each variable


def follow(paths: PathSum, steps: Sequence[Step], identities: Identities) -> None:
    """Apply the steps and reduce the sum. Doing some of that on the way keeps the parities short."""
    for start in range(0, len(steps), _STRETCH):
        paths.run(steps[start : start + _STRETCH])
        _sum_out_touched(paths, identities)
    reduce_paths(paths, identities)


def reduce_paths(paths: PathSum, identities: Identities) -> None:
    """Remove as many path variables as the rules can. The vector stays exactly the same."""
    _sum_out_touched(paths, identities)
    while paths.terms_of:
        before = len(paths.terms_of)
        for variable, others in _free_directions(paths):
            # This is a change of basis: flipping the variable now flips the others with it.
            for other in others:
                paths.substitute(other, frozenset((other, variable)))
        _sum_out_touched(paths, identities)
        if len(paths.terms_of) == before:
            return


def _sum_out_touched(paths: PathSum, identities: Identities) -> None:
    """Go from the oldest variable on, as the gates did, so that the controls of each gate are known by its turn."""
    queue: list[int] = []
    queued: set[int] = set()
    while paths.touched or queue:
        for variable in paths.touched - queued:
            heapq.heappush(queue, -variable)
        queued |= paths.touched
        paths.touched.clear()
        if not queue:
            return
        variable = -heapq.heappop(queue)
        queued.remove(variable)
        if variable in paths.terms_of and not paths.wires_of[variable]:
            _sum_out(paths, variable, identities)


def _sum_out(paths: PathSum, variable: int, identities: Identities) -> None:
    """Sum over a variable that no wire holds, if flipping it multiplies each path by ±1, or each by ±i."""
    half, quarter = paths.half, paths.half // 2
    terms = paths.terms_of[variable]
    paths.logic.meter.spend(5 + 2 * len(terms))
    change = Weighted(paths.phase.modulus)
    for term in terms:
        angle, rest = paths.phase.terms[term], term - {variable}
        if 2 * angle % quarter and has_paths(rest):
            return
        change.add(TRUE, angle)
        change.add(rest, -2 * angle)
    sign = as_sign(paths.logic, change, identities.constant_value)
    if sign is None or change.offset % quarter:
        return
    sign ^= constant(change.offset >= half)
    paths.substitute(variable, FALSE)
    if change.offset % half == 0:
        # 1 + (-1)^sign is 2 where the sign is 0, and 0 elsewhere.
        paths.scale += 2
        paths.require_zero(sign)
    else:
        # 1 + i(-1)^sign is √2 e^(iπ/4) (-i)^sign.
        paths.scale += 1
        paths.add(TRUE, quarter // 2)
        paths.add(sign, -quarter)


def _free_directions(paths: PathSum) -> list[tuple[int, list[int]]]:
    """Find sets of variables that could be summed out if they were flipped together: one, and the others.

    An optimiser that rewrites the Clifford gates of a circuit hides the target of each Toffoli gate in such a set.
    What stands in the way is linear in the set: the wires that it flips, the terms finer than π/4 that it flips, and
    the products with a path variable in the sum of the squares of the π/4 terms that it flips. Each variable gets a
    random fingerprint of those. Chance can only waste a try, since `_sum_out` relies on nothing that is found here.
    """
    variables = sorted(paths.terms_of, reverse=True)
    width, draw = len(variables) + _SPARE_BITS, random.Random(0).getrandbits
    quarter = paths.half // 2
    marks: defaultdict[int, tuple[int, int, int]] = defaultdict(lambda: (draw(width), draw(width), draw(width)))
    obstacles = dict.fromkeys(variables, 0)

    def hinder(function: frozenset[int], obstacle: int) -> None:
        for atom in function:
            if atom < 0:
                obstacles[atom] ^= obstacle

    for function in paths.wires:
        hinder(function, draw(width))
    for term, angle in paths.phase.terms.items():
        if angle % quarter == 0 or not has_paths(term):
            continue
        paths.logic.meter.spend(len(term))
        whole = left = right = 0
        for atom in term:
            whole ^= marks[atom][0]
            right ^= marks[atom][1]
            if atom < 0:
                left ^= marks[atom][2]
        hinder(term, draw(width) if 2 * angle % quarter else whole ^ (left & right))

    paths.logic.meter.spend(len(paths.wires) + len(paths.phase.terms) + len(variables) ** 2 // 8)
    echelon: gf2.Echelon[int, int] = gf2.Echelon(gf2.highest)
    found = []
    for position, variable in enumerate(variables):
        rest, used = echelon.add(obstacles[variable], 1 << position)
        if not rest:
            found.append((variable, [variables[other] for other in pauli.bits(used) if other != position]))
    return found
