"""Fixes for claims that feedback can mend: where the corrections go, which are tried, and the check afterwards."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from qtc import pipeline
from qtc.backends.rewrite import feedback_text, gate_supply, rewriting
from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Diagnostics, Fix
from qtc.base.source import Edit, Span
from qtc.frontend.script import Kind, Script
from qtc.frontend.structure import Node
from qtc.ir import ops
from qtc.ir.lower.base.context import Mode
from qtc.pipeline import Checked
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.queries.corrections import Candidates, Correction, FeedbackSolver, Search, TryS

# Past these sizes, fixes are sought only for --fix.
_QUICK_OPERATIONS = 2_000
_QUICK_QUBITS = 64
_QUICK_CLAIMS = 8

_QUICK_STEPS = 500_000  # of the meter, for all claims together
_THOROUGH_STEPS = 60_000_000  # for each claim
_SEARCH_BUDGET = 12  # qubits in a non-Clifford core
_MOST_QUBITS_FOR_S = 8  # On more, an S gate is tried only after an injection.
_MOST_DEFINITIONS = 3  # whose ends are tried as places
_ROUNDS_OF_SLIPS = 16
_MARKER = "\n//@ reveal\n"


_Outline = Callable[[int], tuple[Script, list[Node]]]  # of the file that holds a site


class _Place(NamedTuple):
    script: Script
    piece: int  # corrections go in front of it
    qubits: frozenset[str] | None
    claims: list[Annotation]  # the refuted claims that one fix there should mend together


def _end_of_definition(script: Script, nodes: list[Node], site: int) -> int | None:
    for node in rewriting.compounds(nodes):
        if node.kind == Kind.DEFINITION and script.span(node.header).start == site:
            piece = node.last
            if script.source.text(script.span(piece - 1)).startswith("return"):
                piece -= 1
            while script.kind(piece - 1) == Kind.COMMENT and script.source.starts_line(script.span(piece - 1).start):
                piece -= 1
            return piece
    return None


def _called_before(function: ops.Function, site: float = math.inf) -> Iterator[ops.Function]:
    calls = [op.function for op in function.ops() if isinstance(op, ops.Call) and op.site <= site]
    for callee in dict.fromkeys(reversed(calls)):
        if any(isinstance(op, ops.Measure | ops.Call) for op in callee.ops()):
            yield callee
        yield from _called_before(callee)


def _first_statement_kind(script: Script, pieces: Iterable[int]) -> int | None:
    kinds = map(script.kind, pieces)
    return next((kind for kind in kinds if kind not in (Kind.COMMENT, Kind.LINE)), None)


def _takes_statements(script: Script, piece: int) -> bool:
    """A body without braces takes none: a statement there would become the body, or take its `else`."""
    before = _first_statement_kind(script, reversed(range(piece)))
    after = _first_statement_kind(script, range(piece, script.count))
    return before not in (Kind.IF, Kind.ELSE, Kind.FOR, Kind.WHILE) and after != Kind.ELSE


def _first_check(program: ops.Program, claim: Annotation) -> tuple[ops.Function, ops.Check] | None:
    for function in program.functions:
        for op in function.ops():
            if isinstance(op, ops.Check) and op.claim is claim:
                return function, op
    return None


def _places(checked: Checked, claim: Annotation, outline: _Outline) -> Iterator[_Place]:
    """Yield the place just before the claim, and then the ends of the definitions that lead up to it."""
    program = checked.subject.program
    definitions: list[ops.Function] = []
    for check in program.epilogue:
        if check.claim is claim:
            main, _ = outline(0)
            yield _Place(main, main.count, frozenset(program.main.wires[wire] for wire in check.wires), [claim])
            definitions = list(_called_before(program.main))
    if first := _first_check(program, claim):
        function, check = first
        if claim.keyword == Keyword.CLAIM:
            script, _ = outline(claim.span.start)
            piece = script.index_at(claim.span.start)
            if _takes_statements(script, piece):
                yield _Place(script, piece, frozenset(function.wires[wire] for wire in check.wires), [claim])
            definitions = list(_called_before(function, claim.span.start))
        else:
            definitions = list(_called_before(function))
            if function is not program.main:
                definitions.insert(0, function)
    refuted = [other for other, finding in checked.findings.items() if finding.correctable]
    sites = list(dict.fromkeys(definition.site for definition in definitions))
    for site in sites[:_MOST_DEFINITIONS]:
        script, nodes = outline(site)
        if (last := _end_of_definition(script, nodes, site)) is not None:
            yield _Place(script, last, None, refuted)


def _follows_lookup_decoder(script: Script, place: _Place) -> bool:
    """Tell whether the corrections before a place are a table of comparisons, such as `syndrome == 3`."""
    above = feedback_text.standing_before(script, place.piece, set())
    conditions = [correction.condition for statement in above for correction in statement.corrections]
    return sum("[" not in condition and "==" in condition for condition in conditions) > 1


def _search_plan(script: Script, place: _Place) -> list[Candidates]:
    """List the kinds of correction to try, in order."""
    has_bit_conditions = script.version == 3
    usual = Candidates(comparisons=not has_bit_conditions, single_bits=has_bit_conditions, s_gate=TryS.NEVER)
    plan = []
    if _follows_lookup_decoder(script, place):
        # It is best mended in its own terms.
        plan.append(Candidates(comparisons=True, single_bits=False, s_gate=TryS.NEVER))
    plan.append(usual._replace(s_gate=TryS.AFTER_INJECTION))
    plan.append(usual._replace(comparisons=True))
    if place.qubits is None or len(place.qubits) <= _MOST_QUBITS_FOR_S:
        plan.append(usual._replace(s_gate=TryS.ANYWHERE))
    else:
        plan.append(usual)
    plan.append(usual._replace(cz_gate=True))
    return list(dict.fromkeys(plan))


def _candidates(checked: Checked, claim: Annotation, place: _Place, meter: Meter) -> Iterator[list[Correction]]:
    """Yield sets of corrections that mend the claim at this place, and keep the claims that hold."""
    start = feedback_text.offset(place.script, place.piece)
    options = replace(checked.subject.options, budget=min(checked.subject.options.budget, _SEARCH_BUDGET))
    with rewriting.trying(checked, [Edit(Span(start, start), _MARKER)]) as marked:
        subject = pipeline.lowered(marked, options, Diagnostics(), Mode())
    # The marker is no claim, so the claims of the two programs correspond.
    counterparts = dict(zip(checked.findings, (c for c in subject.program.comments if c.is_claim), strict=False))
    held = [other for other, finding in checked.findings.items() if finding.verdict == "proved"]
    for candidates in _search_plan(place.script, place):
        solver = FeedbackSolver(subject, Search(start + _MARKER.index("reveal"), place.qubits, candidates, meter))
        for targets in dict.fromkeys([frozenset([*place.claims, claim]), frozenset([claim])]):
            goal = {counterparts[other] for other in (*held, *targets) if other in counterparts}
            if found := solver.corrections(goal.__contains__):
                yield found


def _fix_for(checked: Checked, claim: Annotation, places: Iterable[_Place], meter: Meter) -> Fix | None:
    position = list(checked.findings).index(claim)
    options = checked.subject.options
    for place in places:
        script = place.script
        for corrections in _candidates(checked, claim, place, meter):
            fix = gate_supply.supplied(checked, script, feedback_text.Draft(script, place.piece, corrections))
            with rewriting.trying(checked, fix.edits) as edited:
                after = rewriting.checked_within(edited, options, meter)
            if rewriting.no_worse(checked, after) and list(after.findings.values())[position].verdict == "proved":
                return fix
    return None


def find(checked: Checked, thorough: Meter | None = None) -> Iterator[tuple[Annotation, Fix]]:
    """Yield a fix for each claim that has one. The search is short, unless `thorough` meters a long one.

    The long one is for --fix, which keeps to the main file: other programs may rely on an included one as it is.
    """
    program = checked.subject.program
    sources = checked.subject.sources
    claims = [claim for claim, finding in checked.findings.items() if finding.correctable]
    if thorough:
        claims = [claim for claim in claims if sources.at(claim.span.start) is checked.source]
    is_quick = sum(f.cost for f in program.functions) <= _QUICK_OPERATIONS and len(program.main.wires) <= _QUICK_QUBITS
    if not claims or not checked.is_sound_program or not (thorough or is_quick):
        return
    outline_at_base = cache(lambda base: rewriting.outline(checked, base))
    quick = Meter(_QUICK_STEPS, checked.subject.meter)
    for claim in claims if thorough else claims[:_QUICK_CLAIMS]:
        meter = Meter(_THOROUGH_STEPS, thorough) if thorough else quick
        places = _places(checked, claim, lambda site: outline_at_base(sources.at(site).base))
        if thorough:
            places = (place for place in places if place.script.source is checked.source)
        try:
            fix = _fix_for(checked, claim, places, meter)
        except Exhausted:
            continue
        if fix:
            yield claim, fix


def _carried(checked: Checked) -> list[Fix]:
    """List the fixes that come with diagnostics, if they edit the main file and keep clear of each other."""
    offered = [diagnostic.fixes[0] for diagnostic in checked.all_diagnostics() if diagnostic.fixes]
    chosen = []
    reached = -1
    for fix in sorted(offered, key=lambda fix: min(edit.span for edit in fix.edits)):
        start = min(edit.span.start for edit in fix.edits)
        end = max(edit.span.end for edit in fix.edits)
        if reached < start and end <= len(checked.source.data):
            chosen.append(fix)
            reached = end
    return chosen


def mended(checked: Checked) -> tuple[Checked, list[str]]:
    """Apply every fix, and return the check of the result with the messages of the fixes."""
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
        _, fix = found
        applied.append(fix.message)
        checked = rewriting.rechecked(checked, list(fix.edits))
    return checked, applied
