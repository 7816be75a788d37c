"""Solves for the feedback that makes claims true.

At a chosen point, every candidate correction is applied under a variable of its own. The claims then fail where some
function of those variables and of the run is 1; the search looks for the fewest corrections that keep it 0 on every
run, and learns from one failing run at a time.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Problem
from qtc.ir import ops, packed
from qtc.ir.ops import WireMap
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, constant, parity
from qtc.typing.boolean.sat import Model, Undecided, simplest, solve
from qtc.typing.classical.operations import as_bool
from qtc.typing.config import Strategy, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.state.rules import State

_ALL_CANDIDATES = 400  # with more, only the bits that a qubit's signs depend on are tried for it
_MOST_CANDIDATES = 3000
_COMPARED_BITS = 4
_LESSONS = 300
_MINIMISED = 10
_ACTING = (ops.Apply, ops.Call, ops.Measure, ops.Reset, ops.Forget)


class Correction(NamedTuple):
    gate: str  # x, z or s
    qubit: str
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


class Search(NamedTuple):
    point: int  # the offset of a `reveal` comment
    qubits: Collection[str] | None  # None: all that are in scope there
    candidates: Candidates
    meter: Meter


def _touched(program: ops.Program) -> dict[ops.Function, set[int]]:
    """The wires that some statement acts on. To be passed to a `def` that ignores it is not to be touched."""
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
    """The qubits that come in with the input and that no statement touches.

    They stand for the outside, so a gate on one would change the question and not mend the program.
    """
    given = {wire for op in function.ops() if isinstance(op, ops.Given) for wire in op.wires}
    if subject.options.init == "any":
        given = set(range(len(function.wires)))
    return given - _touched(subject.program)[function] if given else given


def _last_uses(function: ops.Function, point: int) -> dict[int, int]:
    """For each wire, the last statement before `point` that acts on it."""
    sites: dict[int, int] = {}
    for op in function.ops():
        if isinstance(op, ops.Gates):
            sites |= {wire: site for site, gate in packed.unpack(op.records) if site < point for wire in gate[1:]}
        elif isinstance(op, ops.Apply | ops.Call | ops.Measure | ops.Reset) and op.site < point:
            sites |= dict.fromkeys(op.wires, op.site)
    return sites


class _Trial(Interpreter):
    def __init__(self, subject: Subject, harness: ops.Harness | None, search: Search) -> None:
        super().__init__(subject, harness, None, Strategy(meter=search.meter))
        self.search = search
        self.references = _references(subject, self.function)
        self.switches: dict[Correction, Bool] = {}
        self.magic: set[int] = set()  # qubits that were given or made non-Clifford
        self.injected: set[Bool] = set()  # the outcomes of measuring those
        self.failures: dict[Annotation, list[Bool]] = {}
        self.last_uses: dict[str, int] = {}

    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        super().perform(op, world, wires, when)
        if isinstance(op, ops.Apply):
            self.magic.update(qubits(op, wires))
        elif isinstance(op, ops.Reset):
            self.magic.difference_update(qubits(op, wires))
        elif isinstance(op, ops.Measure) and qubits(op, wires)[0] in self.magic:
            self.injected.add(as_bool(world.values[op.result]))

    def _given(self, op: ops.Given, worlds: list[World], wires: WireMap) -> list[World]:
        worlds = super()._given(op, worlds, wires)
        for state in (world.state for world in worlds):
            rows = {qubit: (state.frame.row(2 * qubit), state.frame.row(2 * qubit + 1)) for qubit in qubits(op, wires)}
            self.magic.update(qubit for qubit, pair in rows.items() if any((x | z) & state.cored for x, z, _ in pair))
        return worlds

    def _conditions(self, op: ops.Probe, world: World) -> dict[str, Bool]:
        ghosts = set(self.program.ghosts)
        bits = {name: as_bool(self.read(world, value)) for name, value in reversed(op.named) if value not in ghosts}
        conditions = {"": TRUE} | (bits if self.search.candidates.single_bits else {})
        registers: dict[str, list[Bool]] = {}
        for name in bits if self.search.candidates.comparisons else ():
            register = name.partition("[")[0]
            parts = [bits.get(f"{register}[{k}]") for k in range(_COMPARED_BITS + 1)]
            # A bit that holds no outcome has no name here. It is most likely still 0.
            width = max((k + 1 for k, part in enumerate(parts) if part is not None), default=0)
            if 0 < width <= _COMPARED_BITS:
                registers[register] = [part or FALSE for part in parts[:width]]
        for register, word in registers.items():
            for value in range(1, 1 << len(word)) if len(word) > 1 or not self.search.candidates.single_bits else ():
                if holds := self.logic.all(b ^ constant(not value >> k & 1) for k, b in enumerate(word)):
                    conditions[f"{register} == {value}"] = holds
        return conditions

    def _felt_by(self, state: State, qubit: int) -> set[int]:
        rows = state.frame.row(2 * qubit), state.frame.row(2 * qubit + 1)
        cores = state.cores_in(rows[0][0] | rows[0][1] | rows[1][0] | rows[1][1])
        signs = [state.xs.get(q, FALSE) for row in rows for q in pauli.bits(row[0] | row[1])]
        return set(self.logic.support([*signs, *map(state.sign, rows), *(s for core in cores for s in core.selectors)]))

    def on_probe(self, op: ops.Probe, worlds: list[World], wires: tuple[int, ...]) -> None:
        if op.site != self.search.point:
            return
        names, wanted = self.current.wires, self.search.qubits
        self.last_uses = self.last_uses or {names[w]: site for w, site in _last_uses(self.current, op.site).items()}
        on = {
            names[wire]: qubit
            for wire, qubit in zip(op.wires, wires, strict=True)
            if (wanted is None or names[wire] in wanted) and qubit not in self.references
        }
        for world in worlds:
            state, conditions = world.state, self._conditions(op, world)
            few = len(on) * len(conditions) <= _ALL_CANDIDATES
            felt = {qubit: set() if few else self._felt_by(state, qubit) for qubit in on.values()}
            for name, qubit in on.items():
                for text, holds in conditions.items() if qubit not in world.custody.discarded else ():
                    if few or not text or not felt[qubit].isdisjoint(self.logic.support([holds])):
                        self._try(state, Correction("", name, text), qubit, holds, op.site)

    def _try(self, state: State, candidate: Correction, qubit: int, holds: Bool, site: int) -> None:
        s_gate = self.search.candidates.s_gate if candidate.condition else TryS.NEVER
        letters = "xz"
        if s_gate is TryS.ANYWHERE:
            letters = "sxz"
        elif s_gate is TryS.AFTER_INJECTION and holds in self.injected:
            letters = "sz"
        for gate in letters:
            correction = candidate._replace(gate=gate)
            if correction not in self.switches:
                self.switches[correction] = self.logic.fresh()
            if len(self.switches) > _MOST_CANDIDATES:
                raise Undecided
            axis = (1 << qubit, 0, 0) if gate == "x" else (0, 1 << qubit, 0)
            state.phase(
                0.5 if gate == "s" else 1, [axis], None, self.logic.both(self.switches[correction], holds), site
            )

    def _check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> list[World]:
        for world in worlds if self.switches else ():
            reached = self.logic.all(world.state.path.facts())
            parts = self.judge.parts(op, world, qubits(op, wires))
            # The other kinds of claim are left to the check of the edited program.
            failures = (
                [self.logic.both(reached, part.maybe) for _, part in parts]
                if op.test in (ops.Test.TYPE, ops.Test.ASSERT)
                else []
            )
            self.failures.setdefault(op.claim, []).extend(failures)
        return worlds


def _carried(
    source: Logic, target: Logic, functions: Sequence[Bool], images: dict[int, Bool], model: Model
) -> list[Bool]:
    """The functions in another logic, with each variable that has no image fixed as in `model`."""
    values = {0: TRUE}
    for atom in source.cone(functions):
        if atom in source.gates:
            values[atom] = target.both(*(parity(values[a] for a in side) for side in source.gates[atom]))
        else:
            values[atom] = images.get(atom, constant(atom in model))
    return [parity(values[atom] for atom in function) for function in functions]


class FeedbackSolver:
    def __init__(self, subject: Subject, search: Search) -> None:
        self.logic = Logic(min(subject.options.max_conflicts, 20_000), search.meter)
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

    def _lesson(self, chosen: Model, wanted: Callable[[Annotation], bool]) -> list[Bool] | None:
        """What the corrections must satisfy on one run that `chosen` fails on; None if there is no such run."""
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

    def _solution(
        self, wanted: Callable[[Annotation], bool], lessons: list[Bool], bound: Bool
    ) -> list[Correction] | None:
        while (chosen := solve(self.logic, [*lessons, bound])) is not None:
            chosen = simplest(self.logic, [*lessons, bound], chosen)
            if (lesson := self._lesson(chosen, wanted)) is None:
                return [correction for correction, switch in self.switches.items() if min(switch) in chosen]
            lessons.append(self.logic.all(lesson))
            if len(lessons) > _LESSONS:
                raise Undecided
        return None

    def _within(self, pool: Collection[Correction], most: int) -> Bool:
        others = self.logic.any(switch for correction, switch in self.switches.items() if correction not in pool)
        return self.logic.both(others ^ TRUE, self.logic.at_most(most, [self.switches[c] for c in pool]))

    def corrections(self, wanted: Callable[[Annotation], bool]) -> list[Correction] | None:
        """The fewest that make all the claims true for which `wanted(claim)` holds."""
        lessons: list[Bool] = []
        best = None
        with suppress(Undecided, Exhausted):
            best = self._solution(wanted, lessons, TRUE) if self.switches else None
            pool = dict(self.switches)
            if best and len(pool) > _ALL_CANDIDATES:
                conditions = {correction.condition for correction in best}
                pool = {c: switch for c, switch in pool.items() if c.condition in conditions}
            while best and len(best) > 1 and len(pool) <= _ALL_CANDIDATES:
                fewer = self._solution(wanted, lessons, self._within(pool, min(len(best) - 1, _MINIMISED)))
                if fewer is None:
                    break
                best = fewer
            # Either half of an entangled pair may do. The one that was worked on last is the one that is meant.
            last_uses = {name: site for trial in self.trials for name, site in trial.last_uses.items()}
            while best and len(best) <= _MINIMISED:
                oldest = min(last_uses.get(correction.qubit, -1) for correction in best)
                pool = {c: switch for c, switch in pool.items() if last_uses.get(c.qubit, -1) > oldest}
                if (later := self._solution(wanted, lessons, self._within(pool, len(best)))) is None:
                    break
                best = later
        return best
