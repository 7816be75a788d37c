"""`-O`."""

import os

import numpy as np
import oracle
import pytest
from checking import HEADER, checked

from qtc.backends.optimise import optimised


def rewritten(body):
    result, summary = optimised(checked(HEADER + body))
    return result.source.data.decode().removeprefix(HEADER), summary


def test_outcomes_and_kept_qubits_are_the_same_for_every_input():
    changed, seeds = 0, int(os.environ.get("QTC_SEEDS", "150")) // 2
    for seed in range(seeds):
        text, states, discarded = oracle.generate_plain(seed)
        result = optimised(checked(text))[0]
        shorter = result.source.data.decode()
        changed += shorter != text
        assert all(finding.verdict == "proved" for finding in result.findings.values())
        for state in states:
            before, after = (oracle.behaviour(program, state, discarded) for program in (text, shorter))
            for bits in before.keys() | after.keys():
                assert np.allclose(before.get(bits, 0), after.get(bits, 0), atol=1e-7), f"seed {seed}:\n{shorter}"
    assert changed > seeds // 2


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("z q[0];  // idle\nh q[0];\nx q[0];\n", "// idle\nh q[0];\n"),
        ("h q;\nswap q[0], q[1];\ncx q[1], q[2];\n", "h q;\n"),
        ("x q[0];\nh q[1];\nccx q[0], q[1], q[2];\n", "x q[0];\nh q[1];\ncx q[1], q[2];\n"),
        ("h q[1];\nnegctrl @ ctrl @ x q[0], q[1], q[2];\n", "h q[1];\ncx q[1], q[2];\n"),
        ("h q[0];\nrz(pi / 2) q[0];\np(-pi / 4) q[0];\n", "h q[0];\ns q[0];\ntdg q[0];\n"),
        ("bit m = measure q[0];\nif (m) x q[1]; else h q[1];\n", "bit m = measure q[0];\nh q[1];\n"),
        ("bit m;\nif (m) {\n  // never\n  x q[1];\n}\n", "bit m;\n// never\n"),
        ("h q[0];\nt q[0];\n//@ discard q[0]\n", "//@ discard q[0]\n"),
    ],
)
def test_what_is_dropped_or_simplified(before, after):
    assert rewritten("qubit[3] q;\n" + before)[0] == "qubit[3] q;\n" + after


@pytest.mark.parametrize(
    "body",
    [
        "qubit q;\n//@ given q : any\nt q;\n",
        "qubit[2] q;\n//@ given q : ZZ\nz q[0];\n",
        "gate g a { z a; }\nqubit[2] q;\nh q[0];\ncx q[0], q[1];\ng q[0];\n",
        "gate g a { x a; }\nqubit[2] q;\nh q[0];\nctrl @ g q[0], q[1];\n",
        "//@ Z -> Z\ngate unused a { t a; }\n",
        "qubit q;\nh q;\nbit m = measure q;\n//@ assume m\nif (m) x q; else h q;\n",
        "qubit q;\nh q;\n//@ discard q\n//@ q : X\n",
    ],
)
def test_what_must_stay(body):
    assert rewritten(body)[0] == body


def test_a_definition_changes_only_as_all_its_uses_allow():
    text = "def f(qubit a, qubit b) {\n  t a;\n  t b;\n  h a;\n}\nqubit[3] q;\nf(q[0], q[1]);\nf(q[2], q[0]);\n"
    assert rewritten(text) == (text.replace("  t a;\n", ""), "gates: 6 -> 4; T gates: 4 -> 2")
