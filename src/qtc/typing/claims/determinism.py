"""`deterministic` compares runs: those that differ only in outcomes, and have come to the claim equally often.

Such runs can lie in different worlds, and reach the claim at different times or with different qubits. So each world
counts its visits, and each visit is kept for the later ones to be compared with.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qtc.base import pauli
from qtc.base.options import Options
from qtc.ir.values import Type, Value
from qtc.typing.algebra import terms
from qtc.typing.algebra.terms import Sum
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, HIDDEN, OUTCOME, TRUE, Bool, Logic, Path
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.claims import entanglement, membership
from qtc.typing.claims.violations import Violation, any_of, undecided
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import as_word
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Loss
from qtc.typing.state import inspection
from qtc.typing.state.amplitudes import OverBudget
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Subsystem, letters

_COUNT = Type("uint", 64)
_COMPARED_QUBITS = 5  # in one additive term
_MOST_COMPARISONS = 2_000  # of visits whose counts differ


@dataclass(frozen=True)
class _Visit:
    wires: tuple[int, ...]
    path: Path
    count: bitvectors.Word
    terms: list[tuple[Bool, Sum]] | Loss  # Each holds under its condition. A Loss says why they are not known.
    doubt: Loss | None


def _terms_of(system: Subsystem, site: int) -> list[tuple[Bool, Sum]] | Loss:
    """Terms that single out the state of the subsystem. Where it is not pure, its own visit fails already."""
    if system.sees_lost or system.mixed:
        return []
    logic = system.state.logic
    found = [(TRUE, terms.summand(letters(stabilizer), system.sign(stabilizer))) for stabilizer in system.stabilizers]
    try:
        for part in system.parts:
            if len(part.pairs) > _COMPARED_QUBITS or not inspection.is_pure(part):
                return Loss(site, "the state of these qubits is too large to compare between branches")
            core, sums = inspection.reflections(system.state, part)
            for row, total in enumerate(sums):
                found.append((core.function([other == row for other in range(len(sums))], logic), total))
    except OverBudget as error:
        return error.loss(site)
    return found


def _with_other_outcomes(logic: Logic, functions: Sequence[Bool]) -> dict[Bool, Bool]:
    """Each function as it is on a second run, which has the same inputs and its own outcomes."""
    copies = {
        atom: logic.fresh(logic.flags[atom], logic.provenance[atom])
        for atom in logic.support(functions)
        if logic.flags[atom] & (HIDDEN | OUTCOME)
    }
    return dict(zip(functions, logic.substitute(functions, copies), strict=True))


@dataclass
class Visits:
    """All the visits to one `deterministic` claim."""

    classical: Classical
    options: Options
    counter: Value = field(default_factory=lambda: Value(_COUNT))  # Each world holds its count under this key.
    # Whether visits with different counts may differ in state. That matters if a loop's rounds are not all counted.
    differs_across_counts: bool = False
    _by_count: dict[int | None, list[_Visit]] = field(default_factory=lambda: defaultdict(list))
    _in_loops: list[_Visit] = field(default_factory=list)
    _comparisons: int = 0

    def visit(self, world: World, wires: tuple[int, ...], site: int, *, in_loop: bool) -> Iterator[Violation]:
        """The ways in which this visit can break the claim."""
        state, tolerance = world.state, self.options.tolerance
        count = self.classical.compute("add", _COUNT, _COUNT, [world.values[self.counter], 1])
        world.values[self.counter] = count
        system = entanglement.subsystem(state, wires)
        here = _Visit(wires, state.path, as_word(count), _terms_of(system, site), world.doubt)
        known = bitvectors.known(here.count)
        yield entanglement.not_fixed(system, HIDDEN | OUTCOME, tolerance, site, fixed=here.count)
        for other_count, group in self._groups_like(known):
            for other in group:
                yield self._difference(state, here, other, site, must_count_alike=known is None or other_count is None)
        if in_loop and known is None:
            self._note(state, entanglement.not_fixed(system, HIDDEN | OUTCOME, tolerance, site))
        if in_loop or self._in_loops:
            self._compare_across_counts(state, here, site, in_loop=in_loop)
        self._by_count[known].append(here)
        if in_loop:
            self._in_loops.append(here)

    def _groups_like(self, count: int | None) -> list[tuple[int | None, list[_Visit]]]:
        """The visits whose count can be this one. None stands for a count that depends on the run."""
        if count is None:
            return list(self._by_count.items())
        return [(key, self._by_count.get(key, [])) for key in (count, None)]

    def _compare_across_counts(self, state: State, here: _Visit, site: int, *, in_loop: bool) -> None:
        """A round that is left out is like one that was followed, but has a count that no one knows."""
        others = (other for group in self._by_count.values() for other in group) if in_loop else self._in_loops
        for other in others:
            if self.differs_across_counts:
                return
            self._comparisons += 1
            self.differs_across_counts = self._comparisons > _MOST_COMPARISONS
            self._note(state, self._difference(state, here, other, site, must_count_alike=False))

    def _note(self, state: State, violation: Violation) -> None:
        try:
            self.differs_across_counts |= possible(state.logic, state.path, violation.maybe)
        except Undecided:
            self.differs_across_counts = True

    def _difference(self, state: State, here: _Visit, other: _Visit, site: int, *, must_count_alike: bool) -> Violation:
        """That the state lacks a term which an earlier visit had, on some run with the same inputs."""
        logic = state.logic
        logic.meter.spend(200)
        # The path goes along as a function, so that facts about inputs alone count too.
        reached = logic.all(other.path.facts())
        known_terms = [] if isinstance(other.terms, Loss) else other.terms
        functions = [reached, *other.count]
        for when, total in known_terms:
            functions += [when, *(sign for _, _, sign in total)]
        image = _with_other_outcomes(logic, list(dict.fromkeys(functions)))
        is_comparable = image[reached]
        if must_count_alike:
            other_count = tuple(image[bit] for bit in other.count)
            is_comparable = logic.both(is_comparable, bitvectors.equal(logic, here.count, other_count))
        if isinstance(other.terms, Loss):
            return undecided(other.terms)._replace(maybe=is_comparable)
        parts = []
        for when, total in known_terms:
            summands = (
                terms.summand(_moved((x, z), other.wires, here.wires), image[sign], coefficient)
                for (x, z, sign), coefficient in total.items()
            )
            term = terms.Term.of(terms.added(summands))
            fit = membership.fit(state, term, self.options.tolerance, site, self.options.max_summands)
            guard, wrong = logic.both(is_comparable, image[when]), logic.either(fit.off, fit.negative)
            sure = FALSE if other.doubt else logic.all([guard, wrong, fit.unsure ^ TRUE])
            maybe = logic.both(guard, logic.either(wrong, fit.unsure))
            parts.append(Violation(sure, maybe, other.doubt or fit.loss, fit.slack))
        return any_of(logic, parts)


def _moved(masks: tuple[int, int], old: tuple[int, ...], new: tuple[int, ...]) -> pauli.Pauli:
    string = pauli.hermitian(*masks)
    return string if old == new else pauli.scattered(pauli.gathered(string, old), new)
