"""The native loop, against the dense oracle and against the same programs run one operation at a time."""

import os
from collections import Counter

import pytest
import stim
from oracle.stretches import HEADER
from stretching import claimed_run, interrupted, report, short_stretches

from qtc import _native, pipeline
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.ir import stretches
from qtc.ir.stretches import STEP, Kind, Step
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.state import machine

SEEDS = int(os.environ.get("QTC_SEEDS", "150")) // 5


@pytest.fixture
def steps_taken(monkeypatch):
    """Counts the steps that the loop has taken, and those that it has declined."""
    tally, advance = Counter(), machine.advance

    def counted(native, state, start, *rest):
        progress = advance(native, state, start, *rest)
        tally.update(taken=progress.stop - start, declined=progress.is_declined)
        return progress

    monkeypatch.setattr(machine, "advance", counted)
    return tally


def verdicts(found):
    return [claim.verdict for claim in found.claims]


def teleportation(hops, without=None):
    lines = ["qubit[3] q;", "qubit far;", f"bit[{2 * hops}] m;", "h far;", "cx far, q[0];"]
    for hop in range(hops):
        a, b, c = (f"q[{(2 * hop + offset) % 3}]" for offset in range(3))
        lines += [f"reset {b}; reset {c}; h {b}; cx {b}, {c}; cx {a}, {b}; h {a};"]
        lines += [f"m[{2 * hop}] = measure {a}; m[{2 * hop + 1}] = mr({b});", f"if (m[{2 * hop}]) {{ z {c}; }}"]
        if hop != without:
            lines.append(f"if (m[{2 * hop + 1}]) x {c};")
    return HEADER + "\n".join([*lines, f"//@ far, {c} : Bell", f"//@ {a} : Z", ""])


def test_the_state_at_the_end_of_a_run_is_that_of_the_oracle(steps_taken):
    for seed in range(SEEDS):
        with short_stretches():
            assert verdicts(report(claimed_run(seed), packed=True)) == ["proved", "refuted"], claimed_run(seed)
    assert steps_taken["taken"] > 25 * SEEDS


@pytest.mark.parametrize("options", [{}, {"budget": 1}])
def test_stretches_change_no_verdict_and_no_warning(options, steps_taken):
    for seed in range(SEEDS // 2):
        text = interrupted(seed)
        with short_stretches():
            reports = [report(text, packed=packed, **options) for packed in (False, True)]
        for plain, packed in zip(*map(verdicts, reports), strict=True):
            assert plain == packed or (options and "unknown" in (plain, packed)), text
        others = [[(d.code, d.range) for d in found.diagnostics if d.code[:3] != "Q03"] for found in reports]
        assert options or others[0] == others[1], text
    assert steps_taken["taken"] > steps_taken["declined"] > 0


@pytest.mark.parametrize(("hops", "without"), [(200, 30), (600, None), (600, 17), (600, 599)])
def test_errors_keep_their_witnesses_and_labels(hops, without, steps_taken):
    text = teleportation(hops, without)
    packed = report(text, packed=True)
    assert steps_taken["taken"] > 10 * hops
    assert verdicts(packed) == ["proved" if without is None else "refuted", "refuted"]
    assert packed == report(text, packed=False)


def test_a_witness_tells_an_old_value_of_a_bit_from_its_last():
    rounds = "h q[0]; m = measure q[0]; reset q[0]; measure q[2];\n" * 450
    text = f"{HEADER}qubit[3] q; bit m;\n{rounds}if (m) x q[1];\n//@ q[0] : Z\n{rounds}//@ q[1] : Z\n"
    packed = report(text, packed=True)
    assert packed.claims[1].witness["m#1"] == 1
    assert packed == report(text, packed=False)


@pytest.mark.parametrize("code", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_memories_as_stim_exports_them(code, steps_taken):
    circuit = stim.Circuit.generated(code, distance=5, rounds=6).flattened()
    text = circuit.to_qasm(open_qasm_version=3) + "//@ assert dets == 0\n//@ assert obs == 0\n//@ assert rec == 0\n"
    with short_stretches():
        packed = report(text, packed=True)
    assert steps_taken["taken"] > 5 * text.count("= mr(")
    assert verdicts(packed) == ["proved", "proved", "refuted"]
    assert packed == report(text, packed=False)


def test_rounded_angles_still_add_up_to_a_drift():
    """Each angle is within the tolerance of π/4, but together they are far from a whole number of turns."""
    text = HEADER + "qubit q;\nh q;\n" + "rz(0.7853981934) q;\n" * 2560 + "//@ q : X\n"
    assert verdicts(report(text, packed=True)) == verdicts(report(text, packed=False)) != ["proved"]


def test_an_observer_sees_each_operation(steps_taken):
    class Counting(StepObserver):
        def before_perform(self, op, world, wires, when):
            seen[type(op).__name__] += 1

    seen = Counter()
    checked = pipeline.checked(Source("test.qasm", teleportation(200).encode()), Options(), only_verdicts=True)
    assert stretches.has_stretches(checked.subject.program)
    steps_taken.clear()
    Interpreter(checked.subject).start(Counting())
    assert (seen["Measure"], seen["Reset"], steps_taken["taken"]) == (400, 600, 0)


def test_a_comment_in_a_later_include_rules_stretches_out(tmp_path):
    (tmp_path / "owners.inc").write_text("//@ discard q[0]\n")
    source = Source(str(tmp_path / "main.qasm"), f'{teleportation(200)}include "owners.inc";\n'.encode())
    assert not stretches.has_stretches(pipeline.checked(source, Options(), only_verdicts=True).subject.program)


@pytest.mark.parametrize(
    "step",
    [
        Step(a=2, b=2),
        Step(op=13),
        Step(op=9),
        Step(source=2),
        Step(kind=Kind.MEASURE, slot=1),
        Step(kind=Kind.XOR, op=1, slot=0, source=0),
        Step(kind=Kind.CONDITION),
    ],
)
def test_a_malformed_step_is_refused(step):
    state = (_native.Frame(2), {}, {}, bytearray(32), 0)
    with pytest.raises(ValueError, match="malformed"):
        _native.Machine(STEP.pack(*step), 1, 2).run(0, 1000, state, (1, b""), (9, 0.0), None, None)


def test_a_qubit_that_only_a_stretch_touches_is_no_reference():
    body = "qubit[4] d; bit[4] c; c[1] = measure d[1]; c[2] = measure d[2]; c[3] = measure d[3]; c[0] = c[1];\n"
    with short_stretches():
        found = report(f'include "stdgates.inc";\n{body}//@ d : Z within 1\n', packed=True)
    assert [diagnostic.message for diagnostic in found.diagnostics] == [
        "`within` lets an error fall on `d[0]`, which no statement touches"
    ]
