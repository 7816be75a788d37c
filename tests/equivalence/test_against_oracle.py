"""Random pairs against the dense oracle: all the methods together, and each on its own."""

import os
from collections import Counter

import pytest
from oracle import pairs

import qtc
from qtc.typing.equivalence import decide
from qtc.typing.equivalence.programs import layouts, questions

SEEDS = int(os.environ.get("QTC_SEEDS", "60"))
TOLERANCE = 1e-7
BUILDS_ON = {"cancel_roughly": "cancel", "travel": "cancel", "observe": "cancel"}
BUILDS_ON |= {"sweep": "interleave"}


def judged(seed):
    """Give qtc's verdict, having checked it and its witness."""
    pair = pairs.generate(seed)
    init = "zero" if pair.from_zero else "any"
    report = qtc.equivalent(str(pair.first), str(pair.second), layout=pair.start, final_layout=pair.end, init=init)
    (claim,) = report.claims
    context = f"seed {seed}: {pair.start} {pair.end} {init}\n{pair.first}\n\n{pair.second}\n{report}"
    if claim.verdict == "proved":
        assert pair.distance() <= TOLERANCE, context
    if claim.verdict == "refuted":
        stated = float(report.diagnostics[-1].notes[-1].split()[-2])
        # The note has two digits.
        assert pair.distance(pair.state_of(claim.witness)) >= max(stated / 1.05, TOLERANCE), context
    if "--tolerance" in (advice := "".join(found.help for found in report.diagnostics)):
        assert pair.distance() <= float(advice.split()[-1]), context
    return claim.verdict


def test_every_small_pair_is_decided_rightly():
    verdicts = Counter(judged(seed) for seed in range(SEEDS))
    assert verdicts.keys() == {"proved", "refuted"}


@pytest.mark.parametrize("row", decide.METHODS, ids=lambda row: row.run.__name__)
def test_each_method_is_right_without_the_others(row, monkeypatch):
    earlier = [other for other in decide.METHODS if other.run.__name__ == BUILDS_ON.get(row.run.__name__)]
    monkeypatch.setattr(decide, "METHODS", [*earlier, row])
    # The search for another layout takes most of the time, and the test above has it.
    monkeypatch.setattr(layouts, "other_layout", lambda *_: None)
    assert {judged(seed) for seed in range(max(SEEDS // 5, 30))} - {"unknown"}


def with_angle(program, old, new):
    lines = [line._replace(angles=tuple(new if a == old else a for a in line.angles)) for line in program.lines]
    return pairs.Program(program.size, lines)


@pytest.mark.parametrize("row", decide.MATCHING[::2], ids=lambda row: row.run.__name__)
def test_a_proof_with_a_free_angle_holds_for_other_values(row, monkeypatch):
    monkeypatch.setattr(decide, "MATCHING", [row])
    # Only proofs are looked at, and the searches for a layout and for a refutation take most of the time.
    monkeypatch.setattr(layouts, "other_layout", lambda *_: None)
    monkeypatch.setattr(questions, "_samples", lambda _: [])
    proved = 0
    for pair in map(pairs.generate, range(max(SEEDS // 2, 60))):
        angle = next((angle for line in pair.first.lines for angle in line.angles if angle), None)
        if angle is None:
            continue
        free = ["input float a;" + str(with_angle(p, angle, 9.875)).replace("9.875", "a") for p in pair[:2]]
        if qtc.equivalent(*free, layout=pair.start, final_layout=pair.end):
            proved += 1
            first, second = (with_angle(program, angle, 0.77) for program in pair[:2])
            assert pair._replace(first=first, second=second).distance() <= TOLERANCE, "\n\n".join(free)
    assert proved
