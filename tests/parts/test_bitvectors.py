"""Arithmetic on words of Boolean functions, against Python's on every pair of small signed numbers."""

import operator

import pytest

from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import FALSE, Logic
from qtc.typing.boolean.trials import trials

BITS = 4
WIDE = 2 * BITS + 1


def table(logic, words):
    """For each assignment of the variables, the number that each word stands for."""
    columns, full = trials(logic.support(bit for word in words for bit in word))
    simulated = [logic.simulate(word, columns.__getitem__, full) for word in words]

    def number(bits, trial):
        unsigned = sum((column >> trial & 1) << position for position, column in enumerate(bits))
        return unsigned - ((bits[-1] >> trial & 1) << len(bits))

    return [[number(bits, trial) for bits in simulated] for trial in range(full.bit_length())]


def unknown(logic, bits=BITS):
    return tuple(logic.fresh() for _ in range(bits))


@pytest.mark.parametrize(
    ("symbolic", "exact"),
    [
        (bitvectors.add, operator.add),
        (bitvectors.subtract, operator.sub),
        (lambda logic, a, b: bitvectors.multiply(logic, a, b, WIDE), operator.mul),
        (lambda logic, a, b: (bitvectors.less(logic, a, b), FALSE), operator.lt),
        (lambda logic, a, b: (bitvectors.equal(logic, a, b), FALSE), operator.eq),
        (lambda logic, a, b: bitvectors.popcount(logic, a), lambda a, b: (a % (1 << BITS)).bit_count()),
    ],
    ids=["add", "subtract", "multiply", "less", "equal", "popcount"],
)
def test_an_operation_is_right_on_every_pair(symbolic, exact):
    logic = Logic(1)
    a, b = unknown(logic), unknown(logic)
    for x, y, result in table(logic, [a, b, symbolic(logic, a, b)]):
        assert result == exact(x, y)


def test_division_rounds_toward_zero():
    logic = Logic(1)
    a, b = unknown(logic), unknown(logic)
    for x, y, quotient, rest in table(logic, [a, b, *bitvectors.divide(logic, a, b)]):
        if y:
            assert (quotient, rest) == (int(x / y), x - y * int(x / y))


def test_a_long_word_compares_rightly_with_a_short_one():
    logic = Logic(1)
    low, high, short = unknown(logic), unknown(logic, 3), unknown(logic)
    long = (*low, *[high[0]] * 8, *[high[1]] * 8, high[2])
    results = (bitvectors.less(logic, long, short), FALSE), (bitvectors.equal(logic, long, short), FALSE)
    for x, y, less, equal in table(logic, [long, short, *results]):
        assert (less, equal) == (x < y, x == y)


def test_a_known_number_survives_as_a_word():
    numbers = list(range(-70, 70))
    assert [bitvectors.known(bitvectors.word(number)) for number in numbers] == numbers
