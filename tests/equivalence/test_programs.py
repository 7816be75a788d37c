"""What `--equivalent` says of particular programs."""

import json
import math

import pytest
from checking import HEADER

import qtc
from qtc.base.options import Options
from qtc.cli import command
from qtc.ir import gates
from qtc.typing.effort import Meter
from qtc.typing.equivalence.unitaries import compare_unitaries

TELEPORT = """qubit[3] q; h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];
bit a = measure q[0]; bit b = measure q[1]; if (b) x q[2]; if (a) z q[2];"""
# This is a third of a turn about a skew axis, three times: the identity, though none of its rotations cancel.
DETOUR = "rx(1) q[0]; rz(2 * arccos(0.5 / cos(0.5))) q[0];" * 3
MEASURED = "qubit[2] q; bit[2] c = measure q;"
FREE = "input float a; input float b; qubit[2] q;"
# These are the same up to a whole turn, since a sum of angles wraps.
WRAPPED = "input angle a; input angle b; input angle c; qubit q;"
WRAPPED += "float u = float(a + b) + float(c); float v = float(a) + float(b + c);"


def compared(first, second, **settings):
    return qtc.equivalent(HEADER + first, HEADER + second, **settings)


def verdict(first, second, **settings):
    (claim,) = compared(first, second, **settings).claims
    return claim.verdict


def fourier(size, *, is_semiclassical, sign=1):
    lines = [f"qubit[{size}] q; bit[{size}] c;"]
    for j in range(size):
        for k in range(j):
            angle = f"{sign} * pi / 2**{j - k}"
            lines.append(f"if (c[{k}]) p({angle}) q[{j}];" if is_semiclassical else f"cp({angle}) q[{k}], q[{j}];")
        lines.append(f"h q[{j}];" + (f" c[{j}] = measure q[{j}];" if is_semiclassical else ""))
    return "\n".join(lines) + ("" if is_semiclassical else "\nc = measure q;")


@pytest.mark.parametrize("size", [3, 12])
def test_a_measured_fourier_transform_is_its_semiclassical_form(size):
    whole = fourier(size, is_semiclassical=False)
    assert verdict(whole, fourier(size, is_semiclassical=True)) == "proved"
    assert verdict(whole, fourier(size, is_semiclassical=True, sign=-1)) == "refuted"


@pytest.mark.parametrize(
    ("first", "second", "wanted"),
    [
        ("", "", "proved"),
        ("qubit q; rz(0.3) q;", "qubit q; p(0.3) q;", "proved"),
        ("qubit q; t q; bit c = measure q;", "qubit q; bit c = measure q; x q;", "proved"),
        ("qubit q; bit c = measure q;", "qubit q; bit c = measure q; c = !c;", "refuted"),
        ("qubit q;", "qubit q; bit c = measure q;", "refuted"),
        ("qubit q; bit c;", "qubit q; bit c = 1;", "refuted"),
        ("qubit q; bit c = measure q; if (c) c = measure q;", "qubit q; bit c = measure q; h q;", "proved"),
        (MEASURED + "if (c[0]) reset q[1];", MEASURED + "if (c[0] && c[1]) x q[1];", "proved"),
        (MEASURED + "if (c[0]) reset q[1];", MEASURED + "if (c[1]) x q[1];", "refuted"),
        ("qubit q; bit c = measure q;", "qubit[1] q; x q; bit[1] c = measure q;", "refuted"),
        ("qubit[1] q; bit[1] c = measure q;", "qubit q; x q; bit c = measure q;", "refuted"),
        ("qubit q; reset q;", "qubit q; h q; reset q;", "proved"),
        ("qubit q;", "qubit[2] q; cx q[0], q[1];", "refuted"),
        ("qubit q; s q;", "qubit[2] q; cx q[0], q[1]; s q[1]; cx q[0], q[1]; h q[1];", "proved"),
        ("qubit[2] q; cx q[1], q[0];", "cx $1, $0;", "proved"),
        ("qubit q; rx(1) q;", "qubit q; for int i in [1:1000] rx(0.001) q;", "proved"),
        ("qubit q; rx(5e-7) q;", "qubit q;", "refuted"),
        ("qubit q; for int i in [1:100] { rx(1e-8) q; h q; h q; }", "qubit q;", "refuted"),
        ("qubit q;\n//@ given q : Z\nz q;\n//@ q : X", "qubit q;", "refuted"),
        ("qubit q;\n//@ errors 1 on q\nh q;\n//@ no type at all", "qubit q; h q;", "proved"),
        (
            FREE + "crz(a) q[0], q[1];",
            FREE + "rz(a / 2) q[1]; cx q[0], q[1]; rz(-a / 2) q[1]; cx q[0], q[1];",
            "proved",
        ),
        (FREE + "rz(a * b) q[0];", FREE + "rz(a * b / 2) q[0]; rz(a * b / 2) q[0];", "proved"),
        (FREE + "rz(0.3) q; rx(a) q[0]; rx(1) q[0];", FREE + f"rz(0.3) q; {DETOUR} rx(1 + a) q[0];", "proved"),
        (FREE + "rz(0.3) q; rx(a) q[0];", FREE + f"rz(0.3) q; {DETOUR} rx(-a) q[0];", "refuted"),
        (FREE + "rz(a * b) q[0];", FREE + "rz(a * a) q[0];", "refuted"),
        (FREE + "rz(a) q[0]; rx(b) q[0];", FREE + "rx(b) q[0]; rz(a) q[0];", "refuted"),
        (FREE + "rz(a) q[0];", FREE + "rz(a * (1 + 1e-12)) q[0];", "unknown"),
        (FREE + "if (a > 100) x q[0];", FREE, "unknown"),
        (FREE + "rx(a) q[0]; rx(1e17 * a) q[0]; rx(-1e17 * a) q[0];", FREE, "refuted"),
        (FREE + "rx(1e17 * a) q[0]; rx(-1e17 * a) q[0];", FREE, "proved"),
        (WRAPPED + "rz(sin(u)) q;", WRAPPED + "rz(sin(v)) q;", "proved"),
        (WRAPPED + "rz(sin(u / 2)) q;", WRAPPED + "rz(sin(v / 2)) q;", "refuted"),
        (WRAPPED + "rz(u * u) q;", WRAPPED + "rz(v * v) q;", "refuted"),
        ("input angle a; qubit[2] q; rz(a) q[0]; rz(a) q[0];", "input angle a; qubit[2] q; p(a + a) q[0];", "proved"),
        (
            "input uint[2] k; qubit q; pow(k) @ s q;",
            "input uint[2] k; qubit q; if (k[0]) s q; if (k[1]) z q;",
            "proved",
        ),
        ("input bit k; qubit q; if (k) x q;", "input bit k; qubit q;", "refuted"),
        (
            "input uint[1] k; qubit[2] q; x q[k];",
            "input uint[1] k; qubit[2] q; if (k == 1) x q[1]; else x q[0];",
            "proved",
        ),
        (
            "def f(qubit a) -> bit { h a; bit m = measure a; if (m) return 0; return 1; } qubit q; bit c = f(q);",
            "qubit q; h q; x q; bit c = measure q;",
            "proved",
        ),
        ("qubit q; bit c; while (!c) { h q; c = measure q; }", "qubit q; bit c;", "unknown"),
        ("extern f() -> bit; qubit q; if (f()) x q;", "qubit q;", "unknown"),
        ("qubit q; bit c = measure q; if (c) end; x q;", "qubit q; bit c = measure q; x q;", "unknown"),
        ("extern f() -> bit; qubit q; if (f()) x q; if (f()) x q;", "qubit q;", "unknown"),
        ("extern f(int) -> bit; bit c = f(1);", "extern f(int) -> bit; bit c = f(2);", "unknown"),
        ("qubit q; h r;", "qubit q;", "unknown"),
    ],
)
def test_verdicts(first, second, wanted):
    assert verdict(first, second) == wanted


def test_teleportation_moves_a_qubit():
    assert verdict("qubit q; t q;", TELEPORT + "t q[2];", final_layout=[2]) == "proved"
    assert verdict("qubit q;", TELEPORT.replace("if (a) z q[2];", ""), final_layout=[2]) == "refuted"


def test_a_leak_into_a_helper_counts_by_its_trace_distance():
    # The helper takes (1 - cos(0.025)) / 2 = 0.000156 from the coherence of |+>.
    first, second = "qubit q;", "qubit[2] q; cry(0.05) q[0], q[1];"
    assert verdict(first, second, tolerance=0.00016) == "proved"
    assert verdict(first, second, tolerance=0.00015) == "refuted"


def test_from_zero_only_that_input_counts():
    first, second = "qubit[2] q; h q[0]; cx q[0], q[1];", "qubit[2] q; ry(pi / 2) q[1]; cx q[1], q[0];"
    assert verdict(first, second, init="zero") == "proved"
    assert verdict(first, second) == "refuted"


def layers(size, depth):
    lines = [f"qubit[{size}] q;"]
    for layer in range(depth):
        lines += [f"ry({math.sin(layer + k) + 2}) q[{k}];" for k in range(size)]
        lines += [f"cx q[{k}], q[{k + 1}];" for k in range(size - 1)]
    return lines


def test_a_small_slip_in_a_deep_circuit_is_found_and_located():
    lines = layers(40, 6)
    at = 3 * 79 + 21
    slipped = [*lines[:at], lines[at].replace(")", " + 0.01)"), *lines[at + 1 :]]
    report = compared("\n".join(lines), "\n" + "\n".join(slipped))
    (found,) = report.diagnostics
    assert (found.code, found.path, found.range.start.line) == ("Q0312", "<second>", at + 4)
    assert [(label.path, label.range.start.line) for label in found.labels] == [("<first>", at + 3)]
    assert report.claims[0].witness["before line"] == at + 3
    assert found.help == "they agree within --tolerance 0.006"
    assert verdict("\n".join(lines), "\n".join(slipped), tolerance=0.006) == "proved"


@pytest.mark.parametrize("wrong", ["cx q[1], q[0];", "cz q[0], q[1];"])
def test_a_wrong_clifford_gate_is_located(wrong):
    first = "qubit[3] q;\nh q[0];\nt q[0];\ncx q[0], q[1];\nh q[2];\ncx q[1], q[2];\nt q[2];"
    second = first.replace("h q[0];", "s q[0]; sx q[0]; s q[0];").replace("cx q[0], q[1];", wrong)
    (found,) = compared(first, second).diagnostics
    assert [(place.path, place.range.start.line) for place in (found, *found.labels)] == [
        ("<second>", 6),
        ("<first>", 6),
    ]


@pytest.mark.parametrize(
    ("second", "advice"),
    [
        ("qubit[3] q; t q[0]; cx q[0], q[1]; h q[2]; swap q[1], q[2];", "--final-layout 0,2,1"),
        ("qubit[3] q; t q[2]; cx q[2], q[0]; h q[1];", "--layout 2,0,1"),
    ],
)
def test_another_layout_is_named(second, advice):
    (found,) = compared("qubit[3] q; t q[0]; cx q[0], q[1]; h q[2];", second).diagnostics
    assert found.help == f"they agree with {advice}"


def test_a_layout_may_name_an_idle_hardware_qubit():
    assert verdict("qubit q; x q;", "h $0;", layout=[5]) == "refuted"


def test_bits_without_a_partner_get_a_warning():
    report = compared("qubit q; bit m = measure q;", "qubit q; h q; bit c = measure q;")
    assert [(found.code, found.severity) for found in report.diagnostics] == [("Q0509", "warning")]


@pytest.mark.parametrize("layout", [[0], [0, 0], [0, 2], [-1, 0]])
def test_a_wrong_layout_is_an_error(layout):
    assert [found.code for found in compared("qubit[2] q;", "qubit[2] q;", layout=layout).diagnostics] == ["Q0107"]


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.qasm").write_text(HEADER + "qubit[2] q; z q[0];")
    (tmp_path / "b.qasm").write_text(HEADER + "qubit[2] q; z q[1];")
    assert command.run(["--equivalent", "a.qasm", "b.qasm", "--format", "json"]) == 1
    (claim,) = json.loads(capsys.readouterr().out)["files"][0]["claims"]
    assert (claim["verdict"], claim["witness"]) == ("refuted", {"X(q[0])": 1, "X(q[1])": 1})
    assert command.run(["--equivalent", "a.qasm", "b.qasm", "--layout", "1,0"]) == 0
    assert command.run(["--equivalent", "a.qasm", "b.qasm", "--init", "zero"]) == 0
    assert command.run(["--equivalent", "a.qasm", "missing.qasm"]) == 2
    for words in (["--equivalent", "a.qasm"], ["--layout", "0", "a.qasm"], ["--equivalent", "-O", "a.qasm", "b.qasm"]):
        with pytest.raises(SystemExit) as stop:
            command.run(words)
        assert stop.value.code == 2


@pytest.mark.parametrize(("name", "wanted"), [("p", "proved"), ("rz", "refuted")])
def test_the_global_phase_counts_on_request(name, wanted):
    first, second = gates.STANDARD["t"].phases(), gates.STANDARD[name].phases(0.25)
    assert compare_unitaries(first, second, 1, Options(), Meter()).verdict == "proved"
    assert compare_unitaries(first, second, 1, Options(), Meter(), exactly=True).verdict == wanted
