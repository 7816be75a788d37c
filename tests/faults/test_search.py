"""The search for the smallest failing set, against brute force and against Stim. QTC_SEEDS=5000 runs more matrices."""

import functools
import math
import os
import random
from array import array

import pytest
import stim
from oracle import fault_matrices as oracle

from qtc.base import pauli
from qtc.typing.effort import Meter
from qtc.typing.faults.search import closing, exhaustive
from qtc.typing.faults.search.codes import code_distance, error_of
from qtc.typing.faults.search.distance import find_distance
from qtc.typing.faults.search.matrix import Bounds, FaultMatrix

SEEDS = int(os.environ.get("QTC_SEEDS", "60"))
AMPLE = 10**6  # steps, enough for every table that prunes


def matrix_of(table):
    columns = [pauli.bits(outcome) for outcomes in table.events for outcome in outcomes]
    events = [event for event, outcomes in enumerate(table.events) for _ in outcomes]
    return FaultMatrix.of(table.detectors, table.observables, columns, events)


@functools.cache
def tables():
    """Random tables, each with its distance."""
    made = [oracle.random_table(random.Random(seed)) for seed in range(4 * SEEDS)]
    return [(table, oracle.distance(table)) for table in made]


def assert_sound(bounds, table, truth):
    assert bounds.at_least <= (truth or math.inf)
    assert not (bounds.never_fails and truth)
    if bounds.witness:
        faults = [(event, outcome) for event, outcomes in enumerate(table.events) for outcome in outcomes]
        assert len({faults[fault][0] for fault in bounds.witness}) == bounds.at_most
        flipped = 0
        for fault in bounds.witness:
            flipped ^= faults[fault][1]
        assert flipped
        assert flipped % (1 << table.detectors) == 0


@pytest.fixture(params=["as it is", "with guesses and threads from the start"])
def _any_schedule(request, monkeypatch):
    if request.param != "as it is":
        monkeypatch.setattr(closing, "_WORTH_GUESSING", 0)
        monkeypatch.setattr(closing, "_elimination_steps", lambda matrix: 0)
        monkeypatch.setattr(exhaustive, "_WORTH_THREADS", 0)
        monkeypatch.setattr(exhaustive, "_SHARES", 3)


@pytest.mark.usefixtures("_any_schedule")
def test_the_distance_is_that_of_brute_force():
    for table, truth in tables():
        seen = []
        bounds = find_distance(matrix_of(table), Meter(), progress=seen.append)
        assert (bounds.is_exact, bounds.at_most) == (True, truth), table
        assert seen[-1] == bounds
        assert [step.at_least for step in seen] == sorted(step.at_least for step in seen)
        for step in seen:
            assert_sound(step, table, truth)


def test_pruning_loses_no_smallest_set():
    for table, _ in tables():
        outcomes = sorted({outcome for event in table.events for outcome in event})
        table = table._replace(events=[[outcome] for outcome in outcomes])
        if truth := oracle.distance(table):
            found, _ = exhaustive.failing_set(matrix_of(table), truth, exhaustive._WORTH_THREADS - 1, Meter())
            assert found, table
            assert_sound(Bounds(truth, found), table, truth)


def test_a_limit_decides_whether_so_few_faults_fail():
    for number, (table, truth) in enumerate(tables()):
        limit = number % 5
        bounds = find_distance(matrix_of(table), Meter(), limit=limit)
        assert_sound(bounds, table, truth)
        if truth and truth <= limit:
            assert bounds.at_most == truth
        else:
            assert bounds.at_least > limit or bounds.never_fails


def test_the_bounds_hold_wherever_the_meter_runs_out():
    for number, (table, truth) in enumerate(tables()):
        assert_sound(find_distance(matrix_of(table), Meter(parent=Meter(number % 200))), table, truth)


def test_the_distance_of_a_code_is_that_of_brute_force():
    for seed in range(SEEDS // 2):
        qubits, stabilizers, logicals = code = oracle.random_code(random.Random(seed))
        bounds = code_distance(*code, Meter())
        assert bounds.at_least == bounds.at_most == oracle.code_distance(*code)
        x, z = error_of(bounds.witness)
        flips = [((x & other_z) ^ (z & other_x)).bit_count() % 2 for other_x, other_z in stabilizers + logicals]
        assert (x | z).bit_count() == bounds.at_most <= qubits
        assert not any(flips[: len(stabilizers)])
        assert any(flips)


def generated(task, distance):
    noise = ("after_clifford_depolarization", "before_measure_flip_probability", "after_reset_flip_probability")
    circuit = stim.Circuit.generated(task, distance=distance, rounds=3, **dict.fromkeys(noise, 0.001))
    model = circuit.detector_error_model().flattened()
    columns = [
        [target.val + (model.num_detectors if target.is_logical_observable_id() else 0) for target in targets]
        for targets in (line.targets_copy() for line in model if line.type == "error")
    ]
    return circuit, FaultMatrix.of(model.num_detectors, model.num_observables, columns)


@pytest.mark.parametrize(
    "task", ["repetition_code:memory", "surface_code:rotated_memory_x", "surface_code:unrotated_memory_z"]
)
@pytest.mark.parametrize("distance", [2, 5, 8])
def test_a_graphlike_circuit_has_the_distance_that_stim_finds(task, distance):
    circuit, matrix = generated(task, distance)
    bounds = find_distance(matrix, Meter(AMPLE))
    assert bounds.at_least == bounds.at_most == len(circuit.shortest_graphlike_error())


@pytest.mark.parametrize("distance", [3, 5, 7])
def test_a_colour_code_has_the_distance_that_stim_finds(distance):
    circuit, matrix = generated("color_code:memory_xyz", distance)
    errors = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    bounds = find_distance(matrix, Meter(AMPLE))
    assert bounds.at_least == bounds.at_most == len(errors)


@pytest.mark.parametrize("allowance", [15_000, 40_000, AMPLE])
def test_the_number_of_processors_changes_nothing(monkeypatch, allowance):
    _, matrix = generated("color_code:memory_xyz", 9)
    monkeypatch.setattr(exhaustive, "_WORTH_THREADS", 0)
    results = set()
    for processors in (1, 2, 7):
        monkeypatch.setattr(os, "cpu_count", lambda count=processors: count)
        meter = Meter(allowance)
        results.add((find_distance(matrix, meter), min(meter.spent, allowance)))
    assert len(results) == 1


def test_an_observable_past_the_first_word_is_seen():
    ring = [[0, 1], [1, 2], [0, 2, 3 + 70]]
    assert find_distance(FaultMatrix.of(3, 100, ring), Meter()) == Bounds(3, (0, 1, 2))


def test_heralded_faults_never_fail():
    herald_and_flip = [[[event], [event, 40]] for event in range(40)]
    matrix = FaultMatrix.of(40, 1, [c for pair in herald_and_flip for c in pair], [fault // 2 for fault in range(80)])
    assert find_distance(matrix, Meter(AMPLE)) == Bounds(41, never_fails=True)


@pytest.mark.parametrize(
    ("starts", "rows", "events"),
    [([], [], []), ([1], [0], []), ([0, 2], [0], [0]), ([0, 1], [2], [0]), ([0, 2], [1, 0], [0]), ([0, 1], [0], [])],
)
def test_a_malformed_matrix_is_refused(starts, rows, events):
    with pytest.raises(ValueError, match="malformed"):
        find_distance(FaultMatrix(1, 1, array("I", starts), array("I", rows), array("I", events)), Meter())
