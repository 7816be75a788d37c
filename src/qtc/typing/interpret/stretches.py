"""The rule for a stretch: the native loop runs it, and each step that the loop declines runs as ordinary operations."""

from dataclasses import dataclass
from functools import partial

from qtc import _native
from qtc.ir import ops, stretches
from qtc.ir.stretches import Kind, Unpacker
from qtc.typing.boolean.functions import Bool, Cause, Path, Provenance
from qtc.typing.claims.witness import Entry
from qtc.typing.classical.values import as_bool
from qtc.typing.dataflow.branches import World
from qtc.typing.interpret.gate_calls import GateRules
from qtc.typing.interpret.run import Run
from qtc.typing.state import machine

_WORK_A_STEP = 1000  # of the meter
_WORTHWHILE = 8  # Steps. If the loop declines sooner, Python takes twice as many as last time.
_LONGEST_PART = 1024  # steps that are unpacked at once
_UNNAMED = "measure "


@dataclass(frozen=True, eq=False)
class _Log:
    """What one run of the loop has measured. History and provenance come from here, once an error needs them."""

    stretch: ops.Stretch
    native: _native.Machine
    start: int
    progress: machine.Progress
    first_atom: int
    path: Path
    main: ops.Function

    def __len__(self) -> int:
        return self.native.count_outcomes(self.start, self.progress.stop)

    def positions(self) -> list[int]:
        steps = enumerate(stretches.steps(self.stretch, self.start, self.progress.stop), self.start)
        filling = ((index, step.kind) for index, step in steps if step.slot != stretches.NOTHING)
        return [index for index, kind in filling if kind != Kind.XOR]

    def depending_on(self, atoms: bytearray) -> list[int]:
        return self.native.outcomes_on(self.start, self.progress.stop, atoms)

    def last_named(self, names: set[str]) -> list[int]:
        wires = self.main.wires
        marks = [wire for wire, name in enumerate(wires) if _UNNAMED + name in names]
        indices: dict[str, list[int]] = {}
        for name in names:
            register, _, index = name.removesuffix("]").partition("[")
            if index.isdecimal():
                indices.setdefault(register, []).append(int(index))
        for first, name, size in self.stretch.legend.registers:
            if size is not None:
                marks += [len(wires) + first + index for index in indices.get(name, []) if index < size]
            elif name in names:
                marks.append(len(wires) + first)
        wanted = bytearray(max(marks, default=0) + 1)
        for mark in marks:
            wanted[mark] = 1
        return self.native.last_outcomes(self.start, self.progress.stop, wanted)

    def entry(self, position: int) -> Entry:
        step = stretches.step_at(self.stretch, position)
        name = stretches.name_of(self.stretch, step) or _UNNAMED + self.main.wires[step.a]
        is_in_callee = step.is_in_call and step.kind == Kind.MEASURE
        function = stretches.callee(self.stretch, step) if is_in_callee else self.main
        value = self.native.read(step.slot)
        assert value is not None
        return Entry(name, value, self.path, function.name, Cause.MEASUREMENT, step.site)

    def provenance(self, atom: int) -> Provenance:
        """An outcome that a call returns is named as the caller names it. The loop keeps no odds."""
        index = self.progress.origins[atom - self.first_atom]
        named = step = stretches.step_at(self.stretch, index)
        if step.is_in_call:
            end = stretches.step_at(self.stretch, stretches.next_cut(self.stretch, index + 1) - 1)
            if end.source == 2 * step.slot:
                named = end
        name = stretches.name_of(self.stretch, named)
        return Provenance(name, step.site, Cause.MEASUREMENT, meets_input=self.progress.has_weighed_outcomes)


class StretchRules:
    """One passage through one stretch.

    The loop runs only while there is one world. Every later world descends from that one, so the values that the
    machine holds are right for all of them.
    """

    def __init__(self, run: Run, gates: GateRules, stretch: ops.Stretch) -> None:
        self._run = run
        self._gates = gates
        self._stretch = stretch
        self._native = _native.Machine(stretch.records, stretch.slots, len(run.names), run.observer.suspects)
        self._unpacker = Unpacker(stretch)

    def run(self, worlds: list[World], *, is_watched: bool) -> list[World]:
        """If the run `is_watched`, something must see each operation, and the loop is not used."""
        may_run = not is_watched and not self._run.strategy.fork and not self._run.program.has_custody
        at, part = 0, 1
        while worlds and at < stretches.count(self._stretch):
            if may_run and len(worlds) == 1 and machine.can_run(worlds[0].state):
                progress = self._natively(worlds[0], at)
                if progress.stop - at >= _WORTHWHILE:
                    part = 1
                at = progress.stop
                if not progress.is_declined:
                    continue
            stop = stretches.next_cut(self._stretch, at + part)
            worlds = self._unpacked(worlds, at, stop)
            at, part = stop, min(2 * part, _LONGEST_PART)
        read = self._native.read
        results = {value: bit for slot, value in self._stretch.results.items() if (bit := read(slot)) is not None}
        for world in worlds:
            world.values.update(results)
        return worlds

    def _read_bit(self, world: World, slot: int) -> Bool:
        return as_bool(world.read(self._unpacker.value(slot)))

    def _natively(self, world: World, start: int) -> machine.Progress:
        run, logic = self._run, self._run.logic
        allowance = 0.0 if run.strategy.unrounded else run.options.tolerance
        progress = machine.advance(self._native, world.state, start, allowance, partial(self._read_bit, world))
        self._gates.conditioned |= progress.has_conditioned
        log = _Log(self._stretch, self._native, start, progress, logic.size, world.state.path, run.function)
        logic.add_outcomes(len(progress.origins), log.provenance)
        if not world.doubt and log:
            run.history.append(Entry("", 0, log.path, run.function.name, Cause.MEASUREMENT, self._stretch.site, log))
        logic.meter.spend(1 + progress.work // _WORK_A_STEP)
        return progress

    def _unpacked(self, worlds: list[World], start: int, stop: int) -> list[World]:
        function = self._unpacker.part(start, stop)
        for slot in self._unpacker.slots_read:
            bit = self._native.read(slot)
            if bit is not None:
                for world in worlds:
                    world.values[self._unpacker.value(slot)] = bit
        return self._run.flow.solver.run(function, worlds, None)
