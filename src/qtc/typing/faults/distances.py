"""Decides `distance Name == n` and `distance Name >= n`, which need no run."""

from qtc.base import distances, pauli
from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Code, Diagnostic, counted
from qtc.ir import forms
from qtc.typing.claims.findings import PROVED, Finding, unknown
from qtc.typing.effort import Loss, Meter
from qtc.typing.faults.search.codes import code_distance, error_of

_LONGEST_STRING = 40  # letters


def _shown(x: int, z: int, size: int) -> str:
    if size <= _LONGEST_STRING:
        return f"`{pauli.letters((x, z, 0), range(size))}`"
    qubits = list(pauli.bits(x | z))
    return f"`{pauli.letters((x, z, 0), qubits)}` on the qubits {', '.join(map(str, qubits))}"


def decide(claim: Annotation, stated: forms.StatedDistance, meter: Meter) -> Finding:
    code, number = stated.code, stated.number
    bounds = code_distance(
        code.size,
        [(x, z) for x, z, _ in stated.stabilizers],
        [(x, z) for x, z, _ in stated.logicals],
        meter,
        limit=number if stated.is_exact else number - 1,
        progress=lambda so_far: distances.announce(so_far.distance),
    )
    message = f"the code `{code.name}` does not have this distance"
    if bounds.witness is not None and len(bounds.witness) < number:
        error = _shown(*error_of(bounds.witness), code.size)
        note = (
            f"{error} acts on {counted(len(bounds.witness), 'qubit')}, changes the logical state, and is not detected"
        )
        return Finding(
            "refuted", Diagnostic(Code.WRONG_DISTANCE, message, claim.span, f"it has {bounds.distance}", (), (note,))
        )
    if stated.is_exact and bounds.at_least > number:
        return Finding("refuted", Diagnostic(Code.WRONG_DISTANCE, message, claim.span, f"it has {bounds.distance}"))
    if bounds.at_least >= number and (not stated.is_exact or bounds.at_most == number):
        return PROVED
    return unknown(Loss(claim.span.start, f"qtc ran out of steps, having proved {bounds.distance}", "max_steps"))
