"""The typing rules: what gates and measurements do to the abstract state."""

import math
from collections.abc import Callable, Sequence

from qtc import _native
from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import NOISE, RARE_OUTCOME, UNCOUNTED, UNSEEN
from qtc.ir.ops import WireMap
from qtc.ir.reals import cos_sin
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, HIDDEN, OUTCOME, TRUE, Bool, Cause, Provenance, constant
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget, rounded_sum, tensor
from qtc.typing.state.representation import Layout

_MOST_RETRIES = 8  # of one operation that is over budget; making room may only undo what the attempt added
_FAIR_COIN = math.sqrt(0.5)  # the amplitude of each of its outcomes
_ANY_AMPLITUDE = 0.0  # the lower bound for an outcome that depends on unknown input
_UNLIKELY = 1e-3  # a shot avoids an outcome of less amplitude


def over_budget(site: int) -> Loss:
    return OverBudget().loss(site)


def _is_clifford(turns: float | Loss, axes: Sequence[Pauli]) -> bool:
    """Whether a phase is Clifford as written, whatever state it is applied to."""
    if not axes:
        return True
    if isinstance(turns, Loss):
        return False
    smallest_turn = {1: 0.5, 2: 1.0}.get(len(axes), 2.0)
    return turns % smallest_turn == 0


class State(Layout):
    keeps_basis = False  # hidden variables stand for input bits, and stay
    could_dephase = False
    rotations = 0  # how many have been done on amplitudes
    shot: Callable[[], int] | None = None  # picks each random outcome, so that only one run is followed

    def phase(self, turns: float | Loss, axes: Sequence[Pauli], wires: WireMap, when: Bool, site: int) -> None:
        """Apply a `Phase` with physical axes where `when` holds. A Loss stands for an angle that is not known."""
        if self.drift and when and not _is_clifford(turns, axes):
            self.drift_is_pauli = False
        if len(axes) == 1 and when == TRUE and type(turns) is float and self._turn_core(turns, axes[0], wires):
            return
        self.logic.meter.spend(5)
        may_unpin, retries = not self.keeps_basis, 0
        while True:
            live, condition, touched, flipped = [], when, 0, 0
            for axis in axes:
                p = self.frame.pull(axis, wires)
                if (value := self.value(p)) is None:
                    live.append((axis, p))
                    touched |= p[0] | p[1]
                    flipped |= p[0] & self.pinned
                elif not (condition := self.logic.both(condition, value)):
                    return
            if not live or (not isinstance(turns, Loss) and self._clifford(turns % 2, [p for _, p in live], condition)):
                return
            if not flipped and not touched & self.cored:
                # It permutes the states of the free qubits among themselves.
                if touched & self.lost:
                    self.lose(touched & self.free, self.loss_in(touched))
                return
            if self.dephases and len(live) > 1 and (control := next((p for a, p in live if not a[0]), None)):
                self.may_interfere |= not control[0] & self.pinned and bool(
                    (control[0] | control[1]) & ~self.free & ~self.pinned
                )
                self._project(
                    control, HIDDEN | DOUBTFUL, Provenance(site=site, kind=Cause.BRANCH, loss=over_budget(site))
                )
            elif unknown := next((p for _, p in live if self._is_on_free(p)), None):
                self.pin(self.gather(unknown, self.free), self.logic.fresh(HIDDEN))
            elif flipped:
                self.could_dephase |= len(live) > 1
                hidden = may_unpin and any(self.logic.has(self.xs.get(q, FALSE), HIDDEN) for q in pauli.bits(flipped))
                may_unpin = False
                if not (hidden and self.unpin_hidden()):
                    self.draw(next(p for _, p in live if p[0] & self.pinned))
            else:
                try:
                    if self._on_cores(turns, [p for _, p in live], condition, touched):
                        return
                except OverBudget as error:
                    if not self._make_room(touched, error.loss(site), retries := retries + 1):
                        return

    def _turn_core(self, turns: float, axis: Pauli, wires: WireMap) -> bool:
        """A short cut for the commonest rotation: not Clifford, and within one core that is the same on every run."""
        x, z, _ = p = self.frame.pull(axis, wires)
        core = self.cores.get(((x | z) & self.cored).bit_length() - 1)
        if core is None or core.selectors or core.shared or not 2 * turns % 1:
            return False
        if (x | z & ~self.pinned) & ~pauli.mask_of(core.qubits) or (negative := self.is_negative(p)) - TRUE:
            return False
        self.logic.meter.spend(20 + core.rows.size // 200)
        self.rotations += 1
        cos, sin = cos_sin(turns / 2)
        core.combine(core.local(p), cos, (1j if negative else -1j) * sin)
        if core.rows.size <= THRESHOLDS.small_core:
            self.settle(core)
        return True

    def _is_on_free(self, p: Pauli) -> bool:
        return bool((p[0] | p[1]) & self.free) and not p[0] & self.pinned and not (p[0] | p[1]) & self.lost

    def _clifford(self, turns: float, axes: list[Pauli], condition: Bool) -> bool:
        if turns == 1 and len(axes) == 1:
            self.flip(axes[0], condition)
        elif turns == 1 and len(axes) == 2 and condition == TRUE:
            self.frame.control(*axes)
        elif turns in (0.5, 1.5) and len(axes) == 1 and condition == TRUE:
            self.frame.turn(pauli.negated(axes[0]) if turns == 0.5 else axes[0])
        else:
            return False
        return True

    def _give_up(self, touched: int, loss: Loss) -> bool:
        """Forget what an operation touches, unless settling first may save some of it."""
        # The cores just drawn are |0⟩: settling those would only pin them again.
        if self.settle_all(sum(1 << core.qubits[0] for core in self.cores_in(touched) if core.noise > NOISE)):
            return False
        self.lose(touched & ~self.pinned, loss)
        return True

    def _joined(self, touched: int, functions: list[Bool]) -> tuple[Core, list[list[int]]] | None:
        """One core for all that is touched, with the values of the functions; None if cores had to be settled first."""
        cores = self.cores_in(touched)
        if len(cores) > 1 and self.settle_all(
            sum(1 << core.qubits[0] for core in cores if core.rows.size > THRESHOLDS.small_core)
        ):
            return None
        self.room.require(len(cores[0].qubits), 1)
        core = self.own(cores[0]) if len(cores) == 1 else tensor(cores, self.room)
        values = core.split(functions, self.room)
        return self.install(core), values

    def _on_cores(self, turns: float | Loss, axes: list[Pauli], condition: Bool, touched: int) -> bool:
        """Whether it is done; if not, the basis has changed. Raises OverBudget."""
        if isinstance(turns, Loss) or touched & self.lost:
            return self._give_up(touched, self.loss_in(touched) if touched & self.lost else turns)  # type: ignore[arg-type]
        joined = self._joined(touched, [condition, *map(self.is_negative, axes)])
        if joined is None:
            return False
        core, (active, *negative) = joined
        self.logic.meter.spend(50 + core.rows.size // 200)
        self.rotations += 1
        cos, sin = cos_sin(turns / 2)
        scale = complex(cos, sin) if len(axes) > 1 else 1
        outside = None
        if len(axes) > 1:
            outside = core.rows.copy()
            for axis, signs in zip(axes[:-1], negative, strict=False):
                core.combine(core.local(axis), 0.5, [0.5 if sign else -0.5 for sign in signs])
            outside = rounded_sum(outside, -core.rows, core)
        alpha = [scale * cos if on else 1 for on in active]
        beta = [(1j if sign else -1j) * scale * sin if on else 0 for on, sign in zip(active, negative[-1], strict=True)]
        core.combine(core.local(axes[-1]), alpha, beta)
        if outside is not None:
            core.rows = rounded_sum(outside, core.rows, core)
        self._after_change(core)
        return True

    def _make_room(self, touched: int, loss: Loss, retries: int) -> bool:
        """Whether to try again. If not, what the operation touches is forgotten."""
        if retries > _MOST_RETRIES:
            self.lose(touched & ~self.pinned, loss)
            return False
        return self._fewer_cases(touched) or not self._give_up(touched, loss)

    def _fewer_cases(self, touched: int) -> bool:
        """The last resort before giving up; whether it helped."""
        helped = False
        for core in self.cores_in(touched):
            if (before := len(core.keys)) > 1:
                core = self.own(core)
                core.prune(self.room)
                self.merge_cases(core, hard=True)
                helped |= len(core.keys) < before
        return helped

    def _after_change(self, core: Core) -> None:
        if core.qubits:
            self.merge_cases(core)
            if core.rows.size <= THRESHOLDS.small_core:
                self.settle(core)

    def is_classical(self, wire: int) -> bool:
        """Whether measuring it would change nothing."""
        x, z, _ = self.frame.row(2 * wire + 1)
        return not x and z & self.pinned == z

    def measure(self, wire: int, provenance: Provenance) -> Bool:
        p = self.frame.row(2 * wire + 1)
        outcome = self.value(p)
        if outcome is None:
            outcome = self._project(p, OUTCOME, provenance)
        return self._observe(outcome, provenance) if self.logic.has(outcome, HIDDEN) else outcome

    def _observe(self, outcome: Bool, provenance: Provenance) -> Bool:
        """The outcome tells basis states apart. Where it can, it takes the place of one hidden variable."""
        logic = self.logic
        if not self.drift_is_pauli and not self.steady(outcome):
            self._magnify_for_outcome(_ANY_AMPLITUDE)
        hidden = {atom for atom in outcome if logic.flags[atom] == HIDDEN and atom not in logic.gates}
        if hidden and not self.keeps_basis:
            inner = frozenset(atom for atom in outcome if atom in logic.gates)
            hidden.difference_update(logic.support([inner, *self.observed, *self.path.facts()]))
        if not hidden or self.keeps_basis or self.last_loss:
            self.observed += (outcome,)
            return outcome
        visible = logic.fresh(OUTCOME, provenance)
        self.rewrite({max(hidden): outcome ^ {max(hidden)} ^ visible})
        return visible

    def reset(self, wire: int, provenance: Provenance) -> None:
        if outcome := self.measure(wire, provenance):
            self.flip(self.frame.row(2 * wire), outcome)

    def _random(self, flags: int, provenance: Provenance) -> Bool:
        return constant(self.shot()) if self.shot and flags == OUTCOME else self.logic.fresh(flags, provenance)

    def _project(self, p: Pauli, flags: int, provenance: Provenance) -> Bool:
        """Measure a virtual Pauli. A random outcome is a new variable with these flags."""
        physical, retries = None, 0
        while (outcome := self.value(p)) is None:
            touched = p[0] | p[1]
            if p[0] & self.pinned:
                qubit, outcome = pauli.lowest(p[0] & self.pinned), self._random(flags, provenance)
                self.note_removal(1 << qubit)
                if self.logic.has(self.xs.get(qubit, FALSE), HIDDEN):
                    self.basis_overlaps = True
                    self._magnify_for_outcome(_ANY_AMPLITUDE)
                self._magnify_for_outcome(_FAIR_COIN)
                self.frame.turn(pauli.product(p, (0, 1 << qubit, 0), 3))
                self.flip(p, outcome ^ self.xs.get(qubit, FALSE))
                return outcome
            physical = physical or self.frame.push(p)
            if touched & self.lost and not touched & self.cored:
                self._magnify_for_outcome(_ANY_AMPLITUDE)
                provenance = provenance._replace(loss=self.loss_in(touched))
                self.lose(touched & self.free, self.loss_in(touched))
                return self.pin_to(physical, self.gather(p, self.lost), self.logic.fresh(flags | DOUBTFUL, provenance))
            if touched & self.lost:
                self._give_up(touched, self.loss_in(touched))
            elif not touched & self.cored:
                self._magnify_for_outcome(_ANY_AMPLITUDE)
                return self.pin_to(physical, self.gather(p, self.free), self._random(flags, provenance))
            elif touched & self.free:
                self.pin(self.gather(p, self.free), self.logic.fresh(HIDDEN))
            else:
                try:
                    if (outcome := self._measure_cores(p, flags, provenance)) is not None:
                        return outcome
                except OverBudget as error:
                    self._make_room(touched, error.loss(provenance.site), retries := retries + 1)
            p = self.frame.pull(physical)
        return outcome

    def pin_to(self, physical: Pauli, qubit: int, outcome: Bool) -> Bool:
        self.pin(qubit, FALSE)
        self.set_signs(qubit, outcome ^ self.is_negative(self.frame.pull(physical)))
        return outcome

    def _measure_cores(self, p: Pauli, flags: int, provenance: Provenance) -> Bool | None:
        if (joined := self._joined(p[0] | p[1], [])) is None:
            return None
        core, logic, negative = joined[0], self.logic, self.is_negative(p)
        logic.meter.spend(100 + core.rows.size // 50)
        axis = core.local(p)
        weights = _native.weights(core.rows, axis, core.noise)
        cases = [(row, bit) for bit in (0, 1) for row, pair in enumerate(weights) if pair[bit]]
        eigenvalue = core.function([not plus for plus, _ in weights], logic)
        if self.shot and flags == OUTCOME:
            wanted = self.shot()
            cases = [(row, wanted ^ (pair[wanted] < _UNLIKELY)) for row, pair in enumerate(weights)]
            eigenvalue = core.function([bit for _, bit in cases], logic)
        self.room.require(len(core.qubits) - 1, len(cases))
        least = min(weights[row][bit] for row, bit in cases)
        if len(cases) > len(weights):
            self.has_weighed_outcomes = True
            self.basis_overlaps = self.basis_overlaps or bool(self.varying_in([core]))
            # Only cancellation can leave a small amplitude that is all error.
            if least <= core.noise or (least <= UNSEEN and core.digits_kept < 1):
                loss = Loss(provenance.site, "an outcome here is so unlikely that it may be only rounding")
                flags, provenance = flags | DOUBTFUL, provenance._replace(loss=loss)
            random = core.function([bool(plus and minus) for plus, minus in weights], logic)
            eigenvalue = logic.choose(random, logic.fresh(flags, provenance) ^ negative, eigenvalue)
            core.keys = [core.keys[row] | bit << len(core.selectors) for row, bit in cases]
            core.selectors = [*core.selectors, eigenvalue]
        else:
            core.keys = [core.keys[row] for row, _ in cases]
        self._magnify_drift_on(core, least)
        self.release(core, axis, cases, eigenvalue)
        self._magnify_noise(core, least)
        self._after_change(core)
        return eigenvalue ^ negative

    def _magnify_for_outcome(self, amplitude: float) -> None:
        """Count the normalising of an outcome of at least this amplitude; base/tolerances.py has the argument."""
        if not self.drift_is_pauli:
            self.magnify_drift(1 / amplitude if amplitude else math.inf)

    def _magnify_drift_on(self, core: Core, least: float) -> None:
        """Count the measuring of a core, where the rarest outcome has this amplitude."""
        if not self.drift or least > 1 - UNSEEN:
            return
        if self.drift_is_pauli:
            self.magnify_drift(max(math.sqrt(1 - least * least) / least, 1))
            self.drift_is_pauli = False
        else:
            self._magnify_for_outcome(_ANY_AMPLITUDE if self.varying_in([core]) else least)

    def _magnify_noise(self, core: Core, least: float) -> None:
        """Count the noise in what is left of a core, after outcomes of which the rarest had this amplitude."""
        error = core.noise / max(least, core.digits_kept)
        if core.qubits and least < RARE_OUTCOME and error > UNCOUNTED:
            self.add_drift(error, is_pauli=False)
        core.noise = max(core.noise, min(error, UNSEEN))

    def forget(self, wires: Sequence[int], loss: Loss, when: Bool = TRUE) -> None:
        """Something unknown happens to these qubits."""
        for wire in wires:
            for axis in ((1 << wire, 0, 0), (0, 1 << wire, 0)):
                self.phase(loss, [axis], None, when, loss.site)
        for wire in wires:
            # Even on free qubits: it need not be unitary.
            for p in (self.frame.row(2 * wire), self.frame.row(2 * wire + 1)):
                self.lose((p[0] | p[1]) & self.free, loss)

    def start_anew(self, wires: Sequence[int], site: int) -> None:
        """Make qubits that are entangled with no others free, each as a virtual qubit of its own."""
        for wire in wires:
            x, z = self.frame.row(2 * wire), self.frame.row(2 * wire + 1)
            if (x, z) != ((1 << wire, 0, 0), (0, 1 << wire, 0)) or self.cored >> wire & 1:
                # The qubit is discarded, and no outcome is selected, so the drift does not grow.
                drift, self.drift = self.drift, 0.0
                self.reset(wire, Provenance(site=site))
                self.drift += drift
                z = self.frame.row(2 * wire + 1)
                qubit = pauli.lowest(z[1])
                self.control_frame((0, z[1] ^ 1 << qubit, 0), (1 << qubit, 0, 0))
                x = self.frame.row(2 * wire)
                self.control_frame((0, 1 << qubit, 0), pauli.hermitian(x[0] & ~(1 << qubit), x[1] & ~(1 << qubit)))
                self.set_free(1 << qubit)
            else:
                self.set_free(1 << wire)
