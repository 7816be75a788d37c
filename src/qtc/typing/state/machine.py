"""Lends a state to the native loop, and takes it back. native/machine.h says which cases that loop takes on."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from qtc import _native
from qtc.base.lazy_numpy import np
from qtc.base.thresholds import THRESHOLDS
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Bool
from qtc.typing.state.amplitudes import Core
from qtc.typing.state.rules import State

_MOST_CORE_QUBITS = 9  # as in native/machine.h

_CoreParts = tuple[list[int], bytes, Bool, float, float, bool]


class _Drift(IntEnum):
    """The order of the enum in native/machine.h."""

    NONE = 0
    PAULI = 1
    ANY = 2


class Progress(NamedTuple):
    """What one run of the loop has done. The caller must make its new outcomes atoms before any others."""

    stop: int  # the first step that is left
    is_declined: bool  # That step needs Python.
    work: int
    origins: memoryview  # for each new outcome, the step that measured it
    has_weighed_outcomes: bool  # Some of those are no fair coins.
    has_conditioned: bool  # Some gate other than a Pauli ran under a condition.


def can_run(state: State) -> bool:
    """The loop neither picks outcomes for a shot nor notes what dephased branches lose."""
    return state.shot is None and not state.dephases


def _drift_of(state: State) -> _Drift:
    if not state.drift:
        return _Drift.NONE
    return _Drift.PAULI if state.drift_is_pauli else _Drift.ANY


def _lent(core: Core, most_qubits: int) -> _CoreParts | None:
    """The loop takes a small core with no selector, or with one and a row for each of its values."""
    if len(core.qubits) > most_qubits:
        return None
    if not core.selectors and len(core.keys) == 1:
        selector = FALSE
    elif len(core.selectors) == 1 and core.selectors[0] - TRUE and sorted(core.keys) == [0, 1]:
        selector = core.selectors[0] ^ TRUE if core.keys[0] else core.selectors[0]
    else:
        return None
    return core.qubits, core.rows.tobytes(), selector, core.noise, core.digits_kept, core.settled


def _returned(parts: _CoreParts) -> Core:
    qubits, amplitudes, selector, noise, digits_kept, settled = parts
    rows = np.frombuffer(amplitudes, dtype=complex).reshape(-1, 1 << len(qubits)).copy()
    return Core(qubits, rows, [selector] if selector else [], list(range(len(rows))), noise, digits_kept, settled)


def advance(
    machine: _native.Machine, state: State, start: int, allowance: float, read_bit: Callable[[int], Bool]
) -> Progress:
    """Run steps from `start` on. A decimal within `allowance` of a round angle is left to Python."""
    logic = state.logic
    # With two rows, such a core is within the budget, and small enough to be settled after each change.
    most_qubits = max(min(state.budget, THRESHOLDS.small_core.bit_length() - 2, _MOST_CORE_QUBITS), 0)
    lent: list[int] = []

    def lend(qubit: int) -> _CoreParts | None:
        parts = _lent(state.cores[qubit], most_qubits)
        if parts:
            lent.extend(parts[0])
        return parts

    size = (state.size + 63) // 64 * 8
    masks = bytearray(b"".join(mask.to_bytes(size, "little") for mask in state.masks))
    stop, is_declined, work, origins, cores, rotations, has_weighed, has_conditioned = machine.run(
        start,
        THRESHOLDS.native_work,
        (state.frame, state.xs, state.zs, masks, _drift_of(state)),
        (logic.size, logic.flags if logic.seen_flags & HIDDEN else b""),
        (most_qubits, allowance),
        read_bit,
        lend,
    )
    pinned, cored, has_x, has_z = (int.from_bytes(masks[k * size : (k + 1) * size], "little") for k in range(4))
    state.masks = pinned, cored, has_x, has_z
    for qubit in lent:
        del state.cores[qubit]
    for core in map(_returned, cores):
        state.cores.update(dict.fromkeys(core.qubits, core))
    state.rotations += rotations
    state.has_weighed_outcomes |= bool(has_weighed)
    steps = memoryview(origins).cast("I")
    return Progress(stop, bool(is_declined), work, steps, bool(has_weighed), bool(has_conditioned))
