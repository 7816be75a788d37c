"""Random programs that each dwell on one feature, which a mixed program would seldom reach."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from . import codes, gates, notation, signatures, tree
from . import expressions as ex
from .inputs import random_vector, starting_runs
from .programs import HEADER, Draft, declarations, main_program, random_scope
from .scope import Scope, members
from .statements import CLIFFORD_MIX, UNIVERSAL_MIX, Writer, gate, measure
from .terms import term_of_vector

_ROUND_MIX = {"clifford": 8, "non_clifford": 2, "measure": 2, "reset": 1, "correction": 2, "assignment": 2}


class _FeatureWriter(Writer):
    def long_loop(self, scope):
        """Its body does not read the counter, so its state soon repeats."""
        if scope.depth:
            return []
        inner = scope.nested(in_loop=True)
        body = self.block(inner, self.rng.randint(1, 3), _ROUND_MIX)
        if self.rng.random() < 0.3:
            body += self.claims(inner)
        return [tree.For("round", 1, ex.constant(self.rng.randint(5, 19)), body)]

    def prepare(self, scope):
        """Puts a qubit in one pure state, whatever came before."""
        qubit = self.rng.choice(scope.qubits)
        return [tree.Reset(ex.operand(qubit)), gate(self.rng.choice(["id", "x", "h"]), qubit)]

    def coin(self, scope):
        qubit = self.rng.choice(scope.qubits)
        reset = tree.Reset(ex.operand(qubit))
        return [reset, gate("h", qubit), measure(qubit, self.rng.choice(scope.bits)), reset]

    def kept_errors(self, scope):
        # Only at the top level, where it is clear which runs have the same errors.
        if scope.depth or scope.in_definition:
            return []
        return [tree.Errors(1, self.rng.choice("XZ"), [self.rng.choice(scope.qubits)], is_kept=True)]

    def local_gate(self, scope):
        return self.one_of(scope, ["h", "h", "x", "s", "t"])

    def send(self, scope, qubits=None):
        qubits, party = qubits or [self.rng.choice(scope.qubits)], self.rng.choice(["Alice", "Bob"])
        return [tree.Handover(f"send {', '.join(qubits)} to {party}", qubits, party)]

    def meeting(self, scope):
        pair = self.rng.sample(scope.qubits, 2)
        return [*self.send(scope, pair), tree.JointGate(gate(self.rng.choice(["cx", "cz", "swap"]), *pair))]


def periods(rng):
    writer = _FeatureWriter(rng, {"clifford": 3, "measure": 1, "long_loop": 4})
    return main_program(writer, random_scope(rng, rng.randint(2, 3)), [], rng.random() < 0.3, sections=2)


def comparisons(rng):
    """`deterministic` in branches, loops and defs, and under run-time indices."""
    mix = {"clifford": 5, "prepare": 5, "coin": 4, "correction": 3, "branch": 6, "call": 6, "kept_errors": 1}
    writer = _FeatureWriter(rng, mix | {"constant_loop": 3, "while_loop": 2, "jump": 4, "assume": 1, "end": 1})
    writer.counts_visits, writer.claim_rate = True, 0.6

    def fill(scope):
        return writer.body(scope) + writer.claims(scope)

    if rng.random() < 0.6:
        writer.subroutines.append(writer.define_subroutine("sub", rng.randint(1, 2), (), fill))
    scope = replace(random_scope(rng, 3, rng.random() < 0.5), counts_visits=True)
    return main_program(writer, scope, writer.subroutines, sections=2)


def two_angles(rng):
    writer = Writer(rng, {"clifford": 1})

    def fill(scope):
        qubit, axis = rng.choice(scope.qubits), rng.choice(["rz", "rz", "rx", "p"])
        block = []
        for name in scope.angles:
            block += writer.block(scope, rng.choice([0, 0, 1]))
            block.append(gate(axis, qubit, params=[ex.multiple(rng.choice([1, 1, -1]), name)]))
        return block + writer.block(scope, rng.randint(0, 1), {"clifford": 2, "rotation": 1})

    definition = writer.define_gate("turn", rng.randint(1, 2), ("theta", "phi"), fill)
    signatures.add_arrows(rng, definition, 3, False, defaultdict(list))
    return Draft([*HEADER, definition], Scope(()), [], [], defaultdict(list))


def kets(rng):
    writer = Writer(rng, UNIVERSAL_MIX | {"measure": 3})
    writer.kets = True
    scope = random_scope(rng, rng.randint(2, 4), free_bits=False)
    columns = rng.sample(range(len(scope.qubits)), rng.randint(1, 2))
    vector = random_vector(rng, len(columns))
    block = [*HEADER, *declarations(scope)]
    block.append(tree.Line(f"//@ given {scope.listing(columns)} : {notation.ket_sum(vector, rng)}"))
    for _ in range(3):
        block += writer.block(scope, rng.randint(1, 3)) + writer.claims(scope, 2)
    start = starting_runs(scope, [[term_of_vector(vector, columns, len(scope.qubits))]], columns)
    return Draft(block, scope, start, writer.probes, defaultdict(list))


def encoded(rng):
    """A code, gates that may be transversal for it, and a program on one or two blocks."""
    size, logical, count = rng.choice([(2, 1, 2), (2, 1, 2), (3, 1, 1), (3, 1, 2), (3, 2, 1), (4, 2, 1)])
    code, writer = codes.Code(rng, size, logical), Writer(rng, CLIFFORD_MIX)
    registers = {name: members(name, size) for name in "qr"[:count]}
    blocks = list(registers.values())
    scope = Scope(sum(blocks, ()), registers, bits=("m",))
    columns = [[scope.qubits.index(qubit) for qubit in block] for block in blocks]
    block = [*HEADER, code.declaration()]
    for index in range(2):
        header = f"def op{index}({', '.join(f'qubit[{size}] {name}' for name in registers)})"
        body = [step for _ in range(rng.randint(1, 2)) for step in codes.blockwise_gates(rng, code, blocks)]
        block.append(tree.Definition(f"op{index}", header, replace(scope, bits=()), body))
        codes.add_transversal(block[-1], code)
    block += declarations(scope)
    union, given = [[]], []
    if rng.random() < 0.4:
        letters, given = "".join(rng.choices("XYZ", k=logical)), columns[0]
        block.append(tree.Line(f"//@ given q : Block{{{letters}}}"))
        width = len(scope.qubits)
        union = [[*code.space([given], width), code.encoded(gates.pauli(letters), [given], width)]]
    for qubits in blocks[1:] if given else blocks:
        block += [gate(name, qubits[0]) for name in rng.choice([[], ["x"], ["h"], ["h", "s"], ["h", "t"]])]
        block += [gate(name, *(qubits[position] for position in positions)) for name, positions in code.encoder]
    for _ in range(2):
        block += writer.watch(scope, partial(codes.logical_claims, rng, code, columns))
        block += codes.blockwise_gates(rng, code, blocks) if rng.random() < 0.8 else writer.measure(scope)
    block += writer.watch(scope, partial(codes.logical_claims, rng, code, columns))
    return Draft(block, scope, starting_runs(scope, union, given), writer.probes, defaultdict(list))


def parties(rng):
    """Qubits change hands, in branches and loops too. Only the last gate can trespass, so no claim comes after one."""
    mix = {"local_gate": 4, "coin": 3, "meeting": 4, "send": 3, "correction": 1, "branch": 4, "while_loop": 1, "end": 1}
    writer = _FeatureWriter(rng, mix)
    scope = random_scope(rng, 3)
    block = [*HEADER, *declarations(scope)]
    for party, qubits in (("Alice", scope.qubits[:1]), ("Bob", scope.qubits[1:])):
        block.append(tree.Handover(f"owner {party} : {', '.join(qubits)}", qubits, party))
    for _ in range(2):
        block += writer.block(scope, rng.randint(1, 4)) + writer.claims(scope, 2)
    last = tree.JointGate(gate("cx", *rng.sample(scope.qubits, 2)))
    block.append(rng.choice([last, tree.If(writer.condition(scope), [last])]))
    return Draft(block, scope, starting_runs(scope, [[]], []), writer.probes, defaultdict(list))


FEATURE_BUILDERS = {
    "periods": periods,
    "comparisons": comparisons,
    "two_angles": two_angles,
    "kets": kets,
    "codes": encoded,
    "parties": parties,
}
