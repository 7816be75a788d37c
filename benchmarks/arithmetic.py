"""Arithmetic circuits under `implements`, each with a twin that has one slip.

usage: arithmetic.py [NAME ...]      It prints the time of qtc on each, as a whole process.
The exit status is 1 if a verdict is wrong or takes more than ten seconds.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

MOST_SECONDS = 10

Gate = tuple[str, ...]  # the name with its angle, and then the operands


class Circuit(NamedTuple):
    claim: str
    parameters: str
    gates: list[Gate]

    @property
    def qasm(self) -> str:
        lines = [f"  {name} {', '.join(operands)};" if operands else f"  {name}" for name, *operands in self.gates]
        header = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"//@ implements {self.claim}"]
        return "\n".join([*header, f"def circuit({self.parameters}) {{", *lines, "}", ""])


def register(name: str, size: int) -> list[str]:
    return [f"{name}[{k}]" for k in range(size)]


# Rewriting


def flat(circuit: Circuit) -> Circuit:
    """Write each Toffoli gate with seven T gates, and cancel the Hadamard gates that meet."""
    gates: list[Gate] = []
    for name, *operands in circuit.gates:
        if name != "ccx":
            gates.append((name, *operands))
            continue
        a, b, c = operands
        gates += [("h", c), ("t", a), ("t", b), ("t", c), ("cx", a, b), ("tdg", b), ("cx", b, c), ("t", c)]
        gates += [("cx", a, c), ("tdg", c), ("cx", b, c), ("tdg", c), ("cx", a, c), ("cx", a, b), ("h", c)]
    dropped: set[int] = set()
    last: dict[str, int] = {}
    for position, (name, *operands) in enumerate(gates):
        if name == "h" and operands[0] in last and gates[last[operands[0]]][0] == "h":
            dropped |= {position, last.pop(operands[0])}
        else:
            last |= dict.fromkeys(operands, position)
    return circuit._replace(gates=[gate for position, gate in enumerate(gates) if position not in dropped])


def folded(circuit: Circuit) -> Circuit:
    """Lower the T-count of a flat circuit: all the T gates on one parity merge into the first."""
    circuit = flat(circuit)
    parities: dict[str, frozenset[object]] = {}
    first: dict[frozenset[object], tuple[int, int]] = {}  # where each parity first turns, and with which sign
    eighths: dict[int, int] = {}
    for position, (name, *operands) in enumerate(circuit.gates):
        held = [parities.setdefault(qubit, frozenset([qubit])) for qubit in operands]
        if name in ("t", "tdg"):
            sign = -1 if "one" in held[0] else 1
            home, home_sign = first.setdefault(held[0] - {"one"}, (position, sign))
            eighths[home] = eighths.get(home, 0) + sign * home_sign * (1 if name == "t" else -1)
        else:
            change = {"cx": held[0], "x": {"one"}, "h": held[0] ^ {position}}[name]
            parities[operands[-1]] = held[-1] ^ change
    spelling = ["", "t", "s", "s t", "z", "z t", "sdg", "tdg"]
    gates: list[Gate] = []
    for position, (name, *operands) in enumerate(circuit.gates):
        names = spelling[eighths.get(position, 0) % 8].split() if name in ("t", "tdg") else [name]
        gates += [(each, *operands) for each in names]
    return circuit._replace(gates=gates)


def slipped(circuit: Circuit, seed: int = 0) -> Circuit:
    """Invert one T gate or one rotation by π/4. It spares the register w, on which a phase of its own is no fault."""
    opposite = {"t": "tdg", "tdg": "t", "cp(pi / 4)": "cp(-pi / 4)"}
    gates = list(circuit.gates)
    places = [at for at, gate in enumerate(gates) if gate[0] in opposite and not gate[1].startswith("w[")]
    at = random.Random(seed).choice(places)
    gates[at] = (opposite[gates[at][0]], *gates[at][1:])
    return circuit._replace(gates=gates)


# Adders


def cuccaro(bits: int) -> Circuit:
    a, b = register("a", bits), register("b", bits)
    stages = list(zip(["carry", *a], b, a, strict=False))
    gates: list[Gate] = []
    for x, y, z in stages:
        gates += [("cx", z, y), ("cx", z, x), ("ccx", x, y, z)]
    for x, y, z in reversed(stages):
        gates += [("ccx", x, y, z), ("cx", z, x), ("cx", x, y)]
    return Circuit("b += a from Z(carry)", f"qubit[{bits}] a, qubit[{bits}] b, qubit carry", gates)


def _vbe_gates(a: Sequence[str], b: Sequence[str], c: Sequence[str]) -> list[Gate]:
    def carry(i: int) -> list[Gate]:
        return [("ccx", a[i], b[i], c[i + 1]), ("cx", a[i], b[i]), ("ccx", c[i], b[i], c[i + 1])]

    top = len(a) - 1
    gates = [gate for i in range(top) for gate in carry(i)]
    for i in reversed(range(top + 1)):
        if i < top:
            gates += reversed(carry(i))
        gates += [("cx", a[i], b[i]), ("cx", c[i], b[i])]
    return gates


def vbe(bits: int) -> Circuit:
    gates = _vbe_gates(*(register(name, bits) for name in "abc"))
    return Circuit("b += a from Z(c)", f"qubit[{bits}] a, qubit[{bits}] b, qubit[{bits}] c", gates)


def lookahead(bits: int) -> Circuit:
    """An adder of logarithmic depth, which writes the sum into a third register."""
    a, b, s = register("a", bits), register("b", bits), register("s", bits + 1)
    levels = range(1, bits.bit_length())
    passes = {(0, m): b[m] for m in range(bits)}  # whether the m-th block of 2^t bits lets a carry through
    blocks = [(t, m) for t in levels for m in range(1, bits >> t)]
    passes |= zip(blocks, register("w", len(blocks)), strict=True)
    tree = [("ccx", passes[t - 1, 2 * m], passes[t - 1, 2 * m + 1], passes[t, m]) for t, m in blocks]
    gates: list[Gate] = [("ccx", a[i], b[i], s[i + 1]) for i in range(bits)]
    gates += [*(("cx", a[i], b[i]) for i in range(bits)), *tree]
    for t in levels:
        for m in range(bits >> t):
            gates.append(("ccx", s[(2 * m + 1) << (t - 1)], passes[t - 1, 2 * m + 1], s[(m + 1) << t]))
    for t in reversed(levels):
        for m in range(1, ((bits - (1 << (t - 1))) >> t) + 1):
            gates.append(("ccx", s[m << t], passes[t - 1, 2 * m], s[(2 * m + 1) << (t - 1)]))
    gates += reversed(tree)
    gates += [gate for i in range(bits) for gate in [("cx", b[i], s[i]), ("cx", a[i], b[i])]]
    parameters = f"qubit[{bits}] a, qubit[{bits}] b, qubit[{bits + 1}] s, qubit[{len(blocks)}] w"
    return Circuit(f"s = uint[{bits + 1}](a) + b from Z(w) where s == 0", parameters, gates)


def gidney(bits: int) -> Circuit:
    """Each carry takes four T gates, and is uncomputed by a measurement."""
    a, b, c = (register(name, bits) for name in "abc")
    gates: list[Gate] = [(f"bit[{bits}] m;",)]
    for x, y, old, new in zip(a, b, c, c[1:], strict=False):
        gates += [("cx", old, x), ("cx", old, y), ("h", new), ("t", new), ("cx", y, new), ("tdg", new)]
        gates += [("cx", x, new), ("t", new), ("cx", y, new), ("tdg", new), ("h", new), ("sdg", new), ("cx", old, new)]
    gates += [("cx", c[-1], b[-1]), ("cx", a[-1], b[-1])]
    for i in reversed(range(bits - 1)):
        gates += [("cx", c[i], c[i + 1]), ("h", c[i + 1]), (f"m[{i}] = measure", c[i + 1])]
        gates += [(f"if (m[{i}]) cz", a[i], b[i]), ("reset", c[i + 1]), ("cx", c[i], a[i]), ("cx", a[i], b[i])]
    return Circuit("b += a from Z(c)", f"qubit[{bits}] a, qubit[{bits}] b, qubit[{bits}] c", gates)


def _fourier(qubits: Sequence[str]) -> list[Gate]:
    gates: list[Gate] = []
    for i in reversed(range(len(qubits))):
        gates.append(("h", qubits[i]))
        gates += [(f"cp(pi / {1 << (i - j)})", qubits[j], qubits[i]) for j in range(i)]
    return gates


def _undone(gates: Iterable[Gate]) -> list[Gate]:
    return [(name.replace("p(", "p(-"), *operands) for name, *operands in reversed(list(gates))]


def draper(bits: int) -> Circuit:
    a, b = register("a", bits), register("b", bits)
    turns = [(f"cp(pi / {1 << (i - j)})", a[j], b[i]) for i in range(bits) for j in range(i + 1)]
    return Circuit("b += a", f"qubit[{bits}] a, qubit[{bits}] b", [*_fourier(b), *turns, *_undone(_fourier(b))])


# Modular arithmetic


def _fourier_modular(b: Sequence[str], constant: int, modulus: int, controls: Sequence[str]) -> list[Gate]:
    """Add a constant to a register in the Fourier basis, modulo a number. Its top qubit and `flag` are helpers."""

    def add(number: int, *on: str) -> list[Gate]:
        modifier = f"ctrl({len(on)}) @ " if on else ""
        return [(f"{modifier}p({number % (2 << i)} * pi / {1 << i})", *on, qubit) for i, qubit in enumerate(b)]

    copy_sign = [*_undone(_fourier(b)), ("cx", b[-1], "flag"), *_fourier(b)]
    gates = [*add(constant, *controls), *add(-modulus), *copy_sign, *add(modulus, "flag")]
    return [*gates, *add(-constant, *controls), *copy_sign, ("x", "flag"), *add(constant, *controls)]


def modular_adder(bits: int) -> Circuit:
    b, modulus, constant = [*register("b", bits), "top"], (1 << bits) - 5, (1 << bits) // 3
    gates = [*_fourier(b), *_fourier_modular(b, constant, modulus, ["c"]), *_undone(_fourier(b))]
    claim = f"if (c) b = (uint[{bits + 1}](b) + {constant}) % {modulus} from Z(top) & Z(flag) where b < {modulus}"
    return Circuit(claim, f"qubit c, qubit[{bits}] b, qubit top, qubit flag", gates)


def modular_multiplier(bits: int) -> Circuit:
    """The step of order finding: add a constant times x, modulo a number."""
    b, modulus, factor = [*register("b", bits), "top"], (1 << bits) - 5, 7
    gates = _fourier(b)
    for i, qubit in enumerate(register("v", bits)):
        gates += _fourier_modular(b, (factor << i) % modulus, modulus, ["c", qubit])
    gates += _undone(_fourier(b))
    claim = f"if (c) b = (b + {factor} * uint[{bits + 4}](v)) % {modulus} from Z(top) & Z(flag) where b < {modulus}"
    return Circuit(claim, f"qubit c, qubit[{bits}] v, qubit[{bits}] b, qubit top, qubit flag", gates)


def field_multiplier(bits: int) -> Circuit:
    """The product in GF(2^bits). The high half of the product is made first, and reduced by CNOT gates."""
    taps = {4: [1], 8: [1, 3, 4], 16: [1, 3, 5], 32: [2, 3, 7], 64: [1, 3, 4]}[bits]
    a, b, c = (register(name, bits) for name in "abc")
    # Times x^bits, the register turns round once, so it needs no swaps.
    times_top = [("cx", c[-1 - k], c[(tap - 1 - k) % bits]) for k in range(bits) for tap in taps]
    gates: list[Gate] = [*reversed(times_top)]
    gates += [("ccx", a[i], b[bits + k - i], c[k]) for k in range(bits) for i in range(k + 1, bits)]
    gates += times_top
    gates += [("ccx", a[i], b[k - i], c[k]) for k in range(bits) for i in range(k + 1)]
    low = 1 + sum(1 << tap for tap in taps)
    shift = f"if (v[{bits - 1}]) v = (v << 1) ^ {low}; else v <<= 1;"
    claim = f"uint[{bits}] v = a; for int i in [0:{bits - 1}] {{ if (b[i]) c ^= v; {shift} }}"
    return Circuit(claim, f"qubit[{bits}] a, qubit[{bits}] b, qubit[{bits}] c", gates)


# Many controls


def _ladder(controls: int) -> tuple[list[Gate], str]:
    c, w = register("c", controls), [*register("w", controls - 2), "target"]
    rungs = [("ccx", x, y, z) for x, y, z in zip(c[1:], [c[0], *w], w, strict=False)]
    return list(rungs), f"qubit[{controls}] c, qubit target, qubit[{controls - 2}] w"


def clean_ladder(controls: int) -> Circuit:
    rungs, parameters = _ladder(controls)
    return Circuit(f"if (c == {(1 << controls) - 1}) target ^= 1 from Z(w)", parameters, rungs + rungs[-2::-1])


def dirty_ladder(controls: int) -> Circuit:
    rungs, parameters = _ladder(controls)
    gates = rungs[:0:-1] + rungs + rungs[-2:0:-1] + rungs[:-1]
    return Circuit(f"ctrl({controls}) @ x {', '.join(register('c', controls))}, target", parameters, gates)


WORKLOADS: dict[str, Callable[[], Circuit]] = {
    "cuccaro_256": lambda: flat(cuccaro(256)),
    "cuccaro_256_folded": lambda: folded(cuccaro(256)),
    "vbe_256_folded": lambda: folded(vbe(256)),
    "lookahead_128_folded": lambda: folded(lookahead(128)),
    "gidney_256": lambda: gidney(256),
    "draper_64": lambda: draper(64),
    "modular_adder_16": lambda: modular_adder(16),
    "modular_multiplier_8": lambda: modular_multiplier(8),
    "field_multiplier_32": lambda: flat(field_multiplier(32)),
    "field_multiplier_32_folded": lambda: folded(field_multiplier(32)),
    "clean_ladder_100_folded": lambda: folded(clean_ladder(100)),
    "dirty_ladder_100_folded": lambda: folded(dirty_ladder(100)),
}


def timed(circuit: Circuit, path: Path) -> tuple[str, float]:
    path.write_text(circuit.qasm)
    start = time.perf_counter()
    command = [sys.executable, "-m", "qtc", "--format", "json", str(path)]
    output = subprocess.run(command, capture_output=True, check=False).stdout
    (claim,) = json.loads(output)["files"][0]["claims"]
    return claim["verdict"], time.perf_counter() - start


def main(names: Sequence[str] = ()) -> int:
    print("| Circuit | Gates | As it is | With one slip |\n|---|---|---|---|")
    has_missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in names or WORKLOADS:
            circuit, cells = WORKLOADS[name](), []
            for version, wanted in (circuit, "proved"), (slipped(circuit), "refuted"):
                verdict, seconds = timed(version, Path(folder, "circuit.qasm"))
                is_met = verdict == wanted and seconds <= MOST_SECONDS
                has_missed |= not is_met
                cells.append(f"{verdict} in {seconds:.1f} s{'' if is_met else ' MISSED'}")
            print(f"| `{name}` | {len(circuit.gates):,} | {' | '.join(cells)} |", flush=True)
    return int(has_missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
