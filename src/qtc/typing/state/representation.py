"""The parts of the abstract state, and the changes of basis that leave its meaning alone.

The state is  C · F · (|0…0⟩ on the pinned qubits ⊗ the cores ⊗ anything on the free and the lost qubits).

C, the *frame*, is a Clifford from virtual to physical qubits. F is a Pauli whose exponents are Boolean functions:
`xs[q]` of a pinned qubit is the sign of its Pauli term. For each run, the state stands for the span of these vectors
over all values of the hidden variables. Free qubits really can be in any state. Lost qubits are in some state that
is no longer known, so a claim about them cannot be refuted.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable
from typing import Final, NamedTuple, Self

from qtc import _native
from qtc.base import gf2, pauli
from qtc.base.pauli import Pauli
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import FARTHEST
from qtc.typing.boolean.functions import DOUBTFUL, FALSE, HIDDEN, TRUE, Basis, Bool, Logic, Path, constant
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import Core, Room, pauli_shifts

_MOST_COMPARISONS = 1 << 15  # of two rows, in one search for the Paulis that relate cases
_LARGEST_EXPONENT = 100  # of a span factor, which is past any tolerance by then


class Method(NamedTuple):
    """How the rules treat a state. It is fixed for a whole run of the checker."""

    keeps_basis: bool = False  # Hidden variables stand for input bits, and stay.
    dephases: bool = False  # Controls in superposition are pinned as if unknown: sound, but no longer exact.
    shot: Callable[[], int] | None = None  # It picks each random outcome, so that only one run is followed.


EXACT = Method()


class Layout:
    def __init__(self, qubits: int, logic: Logic, budget: int, method: Method = EXACT) -> None:
        self.keeps_basis: Final = method.keeps_basis
        self.dephases: Final = method.dephases
        self.shot: Final = method.shot
        self.logic = logic
        self.budget = budget
        self.size = qubits
        self.frame = _native.Frame(qubits)
        self.pinned = (1 << qubits) - 1
        self.free = self.lost = self.cored = 0  # masks, as `pinned` is
        self.cores: dict[int, Core] = {}  # by each of their qubits
        self.losses: dict[int, Loss] = {}
        self.xs: dict[int, Bool] = {}
        self.zs: dict[int, Bool] = {}
        self._has_x = self._has_z = 0
        self.path = Path()
        self.observed: tuple[Bool, ...] = ()  # outcomes that depend on hidden variables: a run fixes these
        self.drift = 0.0  # how far rounding angles may have moved the state
        self.drift_is_pauli = True  # see base/tolerances.py; it is true whenever there is no drift
        self.last_loss: Loss | None = None
        # While the signs of pinned qubits tell dephased branches apart, none can cancel another, and so each is real.
        self.may_interfere = False
        # The vectors for different values of the hidden variables start orthogonal. A measurement can end that.
        self.basis_overlaps = False
        self.has_weighed_outcomes = False  # A core has been measured, so outcomes need not be equally likely.
        self.could_dephase = False  # A controlled gate has grown a core, which dephasing may avoid.
        self.rotations = 0  # how many have been done on amplitudes

    def copy(self) -> Self:
        """Return a state that can change on its own. The two share each core until one of them `own`s it."""
        return self.copy_with_frame(self.frame)

    def copy_with_frame(self, frame: _native.Frame) -> Self:
        """Return a copy that has its own copy of this frame. The caller must then rewrite the rest to suit."""
        self.logic.meter.spend(10 + self.size * (1 + self.size // 2048) // 32 + len(self.xs) // 16)
        other = copy.copy(self)
        other.frame = frame.copy()
        other.cores, other.losses = dict(self.cores), dict(self.losses)
        other.xs, other.zs = dict(self.xs), dict(self.zs)
        for core in self.cores.values():
            core.shared = True
        return other

    @property
    def room(self) -> Room:
        return Room(self.logic, self.path, self.budget)

    def add_drift(self, distance: float, *, is_pauli: bool) -> None:
        """Count a further error. It `is_pauli` if it comes from rounding the angle of a rotation."""
        if distance:
            self.drift += distance
            self.drift_is_pauli &= is_pauli

    def magnify_drift(self, factor: float) -> None:
        if self.drift:
            self.drift = min(self.drift * factor, FARTHEST)

    def cover_drift(self, other: Layout) -> None:
        """Make the drift hold for the runs of the other state too."""
        self.drift = max(self.drift, other.drift)
        self.drift_is_pauli &= other.drift_is_pauli

    def covers_drift(self, other: Layout) -> bool:
        return self.drift >= other.drift and (other.drift_is_pauli or not self.drift_is_pauli)

    def sign(self, p: Pauli) -> Bool:
        """Return the condition under which F anticommutes with the virtual Pauli."""
        on_x, on_z = p[1] & self._has_x, p[0] & self._has_z
        result = _native.sign(self.xs, on_x, self.size, FALSE) if on_x else FALSE
        return _native.sign(self.zs, on_z, self.size, result) if on_z else result

    def value(self, p: Pauli) -> Bool | None:
        """Return the condition under which the eigenvalue is -1, or None if the pinned qubits do not decide it."""
        if p[0] or p[1] & self.pinned != p[1]:
            return None
        return self.sign(p) ^ TRUE if p[2] else self.sign(p)

    def set_signs(self, qubit: int, x: Bool, z: Bool = FALSE) -> None:
        self._has_x = _store(self.xs, self._has_x, qubit, x)
        self._has_z = _store(self.zs, self._has_z, qubit, z)

    def flip(self, p: Pauli, when: Bool) -> None:
        """Apply the virtual Pauli where `when` holds."""
        if when and (qubits := p[0] & (self.pinned | self.cored)):
            self._has_x = (self._has_x | qubits) ^ _native.toggle(self.xs, qubits, self.size, when)
        if when and (qubits := p[1] & self.cored):
            self._has_z = (self._has_z | qubits) ^ _native.toggle(self.zs, qubits, self.size, when)

    @property
    def masks(self) -> tuple[int, int, int, int]:
        """The qubits that are pinned, in a core, with an X in F, and with a Z. The native loop changes these."""
        return self.pinned, self.cored, self._has_x, self._has_z

    @masks.setter
    def masks(self, masks: tuple[int, int, int, int]) -> None:
        self.pinned, self.cored, self._has_x, self._has_z = masks

    def turn_frame(self, axis: Pauli) -> None:
        """Move (1 + i axis)/√2 from what follows F into the frame."""
        self.frame.turn(axis)
        self.flip(axis, self.sign(axis))

    def control_frame(self, first: Pauli, second: Pauli) -> None:
        """Move the Clifford "`second` controlled by `first`" from what follows F into the frame."""
        if pauli.IDENTITY not in (first, second):
            self.frame.control(first, second)
            signs = self.sign(first), self.sign(second)
            self.flip(second, signs[0])
            self.flip(first, signs[1])

    def cores_in(self, mask: int) -> list[Core]:
        return list({self.cores[q]: None for q in pauli.bits(mask & self.cored)})

    def note_removal(self, mask: int) -> None:
        """Note that these qubits lose their Pauli terms, which may have told dephased branches apart."""
        if self.dephases and not self.may_interfere:
            signs = (self.xs.get(q, FALSE) for q in pauli.bits(mask & self.pinned))
            self.may_interfere = any(self.logic.has(sign, DOUBTFUL) for sign in signs)

    def install(self, core: Core) -> Core:
        mask = pauli.mask_of(core.qubits)
        self.note_removal(mask)
        self.cores.update(dict.fromkeys(core.qubits, core))
        self.cored |= mask
        self.pinned, self.free, self.lost = self.pinned & ~mask, self.free & ~mask, self.lost & ~mask
        return core

    def own(self, core: Core) -> Core:
        """Return the core in a form that may be changed: a copy in its place, if it is shared."""
        return self.install(core.copy()) if core.shared else core

    def _vacate(self, mask: int) -> None:
        self.note_removal(mask)
        for q in pauli.bits(mask & (self.cored | self._has_x | self._has_z)):
            self.cores.pop(q, None)
            self.set_signs(q, FALSE)
        self.pinned, self.free, self.lost = self.pinned & ~mask, self.free & ~mask, self.lost & ~mask
        self.cored &= ~mask

    def pin(self, qubit: int, sign: Bool) -> None:
        self._vacate(1 << qubit)
        self.pinned |= 1 << qubit
        self.set_signs(qubit, sign)

    def set_free(self, mask: int) -> None:
        self._vacate(mask)
        self.free |= mask

    def lose(self, mask: int, loss: Loss) -> None:
        """Forget these virtual qubits, with the rest of their cores."""
        for core in self.cores_in(mask):
            mask |= pauli.mask_of(core.qubits)
        mask &= ~self.lost
        if mask:
            self._vacate(mask)
            self.lost |= mask
            self.losses.update(dict.fromkeys(pauli.bits(mask), loss))
            self.last_loss = loss

    def loss_in(self, mask: int) -> Loss:
        return self.losses[pauli.lowest(mask & self.lost)]

    def unpin_into_core(self, p: Pauli) -> None:
        """Change basis so that a Pauli that flips pinned qubits acts on just one, and make that one a core."""
        qubit = pauli.lowest(p[0] & self.pinned)
        rest = pauli.hermitian(p[0] & ~(1 << qubit), p[1] & ~(1 << qubit) & ~(self.pinned & ~p[0]))
        self.control_frame((0, 1 << qubit, 0), rest)
        self.install(Core.zero(qubit))

    def gather(self, p: Pauli, mask: int) -> int:
        """Make the letters of `p` on these free or lost qubits Z on one of them; returns which."""
        x, z = p[0] & mask, p[1] & mask
        qubit = pauli.lowest(x or z)
        if x:
            self.frame.turn(pauli.product(pauli.hermitian(x, z), (0, 1 << qubit, 0), 3))
        elif z != 1 << qubit:
            self.frame.control((0, z ^ 1 << qubit, 0), (1 << qubit, 0, 0))
        return qubit

    def release(self, core: Core, axis: Pauli, cases: list[tuple[int, int]], eigenvalue: Bool) -> None:
        """Project the core onto eigenspaces of its own Pauli `axis`, which becomes the term of a pinned qubit."""
        virtual, qubits = pauli.scattered(axis, core.qubits), core.qubits
        qubit = qubits[core.collapse(axis, cases)]
        if axis[0]:
            self.turn_frame(pauli.product(virtual, (0, 1 << qubit, 0), 3))
        else:
            self.control_frame((0, virtual[1] ^ 1 << qubit, 0), (1 << qubit, 0, 0))
        self.pin(qubit, self.xs.get(qubit, FALSE) ^ eigenvalue)

    def merge_cases(self, core: Core) -> None:
        """Merge the rows that are equal, or that differ by a Pauli, which goes into F."""
        if core.selectors:
            core.merge_equal_rows()
        if len(core.keys) >= THRESHOLDS.many_cases:
            self.merge_cases_nonlinearly(core)
        elif 1 < len(core.keys) <= THRESHOLDS.few_cases:
            self._shift_cases(core, core.linear_function)

    def merge_cases_nonlinearly(self, core: Core) -> None:
        """Merge rows even where that puts ANDs into signs and selectors, which makes later questions dearer."""
        if len(core.keys) > 1:
            self._shift_cases(core, lambda values: core.function(values, self.logic))
        if len(core.keys) > THRESHOLDS.few_cases:
            core.number_cases(self.logic)

    def _shift_cases(self, core: Core, function_with: Callable[[list[int]], Bool | None]) -> None:
        """Merge rows that differ by Paulis, if `function_with` can write when each X and Z is needed."""
        related = pauli_shifts(core, _MOST_COMPARISONS)
        if related is None:
            return
        labels, shifts = related
        flips = []
        for position, qubit in enumerate(core.qubits):
            for half, axis in enumerate(((1 << qubit, 0, 0), (0, 1 << qubit, 0))):
                values = [shift[half] >> position & 1 for shift in shifts]
                when = function_with(values)
                if when is None:
                    return
                flips.append((axis, when))
        for axis, when in flips:
            self.flip(axis, when)
        core.merge_rows(labels)

    def settle(self, core: Core) -> None:
        """Take out of a core the Pauli terms and the product factors that hide in it."""
        pending = [self.own(core)]
        while pending:
            core = pending.pop()
            if not core.qubits:
                continue
            self.logic.meter.spend(5 + core.rows.size // 50)
            if found := _native.stabilizer(core.rows, core.noise):
                axis = pauli.hermitian(*found)
                values = [int(minus > plus) for plus, minus in _native.weights(core.rows, axis, core.noise)]
                self.release(core, axis, list(enumerate(values)), core.function(values, self.logic))
                parts = [core]
            elif len(parts := core.factors()) == 1:
                core.settled = True
                continue
            for part in parts:
                if part.qubits:
                    self.merge_cases(self.install(part))
                    pending.append(part)

    def settle_all(self, mask: int, *, prune: bool = False) -> bool:
        """Settle the cores there, and return whether any needed it. `prune` first drops cases that cannot occur."""
        cores = [core for core in self.cores_in(mask) if not core.settled or (prune and core.selectors)]
        for core in map(self.own, cores):
            if prune:
                core.prune(self.room)
            self.merge_cases(core)
            self.settle(core)
        return bool(cores)

    def rewrite(self, replacements: dict[int, Bool]) -> None:
        """Apply a change of variables, which must be one to one and leave the path alone."""
        cores = [core for core in self.cores_in(self.cored) if core.selectors]
        signed = list({*self.xs, *self.zs})
        functions = [signs.get(q, FALSE) for q in signed for signs in (self.xs, self.zs)]
        images = iter(self.logic.substitute(functions + [s for core in cores for s in core.selectors], replacements))
        for qubit in signed:
            self.set_signs(qubit, next(images), next(images))
        for core in cores:
            if (selectors := [next(images) for _ in core.selectors]) != core.selectors:
                self.own(core).selectors = selectors

    def steady(self, function: Bool) -> bool:
        """Tell whether the function plainly has one value in each run, whatever the hidden variables are."""
        if not self.logic.has(function, HIDDEN):
            return True
        unobserved, _ = Basis(self.observed).reduce_fully(function)
        return not self.logic.has(unobserved, HIDDEN)

    def varying_in(self, cores: Iterable[Core]) -> set[Bool]:
        """The selectors and signs of these cores that can differ between the basis states of one run."""
        if not self.logic.seen_flags & HIDDEN:
            return set()
        functions: set[Bool] = set()
        for core in cores:
            functions.update(core.selectors)
            functions.update(signs.get(q, FALSE) for signs in (self.xs, self.zs) for q in core.qubits)
        return {function for function in functions if not self.steady(function)}

    def span_factor(self, cores: Iterable[Core]) -> float:
        """How much farther from a subspace a state of one run can be than any one case of these cores is.

        The state is a combination of basis states. If n orthogonal ones are each within d, it is within d√n. If they
        overlap, their large parts can cancel and leave only the errors, so nothing short of exactness is enough.
        """
        varying = self.varying_in(cores)
        if not varying:
            return 1.0
        if self.basis_overlaps or self.last_loss:
            # Basis states that differ in the sign of a Pauli term are orthogonal, whatever came before.
            pinned = Basis([*self.observed, *(sign for q, sign in self.xs.items() if self.pinned >> q & 1)])
            atoms = (frozenset([atom]) for atom in self.logic.support(varying))
            if any(self.logic.has(pinned.reduce_fully(atom)[0], HIDDEN) for atom in atoms):
                return math.inf
        return 2 ** min(len(varying) / 2, _LARGEST_EXPONENT)

    def unpin_hidden(self) -> bool:
        """Free each pinned qubit whose sign is a hidden variable that nothing else depends on.

        The span of |0⟩ and |1⟩ is all that a qubit can be, so nothing is forgotten. Returns whether any was freed.
        """
        logic = self.logic
        if not logic.seen_flags & HIDDEN or self.last_loss:
            return False
        bound = self._bound_atoms()

        def unbound(sign: Bool) -> Bool:
            return frozenset(atom for atom in sign if logic.flags[atom] & HIDDEN and atom not in bound)

        isolated = self._isolate(unbound)
        for qubit, atom in isolated.items():
            if logic.flags[atom] & DOUBTFUL:
                self.lose(1 << qubit, logic.provenance[atom].loss or Loss(0, ""))
            else:
                self.set_free(1 << qubit)
        return bool(isolated)

    def forget_varying(self, loss: Loss) -> None:
        """Leave no sign or selector that varies within a run: free the qubits that can be freed, and lose the rest."""
        logic = self.logic
        if not logic.seen_flags & HIDDEN:
            return
        self.unpin_hidden()
        for core in self.cores_in(self.cored):
            if self.varying_in([core]):
                self.lose(pauli.mask_of(core.qubits), loss)
        observed = Basis(self.observed)

        def unobserved(sign: Bool) -> Bool:
            return frozenset(atom for atom in observed.reduce_fully(sign)[0] if logic.flags[atom] & HIDDEN)

        for qubit in self._isolate(unobserved):
            self.lose(1 << qubit, loss)

    def _bound_atoms(self) -> set[int]:
        """Return the atoms that occur anywhere but as a plain summand in the sign of a pinned qubit."""
        on_cores = [signs[q] for signs in (self.xs, self.zs) for q in signs if q in self.cores]
        selectors = [selector for core in self.cores_in(self.cored) for selector in core.selectors]
        gates = frozenset(atom for sign in self.xs.values() for atom in sign if atom in self.logic.gates)
        return set(self.logic.cone([*self.observed, *self.path.facts(), *on_cores, *selectors, gates]))

    def _isolate(self, part_of: Callable[[Bool], Bool]) -> dict[int, int]:
        """Multiply Pauli terms together until as few as can be have signs with such a part.

        Returns those qubits, each with an atom of its part. Their parts are independent, so they vary independently.
        """
        echelon: gf2.Echelon[Bool, int] = gf2.Echelon(max)
        atoms: dict[int, int] = {}
        multiplied: dict[int, int] = {}  # for each of those qubits, a mask of the terms that take its term as a factor
        for qubit in reversed(self.xs):
            if self.pinned >> qubit & 1:
                rest, factors = gf2.reduce_fully(echelon, part_of(self.xs[qubit]), 0)
                for factor in pauli.bits(factors):
                    multiplied[factor] |= 1 << qubit
                if rest:
                    echelon.add(rest, 1 << qubit)
                    atoms[qubit], multiplied[qubit] = max(rest), 0
        for qubit, others in multiplied.items():
            self.control_frame((0, 1 << qubit, 0), (others, 0, 0))
        return atoms

    def is_negative(self, p: Pauli) -> Bool:
        """Return the condition under which the virtual Pauli acts on the cores as minus its letters there."""
        return self.sign(p) ^ constant(pauli.is_negative(p))


def _store(signs: dict[int, Bool], mask: int, qubit: int, sign: Bool) -> int:
    """Set one sign, and return the new mask of the qubits that have one."""
    if sign:
        signs[qubit] = sign
        return mask | 1 << qubit
    return mask if signs.pop(qubit, None) is None else mask ^ 1 << qubit
