"""Does what `--equivalent` asks: reads two programs, compares them, and reports one claim."""

from collections.abc import Sequence
from dataclasses import replace

from qtc import driver, pipeline
from qtc.backends.report import assemble, comparisons
from qtc.backends.report.failures import NOWHERE
from qtc.backends.report.model import FileReport
from qtc.base.diagnostics import Category, Code, Diagnostic, Diagnostics, LimitReached, Problem, counted
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.driver import Outcome, Task
from qtc.frontend.stim.detection import is_stim
from qtc.ir.lower.base.context import Mode
from qtc.typing.config import Subject
from qtc.typing.effort import Meter
from qtc.typing.equivalence.programs import layouts, questions
from qtc.typing.equivalence.programs.questions import Layout, Question

Places = Sequence[int] | None

_STEPS_FOR_A_HINT = 50_000


def _checked_places(places: Sequence[int], what: str, count: int, second: Subject) -> tuple[int, ...]:
    wires = second.program.main.wires
    # A program on hardware qubits does not mention the idle ones.
    room = second.options.max_qubits if all(name.startswith("$") for name in wires) else questions.width(second.program)
    if len(places) != count:
        complaint = f"{what} has {counted(len(places), 'number')}, but the first program has {counted(count, 'qubit')}"
    elif len(set(places)) < count:
        complaint = f"{what} names a qubit twice"
    elif not all(0 <= place < room for place in places):
        complaint = f"the second program has only {counted(room, 'qubit')}, which is too few for {what}"
    else:
        return tuple(places)
    raise Problem(Code.SIZE_MISMATCH, complaint, NOWHERE)


def _layout(first: Subject, second: Subject, start: Places, end: Places) -> Layout:
    count = questions.width(first.program)
    if max(count, questions.width(second.program)) > first.options.max_qubits:
        raise LimitReached("the number of qubits", first.options, "max_qubits", NOWHERE)
    if start is None:
        start = _checked_places(range(count), "those of the first", count, second)
    else:
        start = _checked_places(start, "the layout", count, second)
    return Layout(start, start if end is None else _checked_places(end, "the final layout", count, second))


def _report(sources: tuple[Source, Source], options: Options, start: Places, end: Places) -> FileReport:
    if source := next(filter(is_stim, sources), None):
        refusal = Diagnostic(Code.UNSUPPORTED_STIM, "--equivalent works on OpenQASM, and this is a Stim file", NOWHERE)
        return assemble.lone_diagnostic(source.path, refusal)
    found = Diagnostics(), Diagnostics()
    # `init` is about the qubits here. Bits start at 0 whatever it says.
    lowering = replace(options, init="zero")
    first, second = (
        pipeline.lowered(source, lowering, diagnostics, Mode(final_bits=True))
        for source, diagnostics in zip(sources, found, strict=True)
    )
    reporter = comparisons.Reporter(first, second)
    is_faulty = False
    for subject, diagnostics in zip((first, second), found, strict=True):
        for diagnostic in diagnostics.in_order():
            if diagnostic.severity == "error" and diagnostic.code.category is not Category.COMMENT:
                reporter.add(subject, diagnostic)
                is_faulty = True
    if is_faulty:
        return reporter.report("unknown")
    try:
        question = Question(first, second, _layout(first, second, start, end), from_zero=options.init == "zero")
    except Problem as problem:
        reporter.add(first, problem.diagnostic)
        return reporter.report("unknown")
    meter = Meter(first.meter.left + second.meter.left - options.max_steps)
    answer = questions.answer(question, meter)
    other = None
    if answer.comparison.verdict != "proved" and answer.paired:
        # Programs that nearly agree as they are will hardly agree better under another layout.
        is_near = answer.comparison.bound < comparisons.LARGEST_HINT
        steps = _STEPS_FOR_A_HINT if is_near else _STEPS_FOR_A_HINT + 3 * meter.spent
        other = layouts.other_layout(question, answer.paired, Meter(min(steps, options.max_steps)))
    return comparisons.concluded(reporter, question, answer, other)


def run(first: Task, second: Task, start: Places = None, end: Places = None) -> Outcome:
    """Compare under the options of the first task. With `init` at "any", every input state counts."""

    def with_first(_: Task, ours: Source) -> Outcome:
        return driver.run(second, lambda _, theirs: Outcome(_report((ours, theirs), first.options, start, end)))

    return driver.run(first, with_first)
