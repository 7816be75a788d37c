"""Times `qtc --equivalent` on what Qiskit and PyZX make of some circuits, and on a twin with one slip, beside MQT QCEC.

usage: equivalence.py [--seed N] [--alone] [NAME ...]
A row is left out if its compiler is not installed. The exit status is 1 if a verdict is wrong or a target is missed.
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.transpiler import CouplingMap

MOST_SECONDS = 10
MOST_RATIO = 3  # to the time of QCEC, where it answers
PATIENCE = 60  # seconds
SLIP = 0.01  # radians
QCEC = "import sys; from mqt import qcec; print(qcec.verify(*sys.argv[1:]).equivalence.name)"
QCEC_ANSWERS = {"equivalent", "equivalent_up_to_global_phase", "not_equivalent"}


def heisenberg(size: int, rng: random.Random) -> QuantumCircuit:
    circuit = QuantumCircuit(size)
    for layer in range(12):
        for left in range(layer % 2, size - 1, 2):
            for gate in (circuit.rxx, circuit.ryy, circuit.rzz):
                gate(rng.uniform(0.1, 0.6), left, left + 1)
    return circuit


def qaoa(size: int, rng: random.Random) -> QuantumCircuit:
    edges = [rng.sample(range(size), 2) for _ in range(3 * size // 2)]
    circuit = QuantumCircuit(size)
    circuit.h(range(size))
    for _ in range(5):
        cost = rng.uniform(0.1, 1)
        for a, b in edges:
            circuit.rzz(cost, a, b)
        circuit.rx(rng.uniform(0.1, 1), range(size))
    return circuit


def fourier(size: int, rng: random.Random) -> QuantumCircuit:
    circuit = QuantumCircuit(size)
    for target in range(size):
        circuit.h(target)
        for control in range(target + 1, size):
            circuit.cp(math.pi / 2 ** (control - target), control, target)
    return circuit


def toffolis(size: int, rng: random.Random) -> QuantumCircuit:
    circuit = QuantumCircuit(size)
    for _ in range(3 * size):
        circuit.ccx(*rng.sample(range(size), 3))
        circuit.cx(*rng.sample(range(size), 2))
    return circuit


def by_qiskit(circuit: QuantumCircuit, level: int, coupling: CouplingMap | None = None) -> QuantumCircuit:
    basis = ["rz", "sx", "x", "cx"]
    return transpile(circuit, basis_gates=basis, optimization_level=level, coupling_map=coupling, seed_transpiler=0)


def by_pyzx(circuit: QuantumCircuit) -> QuantumCircuit:
    import pyzx

    diagram = pyzx.Circuit.from_qasm(qasm2.dumps(circuit)).to_basic_gates().to_graph()
    pyzx.full_reduce(diagram)
    return QuantumCircuit.from_qasm_str(pyzx.extract_circuit(diagram).to_basic_gates().to_qasm())


class Row(NamedTuple):
    family: Callable[[int, random.Random], QuantumCircuit]
    size: int
    compiler: Callable[[QuantumCircuit], QuantumCircuit]
    needs: str = "qiskit"


ROWS = {
    "heisenberg_60": Row(heisenberg, 60, lambda circuit: by_qiskit(circuit, 3)),
    "qaoa_100": Row(qaoa, 100, lambda circuit: by_qiskit(circuit, 3)),
    "qaoa_30_routed": Row(qaoa, 30, lambda circuit: by_qiskit(circuit, 2, CouplingMap.from_grid(6, 6))),
    "fourier_32": Row(fourier, 32, lambda circuit: by_qiskit(circuit, 1)),
    "toffolis_60": Row(toffolis, 60, lambda circuit: by_qiskit(circuit, 3)),
    "toffolis_20_zx": Row(toffolis, 20, by_pyzx, "pyzx"),
}


def with_slip(circuit: QuantumCircuit, rng: random.Random) -> QuantumCircuit:
    twin = circuit.copy()
    at, step = rng.choice([(at, step) for at, step in enumerate(twin.data) if step.name == "rz"])
    twin.data[at] = step.replace(params=[step.params[0] + SLIP])
    return twin


def layout_flags(compiled: QuantumCircuit) -> list[str]:
    if compiled.layout is None:
        return []
    start, end = compiled.layout.initial_index_layout(filter_ancillas=True), compiled.layout.final_index_layout()
    return ["--layout", ",".join(map(str, start)), "--final-layout", ",".join(map(str, end))]


def timed(arguments: list[str]) -> tuple[str, float]:
    """Run Python, and give what it prints, which is nothing if it takes too long."""
    start = time.perf_counter()
    try:
        output = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=PATIENCE).stdout
    except subprocess.TimeoutExpired:
        output = ""
    return output.strip(), time.perf_counter() - start


def measure(name: str, folder: Path, seed: int, *, with_peer: bool) -> bool:
    row, rng = ROWS[name], random.Random(seed)
    circuit = row.family(row.size, rng)
    compiled = row.compiler(circuit)
    flags = layout_flags(compiled)
    paths = [str(folder / "first.qasm"), str(folder / "second.qasm")]
    qasm2.dump(circuit, paths[0])
    is_met = True
    for second, wanted in ((compiled, "proved"), (with_slip(compiled, rng), "refuted")):
        qasm2.dump(second, paths[1])
        output, seconds = timed(["-m", "qtc", "--format", "json", "--equivalent", *paths, *flags])
        verdict = json.loads(output)["files"][0]["claims"][0]["verdict"] if output else "no answer"
        is_met &= verdict == wanted and seconds <= MOST_SECONDS
        peer = "not run"
        # QCEC is given only files, which carry no layout.
        if with_peer and not flags:
            answer, peer_seconds = timed(["-c", QCEC, *paths])
            peer = f"{answer or 'no answer'}, {peer_seconds:.1f} s"
            is_met &= answer not in QCEC_ANSWERS or seconds <= MOST_RATIO * peer_seconds
        print(f"| {name} | {second.size():,} | {verdict}, {seconds:.1f} s | {peer} |", flush=True)
    return is_met


def main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(ROWS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--alone", action="store_true", help="do not run QCEC")
    arguments = parser.parse_args(words)
    with_peer = not arguments.alone and find_spec("mqt") is not None
    names = [name for name in arguments.names or ROWS if find_spec(ROWS[name].needs)]
    print("| Pair | Gates | qtc | QCEC |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        met = [measure(name, Path(folder), arguments.seed, with_peer=with_peer) for name in names]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
