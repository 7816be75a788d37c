"""`-O` and `--emit qasm` on long files, where both choose what to look at."""

import os
import re

import numpy as np
import oracle
import pytest
import stretching
from checking import HEADER, checked

from qtc import _native, driver, pipeline
from qtc.backends.emit.kinds import Emit
from qtc.backends.rewrite import optimise
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.ir import gates, packed

SEEDS = int(os.environ.get("QTC_SEEDS", "60")) // 6 + 10
HOP = "reset q[1];\nh q[1];\ncx q[1], q[0];\nm = measure q[0];\nif (m) x q[1];\nreset q[0];\n"
LONG = f"{HEADER}qubit[2] q;\nqubit[2] r;\nbit m;\nbit zero;\n{HOP * 400}"


def optimised(text):
    result, summary = optimise.optimised(
        pipeline.checked(Source("t.qasm", text.encode()), Options(), only_verdicts=True)
    )
    return result.source.data.decode(), summary


@pytest.mark.slow
def test_outcomes_and_states_are_the_same_for_every_input():
    changed = 0
    for seed in range(SEEDS):
        text, states, _ = oracle.generate_plain(seed)
        text = re.sub(r"//@ discard.*", "", text)
        with stretching.short_stretches():
            shorter, _ = optimised(text)
        changed += shorter != text
        for state in states:
            before, after = (oracle.behaviour(program, state, []) for program in (text, shorter))
            for bits in before.keys() | after.keys():
                assert np.allclose(before.get(bits, 0), after.get(bits, 0), atol=1e-7), f"seed {seed}:\n{shorter}"
    assert changed > SEEDS // 3


@pytest.mark.slow
def test_the_screen_nearly_always_finds_what_a_full_pass_does(monkeypatch):
    monkeypatch.setattr(optimise, "_PASSES", 1)
    same = 0
    for seed in range(SEEDS):
        text = stretching.claimed_run(seed)
        fully, full_summary = optimised(text)
        with stretching.short_stretches():
            screened, summary = optimised(text)
        assert re.findall(r"(\d+) ->", summary) == re.findall(r"(\d+) ->", full_summary), seed
        assert screened != fully or summary == full_summary, seed
        same += screened == fully
    assert same >= 0.8 * SEEDS


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("z r[0];\n", ""),
        ("x r[0];\nh r[1];\ncz r[0], r[1];\n", "x r[0];\nh r[1];\nz r[1];\n"),
        ("h r[0];\nrz(pi / 2) r[0];\nrz(pi / 4) r[0];\n", "h r[0];\ns r[0];\nt r[0];\n"),
        ("m = measure r[0];\nif (m) x q[1];\n", "m = measure r[0];\n"),
        ("if (zero) {\n  x q[1];\n}\n", ""),
        ("if (m) {\n  x r[1];\n  z r[0];\n}\n", "if (m) {\n  x r[1];\n}\n"),
        ("for int i in [0:1] {\n  t r[i];\n  h r[i];\n}\n", "for int i in [0:1] {\n  h r[i];\n}\n"),
        ("h r[1];\nz r;\n", "h r[1];\nz r;\n"),
    ],
)
def test_what_is_needless_is_found_deep_in_a_long_file(before, after):
    assert optimised(LONG + before + HOP * 10)[0] == LONG + after + HOP * 10


def test_screening_leaves_the_frame_as_it_was():
    frame = _native.Frame(600)
    every_gate = [
        gates.Clifford(opcode, 599, 1 if opcode >= gates.FIRST_TWO_QUBIT else 599)
        for opcode in range(len(gates.KERNEL))
    ]
    frame.run(packed.pack(every_gate))
    before = frame.copy()
    _native.screen(frame, (1 << 600) - 1, packed.pack(every_gate), set())
    assert not frame.changed(before)
    with pytest.raises(ValueError, match="malformed"):
        _native.screen(frame, 0, packed.pack([*every_gate, gates.Clifford(1, 600, 600)]), set())
    assert not frame.changed(before)


def annotated(text):
    return driver.run(driver.Task("t.qasm", content=text.encode(), emit=Emit.QASM)).emitted.decode()


def test_a_long_file_gets_proved_types_at_its_start_and_its_end():
    text = annotated(LONG + "h r[0];\ncx r[0], r[1];\n")
    lines = text.splitlines()
    places = [number for number, line in enumerate(lines) if line.endswith("// inferred")]
    assert places[0] < 10
    assert "//@ r : XX & ZZ  // inferred" in lines[-3:]
    assert not [place for place in places if 1000 < place < len(lines) - 4]
    assert {finding.verdict for finding in checked(text).findings.values()} == {"proved"}
    assert annotated(text) == text


def test_a_loop_of_many_rounds_on_many_qubits_gets_types_only_around_it():
    loop = "for int i in [0:149] {\n  x q[i];\n}\n"
    text = annotated(f"{HEADER}qubit[150] q;\nh q;\n{loop}")
    assert text.endswith(f"h q;\n//@ q : X  // inferred\n{loop}//@ q : X  // inferred\n")
