"""Statements that are lowered from a template mean what they would mean if each were parsed."""

import random
import re

import oracle
import pytest
import stretching
from checking import HEADER, checked, expect, is_about_claim

from qtc import pipeline
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.ir import ops, packed, reals
from qtc.ir.lower.base.context import Mode
from qtc.ir.lower.fastpaths import dispatch, rotations
from qtc.ir.text import program_text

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


def results_of(module, name, monkeypatch, measure=lambda result, *args: result):
    """A list that grows with each call of this function."""
    results, function = [], getattr(module, name)

    def recorded(*args):
        result = function(*args)
        results.append(measure(result, *args))
        return result

    monkeypatch.setattr(module, name, recorded)
    return results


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
    taken = results_of(rotations, "_apply", monkeypatch)
    fast = meaning(text)
    assert sum(taken) > 100
    monkeypatch.setattr(dispatch, "learn", lambda *args: None)
    assert fast == meaning(text)


def blocks(text):
    subject = pipeline.lowered(Source("test.qasm", text.encode()), Options(), Diagnostics(), Mode(names=True))
    return program_text(subject.program, subject.sources, {})


@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_templates_leave_the_blocks_as_they_are(profile, monkeypatch):
    texts = [oracle.generate(seed, profile).text for seed in range(8)]
    fast = list(map(blocks, texts))
    monkeypatch.setattr(dispatch, "learn", lambda *args: None)
    assert fast == list(map(blocks, texts))


READOUT_HEAD = """def mr(qubit a) -> bit { bit b = measure a; reset a; return b; }
def zz(qubit a, qubit b) -> bit { cx a, b; return measure b; }
def one(qubit a) -> bit { h a; return 1; }
def two(qubit a) -> bit[2] { return "10"; }
qubit[4] q; qubit[4] r; bit[4] m; bit[4] d; uint[4] word; const bit[4] fixed = "0110";
let both = m[0:1] ++ d[2:3];
let turned = q[3:-1:0];
let low = word[0:3];
"""
READOUTS = [
    "reset Q;", "B = measure Q;", "measure Q -> B;", "measure Q;", "B = mr(Q);", "B = zz(Q, Q);", "B = one(Q);",
    "B = B;", "B = B ^ B ^ 0;", "B = B ^ 0 ^ fixed[#];", "B = B ^ 1;", "B = 0 ^ B;", "B ^= B;", "B = B ^ (B ^ B);",
    "B = B & B;", "h Q;", "if (B) B = measure Q;", "for int i in [0:1] { B = B ^ B ^ 0; }",
    "{ bit[4] m; m[#] = measure Q; d[#] = m[#]; }", "{ let q = r; reset q[#]; }", "while (B) { B = mr(Q); }",
]  # fmt: skip
FAULTY_READOUTS = ["reset q[4];", "m[4] = measure Q;", "B = mr(q[7]);", "B = m[9];", "B = two(Q);", "fixed[#] = B;"]


def readout_statement(rng, shapes):
    names = {"Q": ["q"] * 8 + ["r", "turned"], "B": ["m"] * 12 + ["d", "both", "word", "low"]}
    text = re.sub("[QB]", lambda found: rng.choice(names[found[0]]) + "[#]", rng.choice(shapes))
    return re.sub("#", lambda _: str(rng.randrange(4)), text)


@pytest.mark.parametrize("seed", range(4))
def test_stretches_change_neither_verdicts_nor_diagnostics(seed, monkeypatch):
    def outcome(*, packed):
        with stretching.short_stretches():
            found = stretching.report(text, packed=packed)
        return [claim.verdict for claim in found.claims], [d for d in found.diagnostics if not is_about_claim(d)]

    rng = random.Random(seed)
    shapes = [*READOUTS * 3, *FAULTY_READOUTS * (seed % 2), "//@ assert B == B", "//@ Q : +-Z"]
    text = HEADER + READOUT_HEAD + "\n".join(readout_statement(rng, shapes) for _ in range(500))
    taken = results_of(dispatch.stretching, "lower", monkeypatch, lambda end, cx, start, stop: end - start)
    fast = outcome(packed=True)
    assert sum(taken) > 30
    assert fast == outcome(packed=False)


def test_a_repeated_call_follows_a_new_definition_of_its_gate():
    expect("""
        qubit[2] q;
        h q;
        rz(0.3) q[0];
        gate rz(a) w { }
        rz(0.4) q[1];
        //@ q[0] : X  // refuted
        //@ q[1] : X""")
