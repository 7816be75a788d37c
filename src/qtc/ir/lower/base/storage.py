"""Makes variables and qubits, and reads and writes their cells."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from qtc.base.diagnostics import Code, counted
from qtc.base.thresholds import THRESHOLDS
from qtc.ir import ops
from qtc.ir.lower.base import operators
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.shortcuts import LongRegister
from qtc.ir.lower.base.symbols import (
    BitOf,
    Cell,
    Fixed,
    Location,
    Place,
    Qubit,
    Qubits,
    Variable,
)
from qtc.ir.values import BIT, Const, Type, Value, integer, zero_of

RECENT = 256


NAMED_IN_ERRORS = 32  # bits; every claim pays for these


def distinct(cx: Lowering, operands: Sequence[tuple[Any, Sequence[Qubit]]]) -> list[Qubit]:
    """The qubits of all the operands (each with its node), none of which may come twice."""
    seen: dict[Qubit, None] = {}
    for node, wires in operands:
        for wire in wires:
            if wire in seen:
                name = f"`{cx.builder.function.wires[wire]}`" if isinstance(wire, int) else "a qubit"
                raise cx.problem(Code.REPEATED_QUBIT, f"{name} is named twice", node, caption="named again here")
            seen[wire] = None
    return list(seen)


def temporary(cx: Lowering, value: Value) -> Place:
    values = bits_of(cx, value, value.type.width) if value.type.kind == "bits" else [value]
    type_, dims = (BIT, (len(values),)) if value.type.kind == "bits" else (value.type, ())
    return Place(type_, dims, [cx.builder.new_cell(part) for part in values], Fixed.TEMPORARY)


def base_cells(location: Location) -> Iterator[Cell]:
    """Yield the cells that may hold this location."""
    if isinstance(location, Cell):
        yield location
    elif isinstance(location, BitOf):
        yield from base_cells(location.word)
    else:
        for option in location.options:
            yield from base_cells(option)


def read(cx: Lowering, cell: Location) -> Value:
    if isinstance(cell, Cell):
        return cell.value
    if isinstance(cell, BitOf):
        return cx.compute("bit", BIT, read(cx, cell.word), integer(cell.index))
    options = [read(cx, option) for option in cell.options]
    return cx.compute("select", options[0].type, cell.position, *options)


def write(cx: Lowering, cell: Location, value: Value) -> None:
    if isinstance(cell, Cell):
        cx.builder.assign(cell, value)
        if value.type is BIT:
            cx.frame.recent.pop(cell, None)
            cx.frame.recent[cell] = None
    elif isinstance(cell, BitOf):
        parts = list(bits_of(cx, read(cx, cell.word), cell.type.width))
        parts[cell.index] = value
        word = cx.compute("cast", cell.type, cx.compute("pack", Type("bits", len(parts)), *parts))
        cx.facts.parts[word] = parts
        write(cx, cell.word, word)
    else:
        for k, option in enumerate(cell.options):
            hit = cx.compute("eq", BIT, cell.position, integer(k))
            write(cx, option, cx.compute("choose", value.type, hit, value, read(cx, option)))


def bits_of(cx: Lowering, word: Value, count: int) -> list[Value]:
    known = cx.facts.parts.get(word)
    if known is not None and len(known) == count:
        return known
    if isinstance(word, Const):
        digits = format(word.value % (1 << count), f"0{count}b")[::-1]
        return [Const(BIT, int(digit)) for digit in digits[:count]]
    return [cx.compute("bit", BIT, word, integer(index)) for index in range(count)]


def load(cx: Lowering, source: Place, node: Any) -> Value:
    if not source.dims:
        return read(cx, source.cells[0])
    if source.type != BIT or len(source.dims) > 1:
        raise cx.problem(Code.WRONG_KIND, "expected a single value, found an array", node)
    cells = source.cells
    parts = cells.values() if isinstance(cells, LongRegister) else [read(cx, cell) for cell in cells]
    word = cx.compute("pack", Type("bits", len(parts)), *parts)
    cx.facts.parts[word] = parts
    return word


def fitted(cx: Lowering, value: Value, target: Place, node: Any) -> list[Value]:
    size = target.dims[0] if target.dims else 1
    if target.type == BIT and value.type.kind == "bits" and value.type.width != size and cx.script.version != 2:
        message = f"expected {counted(size, 'bit')}, found {value.type.width}"
        raise cx.problem(Code.SIZE_MISMATCH, message, node, help="take a slice of the longer one")
    if not target.dims:
        return [operators.cast(cx, value, target.type, node)]
    return bits_of(cx, operators.cast(cx, value, Type("bits", size), node), size)


def cell_name(cell: Location) -> str:
    return cell.name if isinstance(cell, Cell) else ""


def named_bits(cx: Lowering, most: int = RECENT) -> ops.Named:
    """The bits assigned last, and the `forall` bits, as far as a comment here could name them."""
    named: list[tuple[str, Value]] = []
    find = cx.globals.names.get if cx.scopes.at_top_level and not cx.globals.ghosts else cx.find  # Every claim asks.
    for cell in reversed(cx.frame.recent):
        variable = cell.variable
        if variable and find(variable.name) is variable and len(dims := variable.place.dims) < 2:
            if type(cell.value) is not Const:
                named.append((cell.name if dims else variable.name, cell.value))
            most -= 1
            if most <= 0:
                break
    return tuple(named)


def global_bits(cx: Lowering) -> ops.Named:
    """The bits that are declared at the top level, without constants and aliases."""
    named: list[tuple[str, Value]] = []
    for symbol in cx.globals.names.values():
        if isinstance(symbol, Variable) and symbol.place.type == BIT and not symbol.const:
            cells = symbol.place.cells
            named += [(cell.name, cell.value) for cell in cells if isinstance(cell, Cell) and cell.variable is symbol]
    return tuple(named)


def cell_names(name: str, dims: tuple[int, ...]) -> list[str]:
    return [f"{name}[{index}]" for index in range(math.prod(dims))] if dims else [name]


def holding(cx: Lowering, shape: Place, values: list[Value]) -> Place:
    return Place(shape.type, shape.dims, [cx.builder.new_cell(value) for value in values], shape.fixed)


def fresh_place(cx: Lowering, shape: Place, name: str, origin: ops.Origin) -> Place:
    return holding(cx, shape, [cx.fresh(part, origin, shape.type) for part in cell_names(name, shape.dims)])


def default_place(cx: Lowering, shape: Place, name: str) -> Place:
    if cx.options.init == "any" and shape.type.kind != "duration":
        return fresh_place(cx, shape, name, ops.Origin.INPUT)
    is_long = shape.type is BIT and len(shape.dims) == 1 and shape.dims[0] >= THRESHOLDS.long_register
    if is_long and cx.mode.stretches and cx.scopes.at_top_level:
        cells = LongRegister(cx.shortcuts.stretches.bits, name, shape.dims[0], cx.builder.clock)
        return Place(BIT, shape.dims, cells, shape.fixed)
    place = holding(cx, shape, [zero_of(shape.type)] * math.prod(shape.dims))
    for cell in place.cells:
        cell.is_unwritten = True
    return place


def declare_variable(cx: Lowering, name: str, place: Place, node: Any, *, const: bool = False) -> None:
    variable = Variable(name, cx.site, place, const)
    cx.declare(variable, node, cx.scopes.current.ghosts if place.fixed is Fixed.GHOST else None)
    if place.type is BIT and len(place.dims) == 1:
        cx.program.widths.setdefault(name, set()).add(len(place.cells))
    if isinstance(place.cells, LongRegister):
        place.cells.variable = variable
        return
    for index, cell in enumerate(place.cells):
        cell.variable, cell.index = variable, index
        if place.type is BIT and type(cell.value) is not Const:
            cx.frame.recent[cell] = None


def declare_qubits(cx: Lowering, name: str, size: int | None, node: Any) -> None:
    if len(cx.builder.function.wires) + (1 if size is None else size) > cx.options.max_qubits:
        raise cx.limit("the number of qubits", "max_qubits", node)
    symbol = Qubits(name, cx.site, [], size is None)
    cx.declare(symbol, node)
    symbol.wires = cx.builder.add_wires(cell_names(name, () if size is None else (size,)))
