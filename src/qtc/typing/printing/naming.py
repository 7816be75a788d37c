"""The names by which a printed type may speak of a run's bits: those that a claim at the same place could use."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qtc.base import pauli
from qtc.ir import ops
from qtc.ir.values import Value
from qtc.typing.boolean.functions import TRUE, Basis, Bool, Logic, variables
from qtc.typing.classical.values import as_bool
from qtc.typing.dataflow.branches import World, holds
from qtc.typing.dataflow.loops import Effort


class Name(NamedTuple):
    """An expression in named bits that stands for a function."""

    text: str
    is_negated: bool  # the expression is the negation of the function


Namer = Callable[[Bool], Name | None]  # takes a function without its constant, and gives None if it has no name
NamedBits = Sequence[tuple[str, Bool]]

_MOST_NAMES = 6
_MOST_PRODUCTS = 4


def namer(logic: Logic, named: NamedBits) -> Namer:
    """Make a namer that writes a parity of these bits, the earlier ones first, or else a parity of their products."""
    basis = Basis(function for _, function in named)
    of_atom = {min(function): name for name, function in reversed(named) if len(function) == 1}

    def as_products(function: Bool) -> Name | None:
        products = [[of_atom.get(factor, "") for factor in logic.monomial(atom)] for atom in variables(function)]
        if len(products) > _MOST_PRODUCTS or not all(product and all(product) for product in products):
            return None
        return Name(" ^ ".join(" & ".join(product) for product in products), is_negated=False)

    def name(function: Bool) -> Name | None:
        rest, used = basis.reduce(function)
        if rest - TRUE:
            return as_products(function)
        names = sorted((named[position][0] for position in pauli.bits(used)), key=lambda name: (len(name), name))
        return Name(" ^ ".join(names), is_negated=bool(rest)) if len(names) <= _MOST_NAMES else None

    return name


def _from_idle_variables(function: ops.Function) -> set[Value]:
    """Find the loop variables that nothing depends on, and all that is computed from them."""
    waiting: list[Value] = []
    for block in function.blocks:
        if block.loop:
            waiting += block.loop.idle
            if block.loop.blind:
                waiting.append(block.params[0])
    if not waiting:
        return set()
    users: dict[Value, list[Value]] = defaultdict(list)
    for block in function.blocks:
        for op in block.ops:
            for source in ops.reads(op):
                users[source] += ops.writes(op)
        for edge in block.edges():
            for param, arg in zip(edge.target.params, edge.args, strict=True):
                users[arg].append(param)
        if isinstance(fork := block.exit, ops.Branch) and fork.flat and fork.join:
            for inner in function.blocks[block.index + 1 : fork.join.index + 1]:
                users[fork.condition] += inner.params
    found: set[Value] = set()
    while waiting:
        if (value := waiting.pop()) not in found:
            found.add(value)
            waiting += users[value]
    return found


class Scopes:
    """Reads the bits in scope at the points of one run."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._stale: dict[ops.Function, set[Value]] = {}

    def bits(self, function: ops.Function, world: World, named: ops.Named) -> NamedBits:
        """Read those of the named bits whose values can be trusted.

        A loop that leaves out rounds keeps no track of its idle variables. Inside a loop they are left out from the
        first round on, since the rounds that are seen stand for those that are not.
        """
        stale: set[Value] = set()
        if self._effort.shortcuts or self._effort.open_loops:
            if function not in self._stale:
                self._stale[function] = _from_idle_variables(function)
            stale = self._stale[function]
        known = [(name, value) for name, value in named if value not in stale and holds(world.values, value)]
        return [(name, as_bool(world.values[value])) for name, value in known]
