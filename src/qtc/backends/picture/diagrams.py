"""Decides which diagrams a checked program gets, and what each statement in them says when it is pointed at."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from qtc.backends.picture import focus
from qtc.backends.picture.figures import Circuit, Shape
from qtc.backends.picture.outline import Outline
from qtc.backends.picture.symbols import Symbols
from qtc.backends.report import failures
from qtc.backends.rewrite.points import types_after
from qtc.base.annotations import Annotation
from qtc.ir import ops
from qtc.pipeline import Checked
from qtc.typing.effort import Meter
from qtc.typing.queries.arrows import arrow_type
from qtc.typing.replay.moments import moments
from qtc.typing.replay.recording import record

_MOST_RUNS = 5
_MOST_DEFINITIONS = 24
_MOST_TYPE_LINES = 12
_MOST_TYPED_STATEMENTS = 400


class FailingRun(NamedTuple):
    claim: Annotation
    circuit: Circuit


class Defined(NamedTuple):
    definition: ops.Definition
    circuit: Circuit


@dataclass
class Diagrams:
    outline: Outline
    main: Circuit
    runs: list[FailingRun]
    definitions: list[Defined]

    @property
    def circuits(self) -> list[Circuit]:
        return [*(run.circuit for run in self.runs), self.main, *(defined.circuit for defined in self.definitions)]

    @property
    def sites(self) -> list[int]:
        """These are the statements that are drawn, and the headers of the frames around them."""
        figures = [figure for circuit in self.circuits for figure in circuit.figures if figure.shape is not Shape.GAP]
        frames = [frame.site for figure in figures for frame in figure.frames]
        return list(dict.fromkeys([*(figure.site for figure in figures), *frames]))


def _failing_runs(checked: Checked, symbols: Symbols) -> Iterator[FailingRun]:
    subject = checked.subject
    meter = Meter(subject.options.max_steps + 4 * subject.meter.spent)
    refuted = [(claim, finding) for claim, finding in checked.findings.items() if finding.verdict == "refuted"]
    for claim, finding in refuted[:_MOST_RUNS]:
        if recording := record(subject, claim, finding, meter):
            figures = symbols.of_run(moments(recording), of_harness=recording.function is not subject.program.main)
            # A claim that fails elsewhere may well hold on this run, so it is left out.
            figures[:-1] = [figure for figure in figures[:-1] if figure.verdict in (None, "proved")]
            yield FailingRun(claim, focus.focused(figures, recording.function.wires, recording.culprits))


def diagrams(checked: Checked) -> Diagrams:
    program = checked.subject.program
    outline = Outline(checked.subject)
    symbols = Symbols(checked, outline)

    def whole(function: ops.Function) -> Circuit:
        return focus.focused(symbols.of_function(function), function.wires)

    called = {callee.site for op in ops.reachable(program.main) if (callee := ops.callee(op))}
    claimed = {harness.definition.function.site for harness in program.harnesses}
    # Of a library, only what this program uses or makes a claim about is drawn.
    shown = [
        definition
        for definition in program.definitions
        if definition.function.wires
        and (definition.function.site <= len(checked.source.data) or definition.function.site in called | claimed)
    ]
    definitions = [Defined(definition, whole(definition.function)) for definition in shown[:_MOST_DEFINITIONS]]
    return Diagrams(outline, whole(program.main), list(_failing_runs(checked, symbols)), definitions)


def inferred_types(checked: Checked, drawn: Diagrams) -> dict[int, list[str]]:
    """Give, by site, the type after each drawn statement of the main file, and the arrows of each definition."""
    source, subject = checked.source, checked.subject
    sites = [site for site in drawn.sites if site < len(source.data)][:_MOST_TYPED_STATEMENTS]
    ends = {site: drawn.outline.end(site) for site in sites}
    found: dict[int, list[str]] = {}
    # The page is worth having without its types.
    with suppress(*failures.REFUSALS):
        types = types_after(source, subject.options, ends.values(), _MOST_TYPE_LINES)
        found |= {site: types[end] for site, end in ends.items() if end in types}
        for definition, _ in drawn.definitions:
            if not definition.has_open_size:
                found[definition.function.site] = arrow_type(subject, definition).arrows[:_MOST_TYPE_LINES]
    return found
