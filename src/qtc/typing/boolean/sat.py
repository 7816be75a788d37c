"""Satisfiability: by elimination for parities, by truth table for a few variables, and otherwise by python-sat."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import reduce
from operator import and_

from qtc.base import gf2
from qtc.typing.boolean.bdd import TooLarge
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, Path, constant
from qtc.typing.boolean.trials import TABLE_VARIABLES, trials

Model = frozenset[int]  # the variables that are 1

_REFINEMENTS = 64  # guesses at the bound variables of `always_some`
_SIMPLIFICATIONS = 64  # rounds of clearing ones from a witness
_BRIEF_SEARCH = 2_000  # conflicts
_FIRST_STRETCH = 250  # conflicts
_CONFLICT_STEPS = 10  # of the meter, besides the propagations
_STRETCH_STEPS = 500_000  # of the meter, which a stretch of the search should not exceed by much


class Undecided(Exception):
    """The solver ran out of conflicts."""


def _conjuncts(logic: Logic, facts: Iterable[Bool]) -> list[Bool]:
    """Return the facts, and the operands of those that are ANDs, each once."""
    stack, seen = list(facts), {TRUE: None}
    while stack:
        if (fact := stack.pop()) not in seen:
            seen[fact] = None
            if len(fact) == 1:
                stack += logic.gates.get(min(fact), ())
    return list(seen)[1:]


def _eliminate(logic: Logic, facts: list[Bool]) -> dict[int, Bool] | None:
    """Turn the facts into sums that are 0, by their newest atom; None if they contradict each other."""
    sizes: list[int] = []  # of each sum that one reduction passes through, for the meter

    def newest(row: Bool) -> int:
        sizes.append(len(row))
        return max(row)

    echelon: gf2.Echelon[Bool, int] = gf2.Echelon(newest)
    for fact in facts:
        sizes.clear()
        row, _ = echelon.add(fact ^ TRUE, 0)
        logic.meter.spend(sum(sizes[1:]) // 32)
        if row == TRUE:
            return None
    return {pivot: row for pivot, (row, _) in echelon.rows.items()}


class _Encoding:
    """Clauses for the functions that are asked about."""

    def __init__(self, logic: Logic, functions: Sequence[Bool]) -> None:
        from pysat.solvers import Cadical195

        self.meter = logic.meter
        cone = logic.cone(functions)
        self.atoms = {atom: number for number, atom in enumerate([0, *cone], 1)}
        self.top = len(self.atoms)
        self.sums: dict[tuple[int, int], int] = {}
        self.meter.spend(300 + 10 * self.top)
        self.solver = Cadical195()
        self.solver.add_clause([1])
        self.solver.set_phases([-number for number in range(2, self.top + 1)])
        for atom in cone:
            if atom in logic.gates:
                out, (a, b) = self.atoms[atom], map(self.literal, logic.gates[atom])
                self.solver.append_formula([[-out, a], [-out, b], [out, -a, -b]])

    def literal(self, function: Bool) -> int:
        self.meter.spend(2 * len(function))
        first, *rest = [self.atoms[atom] for atom in sorted(function) if atom] or [-1]
        for other in rest:
            if (first, other) not in self.sums:
                self.top = out = self.sums[first, other] = self.top + 1
                a, b = first, other
                self.solver.append_formula([[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]])
            first = self.sums[first, other]
        return -first if 0 in function else first

    def satisfiable(self, conflicts: int, assumptions: Sequence[int] = ()) -> bool:
        """Searches in stretches, between which the meter or Ctrl-C can stop it. What the solver has learnt stays."""
        left, stretch = conflicts, _FIRST_STRETCH
        while left:
            stretch = min(stretch, left)
            left -= stretch
            before = self.solver.accum_stats()["propagations"]
            answer = self._search(assumptions, stretch)
            steps = 50 + (self.solver.accum_stats()["propagations"] - before) // 4
            if answer is None:
                steps += _CONFLICT_STEPS * stretch
            self.meter.spend(steps)
            if answer is not None:
                return answer
            stretch = max(_FIRST_STRETCH, min(4 * stretch, stretch * _STRETCH_STEPS // steps))
        raise Undecided

    def _search(self, assumptions: Sequence[int], conflicts: int) -> bool | None:
        """`solve_limited`, without its handler for SIGINT, which leaves by a jump and so never restores the host's."""
        import pysolvers

        self.solver.conf_budget(conflicts)
        handles_interrupts = 0
        sign = pysolvers.cadical195_solve_lim(self.solver.cadical, list(assumptions), handles_interrupts)
        answer = None if sign == 0 else bool(sign > 0)
        self.solver.status = answer  # `get_model` looks at it
        return answer


def solve(logic: Logic, facts: Iterable[Bool]) -> Model | None:
    """Find an assignment that makes every fact true, with few ones where that comes cheap. Raises Undecided."""
    return _solve_within(logic, facts, logic.max_conflicts)


def _brief(logic: Logic) -> int:
    """Return the conflicts to spend on a question that has a fallback."""
    return min(logic.max_conflicts, _BRIEF_SEARCH)


def _solve_within(logic: Logic, facts: Iterable[Bool], conflicts: int) -> Model | None:
    facts = _conjuncts(logic, facts)
    rows = _eliminate(logic, facts)
    if rows is None:
        return None
    if all(map(logic.is_linear, facts)):
        ones = {0}
        for pivot in sorted(rows):
            if len(rows[pivot] & ones) % 2:
                ones.add(pivot)
        return frozenset(ones - {0})
    support = logic.support(facts)
    columns, full = trials(support)
    if hits := reduce(and_, logic.simulate(facts, columns.__getitem__, full)):
        first = hits & -hits
        return frozenset(atom for atom in support if columns[atom] & first)
    if len(support) <= TABLE_VARIABLES:
        return None
    return _search(logic, facts, support, conflicts)


def _search(logic: Logic, facts: list[Bool], support: list[int], conflicts: int) -> Model | None:
    """Try a brief search, then decision diagrams, then a full search. Raises Undecided."""
    encoding = _Encoding(logic, facts)
    with encoding.solver as solver:
        solver.append_formula([[encoding.literal(fact)] for fact in facts])
        try:
            found = encoding.satisfiable(_brief(logic))
        except Undecided:
            with suppress(TooLarge):
                graph = logic.diagrams
                return graph.ones(graph.all(graph.of(logic, facts)))
            found = encoding.satisfiable(conflicts)
        if not found:
            return None
        chosen = set(solver.get_model())
    return frozenset(atom for atom in support if encoding.atoms[atom] in chosen)


def simplest(logic: Logic, facts: list[Bool], model: Model) -> Model:
    """Clear what ones can be cleared, so that a witness names only what matters.

    Each round clears as many of the oldest ones as the facts allow, or else the newest one that can go alone.
    """
    for _ in range(_SIMPLIFICATIONS):
        ones = sorted(model)
        if not ones:
            break
        without_first, without_one = _clearings(logic, facts, ones)
        if (count := gf2.highest(without_first)) > 0:
            model = frozenset(ones[count:])
        elif without_one:
            model -= {ones[gf2.highest(without_one)]}
        else:
            break
    return model


def _clearings(logic: Logic, facts: list[Bool], ones: list[int]) -> tuple[int, int]:
    """Return two masks, whose bit k tells whether the facts hold without the first k ones, and without `ones[k]`.

    Both kinds of trial run in one simulation, those of the first kind in the low bits of each column.
    """
    low_width = len(ones) + 1
    all_low, all_high = (1 << low_width) - 1, (1 << len(ones)) - 1
    columns = {}
    for k, atom in enumerate(ones):
        up_to_k, all_but_k = (2 << k) - 1, all_high ^ (1 << k)
        columns[atom] = up_to_k | (all_but_k << low_width)
    full = all_low | (all_high << low_width)
    hits = reduce(and_, logic.simulate(facts, lambda atom: columns.get(atom, 0), full), full)
    return hits & all_low, hits >> low_width


def possible(logic: Logic, path: Path, fact: Bool) -> bool:
    """Whether the fact can hold on the path; slices.py says why part of the path is enough. Raises Undecided."""
    if not fact - TRUE:
        return bool(fact)
    newest = max(fact)
    if newest > path.newest and newest not in logic.gates:
        return True
    if not path.depth:
        return solve(logic, [fact]) is not None
    groups = logic.slices
    groups.move_to(path)
    if groups.extends_to(fact):
        return True
    touched = groups.touched([fact])
    model = solve(logic, [*groups.facts(touched), fact])
    if model is not None:
        groups.adopt(touched, model)
    return model is not None


def related(logic: Logic, path: Path, functions: Iterable[Bool]) -> list[Bool]:
    """The facts of the path that limit the values of the functions, the oldest first."""
    if not path.depth:
        return []
    groups = logic.slices
    groups.move_to(path)
    return groups.facts(groups.touched(functions))


def feasible_keys(logic: Logic, path: Path, selectors: list[Bool], keys: list[int]) -> list[bool]:
    """For each key, whether the selectors can have its bits as their values. In doubt, they can."""
    facts = related(logic, path, selectors)
    support = logic.support([*facts, *selectors])
    if len(support) <= TABLE_VARIABLES:
        assignments, full = trials(support)
        tables = logic.simulate([TRUE, *selectors, *facts], assignments.__getitem__, full)
        allowed, columns = reduce(and_, tables[len(selectors) + 1 :], tables[0]), tables[1 : len(selectors) + 1]
        return [bool(reduce(and_, (t if key >> i & 1 else ~t for i, t in enumerate(columns)), allowed)) for key in keys]
    with suppress(TooLarge):
        graph = logic.diagrams
        nodes, allowed = graph.of(logic, selectors), graph.all(graph.of(logic, facts))
        sides = [(graph.differ(node, 1), node) for node in nodes]
        return [bool(graph.all([allowed, *(side[key >> i & 1] for i, side in enumerate(sides))])) for key in keys]
    encoding = _Encoding(logic, [*facts, *selectors])
    with encoding.solver as solver:
        solver.append_formula([[encoding.literal(fact)] for fact in facts])
        literals = [encoding.literal(selector) for selector in selectors]
        try:
            wanted = ([v if key >> i & 1 else -v for i, v in enumerate(literals)] for key in keys)
            return [encoding.satisfiable(_brief(logic), assumptions) for assumptions in wanted]
        except Undecided:
            return [True] * len(keys)


def _projected(logic: Logic, facts: list[Bool], bound: Collection[int]) -> tuple[list[Bool], set[int]]:
    """Rename the bound variables, and solve for those that some fact is linear in."""
    renamed = {atom: logic.fresh() for atom in logic.support(facts) if atom in bound}
    own = {min(variable) for variable in renamed.values()}
    pending, done = logic.substitute(facts, renamed), list[Bool]()
    inner = set(logic.support(gate for atom in logic.cone(pending) for gate in logic.gates.get(atom, ())))
    while pending:
        fact = pending.pop()
        candidates = own & fact
        if plain := candidates - inner:
            pivot = max(plain)
            pending, done = ([f ^ fact ^ TRUE if pivot in f else f for f in group] for group in (pending, done))
        elif candidates := candidates.difference(logic.support([frozenset(logic.gates.keys() & fact)])):
            pivot = max(candidates)
            solved = logic.substitute(pending + done, {pivot: fact ^ {pivot} ^ TRUE})
            pending, done = solved[: len(pending)], solved[len(pending) :]
            inner.update(logic.support([fact]))
        elif fact != TRUE:
            done.append(fact)
    return done, own


def always_some(logic: Logic, premises: list[Bool], options: Iterable[tuple[list[Bool], Collection[int]]]) -> bool:
    """Whether, wherever the premises hold, some option's facts hold for some values of its bound variables."""
    projected = [_projected(logic, facts, bound) for facts, bound in options]
    projected = [(facts, own) for facts, own in projected if FALSE not in facts]
    uncovered = list(premises)
    # A no only costs another round of the loop, so it is not worth a long search.
    with suppress(Undecided):
        for _ in range(_REFINEMENTS):
            model = _solve_within(logic, uncovered, _brief(logic))
            if model is None:
                return True
            covered = _covered_with(logic, projected, model)
            if covered is None:
                break
            uncovered.append(covered ^ TRUE)
    return False


def _covered_with(logic: Logic, options: list[tuple[list[Bool], set[int]]], model: Model) -> Bool | None:
    """Choose an option and values of its own variables that suit the model, and return all that this choice suits."""
    for facts, own in options:
        support = logic.support(facts)
        fixed = {atom: constant(atom in model) for atom in support if atom not in own}
        choice = _solve_within(logic, logic.substitute(facts, fixed), _brief(logic))
        if choice is not None:
            chosen = {atom: constant(atom in choice) for atom in support if atom in own}
            return logic.all(logic.substitute(facts, chosen))
    return None
