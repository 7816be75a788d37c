"""The types that a program has at the points between its statements."""

from contextlib import suppress
from typing import Any, NamedTuple

from qtc import pipeline
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.ir import ops
from qtc.ir.lower.base.context import Mode
from qtc.typing.algebra import notation
from qtc.typing.classical.operations import as_bool
from qtc.typing.config import Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.printing import naming, normal_form

_WIDEST = 100  # characters of one claim
_MOST_LINES = 12
_ALTERNATIVES = 4
_VISITS = 16
_EFFORT = 4_000_000  # qubits squared, summed over the points that are described


class Point(NamedTuple):
    offset: int  # the end of a statement
    types: list[str]  # each `qubits : type`; all hold at the visits that were seen, but only a check makes sure


def _claims(block: normal_form.Block, names: list[str]) -> list[str]:
    """A long block is cut into several claims, and a wide one is written with only the qubits of each term."""
    qubits = notation.qubit_list([names[q] for q in block.qubits], names)
    if len(qubits) + len(block.text) <= _WIDEST:
        return [f"{qubits} : {block.text}"] * bool(block.terms)
    rows: list[str] = []
    for term in block.terms:
        term = f"({term})" if " | " in term else term
        head, _, string = term.rpartition(" ")
        letters = string.lstrip("+-")
        if (
            len(letters) == len(block.qubits) > 16
            and set(letters) <= set("IXYZ")
            and 4 * len(letters.replace("I", "")) < len(letters)
        ):
            on = notation.qubit_list(
                [names[q] for q, letter in zip(block.qubits, letters, strict=True) if letter != "I"], names
            )
            rows.append(f"{on} : {f'{head} ' if head else ''}{string.replace('I', '')}")
        elif rows and rows[-1].startswith(f"{qubits} : ") and len(rows[-1]) + len(term) <= _WIDEST:
            rows[-1] += f" & {term}"
        else:
            rows.append(f"{qubits} : {term}")
    return [row for row in rows if len(row) <= 2 * _WIDEST]


def _common(visits: list[list[normal_form.Block]], names: list[str]) -> list[str]:
    """The blocks that all visits share, and a union where they have the same qubits and differ."""
    by_qubits = [{tuple(block.qubits): block for block in blocks} for blocks in visits]
    shared = []
    for key, block in by_qubits[0].items():
        options = [other[key] for other in by_qubits if key in other and other[key].terms]
        texts = list(dict.fromkeys(f"({option.text})" if len(option.terms) > 1 else option.text for option in options))
        if len(options) == len(visits) and len(texts) <= _ALTERNATIVES:
            shared.append(block._replace(terms=block.terms if len(texts) == 1 else [" | ".join(texts)], unwritten=0))
    return [claim for block in normal_form.grouped(shared) for claim in _claims(block, names)]


class _Describer(Interpreter):
    checks_claims = False

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.visits: dict[int, list[list[normal_form.Block]]] = {}
        self.last = max(
            (op.site for op in self.function.ops() if isinstance(op, ops.Probe) and not op.comment), default=0
        )
        self._effort = _EFFORT

    def on_probe(self, op: ops.Probe, worlds: list[World], wires: tuple[int, ...]) -> None:
        if op.comment or self.broken:
            return
        for world in worlds:
            self._effort -= len(wires) ** 2 + 500
            if self._effort <= 0 and op.site != self.last:
                return
            seen = self.visits.setdefault(op.site, [])
            if len(seen) < _VISITS:
                # Even a bit that a loop has lost track of may be right, and each type is checked before it is shown.
                namer = naming.namer(self.logic, [(name, as_bool(self.read(world, bit))) for name, bit in op.named])
                kept = [wire for wire in wires if wire not in world.custody.discarded]
                seen.append(normal_form.blocks(world.state, kept, namer, self.options.tolerance))


def infer(source: Source, options: Options) -> tuple[Subject, list[Point]]:
    subject = pipeline.lowered(source, options, Diagnostics(), Mode(probes=True))
    run = _Describer(subject)
    with suppress(Exhausted):
        run.start()
    return subject, [Point(offset, _common(visits, run.names)) for offset, visits in sorted(run.visits.items())]


def news(points: list[Point]) -> list[Point]:
    """At each point but the last, only the blocks that have changed."""
    result, before = [], set[str]()
    for point in points:
        changed = [text for text in point.types if text not in before or point is points[-1]]
        result.append(Point(point.offset, changed[:_MOST_LINES]))
        before = set(point.types)
    return result
