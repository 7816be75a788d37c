"""Types as text, in a random one of the forms that fit."""

import cmath

import numpy as np

from .expressions import Expr
from .terms import EITHER

_KETS = {"Z": "0", "-Z": "1", "X": "+", "-X": "-"}


def support(union):
    return sorted({column for member in union for term in member for column in term.support})


def _term(term, columns, place=""):
    strings = ["".join(letters[column] for column in columns) for _, letters in term.parts]
    body = strings[0]
    if len(strings) > 1:
        summands = [
            f"{weight.text if isinstance(weight, Expr) else format(weight, '.15f')}*{string}"
            for (weight, _), string in zip(term.parts, strings, strict=True)
        ]
        body = "(" + " + ".join(summands).replace("+ -", "- ") + ")"
    if term.exponent is EITHER:
        return f"+-{body}{place}"
    factor = f"(-1)^{term.exponent.enclosed} * " if term.exponent else ""
    return f"{'-' * term.negative}{factor}{body}{place}"


def _factors(member, columns):
    """One type for each qubit, if the member is such a product."""
    factors = {term.support[0]: _term(term, term.support) for term in member if len(term.support) == 1}
    return [factors.get(column, "I") for column in columns] if len(factors) == len(member) else None


def _positional_member(member, columns, rng):
    factors = _factors(member, columns)
    if factors and all(factor in _KETS for factor in factors) and rng.random() < 0.7:
        return "|" + "".join(_KETS[factor] for factor in factors) + ">"
    if factors and len(columns) > 1 and rng.random() < 0.5:
        return f"({', '.join(factors)})"
    return " & ".join(_term(term, columns) for term in member) or "I" * len(columns)


def positional(union, columns, rng):
    return " | ".join(_positional_member(member, columns, rng) for member in union)


def _scalar(number, rng):
    if abs(number.imag) < 1e-15:
        return f"{number.real:.15f}"
    if rng.random() < 0.5:
        return f"({number.real:.15f} + {number.imag:.15f}im)"
    return f"{abs(number):.15f} * exp(1im * {cmath.phase(number):.15f})"


def ket_sum(vector, rng):
    """A unit vector as a sum of kets, in the Z or the X basis of each qubit, with any phase and a common divisor."""
    bases = rng.choices(["01", "01", "01", "+-"], k=len(vector).bit_length() - 1)
    change, labels = np.eye(1), [""]
    for basis in bases:
        change = np.kron(change, np.eye(2) if basis == "01" else np.array([[1, 1], [1, -1]]) / 2**0.5)
        labels = [label + letter for label in labels for letter in basis]
    amplitudes = change @ vector
    largest = amplitudes[np.argmax(abs(amplitudes))]
    divisor = rng.choice([1, 2, 3])
    amplitudes = amplitudes * abs(largest) / largest * rng.choice([1, 1, -1, 1j, cmath.exp(0.7j)]) * divisor**0.5
    simple = {"1.000000000000000": "", "-1.000000000000000": "-"}
    summands = []
    for amplitude, label in zip(amplitudes, labels, strict=True):
        if abs(amplitude) > 1e-13:
            scalar = _scalar(amplitude, rng)
            summands.append(simple.get(scalar, f"{scalar} * ") + f"|{label}>")
    text = " + ".join(summands).replace("+ -", "- ")
    return text if divisor == 1 else f"({text})/sqrt({divisor})"


def located(union, scope):
    return " | ".join(
        " & ".join(_term(term, term.support, f"({scope.listing(term.support)})") for term in member) for member in union
    )


def statement(union, scope, rng, columns=None):
    """The body of a claim or of a `given`; the latter names its columns, since some may be unconstrained."""
    columns = list(columns or support(union))
    if union == [[]]:
        return f"{scope.listing(columns)} : any"
    if all(support([member]) == sorted(columns) for member in union) and rng.random() < 0.25:
        return located(union, scope)
    if rng.random() < 0.3:
        rng.shuffle(columns)
    factors = _factors(union[0], columns) if len(union) == 1 else None
    if factors and len(set(factors)) == 1 and rng.random() < 0.6:
        return f"{scope.listing(columns)} : {factors[0]}"
    return f"{scope.listing(columns)} : {positional(union, columns, rng)}"
