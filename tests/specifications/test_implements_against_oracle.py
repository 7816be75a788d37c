"""`implements` on random definitions, against dense matrices."""

import os
from collections import Counter
from dataclasses import replace

import pytest
from checking import report
from oracle import specifications

SEEDS = int(os.environ.get("QTC_SEEDS", "100"))


def verdicts(count, idle=0, **options):
    """Yield what the oracle and qtc say of each case, with its text and its errors."""
    for seed in range(count):
        case = replace(specifications.generate(seed), idle=idle)
        if truth := case.verdict():
            found = report(case.text, **options)
            errors = [diagnostic for diagnostic in found.diagnostics if diagnostic.severity == "error"]
            is_faulty = [error.code for error in errors] == ["Q0207"]
            yield truth, "not one-to-one" if is_faulty else found.claims[0].verdict, case.text, errors


def test_every_claim_is_decided_rightly_and_every_refutation_explained():
    counts = Counter()
    for truth, verdict, text, errors in verdicts(SEEDS):
        assert verdict == truth, text
        counts[truth] += 1
        if truth == "refuted":
            (error,) = errors
            assert error.notes or error.help, text
            assert "undoing" not in error.caption, text
    assert min(counts["proved"], counts["refuted"]) >= SEEDS // 8


def test_the_provers_for_large_definitions_agree():
    for truth, verdict, text, _ in verdicts(SEEDS // 2, idle=4):
        assert verdict == truth, text


@pytest.mark.parametrize("options", [{"budget": 2}, {"budget": 4, "max_branches": 1}, {"max_samples": 1}])
def test_low_limits_lose_verdicts_but_never_change_them(options):
    for truth, verdict, text, _ in verdicts(SEEDS // 4, **options):
        assert verdict in (truth, "unknown"), text
