"""The error for a wrong probability: the true value, and the input that has it."""

from collections.abc import Sequence
from contextlib import suppress

from qtc.base import pauli
from qtc.base.diagnostics import Code, Diagnostic
from qtc.base.pauli import Pauli
from qtc.typing.algebra import notation
from qtc.typing.boolean.functions import Bool, Cause, Path, constant
from qtc.typing.boolean.sat import Undecided, solve
from qtc.typing.claims import telling, witness
from qtc.typing.claims.findings import Finding
from qtc.typing.claims.noise import story
from qtc.typing.classical.values import as_word
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.printing import numbers
from qtc.typing.printing.kets import written_vector
from qtc.typing.probability.inputs import OpenQubit
from qtc.typing.probability.ranges import InputState, Reading
from qtc.typing.probability.visits import Visit

_NOT_CHOSEN = (Cause.MEASUREMENT, Cause.RESET)
_INPUT_DIGITS = 4


def refutation(run: Interpreter, visit: Visit, reading: Reading, chosen: Sequence[int]) -> Finding:
    (bound,) = reading.bounds
    assert isinstance(bound, int | float)
    tolerance = run.options.tolerance
    if reading.high - reading.low > tolerance:
        caption = f"it is between {reading.low:.6g} and {reading.high:.6g}"
    else:
        value = (reading.low + reading.high) / 2 if reading.low > reading.error else 0.0
        caption = f"it is {numbers.probability_in_full(value, reading.high - reading.low)}"
    named = _named(run, reading, chosen)
    notes = telling.notes(named, run.program.widths, compares_runs=False)
    if reading.state:
        notes.insert(0, _state_note(reading.state, run.names))
    notes += _basis_notes(visit, reading, chosen, run.names)
    if visit.past.stopped:
        notes.append("this is the probability among the runs that get here")
    is_close = 0 < abs(reading.low - bound) <= tolerance and abs(reading.low - bound) > 4 * reading.error
    advice = f"numbers within --tolerance ({tolerance:g}) count as equal" if is_close else ""
    claim = visit.check.claim
    message = "this probability is not as claimed"
    faults = _faults(run, visit, reading, chosen)
    labels = tuple(story.labels(faults, run.program, run.names))
    diagnostic = Diagnostic(Code.WRONG_PROBABILITY, message, claim.span, caption, labels, tuple(notes), advice)
    return Finding(
        "refuted", diagnostic, {entry.name: value for entry, value in named} | story.witness(faults, run.names)
    )


def _faults(run: Interpreter, visit: Visit, reading: Reading, chosen: Sequence[int]) -> tuple[story.StruckFault, ...]:
    """Find the faults of a choice, as one of its runs meets them."""
    if not run.program.has_faults:
        return ()
    choice = [frozenset([variable]) ^ constant(variable not in reading.ones) for variable in chosen]
    for arrival in visit.arrivals:
        with suppress(Undecided):
            model = solve(run.logic, [*arrival.path.facts(), *choice])
            if model is not None and (found := story.struck_faults(run.judge.run.trail, run.logic, model)):
                return found
    return ()


def _named(run: Interpreter, reading: Reading, chosen: Sequence[int]) -> list[witness.Reading]:
    """Name the inputs and errors of a choice. They are chosen for all outcomes at once, so no path is taken."""
    everywhere = Path()
    history = [entry._replace(path=everywhere) for entry in run.judge.run.history if entry.kind not in _NOT_CHOSEN]
    choice = witness.FailingRun(reading.ones, everywhere, frozenset(chosen))
    found = witness.witness(run.logic, history, choice, (run.function.name,), is_shot=False)
    return [each for each in found if _may_matter(each.entry, choice.failure)]


def _may_matter(entry: witness.Entry, chosen: Bool) -> bool:
    """Nothing shows whether the sample of a free angle matters."""
    if entry.kind is Cause.ERROR or not isinstance(entry.value, frozenset | tuple):
        return True
    return any(not chosen.isdisjoint(bit) for bit in as_word(entry.value))


def _located(p: Pauli, names: Sequence[str]) -> str:
    qubits = list(pauli.bits(p[0] | p[1]))
    sign = "-" if pauli.is_negative(p) else ""
    return f"{sign}{notation.letters(p, qubits)}({notation.qubit_list([names[q] for q in qubits], names)})"


def _is_physical(qubit: OpenQubit) -> bool:
    mask = qubit.x[0]
    return mask.bit_count() == 1 and qubit.x == (mask, 0, 0) and qubit.z == (0, mask, 0)


def _state_note(state: InputState, names: Sequence[str]) -> str:
    vector = written_vector(dict(enumerate(state.amplitudes)), len(state.qubits), _INPUT_DIGITS)
    if all(map(_is_physical, state.qubits)):
        qubits = notation.qubit_list([names[pauli.lowest(qubit.x[0])] for qubit in state.qubits], names)
        return f"it fails on the input `{qubits} : {vector}`"
    pairs = ", ".join(f"({_located(qubit.x, names)}, {_located(qubit.z, names)})" for qubit in state.qubits)
    return f"it fails on the input `{vector}` of the logical qubits whose X and Z are `{pairs}`"


def _basis_notes(visit: Visit, reading: Reading, chosen: Sequence[int], names: Sequence[str]) -> list[str]:
    """Describe a basis state of logical qubits, which the history does not name."""
    terms = []
    for qubit in visit.past.open_qubits:
        if len(qubit.variables) == 1 and qubit.variables[0] in chosen:
            terms.append(_located(pauli.negated(qubit.z) if qubit.variables[0] in reading.ones else qubit.z, names))
    return [f"it fails on an input that also has the type `{' & '.join(terms)}`"] if terms else []
