"""Random stabilizer codes, with claims about their logical types and their transversal gates."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from . import gates, signatures, tree
from .claims import Claim, aim, all_of, judge
from .runs import apply
from .statements import gate
from .terms import EITHER, contains, spread, term_from_matrix

_MAGIC = "(X + Y)/sqrt(2)"


class Code:
    """The image of a short Clifford circuit whose first qubits carry the data, and whose others start at zero."""

    def __init__(self, rng, size, logical):
        self.size, self.logical = size, logical
        self.encoder = [("cx", [rng.randrange(logical), other]) for other in range(logical, size)]
        for name in rng.choices(["h", "s", "x", "cx", "cz"], k=rng.choice([0, 0, 1, 3, 6])):
            self.encoder.append((name, rng.sample(range(size), gates.QUBIT_COUNT[name])))
        self.unitary = np.eye(2**size, dtype=complex)
        for name, positions in self.encoder:
            self.unitary = apply(gates.matrix(name), positions, self.unitary)

    def image(self, letter, position):
        """The term on one block into which the encoder turns a Pauli operator."""
        matrix = self.unitary @ gates.pauli(spread(letter, [position], self.size)) @ gates.inv(self.unitary)
        return term_from_matrix(matrix, range(self.size), self.size)

    def declaration(self):
        def written(letter, position):
            term = self.image(letter, position)
            return f"{'-' if term.negative else ''}{term.parts[0][1]}"

        stabilizers = " & ".join(written("Z", position) for position in range(self.logical, self.size))
        pairs = ", ".join(f"({written('X', position)}, {written('Z', position)})" for position in range(self.logical))
        return tree.Line(f"//@ code Block = {stabilizers} logical {pairs}")

    def space(self, blocks, width):
        """The member of a type that puts each block, a list of columns, in the code space."""
        stabilizers = [self.image("Z", position) for position in range(self.logical, self.size)]
        return [
            replace(term, parts=((1, spread(term.parts[0][1], block, width)),))
            for block in blocks
            for term in stabilizers
        ]

    def encoded(self, matrix, blocks, width):
        """The term for an operator on the logical qubits of these blocks."""
        count = self.size * len(blocks)
        data = [start + offset for start in range(0, count, self.size) for offset in range(self.logical)]
        unitary = np.eye(1)
        for _ in blocks:
            unitary = np.kron(unitary, self.unitary)
        image = unitary @ apply(matrix, data, gates.inv(unitary))
        return term_from_matrix(image, [column for block in blocks for column in block], width)


def _logical_claim(rng, code, blocks, scope, runs, true):
    blocks = rng.sample(blocks, rng.randint(1, len(blocks)))
    width, arity = len(scope.qubits), code.logical * len(blocks)
    names, space = scope.listing([column for block in blocks for column in block]), code.space(blocks, width)
    if len(blocks) == 1 and rng.random() < 0.2:
        return judge(f"{names} : Block", runs, partial(contains, [space]))
    options = {"".join(letters): gates.pauli("".join(letters)) for letters in product("IXYZ", repeat=arity)}
    del options["I" * arity]
    if arity == 1:
        options[_MAGIC] = (gates.pauli("X") + gates.pauli("Y")) / 2**0.5
    for text in rng.sample(list(options), len(options)):
        term = code.encoded(options[text], blocks, width)
        if eigenvalue := term.eigenvalue(runs[0]):
            break
    sign = "" if (eigenvalue > 0) == true else "-"
    if rng.random() < 0.3:
        sign, term = "+-", replace(term, exponent=EITHER)
    elif sign:
        term = replace(term, negative=not term.negative)
    return judge(f"{names} : Block{{{sign}{text}}}", runs, partial(contains, [[*space, term]]))


def logical_claims(rng, code, blocks, scope, runs):
    wanted = [True, rng.random() < 0.4] if runs else []
    claims = [aim(partial(_logical_claim, rng, code, blocks, scope, runs, true), true) for true in wanted]
    return list(filter(None, claims))


def blockwise_gates(rng, code, blocks):
    """Gates on the qubits of these blocks that often keep the code space, and now and then join two positions."""
    first, *others = rng.sample(blocks, len(blocks))
    pauli = code.image(rng.choice("XYZ"), rng.randrange(code.size)).parts[0][1]
    name, pair = rng.choice(["h", "s", "t", "x", "z"]), rng.choice(["cx", "cx", "cz", "swap"])
    logical_pauli = [gate(letter.lower(), qubit) for letter, qubit in zip(pauli, first, strict=True) if letter != "I"]
    options = [logical_pauli] * 4 + [[gate(name, qubit) for qubit in first], [gate(name, rng.choice(first))]]
    options.append([gate("cz", first[0], rng.choice(blocks)[1])] * rng.randint(1, 2))
    for second in others:
        options += [[gate(pair, a, b) for a, b in zip(first, second, strict=True)]] * 5
    return rng.choice(options)


def add_transversal(definition, code):
    """The definition's body is a list of gates on single qubits."""
    qubits = definition.scope.qubits
    blocks = [range(start, start + code.size) for start in range(0, len(qubits), code.size)]
    claim = all_of("transversal Block", [signatures.keeps(definition, [code.space(blocks, len(qubits))])])
    for step in definition.body:
        if len({qubits.index(operand.text) % code.size for operand in step.operands}) > 1:
            claim = Claim(claim.text, "refuted", [{}], [])
    definition.above.append(tree.Comments([claim]))
