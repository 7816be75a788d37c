"""The meaning of `implements` on dense matrices, and random definitions with claims that are true or nearly so.

A state is an array with one axis for each qubit, and a last one that numbers the inputs.
"""

import itertools
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from . import gates

SAME, APART = 1e-10, 1e-4  # A case whose distance lies between these is left out.
ANGLES = (0.3, 1.9, -4.4, 9.1)  # The free parameter is tried at these.
_STARTS = {
    "Z": [1, 0],
    "-Z": [0, 1],
    "X": [0.5**0.5, 0.5**0.5],
    "Magic": [0.5**0.5, 0.5**0.5 * np.exp(0.25j * np.pi)],
}
_ANGLES = {
    "pi/2": lambda env: np.pi / 2,
    "pi/4": lambda env: np.pi / 4,
    "2*pi": lambda env: 2 * np.pi,
    "0.7": lambda env: 0.7,
    "θ": lambda env: env["θ"],
    "k*pi/2": lambda env: env["k"] * np.pi / 2,
}


class Gate(NamedTuple):
    name: str
    on: tuple[int, ...]
    angle: str = ""
    condition: str = ""  # the name of a bit
    is_inverse: bool = False

    def text(self, names):
        call = f"{self.name}({self.angle})" if self.angle else self.name
        call = f"{'inv @ ' if self.is_inverse else ''}{call} {', '.join(names[qubit] for qubit in self.on)};"
        return f"if ({self.condition}) {call}" if self.condition else call

    def applied(self, state, env):
        if self.condition and not env[self.condition]:
            return state
        matrix = gates.matrix(self.name, *([_ANGLES[self.angle](env)] if self.angle else []))
        return _applied(gates.inv(matrix) if self.is_inverse else matrix, self.on, state)


class Measure(NamedTuple):
    qubit: int
    bit: str

    def text(self, names):
        return f"bit {self.bit} = measure {names[self.qubit]};"


class Classical(NamedTuple):
    """A statement on the register `v` of two qubits and the qubit `c`, with a circuit that does the same."""

    text: str
    effect: Callable  # from v, c and the parameters, to v, c and a phase
    circuit: list[Gate]


_CLASSICAL = [
    Classical("v += 1", lambda v, c, e: ((v + 1) % 4, c, 0), [Gate("cx", (0, 1)), Gate("x", (0,))]),
    Classical("v -= c", lambda v, c, e: ((v - c) % 4, c, 0), [Gate("cx", (2, 0)), Gate("ccx", (2, 0, 1))]),
    Classical(
        "v += k", lambda v, c, e: ((v + e["k"]) % 4, c, 0), [Gate("cx", (0, 1), "", "k"), Gate("x", (0,), "", "k")]
    ),
    Classical("v = 3 * v", lambda v, c, e: (3 * v % 4, c, 0), [Gate("cx", (0, 1))]),
    Classical("c ^= v == 3", lambda v, c, e: (v, c ^ (v == 3), 0), [Gate("ccx", (0, 1, 2))]),
    Classical("c = v[0] & v[1]", lambda v, c, e: (v, int(v == 3), 0), [Gate("ccx", (0, 1, 2))]),
    Classical("if (c) v = rotl(v, 1)", lambda v, c, e: ((0, 2, 1, 3)[v] if c else v, c, 0), [Gate("cswap", (2, 0, 1))]),
    Classical("v = 2 * v % 3", lambda v, c, e: (2 * v % 3, c, 0), [Gate("swap", (0, 1))]),
    Classical("if (v > 2) gphase(pi)", lambda v, c, e: (v, c, np.pi * (v > 2)), [Gate("cz", (0, 1))]),
    Classical("gphase(pi / 4 * v)", lambda v, c, e: (v, c, np.pi / 4 * v), [Gate("t", (0,)), Gate("s", (1,))]),
    Classical(
        "if (v[1] != c) gphase(θ)",
        lambda v, c, e: (v, c, e["θ"] * (v >> 1 != c)),
        [Gate("cx", (1, 2)), Gate("p", (2,), "θ"), Gate("cx", (1, 2))],
    ),
]
_DOMAINS = {
    "c == 0": lambda v, c, env: c == 0,
    "v < 3": lambda v, c, env: v < 3,
    "v < 3 && !c": lambda v, c, env: v < 3 and not c,
    "v[0] == c": lambda v, c, env: v & 1 == c,
    "v != k": lambda v, c, env: v != env["k"],
    "v == 2 && c == k": lambda v, c, env: v == 2 and c == env["k"],
}
DATA = (0, 1, 2)
NAMES = ("v[0]", "v[1]", "c", "w", "u")


def _applied(matrix, on, state):
    moved = np.moveaxis(state, on, range(len(on)))
    return np.moveaxis((matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape), range(len(on)), on)


def _runs(body, state, env):
    """Yield the unnormalised state at the end of each sequence of outcomes."""
    for position, statement in enumerate(body):
        if isinstance(statement, Measure):
            for outcome in (0, 1):
                projected = _applied(np.diag([1 - outcome, outcome]), (statement.qubit,), state)
                if np.linalg.norm(projected) > SAME:
                    yield from _runs(body[position + 1 :], projected, env | {statement.bit: outcome})
            return
        state = statement.applied(state, env)
    yield state


@dataclass(frozen=True)
class Case:
    body: list
    meaning: list  # of Gate, or of Classical
    starts: tuple[str, ...]  # a type for each helper, or `any`
    domain: str = ""
    ends: tuple[int, ...] = DATA
    is_exact: bool = False
    idle: int = 0  # further helpers that nothing touches, and so change no verdict

    @property
    def is_classical(self):
        return isinstance(self.meaning[0], Classical)

    @property
    def text(self):
        if self.is_classical:
            statements = "v = v; c = c; " + "; ".join(statement.text for statement in self.meaning)
        else:
            statements = "id v; id c; " + " ".join(gate.text(NAMES) for gate in self.meaning)
        claim = f"implements {'exactly ' if self.is_exact else ''}{statements}"
        if known := [
            f"({start})({name})" for start, name in zip(self.starts, NAMES[3:], strict=False) if start != "any"
        ]:
            claim += f" from {' & '.join(known)}"
        if self.domain:
            claim += f" where {self.domain}"
        if self.ends != DATA:
            claim += f" onto {', '.join(NAMES[qubit] for qubit in self.ends)}"
        helpers = "".join(f", qubit {name}" for name in NAMES[3 : 3 + len(self.starts)])
        if self.idle:
            helpers += f", qubit[{self.idle}] idle"
        body = "".join(f"  {statement.text(NAMES)}\n" for statement in self.body)
        header = f"def f(float θ, bit k, qubit[2] v, qubit c{helpers})"
        return f'include "stdgates.inc";\n//@ {claim}\n{header} {{\n{body}}}\n'

    def _wanted(self, inputs, env):
        wanted = np.zeros((2, 2, 2, len(inputs)), complex)
        for column, (v, c) in enumerate(inputs):
            phase = 0
            if self.is_classical:
                for statement in self.meaning:
                    v, c, turn = statement.effect(v, c, env)
                    phase += turn
            wanted[v & 1, v >> 1, c, column] = np.exp(1j * phase)
        if not self.is_classical:
            (wanted,) = _runs(self.meaning, wanted, env)
        return wanted.reshape(8, len(inputs))

    def _distances(self, inputs, wanted, env):
        """On each run, how far the data are from what is wanted. By linearity, a basis of the helpers is enough."""
        data = np.zeros((2, 2, 2, len(inputs)))
        for column, (v, c) in enumerate(inputs):
            data[v & 1, v >> 1, c, column] = 1
        options = [[_STARTS["Z"], _STARTS["-Z"]] if start == "any" else [_STARTS[start]] for start in self.starts]
        for chosen in itertools.product(*options):
            helpers = np.ones(())
            for vector in chosen:
                helpers = np.multiply.outer(helpers, vector)
            state = np.moveaxis(np.multiply.outer(data, helpers), 3, -1)
            for end in _runs(self.body, state, env):
                found = np.moveaxis(end, self.ends, DATA).reshape(8, -1, len(inputs))
                left = helpers.ravel() if self.is_exact else wanted[:, 0].conj() @ found[:, :, 0]
                yield np.linalg.norm(found - np.einsum("di,h->dhi", wanted, left)) / np.linalg.norm(found)

    def verdict(self):
        """One of proved, refuted and `not one-to-one`; or None for a case that is too close to call."""
        worst = 0
        for angle, k in itertools.product(ANGLES if "θ" in self.text.replace("float θ", "") else [0], (0, 1)):
            env = {"θ": angle, "k": k}
            inputs = [(v, c) for v in range(4) for c in (0, 1) if not self.domain or _DOMAINS[self.domain](v, c, env)]
            wanted = self._wanted(inputs, env)
            if np.linalg.matrix_rank(wanted) < len(inputs):
                return "not one-to-one"
            worst = max(worst, *self._distances(inputs, wanted, env))
        if worst < SAME:
            return "proved"
        return "refuted" if worst > APART else None


def _random_gate(draw, qubits):
    name = draw.choice(["x", "z", "h", "s", "t", "cx", "cz", "swap", "ccx", "rz", "p", "ry", "cp", "crz"])
    angle = draw.choice(list(_ANGLES)) if gates.PARAMETER_COUNT[name] else ""
    on = tuple(draw.sample(qubits, gates.QUBIT_COUNT[name]))
    return Gate(name, on, angle, "k" if draw.random() < 0.1 else "")


def _through_helper(gate, helper, start, bit):
    """Do a gate by way of a helper, if its start allows that. The helper is then used up."""
    *controls, target = gate.on
    if gate.condition:
        return None
    if gate.name == "t" and start == "Magic":
        return [Gate("cx", (target, helper)), Measure(helper, bit), Gate("s", (target,), "", bit)]
    if gate.name == "ccx" and start == "Z":
        into = [Gate("ccx", (*controls, helper)), Gate("cx", (helper, target))]
        return [*into, Gate("h", (helper,)), Measure(helper, bit), Gate("cz", tuple(controls), "", bit)]
    if gate.name == "cx":
        return [Gate("cx", (helper, target)), Gate("cx", (*controls, helper))] * 2
    if gate.name in ("z", "s", "t", "p", "rz") and start == "Z":
        return [Gate("cx", (target, helper)), gate._replace(on=(helper,)), Gate("cx", (target, helper))]
    return None


def _with_slip(draw, body, size):
    position = draw.randrange(len(body))
    statement, slipped = body[position], list(body)
    kind = draw.randrange(5)
    if kind == 0 or isinstance(statement, Measure):
        slipped.insert(position, _random_gate(draw, range(size)))
    elif kind == 1:
        del slipped[position]
    elif kind == 2:
        slipped[position] = statement._replace(is_inverse=True)
    elif kind == 3:
        slipped.append(Gate("rz", (draw.randrange(size),), draw.choice(["2*pi", "pi/2", "θ"])))
    else:
        slipped.append(Measure(draw.randrange(size), "last"))
    return slipped


def generate(seed):
    draw = random.Random(seed)
    if draw.random() < 0.5:
        meaning = draw.choices(_CLASSICAL, k=draw.randint(1, 3))
        circuit = [gate for statement in meaning for gate in statement.circuit]
    else:
        meaning = circuit = [_random_gate(draw, DATA) for _ in range(draw.randint(1, 5))]
    starts = tuple(draw.choices(["Z", "Z", "Z", "any", "any", "Magic", "X", "-Z"], k=draw.randint(0, 2)))
    size = len(DATA) + len(starts)
    unused = list(range(len(DATA), size))
    body = []
    for gate in circuit:
        if unused and (steps := _through_helper(gate, unused[-1], starts[len(unused) - 1], f"m{len(unused)}")):
            unused.pop()
            body += steps
        else:
            body.append(gate)
    case = Case(body, meaning, starts, draw.choice(list(_DOMAINS)) if draw.random() < 0.5 else "")
    if draw.random() < 0.25:
        first, second = draw.sample(range(size), 2)
        ends = tuple({first: second, second: first}.get(qubit, qubit) for qubit in DATA)
        case = replace(case, body=[*body, Gate("swap", (first, second))], ends=ends if draw.random() < 0.8 else DATA)
    if draw.random() < 0.5:
        case = replace(case, body=_with_slip(draw, case.body, size))
    is_unitary = not any(isinstance(statement, Measure) for statement in case.body)
    return replace(case, is_exact=is_unitary and draw.random() < 0.35)
