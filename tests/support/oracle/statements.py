"""Random statements."""

from functools import partial

from . import expressions as ex
from . import gates, tree
from .claims import choose_claims
from .scope import Scope, members

CLIFFORD_GATES = ["h"] * 5 + ["cx"] * 5 + ["x", "y", "z", "s", "s", "sdg", "sx", "cz", "cz", "cy", "swap", "CX", "id"]
OTHER_GATES = [name for name in gates.QUBIT_COUNT if name not in CLIFFORD_GATES] + ["t", "t", "tdg", "ccx", "rz", "ry"]

# The weights are keyed by the names of Writer's methods.
CLIFFORD_MIX = {
    "clifford": 30,
    "entangler": 6,
    "broadcast": 4,
    "measure": 11,
    "reset": 3,
    "correction": 5,
    "branch": 7,
    "assignment": 3,
    "constant_loop": 3,
}
UNIVERSAL_MIX = CLIFFORD_MIX | {
    "measure": 6,
    "branch": 4,
    "non_clifford": 18,
    "modified": 12,
    "injection": 4,
    "conjugation": 6,
}
CONTROL_MIX = CLIFFORD_MIX | {
    "measure": 14,
    "non_clifford": 1,
    "while_loop": 7,
    "runtime_loop": 3,
    "runtime_index": 4,
    "switch": 4,
    "jump": 14,
    "end": 2,
    "call": 9,
    "extern": 4,
    "assume": 2,
    "errors": 7,
    "count": 2,
}


def gate(name, *qubits, params=(), modifiers=()):
    return tree.Gate(name, [ex.operand(qubit) for qubit in qubits], tuple(params), tuple(modifiers))


def measure(qubit, bit):
    return tree.Measure(ex.operand(qubit), ex.operand(bit))


class Writer:
    """Each method named in a mix gives a list of statements, which is empty if none of its kind fits the scope."""

    def __init__(self, rng, mix, nonlinear=False):
        self.rng, self.mix, self.nonlinear = rng, mix, nonlinear
        self.user_gates, self.subroutines, self.probes = [], [], []
        self.claim_rate = 0.4  # in nested blocks
        self.hidden_choices = False
        self.kets = False  # whether most claims are sums of kets
        self.counts_visits = False  # in the subroutines that it defines
        self.at_exit = []

    def watch(self, scope, choose):
        probe = tree.Probe(scope, tree.Comments(), choose)
        self.probes.append(probe)
        return [probe, probe.comments]

    def claims(self, scope, count=1):
        return self.watch(
            scope, partial(choose_claims, self.rng, count, hidden_choices=self.hidden_choices, kets=self.kets)
        )

    def block(self, scope, length, mix=None):
        mix, block = mix or self.mix, []
        while length:
            statements = getattr(self, self.rng.choices(list(mix), mix.values())[0])(scope)
            block += statements
            length -= bool(statements)
        return block

    def body(self, scope):
        block = self.block(scope, self.rng.randint(1, 3))
        if self.rng.random() < self.claim_rate:
            at = self.rng.choice([0, len(block), len(block)])
            block[at:at] = self.claims(scope)
        return block

    def condition(self, scope):
        return ex.random_condition(self.rng, scope, self.nonlinear)

    def angle(self, scope):
        if scope.angles and self.rng.random() < 0.7:
            return ex.multiple(self.rng.choice([1, 1, 1, -1, 2]), self.rng.choice(scope.angles))
        return ex.random_angle(self.rng)

    def one_of(self, scope, choices, modifiers=()):
        chosen = self.rng.choice(choices)
        if isinstance(chosen, str):
            width, count = gates.QUBIT_COUNT[chosen], gates.PARAMETER_COUNT[chosen]
        else:
            width, count = len(chosen.scope.qubits), len(chosen.scope.angles)
        width += sum(rest[0] if rest else 1 for word, *rest in modifiers if word.endswith("ctrl"))
        if width > len(scope.qubits):
            return []
        params = [self.angle(scope) for _ in range(count)]
        return [gate(chosen, *self.rng.sample(scope.qubits, width), params=params, modifiers=modifiers)]

    def clifford(self, scope):
        return self.one_of(scope, CLIFFORD_GATES)

    def entangler(self, scope):
        if len(scope.qubits) < 2:
            return []
        first, second = self.rng.sample(scope.qubits, 2)
        return [gate("h", first), gate("cx", first, second)]

    def non_clifford(self, scope):
        return self.one_of(scope, OTHER_GATES + self.user_gates * 3)

    def rotation(self, scope):
        return self.one_of(scope, ["rz", "rz", "rz", "p", "rx", "ry", "crz", "cp"])

    def modified(self, scope):
        exponent = self.rng.choice([2, 3, -1, -2, 0, 0.5, 0.5, -0.5, 0.25, 1.5, 0.3])
        options = [("ctrl",), ("ctrl",), ("negctrl",), ("ctrl", 2), ("negctrl", 2), ("inv",), ("inv",)]
        modifiers = self.rng.choices(options + [("pow", exponent)] * 3, k=self.rng.choice([1, 1, 2, 2, 3]))
        return self.one_of(scope, CLIFFORD_GATES + OTHER_GATES + ["gphase"] * 2 + self.user_gates * 12, modifiers)

    def reversible(self, scope):
        if self.rng.random() < 0.25:
            word = self.rng.choice(["ctrl", "ctrl", "negctrl"])
            return self.one_of(scope, ["x"], [(word, self.rng.randint(1, 3))])
        return self.one_of(scope, ["x", "cx", "cx", "ccx", "ccx", "ccx", "cswap"] + self.user_gates * 2)

    def stray_phase(self, scope):
        return self.one_of(scope, ["h", "t", "z", "cz"])

    def broadcast(self, scope):
        if not scope.registers:
            return []
        register, names = self.rng.choice(list(scope.registers.items()))
        whole, others = ex.operand(register, names), [q for q in scope.qubits if q not in names]
        pair = self.rng.choice(["cx", "cz"])
        options = [tree.Gate(self.rng.choice(["h", "h", "s", "x"]), [whole])]
        options += [tree.Gate(pair, self.rng.sample([ex.operand(other), whole], 2)) for other in others]
        if len(names) >= 4:
            halves = [ex.operand(f"{register}[{start}:{start + 1}]", names[start : start + 2]) for start in (0, 2)]
            options.append(tree.Gate(pair, halves))
        return [self.rng.choice(options)]

    def measure(self, scope):
        if not scope.bits:
            return []
        qubit, shape = self.rng.choice(scope.qubits), self.rng.random()
        if shape < 0.07:
            return [tree.Measure(ex.operand(qubit))]
        if shape < 0.2 and scope.registers and scope.bit_registers:
            pairs = (next(iter(table.items())) for table in (scope.registers, scope.bit_registers))
            return [tree.Measure(*(ex.operand(f"{register}[0:1]", names[:2]) for register, names in pairs))]
        return [gate("h", qubit)] * (shape > 0.6) + [measure(qubit, self.rng.choice(scope.bits))]

    def reset(self, scope):
        if scope.registers and self.rng.random() < 0.1:
            return [tree.Reset(ex.operand(*self.rng.choice(list(scope.registers.items()))))]
        return [tree.Reset(ex.operand(self.rng.choice(scope.qubits)))]

    def assignment(self, scope):
        if not scope.bits:
            return []
        source = ex.random_bit(self.rng, scope.readable, "^&|" if self.nonlinear else "^")
        return [tree.Assign(self.rng.choice(scope.bits), source)]

    def correction(self, scope):
        return [tree.If(self.condition(scope), self.one_of(scope, "xxyzz"))] if scope.readable else []

    def branch(self, scope):
        if scope.depth > 1 or not scope.readable:
            return []
        otherwise = self.body(scope.nested()) if self.rng.random() < 0.4 else []
        return [tree.If(self.condition(scope), self.body(scope.nested()), otherwise)]

    def _indexed(self, scope, index):
        register, names = self.rng.choice(list(scope.registers.items()))
        here, following = (
            ex.element(register, ex.binary(i, "%", len(names))) for i in (index, ex.binary(index, "+", 1))
        )
        options = [tree.Gate(name, [here]) for name in "hxs"] + [tree.Gate(g, [here, following]) for g in ("cx", "cz")]
        if scope.bits:
            options += [tree.Measure(here, ex.operand(self.rng.choice(scope.bits))), tree.Reset(here)]
        return [self.rng.choice(options)]

    def _loop(self, scope, first, last):
        name = f"{'j' if scope.in_definition else 'i'}{scope.depth}"
        inner = scope.nested(in_loop=True, integers=(*scope.integers, name))
        indexed = self._indexed(inner, ex.variable(name)) if scope.registers else []
        return [tree.For(name, first, last, indexed + self.body(inner))]

    def constant_loop(self, scope):
        return [] if scope.depth > 1 else self._loop(scope, self.rng.randint(0, 1), ex.constant(self.rng.randint(1, 2)))

    def runtime_loop(self, scope):
        if scope.depth or not scope.bit_registers:
            return []
        register, bits = self.rng.choice(list(scope.bit_registers.items()))
        last = ex.unsigned(register, bits) if len(bits) == 2 else ex.popcount(register, bits)
        return self._loop(scope, self.rng.randint(0, 1), last)

    def runtime_index(self, scope):
        if not (scope.registers and scope.bit_registers):
            return []
        return self._indexed(scope, ex.random_integer(self.rng, scope))

    def while_loop(self, scope):
        if scope.depth > 1 or scope.in_loop or not scope.bits:
            return []
        coin, bit = self.rng.choice(scope.qubits), self.rng.choice(scope.bits)
        toss = [tree.Reset(ex.operand(coin))] * (self.rng.random() < 0.5) + [gate("h", coin), measure(coin, bit)]
        going = ex.variable(bit)
        going = self.rng.choice([going, going, ex.negation(going), ex.binary(going, "&&", self.condition(scope))])
        body = self.body(scope.nested(in_loop=True))
        return [*toss, tree.While(going, self.rng.choice([body + toss, toss + body]))]

    def jump(self, scope):
        options = [tree.Jump("break"), tree.Jump("continue")] * scope.in_loop
        if scope.in_definition and scope.readable:
            options.append(tree.Jump("return", ex.random_bit(self.rng, scope.readable) if scope.returns else None))
        if not options:
            return []
        return [tree.If(self.condition(scope), [self.rng.choice(options)]), *self.clifford(scope)]

    def end(self, scope):
        return [tree.If(self.condition(scope), [tree.End(self.at_exit)])] if scope.readable else []

    def switch(self, scope):
        if scope.depth or not scope.bit_registers:
            return []
        labels = self.rng.sample(range(4), 3)
        groups = self.rng.choice([[labels[:1], labels[1:]], [labels[:1], labels[1:2], []], [labels[:2], []]])
        cases = [tree.Case(group, self.body(scope.nested())) for group in groups]
        return [tree.Switch(ex.random_integer(self.rng, scope), cases)]

    def count(self, scope):
        if "k" not in scope.integers:
            return []
        return [tree.Assign("k", ex.binary(ex.binary(ex.random_integer(self.rng, scope), "+", 1), "%", 4))]

    def call(self, scope):
        if scope.in_definition or not self.subroutines:
            return []
        definition = self.rng.choice(self.subroutines)
        inner, operands, rest = definition.scope, [], scope.qubits
        if inner.registers:
            register, names = next(iter(scope.registers.items()))
            start = self.rng.randrange(len(names) - 1)
            operands = [ex.operand(f"{register}[{start}:{start + 1}]", names[start : start + 2])]
            rest = [qubit for qubit in rest if qubit not in names[start : start + 2]]
        operands += map(ex.operand, self.rng.sample(rest, len(inner.qubits) - 2 * len(operands)))
        arguments = [ex.variable(self.rng.choice(scope.readable)) for _ in inner.inputs]
        return [tree.Call(definition, arguments, operands, self.rng.choice(scope.bits) if inner.returns else "")]

    def extern(self, scope):
        if not self.hidden_choices or scope.in_definition:
            return []
        return [tree.Extern(self.rng.choice(scope.bits), ex.variable(self.rng.choice(scope.readable)))]

    def assume(self, scope):
        return [] if scope.in_definition else [tree.Assume(self.condition(scope))]

    def errors(self, scope):
        if not self.hidden_choices or scope.in_definition:
            return []
        letter = self.rng.choice(["", "", "X", "X", "Z", "Y"])
        qubits = sorted(self.rng.sample(scope.qubits, self.rng.randint(1, 3 if letter else 2)))
        return [tree.Errors(self.rng.choice([1, 1, 2]), letter, qubits)]

    def injection(self, scope):
        if len(scope.qubits) < 2 or not scope.bits:
            return []
        (magic, data), bit = self.rng.sample(scope.qubits, 2), self.rng.choice(scope.bits)
        fix = gate(self.rng.choice(["s"] * 4 + ["sdg"]), data)
        prepare = [tree.Reset(ex.operand(magic)), gate("h", magic), gate("t", magic)]
        return [*prepare, gate("cx", data, magic), measure(magic, bit), tree.If(ex.variable(bit), [fix])]

    def conjugation(self, scope):
        compute = self.block(scope, self.rng.randint(1, 3), {"clifford": 1, "non_clifford": 2, "modified": 1})
        middle = self.one_of(scope, ["z", "cz", "s", "x", "id", "id"])
        return compute + middle + [step.inverse() for step in reversed(compute)]

    def define_gate(self, name, width, angles, fill):
        scope = Scope(tuple("abcde"[:width]), angles=angles, in_definition=True)
        parameters = f"({', '.join(angles)})" if angles else ""
        header = f"gate {name}{parameters} {', '.join(scope.qubits)}"
        return tree.Definition(name, header, scope, fill(scope))

    def define_subroutine(self, name, width, angles, fill):
        registers = {"pair": members("pair", 2)} if width > 1 and self.rng.random() < 0.3 else {}
        singles = tuple("abcde"[: width - 2 * len(registers)])
        scope = Scope(
            registers.get("pair", ()) + singles,
            registers,
            bits=("r0", "r1")[: self.rng.randint(1, 2)],
            inputs=("flag",) * (not angles and self.rng.random() < 0.3),
            angles=angles,
            in_definition=True,
            counts_visits=self.counts_visits,
            returns=self.rng.random() < 0.65,
        )
        params = [f"float {angle}" for angle in angles] + [f"bit {bit}" for bit in scope.inputs]
        params += ["qubit[2] pair"] * len(registers) + [f"qubit {qubit}" for qubit in singles]
        body = [tree.Line(f"bit {bit};", (bit,)) for bit in scope.bits] + fill(scope)
        body += [tree.Jump("return", ex.random_bit(self.rng, scope.bits))] * scope.returns
        return tree.Definition(name, f"def {name}({', '.join(params)}){' -> bit' * scope.returns}", scope, body)
