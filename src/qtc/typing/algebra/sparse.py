"""Vectors with few non-zero amplitudes, on any number of qubits. They serve to show a counterexample."""

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.base.tolerances import SAME_NUMBER, UNSEEN
from qtc.ir import reals
from qtc.ir.gates import Phases
from qtc.typing.algebra import notation
from qtc.typing.effort import Meter

Ket = dict[int, complex]  # by basis state, whose bit q is qubit q

MOST_AMPLITUDES = 1 << 16
_SHOWN = 8  # amplitudes
_LARGEST_DENOMINATOR = 1024  # of a multiple of π that is shown as one
_DECIMAL_BITS = 64
_SPELT_QUBITS = 24  # The kets of more are written as the values of registers.


class TooDense(Exception):
    pass


def norm(ket: Ket) -> float:
    return math.sqrt(sum(abs(amplitude) ** 2 for amplitude in ket.values()))


def inner(bra: Ket, ket: Ket) -> complex:
    return sum((bra[state].conjugate() * amplitude for state, amplitude in ket.items() if state in bra), 0j)


def distance(a: Ket, b: Ket) -> float:
    return norm({state: a.get(state, 0) - b.get(state, 0) for state in a.keys() | b.keys()})


def scaled(ket: Ket, scale: complex) -> Ket:
    return {state: scale * amplitude for state, amplitude in ket.items()}


def gathered(ket: Ket, qubits: Sequence[int]) -> Ket:
    """Keep these qubits, in this order. The others must be in a basis state."""
    return {pauli.gathered((state, 0, 0), qubits)[0]: amplitude for state, amplitude in ket.items()}


def times(p: Pauli, ket: Ket) -> Ket:
    x, z, k = p
    return {state ^ x: pauli.POWERS_OF_I[(k + 2 * (state & z).bit_count()) & 3] * a for state, a in ket.items()}


def added(a: Ket, b: Ket, scale: complex) -> Ket:
    """Give a + scale * b, without what cancels. Raises TooDense."""
    total = dict(a)
    for state, amplitude in b.items():
        total[state] = total.get(state, 0) + scale * amplitude
        if abs(total[state]) <= UNSEEN * abs(amplitude):
            del total[state]
    if len(total) > MOST_AMPLITUDES:
        raise TooDense
    return total


def after(phases: Phases, ket: Ket, meter: Meter) -> Ket:
    """Apply phases whose angles are numbers. Raises TooDense."""
    for turns, axes in phases:
        meter.spend((5 + len(ket)) * (1 + len(axes)))
        part = ket
        for axis in axes:
            part = scaled(added(part, times(axis, part), -1), 0.5)
        ket = added(ket, part, complex(*reals.cos_sin(turns)) - 1)
    return ket


def factor(ket: Ket, qubits: Sequence[int]) -> Ket | None:
    """Give the normalised state of these qubits, or None if they are entangled with the others."""
    mask = pauli.mask_of(qubits)
    largest = max(ket, key=lambda state: abs(ket[state]))
    own = {state & mask: a for state, a in ket.items() if state & ~mask == largest & ~mask}
    others = {state & ~mask: a / ket[largest] for state, a in ket.items() if state & mask == largest & mask}
    if len(own) * len(others) != len(ket):
        return None
    product = {first | second: a * b for first, a in own.items() for second, b in others.items()}
    if distance(product, ket) > SAME_NUMBER * norm(ket):
        return None
    return gathered(scaled(own, 1 / norm(own)), qubits)


def angle_text(radians: float) -> str:
    """Write an angle as OpenQASM."""
    turns = Fraction(radians / math.pi).limit_denominator(_LARGEST_DENOMINATOR)
    if not turns or abs(turns * math.pi - radians) > SAME_NUMBER:
        return f"{radians:.9g}"
    factor = {1: "", -1: "-"}.get(turns.numerator, f"{turns.numerator}*")
    return f"{factor}pi" if turns.denominator == 1 else f"{factor}pi/{turns.denominator}"


def phase_text(radians: float) -> str:
    """Write e^(i radians) as a scalar of a type comment."""
    angle = angle_text(radians)
    named = {"pi": "-1", "-pi": "-1", "pi/2": "1im", "-pi/2": "-1im"}
    return named.get(angle, f"exp(-1im*{angle[1:]})" if radians < 0 else f"exp(1im*{angle})")


def text(ket: Ket, names: list[str], everything: list[str]) -> str:
    """Write a basis state as the values of registers, and any other as a sum of kets, up to a global phase."""
    if len(ket) == 1:
        return f"`{_values(next(iter(ket)), names, everything)}`"
    is_wide = len(names) > _SPELT_QUBITS
    by_label = sorted((f"{state:0{len(names)}b}"[::-1], amplitude) for state, amplitude in ket.items())
    if is_wide:
        by_weight = sorted(ket, key=lambda state: (-abs(ket[state]), state))
        by_label = [(_values(state, names, everything), ket[state]) for state in by_weight]
    first = by_label[0][1]
    unit = first / abs(first) * norm(ket)
    is_even = all(math.isclose(abs(amplitude), abs(first), rel_tol=SAME_NUMBER) for amplitude in ket.values())
    summands = []
    for label, amplitude in by_label[:_SHOWN]:
        size = "" if is_even else f"{abs(amplitude / unit):.6g}*"
        radians = cmath.phase(amplitude / unit)
        phase = "" if abs(radians) < SAME_NUMBER else f"{phase_text(radians)}*"
        summands.append(f"{phase}{size}|{label}>".replace("-1*", "-"))
    if len(ket) > _SHOWN:
        summands.append("…")
    total = " + ".join(summands).replace("+ -", "- ")
    if is_even:
        root = math.isqrt(len(ket))
        total = f"({total})/{root}" if root**2 == len(ket) else f"({total})/sqrt({len(ket)})"
    return f"`{total}`" if is_wide else f"`{notation.qubit_list(names, everything)} : {total}`"


def _register(name: str) -> str:
    return name.partition("[")[0]


def _values(state: int, names: list[str], everything: list[str]) -> str:
    """A whole register in its own order is a number, with index 0 lowest."""
    parts = []
    for register, group in groupby(enumerate(names), lambda item: _register(item[1])):
        bits = {name: (state >> position) & 1 for position, name in group}
        if list(bits) == [name for name in everything if _register(name) == register]:
            value = sum(bit << position for position, bit in enumerate(bits.values()))
            parts.append(f"{register} = {value:#x}" if value >> _DECIMAL_BITS else f"{register} = {value}")
        else:
            parts += [f"{name} = {bit}" for name, bit in bits.items()]
    return ", ".join(parts)
