"""The steps of a `Stretch`, and their way back to ordinary operations, which say what they mean.

A step is 32 bytes, in the layout of native/steps.h. Classical bits are in SSA form here too: each outcome and each sum
goes to a new *slot*. A *literal* is twice a slot, plus 1 if it is negated.
"""

import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from qtc.base.annotations import Keyword
from qtc.ir import ops, packed
from qtc.ir.gates import Clifford
from qtc.ir.values import BIT, FLOAT, ONE, ZERO, Const, Value

STEP = struct.Struct("=IHHBBHIIId")
NOTHING = 0xFFFFFFFF

# Only the interpreter knows stretches, so a program has none if any comment calls for something that reads the IR.
_INTERPRETED = frozenset(
    {
        Keyword.CLAIM, Keyword.ASSERT, Keyword.SEPARABLE, Keyword.ENTANGLED, Keyword.EBITS, Keyword.DETERMINISTIC,
        Keyword.ANCILLA, Keyword.SIGNATURE, Keyword.BORROWED, Keyword.TRANSVERSAL, Keyword.GIVEN, Keyword.FORALL,
        Keyword.ASSUME, Keyword.ERRORS, Keyword.TYPE, Keyword.CODE, Keyword.REVEAL, Keyword.TAG,
    }
)  # fmt: skip


class Kind(IntEnum):
    """The order of the enum in native/steps.h."""

    GATE = 0  # `op` is a kernel gate.
    TURN = 1  # `op` is an axis, and `angle` is in half turns.
    DECIMAL_TURN = 2  # The same, but `angle` is the decimal in radians that was written.
    RESET = 3
    MEASURE = 4
    RESULT = 5  # It ends a call, and copies `source` if the caller takes a bit.
    XOR = 6  # It copies `source`, and adds the slot before its own if `op` is 1.
    CONDITION = 7  # It is the header of an `if`, and stands only in a template.


class Step(NamedTuple):
    site: int = NOTHING
    a: int = 0  # a wire
    b: int = 0  # another, or the same
    kind: int = Kind.GATE
    op: int = 0
    entry: int = 0  # in `Legend.entries`: the gate call of a turn, or the `def` that this step is a part of
    slot: int = NOTHING  # that it fills
    name: int = NOTHING  # the address of the bit that it assigns; under a condition, the site of the `if`
    source: int = NOTHING  # the literal that it reads; of a gate or a turn, its condition
    angle: float = 0.0

    @property
    def is_in_call(self) -> bool:
        return bool(self.entry) and self.kind not in TURNING


TURNING = (Kind.TURN, Kind.DECIMAL_TURN)
APPLYING = (Kind.GATE, *TURNING)


class Columns(NamedTuple):
    """Some fields of all the steps, for questions that cannot afford an object for each step."""

    kinds: bytes
    entries: Sequence[int]
    names: Sequence[int]
    angles: Sequence[float]

    def where(self, kinds: Sequence[Kind]) -> bytes:
        """Give 1 for each step of these kinds, and 0 for any other."""
        return self.kinds.translate(bytes(kind in kinds for kind in range(256)))


def columns(stretch: ops.Stretch) -> Columns:
    view = memoryview(stretch.records)
    return Columns(bytes(view[8::32]), view.cast("H")[5::16], view.cast("I")[4::8], view.cast("d")[3::4])


def may_have_stretches(program: ops.Program) -> bool:
    return all(comment.keyword in _INTERPRETED for comment in program.comments)


def has_stretches(program: ops.Program) -> bool:
    return any(type(op) is ops.Stretch for op in program.main.ops())


def count(stretch: ops.Stretch) -> int:
    return len(stretch.records) // STEP.size


def step_at(stretch: ops.Stretch, index: int) -> Step:
    return Step._make(STEP.unpack_from(stretch.records, index * STEP.size))


def steps(stretch: ops.Stretch, start: int, stop: int) -> Iterator[Step]:
    return map(Step._make, STEP.iter_unpack(memoryview(stretch.records)[start * STEP.size : stop * STEP.size]))


def name_of(stretch: ops.Stretch, step: Step) -> str:
    """The bit that takes an outcome, or nothing."""
    return "" if step.name == NOTHING else stretch.legend.name_at(step.name)


def callee(stretch: ops.Stretch, step: Step) -> ops.Function:
    function = stretch.legend.entries[step.entry]
    assert isinstance(function, ops.Function)
    return function


def next_cut(stretch: ops.Stretch, index: int) -> int:
    """The first place from `index` on that cuts neither a call nor a row of resets, which are judged together."""
    while index < count(stretch):
        before = step_at(stretch, index - 1)
        is_in_row = before.kind == step_at(stretch, index).kind == Kind.RESET
        if not is_in_row and (not before.is_in_call or before.kind == Kind.RESULT):
            return index
        index += 1
    return count(stretch)


class Unpacker:
    """Writes parts of one stretch as functions on the wires of the main program. They share their values."""

    def __init__(self, stretch: ops.Stretch) -> None:
        self._stretch = stretch
        self._others: dict[int, Value] = {}
        self._blocks: list[ops.Block] = []
        self.slots_read: list[int] = []  # by the last part

    def value(self, slot: int) -> Value:
        known = self._stretch.inputs.get(slot) or self._stretch.results.get(slot) or self._others.get(slot)
        return known or self._others.setdefault(slot, Value(BIT))

    def part(self, start: int, stop: int) -> ops.Function:
        """The part may start inside a call, but must not end inside one."""
        self._blocks, self.slots_read = [ops.Block(index=0)], []
        in_call: list[Step] = []
        for step in steps(self._stretch, start, stop):
            if step.kind == Kind.RESULT:
                self._blocks[-1].ops.append(self._call(in_call, step))
                in_call = []
            elif step.is_in_call:
                in_call.append(step)
            elif step.kind == Kind.XOR:
                self._xor(step)
            elif step.source != NOTHING:
                self._branch(step)
            else:
                self._add(self._blocks[-1], step)
        self._blocks[-1].exit = ops.Return([])
        return ops.Function("main", -1, blocks=self._blocks)

    def _read(self, slot: int) -> Value:
        self.slots_read.append(slot)
        return self.value(slot)

    def _add(self, block: ops.Block, step: Step) -> None:
        """Add a step that acts on qubits."""
        if step.kind == Kind.GATE:
            record = packed.pack([Clifford(step.op, step.a, step.b)], step.site)
            if block.ops and isinstance(last := block.ops[-1], ops.Gates):
                last.records += record
            else:
                block.ops.append(ops.Gates(step.site, bytearray(record)))
        elif step.kind == Kind.RESET:
            block.ops.append(ops.Reset(step.site, (step.a,)))
        elif step.kind == Kind.MEASURE:
            block.ops.append(ops.Measure(step.site, (step.a,), name_of(self._stretch, step), self.value(step.slot)))
        else:
            call = self._stretch.legend.entries[step.entry]
            assert isinstance(call, ops.Apply)
            args = (Const(FLOAT, step.angle),) if step.kind == Kind.DECIMAL_TURN else call.args
            wires = (step.a,) if step.a == step.b else (step.a, step.b)
            block.ops.append(ops.Apply(step.site, wires, call.gate, args, ()))

    def _xor(self, step: Step) -> None:
        slot, is_negated = divmod(step.source, 2)
        args = [self._read(slot), ONE if is_negated else ZERO]
        if step.op:
            args.append(self._read(step.slot - 1))
        self._blocks[-1].ops.append(ops.Compute(step.site, "xor", tuple(args), self.value(step.slot)))

    def _branch(self, step: Step) -> None:
        slot, is_negated = divmod(step.source, 2)
        origin, site, condition = self._blocks[-1], step.name, self._read(slot)
        if is_negated:
            negation = ops.Compute(site, "xor", (condition, ONE), Value(BIT))
            origin.ops.append(negation)
            condition = negation.result
        join = ops.Block(index=origin.index + 2, site=site)
        arm = ops.Block(index=origin.index + 1, exit=ops.Edge(join, []))
        self._add(arm, step)
        origin.exit = ops.Branch(site, condition, ops.Edge(arm, []), ops.Edge(join, []), join, flat=True)
        self._blocks += [arm, join]

    def _call(self, body: Sequence[Step], end: Step) -> ops.Call:
        """Make a call of a function that holds just these steps of the real one."""
        wires = tuple(dict.fromkeys(wire for step in body for wire in (step.a, step.b)))
        returned, results = [], []
        if end.slot != NOTHING:
            returned.append(self._read(end.source // 2))
            results.append(self.value(end.slot))
        block = ops.Block(index=0, exit=ops.Return(returned))
        for step in body:
            self._add(block, step._replace(a=wires.index(step.a), b=wires.index(step.b)))
        whole = callee(self._stretch, end)
        function = ops.Function(whole.name, whole.site, blocks=[block])
        return ops.Call(end.site, wires, function, (), tuple(results), name_of(self._stretch, end))


def latest_first(operations: Sequence[ops.Op]) -> Iterator[ops.Op]:
    """The operations of a block from its end, with stretches unpacked, as far back as an `if` inside one of those."""
    for op in reversed(operations):
        if not isinstance(op, ops.Stretch):
            yield op
            continue
        stop = count(op)
        while stop:
            start = stop - 1
            while start and (before := step_at(op, start - 1)).is_in_call and before.kind != Kind.RESULT:
                start -= 1
            blocks = Unpacker(op).part(start, stop).blocks
            if len(blocks) > 1:
                return
            yield from reversed(blocks[0].ops)
            stop = start
