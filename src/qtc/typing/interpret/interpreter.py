"""One run of the checker over one function: what each operation does to the worlds."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, takewhile
from typing import Any, TypeVar

from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Diagnostics, Problem
from qtc.base.thresholds import THRESHOLDS
from qtc.ir import gates, ops
from qtc.ir.ops import WireMap
from qtc.ir.values import BIT, FLOAT, Const, Value
from qtc.typing.algebra import from_forms, notation, terms
from qtc.typing.boolean.functions import FALSE, HIDDEN, OUTCOME, TRUE, Bool, Cause, Provenance, parity
from qtc.typing.claims import ownership, wellformed
from qtc.typing.claims.findings import Finding
from qtc.typing.claims.judge import Judge
from qtc.typing.claims.witness import Entry
from qtc.typing.classical.operations import as_bool, from_bool, from_word, is_known
from qtc.typing.classical.symbolic import Linear, Opaque, Parameter, Spectrum, combined
from qtc.typing.config import CHECKING, Settings, Strategy, Subject
from qtc.typing.dataflow import asides
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Loss, Meter, free_angle
from qtc.typing.interpret.gate_calls import FREE_ANGLES, Applying, qubits
from qtc.typing.interpret.observer import Observer, Rule, StepObserver
from qtc.typing.state import input_types
from qtc.typing.state.rules import State

T = TypeVar("T")

_SMALL_WIRES = 6
_EXACT_ANGLE_BITS = 6  # a free angle[n] of more bits is taken for a real number


class Interpreter(Applying):
    """Subclasses watch the run through the `on_` methods, or by extending `perform`."""

    expands_calls = True  # False: every statement of a definition runs as an operation of its own
    checks_claims = True

    def __init__(
        self,
        subject: Subject,
        harness: ops.Harness | None = None,
        diagnostics: Diagnostics | None = None,
        strategy: Strategy | None = None,
        *,
        settings: Settings = CHECKING,
    ) -> None:
        self.settings = settings
        self.checks_claims &= settings.checks_claims
        self.expands_calls &= settings.expands_calls
        self._observer = Observer()
        self._steps: StepObserver | None = None
        self._has_qubits = True
        strategy = strategy or Strategy()
        strategy = replace(strategy, meter=strategy.meter or Meter(parent=subject.meter))
        super().__init__(subject.program, subject.options, diagnostics or Diagnostics(), strategy)
        self.sources = subject.sources
        self.harness = harness
        self.current = self.function = harness.function if harness else self.program.main
        self.names = self.function.wires
        self.judge = Judge(self)
        self.history: list[Entry] = []
        self.calls: list[int] = []  # the sites of the calls around this point
        self.last_block = 0  # of `function`, outside any loop
        self.last_check: ops.Op | None = None  # that was decided outside any loop or call
        self._choices_made: dict[object, Any] = {}  # by the operation that is running
        self._asides = asides.by_site(self.program)
        self._resets_seen: set[ops.Op] = set()
        self._positions: dict[ops.Block, dict[ops.Op, int]] = {}
        self._each: dict[type, Callable[[Any, World, WireMap, Bool], None]] = {
            ops.Gates: self._gates, ops.Apply: self._apply, ops.Compute: self._compute, ops.Measure: self._measure,
            ops.Reset: self._reset, ops.Input: self._input, ops.Errors: self._errors, ops.Forget: self._forget,
            ops.Custody: self._custody, ops.Dispatch: self._dispatch_gate, ops.Broken: self._broken,
            ops.Visit: lambda *_: None,
        }  # fmt: skip
        self._all: dict[type, Callable[[Any, list[World], WireMap], list[World]]] = {
            ops.Call: self._call, ops.Check: self._check, ops.Assume: self._assume, ops.Given: self._given,
            ops.Dispatch: self._dispatch, ops.Probe: self._probe, ops.Apply: self._apply_or_call,
        }  # fmt: skip

    def on_probe(self, op: ops.Probe, worlds: list[World], wires: tuple[int, ...]) -> None:
        self._observer.on_probe(op, worlds, wires)

    def split(self, world: World, conditions: list[Bool], site: int) -> Any:
        self._observer.on_split(conditions, site)
        return super().split(world, conditions, site)

    def iterate(self, head: ops.Block, worlds: list[World], round_: Callable[[list[World]], list[World]]) -> None:
        def observed(entering: list[World]) -> list[World]:
            self._observer.on_round(head)
            return round_(entering)

        if self.settings.shortens_loops:
            super().iterate(head, worlds, observed)
            return
        while worlds:
            worlds = observed(worlds)

    def start(self, observer: Observer | None = None, *, quantum: Rule | None = None) -> list[World]:
        """Run to the end; gives the worlds that get there."""
        self._observer = observer or Observer()
        self._steps = observer if isinstance(observer, StepObserver) else None
        if quantum:
            self._has_qubits = False
            self._each |= dict.fromkeys((ops.Gates, ops.Apply, ops.Measure, ops.Reset, ops.Errors, ops.Forget), quantum)
        state = State(len(self.names) if self._has_qubits else 0, self.logic, self.options.budget)
        state.keeps_basis, state.dephases = self.strategy.basis, self.strategy.dephase
        state.shot = self.strategy.shot
        world = World(state, {visits.counter: 0 for visits in self.judge.visits.values()})
        if self.options.init == "any" and not self.harness:
            self._unknown_input(state, range(state.size))
        for ghost in self.program.ghosts:
            world.values[ghost] = self.logic.fresh(0, Provenance(ghost.name, ghost.site, Cause.FORALL))
            self._remember(world, ghost.name, world.values[ghost], Cause.FORALL, ghost.site)
        worlds = self.run(self.function, [world], None)
        self._sole = False
        worlds = worlds if self.harness else worlds + self.halted
        for check in () if self.harness else self.program.epilogue:
            self._check(check, worlds, None)
        self.judge.conclude()
        return worlds

    def unfinished_claims(self) -> set[Annotation]:
        """After a run that was cut short: the claims that the rest of it could have reached."""
        checks = [] if self.harness else list(self.program.epilogue)
        pending = [op for block in self.function.blocks[self.last_block :] for op in block.ops]
        if self.last_check is not None and self.last_check in pending:
            pending = pending[pending.index(self.last_check) + 1 :]
        seen: set[ops.Function] = set()
        while pending:
            op = pending.pop()
            op = op.op if isinstance(op, ops.Dispatch) else op
            if isinstance(op, ops.Check):
                checks.append(op)
            elif (callee := ops.callee(op)) and callee not in seen:
                seen.add(callee)
                pending += callee.ops()
        # The visits that were made may yet be compared with others.
        return {check.claim for check in checks} | (self.judge.visits.keys() & self.judge.findings.keys())

    def execute(self, block: ops.Block, worlds: list[World], wires: WireMap) -> list[World]:
        meter = self.logic.meter
        if not self.depth and block.index >= 0:
            self.last_block = block.index
        meter.spend(5 * len(worlds))
        steps = self._steps
        if steps:
            steps.before_block(block, worlds)
        for op in block.ops:
            meter.spend(20 * len(worlds))
            if self._choices_made:
                self._choices_made = {}
            if steps:
                steps.before_op(op, worlds, wires)
            if (rule := self._all.get(type(op))) is not None:
                worlds = rule(op, worlds, wires)
            else:
                for world in worlds:
                    if type(op) is ops.Reset and self._has_qubits:
                        self._warn_of_reset(op, block, world, wires)
                    self.perform(op, world, wires, TRUE)
            if steps:
                steps.after_op(op, worlds, wires)
            if not worlds:
                break
        if steps:
            steps.after_block(block, worlds, wires)
        return worlds

    def perform(self, op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
        if self._steps:
            self._steps.before_perform(op, world, wires, when)
        self._each[type(op)](op, world, wires, when)
        if self._steps:
            self._steps.after_perform(op, world, wires, when)

    def _shared(self, key: object, make: Callable[[], T]) -> T:
        """What an operation takes from outside is the same in all the worlds that run it together."""
        if key not in self._choices_made:
            self._choices_made[key] = make()
        made: T = self._choices_made[key]
        return made

    def _chosen_bit(self, key: object, flags: int, provenance: Provenance) -> Bool:
        return self._shared(key, partial(self.logic.fresh, flags, provenance))

    def _remember(self, world: World, name: str, value: Any, kind: Cause, site: int) -> None:
        # A widened world overlaps the exact ones, and no witness comes from it.
        if not world.doubt:
            self.history.append(Entry(name, value, world.state.path, self.current.name, kind, site))

    # Classical operations

    def report_faults(self, world: World, site: int) -> None:
        comment = self._asides.get(site)
        if comment is None:
            super().report_faults(world, site)
        elif asides.report_faults(self, world, site) and comment.is_claim:
            self.judge.record(comment, Finding("unknown", loss=Loss(site, "this claim may fail to compute")))

    def _compute(self, op: ops.Compute, world: World, wires: WireMap, when: Bool) -> None:
        classical, args = self.classical, op.args
        classical.site = op.site
        values = [arg.value if type(arg) is Const else world.values[arg] for arg in args]
        world.values[op.result] = classical.compute(op.name, op.result.type, args[0].type, values, when)
        if classical.faults:
            self.report_faults(world, op.site)

    def _input(self, op: ops.Input, world: World, wires: WireMap, when: Bool) -> None:
        type_, value = op.result.type, None
        if op.origin is ops.Origin.UNKNOWN or type_.kind == "duration":
            loss = Loss(op.site, f"qtc cannot tell {op.name}", silent=not op.name)
            world.values[op.result] = self.classical.unknown(type_, loss)
            return
        if type_.is_integer or (type_.kind == "angle" and type_.width <= _EXACT_ANGLE_BITS):
            names = [op.name] if type_ == BIT else [f"{op.name}[{bit}]" for bit in range(type_.width)]
            flags = OUTCOME if op.origin is ops.Origin.EXTERN else 0
            bits = (self._chosen_bit(k, flags, Provenance(name, op.site, Cause.INPUT)) for k, name in enumerate(names))
            value = from_word((*bits, FALSE), type_)
        elif self.strategy.sample:
            value = self._shared(op, partial(self.strategy.sample, op))
        else:
            parameter = self._shared(op, lambda: Parameter(op.name, op.site))
            self.parameters[parameter] = op
            self.effort.tally.append(FREE_ANGLES)
            world.values[op.result] = Opaque() if type_.kind == "complex" else Linear(0.0, {parameter: 1.0})
            return
        world.values[op.result] = value
        if op.name and not isinstance(value, complex):
            shown = (
                value
                if type_.kind != "angle" or not is_known(value)
                else self.classical.compute("cast", FLOAT, type_, [value])
            )
            self._remember(
                world, op.name, float(shown.constant) if isinstance(shown, Linear) else shown, Cause.INPUT, op.site
            )

    def _assume(self, op: ops.Assume, worlds: list[World], wires: WireMap) -> list[World]:
        if not self.settings.applies_assumptions:
            return worlds
        worlds = [world for world in worlds if self.restrict(world, as_bool(self.read(world, op.condition)), op.site)]
        for world in worlds:
            world.state.settle_all(world.state.cored, prune=True)
        return worlds

    # Gates, which applying.py runs

    def _apply_or_call(self, op: ops.Apply, worlds: list[World], wires: WireMap) -> list[World]:
        gate = op.gate
        if isinstance(gate, ops.Function) and not op.modifiers and not self._is_small(gate):
            for world in worlds if self.program.has_custody else ():
                self._use(world, qubits(op, wires), op.site, TRUE)
            return self._enter(gate, op, op.args, worlds, wires)
        for world in worlds:
            self.perform(op, world, wires, TRUE)
        return worlds

    def _is_small(self, function: ops.Function) -> bool:
        small = function.is_circuit and function.cost <= THRESHOLDS.small_gate and len(function.wires) <= _SMALL_WIRES
        return small and not function.has_claims and self.expands_calls

    def _broken(self, op: ops.Broken, world: World, wires: WireMap, when: Bool) -> None:
        loss = Loss(op.site, "", silent=True)
        if op.diagnostic:
            self.diagnostics.add(op.diagnostic)
        if op.claim and op.claim.is_claim:
            self.judge.record(op.claim, Finding("unknown", loss=loss))
        elif not op.claim:
            self.broken = True
            if self._has_qubits:
                world.state.forget(qubits(op, wires), loss)
            # With no qubits to blame, as after a faulty `assume`, any run may be unreal.
            world.doubt = world.doubt or (None if op.wires else loss)

    # Measurement

    def _measure(self, op: ops.Measure, world: World, wires: WireMap, when: Bool) -> None:
        qubit = op.wires[0] if wires is None else wires[op.wires[0]]
        if self.program.has_custody:
            self._use(world, [qubit], op.site, when)
        outcome = from_bool(world.state.measure(qubit, Provenance(op.name, op.site, Cause.MEASUREMENT)))
        world.values[op.result] = outcome
        self._remember(world, op.name or f"measure {self.names[qubit]}", outcome, Cause.MEASUREMENT, op.site)

    def _reset(self, op: ops.Reset, world: World, wires: WireMap, when: Bool) -> None:
        on = qubits(op, wires)
        for qubit in on:
            world.state.reset(qubit, Provenance("", op.site, Cause.RESET))
        if world.custody.discarded:
            world.custody = ownership.after_reset(world.custody, on)

    def _warn_of_reset(self, op: ops.Reset, block: ops.Block, world: World, wires: WireMap) -> None:
        """Resets in a row count as one, since entanglement among them does no harm."""
        state = world.state
        if op in self._resets_seen or all(map(state.is_classical, qubits(op, wires))):
            return
        start = self._position(block, op)
        row = [
            other
            for other in takewhile(lambda o: isinstance(o, ops.Reset), block.ops[start : start + 256])
            if isinstance(other, ops.Reset)
        ]
        together = list(dict.fromkeys(qubit for other in row for qubit in qubits(other, wires)))
        if not self.strategy.sample and ownership.is_entangled(world, together, self.options.tolerance):
            self._resets_seen.update(row)
            shown = notation.qubit_list([self.names[qubit] for qubit in qubits(op, wires)], self.names)
            self.diagnostics.add(ownership.entangled_reset(self.program, op.site, shown))

    def _position(self, block: ops.Block, op: ops.Op) -> int:
        if block not in self._positions:
            self._positions[block] = {other: index for index, other in enumerate(block.ops)}
        return self._positions[block][op]

    def _errors(self, op: ops.Errors, world: World, wires: WireMap, when: Bool) -> None:
        state, logic, hits = world.state, self.logic, []
        origin = Provenance("", op.site, Cause.ERROR)
        for qubit in qubits(op, wires) if op.most else ():
            parts = {letter: self._chosen_bit((qubit, letter), 0, origin) for letter in op.letter or "XZ"}
            for letter, strikes in parts.items():
                state.flip(state.frame.pull((int(letter != "Z") << qubit, int(letter != "X") << qubit, 0)), strikes)
            hits.append(logic.any(parts.values()))
            if not op.letter:
                both = logic.all(parts.values())
                parts = {"X": parts["X"] ^ both, "Y": both, "Z": parts["Z"] ^ both}
            for letter, strikes in parts.items():
                self.history.append(
                    Entry(
                        f"{letter} on {self.names[qubit]}",
                        strikes,
                        state.path,
                        self.function.name,
                        Cause.ERROR,
                        op.site,
                    )
                )
        state.path = state.path.given(logic.at_most(op.most, hits))

    def _custody(self, op: ops.Custody, world: World, wires: WireMap, when: Bool) -> None:
        world.custody = ownership.changed(world.custody, op, qubits(op, wires))

    # Calls, and qubits chosen at run time

    def _enter(
        self, callee: ops.Function, op: ops.OnWires, args: Sequence[Value], worlds: list[World], wires: WireMap
    ) -> list[World]:
        for world in worlds if args else ():
            world.values.update(zip(callee.params, [self.read(world, arg) for arg in args], strict=True))
        caller, self.current = self.current, callee
        self.calls.append(op.site)
        self.depth += 1
        worlds = self.run(callee, worlds, qubits(op, wires))
        self.depth -= 1
        self.calls.pop()
        self.current = caller
        return worlds

    def _call_aside(self, op: ops.Call, worlds: list[World], wires: WireMap) -> list[World]:
        """A call in a claim is no instance of the claims in the callee."""
        checks_claims, self.checks_claims = self.checks_claims, False
        for world in worlds:
            asides.call(self, op, world, partial(self._enter, op.function, op, op.args, wires=wires))
        self.checks_claims = checks_claims
        return worlds

    def _call(self, op: ops.Call, worlds: list[World], wires: WireMap) -> list[World]:
        if op.site in self._asides:
            return self._call_aside(op, worlds, wires)
        callee = op.function
        if callee.is_circuit and self._is_small(callee) and not self.program.has_custody:
            args = (self.read(world, arg) for world in worlds for arg in op.args)
            if not any(isinstance(value, frozenset | tuple) for value in args):
                return self._apply_or_call(ops.Apply(op.site, op.wires, callee, op.args, ()), worlds, wires)
        before = self.logic.size
        worlds = self._enter(callee, op, op.args, worlds, wires)
        exit_ = callee.blocks[-1].exit
        for world in worlds if op.results else ():
            assert isinstance(exit_, ops.Return)
            values = [self.read(world, value) for value in exit_.values]
            world.values.update(zip(op.results, values, strict=True))
            for position, value in enumerate(values) if op.name and op.results[0].type is BIT else ():
                name = op.name if len(values) == 1 else f"{op.name}[{position}]"
                self._remember(world, name, value, Cause.MEASUREMENT, op.site)
                if type(value) is frozenset and len(value) == 1 and (atom := min(value)) >= before:
                    self.logic.provenance[atom] = self.logic.provenance[atom]._replace(name=name)
        return worlds if len(callee.blocks) == 1 else self.joined(worlds, op.site)

    def _choices(
        self, op: ops.Dispatch, world: World, wires: WireMap, when: Bool
    ) -> list[tuple[Bool, tuple[int, ...]]]:
        choices: list[tuple[Bool, tuple[int, ...]]] = [(when, ())]
        for qubit in op.qubits:
            if isinstance(qubit, int):
                options = [(TRUE, qubit)]
            else:
                positions = self.classical.positions(self.read(world, qubit.position), len(qubit.wires))
                options = [(case, qubit.wires[position]) for case, position in positions]
            pairs = [
                (self.logic.both(a, b), (*chosen, w if wires is None else wires[w]))
                for a, chosen in choices
                for b, w in options
            ]
            choices = [
                pair
                for pair in pairs
                if pair[0] and (len(choices) == 1 or len(options) == 1 or self.can_be(world, pair[0]))
            ]
        repeated = self.logic.any(case for case, chosen in choices if len(set(chosen)) < len(chosen))
        self.classical.faults.append((repeated, "a qubit can be named twice"))
        self.report_faults(world, op.site)
        choices = [(case, chosen) for case, chosen in choices if len(set(chosen)) == len(chosen)]
        self._observer.on_choices(op, world, wires, choices)
        return choices

    def _dispatch_gate(self, op: ops.Dispatch, world: World, wires: WireMap, when: Bool) -> None:
        for case, chosen in self._choices(op, world, wires, when):
            self.perform(op.op, world, chosen, case)

    def _dispatch(self, op: ops.Dispatch, worlds: list[World], wires: WireMap) -> list[World]:
        inner, result = op.op, []
        is_pauli = isinstance(inner, ops.Apply) and isinstance(inner.gate, gates.Gate) and not inner.modifiers
        is_pauli = is_pauli and isinstance(inner, ops.Apply) and inner.gate.name in gates.KERNEL[: gates.LAST_PAULI + 1]
        self.depth += 1
        for world in worlds:
            if is_pauli and not self.strategy.fork:
                self.perform(op, world, wires, TRUE)
                result.append(world)
                continue
            choices = self._choices(op, world, wires, TRUE)
            cases = [case for case, _ in choices]
            if op.site in self._asides:
                # The runs on which a claim's operands are faulty go on past it.
                cases.append(parity(cases) ^ TRUE)
            for position, part in list(self.split(world, cases, op.site)):
                if position < len(choices):
                    result += self.execute(ops.Block(ops=[inner]), [part], choices[position][1])
                else:
                    result.append(part)
        self.depth -= 1
        return self.joined(result, op.site)

    # Type comments

    def _check(self, op: ops.Check, worlds: list[World], wires: WireMap) -> list[World]:
        self._observer.on_check(op, worlds, wires)
        if self.checks_claims and (self.strategy.claims is None or op.claim in self.strategy.claims):
            self.judge.check(op, worlds, qubits(op, wires))
        if not self.depth:
            self.last_check = op
        return worlds

    def _probe(self, op: ops.Probe, worlds: list[World], wires: WireMap) -> list[World]:
        self.on_probe(op, worlds, qubits(op, wires))
        return worlds

    def _unknown_input(self, state: State, on: Sequence[int]) -> None:
        state.start_anew(on, self.function.site)
        self._name_basis(state, on)

    def _name_basis(self, state: State, on: Sequence[int]) -> None:
        for qubit in on if self.strategy.basis else ():
            p = state.frame.row(2 * qubit + 1)
            if (
                (p[0] | p[1]) & state.free
                and not p[0] & state.pinned
                and not (p[0] | p[1]) & (state.cored | state.lost)
            ):
                bit = state.pin_to((0, 1 << qubit, 0), state.gather(p, state.free), self.logic.fresh(HIDDEN))
                self.history.append(
                    Entry(self.names[qubit], bit, state.path, self.function.name, Cause.BASIS, self.function.site)
                )

    def _given(self, op: ops.Given, worlds: list[World], wires: WireMap) -> list[World]:
        if not self.settings.applies_input_types:
            op = ops.Given(op.site, op.wires, None)
        on, result = qubits(op, wires), []
        self.depth += 1
        for world in worlds:
            world.state.start_anew(on, op.site)
            try:
                cases = list(self.judge.types(op.form, world, on)) if op.form else []
            except Problem as problem:
                self._broken(ops.Broken(op.site, op.wires, problem.diagnostic), world, wires, TRUE)
                cases = []
            if op.form and self.parameters:
                self.multiply_spectrum(from_forms.spectrum(op.form, partial(self.read, world), is_input=True))
            if not cases:
                result.append(world)
            for position, part in list(self.split(world, [when for when, _ in cases], op.site)):
                result += self._imposed(part, cases[position][1], on, op.site)
        self.depth -= 1
        for world in result:
            self._name_basis(world.state, on)
        return self.joined(result, op.site)

    def _imposed(self, world: World, type_: terms.Type | None, on: tuple[int, ...], site: int) -> list[World]:
        options, worlds = self.options, [world]
        if type_ is None:
            world.state.forget(on, free_angle(site))
            return worlds
        for number, members in enumerate(input_types.independent_parts(type_)):
            whole = terms.Both(tuple(members), type_.span)
            if input_types.branch_count(whole) > 4 * options.max_branches:
                for each in worlds:
                    each.state.forget(
                        list(pauli.bits(terms.qubits_of(whole))),
                        Loss(site, "this type has too many alternatives", "max_branches"),
                    )
                continue
            branches, conditions, rest, kept = list(input_types.branches(members)), [], TRUE, []
            for branch in range(1, len(branches)):
                conditions.append(self.logic.both(rest, self._chosen_bit((number, branch), 0, Provenance())))
                rest ^= conditions[-1]
            for position, part in [pair for each in worlds for pair in self.split(each, [*conditions, rest], site)]:
                atoms = [
                    self._with_sign(atom, (number, position, k), site) for k, atom in enumerate(branches[position])
                ]
                if self.strategy.on_grid and not all(
                    wellformed.commute(*pair, options.max_summands) for pair in combinations(atoms, 2)
                ):
                    self.classical.is_analytic = False
                inhabited = input_types.impose(part.state, atoms, site, options.tolerance, options.max_summands)
                kept += [part] if self.restrict(part, inhabited, site) else []
            worlds = self.joined(kept, site) if conditions else kept
        return worlds

    def _with_sign(self, atom: terms.Atom, key: object, site: int) -> terms.Atom:
        """An input's `+-` is a bit of the run."""
        if not atom.either_sign:
            return atom
        return terms.Atom(
            atom.term.negated(self._chosen_bit(key, 0, Provenance(site=site, kind=Cause.SIGN))), atom.span
        )

    def spectrum(self) -> Spectrum:
        """Of the state, as a function of the free parameters."""
        regular = self.classical.is_analytic and FREE_ANGLES not in self.effort.miscounted
        once = len(set(self.parameters.values())) == len(self.parameters)
        return combined(self.spectra, operator.add) if regular and once else None


class Quiet(Interpreter):
    """For a run that only wants the state."""

    checks_claims = False
