"""What a classical variable can hold during a check, and conversions between those forms."""

from qtc.ir.values import BIT, Type
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.bitvectors import Word
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.classical.symbolic import Cases, Linear, Opaque, Spectrum, combined

# The same on every run. A bit, an integer and an angle are all an int.
Known = int | float | complex
# A bit, an integer or an angle, as Boolean functions if it differs from run to run.
Discrete = int | Bool | Word
# A real that differs from run to run. An angle that is a free parameter is one too.
SymbolicReal = Cases | Linear | Opaque
ClassicalValue = Known | Discrete | SymbolicReal

# The classes of the values that are not known. A `Bool` is a frozenset, and a `Word` is a tuple.
SYMBOLIC = frozenset([frozenset, tuple, Cases, Linear, Opaque])


def is_known(value: object) -> bool:
    return type(value) not in SYMBOLIC


def as_bool(value: ClassicalValue) -> Bool:
    """Turn the value of a bit into a Boolean function."""
    if type(value) is frozenset:
        return value
    return TRUE if value else FALSE


def from_bool(function: Bool) -> int | Bool:
    """Turn a Boolean function into the value of a bit, which is an int if the function is constant."""
    if not function:
        return 0
    return 1 if function == TRUE else function


def as_word(value: ClassicalValue) -> Word:
    """Turn the value of a bit, an integer or an angle into a word."""
    assert isinstance(value, (int, frozenset, tuple))
    return bitvectors.word(value)


def from_word(result: Word, type_: Type) -> Discrete:
    """Wrap a word round to a value of this type, which is an int if all its bits are constant."""
    if type_ == BIT:
        return from_bool(result[0])
    result = bitvectors.wrapped(result, type_)
    known = bitvectors.known(result)
    return result if known is None else known


def spectrum_of(value: ClassicalValue) -> Spectrum:
    """Bound the frequencies of a number in the free parameters."""
    if isinstance(value, Cases):
        return combined((spectrum_of(option) for _, option in value.options), max)
    if isinstance(value, Opaque):
        return value.spectrum
    return {} if is_known(value) else None
