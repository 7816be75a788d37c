"""Loop-free programs with much for an optimiser to remove."""

import random

import numpy as np

from . import cuts, tree
from . import expressions as ex
from .programs import HEADER, UNITARY_MIX, declarations, random_input, random_scope
from .runs import UndecidedError, random_states
from .statements import Writer, gate, measure


class _PlainWriter(Writer):
    def clifford_angle(self, scope):
        statements = self.one_of(scope, ["rz", "rx", "ry", "p", "cp", "crz", "U", "u3"])
        for statement in statements:
            statement.params = [ex.pi_times(self.rng.randint(-2, 4), self.rng.choice([1, 2])) for _ in statement.params]
        return statements

    def known_control(self, scope):
        control = self.rng.choice(scope.qubits)
        statements = self.one_of(scope.without([control]), ["x", "z", "h", "t", "cx", "swap", "ry"])
        for statement in statements:
            statement.operands.insert(0, ex.operand(control))
            statement.modifiers = ((self.rng.choice(["ctrl", "negctrl"]),),)
        return [tree.Reset(ex.operand(control)), *[gate("x", control)] * self.rng.randint(0, 1), *statements]

    def dead_branch(self, scope):
        if scope.depth:
            return []
        qubit, (first, second) = self.rng.choice(scope.qubits), self.rng.sample(scope.bits, 2)
        differ = ex.binary(ex.variable(first), self.rng.choice(["!=", "^", "=="]), ex.variable(second))
        otherwise = self.body(scope.nested()) if self.rng.random() < 0.5 else []
        return [measure(qubit, first), measure(qubit, second), tree.If(differ, self.body(scope.nested()), otherwise)]


_MIX = {
    "clifford": 20,
    "non_clifford": 8,
    "modified": 4,
    "broadcast": 2,
    "measure": 5,
    "reset": 2,
    "correction": 3,
    "branch": 4,
    "clifford_angle": 7,
    "known_control": 3,
    "dead_branch": 2,
}


def _idle_gate(writer, scope, runs, frame):
    """A gate that changes no state here by more than a phase, if a few tries find one."""
    for _ in range(12):
        block = writer.block(scope, 1, {"clifford": 2, "non_clifford": 1})
        pairs = zip(runs, tree.execute(block, runs, frame), strict=True)
        if all(abs(np.vdot(old.basis, new.basis)) > old.basis.shape[1] - 1e-9 for old, new in pairs):
            return block
    return []


def _attempt(rng):
    writer = _PlainWriter(rng, _MIX)
    writer.claim_rate = 0
    if rng.random() < 0.3:
        gate_definition = writer.define_gate(
            "g0", 2, rng.choice([(), ("theta",)]), lambda s: writer.block(s, 3, UNITARY_MIX)
        )
        writer.user_gates.append(gate_definition)
    whole = scope = random_scope(rng, rng.randint(2, 5), free_bits=False)
    given, start = random_input(rng, scope, additive=rng.random() < 0.3, chance=0.45)
    frame, block, runs, discarded = tree.Frame.over(scope.qubits), [], start, []

    def extend(statements):
        nonlocal runs
        block.extend(statements)
        runs = tree.execute(statements, runs, frame)

    extend(HEADER + writer.user_gates + declarations(scope) + given)
    length = rng.randint(6, 16)
    for step in range(length):
        extend(_idle_gate(writer, scope, runs, frame) if rng.random() < 0.25 else writer.block(scope, 1))
        if step >= length - 4 and len(scope.qubits) > 2 - (not discarded) and rng.random() < 0.3:
            qubit = rng.choice(scope.qubits)
            position = whole.qubits.index(qubit)
            if all(cuts.is_separable([position], run.basis) for run in runs):  # the comment is a claim, and must hold
                extend([gate(name, qubit) for name in rng.choices(["h", "t", "x", "s"], k=rng.randint(1, 2))])
                extend([tree.Line(f"//@ discard {qubit}")])
                discarded.append(position)
                scope = scope.without([qubit])
    states = [state for run in start[:4] for state in random_states(run.basis, min(3, run.basis.shape[1]), rng)]
    return "".join(f"{text}\n" for text, _ in tree.render(block)), states, sorted(discarded)


def generate_plain(seed):
    """A program, a few states of its input type (over all its qubits), and the positions of the qubits it discards."""
    rng = random.Random(f"plain {seed}")
    while True:
        try:
            return _attempt(rng)
        except UndecidedError:
            continue
