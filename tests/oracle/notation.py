"""Types as text, in a random one of the forms that fit."""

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
