"""Calls of subroutines and externs. A `def` is lowered once for each set of constant arguments."""

import math
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code, counted
from qtc.ir import arithmetic, ops
from qtc.ir.lower.base import functions, outer_qubits, storage
from qtc.ir.lower.base.builder import Join
from qtc.ir.lower.base.context import AlreadyReported, Lowering, Wanted
from qtc.ir.lower.base.records import Body, FaultRegion, FunctionExit
from qtc.ir.lower.base.symbols import (
    Cell,
    Extern,
    Faulty,
    Parameter,
    Place,
    Qubit,
    Subroutine,
    UserGate,
)
from qtc.ir.lower.expressions import places, references
from qtc.ir.lower.expressions.references import Shared
from qtc.ir.values import BIT, Const, Value, zero_of

_SPECIALISATIONS = 5_000  # beyond these, further constants are passed at run time

# For each classical parameter: its dimensions, and for each of its cells a constant, an earlier cell, or None.
Arguments = tuple[tuple[tuple[int, ...], tuple[Const | Shared | None, ...]], ...]


def _lower(
    cx: Lowering, subroutine: Subroutine, arguments: Arguments, physical: dict[str, int], faults: FaultRegion | None
) -> ops.Function:
    with functions.building(cx, subroutine, Body.DEF, subroutine.ghosts) as function:
        cx.script, cx.parsed = subroutine.script, subroutine.header
        cx.frame.passed_physical = physical
        cx.frame.faults = faults
        shapes = iter(arguments)
        cells: list[Cell] = []
        outputs: list[Cell] = []
        for parameter, node in zip(subroutine.parameters, subroutine.header.tree.arguments, strict=True):
            if parameter.place is None:
                storage.declare_qubits(cx, parameter.name, parameter.size, node.name)
                continue
            dims, known = next(shapes)
            first = len(cells)
            for content in known:
                if content is None:
                    function.params.append(Value(parameter.place.type))
                if isinstance(content, Shared):
                    cells.append(cells[content.position])
                else:
                    cells.append(cx.builder.new_cell(content or function.params[-1]))
            place = Place(parameter.place.type, dims, cells[first:], parameter.place.fixed)
            storage.declare_variable(cx, parameter.name, place, node.name)
            if parameter.by_reference:
                outputs += place.cells
        returns = subroutine.returns
        result = returns and storage.holding(cx, returns, [zero_of(returns.type)] * math.prod(returns.dims))
        leave = Join(cx.builder, cx.site)
        cx.frame.exit = FunctionExit(leave, result)
        subroutine.active = True
        try:
            cx.block(subroutine.node.body)
        finally:
            subroutine.active = False
        if result and cx.builder.live:
            cx.site = subroutine.site
            undefined = storage.fresh_place(cx, result, f"what `{subroutine.name}` fails to return", ops.Origin.UNKNOWN)
            for cell, value in zip(result.cells, undefined.cells, strict=True):
                cx.builder.assign(cell, value.value)
        leave.close()
        cx.builder.finish(ops.Return([cell.value for cell in [*(result.cells if result else []), *outputs]]))
    return function


def version(
    cx: Lowering,
    subroutine: Subroutine,
    arguments: Arguments,
    physical: dict[str, int],
    faults: FaultRegion | None = None,
) -> ops.Function:
    """`faults` is the region from which it is called, if any."""
    key: tuple[object, ...] = tuple(
        (dims, tuple((type(c.value), c.value) if isinstance(c, Const) else c for c in known))
        for dims, known in arguments
    )
    key += (*physical.items(), faults.budget if faults else None)
    if key not in subroutine.versions:
        cx.spent.specialisations += 1
        subroutine.versions[key] = _lower(cx, subroutine, arguments, physical, faults)
    return subroutine.versions[key]


def generic(cx: Lowering, subroutine: Subroutine) -> ops.Function:
    """The version for arbitrary arguments. An array of open size gets one element."""
    shapes = [tuple(map(abs, p.place.dims)) for p in subroutine.parameters if p.place]
    return version(cx, subroutine, tuple((dims, (None,) * math.prod(dims)) for dims in shapes), {})


def _qubit_argument(cx: Lowering, parameter: Parameter, node: Any) -> list[Qubit]:
    wires = places.qubits(cx, node)[0]
    size = 1 if parameter.size is None else parameter.size
    if len(wires) != size:
        raise cx.problem(Code.SIZE_MISMATCH, f"`{parameter.name}` is {counted(size, 'qubit')}, not {len(wires)}", node)
    return list(wires)


def _classical_argument(cx: Lowering, parameter: Parameter, node: Any) -> Place:
    """An array is the caller's own cells, which are read only when the call starts. Anything else is a copy."""
    shape = parameter.place
    assert shape
    is_open = -1 in shape.dims
    if not (parameter.by_reference or is_open or (shape.fixed and type(node) is not ast.ArrayLiteral)):
        return storage.holding(cx, shape, places.converted(cx, node, shape))
    actual = places.writable(cx, node) if parameter.by_reference else places.place(cx, node)
    fits = len(actual.dims) == len(shape.dims) and all(
        s in (-1, a) for s, a in zip(shape.dims, actual.dims, strict=True)
    )
    if fits and actual.type == shape.type:
        return actual
    if parameter.by_reference or is_open:
        raise cx.problem(Code.SIZE_MISMATCH, f"this array does not have the type of `{parameter.name}`", node)
    return storage.holding(cx, shape, places.copied(cx, actual, shape, node))


def _callee(cx: Lowering, node: ast.FunctionCall) -> Subroutine | Extern:
    name = node.name.name
    callee = cx.find(name)
    if callee is None and name not in cx.library:
        raise cx.unknown(name, node.name, "function", list(arithmetic.FUNCTIONS))
    if isinstance(callee, Faulty):
        raise AlreadyReported
    if not isinstance(callee, Subroutine | Extern):
        advice = f"a gate is applied as `{name} q;`" if callee is None or isinstance(callee, UserGate) else ""
        raise cx.problem(Code.WRONG_KIND, f"`{name}` is not a `def`", node.name, help=advice)
    if len(node.arguments) != len(callee.parameters):
        message = f"`{name}` takes {counted(len(callee.parameters), 'argument')}, not {len(node.arguments)}"
        raise cx.problem(Code.ARGUMENT_COUNT, message, node)
    if isinstance(callee, Subroutine) and callee.active:
        raise cx.problem(Code.RECURSION, f"`{name}` calls itself", node.name, help="write it as a loop")
    return callee


def _changes_runs(function: ops.Function, seen: set[ops.Function]) -> bool:
    """Whether it, or anything that it calls, can drop a run or end one."""
    seen.add(function)
    if any(isinstance(block.exit, ops.Halt) for block in function.blocks):
        return True
    for op in function.ops():
        inner = ops.callee(op)
        if isinstance(op, ops.Assume | ops.Region) or (inner and inner not in seen and _changes_runs(inner, seen)):
            return True
    return False


def _require_no_effect(cx: Lowering, callee: Subroutine | Extern, function: ops.Function | None, node: Any) -> None:
    """`function` is the version that is called; an extern has none."""
    if not cx.in_comment and cx.frame.within is not Body.GATE:
        return
    writes = any(parameter.by_reference for parameter in callee.parameters)
    if function and not function.wires and not writes and not _changes_runs(function, set()):
        return
    where = "a type comment" if cx.in_comment else "a `gate`"
    message = f"{where} can call only a `def` that computes and does nothing else"
    advice = "it may not touch qubits, take a `mutable` array, or hold `assume` or `end`"
    raise cx.problem(Code.MISPLACED, message, node, help=advice)


def _specialised(cx: Lowering, arguments: list[references.Argument]) -> tuple[Arguments, tuple[Value, ...]]:
    """What a version for these arguments can take as known, and those of them that it still takes."""
    special = cx.spent.specialisations < _SPECIALISATIONS and cx.builder.live
    shared = iter(references.sharing(cx, arguments))
    known, args = [], []
    for argument in arguments:
        contents: list[Const | Shared | None] = []
        for cell in argument.place.cells:
            value = next(shared) or storage.read(cx, cell)
            if isinstance(value, Shared) or (special and isinstance(value, Const)):
                contents.append(value)
            else:
                contents.append(None)
                args.append(value)
        known.append((argument.place.dims, tuple(contents)))
    return tuple(known), tuple(args)


def _extern_call(cx: Lowering, callee: Extern, arguments: list[references.Argument], name: str) -> Place | None:
    references.sharing(cx, arguments)
    values = [storage.read(cx, cell) for argument in arguments for cell in argument.place.cells]
    if decoder := cx.program.decoders.get(callee.site):
        assert callee.returns
        results = [Value(BIT) for _ in range(math.prod(callee.returns.dims))]
        cx.builder.emit(ops.Decode(cx.site, decoder, tuple(values), tuple(results), name or f"{callee.name}()"))
        return storage.holding(cx, callee.returns, results)
    origin = ops.Origin.INPUT if all(isinstance(value, Const) for value in values) else ops.Origin.EXTERN
    for cell in references.mutable_cells(arguments):
        storage.write(cx, cell, cx.fresh(storage.cell_name(cell), origin, storage.read(cx, cell).type))
    return callee.returns and storage.fresh_place(cx, callee.returns, name or f"{callee.name}()", origin)


def call(cx: Lowering, node: ast.FunctionCall, name: str = "") -> Place | None:
    """`name` is that of the variable that takes the result."""
    callee = _callee(cx, node)
    operands, classical = [], []
    for parameter, argument in zip(callee.parameters, node.arguments, strict=True):
        if parameter.place is None:
            operands.append((argument, _qubit_argument(cx, parameter, argument)))
            continue
        with cx.wanting(Wanted.VALUE):
            place = _classical_argument(cx, parameter, argument)
        classical.append(references.Argument(argument, place, parameter.by_reference))
    if isinstance(callee, Extern):
        _require_no_effect(cx, callee, None, node)
        return _extern_call(cx, callee, classical, name)
    known, args = _specialised(cx, classical) if classical else ((), ())
    function = version(cx, callee, known, {}, cx.frame.faults)
    _require_no_effect(cx, callee, function, node)
    if function.physical:
        passed = outer_qubits.passed(cx, function, [wire for _, wires in operands for wire in wires])
        function = version(cx, callee, known, passed, cx.frame.faults)
        operands.append((node, [*outer_qubits.supplied(cx, function)]))
    qubits = storage.distinct(cx, operands)
    functions.charge(cx, function, node)
    written = references.mutable_cells(classical)
    results = _results(cx, callee, written)
    cx.emit_on(qubits, ops.Call(cx.site, (), function, args, results, name))
    values = functions.known_results(function, results)
    for cell, value in zip(written, values[len(values) - len(written) :], strict=True):
        storage.write(cx, cell, value)
    return callee.returns and storage.holding(cx, callee.returns, values[: len(values) - len(written)])


def _results(cx: Lowering, callee: Subroutine, written: list[Any]) -> tuple[Value, ...]:
    types = [callee.returns.type] * math.prod(callee.returns.dims) if callee.returns else []
    return tuple([Value(type_) for type_ in types + [storage.read(cx, cell).type for cell in written]])


def returned(cx: Lowering, node: ast.FunctionCall, name: str = "") -> Place:
    result = call(cx, node, name)
    if result is None:
        raise cx.problem(Code.WRONG_KIND, f"`{node.name.name}` returns no value", node)
    # A result is no constant, even if it is known.
    cx.varying = True
    return result
