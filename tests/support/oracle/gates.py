"""Gate matrices with their global phases. The first operand is the most significant bit."""

from functools import cache, reduce

import numpy as np

_LETTERS = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


@cache
def pauli(letters):
    product = reduce(np.kron, (_LETTERS[letter] for letter in letters), np.ones((1, 1), complex))
    product.flags.writeable = False  # every caller gets the same array
    return product


def ctrl(unitary, count=1):
    whole = np.eye(len(unitary) << count, dtype=complex)
    whole[-len(unitary) :, -len(unitary) :] = unitary
    return whole


def negctrl(unitary, count=1):
    whole = np.eye(len(unitary) << count, dtype=complex)
    whole[: len(unitary), : len(unitary)] = unitary
    return whole


def inv(unitary):
    return unitary.conj().T


def power(unitary, exponent):
    """The principal power: eigenphases are taken in (-pi, pi]."""
    if exponent == int(exponent):
        return np.linalg.matrix_power(unitary if exponent >= 0 else inv(unitary), abs(int(exponent)))
    vectors = _eigenvectors(unitary)
    phases = np.angle(np.diag(inv(vectors) @ unitary @ vectors))
    phases = np.where(phases < -np.pi + 1e-9, np.pi, phases)  # rounding must not carry -1 across the cut
    return (vectors * np.exp(1j * exponent * phases)) @ inv(vectors)


pow = power  # the modifier's own name


def _eigenvectors(unitary):
    # A general solver gives skewed vectors for a repeated eigenvalue. The Cayley transform has the same
    # eigenspaces and is Hermitian; its pole is first turned into the widest gap of the spectrum.
    phases = np.sort(np.angle(np.linalg.eigvals(unitary)))
    gaps = np.diff(phases, append=phases[0] + 2 * np.pi)
    turned = unitary * np.exp(-1j * (phases[gaps.argmax()] + gaps.max() / 2))
    one = np.eye(len(unitary))
    return np.linalg.eigh(1j * np.linalg.solve(one - turned, one + turned))[1]


MODIFIERS = {"ctrl": ctrl, "negctrl": negctrl, "inv": inv, "pow": power}


def _rotation(letter):
    return lambda angle: np.cos(angle / 2) * pauli("I") - 1j * np.sin(angle / 2) * pauli(letter)


_rx, _ry, _rz = map(_rotation, "XYZ")


def _phase(angle):
    return np.diag([1, np.exp(1j * angle)])


def _u3(theta, phi, lam):
    return _rz(phi) @ _ry(theta) @ _rz(lam)


def _u(theta, phi, lam):
    return np.exp(0.5j * (theta + phi + lam)) * _u3(theta, phi, lam)


_H = (pauli("X") + pauli("Z")) / np.sqrt(2)
_SWAP = np.eye(4)[[0, 2, 1, 3]]
_FIXED = {
    "id": pauli("I"),
    "x": pauli("X"),
    "y": pauli("Y"),
    "z": pauli("Z"),
    "h": _H,
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "t": _phase(np.pi / 4),
    "tdg": _phase(-np.pi / 4),
    "sx": np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2,
    "cx": ctrl(pauli("X")),
    "CX": ctrl(pauli("X")),
    "cy": ctrl(pauli("Y")),
    "cz": ctrl(pauli("Z")),
    "ch": ctrl(_H),
    "swap": _SWAP,
    "ccx": ctrl(pauli("X"), 2),
    "cswap": ctrl(_SWAP),
}
_FAMILIES = {
    "gphase": (1, lambda angle: [[np.exp(1j * angle)]]),
    "U": (3, _u),
    "p": (1, _phase),
    "phase": (1, _phase),
    "u1": (1, _phase),
    "u2": (2, lambda phi, lam: _u3(np.pi / 2, phi, lam)),
    "u3": (3, _u3),
    "rx": (1, _rx),
    "ry": (1, _ry),
    "rz": (1, _rz),
    "cp": (1, lambda angle: ctrl(_phase(angle))),
    "cphase": (1, lambda angle: ctrl(_phase(angle))),
    "crx": (1, lambda angle: ctrl(_rx(angle))),
    "cry": (1, lambda angle: ctrl(_ry(angle))),
    "crz": (1, lambda angle: ctrl(_rz(angle))),
    "cu": (4, lambda theta, phi, lam, gamma: ctrl(np.exp(1j * (gamma - theta / 2)) * _u(theta, phi, lam))),
}


def matrix(name, *params):
    """The matrix of `U`, `gphase` or a gate of stdgates.inc."""
    return np.array(_FIXED[name] if name in _FIXED else _FAMILIES[name][1](*params), dtype=complex)


PARAMETER_COUNT = dict.fromkeys(_FIXED, 0) | {name: count for name, (count, _) in _FAMILIES.items()}
QUBIT_COUNT = {name: len(matrix(name, *[0] * count)).bit_length() - 1 for name, count in PARAMETER_COUNT.items()}


def _two_level(first, second, unitary):
    whole = np.eye(4, dtype=complex)
    whole[np.ix_([first, second], [first, second])] = unitary
    return whole


def _turn(letters):
    return lambda angle: np.cos(angle / 2) * np.eye(2 ** len(letters)) - 1j * np.sin(angle / 2) * pauli(letters)


def _r(theta, phi):
    return _rz(phi) @ _rx(theta) @ _rz(-phi)


def _on_last(*blocks):
    """One block on the last qubit for each value of the others."""
    return sum(np.kron(np.diag(row), block) for row, block in zip(np.eye(len(blocks)), blocks, strict=True))


# What exporters write with no definition: for each name, the number of parameters and the matrix.
EXPORTED = {
    "iden": (0, lambda: pauli("I")),
    "r": (2, _r),
    "prx": (2, _r),
    "phased_rx": (2, _r),
    "cs": (0, lambda: np.diag([1, 1, 1, 1j])),
    "csdg": (0, lambda: np.diag([1, 1, 1, -1j])),
    "ryy": (1, _turn("YY")),
    "rzx": (1, _turn("ZX")),
    "dcx": (0, lambda: np.eye(4)[[0, 2, 3, 1]]),
    "ecr": (0, lambda: (pauli("XI") - pauli("YX")) / np.sqrt(2)),
    "iswap": (0, lambda: _two_level(1, 2, 1j * pauli("X"))),
    "iswapdg": (0, lambda: _two_level(1, 2, -1j * pauli("X"))),
    "xx_plus_yy": (2, lambda theta, beta: _two_level(1, 2, _r(theta, -beta))),
    "xx_minus_yy": (2, lambda theta, beta: _two_level(0, 3, _r(theta, beta))),
    "ccz": (0, lambda: ctrl(pauli("Z"), 2)),
    "c3sx": (0, lambda: ctrl(_FIXED["sx"], 3)),
    "rcccx": (0, lambda: _on_last(*[pauli("I")] * 6, 1j * pauli("Z"), 1j * pauli("Y"))),
    "cccx": (0, lambda: ctrl(pauli("X"), 3)),
    "ccp": (1, lambda angle: ctrl(_phase(angle), 2)),
    "ccrz": (1, lambda angle: ctrl(_rz(angle), 2)),
    "cr": (2, lambda theta, phi: ctrl(_r(theta, phi))),
    "csxdg": (0, lambda: ctrl(inv(_FIXED["sx"]))),
    "crzz": (1, lambda angle: ctrl(_turn("ZZ")(angle))),
    "cU": (3, lambda theta, phi, lam: ctrl(np.exp(-0.5j * theta) * _u(theta, phi, lam))),
    "mcx": (0, lambda: ctrl(pauli("X"), 4)),
    "mcx_gray": (0, lambda: ctrl(pauli("X"), 5)),
    "mcphase": (1, lambda angle: ctrl(_phase(angle), 3)),
    "mcu1": (1, lambda angle: ctrl(_phase(angle), 2)),
}
