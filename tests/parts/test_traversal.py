"""The dataflow solver on a toy domain, in which a world is the list of the blocks that it has run."""

from qtc.ir import ops
from qtc.ir.values import BIT, Const
from qtc.typing.dataflow.traversal import Solver


class Trails:
    """Takes both edges of every branch, never merges, and follows each loop for two rounds."""

    def __init__(self):
        self.solver = Solver(self)
        self.visits = []  # Each has the block, the number of worlds, and whether those were all the worlds.
        self.nested = set()

    def execute(self, block, worlds, wires):
        self.visits.append((block.index, len(worlds), self.solver.has_all_worlds))
        if self.solver.is_nested:
            self.nested.add(block.index)
        return [[*world, block.index] for world in worlds]

    def branch(self, fork, world, wires):
        return [(fork.then, world), (fork.otherwise, list(world))]

    def follow(self, edge, world):
        world.append("arguments")

    def meet(self, worlds, block):
        return worlds

    def iterate(self, head, worlds, round_):
        round_(round_(worlds))


def function(*exits):
    """A number is a jump to that block, and a pair of numbers is a branch."""
    blocks = [ops.Block(index=index) for index in range(len(exits))]
    for block, exit_ in zip(blocks, exits, strict=True):
        if isinstance(exit_, int):
            block.exit = ops.Edge(blocks[exit_], [])
        elif isinstance(exit_, tuple):
            then, otherwise = (ops.Edge(blocks[target], []) for target in exit_)
            block.exit = ops.Branch(site=0, condition=Const(BIT, 1), then=then, otherwise=otherwise)
        else:
            block.exit = exit_
    return ops.Function("f", 0, [], blocks=blocks)


def test_a_join_runs_once_after_both_arms():
    domain = Trails()
    assert domain.solver.run(function((1, 2), 3, 3, ops.Return([])), [[]], None) == [[0, 1, 3], [0, 2, 3]]
    assert domain.visits == [(0, 1, True), (1, 1, False), (2, 1, False), (3, 2, True)]


def test_what_follows_a_loop_waits_for_every_round():
    domain, looping = Trails(), function(1, (2, 3), 1, ops.Return([]))
    looping.blocks[1].loop = ops.Loop(0, end=3)
    assert domain.solver.run(looping, [[]], None) == [[0, 1, 3], [0, 1, 2, 1, 3]]
    assert [index for index, _, _ in domain.visits] == [0, 1, 2, 1, 2, 3]
    assert domain.nested == {1, 2}


def test_halted_worlds_are_kept_apart_but_not_those_of_an_aside():
    domain, halting = Trails(), function((1, 2), ops.Halt(), ops.Return([]))
    with domain.solver.aside():
        domain.solver.run(halting, [["aside"]], None)
    assert domain.solver.run(halting, [[]], None) == [[0, 2]]
    assert domain.solver.halted == [[0, 1]]
    assert domain.visits[-1] == (2, 1, False)


def test_an_edge_passes_its_arguments_and_unreached_blocks_do_not_run():
    domain, jumping = Trails(), function(2, 2, ops.Return([]))
    jumping.blocks[0].exit.args.append(Const(BIT, 1))
    assert domain.solver.run(jumping, [[]], None) == [[0, "arguments", 2]]
