"""Checks programs with and without stretches, for the tests and for the fuzzer."""

import random
from contextlib import contextmanager

from oracle.stretches import HEADER, generate_stretch

from qtc import pipeline
from qtc.backends.report import assemble
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.base.thresholds import THRESHOLDS

# At these, a short program has stretches, and the native loop stops often.
_LOWERED = {"long_program": 0, "shortest_stretch": 1, "long_register": 2, "native_work": 600}

# Each of these ends a stretch, or makes the loop decline what follows.
_INTERRUPTIONS = [
    "reset {a};",
    "reset {a}; reset {b};",
    "measure {a};",
    "barrier q;",
    "m[1] = measure {a};",
    "m[2] ^= m[0];",
    "m[0] = 1;",
    "one = measure {a}; if (one) x {b};",
    "alias[1] = measure {b};",
    "if (m[39]) x {a};",
    "if (m[0]) {{ reset {a}; }}",
    "if (m[1]) x {a}; else z {b};",
    "if (m[1]) cx {a}, {b};",
    "for int i in [0:1] {{ m[i] = measure {a}; h {a}; }}",
    "rz(0.78539816) {a};",
    "rz(0.7853981633974483) {a};",
    "rz(1.5707963267948966) {a};",
    "rz(pi / 8) {a};",
    "\n//@ errors 1 on {a}\n",
    "\n//@ {a} : Z\n",
    "\n//@ assert m[1] == m[2]\n",
]


@contextmanager
def short_stretches():
    before = {name: getattr(THRESHOLDS, name) for name in _LOWERED}
    try:
        for name, value in _LOWERED.items():
            setattr(THRESHOLDS, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(THRESHOLDS, name, value)


def report(text, *, packed, **options):
    options = Options(**options)
    with pipeline.room_to_work(options):
        checked = pipeline.checked(Source("test.qasm", text.encode()), options, only_verdicts=packed)
    return assemble.file_report(checked, checked.all_diagnostics())


def claimed_run(seed):
    """A program whose first claim is true, by the oracle, and whose second is false."""
    lines, qubits, bits, state = generate_stretch(seed)
    on = ", ".join(qubits)
    claims = [f"//@ assume m == {bits}", f"//@ {on} : {state}", f"//@ {on} : -({state})"]
    return HEADER + "\n".join([*lines, *claims, ""])


def interrupted(seed):
    """A program that keeps leaving the native loop, with claims that may or may not hold."""
    draw = random.Random(seed)
    (register, bits, *body), qubits, _, _ = generate_stretch(seed)
    for interruption in draw.sample(_INTERRUPTIONS, 4):
        for _ in range(3):
            a, b = draw.sample(qubits, 2)
            body.insert(draw.randrange(len(body) + 1), interruption.format(a=a, b=b))
    given = draw.choice(["", "", f"//@ given {qubits[0]} : any", f"//@ given {qubits[0]}, {qubits[1]} : ZZ"])
    claims = [f"//@ {qubit} : {draw.choice(['Z', '+-Z', '+-X'])}" for qubit in qubits]
    claims += [f"//@ assert m[{draw.randrange(9)}] == m[{draw.randrange(9)}]" for _ in range(3)]
    return HEADER + "\n".join([register, bits, "bit one;", "let alias = m[2:4];", given, *body, *claims, ""])
