"""Programs that say one thing in several ways, so that their claims, taken in order, must have the same verdicts."""

import random
from enum import Enum, auto

from .classical import BIT, BOOL, FLOAT, Expressions, Kind

HEADER = ["OPENQASM 3.0;", 'include "stdgates.inc";']


def _text(*lines):
    return "".join(f"{line}\n" for line in (*HEADER, *lines))


class Source(Enum):
    """Where a variable gets its value."""

    VARIABLE = auto()
    CONSTANT = auto()
    PINNED_INPUT = auto()
    BRANCH = auto()


_KNOWN = (Source.VARIABLE, Source.CONSTANT)


def _declared(variable, source, other_literal):
    name, type_, literal = variable
    if source is Source.VARIABLE and type_ == BIT:
        return [f"bit[1] {name} = {literal};"]  # A register of one bit is that bit.
    if source is Source.VARIABLE:
        return [f"{type_} {name} = {literal};"]
    if source is Source.CONSTANT:
        return [f"const {type_} {name} = {literal};"]
    if source is Source.PINNED_INPUT and type_ != FLOAT:  # No assumption pins a free float.
        return [f"input {type_} {name};", f"//@ assume {name} == known_{name}"]
    choice = [f"input bit pick_{name};", f"{type_} {name} = {other_literal};", f"if (pick_{name}) {name} = {literal};"]
    return [*choice, f"//@ assume pick_{name}"]


def _observations(rng, type_, subject, reference):
    """Statements and claims that tell whether two expressions have one value."""
    lines = [f"//@ assert {subject} == {reference}", f"//@ assert bool({subject})"]
    if type_ not in (BOOL, BIT):
        lines.append(f"//@ assert {subject} {rng.choice('<>')} {reference}")
    lines += [f"{type_} stored = {subject};", f"{type_} wanted = {reference};", "if (stored != wanted) x q;"]
    if type_.kind in (Kind.FLOAT, Kind.ANGLE):
        lines += ["rx(stored) q;", "inv @ rx(wanted) q;"]
    return [*lines, "//@ q : Z"]


def one_value(seed):
    """An expression whose operands are variables, constants, pinned inputs, arguments, or some of each."""
    rng = random.Random(f"value {seed}")
    wide = rng.random() < 0.2
    writer = Expressions(rng, wide)
    type_, depth = writer.any_type(), rng.choice([1, 1, 2, 2, 3])
    template = writer.integer(depth) if type_.kind in (Kind.INT, Kind.UINT) else writer.of(type_, depth)
    variables = [variable for variable in writer.variables if f"{{{variable.name}}}" in template]
    subject, reference = (
        template.format_map({name: prefix + name for name, *_ in variables}) for prefix in ("", "known_")
    )
    known = [f"{type_} known_{name} = {literal};" for name, type_, literal in variables]
    observations = _observations(rng, type_, subject, reference)

    # Arithmetic on constants does not overflow, so they stand in only for narrow values.
    sources = [source for source in Source if not (wide and source is Source.CONSTANT)]

    def declarations(choices):
        return [line for each in variables for line in _declared(each, rng.choice(choices), writer.literal(each.type))]

    ways = [[source for source in sources if source in _KNOWN], [Source.PINNED_INPUT], sources]
    texts = [_text("qubit q;", *known, *declarations(way), *observations) for way in ways]
    parameters = ["qubit q", *(f"{type_} {name}" for name, type_, _ in variables)]
    definition = [f"def observe({', '.join(parameters)}) {{", *known, *observations, "}"]
    call = f"observe({', '.join(['q', *(rng.choice([name, literal]) for name, _, literal in variables)])});"
    return [*texts, _text(*definition, "qubit q;", *known, *declarations(sources), call)]


_STATE = [
    "qubit[3] q;",
    "bit[2] m;",
    "uint[3] n = 1;",
    "angle[3] turn = 0;",
    "array[uint[3], 4] v = {1, 2, 3, 5};",
    "h q[0];",
    "m[0] = measure q[0];",
]


def _statement(rng, qubits, bits, numbers, readable=()):
    """One statement that may write to the qubits, bits and numbers, and may read the `readable` numbers too."""
    (a, b), (bit, other) = rng.sample(qubits, 2), rng.sample(bits, 2)
    number, source = rng.choice(numbers), rng.choice([*numbers, *readable, *readable])
    one = f"{rng.choice(['h', 'h', 'x', 's', 'z', 'sx', 'y'])} {a};"
    return rng.choice(
        [
            one,
            one,
            f"{rng.choice(['cx', 'cz', 'swap'])} {a}, {b};",
            f"{rng.choice(['t', 'rz(pi / 3)', 'rx(pi / 8)'])} {a};",
            f"rz({source} * pi / 2) {a};",
            f"{bit} = measure {a};",
            f"reset {a};",
            f"{bit} = !{bit};",
            f"{bit} ^= {other};",
            f"if ({bit}) {rng.choice('xz')} {a};",
            f"if ({source} % 3 == 1) {one}",
            f"if ({bit}) {number} += 1;",
            f"{number} {rng.choice(['+=', '^=', '-=', '='])} {source};",
            f"{number} = {number} * 3 + {rng.randint(0, 3)};",
            f"{number} = {rng.randint(0, 7)};",
        ]
    )


def _final_claims(rng):
    """So many small claims that a change to the state is likely to change a verdict."""
    claims = [f"q[{index}] : {sign}{letter}" for index in range(3) for letter in "XZ" for sign in ("", "+-")]
    claims += [f"q[{rng.randrange(3)}] : (-1)^m[{index}] * Z" for index in range(2)]
    numbers = ["n", "v[0]", "v[1]", "v[2]", "v[3]"]
    claims += [f"assert ({number} & {mask}) == 0" for number in numbers for mask in (1, 2, 4)]
    claims += ["assert m[0] == m[1]", "assert m[1]", "assert turn < pi"]
    return [f"//@ {claim}" for claim in claims]


_QUBITS, _BITS, _NUMBERS = ["q[0]", "q[1]", "q[2]"], ["m[0]", "m[1]"], ["n", "v[0]", "v[1]", "v[2]", "v[3]"]


def _main_statements(rng, count, readable=()):
    return [_statement(rng, _QUBITS, _BITS, _NUMBERS, readable) for _ in range(count)]


def one_loop(seed):
    """A loop written out round by round, and as a range, a set and a `while`. The long ones have periods skipped."""
    rng = random.Random(f"loop {seed}")
    first, step, rounds = rng.randint(0, 3), rng.choice([1, 1, 2, -1]), rng.choice([1, 2, 3, 5, 34, 37, 41])
    values = [first + step * count for count in range(rounds)]
    body = _main_statements(rng, rng.randint(1, 3), ["i"] if rng.random() < 0.3 else [])
    if rng.random() < 0.3:
        body += ["turn += pi / 4;", "rz(turn) q[1];"]
    before, after = _STATE + _main_statements(rng, 3), _final_claims(rng)
    loops = [
        [line for value in values for line in ("{", f"int i = {value};", *body, "}")],
        [f"for int i in [{first}:{step}:{values[-1]}] {{", *body, "}"],
        [f"for int i in {{{', '.join(map(str, values))}}} {{", *body, "}"],
        [f"int i = {first};", f"while (i != {values[-1] + step}) {{", *body, f"i += {step};", "}"],
    ]
    return [_text(*before, *loop, *after) for loop in loops]


def rewritten_bits(seed):
    """A program with no claims whose bits change after they are measured, so that a sign is easy to misname."""
    rng = random.Random(f"rewritten {seed}")
    lines = ["def toss(qubit a) -> bit { h a; bit m = measure a; return m; }", "qubit[3] q;", "bit[2] m;", "h q;"]
    lines.append("m = measure q[0:1];")
    for _ in range(rng.randint(1, 3)):
        qubit, (bit, other) = rng.choice(_QUBITS), rng.sample(_BITS, 2)
        changes = [f"{bit} = !{bit};", f"{bit} ^= {other};", f"{bit} = {other};", f"{bit} = measure {qubit};"]
        change = rng.choice([*changes, *changes[:2], f"{bit} = toss({qubit});", f"if ({bit}) x {qubit};"])
        repeated = f"for int i in [1:{rng.choice([2, 99, 100])}] {{ {change} }}"
        lines.append(rng.choice([change, repeated, repeated, f"if ({other}) {{ {change} }}"]))
    return _text(*lines)


_BUMP = "def bump(mutable array[uint[3], 4] all) -> uint[3] { all[1] += 1; return all[2]; }"


def one_call(seed):
    """A def written out in its place, and called. Its arrays are references that overlap; its scalars are copies."""
    rng = random.Random(f"call {seed}")
    places = ["{a}", "{b}"], ["c", "d"], ["k", "{w0}", "{w1}"], ["{r0}", "{r1}"]
    body = ["bit d = 0;", *(_statement(rng, *places) for _ in range(rng.randint(2, 6)))]
    returned = rng.choice(["k", "{w0}", "{r0}", "{r1}", "{r0} + {r1}", "uint[3](c ^ d)"])
    (a, b), written, read = rng.sample(_QUBITS, 2), rng.randrange(3), rng.randrange(3)
    formal = {"a": "a", "b": "b", "w0": "w[0]", "w1": "w[1]", "r0": "r[0]", "r1": "r[1]"}
    actual = {"a": a, "b": b}
    for offset in (0, 1):
        actual |= {f"w{offset}": f"v[{written + offset}]", f"r{offset}": f"v[{read + offset}]"}
    number, target = rng.choice([*_NUMBERS, "bump(v)", "bump(v)"]), rng.choice(_NUMBERS)
    before, after = _STATE + _main_statements(rng, 3), _final_claims(rng)

    inlined = ["{", f"uint[3] k = {number};", "bit c = m[0];", *(line.format_map(actual) for line in body)]
    inlined += [f"{target} = {returned.format_map(actual)};", "}"]
    arrays = "mutable array[uint[3], 2] w, readonly array[uint[3], 2] r"
    definition = [f"def f({arrays}, uint[3] k, bit c, qubit a, qubit b) -> uint[3] {{"]
    definition += [*(line.format_map(formal) for line in body), f"return {returned.format_map(formal)};", "}"]
    call = f"{target} = f(v[{written}:{written + 1}], v[{read}:{read + 1}], {number}, m[0], {a}, {b});"
    return [_text(_BUMP, *before, *inlined, *after), _text(_BUMP, *definition, *before, call, *after)]


def meddling_claim(seed):
    """A program, and the same with a blank line filled by a claim that calls a def which has an effect."""
    rng = random.Random(f"meddling {seed}")
    effects = ["//@ assume b", "//@ assume !b", "if (b) { end; }", "all[0] += 1;", "x a;", "b = measure a;", "reset a;"]
    effect = rng.choice(effects)
    parameters, arguments = ["bit b"], ["m[0]"]
    if "all" in effect:
        parameters, arguments = [*parameters, "mutable array[uint[3], 4] all"], [*arguments, "v"]
    elif effect.endswith(" a;"):
        parameters, arguments = [*parameters, "qubit a"], [*arguments, "q[0]"]
    signature, passed = ", ".join(parameters), ", ".join(parameter.split()[-1] for parameter in parameters)
    definitions = [f"def inner({signature}) -> bit {{", effect, "return 0;", "}"]
    definitions.append(f"def outer({signature}) -> bit {{ return inner({passed}); }}")
    call = f"{rng.choice(['inner', 'outer'])}({', '.join(arguments)})"
    claim = rng.choice([f"assert {call} == 0", f"q[2] : (-1)^({call}) * Z", f"ebits q[2] == int({call})"])
    before, after = _STATE + _main_statements(rng, 1), _final_claims(rng)
    return [_text(*definitions, *before, line, *after) for line in ("", f"//@ {claim}")]


# Each type on two qubits, with some of its subtypes.
_SUBTYPES = {
    "(any, any)": ["(X, X)", "(X, Z)", "(-Z, -X)", "(Y, Magic)", "(-Z, -Z)", "Bell", "ZZ", "(+-X, any)"],
    "(any, Z)": ["(X, Z)", "(-X, Z)", "(-Z, Z)", "(Magic, Z)", "(+-Y, Z)", "|00> | |+0>"],
    "ZZ": ["Bell", "|11>", "|00>", "-XX & ZZ", "XY & ZZ"],
    "+-XX": ["XX", "-XX", "Bell", "|+->", "Ebit"],
}


def narrowed_inputs(seed):
    """A def with signatures from one type, and then from each of some subtypes. Its angles are near the tolerance."""
    rng = random.Random(f"subtype {seed}")
    body = []
    for _ in range(rng.randint(1, 4)):
        control, tiny = rng.choice("ab"), rng.choice(["2e-8", "1.2e-7", "1.8e-7", "1e-5"])
        steps = [
            f"cry({tiny}) {control}, w;",
            f"cry({tiny}) {control}, w; h {control}; measure {control};",
            f"h {control}; cry({tiny}) {control}, w;",
            f"ccx a, b, w; {rng.choice(['t w;', 'z w;', 'h a;', 'cz a, b;'])} ccx a, b, w;",
            f"{rng.choice(['h', 't', 's', 'x', 'measure', 'reset'])} {control};",
            f"{rng.choice(['cx', 'cz', 'ch'])} a, b;",
        ]
        body.append(rng.choice(steps))
    wide = rng.choice(list(_SUBTYPES))
    outputs = ["Z(w)", "+-Z(w)", "+-Z(a)", "Z(b)", "+-ZZ(a, b)", "+-XX(a, b)"]
    return [
        _text(
            *(f"//@ ({start})(a, b) & Z(w) -> {output}" for output in outputs),
            "def f(qubit a, qubit b, qubit w) {",
            *body,
            "}",
        )
        for start in (wide, *rng.sample(_SUBTYPES[wide], 3))
    ]
