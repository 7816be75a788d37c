"""A seeded mutation fuzzer: `python tests/support/fuzz.py SEED COUNT`.

Any input may be rejected. None may crash qtc, fail inside it, or get a diagnostic that points outside the file.
"""

import argparse
import faulthandler
import json
import os
import random
import re
import sys
import traceback
from functools import cache
from pathlib import Path

import fuzz_search
import numpy as np
import oracle
import stim_circuits
import stretching

from qtc import _native, driver
from qtc.base.options import Options

PROGRAMS = [
    """OPENQASM 3.1; include "stdgates.inc";
const int n = 2; input uint[2] k; qubit[2 * n] q; bit[n] c = "01"; angle[4] a = pi / 4;
let r = q[0:2:3] ++ q[{1}];
//@ (Z, Z) -> Bell
gate pair u, v { h u; ctrl @ pow(1) @ x u, v; gphase(pi / 2); }
def look(qubit[n] w, float t) -> bit[n] { rz(t) w[-1]; return measure w; }
pair r[0], r[1]; //@ r[0:1] : XX & ZZ
for int i in [0:n - 1] { if (c[i] ^ k[0]) z q[i]; else continue; }
c = look(q[0:1], a * 2); //@ assert popcount(c) <= 2
switch (k) { case 0, 1 { x q[k]; } default { reset q; } }
while (c[0]) { h q[3]; c[0] = measure q[3]; } //@ reveal q
""",
    """OPENQASM 2.0; include "qelib1.inc";
opaque blur(t) a; gate g(t) a, b { u3(t / 2, 2^-1, ln(2)) a; CX a, b; }
qreg q[3]; creg c[3]; g(pi) q[0], q[1]; barrier q; measure q -> c;
if (c == 5) blur(0.5) q[2]; c[1] = c[0] ^ c[2]; //@ q[0] : +-Z
""",
    """array[int[8], 2, 2] m = {{1, 2}, {3, -4}}; complex z = 1 + 2.5im; duration d = durationof({ x $0; });
def total(readonly array[int[8], #dim = 1] v) -> int { int s; for int e in v s += e; return s; }
extern f(bit[2]) -> uint[2]; defcal play $0 -> bit { wave(1); }
/* both kinds */ m[0, 1] **= 2; m[1][0][0:1] = rotl(bit[2](f("10")), 1);
#pragma braket noise bit_flip(0.1) $1
@note text
box[d + 2ns] { delay[d] $0; cnot $0, $1; } bit b = play $0;
//@ assert total(m[0]) == 5 && real(z) > sqrt(0.5)
if (b) end;
""",
]
COMMENTS = [
    "q : (Bell, -Z) | +-XXX & Z_Z",
    "q[0] : (X + Y)/sqrt(2)",
    "q[0:1] : (-1)^(c[0] ^ c[1]) * Z ⊗ Z",
    "q : |0+1> ∪ X^3",
    "Z(q[0]) ∩ (cos(pi / 8) * X - sin(pi / 8) * Y)(q[2])",
    "(X, any) -> XX\n//@ ZI → ZI",
    "type Both = ZI & IZ\n//@ q[{0, 2}] : Both",
    "code Three = ZZI & IZZ logical (XXX, ZII)\n//@ q : Three{X}",
    "forall s, t\n//@ given q[2] : (-1)^s * X",
    "errors 1 X on q\n//@ assume c != 2\n//@ assert c[0] || !c[1]",
    "separable q[2]\n//@ ebits q[0] == 1\n//@ entangled q[1]\n//@ deterministic q",
    "owner Ann : q[0]\n//@ send q[0] to Ben\n//@ discard q[2]\n//@ ancilla q[1]\n//@ reveal",
    "borrowed b\n//@ transversal Bell",
]
AROUND_COMMENT = (
    'include "stdgates.inc"; qubit[3] q; bit[2] c; h q[0]; cx q[0], q[1];\n//@ {}\ngate g a, b {{ cx a, b; }}'
)
WORDS = [
    *"( ) [ ] { } ; , : @ # $ \" ' // /* */ //@ -> ++ ** - 0 1 -1 64 1e999 0.0 [0] [999999999] 2**64 im in".split(),  # noqa: SIM905
    *["if", "else", "for", "gate", "def", "cal", "box", "case", "\n", "\r", "\0", "\u00a0", "\ufeff", "é", "²"],
]
# Small enough that no mutant is slow merely by being large.
OPTIONS = Options(
    max_qubits=16, max_bits=128, max_nesting=40, max_unroll=64, max_inline=2000, max_summands=256, budget=8,
    max_branches=8, max_rounds=4, max_conflicts=2000, max_samples=20,
)  # fmt: skip
_TOKEN = re.compile(r"//@|\w+|\s+|.")


@cache
def generated(index):
    return oracle.generate(index, oracle.PROFILES[index % len(oracle.PROFILES)]).text


def mutated(rng, text, donors):
    tokens, spare = _TOKEN.findall(text), _TOKEN.findall(rng.choice(donors))
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        at, start, length = rng.randrange(len(tokens) + 1), rng.randrange(len(spare)), rng.choice([1, 1, 2, 5, 20])
        match rng.randrange(7):
            case 0:
                del tokens[at : at + length]
            case 1:
                tokens[at:at] = tokens[at : at + length] * rng.choice([1, 1, 50])
            case 2:
                tokens[at : at + rng.randrange(2)] = [rng.choice(WORDS)]
            case 3:
                tokens[at:at] = spare[start : start + length]
            case _:
                # A name for a name, or a number for a number: the mutant still parses, and so gets further.
                alike = rng.choice([str.isdigit, str.isidentifier])
                if places := [index for index, token in enumerate(tokens) if alike(token)]:
                    others = [token for token in tokens + spare + WORDS if alike(token)]
                    tokens[rng.choice(places)] = rng.choice(others)
    return "".join(tokens)


def program_input(rng):
    text = rng.choice(PROGRAMS) if rng.random() < 0.7 else generated(rng.randrange(len(oracle.PROFILES)))
    return mutated(rng, text, PROGRAMS).encode()


def comment_input(rng):
    return AROUND_COMMENT.format(mutated(rng, rng.choice(COMMENTS), COMMENTS)).encode()


def scanner_input(rng):
    data = bytearray(mutated(rng, rng.choice(PROGRAMS), PROGRAMS).encode())
    for _ in range(rng.randrange(4) if data else 0):
        data[rng.randrange(len(data))] = rng.choice([rng.randrange(256), 0xC2, 0xE2, 0xEF])
    return bytes(data[rng.choice([0, rng.randint(0, len(data))]) : rng.randint(0, len(data) + 99)])


def check_scan(data):
    # Unlike bytes, this buffer has no zero after its end to hide a read one byte too far.
    exact = memoryview(np.frombuffer(data, np.uint8).copy())
    pieces, holes, structure, remarks, buried, kinds, texts = _native.scan(exact)
    words, done = memoryview(pieces).cast("I"), 0
    assert len(kinds) == len(texts)
    for at in range(0, len(words), 4):
        start, end, variant, hole = words[at : at + 4]
        assert done <= start < end <= len(data)
        assert hole <= len(holes) // 4
        assert re.sub(rb"\[\d+\]", b"[0]", data[start:end]) == re.sub(rb"\[\d+\]", b"[0]", texts[variant])
        done = end
    assert all(index < len(words) // 4 for index in memoryview(structure).cast("I"))
    assert all(offset <= len(data) for offset in memoryview(remarks + buried).cast("I"))


def check_program(data):
    emit = [None, None, None, None, "qasm", "ir", "types", "stim"][len(data) % 8]
    report = driver.run(driver.Task("<fuzz>", OPTIONS, data, emit=emit)).report
    json.dumps(report.to_dict())
    for found in report.diagnostics:
        assert found.code != "Q0003", found.notes
        assert found.range.start <= found.range.end
        assert found.range.end.line <= len(data.splitlines()) + 1


def stretch_input(rng):
    lines = stretching.interrupted(rng.getrandbits(32)).encode().split(b"\n")
    for _ in range(rng.randrange(3)):
        at = rng.randrange(len(lines))
        lines[at] = rng.choice([b"", lines[at][:-1], lines[at].replace(b"[", b"[9"), rng.choice(lines)])
    return b"\n".join(lines)


def check_stretches(data):
    with stretching.short_stretches():
        check_program(data + b" " * (-len(data) % 8))  # At such a length, nothing is emitted.


def check_screen(data):
    with stretching.short_stretches():
        report = driver.run(driver.Task("<fuzz>", OPTIONS, data, emit="qasm", optimise=True)).report
    assert "Q0003" not in [found.code for found in report.diagnostics]


# How to make an input, how to check it, and how many to try in one round.
TARGETS = {
    "scanner": (scanner_input, check_scan, 10),
    "search": (fuzz_search.matrix_input, fuzz_search.check_search, 1),
    "stretches": (stretch_input, check_stretches, 0.25),
    "screen": (stretch_input, check_screen, 0.1),
    "stim files": (stim_circuits.mutated_file, stim_circuits.check_file, 1),
    "stim steps": (stim_circuits.random_seed, stim_circuits.check_native, 10),
    "comments": (comment_input, check_program, 1),
    "programs": (program_input, check_program, 1),
}


def failures(target, seed, count, before=lambda data: None):
    """Each input that fails, with its traceback."""
    make, check, repeats = TARGETS[target]
    for number in range(int(count * repeats)):
        data = make(random.Random(f"{target} {seed} {number}"))
        before(data)
        try:
            check(data)
        except Exception:
            yield data, traceback.format_exc(limit=-4)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("count", type=int, help="rounds for each target")
    parser.add_argument("--last", metavar="FILE", help="keep the current input here, in case the process dies")
    arguments = parser.parse_args()
    os.environ["QTC_TRACEBACK"] = "1"

    def before(data):
        faulthandler.dump_traceback_later(120, exit=True)
        if arguments.last:
            Path(arguments.last).write_bytes(data)

    seen = set()
    for target in TARGETS:
        for data, trace in failures(target, arguments.seed, arguments.count, before):
            place = re.findall(r"File .*", trace)[-1]
            if place not in seen:
                seen.add(place)
                print(f"{target}: {data!r}\n{trace}", flush=True)
    if arguments.last:
        Path(arguments.last).unlink(missing_ok=True)
    print(f"seed {arguments.seed}, {arguments.count} rounds: {len(seen)} distinct failures")
    return bool(seen)


if __name__ == "__main__":
    sys.exit(main())
