"""Gives a form its meaning, once its scalars have values: a type whose terms are Hermitian and unitary."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.diagnostics import Code, LimitReached, Problem
from qtc.base.options import Options
from qtc.base.pauli import Pauli
from qtc.base.source import Span
from qtc.ir import forms
from qtc.ir.forms import Form
from qtc.ir.values import Const, Value
from qtc.typing.algebra import kets, terms
from qtc.typing.algebra.terms import Atom, Both, Either, Sum, Term, Type
from qtc.typing.classical.symbolic import Spectrum, combined
from qtc.typing.classical.values import ClassicalValue, Known, as_bool, spectrum_of

_MOST_ALTERNATIVES = 4096
_LONGEST_VECTOR = 1e100  # The square of a greater length is too large to quote.
_ADVICE = {
    terms.Flaw.WRONG_LENGTH: "divide a sum of n anticommuting strings by sqrt(n)",
    terms.Flaw.NOT_HERMITIAN: "a product of anticommuting terms needs a factor 1im",
}


def constant_value(value: Value) -> Known:
    """The `values` of an Evaluator for forms that hold only constants, as those of a code do."""
    if not isinstance(value, Const):
        raise TypeError("this form depends on a value that is not a constant")
    known: Known = value.value
    return known


class Evaluator:
    """Turns forms into types, and raises Problem. `values` gives each scalar a number, and each sign a bit."""

    def __init__(self, values: Callable[[Value], ClassicalValue], wires: Sequence[int], options: Options) -> None:
        self.values = values
        self.wires = wires
        self.options = options
        self.most = options.max_summands

    def type(self, form: Form, positions: Sequence[int] = ()) -> Type:
        assert len(positions) == (form.arity or 0)
        try:
            return terms.mapped(self._raw(form, positions), self._checked)
        except terms.TooLong:
            raise LimitReached("the number of summands here", self.options, "max_summands", form.span) from None

    def _checked(self, atom: Atom) -> Atom:
        try:
            return Atom(atom.term.normalised(self.options.tolerance), atom.span, atom.either_sign)
        except terms.NotATerm as error:
            advice = _ADVICE.get(error.flaw, "")
            raise Problem(Code.NOT_A_TERM, "this is not a term", atom.span, caption=str(error), help=advice) from None

    def _number(self, scalar: forms.Scalar) -> Known:
        value = self.values(scalar.value)
        assert isinstance(value, Known)
        return value

    def _raw(self, form: Form, positions: Sequence[int]) -> Type:
        """Evaluate a form, whose sums need not yet be terms."""
        span = form.span
        match form:
            case forms.String():
                return Atom(Term(terms.summand(pauli.scattered(form.pauli, positions))), span)
            case forms.Scalar():
                return Atom(Term(terms.summand(pauli.IDENTITY, coefficient=self._number(form))), span)
            case forms.Sign():
                return Atom(Term(terms.summand(pauli.IDENTITY, as_bool(self.values(form.bit)))), span)
            case forms.Vector():
                return self._vector(form, positions)
            case forms.Alias():
                return _at(span, self.type(form.inner, positions[: form.arity or 0]))
            case forms.Placed():
                outer = self.wires if form.arity is None else positions
                chosen = tuple(outer[position] for position in form.positions)
                if len(chosen) == form.inner.arity:
                    return self._raw(form.inner, chosen)
                return Both(tuple(self._raw(form.inner, (qubit,)) for qubit in chosen), span, chosen)
            case forms.Encoded():
                return self._encoded(form, positions)
        assert isinstance(form, forms.Combination)
        return self._combination(form, positions)

    def _combination(self, form: forms.Combination, positions: Sequence[int]) -> Type:
        span = form.span
        parts = tuple(self._raw(part, positions) for part in form.parts)
        if form.operator == "&":
            return Both(parts, span)
        if form.operator == "|":
            return Either(parts, span)
        if form.operator == "±":
            return self._either_sign(parts[0], span)
        plain = [part for part in parts if isinstance(part, Atom) and not part.either_sign]
        if form.operator == "+" and len(plain) == len(parts):
            return self._sum(plain, span)
        return reduce(lambda a, b: self._arithmetic(form.operator, a, b, span), parts)

    def _sum(self, atoms: Sequence[Atom], span: Span) -> Atom:
        return Atom(Term.of(terms.added(atom.term.expanded(self.most) for atom in atoms)), span)

    def _vector(self, form: forms.Vector, positions: Sequence[int]) -> Type:
        summands = [(self._number(coefficient), symbols) for coefficient, symbols in form.summands]
        try:
            found = kets.terms_of(summands, positions, self.options.tolerance, self.most)
        except kets.WrongLength as error:
            message = f"this vector has length {error.length:.9g}, not 1"
            advice = f"divide it by sqrt({error.length**2:.9g})" if 0 < error.length < _LONGEST_VECTOR else ""
            raise Problem(Code.NOT_A_TERM, message, form.span, help=advice) from None
        atoms = tuple(Atom(Term.of(term), form.span) for term in found)
        return atoms[0] if len(atoms) == 1 else Both(atoms, form.span)

    def _either_sign(self, type_: Type, span: Span) -> Type:
        if isinstance(type_, Atom):
            return Atom(type_.term, span, either_sign=True)
        return self._each(type_, span, lambda _, member: self._either_sign(member, span))

    def _each(self, type_: Both | Either, span: Span, change: Callable[[int, Type], Type]) -> Type:
        """Arithmetic reaches into a union, and into one type that stands on each of several qubits."""
        if isinstance(type_, Both) and type_.each_of is None and len(type_.members) != 1:
            message = "only terms can be negated, added or multiplied, and this is an intersection"
            raise Problem(Code.NOT_A_TERM, message, type_.span, help="give each of its terms its own sign or factor")
        return replace(type_, members=tuple(change(*member) for member in enumerate(type_.members)), span=span)

    def _arithmetic(self, sign: str, a: Type, b: Type, span: Span) -> Type:
        """Add or multiply. Two types that stand on each of the same qubits are combined qubit by qubit."""
        if isinstance(a, Atom) and isinstance(b, Atom):
            if sign == "*":
                return Atom(a.term.times(b.term, self.most), span, a.either_sign or b.either_sign)
            if not a.either_sign and not b.either_sign:
                return self._sum((a, b), span)
            a, b = _spelt_out(a), _spelt_out(b)
        if isinstance(a, Both) and isinstance(b, Both) and a.each_of is not None and a.each_of == b.each_of:
            others = b.members
            return self._each(a, span, lambda k, member: self._arithmetic(sign, member, others[k], span))
        _require_single(a, beside=b)
        _require_single(b, beside=a)
        if len(list(terms.atoms(a))) * len(list(terms.atoms(b))) > max(_MOST_ALTERNATIVES, len(self.wires)):
            raise terms.TooLong
        left, right = a, b
        if not isinstance(left, Atom):
            return self._each(left, span, lambda _, member: self._arithmetic(sign, member, right, span))
        assert not isinstance(right, Atom)
        return self._each(right, span, lambda _, member: self._arithmetic(sign, left, member, span))

    def operators(self, code: forms.Code, block: Sequence[int]) -> list[tuple[Pauli, Pauli]]:
        """The logical X and Z of each logical qubit of one block."""
        return [
            (self.fixed_pauli(self.type(x, block)), self.fixed_pauli(self.type(z, block))) for x, z in code.logicals
        ]

    def fixed_pauli(self, type_: Type) -> Pauli:
        if not isinstance(type_, Atom) or type_.either_sign or type_.term.factors:
            raise Problem(Code.BAD_CODE, "a code is made of single Pauli strings", type_.span)
        letters, negative = type_.term.signed_pauli()
        return pauli.negated(letters) if negative else letters

    def _encoded(self, form: forms.Encoded, positions: Sequence[int]) -> Type:
        code = form.code
        blocks = [positions[start : start + code.size] for start in range(0, len(positions), code.size)]
        members = [_at(form.span, self.type(code.space, block)) for block in blocks]
        if form.inner is not None:
            logicals = [pair for block in blocks for pair in self.operators(code, block)]

            def image(p: Pauli) -> Sum:
                x, z, quarter_turns = p
                factors = [logicals[q][0] for q in pauli.bits(x)] + [logicals[q][1] for q in pauli.bits(z)]
                return terms.summand(reduce(pauli.product, factors, (0, 0, quarter_turns)))

            inner = self.type(form.inner, range(len(logicals)))
            members.append(
                terms.mapped(inner, lambda atom: replace(atom, term=atom.term.substituted(image, self.most)))
            )
        return Both(tuple(members), form.span)


def _require_single(type_: Type, *, beside: Type) -> None:
    """A type that stands on each of several qubits can meet a number, but not a term on some other qubits."""
    if isinstance(type_, Both) and len(type_.members) > 1 and type_.each_of and terms.qubits_of(beside):
        message = "this stands for one type on each qubit, so it is not a single term"
        raise Problem(Code.NOT_A_TERM, message, type_.span, help="for a product over qubits, write `Z^n` or `ZZ`")


def _spelt_out(atom: Atom) -> Type:
    """Write ±A as the union of A and -A."""
    if not atom.either_sign:
        return atom
    return Either((Atom(atom.term, atom.span), Atom(atom.term.negated(), atom.span)), atom.span)


def _at(span: Span, type_: Type) -> Type:
    """Make every part of a type point to this span."""
    if isinstance(type_, Atom):
        return replace(type_, span=span)
    return replace(type_, span=span, members=tuple(_at(span, member) for member in type_.members))


class _Spectra(NamedTuple):
    """Bounds on how the type that a form stands for depends on the free parameters."""

    term: Spectrum  # of any one of its terms
    product: Spectrum  # of the product of the terms that hold together
    size: int  # the most terms that hold together


def spectrum(form: Form, values: Callable[[Value], ClassicalValue], *, is_input: bool) -> Spectrum:
    """Bound the frequencies of a type in the free parameters.

    The terms of a claim are tested one at a time. Those of an input all multiply the state, so theirs add up.
    """
    found = _spectra(form, values)
    return found.product if is_input else found.term


def _spectra(form: Form, values: Callable[[Value], ClassicalValue]) -> _Spectra:
    if isinstance(form, forms.Scalar):
        scalar = spectrum_of(values(form.value))
        return _Spectra(scalar, scalar, 1)
    parts = [_spectra(part, values) for part in forms.children(form)]
    if not parts:
        return _Spectra({}, {}, 1)
    widest = combined((part.term for part in parts), max)
    if isinstance(form, forms.Vector):
        # Its terms multiply to the projector onto it, whose entries are products of two coefficients.
        projector = _repeated(widest, 2)
        return _Spectra(projector, projector, 1)
    if isinstance(form, forms.Placed) and form.inner.arity == 1:
        copies = len(form.positions)
        return _Spectra(widest, _repeated(parts[0].product, copies), parts[0].size * copies)
    most = max(part.size for part in parts)
    sign = form.operator if isinstance(form, forms.Combination) else "&"
    if sign in ("+", "*"):
        # Arithmetic on a type that stands on each of several qubits goes qubit by qubit. So every scalar reaches
        # the term of each qubit, wherever it is written.
        term = widest if sign == "+" else combined((part.term for part in parts), operator.add)
        return _Spectra(term, _repeated(term, most), most)
    products = [part.product for part in parts]
    if sign in ("|", "±"):
        return _Spectra(widest, combined(products, max), most)
    return _Spectra(widest, combined(products, operator.add), sum(part.size for part in parts))


def _repeated(factor: Spectrum, times: int) -> Spectrum:
    """The spectrum of a product of this many such factors."""
    return combined([factor] * times, operator.add)


def alternatives(form: Form) -> int:
    """Count the members of the widest union in a form."""
    counts = [alternatives(part) for part in forms.children(form)]
    match form.operator if isinstance(form, forms.Combination) else "&":
        case "*" | "+":
            return math.prod(counts)
        case "|":
            return sum(counts)
        case "±":
            return 2 * counts[0]
    return max(counts, default=1)
