"""Integers whose bits are Boolean functions: two's complement, low bit first, the last bit repeating for ever."""

from collections.abc import Callable, Sequence

from qtc.ir.values import Type
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, parity

Word = tuple[Bool, ...]

_LONGEST_SUM = 16
_SHORT_WORD = 8  # bits


def word(value: int | Bool | Word) -> Word:
    if isinstance(value, int):
        digits = format(value % (2 << value.bit_length()), f"0{value.bit_length() + 1}b")
        return tuple([TRUE if digit == "1" else FALSE for digit in reversed(digits)])
    return value if isinstance(value, tuple) else (value, FALSE)


def padded(a: Word, length: int) -> Word:
    """Cut or extend the word to this many bits."""
    return a[:length] + a[-1:] * (length - len(a))


def trimmed(bits: Sequence[Bool]) -> Word:
    """Drop the high bits that only repeat the sign."""
    length = len(bits)
    while length > 1 and bits[length - 1] == bits[length - 2]:
        length -= 1
    return tuple(bits[:length])


def wrapped(a: Word, type_: Type) -> Word:
    """Keep the bits that the type has room for."""
    if type_.kind == "int":
        return trimmed(a[: type_.width])
    return trimmed((*padded(a, type_.width if a[-1] else min(len(a), type_.width)), FALSE))


def known(a: Word) -> int | None:
    if any(bit and bit != TRUE for bit in a):
        return None
    unsigned = int("".join("1" if bit else "0" for bit in reversed(a)), 2)
    return unsigned - (1 << len(a)) if a[-1] else unsigned


def bitwise(operation: Callable[[Bool, Bool], Bool], a: Word, b: Word) -> Word:
    length = max(len(a), len(b))
    return tuple(map(operation, padded(a, length), padded(b, length)))


def inverted(a: Word) -> Word:
    return tuple([bit ^ TRUE for bit in a])


def choose(logic: Logic, condition: Bool, a: Word, b: Word) -> Word:
    return trimmed(bitwise(lambda f, g: logic.choose(condition, f, g), a, b))


def add(logic: Logic, a: Word, b: Word, carry: Bool = FALSE) -> Word:
    # Two numbers that cannot be negative have a sum that cannot, which the adder alone would not see.
    positive = not (a[-1] or b[-1])
    length = max(len(a), len(b))
    if not positive:
        length += 1
    total = []
    for f, g in zip(padded(a, length), padded(b, length), strict=True):
        total.append(logic.boxed(f ^ g ^ carry, _LONGEST_SUM) if carry else f ^ g)
        if not carry or not f or not g:
            # One of the three is 0, so their majority is the AND of the other two.
            carry = logic.both(*sorted((f, g, carry), key=bool)[1:])
        else:
            carry = logic.boxed(carry ^ logic.both(f ^ carry, g ^ carry), _LONGEST_SUM)
    return trimmed([*total, FALSE] if positive else total)


def subtract(logic: Logic, a: Word, b: Word) -> Word:
    return add(logic, a, inverted(b), TRUE)


def multiply(logic: Logic, a: Word, b: Word, width: int) -> Word:
    """Return a word that agrees with the product in its low `width` bits."""
    if sum(map(bool, a)) < sum(map(bool, b)):
        a, b = b, a
    total: Word = (FALSE,)
    for shift, bit in enumerate(b[:width]):
        if bit:
            part = (FALSE,) * shift + tuple(logic.both(bit, f) for f in a[: width + 1 - shift])
            is_sign = shift == len(b) - 1  # That bit has a negative weight.
            total = subtract(logic, total, part) if is_sign else add(logic, total, part)
            total = total[: width + 1]
    return total


def _shortened(logic: Logic, a: Word, other: Word) -> Word:
    """Return a word that compares with a short one as `a` does.

    The high bits become one, which says whether any of them differs from the sign. That is the same function for every
    short word, so the rounds of a loop share it.
    """
    if len(other) > _SHORT_WORD or len(a) <= 2 * _SHORT_WORD:
        return a
    sign = a[-1]
    return (*a[:_SHORT_WORD], sign ^ logic.any(bit ^ sign for bit in a[_SHORT_WORD:-1]), sign)


def less(logic: Logic, a: Word, b: Word) -> Bool:
    a, b = _shortened(logic, a, b), _shortened(logic, b, a)
    length = max(len(a), len(b))
    result = FALSE
    for position, (f, g) in enumerate(zip(padded(a, length), padded(b, length), strict=True)):
        result = logic.choose(f ^ g, f if position == length - 1 else g, result)
    return result


def equal(logic: Logic, a: Word, b: Word) -> Bool:
    a, b = _shortened(logic, a, b), _shortened(logic, b, a)
    same = bitwise(lambda f, g: f ^ g ^ TRUE, a, b)
    return FALSE if FALSE in same else logic.all(same)


def _negated_if(logic: Logic, condition: Bool, a: Word) -> Word:
    return add(logic, tuple(bit ^ condition for bit in a), (FALSE,), condition) if condition else a


def divide(logic: Logic, a: Word, b: Word) -> tuple[Word, Word]:
    """Return the quotient, rounded toward zero, and the remainder."""
    dividend = _negated_if(logic, a[-1], a)
    divisor = (*_negated_if(logic, b[-1], b)[: len(b)], FALSE)
    size = known(divisor)
    if size and size.bit_count() == 1:
        shift = size.bit_length() - 1
        quotient, rest = (*dividend[shift:], FALSE), (*dividend[:shift], FALSE)
    else:
        quotient, rest = (FALSE,), (FALSE,)
        for bit in reversed(dividend[: len(a)]):
            rest = (bit, *rest)
            fits = less(logic, rest, divisor) ^ TRUE
            rest = trimmed(
                (*padded(choose(logic, fits, subtract(logic, rest, divisor), rest), len(divisor) - 1), FALSE)
            )
            quotient = (fits, *quotient)
    return _negated_if(logic, a[-1] ^ b[-1], quotient), _negated_if(logic, a[-1], rest)


def shifted(logic: Logic, a: Word, distance: Word, width: int, step: Callable[[Word, int], Word]) -> Word:
    """Shift by a distance that may be unknown, given `step(a, n)`, which shifts by a known one."""
    for position, bit in enumerate(distance[:-1]):
        if bit:
            a = choose(logic, bit, step(a, 1 << position), a)[: width + 1]
    return a


def power(logic: Logic, a: Word, exponent: Word, width: int) -> Word:
    result: Word = (TRUE, FALSE)
    for position, bit in enumerate(exponent[:-1]):
        if position:
            a = multiply(logic, a, a, width)
        if bit:
            result = choose(logic, bit, multiply(logic, result, a, width), result)
    return result


def popcount(logic: Logic, a: Word) -> Word:
    layer: list[Word] = [(bit, FALSE) for bit in a if bit]
    while len(layer) > 1:
        sums = [add(logic, *pair) for pair in zip(layer[::2], layer[1::2], strict=False)]
        layer = sums + layer[2 * len(sums) :]
    return layer[0] if layer else (FALSE,)


def one_of(logic: Logic, cases: Sequence[tuple[Bool, Word]]) -> Word:
    """Return the word whose condition holds. Exactly one of the conditions must."""
    length = max(len(option) for _, option in cases)
    columns = zip(*(padded(option, length) for _, option in cases), strict=True)
    return tuple(
        column[0] ^ parity(logic.both(when, bit ^ column[0]) for (when, _), bit in zip(cases, column, strict=True))
        for column in columns
    )
