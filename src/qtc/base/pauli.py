"""Pauli operators as plain tuples (x, z, k), meaning i^k X^x Z^z. Bit q of each mask is qubit q."""

from collections.abc import Iterator, Sequence

Pauli = tuple[int, int, int]

IDENTITY: Pauli = (0, 0, 0)
POWERS_OF_I: tuple[complex, ...] = (1, 1j, -1, -1j)
_X_DIGITS = str.maketrans("IXYZ", "0110")
_Z_DIGITS = str.maketrans("IXYZ", "0011")


def hermitian(x: int, z: int) -> Pauli:
    """The string of letters with these masks, and a plus sign."""
    return x, z, (x & z).bit_count() & 3


def from_letters(letters: str) -> Pauli:
    backwards = letters[::-1]
    return hermitian(int(backwards.translate(_X_DIGITS), 2), int(backwards.translate(_Z_DIGITS), 2))


def letters(p: Pauli, qubits: Sequence[int]) -> str:
    x, z, _ = p
    return "".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in qubits)


def is_negative(p: Pauli) -> bool:
    """For a Hermitian Pauli: whether it is minus its string of letters."""
    return bool((p[2] - (p[0] & p[1]).bit_count()) & 2)


def negated(p: Pauli) -> Pauli:
    return p[0], p[1], p[2] ^ 2


def product(p: Pauli, q: Pauli, turns: int = 0) -> Pauli:
    """i^turns p q."""
    return p[0] ^ q[0], p[1] ^ q[1], (p[2] + q[2] + turns + 2 * (p[1] & q[0]).bit_count()) & 3


def anticommute(p: Pauli, q: Pauli) -> bool:
    return bool(((p[0] & q[1]) ^ (p[1] & q[0])).bit_count() & 1)


def restricted(p: Pauli, mask: int) -> Pauli:
    """The letters inside `mask`, with the sign of the whole."""
    x, z, k = p
    return x & mask, z & mask, (k - (x & z & ~mask).bit_count()) & 3


def bits(mask: int) -> Iterator[int]:
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def mask_of(qubits: Sequence[int]) -> int:
    return sum(1 << q for q in qubits)


def scattered(p: Pauli, qubits: Sequence[int]) -> Pauli:
    """Position i becomes qubit qubits[i]."""
    return sum(1 << qubits[i] for i in bits(p[0])), sum(1 << qubits[i] for i in bits(p[1])), p[2]


def gathered(p: Pauli, qubits: Sequence[int]) -> Pauli:
    """Qubit qubits[i] becomes position i; the phase is kept as it is."""
    x = z = 0
    for position, q in enumerate(qubits):
        x |= (p[0] >> q & 1) << position
        z |= (p[1] >> q & 1) << position
    return x, z, p[2]
