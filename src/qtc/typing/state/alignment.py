"""Writes one state in the frame of another, so that they can be compared or merged part by part."""

from qtc.base import pauli
from qtc.base.grouping import overlapping
from qtc.base.pauli import Pauli
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget, tensor
from qtc.typing.state.rules import State


def _suspects(a: State, b: State) -> int:
    """The virtual qubits of `a` that may be something else in `b`."""
    return a.frame.changed(b.frame) | a.pinned ^ b.pinned | a.free ^ b.free | a.lost ^ b.lost


def _translated(a: State, b: State, p: Pauli) -> Pauli:
    return b.frame.pull(a.frame.push(p))


def mismatch(a: State, b: State, most: int) -> tuple[list[int], dict[int, int]] | None:
    """Pinned qubits of `a` whose terms `b` lacks, as few as can be; None if that is more than `most`.

    With them comes, for other pinned qubits, the mask of those by which to multiply their term so that `b` has it.
    """
    rows: dict[int, tuple[int, int]] = {}
    lacking, mended = [], {}
    for qubit in pauli.bits(_suspects(a, b) & a.pinned):
        x, z, _ = _translated(a, b, (0, 1 << qubit, 0))
        open_part, used = x << b.size | z & ~b.pinned, 0
        while open_part and open_part.bit_length() in rows:
            other, mask = rows[open_part.bit_length()]
            open_part, used = open_part ^ other, used ^ mask
        if open_part:
            rows[open_part.bit_length()] = open_part, used | 1 << qubit
            lacking.append(qubit)
            if len(lacking) > most:
                return None
        elif used:
            mended[qubit] = used
    return lacking, mended


def loosen(a: State, b: State, loss: Loss | None) -> None:
    """Unpin what `b` does not pin: into cores of their own or, with `loss`, for good."""
    found = mismatch(a, b, a.size)
    assert found
    lacking, mended = found
    for qubit, mask in mended.items():
        a.control_frame((0, mask, 0), (1 << qubit, 0, 0))
    for qubit in lacking:
        if loss:
            a.lose(1 << qubit, loss)
        else:
            a.install(Core.zero(qubit))


def rebased(b: State, a: State) -> tuple[State, int]:
    """`b` in the frame of `a`, whose Pauli terms it must all have; and the cores of `a` that it has nothing like.

    The result is lost on those, and on the qubits where `a` is lost. Where `a` is free it says free, whatever `b` is.
    """
    suspects = _suspects(a, b)
    result = b.copy()
    result.frame = a.frame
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
            mask |= x | z & ~b.pinned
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
