"""Expressions that carry both their text and their meaning, and random ones."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

OPERATORS = {
    "^": operator.xor,
    "&": operator.and_,
    "|": operator.or_,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "*": operator.mul,
    "%": operator.mod,
}


class Expr(NamedTuple):
    text: str
    value: Callable  # of a run's classical values
    atomic: bool = True

    @property
    def enclosed(self):
        return self.text if self.atomic else f"({self.text})"


def constant(value, text=None):
    return Expr(text or str(value), lambda _: value)


def variable(name):
    return Expr(name, lambda values: values[name])


def binary(left, symbol, right):
    left, right = (constant(side) if isinstance(side, int) else side for side in (left, right))
    meaning = OPERATORS[symbol]
    text = f"{left.enclosed} {symbol} {right.enclosed}"
    return Expr(text, lambda values: int(meaning(left.value(values), right.value(values))), False)


def negation(inner):
    return Expr(f"!{inner.enclosed}", lambda values: int(not inner.value(values)), False)


def unsigned(register, bits):
    return Expr(f"uint[{len(bits)}]({register})", lambda values: sum(values[b] << i for i, b in enumerate(bits)))


def popcount(register, bits):
    return Expr(f"popcount({register})", lambda values: sum(values[bit] for bit in bits))


def operand(text, names=None):
    """A qubit operand. Its value is the names of the single qubits it stands for."""
    return constant(tuple(names or [text]), text)


def element(register, index):
    return Expr(f"{register}[{index.text}]", lambda values: (f"{register}[{index.value(values)}]",))


def pi_times(numerator, denominator):
    head = {1: "pi", -1: "-pi"}.get(numerator, f"{numerator} * pi")
    return constant(numerator * math.pi / denominator, head if denominator == 1 else f"{head} / {denominator}")


def multiple(factor, name):
    return Expr({1: name, -1: f"-{name}"}.get(factor, f"{factor} * {name}"), lambda values: factor * values[name])


def sum_of(first, second):
    return Expr(f"{first.text} + {second.text}", lambda values: first.value(values) + second.value(values), False)


def cos_and_sin(angle):
    return [
        Expr(f"{function.__name__}({angle.text})", lambda values, function=function: function(angle.value(values)))
        for function in (math.cos, math.sin)
    ]


def random_angle(rng):
    if rng.random() < 0.65:
        return pi_times(rng.choice([1, 1, 1, -1, 2, 3, -3, 5]), rng.choice([1, 2, 2, 4, 4, 4, 3, 8]))
    return constant(round(rng.choice([1, -1]) * rng.uniform(0.2, 6.0), 3))


def random_bit(rng, bits, symbols="^"):
    """A bit, its negation, or a few bits joined by bitwise operators."""
    first, *others = map(variable, rng.sample(bits, min(len(bits), rng.choice([1, 1, 1, 2, 2, 3]))))
    for other in others:
        first = binary(first, rng.choice(symbols), other)
    return negation(first) if rng.random() < 0.2 else first


def random_integer(rng, scope):
    """A small natural number. Every sum and product involves a literal, so no narrow type can overflow."""

    def leaf():
        registers = [read(*item) for item in scope.bit_registers.items() for read in (unsigned, unsigned, popcount)]
        return rng.choice(registers + [variable(name) for name in scope.integers])

    shape = rng.random()
    if shape < 0.6:
        return leaf()
    if shape < 0.8:
        return binary(binary(rng.randint(2, 3), "*", leaf()), "+", leaf())
    return binary(binary(leaf(), "+", 1), "*", leaf())


def random_condition(rng, scope, nonlinear):
    shape = rng.random()
    if not nonlinear or shape < 0.3:
        bit = random_bit(rng, scope.readable)
        return binary(bit, rng.choice(["==", "!="]), rng.randint(0, 1)) if bit.atomic and rng.random() < 0.3 else bit
    if shape < 0.6 or not scope.bit_registers:
        left, right = (random_bit(rng, scope.readable, "^&|") for _ in range(2))
        return binary(left, rng.choice(["&&", "||", "==", "!="]), right)
    bound = rng.randint(0, 3) if rng.random() < 0.8 else random_integer(rng, scope)
    return binary(random_integer(rng, scope), rng.choice(["==", "!=", "<", "<=", ">", ">="]), bound)
