"""Whole random programs, one function for each profile that mixes many features."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from . import expressions as ex
from . import notation, signatures, tree
from .claims import ancilla_claim, discard_claim
from .inputs import random_type, starting_runs
from .scope import Scope, members
from .statements import CLIFFORD_MIX, CONTROL_MIX, UNIVERSAL_MIX, Writer, gate, measure

HEADER = [tree.Line("OPENQASM 3.0;"), tree.Line('include "stdgates.inc";')]
UNITARY_MIX = {"clifford": 5, "non_clifford": 3, "modified": 1}


class Draft(NamedTuple):
    """A program whose claims are still to be chosen."""

    block: list
    scope: Scope
    start: list
    probes: list
    observed: dict  # what the probes saw under signatures


def random_scope(rng, width, free_bits=True, integers=()):
    size = width - (width > 2 and rng.random() < 0.4)
    bits = members("m", rng.randint(2, 3))
    return Scope(
        members("q", size) + ("w",) * (width - size),
        {"q": members("q", size)},
        bits=bits + ("f",) * (rng.random() < 0.3),
        bit_registers={"m": bits},
        inputs=("in0", "in1")[: rng.choice([0, 0, 0, 1, 1, 2]) * free_bits],
        foralls=("s", "t")[: rng.choice([0, 0, 0, 1, 1, 2]) * free_bits],
        integers=integers,
    )


def declarations(scope):
    def declare(keyword, names, registers):
        lines = [f"{keyword}[{len(whole)}] {name};" for name, whole in registers.items()]
        return lines + [f"{keyword} {name};" for name in names if "[" not in name]

    lines = [f"input bit {name};" for name in scope.inputs]
    lines += declare("qubit", scope.qubits, scope.registers) + declare("bit", scope.bits, scope.bit_registers)
    lines += [f"int {name} = 0;" for name in scope.integers]
    lines += [f"//@ forall {', '.join(scope.foralls)}"] * bool(scope.foralls)
    return [tree.Line(line, scope.bits + scope.integers if line is lines[0] else ()) for line in lines]


def random_input(rng, scope, additive, chance=0.5):
    """The `given` comment, if there is to be one, and the first runs."""
    if not scope.foralls and rng.random() > chance:
        return [], starting_runs(scope, [[]], [])
    width = len(scope.qubits)
    columns = sorted(rng.sample(range(width), rng.randint(1, min(width, 4))))
    union = [[]] if rng.random() < 0.1 else random_type(rng, scope, columns, additive, rng.random() < 0.5)
    comment = tree.Line(f"//@ given {notation.statement(union, scope, rng, columns)}")
    return [comment], starting_runs(scope, union, columns)


def main_program(writer, scope, definitions, additive=False, sections=3, observed=None):
    rng = writer.rng
    given, start = random_input(rng, scope, additive)
    block = HEADER + definitions + declarations(scope) + given
    block += writer.block(scope, rng.randint(2, 4), {"clifford": 1, "entangler": 1, "non_clifford": additive})
    block += writer.measure(scope) * (rng.random() < 0.6)
    for _ in range(sections):
        block += writer.block(scope, rng.randint(1, 4)) + writer.claims(scope, rng.randint(1, 3))
    return Draft(block, scope, start, writer.probes, observed or defaultdict(list))


def clifford(rng):
    scope = replace(random_scope(rng, rng.randint(2, 5)), pauli_only=True)
    return main_program(Writer(rng, CLIFFORD_MIX), scope, [])


def universal(rng):
    writer = Writer(rng, UNIVERSAL_MIX)
    for index in range(rng.randint(0, 2)):
        fill = partial(writer.block, length=rng.randint(1, 4), mix=UNITARY_MIX)
        writer.user_gates.append(writer.define_gate(f"g{index}", rng.randint(1, 2), rng.choice([(), ("theta",)]), fill))
    scope = random_scope(rng, rng.choice([2, 3, 3, 4, 4, 5]), free_bits=rng.random() < 0.5)
    return main_program(writer, scope, writer.user_gates, additive=True)


def control(rng):
    writer = Writer(rng, CONTROL_MIX, nonlinear=True)
    writer.hidden_choices = rng.random() < 0.6

    def fill(scope):
        return writer.clifford(scope) + writer.measure(scope) + writer.body(scope)

    for index in range(rng.choice([0, 1, 1, 2])):
        writer.subroutines.append(writer.define_subroutine(f"sub{index}", rng.randint(1, 3), (), fill))
    scope = random_scope(rng, rng.randint(3, 4), rng.random() < 0.4, ("k",) * (rng.random() < 0.4))
    extern = [tree.Line("extern decide(bit) -> bit;")] * writer.hidden_choices
    return main_program(writer, scope, extern + writer.subroutines, sections=2)


def _toffoli(rng, scope):
    ladder = ["cx b c", "tdg c", "cx a c"]
    steps = ["h c", *ladder, "t c", *ladder, "t b", "t c", "h c", "cx a b", "t a", "tdg b", "cx a b"]
    if rng.random() < 0.2:  # wrong in a phase only, or in more
        steps[rng.choice([2, 6, 13])] = rng.choice(["t b", "t c"])
    return [gate(*step.split()) for step in steps]


def _use_workspace(writer, scope, workspace):
    """Compute into the workspace, use it, and uncompute; now and then with a slip."""
    rng = writer.rng
    data = [qubit for qubit in scope.qubits if qubit not in workspace]
    target = rng.choice(data)
    sources, compute = [qubit for qubit in data if qubit != target], []
    for qubit in workspace:
        controls = rng.sample(sources, rng.randint(1, min(3, len(sources))))
        if len(controls) == 3:
            compute.append(gate("x", *controls, qubit, modifiers=[("ctrl", 3)]))
        else:
            name = "cx" if len(controls) == 1 else rng.choice(["ccx", *writer.user_gates[:1]])
            compute.append(gate(name, *controls, qubit))
        sources.append(qubit)
    last = sources.pop()
    use = rng.choice([gate("cx", last, target), gate("ccx", last, rng.choice(sources), target)])
    use = rng.choice([use] * 5 + [gate("t", last), gate("cz", last, target)])
    block = [use] * (rng.random() < 0.5) + [*compute, use, *reversed(compute)]  # used twice, it may start dirty
    slip = rng.random()
    if slip < 0.15:
        block.pop(rng.randrange(len(block)))
    elif slip < 0.35:
        at = rng.randrange(len(block))
        block[at:at] = writer.reversible(scope) if slip < 0.27 else writer.stray_phase(scope)
    return block


def _workspace_definition(writer, name):
    rng = writer.rng
    width = rng.randint(3, 5)
    columns = list(range(width - 1 - (width > 3 and rng.random() < 0.3), width))
    define = rng.choice([writer.define_gate, writer.define_gate, writer.define_subroutine])
    definition = define(name, width, (), lambda scope: _use_workspace(writer, scope, scope.qubits[columns[0] :]))
    for add in rng.sample([signatures.add_ancilla, signatures.add_borrowed], rng.randint(1, 2)):
        add(definition, columns)
    return definition


def reversible(rng):
    writer = Writer(rng, {"reversible": 16, "stray_phase": 2, "measure": 1})
    if rng.random() < 0.3:
        writer.user_gates.append(writer.define_gate("toffoli", 3, (), partial(_toffoli, rng)))
    defined = [_workspace_definition(writer, f"op{index}") for index in range(rng.randint(0, 2))]
    definitions = writer.user_gates + defined
    size = rng.randint(2, 4)
    data, workspace = members("q", size), ("w0", "w1")[: rng.randint(1, min(2, 5 - size))]
    whole = scope = Scope(data + workspace, {"q": data}, bits=("m",))
    on_data = scope.without(workspace)
    block = [*HEADER, *definitions, *declarations(scope), tree.Line("//@ given q : any")]
    opening, start = len(block), starting_runs(scope, [[]], range(size))
    for _ in range(rng.randint(1, 2)):
        block += writer.block(on_data if rng.random() < 0.8 else scope, rng.randint(0, 2))
        block += _use_workspace(writer, scope, workspace)
        if (fitting := [d for d in defined if d.header.startswith("gate")]) and rng.random() < 0.5:
            block += writer.one_of(scope, fitting)
        if rng.random() < 0.3:
            block += writer.measure(scope)
            if rng.random() < 0.5:
                block += writer.end(scope)
        block += writer.claims(scope, 2)
    if rng.random() < 0.6:
        dropped = rng.choice(workspace * 3 + data[:1])
        block += writer.watch(scope, partial(discard_claim, [scope.qubits.index(dropped)]))
        scope = scope.without([dropped])
        block += writer.block(scope, rng.randint(0, 2))
        if rng.random() < 0.4:
            block.append(tree.Reset(ex.operand(dropped)))
            scope = whole
        block += writer.claims(scope)
    for qubit in workspace:
        if qubit in scope.qubits:  # stated at the top, decided at the end
            probe, comments = writer.watch(scope, partial(ancilla_claim, [scope.qubits.index(qubit)]))
            block.insert(opening, comments)
            block.append(probe)
            writer.at_exit.append(probe)
    return Draft(block, whole, start, writer.probes, defaultdict(list))


def _angle_body(writer, scope):
    rng = writer.rng
    if scope.bits and len(scope.qubits) > 1 and rng.random() < 0.5:
        magic, data = rng.sample(scope.qubits, 2)
        turn = partial(gate, "rz", params=[ex.variable(scope.angles[0])])
        fix = gate("rz", data, params=[ex.multiple(rng.choice([2, 2, 2, -2]), scope.angles[0])])
        prepare = [tree.Reset(ex.operand(magic)), gate("h", magic), turn(magic)]
        return [*prepare, gate("cx", data, magic), measure(magic, "r0"), tree.If(ex.variable("r0"), [fix])]
    around = partial(writer.block, scope, mix={"clifford": 4, "measure": 1, "correction": 1})
    return around(rng.randint(0, 2)) + writer.block(scope, rng.choice([1, 1, 2]), {"rotation": 1}) + around(1)


def signed_definitions(rng):
    additive = rng.random() < 0.5
    writer = Writer(rng, CLIFFORD_MIX | {"jump": 3} | ({"non_clifford": 8, "injection": 4} if additive else {}))
    writer.claim_rate = 0.2
    observed, definitions = defaultdict(list), []

    def gate_body(scope):
        return writer.block(scope, rng.randint(1, 5), UNITARY_MIX if additive else {"clifford": 1})

    def subroutine_body(scope):
        return writer.block(scope, rng.randint(0, 2), {"clifford": 1}) + writer.measure(scope) + writer.body(scope)

    for index in range(2):
        angles = ("theta",) if index and rng.random() < 0.5 else ()
        is_gate = rng.random() < 0.5
        define, fill = (writer.define_gate, gate_body) if is_gate else (writer.define_subroutine, subroutine_body)
        width = rng.randint(1, 2 if angles else 3)
        definition = define(f"op{index}", width, angles, partial(_angle_body, writer) if angles else fill)
        if is_gate and not angles and rng.random() < 0.3:
            definition.body += writer.claims(definition.scope)
        signatures.add_arrows(rng, definition, 2 if angles else rng.randint(2, 4), additive and not angles, observed)
        definitions.append(definition)
        writer.subroutines += [definition] * (not is_gate and not angles)
    writer.mix = writer.mix | {"call": 60}
    scope = random_scope(rng, 3, free_bits=False)
    return main_program(writer, scope, definitions, additive, sections=1, observed=observed)


GENERAL_BUILDERS = {
    "clifford": clifford,
    "universal": universal,
    "control": control,
    "reversible": reversible,
    "signatures": signed_definitions,
}
