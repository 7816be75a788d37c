"""Circuits with T gates, compared with a dense simulation of every set of faults."""

import random

import pytest
from oracle import noisy_circuits
from stim_circuits import fixed_parities, lookbacks, seeds

import qtc

MOST = 3


def text_of(operations, detectors, observables):
    count = sum(operation.name == "MPP" for operation in operations)
    lines = ["TICK", *map(str, operations), *(f"DETECTOR {lookbacks(mask, count)}" for mask in detectors)]
    lines += [f"OBSERVABLE_INCLUDE({number}) {lookbacks(mask, count)}" for number, mask in enumerate(observables)]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", seeds(150))
def test_a_parity_is_proved_just_if_it_has_one_value(seed):
    rng = random.Random(seed)
    operations = noisy_circuits.random_circuit(rng)
    records = noisy_circuits.records(operations)
    count = sum(operation.name == "MPP" for operation in operations)
    masks = fixed_parities(records, count) + [rng.getrandbits(count) for _ in range(4)]
    values = zip(*(noisy_circuits.parities(record, masks) for record in records), strict=True)
    report = qtc.check(text_of(operations, masks[:-1], masks[-1:]))
    assert [claim.verdict for claim in report.claims] == ["proved" if len(set(v)) == 1 else "refuted" for v in values]


@pytest.mark.parametrize("seed", seeds(100))
def test_the_distance_is_that_of_brute_force(seed):
    rng = random.Random(seed)
    operations = noisy_circuits.random_circuit(rng)
    masks = fixed_parities(noisy_circuits.records(operations), sum(op.name == "MPP" for op in operations))
    rng.shuffle(masks)
    observable = masks.pop()
    detectors = [mask ^ observable if rng.random() < 0.6 else mask for mask in masks]
    distance = noisy_circuits.distance(operations, detectors, [observable], MOST) or MOST + 1
    sizes = range(2, MOST + 2)
    report = qtc.check(text_of(operations, detectors, [observable]), claims=[f"distance >= {size}" for size in sizes])
    verdicts = [claim.verdict for claim in report.claims[-len(sizes) :]]
    assert verdicts == ["proved" if distance >= size else "refuted" for size in sizes]
    assert all(len(found.labels) == distance for found in report.diagnostics if found.severity == "error")


def test_a_core_past_the_budget_leaves_only_its_own_claims_unknown():
    text = "RX 0 1 2\nT 0 1 2\nT_DAG 0 1 2\nMX 0\nDETECTOR rec[-1]\nM 3\nDETECTOR rec[-1]\n"
    report = qtc.check(text, budget=2)
    assert [claim.verdict for claim in report.claims] == ["unknown", "proved"]
    assert "--budget" in report.diagnostics[0].help
    assert qtc.check(text, budget=3)


def test_a_long_loop_in_which_t_gates_matter_is_unknown_at_once():
    text = "REPEAT 1000000 {\nRX 0\nT 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]\n}\n"
    (error,) = qtc.check(text).diagnostics
    assert (error.code, error.labels[0].range.start.line) == ("Q0310", 1)
    assert "--max-unroll" in error.help
    assert qtc.check(text.replace("RX", "R").replace("MX", "M"))


def test_amplitudes_that_outgrow_exact_arithmetic_give_unknown():
    text = "REPEAT 300 {\nH 0\nT 0\n}\nREPEAT 300 {\nT_DAG 0\nH 0\n}\nM 0\nDETECTOR rec[-1]\n"
    assert [claim.verdict for claim in qtc.check(text).claims] == ["unknown"]
    assert qtc.check(text.replace("300", "100"))
