"""The types that a program has at the points between its statements."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.rewrite import rewriting
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.base.thresholds import THRESHOLDS
from qtc.frontend.script import Script
from qtc.ir import ops
from qtc.ir.lower.base.context import Mode
from qtc.typing.algebra import notation
from qtc.typing.classical.values import as_bool
from qtc.typing.config import STATE_ONLY, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import Observer
from qtc.typing.printing import kets, naming, normal_form
from qtc.typing.queries.reveal import outcomes_at
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Subsystem

_WIDEST = 100  # characters of one claim
_MOST_LINES = 12
_ALTERNATIVES = 4
_VISITS = 16
_EFFORT = 4_000_000  # qubits squared, summed over the points that are described
_EFFORT_A_POINT = 500
_MOST_DESCRIBED = 300  # visits of points, where inference is brief
_MOST_TO_CHECK = 10_000  # qubits, summed over the visits of a point in a loop, where inference is brief
_HEAD = 500  # pieces at the start of a long file that get probes
_WIDE_STATE = 256  # qubits
_MOST_TERMS = 64  # of one block of a wide state, where inference is brief
_MOST_LETTERS = 250_000  # in all the terms of a wide state
_DENSE = 64  # virtual qubits that every Pauli on a scrambled qubit flips
_WIDE_TERM = 16  # letters
_SPARSE_SHARE = 0.25  # of a term's letters that are not I


class Point(NamedTuple):
    offset: int  # the end of a statement
    types: list[str]  # each `qubits : type`; all hold at the visits that were seen, but only a check makes sure


def _sparse_claim(term: str, block: normal_form.Block, names: list[str]) -> str | None:
    """Write a wide Pauli term that is mostly I on just the qubits that it acts on. Any other term gives None."""
    factor, space, string = term.rpartition(" ")
    letters = string.lstrip("+-")
    if len(letters) != len(block.qubits) or len(letters) <= _WIDE_TERM or not set(letters) <= set("IXYZ"):
        return None
    acted_on = [names[qubit] for qubit, letter in zip(block.qubits, letters, strict=True) if letter != "I"]
    if len(acted_on) >= _SPARSE_SHARE * len(letters):
        return None
    return f"{notation.qubit_list(acted_on, names)} : {factor}{space}{string.replace('I', '')}"


def _claims(block: normal_form.Block, names: list[str]) -> list[str]:
    """Write a block as one claim, or as several if it is long."""
    if not block.terms:
        return []
    qubits = notation.qubit_list([names[q] for q in block.qubits], names)
    if len(qubits) + len(block.text) <= _WIDEST:
        return [f"{qubits} : {block.text}"]
    rows: list[str] = []
    for term in map(normal_form.as_factor, block.terms):
        if sparse := _sparse_claim(term, block, names):
            rows.append(sparse)
        elif rows and rows[-1].startswith(f"{qubits} : ") and len(rows[-1]) + len(term) <= _WIDEST:
            rows[-1] += f" & {term}"
        else:
            rows.append(f"{qubits} : {term}")
    return [row for row in rows if len(row) <= 2 * _WIDEST or block.is_ket]


def _common(visits: list[list[normal_form.Block]], names: list[str]) -> list[str]:
    """Write the blocks that all visits share, as a union where they have the same qubits and differ."""
    by_qubits = [{tuple(block.qubits): block for block in blocks} for blocks in visits]
    shared = []
    for key, block in by_qubits[0].items():
        options = [other[key] for other in by_qubits if key in other and other[key].terms]
        texts = list(dict.fromkeys(f"({option.text})" if len(option.terms) > 1 else option.text for option in options))
        if len(options) == len(visits) and len(texts) <= _ALTERNATIVES:
            terms = block.terms if len(texts) == 1 else [" | ".join(texts)]
            shared.append(normal_form.Block(block.qubits, terms))
    return [claim for block in normal_form.grouped(shared) for claim in _claims(block, names)]


def _unscrambled(state: State, wires: list[int]) -> list[int]:
    """Leave out a mass of scrambled qubits. Their terms take long to find, and are seldom short enough to write."""

    def is_plain(wire: int) -> bool:
        by_x, by_z = state.frame.x_of(wire)[0], state.frame.z_of(wire)[0]
        return any(flipped.bit_count() < _DENSE for flipped in (by_x, by_z, by_x ^ by_z))

    plain = list(filter(is_plain, wires))
    return plain if len(wires) - len(plain) > _WIDE_STATE else wires


def _affordable(state: State, wires: list[int]) -> list[int]:
    """Choose among the qubits of a wide state. The normal form costs a step for each letter of the terms at hand."""
    wires = _unscrambled(state, wires)
    if len(wires) ** 2 <= _MOST_LETTERS:
        return wires
    supports = (term.physical[0] | term.physical[1] for term in Subsystem(state, wires).stabilizers)
    return wires if sum(support.bit_count() for support in supports) <= _MOST_LETTERS else wires[:_WIDE_STATE]


class _Describer(Observer):
    """Describes the state at the probes between statements, until that has cost too much; and always at the last."""

    def __init__(self, run: Interpreter, *, in_detail: bool, is_brief: bool) -> None:
        self._run = run
        self._is_brief = is_brief
        self._described = 0
        self._qubits_seen: Counter[int] = Counter()  # by site, over all visits but the first
        self._in_detail = in_detail
        self.outcomes: dict[int, list[str]] = {}
        self.visits: dict[int, list[list[normal_form.Block]]] = {}
        sites = (op.site for op in run.function.ops() if isinstance(op, ops.Probe) and not op.comment)
        self._last_site = max(sites, default=0)
        self._effort_left = _EFFORT

    def on_probe(self, op: ops.Probe, worlds: list[World], wires: tuple[int, ...]) -> None:
        run = self._run
        if op.comment or run.broken:
            return
        if self._in_detail and op.site not in self.outcomes:
            claims = outcomes_at(run, op, worlds, naming.Scopes(run.effort))
            self.outcomes[op.site] = [claim.partition("  //")[0] for claim in claims]
        if self._is_brief and self._is_too_dear(op.site, wires):
            self.visits.pop(op.site, None)
            return
        for world in worlds:
            self._effort_left -= len(wires) ** 2 + _EFFORT_A_POINT
            if self._effort_left <= 0 and op.site != self._last_site:
                return
            seen = self.visits.setdefault(op.site, [])
            if len(seen) < _VISITS:
                # Even a bit that a loop has lost track of may be right, and each type is checked before it is shown.
                namer = naming.namer(run.logic, [(name, as_bool(run.read(world, bit))) for name, bit in op.named])
                kept = [wire for wire in wires if wire not in world.custody.discarded]
                most_terms = None
                if self._is_brief and len(kept) > _WIDE_STATE:
                    kept, most_terms = _affordable(world.state, kept), _MOST_TERMS
                self._described += 1
                found = normal_form.blocks(world.state, kept, namer, run.options.tolerance, most_terms)
                if self._in_detail:
                    found = kets.where_shorter(world.state, found, run.names, run.options.tolerance)
                seen.append(found)

    def _is_too_dear(self, site: int, wires: tuple[int, ...]) -> bool:
        """Tell whether to do without a point. The types of one in a loop would be checked in every round."""
        if site == self._last_site:
            return False
        if site not in self._qubits_seen:
            is_late = self._described >= _MOST_DESCRIBED
            self._qubits_seen[site] = _MOST_TO_CHECK if is_late else 0
        else:
            self._qubits_seen[site] += len(wires)
        return self._qubits_seen[site] >= _MOST_TO_CHECK


def describe(run: Interpreter, *, in_detail: bool = False, is_brief: bool = False) -> list[Point]:
    """Run to the end, and give the types at the probes. In detail, they have kets, and what is known of the bits."""
    describer = _Describer(run, in_detail=in_detail, is_brief=is_brief)
    with suppress(Exhausted):
        run.start(describer)
    return [
        Point(offset, [*_common(visits, run.names), *describer.outcomes.get(offset, ())])
        for offset, visits in sorted(describer.visits.items())
    ]


def infer(source: Source, options: Options) -> tuple[Subject, list[Point]]:
    """Lower the source with a probe after each statement, and return that program with the types at its probes."""
    subject = pipeline.lowered(source, options, Diagnostics(), Mode(probes=True))
    return subject, describe(Interpreter(subject, settings=STATE_ONLY))


def _brief_points(source: Source, options: Options, mode: Mode) -> tuple[Subject, list[Point]]:
    subject = pipeline.lowered(source, options, Diagnostics(), mode)
    return subject, describe(Interpreter(subject, settings=STATE_ONLY), is_brief=True)


def infer_briefly(source: Source, options: Options) -> tuple[Subject, list[Point]]:
    """Do as `infer` does, in a few times the time of a check. A long file has points only at its start and its end."""
    script = Script(source, options, Diagnostics())
    if script.count < THRESHOLDS.long_program:
        return _brief_points(source, options, Mode(probes=True))
    _, first = _brief_points(rewriting.before_statement(script, _HEAD), options, Mode(probes=True))
    subject, last = _brief_points(source, options, Mode(stretches=True, last_probe=True))
    # The head ends at no place of its own choosing, where a line might not be free for a comment.
    return subject, first[:-1] + last


def news(points: list[Point]) -> list[Point]:
    """Keep only the types that have changed since the point before. The last point keeps all of its types."""
    result = []
    before: set[str] = set()
    for point in points:
        changed = [text for text in point.types if text not in before or point is points[-1]]
        result.append(Point(point.offset, changed[:_MOST_LINES]))
        before = set(point.types)
    return result
