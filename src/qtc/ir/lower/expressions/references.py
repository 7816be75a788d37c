"""Arrays are passed by reference, so two arguments of one call can be the same cells."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from qtc.base.diagnostics import Code, Label, Problem
from qtc.ir.lower.base import branching
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.symbols import BitOf, Cell, Location, Place
from qtc.ir.values import BIT, ONE, Value, integer

Address = tuple[Cell, int | None]  # a cell, or one bit of it


class Argument(NamedTuple):
    node: Any
    place: Place
    is_mutable: bool


class Shared(NamedTuple):
    """This cell of an argument is also an earlier one. Positions count the cells of all the arguments."""

    position: int


class _Use(NamedTuple):
    argument: Argument
    position: int
    choices: tuple[tuple[Value, int], ...]  # the run-time indices, each with the value under which this is the cell


def mutable_cells(arguments: list[Argument]) -> list[Location]:
    return [cell for argument in arguments if argument.is_mutable for cell in argument.place.cells]


def _addresses(location: Location) -> Iterator[tuple[Address, tuple[tuple[Value, int], ...]]]:
    if isinstance(location, Cell):
        yield (location, None), ()
    elif isinstance(location, BitOf):
        yield from (((cell, location.index), choices) for (cell, _), choices in _addresses(location.word))
    else:
        for k, option in enumerate(location.options):
            yield from ((address, ((location.position, k), *choices)) for address, choices in _addresses(option))


def _overlap(cx: Lowering, first: Argument, second: Argument) -> Problem:
    labels = [] if first is second else [Label(cx.span(first.node), "also passed here")]
    if first.is_mutable and second.is_mutable:
        message, advice = "two `mutable` references overlap", "pass parts that have no element in common"
    else:
        message, advice = "qtc cannot follow references that overlap only at run time", "pass a copy of the array"
    return cx.problem(Code.OVERLAPPING_REFERENCES, message, second.node, labels=labels, help=advice)


def _forbid_at_run_time(cx: Lowering, first: _Use, second: _Use) -> None:
    overlaps: Value = ONE
    for index, k in first.choices + second.choices:
        overlaps = cx.compute("and", BIT, overlaps, cx.compute("eq", BIT, index, integer(k)))
    branching.fail_if(cx, overlaps, _overlap(cx, first.argument, second.argument))


def sharing(cx: Lowering, arguments: list[Argument]) -> list[Shared | None]:
    """For each cell of the arguments, the earlier one that it is. An overlap that cannot be followed is an error."""
    cells = [(argument, cell) for argument in arguments for cell in argument.place.cells]
    shared: list[Shared | None] = [None] * len(cells)
    if not any(argument.is_mutable for argument in arguments):
        return shared
    uses: dict[Address, list[_Use]] = {}
    for position, (argument, cell) in enumerate(cells):
        for address, choices in _addresses(cell):
            use = _Use(argument, position, choices)
            for other in uses.setdefault(address, []):
                if choices or other.choices:
                    if argument.is_mutable or other.argument.is_mutable:
                        _forbid_at_run_time(cx, other, use)
                elif argument.is_mutable and other.argument.is_mutable:
                    raise _overlap(cx, other.argument, argument)
                else:
                    shared[position] = Shared(other.position)
            uses[address].append(use)
    return shared
