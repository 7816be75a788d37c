"""The comments about faults: what they mean, how they go wrong, and what a refutation tells."""

import pytest
from checking import HEADER, checked, emitted, expect, report

from qtc.backends.emit.kinds import Emit
from qtc.base.distances import Distance
from qtc.typing.claims.noise.story import Change

STEANE = "//@ code Steane = IIIXXXX & IXXIIXX & XIXIXIX & IIIZZZZ & IZZIIZZ & ZIZIZIZ\n"
REP = "//@ code Rep = ZZI & IZZ\n"

PROGRAMS = {
    "a modified gate is one operation": """qubit[2] q;
//@ faults 1
ctrl @ x q[0], q[1];
//@ q : |00> within 1 // refuted
""",
    "a reset and a measurement are broadcast": """qubit[2] q;
//@ faults 1
reset q; bit[2] m = measure q; barrier q;
//@ assert m != 3
//@ assert m == 0 // refuted
//@ q : |00> within 1
""",
    "a list of operands waits as one": """qubit[2] q; qubit[2] r;
//@ faults 1
delay[5ns] q; delay[5ns] r[0], r[1];
//@ q : |00> within 1
//@ r : |00> within 1 // refuted
""",
    "a def has faults only when it is called from a region": """def wait(qubit q) { id q; }
qubit p; qubit q;
wait(p);
//@ faults 1
wait(q);
//@ faults end
wait(p);
//@ p : Z
//@ q : Z // refuted
""",
    "a signature inside a region has none": """//@ faults 1
//@ Z -> -Z
def flip(qubit q) { x q; }
""",
    "each region has its own budget": """qubit[3] q;
for int i in [0:1] {
  //@ faults 1
  id q;
  //@ faults end
}
//@ q : |000> within 1 // refuted
//@ q : |000> within 2
//@ assert faults <= 2
//@ assert faults <= 1 // refuted
""",
    "a region in a def holds under its signature": """//@ |00> -> ZZ // refuted
def noisy(qubit[2] q) {
  //@ faults 1
  id q;
  //@ faults end
  //@ q : |00> within 1
}
""",
    "a gate that does not run has no fault": """input bit b; qubit q;
//@ faults 1
if (b) id q;
//@ assert b || faults == 0
//@ assert faults == 0 // refuted
""",
    "each gate under a condition has a fault of its own": """input bit b; qubit q;
//@ faults 1
if (b) { id q; id q; t q; }
//@ q : Z // refuted
""",
    "a gate under a condition does not share the fault before it": """qubit q;
h q;
//@ faults 1
bit m = measure q;
if (m) x q;
//@ deterministic q // refuted
""",
    "a gate under a condition has a new fault in each round": """input bit b; qubit q;
//@ faults 1
for int i in [1:100000] { if (b) t q; }
//@ q : Z // refuted
""",
    "a global phase has a fault on the qubits that it names": """qubit q;
//@ faults 1
gphase(pi) q;
//@ q : Z // refuted
""",
    "two faults need two places": """qubit q;
//@ faults 2
id q;
//@ assert faults <= 1
""",
    "a qubit may be chosen at run time": """input uint[1] k; qubit[2] q;
//@ faults 1
id q[k];
bit m = measure q[k];
//@ assume k == 1
//@ q[0] : Z
//@ q[1] : Z // refuted
""",
    "a long loop keeps count": """qubit q;
//@ faults 2
for int i in [1:100000] id q;
//@ assert faults <= 2
//@ assert faults <= 1 // refuted
""",
    "errors outside a region are not charged to it": """qubit[3] q;
//@ errors 1 X on q
//@ faults 1
id q;
//@ assert faults + errors <= 1 // refuted
//@ q : |000> within faults + errors
//@ q : |000> within faults // refuted
""",
    "no error is on a negative number of qubits": "qubit q; id q;\n//@ q : Z within -1 // refuted\n",
    "a rotation is within one error": """qubit[2] q; input float angle1;
rx(angle1) q[0]; id q[1];
//@ q : |00> within 1
//@ q : |00> within 0 // refuted
""",
    "a rotation within the tolerance is no error": """qubit[3] q;
rx(1e-9) q[0]; id q[1]; id q[2];
//@ q : |000> within 0
rx(1) q[1];
//@ q : |000> within 1
//@ q : |000> within 0 // refuted
rx(pi - 1e-9) q[2];
//@ q : |000> within 1 // refuted
//@ q : |000> within 2
""",
    "unknown input is within errors only as a whole": f"""{REP}qubit[3] q;
//@ given q : Rep
id q;
//@ q : Rep within 0
//@ q : Rep{{Z}} within 1 // refuted
//@ q : Rep{{+-Z}} within 0
""",
    "an additive type has its own syndromes": f"""{STEANE}qubit[7] q;
//@ given q : Steane{{Magic}}
//@ faults 1
t q[0]; tdg q[0]; id q;
//@ q : Steane{{Magic}} within 1
//@ q : Steane{{Magic}} within 1 X
//@ q : Steane{{X}} within 1 // refuted
""",
    "a decoder may break a tie either way": """//@ code Pair = ZZ
//@ decodes X Pair
extern decode(bit[1]) -> bit[2];
input bit[1] s1;
bit[2] flips = decode(s1);
//@ assert popcount(flips) == s1[0]
//@ assert flips != 1 // refuted
//@ assert flips != 2 // refuted
""",
    "a decoder may say anything of an impossible syndrome": """//@ code Ring = ZZI & IZZ & ZIZ
//@ decodes X Ring
extern decode(bit[3]) -> bit[3];
input bit[3] s1;
bit[3] flips = decode(s1);
//@ assert flips != 7 // refuted
//@ assume !(s1[0] ^ s1[1] ^ s1[2])
//@ assert popcount(flips) <= 1
""",
    "two decoders keep a logical Y": f"""{STEANE}//@ decodes X Steane
extern bit_flips(bit[3]) -> bit[7];
//@ decodes Z Steane
extern phase_flips(bit[3]) -> bit[7];
qubit[7] d; qubit[3] a;
def checks(qubit[7] d, qubit[3] a) -> bit[3] {{
  reset a; cx d[3:6], a[0]; cx d[{{1, 2, 5, 6}}], a[1]; cx d[0:2:6], a[2];
  return measure a;
}}
def correct(qubit[7] d, qubit[3] a) {{
  bit[7] xs = bit_flips(checks(d, a));
  h d; bit[7] zs = phase_flips(checks(d, a)); h d;
  for int i in [0:6] {{ if (xs[i]) x d[i]; if (zs[i]) z d[i]; }}
}}
//@ given d : Steane{{Y}}
//@ errors 1 on d
correct(d, a);
//@ d : Steane{{Y}}
//@ errors 2 Z on d
correct(d, a);
//@ d : Steane{{Y}} // refuted
""",
    "distances": f"""{STEANE}//@ code Five = XZZXI & IXZZX & XIXZZ & ZXIXZ
//@ code Four = X^4 & Z^4
//@ code Shor = (ZZI & IZZ, ZZI & IZZ, ZZI & IZZ) & XXXXXXIII & IIIXXXXXX
//@ distance Five == 3
//@ distance Four == 2
//@ distance Shor == 3
//@ distance Steane >= 2
//@ distance Steane == 2 // refuted
//@ distance Steane == 4 // refuted
""",
    "a distance is claimed in each round and at each call": """//@ code Four = X^4 & Z^4
for int i in [3:-1:2] {
  //@ distance Four >= i // refuted
}
def needs(int n) {
  //@ distance Four >= n // refuted
}
needs(3); needs(2);
""",
    "an identity takes no bit of a syndrome": """//@ code Padded = (ZZ & XX, I)
//@ decodes Padded
extern decode(bit[2]) -> bit[6];
bit[6] flips = decode("10");
//@ assert flips == 0b001000 || flips == 0b010000
""",
    "chosen operators fit together": """//@ code Five = XZZXI & IXZZX & XIXZZ & ZXIXZ
//@ code Four = XXXX & ZZZZ
qubit[5] p; qubit[4] q;
//@ given p : Five{Z}
//@ given q : Four{Bell}
//@ p : +-ZZZZZ
//@ q : Four{-YY}
""",
    "the words are free as names": """//@ type faults = Z
//@ type distance = Z
qubit within; qubit decodes; int errors = 3;
//@ faults(within) & distance(decodes)
//@ within, decodes : ZZ
//@ decodes : Z
//@ assert errors == 3
""",
    "a reference qubit draws a warning": """qubit d; qubit r;
//@ given d, r : Bell
id d;
//@ d, r : Bell within 1 // Q0508
//@ d, r : Bell within 1 on d
""",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_meaning(name):
    expect(PROGRAMS[name])


MISTAKES = [
    ("//@ faults end", "Q0205"),
    ("//@ faults 1\n//@ faults 2", "Q0205"),
    ("{\n//@ faults 1\n}", "Q0205"),
    ("//@ faults 1\n{\n//@ faults end\n}", "Q0205"),
    ("gate g p {\n//@ faults 1\nx p;\n}", "Q0205"),
    ("//@ faults", "Q0201"),
    ("//@ faults (1)", "Q0201"),
    ("input int k;\n//@ faults k", "Q0111"),
    (f"{REP}//@ decodes Rep\nbit b;", "Q0205"),
    (f"{REP}//@ decodes Rep\nextern f(bit[2]) -> bit[3];", "Q0107"),
    ("//@ decodes Nothing\nextern f(bit[2]) -> bit[3];", "Q0102"),
    ("//@ q : Z within 1 Y", "Q0201"),
    ("//@ q : Z within 0.5", "Q0108"),
    ("qubit r;\n//@ q : Z within 1 on r", "Q0202"),
    ("qubit r;\n//@ given r : Z within 1", "Q0201"),
    (f"{REP}//@ distance Rep < 2", "Q0201"),
    ("//@ code State = ZI & IZ\n//@ distance State == 1", "Q0206"),
]


@pytest.mark.parametrize(("text", "code"), MISTAKES)
def test_a_mistake_is_one_located_error(text, code):
    found = report(f"{HEADER}qubit q;\nid q;\n{text}\n")
    assert [diagnostic.code for diagnostic in found.diagnostics] == [code]


@pytest.mark.parametrize(
    "comment",
    [
        *("faults", "faults (1)", "faults -1", "faults 1 X", "faults nothing"),
        *("faults: 1", "fault 1", "Faults 1", "error 1 on q", "gvien q : X"),
    ],
)
def test_nothing_is_proved_after_a_faulty_region(comment):
    found = report(f"{HEADER}qubit q;\n//@ {comment}\nid q;\n//@ q : Z\n")
    assert found.claims[-1].verdict == "unknown"


@pytest.mark.parametrize("code", ["ZZI & IZZ & -ZIZ", "ZZI & IZZ & YII", "ZZI & IZZ & ZIZ logical (XII, ZII)"])
@pytest.mark.parametrize("gate", ["z", "t"])
def test_a_decoder_of_a_faulty_code_is_not_trusted(code, gate):
    decoder = f"//@ code Bad = {code}\n//@ decodes X Bad\nextern f(bit[3]) -> bit[3];\n"
    use = f'qubit q;\n{gate} q;\nbit[3] flips = f("000");\n//@ q : Z\n//@ assert flips == 0\n'
    found = report(HEADER + decoder + use)
    assert [claim.verdict for claim in found.claims] == ["proved", "unknown"]
    assert len(found.diagnostics) == 1


@pytest.mark.parametrize(
    "text",
    [
        "qubit q; qubit r;\ndef wait(qubit p) { delay[5ns]; }\n//@ faults 1\nwait(q);\n//@ r : Z",
        "//@ faults 1\ndelay[5ns];\n//@ faults end\nx $0;\n//@ $0 : -Z",
    ],
)
def test_nothing_is_proved_after_a_delay_on_qubits_that_are_out_of_sight(text):
    found = report(f"{HEADER}{text}\n")
    assert [claim.verdict for claim in found.claims] == ["unknown"]
    assert "name the qubits that wait" in str(found)


def test_a_distance_is_not_proved_if_one_call_has_no_constant_for_it():
    definition = "def needs(int n) {\n//@ distance Rep >= n\n}\n"
    found = report(f"{HEADER}{REP}{definition}input int k;\nneeds(1);\nneeds(k);\n")
    assert [claim.verdict for claim in found.claims] == ["unknown"]


def test_a_faulty_claim_about_a_qubit_with_such_a_name_spoils_only_itself():
    found = report(f"{HEADER}qubit fault;\n//@ fault : ZZ\n//@ fault : Z\n")
    assert [claim.verdict for claim in found.claims] == ["unknown", "proved"]


@pytest.mark.parametrize("gate", ["id", "t"], ids=["enumeration", "interpreter"])
def test_a_refutation_keeps_its_faults_with_their_rounds_and_spread(gate):
    program = checked(f"""{HEADER}qubit[2] q; bit[3] m;
{gate} q[1];
//@ faults 3
for int i in [0:2] {{ m[i] = measure q[0]; }}
//@ faults end
cx q[0], q[1];
//@ assume m == 0b100
//@ q[1] : Z
""")
    (finding,) = program.findings.values()
    (fault,) = finding.faults
    assert fault.error[:2] == (1, 0)
    assert [visit.round for visit in fault.visits] == [3 if fault.fault.effect.flips else 2]
    assert (fault.spreads[-1].change, fault.spreads[-1].qubits) == (Change.SPREADS, (1,))
    assert finding.diagnostic.labels[0].message.startswith("the fault: ")
    assert finding.diagnostic.notes[-1] == "it holds when there is no fault"


def test_distance_ignores_the_budget():
    text = f"""{HEADER}qubit[4] q;
//@ q : Z
//@ faults 1
id q;
//@ q : Z
//@ q : |0000> within 2
//@ q : |0000> within 4
bit[4] m = measure q;
//@ assert m != 15
"""
    before, one, three, never, four = (finding.distance for finding in checked(text, distance=True).findings.values())
    assert (before, one, three, four) == (None, Distance(1, 1), Distance(3, 3), Distance(4, 4))
    assert never.at_most is None
    assert never.never_fails


def test_optimising_keeps_every_place_for_a_fault():
    text = f"{HEADER}qubit q;\n//@ faults 1\nid q;\nz q;\n//@ assert faults <= 1\n"
    statements = [line for line in emitted(text, Emit.QASM, optimise=True).splitlines() if "// inferred" not in line]
    assert statements == text.splitlines()


def corrected(size, errors):
    """A repetition code whose correction is a `def` with a signature."""
    checks = " & ".join("I" * k + "ZZ" + "I" * (size - k - 2) for k in range(size - 1))
    return f"""{HEADER}//@ code Rep = {checks}
//@ decodes X Rep
extern decode(bit[{size - 1}]) -> bit[{size}];
//@ forall s1
//@ (Rep{{(-1)^s1 * Z}}, |{"0" * (size - 1)}>) -> (Rep{{(-1)^s1 * Z}}, I^{size - 1})
def correct(qubit[{size}] d, qubit[{size - 1}] a) {{
  //@ errors {errors} X on d
  cx d[0:{size - 2}], a;
  cx d[1:{size - 1}], a;
  bit[{size - 1}] syndrome = measure a;
  bit[{size}] flips = decode(syndrome);
  for int i in [0:{size - 1}] {{ if (flips[i]) x d[i]; }}
}}
"""


@pytest.mark.parametrize(
    ("size", "errors", "verdict"), [(41, 20, "proved"), (7, 3, "proved"), (7, 4, "refuted"), (6, 3, "refuted")]
)
def test_a_decoder_corrects_fewer_errors_than_half_the_distance(size, errors, verdict):
    (finding,) = checked(corrected(size, errors)).findings.values()
    assert finding.verdict == verdict
