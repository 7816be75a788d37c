"""Follows a Clifford program with crowds of runs. What faults, decoders and claims do is left to a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Problem
from qtc.base.pauli import Pauli
from qtc.ir import faults, forms, gates, ops, packed
from qtc.ir.faults import Fault, Limits, Place
from qtc.ir.ops import WireMap
from qtc.ir.values import Value
from qtc.typing.algebra import terms
from qtc.typing.algebra.expansion import Expander, exponents_of, with_exponents
from qtc.typing.algebra.from_forms import Evaluator
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.claims import wellformed
from qtc.typing.classical.values import ClassicalValue, as_bool, as_word, from_bool, from_word, is_known
from qtc.typing.config import Subject, gate_steps
from qtc.typing.dataflow.traversal import Solver
from qtc.typing.effort import Meter
from qtc.typing.faults.gadgets.crowds import Column, Crowd, Suspects, Unsupported
from qtc.typing.faults.gadgets.lifetimes import Lifetimes
from qtc.typing.faults.gadgets.merging import History, Merger
from qtc.typing.faults.gadgets.outcomes import Outcome
from qtc.typing.faults.gadgets.paulis import all_effects, paulis_of
from qtc.typing.faults.gadgets.slots import Slots, read
from qtc.typing.interpret.gate_calls import qubits

_STEPS_AN_OPERATION = 10
_ROWS_A_STEP = 1 << 15
_UNCOMPARED_ROUNDS = 12  # Most loops end sooner by themselves, and comparing large tables is dear.
_ROUNDS_A_PATIENCE = 8  # A loop is followed for this many times --max-rounds.
_MOST_STRUCK = 5  # qubits of one operation, on which every Pauli is listed
_ANY_ROOM = 1 << 30

Crowds = list[Crowd]


class Walk(ABC):
    """A domain for the dataflow solver, whose worlds are crowds. Any method may raise Unsupported."""

    def __init__(self, subject: Subject, claims: Collection[Annotation], limits: Limits, meter: Meter) -> None:
        self.subject = subject
        self.limits = limits
        self.meter = meter
        self.outcomes = {claim: Outcome() for claim in claims}
        self.slots = Slots(meter)
        self.suspects = Suspects()
        self.merger = Merger(self.slots, self.suspects)
        self.has_unknown_input = False  # Some coins stand for the basis states of one run.
        self._classical = self.slots.classical
        self._expander = Expander(self._classical)
        self._solver: Solver[Crowd] = Solver(self)
        self._comments = {comment.span.start for comment in subject.program.comments}
        self._calls: list[ops.Call] = []
        self._lifetimes_of = cache(Lifetimes)
        self._lifetimes: Lifetimes  # of the function that is running
        self._numbers: dict[Place, list[int]] = {}
        # Each of these runs one crowd, and gives those that result.
        self._rules: dict[type, Callable[[Any, Crowd, WireMap], Iterable[Crowd]]] = {
            ops.Gates: self._packed,
            ops.Apply: self._apply,
            ops.Measure: self._measure,
            ops.Reset: self._reset,
            ops.Strike: self._strike,
            ops.Compute: self._compute,
            ops.Input: self._input,
            ops.Given: self.given,
            ops.Dispatch: self._dispatch,
            ops.Check: self._check,
            ops.Region: self.region,
            ops.Errors: self.errors,
            ops.Count: self.count,
            ops.Decode: self._decode,
            ops.Assume: lambda op, crowd, _: self.assume(crowd, as_bool(read(crowd, op.condition))),
            ops.Probe: lambda _, crowd, __: [crowd],
            ops.Visit: lambda _, crowd, __: [crowd],
        }

    def run(self, harness: ops.Harness | None) -> dict[Annotation, Outcome]:
        """Follow the harness of a signature, or else the main function."""
        program = self.subject.program
        function = harness.function if harness else program.main
        self._lifetimes = self._lifetimes_of(function)
        if program.packed_slip:
            raise Unsupported
        crowd = Crowd(len(function.wires), self.meter)
        for ghost in program.ghosts:
            crowd.values[ghost] = self.slots.function(crowd, crowd.new_coin())
        if self.subject.options.init == "any" and not harness:
            self._start_unknown(crowd, range(crowd.qubits))
        ends = self._solver.run(function, [crowd], None)
        if not harness:
            for check, end in product(program.epilogue, ends + self._solver.halted):
                self._check(check, end, None)
        return self.outcomes

    # What a subclass decides

    @abstractmethod
    def region(self, op: ops.Region, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]: ...

    @abstractmethod
    def errors(self, op: ops.Errors, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]: ...

    @abstractmethod
    def count(self, op: ops.Count, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]: ...

    @abstractmethod
    def decode(self, op: ops.Decode, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]: ...

    @abstractmethod
    def assume(self, crowd: Crowd, condition: Bool) -> Iterable[Crowd]:
        """Keep the runs on which the condition holds. More may be kept."""

    @abstractmethod
    def examine(self, op: ops.Check, crowd: Crowd, on: tuple[int, ...], outcome: Outcome) -> None:
        """Note in `outcome` how the claim fares on this crowd, which is a copy."""

    @abstractmethod
    def after_many_rounds(self, crowd: Crowd, loop: ops.Loop, history: History) -> Iterable[Crowd]:
        """Give the runs that must go round again."""

    def columns(self, crowd: Crowd, functions: Sequence[Bool]) -> Iterator[tuple[Crowd, list[Column]]]:
        return self.slots.columns(crowd, functions)

    def settled(self, crowd: Crowd, functions: Sequence[Bool]) -> Iterator[tuple[Crowd, list[int]]]:
        return self.slots.settled(crowd, functions)

    # The domain

    def execute(self, block: ops.Block, worlds: Crowds, wires: WireMap) -> Crowds:
        ending = self._lifetimes.ending
        for op in block.ops:
            rule = self._rules.get(type(op))
            if rule is not None:
                self.meter.spend(
                    sum(
                        [
                            _STEPS_AN_OPERATION + (crowd.size + 8 * len(crowd.choices)) // _ROWS_A_STEP
                            for crowd in worlds
                        ]
                    )
                )
                worlds = [result for crowd in worlds for result in rule(op, crowd, wires)]
            elif isinstance(op, ops.Call):
                worlds = self._call(op, worlds, wires)
            else:
                raise Unsupported
            for value in ending.get(op, ()):
                for crowd in worlds:
                    del crowd.values[value]
        return worlds

    def branch(self, fork: ops.Branch, world: Crowd, wires: WireMap) -> list[tuple[ops.Edge, Crowd]]:
        condition = as_bool(read(world, fork.condition))
        if condition in (TRUE, FALSE):
            return [(fork.then if condition else fork.otherwise, world)]
        if fork.join and self._is_feedback(fork, world):
            return [(ops.Edge(fork.join, []), crowd) for crowd in self._feed_back(fork, world, condition, wires)]
        found: list[tuple[ops.Edge, Crowd | None]] = []
        for crowd, (rows,) in self.settled(world, [condition]):
            found += zip((fork.then, fork.otherwise), crowd.split([rows, ~rows]), strict=True)
        return [(edge, crowd) for edge, crowd in found if crowd is not None]

    def follow(self, edge: ops.Edge, world: Crowd) -> None:
        world.values.update(zip(edge.target.params, [read(world, arg) for arg in edge.args], strict=True))

    def meet(self, worlds: Crowds, block: ops.Block) -> Crowds:
        needed, own = self._lifetimes.on_entry[block], self._lifetimes.own
        for crowd in worlds:
            crowd.values = {value: held for value, held in crowd.values.items() if value in needed or value not in own}
            if block.loop:
                crowd.values.update(dict.fromkeys(block.loop.idle & needed, 0))
        return self.merger.merged(worlds) if block.site >= 0 else worlds

    def iterate(self, head: ops.Block, worlds: Crowds, round_: Callable[[Crowds], Crowds]) -> None:
        assert head.loop
        most, history, done = _ROUNDS_A_PATIENCE * self.subject.options.max_rounds, History(), 0
        while worlds:
            # The interpreter does better with a long loop, since it skips periods.
            if max(done, head.loop.rounds or 0) > most:
                raise Unsupported
            if done >= _UNCOMPARED_ROUNDS:
                worlds = [part for crowd in worlds for part in self.after_many_rounds(crowd, head.loop, history)]
            worlds = round_(worlds)
            done += 1

    def by_value(self, crowd: Crowd, number: ClassicalValue) -> Iterator[tuple[Crowd, int]]:
        """Share out the runs by the value of an integer."""
        if isinstance(number, int):
            yield crowd, number
            return
        bits = as_word(number)
        for part, columns in self.settled(crowd, bits):
            spelt = list(dict.fromkeys(part.spellings(columns)[0]))
            masks = [part.alive] * len(spelt)
            for position, column in enumerate(columns):
                masks = [
                    mask & (column if n >> position & 1 else ~column) for n, mask in zip(spelt, masks, strict=True)
                ]
            for unsigned, piece in zip(spelt, part.split(masks), strict=True):
                assert piece
                yield piece, unsigned - (unsigned >> len(bits) - 1 << len(bits))

    # Feedback, which needs no split

    def _is_feedback(self, fork: ops.Branch, crowd: Crowd) -> bool:
        """Whether each arm is one block that only computes, and applies Paulis on which no fault can strike."""
        for edge in (fork.then, fork.otherwise):
            arm = edge.target
            if arm is fork.join:
                continue
            if not fork.flat or not isinstance(arm.exit, ops.Edge) or arm.exit.target is not fork.join:
                return False
            for op in arm.ops:
                is_idle = isinstance(op, ops.Compute | ops.Visit) or (
                    isinstance(op, ops.Strike) and not crowd.tally.room
                )
                if not is_idle and paulis_of(op) is None:
                    return False
        assert fork.join
        return all(param.type.is_integer for param in fork.join.params)

    def _feed_back(self, fork: ops.Branch, world: Crowd, condition: Bool, wires: WireMap) -> Crowds:
        assert fork.join
        crowds, passed = [world], []
        for edge, when in ((fork.then, condition), (fork.otherwise, condition ^ TRUE)):
            if edge.target is fork.join:
                passed.append(edge.args)
                continue
            assert isinstance(edge.target.exit, ops.Edge)
            passed.append(edge.target.exit.args)
            for op in edge.target.ops:
                crowds = [result for crowd in crowds for result in self._perform_if(op, crowd, when, wires)]
        for crowd in crowds:
            for param, then, otherwise in zip(fork.join.params, *passed, strict=True):
                chosen = self._classical.choose(condition, read(crowd, then), read(crowd, otherwise), param.type)
                crowd.values[param] = self._plain(chosen)
        return crowds

    def _perform_if(self, op: ops.Op, crowd: Crowd, when: Bool, wires: WireMap) -> Iterator[Crowd]:
        if isinstance(op, ops.Compute):
            yield from self._compute(op, crowd, wires, when)
        elif strings := paulis_of(op):
            for part, (column,) in self.columns(crowd, [when]):
                for string in strings:
                    part.flip(part.frame.pull(string, wires), column)
                yield part
        else:
            yield crowd

    # Operations

    def _packed(self, op: ops.Gates, crowd: Crowd, wires: WireMap) -> Crowds:
        self.meter.spend(gate_steps(packed.count(op.records), crowd.qubits))
        crowd.frame.run(op.records, wires)
        return [crowd]

    def _apply(self, op: ops.Apply, crowd: Crowd, wires: WireMap) -> Crowds:
        args = [read(crowd, arg) for arg in op.args]
        exponents = [read(crowd, exponent) for exponent in exponents_of(op.modifiers)]
        is_plain = isinstance(op.gate, gates.Gate) or (op.gate.is_circuit and not op.gate.has_claims)
        if not is_plain or not all(map(is_known, args + exponents)):
            raise Unsupported
        try:
            circuit = self._expander.expand(op.gate, args, with_exponents(op.modifiers, exponents), 0.0)
        except Inexpressible:
            raise Unsupported from None
        if circuit.slip or circuit.noise or self._classical.take_faults():
            raise Unsupported
        for step in circuit.steps:
            if isinstance(step, bytes):
                crowd.frame.run(step, qubits(op, wires))
            elif step.axes:
                raise Unsupported
        return [crowd]

    def _measure(self, op: ops.Measure, crowd: Crowd, wires: WireMap) -> Crowds:
        outcome = crowd.measure(crowd.frame.z_of(qubits(op, wires)[0]))
        crowd.values[op.result] = from_bool(self.slots.function(crowd, outcome))
        return [crowd]

    def _reset(self, op: ops.Reset, crowd: Crowd, wires: WireMap) -> Crowds:
        for qubit in qubits(op, wires):
            crowd.reset(qubit)
        return [crowd]

    def _strike(self, op: ops.Strike, crowd: Crowd, wires: WireMap) -> Crowds:
        flip = self.add_pending(crowd, self.place(op, qubits(op, wires))) if crowd.tally.room else 0
        if op.outcome is not None and op.result is not None:
            outcome = read(crowd, op.outcome)
            if flip:
                outcome = self.slots.function(crowd, self.slots.linear_part(crowd, as_bool(outcome)) ^ Column(0, flip))
            crowd.values[op.result] = outcome
        return [crowd]

    def place(self, op: ops.Strike | ops.Errors, on: tuple[int, ...]) -> Place:
        return Place(tuple(self._calls), op, on)

    def room_in(self, op: ops.Region, crowd: Crowd) -> int:
        room = op.budget if self.limits.obeys_budgets else _ANY_ROOM
        return room if self.limits.most is None else min(room, self.limits.most - crowd.tally.charged)

    def add_pending(self, crowd: Crowd, place: Place) -> int:
        """Let each fault of the place be pending, and give a mask of those that flip the outcome."""
        if len(place.qubits) > _MOST_STRUCK:
            raise Unsupported
        generators = tuple(faults.generators(place))
        effects, masks = all_effects(generators)
        if place not in self._numbers:
            self._numbers[place] = [self.suspects.number((Fault(place, effect),)) for effect in effects]
        first, flips = crowd.new_faults(self._numbers[place]), 0
        for effect, mask in zip(generators, masks, strict=True):
            if effect.flips:
                flips = mask << first
            else:
                crowd.flip(crowd.frame.pull((effect.x, effect.z, 0), place.qubits), Column(0, mask << first))
        return flips

    def _compute(self, op: ops.Compute, crowd: Crowd, wires: WireMap, when: Bool = TRUE) -> Crowds:
        values = [read(crowd, arg) for arg in op.args]
        atoms = self.slots.logic.size
        result = self._classical.compute(op.name, op.result.type, op.args[0].type, values, when)
        if any(atom not in self.slots.logic.gates for atom in range(atoms, self.slots.logic.size)):
            raise Unsupported  # The arithmetic has made up a variable, for a result that it could not tell.
        crowd.values[op.result] = self._plain(result)
        for fault in self._classical.take_faults():
            if any(rows & part.alive for part, (rows,) in self.settled(crowd.copy(), [fault.when])):
                raise Unsupported  # The interpreter reports it.
        return [crowd]

    def _plain(self, value: ClassicalValue) -> ClassicalValue:
        if not is_known(value) and not isinstance(value, frozenset | tuple):
            raise Unsupported
        return value

    def _input(self, op: ops.Input, crowd: Crowd, wires: WireMap) -> Crowds:
        type_ = op.result.type
        if op.origin is ops.Origin.UNKNOWN or not type_.is_integer:
            raise Unsupported
        bits = [self.slots.function(crowd, crowd.new_coin()) for _ in range(type_.width)]
        crowd.values[op.result] = from_word((*bits, FALSE), type_)
        return [crowd]

    def _decode(self, op: ops.Decode, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        if not wellformed.is_consistent(op.decoder.code, self.subject, self.slots.logic):
            raise Unsupported
        return self.decode(op, crowd, wires)

    def _dispatch(self, op: ops.Dispatch, crowd: Crowd, wires: WireMap) -> Iterator[Crowd]:
        choices: list[tuple[Crowd, tuple[int, ...]]] = [(crowd, ())]
        for qubit in op.qubits:
            if isinstance(qubit, int):
                choices = [(part, (*chosen, qubit)) for part, chosen in choices]
            else:
                choices = [
                    (piece, (*chosen, qubit.wires[position]))
                    for part, chosen in choices
                    for piece, position in self.by_value(part, read(part, qubit.position))
                ]
        for part, chosen in choices:
            if len(set(chosen)) < len(chosen):
                raise Unsupported
            on = chosen if wires is None else tuple(wires[wire] for wire in chosen)
            yield from self.execute(ops.Block(ops=[op.op]), [part], on)

    def _call(self, op: ops.Call, crowds: Crowds, wires: WireMap) -> Crowds:
        callee, outer = op.function, self._lifetimes
        if op.site in self._comments:
            raise Unsupported  # What a comment calls must run aside.
        for crowd in crowds:
            crowd.values.update(zip(callee.params, [read(crowd, arg) for arg in op.args], strict=True))
        self._lifetimes = self._lifetimes_of(callee)
        self._calls.append(op)
        crowds = self._solver.run(callee, crowds, qubits(op, wires))
        self._calls.pop()
        own, self._lifetimes = self._lifetimes.own, outer
        for crowd in crowds:
            exit_ = callee.blocks[-1].exit
            assert isinstance(exit_, ops.Return)
            results = [read(crowd, value) for value in exit_.values]
            crowd.values = {value: held for value, held in crowd.values.items() if value not in own}
            crowd.values.update(zip(op.results, results, strict=True))
        return crowds

    # Types

    def _start_unknown(self, crowd: Crowd, on: Iterable[int]) -> None:
        """Each claim that is decided here is a subspace, so it holds for every input if it does for a basis."""
        self.has_unknown_input = True
        for qubit in on:
            crowd.reset(qubit)
            crowd.flip(crowd.frame.x_of(qubit), crowd.new_coin())

    def type_of(self, form: forms.Form, crowd: Crowd, on: tuple[int, ...]) -> terms.Type:
        known: dict[Value, ClassicalValue] = {value: read(crowd, value) for value in forms.values_in(form)}
        if not all(is_known(held) or isinstance(held, frozenset) for held in known.values()):
            raise Unsupported
        try:
            wellformed.require_codes(form, self.subject, self.slots.logic)
            return Evaluator(known.__getitem__, on, self.subject.options).type(form)
        except Problem:
            raise Unsupported from None

    def pauli_terms(self, type_: terms.Type) -> Iterator[tuple[Pauli, Bool | None]]:
        """Yield each term with the condition under which it has a minus; None for either sign."""
        for atom in terms.conjuncts(type_):
            if not isinstance(atom, terms.Atom) or atom.term.factors:
                raise Unsupported
            letters, negative = atom.term.signed_pauli()
            yield letters, None if atom.either_sign else negative

    def given(self, op: ops.Given, crowd: Crowd, wires: WireMap) -> Iterable[Crowd]:
        on = qubits(op, wires)
        self._start_unknown(crowd, on)
        wanted = list(self.pauli_terms(self.type_of(op.form, crowd, on))) if op.form else []
        for letters, negative in wanted:
            self.meter.spend(crowd.qubits // 8)
            outcome = crowd.measure(crowd.frame.pull(letters))
            if negative is None:
                continue
            wrong = outcome ^ self.slots.linear_part(crowd, negative)
            if not self.slots.logic.is_linear(negative) or (any(wrong) and not wrong.open & crowd.coins):
                raise Unsupported
            crowd.require_zero(wrong)
        if any(crowd.frame.pull(letters)[0] for letters, _ in wanted):
            raise Unsupported  # The terms do not commute.
        return [crowd]

    def _check(self, op: ops.Check, crowd: Crowd, wires: WireMap) -> Crowds:
        outcome = self.outcomes.get(op.claim)
        if outcome and outcome.is_decided:
            try:
                self.examine(op, crowd.copy(), qubits(op, wires), outcome)
            except Unsupported:
                outcome.is_decided = False
        return [crowd]

    def failures(self, op: ops.Check, crowd: Crowd, on: tuple[int, ...]) -> list[Bool]:
        """List conditions of which one holds just where a plain type or an assertion fails."""
        if op.test == ops.Test.ASSERT:
            assert op.value
            return [as_bool(read(crowd, op.value)) ^ TRUE]
        if op.test != ops.Test.TYPE or op.form is None:
            raise Unsupported
        found = []
        for letters, negative in self.pauli_terms(self.type_of(op.form, crowd, on)):
            sign = crowd.value(crowd.frame.pull(letters))
            if sign is None:
                found.append(TRUE)
            elif negative is not None:
                found.append(self.slots.function(crowd, sign) ^ negative)
            elif self.has_unknown_input and sign.open & crowd.coins:
                raise Unsupported  # The sign may differ between the basis states of one run.
        return found
