"""A witness in words. Nothing that the failure depends on is left out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby

from qtc.base.diagnostics import listed
from qtc.typing.algebra import notation
from qtc.typing.boolean.functions import Cause
from qtc.typing.claims.witness import Entry, Reading

Run = list[Reading]
Widths = Mapping[str, set[int]]  # of the registers of each name

_ELEMENT = re.compile(r"(?P<register>.*)\[(?P<index>\d+)\](?P<version>#\d+)?")
_MOST_VALUES = 12  # past this, the zeros are not listed one by one
_BINARY_DIGITS = 64


def _number(bits: list[int]) -> str:
    """The lowest bit comes first, and is written last."""
    value = sum(bit << position for position, bit in enumerate(bits))
    if len(bits) == 1:
        return str(value)
    if len(bits) <= _BINARY_DIGITS:
        return f"0b{value:0{len(bits)}b}"
    return " + ".join(f"2**{k}" for k, bit in enumerate(bits) if bit) if 0 < sum(bits) <= 8 else f"{value:#x}"


def _stretches(register: str, bits: dict[int, int], widths: Widths) -> Iterator[tuple[str, list[int]]]:
    """The whole register if all its bits are there, and otherwise each run of neighbours."""
    for _, group in groupby(enumerate(sorted(bits)), lambda item: item[1] - item[0]):
        indices = [index for _, index in group]
        if len(indices) == 1:
            name = f"{register}[{indices[0]}]"
        elif indices[0] == 0 and widths.get(register.rpartition(".")[2]) == {len(indices)}:
            name = register
        else:
            name = f"{register}[{indices[0]}:{indices[-1]}]"
        yield name, [bits[index] for index in indices]


def _is_bit(entry: Entry) -> bool:
    """An element of an array of numbers has an index too."""
    return entry.kind == Cause.MEASUREMENT or isinstance(entry.value, frozenset)


def _values(run: Run, widths: Widths) -> list[str]:
    registers: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    in_order: dict[tuple[str, str], int | float | None] = {}  # None stands for a register
    for entry, value in run:
        element = _ELEMENT.fullmatch(entry.name)
        if element and _is_bit(entry):
            key = element["register"], element["version"] or ""
            registers[key][int(element["index"])] = int(value)
            in_order[key] = None
        else:
            in_order[entry.name, ""] = value
    texts: list[tuple[str, bool]] = []  # each with whether its value is zero
    for (name, version), scalar in in_order.items():
        if scalar is not None:
            texts.append((f"{name} = {scalar:.6g}" if isinstance(scalar, float) else f"{name} = {scalar}", not scalar))
        for part, bits in _stretches(name, registers[name, version], widths):
            texts.append((f"{part}{version} = {_number(bits)}", not any(bits)))
    if len(texts) <= _MOST_VALUES or not any(is_zero for _, is_zero in texts):
        return [text for text, _ in texts]
    others = [text for text, is_zero in texts if not is_zero]
    return [*others, f"all {'else ' if others else ''}that matters is 0"]


def _all_of(items: list[str]) -> str:
    return listed(items, most=len(items))


def _qubits(names: list[str]) -> str:
    """A few by name, and many by ranges."""
    return _all_of(names) if len(names) <= _MOST_VALUES else notation.qubit_list(names)


def on_input(ones: list[str]) -> str:
    if not ones:
        return "it fails on the input with every unconstrained qubit in |0>"
    return f"it fails on the input with {_qubits(ones)} in |1> and any other unconstrained qubit in |0>"


def notes(run: Run, widths: Widths, *, compares_runs: bool) -> list[str]:
    struck: dict[str, list[str]] = defaultdict(list)
    for entry, _ in run:
        if entry.kind == Cause.ERROR:
            letter, qubit = entry.name.partition("#")[0].split(" on ")
            struck[letter].append(qubit)
    found = []
    if struck:
        errors = [f"{letter} on {_qubits(qubits)}" for letter, qubits in struck.items()]
        found.append(f"it fails with the error {', and '.join(errors)}")
    if any(entry.kind == Cause.BASIS for entry, _ in run):
        found.append(on_input([entry.name for entry, value in run if entry.kind == Cause.BASIS and value]))
    variables = [reading for reading in run if reading.entry.kind not in (Cause.ERROR, Cause.BASIS)]
    if values := _values(variables, widths):
        lead = "other outcomes leave another state than" if compares_runs else "it fails when"
        found.append(f"{lead} {_all_of(values)}")
    return found
