"""Tables of bits, kept by column: bit r of a column's integer belongs to row r."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from qtc.base.lazy_numpy import np

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray

Bytes: TypeAlias = "NDArray[numpy.uint8]"  # a matrix of bits, eight to a byte, the lowest first
Numbers: TypeAlias = "NDArray[numpy.intp]"

# Three exchanges transpose the 8 by 8 bits of a word. Each is a shift, and a mask of the bits that move up.
_EXCHANGES = ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0))
_MIXER = 0x9E3779B97F4A7C15


def _bytes_for(bits: int) -> int:
    return (bits + 7) // 8


def as_bytes(numbers: Sequence[int], bits: int) -> Bytes:
    width = _bytes_for(bits)
    data = b"".join([number.to_bytes(width, "little") for number in numbers])
    return np.frombuffer(data, np.uint8).reshape(len(numbers), width)


def as_numbers(matrix: Bytes) -> list[int]:
    data, width = matrix.tobytes(), matrix.shape[1]
    return [int.from_bytes(data[row * width : (row + 1) * width], "little") for row in range(len(matrix))]


def transposed(matrix: Bytes, bits: int) -> Bytes:
    """Transpose a matrix whose rows hold this many bits."""
    height, width = _bytes_for(len(matrix)), matrix.shape[1]
    padded = np.zeros((8 * height, width), np.uint8)
    padded[: len(matrix)] = matrix
    words = np.ascontiguousarray(padded.reshape(height, 8, width).transpose(2, 0, 1)).view("<u8")
    for shift, mask in _EXCHANGES:
        moving = (words ^ (words >> np.uint64(shift))) & np.uint64(mask)
        words ^= moving ^ (moving << np.uint64(shift))
    return words.view(np.uint8).transpose(0, 2, 1).reshape(8 * width, height)[:bits]


def rows_of(columns: Sequence[int], size: int) -> list[int]:
    """Give each of the rows as an integer, whose bit c belongs to column c."""
    return as_numbers(transposed(as_bytes(columns, size), size))


def positions(mask: int) -> Numbers:
    return np.flatnonzero(np.unpackbits(as_bytes([mask], mask.bit_length())[0], bitorder="little"))


def classes(matrix: Bytes) -> tuple[Numbers, Numbers]:
    """Sort rows into classes of equal ones. Give one row of each class, and the class of each row.

    Rows are ordered by a hash, and neighbours are compared in full. So a collision can at worst split a class.
    """
    padded = np.zeros((len(matrix), 8 * (_bytes_for(matrix.shape[1]) or 1)), np.uint8)
    padded[:, : matrix.shape[1]] = matrix
    words = padded.view("<u8")
    hashes = words[:, 0].copy()
    for column in words.T[1:]:
        hashes *= np.uint64(_MIXER)
        hashes ^= (hashes >> np.uint64(32)) ^ column
    order = np.argsort(hashes)
    words = words[order]
    is_first = np.ones(len(matrix), bool)
    is_first[1:] = (words[1:] != words[:-1]).any(axis=1)
    labels = np.empty(len(matrix), np.intp)
    labels[order] = np.cumsum(is_first) - 1
    return order[is_first], labels
