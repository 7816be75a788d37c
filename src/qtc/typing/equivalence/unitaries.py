"""Compares two gates, each given as a list of phases."""

import math
from dataclasses import replace

from qtc.base.lazy_numpy import np
from qtc.base.options import Options
from qtc.ir.gates import Phases
from qtc.typing.algebra.circuit import is_numeric
from qtc.typing.classical.symbolic import Linear
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.equivalence import decide, dense
from qtc.typing.equivalence.pairs import Comparison, Counterexample, Pair, Side, Undecidable, step_of


def _is_sum_of_parameters(turns: object) -> bool:
    if isinstance(turns, Linear):
        return not turns.bits and turns.is_exact_modulo(2)
    return isinstance(turns, int | float)


def compare_unitaries(
    first: Phases,
    second: Phases,
    size: int,
    options: Options,
    meter: Meter,
    *,
    error: float = 0.0,
    exactly: bool = False,
) -> Comparison:
    """Decide whether the two are the same on `size` qubits, up to a global phase unless `exactly`.

    `error` is how far the lists may be from what was written. With free parameters in an angle, it can only prove.
    """
    if not all(_is_sum_of_parameters(phase.turns) for phase in first + second):
        return Comparison("unknown")
    error += sum(2 * phase.turns.error for phase in first + second if isinstance(phase.turns, Linear))
    qubits = list(range(size))
    ours, theirs = (Side([step_of(phase) for phase in phases], qubits, []) for phases in (first, second))
    pair = Pair(size, qubits, ours, theirs, error)
    has_numbers = is_numeric(first + second)
    found = decide.compare(pair, options, meter, None if has_numbers else decide.MATCHING)
    if not exactly:
        return found
    if found.verdict == "refuted":
        return replace(found, bound=math.inf)
    if found.verdict == "proved" and has_numbers and size <= options.budget:
        try:
            return _with_global_phase(pair, found.bound, options.tolerance, meter)
        except (Exhausted, Undecidable):
            pass
    return Comparison("unknown")


def _with_global_phase(pair: Pair, bound: float, tolerance: float, meter: Meter) -> Comparison:
    """The two are within twice `bound` of each other but for one phase, which any single input shows."""
    outputs = np.zeros((2, 1, 1 << pair.size), complex)
    outputs[:, 0, 0] = 1
    error = pair.error + dense.run(outputs[0], pair.first.steps, pair.inputs, meter)
    error += dense.run(outputs[1], pair.second.steps, pair.inputs, meter)
    distance = float(np.linalg.norm(outputs[0] - outputs[1]))
    if distance - error > tolerance:
        return Comparison("refuted", counterexample=Counterexample({}, distance - error))
    bound = distance + error + 4 * bound
    return Comparison("proved" if bound <= tolerance else "unknown", bound)
