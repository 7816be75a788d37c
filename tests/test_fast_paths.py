"""Statements that are lowered from a template mean what they would mean if each were parsed."""

import random

import oracle
import pytest
from checking import HEADER, checked, emitted, expect

from qtc.ir import ops, packed, reals
from qtc.ir.lower import repeats, templates

ANGLES = ["{}", "-{}", "{}*pi", "pi*{}", "pi*-{}", "{}e-2", "{} * pi", "sin({})", "({})", "{}/2", "c", "pi/8", "1/2"]
CALLS = ["rz({}) {}", "u3({},{}, {}) {}", "cp({}) {}, {}", "ctrl @ rx({}) {}, {}", "mine({}, {}) {}", "t {}", "h {}"]
OTHERS = ["{ float c = 0.7; rz(c) q[0]; }", "{ let q = r; t q[1]; }", "{ float pi = 3.0; rz(0.5*pi) q[0]; }"]


def statement(rng):
    if rng.random() < 0.05:
        return rng.choice(OTHERS)
    call = rng.choice(CALLS)
    count = call.rpartition(")")[0].count("{}")
    decimals = ["0.5", "0.0", "1.5707963267948966", f"{rng.random():.6f}", f"{rng.random():.6f}"]
    angles = [rng.choice(ANGLES[: rng.choice([2, 5, None])]).format(rng.choice(decimals)) for _ in range(count)]
    return call.format(*angles, *(f"{rng.choice('qqqr')}[{rng.randrange(4)}]" for _ in range(2))) + ";"


def meaning(text):
    result, steps = checked(text), []
    for op in result.subject.program.main.ops():
        if isinstance(op, ops.Gates):
            steps += packed.unpack(op.records)
        elif isinstance(op, ops.Apply):
            steps.append((op.site, op.gate.name, op.wires, op.modifiers, [reals.show(arg.value) for arg in op.args]))
    return steps, [(found.code, found.span) for found in result.all_diagnostics()]


@pytest.mark.parametrize("seed", range(4))
def test_templates_change_neither_operations_nor_diagnostics(seed, monkeypatch):
    rng = random.Random(seed)
    head = "const float c = 0.3;\ngate mine(a, b) w { rx(a) w; rz(b) w; }\nqubit[4] q;\nqubit[3] r;\n"
    text = HEADER + head + "\n".join(statement(rng) for _ in range(600))
    taken, lower = [], repeats.lower
    monkeypatch.setattr(repeats, "lower", lambda cx, at, stop: taken.append(lower(cx, at, stop) - at) or at + taken[-1])
    fast = meaning(text)
    assert sum(taken) > 100
    monkeypatch.setattr(repeats, "lower", lambda cx, at, stop: at)
    monkeypatch.setattr(templates, "packed_run", lambda cx, at, stop: (at, None))
    assert fast == meaning(text)


@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_templates_leave_the_blocks_as_they_are(profile, monkeypatch):
    texts = [oracle.generate(seed, profile).text for seed in range(8)]
    fast = [emitted(text, "ir") for text in texts]
    monkeypatch.setattr(repeats, "lower", lambda cx, at, stop: at)
    monkeypatch.setattr(templates, "packed_run", lambda cx, at, stop: (at, None))
    assert fast == [emitted(text, "ir") for text in texts]


def test_a_repeated_call_follows_a_new_definition_of_its_gate():
    expect("""
        qubit[2] q;
        h q;
        rz(0.3) q[0];
        gate rz(a) w { }
        rz(0.4) q[1];
        //@ q[0] : X  // refuted
        //@ q[1] : X""")
