"""The operations of ir/arithmetic.py on words. Each result is exact, and its caller wraps it round to its type."""

import operator
from collections.abc import Callable, Sequence

from qtc.ir.values import BIT, Type
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.bitvectors import Word, word
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic
from qtc.typing.classical import faults
from qtc.typing.classical.faults import Fault
from qtc.typing.classical.values import ClassicalValue, as_bool, as_word


def fault_of(logic: Logic, name: str, values: Sequence[ClassicalValue], when: Bool) -> Fault | None:
    """Say how the operation can fail, on the runs where `when` holds."""
    if name in ("div", "mod"):
        is_zero = bitvectors.equal(logic, as_word(values[-1]), (FALSE,))
        return faults.zero_divisor(logic.both(when, is_zero))
    if name in ("shl", "shr", "pow"):
        is_negative = as_word(values[-1])[-1]
        if is_negative:
            return faults.negative(logic.both(when, is_negative), "an exponent" if name == "pow" else "a shift")
    return None


def operate(logic: Logic, name: str, result: Type, values: Sequence[ClassicalValue]) -> Word:
    """Run an operation on bits and integers. On a run where it fails, the result means nothing."""
    if name == "pack":
        return (*map(as_bool, values), FALSE)
    first = as_word(values[0])
    match name:
        case "cast":
            return (logic.any(first),) if result == BIT else first
        case "bit":
            position = values[1]
            assert isinstance(position, int)
            return (first[min(position, len(first) - 1)],)
        case "not":
            return bitvectors.inverted(first)
        case "popcount":
            return bitvectors.popcount(logic, first)
        case "xor":
            return _bitwise(operator.xor, first, values[1:])
        case "and":
            return _bitwise(logic.both, first, values[1:])
        case "or":
            return _bitwise(logic.either, first, values[1:])
    return _binary(logic, name, first, as_word(values[1]), result.width)


def _bitwise(combine: Callable[[Bool, Bool], Bool], total: Word, others: Sequence[ClassicalValue]) -> Word:
    for other in others:
        total = bitvectors.bitwise(combine, total, as_word(other))
    return total


def _binary(logic: Logic, name: str, a: Word, b: Word, width: int) -> Word:
    match name:
        case "eq":
            return (bitvectors.equal(logic, a, b),)
        case "lt":
            return (bitvectors.less(logic, a, b),)
        case "add":
            return bitvectors.add(logic, a, b)
        case "sub":
            return bitvectors.subtract(logic, a, b)
        case "mul":
            return bitvectors.multiply(logic, a, b, width)
        case "pow":
            return bitvectors.power(logic, a, b, width)
        case "div" | "mod":
            quotient, remainder = bitvectors.divide(logic, a, b)
            return quotient if name == "div" else remainder
        case "index":
            return _from_the_start(logic, a, b)
        case "shl":
            return bitvectors.shifted(logic, a, b, width, lambda bits, by: (FALSE,) * min(by, width + 1) + bits)
        case "shr":
            return bitvectors.shifted(logic, a, b, width, lambda bits, by: bits[by:] or bits[-1:])
    assert name == "rotl"
    return _rotated_left(logic, a, b, width)


def _from_the_start(logic: Logic, index: Word, size: Word) -> Word:
    """A negative index counts from the end. One that is in range then needs no more bits than the size."""
    is_negative = index[-1]
    if not is_negative:
        return index
    position = bitvectors.choose(logic, is_negative, bitvectors.add(logic, index, size), index)
    return (*position[: len(size) - 1], FALSE)


def _rotated_left(logic: Logic, value: Word, distance: Word, width: int) -> Word:
    def rotated(bits: Word, by: int) -> Word:
        bits = bitvectors.padded(bits, width)
        cut = -by % width
        return (*bits[cut:], *bits[:cut], FALSE)

    # `shifted` leaves out the sign bit of the distance, whose weight is negative.
    value = bitvectors.shifted(logic, value, distance, width, rotated)
    sign_weight = -(1 << (len(distance) - 1))
    return bitvectors.choose(logic, distance[-1], rotated(value, sign_weight), value)


def is_outside(logic: Logic, index: ClassicalValue, size: int) -> Bool:
    """Say when an index is out of range. It may count from the end."""
    if isinstance(index, int):
        return FALSE if -size <= index < size else TRUE
    bits = as_word(index)
    too_low = bitvectors.less(logic, bits, word(-size)) if bits[-1] else FALSE
    too_high = bitvectors.less(logic, word(size - 1), bits)
    return too_low ^ too_high


def as_angle(logic: Logic, bits: Word, source: Type, result: Type) -> Word:
    """Cast bits, or an angle of another width, to an angle. A narrower one is rounded, with ties to even."""
    added = result.width - source.width if source.kind == "angle" else 0
    if added >= 0:
        return (FALSE,) * added + bits
    dropped = -added
    bits = bitvectors.padded(bits, source.width + 1)
    is_odd_or_past_half = logic.any((*bits[: dropped - 1], bits[dropped]))
    rounds_up = logic.both(bits[dropped - 1], is_odd_or_past_half)
    return bitvectors.add(logic, bits[dropped:], (FALSE,), rounds_up)
