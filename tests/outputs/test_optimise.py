"""`-O`."""

import os
import random
import re

import numpy as np
import oracle
import pytest
from checking import HEADER, checked
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from qtc.backends.rewrite.optimise import optimised

VERSION_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
ZERO_START = "this relies on qubits and bits starting at 0 (if they may not, use --init any)"


def rewritten(body, header=HEADER, **options):
    result, summary = optimised(checked(header + body, **options))
    return result.source.data.decode().removeprefix(header), summary


@pytest.mark.parametrize("limits", [{}, {"budget": 1, "max_branches": 1, "max_rounds": 1}], ids=["exact", "lossy"])
@pytest.mark.slow
def test_outcomes_and_kept_qubits_are_the_same_for_every_input(limits):
    changed, seeds = 0, int(os.environ.get("QTC_SEEDS", "60")) // 2
    for seed in range(seeds):
        text, states, discarded = oracle.generate_plain(seed)
        original = checked(text, **limits)
        result, summary = optimised(original)
        shorter = result.source.data.decode()
        changed += shorter != text
        assert [f.verdict for f in result.findings.values()] == [f.verdict for f in original.findings.values()]
        assert limits or all(finding.verdict == "proved" for finding in result.findings.values())
        assert all(int(new) <= int(old) for old, new in re.findall(r"(\d+) -> (\d+)", summary))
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
        "qubit q;\nx q;\n//@ discard q\n//@ q : Z\n",
        "qubit q;\nx q;\n//@ discard q\nbit c = measure q;\n",
        "qubit[2] q;\nh q[1];\nbit m = measure q[1];\nx q[0];\n//@ discard q[0]\n//@ assume !m\nif (m) measure q[0];\n",
        "qubit[2] q;\nh q[0];\n//@ discard q[0]\ncx q[0], q[1];\n",
        "qubit[4] q;\nx q[0];\nh q[2];\nfor int i in [1:2] { ctrl(i) @ negctrl(3 - i) @ x q[0], q[1], q[2], q[3]; }\n",
        "qubit q;\nry(pi / 2) q;\n",
        "qubit[2] q;\nx q[0];\nh q[1];\nctrl @ t q[0], q[1];\n",
        "qubit[2] q;\nx q[0];\nh q[1];\ncp(pi / 4) q[0], q[1];\n",
        "gate g(s) a { rz(pi / 2) a; rx(s) a; }\nqubit q;\nh q;\ng(1) q;\n",
        "qubit q;\nbit m;\nif (!m) {\n  bit n = 1;\n  h q;\n}\n",
        # A decimal is taken as it is written.
        "qubit q;\nh q;\nrz(1.57079633) q;\n",
        "qubit[2] q;\nrx(3.14159266) q[0];\nbit m = measure q[0];\nif (!m) x q[1];\n",
        "qubit[2] q;\nrx(3.14159266) q[0];\ncx q[0], q[1];\n",
        "qubit q;\nrx(1e-9) q;\n",
    ],
)
def test_what_must_stay(body):
    assert rewritten(body)[0] == body


def test_a_definition_changes_only_as_all_its_uses_allow():
    text = "def f(qubit a, qubit b) {\n  t a;\n  t b;\n  h a;\n}\nqubit[3] q;\nf(q[0], q[1]);\nf(q[2], q[0]);\n"
    assert rewritten(text) == (text.replace("  t a;\n", ""), f"gates: 6 -> 4; T gates: 4 -> 2; {ZERO_START}")


@pytest.mark.parametrize(
    ("header", "body"),
    [
        ("OPENQASM 3.0;\n", "qubit q;\nU(pi / 2, 0, pi) q;\n"),
        ("OPENQASM 2.0;\n", "qreg q[2];\nU(pi, 0, pi) q[0];\nCX q[0], q[1];\n"),
        ("OPENQASM 3.0;\n", 'qubit q;\nU(pi, 0, pi) q;\ninclude "stdgates.inc";\n'),
        (VERSION_2, "qreg q[1];\nrx(pi / 2) q[0];\n"),
        (VERSION_2, "qreg q[2];\ncreg c[1];\nif (c == 1) //@ q[0] : Z\nx q[1];\n"),
    ],
)
def test_nothing_is_written_that_the_file_does_not_have(header, body):
    assert rewritten(body, header)[0] == body


def test_a_gate_that_the_file_already_calls_may_be_written():
    body = "qubit[3] q;\nx q[0];\nh q[1];\ncnot q[0], q[2];\n"
    assert rewritten(body, "OPENQASM 3.0;\n")[0] == body.replace("cnot q[0], q[2]", "x q[2]")


def test_qiskit_reads_the_result_and_finds_the_same_state_in_no_more_gates():
    draw = random.Random(0)
    calls = ["x {0}", "h {0}", "rx({a}) {0}", "ry({a}) {0}", "u3({a}, {a}, 0) {0}", "U({a}, 0, {a}) {0}"]
    calls += ["cu1({a}) {0}, {1}", "crz({a}) {0}, {1}", "CX {0}, {1}", "ccx {0}, {1}, {2}"]
    for _ in range(20):
        body = "qreg q[3];\n"
        for call in draw.choices(calls, k=8):
            angle = draw.choice(["pi", "pi / 2", "-pi / 2", "pi / 4"])
            body += call.format(*(f"q[{k}]" for k in draw.sample(range(3), 3)), a=angle) + ";\n"
        before, after = (qasm2.loads(VERSION_2 + text) for text in (body, rewritten(body, VERSION_2)[0]))
        assert Statevector(before).equiv(Statevector(after))
        assert after.size() <= before.size()


@pytest.mark.parametrize(
    ("body", "options", "relies"),
    [
        ("qubit q;\nz q;\n", {}, True),
        ("qubit q;\nbit m;\nreset q;\nif (m) x q;\n", {}, True),
        ("qubit q;\nreset q;\nz q;\n", {}, False),
        ("qubit q;\n//@ given q : X\nx q;\n", {}, False),
        ("qubit q;\nh q;\nrz(pi / 2) q;\n", {}, False),
        ("qubit q;\nz q;\nreset q;\nz q;\n", {"init": "any"}, False),
    ],
)
def test_the_summary_says_when_an_edit_relies_on_the_zero_start(body, options, relies):
    text, summary = rewritten(body, **options)
    assert text != body
    assert summary.endswith(ZERO_START) == relies


def test_nothing_is_removed_where_rounding_adds_up():
    body = "qubit[2] q;\nz q[1];\nfor int i in [1:1000000000] { rx(0.3) q[0]; rx(-0.3) q[0]; }\n"
    text, summary = rewritten(body)
    assert text == body
    assert summary.endswith("nothing is removed, since rounding adds up in this program")
