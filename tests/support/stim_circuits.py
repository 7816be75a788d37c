"""Random Stim files that use every instruction, for comparing with Stim and for fuzzing."""

import contextlib
import os
import random
from array import array

import stim

import qtc
from qtc import _native
from qtc.base import gf2

GATES = stim.gate_data()
_ANNOTATIONS = ("REPEAT", "DETECTOR", "OBSERVABLE_INCLUDE", "ELSE_CORRELATED_ERROR")
_NAMES = sorted(name for name in GATES if name not in _ANNOTATIONS)
_COMMON = ["M", "MX", "MR", "R", "RX", "MPP", "MZZ", "CX", "CX", "DEPOLARIZE1", "X_ERROR"]
# The positions at which each gate can take a bit.
_CONTROLS = {"CX": [0], "CY": [0], "CZ": [0, 1], "XCZ": [1], "YCZ": [1]}


def seeds(usual):
    return range(int(os.environ.get("QTC_SEEDS", usual)))


def _product(rng, qubits, joint):
    chosen = rng.sample(qubits, rng.randint(1, min(3, len(qubits))))
    factors = [f"{rng.choice(['', '', '!'])}{rng.choice('XYZ')}{qubit}" for qubit in chosen]
    if rng.random() < 0.2:
        twice = f"{rng.choice('XYZ')}{rng.choice(qubits)}"
        factors = [twice, *factors, twice]
    return joint.join(factors)


def _targets(rng, gate, qubits, has_results):
    if gate.name in ("TICK", "SHIFT_COORDS"):
        return ""
    if gate.name == "MPAD":
        return rng.choice("01")
    if gate.takes_pauli_targets:
        return _product(rng, qubits, " " if gate.name == "E" else rng.choice(["*", " * "]))
    targets = [str(qubit) for qubit in rng.sample(qubits, 2 if gate.is_two_qubit_gate else 1)]
    if gate.name in _CONTROLS and has_results and rng.random() < 0.3:
        targets[rng.choice(_CONTROLS[gate.name])] = rng.choice(["rec[-1]", "rec[-1]", "sweep[2]"])
    if gate.produces_measurements and rng.random() < 0.3:
        targets[0] = "!" + targets[0]
    return " ".join(targets)


def instruction(rng, qubits, has_results=True):
    gate = GATES[rng.choice(rng.choice([_NAMES, _COMMON]))]
    name = rng.choice(gate.aliases)
    head = rng.choice([name, name, name.lower(), f"{name}[a #tag]"])
    count = rng.choice(gate.num_parens_arguments_range[:2])
    if count:
        head += "(" + ", ".join(rng.choice(["0.01", "1e-2", "0"]) for _ in range(count)) + ")"
    line = " ".join([head, *(_targets(rng, gate, qubits, has_results) for _ in range(rng.randint(1, 2)))])
    while gate.name == "E" and rng.random() < 0.5:
        line += f"\nELSE_CORRELATED_ERROR({rng.choice([0.01, 0.01, 0])}) {_product(rng, qubits, ' ')}"
    return line


def lookbacks(mask, count):
    """Name the results of a mask, after so many have been recorded."""
    return " ".join(f"rec[{bit - count}]" for bit in range(count) if mask >> bit & 1)


def fixed_parities(records, count):
    """Give a basis of the masks whose parity is the same in all the records."""
    first, *others = records
    changes = gf2.reduced_basis(record ^ first for record in others)
    return [
        1 << free | sum(1 << pivot for pivot, change in changes.items() if change >> free & 1)
        for free in range(count)
        if free not in changes
    ]


def random_body(rng):
    qubits = rng.sample(range(40), rng.randint(2, 4))
    lines = [f"M {qubits[0]}"]
    for _ in range(rng.randint(4, 14)):
        if rng.random() < 0.1:
            lines += [f"REPEAT {rng.randint(1, 3)} {{", instruction(rng, qubits), instruction(rng, qubits), "}"]
        else:
            lines.append(instruction(rng, qubits))
    return "\n".join([*lines, "M " + " ".join(map(str, qubits))]) + "\n"


def random_loops(rng, most_rounds):
    """The detectors and observables of these circuits may be random."""
    qubits = [0, 1, 2]

    def lines(depth):
        for _ in range(rng.randint(2, 5)):
            results = " ".join(f"rec[-{rng.randint(1, 3)}]" for _ in range(rng.randint(1, 2)))
            choice = rng.random()
            if choice < 0.2:
                yield f"DETECTOR {results}"
            elif choice < 0.3:
                paulis = _product(rng, qubits, " ") if rng.random() < 0.3 else ""
                yield f"OBSERVABLE_INCLUDE({rng.choice([0, 2])}) {results} {paulis}"
            elif choice < 0.55 and depth < 2:
                yield from [f"REPEAT {rng.randint(1, most_rounds)} {{", *lines(depth + 1), "}"]
            else:
                yield instruction(rng, qubits)

    return "\n".join(["M 0 1 2", *lines(0), *lines(0)]) + "\n"


def mutated_file(rng):
    data = bytearray((random_loops(rng, 50) + "T 0\n" * rng.randint(0, 1) + random_body(rng)).encode())
    data += b"OBSERVABLE_INCLUDE(1) rec[-1]\n#@ distance >= 3\n"
    for _ in range(rng.randint(0, 2)):
        at = rng.randrange(len(data))
        data[at : at + rng.randint(0, 3)] = rng.choice(
            [b"", b"*", b"{", b"}", b"\r", b"(", b"]", b"!", b"9999", b"\xff"]
        )
    return bytes(data)


def check_file(data):
    report = qtc.check("TICK\n" + data.decode(errors="replace"), max_steps=100_000)
    assert all(found.code != "Q0003" for found in report.diagnostics)


def random_seed(rng):
    return rng.randbytes(8)


def check_native(seed):
    """The C must refuse, or survive, words that no lowering would give it."""
    rng = random.Random(seed)
    words = array("I")
    for _ in range(rng.randint(0, 12)):
        terms = [word for _ in range(rng.randint(0, 3)) for word in (rng.randint(0, 3), rng.randint(1, 3))]
        step = array("I", [rng.randrange(8), rng.choice([0, 1, 2, 0xFFFF, 0xFFFFFFFF]), 0, len(terms) // 2, *terms])
        with contextlib.suppress(ValueError):
            _native.push_back(step, b"", 4, 2, 2, True, 1e6)
            words += step
    if words and rng.random() < 0.3:
        words[rng.randrange(len(words))] = rng.getrandbits(rng.choice([3, 32]))
    factors = array("I", [rng.randint(0, 3) for _ in range(3 * rng.randint(0, 2))])
    with contextlib.suppress(ValueError):
        _native.push_back(words, factors, 4, 2, 3, True, rng.choice([0, 1e6]))
    core = array("q", [rng.choice([0, 1, -2, rng.getrandbits(61), -(1 << 63)]) >> rng.choice([0, 9]) for _ in range(8)])
    turns = array("I", [rng.getrandbits(rng.choice([2, 3, 3, 32])) for _ in range(4 * rng.randint(0, 2))])
    with contextlib.suppress(ValueError, OverflowError):
        _native.turn_and_split(core.tobytes(), turns.tobytes(), rng.randint(0, 4), rng.randint(-1, 3))
