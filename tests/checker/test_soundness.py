"""False claims that a shortcut of the checker could let through."""

import itertools
import random

import pytest
from checking import HEADER, emitted, expect, report

from qtc.typing.boolean.bdd import Diagrams
from qtc.typing.boolean.functions import TRUE, Logic

TWO_WORLDS_ENTER_A_LONG_LOOP = """
qubit a; qubit q; qubit o;
h a; bit m = measure a;
bit k = 0;
if (m) { reset q; h q; k = 1; }
uint[6] c = 0;
while (c != 63) { reset a; h a; bit ok = measure a; if (ok) c += 1; }
if (k) x o;
"""

FALSE_CLAIMS = {
    "widening keeps what differed before the loop": TWO_WORLDS_ENTER_A_LONG_LOOP + "//@ o : -Z",
    "and not only for the last world": TWO_WORLDS_ENTER_A_LONG_LOOP + "//@ o : Z",
    "a narrower angle is rounded": "input angle[32] a; qubit q; h q; angle[2] b = angle[2](-a); rz(b + a) q; //@ q : X",
    "a product magnifies rounding": """input float r; qubit q; h q; angle[48] a = r;
        rz(float(a * 2**46) - r * 2**46) q; //@ q : X""",
    "a rare outcome magnifies rounding": """qubit r; qubit q; h r; ry(0.001) q; cry(12.5663706) r, q;
        bit m = measure q;
        //@ assume m == 1
        //@ r : X""",
    "periods add up a small excess": "qubit q; h q; for int i in [1:8000000] rz(pi/4 + 1e-13) q; //@ q : X",
    "periods add up a small remainder": """qubit q; h q;
        for int i in [1:10**9] { rz(0.3) q; rz(-0.3 + 1e-14) q; } //@ q : X""",
    "so do the rounds of a range set at run time": """input uint[40] n; qubit q; h q;
        for int i in [1:n] { rz(0.3) q; rz(-0.3 + 1e-14) q; } //@ q : X""",
    "a coefficient that underflows is not zero": """input float a; qubit q; h q;
        rz(a * 1e-200 * 1e-200 * 1e200 * 1e200) q; //@ q : X""",
    "close frequencies differ": "input float t1; qubit q; h q; rz(t1) q; rz(-t1 * 1.00000000000001) q; //@ q : X",
    "periods add up a small turn by a number": """input uint[3] k; qubit q; ry(pi/4) q;
        for int i in [1:10**12] { rx(k * 1e-15) q; } //@ q : (X + Z)/sqrt(2)""",
    "periods add up a small turn by a wide number": """input uint[9] k; qubit q; ry(pi/4) q;
        for int i in [1:10**12] { rx(k * 1e-17) q; } //@ q : (X + Z)/sqrt(2)""",
    "periods add up the spelling of pi": """qubit q; h q;
        for int i in [1:4 * 10**12] rz(1.570796326794899) q; //@ q : X""",
    "nested periods add up": """qubit q; h q;
        for int i in [1:10**4] for int j in [1:10**4] { rz(0.3) q; rz(-0.3 + 1e-14) q; } //@ q : X""",
    "a power magnifies the spelling of pi": "qubit q; h q; pow(8 * 10**12) @ rz(0.785398163397449) q; //@ q : X",
    "a power magnifies a small eigenvalue": """gate g a { h a; rz(4e-13) a; h a; }
        qubit q; pow(10**12) @ g q; //@ q : Z""",
    "a root does not round across its cut": "qubit q; h q; pow(0.5) @ p(-3.14159265) q; //@ q : Y",
    "nor inside a gate": """gate g a { h a; p(-3.14159265) a; h a; } qubit q; pow(0.5) @ g q; //@ q : -Y""",
    "eigenvalues that one mixture confuses": """gate g a { gphase(-0.618033988749); rx(1.0) a; }
        qubit q; pow(0.5) @ g q; //@ q : Z""",
    "a rare outcome magnifies slack on unknown input": """
        //@ (any, Z) -> (any, Z)
        def f(qubit q, qubit a) { cry(2e-8) q, a; h q; measure q; }""",
    "also for an additive term": """
        //@ (any, Z) -> (any, (X + Z)/sqrt(2))
        def f(qubit q, qubit a) { cry(2e-8) q, a; ry(pi/4) a; h q; measure q; }""",
    "also for one pure state": """qubit q; qubit a;
        //@ given q : any
        cry(2e-8) q, a; h q; measure q; //@ deterministic a""",
    "also between the points of a grid": """input float a; qubit q; qubit r;
        ry(a) q; cry(2e-9) q, r; ry(-2 * a) q; measure q; //@ r : Z""",
    "the slack of many basis states adds up": """qubit[6] q; qubit[6] a;
        //@ given q : any
        cry(1.8e-7) q, a; //@ a : Z""",
    "likely outcomes magnify rounding too": """qubit q; qubit[14] a; bit[14] m; rx(3.14159263) q; x q;
        ry(0.3) a; for int i in [0:13] { cry(2.5) q, a[i]; m[i] = measure a[i]; }
        //@ assume m == 16383
        //@ q : Z""",
    "a half-length vector": "qubit q; //@ q : (|0> - |1>)/2",
    "an error does not stand in for an outcome": """qubit q; qubit a; bit go = 1;
        while (go) {
          bit b = measure q; reset q;
          if (b) { h q; measure q; } else {
            //@ errors 1 X on q
          }
          reset a; h a; go = measure a;
        }
        //@ deterministic q""",
}


@pytest.mark.parametrize("body", FALSE_CLAIMS.values(), ids=FALSE_CLAIMS)
@pytest.mark.slow
def test_a_false_claim_is_not_proved(body):
    # The steps are ample for each shortcut, and only end the retries on loops that cannot be followed.
    (claim,) = report(HEADER + body, max_unroll=2000, max_steps=1_500_000).claims
    assert claim.verdict in ("refuted", "unknown")


def test_a_narrow_range_set_at_run_time_hides_too_little_to_matter():
    expect("""
        input uint[8] n; qubit q; h q;
        for int i in [1:n] { rz(0.3) q; rz(-0.3) q; }
        //@ q : X""")


@pytest.mark.parametrize("rounds", [2, 40])
def test_each_round_has_its_own_forall_bit(rounds):
    expect(f"""
        qubit a; bit m; bit first; bit started = 0;
        for int i in [1:{rounds}] {{
          //@ forall u
          reset a; h a; m = measure a;
          //@ assume m == u
          if (!started) first = m;
          started = 1;
        }}
        //@ assert first == m  // refuted""")


@pytest.mark.parametrize("declaration", ["bit m;", "bit m = measure q;"])
def test_a_named_type_reads_its_bits_where_it_is_used(declaration):
    expect(f"""
        qubit q; qubit a; {declaration}
        //@ type T = (-1)^m * Z
        h a; m = measure a;
        //@ a : T
        //@ q : T  // refuted""")


@pytest.mark.slow
def test_optimising_keeps_a_branch_after_a_widened_loop():
    assert "if (k) x o;" in emitted(HEADER + TWO_WORLDS_ENTER_A_LONG_LOOP, "qasm", optimise=True)


def test_optimising_keeps_a_gate_when_the_program_may_end_before_the_discard():
    body = "def f(qubit a) { h a; bit m = measure a; if (m) end; }\nqubit q; qubit a;\nx q;\nf(a);\n//@ discard q\n"
    assert "x q;" in emitted(HEADER + body, "qasm", optimise=True)


@pytest.mark.parametrize("seed", range(40))
def test_decision_diagrams_agree_with_enumeration(seed):
    draw, logic = random.Random(seed), Logic(1000)
    functions = [TRUE, *(logic.fresh() for _ in range(6))]
    for _ in range(25):
        a, b, c = draw.sample(functions, 3)
        functions.append(logic.both(a, b) ^ c)
    facts = draw.sample(functions[-12:], 5)

    def holds(ones):
        return all(logic.simulate(facts, lambda atom: int(atom in ones), 1))

    graph = Diagrams(logic.meter)
    model = graph.ones(graph.all(graph.of(logic, facts)))
    subsets = (ones for size in range(7) for ones in itertools.combinations(range(1, 7), size))
    assert not any(map(holds, subsets)) if model is None else holds(model)
