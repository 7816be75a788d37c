"""Random small gadgets, and the fewest faults that break each of their claims, found by trying every fault.

A state is a matrix with a column for each basis state of the input. Qubit 0 is the highest bit of a row's number.
"""

import functools
import itertools
import math
import random
from typing import NamedTuple

import numpy as np

QUBITS = ("d[0]", "d[1]", "d[2]", "a")
DATA, ANCILLA = (0, 1, 2), 3
MOST = 2  # faults that are tried
_H = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
_LETTERS = {"I": np.eye(2), "X": np.eye(2)[::-1], "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
_GATES = {
    "id": np.eye(2), "x": _LETTERS["X"], "z": _LETTERS["Z"], "h": _H, "s": np.diag([1, 1j]), "sdg": np.diag([1, -1j]),
    "t": np.diag([1, 1j**0.5]), "tdg": np.diag([1, (-1j) ** 0.5]), "cx": np.eye(4)[[0, 1, 3, 2]],
    "cz": np.diag([1, 1, 1, -1]), "swap": np.eye(4)[[0, 2, 1, 3]], "both": np.kron(_LETTERS["Z"], _LETTERS["Z"]),
}  # fmt: skip
_HEADER = """include "stdgates.inc";
gate both p, q { z p; z q; }
def each(qubit p, qubit q) { z p; z q; }
//@ code Rep = ZZI & IZZ
//@ decodes X Rep
extern bit_flips(bit[2]) -> bit[3];
//@ decodes Rep
extern any_flips(bit[2]) -> bit[6];
qubit[3] d;
qubit a;
bit[2] m;
bit[3] three;
bit[6] six;
"""


@functools.cache
def _on(name, qubits):
    """The matrix of a gate, or of a string of letters, on all the qubits."""
    small = _GATES[name] if name in _GATES else functools.reduce(np.kron, [_LETTERS[letter] for letter in name])
    order = [*qubits, *(q for q in range(len(QUBITS)) if q not in qubits)]
    whole = np.kron(small, np.eye(2 ** (len(QUBITS) - len(qubits)))).reshape((2,) * 2 * len(QUBITS))
    back = list(np.argsort(order))
    return whole.transpose([*back, *(len(QUBITS) + axis for axis in back)]).reshape(2 ** len(QUBITS), -1)


def _range(matrix):
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, values > 1e-9]


def _fixed_by(*terms):
    return functools.reduce(np.matmul, [(np.eye(len(term)) + term) / 2 for term in terms])


def _strings(*texts):
    return [_on(text, DATA) for text in texts]


_REP = _strings("ZZI", "IZZ")
_MAGIC = sum(_strings("XXX", "YXX")) / math.sqrt(2)
# Each type, with an operator whose range is its span.
TYPES = {
    "Rep": _fixed_by(*_REP),
    "Rep{Z}": _fixed_by(*_REP, *_strings("ZII")),
    "Rep{X}": _fixed_by(*_REP, *_strings("XXX")),
    "Rep{Magic}": _fixed_by(*_REP, _MAGIC),
    "ZZI & XXI": _fixed_by(*_strings("ZZI", "XXI")),
}
_UNIONS = {"Rep{+-Z}": TYPES["Rep"], "|000> | |110>": _fixed_by(*_strings("ZZI", "IIZ"))}


class Run(NamedTuple):
    state: np.ndarray
    m: tuple = (0, 0)
    faults: int = 0
    errors: int = 0
    charged: int = 0


class Statement(NamedTuple):
    text: str
    step: object  # gives the runs that follow from a list of runs


def _distinct(runs):
    found = {}
    for run in runs:
        flat = run.state.ravel()
        state = run.state / flat[np.argmax(np.abs(flat) > 1e-6)]
        found.setdefault(((state.round(6) + 0j).tobytes(), *run[1:]), run._replace(state=state))
    return found


def _statement(text, step):
    return Statement(text, lambda runs, noisy: list(_distinct(r for run in runs for r in step(run, noisy)).values()))


def _sequence(*statements):
    def step(runs, noisy):
        for statement in statements:
            runs = statement.step(runs, noisy)
        return runs

    return Statement(" ".join(statement.text for statement in statements), step)


def _struck(run, noisy, qubits, bit=None):
    """The run itself, and each run that one fault makes of it."""
    yield run
    if not noisy or run.charged == MOST:
        return
    for letters in itertools.product("IXYZ", repeat=len(qubits)):
        state = _on("".join(letters), qubits) @ run.state
        hit = run._replace(state=state, faults=run.faults + 1, charged=run.charged + 1)
        if set(letters) != {"I"}:
            yield hit
        if bit is not None:
            yield hit._replace(m=tuple(value ^ (k == bit) for k, value in enumerate(run.m)))


def _gate(name, *qubits):
    text = f"{name} {', '.join(QUBITS[q] for q in qubits)};"
    return _statement(
        text, lambda run, noisy: _struck(run._replace(state=_on(name, qubits) @ run.state), noisy, qubits)
    )


def _outcomes(run):
    for outcome in (0, 1):
        state = _fixed_by((-1) ** outcome * _on("Z", (ANCILLA,))) @ run.state
        if np.abs(state).max() > 1e-6:
            yield outcome, run._replace(state=state)


def _measure(bit):
    def step(run, noisy):
        for outcome, after in _outcomes(run):
            m = tuple(outcome if k == bit else value for k, value in enumerate(run.m))
            yield from _struck(after._replace(m=m), noisy, (ANCILLA,), bit)

    return _statement(f"m[{bit}] = measure a;", step)


def _reset_step(run, noisy):
    for outcome, after in _outcomes(run):
        state = _on("X" if outcome else "I", (ANCILLA,)) @ after.state
        yield from _struck(after._replace(state=state), noisy, (ANCILLA,))


_RESET = _statement("reset a;", _reset_step)
_CONDITIONS = {
    "m[0]": lambda run: run.m[0],
    "!m[1]": lambda run: not run.m[1],
    "m == 0": lambda run: not any(run.m),
    "m[0] && m[1]": lambda run: all(run.m),
    "m[0] != m[1]": lambda run: run.m[0] != run.m[1],
}
_ASSERTIONS = _CONDITIONS | {
    "m == 0 || faults + errors > 0": lambda run: not any(run.m) or run.faults + run.errors > 0,
    "faults + errors <= 1": lambda run: run.faults + run.errors <= 1,
    "m[0] || faults != 2": lambda run: run.m[0] or run.faults != 2,
}


def _if(condition, body):
    def step(runs, noisy):
        holds = _CONDITIONS[condition]
        return body.step([run for run in runs if holds(run)], noisy) + [run for run in runs if not holds(run)]

    return Statement(f"if ({condition}) {{ {body.text} }}", step)


def _while(bit, body):
    def step(runs, noisy):
        seen = {}
        while runs := {key: run for key, run in _distinct(runs).items() if key not in seen}:
            seen |= runs
            runs = body.step([run for run in runs.values() if run.m[bit]], noisy)
        return [run for run in seen.values() if not run.m[bit]]

    return Statement(f"while (m[{bit}]) {{ {body.text} }}", step)


def _errors(letter):
    def step(run, noisy):
        yield run
        if not noisy or run.charged < MOST:
            for qubit, error in itertools.product(DATA, letter or "XYZ"):
                state = _on(error, (qubit,)) @ run.state
                yield run._replace(state=state, errors=run.errors + 1, charged=run.charged + noisy)

    return _statement(f"//@ errors 1 {letter} on d", step)


def _decoding(letters):
    """The lightest error with a syndrome of the repetition code is on one qubit, and may be X or Y."""

    def step(runs, noisy):
        after = [run for run in runs if not any(run.m)]
        for qubit, syndrome in enumerate([(1, 0), (1, 1), (0, 1)]):
            flipped = _gate("x", qubit).step([run for run in runs if run.m == syndrome], noisy)
            after += flipped
            if "Y" in letters:
                after += _gate("z", qubit).step(flipped, noisy)
        return after

    if "Y" in letters:
        text = "six = any_flips(m); for int i in [0:2] { if (six[i]) x d[i]; if (six[3 + i]) z d[i]; }"
    else:
        text = "three = bit_flips(m); for int i in [0:2] { if (three[i]) x d[i]; }"
    return Statement(text, step)


def _parity(bit):
    return _sequence(_RESET, _gate("cx", bit, ANCILLA), _gate("cx", bit + 1, ANCILLA), _measure(bit))


def _piece(rng):
    p, q = rng.sample(DATA, 2)
    bit, condition = rng.randrange(2), rng.choice(list(_CONDITIONS))
    turn = _gate("h", ANCILLA)
    coin = _sequence(_RESET, turn, _measure(bit))
    there, back = rng.choice([("h", "h"), ("s", "sdg"), ("x", "x"), ("t", "tdg")])
    pair = rng.choice(["cx", "cz", "swap", "both"])
    return rng.choice(
        [
            _parity(bit),
            _sequence(_parity(0), _parity(1), _decoding(rng.choice(["X", "XY"]))),
            _sequence(_parity(bit), _while(bit, _sequence(_gate("x", bit), _parity(bit)))),
            _sequence(coin, _while(bit, coin)),
            _sequence(coin, _if(condition, _gate(pair, p, q))),
            _sequence(_gate(there, p), _gate(back, p)),
            _sequence(_gate(pair, p, q), _gate(pair, p, q)),
            _sequence(_RESET, turn, *(_gate("cx", ANCILLA, k) for k in DATA), turn, _measure(bit)),
            _sequence(_gate("z", p), _gate("z", q))._replace(text=f"each(d[{p}], d[{q}]);"),
            _sequence(*(_gate("id", k) for k in DATA))._replace(text=rng.choice(["id d;", "delay[5ns] d;"])),
            _if(condition, _gate(rng.choice("xz"), p)),
            _errors(rng.choice(["", "X", "Z"])),
            _sequence(_parity(bit), _assume(condition)),
            _assume("m == 0"),
        ]
    )  # fmt: skip


def _assume(condition):
    return Statement(f"//@ assume {condition}", lambda runs, _: list(filter(_CONDITIONS[condition], runs)))


def _linear_piece(rng):
    """A piece whose outcomes are only compared, or given to a decoder."""
    both = _sequence(_parity(0), _parity(1))
    return rng.choice(
        [
            _sequence(both, _assume(rng.choice(["m == 0", "m == 0", "!m[1]"]))),
            _sequence(both, _decoding(rng.choice(["X", "XY"]))),
            _sequence(_RESET, _gate("h", ANCILLA), _measure(0), _if("m[0]", _gate("z", 0)), _if("m[0]", _gate("z", 1))),
            _sequence(*(_gate("id", k) for k in DATA)),
            _errors(rng.choice(["", "X", "X"])),
        ]
    )


@functools.cache
def _span(name, weight, letter, exposed):
    counted = {"": "XYZ", "X": "XY", "Z": "YZ"}[letter]
    errors = itertools.product("IXYZ", repeat=len(exposed))
    light = ["".join(error) for error in errors if sum(part in counted for part in error) <= weight]
    basis = _range(np.hstack([_on(error, exposed) @ (TYPES | _UNIONS)[name] for error in light]))
    return basis @ basis.conj().T


def _claim(rng, given, is_linear):
    """The text of a claim, and its test of one run."""
    if rng.random() < 0.3:
        assertion = rng.choice(list(_CONDITIONS if is_linear else _ASSERTIONS))
        return f"assert {assertion}", _ASSERTIONS[assertion]
    name = rng.choice([given, given, given, *TYPES, *_UNIONS])
    weight = rng.choice(["0", "1", "1", "2", "faults", "faults + errors"])
    letter, exposed = rng.choice(["", "", "X", "Z"]), rng.choice([DATA, DATA, (0, 1)])
    text = f"d : {name} within {weight} {letter}{'' if exposed == DATA else ' on d[0:1]'}"
    if name in TYPES and (is_linear or rng.random() < 0.3):
        text, weight, letter = f"d : {name}", "0", ""

    def holds(run):
        number = sum(int(word) if word.isdigit() else getattr(run, word) for word in weight.split(" + "))
        return np.allclose(_span(name, number, letter, exposed) @ run.state, run.state, atol=1e-6)

    return text, holds


class Truth(NamedTuple):
    """The fewest faults with which a run reaches a claim, and with which one breaks it; infinite beyond MOST."""

    reaching: float
    breaking: float


class Gadget(NamedTuple):
    text: str
    budget: int
    truths: list  # one for each claim, in order


@functools.cache
def random_gadget(seed):
    rng = random.Random(seed)
    given, budget = rng.choice([*TYPES, "Rep{Z}"]), rng.choice([0, 1, 1, 1, 2, 2])
    is_linear = seed % 3 == 1
    lines, truths = [f"//@ given d : {given}"], []
    runs = [Run(_range(_fixed_by(_on("Z", (ANCILLA,))) @ TYPES[given]))]
    stages = [(rng.randrange(2), f"//@ faults {budget}"), (rng.randint(1, 3), "//@ faults end"), (rng.randrange(3), "")]
    for stage, (pieces, closing) in enumerate(stages):
        for _ in range(pieces):
            piece = _linear_piece(rng) if is_linear else _piece(rng)
            lines.append(piece.text)
            runs = piece.step(runs, stage == 1)
        for _ in range(stage):
            text, holds = _claim(rng, given, is_linear)
            lines.append(f"//@ {text}")
            reaching = min((run.charged for run in runs), default=math.inf)
            truths.append(Truth(reaching, min((run.charged for run in runs if not holds(run)), default=math.inf)))
        lines.append(closing)
    return Gadget(_HEADER + "\n".join(lines), budget, truths)
