"""The Pauli strings of a code, read from its form, and a choice of logical operators. Signs play no part here."""

from collections.abc import Sequence
from functools import reduce

from qtc.base import gf2, pauli
from qtc.base.diagnostics import Code, Problem
from qtc.base.pauli import Pauli
from qtc.ir import forms
from qtc.ir.forms import Form


def _product(strings: Sequence[Pauli]) -> Pauli:
    x, z, _ = reduce(pauli.product, strings, pauli.IDENTITY)
    return pauli.hermitian(x, z)


def strings_of(form: Form) -> list[Pauli]:
    """List the terms of an intersection of Pauli strings, in order. Raises Problem for any other type."""
    match form:
        case forms.String():
            return [form.pauli]
        case forms.Scalar() | forms.Sign():
            return [pauli.IDENTITY]
        case forms.Alias():
            return strings_of(form.inner)
        case forms.Vector() if len(form.summands) == 1:
            symbols = form.summands[0][1]
            return [(0, 1 << q, 0) if symbol in "01" else (1 << q, 0, 0) for q, symbol in enumerate(symbols)]
        case forms.Placed() if len(form.positions) == form.inner.arity:
            return [pauli.scattered(string, form.positions) for string in strings_of(form.inner)]
        case forms.Placed():
            return [pauli.scattered(string, [q]) for q in form.positions for string in strings_of(form.inner)]
        case forms.Encoded():
            return _encoded(form)
        case forms.Combination(operator="&"):
            return [string for part in form.parts for string in strings_of(part)]
        case forms.Combination(operator="*"):
            factors = [strings_of(part) for part in form.parts]
            if all(len(factor) == 1 for factor in factors):
                return [_product([factor[0] for factor in factors])]
    raise Problem(Code.BAD_CODE, "a code is made of single Pauli strings", form.span)


def _encoded(form: forms.Encoded) -> list[Pauli]:
    size = form.code.size
    blocks = [range(start, start + size) for start in range(0, form.arity or 0, size)]
    strings = [pauli.scattered(string, block) for block in blocks for string in strings_of(form.code.space)]
    if form.inner is not None:
        logicals = [pauli.scattered(string, block) for block in blocks for string in logicals_of(form.code)]
        for x, z, _ in strings_of(form.inner):
            factors = [logicals[2 * q] for q in pauli.bits(x)] + [logicals[2 * q + 1] for q in pauli.bits(z)]
            strings.append(_product(factors))
    return strings


def logicals_of(code: forms.Code) -> list[Pauli]:
    """List the logical X and then the logical Z of each logical qubit."""
    return [strings_of(operator)[0] for pair in code.logicals for operator in pair]


def chosen_logicals(stabilizers: list[Pauli], size: int) -> list[tuple[Pauli, Pauli]]:
    """Choose a logical X and Z for each logical qubit; none if the stabilizers do not commute.

    Each Z is made of the letter Z alone. In a CSS code, each X is made of the letter X alone.
    """
    spanned: gf2.Echelon[int, int] = gf2.Echelon(gf2.highest)
    for x, z, _ in stabilizers:
        spanned.add(x << size | z, 0)
    zs = [z for z in gf2.kernel([x for x, _, _ in stabilizers], size) if spanned.add(z, 0)[0]]
    xs: list[Pauli] = []
    for own in zs:
        # The unknown has its X part in the low bits, so a letter of an equation meets the opposite letter.
        equations = [(z | x << size, 0) for x, z, _ in (*stabilizers, *xs)]
        solution = gf2.solve([*equations, *((z, int(z == own)) for z in zs)])
        if solution is None:
            return []
        xs.append(pauli.hermitian(solution & (1 << size) - 1, solution >> size))
    return [(x, (0, z, 0)) for x, z in zip(xs, zs, strict=True)]
