"""How long a loop is followed exactly, and what is given up after that.

There are three stages, and a loop ends in the first one that leaves no world: exact rounds, rounds in which the numbers
that keep changing are forgotten, and rounds of one widened world.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from qtc.base.options import Options
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import UNSEEN
from qtc.ir import ops
from qtc.ir.values import BIT, Value
from qtc.typing.algebra.circuit import is_simple
from qtc.typing.classical.operations import Classical
from qtc.typing.dataflow.branches import Custody, Overlay, World, by_custody, holds
from qtc.typing.dataflow.lattice.order import Snapshot, is_covered
from qtc.typing.dataflow.lattice.widening import widen
from qtc.typing.effort import Loss

Round = Callable[[list[World]], list[World]]

_ENDLESS = 10**100  # periods; more would overflow a float
_STEPS_A_PLAIN_ROUND = 200
_WIDENINGS, _WIDENINGS_A_VALUE = 64, 4  # After this many, everything is forgotten.
_STEPS_A_ROUND = 50_000  # of the meter; comparing rounds may cost this much on average


class Rounding(NamedTuple):
    """What a run has done so far that floating point can get wrong."""

    rotations: int = 0  # Those done on the amplitudes of a core.
    angle_bits: float = 0.0  # The bits that their angles take, as `circuit.angle_bits` counts them.
    noise: float = 0.0  # The error in the gates themselves.

    def hidden_since(self, earlier: "Rounding", rounds: int) -> float:
        """A bound on the change that these rounds may have made to a state that looks the same after them."""
        is_exact = is_simple((self.angle_bits - earlier.angle_bits) / rounds)
        return self.noise - earlier.noise + (0.0 if is_exact else UNSEEN * (self.rotations - earlier.rotations))


@dataclass
class Effort:
    """Shared by all the loops of a run, so that nesting does not multiply the limits."""

    rounds: int = 0
    open_loops: int = 0
    shortcuts: int = 0  # how often rounds were left out
    rounding: Rounding = field(default_factory=Rounding)
    # Some proofs need to know how often a thing happened: a turn by a free angle, or a visit to `deterministic`.
    tally: list[object] = field(default_factory=list)
    miscounted: set[object] = field(default_factory=set)  # Those that happen in rounds that were left out.
    counters: list[Value] = field(default_factory=list)  # of faults. Any round may change them.

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Give some work limits of its own, and leave no trace of it."""
        saved = vars(self).copy()
        vars(self).update(vars(Effort(shortcuts=self.shortcuts, counters=self.counters)))
        try:
            yield
        finally:
            vars(self).update(saved)


def _differing(worlds: list[World]) -> list[Value]:
    """The values that all of the worlds have, and not alike."""
    own = dict.fromkeys(key for world in worlds if isinstance(world.values, Overlay) for key in world.values)
    everywhere = (key for key in own if all(holds(world.values, key) for world in worlds))
    return [key for key in everywhere if any(world.values[key] != worlds[0].values[key] for world in worlds)]


def _drift(snapshots: list[Snapshot]) -> float:
    return max(snapshot.state.drift for snapshot in snapshots)


@dataclass
class _Mark:
    """The round with which later ones are compared, in the search for a period."""

    done: int
    snapshots: list[Snapshot]
    rounding: Rounding


class Iteration:
    """One execution of one loop."""

    def __init__(
        self, head: ops.Block, worlds: list[World], classical: Classical, options: Options, effort: Effort
    ) -> None:
        assert head.loop
        self.loop = head.loop
        self.head = head
        self.worlds = worlds
        self.classical = classical
        self.options = options
        self.effort = effort
        self.counter = head.params[0] if self.loop.rounds is not None else None
        self.params = [param for param in head.params if param not in self.loop.idle]
        # A world may be widened at any time, by an inner loop too. Then only these tell it from the other worlds.
        self.carried = [value for value in _differing(worlds) if value not in head.params] if len(worlds) > 1 else []
        self.carried = [value for value in self.carried if value not in effort.counters]
        self.params += [*self.carried, *effort.counters]
        self.compared = 0  # steps of the meter
        self.rounds_left = 0  # When a loop that counts stops being followed exactly, how many rounds it still has.
        self.hidden = 0.0  # The most that one of the rounds now being compared may have changed a state unseen.
        self.charged = 0.0  # How much of that the drift has been given, for each round that is left.
        self.is_cut = False  # Some rounds are left out.
        self.started = classical.logic.meter.spent
        self.tallied = len(effort.tally)
        self.atoms_before = classical.logic.size
        self.entry = worlds[0].state.path
        for world in worlds:
            self.entry = self.entry.common(world.state.path)
        # This is how many uncertain rounds are followed. Each loop around this one divides it by four.
        self.patience = max(
            options.max_rounds >> (2 * effort.open_loops), min(THRESHOLDS.fewest_rounds, options.max_rounds)
        )

    def run(self, round_: Round) -> None:
        self.effort.open_loops += 1
        option = self._counted(round_) if self.counter else self._open_ended(round_)
        if self.worlds:
            self.is_cut = True
            self._note_shortcut()
            loss = Loss(
                self.loop.site, "this loop was not followed to its end, and what varies in it was forgotten", option
            )
            self.compared = 0
            self._forget_numbers(round_, loss)
            self._widen(round_, loss)
        self.effort.open_loops -= 1
        if self.is_cut:
            self._note_shortcut()

    def _note_shortcut(self) -> None:
        self.effort.shortcuts += 1
        self.effort.miscounted.update(self.effort.tally[self.tallied :])

    def _step(self, round_: Round) -> None:
        self.effort.rounds += 1
        before = self.effort.rounding
        self.worlds = round_(self.worlds)
        if self.rounds_left:
            self.hidden = max(self.hidden, self.effort.rounding.hidden_since(before, 1))

    def _snapshots(self, params: list[Value]) -> list[Snapshot]:
        for world in self.worlds:
            if not world.state.keeps_basis:
                world.state.unpin_hidden()
            world.state.settle_all(world.state.cored, prune=True)
        return [Snapshot.of(world, params) for world in self.worlds]

    def _all_covered(self, snapshots: list[Snapshot], by: list[Snapshot]) -> bool:
        meter = self.classical.logic.meter
        before = meter.spent
        covered = all(is_covered(snapshot, by, self.entry, self.atoms_before) for snapshot in snapshots)
        self.compared += meter.spent - before
        return covered

    @property
    def _has_compared_too_long(self) -> bool:
        return self.compared > _STEPS_A_ROUND * self.patience

    def _has_unrolled_too_long(self, done: int) -> bool:
        """Whether the loop has cost as much as --max-unroll plain rounds would."""
        return (
            done > 1
            and self.classical.logic.meter.spent - self.started > _STEPS_A_PLAIN_ROUND * self.options.max_unroll
        )

    def _drop_covered(self, params: list[Value], history: list[Snapshot]) -> None:
        """Drop the worlds that the history covers, and add the others to it."""
        pairs = zip(self.worlds, self._snapshots(params), strict=True)
        new = [(world, snapshot) for world, snapshot in pairs if not self._all_covered([snapshot], history)]
        if len(new) < len(self.worlds) and self.hidden > self.charged:
            # The rounds only look alike. The worlds go round again, with all that the remaining rounds may add up to.
            for world in self.worlds:
                world.state.add_drift(self.rounds_left * (self.hidden - self.charged), is_pauli=False)
            self.charged = self.hidden
            return
        self.is_cut |= len(new) < len(self.worlds)
        self.worlds = [world for world, _ in new]
        history += [snapshot for _, snapshot in new]

    def _counted(self, round_: Round) -> str:
        """Run the rounds of a counted loop, skipping whole periods once the state repeats. Name the limit to raise."""
        total = self.loop.rounds or 0
        params = [param for param in self.params if param is not self.counter]
        is_searching = self.loop.blind and total > THRESHOLDS.skip_periods_from
        mark, done = _Mark(0, [], self.effort.rounding), 0
        while self.worlds:
            if is_searching and total <= THRESHOLDS.period_search and self._is_better_run_whole(params):
                is_searching = False
            if is_searching and done <= THRESHOLDS.period_search and not self._has_compared_too_long:
                now = self._snapshots(params)
                if mark.snapshots and self._all_covered(now, mark.snapshots) and self._all_covered(mark.snapshots, now):
                    done = self._skip_periods(mark, done, total)
                    is_searching = False
                elif done >= 2 * mark.done:  # Doubling the distance finds a period of any length (Brent's method).
                    if mark.snapshots and done > THRESHOLDS.skip_periods_from and _drift(now) > _drift(mark.snapshots):
                        is_searching = False  # A state whose drift keeps growing never repeats.
                    mark = _Mark(done, now, self.effort.rounding)
            if self._must_stop_counting(done, total, is_searching=is_searching):
                break
            self._step(round_)
            done += 1
        self.rounds_left = min(total - done, _ENDLESS)
        return "max_unroll"

    def _must_stop_counting(self, done: int, total: int, *, is_searching: bool) -> bool:
        if total - done <= THRESHOLDS.skip_periods_from:
            return False
        allowed = self.options.max_unroll - self.effort.rounds
        worth_trying = THRESHOLDS.period_search if is_searching and allowed > 0 else self.patience
        return (total - done > allowed and done > worth_trying) or self._has_unrolled_too_long(done)

    def _skip_periods(self, mark: _Mark, done: int, total: int) -> int:
        """Move the counter on by whole periods, and give its new value.

        The worlds cover those at the mark and are covered by them, and no round reads the counter. So each further
        period does what the one since the mark did, but for rounding, which is added to the drift.
        """
        assert self.counter
        period = done - mark.done
        # The last period is run, so that its claims and exits see the drift of those before it.
        periods = max((total - done) // period - 1, 0)
        hidden = self.effort.rounding.hidden_since(mark.rounding, period)
        self.is_cut = True
        self._note_shortcut()
        self._repeat_rounding(mark.rounding, periods)
        done += periods * period
        for world in self.worlds:
            world.values[self.counter] = done
            world.state.add_drift(min(periods, _ENDLESS) * hidden, is_pauli=False)
        return done

    def _is_better_run_whole(self, params: list[Value]) -> bool:
        """Whether a short loop has a count to keep, or numbers that cost more to compare than all its rounds do."""
        return len(self.effort.tally) > self.tallied or self._holds_symbolic_number(params)

    def _holds_symbolic_number(self, params: list[Value]) -> bool:
        own = [param for param in params if param not in self.carried]
        return any(type(world.values[param]) is tuple for world in self.worlds for param in own)

    def _repeat_rounding(self, earlier: Rounding, periods: int) -> None:
        """A loop around this one must see the rounding of the periods that were skipped."""
        now = self.effort.rounding
        repeats = min(periods, _ENDLESS)
        self.effort.rounding = now._replace(noise=now.noise + repeats * (now.noise - earlier.noise))

    def _open_ended(self, round_: Round) -> str:
        """Rounds whose course is certain cost no patience: `while (i < 1000)` is just a counted loop."""
        history: list[Snapshot] = []
        uncertain = done = 0
        self.rounds_left = min(self.loop.most_rounds, _ENDLESS)
        while self.worlds and uncertain < self.patience and not self._has_compared_too_long:
            if done > self.patience and (
                self.effort.rounds > self.options.max_unroll or self._has_unrolled_too_long(done)
            ):
                if not uncertain and not self.rounds_left:
                    self.rounds_left = _ENDLESS  # It counts its rounds in some way, and may have any number.
                return "max_unroll"
            # A few whole rounds let a claim that compares runs see them side by side.
            compares_runs = len(self.effort.tally) > self.tallied and done < THRESHOLDS.fewest_rounds
            if len(history) < 2 * self.patience and not compares_runs:
                self._drop_covered(self.params, history)
            paths = [world.state.path for world in self.worlds]
            self._step(round_)
            uncertain += paths != [world.state.path for world in self.worlds]
            done += 1
        if self.worlds:
            self._drop_covered(self.params, history)
        return "max_rounds"

    def _forget_numbers(self, round_: Round, loss: Loss) -> None:
        """Counters and sums may be all that keeps changing."""
        loose: set[Value] = set()
        history: list[Snapshot] = []
        for _ in range(min(self.patience, THRESHOLDS.settling_rounds)):
            if not self.worlds or (loose and self._has_compared_too_long):
                return
            if loose:
                for world in self.worlds:
                    self._forget_values(world, [param for param in self.params if param in loose], loss)
                    world.doubt = world.doubt or loss
            self._drop_covered([param for param in self.params if param not in loose], history)
            before = [{param: world.values[param] for param in self.params} for world in self.worlds]
            self._step(round_)
            changed = {param for param in self.params if param.type != BIT and self._has_changed(param, before)}
            if not changed | loose:
                return
            if not changed <= loose:
                loose |= changed
                history = []

    def _forget_values(self, world: World, params: list[Value], loss: Loss) -> None:
        for param in params:
            world.values[param] = self.classical.unknown(param.type, loss)

    def _has_changed(self, param: Value, before: list[dict[Value, object]]) -> bool:
        """A carried value differs among the worlds from the start, and that alone is no change."""
        earlier = [values[param] for values in (before if param in self.carried else before[:1])]
        return any(world.values[param] not in earlier for world in self.worlds)

    def _widen(self, round_: Round, loss: Loss) -> None:
        """Grow one world for each custody until it holds every round. Who owns a qubit is never forgotten."""
        widest: list[Snapshot] = []
        for _ in range(_WIDENINGS + _WIDENINGS_A_VALUE * len(self.params)):
            if widest:
                self._drop_covered(self.params, widest)
            if not self.worlds or (widest and self.compared > THRESHOLDS.steps_to_widen):
                break
            self._merge_into(widest, loss)
            self.hidden = 0.0  # Only the round from the widest worlds stands for the rest.
            self._step(round_)
        self._forget_everything(round_, widest, loss)

    def _forget_everything(self, round_: Round, widest: list[Snapshot], loss: Loss) -> None:
        """A world that knows nothing contains every round, so one round for each custody is enough."""
        forgotten: list[Custody] = []
        while self.worlds:
            self._merge_into(widest, loss)
            for world in self.worlds:
                world.state.lose((1 << world.state.size) - 1, loss)
                self._forget_values(world, [*self.head.params, *self.params], loss)
                forgotten.append(world.custody)
            self._step(round_)
            self.worlds = [world for world in self.worlds if world.custody not in forgotten]

    def _merge_into(self, widest: list[Snapshot], loss: Loss) -> None:
        """Leave one world of each custody, which holds the others and the snapshot of that custody too."""
        groups = by_custody(self.worlds)
        for group in groups:
            old = next((snapshot for snapshot in widest if snapshot.custody == group[0].custody), None)
            widest[:] = [snapshot for snapshot in widest if snapshot is not old]
            for world in group:
                widen(old or Snapshot.of(world, self.params), world, self.params, self.entry, self.classical, loss)
                old = Snapshot.of(world, self.params)
            assert old
            widest.append(old)
        self.worlds = [group[-1] for group in groups]
