"""`implements` between two long lists of gates, by the methods that compare two programs."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from qtc.ir import gates, ops
from qtc.typing.algebra import notation, sparse
from qtc.typing.algebra.circuit import is_numeric
from qtc.typing.algebra.expansion import Expander
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.tracing import Step, Untraceable
from qtc.typing.boolean.functions import FALSE, TRUE
from qtc.typing.boolean.sat import Undecided
from qtc.typing.claims import mismatch
from qtc.typing.claims.findings import PROVED, Finding
from qtc.typing.claims.mismatch import Mismatch, Trial
from qtc.typing.claims.specifications import inputs_to_try
from qtc.typing.config import Strategy
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.provers import angle_grid
from qtc.typing.provers.seam import Answer, Obligation
from qtc.typing.provers.specifications import Start, starts

_FEW_QUBITS = 6  # The interpreter decides these quickly, and explains them best.
_STEPS_TO_EXPLAIN = 1_000_000


class _Lists(NamedTuple):
    wanted: gates.Phases
    found: gates.Phases
    error: float  # how far both may be from what was written


def compared(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    harness = obligation.harness
    if harness is None or harness.specification is None or harness.specification.is_classical:
        return
    if len(harness.definition.function.wires) <= _FEW_QUBITS:
        return
    with suppress(Untraceable, Undecided, Inexpressible):
        # Free angles are left open for a proof, and then given values for a refutation.
        for sample in (None, next(angle_grid.generic_samples())):
            found = starts(obligation, Strategy(meter=meter, sample=sample))
            if len(found) != 1:
                return
            finding = _decided(found[0], harness, meter)
            if finding and (sample is None or finding.verdict == "refuted"):
                yield harness.claim, finding
                return
            if not found[0].run.parameters:
                return


def _expanded(start: Start, definition: ops.Function) -> _Lists:
    """Raises Inexpressible unless both sides are the same gates on every run."""
    specified, classical = start.specified, start.run.classical
    expander = Expander(classical, recognise=False)
    errors = []

    def phases(steps: list[Step]) -> gates.Phases:
        found = []
        for step in steps:
            if step.when != TRUE:
                raise Inexpressible("a gate has a condition")
            circuit = expander.expand(step.gate, step.args, step.modifiers, 0.0)
            errors.append(2 * circuit.slip + circuit.noise)
            found += gates.moved(circuit.phases, step.wires)
        return found

    lists = _Lists(phases(specified.steps()), phases(specified.tracer.trace(definition, specified.args).steps), 0.0)
    if classical.has_faults:
        raise Inexpressible("its arithmetic can fail")
    return lists._replace(error=sum(errors))


def _decided(start: Start, harness: ops.Harness, meter: Meter) -> Finding | None:
    """Compare on every input, and require the helpers to come back. That is no less than the claim asks.

    It is also no more, and so can refute, if there are no helpers and nothing limits the input.
    """
    # These modules are large, and most programs never need them.
    from qtc.typing.equivalence import decide, unitaries
    from qtc.typing.equivalence.pairs import Pair, Side, step_of

    specification, options, state = start.specified.specification, start.run.options, start.world.state
    data, helpers, ends = specification.data, specification.helpers, specification.ends
    size = len(harness.definition.function.wires)
    wanted, found, error = lists = _expanded(start, harness.definition.function)
    if is_numeric(wanted + found) and not specification.is_exact:
        zeros = {wire for wire in helpers if state.value(state.frame.z_of(wire)) == FALSE}
        vacant = [wire for wire in range(size) if wire not in ends]
        first = Side([step_of(phase) for phase in wanted], [*data, *helpers], [])
        second = Side([step_of(phase) for phase in found], [*ends, *vacant], [])
        inputs = [wire for wire in range(size) if wire not in zeros]
        result = decide.compare(Pair(size, inputs, first, second, error), options, meter)
    elif ends == data:
        exactly = specification.is_exact
        result = unitaries.compare_unitaries(wanted, found, size, options, meter, error=error, exactly=exactly)
    else:
        return None
    if result.verdict == "proved":
        return PROVED
    is_limited = helpers or specification.domain or state.path.depth or start.world.doubt
    if result.verdict != "refuted" or is_limited or not result.counterexample:
        return None
    example = result.counterexample
    why = _on_basis_states(lists, harness, options.tolerance)
    if why is None and specification.is_exact:
        return None  # The fault may be the global phase alone, which the second harness can tell.
    why = why or _on_product_state(harness, None if example.cut else example.state, example.distance)
    values = zip(harness.definition.parameters, start.specified.args, strict=True)
    angles = {name: value for name, value in values if isinstance(value, float)}
    if angles:
        told = ", ".join(f"{name} = {value:.6g}" for name, value in angles.items())
        why = why._replace(notes=(*why.notes, f"it fails when {told}"))
    diagnostic = mismatch.diagnostic(harness, start.run.program, why)
    return Finding("refuted", diagnostic, mismatch.witness(harness, why) | angles)


def _on_basis_states(lists: _Lists, harness: ops.Harness, tolerance: float) -> Mismatch | None:
    """There are no helpers, so the data are the wires."""
    meter = Meter(_STEPS_TO_EXPLAIN)
    trials = (
        Trial(value, sparse.after(lists.found, {value: 1}, meter), sparse.after(lists.wanted, {value: 1}, meter))
        for value in inputs_to_try(len(harness.definition.function.wires))
    )
    try:
        return mismatch.explain(harness, trials, tolerance)
    except (sparse.TooDense, Exhausted):
        return None


def _on_product_state(harness: ops.Harness, state: dict[int, str] | None, distance: float) -> Mismatch:
    apart = f"what it gives is at a distance of at least {distance:.3g} from what it should give"
    if state is None:
        return Mismatch("it gives a wrong state", (f"on some input, {apart}",))
    names = harness.definition.function.wires
    parts = []
    for letter, term in {"0": "Z", "1": "-Z", "+": "X", "-": "-X", "r": "Y", "l": "-Y"}.items():
        if wires := [name for wire, name in enumerate(names) if state.get(wire, "0") == letter]:
            parts.append(f"{term}({notation.qubit_list(wires, names)})")
    return Mismatch("it gives a wrong state", (f"on the input `{' & '.join(parts)}`", apart))
