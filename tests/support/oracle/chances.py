"""The least and the greatest probability of an event in a small random program, from its Kraus operators.

Every record of outcomes gets its own matrix, from the input space to the state. The probability of a set of records is
then a quadratic form in the input, and the extremes of a conditional probability are generalised eigenvalues.
"""

import itertools
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import gates

QUBITS, BITS = 3, 3
PROFILES = ("clifford", "universal", "inputs", "states", "errors", "loops", "mixed")

_NEVER = 1e-12
_ROUNDS = 400  # of a `while`
_ROOT = np.sqrt(0.5)
_H, _S, _T = np.array([[_ROOT, _ROOT], [_ROOT, -_ROOT]]), np.diag([1, 1j]), np.diag([1, np.exp(0.25j * np.pi)])
_X, _Z = gates.pauli("X"), gates.pauli("Z")
_CLIFFORD = {"h": _H, "s": _S, "x": _X, "z": _Z, "cx": gates.ctrl(_X), "cz": gates.ctrl(_Z)}
_OTHERS = {
    "t": _T,
    "ch": gates.ctrl(_H),
    "ccx": gates.ctrl(_X, 2),
    "ry(0.9)": np.cos(0.45) * gates.pauli("I") - 1j * np.sin(0.45) * gates.pauli("Y"),
    "rx(pi/3)": np.cos(np.pi / 6) * gates.pauli("I") - 1j * np.sin(np.pi / 6) * _X,
}

# For each value of the bits, the Kraus operators of the runs that have it. Each is a matrix from inputs to states.
Runs = dict[tuple[int, ...], list[np.ndarray]]


class Choice(NamedTuple):
    inputs: tuple[int, ...]
    errors: tuple[int | None, ...]  # the qubit that each `errors` comment strikes


class Condition(NamedTuple):
    text: str
    holds: Callable[[tuple[int, ...], Choice], bool]


class Statement(NamedTuple):
    text: str
    run: Callable[[Runs, Choice], Runs]


def _on(matrix, qubits):
    rest = [qubit for qubit in range(QUBITS) if qubit not in qubits]
    whole = np.kron(matrix, np.eye(1 << len(rest))).reshape([2] * 2 * QUBITS)
    back = list(np.argsort([*qubits, *rest]))
    return whole.transpose(back + [QUBITS + axis for axis in back]).reshape(1 << QUBITS, -1)


def _joined(*parts):
    """Gather runs by their bits. A long list of operators is replaced by a short one with the same channel."""
    runs = {}
    for bits, operators in itertools.chain(*(part.items() for part in parts)):
        runs.setdefault(bits, []).extend(each for each in operators if np.linalg.norm(each) > _NEVER)
    for bits, operators in runs.items():
        if len(operators) > 8:
            _, sizes, rows = np.linalg.svd(np.array([each.ravel() for each in operators]), full_matrices=False)
            runs[bits] = [(size * row).reshape(operators[0].shape) for size, row in zip(sizes, rows, strict=True)]
    return {bits: operators for bits, operators in runs.items() if operators}


def _applied(matrix, runs):
    return {bits: [matrix @ each for each in operators] for bits, operators in runs.items()}


def _parted(condition, runs, choice):
    taken = {bits: operators for bits, operators in runs.items() if condition.holds(bits, choice)}
    return taken, {bits: operators for bits, operators in runs.items() if bits not in taken}


def _gate(name, matrix, qubits):
    whole = _on(matrix, qubits)
    return Statement(f"{name} {', '.join(f'q[{k}]' for k in qubits)};", lambda runs, _: _applied(whole, runs))


def _measure(qubit, bit):
    def run(runs, _):
        parts = []
        for value in (0, 1):
            for bits, operators in _applied(_on(np.diag([1 - value, value]), [qubit]), runs).items():
                parts.append({(*bits[:bit], value, *bits[bit + 1 :]): operators})
        return _joined(*parts)

    return Statement(f"c[{bit}] = measure q[{qubit}];", run)


def _reset(qubit):
    halves = [_on(np.array(matrix), [qubit]) for matrix in ([[1, 0], [0, 0]], [[0, 1], [0, 0]])]
    return Statement(f"reset q[{qubit}];", lambda runs, _: _joined(*(_applied(half, runs) for half in halves)))


def _sequence(statements):
    def run(runs, choice):
        for statement in statements:
            runs = statement.run(runs, choice)
        return runs

    return Statement("\n".join(statement.text for statement in statements), run)


def _branch(condition, then, otherwise):
    def run(runs, choice):
        taken, rest = _parted(condition, runs, choice)
        return _joined(then.run(taken, choice), otherwise.run(rest, choice))

    return Statement(f"if ({condition.text}) {{\n{then.text}\n}} else {{\n{otherwise.text}\n}}", run)


def _counted(rounds, body):
    return Statement(f"for int i in [1:{rounds}] {{\n{body.text}\n}}", _sequence([body] * rounds).run)


def _until_zero(bit, body):
    def run(runs, choice):
        done = {}
        for _ in range(_ROUNDS):
            runs, left = _parted(Condition("", lambda bits, _: bits[bit]), runs, choice)
            done = _joined(done, left)
            if not runs:
                return done
            runs = body.run(runs, choice)
        raise AssertionError("each round ends the loop with a fair chance")

    return Statement(f"while (c[{bit}]) {{\n{body.text}\n}}", run)


def _errors(number, letter):
    def run(runs, choice):
        struck = choice.errors[number]
        return runs if struck is None else _applied(_on(gates.pauli(letter), [struck]), runs)

    return Statement(f"//@ errors 1 {letter} on q", run)


class Program:
    def __init__(self, profile, seed):
        self._draw = draw = random.Random(f"{profile} {seed}")
        self._features = (
            {profile, "states", *draw.sample(["inputs", "errors", "loops"], 2)} if profile == "mixed" else {profile}
        )
        self._is_in_loop = False  # The errors of each round would need a choice of their own.
        self._errors = 0
        self._gates = dict(_CLIFFORD)
        if profile == "universal" or (profile != "clifford" and draw.random() < 0.6):
            self._gates |= _OTHERS
        given, self._start = self._input_type()
        statements = [self._statement(0) for _ in range(draw.randint(5, 12))]
        statements += [_measure(k, k) for k in range(BITS) if draw.random() < 0.7]
        if draw.random() < 0.3:
            statements.append(self._assumption())
        self._body = _sequence(statements)
        self.event = self._condition()
        declarations = f"input bit[2] a;\nqubit[{QUBITS}] q;\nbit[{BITS}] c;"
        self.text = f'include "stdgates.inc";\n{declarations}\n{given}\n{self._body.text}\n'

    def _input_type(self):
        """Give a comment, and a matrix whose columns span the input states."""
        zero, free, pair = np.array([[1], [0]]), np.eye(2), np.eye(4)
        if "states" not in self._features:
            return "", np.kron(np.kron(zero, zero), zero)
        return self._draw.choice(
            [
                ("//@ given q[0] : any", np.kron(np.kron(free, zero), zero)),
                ("//@ given q[0:1] : any", np.kron(pair, zero)),
                ("//@ given q : any", np.eye(8)),
                ("//@ given q[0:1] : XX", np.kron((pair + gates.pauli("XX"))[:, :2] * _ROOT, zero)),
                ("//@ given q[1:2] : -ZZ", np.kron(zero, pair[:, 1:3])),
            ]
        )

    def _condition(self):
        i, j, k = self._draw.sample(range(BITS), 3)
        n, side = self._draw.randrange(1 << BITS), self._draw.randrange(2)
        conditions = [
            Condition(f"c[{i}]", lambda c, _: c[i]),
            Condition(f"!c[{i}]", lambda c, _: not c[i]),
            Condition(f"c[{i}] == c[{j}]", lambda c, _: c[i] == c[j]),
            Condition(f"c[{i}] || c[{j}]", lambda c, _: c[i] or c[j]),
            Condition(f"(c[{i}] ^ c[{j}]) && !c[{k}]", lambda c, _: c[i] != c[j] and not c[k]),
            Condition(f"c == {n}", lambda c, _: c[0] + 2 * c[1] + 4 * c[2] == n),
            Condition(f"c != {n}", lambda c, _: c[0] + 2 * c[1] + 4 * c[2] != n),
            Condition("popcount(c) >= 2", lambda c, _: sum(c) >= 2),
        ]
        if "inputs" in self._features:
            conditions += 2 * [
                Condition(f"a[{side}]", lambda _, choice: choice.inputs[side]),
                Condition(f"a[{side}] == c[{i}]", lambda c, choice: choice.inputs[side] == c[i]),
            ]
        return self._draw.choice(conditions)

    def _assumption(self):
        condition = self._condition()
        text = self._draw.choice(["//@ assume {}", "//@ assume {}", "if (!({})) end;"]).format(condition.text)
        return Statement(text, lambda runs, choice: _parted(condition, runs, choice)[0])

    def _any_gate(self):
        name = self._draw.choice([*self._gates, "h", "h"])
        matrix = self._gates[name]
        return _gate(name, matrix, self._draw.sample(range(QUBITS), len(matrix).bit_length() - 1))

    def _block(self, depth):
        return _sequence([self._statement(depth + 1) for _ in range(self._draw.randint(1, 3))])

    def _statement(self, depth):
        draw, qubit, bit = self._draw, self._draw.randrange(QUBITS), self._draw.randrange(BITS)
        kind = draw.random()
        if "errors" in self._features and self._errors < 2 and not self._is_in_loop and draw.random() < 0.2:
            self._errors += 1
            return _errors(self._errors - 1, draw.choice("XZ"))
        if "loops" in self._features and depth == 0 and draw.random() < 0.2:
            if draw.random() < 0.5:
                self._is_in_loop = True
                body = self._block(1)
                self._is_in_loop = False
                return _counted(draw.choice([2, 3, 40]), body)
            toss = [_reset(qubit), _gate("h", _H, [qubit]), self._gate_from(qubit), _measure(qubit, bit)]
            return _sequence([*toss, _until_zero(bit, _sequence([self._any_gate(), *toss]))])
        if kind < 0.2:
            return _measure(qubit, bit)
        if kind < 0.25:
            return _reset(qubit)
        if kind < 0.28:
            return self._assumption()
        if kind < 0.42 and depth < 2:
            return _branch(self._condition(), self._block(depth), self._block(depth))
        return self._any_gate()

    def _gate_from(self, control):
        name = self._draw.choice([name for name in ("cx", "cz", "ch") if name in self._gates])
        return _gate(name, self._gates[name], [control, (control + 1) % QUBITS])

    def _extremes_for(self, choice):
        size = self._start.shape[1]
        hits, reach = np.zeros((size, size), complex), np.zeros((size, size), complex)
        for bits, operators in self._body.run({(0,) * BITS: [self._start.astype(complex)]}, choice).items():
            weight = sum(each.conj().T @ each for each in operators)
            reach += weight
            if self.event.holds(bits, choice):
                hits += weight
        weights, vectors = np.linalg.eigh(reach)
        arrives = weights > max(_NEVER * weights[-1], _NEVER**2)
        basis = vectors[:, arrives] / np.sqrt(weights[arrives])
        return list(np.linalg.eigvalsh(basis.conj().T @ hits @ basis))

    def extremes(self):
        """The least and the greatest probability of the event, or None if no run gets to the end."""
        inputs = itertools.product((0, 1), repeat=2) if "inputs" in self._features else [(0, 0)]
        errors = itertools.product((None, *range(QUBITS)), repeat=self._errors)
        values = [value for pair in itertools.product(inputs, errors) for value in self._extremes_for(Choice(*pair))]
        return (float(min(values)), float(max(values))) if values else None
