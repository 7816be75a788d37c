"""The listings of `--emit types`, `--emit ir` and `--trace`."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, groupby

from qtc import pipeline
from qtc.diagnostics import Diagnostics, Problem, counted
from qtc.ir import gates, ops, text, verify
from qtc.ir.lower.context import Mode
from qtc.pipeline import Checked
from qtc.typing import arrows, describe, heisenberg, resources, terms
from qtc.typing.circuits import Inexpressible
from qtc.typing.flow import Strategy, Subject
from qtc.typing.interpreter import Interpreter, Quiet
from qtc.typing.solver import Wires
from qtc.typing.worlds import World

_BRANCHES = 4
_LONGEST = 400
_DESCRIBED_QUBITS = 128


def _header(subject: Subject, definition: ops.Definition) -> str:
    return " ".join(subject.sources.text(subject.program.statement(definition.function.site)).split())


def _t_gates(found: arrows.ArrowType, used: Counter[str]) -> Iterator[str]:
    others = f", and {counted(used['other'], 'other non-Clifford gate')}" if used["other"] else ""
    yield f"T gates used: {used['t']:,}{others}"
    if found.is_clifford_t is False:
        yield "T gates needed: not exactly Clifford+T"
    elif found.is_clifford_t:
        yield f"T gates needed: at least {found.by_coefficients} by its coefficients"
        if found.by_generators > found.by_coefficients:
            yield f"T gates needed: at least {found.by_generators} by the Pauli generators that it does not keep"


def _range(values: set[float]) -> str:
    return " to ".join(f"{value:g}" for value in sorted({min(values, default=0), max(values, default=0)}))


def _resources(subject: Subject) -> Iterator[str]:
    ledger = resources.Accountant(subject).account()
    for a, b in combinations(ledger.parties, 2):
        yield f"\n{a} and {b}"
        for title, table in (("qubits sent", ledger.sent), ("classical bits that cross", ledger.crossed)):
            ways = [f"{len(table[way])} from {way[0]} to {way[1]}" for way in ((a, b), (b, a)) if table[way]]
            yield f"  {title}: {', '.join(ways) or 0}"
        yield f"  ebits: {_range(ledger.at_start[a, b])} at the start, {_range(ledger.at_end[a, b])} at the end"
    changes = [max(ledger.at_end[pair], default=0) - max(start, default=0) for pair, start in ledger.at_start.items()]
    if changes:
        spent, made = sum(-change for change in changes if change < 0), sum(change for change in changes if change > 0)
        sent, crossed = (sum(map(len, table.values())) for table in (ledger.sent, ledger.crossed))
        yield f"\nin all: ebits spent {spent:g}, ebits made {made:g}, qubits sent {sent}, classical bits {crossed}"
    if changes and ledger.is_open_ended:
        yield "(a loop can run for more rounds than are counted here)"


def _type_lines(run: Interpreter, world: World, wires: Wires) -> list[str]:
    on = range(len(run.names)) if wires is None else wires
    found = describe.lines(describe.blocks(world.state, on, describe.origin_namer(run.logic)), run.names)
    return [
        line if len(line) <= _LONGEST else f"{line[:_LONGEST]}… [{line.count('&') + 1:,} terms]" for line in found
    ] or ["any"]


def types(checked: Checked) -> str:
    subject, lines = checked.subject, []
    counts = arrows.GateCounter(subject).of_function
    for definition in subject.program.definitions:
        found = arrows.arrow_type(subject, definition)
        body = [*found.arrows, *found.cut] or ["no Pauli arrow holds"] * bool(definition.function.wires)
        body += _t_gates(found, counts[definition.function]) if definition.function.wires else ()
        lines += [_header(subject, definition), *(f"  {line}" for line in body), ""]
    if subject.program.main.wires:
        run = Quiet(subject)
        ends = list(dict.fromkeys(tuple(_type_lines(run, world, None)) for world in run.joined(run.start(), 0)))
        for number, end in enumerate(ends[: 4 * _BRANCHES]):
            lines += ["or" if number else "at the end", *(f"  {line}" for line in end)]
        lines += [f"or one of {len(ends) - 4 * _BRANCHES} more"] * (len(ends) > 4 * _BRANCHES) + ["no run ends"] * (
            not ends
        )
        lines += _resources(subject) if subject.program.has_custody else ()
    return "".join(f"{line}\n" for line in lines).rstrip("\n") + "\n"


class _BlockTypes(Quiet):
    expands_calls = False
    seen: dict[ops.Block, dict[str, None]]

    def execute(self, block: ops.Block, worlds: list[World], wires: Wires) -> list[World]:
        worlds, seen = super().execute(block, worlds, wires), self.seen.setdefault(block, {})
        for world in worlds[: _BRANCHES - len(seen)] if len(wires or self.names) <= _DESCRIBED_QUBITS else ():
            seen["; ".join(_type_lines(self, world, wires))] = None
        return worlds


def ir(checked: Checked) -> str:
    subject, seen = checked.subject, dict[ops.Block, dict[str, None]]()
    for function in subject.program.functions:
        verify.verify(function)
    for harness in (None, *subject.program.harnesses):
        run = _BlockTypes(subject, harness, None, Strategy(fork=True))
        run.seen = seen
        run.start()
    return text.program_text(subject.program, subject.sources, {block: list(found) for block, found in seen.items()})


def _statements(subject: Subject, definition: ops.Definition) -> list[tuple[str, gates.Phases]]:
    """Each gate statement of a unitary definition, once for each time that it runs."""
    function, expander = definition.function, arrows.expander(subject)
    steps = [
        (op, circuit.phases) for op, circuit in expander.statements(function, arrows.free_arguments(definition), 1e-8)
    ]
    return [
        (
            " ".join(subject.sources.text(subject.program.statement(site)).split()),
            [step for _, phases in group for step in phases],
        )
        for site, group in groupby(steps, lambda step: step[0].site)
    ]


def _derivation(subject: Subject, harness: ops.Harness, steps: list[tuple[str, gates.Phases]]) -> Iterator[str]:
    found = arrows.input_terms(subject, harness)
    if found is None:
        yield "  (its input type depends on a parameter; `--emit types` gives the image of each X and Z)"
    steps = [("input", []), *steps]
    width = max(len(label) for label, _ in steps)
    for number, (atom, term) in enumerate(found or ()):
        yield from [""] * bool(number)
        for label, phases in steps:
            term = arrows.pushed(term, phases, subject.options.max_summands)
            shown = arrows.written(term, len(harness.function.wires))
            yield f"  {label:<{width}}  {f'+-({shown})' if atom.either_sign else shown}"


def trace(checked: Checked) -> str:
    subject = pipeline.lowered(checked.source, checked.subject.options, Diagnostics(), Mode(packed=False))
    verdicts = dict(zip((c for c in subject.program.comments if c.is_claim), checked.findings.values(), strict=True))
    lines = []
    for harness in (harness for harness in subject.program.harnesses if harness.claim.keyword == "signature"):
        claim = " ".join(subject.sources.text(harness.claim.span).replace("//@", " ").split())
        lines.append(f"{harness.function.name} : {claim}  [{verdicts[harness.claim].verdict}]")
        try:
            if not harness.definition.function.is_circuit:
                raise Inexpressible("it measures or branches; `--emit ir` shows the type of each block")
            lines += _derivation(subject, harness, _statements(subject, harness.definition))
        except (Inexpressible, Problem) as error:
            lines.append(f"  ({error})")
        except (terms.TooLong, heisenberg.Irregular):
            lines.append("  (the term cannot be written out from here on)")
        lines.append("")
    return "\n".join(lines) if lines else "there are no signatures to trace\n"
