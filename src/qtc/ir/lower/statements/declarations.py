"""Declarations of qubits, variables, aliases, externs and opaque gates; the version; includes."""

import math
from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code
from qtc.frontend.script import Kind
from qtc.ir import gates, ops
from qtc.ir.lower.base import scalars, storage
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.symbols import Extern, Faulty, Fixed, OpaqueGate, Parameter, Place, Qubits, UserGate, Variable
from qtc.ir.lower.expressions import assignment, feed_forward, library, places
from qtc.ir.lower.statements import faults
from qtc.ir.values import BIT, Const, zero_of

_VERSIONS = ("2", "2.0", "3", "3.0", "3.1")


def require_global(cx: Lowering, what: str) -> None:
    if not cx.scopes.at_top_level:
        raise cx.problem(Code.MISPLACED, f"{what} must stand at the top level")


def _qubit(cx: Lowering, node: ast.QubitDeclaration) -> None:
    require_global(cx, "a qubit declaration")
    size = scalars.size(cx, node.size, option="max_qubits") if node.size else None
    storage.declare_qubits(cx, node.qubit.name, size, node.qubit)


def _variable(cx: Lowering, node: Any) -> None:
    const = type(node) is ast.ConstantDeclaration
    shape, name = scalars.declared_type(cx, node.type), node.identifier.name
    initial = getattr(node, "init_expression", None)
    if cx.scopes.at_top_level:
        if cx.spent.bits + math.prod(shape.dims) > cx.options.max_bits:
            raise cx.limit("the number of bits and elements in all variables", "max_bits", node)
        cx.spent.bits += math.prod(shape.dims)
    if isinstance(node, ast.IODeclaration):
        require_global(cx, f"`{node.io_identifier.name}`")
    if isinstance(node, ast.IODeclaration) and node.io_identifier.name == "input":
        place = storage.fresh_place(cx, shape, name, ops.Origin.INPUT)
    elif initial is None:
        place = storage.default_place(cx, shape, name)
    else:
        place = storage.holding(cx, shape, [zero_of(shape.type)] * len(storage.cell_names(name, shape.dims)))
        # The cells get their name first, for the sake of outcomes; the name comes into scope afterwards.
        unborn = Variable(name, cx.site, place)
        for index, cell in enumerate(place.cells):
            cell.variable, cell.index = unborn, index
        assignment.store(cx, place, initial)
    if const:
        if not all(isinstance(cell.value, Const) for cell in place.cells):
            cx.varying = False
            raise cx.problem(Code.NOT_CONSTANT, "a `const` needs a value that is known beforehand", initial)
        place.fixed = Fixed.CONSTANT
    storage.declare_variable(cx, name, place, node.identifier, const=const)


def _alias(cx: Lowering, node: ast.AliasStatement) -> None:
    name = node.target.name
    if places.is_quantum(cx, node.value):
        wires, scalar = places.qubits(cx, node.value)
        cx.declare(Qubits(name, cx.site, storage.distinct(cx, [(node.value, wires)]), scalar), node.target)
    else:
        place = places.place(cx, node.value)
        if isinstance(node.value, ast.Concatenation) and place.type != BIT:
            # Registers are joined by reference, but arrays are copied.
            place = storage.holding(
                cx, Place(place.type, place.dims, []), [storage.read(cx, cell) for cell in place.cells]
            )
        cx.declare(Variable(name, cx.site, place), node.target)


def parameter(cx: Lowering, node: Any) -> Parameter:
    name = node.name.name if hasattr(node, "name") else ""
    if isinstance(node, ast.QuantumArgument):
        return Parameter(name, scalars.size(cx, node.size, option="max_qubits") if node.size else None)
    place = scalars.declared_type(cx, node.type)
    access = node.access.name if node.access else ""
    place.fixed = Fixed.READONLY if access == "readonly" else None
    return Parameter(name, None, place, by_reference=access == "mutable")


def _extern(cx: Lowering, node: ast.ExternDeclaration) -> None:
    require_global(cx, "`extern`")
    cx.program.externs.add(node.name.name)
    returns = scalars.declared_type(cx, node.return_type) if node.return_type else None
    extern = Extern(node.name.name, cx.site, [parameter(cx, arg) for arg in node.arguments], returns)
    faults.require_decoder_shape(cx, extern)
    cx.declare(extern, node.name)


def _opaque(cx: Lowering, node: ast.QuantumGateDefinition) -> None:
    require_global(cx, "`opaque`")
    name, arity = node.name.name, (len(node.arguments), len(node.qubits))
    if name == "delay" and arity == (1, 1):
        # Qiskit's way to write a delay in OpenQASM 2.
        cx.library[name] = gates.QELIB["u0"]
    else:
        cx.declare(OpaqueGate(name, cx.site, arity), node.name)
        cx.shortcuts.forget()


def calibration(cx: Lowering, node: Any) -> None:
    """A `defcal` says how to play a gate. Only if nothing says what the gate is does that make it opaque."""
    if not isinstance(node, ast.CalibrationDefinition):
        return
    require_global(cx, "`defcal`")
    name = node.name.name
    if name in (*cx.library, "measure", "reset", "delay") or isinstance(cx.find(name), UserGate | OpaqueGate):
        return
    # A calibration with other operands than the gate that qtc knows by this name is of another gate.
    known = library.known_gate(cx, name, len(node.qubits))
    fits = known is not None and (known.parameters, known.qubits) == (len(node.arguments), len(node.qubits))
    if node.return_type is None and (fits or name in feed_forward.PARAMETERS):
        return
    returns = None
    if isinstance(node.return_type, ast.BitType | ast.BoolType) and not getattr(node.return_type, "size", None):
        returns = scalars.declared_type(cx, ast.BoolType())
    elif node.return_type is not None:
        returns = scalars.declared_type(cx, node.return_type)
    cx.declare(OpaqueGate(name, cx.site, None, returns), None)
    cx.shortcuts.forget()


def _version(cx: Lowering, node: ast.Program) -> None:
    earlier = range(cx.script.index_at(cx.site))
    if any(cx.script.kind(index) == Kind.SIMPLE for index in earlier) or not cx.scopes.at_top_level:
        raise cx.problem(Code.MISPLACED, "the version must come before any other statement")
    if node.version not in _VERSIONS:
        advice = "qtc reads OpenQASM 2.0, 3.0 and 3.1"
        raise cx.problem(Code.SYNTAX, f"unknown version {node.version}", help=advice)


def stand_in(cx: Lowering, node: Any) -> None:
    """After a faulty declaration, keep its name from being reported as unknown."""
    declared = (getattr(node, field, None) for field in ("identifier", "qubit"))
    name = node.target if isinstance(node, ast.AliasStatement) else next(filter(None, declared), None)
    if isinstance(node, ast.QuantumGateDefinition | ast.SubroutineDefinition | ast.ExternDeclaration):
        name = node.name
    if isinstance(name, ast.Identifier):
        cx.scopes.current.names.setdefault(name.name, Faulty(name.name, cx.site))


RULES: dict[type, Callable[[Lowering, Any], None]] = {
    ast.Program: _version,
    ast.QubitDeclaration: _qubit,
    ast.ClassicalDeclaration: _variable,
    ast.ConstantDeclaration: _variable,
    ast.IODeclaration: _variable,
    ast.AliasStatement: _alias,
    ast.ExternDeclaration: _extern,
    ast.QuantumGateDefinition: _opaque,
    ast.CalibrationGrammarDeclaration: lambda cx, node: None,
}
