"""The gate table. To add a gate, add one line to it.

Every gate is a product of one primitive, `Phase`, and is exact in its global phase, which `ctrl @` exposes.
Its matrix, inverse, controlled forms and Pauli images all derive from that. Angles here count half turns (π is 1).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

from qtc.base import pauli
from qtc.base.pauli import Pauli

Angle = Any  # a float, or one of the checker's symbolic reals: both have +, - and division by a number

# The gates that native/tableau.c applies itself, by opcode.
KERNEL = ("id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "cx", "cy", "cz", "swap")
OPCODE = {name: opcode for opcode, name in enumerate(KERNEL)}
LAST_PAULI, FIRST_TWO_QUBIT = OPCODE["z"], OPCODE["cx"]


class Phase(NamedTuple):
    """Multiplies by e^(iπ turns) the states on which every axis is -1. The axes commute."""

    turns: Angle
    axes: tuple[Pauli, ...]


class Clifford(NamedTuple):
    """A kernel gate. On one qubit, b is a."""

    opcode: int
    a: int
    b: int


Phases = list[Phase]


@dataclass(frozen=True, eq=False)
class Gate:
    name: str
    qubits: int
    parameters: int
    phases: Callable[..., Phases]
    opcode: int | None


@cache
def _axes(text: str) -> tuple[Pauli, ...]:
    return tuple(
        pauli.negated(pauli.from_letters(word[1:])) if word[0] == "-" else pauli.from_letters(word)
        for word in text.split()
    )


def phase(turns: Angle, axes: str = "") -> Phases:
    return [Phase(turns, _axes(axes))]


def rotation(turns: Angle, axis: str) -> Phases:
    return phase(turns, axis) + phase(-turns / 2)


def moved(phases: Iterable[Phase], wires: Sequence[int]) -> Phases:
    return [Phase(turns, tuple(pauli.scattered(axis, wires) for axis in axes)) for turns, axes in phases]


def inverse(phases: Phases) -> Phases:
    return [Phase(-turns, axes) for turns, axes in reversed(phases)]


def controlled(phases: Iterable[Phase], polarities: Sequence[bool] = (True,)) -> Phases:
    """The controls come first; one of polarity False acts on 0."""
    shift = len(polarities)
    controls = tuple((0, 1 << wire, 0 if on_one else 2) for wire, on_one in enumerate(polarities))
    return [Phase(turns, controls + tuple((x << shift, z << shift, k) for x, z, k in axes)) for turns, axes in phases]


def _around(outer: Phases, inner: Phases) -> Phases:
    return inverse(outer) + inner + outer


def _u(theta: Angle, phi: Angle, lam: Angle) -> Phases:
    return phase(lam, "Z") + phase(theta, "Y") + phase(phi, "Z")


def _u_real_corner(theta: Angle, phi: Angle, lam: Angle) -> Phases:
    return _u(theta, phi, lam) + phase(-theta / 2)


def _u3(theta: Angle, phi: Angle, lam: Angle) -> Phases:
    return _u(theta, phi, lam) + phase(-(theta + phi + lam) / 2)


def _in_plane(theta: Angle, phi: Angle) -> Phases:
    return _around(phase(phi, "Z"), rotation(theta, "X"))


def _exchange(turns: Angle) -> Phases:
    return rotation(-turns / 2, "XX") + rotation(-turns / 2, "YY")


def _pair_creation(theta: Angle, beta: Angle) -> Phases:
    return _around(phase(beta, "IZ"), rotation(theta / 2, "XX") + rotation(-theta / 2, "YY"))


def _gates(*entries: tuple[str, int, Callable[..., Phases]]) -> dict[str, Gate]:
    return {
        name: Gate(name, qubits, phases.__code__.co_argcount, phases, OPCODE.get(names.split()[0]))
        for names, qubits, phases in entries
        for name in names.split()
    }


def _renamed(library: dict[str, Gate], **names: str) -> dict[str, Gate]:
    return {new: library[old] for new, old in names.items()}


_H = phase(0.5, "Z") + phase(0.5, "X") + phase(0.5, "Z") + phase(-0.25)
_SWAP = _around(phase(1, "XI IZ"), phase(1, "ZI IX"))

BUILT_IN = _gates(("U", 1, _u), ("gphase", 0, lambda gamma: phase(gamma)))
STANDARD = _gates(
    ("id", 1, lambda: []),
    ("x", 1, lambda: phase(1, "X")),
    ("y", 1, lambda: phase(1, "Y")),
    ("z", 1, lambda: phase(1, "Z")),
    ("h", 1, lambda: _H),
    ("s", 1, lambda: phase(0.5, "Z")),
    ("sdg", 1, lambda: phase(-0.5, "Z")),
    ("t", 1, lambda: phase(0.25, "Z")),
    ("tdg", 1, lambda: phase(-0.25, "Z")),
    ("sx", 1, lambda: phase(0.5, "X")),
    ("p phase u1", 1, lambda lam: phase(lam, "Z")),
    ("rx", 1, lambda theta: rotation(theta, "X")),
    ("ry", 1, lambda theta: rotation(theta, "Y")),
    ("rz", 1, lambda theta: rotation(theta, "Z")),
    ("u2", 1, lambda phi, lam: _u3(0.5, phi, lam)),
    ("u3", 1, _u3),
    ("cx CX", 2, lambda: phase(1, "ZI IX")),
    ("cy", 2, lambda: phase(1, "ZI IY")),
    ("cz", 2, lambda: phase(1, "ZI IZ")),
    ("cp cphase", 2, lambda lam: phase(lam, "ZI IZ")),
    ("crx", 2, lambda theta: controlled(rotation(theta, "X"))),
    ("cry", 2, lambda theta: controlled(rotation(theta, "Y"))),
    ("crz", 2, lambda theta: controlled(rotation(theta, "Z"))),
    ("ch", 2, lambda: controlled(_H)),
    ("cu", 2, lambda theta, phi, lam, gamma: controlled(_u_real_corner(theta, phi, lam) + phase(gamma))),
    ("swap", 2, lambda: _SWAP),
    ("ccx", 3, lambda: phase(1, "ZII IZI IIX")),
    ("cswap", 3, lambda: _around(phase(1, "IXI IIZ"), phase(1, "ZII IZI IIX"))),
)
QELIB = STANDARD | _gates(
    ("u", 1, _u_real_corner),
    ("u0", 1, lambda _: []),
    ("sxdg", 1, lambda: phase(-0.5, "X")),
    ("cu1", 2, lambda lam: phase(lam, "ZI IZ")),
    ("cu3", 2, lambda theta, phi, lam: controlled(_u_real_corner(theta, phi, lam))),
    ("csx", 2, lambda: phase(0.5, "ZI IX")),
    ("rxx", 2, lambda theta: rotation(theta, "XX")),
    ("rzz", 2, lambda theta: rotation(theta, "ZZ")),
    ("rccx", 3, lambda: phase(1, "ZII -IZI IIZ") + phase(1, "ZII IZI IIY")),
    ("rc3x", 4, lambda: controlled(rotation(-1, "Z"), (True, True, False)) + controlled(rotation(-1, "Y"), [True] * 3)),
    ("c3x", 4, lambda: controlled(phase(1, "X"), [True] * 3)),
    ("c3sqrtx", 4, lambda: controlled(phase(0.5, "X"), [True] * 3)),
    ("c4x", 5, lambda: controlled(phase(1, "X"), [True] * 4)),
)
HQSLIB = QELIB | _gates(
    ("Rz", 1, lambda lam: rotation(lam, "Z")),
    ("U1q", 1, _in_plane),
    ("ZZ", 2, lambda: rotation(0.5, "ZZ")),
    ("RZZ", 2, lambda theta: rotation(theta, "ZZ")),
    ("Rxxyyzz", 2, lambda a, b, c: rotation(a, "XX") + rotation(b, "YY") + rotation(c, "ZZ")),
    ("cs", 2, lambda: phase(0.5, "ZI IZ")),
    ("csdg", 2, lambda: phase(-0.5, "ZI IZ")),
)
BRAKET = (
    {name: STANDARD[name] for name in ("x", "y", "z", "h", "s", "t", "rx", "ry", "rz", "cy", "cz", "swap", "cswap")}
    | _renamed(QELIB, i="id", si="sdg", ti="tdg", v="sx", vi="sxdg", phaseshift="p", cnot="cx", ccnot="ccx")
    | _renamed(QELIB, cphaseshift="cp", cv="csx", xx="rxx", zz="rzz")
    | _gates(
        ("prx", 1, _in_plane),
        ("gpi", 1, lambda phi: _around(phase(phi, "Z"), phase(1, "X"))),
        ("gpi2", 1, lambda phi: _in_plane(0.5, phi)),
        ("yy", 2, lambda theta: rotation(theta, "YY")),
        ("xy", 2, _exchange),
        ("iswap", 2, lambda: _exchange(1)),
        ("pswap", 2, lambda theta: _SWAP + phase(theta, "ZZ")),
        ("ecr", 2, lambda: rotation(0.5, "ZX") + phase(1, "XI")),
        ("ms", 2, lambda a, b, theta: _around(phase(a, "ZI") + phase(b, "IZ"), rotation(theta, "XX"))),
        ("cphaseshift00", 2, lambda theta: phase(theta, "-ZI -IZ")),
        ("cphaseshift01", 2, lambda theta: phase(theta, "-ZI IZ")),
        ("cphaseshift10", 2, lambda theta: phase(theta, "ZI -IZ")),
    )
)
# Quantinuum's instructions for timing and ordering leave the state alone.
HQSLIB_DEV = HQSLIB | _gates(
    ("sleep", 1, lambda _: []), *((f"order{size} group{size}", size, lambda: []) for size in range(2, 21))
)
LIBRARIES = {"stdgates.inc": STANDARD, "qelib1.inc": QELIB, "hqslib1.inc": HQSLIB, "hqslib1_dev.inc": HQSLIB_DEV}

# What SDKs write without a definition, whatever the file includes.
ASSUMED = (
    QELIB
    | _renamed(QELIB, iden="id", c3sx="c3sqrtx", rcccx="rc3x")
    | _renamed(HQSLIB, cs="cs", csdg="csdg")
    | _renamed(BRAKET, r="prx", prx="prx", phased_rx="prx", ryy="yy", iswap="iswap", ecr="ecr")
    | _gates(
        ("ccz", 3, lambda: phase(1, "ZII IZI IIZ")),
        ("rzx", 2, lambda theta: rotation(theta, "ZX")),
        ("dcx", 2, lambda: phase(1, "ZI IX") + phase(1, "XI IZ")),
        ("iswapdg", 2, lambda: _exchange(-1)),
        ("xx_plus_yy", 2, lambda theta, beta: _around(phase(beta, "IZ"), _exchange(-theta))),
        ("xx_minus_yy", 2, _pair_creation),
    )
)
# MQT writes a `c` in front of these for each control. Its `U` has the phase of `u`.
_AFTER_CONTROLS = {"U": QELIB["u"]} | {
    name: ASSUMED[name]
    for name in """id x y z h s sdg t tdg sx sxdg p r rx ry rz swap iswap iswapdg dcx ecr rxx ryy rzz rzx
    xx_plus_yy xx_minus_yy""".split()  # noqa: SIM905
}
# In older Qiskit, all operands but the last of these are controls.
_MULTI_CONTROLLED = _renamed(STANDARD, mcx="x", mcx_gray="x", mcphase="p", mcu1="p")


@cache
def _with_controls(name: str, base: Gate, count: int) -> Gate:
    def phases(*angles: Angle) -> Phases:
        return controlled(base.phases(*angles), [True] * count)

    return Gate(name, base.qubits + count, base.parameters, phases, None)


def assumed(name: str, operands: int) -> Gate | None:
    """The gate that SDKs mean by `name` on so many qubits, where no library defines it."""
    if name in ASSUMED:
        return ASSUMED[name]
    if name in _MULTI_CONTROLLED:
        return _with_controls(name, _MULTI_CONTROLLED[name], max(operands - 1, 1))
    base = _AFTER_CONTROLS.get(name.lstrip("c"))
    controls = len(name) - len(name.lstrip("c"))
    # With other operands the name is more likely a slip, or the user's own.
    if base and controls and operands == controls + base.qubits:
        return _with_controls(name, base, controls)
    return None


@lru_cache(maxsize=4096)
def kernel_phases(gate: Clifford) -> Phases:
    return moved(QELIB[KERNEL[gate.opcode]].phases(), (gate.a, gate.b))


def _to_z(axis: Pauli) -> tuple[list[Clifford], list[Clifford], int]:
    """Kernel gates that turn `axis` into Z on one wire, those that undo them, and that wire."""
    x, z, _ = axis
    wire = pauli.lowest(x | z)
    there = [Clifford(OPCODE["sx" if z >> q & 1 else "h"], q, q) for q in pauli.bits(x)]
    there += [Clifford(OPCODE["cx"], q, wire) for q in pauli.bits(x | z) if q != wire]
    if pauli.is_negative(axis):
        there.append(Clifford(OPCODE["x"], wire, wire))
    back = [gate._replace(opcode=OPCODE["sxdg"]) if gate.opcode == OPCODE["sx"] else gate for gate in reversed(there)]
    return there, back, wire


@cache
def _cliffords(quarters: int, axes: tuple[Pauli, ...]) -> list[Clifford] | None:
    supports = [x | z for x, z, _ in axes]
    if len(axes) == 1 and quarters == 2:
        wires = list(pauli.bits(supports[0]))
        return [
            Clifford(OPCODE[name], q, q) for name, q in zip(pauli.letters(axes[0], wires).lower(), wires, strict=True)
        ]
    if len(axes) == 1:
        there, back, wire = _to_z(axes[0])
        if axes[0] == (1 << wire, 0, 0):
            return [Clifford(OPCODE["sx" if quarters == 1 else "sxdg"], wire, wire)]
        return [*there, Clifford(OPCODE["s" if quarters == 1 else "sdg"], wire, wire), *back]
    if len(axes) > 2 or quarters != 2 or supports[0] & supports[1]:
        return None
    (there_a, back_a, a), (there_b, back_b, b) = _to_z(axes[0]), _to_z(axes[1])
    if axes[1] == (1 << b, 0, 0):
        return [*there_a, Clifford(OPCODE["cx"], a, b), *back_a]
    return [*there_a, *there_b, Clifford(OPCODE["cz"], a, b), *back_b, *back_a]


def as_cliffords(step: Phase) -> list[Clifford] | None:
    """The same up to a global phase, if it is a Clifford gate."""
    if not step.axes:
        return []
    if not isinstance(step.turns, int | float) or 2 * step.turns % 1:
        return None
    quarters = int(2 * step.turns) % 4
    return _cliffords(quarters, step.axes) if quarters else []
