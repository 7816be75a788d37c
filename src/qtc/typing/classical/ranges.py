"""The least and greatest values of symbolic integers, so that a count of n outcomes needs only log n bits.

A range belongs to a word as a function of its variables: it holds on every assignment, whatever the path.
"""

from collections.abc import Sequence
from typing import Any

from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.bitvectors import Word
from qtc.typing.boolean.functions import FALSE, Bool

_MOST_KEPT = 1 << 16


class Ranges:
    def __init__(self) -> None:
        self._known: dict[Word, tuple[int, int]] = {}

    def of(self, value: int | Bool | Word) -> tuple[int, int]:
        if isinstance(value, int):
            return value, value
        bits = bitvectors.word(value)
        size = 1 << len(bits) - 1
        return self._known.get(bits) or (-size if bits[-1] else 0, size - 1)

    def _note(self, bits: Word, low: int, high: int) -> None:
        if len(self._known) >= _MOST_KEPT:
            self._known.clear()
        least, most = self.of(bits)
        self._known[bits] = max(low, least), min(high, most)

    def of_result(self, name: str, operands: Sequence[Any], bits: Word) -> Word:
        """The result of an operation before it wraps round, without the high bits that its range rules out."""
        if name not in ("add", "sub"):
            return bits
        (a, b), (c, d) = map(self.of, operands)
        low, high = (a + c, b + d) if name == "add" else (a - d, b - c)
        if low >= 0:
            bits = (*bits[: min(high.bit_length(), len(bits) - 1)], FALSE)
        else:
            bits = bits[: max(low.bit_length(), high.bit_length()) + 1]
        bits = bitvectors.trimmed(bits)
        self._note(bits, low, high)
        return bits

    def note_choice(self, chosen: Any, then: Any, otherwise: Any) -> None:
        if type(chosen) is tuple and all(type(value) in (int, tuple) for value in (then, otherwise)):
            (a, b), (c, d) = self.of(then), self.of(otherwise)
            self._note(chosen, min(a, c), max(b, d))

    def is_less(self, left: int | Bool | Word, right: int | Bool | Word) -> bool | None:
        """None if the ranges do not decide it."""
        (a, b), (c, d) = self.of(left), self.of(right)
        if b < c:
            return True
        return False if a >= d else None
