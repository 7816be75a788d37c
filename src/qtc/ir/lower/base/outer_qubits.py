"""Qubits that a `def` reaches past its parameters: physical ones, and global ones.

Each becomes a further wire of the function, under its name in `Function.physical`, and every call supplies it.
"""

from collections.abc import Sequence
from typing import Any

from qtc.base.diagnostics import Code
from qtc.ir import ops
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body
from qtc.ir.lower.base.symbols import Qubit, Qubits


def wire(cx: Lowering, name: str, node: Any) -> int:
    """The wire here of a physical qubit, or of a global one that `reached` has seen."""
    if not cx.in_comment:
        cx.outer.acted_on.add((cx.builder.function, name))
    return _wire(cx, name, node)


def supplied(cx: Lowering, callee: ops.Function) -> list[int]:
    """The wires here for the qubits that `callee` reaches past its parameters."""
    cx.outer.acted_on.update(
        [(cx.builder.function, name) for name in callee.physical if (callee, name) in cx.outer.acted_on]
    )
    return [_wire(cx, name, None) for name in callee.physical]


def passed(cx: Lowering, callee: ops.Function, arguments: Sequence[Qubit]) -> dict[str, int]:
    """The position among `arguments` of each qubit that only the comments of `callee` name.

    A comment must not change which calls are legal, so such a call gets a version in which the name is the parameter.
    """
    wires = zip(callee.physical, supplied(cx, callee), strict=True)
    return {name: arguments.index(w) for name, w in wires if w in arguments and (callee, name) not in cx.outer.acted_on}


def _wire(cx: Lowering, name: str, node: Any) -> int:
    function = cx.builder.function
    if name in cx.frame.passed_physical:
        return cx.frame.passed_physical[name]
    if cx.frame.within is Body.GATE:
        raise cx.problem(Code.MISPLACED, "a `gate` cannot name a physical qubit", node)
    if function is cx.program.main and name in cx.outer.global_wires:
        return cx.outer.global_wires[name]
    if name not in function.physical:
        if len(function.wires) >= cx.options.max_qubits:
            raise cx.limit("the number of qubits", "max_qubits", node)
        function.physical[name] = cx.builder.add_wires([name])[0]
    return function.physical[name]


def register(cx: Lowering, name: str) -> Qubits | None:
    """The global qubits of this name, if this is a `def` that follows their declaration and sees no other meaning."""
    symbol = cx.globals.names.get(name) if cx.frame.within is Body.DEF else None
    if not isinstance(symbol, Qubits) or cx.find(name):
        return None
    if symbol.born > (cx.scopes.horizon() or 0):
        return None
    # An alias that is chosen at run time depends on values of the main program.
    return symbol if type(symbol.wires) is range or all(type(qubit) is int for qubit in symbol.wires) else None


def reached(cx: Lowering, symbol: Qubits, qubits: Sequence[Qubit], node: Any) -> list[Qubit]:
    """These qubits of the main program, as wires of the `def`."""

    def local(outer: int) -> int:
        name = cx.program.main.wires[outer]
        if cx.in_comment and name not in cx.builder.function.physical:
            # Otherwise a claim would change which qubits a call may pass.
            message = f"a comment can name the global qubit `{name}` only after its `def` has used it"
            raise cx.problem(Code.UNKNOWN_NAME, message, node, help=f"pass `{symbol.name}` as an argument")
        cx.outer.global_wires[name] = outer
        return wire(cx, name, node)

    found = [local(q) if isinstance(q, int) else ops.Pick(tuple(map(local, q.wires)), q.position) for q in qubits]
    if symbol.name not in cx.remarks.global_registers:
        cx.remarks.global_registers.add(symbol.name)
        message = f"the specification hides the global `{symbol.name}` from a `def`; qtc lets it be used"
        cx.diagnostics.warn(Code.NON_STANDARD, message, cx.span(node), help=f"pass `{symbol.name}` as an argument")
    return found
