"""The rules for faults, errors and decoders: a variable for each thing that can go wrong, under bounds on their number.

The counts live among the values of a world, so joins and loops treat them as they treat any variable.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from qtc.base import pauli
from qtc.ir import faults, ops
from qtc.ir.faults import Effect, Place
from qtc.ir.ops import WireMap
from qtc.ir.values import INT, Value
from qtc.typing.algebra import syndromes
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, OUTCOME, TRUE, Bool, Cause, Provenance, parity
from qtc.typing.claims import wellformed
from qtc.typing.claims.noise.story import Step
from qtc.typing.claims.witness import Entry
from qtc.typing.classical.values import as_bool, as_word, from_bool, from_word
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import can_be
from qtc.typing.effort import Loss
from qtc.typing.interpret.gate_calls import GateRules, qubits
from qtc.typing.interpret.observer import Rule
from qtc.typing.interpret.run import Run
from qtc.typing.state.forced import ForcedSigns

T = TypeVar("T")

_SPENT = Value(INT)  # of the budget of the latest region
_CHARGED = Value(INT)  # to all the regions together; kept only under `Limits.most`
_RECENT_FAULTS = Value(INT)  # in the latest region, which keeps the number short
_EARLIER_FAULTS = Value(INT)
_ERRORS = Value(INT)


class FaultRules:
    def __init__(self, run: Run, gates: GateRules) -> None:
        self._run = run
        self._gates = gates
        self._logic = run.logic
        self._forced = ForcedSigns()
        self._limits = run.strategy.faults
        self._trail = run.judge.run.trail
        self._counts_faults = ops.Counter.FAULTS in run.program.counters
        self._counts_errors = ops.Counter.ERRORS in run.program.counters

    def counters(self) -> list[Value]:
        """List the counts that each world starts at 0."""
        if self._run.program.has_faults or self._run.program.counters:
            return [_SPENT, _CHARGED, _RECENT_FAULTS, _EARLIER_FAULTS, _ERRORS]
        return []

    # The trail, from which a refutation tells how its faults spread

    def _record(self, world: World, step: Step) -> None:
        if self._run.program.has_faults and not world.doubt:
            self._trail.steps.append(step._replace(depth=len(self._trail.calls)))

    def recording(self, rule: Rule) -> Rule:
        """Give a rule that leaves its operation on the trail."""

        def recorded(op: ops.Op, world: World, wires: WireMap, when: Bool) -> None:
            rule(op, world, wires, when)
            if not isinstance(op, ops.Apply):
                self._record(world, Step(op, wires, world.state.path, when))
                return
            try:
                for case, circuit in self._gates.circuits(op, world):
                    self._record(
                        world, Step(op, wires, world.state.path, self._logic.both(when, case), phases=circuit.phases)
                    )
            except Inexpressible:
                self._record(world, Step(op, wires, world.state.path, when))
            self._run.classical.take_faults()  # The rule has reported them.

        return recorded

    def entering(
        self, rule: Callable[[ops.Call, list[World], WireMap], T]
    ) -> Callable[[ops.Call, list[World], WireMap], T]:
        """Give a rule for calls that tells the places inside each call apart."""

        def entered(op: ops.Call, worlds: list[World], wires: WireMap) -> T:
            for world in worlds:
                self._record(world, Step(op, wires, world.state.path))
            self._trail.calls.append(op)
            result = rule(op, worlds, wires)
            self._trail.calls.pop()
            return result

        return entered

    # Faults and errors

    def region(self, op: ops.Region, world: World, wires: WireMap, when: Bool) -> None:
        world.values[_EARLIER_FAULTS] = self._faults_so_far(world)
        world.values[_SPENT] = world.values[_RECENT_FAULTS] = 0

    def _faults_so_far(self, world: World) -> object:
        counts = as_word(world.values[_EARLIER_FAULTS]), as_word(world.values[_RECENT_FAULTS])
        return from_word(bitvectors.add(self._logic, *counts), INT)

    def count(self, op: ops.Count, world: World, wires: WireMap, when: Bool) -> None:
        is_of_faults = op.counter is ops.Counter.FAULTS
        world.values[op.result] = self._faults_so_far(world) if is_of_faults else world.values[_ERRORS]

    def strike(self, op: ops.Strike, world: World, wires: WireMap, when: Bool) -> None:
        place = Place(tuple(self._trail.calls), op, qubits(op, wires))
        parts = self._apply(place, world, wires, when, Provenance())
        is_hit = self._logic.any(part for _, part in parts)
        self._charge(world, op.budget, is_hit)
        if self._counts_faults:
            self._add(world, _RECENT_FAULTS, is_hit, self._bound(op.budget))
        if op.outcome is not None and op.result is not None:
            flip = parity(part for effect, part in parts if effect.flips)
            world.values[op.result] = from_bool(as_bool(world.read(op.outcome)) ^ flip)
            self._report_flipped(op, world, world.read(op.outcome), world.values[op.result])

    def _report_flipped(self, op: ops.Strike, world: World, outcome: object, result: int | Bool) -> None:
        """A witness gives the bit as the program saw it, so the entry of the measurement is corrected."""
        history = self._run.history
        if world.doubt or result == outcome:
            return
        for position in reversed(range(len(history))):
            entry = history[position]
            if entry.site != op.site:
                break
            if entry.value == outcome and entry.path.common(world.state.path) is entry.path:
                history[position] = entry._replace(value=result)
                break

    def errors(self, op: ops.Errors, world: World, wires: WireMap, when: Bool) -> None:
        hits = []
        if op.most:
            frame = world.state.frame
            rows = (row for qubit in qubits(op, wires) for row in (frame.x_of(qubit), frame.z_of(qubit)))
            self._forced.drop(world.state, rows)
            hits = [self._error(op, world, wires, qubit) for qubit in qubits(op, wires)]
        world.state.path = world.state.path.given(self._logic.at_most(op.most, hits))
        for is_hit in hits:
            if op.budget is not None:
                self._charge(world, op.budget, is_hit)
        if self._counts_errors:
            # Their number is at most `op.most`, so its higher bits are 0.
            number = (*bitvectors.popcount(self._logic, tuple(hits))[: op.most.bit_length()], FALSE)
            world.values[_ERRORS] = from_word(bitvectors.add(self._logic, as_word(world.values[_ERRORS]), number), INT)

    def _error(self, op: ops.Errors, world: World, wires: WireMap, qubit: int) -> Bool:
        """Let an error strike one qubit, and give the condition that it does."""
        run, place = self._run, Place(tuple(self._trail.calls), op, (qubit,))
        parts = self._apply(place, world, wires, TRUE, Provenance("", op.site, Cause.ERROR))
        x, z = parity(part for effect, part in parts if effect.x), parity(part for effect, part in parts if effect.z)
        both = self._logic.both(x, z)
        for letter, strikes in (("X", x ^ both), ("Y", both), ("Z", z ^ both)):
            if strikes:
                name = f"{letter} on {run.names[qubit]}"
                run.history.append(Entry(name, strikes, world.state.path, run.function.name, Cause.ERROR, op.site))
        return self._logic.either(x, z)

    def _apply(
        self, place: Place, world: World, wires: WireMap, when: Bool, origin: Provenance
    ) -> Sequence[tuple[Effect, Bool]]:
        """Apply each effect of the place under a new variable. The effects are independent: no product is trivial."""
        effects = faults.generators(place)
        if place.counts and self._bound(place.op.budget) == 0:
            effects = []
        elif self._limits.only is not None:
            effects = list(self._limits.only.get(place, ()))
        parts = []
        for effect in effects:
            # The arms of a flat branch run as one operation, so the key must tell their places apart.
            part = self._logic.both(when, self._run.chosen_bit((place, effect), 0, origin))
            error = pauli.scattered((effect.x, effect.z, 0), place.qubits)
            world.state.flip(world.state.frame.pull(error), part)
            parts.append((effect, part))
        self._record(world, Step(place.op, wires, world.state.path, when, place=place, parts=parts))
        self._run.observer.on_fault(place, parts, world)
        return parts

    def _bound(self, budget: int | None) -> int | None:
        """Give the most that a region with this budget can be charged."""
        bounds = (self._limits.most, budget if self._limits.obeys_budgets else None)
        return min((bound for bound in bounds if bound is not None), default=None)

    def _charge(self, world: World, budget: int, is_hit: Bool) -> None:
        for counter, bound in ((_SPENT, budget if self._limits.obeys_budgets else None), (_CHARGED, self._limits.most)):
            if is_hit and bound is not None:
                is_full = bitvectors.less(self._logic, as_word(world.values[counter]), bitvectors.word(bound)) ^ TRUE
                world.state.path = world.state.path.given(self._logic.both(is_hit, is_full) ^ TRUE)
                self._add(world, counter, is_hit, bound)

    def _add(self, world: World, counter: Value, is_hit: Bool, bound: int | None) -> None:
        """The path keeps the count within its bound, so no carry out of that many bits is needed."""
        if not is_hit:
            return
        before = as_word(world.values[counter])
        after = bitvectors.add(self._logic, before, (is_hit, FALSE))
        if bound is not None:
            after = (*bitvectors.padded(after, max(bound.bit_length(), len(before) - 1)), FALSE)
        world.values[counter] = from_word(after, INT)

    # Decoders

    def decode(self, op: ops.Decode, world: World, wires: WireMap, when: Bool) -> None:
        """The contract says nothing of a syndrome that no error has, so the results are then arbitrary."""
        run, logic, decoder = self._run, self._logic, op.decoder
        if not wellformed.is_consistent(decoder.code, run.subject, logic):
            for result in op.results:
                world.values[result] = run.classical.unknown(result.type, Loss(op.site, "", silent=True))
            return
        names = [f"{op.name}[{position}]" for position in range(len(op.results))]
        bits = [run.chosen_bit(name, OUTCOME, Provenance(name, op.site, Cause.INPUT)) for name in names]
        nothing = [FALSE] * decoder.size
        xs = nothing if decoder.letter == "Z" else bits[: decoder.size]
        zs = nothing if decoder.letter == "X" else bits[-decoder.size :]
        syndrome = [as_bool(world.read(value)) for value in op.syndrome]
        errors = syndromes.Syndromes(decoder.stabilizers, range(decoder.size), decoder.letter, logic.meter)
        is_attainable = logic.all(parity(syndrome[k] for k in pauli.bits(mask)) ^ TRUE for mask in errors.relations)
        promises = []
        for (x, z, _), bit in zip(decoder.stabilizers, syndrome, strict=True):
            promises.append(parity([*(xs[q] for q in pauli.bits(z)), *(zs[q] for q in pauli.bits(x))]) ^ bit ^ TRUE)
        hits = list(map(logic.either, xs, zs))
        try:
            for weight, ball in enumerate(errors.balls()):
                is_heavier = syndromes.is_among(logic, syndrome, ball) ^ TRUE
                promises.append(logic.either(is_heavier, logic.at_most(weight, hits)))
                if not can_be(world, logic.both(is_attainable, is_heavier)):
                    break
        except syndromes.BallTooLarge:
            # A heavier syndrome may get any correction that has it, and such a run may not be real.
            loss = Loss(op.site, "this decoder can get too many different syndromes for qtc to list them")
            promises.append(logic.either(is_heavier ^ TRUE, logic.doubtful(loss)))
        world.state.path = world.state.path.given(logic.either(is_attainable ^ TRUE, logic.all(promises)))
        for name, result, bit in zip(names, op.results, bits, strict=True):
            world.values[result] = bit
            run.remember(world, name, bit, Cause.INPUT, op.site)
