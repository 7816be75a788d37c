"""`borrowed` on a circuit that permutes basis states: each qubit's bit and the phase are followed as functions."""

from collections.abc import Iterator

from qtc.base import pauli
from qtc.base.diagnostics import Code, Diagnostic, Label
from qtc.ir import ops
from qtc.ir.gates import Phases
from qtc.ir.values import Type
from qtc.typing.algebra.expansion import Expander
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, constant, parity
from qtc.typing.boolean.sat import Undecided, simplest, solve
from qtc.typing.claims import telling
from qtc.typing.claims.findings import PROVED, Finding
from qtc.typing.classical.operations import Classical
from qtc.typing.config import Subject
from qtc.typing.effort import Meter
from qtc.typing.provers.seam import Answer, Obligation

_PHASE_BITS = 11  # phases are whole multiples of 2π/2^11
_STEPS_IN_CIRCLE = 1 << _PHASE_BITS
_STEPS_IN_PI = _STEPS_IN_CIRCLE // 2


def _follow(logic: Logic, phases: Phases, inputs: list[Bool]) -> tuple[list[Bool], dict[Bool, int]] | None:
    """The output bits, and how much phase each condition adds; None if the circuit makes superpositions."""
    bits, added = list(inputs), dict[Bool, int]()

    def add(when: Bool, turns: float) -> None:
        steps = int(turns * _STEPS_IN_PI)
        # A phase under "not c" is a constant phase, less the same under c. Two runs may differ in that constant.
        parts = [(TRUE, steps), (when - TRUE, -steps)] if 0 in when else [(when, steps)]
        for condition, amount in parts:
            added[condition] = (added.get(condition, 0) + amount) % _STEPS_IN_CIRCLE

    def value(axis: pauli.Pauli) -> Bool:
        return parity(bits[q] for q in pauli.bits(axis[1])) ^ constant(axis[2] & 2)

    for turns, axes in phases:
        flips = [axis for axis in axes if axis[0]]
        if not isinstance(turns, int | float) or (turns * _STEPS_IN_PI) % 1:
            return None
        # Only a half turn about one axis, under any controls, takes a basis state to a basis state.
        if flips and (turns % 2 != 1 or len(flips) > 1):
            return None
        when = logic.all(value(axis) for axis in axes if not axis[0])
        if flips:
            add(logic.both(when, value(flips[0])), 1)
            add(when, (flips[0][2] & 1) / 2)
            for q in pauli.bits(flips[0][0]):
                bits[q] ^= when
        else:
            add(when, turns)
    return bits, added


def _phase_differs(logic: Logic, first: dict[Bool, int], second: dict[Bool, int]) -> Bool:
    total: bitvectors.Word = (FALSE,)
    for when in (first | second).keys() - {FALSE}:
        steps = (first.get(when, 0) - second.get(when, 0)) % _STEPS_IN_CIRCLE
        if steps:
            part = tuple(when if (steps >> bit) & 1 else FALSE for bit in range(_PHASE_BITS + 1))
            total = bitvectors.wrapped(bitvectors.add(logic, total, part), Type("uint", _PHASE_BITS))
    return logic.any(total)


def borrowed(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Decide a `borrowed` claim for all its qubits at once, if the definition only permutes basis states."""
    harness = obligation.harness
    if harness and harness.borrowed and (finding := _decide(harness, obligation.subject, meter)):
        yield harness.claim, finding


def _decide(harness: ops.Harness, subject: Subject, meter: Meter) -> Finding | None:
    """A circuit is the identity on a qubit that comes back as it was, and steers neither the others nor the phase."""
    function, logic = harness.definition.function, Logic(subject.options.max_conflicts, meter)
    if function.params or function.has_claims or not function.is_circuit:
        return None
    try:
        phases = Expander(Classical(logic)).expand(function, [], [], 0.0).phases
        inputs = [logic.fresh() for _ in function.wires]
        cleared = [FALSE if wire in harness.borrowed else bit for wire, bit in enumerate(inputs)]
        real, plain = _follow(logic, phases, inputs), _follow(logic, phases, cleared)
        if real is None or plain is None:
            return None
        wrong = [
            out ^ (inputs[wire] if wire in harness.borrowed else plain[0][wire]) for wire, out in enumerate(real[0])
        ]
        wrong.append(_phase_differs(logic, real[1], plain[1]))
        failure = logic.any(wrong)
        model = solve(logic, [failure])
    except (Inexpressible, Undecided):
        return None
    if model is None:
        return PROVED
    model = simplest(logic, [failure], model)
    culprit = logic.simulate(wrong, model.__contains__).index(1)
    return _refutation(harness, subject.program, culprit, [int(min(bit) in model) for bit in inputs])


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
