"""The typing rule for gates. Every gate is a list of phases: e^(iπ·turns) where some commuting Paulis are all -1."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import NOISE
from qtc.ir.ops import WireMap
from qtc.ir.reals import cos_sin
from qtc.typing.boolean.functions import FALSE, HIDDEN, TRUE, Bool
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget, rounded_sum, tensor
from qtc.typing.state.representation import Layout

_MOST_RETRIES = 8  # of one operation that is over budget; making room may only undo what the attempt added


class Step(Enum):
    APPLIED = auto()  # The state now covers the effect of the operation, if only by forgetting what it touches.
    RETRY = auto()  # The state has been rewritten, so the operation must be pulled through the frame again.


class _Pulled(NamedTuple):
    """A phase on virtual qubits, without the axes whose values the pinned qubits decide."""

    axes: list[Pauli]
    condition: Bool  # The phase applies, and each of the decided axes is -1.
    touched: int  # a mask of the qubits on which the axes have letters
    flipped: int  # those of them that are pinned, and get an X or a Y
    control: Pauli | None  # the first of the axes that is diagonal on the physical qubits


def _is_clifford(turns: float | Loss, axes: Sequence[Pauli]) -> bool:
    """Whether a phase is Clifford as written, whatever state it is applied to."""
    if not axes:
        return True
    if isinstance(turns, Loss):
        return False
    smallest_turn = {1: 0.5, 2: 1.0}.get(len(axes), 2.0)
    return turns % smallest_turn == 0


class PhaseRule(Layout, ABC):
    def phase(self, turns: float | Loss, axes: Sequence[Pauli], wires: WireMap, when: Bool, site: int) -> None:
        """Apply a `Phase` with physical axes where `when` holds. A Loss stands for an angle that is not known.

        Each round applies the phase, or else removes one obstacle to applying it to the amplitudes of a core.
        The loop ends because the obstacles run out. Dephasing decides an axis. Naming a basis leaves one free qubit
        fewer, and qubits are freed again only once. Unpinning leaves one flipped qubit fewer. Settling can pin qubits
        again, but each core is settled only once, and going over budget is retried only a few times.
        """
        if self.drift and when and not _is_clifford(turns, axes):
            self.drift_is_pauli = False
        if len(axes) == 1 and when == TRUE and type(turns) is float and self._turn_core(turns, axes[0], wires):
            return
        self.logic.meter.spend(5)
        may_free, failures = not self.keeps_basis, 0
        while pulled := self._pull_phase(axes, wires, when):
            if self._move_into_frame(turns, pulled) or self._absorb_in_unknown(pulled):
                return
            if self.dephases and pulled.control and len(pulled.axes) > 1:
                self._dephase(pulled.control, site)
            elif on_free := next(filter(self._is_on_free, pulled.axes), None):
                self._name_basis(on_free)
            elif pulled.flipped:
                self.could_dephase |= len(pulled.axes) > 1
                if not (may_free and self._free_flipped(pulled.flipped)):
                    self.unpin_into_core(next(p for p in pulled.axes if p[0] & self.pinned))
                may_free = False
            else:
                try:
                    step = self._on_cores(turns, pulled)
                except OverBudget as error:
                    failures += 1
                    step = self._make_room(pulled.touched, error.loss(site), failures)
                if step is Step.APPLIED:
                    return

    def _pull_phase(self, axes: Sequence[Pauli], wires: WireMap, when: Bool) -> _Pulled | None:
        """Write the phase on virtual qubits; None if it does nothing.

        An axis with a definite value is a classical condition. With no other axis left, the phase is global for each
        basis state, which leaves their span as it is.
        """
        undecided: list[Pauli] = []
        touched = flipped = 0
        control = None
        for axis in axes:
            p = self.frame.pull(axis, wires)
            value = self.value(p)
            if value is None:
                undecided.append(p)
                touched |= p[0] | p[1]
                flipped |= p[0] & self.pinned
                if control is None and not axis[0]:
                    control = p
            else:
                when = self.logic.both(when, value)
                if not when:
                    return None
        return _Pulled(undecided, when, touched, flipped, control) if undecided else None

    def _move_into_frame(self, turns: float | Loss, pulled: _Pulled) -> bool:
        """Put a Pauli into F, or an unconditional Clifford into the frame. Returns whether the phase is either."""
        if isinstance(turns, Loss):
            return False
        turns, axes = turns % 2, pulled.axes
        if turns == 1 and len(axes) == 1:
            self.flip(axes[0], pulled.condition)
        elif turns == 1 and len(axes) == 2 and pulled.condition == TRUE:
            self.frame.control(*axes)
        elif turns in (0.5, 1.5) and len(axes) == 1 and pulled.condition == TRUE:
            self.frame.turn(pauli.negated(axes[0]) if turns == 0.5 else axes[0])
        else:
            return False
        return True

    def _absorb_in_unknown(self, pulled: _Pulled) -> bool:
        """Apply a phase that acts only on free and lost qubits, and return whether this is one.

        It permutes the states of the free qubits among themselves. If it ties them to lost ones, they are lost too.
        """
        if pulled.flipped or pulled.touched & self.cored:
            return False
        if pulled.touched & self.lost:
            self.lose(pulled.touched & self.free, self.loss_in(pulled.touched))
        return True

    @abstractmethod
    def _dephase(self, control: Pauli, site: int) -> None:
        """Give a virtual Pauli a definite but hidden value. That is a kind of measurement, so `State` does it."""

    def _is_on_free(self, p: Pauli) -> bool:
        return bool((p[0] | p[1]) & self.free) and not p[0] & self.pinned and not (p[0] | p[1]) & self.lost

    def _name_basis(self, p: Pauli) -> None:
        """Pin the part of `p` on free qubits to a new hidden variable. Its two values span what was free."""
        self.pin(self.gather(p, self.free), self.logic.fresh(HIDDEN))

    def _free_flipped(self, flipped: int) -> bool:
        """Undo `_name_basis` where that may save a core, and return whether any qubit was freed."""
        has_hidden_sign = any(self.logic.has(self.xs.get(q, FALSE), HIDDEN) for q in pauli.bits(flipped))
        return has_hidden_sign and self.unpin_hidden()

    def _turn_core(self, turns: float, axis: Pauli, wires: WireMap) -> bool:
        """Apply the commonest rotation directly: not Clifford, and within one core that is the same on every run.

        Returns whether this is one. It is what `_on_cores` does for one axis and one row.
        """
        x, z, _ = p = self.frame.pull(axis, wires)
        core = self.cores.get(((x | z) & self.cored).bit_length() - 1)
        if core is None or core.selectors or core.shared or turns % 0.5 == 0:
            return False
        acted_on = x | (z & ~self.pinned)
        if acted_on & ~pauli.mask_of(core.qubits):
            return False
        negative = self.is_negative(p)
        if negative - TRUE:
            return False
        self.logic.meter.spend(20 + core.rows.size // 200)
        self.rotations += 1
        cos, sin = cos_sin(turns / 2)
        core.combine(core.local(p), cos, (1j if negative else -1j) * sin)
        if core.rows.size <= THRESHOLDS.small_core:
            self.settle(core)
        return True

    def _on_cores(self, turns: float | Loss, pulled: _Pulled) -> Step:
        """Apply a phase that flips no pinned qubit to the amplitudes, case by case. Raises OverBudget."""
        if pulled.touched & self.lost:
            return self._give_up(pulled.touched, self.loss_in(pulled.touched))
        if isinstance(turns, Loss):
            return self._give_up(pulled.touched, turns)
        joined = self._joined(pulled.touched, [pulled.condition, *map(self.is_negative, pulled.axes)])
        if joined is None:
            return Step.RETRY
        core, (active, *negative) = joined
        self.logic.meter.spend(50 + core.rows.size // 200)
        self.rotations += 1
        _rotate(core, turns, pulled.axes, active, negative)
        self._after_change(core)
        return Step.APPLIED

    def _give_up(self, touched: int, loss: Loss) -> Step:
        """Forget what an operation touches, unless settling first may save some of it.

        The operation flips no pinned qubit, so it keeps their terms, and the lost qubits cover whatever else it does.
        """
        # A core that no operation has added noise to is a new |0⟩: settling that would only pin it again.
        if self.settle_all(_one_qubit_of(core for core in self.cores_in(touched) if core.noise > NOISE)):
            return Step.RETRY
        self.lose(touched & ~self.pinned, loss)
        return Step.APPLIED

    def _joined(self, touched: int, functions: list[Bool]) -> tuple[Core, list[list[int]]] | None:
        """Make one core of all that is touched, and return it with the value of each function in each row.

        Returns None if large cores had to be settled first, which changes the basis. Raises OverBudget.
        """
        cores = self.cores_in(touched)
        if len(cores) > 1:
            large = _one_qubit_of(core for core in cores if core.rows.size > THRESHOLDS.small_core)
            if self.settle_all(large):
                return None
        self.room.require(len(cores[0].qubits), 1)
        core = self.own(cores[0]) if len(cores) == 1 else tensor(cores, self.room)
        values = core.split(functions, self.room)
        return self.install(core), values

    def _make_room(self, touched: int, loss: Loss, failures: int) -> Step:
        """Shrink the cores of an operation that is over budget, or else forget them."""
        if failures > _MOST_RETRIES:
            self.lose(touched & ~self.pinned, loss)
            return Step.APPLIED
        if self._fewer_cases(touched):
            return Step.RETRY
        return self._give_up(touched, loss)

    def _fewer_cases(self, touched: int) -> bool:
        """Try every way to merge or drop cases, and return whether any core now has fewer."""
        helped = False
        for core in self.cores_in(touched):
            if (before := len(core.keys)) > 1:
                core = self.own(core)
                core.prune(self.room)
                core.merge_equal_rows()
                self.merge_cases_nonlinearly(core)
                helped |= len(core.keys) < before
        return helped

    def _after_change(self, core: Core) -> None:
        if core.qubits:
            self.merge_cases(core)
            if core.rows.size <= THRESHOLDS.small_core:
                self.settle(core)


def _one_qubit_of(cores: Iterable[Core]) -> int:
    """Return a mask that picks out just these cores."""
    return sum(1 << core.qubits[0] for core in cores)


def _rotate(core: Core, turns: float, axes: list[Pauli], active: list[int], negative: list[list[int]]) -> None:
    """Apply the phase to the active rows. `negative` tells, for each axis and row, whether F has negated the axis."""
    cos, sin = cos_sin(turns / 2)
    scale: complex = 1  # With one axis, the phase is a rotation up to a factor that does not matter.
    outside = None
    if len(axes) > 1:
        # Only the part where every other axis is -1 is rotated. The rest is set aside, and added back afterwards.
        scale = complex(cos, sin)
        whole = core.rows.copy()
        for axis, signs in zip(axes[:-1], negative, strict=False):
            core.combine(core.local(axis), 0.5, [0.5 if sign else -0.5 for sign in signs])
        outside = rounded_sum(whole, -core.rows, core)
    alpha = [scale * cos if on else 1 for on in active]
    beta = [(1j if sign else -1j) * scale * sin if on else 0 for on, sign in zip(active, negative[-1], strict=True)]
    core.combine(core.local(axes[-1]), alpha, beta)
    if outside is not None:
        core.rows = rounded_sum(outside, core.rows, core)
