"""Verdicts on random programs against the dense oracle. QTC_SEEDS=5000 runs more of them."""

import os
from collections import Counter

import oracle
import pytest
from checking import checked, emitted, report

from qtc.ir.verify import verify
from qtc.thresholds import THRESHOLDS

SEEDS = int(os.environ.get("QTC_SEEDS", "150"))


def disagreements(profile, seeds, **options):
    """How many claims there were, and how many unknown. Any other difference from the oracle fails."""
    tally = Counter()
    for seed in seeds:
        case = oracle.generate(seed, profile)
        found = report(case.text, **options)
        assert [d.message for d in found.diagnostics if d.severity == "error" and d.code[:3] != "Q03"] == []
        assert {claim.line for claim in found.claims} >= case.expected.keys()
        for claim in found.claims:
            truth, where = case.expected[claim.line], f"seed {seed}, line {claim.line}:\n{case.text}"
            tally[claim.verdict == "unknown"] += 1
            # After a loss of precision, a claim that no run reaches may be proved instead: it holds on all of them.
            allowed = {truth, "unknown", *["proved"] * (bool(options) and truth == "unreachable")}
            assert claim.verdict in allowed, where
            assert claim.verdict != "refuted" or case.breaks(claim.line, claim.witness), where
    return tally.total(), tally[True]


@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_verdicts_and_witnesses_agree_with_the_oracle(profile):
    claims, unknown = disagreements(profile, range(SEEDS))
    assert unknown <= claims // 100


@pytest.mark.parametrize("profile", oracle.PROFILES)
@pytest.mark.parametrize(
    "limits", [{"budget": 1}, {"budget": 2}, {"max_branches": 1, "max_rounds": 1, "max_unroll": 1}]
)
def test_tight_limits_lose_precision_but_never_truth(profile, limits):
    claims, unknown = disagreements(profile, range(10_000, 10_000 + SEEDS // 3), **limits)
    assert unknown < claims // 2


@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_lowering_gives_well_formed_ir(profile):
    for seed in range(SEEDS // 3):
        functions = checked(oracle.generate(seed, profile).text).subject.program.functions
        assert functions
        for function in functions:
            verify(function)


@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_inferred_comments_check_and_are_stable(profile):
    for seed in range(SEEDS // 15):
        text = oracle.generate(seed, profile).text
        once = emitted(text, "qasm")
        lines, before = once.split("\n"), report(text).claims
        claims = {True: [], False: []}
        for claim in report(once).claims:
            claims[lines[claim.line - 1].endswith("// inferred")].append(claim.verdict)
        assert set(claims[True]) <= {"proved"}
        assert claims[False] == [claim.verdict for claim in before]
        assert [line for line in lines if not line.endswith("// inferred")] == text.split("\n")
        assert emitted(once, "qasm") == once


def test_a_loop_whose_rounds_are_too_dear_to_compare_forgets_soundly(monkeypatch):
    monkeypatch.setattr(THRESHOLDS, "steps_to_widen", -1)
    claims, unknown = disagreements("control", range(20_000, 20_000 + SEEDS), max_rounds=1, max_unroll=1)
    assert 0 < unknown < claims // 2
