"""The rules on who may touch a qubit, and when."""

import math
from collections.abc import Sequence

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Diagnostic, Label
from qtc.ir import ops
from qtc.typing.boolean.functions import HIDDEN
from qtc.typing.dataflow.branches import Custody, World
from qtc.typing.effort import Loss
from qtc.typing.state.amplitudes import OverBudget
from qtc.typing.state.subsystem import Subsystem

_RESET_QUBITS = 256  # the most that the search for entanglement takes on


def changed(custody: Custody, op: ops.Custody, wires: Sequence[int]) -> Custody:
    if op.action == Keyword.DISCARD:
        return Custody(custody.owners, custody.discarded | dict.fromkeys(wires, op.site))
    return Custody(custody.owners | dict.fromkeys(wires, op.owner), custody.discarded)


def after_reset(custody: Custody, wires: Sequence[int]) -> Custody:
    return Custody(custody.owners, {wire: site for wire, site in custody.discarded.items() if wire not in wires})


def misuse(
    custody: Custody, wires: Sequence[int], site: int, program: ops.Program, names: list[str]
) -> Diagnostic | None:
    wire = next((wire for wire in wires if wire in custody.discarded), None)
    if wire is not None:
        label = Label(program.statement(custody.discarded[wire]), "discarded here")
        message = f"`{names[wire]}` is used after it was discarded"
        advice = "`reset` it first"
        return Diagnostic(Code.USE_AFTER_DISCARD, message, program.statement(site), labels=(label,), help=advice)
    holders = {custody.owners[wire]: names[wire] for wire in wires if wire in custody.owners}
    if len(holders) < 2:
        return None
    (first, a), (second, b), *_ = holders.items()
    caption = f"{first} holds `{a}`, and {second} holds `{b}`"
    advice = f"first `//@ send {a} to {second}`"
    return Diagnostic(
        Code.TWO_OWNERS, "this acts on the qubits of two owners", program.statement(site), caption, help=advice
    )


def is_entangled(world: World, wires: Sequence[int], tolerance: float) -> bool:
    """Whether these qubits are entangled with the others on every run that gets here."""
    if len(wires) > _RESET_QUBITS or world.doubt:
        return False
    state = world.state
    rows = [state.frame.z_of(wire) for wire in wires]
    if not any(x & state.pinned or (x | z) & state.cored for x, z, _ in rows):
        return False
    state.logic.meter.spend(100 + 10 * len(wires) ** 2)
    if state.logic.seen_flags & HIDDEN:
        state = state.copy()
        state.forget_varying(Loss(0, ""))
    system = Subsystem(state, wires)
    if system.bell_pairs or system.sees_lost or system.sees_free:
        return bool(system.bell_pairs)
    try:
        return bool(system.mixed) or any(
            min(math.hypot(*s[1:]) for s in part.spectra()) > tolerance for part in system.parts
        )
    except OverBudget:
        return False


def entangled_reset(program: ops.Program, site: int, qubits: str) -> Diagnostic:
    message = f"`{qubits}` is entangled with other qubits when it is reset"
    caption = "this collapses them, by an outcome that no bit keeps"
    advice = "uncompute it first, or measure it and correct the others"
    return Diagnostic(Code.ENTANGLED_RESET, message, program.statement(site), caption, help=advice, severity="warning")
