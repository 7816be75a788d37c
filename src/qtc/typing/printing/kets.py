"""Writes a state as a sum of kets."""

import math
from collections.abc import Iterable, Mapping, Sequence

from qtc.base import gf2, pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import SAME_NUMBER
from qtc.typing.algebra import notation
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.printing import normal_form
from qtc.typing.printing.normal_form import Block
from qtc.typing.state.amplitudes import OverBudget
from qtc.typing.state.inspection import is_pure, steadied, under_path
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Operator, Pair, Part, Subsystem, eliminate, letters, paired

Vector = Mapping[int, complex]  # by basis state; bit k is the k-th qubit

LONGEST = 360  # characters
_MOST_KETS = 16
_MOST_DIMENSIONS = 10
_MOST_STRINGS = 1 << 15  # in the term that a claim would make of the sum
_DIGITS = 9
_ERROR_OF_DIGITS = 50 * 10.0**-_DIGITS  # how far the written vector can be from the state
_ERROR_OF_ALL_DIGITS = 200 * SAME_NUMBER
_SYMBOLS = {"Z": "0", "-Z": "1", "X": "+", "-X": "-"}
_EIGHTH_TURNS = ("", "exp(1im*pi/4)*", "1im*", "exp(3im*pi/4)*")


def _ket(state: int, size: int) -> str:
    return f"|{format(state, f'0{size}b')[::-1]}>"


def written_vector(vector: Vector, size: int, digits: int | None = None) -> str:
    """Write a unit vector, up to a phase. With `digits`, what has no closed form is rounded to so many places."""
    least = 10.0**-digits if digits else SAME_NUMBER
    summands = sorted((_ket(state, size), value) for state, value in vector.items() if abs(value) > least)
    phase = summands[0][1] / abs(summands[0][1])
    parts: list[tuple[float, str]] = []
    for ket, value in summands:
        value /= phase
        eighths = math.atan2(value.imag, value.real) * 4 / math.pi
        if abs(eighths - round(eighths)) * abs(value) < least:
            sign, turn = divmod(round(eighths) % 8, 4)
            parts.append((-abs(value) if sign else abs(value), _EIGHTH_TURNS[turn] + ket))
        else:
            parts.append((abs(value), f"exp({eighths * math.pi / 4:.{digits or 12}g}im)*{ket}"))
    text = notation.show_sum([(coefficient, "", ket) for coefficient, ket in parts])
    if digits and "." in text:
        return notation.show_sum([(f"{coefficient:.{digits}g}", "", ket) for coefficient, ket in parts])
    return text


def _applied(p: Pauli, vector: Vector) -> dict[int, complex]:
    x, z, turns = p
    return {
        state ^ x: value * pauli.POWERS_OF_I[(turns + 2 * (state & z).bit_count()) % 4]
        for state, value in vector.items()
    }


def _constant_signs(state: State, signs: Iterable[Bool]) -> list[bool] | None:
    values = [under_path(state, sign) for sign in signs]
    return [value == TRUE for value in values] if set(values) <= {FALSE, TRUE} else None


def _flips(operator: Operator) -> int:
    return operator.physical[0]


def _logical_state(system: Subsystem, flipping: list[Operator]) -> tuple[list[Pair], Vector] | None:
    """Give logical qubits whose Zs are made of physical Zs, and their one state. Raises OverBudget.

    With such Zs, different logical basis states have no physical basis state in common.
    """
    if not system.logical:
        return [], {0: 1}
    _, diagonal = eliminate([*flipping, *system.logical], _flips)
    pairs = [(letters(x), letters(z)) for z, x in paired([*diagonal, *system.logical])[0]]
    part = Part(system.state, sum(part.mask for part in system.parts), pairs, [])
    signs = _constant_signs(system.state, (sign for pair in part.signs() for sign in pair))
    if signs is None or len(part.core.keys) > 1 or not is_pure(part, SAME_NUMBER):
        return None
    row: list[complex] = part.vectors().rows[0].tolist()
    # To negate X is to apply Z, and to negate Z is to apply X.
    z, x = (sum(sign << position for position, sign in enumerate(signs[half::2])) for half in (0, 1))
    return pairs, _applied((x, z, 0), {state: value for state, value in enumerate(row) if abs(value) > SAME_NUMBER})


def _vector(state: State, qubits: list[int]) -> Vector | None:
    """Give the one state that these qubits have on every run, if they have one and it is a short sum."""
    system = Subsystem(state, qubits)
    if system.mixed or any(part.central for part in system.parts):
        return None
    flipping, diagonal = eliminate(system.stabilizers, _flips)
    dimension = len(flipping) + len(system.logical) // 2  # of the affine space that its basis states span
    if dimension > _MOST_DIMENSIONS or (1 << len(flipping)) > _MOST_KETS:
        return None
    signs = _constant_signs(state, map(system.sign, [*flipping, *diagonal]))
    if signs is None or (logical := _logical_state(system, flipping)) is None:
        return None
    pairs, amplitudes = logical
    count = len(amplitudes) << len(flipping)
    if count > _MOST_KETS or min(1 << dimension, count**2) << dimension > _MOST_STRINGS:
        return None
    parities = [(term.physical[1], int(sign)) for term, sign in zip(diagonal, signs[len(flipping) :], strict=True)]
    first = gf2.solve([*parities, *((z[1], 0) for _, z in pairs)])
    assert first is not None
    zero: dict[int, complex] = {first: 2 ** (-len(flipping) / 2)}
    for term, is_negative in zip(flipping, signs, strict=False):
        zero |= _applied(pauli.negated(letters(term)) if is_negative else letters(term), zero)
    vector: dict[int, complex] = {}
    for value, amplitude in amplitudes.items():
        part = zero
        for position in pauli.bits(value):
            part = _applied(pairs[position][0], part)
        vector |= {pauli.gathered((basis, 0, 0), qubits)[0]: amplitude * own for basis, own in part.items()}
    return vector


def _as_ket(state: State, qubits: list[int], tolerance: float) -> Block | None:
    """What rounding has left of the tolerance must cover the error of the digits."""
    margin = tolerance - state.drift
    if len(qubits) > LONGEST or margin < _ERROR_OF_ALL_DIGITS:
        return None
    try:
        vector = _vector(state, qubits)
    except OverBudget:
        return None
    if vector is None:
        return None
    text = written_vector(vector, len(qubits), _DIGITS if margin > _ERROR_OF_DIGITS else None)
    return Block(qubits, [text], is_ket=True) if len(text) <= LONGEST else None


def _length(blocks: list[Block], names: Sequence[str]) -> int:
    return len("; ".join(normal_form.lines(blocks, names)))


def _is_plain(block: Block) -> bool:
    return len(block.qubits) == 1 and block.text in _SYMBOLS and not block.has_unwritten


def _with_product(blocks: list[Block], names: Sequence[str]) -> list[Block]:
    """Write the single qubits in |0>, |1>, |+> or |-> as one ket, if that is shorter."""
    plain = list(filter(_is_plain, blocks))
    product = _product(plain)
    if not 0 < len(plain) <= LONGEST or _length([product], names) >= _length(plain, names):
        return blocks
    return sorted([product, *(block for block in blocks if not _is_plain(block))], key=lambda block: block.qubits[:1])


def _product(plain: list[Block]) -> Block:
    symbols = "".join(_SYMBOLS[block.text] for block in plain)
    return Block([block.qubits[0] for block in plain], [f"|{symbols}>"], is_ket=True)


def where_shorter(state: State, blocks: list[Block], names: Sequence[str], tolerance: float) -> list[Block]:
    """Write as a ket each block that is one state, where that is shorter. A claim would prove each."""
    steady, found = None, []
    for block in blocks:
        ket = None
        if len(block.qubits) > 1:
            steady = steady or steadied(state)
            ket = _as_ket(steady, block.qubits, tolerance)
        found.append(ket if ket and (block.has_unwritten or len(ket.text) < len(block.text)) else block)
    return _with_product(found, names)


def as_one(state: State, wires: Sequence[int], tolerance: float) -> list[Block]:
    """Write these qubits, in this order, as one ket. The list is empty if they have none that is short."""
    singles = {block.qubits[0]: block for block in normal_form.blocks(state, wires, lambda _: None, tolerance)}
    if all(wire in singles and _is_plain(singles[wire]) for wire in wires):
        return [_product([singles[wire] for wire in wires])]
    ket = _as_ket(steadied(state), list(wires), tolerance)
    return [ket] if ket else []
