"""Operands: which qubits or classical cells a name with its indices stands for, and how to read and write those."""

import math
from collections.abc import Sequence
from typing import Any

from openqasm3 import ast

from qtc.base.diagnostics import Code, counted
from qtc.frontend.shapes import Hole
from qtc.ir import ops
from qtc.ir.lower.base import branching, operators, outer_qubits, scalars, storage, survey
from qtc.ir.lower.base.context import Lowering, Wanted
from qtc.ir.lower.base.symbols import BitOf, Chosen, Location, Place, Qubit, Qubits, Symbol, Variable
from qtc.ir.values import BIT, INT, Const, Type, Value, integer

Position = int | Value


def plain_element(cx: Lowering, node: Any) -> tuple[Symbol | None, int] | None:
    """The symbol and the index of `name[7]`, which is most of what a large program holds."""
    if type(node) is ast.IndexExpression:
        base, bracket = node.collection, node.index
    elif type(node) is ast.IndexedIdentifier and len(node.indices) == 1:
        base, bracket = node.name, node.indices[0]
    else:
        return None
    if type(bracket) is list and type(hole := bracket[0]) is Hole and type(base) is ast.Identifier:
        return cx.find(base.name), cx.parsed.holes[hole.slot]
    return None


def plain_cell(cx: Lowering, node: Any) -> tuple[Place, Location] | None:
    element = plain_element(cx, node)
    if element and type(variable := element[0]) is Variable:
        whole = variable.place
        if len(whole.dims) == 1 and element[1] < whole.dims[0]:
            cx.varying |= not variable.const
            if cx.frame.operands:
                cx.frame.operands.elements.append(whole.cells[element[1]])
            return whole, whole.cells[element[1]]
    return None


def _index_value(cx: Lowering, node: Any) -> Value:
    with cx.wanting(Wanted.VALUE):
        value = cx.evaluate(node)
    if not value.type.is_integer:
        raise cx.problem(Code.WRONG_KIND, f"an index is an integer, not `{value.type}`", node)
    return value


def _position(cx: Lowering, index: int | Value, size: int, node: Any, base: Any) -> Position:
    if isinstance(index, Const):
        index = index.value
    if isinstance(index, Value) and size:
        cx.program.may_fail = True
        return cx.compute("index", INT, index, integer(size))
    if isinstance(index, int) and -size <= index < size:
        return index % size
    shown = f"index {index}" if isinstance(index, int) and abs(index) < 1 << 80 else "the index"
    caption = f"`{cx.text(base)}` has indices 0 to {size - 1}" if size else f"`{cx.text(base)}` is empty"
    raise cx.problem(Code.OUT_OF_RANGE, f"{shown} is out of range", node, caption=caption)


def _forbid_mixed_signs(cx: Lowering, start: Value, end: Value, node: Any) -> None:
    """A negative bound counts from the end, so `i:i + 1` has two elements only if both bounds have one sign."""
    signs = [operators.binary(cx, "<", bound, integer(0)) for bound in (start, end)]
    fault = cx.problem(Code.OUT_OF_RANGE, "one end of this range is negative and the other is not", node)
    branching.fail_if(cx, cx.compute("xor", BIT, *signs), fault)


def _constant_range(cx: Lowering, node: ast.RangeDefinition, written: range, size: int, base: Any) -> range:
    """`written` has the bounds as they stand in the text: both count, and a negative one counts from the end."""
    first, last = (bound + size if -size <= bound < 0 else bound for bound in (written.start, written.stop))
    positions = _inclusive(first, last, written.step)
    if positions:
        for index, bound in ((positions[0], node.start), (positions[-1], node.end)):
            # A position that is still negative is out of range, and must not count from the end a second time.
            _position(cx, index if index >= 0 else min(index, -size - 1), size, bound or node, base)
    return positions


def _inclusive(first: int, last: int, step: int) -> range:
    return range(first, last + 1 if step > 0 else last - 1, step)


def _run_time_length(cx: Lowering, start: Value, end: Value, size: int, node: Any) -> int:
    """The constant by which the ends of a range differ."""
    (origin, low), (other, high) = (cx.facts.offsets.get(bound, (bound, 0)) for bound in (start, end))
    if origin is not other or abs(high - low) > size:
        advice = "use a `for` loop, or a range of fixed length such as `i:i + 1`"
        raise cx.problem(Code.NOT_CONSTANT, "the length of this range is only known at run time", node, help=advice)
    if low != high:
        _forbid_mixed_signs(cx, start, end, node)
    return high - low


def _range(cx: Lowering, node: ast.RangeDefinition, size: int, base: Any) -> Sequence[Position]:
    step = scalars.constant(cx, node.step, "the step of a range") if node.step else 1
    if step == 0:
        raise cx.problem(Code.ARITHMETIC, "the step of a range cannot be 0", node.step)
    first, last = (0, size - 1) if step > 0 else (size - 1, 0)
    start = _index_value(cx, node.start) if node.start else integer(first)
    end = _index_value(cx, node.end) if node.end else integer(last)
    positions: Sequence[Position]
    if isinstance(start, Const) and isinstance(end, Const):
        positions = _constant_range(cx, node, range(start.value, end.value, step), size, base)
    else:
        steps = _inclusive(0, _run_time_length(cx, start, end, size, node), step)
        wide = Type("int", max(start.type.width, INT.width) + 2)  # An index that wrapped round could land in range.
        positions = [_position(cx, cx.compute("add", wide, start, integer(k)), size, node, base) for k in steps]
    if not positions:
        raise cx.problem(Code.OUT_OF_RANGE, "this range is empty", node, help="to count down, give a step: `3:-1:0`")
    return positions


def _select(cx: Lowering, node: Any, size: int, base: Any) -> Position | Sequence[Position]:
    if type(node) is Hole:
        index = cx.parsed.holes[node.slot]
        return index if index < size else _position(cx, index, size, node, base)
    if type(node) is ast.RangeDefinition:
        return _range(cx, node, size, base)
    if type(node) is ast.DiscreteSet:
        return [_position(cx, _index_value(cx, item), size, item, base) for item in node.values]
    return _position(cx, _index_value(cx, node), size, node, base)


def _pick(cx: Lowering, wires: Sequence[Qubit], position: Position, node: Any) -> Qubit:
    if isinstance(position, int):
        return wires[position]
    fixed = tuple(wire for wire in wires if isinstance(wire, int))
    if len(fixed) < len(wires):
        raise cx.problem(Code.NOT_CONSTANT, "qubits chosen at run time cannot be indexed at run time again", node)
    return ops.Pick(fixed, position)


def is_quantum(cx: Lowering, node: Any) -> bool:
    base = survey.split(node.lhs)[0] if type(node) is ast.Concatenation else survey.split(node)[0]
    if type(base) is ast.Concatenation:
        return is_quantum(cx, base)
    if type(base) is not ast.Identifier:
        return False
    return base.name[0] == "$" or isinstance(cx.find(base.name) or outer_qubits.register(cx, base.name), Qubits)


def qubits(cx: Lowering, node: Any) -> tuple[Sequence[Qubit], bool]:
    """The qubits of an operand, and whether it is a single one rather than a register."""
    wires, is_single = _qubits(cx, node)
    if cx.frame.operands:
        cx.frame.operands.qubits += wires
    return wires, is_single


def _qubits(cx: Lowering, node: Any) -> tuple[Sequence[Qubit], bool]:
    register, index = plain_element(cx, node) or (None, 0)
    if (
        type(register) is Qubits
        and type(register.wires) is range
        and not register.scalar
        and index < len(register.wires)
    ):
        return [register.wires[index]], True
    if type(node) is ast.Concatenation:
        return [*qubits(cx, node.lhs)[0], *qubits(cx, node.rhs)[0]], False
    base, brackets = survey.split(node)
    if type(base) is not ast.Identifier:
        raise cx.problem(Code.WRONG_KIND, "expected a qubit", node)
    wires: Sequence[Qubit]
    outer = outer_qubits.register(cx, base.name)
    if base.name[0] == "$":
        wires, scalar = [outer_qubits.wire(cx, base.name, node)], True
    elif outer:
        wires, scalar = outer.wires, outer.scalar
    elif type(symbol := cx.lookup(base.name, base)) is Qubits:
        wires, scalar = symbol.wires, symbol.scalar
        cx.varying |= type(wires) is list and not cx.scopes.at_top_level
    else:
        raise cx.problem(Code.WRONG_KIND, f"`{base.name}` is not a qubit", node, caption="expected a qubit")
    for bracket in brackets:
        if scalar or (type(bracket) is list and len(bracket) != 1):
            what = "a single qubit, so it takes no index" if scalar else "a register, so it takes one index"
            raise cx.problem(Code.WRONG_KIND, f"`{base.name}` is {what}", node)
        chosen = _select(cx, bracket[0] if type(bracket) is list else bracket, len(wires), base)
        if isinstance(chosen, int | Value):
            wires, scalar = [_pick(cx, wires, chosen, node)], True
        else:
            wires = [_pick(cx, wires, position, node) for position in chosen]
    return outer_qubits.reached(cx, outer, wires, base) if outer else wires, scalar


def qubit_list(cx: Lowering, nodes: Sequence[Any]) -> list[Qubit]:
    return storage.distinct(cx, [(node, qubits(cx, node)[0]) for node in nodes])


def _indexed(cx: Lowering, place: Place, items: list[Any], base: Any) -> Place:
    if not place.dims and place.type.width and place.type != BIT:
        word = place.cells[0]
        place = Place(
            BIT, (place.type.width,), [BitOf(word, place.type, i) for i in range(place.type.width)], place.fixed
        )
    if len(items) > len(place.dims):
        message = f"`{cx.text(base)}` has {counted(len(place.dims), 'dimension')} here, so it cannot take these indices"
        raise cx.problem(Code.WRONG_KIND, message, base)
    if not items:
        return place
    size, rest, stride = place.dims[0], place.dims[1:], math.prod(place.dims[1:])
    chosen = _select(cx, items[0], size, base)
    single = isinstance(chosen, int | Value)
    cells: list[Location] = []
    row = Place(place.type, rest, [])
    for position in [chosen] if isinstance(chosen, int | Value) else chosen:
        if isinstance(position, int):
            row = Place(place.type, rest, place.cells[position * stride : (position + 1) * stride])
        else:
            row = Place(place.type, rest, [Chosen([*place.cells[k::stride]], position) for k in range(stride)])
        row = _indexed(cx, row, items[1:], base) if items[1:] else row
        cells += row.cells
    return Place(row.type, row.dims if single else (len(cells) // math.prod(row.dims), *row.dims), cells, place.fixed)


def place(cx: Lowering, node: Any) -> Place:
    """The classical cells of a name, a slice or a concatenation. Any other expression gets cells of its own."""
    if (found := plain_cell(cx, node)) is not None:
        return Place(found[0].type, (), [found[1]], found[0].fixed)
    if type(node) is ast.Concatenation:
        left, right = place(cx, node.lhs), place(cx, node.rhs)
        if (left.type, left.dims[1:]) != (right.type, right.dims[1:]):
            raise cx.problem(Code.WRONG_KIND, "`++` joins registers or arrays of one type", node)
        length = sum(part.dims[0] if part.dims else 1 for part in (left, right))
        return Place(left.type, (length, *left.dims[1:]), [*left.cells, *right.cells], left.fixed or right.fixed)
    base, brackets = survey.split(node)
    symbol = cx.find(base.name) if type(base) is ast.Identifier else None
    if type(symbol) is Variable:
        result = symbol.place
        cx.varying |= not symbol.const
    else:
        result = storage.temporary(cx, cx.evaluate(base))
    for bracket in brackets:
        result = _indexed(cx, result, bracket if type(bracket) is list else [bracket], base)
    if cx.frame.operands:
        cx.frame.operands.elements += result.cells
    return result


def converted(cx: Lowering, node: Any, target: Place) -> list[Value]:
    """One value for each cell of `target`, from the right side of an assignment or from an argument."""
    if type(node) is ast.ArrayLiteral:
        if len(node.values) != (target.dims or (None,))[0]:
            wanted = counted(target.dims[0], "element") if target.dims else "a single value"
            raise cx.problem(Code.SIZE_MISMATCH, f"expected {wanted}, found {len(node.values)}", node)
        row = Place(target.type, target.dims[1:], [])
        return [value for item in node.values for value in converted(cx, item, row)]
    if target.dims and (target.type != BIT or len(target.dims) > 1):
        return copied(cx, place(cx, node), target, node)
    if target.type.width and target.type.kind != "angle":
        return storage.fitted(cx, cx.evaluate(node), target, node)
    return storage.fitted(cx, scalars.angle(cx, node), target, node)


def copied(cx: Lowering, source: Place, target: Place, node: Any) -> list[Value]:
    """One value for each cell of the array `target`."""
    if target.type == BIT and len(target.dims) == 1:
        return storage.fitted(cx, storage.load(cx, source, node), target, node)
    if source.dims != target.dims:
        shapes = (" × ".join(map(str, dims)) or "a single value" for dims in (target.dims, source.dims))
        raise cx.problem(Code.SIZE_MISMATCH, "expected an array of {}, found {}".format(*shapes), node)
    return [operators.cast(cx, storage.read(cx, cell), target.type, node) for cell in source.cells]


def writable(cx: Lowering, node: Any) -> Place:
    target = place(cx, node)
    if target.fixed:
        raise cx.problem(
            Code.WRONG_KIND, f"`{cx.text(node)}` is {target.fixed.value}, so it cannot be assigned to", node
        )
    return target
