"""The dataflow solver: walks the blocks of a function in order, joins at joins, and iterates loops.

It knows nothing of Paulis. Its domain says what operations do, and how worlds fork and meet.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from qtc.ir import ops
from qtc.ir.ops import WireMap

W = TypeVar("W")
Pending = dict[int, list[W]]  # The worlds that wait at each block, by its index.

_RETURNED = -1  # In place of a block's index, for the worlds that have left the function.


class Domain(Protocol[W]):
    """What the solver needs to know of the worlds that it moves through a function."""

    def execute(self, block: ops.Block, worlds: list[W], wires: WireMap) -> list[W]:
        """Run the operations of the block, and give the worlds that come to its end."""

    def branch(self, fork: ops.Branch, world: W, wires: WireMap) -> list[tuple[ops.Edge, W]]:
        """Give the edges that the world can take, each with the part of the world that takes it."""

    def follow(self, edge: ops.Edge, world: W) -> None:
        """Pass the arguments of the edge to the parameters of its target."""

    def meet(self, worlds: list[W], block: ops.Block) -> list[W]:
        """Join the worlds that have come to one block."""

    def iterate(self, head: ops.Block, worlds: list[W], round_: Callable[[list[W]], list[W]]) -> None:
        """Call `round_`, which gives the worlds that come back to the head, until nothing new does."""


@dataclass
class Progress(Generic[W]):
    """How far the worlds have come through a function that may still grow at its end."""

    pending: Pending[W]
    block: int = 0  # All blocks before this one have run.
    done: int = 0  # So have this many of its operations.


class Solver(Generic[W]):
    def __init__(self, domain: Domain[W]) -> None:
        self.halted: list[W] = []  # The worlds that `end` has stopped.
        self._domain = domain
        self._depth = 0
        self._none_pending = False  # No other world was waiting when the outermost block began.

    @property
    def is_nested(self) -> bool:
        """Whether a call, a loop or the like is under way, which may be holding other worlds back."""
        return self._depth > 0

    @property
    def has_all_worlds(self) -> bool:
        """Whether it is certain that no world exists apart from those that are running now."""
        return self._none_pending and not self._depth and not self.halted

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Mark work that sees only some of the worlds, or that may be done again."""
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Mark work on copies of the worlds: those that halt in it are not kept."""
        halted, self.halted = self.halted, []
        try:
            yield
        finally:
            self.halted = halted

    def run(self, function: ops.Function, worlds: list[W], wires: WireMap) -> list[W]:
        """Run a function from its first block, and give the worlds that return."""
        blocks = function.blocks
        if len(blocks) == 1 and type(blocks[0].exit) is ops.Return:
            return self._domain.execute(blocks[0], worlds, wires)
        pending: Pending[W] = {0: worlds}
        self._region(function, 0, len(blocks), pending, wires)
        if not self._depth:
            self._none_pending = False
        return pending.get(_RETURNED, [])

    def advance(self, function: ops.Function, progress: Progress[W], stop: int) -> None:
        """Run an open function up to operation `stop` of its last block, which must be in no branch and no loop."""
        last = function.blocks[-1]
        self._run_blocks(function, progress, last.index)
        if stop > progress.done:
            part = ops.Block(ops=last.ops[progress.done : stop], index=-1 if progress.done else last.index)
            worlds = progress.pending.get(last.index)
            if worlds and not progress.done:
                self._none_pending = len(progress.pending) == 1
                worlds = self._domain.meet(worlds, last)
            if worlds:
                progress.pending[last.index] = self._domain.execute(part, worlds, None)
            progress.done = stop

    def finish(self, function: ops.Function, progress: Progress[W]) -> list[W]:
        """Run the rest of an outermost function, and give the worlds that return."""
        self._run_blocks(function, progress, len(function.blocks))
        self._none_pending = False
        return progress.pending.get(_RETURNED, [])

    def _run_blocks(self, function: ops.Function, progress: Progress[W], end: int) -> None:
        if progress.block == end:
            return
        if progress.done:
            begun = function.blocks[progress.block]
            if worlds := progress.pending.pop(begun.index, None):
                self._block(ops.Block(ops=begun.ops[progress.done :], exit=begun.exit), worlds, progress.pending, None)
            progress.block += 1
        self._region(function, progress.block, end, progress.pending, None)
        progress.block, progress.done = end, 0

    def _region(self, function: ops.Function, index: int, end: int, pending: Pending[W], wires: WireMap) -> None:
        """Only the edges back to a loop's head go to an earlier block, so one pass in order is enough."""
        while index < end:
            block = function.blocks[index]
            worlds = pending.pop(index, None)
            index = block.loop.end if block.loop else index + 1
            if not worlds:
                continue
            if not self._depth:
                self._none_pending = not pending
            worlds = self._domain.meet(worlds, block)
            if block.loop:
                self._loop(function, block, worlds, pending, wires)
            else:
                self._block(block, worlds, pending, wires)

    def _loop(
        self, function: ops.Function, head: ops.Block, worlds: list[W], pending: Pending[W], wires: WireMap
    ) -> None:
        def round_(entering: list[W]) -> list[W]:
            assert head.loop
            self._block(head, entering, pending, wires)
            self._region(function, head.index + 1, head.loop.end, pending, wires)
            return self._domain.meet(pending.pop(head.index, []), head)

        with self.nested():
            self._domain.iterate(head, worlds, round_)

    def _block(self, block: ops.Block, worlds: list[W], pending: Pending[W], wires: WireMap) -> None:
        exit_ = block.exit
        for world in self._domain.execute(block, worlds, wires):
            if isinstance(exit_, ops.Edge):
                self._send(exit_, world, pending)
            elif isinstance(exit_, ops.Branch):
                for edge, part in self._domain.branch(exit_, world, wires):
                    self._send(edge, part, pending)
            elif isinstance(exit_, ops.Return):
                pending.setdefault(_RETURNED, []).append(world)
            else:
                self.halted.append(world)

    def _send(self, edge: ops.Edge, world: W, pending: Pending[W]) -> None:
        if edge.args:
            self._domain.follow(edge, world)
        pending.setdefault(edge.target.index, []).append(world)
