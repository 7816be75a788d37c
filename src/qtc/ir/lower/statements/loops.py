"""`for` and `while`. A loop is unrolled where its course is known and matters; otherwise it stays a loop in the IR."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from openqasm3 import ast

from qtc.base.diagnostics import Code
from qtc.frontend.structure import Compound
from qtc.ir import ops
from qtc.ir.lower.base import branching, operators, recovery, scalars, storage, survey
from qtc.ir.lower.base.builder import Join
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body, LoopExits
from qtc.ir.lower.base.symbols import Cell, Chosen, Extern, Location, Subroutine, Variable
from qtc.ir.lower.expressions import evaluation, places
from qtc.ir.values import BIT, MACHINE_WIDTH, Const, Type, Value, integer

_SHORT_LOOP = 16  # rounds that are unrolled even if nothing needs it


_STATEMENTS_A_ROUND = 8  # with --max-unroll, bounds the statements that unrolling may add


def leave(cx: Lowering, node: Any) -> None:
    is_break = type(node) is ast.BreakStatement
    if not cx.frame.loops:
        raise cx.problem(Code.MISPLACED, f"`{'break' if is_break else 'continue'}` stands outside any loop")
    loop = cx.frame.loops[-1]
    target = loop.on_break if is_break else loop.on_continue
    target.jump()


def _round(cx: Lowering, node: Compound, done: Join, variable: tuple[Any, Value] | None) -> None:
    again = Join(cx.builder, cx.site)
    cx.frame.loops.append(LoopExits(done, again))
    cx.scopes.enter()
    if not cx.mode.packed:
        cx.builder.emit(ops.Visit(cx.script.span(node.header).start, True))
    try:
        if variable:
            storage.declare_variable(cx, variable[0].name, storage.temporary(cx, variable[1]), variable[0])
            symbol = cx.scopes.current.names[variable[0].name]
            assert isinstance(symbol, Variable)
            symbol.place.fixed = None
        with cx.keeping_place():
            cx.block(node.body)
    finally:
        cx.scopes.leave()
        cx.frame.loops.pop()
        again.close()


def _is_mutable(cx: Lowering, passed: survey.Passed) -> bool:
    callee = cx.globals.names.get(passed.callee)
    if not isinstance(callee, Subroutine | Extern) or passed.position >= len(callee.parameters):
        return False
    return callee.parameters[passed.position].by_reference


def _carried(cx: Lowering, uses: survey.Uses) -> list[Cell]:
    cells: dict[Cell, None] = {}
    lent = {passed.name for passed in uses.passed if _is_mutable(cx, passed)}
    for name in sorted(uses.assigned | lent):
        symbol = cx.find(name)
        if isinstance(symbol, Variable) and not symbol.place.fixed:
            cells |= {cell: None for location in symbol.place.cells for cell in storage.base_cells(location)}
    return list(cells)


def _loop(
    cx: Lowering, cells: list[Cell], loop: ops.Loop, done: Join, test: Callable[[], Value], body: branching.Action
) -> None:
    """A loop that stays one in the IR. `cells` are the variables that it may change."""
    builder = cx.builder
    if not builder.live:
        test()
        body()
        return
    head, outer = ops.Block([Value(cell.value.type) for cell in cells], site=loop.site, loop=loop), builder.loop
    builder.finish(ops.Edge(head, [cell.value for cell in cells]))
    builder.start(head)
    builder.loop = head
    builder.conditional += 1
    for cell, param in zip(cells, head.params, strict=True):
        builder.assign(cell, param)
    try:
        condition, inside = test(), ops.Block()
        if builder.live:
            builder.finish(ops.Branch(loop.site, condition, ops.Edge(inside, []), done.edge()))
            builder.start(inside)
        body()
        builder.finish(ops.Edge(head, [cell.value for cell in cells]))
    finally:
        done.jump()
        loop.end, builder.loop = len(builder.function.blocks), outer
        builder.conditional -= 1


def _may_unroll(cx: Lowering, node: Compound, rounds: int) -> bool:
    cost = rounds * max(node.last - node.header, _STATEMENTS_A_ROUND)
    if cx.spent.unrolled + cost > cx.options.max_unroll * _STATEMENTS_A_ROUND:
        return False
    cx.spent.unrolled += cost
    return True


def _uses(cx: Lowering, node: Compound) -> survey.Uses:
    if node not in cx.facts.surveys:
        cx.facts.surveys[node] = survey.loop_uses(cx.script, node)
    return cx.facts.surveys[node]


def while_loop(cx: Lowering, node: Compound, header: ast.WhileLoop) -> None:
    uses, done = _uses(cx, node), Join(cx.builder, cx.site)

    def test() -> Value:
        return scalars.condition(cx, header.while_condition)

    try:
        # A loop that walks along a register is unrolled for as long as its course is certain.
        walks = uses.assigned & uses.in_indices and survey.is_harmless(header.while_condition)
        while walks:
            condition = test()
            if not (isinstance(condition, Const) and condition.value and cx.builder.live) or done.reached:
                break
            if not _may_unroll(cx, node, _SHORT_LOOP):
                break
            _round(cx, node, done, None)
        _loop(cx, _carried(cx, uses), ops.Loop(cx.site), done, test, lambda: _round(cx, node, done, None))
    finally:
        done.close()


def _counted_range(cx: Lowering, node: ast.RangeDefinition) -> tuple[Value, Value, Value, int]:
    """The first value, the step, the number of rounds, and a bound on that number."""
    if node.start is None or node.end is None:
        raise cx.problem(Code.SYNTAX, "the range of a loop needs both its ends", node)
    parts = [node.start, node.step, node.end]
    start, step, end = (evaluation.evaluate(cx, part) if part else integer(1) for part in parts)
    for part, value in zip(parts, (start, step, end), strict=True):
        if not value.type.is_integer:
            raise cx.problem(Code.WRONG_KIND, f"a range holds integers, not `{value.type}`", part)
    if isinstance(step, Const) and not step.value:
        raise cx.problem(Code.ARITHMETIC, "the step of a range cannot be 0", node.step)
    wide = Type("int", max(value.type.width for value in (start, step, end)) + 3)
    # For the usual `[1:n]`, this needs no adder at all.
    offset = cx.compute("sub", wide, step, start)
    is_zero = isinstance(offset, Const) and not offset.value
    rounds = cx.compute("cast", wide, end) if is_zero else cx.compute("add", wide, end, offset)
    if node.step is not None:
        rounds = cx.compute("div", wide, rounds, step)
    return start, step, rounds, _largest_size(start) + _largest_size(end) + 1


def _largest_size(value: Value) -> int:
    return int(abs(value.value)) if isinstance(value, Const) else max(map(abs, value.type.bounds))


def _listed(cx: Lowering, node: Any) -> Iterable[Value]:
    if type(node) is ast.DiscreteSet:
        return [evaluation.evaluate(cx, item) for item in node.values]
    source = places.place(cx, node)
    if len(source.dims) != 1:
        raise cx.problem(Code.WRONG_KIND, "a loop runs over a range, a set, a register or a list", node)
    return [storage.read(cx, cell) for cell in source.cells]


class _Course(NamedTuple):
    """How the variable of a `for` loop that is not unrolled gets its values."""

    rounds: Value
    nth: Callable[[Value], Value]
    most_rounds: int = 0


def _course(cx: Lowering, node: Compound, header: ast.ForInLoop, type_: Type) -> _Course | Iterator[Value]:
    """The values themselves if the loop is to be unrolled."""
    name, uses = header.identifier, _uses(cx, node)
    if not isinstance(header.set_declaration, ast.RangeDefinition):
        values = list(_listed(cx, header.set_declaration))
        if _may_unroll(cx, node, len(values)):
            return iter(values)
        options: list[Location] = [cx.builder.new_cell(operators.cast(cx, value, type_, name)) for value in values]
        return _Course(integer(len(values)), lambda position: storage.read(cx, Chosen(options, position)))
    start, step, rounds, most_rounds = _counted_range(cx, header.set_declaration)
    nth = partial(_nth, cx, start, step)
    if isinstance(rounds, Const):
        count = max(rounds.value, 0)
        needed = name.name in uses.mentioned or uses.assigned & uses.in_indices or cx.frame.within is Body.GATE
        if (needed or count <= _SHORT_LOOP) and _may_unroll(cx, node, count):
            return (nth(integer(k)) for k in range(count))
    return _Course(rounds, nth, most_rounds)


def _counted_loop(cx: Lowering, node: Compound, course: _Course, done: Join, run: Callable[[Value], None]) -> None:
    rounds = course.rounds
    wide = Type("int", max(rounds.type.width, MACHINE_WIDTH + 1))
    counter = cx.builder.new_cell(Const(wide, 0))

    def body() -> None:
        position = counter.value
        cx.builder.assign(counter, cx.compute("add", wide, position, integer(1)))
        run(course.nth(position))

    if isinstance(rounds, Const):
        loop = ops.Loop(cx.site, rounds=max(rounds.value, 0))
    else:
        loop = ops.Loop(cx.site, most_rounds=course.most_rounds)
    cells = [counter, *_carried(cx, _uses(cx, node))]
    _loop(cx, cells, loop, done, lambda: cx.compute("lt", BIT, counter.value, rounds), body)


def for_loop(cx: Lowering, node: Compound, header: ast.ForInLoop) -> None:
    shape, name = scalars.declared_type(cx, header.type), header.identifier
    type_ = Type("bits", shape.dims[0]) if shape.dims else shape.type
    course = _course(cx, node, header, type_)
    done = Join(cx.builder, cx.site)

    def run(value: Value) -> None:
        _round(cx, node, done, (name, operators.cast(cx, value, type_, name)))

    try:
        if isinstance(course, _Course):
            _counted_loop(cx, node, course, done, run)
            return
        entered = False
        for value in course:
            if entered and not cx.builder.live:
                recovery.skip_givens(cx, node)
                break
            run(value)
            entered = True
        if not entered:
            branching.never(cx, lambda: run(Value(type_)))
    finally:
        done.close()


def _nth(cx: Lowering, start: Value, step: Value, position: Value) -> Value:
    wide = Type("int", max(start.type.width, step.type.width, position.type.width) + 1)
    return cx.compute("add", wide, start, cx.compute("mul", wide, position, step))
