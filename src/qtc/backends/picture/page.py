"""Puts the diagrams, the diagnostics and the source together, as a page or as the output of a notebook's cell."""

import base64
import hashlib
import json
from collections.abc import Iterator
from importlib.resources import files

from qtc.backends.picture import svg
from qtc.backends.picture.diagrams import diagrams, inferred_types
from qtc.backends.picture.figures import Circuit, Shape, shortened
from qtc.backends.picture.listing import listing
from qtc.backends.picture.svg import text
from qtc.backends.report import terminal
from qtc.backends.report.model import Diagnostic, FileReport
from qtc.backends.report.report import Report
from qtc.base.diagnostics import Severity, counted
from qtc.pipeline import Checked

_MOST_DIAGNOSTICS = 50
_LONGEST_STATEMENT = 120
_HINT = "Point at a gate or a statement to see the type after it."


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _legend(circuit: Circuit) -> str:
    figures, remarks = circuit.figures, []
    has_faults = any(figure.shape is Shape.FAULT for figure in figures)
    if has_faults:
        remarks.append("A star is a fault, and a thick wire carries the error that it leaves.")
    elif any(figure.errors for figure in figures):
        remarks.append("A thick wire carries the Pauli by which this run differs from a good one.")
    if any(figure.is_skipped for figure in figures):
        remarks.append("A faint branch is not taken.")
    if circuit.hidden_wires:
        remarks.append(f"{counted(circuit.hidden_wires, 'more qubit')} not shown.")
    return f'<p class="legend">{" ".join(remarks)}</p>' if remarks else ""


class _Writer:
    def __init__(self, checked: Checked, report: FileReport) -> None:
        self._checked = checked
        self._report = report
        self._drawn = diagrams(checked)
        self._types = inferred_types(checked, self._drawn)
        self._verdicts = {claim.span.start: finding.verdict for claim, finding in checked.findings.items()}
        self._defined = {defined.definition.function.site for defined in self._drawn.definitions}

    def _about(self, site: int) -> str:
        """Say what a reader who points at a statement wants to know."""
        line = self._checked.subject.sources.at(site).line_number(site)
        lines = [f"line {line}: {shortened(self._drawn.outline.text(site), _LONGEST_STATEMENT)}"]
        if site in self._verdicts:
            lines.append(f"This claim is {self._verdicts[site]}.")
        elif types := self._types.get(site):
            lines += ["Its type:" if site in self._defined else "The type after it, on every run:", *types]
        return "\n".join(lines)

    def _diagram(self, circuit: Circuit, description: str) -> str:
        return f'<div class="diagram">{svg.drawn(circuit, description, self._about)}</div>{_legend(circuit)}'

    def _run_of(self, found: Diagnostic) -> str:
        sources = self._checked.subject.sources
        for claim, circuit in self._drawn.runs:
            own = self._checked.findings[claim].diagnostic
            source = sources.at(claim.span.start)
            place = (found.code, found.path, found.range.start.line, found.range.start.column)
            if own and place == (own.code, source.path, *source.position(own.span.start)):
                return f"<h3>The failing run</h3>{self._diagram(circuit, 'A run on which this claim fails')}"
        return ""

    def _diagnostics(self, severity: Severity) -> Iterator[str]:
        chosen = [found for found in self._report.diagnostics if found.severity == severity]
        for found in chosen[:_MOST_DIAGNOSTICS]:
            lines = terminal.plain(list(terminal.diagnostic(self._report, found))).rstrip().split("\n")
            heading, rest = text(lines[0]), "\n".join(map(text, lines[1:]))
            yield f'<section class="{severity}"><h2>{heading}</h2>{self._run_of(found)}<pre>{rest}</pre></section>'
        if len(chosen) > _MOST_DIAGNOSTICS:
            yield f"<p>… and {len(chosen) - _MOST_DIAGNOSTICS:,} more.</p>"

    def _circuits(self) -> Iterator[str]:
        drawn = self._drawn
        if drawn.main.figures:
            yield f"<section><h2>The circuit</h2>{self._diagram(drawn.main, 'The circuit')}</section>"
        for definition, circuit in drawn.definitions:
            function = definition.function
            title = f"{definition.keyword} {function.name}"
            state = "" if drawn.main.figures else " open"
            summary = f'<summary data-site="{function.site}">{text(title)}</summary>'
            yield f"<details{state}>{summary}{self._diagram(circuit, title)}</details>"

    def fragment(self) -> str:
        runs = [self._diagram(circuit, "A run on which a claim fails") for _, circuit in self._drawn.runs]
        body = "\n".join(runs or self._circuits())
        return f'<style>{_resource("diagram.css")}</style>\n<div class="qtc">{body}</div>' if body else ""

    def _sources(self) -> Iterator[str]:
        sites = {*self._drawn.sites, *self._defined}
        statements = [self._drawn.outline.statement(site) for site in sites]
        sources = self._checked.subject.sources
        cited = {found.path for found in self._report.diagnostics} | {sources.at(site).path for site in sites}
        for source in sources.sources:
            if source is self._checked.source or source.path in cited:
                yield listing(source, statements, self._report)

    def page(self) -> str:
        report, script = Report((self._report,)), _resource("page.js")
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        about = {site: self._about(site) for site in sorted({*self._drawn.sites, *self._defined})}
        lines = [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            # With this the browser itself refuses any request, and any script but the one below.
            '<meta http-equiv="Content-Security-Policy" '
            f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">",
            f"<title>qtc: {text(self._report.path)}</title>",
            f"<style>\n{_resource('diagram.css')}{_resource('page.css')}</style>",
            '<body class="qtc">',
            f'<header><h1 class="{"proved" if report.ok else "refuted"}">{text(report.summary)}</h1></header>',
            '<aside aria-label="Source">',
            *self._sources(),
            "</aside>\n<main>",
            *self._diagnostics("error"),
            *self._diagnostics("warning"),
            *self._circuits(),
            *self._diagnostics("note"),
            f'</main>\n<footer><pre id="about" aria-live="polite" data-about="{text(json.dumps(about))}">',
            f"{_HINT}</pre></footer>\n<script>{script}</script>\n</html>\n",
        ]
        return "\n".join(lines)


def page(checked: Checked, report: FileReport) -> str:
    return _Writer(checked, report).page()


def fragment(checked: Checked, report: FileReport) -> str:
    """Give the failing runs, or else the circuit, with no script."""
    return _Writer(checked, report).fragment()
