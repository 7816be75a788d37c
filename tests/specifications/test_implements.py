"""`implements`: its syntax, its verdicts on chosen definitions, and the wording of its errors."""

import pytest
from checking import HEADER, emitted, expect, report

import qtc

MARGOLUS = "ry(pi/4) c; cx b, c; ry(pi/4) c; cx a, c; ry(-pi/4) c; cx b, c; ry(-pi/4) c;"

PROGRAMS = {
    "phases between basis states": f"""
        //@ implements c ^= a & b  // refuted
        //@ implements if (a && !b && c) gphase(pi); c ^= a & b
        //@ implements c ^= a & b where c == 0
        //@ implements ccx a, b, c where !(a && c)
        gate margolus a, b, c {{ {MARGOLUS} }}""",
    "a def keeps its global phase": """
        //@ implements s a
        //@ implements exactly s a  // refuted
        //@ implements exactly rz(pi/2) a
        //@ implements exactly gphase(-pi/4); s a
        //@ implements exactly gphase(pi/2 * a - pi/4)
        def quarter(qubit a) { rz(pi/2) a; }
        //@ implements exactly quarter(a)  // refuted
        //@ implements quarter(a)
        gate plain a { s a; }""",
    "a global phase under a classical parameter": """
        //@ implements id a
        //@ implements exactly id a  // refuted
        //@ implements exactly id a where !k
        //@ implements exactly id a; if (k) gphase(pi)
        def turn(bit k, qubit a) { if (k) rz(2*pi) a; }""",
    "exactly with helpers": """
        //@ implements exactly cz a, b from Z(w)
        //@ implements exactly cz a, b from -Z(w)  // refuted
        gate both a, b, w { ccx a, b, w; z w; ccx a, b, w; }
        //@ implements x a
        //@ implements exactly x a  // refuted
        //@ implements exactly x a from X(w)
        gate flips a, w { x a; x w; }
        //@ implements exactly h a onto c
        gate moves a, b, c { h a; swap a, b; swap b, c; }""",
    "a def that measures has no global phase": """
        //@ implements exactly x a from Z(w)  // unknown
        //@ implements exactly z a from Z(w)  // refuted
        def f(qubit a, qubit w) { x a; measure w; }""",
    "data that are measured or reset": """
        //@ implements id a  // refuted
        //@ implements id a where a == 1
        def look(qubit a) { measure a; }
        //@ implements id a  // refuted
        //@ implements a = 0 where a == 1
        def clear(qubit a) { reset a; }  // Q0403""",
    "parts of registers": """
        //@ implements v[0] ^= v[1]
        //@ implements cx v[1], v[0]
        //@ implements v[0] ^= v[1]; v[2] = v[2]  // refuted
        //@ implements v ^= (v >> 1) & 1  // refuted
        //@ implements for int i in [0:0] v[i] ^= v[i + 1] from X(v[2])
        def f(qubit[3] v) { cx v[1], v[0]; h v[2]; }""",
    "a qubit that is named is data, even if nothing is done to it": """
        const int N = 0;
        //@ implements x a
        //@ implements x a; if (N > 0) x b[0]  // refuted
        //@ implements x a; if (N > 0) x b[1]
        //@ implements x a; for int i in [1:N] x b[0]  // refuted
        //@ implements x a; barrier b  // refuted
        //@ implements x a; delay[1ns] b[0]  // refuted
        //@ implements x a; gphase(1) b[0]  // refuted
        //@ implements a ^= N == 0 || b[0]  // refuted
        //@ implements a ^= N == 0 || b[1]
        //@ implements a ^= 1; bit unused = b[N]  // refuted
        def f(qubit a, qubit[2] b) { x a; x b[0]; }""",
    "a qubit is a number modulo 2": """
        //@ implements b += a
        //@ implements b -= a
        //@ implements if (a) b = ~b
        gate f a, b { cx a, b; }""",
    "loops, calls and choices in the statements": """
        def next(uint[3] n) -> uint[3] { return n + 1; }
        def turn(uint[2] k, qubit[4] q) { for int i in [1:k] s q[0]; }
        //@ implements v = next(v)
        //@ implements int i = 0; while (i < 3) { v[i] ^= 1; if (v[i]) break; i += 1; }
        //@ implements int i = 0; while (i < 2) { v[i] ^= 1; if (v[i]) break; i += 1; }  // refuted
        def count(qubit[3] v) { ccx v[0], v[1], v[2]; cx v[0], v[1]; x v[0]; }
        //@ implements turn(k, q); h q[k]
        //@ implements turn(k + 1, q); h q[k]  // refuted
        def f(uint[2] k, qubit[4] q) { p(k * pi / 2) q[0]; h q[k]; }""",
    "free angles": """
        //@ implements if (a != b) gphase(θ)
        //@ implements gphase(θ * (a ^ b))
        //@ implements gphase(θ * (a | b))  // refuted
        //@ implements pow(2) @ p(θ/2) b where a == 0
        gate parity(θ) a, b { cx a, b; p(θ) b; cx a, b; }
        //@ implements gphase(θ * θ * a)  // refuted
        gate none(θ) a { }""",
    "an angle that is not followed is not taken for a global phase": """
        //@ implements gphase(sin(θ) * a)  // refuted
        //@ implements if (a == 1) gphase(θ * θ) where a == 1 || θ > 0  // refuted
        gate none(θ) a { }""",
    "where depends on a parameter": """
        //@ implements v = 0 where v == k
        //@ implements v = 0 where v == k + 1  // refuted
        def clear(uint[2] k, qubit[2] v) { for int i in [0:1] if (k[i]) x v[i]; }""",
    "where speaks of helpers": """
        //@ implements x a where w == 2
        //@ implements x a where w == 1  // refuted
        //@ implements id a where !w[1] && a == 1
        //@ implements id a where w[0:1] == 0
        def f(qubit a, qubit[2] w) { cx w[1], a; h w; measure w; }""",
    "where ties further qubits to the data": """
        //@ implements w = 0 where w == (a & b)
        def uncompute(qubit a, qubit b, qubit w) { h w; bit m = measure w; if (m) { cz a, b; x w; } }
        //@ implements w = 0 where w == (a & b)  // refuted
        def careless(qubit a, qubit b, qubit w) { h w; bit m = measure w; if (m) x w; }""",
    "assume and forall": """
        //@ assume k == 1
        //@ implements x a
        def maybe(bit k, qubit a) { if (k) x a; }

        //@ forall e
        //@ implements if (e) x a from (-1)^e * Z(w)
        //@ implements a ^= e from (-1)^e * Z(w)
        //@ implements x a from (-1)^e * Z(w)  // refuted
        gate steered w, a { cx w, a; }""",
    "no input is allowed": """
        //@ implements x a where a != a  // unreachable
        gate f a { h a; }""",
    "onto": """
        //@ implements id a; id b onto b, a
        //@ implements id a; id b  // refuted
        //@ implements a ^= b; b ^= a; a ^= b
        gate f a, b { swap a, b; }
        //@ implements v += 1 onto v[1], v[0]
        def g(qubit[2] v) { cx v[0], v[1]; x v[0]; swap v[0], v[1]; }""",
    "claims in the body are not judged on references": """
        //@ implements id a
        def f(qubit a) {
          //@ separable a
        }
        qubit q;
        f(q);""",
    "a claim in the body adds no phase": """
        def turned() -> bit { gphase(pi); return 1; }
        //@ implements exactly id a
        def f(qubit a) {
          //@ assert turned()  // unreachable
        }""",
    "owners in the body": """
        //@ implements cx a, b where a == 0
        def f(qubit a, qubit b) {
          //@ owner Alice : a
          //@ owner Bob : b
        }""",
    "the new words are still names": """
        //@ type implements = Z
        //@ implements cx from, where from Z(onto) where where == 0 onto from, where
        //@ implements x from from Z(onto) & Z(where)  // refuted
        //@ implements where ^= from
        gate exactly from, where, onto { cx from, where; }
        //@ implements exactly a, b, c
        //@ implements exactly exactly a, b, c
        gate f a, b, c { cx a, b; }
        qubit q;
        //@ implements(q)""",
    "a claim over several lines": """
        //@ implements b ^= a &  // a remark
        //@   1 from Z(w) &
        //@   X(u)
        gate f a, b, w, u { cx a, b; cx w, a; cx a, u; }""",
    "mistakes": """
        def look(qubit a) { measure a; }
        //@ implements  // Q0201
        //@ implements cx a b  // Q0101
        //@ implements cx a, nothing  // Q0102
        //@ implements x $0  // Q0102
        //@ implements look(a)  // Q0205
        //@ implements reset a  // Q0205
        //@ implements gphase(pi)  // Q0202
        //@ implements x a from Z  // Q0202
        //@ implements x a from Z(a)  // Q0205
        //@ implements x a onto a, b  // Q0107
        //@ implements cx a, b onto a, a  // Q0106
        //@ implements x a where b > 0  // Q0205
        //@ implements x a from Z(b) where b == 0  // Q0205
        //@ implements x a where a where a  // Q0201
        //@ implements x a; b ^= 1  // Q0108
        //@ implements if (a) x b  // Q0108
        //@ implements b = a  // Q0207
        //@ implements a &= b where b || !b  // Q0207
        //@ implements b ^= 1 / a  // Q0112
        //@ implements b ^= 1 / a where a == 1
        gate f a, b { cx a, b; }
        //@ implements x q  // Q0205
        qubit q;""",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_verdicts(name):
    expect(PROGRAMS[name] + "\n")


def test_a_small_phase_on_one_of_many_basis_states_is_not_proved_away():
    body = f"ctrl(5) @ p(6e-7) {', '.join(f'v[{k}]' for k in range(6))};"
    (claim,) = report(f"{HEADER}//@ implements id v\ndef f(qubit[6] v) {{ {body} }}\n").claims
    assert claim.verdict != "proved"


def test_clifford_definitions_have_no_limit_of_size():
    expect("""
        //@ implements b ^= a from Z(w)
        //@ implements b = a from Z(w) where b == 0
        //@ implements a ^= b from Z(w)  // refuted
        def f(qubit[40] a, qubit[40] b, qubit[40] w) {
          cx a, w; cx w, b; h w;
          bit[40] m = measure w;
          for int i in [0:39] if (m[i]) z a[i];
        }
    """)


def layers(size, turn):
    """A circuit that ties all its qubits together, written with `turn` for each controlled phase."""
    pairs = [(i, j) for i in range(size) for j in range(i + 1, min(i + 3, size))]
    return " ".join(f"h v[{i}]; {turn(f'θ / {j + 2}', f'v[{i}]', f'v[{j}]')}" for i, j in pairs)


@pytest.mark.parametrize("angle", ["const float θ = 0.7;", ""])
@pytest.mark.slow
def test_long_lists_of_gates_are_compared_as_two_programs_are(angle):
    parameter, argument = ("", "") if angle else ("float θ, ", "θ, ")
    plain = layers(24, lambda turn, a, b: f"cp({turn}) {a}, {b};")
    compiled = layers(24, lambda t, a, b: f"p({t} / 2) {a}; cx {a}, {b}; p(-{t} / 2) {b}; cx {a}, {b}; p({t} / 2) {b};")
    expect(f"""{angle}
        def plain({parameter}qubit[24] v) {{ {plain} }}
        //@ implements plain({argument}v)
        //@ implements t v[0]; plain({argument}v)  // refuted
        def compiled({parameter}qubit[24] v) {{ {compiled} }}
    """)


def error(claim, definition):
    (found,) = qtc.check(f"{HEADER}//@ implements {claim}\n{definition}\n").diagnostics
    return found


WORDING = [
    (
        "b += a",
        "def f(qubit[2] a, qubit[2] b) { cx a, b; }",
        "wrong basis state",
        ["on the input `a = 1, b = 1`", "it gives `a = 1, b = 0`", "and should give `a = 1, b = 2`"],
    ),
    (
        "h a",
        "gate f a { h a; s a; }",
        "relative phase",
        ["on the input `a = 0`", "it gives `a : (|0> + 1im*|1>)/sqrt(2)`", "and should give `a : (|0> + |1>)/sqrt(2)`"],
    ),
    (
        "a ^= 1",
        "gate f a { t a; x a; }",
        "relative phase",
        [
            "on the input `a = 1` it gives the right `a = 0`",
            "but with an extra phase of exp(1im*pi/4), relative to the input `a = 0`",
        ],
    ),
    (
        "id a from Z(w)",
        "gate f a, w { cx a, w; }",
        "helper `w` is left entangled",
        ["the input `a = 0` leaves `w = 0`", "the input `a = 1` leaves `w = 1`"],
    ),
    ("exactly z a", "gate f a { rz(pi) a; }", "global phase -1im", []),
    ("exactly z a from Z(w)", "gate f a, w { z a; x w; }", "helpers do not end as they began", []),
]


@pytest.mark.parametrize(("claim", "definition", "caption", "notes"), WORDING)
def test_wording(claim, definition, caption, notes):
    found = error(claim, definition)
    assert found.code == "Q0308"
    assert caption in found.caption
    assert list(found.notes)[: len(notes)] == notes


def test_a_fourier_transform_without_its_swaps_is_told_where_its_data_end():
    steps = "h v[2]; cp(pi/2) v[1], v[2]; cp(pi/4) v[0], v[2]; h v[1]; cp(pi/2) v[0], v[1]; h v[0];"
    text = f"{HEADER}def qft(qubit[3] v) {{ {steps} swap v[0], v[2]; }}\n//@ implements qft(v)ONTO\n"
    text += f"def f(qubit[3] v) {{ {steps} }}\n"
    (found,) = qtc.check(text.replace("ONTO", "")).diagnostics
    assert "`onto v[2], v[1], v[0]`" in str(found)
    assert qtc.check(text.replace("ONTO", " onto v[2], v[1], v[0]")).ok


@pytest.mark.parametrize(
    ("claim", "body", "correction"),
    [
        ("t a from Magic(w)", "cx a, w; bit m = measure w;", "if (m) s a;"),
        ("a = a from Z(w)", "cx a, w; h w; bit m = measure w;", "if (m) z a;"),
        ("h a from X(w) onto w", "cz a, w; h a; bit m = measure a;", "if (m) x w;"),
        ("ccx a, b, c from Z(w)", "ccx a, b, w; cx w, c; h w; bit m = measure w;", "if (m) cz a, b;"),
    ],
)
def test_missing_feedback_gets_its_fix(claim, body, correction):
    (fix,) = error(claim, f"def f(qubit a, qubit b, qubit c, qubit w) {{\n  {body}\n}}").fixes
    assert correction in fix.message


@pytest.mark.parametrize("what", ["ir", "types", "qasm"])
def test_listings_take_a_specification(what):
    text = f"{HEADER}//@ implements exactly b ^= a where a\ndef f(qubit a, qubit b) {{ cx a, b; }}\nqubit[2] q;\n"
    assert "f" in emitted(text + "f(q[0], q[1]);\n", what)


def test_optimising_keeps_what_only_the_specification_needs():
    text = f"{HEADER}//@ implements exactly gphase(1); cz a, b\ndef f(qubit a, qubit b) {{ gphase(1); cz a, b; }}\n"
    optimised = emitted(text + "qubit[2] q;\nf(q[0], q[1]);\n", "qasm", optimise=True)
    assert "{ gphase(1); cz a, b; }" in optimised
