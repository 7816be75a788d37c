"""Relations between qtc's own verdicts, which need no oracle. QTC_SEEDS=5000 runs more programs."""

import os
import random
import re
from collections import Counter

import oracle
import pytest
from checking import emitted, report
from oracle import twins

SEEDS = int(os.environ.get("QTC_SEEDS", "60"))


def faults(found):
    """The errors that are not about a claim's verdict."""
    return [d for d in found.diagnostics if d.severity == "error" and not d.code.startswith("Q03")]


def verdicts(text):
    found = report(text)
    assert faults(found) == [], text
    return [claim.verdict for claim in found.claims]


def by_line(text):
    return {claim.line: claim.verdict for claim in report(text).claims}


def compare(texts, tally):
    """The programs' claims agree in order, wherever both are decided."""
    first = verdicts(texts[0])
    for text in texts[1:]:
        for number, pair in enumerate(zip(first, verdicts(text), strict=True), 1):
            assert len(set(pair) - {"unknown"}) <= 1, f"claim {number} is {pair} in\n{texts[0]}\nand\n{text}"
            tally[pair[1]] += 1


def assert_telling(tally, unknown_share):
    """A relation tests little unless both verdicts are common, and few claims are unknown."""
    assert min(tally["proved"], tally["refuted"]) > tally.total() / 10, tally
    assert tally["unknown"] <= tally.total() * unknown_share, tally


@pytest.mark.slow
def test_a_value_is_the_same_however_it_came_about():
    tally = Counter()
    for seed in range(SEEDS):
        compare(twins.one_value(seed), tally)
    assert_telling(tally, unknown_share=0.05)


def test_a_loop_is_its_unrolling():
    tally = Counter()
    for seed in range(SEEDS // 5):
        compare(twins.one_loop(seed), tally)
    assert_telling(tally, unknown_share=0.05)


def test_a_call_is_its_inlining():
    tally = Counter()
    for seed in range(SEEDS // 2):
        compare(twins.one_call(seed), tally)
    assert_telling(tally, unknown_share=0.01)


def test_what_is_proved_of_a_type_is_not_refuted_of_its_subtypes():
    tally = Counter()
    for seed in range(SEEDS // 5):
        wide, *narrow = twins.narrowed_inputs(seed)
        proved = [verdict == "proved" for verdict in verdicts(wide)]
        for text in narrow:
            kept = [verdict for verdict, must_hold in zip(verdicts(text), proved, strict=True) if must_hold]
            assert "refuted" not in kept, f"{wide}\nand\n{text}"
            tally.update(kept)
    assert tally["proved"] > 20 * tally["unknown"]


def test_a_claim_that_calls_a_def_changes_no_other():
    for seed in range(SEEDS // 4):
        plain, meddled = twins.meddling_claim(seed)
        before, after = by_line(plain), by_line(meddled)
        assert {line: after[line] for line in before} == before, meddled


def with_lines(text, replacements):
    return "\n".join(replacements.get(number, line) for number, line in enumerate(text.split("\n"), 1))


def claims_in_blocks(case):
    """The lines of the claims that are not signatures, which would add instances to the claims of a body."""
    lines = case.text.split("\n")

    def is_above_definition(number):
        return next(line for line in lines[number:] if not line.startswith("//@")).startswith(("gate ", "def "))

    return [number for number in case.expected if not is_above_definition(number)]


@pytest.mark.parametrize("profile", oracle.GENERAL_PROFILES)
def test_removing_claims_changes_no_other(profile):
    for seed in range(SEEDS // 15):
        case = oracle.generate(seed, profile)
        removable = claims_in_blocks(case)
        removed = random.Random(seed).sample(removable, len(removable) // 2)
        kept = {line: verdict for line, verdict in by_line(case.text).items() if line not in removed}
        assert by_line(with_lines(case.text, dict.fromkeys(removed, ""))) == kept, f"without {removed}:\n{case.text}"


def programs(source):
    if source == "rewritten bits":
        return [twins.rewritten_bits(seed) for seed in range(SEEDS // 3)]
    return [oracle.generate(seed, source).text for seed in range(SEEDS // 15)]


SOURCES = [*oracle.GENERAL_PROFILES, "rewritten bits"]


def located(alternatives):
    """One claim for a union of alternatives, each a list of `qubits : type`. Those cut short are left out."""
    members = []
    for blocks in alternatives:
        pairs = [block.split(" : ") for block in blocks if block != "any" and "…" not in block]
        if not pairs:
            return "//@ assert true"
        members.append(" & ".join(f"({type_})({qubits})" for qubits, type_ in pairs))
    return "//@ " + " | ".join(members)


def assert_all_hold(text, lines):
    found = report(text)
    assert faults(found) == [], text
    decided = {claim.line: claim.verdict for claim in found.claims if claim.line in lines}
    assert decided == dict.fromkeys(lines, "proved"), text


@pytest.mark.parametrize("source", SOURCES)
def test_what_is_revealed_checks(source):
    count = 0
    for text in programs(source):
        text += "//@ reveal\n"
        last = text.count("\n")
        [note] = [d for d in report(text).diagnostics if d.code == "Q0601"]
        quoted = re.findall("`(.*?)`", " ".join([note.message, *note.notes]))
        outcomes = [claim for claim in quoted if claim.startswith(("assert ", "probability("))]
        alternatives = [claim for claim in quoted if claim not in outcomes]
        if outcomes:
            claims = "\n".join(f"//@ {claim}" for claim in outcomes)
            assert_all_hold(with_lines(text, {last: claims}), range(last, last + len(outcomes)))
        if alternatives and "and more" not in note.notes:
            assert_all_hold(with_lines(text, {last: located(each.split("; ") for each in alternatives)}), [last])
            count += 1
    assert count


def with_listed_types(text):
    """The program with all that `--emit types` lists as claims, each marked `// listed`."""
    for section in emitted(text, "types").split("\n\n"):
        heading, *entries = section.strip().split("\n")
        if heading.startswith(("gate ", "def ")):
            arrows = "".join(
                f"//@ {entry.strip()}  // listed\n" for entry in entries if " -> " in entry and "…" not in entry
            )
            text = text.replace(f"\n{heading} {{", f"\n{arrows}{heading} {{")
        elif heading == "at the end" and not entries[-1].startswith("or one of"):
            endings = "\n".join(entry.strip() for entry in entries).split("\nor\n")
            text += located(ending.split("\n") for ending in endings) + "  // listed\n"
    return text


@pytest.mark.parametrize("source", SOURCES)
def test_listed_types_check(source):
    count = 0
    for text in map(with_listed_types, programs(source)):
        listed = [number for number, line in enumerate(text.split("\n"), 1) if line.endswith("// listed")]
        assert_all_hold(text, listed)
        count += len(listed)
    assert count


@pytest.mark.parametrize("source", SOURCES)
def test_inferred_comments_check_and_are_stable(source):
    for text in programs(source)[: SEEDS // 15]:
        once = emitted(text, "qasm")
        lines = once.split("\n")
        inferred = {number for number, line in enumerate(lines, 1) if line.endswith("// inferred")}
        after = by_line(once)
        assert {after[line] for line in inferred} <= {"proved"}, once
        assert [verdict for line, verdict in after.items() if line not in inferred] == verdicts(text)
        assert [line for line in lines if not line.endswith("// inferred")] == text.split("\n")
        assert emitted(once, "qasm") == once
