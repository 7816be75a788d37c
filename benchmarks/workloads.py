"""Large programs whose verdicts are known. Each generator is seeded, so it writes the same text every time."""

import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
HEADER_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
PROVED, REFUTED, NOT_PROVED = {"proved"}, {"refuted"}, {"refuted", "unknown"}


class Workload(NamedTuple):
    qasm: str
    verdicts: list[set[str]]  # those that each claim may get
    stim: str = ""


def _program(*lines: str) -> str:
    return HEADER + "".join(f"{line}\n" for line in lines)


def random_cliffords(count: int, qubits: int = 1000) -> Iterator[tuple[str, list[int]]]:
    draw = random.Random(1)
    for name in draw.choices(["h", "s", "cx"], k=count):
        yield name, draw.sample(range(qubits), 1 + (name == "cx"))


def gate_lines(gates: list[tuple[str, list[int]]]) -> str:
    return "\n".join(f"{name} " + ", ".join(f"q[{qubit}]" for qubit in on) + ";" for name, on in gates)


def clifford(gates: int = 5_000_000) -> Workload:
    """H, S and CNOT at random on 1,000 qubits, with a true and a false term of the result from Stim."""
    qasm, circuit, simulator = [], [], stim.TableauSimulator()
    simulator.set_num_qubits(1000)
    source = random_cliffords(gates)
    while chunk := [gate for _, gate in zip(range(1_000_000), source, strict=False)]:
        qasm.append(gate_lines(chunk))
        circuit.append("".join(" ".join([name.upper(), *map(str, on)]) + "\n" for name, on in chunk))
        simulator.do(stim.Circuit(circuit[-1]))
    forward = simulator.current_inverse_tableau().inverse()
    claims = f"//@ q : {forward.z_output(0)}", f"//@ q : {-forward.z_output(1)}"
    return Workload(_program("qubit[1000] q;", *qasm, *claims), [PROVED, REFUTED], "".join(circuit))


def detection(rounds: int = 10_000) -> Workload:
    """Each round lets an error strike a repetition code, and keeps only the runs that see no syndrome."""
    start = ["//@ code Rep = ZZI & IZZ logical (XXX, ZII)", "qubit[3] d;", "qubit[2] a;", "bit[2] s;"]
    one_round = [
        "//@ errors 1 X on d",
        "reset a;",
        "cx d[0], a[0]; cx d[1], a[0]; cx d[1], a[1]; cx d[2], a[1];",
        "s = measure a;",
        "//@ assume s == 0",
    ]
    lines = [*start, "//@ given d : Rep{Z}", *one_round * rounds, "//@ d : Rep{Z}", "//@ d : Rep{-Z}"]
    return Workload(_program(*lines), [PROVED, REFUTED])


def surface(distance: int = 25) -> Workload:
    """A surface-code memory of `distance` rounds, as Stim exports it."""
    memory = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=distance).flattened()
    claims = "".join(f"//@ assert {bits} == 0\n" for bits in ("dets", "obs", "rec[0]"))
    return Workload(memory.to_qasm(open_qasm_version=3) + claims, [PROVED, PROVED, REFUTED], str(memory))


def teleport(hops: int = 10_000) -> Workload:
    """One half of a Bell pair goes round and round three qubits."""
    lines = ["qubit[3] q;", "qubit far;", f"bit[{2 * hops}] m;", "h far;", "cx far, q[0];"]
    circuit = ["H 3", "CX 3 0"]
    for hop in range(hops):
        a, b, c = ((2 * hop + offset) % 3 for offset in range(3))
        circuit += [f"R {b} {c}", f"H {b}", f"CX {b} {c} {a} {b}", f"H {a}", f"M {a} {b}"]
        circuit += [f"CX rec[-1] {c}", f"CZ rec[-2] {c}"]
        source, middle, goal = f"q[{a}]", f"q[{b}]", f"q[{c}]"
        phase, flip = f"m[{2 * hop}]", f"m[{2 * hop + 1}]"
        lines += [f"reset {middle};", f"reset {goal};", f"h {middle};", f"cx {middle}, {goal};"]
        lines += [
            f"cx {source}, {middle};",
            f"h {source};",
            f"{phase} = measure {source};",
            f"{flip} = measure {middle};",
        ]
        lines += [f"if ({flip}) {{", f"  x {goal};", "}", f"if ({phase}) {{", f"  z {goal};", "}"]
    claims = f"//@ far, {goal} : Bell", f"//@ far, {source} : Bell"
    return Workload(_program(*lines, *claims), [PROVED, REFUTED], "\n".join(circuit))


def injection_chain(count: int = 10_000) -> Workload:
    """H, then T by injection, again and again on one qubit."""
    half = 0.5**0.5
    on_bloch_sphere = np.array([[0, half, half], [0, -half, half], [1, 0, 0]])
    vector = np.linalg.matrix_power(on_bloch_sphere, count)[:, 2]
    x, y, z = vector / np.linalg.norm(vector)
    term = f"{x:.14f}*X {y:+.14f}*Y {z:+.14f}*Z"
    step = ["h d;", "reset a;", "h a;", "t a;", "cx d, a;", "m = measure a;", "if (m) s d;"]
    lines = ["qubit d;", "qubit a;", "bit m;", *step * count, f"//@ d : {term}", f"//@ d : -({term})"]
    return Workload(_program(*lines), [PROVED, REFUTED])


def injection_layer(width: int = 500) -> Workload:
    """Injections side by side; every one is measured before the first is corrected."""
    lines = [f"qubit[{width}] d;", f"qubit[{width}] a;", f"bit[{width}] m;", "h d;", "h a;", "t a;", "cx d, a;"]
    lines += ["m = measure a;", "//@ d : Magic", f"for int i in [0:{width - 1}] {{", "  if (m[i]) s d[i];", "}"]
    return Workload(_program(*lines, "//@ d : Magic"), [REFUTED, PROVED])


def t_wall(width: int = 12) -> Workload:
    """T on each qubit of a state known only to have the term X…X."""
    lines = [f"qubit[{width}] q;", f"//@ given q : X^{width}", "t q;", f"//@ q : Magic^{width}", f"//@ q : X^{width}"]
    return Workload(_program(*lines), [PROVED, REFUTED])


def comparator(bits: int = 256) -> Workload:
    """Carries ripple through unknown input and are uncomputed by another formula, except the first."""
    lines = [
        "gate carry c, a, b, n { ccx a, b, n; cx a, b; ccx c, b, n; }",
        "gate undo c, a, b, n { cx a, b; ccx c, b, n; ccx c, a, n; ccx a, b, n; }",
        *(f"qubit[{size}] {name};" for name, size in (("a", bits), ("b", bits), ("c", bits + 1))),
        "qubit out;",
        "//@ given a, b, out : any",
        f"//@ ancilla c[2:{bits}]",
        "//@ ancilla c[1]",
        f"for int i in [0:{bits - 1}] carry c[i], a[i], b[i], c[i + 1];",
        f"cx c[{bits}], out;",
        f"for int i in [{bits - 1}:-1:1] undo c[i], a[i], b[i], c[i + 1];",
    ]
    return Workload(_program(*lines), [PROVED, REFUTED])


def beyond_reach(width: int = 60) -> Workload:
    """Far more rotations than a core can hold, all of which keep the parity."""
    draw, lines = random.Random(1), [f"qubit[{width}] q;", "qubit[2] pair;", "h pair[0];", "cx pair[0], pair[1];"]
    for _ in range(20 * width):
        first, second = draw.sample(range(width), 2)
        link = f"cx q[{first}], q[{second}];"
        lines += [link, f"rx({draw.uniform(0.1, 1.4):.6f}) q[{first}];", link, f"t q[{second}];"]
    claims = f"//@ q : Z^{width}", "//@ pair : Bell", "//@ q[0] : Z"
    return Workload(_program(*lines, *claims), [PROVED, PROVED, NOT_PROVED])


def ghz() -> Workload:
    lines = ["qubit[3] q;", "h q[0];", "cx q[0], q[1];", "cx q[1], q[2];", "//@ q : XXX & ZZI & IZZ"]
    return Workload(_program(*lines), [PROVED])


def rotations(count: int = 1_000_000) -> Workload:
    """Every angle is different. Each qubit keeps its own axis, and the claim is where the first one ends."""
    draw = random.Random(1)
    angles = [round(draw.uniform(-3, 3), 12) for _ in range(count)]
    lines = (f"rz({angle:.12f}) q[{number % 10}];" for number, angle in enumerate(angles))
    total = sum(angles[::10])
    claims = f"//@ q[0] : {np.cos(total):.12f}*X {np.sin(total):+.12f}*Y", "//@ q[1] : X"
    return Workload(HEADER_2 + "\n".join(["qreg q[10];", "h q;", *lines, *claims, ""]), [PROVED, REFUTED])


def reading(gates: int) -> Workload:
    """OpenQASM 2 with no claims, which every reader accepts."""
    return Workload(f"{HEADER_2}qreg q[1000];\n{gate_lines(list(random_cliffords(gates)))}\n", [])
