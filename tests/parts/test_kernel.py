"""The C tableau and the measurement rule against Stim, either side of the word and vector boundaries."""

import random

import pytest
import stim
from checking import HEADER, report

from qtc import _native
from qtc.base import pauli
from qtc.ir import gates, packed
from qtc.typing.boolean.functions import parity

STIM_NAMES = ("I", "X", "Y", "Z", "H", "S", "S_DAG", "SQRT_X", "SQRT_X_DAG", "CX", "CY", "CZ", "SWAP")
SIZES = [2, 63, 64, 65, 255, 256, 257, 511, 513]


@pytest.fixture(params=["portable", "avx2", "avx512"])
def instructions(request):
    before = _native.instructions()
    if _native.instructions(request.param) != request.param:
        pytest.skip(f"this processor has no {request.param}")
    yield
    _native.instructions(before)


def random_gates(draw, size, count):
    for _ in range(count):
        opcode, (a, b) = draw.randrange(len(STIM_NAMES)), draw.sample(range(size), 2)
        yield gates.Clifford(opcode, a, b if opcode >= gates.FIRST_TWO_QUBIT else a)


def operands(gate):
    return gate[1 : 2 + (gate.opcode >= gates.FIRST_TWO_QUBIT)]


def as_stim(p, size):
    return stim.PauliString(("-" if pauli.is_negative(p) else "+") + pauli.letters(p, range(size)))


def random_frame(draw, size, count=None):
    circuit = list(random_gates(draw, size, 20 * size if count is None else count))
    frame, simulator = _native.Frame(size), stim.TableauSimulator()
    frame.run(packed.pack(circuit))
    simulator.set_num_qubits(size)
    simulator.do(stim.Circuit("\n".join(f"{STIM_NAMES[g.opcode]} {' '.join(map(str, operands(g)))}" for g in circuit)))
    return frame, simulator.current_inverse_tableau()


def random_pauli(draw, size):
    return pauli.hermitian(draw.getrandbits(size), draw.getrandbits(size) | 1)


@pytest.mark.parametrize("size", SIZES)
def test_gates_pull_and_push(instructions, size):
    draw = random.Random(size)
    frame, inverse = random_frame(draw, size)
    for qubit in range(size):
        assert as_stim(frame.x_of(qubit), size) == inverse.x_output(qubit)
        assert as_stim(frame.z_of(qubit), size) == inverse.z_output(qubit)
    p = random_pauli(draw, size)
    assert as_stim(frame.pull(p), size) == inverse(as_stim(p, size))
    assert frame.push(frame.pull(p)) == p


@pytest.mark.parametrize("count", [0, 300, 2000])
def test_rows_that_cover_few_blocks(instructions, count):
    size, draw = 1700, random.Random(count)
    frame, inverse = random_frame(draw, size, count)
    copy = frame.copy()
    assert frame.changed(copy) == 0
    for qubit in range(0, size, 7):
        assert as_stim(copy.x_of(qubit), size) == inverse.x_output(qubit)
        assert as_stim(frame.z_of(qubit), size) == inverse.z_output(qubit)
    p = random_pauli(draw, size)
    assert as_stim(frame.pull(p), size) == inverse(as_stim(p, size))
    assert frame.push(frame.pull(p)) == p
    frame.control(frame.z_of(0), frame.x_of(size - 1))
    assert frame.changed(copy)
    copy.run(packed.pack([gates.Clifford(gates.OPCODE["cx"], 0, size - 1)]))
    assert frame.changed(copy) == 0


@pytest.mark.parametrize("size", SIZES)
def test_changes_of_basis(instructions, size):
    draw = random.Random(size)
    frame, _ = random_frame(draw, size)
    first, second = frame.z_of(0), frame.x_of(size - 1)
    before = frame.copy()
    assert frame.changed(before) == 0
    # On the virtual side, these are a CNOT and an inverse S on the physical one.
    frame.control(first, second)
    frame.turn(first)
    before.run(
        packed.pack([gates.Clifford(gates.OPCODE["sdg"], 0, 0), gates.Clifford(gates.OPCODE["cx"], 0, size - 1)])
    )
    for qubit in range(size):
        assert (frame.x_of(qubit), frame.z_of(qubit)) == (before.x_of(qubit), before.z_of(qubit))


@pytest.mark.parametrize("size", [63, 65, 255, 257])
def test_measured_circuits_agree_with_one_shot_of_stim(size):
    draw, simulator = random.Random(size), stim.TableauSimulator(seed=size)
    simulator.set_num_qubits(size)
    text = f"{HEADER}qubit[{size}] q;\nbit[40] m;\n"
    for k in range(40):
        for gate in random_gates(draw, size, size // 4):
            if gate.opcode != gates.OPCODE["sxdg"]:
                text += f"{gates.KERNEL[gate.opcode]} {', '.join(f'q[{wire}]' for wire in operands(gate))};\n"
                simulator.do(stim.CircuitInstruction(STIM_NAMES[gate.opcode], operands(gate)))
        measured, corrected = draw.sample(range(size), 2)
        outcome = simulator.measure(measured)
        simulator.y(*[corrected] * outcome)
        text += f"m[{k}] = measure q[{measured}];\nif (m[{k}]) y q[{corrected}];\n//@ assume m[{k}] == {int(outcome)}\n"
    terms = draw.sample(simulator.canonical_stabilizers(), 10)
    text += "".join(f"//@ q : {term}\n//@ q : {-term}\n" for term in terms)
    assert [claim.verdict for claim in report(text).claims] == ["proved", "refuted"] * 10


def test_the_kernel_refuses_what_would_reach_past_its_memory():
    frame = _native.Frame(3)
    with pytest.raises(ValueError, match="malformed"):
        frame.run(packed.pack([gates.Clifford(gates.OPCODE["cx"], 0, 3)]))
    with pytest.raises(IndexError):
        frame.pull((8, 0, 0))
    with pytest.raises(IndexError):
        frame.run(b"", (5,))


@pytest.mark.parametrize("size", SIZES)
def test_signs_are_summed_and_toggled_as_sets(size):
    rng, signs, model = random.Random(size), {}, [frozenset()] * size
    for _ in range(40):
        mask, when = rng.getrandbits(size), frozenset(rng.sample(range(3), rng.randint(1, 2)))
        for qubit in pauli.bits(mask):
            model[qubit] ^= when
        assert _native.toggle(signs, mask, size, when) == sum(1 << q for q in pauli.bits(mask) if not model[q])
        assert signs == {qubit: sign for qubit, sign in enumerate(model) if sign}
        chosen = rng.sample(list(signs), len(signs) // 2)
        assert _native.sign(signs, pauli.mask_of(chosen), size, when) == parity([when, *map(signs.get, chosen)])
    with pytest.raises((IndexError, OverflowError)):
        _native.toggle(signs, 1 << size, size, when)
    with pytest.raises(KeyError):
        _native.sign({}, 1, size, when)
