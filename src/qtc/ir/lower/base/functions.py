"""Opens and closes the functions of the IR, and counts what calling them costs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qtc.ir import liveness, ops
from qtc.ir.lower.base import storage, unwritten
from qtc.ir.lower.base.builder import Builder
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body, Frame
from qtc.ir.lower.base.symbols import (
    Scope,
    Symbol,
    Variable,
)
from qtc.ir.values import Const, Value


def charge(cx: Lowering, callee: ops.Function, node: Any) -> None:
    if callee.cost > cx.options.max_inline:
        raise cx.limit(f"the number of operations that `{callee.name}` expands to", "max_inline", node)
    if callee.depth >= cx.options.max_nesting:
        raise cx.limit("the nesting of calls", "max_nesting", node)
    caller = cx.builder.function
    caller.cost += callee.cost
    caller.depth = max(caller.depth, callee.depth + 1)
    caller.has_claims |= callee.has_claims
    caller.may_end |= callee.may_end and cx.builder.live


@contextmanager
def building(cx: Lowering, owner: Symbol, body: Body, ghosts: dict[str, Symbol]) -> Iterator[ops.Function]:
    """Lower into a new function, which sees what a definition in the place of `owner` would see."""
    function = ops.Function(owner.name, owner.site)
    scope = Scope(cx.globals, owner.born, ghosts=dict(ghosts))
    outer = cx.builder, cx.frame
    cx.builder = Builder(function)
    cx.frame = Frame(body)
    cx.frame.recent |= {ghost.place.cells[0]: None for ghost in ghosts.values() if isinstance(ghost, Variable)}
    if cx.mode.names:
        cx.builder.names = lambda: storage.named_bits(cx)
    try:
        with cx.apart(in_comment=False), cx.scopes.inside(scope):
            cx.site = owner.site
            yield function
    finally:
        cx.builder, cx.frame = outer
    finish(cx, function)


def finish(cx: Lowering, function: ops.Function) -> None:
    def is_gate(op: ops.Op) -> bool:
        if isinstance(op, ops.Apply | ops.Call):
            callee = op.gate if isinstance(op, ops.Apply) else op.function
            return not isinstance(callee, ops.Function) or callee.is_circuit
        return isinstance(op, ops.Gates | ops.Compute | ops.Check | ops.Probe | ops.Visit)

    last = function.blocks[-1].exit
    straight = len(function.blocks) == 1 and isinstance(last, ops.Return) and not last.values
    function.is_circuit = straight and all(map(is_gate, function.ops()))
    liveness.mark_idle(function)
    if function is cx.program.main:
        unwritten.warn(cx)
    cx.program.functions.append(function)


def known_results(function: ops.Function, results: tuple[Value, ...]) -> list[Value]:
    """A result that is constant in this version stays so, and can serve as an index."""
    exit_ = function.blocks[-1].exit
    if not isinstance(exit_, ops.Return):
        return list(results)
    return [inner if type(inner) is Const else outer for inner, outer in zip(exit_.values, results, strict=True)]
