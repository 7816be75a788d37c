"""Which gate a name stands for, and what to say if it stands for none."""

from itertools import pairwise
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code, Fix, Problem, suggestion
from qtc.base.source import Edit, Span
from qtc.ir import gates
from qtc.ir.gates import Gate
from qtc.ir.lower.base.context import AlreadyReported, Lowering
from qtc.ir.lower.base.symbols import Faulty, OpaqueGate, Scope, Subroutine, Symbol, UserGate
from qtc.ir.lower.expressions import places

# What textbooks and other languages call the standard gates, in lower case.
_SYNONYMS = {
    "cnot": "cx", "ccnot": "ccx", "toffoli": "ccx", "fredkin": "cswap", "hadamard": "h", "not": "x", "i": "id",
    "identity": "id", "paulix": "x", "pauliy": "y", "pauliz": "z", "si": "sdg", "sdag": "sdg", "s_dag": "sdg",
    "ti": "tdg", "tdag": "tdg", "t_dag": "tdg", "sqrtx": "sx", "sqrt_x": "sx", "phaseshift": "p", "cphaseshift": "cp",
}  # fmt: skip
_MOST_SEARCHES = 100  # each is a pass over all names, and nobody reads further
_SHORTEST_TRANSPOSED = 4  # in a shorter name, the order of the letters tells gates apart


def includes_nothing(cx: Lowering) -> bool:
    return len(cx.library) == len(gates.BUILT_IN)


def _built_in(cx: Lowering, name: str) -> Gate | None:
    if name in cx.library:
        return cx.library[name]
    if cx.mode.as_library:
        return gates.QELIB.get(name)
    if cx.script.version == 2:
        return gates.STANDARD[name] if name == "CX" else None
    return gates.BRAKET.get(name) if includes_nothing(cx) else None


def known_gate(cx: Lowering, name: str, operands: int) -> Gate | None:
    """What `name` means on so many qubits if the program does not define it."""
    return _built_in(cx, name) or gates.assumed(name, operands)


def gate_symbol(cx: Lowering, name: str) -> Symbol | None:
    """As `cx.find`, but past any local variable that is named like a gate."""
    symbol = cx.find(name)
    if isinstance(symbol, UserGate | OpaqueGate | Subroutine | Faulty) or cx.scopes.at_top_level:
        return symbol
    with cx.scopes.inside(Scope(cx.globals, cx.scopes.horizon())):
        return cx.find(name) or symbol


def find_gate(cx: Lowering, call: Any, operands: int) -> Gate | UserGate | OpaqueGate:
    """A user's definition wins; then what is included; then the names that SDKs use with no definition."""
    node, name = call.name, call.name.name
    symbol = gate_symbol(cx, name)
    if isinstance(symbol, UserGate | OpaqueGate):
        return symbol
    if isinstance(symbol, Subroutine):
        raise _def_applied_as_gate(cx, call, symbol)
    if isinstance(symbol, Faulty) and (symbol.site >= 0 or name not in cx.library):
        raise AlreadyReported
    if gate := _built_in(cx, name):
        return gate
    if not cx.mode.as_library and (gate := gates.assumed(name, operands)):
        _warn_of_assumption(cx, node)
        return gate
    if symbol is not None:
        raise cx.problem(Code.WRONG_KIND, f"`{name}` is not a gate", node)
    if cx.remarks.missing_include:
        raise AlreadyReported
    advice = _advice(cx, name, (len(call.arguments), operands))
    raise cx.problem(Code.UNKNOWN_NAME, f"unknown gate `{name}`", node, help=advice)


def _def_applied_as_gate(cx: Lowering, call: Any, callee: Subroutine) -> Problem:
    """The drafts of OpenQASM 3 called a `def` like this."""
    message = f"`{callee.name}` is a `def`, not a gate"
    takes_qubits = [parameter.place is None for parameter in callee.parameters]
    has_qubits = [False] * len(call.arguments) + [True] * len(call.qubits)
    if takes_qubits != has_qubits or getattr(call, "modifiers", None) or "//" in cx.text(call):
        advice = f"call it as `{callee.name}(...)`, with its qubits among the arguments"
        return cx.problem(Code.WRONG_KIND, message, call.name, help=advice)
    text = f"{callee.name}({', '.join(cx.text(argument) for argument in [*call.arguments, *call.qubits])})"
    fix = Fix(f"call it as `{text}`", (Edit(Span(cx.span(call.name).start, cx.span(call.qubits[-1]).end), text),))
    return cx.problem(Code.WRONG_KIND, message, call.name, fixes=[fix])


def reject_gate_called_as_function(cx: Lowering, call: ast.FunctionCall) -> None:
    """For a whole statement such as `rx(pi/2, q);`, which is how most SDKs write a gate."""
    name = call.name.name
    symbol = gate_symbol(cx, name)
    gate = symbol or known_gate(cx, name, len(call.arguments))
    if not isinstance(gate, Gate | UserGate):
        return
    texts = [cx.text(argument) for argument in call.arguments]
    parameters, qubits = texts[: gate.parameters], texts[gate.parameters :]
    head = f"{name}({', '.join(parameters)})" if parameters else name
    if not qubits:
        raise cx.problem(Code.ARGUMENT_COUNT, f"`{name}` is applied to no qubits", call, help=f"write `{head} q;`")
    message = f"`{name}` is a gate, so its qubits stand outside the parentheses"
    are_qubits = all(places.is_quantum(cx, argument) for argument in call.arguments[gate.parameters :])
    if len(qubits) != gate.qubits or not are_qubits or "//" in cx.text(call):
        raise cx.problem(Code.WRONG_KIND, message, call.name, help="a gate is applied as `name(angles) qubits;`")
    text = f"{head} {', '.join(qubits)}"
    fix = Fix(f"write `{text};`", (Edit(cx.span(call), text),))
    raise cx.problem(Code.WRONG_KIND, message, call.name, fixes=[fix])


def _warn_of_assumption(cx: Lowering, node: Any) -> None:
    name = node.name
    if name in cx.remarks.assumed_gates:
        return
    cx.remarks.assumed_gates.add(name)
    reading, advice = "as the SDKs that write it mean it", f"define `gate {name}` for other tools"
    if name in gates.QELIB:
        library = "stdgates.inc" if name in gates.STANDARD and cx.script.version == 3 else "qelib1.inc"
        reading = f"as in {library}"
        if includes_nothing(cx):
            advice = f'add `include "{library}";`'
    cx.diagnostics.warn(Code.NON_STANDARD, f"`{name}` is not defined; it is read {reading}", cx.span(node), help=advice)


def _respellings(name: str) -> list[str]:
    """What a slip of the hand may have turned into `name`. One more or another letter makes another gate."""
    found = [name]
    for at, (first, second) in enumerate(pairwise(name)):
        if first == second:
            found.append(name[:at] + name[at + 1 :])
        elif len(name) >= _SHORTEST_TRANSPOSED:
            found.append(name[:at] + second + first + name[at + 2 :])
    return found


def _advice(cx: Lowering, name: str, arity: tuple[int, int]) -> str:
    """Names a gate of a library only if it is the same gate: the nearest name is often that of another."""
    lower, library = name.lower(), gates.STANDARD | cx.library
    if lower in ("measure", "reset", "barrier"):
        return f"did you mean `{lower}`?"
    for spelling in (_SYNONYMS.get(lower, lower), *_respellings(lower[:20])):
        gate = library.get(spelling)
        if gate and (gate.parameters, gate.qubits) == arity:
            return f"did you mean `{spelling}`?"
    return _own_gate_near(cx, name, arity) or f"define `gate {name}` before this point, or include the file that does"


def _own_gate_near(cx: Lowering, name: str, arity: tuple[int, int]) -> str:
    if cx.diagnostics.kept > _MOST_SEARCHES:
        return ""
    symbols = cx.globals.names.values()
    fitting = (gate for gate in symbols if isinstance(gate, UserGate) and (gate.parameters, gate.qubits) == arity)
    return suggestion(name, [gate.name for gate in fitting if gate.name not in gates.QELIB])
