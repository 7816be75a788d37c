"""Finds the loop variables that nothing depends on, so that a counter of attempts does not hide a fixpoint."""

from qtc.ir import ops
from qtc.ir.values import Const, Value

_CAN_FAIL = ("div", "mod", "pow", "index", "shl", "shr", "sqrt", "log", "arccos", "arcsin")


def _can_fail(op: ops.Compute) -> bool:
    return op.name in _CAN_FAIL and (op.name == "index" or not isinstance(op.args[-1], Const))


def mark_idle(function: ops.Function) -> None:
    heads = [block for block in function.blocks if block.loop]
    if not heads:
        return
    sources: dict[Value, list[Value]] = {}
    wanted: list[Value] = []
    for block in function.blocks:
        for op in block.ops:
            if isinstance(op, ops.Compute) and not _can_fail(op):
                sources[op.result] = list(op.args)
            else:
                wanted += ops.reads(op)
        for edge in block.edges():
            for param, arg in zip(edge.target.params, edge.args, strict=True):
                sources.setdefault(param, []).append(arg)
        exit_ = block.exit
        if isinstance(exit_, ops.Return):
            wanted += exit_.values
        elif (
            isinstance(exit_, ops.Branch) and exit_.flat and exit_.join and _only_computes(function, block, exit_.join)
        ):
            for inner in function.blocks[block.index + 1 : exit_.join.index + 1]:
                for param in inner.params:
                    sources.setdefault(param, []).append(exit_.condition)
        elif isinstance(exit_, ops.Branch) and not (block.loop and block.loop.rounds is not None):
            wanted.append(exit_.condition)
    needed: set[Value] = set()
    while wanted:
        if (value := wanted.pop()) not in needed:
            needed.add(value)
            wanted += sources.get(value, ())
    for head in heads:
        assert head.loop
        counter = head.params[:1] if head.loop.rounds is not None else []
        head.loop.blind = bool(counter) and counter[0] not in needed
        head.loop.idle = frozenset(head.params) - needed - frozenset(counter)


def _only_computes(function: ops.Function, branch: ops.Block, join: ops.Block) -> bool:
    arms = function.blocks[branch.index + 1 : join.index]
    return all(isinstance(op, ops.Compute) and not _can_fail(op) for block in arms for op in block.ops)
