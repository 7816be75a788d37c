"""The Paulis that a fault can be, and those that a correction applies."""

from functools import cache

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.ir import faults, gates, ops, packed
from qtc.ir.faults import Effect

_PAULIS = {gates.OPCODE[name]: pauli.from_letters(name[0].upper()) for name in ("id", "x", "y", "z")}


@cache
def all_effects(generators: tuple[Effect, ...]) -> tuple[list[Effect], list[int]]:
    """Give every product of the generators but the empty one, and for each generator a mask of those that hold it."""
    numbers = sorted(range(1, 1 << len(generators)), key=int.bit_count)
    effects = [faults.product([generators[k] for k in pauli.bits(number)]) for number in numbers]
    masks = [sum((number >> k & 1) << at for at, number in enumerate(numbers)) for k in range(len(generators))]
    return effects, masks


def paulis_of(op: ops.Op) -> list[Pauli] | None:
    """Give the Paulis of an operation that consists of nothing else, on its own wires."""
    if isinstance(op, ops.Gates):
        kernel = [(gate.opcode, gate.a) for _, gate in packed.unpack(op.records)]
    elif isinstance(op, ops.Apply) and isinstance(op.gate, gates.Gate) and op.wires and not op.modifiers:
        kernel = [(-1 if op.gate.opcode is None else op.gate.opcode, op.wires[0])]
    else:
        return None
    if not all(opcode in _PAULIS for opcode, _ in kernel):
        return None
    return [pauli.scattered(_PAULIS[opcode], [wire]) for opcode, wire in kernel]
