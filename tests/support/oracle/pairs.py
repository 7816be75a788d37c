"""Random pairs of small programs, and how far apart they are, from their Kraus operators."""

import random
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from . import gates

NAMES = [
    "h",
    "s",
    "t",
    "tdg",
    "x",
    "y",
    "sx",
    "rx",
    "ry",
    "rz",
    "u3",
    "cx",
    "cx",
    "cz",
    "cp",
    "crx",
    "swap",
    "ch",
    "ccx",
]
BITS = 2
CONDITIONS = {
    "": lambda c: True,
    "c[0]": lambda c: c[0],
    "!c[1]": lambda c: not c[1],
    "c[0] ^ c[1]": lambda c: c[0] ^ c[1],
    "c == 2": lambda c: c == (0, 1),
    "c[0] || c[1]": lambda c: c[0] or c[1],
}
KETS = {
    ("Z", 1): [1, 0],
    ("Z", -1): [0, 1],
    ("X", 1): [1, 1],
    ("X", -1): [1, -1],
    ("Y", 1): [1, 1j],
    ("Y", -1): [1, -1j],
}


class Line(NamedTuple):
    name: str  # of a gate, or "measure" or "reset"
    qubits: tuple
    angles: tuple = ()
    bit: int = 0
    condition: str = ""

    def __str__(self):
        operands = ", ".join(f"q[{qubit}]" for qubit in self.qubits)
        angles = f"({', '.join(map(repr, self.angles))})" if self.angles else ""
        target = f"c[{self.bit}] = " if self.name == "measure" else ""
        statement = f"{target}{self.name}{angles} {operands};"
        return f"if ({self.condition}) {statement}" if self.condition else statement


@dataclass
class Program:
    size: int
    lines: list = field(default_factory=list)
    FIRST_LINE = 4

    def __str__(self):
        return "\n".join(
            ['include "stdgates.inc";', f"qubit[{self.size}] q;", f"bit[{BITS}] c;", *map(str, self.lines)]
        )

    def kept(self):
        last = {qubit: line for line in self.lines for qubit in line.qubits}
        return [q for q in range(self.size) if q not in last or last[q].name != "measure" or last[q].condition]

    def run(self, tensor):
        """The branches, as bits and a tensor, of a tensor with an axis for each qubit and one more."""
        branches = [((0,) * BITS, tensor)]
        for line in self.lines:
            branches = [(bits, t) for branch in branches for bits, t in _after(line, *branch) if t.any()]
        return branches


def _times(matrix, qubits, tensor):
    moved = np.moveaxis(tensor, qubits, range(len(qubits)))
    product = (np.asarray(matrix) @ moved.reshape(2 ** len(qubits), -1)).reshape(moved.shape)
    return np.moveaxis(product, range(len(qubits)), qubits)


def _after(line, bits, tensor):
    if not CONDITIONS[line.condition](bits):
        yield bits, tensor
    elif line.name in ("measure", "reset"):
        for outcome in (0, 1):
            kraus = np.zeros((2, 2))
            kraus[outcome if line.name == "measure" else 0, outcome] = 1
            written = (*bits[: line.bit], outcome, *bits[line.bit + 1 :]) if line.name == "measure" else bits
            yield written, _times(kraus, line.qubits, tensor)
    else:
        yield bits, _times(gates.matrix(line.name, *line.angles), line.qubits, tensor)


class Pair(NamedTuple):
    first: Program
    second: Program
    start: list
    end: list
    from_zero: bool

    def _outputs(self, program, start, kept, columns):
        others = [qubit for qubit in range(program.size) if qubit not in start]
        tensor = np.kron(columns, np.eye(2 ** len(others), 1)).reshape([2] * program.size + [-1])
        tensor = np.moveaxis(tensor, range(program.size), [*start, *others])
        found = {}
        for bits, branch in program.run(tensor):
            factor = np.moveaxis(branch, [-1, *kept], range(len(kept) + 1)).reshape(columns.shape[1] << len(kept), -1)
            found[bits] = found.get(bits, 0) + factor @ factor.conj().T
        return found

    def distance(self, state=None):
        """The trace distance of the outputs on a state; by default on half of a maximally entangled one."""
        size, kept = 2**self.first.size, self.first.kept()
        if state is None:
            state = np.eye(size, 1) if self.from_zero else np.eye(size) / np.sqrt(size)
        ours = self._outputs(self.first, range(self.first.size), kept, state)
        theirs = self._outputs(self.second, self.start, [self.end[qubit] for qubit in kept], state)
        differences = [ours.get(bits, 0) - theirs.get(bits, 0) for bits in ours.keys() | theirs.keys()]
        return sum(np.abs(np.linalg.eigvalsh(difference)).sum() for difference in differences) / 2

    def state_of(self, witness):
        """The input that a witness names."""
        kets = []
        for qubit in range(self.first.size):
            stated = [(axis, witness[f"{axis}(q[{qubit}])"]) for axis in "XYZ" if f"{axis}(q[{qubit}])" in witness]
            kets.append(KETS[stated[0] if stated else ("Z", 1)])
        tensor = reduce(np.multiply.outer, map(np.array, kets)).astype(complex)[..., None]
        count = (
            witness["before line"] - Program.FIRST_LINE if "before line" in witness else witness.get("after gate", 0)
        )
        for line in reversed(self.first.lines[:count]):
            tensor = _times(gates.inv(gates.matrix(line.name, *line.angles)), line.qubits, tensor)
        return tensor.reshape(-1, 1) / np.linalg.norm(tensor)


def _line(rng, size, is_dynamic):
    condition = rng.choice(list(CONDITIONS)) if is_dynamic and rng.random() < 0.4 else ""
    if is_dynamic and rng.random() < 0.3:
        return Line(rng.choice(["measure"] * 3 + ["reset"]), (rng.randrange(size),), (), rng.randrange(BITS), condition)
    name = rng.choice([name for name in NAMES if gates.QUBIT_COUNT[name] <= size])
    choices = [rng.uniform(-4, 4), rng.uniform(-4, 4), rng.randrange(8) * np.pi / 4]
    angles = tuple(rng.choice(choices) for _ in range(gates.PARAMETER_COUNT[name]))
    return Line(name, tuple(rng.sample(range(size), gates.QUBIT_COUNT[name])), angles, 0, condition)


def _euler_angles(unitary):
    special = unitary / np.sqrt(complex(np.linalg.det(unitary)))
    total, difference = 2 * np.angle(special[1, 1]), 2 * np.angle(special[1, 0])
    theta = 2 * np.arctan2(abs(special[1, 0]), abs(special[0, 0]))
    return float(theta), float(total + difference) / 2, float(total - difference) / 2


def _rewritten(rng, line):
    """Other lines that do the same."""

    def each(*parts):
        return [Line(name, qubits, tuple(angles), 0, line.condition) for name, qubits, *angles in parts]

    first, last = line.qubits[:1], line.qubits[-1:]
    if line.name in ("measure", "reset"):
        return [*each(("rz", first, rng.random())), line]
    if len(line.qubits) == 1:
        angles = rng.random(), rng.random(), rng.random()
        rest = gates.matrix(line.name, *line.angles) @ gates.inv(gates.matrix("u3", *angles))
        return each(("u3", first, *angles), ("u3", first, *_euler_angles(rest)))
    if line.name == "cx":
        return each(("h", last), ("cz", line.qubits[::-1]), ("h", last))
    if line.name == "cp":
        half = line.angles[0] / 2
        return each(
            ("rz", first, half), ("cx", line.qubits), ("rz", last, -half), ("cx", line.qubits), ("p", last, half)
        )
    return [line]


def _spoiled(rng, lines, size, is_dynamic):
    at = rng.randrange(len(lines))
    line, kind = lines[at], rng.randrange(4)
    if kind == 0 and line.angles:
        changed = [line._replace(angles=(line.angles[0] + rng.choice([1e-4, 0.01, np.pi]), *line.angles[1:]))]
    elif kind == 1:
        changed = [line._replace(qubits=line.qubits[::-1], condition="")]
    elif kind == 2:
        changed = [line, _line(rng, size, is_dynamic)]
    else:
        changed = []
    return lines[:at] + changed + lines[at + 1 :]


def generate(seed):
    """The second program is the first one rewritten and routed, and half of the time it is spoiled as well."""
    rng = random.Random(f"pair {seed}")
    size, is_dynamic = rng.randint(1, 3), rng.random() < 0.5
    first = Program(size, [_line(rng, size, is_dynamic) for _ in range(rng.randint(1, 9))])
    if rng.random() < 0.3:
        first.lines += [Line("measure", (qubit,), (), qubit) for qubit in range(min(size, BITS))]
    second = Program(size + rng.randint(0, 1))
    start = rng.sample(range(second.size), size)
    places, eagerness = list(start), rng.choice([0, 0.2, 0.7])
    for line in first.lines:
        if second.size > 1 and rng.random() < 0.2:
            a, b = rng.sample(range(second.size), 2)
            second.lines.append(Line("swap", (a, b)))
            places = [{a: b, b: a}.get(place, place) for place in places]
        line = line._replace(qubits=tuple(places[qubit] for qubit in line.qubits))
        second.lines += _rewritten(rng, line) if rng.random() < eagerness else [line]
    if rng.random() < 0.5:
        second.lines = _spoiled(rng, second.lines, second.size, is_dynamic)
    return Pair(first, second, start, places, from_zero=rng.random() < 0.2)
