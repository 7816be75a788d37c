"""Programs with one claim about a probability, each of which stresses one way of counting."""

import math
import random

_HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def parities(qubits: int) -> str:
    """A random Clifford circuit on a state with half its qubits in |+>. Its outcomes are counted by rank."""
    draw = random.Random(0)
    lines = [f"qubit[{qubits}] q;", f"h q[0:{qubits // 2 - 1}];"]
    for _ in range(20 * qubits):
        a, b = draw.sample(range(qubits), 2)
        lines.append(f"cx q[{a}], q[{b}];")
    lines += [f"bit[{qubits}] c = measure q;", "//@ assume c[0] == c[1]", "//@ probability(c != 0) == 1"]
    return _HEADER + "\n".join([*lines, "//@ probability(c[2] ^ c[3]) == 1/2"])


def count(coins: int) -> str:
    """The chance that at most a quarter of some biased coins show 1."""
    chance = math.sin(0.5) ** 2
    total = sum(math.comb(coins, k) * chance**k * (1 - chance) ** (coins - k) for k in range(coins // 4 + 1))
    body = f"qubit[{coins}] q;\nry(1.0) q;\nbit[{coins}] c = measure q;\n"
    return f"{_HEADER}{body}//@ probability(popcount(c) <= {coins // 4}) == {total:.12f}"


def phase_estimation(bits: int) -> str:
    """The phase is a third of a turn, which no number of bits holds exactly."""
    size = 1 << bits
    best = round(size / 3)
    miss = math.pi * (1 / 3 - best / size)
    chance = (math.sin(size * miss) / (size * math.sin(miss))) ** 2
    lines = [f"qubit[{bits}] q;", "qubit e;", "x e;", "h q;"]
    lines += [f"cp(2 * pi * {pow(2, bits - 1 - k, 3)} / 3) q[{k}], e;" for k in range(bits)]
    for k in range(bits):
        lines += [f"cp(-pi / {1 << (k - j)}) q[{j}], q[{k}];" for j in range(k)]
        lines.append(f"h q[{k}];")
    lines += [f"bit[{bits}] c = measure q;", f"//@ probability(c == {best}) == {chance:.12f}"]
    return _HEADER + "\n".join(lines)


def grover(qubits: int) -> str:
    """The best number of rounds, for every marked item."""
    angle = math.asin(2 ** (-qubits / 2))
    rounds = int(math.pi / (4 * angle))
    flip = f"ctrl({qubits - 1}) @ z " + ", ".join(f"q[{k}]" for k in range(qubits)) + ";"
    mark = f"for int i in [0:{qubits - 1}] {{ if (!marked[i]) x q[i]; }}"
    lines = [f"input uint[{qubits}] marked;", f"qubit[{qubits}] q;", "h q;"]
    lines += [f"for int round in [1:{rounds}] {{ {mark} {flip} {mark} h q; x q; {flip} x q; h q; }}"]
    lines.append(f"bit[{qubits}] found = measure q;")
    lines.append(f"//@ probability(found == marked) == {math.sin((2 * rounds + 1) * angle) ** 2:.12f}")
    return _HEADER + "\n".join(lines)


WORKLOADS = {
    "Probability of parities of 1,000 outcomes": lambda: parities(1000),
    "Probability of a count of 100 outcomes": lambda: count(100),
    "Probability in phase estimation to 12 bits": lambda: phase_estimation(12),
    "Probability in a Grover search on 8 qubits, for any item": lambda: grover(8),
}
