"""Random gadgets get the verdicts, the fewest faults and the distances that trying every fault gives."""

import os
from collections import Counter

import pytest
from oracle.gadgets import MOST, random_gadget

from qtc import pipeline
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.ir.lower.base.context import Mode
from qtc.typing.claims.noise import story
from qtc.typing.provers.schedule import analyse
from qtc.typing.provers.table import PROVERS

SEEDS = range(int(os.environ.get("QTC_SEEDS", 30)))
SHORTCUTS = ("fault matrix", "fault enumeration")


def findings(text, *, without=(), **options):
    diagnostics = Diagnostics()
    subject = pipeline.lowered(Source("test.qasm", text.encode()), Options(**options), diagnostics, Mode())
    found = analyse(subject, diagnostics, [row for row in PROVERS if row.name not in without])
    assert {d.code for d in diagnostics.in_order() if d.severity == "error"} <= {"Q0310"}, text
    return list(found.values())


def verdict(truth, budget):
    if truth.breaking <= budget:
        return "refuted"
    return "proved" if truth.reaching <= budget else "unreachable"


@pytest.mark.parametrize("without", [(), SHORTCUTS[:1], SHORTCUTS], ids=["all provers", "enumeration", "interpreter"])
@pytest.mark.slow
def test_verdicts_and_fewest_faults(without):
    deciders = Counter()
    for seed in SEEDS:
        gadget = random_gadget(seed)
        for finding, truth in zip(findings(gadget.text, without=without), gadget.truths, strict=True):
            deciders[finding.prover if finding.verdict != "unknown" else "none"] += 1
            assert finding.verdict in (verdict(truth, gadget.budget), "unknown"), (seed, gadget.text)
            if finding.verdict == "refuted":
                assert story.count(finding.faults) == truth.breaking, (seed, gadget.text)
    assert deciders["none"] <= deciders.total() // 20
    assert all(deciders[name] for name in SHORTCUTS if name not in without)


def test_distances():
    exact = 0
    for seed in SEEDS[::3]:
        gadget = random_gadget(seed)
        for finding, truth in zip(
            findings(gadget.text, distance=True, max_steps=3_000_000), gadget.truths, strict=True
        ):
            at_least, at_most = finding.distance.at_least, finding.distance.at_most
            assert at_least <= truth.breaking, (seed, gadget.text)
            assert at_most is None or at_most >= min(truth.breaking, MOST + 1), (seed, gadget.text)
            exact += at_least == at_most == truth.breaking
    assert exact >= len(SEEDS) // 5
