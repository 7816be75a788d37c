"""Builds the blocks of a two-way branch."""

from collections.abc import Callable

from qtc.base.diagnostics import Problem
from qtc.ir import gates, ops, packed
from qtc.ir.lower.base.builder import Join
from qtc.ir.lower.base.context import Lowering
from qtc.ir.values import Const, Value

Action = Callable[[], None]


_FLAT_WIRES = 3  # more wires under other gates than Paulis, and a fork is cheaper than conditional gates


def never(cx: Lowering, action: Action) -> None:
    """Lower code that no run reaches, only for the mistakes in it."""
    builder = cx.builder
    block, live, scratch = builder.block, builder.live, Join(builder, cx.site)
    builder.block, builder.live = ops.Block(), False
    used = bytes(builder.used)
    try:
        action()
    finally:
        scratch.close()
        builder.block, builder.live = block, live
        builder.used[: len(used)] = used


def is_light(block: ops.Block) -> bool:
    """Whether the block holds only gates, and few enough to apply each under a condition."""
    wires: set[int] = set()
    for op in block.ops:
        inner = op.op if isinstance(op, ops.Dispatch) else op
        if isinstance(inner, ops.Gates):
            for _, a, b, opcode in packed.RECORD.iter_unpack(inner.records):
                if opcode > gates.LAST_PAULI:
                    wires.update((a, b))
        elif isinstance(inner, ops.Apply):
            callee = inner.gate
            if isinstance(callee, ops.Function) and (callee.has_claims or not callee.is_circuit):
                return False
            opcode = None if isinstance(callee, ops.Function) or inner.modifiers else callee.opcode
            if opcode is None or opcode > gates.LAST_PAULI:
                wires.update(inner.wires)
        elif not isinstance(inner, ops.Compute | ops.Visit | ops.Strike):
            return False
    return len(wires) <= _FLAT_WIRES


def _is_flat(arms: list[ops.Block], join: ops.Block) -> bool:
    """Whether the arms are light and lead only to `join`, so that the branch needs no fork."""
    for block in arms:
        exit_ = block.exit
        if isinstance(exit_, ops.Branch):
            stays = exit_.flat and exit_.join is not None and exit_.join.index <= join.index
        else:
            stays = isinstance(exit_, ops.Edge) and block.index < exit_.target.index <= join.index
        if block.loop or not stays or not is_light(block):
            return False
    return True


def branch(cx: Lowering, condition: Value, then: Action | None, otherwise: Action | None) -> None:
    """Lower `then` where `condition` holds, and `otherwise` where it does not."""
    builder = cx.builder
    then = then or (lambda: None)
    if isinstance(condition, Const) or not builder.live:
        taken = condition.value if isinstance(condition, Const) else None
        for action, runs in ((then, taken == 1), (otherwise, taken == 0)):
            if action and runs:
                action()
            elif action:
                never(cx, action)
        return
    join, origin = Join(builder, cx.site), builder.block
    first, second = ops.Block(), ops.Block()
    fork = ops.Branch(cx.site, condition, ops.Edge(first, []), ops.Edge(second, []) if otherwise else join.edge())
    builder.finish(fork)
    builder.conditional += 1
    try:
        for block, action in ((first, then), (second, otherwise)):
            if action:
                join.rewind()
                builder.start(block)
                try:
                    action()
                finally:
                    join.jump()
    finally:
        builder.conditional -= 1
        if otherwise and second.index < 0:
            join.rewind()
            fork.otherwise = join.edge(from_fork=True)
        join.close()
    if join.block.index >= 0:
        fork.join = join.block
        fork.flat = _is_flat(builder.function.blocks[origin.index + 1 : join.block.index], join.block)


def fail_if(cx: Lowering, condition: Value, problem: Problem) -> None:
    """Report `problem` if a run gets here with `condition` true."""
    fault = ops.Broken(cx.site, (), problem.diagnostic)
    cx.program.may_fail = cx.builder.function.has_claims = True
    branch(cx, condition, lambda: cx.builder.emit(fault), None)
