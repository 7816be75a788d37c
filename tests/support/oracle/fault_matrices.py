"""Random small matrices of faults, and their distance by trying everything. A column is a bit mask of rows."""

import functools
import itertools
import math
from typing import NamedTuple


class Table(NamedTuple):
    detectors: int
    observables: int
    events: list[list[int]]  # the outcomes of each


def _with_event(fewest, outcomes):
    """`fewest` says for each sum of outcomes how few events give it."""
    result = dict(fewest)
    for flipped, count in fewest.items():
        for outcome in outcomes:
            if result.get(flipped ^ outcome, math.inf) > count + 1:
                result[flipped ^ outcome] = count + 1
    return result


def _fewest_failing(fewest, detectors):
    return min(
        (count for flipped, count in fewest.items() if flipped and flipped % (1 << detectors) == 0), default=None
    )


def distance(table):
    """The fewest events that flip an observable and no detector, or None if no events do."""
    return _fewest_failing(functools.reduce(_with_event, table.events, {0: 0}), table.detectors)


def code_distance(qubits, stabilizers, logicals):
    """The least weight of a Pauli that commutes with the stabilizers and not with the logicals, all as (x, z) masks."""

    def anticommutes(x, z, others):
        return any(((x & other_z) ^ (z & other_x)).bit_count() % 2 for other_x, other_z in others)

    errors = itertools.product(range(1 << qubits), repeat=2)
    harmful = [(x, z) for x, z in errors if not anticommutes(x, z, stabilizers) and anticommutes(x, z, logicals)]
    return min((x | z).bit_count() for x, z in harmful)


def _column(rng, detectors, observables, widths):
    """Its detectors lie close together, as those of a real fault do."""
    width = min(rng.choice(widths), len(detectors))
    start = rng.randrange(len(detectors) - width + 1)
    column = sum(1 << row for row in rng.sample(detectors[start : start + width + 2], width))
    if rng.random() < 0.3:
        column |= sum(1 << row for row in rng.sample(observables, rng.randint(1, len(observables))))
    return column


def random_table(rng):
    """Faults have an X part and a Z part, on detectors that may overlap. An event may lack some of their sums."""
    detectors, observables = rng.randint(2, 10), rng.randint(1, 2)
    rows = list(range(detectors))
    observed = list(range(detectors, detectors + observables))
    cut = rng.randint(1, detectors)
    sides = rng.choice([(rows, rows), (rows[:cut], rows[cut - 1 :]), (rows[:cut], rows[cut:] or rows)])
    widths = rng.choice([[1, 2, 2, 2, 2, 2, 2], [2], [2, 2, 3], [3], [1, 2, 2, 3, 3, 4], [0, 2, 2, 3, 3, 3, 3, 3]])
    kinds = rng.choice([["single"], ["closed"], ["single", "closed", "some"], ["some"]])
    events, fewest, wanted = [], {0: 0}, rng.randint(1, 2 + detectors // 3)
    for _ in range(rng.randint(2 * detectors, 7 * detectors)):
        x, z = (_column(rng, side, observed, widths) for side in sides)
        outcomes = {"single": [x], "closed": [x, z, x ^ z], "some": rng.sample([x, z, x ^ z], rng.randint(1, 2))}
        event = outcomes[rng.choice(kinds)]
        # Left to chance, nearly every distance would be 1 or 2.
        with_event = _with_event(fewest, event)
        if (_fewest_failing(with_event, detectors) or wanted) >= wanted:
            events.append(event)
            fewest = with_event
    return Table(detectors, observables, events)


def random_code(rng):
    """The stabilizers and the logicals of a trivial code after random gates; without H and S it stays CSS."""
    qubits = rng.randint(2, 6)
    x_checks = rng.randint(0, qubits - 1)
    checks = rng.randint(max(x_checks, qubits - 2), qubits - 1)
    paulis = [(1 << q, 0) if q < x_checks else (0, 1 << q) for q in range(checks)]
    paulis += [pauli for q in range(checks, qubits) for pauli in ((1 << q, 0), (0, 1 << q))]
    gates = rng.choice([["cx"], ["cx", "h", "s"]])
    for _ in range(60):
        gate, (a, b) = rng.choice(gates), rng.sample(range(qubits), 2)
        for place, (x, z) in enumerate(paulis):
            if gate == "cx":
                paulis[place] = x ^ ((x >> a & 1) << b), z ^ ((z >> b & 1) << a)
            elif gate == "h":
                swapped = (x ^ z) & (1 << a)
                paulis[place] = x ^ swapped, z ^ swapped
            else:
                paulis[place] = x, z ^ (x & (1 << a))
    return qubits, paulis[:checks], paulis[checks:]
