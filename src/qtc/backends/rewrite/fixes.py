"""Fixes for claims that feedback can mend: where the corrections go, how they read, and the check afterwards."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.rewrite import rewriting
from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Diagnostics, Fix, listed
from qtc.base.source import Edit, Span
from qtc.frontend.script import Kind, Script
from qtc.frontend.structure import Node
from qtc.ir import gates, ops
from qtc.ir.lower.base.context import Mode
from qtc.pipeline import Checked
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.queries.corrections import Candidates, Correction, FeedbackSolver, Search, TryS

_QUICK_OPERATIONS, _QUICK_QUBITS, _QUICK_CLAIMS = 2_000, 64, 8  # past these, fixes are sought only for --fix
_QUICK_STEPS, _THOROUGH_STEPS = 500_000, 60_000_000
_TURNED_QUBITS = 8
_PLACES = 3
_ROUNDS_OF_SLIPS = 16
_MARKER = "\n//@ reveal\n"
_CORRECTION = re.compile(
    r"if\s*\((?P<condition>[^()]*)\)\s*\{?\s*(?P<gate>[xyz]|s|sdg|si)\s+(?P<qubit>[\w$\[\]]+)\s*;\s*\}?"
)


class _Place(NamedTuple):
    piece: int  # corrections go in front of it
    qubits: frozenset[str] | None
    claims: list[Annotation]  # the refuted claims that one fix there should mend together


def _end_of_definition(script: Script, nodes: list[Node], site: int) -> int | None:
    for node in rewriting.compounds(nodes):
        if node.kind == Kind.DEFINITION and script.span(node.header).start == site:
            piece = node.last
            piece -= script.source.text(script.span(piece - 1)).startswith("return")
            while script.kind(piece - 1) == Kind.COMMENT and script.source.starts_line(script.span(piece - 1).start):
                piece -= 1
            return piece
    return None


def _called_before(function: ops.Function, site: int) -> Iterator[ops.Function]:
    calls = [op.function for op in function.ops() if isinstance(op, ops.Call) and op.site <= site]
    for callee in dict.fromkeys(reversed(calls)):
        if any(isinstance(op, ops.Measure | ops.Call) for op in callee.ops()):
            yield callee
        yield from _called_before(callee, site)


def _takes_statements(script: Script, piece: int) -> bool:
    """Not in a body without braces: a statement there would become the body, or take its `else`."""
    before, after = (
        next((kind for index in side if (kind := script.kind(index)) not in (Kind.COMMENT, Kind.LINE)), None)
        for side in (reversed(range(piece)), range(piece, script.count))
    )
    return before not in (Kind.IF, Kind.ELSE, Kind.FOR, Kind.WHILE) and after != Kind.ELSE


def _places(checked: Checked, claim: Annotation, script: Script, nodes: list[Node]) -> Iterator[_Place]:
    program = checked.subject.program
    refuted = [other for other, finding in checked.findings.items() if finding.correctable]
    sites: list[int] = []
    for check in (check for check in program.epilogue if check.claim is claim):
        yield _Place(script.count, frozenset(program.main.wires[wire] for wire in check.wires), [claim])
        sites = [callee.site for callee in _called_before(program.main, len(script.source.data))]
    for function, check in [
        (f, op) for f in program.functions for op in f.ops() if isinstance(op, ops.Check) and op.claim is claim
    ][:1]:
        if claim.keyword == Keyword.CLAIM and _takes_statements(script, at := script.index_at(claim.span.start)):
            yield _Place(at, frozenset(function.wires[wire] for wire in check.wires), [claim])
        sites = [function.site] * (claim.keyword != Keyword.CLAIM and function is not program.main)
        end = claim.span.start if claim.keyword == Keyword.CLAIM else len(script.source.data)
        sites += [callee.site for callee in _called_before(function, end)]
    for site in list(dict.fromkeys(sites))[:_PLACES]:
        if (piece := _end_of_definition(script, nodes, site)) is not None:
            yield _Place(piece, None, refuted)


def _offset(script: Script, piece: int) -> int:
    return script.span(piece).start if piece < script.count else len(script.source.data)


def _insertion(script: Script, piece: int, statements: list[str]) -> Edit:
    source, start = script.source, _offset(script, piece)
    if piece == script.count:
        end = source.line(script.span(piece - 1).end).end
        return Edit(Span(end, end), "".join(source.line_end + statement for statement in statements))
    if not source.starts_line(start):
        end = script.span(piece - 1).end
        return Edit(Span(end, end), "".join(f" {statement}" for statement in statements))
    indent, line = source.indentation(start), source.line(start).start
    if script.kind(piece) == Kind.CLOSE:
        above = source.indentation(script.span(piece - 1).start)
        indent = above if len(above) > len(indent) else indent + "  "
    return Edit(Span(line, line), "".join(f"{indent}{statement}{source.line_end}" for statement in statements))


def _existing(script: Script, piece: int, bits: set[str]) -> Iterator[tuple[Span, set[Correction]]]:
    """The corrections that stand just before a piece, the last first."""
    while piece > 0:
        if script.kind(piece - 1) == Kind.COMMENT:
            piece -= 1
            continue
        first = piece - (4 if script.kind(piece - 1) == Kind.CLOSE else 2)
        span = rewriting.extent(script, max(first, 0), piece - 1)
        found = _CORRECTION.fullmatch(script.source.text(span))
        if not found or (first and script.kind(first - 1) not in (Kind.SIMPLE, Kind.OPEN, Kind.CLOSE, Kind.COMMENT)):
            return
        terms = [" ".join(term.replace("==", " == ").split()) for term in found["condition"].split("^")]
        terms = [
            term.removesuffix(" == 1") if script.version == 3 and term.removesuffix(" == 1") in bits else term
            for term in terms
        ]
        letters = {"y": "xz", "sdg": "sz", "si": "sz"}.get(found["gate"], found["gate"])
        yield span, {Correction(letter, found["qubit"], term) for letter in letters for term in terms}
        piece = first


def _statements(corrections: set[Correction], program: ops.Program) -> list[str]:
    """Parities become one condition; X with Z becomes Y, and S with Z its inverse."""
    names = {gate: name for name, gate in reversed(program.library.items())}
    grouped: dict[tuple[str, str], str] = {}
    for gate, qubit in sorted({(c.gate, c.qubit) for c in corrections}):
        terms = sorted(c.condition for c in corrections if (c.gate, c.qubit) == (gate, qubit))
        bits = [term for term in terms if term and "==" not in term and gate != "s"]
        for condition in [term for term in terms if term not in bits] + [" ^ ".join(bits)] * bool(bits):
            grouped[qubit, condition] = grouped.get((qubit, condition), "") + gate
    statements = []
    for (qubit, condition), letters in grouped.items():
        for name in {"xz": ["y"], "sz": ["sdg"], "sxz": ["s", "y"]}.get(letters, letters):
            call = f"{names.get(gates.STANDARD[name], name)} {qubit};"
            statements.append(f"if ({condition}) {call}" if condition else call)
    return statements


def _written(script: Script, piece: int, found: list[Correction], program: ops.Program) -> Fix:
    """A correction of the same qubit under the same condition as an existing one is merged into it."""
    wanted, replaced = set(found), list[Span]()
    for span, existing in _existing(script, piece, {correction.condition for correction in found}):
        turned = {c._replace(gate="z") for c in existing if c.gate == "s"}
        alike = {c[1:] for c in existing} <= {c[1:] for c in wanted}
        if not (turned <= wanted if turned else alike):
            continue
        wanted ^= existing
        replaced.insert(0, span)
    source, statements = script.source, _statements(wanted, program)
    old = [f"`{' '.join(source.text(span).split())}`" for span in replaced]
    new = [f"`{statement}`" for statement in statements]
    edits = [Edit(span, statement) for span, statement in zip(replaced, statements, strict=False)]
    edits += [rewriting.deletion(source, span) for span in replaced[len(statements) :]]
    edits += [_insertion(script, piece, statements[len(replaced) :])] * (len(statements) > len(replaced))
    start = _offset(script, piece)
    where = f"{'before' if source.starts_line(start) else 'on'} line {source.line_number(start)}"
    where = "at the end" if piece == script.count else where
    message = f"replace {listed(old)} with {listed(new)}" if old and new else f"remove {listed(old)}"
    return Fix(message if old else f"insert {listed(new)} {where}", tuple(edits))


def _candidates(
    checked: Checked, claim: Annotation, place: _Place, script: Script, meter: Meter
) -> Iterator[list[Correction]]:
    start, options = _offset(script, place.piece), checked.subject.options
    marked = rewriting.edited(checked.source, [Edit(Span(start, start), _MARKER)])
    subject = pipeline.lowered(marked, replace(options, budget=min(options.budget, 12)), Diagnostics(), Mode())
    # The marker is no claim, so the claims of the two programs correspond.
    originals = dict(zip((c for c in subject.program.comments if c.is_claim), checked.findings, strict=False))
    held = {other for other, finding in checked.findings.items() if finding.verdict == "proved"}
    modern = script.version == 3
    few = place.qubits is None or len(place.qubits) <= _TURNED_QUBITS
    usual = Candidates(comparisons=not modern, single_bits=modern, s_gate=TryS.NEVER)
    searches = []
    # A decoder that is a table of comparisons is best mended in its own terms.
    above = (c.condition for _, existing in _existing(script, place.piece, set()) for c in existing)
    if sum("[" not in condition and "==" in condition for condition in above) > 1:
        searches.append(Candidates(comparisons=True, single_bits=False, s_gate=TryS.NEVER))
    searches.append(usual._replace(s_gate=TryS.AFTER_INJECTION))
    searches.append(usual._replace(comparisons=True))
    searches.append(usual._replace(s_gate=TryS.ANYWHERE) if few else usual)
    for candidates in dict.fromkeys(searches):
        solver = FeedbackSolver(subject, Search(start + _MARKER.index("reveal"), place.qubits, candidates, meter))
        for targets in dict.fromkeys([frozenset([*place.claims, claim]), frozenset([claim])]):
            if found := solver.corrections(lambda other, goal=held | targets: originals.get(other) in goal):  # type: ignore[misc]
                yield found


def _fix_for(checked: Checked, claim: Annotation, script: Script, nodes: list[Node], meter: Meter) -> Fix | None:
    position, options = list(checked.findings).index(claim), checked.subject.options
    for place in _places(checked, claim, script, nodes):
        for corrections in _candidates(checked, claim, place, script, meter):
            fix = _written(script, place.piece, corrections, checked.subject.program)
            after = rewriting.checked_within(rewriting.edited(checked.source, list(fix.edits)), options, meter)
            if rewriting.no_worse(checked, after) and list(after.findings.values())[position].verdict == "proved":
                return fix
    return None


def find(checked: Checked, thorough: Meter | None = None) -> Iterator[tuple[Annotation, Fix]]:
    """By a short search, unless `thorough` gives the meter for a long one."""
    program = checked.subject.program
    claims = [
        c for c, finding in checked.findings.items() if finding.correctable and c.span.end <= len(checked.source.data)
    ]
    is_quick = sum(f.cost for f in program.functions) <= _QUICK_OPERATIONS and len(program.main.wires) <= _QUICK_QUBITS
    if not claims or not checked.is_sound_program or not (thorough or is_quick):
        return
    (script, nodes), quick = rewriting.outline(checked), Meter(_QUICK_STEPS, checked.subject.meter)
    for claim in claims if thorough else claims[:_QUICK_CLAIMS]:
        meter = Meter(_THOROUGH_STEPS, thorough) if thorough else quick
        try:
            fix = _fix_for(checked, claim, script, nodes, meter)
        except Exhausted:
            continue
        if fix:
            yield claim, fix


def _carried(checked: Checked) -> list[Fix]:
    """Those that diagnostics bring with them, as far as they edit the main file and keep clear of each other."""
    offered = [diagnostic.fixes[0] for diagnostic in checked.all_diagnostics() if diagnostic.fixes]
    chosen, reached = [], -1
    for fix in sorted(offered, key=lambda fix: min(edit.span for edit in fix.edits)):
        start, end = min(edit.span.start for edit in fix.edits), max(edit.span.end for edit in fix.edits)
        if reached < start and end <= len(checked.source.data):
            chosen.append(fix)
            reached = end
    return chosen


def mended(checked: Checked) -> tuple[Checked, list[str]]:
    """After every fix. Also gives their messages."""
    applied: list[str] = []
    meter = checked.subject.meter
    # Mending one slip can bring the next to light.
    for _ in range(_ROUNDS_OF_SLIPS):
        if not (slips := _carried(checked)):
            break
        applied += [fix.message for fix in slips]
        checked = rewriting.rechecked(checked, [edit for fix in slips for edit in fix.edits])
    # Corrections go in one at a time, since each changes what the next must do.
    while found := next(find(checked, thorough=meter), None):
        applied.append(found[1].message)
        checked = rewriting.rechecked(checked, list(found[1].edits))
    return checked, applied
