"""Verdicts on random programs against the dense oracle. QTC_SEEDS=5000 runs more of them."""

import os
from collections import Counter

import oracle
import pytest
from checking import checked, is_about_claim, report

from qtc.base.thresholds import THRESHOLDS
from qtc.ir.verify import verify
from qtc.typing.dataflow import loops
from qtc.typing.provers import angle_grid

SEEDS = int(os.environ.get("QTC_SEEDS", "60"))

# At these, programs of a few qubits and rounds take the paths of large ones.
LOWERED = {
    "skip_periods_from": 1,
    "period_search": 8,
    "fewest_rounds": 1,
    "settling_rounds": 2,
    "small_core": 2,
    "prune_from": 2,
    "few_cases": 1,
    "many_cases": 2,
    "absorb_from": 1,
    "small_gate": 1,
    "repeated_phases": 1,
    "short_term": 1,
}


def seeds(profile, share=1, first=0):
    """A profile that dwells on one feature needs fewer programs than one that mixes them all."""
    count = SEEDS if profile in oracle.GENERAL_PROFILES else SEEDS // 3
    return range(first, first + max(int(count * share), 5))


def disagreements(profile, seeds, **options):
    """How many claims there were, and how many unknown. Any other difference from the oracle fails."""
    tally = Counter()
    for seed in seeds:
        case = oracle.generate(seed, profile)
        found = report(case.text, **options)
        errors = [d for d in found.diagnostics if d.severity == "error" and not is_about_claim(d)]
        trespasses = {(line, "Q0402") for line in case.trespasses}
        assert {(d.range.start.line, d.code) for d in errors} == trespasses, f"seed {seed}:\n{case.text}"
        assert {claim.line for claim in found.claims} >= case.expected.keys()
        for claim in found.claims:
            truth, where = case.expected[claim.line], f"seed {seed}, line {claim.line}:\n{case.text}"
            tally[claim.verdict == "unknown"] += 1
            allowed = {truth, "unknown"}
            if options and truth == "unreachable":
                allowed.add("proved")  # After a loss of precision: it does hold on all the runs that reach it.
            assert claim.verdict in allowed, where
            assert claim.verdict != "refuted" or case.breaks(claim.line, claim.witness), where
    return tally.total(), tally[True]


@pytest.mark.parametrize("profile", oracle.PROFILES)
@pytest.mark.slow
def test_verdicts_and_witnesses_agree_with_the_oracle(profile):
    claims, unknown = disagreements(profile, seeds(profile))
    assert unknown <= claims // 100


@pytest.mark.parametrize("profile", oracle.PROFILES)
@pytest.mark.parametrize(
    "limits", [{"budget": 1}, {"budget": 2}, {"max_branches": 1, "max_rounds": 1, "max_unroll": 1}]
)
def test_tight_limits_lose_precision_but_never_truth(profile, limits):
    claims, unknown = disagreements(profile, seeds(profile, 1 / 3, first=10_000), **limits)
    assert unknown < claims // 2


class Tripwire(int):
    """A threshold that counts the sizes that are found to be above it."""

    trips = 0

    def __lt__(self, size):
        self.trips += int(self) < size
        return int(self) < size

    def __le__(self, size):
        self.trips += int(self) <= size
        return int(self) <= size

    def __gt__(self, size):
        return not self <= size

    def __ge__(self, size):
        return not self < size


def spy_on(monkeypatch, owner, name):
    """The arguments of each later call."""
    calls, original = [], getattr(owner, name)

    def spy(*arguments):
        calls.append(arguments)
        return original(*arguments)

    monkeypatch.setattr(owner, name, spy)
    return calls


@pytest.mark.slow
def test_lowered_thresholds_change_no_verdict(monkeypatch):
    tripwires = {name: Tripwire(value) for name, value in LOWERED.items()}
    for name, tripwire in tripwires.items():
        monkeypatch.setattr(THRESHOLDS, name, tripwire)
    for profile in oracle.PROFILES:
        claims, unknown = disagreements(profile, seeds(profile, 1 / 3))
        assert unknown <= claims // 20, profile
    assert [name for name, tripwire in tripwires.items() if not tripwire.trips] == []


def test_skipped_periods_change_no_verdict(monkeypatch):
    rounds = spy_on(monkeypatch, loops.Iteration, "_step")

    def rounds_followed(seed, threshold):
        monkeypatch.setattr(THRESHOLDS, "skip_periods_from", threshold)
        rounds.clear()
        disagreements("periods", [seed])
        return len(rounds)

    shortened = [seed for seed in seeds("periods") if rounds_followed(seed, 1) < rounds_followed(seed, 100)]
    assert len(shortened) > len(seeds("periods")) // 4


def test_claims_are_proved_on_a_grid_over_two_angles(monkeypatch):
    grids = spy_on(monkeypatch, angle_grid, "grid")
    programs = seeds("two_angles", 1 / 3)
    disagreements("two_angles", programs)
    assert sum(len(axes) == 2 for _, axes in grids) > len(programs) // 3


@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_lowering_gives_well_formed_ir(profile):
    for seed in seeds(profile, 1 / 3):
        functions = checked(oracle.generate(seed, profile).text).subject.program.functions
        assert functions
        for function in functions:
            verify(function)


def test_a_loop_whose_rounds_are_too_dear_to_compare_forgets_soundly(monkeypatch):
    monkeypatch.setattr(THRESHOLDS, "steps_to_widen", -1)
    claims, unknown = disagreements("control", range(20_000, 20_000 + SEEDS), max_rounds=1, max_unroll=1)
    assert 0 < unknown < claims // 2
