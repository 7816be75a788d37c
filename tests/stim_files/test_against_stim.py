"""Clifford circuits, compared with what Stim makes of them."""

import random
import re

import pytest
import stim
import stim_circuits
from stim_circuits import seeds

import qtc
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.frontend.stim.gates import GATES, Action
from qtc.ir.lower.stim import lower
from qtc.typing.effort import Meter
from qtc.typing.faults.circuits import backward, clifford, magic
from qtc.typing.faults.circuits.unrolling import Unrolled

SHOTS = 128
NOISE = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.01}


def lowered(text):
    diagnostics = Diagnostics()
    circuit = lower(Source("a.stim", text.encode()), Options(), diagnostics)
    assert not diagnostics.in_order()
    return circuit


def noiseless_records(text):
    shots = stim.Circuit(text).without_noise().compile_sampler(seed=1).sample(SHOTS)
    return [sum(int(bit) << at for at, bit in enumerate(shot)) for shot in shots], shots.shape[1]


def with_detectors(rng):
    """Every deterministic parity becomes a detector or an observable."""
    text = stim_circuits.random_body(rng)
    records, count = noiseless_records(text)
    masks = stim_circuits.fixed_parities(records, count)
    rng.shuffle(masks)
    for number, mask in enumerate(masks):
        head = f"OBSERVABLE_INCLUDE({number})" if number == 0 or (number == 1 and mask % 2) else "DETECTOR"
        text += f"{head} {stim_circuits.lookbacks(mask, count)}\n"
    return text, masks, records[0]


def stims_errors(text):
    model = stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True).flattened()
    return {frozenset(map(str, error.targets_copy())) for error in model if error.type == "error"}


def test_the_table_has_every_name_that_stim_has():
    names = {alias for gate in stim.gate_data().values() for alias in gate.aliases}
    assert GATES.keys() - {"T", "T_DAG"} == names - {"REPEAT"}


def test_the_turns_of_each_gate_give_its_tableau():
    for name, gate in GATES.items():
        if gate.action is Action.UNITARY and name not in ("T", "T_DAG"):
            lines = [f"I {gate.width - 1}"]
            for letters, eighths in gate.turns:
                product = "*".join(f"{letter}{qubit}" for qubit, letter in enumerate(letters) if letter != "I")
                lines += [f"SPP {product}"] * (eighths // 2)
            assert stim.Circuit("\n".join(lines)).to_tableau() == stim.gate_data(name).tableau, name


@pytest.mark.parametrize("seed", seeds(150))
def test_faults_flip_what_the_detector_error_model_says(seed):
    text, _, _ = with_detectors(random.Random(seed))
    circuit = lowered(text)
    matrix = backward.fault_matrix(circuit, Unrolled(circuit, 100, Meter()).blocks, Meter()).matrix
    names = [f"D{row}" for row in reversed(range(matrix.detectors))] + [f"L{o.name}" for o in circuit.observables]
    assert {frozenset(names[row] for row in matrix.column(fault)) for fault in range(len(matrix))} == stims_errors(text)


@pytest.mark.parametrize("seed", seeds(150))
def test_the_engine_for_t_gates_agrees_on_clifford_circuits(seed):
    text, masks, record = with_detectors(random.Random(seed))
    circuit = lowered(text)
    noiseless = magic.noiseless(circuit, Options(), Meter())
    assert not noiseless.random
    lines = text.splitlines()[len(text.splitlines()) - len(masks) :]
    ordered = [mask for _, mask in sorted(zip(lines, masks, strict=True), key=lambda pair: pair[0][0])]
    assert noiseless.values == sum((record & mask).bit_count() % 2 << row for row, mask in enumerate(ordered))
    slow = magic.distance(circuit, Options(), noiseless.values, 3, Meter())
    fast = clifford.distance(circuit, 3, Meter())
    if fast.failure and len(fast.failure.faults) <= 3:
        assert slow.distance == fast.distance
    else:
        assert slow.failure is None


def is_deterministic_for_stim(lines, claims):
    kept = [line for at, line in enumerate(lines) if at in claims or not line.startswith(("DETECTOR", "OBSERVABLE"))]
    try:
        stim.Circuit("\n".join(kept)).without_noise().flattened().detector_error_model()
    except ValueError as error:
        assert "non-deterministic" in str(error)
        return False
    return True


@pytest.mark.parametrize("seed", seeds(150))
def test_determinism_in_loops_is_as_stim_finds_it(seed):
    text = stim_circuits.random_loops(random.Random(seed), 13)
    lines = text.splitlines()
    expected = {}
    for at, line in enumerate(lines):
        head = line.partition(" ")[0]
        if head.startswith(("DETECTOR", "OBSERVABLE")):
            parity = {at} if head == "DETECTOR" else {n for n, other in enumerate(lines) if other.startswith(head)}
            expected[at + 1] = "proved" if is_deterministic_for_stim(lines, parity) else "refuted"
    assert {claim.line: claim.verdict for claim in qtc.check(text).claims} == expected


def classical_loops(rng):
    """Bits that move, add up and are read: every parity is deterministic, and periods and lifetimes vary."""

    def results(count):
        return " ".join(f"rec[-{lookback}]" for lookback in rng.sample(range(1, 7), count))

    def body(depth):
        for _ in range(rng.randint(0, 2)):
            yield "{} {} {}".format(rng.choice(["SWAP", "SWAP", "CX"]), *rng.sample(range(3), 2))
        yield f"X_ERROR({rng.choice([0, 0.1])}) 0 1 2"
        yield rng.choice(["MZZ(0.1) 0 1 1 2", "MZZ(0.1) 0 1 1 2", "M(0.1) 0 1", "MR(0.1) 0 1"])
        for lookback in (1, 2):
            yield rng.choice([f"DETECTOR rec[-{lookback}] rec[-{lookback + gap}]" for gap in (2, 2, 4)])
        if rng.random() < 0.3:
            yield rng.choice(["DETECTOR", "OBSERVABLE_INCLUDE(0)"]) + f" {results(1)}"
        if depth == 0 and rng.random() < 0.1:
            yield from [f"REPEAT {rng.randint(15, 20)} {{", *body(1), "}"]

    end = [f"DETECTOR {results(rng.randint(2, 3))}" for _ in range(rng.randint(2, 4))]
    lines = ["M(0.1) 0 1 2 0 1 2", f"REPEAT {rng.randint(25, 45)} {{", *body(0), "}", "M(0.1) 0 1 2", *end]
    return "\n".join([*lines, f"OBSERVABLE_INCLUDE(0) {results(1)}\n"])


@pytest.mark.slow
def test_a_shortened_loop_has_the_distance_of_the_unrolled_one():
    distances = set()
    for seed in range(120):
        text = classical_loops(random.Random(seed))
        short, whole = lowered(text), lowered(str(stim.Circuit(text).flattened()))
        if Unrolled(short, 4, Meter()).is_shortened:
            found = [clifford.distance(circuit, 4, Meter()) for circuit in (short, whole)]
            sizes = {5 if each.never_fails else min(each.at_least, 5) for each in found}
            assert len(sizes) == 1, seed
            distances |= sizes
    assert distances == {1, 2, 3, 4, 5}


@pytest.mark.parametrize("task", ["repetition_code:memory", "surface_code:rotated_memory_x"])
@pytest.mark.parametrize("rounds", [3, 10**6])
def test_a_memory_has_the_distance_of_its_code(task, rounds):
    circuit = stim.Circuit.generated(task, distance=5, rounds=rounds, **NOISE)
    report = qtc.check(circuit, claims=["distance == 5", "distance >= 6"], max_steps=2_000_000)
    assert [claim.verdict for claim in report.claims[-2:]] == ["proved", "refuted"]
    (error,) = report.diagnostics
    assert len(error.labels) == 5


def test_detectors_that_reach_back_to_the_start_do_not_unroll_a_loop():
    text = """R 0 1 2
        REPEAT 1000000 {
            X_ERROR(0.1) 0 1 2
            MZZ(0.1) 0 1 1 2
            DETECTOR rec[-1]
            DETECTOR rec[-2]
        }
        M 0 1 2
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-1]
        #@ distance == 3
    """
    assert qtc.check(text, max_steps=200_000)


def test_stim_confirms_the_events_that_are_labelled():
    circuit = stim.Circuit.generated("color_code:memory_xyz", distance=5, rounds=2, after_clifford_depolarization=0.01)
    lines = str(circuit.flattened()).splitlines()
    (error,) = qtc.check(circuit.flattened(), claims="distance == 5").diagnostics
    struck = ["" if line.startswith("DEPOLARIZE") else line for line in lines]
    for label in error.labels:
        for letter, qubit in re.findall(r"([XYZ]) on (\d+)", label.message):
            assert (
                qubit
                in lines[label.range.start.line - 1][label.range.start.column - 1 : label.range.end.column].split()
            )
            struck[label.range.start.line - 1] += f"\n{letter}_ERROR(1) {qubit}"
    detectors, observables = (
        stim.Circuit("\n".join(struck)).compile_detector_sampler().sample(1, separate_observables=True)
    )
    assert observables.any()
    assert not detectors.any()
