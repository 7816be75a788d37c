"""`borrowed` on a circuit that permutes basis states, however it is written, by a sum over paths."""

from collections.abc import Iterator
from contextlib import suppress

from qtc.base.diagnostics import Code, Diagnostic, Label
from qtc.ir import ops
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.tracing import Untraceable
from qtc.typing.boolean.sat import Undecided
from qtc.typing.claims import telling
from qtc.typing.claims.findings import PROVED, Finding
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.provers.seam import Answer, Obligation


def borrowed(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Decide a `borrowed` claim for all its qubits at once."""
    harness = obligation.harness
    if not harness or not harness.borrowed:
        return
    # A sum that will not reduce must leave some steps for the interpreter.
    share = Meter(obligation.subject.meter.left / 2, meter)
    with suppress(Inexpressible, Untraceable, Undecided, Exhausted):
        if finding := _decide(harness, obligation.subject, share):
            yield harness.claim, finding


def _decide(harness: ops.Harness, subject: Subject, meter: Meter) -> Finding | None:
    # Most files never need these modules, and start-up should not pay for them.
    from qtc.typing.pathsum.borrowing import Borrowing

    function = harness.definition.function
    if function.params or function.has_claims:
        return None
    borrowing = Borrowing(function, harness.borrowed, subject.options, meter)
    if borrowing.doubt is None:
        return PROVED
    misuse = borrowing.misuse()
    return _refutation(harness, subject.program, misuse.culprit, misuse.inputs) if misuse else None


def _refutation(harness: ops.Harness, program: ops.Program, culprit: int, inputs: list[int]) -> Finding:
    """On this input the wire `culprit` ends wrong; the number after the last wire stands for the phase."""
    function = harness.definition.function
    names = function.wires
    if culprit in harness.borrowed:
        caption = f"`{names[culprit]}` can end flipped"
    else:
        steered = f"`{names[culprit]}`" if culprit < len(names) else "the phase"
        caption = f"its value steers {steered}, so a superposition does not survive"
    witness: dict[str, int | float] = dict(zip(names, inputs, strict=True))
    ones = [name for name, bit in witness.items() if bit]
    note = telling.on_input(ones)
    message = f"`{function.name}` does not leave what it borrows as it was"
    label = Label(program.statement(function.site), "in this definition")
    return Finding(
        "refuted", Diagnostic(Code.DIRTY_ANCILLA, message, harness.claim.span, caption, (label,), (note,)), witness
    )
