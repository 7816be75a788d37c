"""The listings of `--emit types`, `--emit ir` and `--trace`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, groupby

from qtc import pipeline
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Diagnostics, Problem, counted
from qtc.ir import gates, ops, text, verify
from qtc.ir.lower.base.context import Mode
from qtc.ir.ops import WireMap
from qtc.pipeline import Checked
from qtc.typing.algebra import heisenberg, notation, terms
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.config import STATE_ONLY, Settings, Strategy, Subject
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.printing import kets, naming, normal_form
from qtc.typing.printing.outcomes import Outcomes
from qtc.typing.queries import arrows, resources
from qtc.typing.queries.gate_counts import GateCounter, GateCounts

_BRANCHES = 4  # types shown for one block
_ENDINGS = 16
_LONGEST = 400  # characters of a type
_DESCRIBED_QUBITS = 128
_STEPS_A_RETRY = 2_000_000
_EVERY_BLOCK = Settings(checks_claims=False, expands_calls=False)


def _statement_text(subject: Subject, site: int) -> str:
    return " ".join(subject.sources.text(subject.program.statement(site)).split())


def _t_gates(found: arrows.ArrowType, used: GateCounts) -> Iterator[str]:
    line = f"T gates used: {used.t:,}"
    if used.other:
        line += f", and {counted(used.other, 'other non-Clifford gate')}"
    if used.unexamined:
        line += f", and {counted(used.unexamined, 'gate')} not examined within --max-steps"
    if used.branches and (used.t or used.other):
        line += " (counting every branch, and an open-ended loop once)"
    yield line
    if found.is_clifford_t is False:
        yield "T gates needed: not exactly Clifford+T"
    elif found.is_clifford_t:
        yield f"T gates needed: at least {found.by_coefficients} by its coefficients"
        if found.by_generators > found.by_coefficients:
            yield f"T gates needed: at least {found.by_generators} by the Pauli generators that it does not keep"


def _range(least: float, most: float) -> str:
    return f"{least:g}" if least == most else f"{least:g} to {most:g}"


def _ebits_in_all(ledger: resources.Ledger) -> str:
    pairs = [(start, ledger.at_end[pair]) for pair, start in ledger.at_start.items()]

    def fall(changes: list[tuple[resources.Ebits, resources.Ebits]]) -> str:
        least = sum(max(before.least - after.most, 0) for before, after in changes)
        most = sum(max(before.most - after.least, 0) for before, after in changes)
        return _range(least, most)

    return f"ebits spent {fall(pairs)}, ebits made {fall([(end, start) for start, end in pairs])}"


def _resources(subject: Subject) -> Iterator[str]:
    ledger = resources.account(subject)
    for a, b in combinations(ledger.parties, 2):
        yield f"\n{a} and {b}"
        for title, table in (("qubits sent", ledger.sent), ("classical bits that cross", ledger.crossed)):
            ways = [f"{len(table[way])} from {way[0]} to {way[1]}" for way in ((a, b), (b, a)) if table[way]]
            yield f"  {title}: {', '.join(ways) or 0}"
        yield f"  ebits: {_range(*ledger.at_start[a, b])} at the start, {_range(*ledger.at_end[a, b])} at the end"
    if ledger.at_start:
        sent, crossed = (sum(map(len, table.values())) for table in (ledger.sent, ledger.crossed))
        yield f"\nin all: {_ebits_in_all(ledger)}, qubits sent {sent}, classical bits {crossed}"
        if ledger.is_open_ended:
            yield "(a loop can run for more rounds than are counted here)"


def _with_names(checked: Checked) -> Subject:
    return pipeline.lowered(checked.source, checked.subject.options, Diagnostics(), Mode(names=True))


class _Describer:
    """Writes the types of the worlds of one run."""

    def __init__(self, run: Interpreter, *, with_kets: bool) -> None:
        self._run = run
        self._with_kets = with_kets
        self._scopes = naming.Scopes(run.effort)

    def lines(self, world: World, wires: WireMap, named: ops.Named) -> list[str]:
        run = self._run
        on = range(len(run.names)) if wires is None else wires
        namer = naming.namer(run.logic, self._scopes.bits(run.current, world, named))
        found = normal_form.blocks(world.state, on, namer, run.options.tolerance)
        if self._with_kets:
            found = kets.where_shorter(world.state, found, run.names, run.options.tolerance)
        return [_shortened(line) for line in normal_form.lines(found, run.names)] or ["any"]

    def outcomes(self, worlds: list[World], named: ops.Named) -> list[str]:
        """Write what is known of the bits at the end of the program."""
        run = self._run
        if not worlds or run.broken:
            return []
        bits = [(world, self._scopes.bits(run.current, world, named)) for world in worlds]
        outcomes = Outcomes(bits, run.program.widths, run.options.tolerance)
        return outcomes.claims(is_weighed_exactly=not run.effort.shortcuts)


def _shortened(line: str) -> str:
    if len(line) <= _LONGEST:
        return line
    return f"{line[:_LONGEST]}… [{line.count('&') + 1:,} terms]"


def _followed(subject: Subject) -> tuple[Interpreter, list[World]]:
    """Run the program. If gates under a condition have made a core too large, try each arm in a world of its own."""
    run = Interpreter(subject, settings=STATE_ONLY)
    worlds = run.start()
    if run.conditioned and any(world.state.last_loss for world in worlds):
        meter = Meter(_STEPS_A_RETRY + 2 * run.logic.meter.spent, subject.meter)
        again = Interpreter(subject, strategy=Strategy(fork=True, meter=meter), settings=STATE_ONLY)
        with suppress(Exhausted):
            forked = again.start()
            if not any(world.state.last_loss for world in forked):
                meter.allowance = math.inf
                return again, forked
    return run, worlds


def _endings(subject: Subject) -> Iterator[str]:
    run, worlds = _followed(subject)
    describer = _Describer(run, with_kets=True)
    halted = set(run.halted)
    # What the bits hold where `end` stops a run is not recorded.
    named = subject.program.main.blocks[-1].named
    returned = run.joined([world for world in worlds if world not in halted], 0)
    ends = [(world, named) for world in returned]
    ends += [(world, ()) for world in run.joined(run.halted, 0)]
    types = list(dict.fromkeys(tuple(describer.lines(world, None, names)) for world, names in ends))
    for number, lines in enumerate(types[:_ENDINGS]):
        yield "or" if number else "at the end"
        yield from (f"  {line}" for line in lines)
    if not types:
        yield "no run ends"
    elif len(types) > _ENDINGS:
        yield f"or one of {len(types) - _ENDINGS} more"
    if claims := describer.outcomes(returned, named):
        yield "\nthe bits, on the runs that `end` does not stop" if halted else "\nthe bits"
        yield from (f"  {claim}" for claim in claims)
    for world, _ in ends:
        if doubt := normal_form.doubt(world, range(world.state.size), subject.options.tolerance):
            yield f"\nmore may hold: {doubt}"
            break


def _as_one_gate(subject: Subject) -> list[str]:
    """List the arrows of a program that is one unitary."""
    found = arrows.of_program(subject)
    if found is None:
        return []
    body = found.arrows
    if missing := 2 * len(subject.program.main.wires) - len(body):
        body.append(f"… [{counted(missing, 'image')} of X or Z too long to write]")
    qubits = notation.qubit_list(subject.program.main.wires, subject.program.main.wires)
    return [f"on any input, as a gate on {qubits}", *(f"  {line}" for line in body), ""]


def types(checked: Checked) -> str:
    """List the arrows of each definition, the type at the end of the program, and what its owners use."""
    subject = _with_names(checked)
    lines = []
    counts = GateCounter(subject).of_function
    for definition in subject.program.definitions:
        lines.append(_statement_text(subject, definition.function.site))
        if definition.function.wires and definition.has_open_size:
            lines.append("  its type and its T gates may depend on the size of its array, so none are listed")
        elif definition.function.wires:
            found = arrows.arrow_type(subject, definition)
            body = [*found.arrows, *found.cut] or ["no Pauli arrow is known"]
            lines += [f"  {line}" for line in (*body, *_t_gates(found, counts[definition.function]))]
        lines.append("")
    if subject.program.main.wires:
        lines += _as_one_gate(subject)
        try:
            lines += list(_endings(subject))
            if subject.program.has_custody:
                lines += list(_resources(subject))
        except Exhausted:
            lines.append("\nthe rest is not listed: following the program takes more than --max-steps")
    return "".join(f"{line}\n" for line in lines).rstrip("\n") + "\n"


class _BlockTypes(StepObserver):
    """Adds to `seen` the first few types that each block ends with."""

    def __init__(self, run: Interpreter, seen: dict[ops.Block, dict[str, None]]) -> None:
        self._describer = _Describer(run, with_kets=False)
        self._qubits = len(run.names)
        self._seen = seen

    def after_block(self, block: ops.Block, worlds: list[World], wires: WireMap) -> None:
        seen = self._seen.setdefault(block, {})
        if (len(wires) if wires else self._qubits) > _DESCRIBED_QUBITS:
            return
        for world in worlds:
            if len(seen) > _BRANCHES:
                break
            seen["; ".join(self._describer.lines(world, wires, block.named))] = None


def ir(checked: Checked) -> str:
    """List the IR, with the types at the end of each block."""
    subject = _with_names(checked)
    seen: dict[ops.Block, dict[str, None]] = {}
    for function in subject.program.functions:
        verify.verify(function)
    try:
        for harness in (None, *subject.program.harnesses):
            run = Interpreter(subject, harness, strategy=Strategy(fork=True), settings=_EVERY_BLOCK)
            run.start(_BlockTypes(run, seen))
    except Exhausted:
        # The visits that were not made might have had other types.
        seen.clear()
    shown = {block: list(found) for block, found in seen.items()}
    for alternatives in shown.values():
        if len(alternatives) > _BRANCHES:
            alternatives[_BRANCHES:] = ["… and others"]
    return text.program_text(subject.program, subject.sources, shown)


def _statements(subject: Subject, definition: ops.Definition) -> list[tuple[str, gates.Phases]]:
    """Give each gate statement of a unitary definition, once for each time that it runs."""
    _, allowance = arrows.expansion(subject, definition)
    parts = arrows.expander(subject).statements(definition.function, arrows.free_arguments(definition), allowance)
    statements = []
    for site, group in groupby(parts, lambda part: part[0].site):
        phases = [step for _, circuit in group for step in circuit.phases]
        statements.append((_statement_text(subject, site), phases))
    return statements


def _derivation(subject: Subject, harness: ops.Harness, steps: list[tuple[str, gates.Phases]]) -> Iterator[str]:
    found = arrows.input_terms(subject, harness)
    if found is None:
        yield "  (its input type depends on a parameter; `--emit types` gives the image of each X and Z)"
    steps = [("input", []), *steps]
    width = max(len(label) for label, _ in steps)
    for number, (atom, term) in enumerate(found or ()):
        if number:
            yield ""
        for label, phases in steps:
            term = arrows.pushed(term, phases, subject.options.max_summands, subject.meter)
            shown = arrows.written(term, len(harness.function.wires))
            yield f"  {label:<{width}}  {f'+-({shown})' if atom.either_sign else shown}"


def trace(checked: Checked) -> str:
    """List what each statement of a definition makes of the input terms of its signatures."""
    subject = pipeline.lowered(checked.source, checked.subject.options, Diagnostics(), Mode(packed=False))
    verdicts = dict(zip((c for c in subject.program.comments if c.is_claim), checked.findings.values(), strict=True))
    lines = []
    for harness in subject.program.harnesses:
        if harness.claim.keyword != Keyword.SIGNATURE:
            continue
        claim = " ".join(subject.sources.text(harness.claim.span).replace("//@", " ").split())
        lines.append(f"{harness.function.name} : {claim}  [{verdicts[harness.claim].verdict}]")
        try:
            if not harness.definition.function.is_circuit:
                raise Inexpressible("it measures or branches; `--emit ir` shows the type of each block")
            lines += _derivation(subject, harness, _statements(subject, harness.definition))
        except (Inexpressible, Problem) as error:
            lines.append(f"  ({error})")
        except Exhausted:
            lines.append("  (the rest takes more than --max-steps)")
        except (terms.TooLong, heisenberg.Irregular):
            lines.append("  (the term cannot be written out from here on)")
        lines.append("")
    return "\n".join(lines) if lines else "there are no signatures to trace\n"
