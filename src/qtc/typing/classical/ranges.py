"""The least and greatest values of symbolic integers, so that a count of n outcomes needs only log n bits.

A range belongs to a word as a function of its variables: it holds on every assignment, whatever the path.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.bitvectors import Word
from qtc.typing.boolean.functions import FALSE
from qtc.typing.classical.values import ClassicalValue, as_word

_MOST_KEPT = 1 << 16


class _Range(NamedTuple):
    low: int
    high: int


class Ranges:
    def __init__(self) -> None:
        self._known: dict[Word, _Range] = {}

    def _of(self, value: ClassicalValue) -> _Range:
        if isinstance(value, int):
            return _Range(value, value)
        bits = as_word(value)
        if known := self._known.get(bits):
            return known
        size = 1 << (len(bits) - 1)
        return _Range(-size if bits[-1] else 0, size - 1)

    def _note(self, bits: Word, low: int, high: int) -> None:
        if len(self._known) >= _MOST_KEPT:
            self._known.clear()
        before = self._of(bits)
        self._known[bits] = _Range(max(low, before.low), min(high, before.high))

    def of_result(self, name: str, operands: Sequence[ClassicalValue], bits: Word) -> Word:
        """Drop the high bits that its range rules out from the result of an operation, before it wraps round."""
        if name not in ("add", "sub"):
            return bits
        a, b = map(self._of, operands)
        if name == "add":
            low, high = a.low + b.low, a.high + b.high
        else:
            low, high = a.low - b.high, a.high - b.low
        if low >= 0:
            bits = (*bits[: min(high.bit_length(), len(bits) - 1)], FALSE)
        else:
            bits = bits[: max(low.bit_length(), high.bit_length()) + 1]
        bits = bitvectors.trimmed(bits)
        self._note(bits, low, high)
        return bits

    def note_choice(self, chosen: ClassicalValue, then: ClassicalValue, otherwise: ClassicalValue) -> None:
        """A choice between two integers lies in the range that spans both."""
        if type(chosen) is tuple and all(type(value) in (int, tuple) for value in (then, otherwise)):
            a, b = self._of(then), self._of(otherwise)
            self._note(chosen, min(a.low, b.low), max(a.high, b.high))

    def is_less(self, left: ClassicalValue, right: ClassicalValue) -> bool | None:
        """Compare two integers by their ranges. The answer is None if those do not decide it."""
        a, b = self._of(left), self._of(right)
        if a.high < b.low:
            return True
        return False if a.low >= b.high else None
