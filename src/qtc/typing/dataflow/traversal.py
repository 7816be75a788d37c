"""The dataflow solver: walks the blocks of a function in order, joins at joins, and iterates loops.

It knows nothing of Paulis. A subclass says what operations do, and how worlds fork and meet.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from qtc.ir import ops
from qtc.ir.ops import WireMap

W = TypeVar("W")
Pending = dict[int, list[W]]


class Solver(ABC, Generic[W]):
    def __init__(self) -> None:
        self.halted: list[W] = []
        self.depth = 0  # of the calls and loops around this point

    @abstractmethod
    def execute(self, block: ops.Block, worlds: list[W], wires: WireMap) -> list[W]: ...

    @abstractmethod
    def branch(self, function: ops.Function, fork: ops.Branch, world: W, wires: WireMap) -> list[tuple[ops.Edge, W]]:
        """The edges that it can take, each with what takes it."""

    @abstractmethod
    def follow(self, edge: ops.Edge, world: W) -> None: ...

    @abstractmethod
    def meet(self, worlds: list[W], block: ops.Block, alone: bool) -> list[W]:
        """`alone`: there are no worlds but these."""

    @abstractmethod
    def iterate(self, head: ops.Block, worlds: list[W], round_: Callable[[list[W]], list[W]]) -> None:
        """Call `round_`, which gives the worlds that come back to the head, until nothing new does."""

    def run(self, function: ops.Function, worlds: list[W], wires: WireMap) -> list[W]:
        """The worlds that return."""
        blocks = function.blocks
        if len(blocks) == 1 and type(blocks[0].exit) is ops.Return:
            return self.execute(blocks[0], worlds, wires)
        pending: Pending[W] = {0: worlds}
        self._region(function, 0, len(blocks), pending, wires)
        return pending.get(-1, [])

    def _region(self, function: ops.Function, index: int, end: int, pending: Pending[W], wires: WireMap) -> None:
        while index < end:
            block, worlds = function.blocks[index], pending.pop(index, None)
            index = block.loop.end if block.loop else index + 1
            if not worlds:
                continue
            worlds = self.meet(worlds, block, not (pending or self.depth or self.halted))
            if block.loop:
                self._loop(function, block, worlds, pending, wires)
            else:
                self._block(function, block, worlds, pending, wires)

    def _loop(
        self, function: ops.Function, head: ops.Block, worlds: list[W], pending: Pending[W], wires: WireMap
    ) -> None:
        def round_(entering: list[W]) -> list[W]:
            assert head.loop
            self._block(function, head, entering, pending, wires)
            self._region(function, head.index + 1, head.loop.end, pending, wires)
            return self.meet(pending.pop(head.index, []), head, False)

        self.depth += 1
        self.iterate(head, worlds, round_)
        self.depth -= 1

    def _block(
        self, function: ops.Function, block: ops.Block, worlds: list[W], pending: Pending[W], wires: WireMap
    ) -> None:
        exit_ = block.exit
        for world in self.execute(block, worlds, wires):
            if isinstance(exit_, ops.Return):
                pending.setdefault(-1, []).append(world)
            elif isinstance(exit_, ops.Branch | ops.Edge):
                taken = [(exit_, world)] if isinstance(exit_, ops.Edge) else self.branch(function, exit_, world, wires)
                for edge, traveller in taken:
                    if edge.args:
                        self.follow(edge, traveller)
                    pending.setdefault(edge.target.index, []).append(traveller)
            else:
                self.halted.append(world)
