"""Random pairs against the dense oracle: all the methods together, and each on its own."""

import os
from collections import Counter

import pytest
from oracle import pairs

import qtc
from qtc.typing.equivalence import decide

SEEDS = int(os.environ.get("QTC_SEEDS", "150"))
TOLERANCE = 1e-7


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
        # A distance between vectors is at most √2 times the trace distance, and the note has two digits.
        assert pair.distance(pair.state_of(claim.witness)) >= max(stated / 1.5, TOLERANCE), context
    if "--tolerance" in (advice := "".join(found.help for found in report.diagnostics)):
        assert pair.distance() <= float(advice.split()[-1]), context
    return claim.verdict


def test_every_small_pair_is_decided_rightly():
    verdicts = Counter(judged(seed) for seed in range(3 * SEEDS))
    assert verdicts.keys() == {"proved", "refuted"}


@pytest.mark.parametrize("row", decide.METHODS, ids=lambda row: row.run.__name__)
def test_each_method_is_right_without_the_others(row, monkeypatch):
    rows = [decide.METHODS[0], row] if row.needs_remainder else [row]
    monkeypatch.setattr(decide, "METHODS", rows)
    assert {judged(seed) for seed in range(SEEDS, SEEDS + max(SEEDS // 2, 30))} - {"unknown"}
