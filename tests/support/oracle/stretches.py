"""Long straight programs of gates, measurements and feedback, each followed along one of its runs."""

import itertools
import random
from typing import NamedTuple

import numpy as np

from . import gates

HEADER = """OPENQASM 3.0;
include "stdgates.inc";
def mr(qubit u) -> bit { bit b; measure u -> b; reset u; return b; }
def mx(qubit u) -> bit { h u; return measure u; }
def link(qubit u, qubit v) { cx u, v; s v; }
"""
_BITS = 40


class Stretch(NamedTuple):
    lines: list[str]
    qubits: list[str]
    bits: int  # the value of `m` at the end of the run
    state: str  # a term whose only eigenvector for +1 is the state at the end of the run


class _Run:
    def __init__(self, draw, count, spread):
        self.draw = draw
        self.names = [f"q[{index}]" for index in draw.sample(range(spread), count)]
        self.state = np.zeros([2] * count, complex)
        self.state[(0,) * count] = 1
        self.bits = []
        self.lines = [f"qubit[{spread}] q;", f"bit[{_BITS}] m;"]

    def act(self, matrix, on):
        count = len(on)
        moved = np.tensordot(matrix.reshape([2] * 2 * count), self.state, (range(count, 2 * count), on))
        self.state = np.moveaxis(moved, range(count), on)

    def pick(self, count):
        return self.draw.sample(range(len(self.names)), count)

    def gate(self, name, on=None, *, runs=True):
        """Apply the gate if it runs, and return its text."""
        on = on or self.pick(gates.QUBIT_COUNT[name])
        angles = [round(self.draw.uniform(-3, 3), 4) for _ in range(gates.PARAMETER_COUNT[name])]
        if runs:
            self.act(gates.matrix(name, *angles), on)
        written = f"({angles[0]:.4f})" if angles else ""
        return f"{name}{written} {', '.join(self.names[qubit] for qubit in on)};"

    def measure(self, qubit):
        """Return the name of the bit that takes the outcome. An unlikely one would magnify rounding."""
        chance = np.linalg.norm(self.state.take(1, qubit)) ** 2
        outcome = self.draw.randrange(2) if 0.05 < chance < 0.95 else int(chance > 0.5)
        self.act(np.diag([1 - outcome, outcome]), [qubit])
        self.state /= np.linalg.norm(self.state)
        self.bits.append(outcome)
        return f"m[{len(self.bits) - 1}]"

    def clear(self, qubit):
        if self.bits[-1]:
            self.act(gates.matrix("x"), [qubit])

    def readout(self):
        (qubit,), form = self.pick(1), self.draw.choice(["plain", "reset", "mr", "mx"])
        name = self.names[qubit]
        if form == "mx":
            self.gate("h", [qubit])
        bit = self.measure(qubit)
        if form in ("mr", "reset"):
            self.clear(qubit)
        if form in ("mr", "mx"):
            return f"{bit} = {form}({name});"
        return f"{bit} = measure {name};" + (f" reset {name};" if form == "reset" else "")

    def parity(self):
        chosen, constant = self.draw.choices(range(len(self.bits)), k=self.draw.randint(1, 3)), self.draw.randrange(2)
        self.bits.append((sum(self.bits[index] for index in chosen) + constant) % 2)
        return f"m[{len(self.bits) - 1}] = {' ^ '.join(f'm[{index}]' for index in chosen)} ^ {constant};"

    def feedback(self, names):
        index = self.draw.randrange(max(len(self.bits) - 3, 0), len(self.bits))
        form, wanted = self.draw.choice([("{}", 1), ("{}", 1), ("!{}", 0), ("{} == 0", 0), ("{} != false", 1)])
        body = [self.gate(name, runs=self.bits[index] == wanted) for name in names]
        return f"if ({form.format(f'm[{index}]')}) " + (body[0] if len(body) == 1 else f"{{ {' '.join(body)} }}")

    def injection(self):
        data, spare = self.pick(2)
        first = self.measure(spare)
        self.clear(spare)
        prepared = [self.gate("h", [spare]), self.gate("t", [spare]), self.gate("cx", [data, spare])]
        bit, name = self.measure(spare), self.names[spare]
        correction = self.gate("s", [data], runs=self.bits[-1])
        return f"{first} = mr({name}); {' '.join(prepared)} {bit} = measure {name}; if ({bit}) {correction}"

    def link(self):
        on = self.pick(2)
        self.gate("cx", on)
        self.gate("s", on[1:])
        return f"link({self.names[on[0]]}, {self.names[on[1]]});"

    def term(self):
        vector, count = self.state.reshape(-1), len(self.names)
        parts = []
        for letters in map("".join, itertools.product("IXYZ", repeat=count)):
            weight = 2 * np.vdot(vector, gates.pauli(letters) @ vector).real / len(vector) - (letters == "I" * count)
            if abs(weight) > 1e-13:
                parts.append(f"{weight:+.14f}*{letters}")
        return " ".join(parts).removeprefix("+")


def generate_stretch(seed):
    draw = random.Random(seed)
    run = _Run(draw, draw.choice([2, 3, 3]), draw.choice([3, 3, 70, 600]))
    turns = draw.choice([0, 0, 1, 3])
    most_bits = 9 if turns else _BITS - 2
    moves = {
        lambda: run.gate(draw.choice(["h", "h", "s", "cx", "cx", "cz", "sx", "y"])): 8,
        lambda: run.gate(draw.choice(["t", "tdg", "rz", "rx", "ry"])): turns,
        run.link: 0.5,
    }
    measuring = {run.readout: 2, run.injection: turns / 4}
    reading = {
        run.parity: 0.5,
        lambda: run.feedback(draw.choices("xyz", k=draw.randint(1, 2))): 2,
        lambda: run.feedback([draw.choice(["s", "sdg", "sx", "t", "rz", "h"]), *draw.choice(["", "x"])]): turns / 8,
    }
    for _ in range(draw.randint(40, 120)):
        allowed = dict(moves)
        if len(run.bits) < most_bits:
            allowed |= measuring
        if 0 < len(run.bits) < _BITS - 1:
            allowed |= reading
        run.lines.append(draw.choices(list(allowed), list(allowed.values()))[0]())
    return Stretch(run.lines, run.names, sum(bit << index for index, bit in enumerate(run.bits)), run.term())
