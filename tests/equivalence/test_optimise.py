"""`-O` keeps what a program does, by qtc's own comparison. Both sides start at |0...0>, as `-O` assumes."""

import os

import pytest
from checking import checked
from oracle import pairs

import qtc
from qtc.backends.rewrite.optimise import optimised


def test_the_shorter_program_is_equivalent():
    changed, seeds = 0, int(os.environ.get("QTC_SEEDS", "60")) // 3
    for seed in range(seeds):
        text = str(pairs.generate(seed).second)
        shorter = optimised(checked(text))[0].source.data.decode()
        changed += shorter != text
        report = qtc.equivalent(text, shorter, init="zero")
        assert report.ok, f"{text}\n\n{shorter}\n{report}"
    assert changed > seeds // 3


@pytest.mark.parametrize("size", [3, 22])
def test_what_it_drops_matters_only_on_other_inputs(size):
    chain = "".join(f"ccx q[0], q[{k}], q[{k + 1}];\n" for k in range(1, size - 1))
    text = f'include "stdgates.inc";\nqubit[{size}] q;\nx q[0];\nh q[1];\n{chain}'
    shorter = optimised(checked(text))[0].source.data.decode()
    assert "ccx" not in shorter
    assert qtc.equivalent(text, shorter, init="zero").claims[0].verdict == "proved"
    assert qtc.equivalent(text, shorter).claims[0].verdict == "refuted"
