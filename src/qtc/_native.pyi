from array import array
from collections.abc import Callable, Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Pauli: TypeAlias = tuple[int, int, int]
_Bool: TypeAlias = frozenset[int]
_Rows: TypeAlias = NDArray[np.complex128]
_Coefficients: TypeAlias = complex | list[complex]
_Numbers: TypeAlias = array[int] | memoryview  # unsigned, of 32 bits; results have them as bytes
_Faults: TypeAlias = tuple[int, int, _Numbers, _Numbers]  # detectors, observables, starts of columns, rows

@final
class Frame:
    """A Clifford C between virtual and physical qubits."""

    def __new__(cls, qubits: int, /) -> Self: ...
    def copy(self) -> Frame: ...
    def run(self, records: bytes | bytearray, wires: tuple[int, ...] | None = None, /) -> None:
        """C := G C for each packed gate; `wires` maps their operands to qubits."""

    def x_of(self, qubit: int, /) -> _Pauli:
        """The virtual form of X on a physical qubit."""

    def z_of(self, qubit: int, /) -> _Pauli:
        """The virtual form of Z on a physical qubit."""

    def pull(self, physical: _Pauli, wires: tuple[int, ...] | None = None, /) -> _Pauli:
        """The virtual form C† P C of a physical Pauli; `wires` maps its positions to qubits."""

    def push(self, virtual: _Pauli, /) -> _Pauli:
        """The physical form C P C† of a virtual Pauli."""

    def turn(self, virtual: _Pauli, /) -> None:
        """C := C (1 + iP)/√2."""

    def control(self, first: _Pauli, second: _Pauli, /) -> None:
        """C := C W, where W negates the states on which both commuting Paulis are -1."""

    def changed(self, other: Frame, /) -> int:
        """A mask that holds every virtual qubit whose X or Z means something else in `other`."""

# The qubits, the amplitudes, the selector (empty if there is one row), the noise, the digits kept, and `settled`.
_CoreParts: TypeAlias = tuple[list[int], bytes, _Bool, float, float, bool]

@final
class Machine:
    """Runs the steps of one stretch, and keeps the values of its slots. typing/state/machine.py drives it."""

    def __new__(cls, records: bytes | bytearray, slots: int, qubits: int, suspects: set[int] | None = None, /) -> Self:
        """As it runs, it adds to `suspects` what `screen` would, and the gates whose condition is a constant."""

    def run(
        self,
        start: int,
        most_work: int,
        state: tuple[Frame, dict[int, _Bool], dict[int, _Bool], bytearray, int],
        atoms: tuple[int, bytes | bytearray],
        limits: tuple[int, float],
        read_bit: Callable[[int], _Bool],
        borrow_core: Callable[[int], _CoreParts | None],
        /,
    ) -> tuple[int, int, int, bytes, list[_CoreParts], int, int, int]:
        """Run until a rule declines a step, or the work is done."""

    def read(self, slot: int, /) -> int | _Bool | None:
        """The value of a slot, or None if the machine has not had it."""

    def count_outcomes(self, start: int, stop: int, /) -> int:
        """How many of these steps measure, or return a bit."""

    def outcomes_on(self, start: int, stop: int, atoms: bytes | bytearray, /) -> list[int]:
        """Those of them whose value holds a marked atom."""

    def last_outcomes(self, start: int, stop: int, wanted: bytearray, /) -> list[int]:
        """The last of them for each marked name, whose mark it clears. Unnamed wires come first, then addresses."""

def instructions(name: str | None = None, /) -> str:
    """Select "portable", "avx2" or "avx512" if the processor has it; returns the one in use."""

def scan(
    text: bytes, is_version_2: bool = False, /
) -> tuple[bytearray, bytearray, bytearray, bytearray, bytearray, bytearray, list[bytes]]:
    """The arrays of frontend.script.Script: pieces, holes, structure, remarks, buried comments, kinds and texts."""

def pack(
    pieces: memoryview,
    holes: memoryview,
    start: int,
    stop: int,
    base: int,
    templates: list[bytes | None],
    used: bytearray,
    /,
) -> tuple[int, bytearray]:
    """Pack statements up to the first that has no template or does not fit it; returns its index and the gates."""

def project_faults(
    faults: _Faults, events: _Numbers, kept: _Numbers, banned: _Numbers, /
) -> tuple[bytes, bytes, bytes]:
    """The starts, rows and origins of the distinct columns on the kept rows, without those that cannot take part."""

def group_rows(faults: _Faults, widest: int, /) -> bytes:
    """A label for each row. Columns of at most `widest` detectors join their rows, unless they split into two."""

def shortest_cycle(faults: _Faults, steps: float, /) -> tuple[bytes, int, int]:
    """The smallest failing set of columns of at most two detectors, the steps spent, and the widest column's width."""

def search_tables(faults: _Faults, steps: float, /) -> tuple[object, int]:
    """Tables for `search_exhaustively`, which prune more if they may cost more, and the steps spent."""

def search_exhaustively(
    tables: object, size: int, share: int, shares: int, steps: float, is_cancelled: bytearray, /
) -> tuple[bytes | None, int]:
    """A failing set of at most `size` (empty if this share has none, None if it stopped), and the steps spent."""

def search_beam(faults: _Faults, size: int, width: int, reach: int, /) -> tuple[bytes, int]:
    """At most `size` columns on the first `reach` detectors whose sum seems to fail, or none; and the steps spent."""

def plain_end(pieces: memoryview, kinds: bytearray, start: int, /) -> int:
    """The first piece that is neither a simple statement nor part of an `if` over such statements with no `else`."""

def pack_steps(
    script: tuple[memoryview, memoryview, bytearray, list[bytes], int],
    start: int,
    stop: int,
    templates: tuple[Sequence[object], list[bytes | None], dict[bytes, bytes]],
    used: bytearray,
    bits: array[int],
    first_slot: int,
    import_bit: Callable[[int, int], bool],
    /,
) -> tuple[int, bytearray, int]:
    """Pack statements as steps; returns the first piece that is left, the steps, and the number of their slots."""

def commit_steps(records: bytearray, bits: array[int], first_slot: int, recent: int, /) -> list[int]:
    """Note where the steps leave each bit; returns those that have cells, and the last few, in order of writing."""

def sign(signs: dict[int, _Bool], qubits: int, size: int, start: _Bool, /) -> _Bool:
    """The XOR of `start` and the signs of a mask over `size` qubits."""

def toggle(signs: dict[int, _Bool], qubits: int, size: int, when: _Bool, /) -> int:
    """XOR `when`, which is not empty, into the signs of these qubits; returns a mask of those left with none."""

def combine(rows: _Rows, pauli: _Pauli, alpha: _Coefficients, beta: _Coefficients, noise: float, /) -> float:
    """Replace each row v by alpha v + beta P v. Returns the least share of its terms that a non-zero sum has kept."""

def weights(rows: _Rows, pauli: _Pauli, noise: float, /) -> list[tuple[float, float]]:
    """For each row, the lengths of its parts in the +1 and in the -1 eigenspace."""

def stabilizer(rows: _Rows, noise: float, /) -> tuple[int, int] | None:
    """The x and z of a Pauli, not the identity, of which every row is an eigenvector."""

def relate(rows: _Rows, first: int, second: int, noise: float, /) -> tuple[int, int] | None:
    """The x and z of a Pauli that maps one row to the other, up to a phase."""

def factor(rows: _Rows, noise: float, /) -> int:
    """A mask of the smallest set of qubits that holds qubit 0 and is a product factor of every row."""

def classes(rows: _Rows, noise: float, /) -> list[int]:
    """For each row, the number of a row that equals it up to a phase: the same number for all such rows."""

def push_back(
    steps: bytes | array[int],
    factors: bytes | array[int],
    qubits: int,
    observables: int,
    rows: int,
    wants_faults: bool,
    allowance: float,
    /,
) -> tuple[int, bytes, bytes, bytes, bytes, bytes, bytes, bytes]:
    """Push `rows` products, given as (row, letter, number) words, backward through the steps of ir/circuits.py.

    Returns the steps of work spent, and then as words: the factors before the steps, each clash as (row, offset), and
    for the faults the starts, rows, events, offsets and outcomes. They are cut short if the work exceeds `allowance`.
    """

def turn_and_split(core: bytes, turns: bytes, qubits: int, qubit: int, /) -> tuple[bytes | None, bytes | None]:
    """Pad an exact core with qubits in |0>, turn it, and give what is left for each outcome that `qubit` can have."""

def screen(frame: Frame, pinned: int, records: bytes | bytearray, suspects: set[int], /) -> None:
    """Add the site of each packed gate that meets an eigenstate of one of its axes. The frame ends as it began."""
