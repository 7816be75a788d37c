"""Classical code has one meaning, whatever is known of its operands."""

import math
import os
import random
import re
from fractions import Fraction

import pytest
from checking import expect, report

from qtc.ir import reals

TRIALS = max(int(os.environ.get("QTC_SEEDS", "0")) // 20, 6)
TYPES = ["bit", "bool", "bit[1]", "bit[5]", "uint[3]", "uint[8]", "int[5]", "int", "uint", "angle[3]", "angle[6]"]
CASTS = [*TYPES, "float", "angle[1]", "angle[10]", "angle", "uint[70]"]
OPERATORS = ["+", "-", "*", "/", "%", "**", "&", "|", "^", "<<", ">>", "==", "!=", "<", "<=", ">", ">=", "&&", "||"]
CONSTANTS = ["1", "3", "-2", "0.1", "10.0", "0.7", "1e17", "pi", "(pi / 3)"]
FORMS = [
    *(f"({{}} {operator} {{}})" for operator in OPERATORS),
    *(f"{target}({{}})" for target in CASTS),
    *(f"{name}({{}})" for name in ("-", "~", "!", "popcount", "floor", "ceiling", "cos", "sqrt")),
    *(f"{name}({{}}, {{}})" for name in ("rotl", "rotr", "mod")),
]


def operand(rng, depth):
    if not depth:
        return rng.choice(CONSTANTS) if rng.random() < 0.25 else rng.choice("ab")
    return rng.choice(FORMS).format(operand(rng, depth - 1), operand(rng, depth - 1))


def verdicts(program):
    found = report(program)
    if any(d.severity == "error" and d.code[:3] != "Q03" for d in found.diagnostics):
        return None
    return [claim.verdict for claim in found.claims]


def compare_with_known(rng, form):
    """For each claim that holds of known operands, whether it is proved of symbolic ones. It is never refuted."""
    expression = form.format(operand(rng, rng.randrange(2)), operand(rng, rng.randrange(2)))
    # Long symbolic powers and quotients take seconds.
    is_dear = any(operator in expression for operator in ("**", "/", "%", "mod"))
    types = [type_ for type_ in TYPES if not is_dear or type_ not in ("int", "uint")]
    typed = [(name, rng.choice(types), rng.getrandbits(5)) for name in "ab"]
    known = "".join(f'bit[5] {name}0 = "{value:05b}";\n' for name, _, value in typed)
    pinned = "".join(f"input bit[5] {name}0; //@ assume {name}0 == {value}\n" for name, _, value in typed)
    body = "".join(f"{type_} {name} = {type_}(int[5]({name}0));\n" for name, type_, _ in typed if "angle" not in type_)
    body += "".join(f"{type_} {name} = {type_}({name}0);\n" for name, type_, _ in typed if "angle" in type_)
    # The known copy is the reference; `~` and `<<` show the width of the result.
    twin = (known + body).replace("a0", "c0").replace("b0", "d0").replace(" a =", " c =").replace(" b =", " d =")
    reference = re.sub(r"\ba\b", "c", re.sub(r"\bb\b", "d", expression))
    decided = []
    for shown in ("{}", "~{}", "({} << 4)"):
        claim = f"//@ assert {shown.format(expression)} == {shown.format(reference)}\n"
        if verdicts(twin + known + body + claim) == ["proved"]:
            found = verdicts(twin + pinned + body + claim)
            assert found in (["proved"], ["unknown"]), (typed, claim)
            decided.append(found == ["proved"])
    return decided


@pytest.mark.parametrize("form", FORMS)
def test_symbolic_operands_give_what_known_ones_do(form):
    rng = random.Random(form)
    decided = [each for _ in range(TRIALS) for each in compare_with_known(rng, form)]
    assert sum(decided) > len(decided) / 2


@pytest.mark.parametrize(
    ("type_", "value", "fact"),
    [
        ("uint[5]", 7, "a / 10.0 == 0.7 && !(a / 10.0 > 0.7) && floor(a / 10.0 * 10) == 7"),
        ("uint[5]", 3, "a * 0.1 > 0.3 && a + 1e17 - 1e17 == 0"),
        ("uint[4]", 1, "(a | uint[8](0)) << 4 == 16 && (a | 1) << 4 == 0"),
        ("uint[8]", 1, "(uint[4](a) | a) << 4 == 16"),
        ("bit", 1, "angle[1](a) == pi && angle[1](bit[1](a)) == pi"),
        ("bit[4]", 3, "popcount(a) - 3 > 0"),
        ("uint[2]", 2, "float(a * 2**62 * 2) == 0"),
        ("uint[2]", 2, "float(2 ** (35 * a)) == 2.0 ** 70 && 2 ** (35 * a) == 0"),
    ],
)
def test_value_as_variable_argument_and_input(type_, value, fact):
    expect(f"{type_} a = {value};\n//@ assert {fact}")
    expect(f"def f({type_} a) {{\n//@ assert {fact}\n}}\nf({value});")
    expect(f"input {type_} a; //@ assume a == {value}\n//@ assert {fact}")


def test_known_result_of_a_call_is_no_constant():
    expect("def big() -> int { return 2 ** 62; }\n//@ assert big() * 4 == 0")


def test_const_has_its_declared_width():
    expect("const int one = 1; uint[4] a = 1;\n//@ assert (a | one) << 4 == 16 && (a | (3 - 2)) << 4 == 0")


def test_sizeof_is_unsigned():
    expect("array[int, 2] a;\n//@ assert sizeof(a) - 3 > 0")


def test_quotient_of_angles_is_stored_as_bits():
    expect('angle[4] c = 5 * (pi / 4); angle[4] d = pi / 8; c /= d;\n//@ assert bit[4](c) == "1010"')


def test_high_powers_in_an_angle():
    expect("qubit q; for int i in [0:99] { rx(pi / 2 ** i) q; rx(-pi / (1 << i)) q; }\n//@ q : Z")


def test_free_float_does_not_cancel_in_a_comparison():
    expect(
        "input float a; qubit q; rx(a + pi - a) q;\n//@ q : -Z\nbool b = a + 1e-3 - a == 1e-3;\n//@ assert b // refuted"
    )


def test_samples_do_not_prove_what_rounding_decides():
    expect("//@ X -> X // unknown\ndef f(float a, qubit q) { rz(a) q; rz(-a) q; if (a + 1 - a < 0.5) z q; }")


def test_sum_of_bits_is_no_angle_once_rounding_shows():
    program = "input uint[12] k; qubit q; //@ assume k == 1\nrx((k + 1e17 - 1e17) * pi) q;\n//@ q : -Z // unknown"
    expect(program)
    expect(program.replace("(k + 1e17 - 1e17)", "k").removesuffix("// unknown"))


@pytest.mark.parametrize(
    "decision", ["t < 2 * pi", "t == 2 * pi", "floor(t / pi) == 2", "int(t / pi) == 2", "mod(t, 2 * pi) < 1", "sin(t)"]
)
def test_nothing_is_proved_where_doubles_part_from_multiples_of_pi(decision):
    start = "float t = 0; for int i in [1:6] t += pi / 3;\nqubit[2] q; rx(t) q[0];\n//@ q[0] : Z\n"
    expect(f"{start}if ({decision}) x q[1];\n//@ q[1] : Z // unknown\n//@ q[1] : -Z // unknown")


def test_wide_angle_keeps_both_readings():
    expect("angle a = pi / 3; qubit q; rx(a) q; rx(a) q; rx(a) q;\n//@ q : -Z\n//@ assert a < pi / 2")
    expect("angle a = pi / 3;\n//@ assert bit[64](a) == 3074457345618258603 // unknown")


@pytest.mark.parametrize("angle", [math.pi / 2, math.pi / 1024, 1000.0, reals.PiTimes(1 + Fraction(1, 2**70))])
def test_every_movement_of_an_angle_is_slip(angle):
    assert 0 < reals.half_turns(angle)[1] < 1e-14


def test_multiple_of_pi_has_no_slip():
    assert reals.half_turns(reals.PiTimes(Fraction(25, 3))) == (1 / 3, 0.0)


def test_count_of_outcomes_keeps_its_range():
    expect("""
        qubit q; int k = 0; int walk = 0;
        for int i in [1:40] { reset q; h q; bit m = measure q; if (m) { k += 1; walk += 1; } else walk -= 1; }
        //@ assert 0 <= k && k <= 40 && -40 <= walk && walk <= 40
        //@ assert k < 40 // refuted
    """)


@pytest.mark.parametrize("value", [-(2**63), -257, -256, -129, -128, -1, 0, 127, 128, 255, 256, 2**62])
def test_long_word_compares_with_a_short_one(value):
    facts = (
        f"(a < {short}) == {int(value < short)} && (a > {short}) == {int(value > short)}"
        f" && (a == {short}) == {int(value == short)}"
        for short in (-128, -127, -1, 0, 127)
    )
    pins = " && ".join(f"a[{k}] == {value >> k & 1}" for k in range(64))
    expect(f"input int a; //@ assume {pins}\n//@ assert {' && '.join(facts)}")
