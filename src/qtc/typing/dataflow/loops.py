"""How long a loop is followed exactly, and what is given up after that."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from qtc.base.options import Options
from qtc.base.thresholds import THRESHOLDS
from qtc.base.tolerances import UNSEEN
from qtc.ir import ops
from qtc.ir.values import BIT, Value
from qtc.typing.algebra.expansion import is_simple
from qtc.typing.classical.operations import Classical
from qtc.typing.dataflow.branches import Custody, Overlay, World, by_custody, holds
from qtc.typing.dataflow.widening import Snapshot, is_covered, widen
from qtc.typing.effort import Loss

Round = Callable[[list[World]], list[World]]

_ENDLESS = 10**100  # periods; more would overflow a float
_STEPS_A_PLAIN_ROUND = 200
_STEPS_A_ROUND = 50_000  # of the meter; comparing rounds may cost this much on average


class Rounding(NamedTuple):
    """What a run has done so far that floating point can get wrong."""

    rotations: int = 0  # Those done on the amplitudes of a core.
    angle_bits: float = 0.0  # The bits that their angles take, as `circuits.angle_bits` counts them.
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


def _differing(worlds: list[World]) -> list[Value]:
    """The values that all of the worlds have, and not alike."""
    own = dict.fromkeys(key for world in worlds if isinstance(world.values, Overlay) for key in world.values)
    everywhere = (key for key in own if all(holds(world.values, key) for world in worlds))
    return [key for key in everywhere if any(world.values[key] != worlds[0].values[key] for world in worlds)]


def _drift(snapshots: list[Snapshot]) -> float:
    return max(snapshot.state.drift for snapshot in snapshots)


class Iteration:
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
        self.params += self.carried
        self.compared = 0  # steps of the meter
        self.rounds_left = 0  # When a loop that counts stops being followed exactly, how many rounds it still has.
        self.hidden = 0.0  # The most that one of the rounds now being compared may have changed a state unseen.
        self.charged = 0.0  # How much of that the drift has been given, for each round that is left.
        self.is_cut = False  # Some rounds are left out.
        self.started = classical.logic.meter.spent
        self.tallied = len(effort.tally)
        self.rigid = classical.logic.size
        self.entry = worlds[0].state.path
        for world in worlds:
            self.entry = self.entry.common(world.state.path)
        self.patience = max(
            options.max_rounds >> 2 * effort.open_loops, min(THRESHOLDS.fewest_rounds, options.max_rounds)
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
        covered = all(is_covered(snapshot, by, self.entry, self.rigid) for snapshot in snapshots)
        self.compared += meter.spent - before
        return covered

    @property
    def _is_tired(self) -> bool:
        return self.compared > _STEPS_A_ROUND * self.patience

    def _is_dear(self, done: int) -> bool:
        """Whether the loop has cost as much as --max-unroll plain rounds would."""
        return (
            done > 1
            and self.classical.logic.meter.spent - self.started > _STEPS_A_PLAIN_ROUND * self.options.max_unroll
        )

    def _drop_covered(self, params: list[Value], history: list[Snapshot]) -> None:
        pairs = zip(self.worlds, self._snapshots(params), strict=True)
        new = [(world, snapshot) for world, snapshot in pairs if not self._all_covered([snapshot], history)]
        if len(new) < len(self.worlds) and self.hidden > self.charged:
            # The rounds only look alike. The worlds go round again, with all that the remaining rounds may add up to.
            for world in self.worlds:
                world.state.drift += self.rounds_left * (self.hidden - self.charged)
            self.charged = self.hidden
            return
        self.is_cut |= len(new) < len(self.worlds)
        self.worlds = [world for world, _ in new]
        history += [snapshot for _, snapshot in new]

    def _counted(self, round_: Round) -> str:
        """Round by round; but once the state repeats, whole periods are skipped (Brent's cycle search)."""
        total, counter = self.loop.rounds or 0, self.counter
        assert counter
        params = [param for param in self.params if param is not counter]
        searching, mark, earlier, done = self.loop.blind and total > THRESHOLDS.skip_periods_from, 0, None, 0
        rounding = self.effort.rounding
        while self.worlds:
            if len(self.effort.tally) > self.tallied and total <= THRESHOLDS.period_search:
                searching = False  # It is worth following every round to keep the count.
            if searching and total <= THRESHOLDS.period_search and self._holds_symbolic_number(params):
                searching = False  # Comparing such rounds costs more than running them all.
            if searching and done <= THRESHOLDS.period_search and not self._is_tired:
                now = self._snapshots(params)
                if earlier and self._all_covered(now, earlier) and self._all_covered(earlier, now):
                    # The last period is run, so that its claims and exits see the drift of those before it.
                    periods = max((total - done) // (done - mark) - 1, 0)
                    hidden = self.effort.rounding.hidden_since(rounding, done - mark)
                    done, searching, self.is_cut = done + periods * (done - mark), False, True
                    self._note_shortcut()
                    self._repeat_rounding(rounding, periods)
                    for world in self.worlds:
                        world.values[counter] = done
                        world.state.drift += min(periods, _ENDLESS) * hidden
                elif done >= 2 * mark:
                    # A state whose drift keeps growing never repeats.
                    searching = not (earlier and done > THRESHOLDS.skip_periods_from and _drift(now) > _drift(earlier))
                    mark, earlier, rounding = done, now, self.effort.rounding
            left = self.options.max_unroll - self.effort.rounds
            if total - done > max(left, THRESHOLDS.skip_periods_from) and done > (
                THRESHOLDS.period_search if searching and left > 0 else self.patience
            ):
                break
            if total - done > THRESHOLDS.skip_periods_from and self._is_dear(done):
                break
            self._step(round_)
            done += 1
        self.rounds_left = min(total - done, _ENDLESS)
        return "max_unroll"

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
        while self.worlds and uncertain < self.patience and not self._is_tired:
            if done > self.patience and (self.effort.rounds > self.options.max_unroll or self._is_dear(done)):
                if not uncertain:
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
            if not self.worlds or (loose and self._is_tired):
                return
            for world in self.worlds if loose else ():
                world.values.update(
                    {param: self.classical.unknown(param.type, loss) for param in self.params if param in loose}
                )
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

    def _has_changed(self, param: Value, before: list[dict[Value, object]]) -> bool:
        """A carried value differs among the worlds from the start, and that alone is no change."""
        earlier = [values[param] for values in (before if param in self.carried else before[:1])]
        return any(world.values[param] not in earlier for world in self.worlds)

    def _widen(self, round_: Round, loss: Loss) -> None:
        """Grow one world for each custody until it holds every round. Who owns a qubit is never forgotten."""
        widest: list[Snapshot] = []
        for _ in range(4 * len(self.params) + 64):
            if widest:
                self._drop_covered(self.params, widest)
            if not self.worlds or (widest and self.compared > THRESHOLDS.steps_to_widen):
                break
            self._merge_into(widest, loss)
            self.hidden = 0.0  # Only the round from the widest worlds stands for the rest.
            self._step(round_)
        forgotten: list[Custody] = []
        while self.worlds:
            self._merge_into(widest, loss)
            for world in self.worlds:
                world.state.lose((1 << world.state.size) - 1, loss)
                world.values.update(
                    {p: self.classical.unknown(p.type, loss) for p in (*self.head.params, *self.params)}
                )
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
