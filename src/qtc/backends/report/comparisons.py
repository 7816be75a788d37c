"""From the comparison of two programs to its report."""

import math
from collections.abc import Iterator
from dataclasses import replace

from qtc.backends.report import model
from qtc.backends.report.locator import Locator
from qtc.base import pauli
from qtc.base.diagnostics import Code, Diagnostic, Verdict, counted, listed
from qtc.base.options import flag
from qtc.base.source import Span
from qtc.typing.config import Subject
from qtc.typing.equivalence.pairs import Counterexample
from qtc.typing.equivalence.programs import questions
from qtc.typing.equivalence.programs.questions import Answer, Layout, Paired, Question

_KETS = {"1": "|1>", "+": "|+>", "-": "|->", "r": "|+i>", "l": "|-i>"}
_EIGENVALUES = {"1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "r": ("Y", 1), "l": ("Y", -1)}
LARGEST_HINT = 0.1  # of a tolerance
_START = Span(0, 0)


def _path(subject: Subject) -> str:
    return subject.sources.sources[0].path


def _rounded_up(number: float) -> str:
    unit = 10.0 ** math.floor(math.log10(number))
    return f"{(math.floor(number / unit) + 1) * unit:.1g}"


def _commas(qubits: tuple[int, ...]) -> str:
    return ",".join(map(str, qubits))


class Reporter:
    """Collects diagnostics that point into either program."""

    def __init__(self, first: Subject, second: Subject) -> None:
        self._first, self._second = first, second
        self._locators = {id(subject): Locator(subject.sources) for subject in (first, second)}
        self._diagnostics: list[model.Diagnostic] = []

    def add(self, subject: Subject, diagnostic: Diagnostic, labels: tuple[model.Label, ...] = ()) -> None:
        located = self._locators[id(subject)].diagnostic(diagnostic)
        self._diagnostics.append(replace(located, labels=located.labels + labels))

    def label(self, subject: Subject, site: int, message: str) -> model.Label:
        return model.Label(*self._locators[id(subject)].place(subject.program.statement(site)), message)

    def report(self, verdict: Verdict, witness: dict[str, int | float] | None = None) -> model.FileReport:
        path = _path(self._first)
        claim = model.Claim(path, 1, f"equivalent to {_path(self._second)}", verdict, witness)
        lines = {key: line for locator in self._locators.values() for key, line in locator.lines.items()}
        return model.FileReport(path, (claim,), tuple(self._diagnostics), lines)


class _Story:
    """Tells a counterexample in the names of the first program."""

    def __init__(self, question: Question, answer: Answer, circuits: Paired, example: Counterexample) -> None:
        self._question, self._answer, self._circuits, self._example = question, answer, circuits, example
        program = question.first.program
        names = dict(zip(questions.positions(program), program.main.wires, strict=True))
        self._names = {qubit: names.get(place, f"${place}") for place, qubit in enumerate(question.layout.start)}

    def _values(self) -> dict[str, int | float]:
        values = dict(self._answer.values)
        for name, type_ in self._answer.types.items():
            if type_.kind == "angle":
                values[name] = 2 * math.pi * (values[name] / (1 << type_.width))
        return values

    def _place(self) -> tuple[str, int]:
        """Say where the first program has made the product state: before which line, or after how many gates."""
        steps, cut = self._circuits.pair.first.steps, self._example.cut
        if cut < len(steps) and all(step.site < steps[cut].site for step in steps[:cut]):
            source = self._question.first.sources.at(steps[cut].site)
            if source.starts_line(steps[cut].site) and source.path == _path(self._question.first):
                return "before line", source.line_number(steps[cut].site)
        return "after gate", cut

    def witness(self) -> dict[str, int | float]:
        found = self._values()
        for qubit, letter in sorted(self._example.state.items()):
            axis, sign = _EIGENVALUES[letter]
            found[f"{axis}({self._names[qubit]})"] = sign
        if self._example.cut:
            found.update([self._place()])
        return found

    def _state(self) -> str:
        state = self._example.state
        parts = []
        for letter, ket in _KETS.items():
            names = [name for qubit, name in self._names.items() if state.get(qubit) == letter]
            if len(names) == len(self._names):
                return f"{ket} on every qubit"
            if names:
                parts.append(f"{ket} on {listed(names)}")
        if not parts:
            return "|0> on every qubit"
        if len(state) < len(self._names):
            parts.append("|0> on the rest")
        return "; ".join(parts)

    def _observable(self) -> str:
        circuits = self._circuits
        ours = circuits.pair.first
        letters = pauli.IDENTITY
        factors = []
        for index in self._example.observables:
            if index < 2 * len(ours.kept):
                letters = pauli.product(letters, ours.observables[index])
            else:
                factors.append(f"(-1)^{circuits.bits[index - 2 * len(ours.kept)]}")
        for qubit in pauli.bits(letters[0] | letters[1]):
            factors.append(f"{pauli.letters(letters, [qubit])}({self._names[qubit]})")
        return " * ".join(factors)

    def notes(self) -> Iterator[str]:
        example, first, second = self._example, _path(self._question.first), _path(self._question.second)
        if example.cut:
            where, number = self._place()
            yield f"input: the state that {first} has turned, {where} {number}, into {self._state()}"
        else:
            yield f"input: {self._state()}"
        if values := self._values():
            yield "with " + listed([f"{name} = {value}" for name, value in values.items()])
        if example.observables:
            digits = max(3, 1 - math.floor(math.log10(example.distance)))
            ours, theirs = (round(mean, digits) + 0.0 for mean in example.means)
            yield f"the mean of {self._observable()} is {ours} after {first}, and {theirs} after {second}"
        yield f"the outputs are at least {example.distance:.2g} apart"


def _advice(question: Question, answer: Answer, layout: Layout | None) -> str:
    if layout:
        flags = []
        if layout.start != tuple(range(len(layout.start))):
            flags.append(f"--layout {_commas(layout.start)}")
        if layout.end != layout.start:
            flags.append(f"--final-layout {_commas(layout.end)}")
        return f"they agree with {' '.join(flags) or 'no --layout and no --final-layout'}"
    if answer.comparison.bound < LARGEST_HINT:
        return f"they agree within --tolerance {_rounded_up(answer.comparison.bound)}"
    if answer.comparison.verdict == "refuted":
        return ""
    if answer.obstacle:
        return f"raise {flag(answer.obstacle.cause.option)}" if answer.obstacle.cause.option else ""
    return "" if answer.has_parameters else "a larger --budget or --max-steps may decide it"


def _partings(question: Question, answer: Answer) -> list[tuple[Subject, int]]:
    """List the first statement of each program that the other does not match."""
    if not answer.paired:
        return []
    pair, parting = answer.paired.pair, answer.comparison.parting
    sides = (question.first, pair.first, parting.first), (question.second, pair.second, parting.second)
    return [(subject, side.steps[number].site) for subject, side, number in sides if number is not None]


def concluded(reporter: Reporter, question: Question, answer: Answer, layout: Layout | None) -> model.FileReport:
    """`layout` is another one, under which the programs agree."""
    first, second = _path(question.first), _path(question.second)
    if answer.paired and (unshared := answer.paired.unshared):
        message = f"{counted(len(unshared), 'bit')} of {first} cannot be compared: {listed(unshared)}"
        advice = f"bits pair up by name, so declare them in {second} too"
        reporter.add(question.first, Diagnostic(Code.UNCOMPARED_BITS, message, _START, help=advice, severity="warning"))
    verdict, example = answer.comparison.verdict, answer.comparison.counterexample
    if verdict == "proved":
        return reporter.report(verdict)
    witness = None
    places = _partings(question, answer)
    caption = "the programs stop agreeing here"
    if example and answer.paired:
        story = _Story(question, answer, answer.paired, example)
        witness = story.witness()
        found = Diagnostic(Code.NOT_EQUIVALENT, f"{second} is not equivalent to {first}", _START)
        found = replace(found, notes=tuple(story.notes()))
    else:
        found = Diagnostic(Code.UNKNOWN, f"{second} could be neither proved nor refuted equivalent to {first}", _START)
        caption = "qtc could not match the programs from here on"
        if question.first.options.allow_unknown:
            found = replace(found, severity="warning")
        if answer.obstacle:
            places, caption = [(answer.obstacle.subject, answer.obstacle.cause.site)], answer.obstacle.cause.reason
        elif answer.has_parameters:
            found = replace(found, notes=("no value of the inputs that qtc tried tells them apart",))
    found = replace(found, help=_advice(question, answer, layout))
    subject = question.first
    if places:
        subject, site = places.pop()
        found = replace(found, span=subject.program.statement(site), caption=caption)
    reporter.add(subject, found, tuple(reporter.label(other, site, "and here") for other, site in places))
    return reporter.report(verdict, witness)
