"""Claims about probabilities in random programs, just on either side of the truth."""

import os

import pytest
from checking import report
from oracle.chances import PROFILES, Program

SEEDS = int(os.environ.get("QTC_SEEDS", "30"))
STEP = 1e-5
STEPS = 1_000_000
MOST_UNKNOWN = 0.1  # as a share of the claims


def claims(program):
    """Each comparison with the verdict that it must have."""
    extremes = program.extremes()
    if extremes is None:
        return {">= 0": "unreachable"}
    least, most = extremes
    wanted = {
        f">= {least:.12f}": "proved",
        f"<= {most:.12f}": "proved",
        f"> {least - STEP:.12f}": "proved",
        f">= {least + STEP:.12f}": "refuted",
        f"<= {most - STEP:.12f}": "refuted",
        f"< {most:.12f}": "refuted",
    }
    if most - least < 1e-9 or most - least > STEP:
        wanted[f"== {least:.12f}"] = "refuted" if most - least > STEP else "proved"
    return wanted


def unknown_share(profile, seeds, **options):
    unknown = total = 0
    for seed in seeds:
        program = Program(profile, seed)
        wanted = claims(program)
        text = program.text + "".join(f"//@ probability({program.event.text}) {claim}\n" for claim in wanted)
        found = [claim.verdict for claim in report(text, **options).claims]
        for verdict, (claim, truth) in zip(found, wanted.items(), strict=True):
            assert verdict in (truth, "unknown"), f"seed {seed}: {claim}\n{text}"
        unknown += found.count("unknown")
        total += len(found)
    return unknown / total


@pytest.mark.parametrize("profile", [profile for profile in PROFILES if profile != "mixed"])
def test_verdicts_are_right_and_few_are_unknown(profile):
    count = SEEDS // 3 if profile == "loops" else SEEDS
    assert unknown_share(profile, range(count), max_steps=STEPS) <= MOST_UNKNOWN


@pytest.mark.slow
def test_features_together_give_no_wrong_verdict():
    assert unknown_share("mixed", range(SEEDS // 5), max_steps=STEPS // 2) < 1


@pytest.mark.parametrize("profile", PROFILES[1:-1])
def test_low_limits_give_no_wrong_verdict(profile):
    assert unknown_share(profile, range(SEEDS // 3), max_steps=STEPS, budget=1, max_rounds=1, max_branches=1) < 1
