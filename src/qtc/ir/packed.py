"""Runs of Clifford gates as bytes, in the layout of `Record` in native/native.h: no Python object for each gate."""

import struct
from collections.abc import Iterable, Iterator

from qtc.ir.gates import Clifford

RECORD = struct.Struct("=IHHI")  # source offset, two wires, opcode


def pack(gates: Iterable[Clifford], site: int = 0) -> bytes:
    return b"".join([RECORD.pack(site, a, b, opcode) for opcode, a, b in gates])


def unpack(records: bytes | bytearray) -> Iterator[tuple[int, Clifford]]:
    return ((site, Clifford(opcode, a, b)) for site, a, b, opcode in RECORD.iter_unpack(records))


def count(records: bytes | bytearray) -> int:
    return len(records) // RECORD.size
