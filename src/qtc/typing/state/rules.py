"""The abstract state with all its typing rules. Those for measurements are here, and that for gates in phases.py."""

import math
from collections.abc import Sequence

from qtc import _native
from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import RARE_OUTCOME, UNCOUNTED, UNSEEN
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, HIDDEN, OUTCOME, TRUE, Bool, Cause, Odds, Provenance, constant
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, OverBudget
from qtc.typing.state.phases import PhaseRule

_FAIR_COIN = math.sqrt(0.5)  # the amplitude of each of its outcomes
_ANY_AMPLITUDE = 0.0  # the lower bound for an outcome that depends on unknown input
_UNLIKELY = 1e-3  # a shot avoids an outcome of less amplitude


def over_budget(site: int) -> Loss:
    return OverBudget().loss(site)


class State(PhaseRule):
    def is_classical(self, wire: int) -> bool:
        """Tell whether measuring the qubit would change nothing."""
        x, z, _ = self.frame.z_of(wire)
        return not x and z & self.pinned == z

    def measure(self, wire: int, provenance: Provenance) -> Bool:
        p = self.frame.z_of(wire)
        outcome = self.value(p)
        if outcome is None:
            outcome = self._project(p, OUTCOME, provenance)
        return self._observe(outcome, provenance) if self.logic.has(outcome, HIDDEN) else outcome

    def measure_pauli(self, physical: Pauli, provenance: Provenance) -> Bool:
        """Measure a Pauli on each basis state of the input by itself. No run does that, so it serves only claims."""
        return self._project(self.frame.pull(physical), OUTCOME, provenance)

    def _observe(self, outcome: Bool, provenance: Provenance) -> Bool:
        """Record an outcome that tells basis states apart. Where it can, it takes the place of a hidden variable."""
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
        visible = logic.fresh(OUTCOME, provenance._replace(meets_input=True))
        self.rewrite({max(hidden): outcome ^ {max(hidden)} ^ visible})
        return visible

    def reset(self, wire: int, provenance: Provenance) -> None:
        if outcome := self.measure(wire, provenance):
            self.flip(self.frame.x_of(wire), outcome)

    def _random(self, flags: int, provenance: Provenance) -> Bool:
        return constant(self.shot()) if self.shot and flags == OUTCOME else self.logic.fresh(flags, provenance)

    def _dephase(self, control: Pauli, site: int) -> None:
        """Replace the state by the span of its two parts in the eigenspaces of a Pauli. That span holds the state."""
        if not control[0] & self.pinned and (control[0] | control[1]) & (self.cored | self.lost):
            self.may_interfere = True
        self._project(control, HIDDEN | DOUBTFUL, Provenance(site=site, kind=Cause.BRANCH, loss=over_budget(site)))

    def _project(self, p: Pauli, flags: int, provenance: Provenance) -> Bool:
        """Measure a virtual Pauli, and return the outcome. A random one is a new variable with these flags.

        Each round measures it, or else brings it nearer to lying on cores alone or on none. The loop ends because a
        round loses the cores, pins a free qubit, settles cores, or is one of a few retries after going over budget.
        """
        physical, failures = None, 0
        while (outcome := self.value(p)) is None:
            if p[0] & self.pinned:
                return self._measure_flipping(p, flags, provenance)
            physical = physical or self.frame.push(p)
            touched = p[0] | p[1]
            if not touched & self.cored:
                return self._measure_unknown(p, physical, flags, provenance)
            if touched & self.lost:
                self._give_up(touched, self.loss_in(touched))
            elif touched & self.free:
                self._name_basis(p)
            else:
                try:
                    if joined := self._joined(touched, []):
                        return self._measure_core(joined[0], p, flags, provenance)
                except OverBudget as error:
                    failures += 1
                    self._make_room(touched, error.loss(provenance.site), failures)
            p = self.frame.pull(physical)
        return outcome

    def _measure_flipping(self, p: Pauli, flags: int, provenance: Provenance) -> Bool:
        """Measure a Pauli that anticommutes with a term. The outcome is a fair coin, and `p` takes that term's place.

        On an eigenvector of the term, the projection acts as a Clifford does, so the frame can hold it.
        """
        qubit = pauli.lowest(p[0] & self.pinned)
        sign = self.xs.get(qubit, FALSE)
        self.note_removal(1 << qubit)
        if self.logic.has(sign, HIDDEN):
            self.basis_overlaps = True
            provenance = provenance._replace(meets_input=True)
            self._magnify_for_outcome(_ANY_AMPLITUDE)
        elif self.drift:
            self._magnify_for_outcome(_FAIR_COIN)
        outcome = self._random(flags, provenance)
        self.frame.turn(pauli.product(p, (0, 1 << qubit, 0), 3))
        self.flip(p, outcome ^ sign)
        return outcome

    def _measure_unknown(self, p: Pauli, physical: Pauli, flags: int, provenance: Provenance) -> Bool:
        """Measure a Pauli on free or lost qubits. Free ones can give either outcome; lost ones perhaps only one."""
        self._magnify_for_outcome(_ANY_AMPLITUDE)
        provenance = provenance._replace(meets_input=True)
        touched = p[0] | p[1]
        if not touched & self.lost:
            return self.pin_to(physical, self.gather(p, self.free), self._random(flags, provenance))
        loss = self.loss_in(touched)
        self.lose(touched & self.free, loss)
        outcome = self.logic.fresh(flags | DOUBTFUL, provenance._replace(loss=loss))
        return self.pin_to(physical, self.gather(p, self.lost), outcome)

    def pin_to(self, physical: Pauli, qubit: int, outcome: Bool) -> Bool:
        """Pin the qubit onto which a physical Pauli was gathered, so that the Pauli has this outcome; returns that."""
        self.pin(qubit, FALSE)
        self.set_signs(qubit, outcome ^ self.is_negative(self.frame.pull(physical)))
        return outcome

    def _measure_core(self, core: Core, p: Pauli, flags: int, provenance: Provenance) -> Bool:
        """Measure a Pauli on one core. Each row that allows both outcomes becomes two cases. Raises OverBudget."""
        logic, negative = self.logic, self.is_negative(p)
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
            odds = Odds(tuple(core.selectors), tuple(core.keys), weights, negative, core.noise)
            provenance = provenance._replace(odds=odds, meets_input=bool(self.varying_in([core])))
            self.basis_overlaps |= provenance.meets_input
            # Only cancellation can leave a small amplitude that is all error.
            if least <= core.noise or (least <= UNSEEN and core.digits_kept < 1):
                loss = Loss(provenance.site, "an outcome here is so unlikely that it may be only rounding")
                flags, provenance = flags | DOUBTFUL, provenance._replace(loss=loss)
            random = core.function([bool(plus and minus) for plus, minus in weights], logic)
            eigenvalue = logic.choose(random, logic.fresh(flags, provenance) ^ negative, eigenvalue)
            core.keys = [core.keys[row] | (bit << len(core.selectors)) for row, bit in cases]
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
        """Cover anything that may happen to these qubits."""
        for wire in wires:
            for axis in ((1 << wire, 0, 0), (0, 1 << wire, 0)):
                self.phase(loss, [axis], None, when, loss.site)
        for wire in wires:
            # Even on free qubits: it need not be unitary.
            for p in (self.frame.x_of(wire), self.frame.z_of(wire)):
                self.lose((p[0] | p[1]) & self.free, loss)

    def start_anew(self, wires: Sequence[int], site: int) -> None:
        """Make qubits that are entangled with no others free, each as a virtual qubit of its own."""
        for wire in wires:
            is_own_qubit = self.frame.x_of(wire) == (1 << wire, 0, 0) and self.frame.z_of(wire) == (0, 1 << wire, 0)
            if is_own_qubit and not self.cored >> wire & 1:
                self.set_free(1 << wire)
            else:
                self.set_free(self._discard(wire, site))

    def _discard(self, wire: int, site: int) -> int:
        """Reset a qubit, and change basis so that it is one virtual qubit; returns the mask of that."""
        # No outcome is selected, so the drift does not grow.
        drift, self.drift = self.drift, 0.0
        self.reset(wire, Provenance(site=site))
        self.drift += drift
        _, z, _ = self.frame.z_of(wire)
        own = 1 << pauli.lowest(z)
        self.control_frame((0, z ^ own, 0), (own, 0, 0))
        x, z, _ = self.frame.x_of(wire)
        self.control_frame((0, own, 0), pauli.hermitian(x & ~own, z & ~own))
        return own
