"""What a refuted claim expected, and what qtc found in its place."""

from collections.abc import Sequence
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.diagnostics import counted
from qtc.base.source import Span
from qtc.ir import forms, ops
from qtc.typing.algebra import notation, terms
from qtc.typing.algebra.terms import Atom, Either
from qtc.typing.boolean.functions import HIDDEN, Bool
from qtc.typing.claims.code_state import describe_logical
from qtc.typing.claims.counterexample import DESCRIBED_QUBITS, LONGEST_QUOTE, Counterexample, shortened
from qtc.typing.claims.noise import story
from qtc.typing.classical.values import as_word
from qtc.typing.printing import normal_form
from qtc.typing.state.subsystem import Subsystem

_FURTHER_ERRORS = 3  # than a `within` allows. The search for the lightest error stops there.
_MOST_SUMMANDS = 16  # A longer term is quoted as it was written.
_SEARCHED_QUBITS = 4 * DESCRIBED_QUBITS  # In a larger state, the partners of a qubit are not looked for.


class Account(NamedTuple):
    """The part of an error that tells how the state differs from the claim."""

    caption: str
    notes: list[str]
    signs: list[Bool]  # The statements that these depend on are blamed.


def account(case: Counterexample) -> Account:
    if case.part is not None:
        return _of_term(case, case.part)
    if case.op.test == ops.Test.ASSERT:
        return Account("", [], [case.violation.sure])
    if case.op.within:
        return _of_span(case, case.op.within)
    return _of_cut(case)


def _of_span(case: Counterexample, claimed: forms.Within) -> Account:
    logic, residue = case.run.logic, case.violation.residue

    def on_this_run(bits: Sequence[Bool]) -> int:
        return sum(bit << position for position, bit in enumerate(logic.simulate(bits, case.model.__contains__)))

    *digits, sign = as_word(case.world.read(claimed.weight))
    allowed = on_this_run(digits) - (on_this_run([sign]) << len(digits))
    kind = f"{claimed.letter} errors" if claimed.letter else "errors"
    wanted = f"expected {kind} on at most {counted(allowed, 'qubit')}"
    if residue is None or allowed < 0:
        return Account(wanted, [], [])
    syndrome = on_this_run(residue.bits)
    if not residue.errors.is_attainable(syndrome):
        return Account(f"{wanted}, but no error that is allowed here explains the state", [], [])
    lightest = residue.errors.lightest(syndrome, allowed + _FURTHER_ERRORS)
    if not lightest:
        return Account(f"{wanted}, found more than {allowed + _FURTHER_ERRORS}", [], [])
    # Of equivalent errors, the one to show is that which the faults have made.
    reached = story.reach(story.struck_faults(case.run.trail, logic, case.model))
    x, z = max(lightest, key=lambda error: ((error[0] | error[1]) & reached).bit_count())
    note = f"the lightest error that leaves this state is {story.spelt((x, z, 0), case.at.names)}"
    return Account(f"{wanted}, found {(x | z).bit_count()}", [note], [])


def _of_cut(case: Counterexample) -> Account:
    qubits = list(case.wires)
    notes = _partners(case, qubits)
    if case.op.test == ops.Test.DETERMINISTIC:
        return Account("", notes, [case.violation.sure])
    if case.op.test == ops.Test.EBITS:
        system = Subsystem(case.world.state, qubits)
        if not (system.logical or system.sees_free) and case.is_exact(qubits):
            return Account(f"it shares {counted(system.mixed, 'ebit')}", notes, [])
    return Account("", notes, [])


def _of_term(case: Counterexample, part: Atom | Either) -> Account:
    state, form, failure = case.world.state, case.op.form, case.violation.sure
    qubits = list(pauli.bits(terms.qubits_of(part))) or list(case.wires)
    is_ket = _is_ket(form, part.span)
    if is_ket and len(case.wires) <= DESCRIBED_QUBITS:
        # The one Pauli term of a ket that fails is not something that the user wrote.
        qubits = list(case.wires)
    atom = part if isinstance(part, Atom) and not is_ket else None
    expected = _expected(case, atom, qubits) if atom else case.text(part.span)
    wanted = f"expected `{expected}`"
    if list(case.wires) != qubits:
        wanted += f" on `{case.qubits(qubits)}`"
    if case.is_blurred:
        return Account(wanted, ["rounding has added up to more than the tolerance, so no type is shown"], [failure])
    if form and (logical := describe_logical(form, part.span, case.wires, state, case.run.options, case.namer)):
        span, found = logical
        return Account(f"expected `{case.text(span)}`, found `{found}`", [], [failure])
    single_pauli = atom if atom and not atom.term.factors else None
    if single_pauli and (wrong_sign := _of_sign(case, single_pauli, qubits, wanted)):
        return wrong_sign
    if other_type := _of_other_type(case, qubits, wanted, as_ket=is_ket):
        return other_type
    if len(qubits) > DESCRIBED_QUBITS:
        return Account(wanted, _conflict(case, single_pauli) if single_pauli else [], [failure])
    if not case.is_exact(qubits):
        return Account(wanted, _partners(case, qubits), [failure])
    kind = "Pauli term" if len(qubits) > 1 else "term"
    caption = f"expected `{expected}`, but `{case.qubits(qubits)}` has no {kind} of its own"
    return Account(caption, _partners(case, qubits), [failure])


def _of_sign(case: Counterexample, atom: Atom, qubits: list[int], wanted: str) -> Account | None:
    """The account for a state that has the Pauli term with another sign; None for any other state."""
    state, fit = case.world.state, case.violation.fit
    if not fit or fit.off or not state.steady(fit.negative):
        return None
    notes = case.type_note(case.type_of(case.wires)) if len(case.wires) > 1 else []
    letters, negative = atom.term.signed_pauli()
    found = normal_form.signed(state, _string(letters, qubits), negative ^ fit.negative, case.namer)
    return Account(f"{wanted}, found `{found}`", notes, [fit.negative])


def _of_other_type(case: Counterexample, qubits: list[int], wanted: str, *, as_ket: bool) -> Account | None:
    """The account for qubits that have some type of their own; None if there is none to show."""
    lines = case.type_of(qubits, as_ket=as_ket)
    if not lines:
        return None
    notes = case.type_note(case.type_of(case.wires)) if list(case.wires) != qubits else []
    if len(lines) > 1 or not lines[0].startswith(case.qubits(qubits) + " : "):
        return Account(f"{wanted}, found `{shortened('; '.join(lines))}`", notes, _signs(case, qubits))
    found = shortened(lines[0].partition(" : ")[2])
    only = "only " if Subsystem(case.world.state, qubits).mixed and case.is_exact(qubits) else ""
    return Account(f"{wanted}, found {only}`{found}`", notes, [case.violation.sure, *_signs(case, qubits)])


def _string(letters: pauli.Pauli, qubits: list[int]) -> str:
    return shortened(notation.letters(letters, qubits), LONGEST_QUOTE)


def _expected(case: Counterexample, atom: Atom, qubits: list[int]) -> str:
    """The term with its scalars filled in, if that is short and the same on every run."""
    namer, state, term = case.namer, case.world.state, atom.term
    either_sign = "+-" if atom.either_sign else ""
    if not term.factors:
        letters, negative = term.signed_pauli()
        string = _string(letters, qubits)
        return either_sign + string if either_sign else normal_form.signed(state, string, negative, namer)
    if not case.run.strategy.sample and term.length <= _MOST_SUMMANDS:
        shown = normal_form.show_additive(state, term.expanded(_MOST_SUMMANDS), qubits, namer)
        if shown and len(shown) == 1:
            return either_sign + shown[0]
    return case.text(atom.span)


def _conflict(case: Counterexample, atom: Atom) -> list[str]:
    """A note that names a term of the state which rules this Pauli term out, if there is one."""
    state = case.world.state
    letters, _ = atom.term.signed_pauli()
    flipped = state.frame.pull(letters)[0] & state.pinned
    if not flipped:
        return []
    term = state.frame.push((0, 1 << pauli.lowest(flipped), 0))
    qubits = list(pauli.bits(term[0] | term[1]))
    return [f"it anticommutes with `{_string(term, qubits)}` on `{case.qubits(qubits)}`, which holds up to its sign"]


def _is_ket(form: forms.Form | None, span: Span) -> bool:
    return form is not None and any(isinstance(part, forms.Vector) and part.span == span for part in forms.walk(form))


def _signs(case: Counterexample, qubits: list[int]) -> list[Bool]:
    system = Subsystem(case.world.state, qubits)
    signs = [system.sign(stabilizer) for stabilizer in system.stabilizers]
    for part in system.parts:
        signs += [sign for pair in part.signs() for sign in pair]
    return signs


def _partners(case: Counterexample, qubits: list[int]) -> list[str]:
    """What the qubits are tied to instead."""
    state = case.world.state
    if state.size <= _SEARCHED_QUBITS:
        found = normal_form.blocks(state, range(state.size), case.namer, case.run.options.tolerance)
        near = [block for block in found if not set(block.qubits).isdisjoint(qubits)]
        if lines := normal_form.lines(near, case.at.names):
            return case.type_note(lines)
    if state.dephases:
        return [f"the state of `{case.qubits(qubits)}` differs between the basis states of a superposition"]
    if state.free or case.run.logic.has(case.violation.sure, HIDDEN):
        return [f"the state of `{case.qubits(qubits)}` depends on the input, which can be a superposition"]
    return []
