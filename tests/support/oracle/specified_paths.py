"""Random definitions under `implements`, most of them nearly right, and whether dense matrices bear the claim out."""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product

import numpy as np

from . import circuits_for_paths as circuits
from .circuits_for_paths import Gate

_STARTS = {"Z": [1, 0], "-Z": [0, 1], "X": [1, 1], "-Y": [1, -1j]}


@dataclass
class Claim:
    """The data are the first qubits, and the rest are helpers."""

    qubits: int
    data: int
    meaning: list
    is_classical: bool
    is_exact: bool = False
    starts: dict = field(default_factory=dict)  # by helper
    where: tuple | None = None  # its text, and a function of the data's number and of k
    ends: list | None = None
    # Each part is a condition and some gates; or "measure" or "reset", and a qubit.
    body: list = field(default_factory=list)

    @property
    def text(self):
        names = [f"q[{wire}]" for wire in range(self.qubits)]
        if self.is_classical:
            statements = [f"{name} = {name};" for name in names[: self.data]]
            statements += [_classically(gate, names) for gate in self.meaning]
        else:
            statements = [f"id {name};" for name in names[: self.data]] + [gate.text(names) for gate in self.meaning]
        claim = ("exactly " if self.is_exact else "") + " ".join(statements).removesuffix(";")
        if self.starts:
            claim += " from " + " & ".join(f"{start}({names[wire]})" for wire, start in self.starts.items())
        if self.where:
            claim += f" where {self.where[0]}"
        if self.ends:
            claim += " onto " + ", ".join(names[wire] for wire in self.ends)
        lines = ["bit m = 0;"]
        for kind, content in self.body:
            if kind in ("measure", "reset"):
                lines.append(f"{'m = ' if kind == 'measure' else ''}{kind} {names[content]};")
            else:
                lines += [(f"if ({kind}) " if kind else "") + gate.text(names) for gate in content]
        return f"//@ implements {claim}\ndef g(bit k, qubit[{self.qubits}] q) {{\n" + "\n".join(lines) + "\n}\n"

    def runs(self, k):
        """Give the operator of each run."""
        runs = [(0, np.eye(1 << self.qubits, dtype=complex))]
        rows = np.arange(1 << self.qubits)
        for kind, content in self.body:
            if kind in ("measure", "reset"):
                parts = [(m, b, K * (rows >> content & 1 == b)[:, None]) for m, K in runs for b in (0, 1)]
                runs = [(b, K) if kind == "measure" else (m, K[rows ^ (b << content)]) for m, b, K in parts]
            else:
                gates = circuits.matrix(content, self.qubits)
                runs = [(m, gates @ K if {"": 1, "k": k, "m": m}[kind] else K) for m, K in runs]
        return [K for _, K in runs]

    def holds(self):
        helpers = np.ones((1, 1))
        for wire in range(self.data, self.qubits):
            start = np.array([_STARTS[self.starts[wire]]]).T if wire in self.starts else np.eye(2)
            helpers = np.kron(start, helpers)
        ends = self.ends or list(range(self.data))
        order = [*ends, *(wire for wire in range(self.qubits) if wire not in ends)]
        rows = [sum((row >> home & 1) << wire for home, wire in enumerate(order)) for row in range(1 << self.qubits)]
        for k in (0, 1):
            allowed = [x for x in range(1 << self.data) if not self.where or self.where[1](x, k)]
            inputs = np.eye(1 << self.data)[:, allowed]
            wanted = circuits.matrix(self.meaning, self.data) @ inputs
            for operator in self.runs(k):
                found = operator[rows] @ np.kron(helpers, inputs)
                blocks = found.reshape(len(helpers), len(wanted), -1, len(allowed))
                rest = helpers if self.is_exact else np.einsum("axby,xy->ab", blocks, wanted.conj()) / len(allowed)
                if not np.allclose(found, np.kron(rest, wanted), atol=1e-9):
                    return False
        return True


def _classically(gate, names):
    *controls, target = (names[wire] for wire in gate.wires)
    if gate.name == "cp":
        return f"if ({' & '.join([*controls, target])}) gphase({gate.turns[0].numerator} * pi / 8);"
    if gate.name.endswith("swap"):
        *controls, other = controls
        steps = [(other, target), (target, other), (other, target)]
        return " ".join(f"{a} ^= {' & '.join([*controls, b])};" for a, b in steps)
    return f"{target} ^= {' & '.join(controls) or 1};"


def _through_helper(rng, gate, helper, *, is_measured):
    """A Toffoli gate by way of a clean helper, which gates or a measurement uncompute."""
    a, b, c = gate.wires
    compute = circuits.flattened([Gate("ccx", (a, b, helper))])
    parts = [("", [*compute, Gate("cx", (helper, c))])]
    if not is_measured:
        return [*parts, ("", compute)]
    parts += [("", [Gate("h", (helper,))]), ("measure", helper), ("m", [Gate("cz", (a, b))])]
    return [*parts, rng.choice([("reset", helper), ("m", [Gate("x", (helper,))])])]


def generate(seed):
    rng = random.Random(seed)
    data = rng.randint(2, 4)
    qubits, is_classical = data + rng.randint(0, 2), rng.random() < 0.6
    meaning = circuits.classical_circuit(rng, data, rng.randint(0, 4))
    extra = circuits.any_circuit(rng, data, rng.randint(0, 3))
    if is_classical:
        extra = [Gate("cp", tuple(rng.sample(range(data), 2)), (Fraction(rng.choice([1, 3, -5]), 8),)) for _ in extra]
    for gate in extra:
        meaning.insert(rng.randint(0, len(meaning)), gate)
    claim = Claim(qubits, data, meaning, is_classical, is_exact=rng.random() < 0.2)
    helpers = range(data, qubits)
    claim.starts = {wire: rng.choice(["Z", "Z", *_STARTS]) for wire in helpers if rng.random() < 0.7}
    conditions = [
        ("q[0] == 0", lambda x, k: x & 1 == 0),
        ("q[0] == 1 && !q[1]", lambda x, k: x & 3 == 1),
        ("!(q[0] & q[1])", lambda x, k: x & 3 != 3),
        ("q[1] == k", lambda x, k: x >> 1 & 1 == k),
    ]
    claim.where = rng.choice(conditions) if rng.random() < 0.3 else None
    for gate in meaning:
        if gate.name == "ccx" and not gate.controls and helpers and rng.random() < 0.7:
            claim.body += _through_helper(rng, gate, data, is_measured=not claim.is_exact and rng.random() < 0.6)
        else:
            claim.body.append(("", circuits.flattened([gate])))
    if rng.random() < 0.2:
        a, b = rng.sample(range(qubits), 2)
        claim.body.append(("", [Gate("swap", (a, b))]))
        claim.ends = [{a: b, b: a}.get(wire, wire) for wire in range(data)]
    for _ in range(rng.choice([0, 1, 1, 2])):
        _disturb(rng, claim)
    return claim


def _disturb(rng, claim):
    """Make a change that may or may not break the claim."""
    at, helpers = rng.randint(0, len(claim.body)), range(claim.data, claim.qubits)
    kind = rng.choice(["drop", "any", "classical", "helper", "helper", "phase", "measure"])
    condition = rng.choice(["", "", "k", "m"])
    if kind == "drop" and at < len(claim.body):
        del claim.body[at]
    elif kind == "measure" and not claim.is_exact:
        claim.body.insert(at, (rng.choice(["measure", "reset"]), rng.choice([0, *helpers, *helpers])))
    elif kind == "helper" and helpers:
        gates = circuits.any_circuit(rng, len(helpers), 2)
        moved = [gate._replace(wires=tuple(helpers[wire] for wire in gate.wires)) for gate in gates]
        claim.body.append((condition, moved))
    elif kind == "phase":
        claim.body.insert(at, (condition, [Gate(*step) for step in product("xzxz", [(0,)])]))
    else:
        source = circuits.classical_circuit if kind == "classical" else circuits.any_circuit
        claim.body.insert(at, (condition, source(rng, claim.qubits, 1)))
