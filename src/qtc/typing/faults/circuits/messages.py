"""The diagnostics of the claims of a Stim file."""

from dataclasses import replace

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Code, Diagnostic, Label, counted, listed
from qtc.base.options import Options
from qtc.base.source import Span
from qtc.ir import circuits
from qtc.ir.circuits import LETTERS, RECORD, Circuit, DistanceClaim, Fault, Moment, Op, Term
from qtc.typing.claims.messages import limit_advice
from qtc.typing.effort import Loss
from qtc.typing.faults.circuits.records import Cause, Failure, Found, Parity, Randomness

_RESET_STATES = {circuits.X: "|+>", circuits.Y: "|i>", circuits.Z: "|0>"}
_MOST_FACTORS = 8


def _repetition(moment: Moment) -> str:
    if not moment.rounds:
        return ""
    return ", in repetition " + " of repetition ".join(f"{number + 1:,}" for number in reversed(moment.rounds))


def _product(circuit: Circuit, terms: tuple[Term, ...]) -> str:
    factors = [f"{LETTERS[letter]}{circuit.qubits[qubit]}" for letter, qubit in terms]
    if len(factors) > _MOST_FACTORS:
        factors[_MOST_FACTORS - 1 : -1] = ["..."]
    return "*".join(factors)


def _operation(circuit: Circuit, moment: Moment) -> str:
    step = moment.step
    if step.op == Op.MEASURE:
        return f"this measurement of {_product(circuit, step.terms)}{_repetition(moment)}"
    ((letter, qubit),) = step.terms
    return f"this reset of qubit {circuit.qubits[qubit]} to {_RESET_STATES[letter]}{_repetition(moment)}"


def random_parity(
    circuit: Circuit, options: Options, parity: Parity, claim: Annotation, found: Randomness
) -> Diagnostic:
    subject = f"observable {circuit.observables[parity].name}" if isinstance(parity, int) else "this detector"
    labels: tuple[Label, ...] = ()
    notes: tuple[str, ...] = ()
    advice = "include the results that fix its value, or prepare and measure its qubits in bases that agree"
    if found.moment:
        verb = "fails to commute with" if found.cause is Cause.CLASH else "depends on the random outcome of"
        labels = (Label(found.moment.span, f"it {verb} {_operation(circuit, found.moment)}"),)
    elif found.factor:
        letter, qubit = found.factor
        start = "may start in any state" if options.init == "any" else "starts in |0>"
        notes = (f"at the start it measures {LETTERS[letter]} on qubit {circuit.qubits[qubit]}, which {start}",)
    return Diagnostic(
        Code.RANDOM_DETECTOR, f"{subject} is random, even without noise", claim.span, "", labels, notes, advice
    )


def fault_text(circuit: Circuit, fault: Fault) -> str:
    """Say what a fault does, as in `X on 3 and Z on 4, in repetition 2`."""
    step = fault.moment.step
    struck = step.struck(fault.outcome)
    letters: dict[int, int] = {}
    for letter, qubit in struck:
        if letter != RECORD:
            letters[qubit] = letters.get(qubit, 0) ^ letter
    parts = [f"{LETTERS[letter]} on {circuit.qubits[qubit]}" for qubit, letter in letters.items()]
    if any(letter == RECORD for letter, _ in struck):
        parts.append("a flipped result" if len(step.terms) == 1 else "the herald")
    return listed(parts) + _repetition(fault.moment)


def _labels(circuit: Circuit, failure: Failure) -> tuple[Label, ...]:
    return tuple(
        Label(fault.moment.span, f"event {number}: {fault_text(circuit, fault)}")
        for number, fault in enumerate(failure.faults, 1)
    )


def _harm(circuit: Circuit, failure: Failure) -> str:
    names = [str(circuit.observables[number].name) for number in failure.observables]
    flipped = f"observable{'s' if len(names) > 1 else ''} {listed(names)}"
    return f"{counted(len(failure.faults), 'noise event')} can flip {flipped} and no detector"


def _bounds(found: Found) -> str:
    if found.never_fails:
        return "no set of noise events flips an observable and no detector"
    return "the " + str(found.distance).replace("distance", "distance is", 1)


def wrong_distance(circuit: Circuit, claim: DistanceClaim, found: Found) -> Diagnostic:
    wanted = f"not {claim.distance}" if claim.is_exact else f"which is less than {claim.distance}"
    message = _bounds(found) if found.never_fails else f"{_bounds(found)}, {wanted}"
    if not found.failure:
        caption = "" if found.never_fails else f"no set of {claim.distance} noise events or fewer goes unseen"
        return Diagnostic(Code.WRONG_DISTANCE, message, claim.claim.span, caption)
    notes: tuple[str, ...] = ()
    if found.at_least < len(found.failure.faults):
        notes = ("the search stopped before it could show that no fewer events do so",)
    harm = _harm(circuit, found.failure)
    return Diagnostic(Code.WRONG_DISTANCE, message, claim.claim.span, harm, _labels(circuit, found.failure), notes)


def distance_note(circuit: Circuit, span: Span, found: Found, options: Options) -> Diagnostic:
    """Answer `--distance`."""
    note = Diagnostic(Code.WRONG_DISTANCE, _bounds(found), span, severity="note")
    if found.failure:
        note = replace(note, caption=_harm(circuit, found.failure), labels=_labels(circuit, found.failure))
    if found.never_fails or found.at_least == found.distance.at_most:
        return note
    loss = found.loss or Loss(span.start, "qtc ran out of steps before the bounds met", "max_steps")
    return replace(note, notes=(loss.reason,), help=limit_advice(loss.option, options) if loss.option else "")


def vacuous_distance(span: Span) -> Diagnostic:
    message = "no set of noise events flips an observable and no detector, so this claim says little"
    advice = "check that the circuit has noise and an `OBSERVABLE_INCLUDE`"
    return Diagnostic(Code.WRONG_DISTANCE, message, span, help=advice, severity="warning")


def stopped_search(span: Span, found: Found) -> Loss:
    if found.loss:
        return found.loss._replace(reason=f"{found.loss.reason}; {_bounds(found)}")
    return Loss(span.start, f"qtc ran out of steps; {_bounds(found)}", "max_steps")


def unknown(span: Span, loss: Loss, options: Options) -> Diagnostic:
    is_here = span.start <= loss.site < span.end
    return Diagnostic(
        Code.UNKNOWN,
        "this claim could be neither proved nor refuted",
        span,
        loss.reason if is_here else "",
        () if is_here else (Label(Span(loss.site, loss.site + 1), loss.reason),),
        help=limit_advice(loss.option, options) if loss.option else "",
        severity="warning" if options.allow_unknown else "error",
    )
