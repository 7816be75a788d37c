"""Scopes, `if`, `switch` and `return`."""

from openqasm3 import ast

from qtc.base.diagnostics import Code
from qtc.frontend.script import Kind
from qtc.frontend.structure import Compound, Node
from qtc.ir import ops
from qtc.ir.lower.base import branching, operators, recovery, scalars, unwritten
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.symbols import Place
from qtc.ir.lower.expressions import assignment, evaluation
from qtc.ir.lower.fastpaths import dispatch
from qtc.ir.values import BIT, MACHINE_WIDTH, ONE, ZERO, Value, integer


def scoped(cx: Lowering, nodes: list[Node]) -> None:
    cx.scopes.enter()
    try:
        cx.block(nodes)
    finally:
        cx.scopes.leave()


def _arm(cx: Lowering, site: int, arm: bool, nodes: list[Node] | None) -> branching.Action | None:
    def lower() -> None:
        if not cx.mode.packed:
            cx.builder.emit(ops.Visit(site, arm))
        scoped(cx, nodes or [])

    return lower if nodes or not cx.mode.packed else None


def if_statement(cx: Lowering, node: Compound, header: ast.BranchingStatement) -> None:
    remarks = cx.diagnostics.offered
    condition = scalars.condition(cx, header.condition)
    unwritten.note(cx, header.condition, condition)
    if cx.diagnostics.offered == remarks:
        dispatch.learn(cx, node.header, header, None)
    branching.branch(cx, condition, _arm(cx, cx.site, True, node.body), _arm(cx, cx.site, False, node.otherwise))


def _case_test(cx: Lowering, case: Compound, subject: Value, seen: set[int]) -> Value:
    parsed = cx.script.parse(case.header)
    hit: Value = ZERO
    span = cx.script.span(case.header)
    with cx.keeping_place():
        if parsed is None:
            recovery.recover(cx, None, span)
            return hit
        cx.parsed = parsed
        for node in parsed.tree.cases[0][0]:
            value = scalars.constant(cx, node, "a case")
            # An unsigned subject of machine width makes a negative case wrap round, so it may meet another.
            wraps = value < 0 and subject.type.kind == "uint" and subject.type.width >= MACHINE_WIDTH
            matched = subject.type.wrap(value) if wraps else value
            if matched in seen:
                recovery.recover(cx, cx.problem(Code.REDECLARED, f"case {matched} comes twice", node), span)
                continue
            seen.add(matched)
            operators.warn_if_never_true(cx, "==", subject.type, integer(value), node)
            equal = operators.binary(cx, "==", subject, integer(value))
            hit = equal if hit is ZERO else cx.compute("or", BIT, hit, equal)
    return hit


def switch(cx: Lowering, node: Compound, header: ast.SwitchStatement) -> None:
    """The cases exclude one another, so each becomes an `if` of its own."""
    subject = evaluation.evaluate(cx, header.target)
    unwritten.note(cx, header.target, subject)
    if not subject.type.is_integer:
        raise cx.problem(Code.WRONG_KIND, f"`switch` needs an integer, not `{subject.type}`", header.target)
    cases = [case for case in node.body if isinstance(case, Compound) and case.kind in (Kind.CASE, Kind.DEFAULT)]
    for stray in (child for child in node.body if child not in cases):
        message = "a `switch` holds only `case` and `default` blocks"
        raise cx.problem(Code.MISPLACED, message, recovery.first_span(cx, stray), help="move this into one of them")
    for case in cases[:-1]:
        if case.kind == Kind.DEFAULT:
            raise cx.problem(Code.MISPLACED, "`default` must come last", cx.script.span(case.header))
    seen: set[int] = set()
    tests = [_case_test(cx, case, subject, seen) for case in cases if case.kind == Kind.CASE]
    if len(tests) < len(cases):
        tests.append(cx.compute("xor", BIT, ONE, *tests))
    for case, test in zip(cases, tests, strict=True):
        cx.site = cx.script.span(case.header).start
        branching.branch(cx, test, _arm(cx, cx.site, True, case.body), None)


def return_statement(cx: Lowering, node: ast.ReturnStatement) -> None:
    if cx.frame.exit is None:
        raise cx.problem(Code.MISPLACED, "`return` stands outside any `def`")
    done, result = cx.frame.exit
    if (result is None) != (node.expression is None):
        message = "this `def` returns no value" if result is None else "this `def` must return a value"
        raise cx.problem(Code.WRONG_KIND, message, help="its return type is declared with `-> TYPE`")
    if result is not None:
        assignment.store(cx, Place(result.type, result.dims, result.cells), node.expression)
    done.jump()
