"""Brings crowds to a common form, so that they can be merged, or compared with earlier rounds of a loop."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

from qtc import _native
from qtc.base import pauli
from qtc.ir.values import BIT, Value
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import Bool
from qtc.typing.classical.values import as_word, from_word, is_known
from qtc.typing.faults.gadgets import tables
from qtc.typing.faults.gadgets.crowds import Column, Crowd, Suspects, Tally
from qtc.typing.faults.gadgets.slots import Slots

Layout = dict[Value, int]  # the values that have slots, in order, each with its number of bits


def _rebase(crowd: Crowd, frame: _native.Frame) -> bool:
    """Write the signs in another frame, and say whether the states are stabilized by the same Paulis there."""
    if not frame.changed(crowd.frame):
        return True
    crowd.meter.spend(4 * crowd.qubits)
    signs = [crowd.value(crowd.frame.pull(frame.push((0, 1 << qubit, 0)))) for qubit in range(crowd.qubits)]
    if None in signs:
        return False
    crowd.rows[: crowd.qubits] = [sign.rows for sign in signs if sign is not None]
    crowd.open[: crowd.qubits] = [sign.open for sign in signs if sign is not None]
    crowd.frame = frame.copy()
    return True


def _reduce_coins(crowd: Crowd) -> tuple[int, ...]:
    """Let each coin be the value of the first slot that it flips. Give the slots that each flips, in that order."""
    pivots: list[int] = []
    free = crowd.coins
    for slot in range(len(crowd.open)):
        if coins := crowd.open[slot] & free:
            coin = coins & -coins
            crowd.substitute(coin, crowd.sum_of([slot]) ^ Column(0, coin))
            free ^= coin
            pivots.append(coin)
    return tuple(sum(1 << slot for slot, open_ in enumerate(crowd.open) if open_ & coin) for coin in pivots)


def _set_choices(crowd: Crowd, coins: Sequence[int], faults: dict[int, int]) -> None:
    """Replace the open choices by those that flip these masks of slots."""
    crowd.open = tables.rows_of([*coins, *faults], len(crowd.rows)) if coins or faults else [0] * len(crowd.rows)
    crowd.choices = [-1] * len(coins) + list(faults.values())
    crowd.coins = (1 << len(coins)) - 1
    crowd.pending = ((1 << len(faults)) - 1) << len(coins)


@dataclass
class _Group:
    """Crowds that differ only in their rows and their pending faults."""

    coins: tuple[int, ...]
    crowds: list[Crowd] = field(default_factory=list)


class Merger:
    def __init__(self, slots: Slots, suspects: Suspects) -> None:
        self._slots = slots
        self._suspects = suspects

    def _layout(self, crowds: Sequence[Crowd]) -> Layout:
        """Bits get a slot, and so does a number that is not known in some crowd. The crowds have the same values."""
        layout: Layout = {}
        for value in crowds[0].values:
            held = [crowd.values[value] for crowd in crowds]
            if value.type == BIT:
                layout[value] = 1
            elif not all(map(is_known, held)):
                layout[value] = max(len(as_word(number)) for number in held)
        return layout

    def _laid_out(self, crowd: Crowd, layout: Layout) -> Iterator[Crowd]:
        """Keep only the slots of the signs and of the layout. Its values are stale until `_name_slots`."""
        functions: list[Bool] = []
        for value, length in layout.items():
            functions += bitvectors.padded(as_word(crowd.values[value]), length)
        for part, columns in self._slots.columns(crowd, functions):
            part.rows[part.qubits :] = [column.rows for column in columns]
            part.open[part.qubits :] = [column.open for column in columns]
            yield part

    def _name_slots(self, crowd: Crowd, layout: Layout) -> None:
        columns = iter(list(map(Column, crowd.rows[crowd.qubits :], crowd.open[crowd.qubits :])))
        del crowd.rows[crowd.qubits :], crowd.open[crowd.qubits :]
        for value, length in layout.items():
            bits = tuple([self._slots.function(crowd, next(columns)) for _ in range(length)])
            crowd.values[value] = from_word(bits, value.type)

    def tidied(self, crowd: Crowd) -> Iterator[Crowd]:
        """Yield crowds with the same runs, without the slots that no value needs and with no duplicates."""
        layout = self._layout([crowd])
        for part in self._laid_out(crowd, layout):
            coins = _reduce_coins(part)
            _set_choices(part, coins, part.effects(part.pending) if part.pending else {})
            part.drop_duplicates()
            self._name_slots(part, layout)
            yield part

    def merged(self, crowds: list[Crowd]) -> list[Crowd]:
        """Merge the crowds that are alike. That can take pending faults, so those with the fewest go first."""
        done: list[Crowd] = []
        while crowds:
            tally = min((crowd.tally for crowd in crowds), key=lambda tally: tally.charged)
            alike = [crowd for crowd in crowds if crowd.tally == tally]
            crowds = [crowd for crowd in crowds if crowd.tally != tally]
            for crowd in self._merged(alike, tally) if len(alike) > 1 else alike:
                (done if crowd.tally == tally else crowds).append(crowd)
        return done

    def _merged(self, crowds: list[Crowd], tally: Tally) -> list[Crowd]:
        layout = self._layout(crowds)
        parts = [part for crowd in crowds for part in self._laid_out(crowd, layout)]
        result = [part for part in parts if part.tally != tally]
        frames: list[_native.Frame] = []
        groups: dict[Hashable, _Group] = {}
        # The largest goes first, since it keeps its frame.
        for part in sorted((part for part in parts if part.tally == tally), key=lambda part: -part.size):
            key, coins = self._key(part, layout, frames)
            groups.setdefault(key, _Group(coins)).crowds.append(part)
        for group in groups.values():
            result += self._joined(group) if len(group.crowds) > 1 else group.crowds
        for crowd in result:
            self._name_slots(crowd, layout)
        return result

    def _key(self, crowd: Crowd, layout: Layout, frames: list[_native.Frame]) -> tuple[Hashable, tuple[int, ...]]:
        """Bring a crowd to the first of these frames that suits it, and give what else must be equal; and its coins."""
        position = next((k for k, frame in enumerate(frames) if _rebase(crowd, frame)), len(frames))
        if position == len(frames):
            frames.append(crowd.frame.copy())
        coins = _reduce_coins(crowd)
        known = frozenset((value, held) for value, held in crowd.values.items() if value not in layout)
        return (position, coins, known), coins

    def _joined(self, group: _Group) -> list[Crowd]:
        """A fault stays pending only if it is pending in all the crowds. The others are taken first."""
        effects = [crowd.effects(crowd.pending) if crowd.pending else {} for crowd in group.crowds]
        shared = effects[0]
        for own in effects[1:]:
            shared = {mask: self._suspects.union(shared[mask], own[mask]) for mask in shared.keys() & own.keys()}
        whole, further = group.crowds[0], []
        for crowd, own in zip(group.crowds, effects, strict=True):
            if private := {mask: suspects for mask, suspects in own.items() if mask not in shared}:
                _set_choices(crowd, group.coins, shared | private)
                _, *struck = crowd.taking(((1 << len(private)) - 1) << len(group.coins) + len(shared))
                further += struck
            if crowd is not whole:
                crowd.thin_out()
                whole.append(crowd)
        _set_choices(whole, group.coins, shared)
        whole.thin_out()
        return [whole, *further]

    def unseen(self, crowd: Crowd, history: "History") -> Iterator[Crowd]:
        """Drop the rows that an earlier round of a loop has had with the same choices open. Their future is known."""
        layout = self._layout([crowd])
        for part in self._laid_out(crowd, layout):
            key, _ = self._key(part, layout, history.frames)
            pending = frozenset(part.effects(part.pending)) if part.pending else None
            seen = history.rows.setdefault((key, tuple(layout.items()), part.tally, pending), set())
            part.drop_duplicates()
            part.meter.spend(part.size)
            rows = tables.rows_of(part.rows, part.size)
            part.alive = pauli.mask_of([position for position, row in enumerate(rows) if row not in seen])
            seen.update(rows)
            if part.alive:
                self._name_slots(part, layout)
                yield part


@dataclass
class History:
    """The rows that have been at the head of one loop."""

    frames: list[_native.Frame] = field(default_factory=list)
    rows: dict[Hashable, set[int]] = field(default_factory=dict)
