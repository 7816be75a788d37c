"""Solves for the feedback that makes claims true.

At a chosen point, every candidate correction is applied under a variable of its own. The claims then fail where some
function of those variables and of the run is 1; the search looks for the fewest corrections that keep it 0 on every
run, and learns from one failing run at a time.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from itertools import combinations
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Problem
from qtc.base.pauli import Pauli
from qtc.ir import ops, packed
from qtc.ir.ops import WireMap
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, constant, parity
from qtc.typing.boolean.sat import Model, Undecided, simplest, solve
from qtc.typing.classical.values import as_bool
from qtc.typing.config import STATE_ONLY, Strategy, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.state.rules import State

Wanted = Callable[[Annotation], bool]  # picks the claims that must come to hold

_ALL_CANDIDATES = 400  # with more, only the bits that a qubit's signs depend on are tried for it
_MOST_CANDIDATES = 3000
_COMPARED_BITS = 4
_MOST_PAIRED = 4  # qubits
_LESSONS = 300  # failing runs to learn from
_MINIMISED = 10  # a solution of more corrections need not be the shortest
_MOST_CONFLICTS = 20_000
_ACTING = (ops.Apply, ops.Call, ops.Measure, ops.Reset, ops.Forget)


class Correction(NamedTuple):
    gate: str  # x, z, s or cz
    qubit: str  # or for cz two of them, as its operands
    condition: str  # a bit, `register == value`, or empty


class TryS(Enum):
    """Under which conditions an S gate is a candidate."""

    NEVER = auto()
    AFTER_INJECTION = auto()  # instead of X, under the outcome of a qubit that was made non-Clifford
    ANYWHERE = auto()


class Candidates(NamedTuple):
    comparisons: bool  # conditions such as `syndrome == 3`
    single_bits: bool
    s_gate: TryS
    cz_gate: bool = False  # which measuring the result of a Toffoli gate leaves to be done


class Search(NamedTuple):
    point: int  # the offset of a `reveal` comment
    qubits: Collection[str] | None  # None: all that are in scope there
    candidates: Candidates
    meter: Meter


def _touched(program: ops.Program) -> dict[ops.Function, set[int]]:
    """Find the wires that some statement acts on. To be passed to a `def` that ignores it is not to be touched."""
    touched: dict[ops.Function, set[int]] = {}
    for function in program.functions:
        wires = touched[function] = set()
        for op in function.ops():
            if isinstance(op, ops.Gates):
                wires.update(wire for _, gate in packed.unpack(op.records) for wire in gate[1:])
            elif isinstance(op, ops.Dispatch) and isinstance(op.op, _ACTING):
                for qubit in op.qubits:
                    wires.update((qubit,) if isinstance(qubit, int) else qubit.wires)
            elif isinstance(op, _ACTING):
                callee = None if isinstance(op, ops.Apply) and op.modifiers else ops.callee(op)
                wires.update([op.wires[wire] for wire in touched[callee]] if callee else op.wires)
    return touched


def _references(subject: Subject, function: ops.Function) -> set[int]:
    """Find the qubits that come in with the input and that no statement touches.

    They stand for the outside, so a gate on one would change the question and not mend the program.
    """
    given = {wire for op in function.ops() if isinstance(op, ops.Given) for wire in op.wires}
    if subject.options.init == "any":
        given = set(range(len(function.wires)))
    return given - _touched(subject.program)[function] if given else given


def _last_uses(function: ops.Function, point: int) -> dict[int, int]:
    """Find, for each wire, the last statement before `point` that acts on it."""
    sites: dict[int, int] = {}
    for op in function.ops():
        if isinstance(op, ops.Gates):
            sites |= {wire: site for site, gate in packed.unpack(op.records) if site < point for wire in gate[1:]}
        elif isinstance(op, ops.Apply | ops.Call | ops.Measure | ops.Reset) and op.site < point:
            sites |= dict.fromkeys(op.wires, op.site)
    return sites


def _virtual_support(state: State, qubit: int) -> int:
    """Give the mask of the virtual qubits that X or Z of a qubit acts on."""
    mask = 0
    for x, z, _ in _axes(state, qubit):
        mask |= x | z
    return mask


def _axes(state: State, qubit: int) -> tuple[Pauli, Pauli]:
    return state.frame.x_of(qubit), state.frame.z_of(qubit)


def _felt_by(state: State, qubit: int) -> set[int]:
    """Collect the variables that the signs around a qubit depend on."""
    support = _virtual_support(state, qubit)
    signs = [state.xs.get(virtual, FALSE) for virtual in pauli.bits(support)]
    signs += map(state.sign, _axes(state, qubit))
    for core in state.cores_in(support):
        signs += core.selectors
    return set(state.logic.support(signs))


def _short_registers(bits: dict[str, Bool]) -> dict[str, list[Bool]]:
    """Group named bits into the registers that are short enough to be compared with each of their values."""
    registers = {}
    for register in dict.fromkeys(name.partition("[")[0] for name in bits):
        parts = [bits.get(f"{register}[{k}]") for k in range(_COMPARED_BITS + 1)]
        # A bit that holds no outcome has no name here. It is most likely still 0.
        width = max((k + 1 for k, part in enumerate(parts) if part is not None), default=0)
        if 0 < width <= _COMPARED_BITS:
            registers[register] = [part or FALSE for part in parts[:width]]
    return registers


def _equals(logic: Logic, word: list[Bool], value: int) -> Bool:
    return logic.all(bit if (value >> k) & 1 else bit ^ TRUE for k, bit in enumerate(word))


class _Trial(StepObserver):
    """One run with every candidate correction inserted, which notes on which runs each claim then fails.

    It is the one observer that changes the states that it sees, and so it makes a run of its own.
    """

    def __init__(self, subject: Subject, harness: ops.Harness | None, search: Search) -> None:
        self._run = Interpreter(subject, harness, strategy=Strategy(meter=search.meter), settings=STATE_ONLY)
        self._search = search
        self._references = _references(subject, self._run.function)
        self._magic: set[int] = set()  # qubits that were given or made non-Clifford
        self._injected: set[Bool] = set()  # the outcomes of measuring those
        self.logic = self._run.logic
        self.switches: dict[Correction, Bool] = {}  # the variable under which each candidate is applied
        self.failures: dict[Annotation, list[Bool]] = {}
        self.last_uses: dict[str, int] = {}

    def start(self) -> None:
        self._run.start(self)

    def after_perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if isinstance(op, ops.Apply):
            self._magic.update(qubits(op, wires))
        elif isinstance(op, ops.Reset):
            self._magic.difference_update(qubits(op, wires))
        elif isinstance(op, ops.Measure) and qubits(op, wires)[0] in self._magic:
            self._injected.add(as_bool(world.values[op.result]))

    def after_op(self, op: ops.Op, worlds: list[World], wires: WireMap) -> None:
        if isinstance(op, ops.Given):
            for state in (world.state for world in worlds):
                self._magic.update(qubit for qubit in qubits(op, wires) if _virtual_support(state, qubit) & state.cored)

    def _conditions(self, op: ops.Probe, world: World) -> dict[str, Bool]:
        """List the conditions that a correction may have, by their text. The empty one always holds."""
        candidates = self._search.candidates
        ghosts = set(self._run.program.ghosts)
        named = [(name, value) for name, value in reversed(op.named) if value not in ghosts]
        bits = {name: as_bool(self._run.read(world, value)) for name, value in named}
        conditions = {"": TRUE}
        if candidates.single_bits:
            conditions |= bits
        if not candidates.comparisons:
            return conditions
        for register, word in _short_registers(bits).items():
            if len(word) == 1 and candidates.single_bits:
                continue
            for value in range(1, 1 << len(word)):
                if holds := _equals(self.logic, word, value):
                    conditions[f"{register} == {value}"] = holds
        return conditions

    def on_probe(self, op: ops.Probe, worlds: list[World], wires: tuple[int, ...]) -> None:
        if op.site != self._search.point:
            return
        function = self._run.current
        wanted = self._search.qubits
        if not self.last_uses:
            self.last_uses = {function.wires[wire]: site for wire, site in _last_uses(function, op.site).items()}
        targets = {
            function.wires[wire]: qubit
            for wire, qubit in zip(op.wires, wires, strict=True)
            if (wanted is None or function.wires[wire] in wanted) and qubit not in self._references
        }
        for world in worlds:
            self._insert_candidates(op, world, targets)

    def _insert_candidates(self, op: ops.Probe, world: World, targets: dict[str, int]) -> None:
        conditions = self._conditions(op, world)
        # These are read first, since each insertion adds to the signs.
        felt = None
        if len(targets) * len(conditions) > _ALL_CANDIDATES:
            felt = {qubit: _felt_by(world.state, qubit) for qubit in targets.values()}
        for name, qubit in targets.items():
            if qubit in world.custody.discarded:
                continue
            for text, holds in conditions.items():
                if felt and text and felt[qubit].isdisjoint(self.logic.support([holds])):
                    continue
                for gate in self._gates_under(text, holds):
                    # An X on a qubit in superposition would multiply the cases that the CZ gates make.
                    if gate == "x" and self._search.candidates.cz_gate and not world.state.is_classical(qubit):
                        continue
                    self._insert(world.state, Correction(gate, name, text), [qubit], holds)
        if self._search.candidates.cz_gate:
            self._insert_pairs(world.state, targets, conditions)

    def _insert_pairs(self, state: State, targets: dict[str, int], conditions: dict[str, Bool]) -> None:
        """Try CZ only on pairs whose signs or amplitudes vary with the condition, since each doubles their cases."""
        felt = {name: _felt_by(state, qubit) for name, qubit in targets.items() if not state.is_classical(qubit)}
        for text, holds in conditions.items():
            variables = self.logic.support([holds])
            names = [name for name in felt if not felt[name].isdisjoint(variables)]
            if len(names) <= _MOST_PAIRED:
                for pair in combinations(names, 2):
                    self._insert(
                        state, Correction("cz", ", ".join(pair), text), [targets[name] for name in pair], holds
                    )

    def _gates_under(self, condition: str, holds: Bool) -> tuple[str, ...]:
        s_gate = self._search.candidates.s_gate if condition else TryS.NEVER
        if s_gate is TryS.ANYWHERE:
            return "s", "x", "z"
        if s_gate is TryS.AFTER_INJECTION and holds in self._injected:
            return "s", "z"
        return "x", "z"

    def _insert(self, state: State, correction: Correction, on: list[int], holds: Bool) -> None:
        if correction not in self.switches:
            self.switches[correction] = self.logic.fresh()
        if len(self.switches) > _MOST_CANDIDATES:
            raise Undecided
        axes = [(1 << qubit, 0, 0) if correction.gate == "x" else (0, 1 << qubit, 0) for qubit in on]
        half_turns = 0.5 if correction.gate == "s" else 1
        state.phase(half_turns, axes, None, self.logic.both(self.switches[correction], holds), self._search.point)

    def on_check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> None:
        # The other kinds of claim are left to the check of the edited program.
        if not self.switches or op.test not in (ops.Test.TYPE, ops.Test.ASSERT):
            return
        for world in worlds:
            reached = self.logic.all(world.state.path.facts())
            parts = self._run.judge.parts(op, world, qubits(op, wires))
            self.failures.setdefault(op.claim, []).extend(self.logic.both(reached, part.maybe) for _, part in parts)


def _carried(
    source: Logic, target: Logic, functions: Sequence[Bool], images: dict[int, Bool], model: Model
) -> list[Bool]:
    """Rebuild the functions in another logic, with each variable that has no image fixed as in `model`."""
    values = {0: TRUE}
    for atom in source.cone(functions):
        if atom in source.gates:
            values[atom] = target.both(*(parity(values[a] for a in side) for side in source.gates[atom]))
        else:
            values[atom] = images.get(atom, constant(atom in model))
    return [parity(values[atom] for atom in function) for function in functions]


class FeedbackSolver:
    """Chooses among the corrections at one point, for the main program and all harnesses at once."""

    def __init__(self, subject: Subject, search: Search) -> None:
        self.logic = Logic(min(subject.options.max_conflicts, _MOST_CONFLICTS), search.meter)
        self.trials: list[_Trial] = []
        for harness in (*subject.program.harnesses, None):
            trial = _Trial(subject, harness, search)
            try:
                trial.start()
            except (Undecided, Problem):
                self.trials = []
                break
            if trial.switches:
                self.trials.append(trial)
        candidates = {correction: None for trial in self.trials for correction in trial.switches}
        self.switches = {correction: self.logic.fresh() for correction in candidates}

    def _lesson(self, chosen: Model, wanted: Wanted) -> list[Bool] | None:
        """Find a run that `chosen` fails on, and give what the corrections must satisfy there; None if none fails."""
        for trial in self.trials:
            failures = [failure for claim, parts in trial.failures.items() if wanted(claim) for failure in parts]
            fixed = {
                min(own): constant(min(self.switches[correction]) in chosen)
                for correction, own in trial.switches.items()
            }
            model = solve(trial.logic, [trial.logic.any(trial.logic.substitute(failures, fixed))])
            if model is not None:
                images = {min(own): self.switches[correction] for correction, own in trial.switches.items()}
                return [failure ^ TRUE for failure in _carried(trial.logic, self.logic, failures, images, model)]
        return None

    def _solution(self, wanted: Wanted, lessons: list[Bool], bound: Bool) -> list[Correction] | None:
        while (chosen := solve(self.logic, [*lessons, bound])) is not None:
            chosen = simplest(self.logic, [*lessons, bound], chosen)
            if (lesson := self._lesson(chosen, wanted)) is None:
                return [correction for correction, switch in self.switches.items() if min(switch) in chosen]
            lessons.append(self.logic.all(lesson))
            if len(lessons) > _LESSONS:
                raise Undecided
        return None

    def _within(self, pool: Collection[Correction], most: int) -> Bool:
        """Require that at most `most` corrections are chosen, and all from the pool."""
        allowed = set(pool)
        others = self.logic.any(switch for correction, switch in self.switches.items() if correction not in allowed)
        return self.logic.both(others ^ TRUE, self.logic.at_most(most, [self.switches[c] for c in pool]))

    def _fewer(self, best: list[Correction], wanted: Wanted, lessons: list[Bool]) -> Iterator[list[Correction]]:
        """Yield ever shorter solutions."""
        pool = list(self.switches)
        if len(pool) > _ALL_CANDIDATES:
            conditions = {correction.condition for correction in best}
            pool = [correction for correction in pool if correction.condition in conditions]
        while len(best) > 1 and len(pool) <= _ALL_CANDIDATES:
            fewer = self._solution(wanted, lessons, self._within(pool, min(len(best) - 1, _MINIMISED)))
            if fewer is None:
                return
            best = fewer
            yield best

    def _later(self, best: list[Correction], wanted: Wanted, lessons: list[Bool]) -> Iterator[list[Correction]]:
        """Yield solutions that are no longer, on qubits that were worked on ever later.

        Either half of an entangled pair may do. The one that was worked on last is the one that is meant.
        """
        last_uses = {name: site for trial in self.trials for name, site in trial.last_uses.items()}
        while 0 < len(best) <= _MINIMISED:
            oldest = min(last_uses.get(correction.qubit, -1) for correction in best)
            pool = [correction for correction in self.switches if last_uses.get(correction.qubit, -1) > oldest]
            later = self._solution(wanted, lessons, self._within(pool, len(best)))
            if later is None:
                return
            best = later
            yield best

    def _solutions(self, wanted: Wanted) -> Iterator[list[Correction]]:
        """Yield solutions, each better than the one before."""
        lessons: list[Bool] = []
        best = self._solution(wanted, lessons, TRUE)
        if best is None:
            return
        yield best
        for improve in (self._fewer, self._later):
            for better in improve(best, wanted, lessons):
                best = better
                yield best

    def corrections(self, wanted: Wanted) -> list[Correction] | None:
        """Find the fewest corrections that make the wanted claims true, or the best so far if the work runs out."""
        if not self.switches:
            return None
        best = None
        with suppress(Undecided, Exhausted):
            for solution in self._solutions(wanted):
                best = solution
        return best
