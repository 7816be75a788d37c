"""Writes one state in the frame of another, so that they can be compared or merged part by part."""

from qtc.base import gf2, pauli
from qtc.base.grouping import overlapping
from qtc.base.pauli import Pauli
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget, tensor
from qtc.typing.state.rules import State


def _suspects(a: State, b: State) -> int:
    """The virtual qubits of `a` that may be something else in `b`."""
    return a.frame.changed(b.frame) | (a.pinned ^ b.pinned) | (a.free ^ b.free) | (a.lost ^ b.lost)


def _translated(a: State, b: State, p: Pauli) -> Pauli:
    return b.frame.pull(a.frame.push(p))


def mismatch(a: State, b: State, most: int) -> tuple[list[int], dict[int, int]] | None:
    """Pinned qubits of `a` whose terms `b` lacks, as few as can be; None if that is more than `most`.

    With them comes, for other pinned qubits, the mask of those by which to multiply their term so that `b` has it.
    """
    echelon: gf2.Echelon[int, int] = gf2.Echelon(gf2.highest)
    lacking, mended = [], {}
    for qubit in pauli.bits(_suspects(a, b) & a.pinned):
        x, z, _ = _translated(a, b, (0, 1 << qubit, 0))
        # `b` has a term just if its translation is made of Zs on pinned qubits.
        open_part, factors = echelon.add((x << b.size) | (z & ~b.pinned), 1 << qubit)
        if open_part:
            lacking.append(qubit)
            if len(lacking) > most:
                return None
        elif factors != 1 << qubit:
            mended[qubit] = factors ^ (1 << qubit)
    return lacking, mended


def _isolate_unshared(a: State, b: State) -> list[int]:
    """Multiply the terms of `a` together until `b` lacks as few as can be, and return the qubits of those."""
    found = mismatch(a, b, a.size)
    assert found
    lacking, mended = found
    for qubit, mask in mended.items():
        a.control_frame((0, mask, 0), (1 << qubit, 0, 0))
    return lacking


def unpin_unshared(a: State, b: State) -> None:
    """Move the Pauli terms of `a` that `b` lacks into cores of their own. The meaning of `a` stays."""
    for qubit in _isolate_unshared(a, b):
        a.install(Core.zero(qubit))


def lose_unshared(a: State, b: State, loss: Loss) -> None:
    """Forget the Pauli terms of `a` that `b` lacks."""
    a.lose(pauli.mask_of(_isolate_unshared(a, b)), loss)


def rebased(b: State, a: State) -> tuple[State, int]:
    """`b` in the frame of `a`, whose Pauli terms it must all have; and the cores of `a` that it has nothing like.

    The result is lost on those, and on the qubits where `a` is lost. Where `a` is free it says free, whatever `b` is.
    """
    suspects = _suspects(a, b)
    result = b.copy_with_frame(a.frame)
    images = {
        q: [_translated(a, b, p) if suspects >> q & 1 else p for p in ((1 << q, 0, 0), (0, 1 << q, 0))]
        for q in pauli.bits(a.cored)
    }
    signs = {q: b.is_negative(_translated(a, b, (0, 1 << q, 0))) for q in pauli.bits(suspects & a.pinned)}
    result.set_free(suspects | b.cored)
    for qubit, sign in signs.items():
        result.pin(qubit, sign)

    def reach(core: Core) -> int:
        mask = 0
        for x, z, _ in (p for q in core.qubits for p in images[q]):
            mask |= x | (z & ~b.pinned)
        return mask | sum(pauli.mask_of(other.qubits) for other in b.cores_in(mask))

    unmatched = 0
    for mask, cores in overlapping(a.cores_in(a.cored), reach):
        qubits = [q for core in cores for q in core.qubits]
        if mask & ~b.cored or mask.bit_count() != len(qubits) or not _carry_over(b, result, mask, qubits, images):
            unmatched |= pauli.mask_of(qubits)
    result.free &= ~(a.lost | unmatched)
    result.lost, result.losses = a.lost | unmatched, dict(a.losses)
    return result, unmatched


def _carry_over(b: State, result: State, mask: int, qubits: list[int], images: dict[int, list[Pauli]]) -> bool:
    """Install the cores of `b` in `mask` on these qubits of `result`, and return whether there was room.

    `images` holds what the X and the Z of each of those qubits are in the frame of `b`.
    """
    cores = b.cores_in(mask)
    if all(images[q] == [(1 << q, 0, 0), (0, 1 << q, 0)] for q in qubits):
        for core in cores:
            result.install(core)
    else:
        try:
            core = tensor(cores, b.room)
        except OverBudget:
            return False
        core.straighten([(core.local(images[q][0]), core.local(images[q][1])) for q in qubits])
        core.qubits = qubits
        result.install(core)
    for q in qubits:
        result.set_signs(q, b.is_negative(images[q][1]), b.is_negative(images[q][0]))
    return True


def doubtful_freedom(a: State, b: State) -> int:
    """The free qubits of `a` that may not be wholly free in `b`."""
    return _suspects(a, b) & a.free


def core_groups(a: State, b: State) -> list[tuple[int, list[Core], list[Core]]]:
    """For two states in one frame: each smallest set of qubits that is whole cores in both, with those cores."""
    shared = a.cored & b.cored
    groups = overlapping([*a.cores_in(shared), *b.cores_in(shared)], lambda core: pauli.mask_of(core.qubits))
    return [(mask, a.cores_in(mask), b.cores_in(mask)) for mask, _ in groups]


def in_order(core: Core, qubits: list[int]) -> Core:
    """Reorder the qubits of a core that is not shared."""
    if core.qubits != qubits:
        count = len(qubits)
        axes = [count - core.qubits.index(qubit) for qubit in reversed(qubits)]
        core.rows = core.rows.reshape(-1, *[2] * count).transpose(0, *axes).reshape(-1, 1 << count).copy()
        core.qubits = qubits
    return core
