"""The span of a type that has additive terms or unions, under several errors, as a type again.

An error only changes the signs of Pauli strings. So the projectors onto the images all lie in the algebra that the
strings of the type generate, and so does the projector onto their span, which is the support of their sum.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product

from qtc.base import gf2, pauli
from qtc.base.lazy_numpy import np
from qtc.base.options import Options
from qtc.base.pauli import Pauli
from qtc.base.tolerances import NOISE, UNSEEN
from qtc.typing.algebra import terms
from qtc.typing.algebra.syndromes import Error
from qtc.typing.algebra.terms import Atom, Both, Either, Sum, Term, Type
from qtc.typing.boolean.functions import FALSE, Bool
from qtc.typing.claims import wellformed
from qtc.typing.effort import Meter
from qtc.typing.state import input_types

_MOST_GENERATORS = 8  # independent strings, which make matrices of 256 rows
_MOST_BRANCHES = 64
_MOST_SIGNS = 4
_CLEAR_EIGENVALUE = 1e-4  # of a sum of projectors. One between UNSEEN and this may or may not be rounding.
_IDENTITY = terms.summand(pauli.IDENTITY)


class Unsupported(Exception):
    """The message says why the span cannot be computed."""


def strings_in(types: Iterable[Type]) -> Iterator[Pauli]:
    """Yield Pauli strings of which each summand of each term is a product."""
    for type_ in types:
        for atom in terms.atoms(type_):
            for part in (atom.term.head, *atom.term.factors):
                yield from (pauli.hermitian(x, z) for x, z, _ in part)


def _spelt_out(atom: Atom) -> Type:
    if not atom.either_sign:
        return atom
    return Either((Atom(atom.term, atom.span), Atom(atom.term.negated(), atom.span)), atom.span)


def _struck(total: Sum, error: Error) -> Sum:
    """Conjugate a sum by an error."""
    return {
        (x, z, sign): -value if pauli.anticommute((x, z, 0), (*error, 0)) else value
        for (x, z, sign), value in total.items()
    }


def _with_signs(total: Sum, signs: dict[Bool, bool]) -> Sum:
    return terms.added({(x, z, FALSE): -value if signs.get(sign) else value} for (x, z, sign), value in total.items())


class Spans:
    """The members of an intersection that are not plain Pauli terms. Raises Unsupported or terms.TooLong."""

    def __init__(self, members: Sequence[Atom | Either], checks: Sequence[Pauli], options: Options) -> None:
        self._most = options.max_summands
        self._type = terms.mapped(Both(tuple(members), members[0].span), _spelt_out)
        if input_types.branch_count(self._type) > _MOST_BRANCHES:
            raise Unsupported("this type has too many alternatives for `within`")
        self._branches = list(input_types.branches(list(terms.conjuncts(self._type))))
        self._sums = {id(atom): atom.term.expanded(self._most) for atom in terms.atoms(self._type)}
        strings = [(x, z, 0) for total in self._sums.values() for x, z, _ in total]
        pairs = (pair for branch in self._branches for pair in combinations(branch, 2))
        if any(pauli.anticommute(string, check) for string in strings for check in checks) or not all(
            wellformed.commute(a, b, self._most) for a, b in pairs
        ):
            raise Unsupported("`within` needs a type whose terms commute")
        size = terms.qubits_of(self._type).bit_length()
        self.generators = [
            pauli.hermitian(*divmod(both, 1 << size)) for both in gf2.basis(x << size | z for x, z, _ in strings)
        ]

    def under(self, errors: list[Error], meter: Meter) -> Iterator[tuple[dict[Bool, bool], Type]]:
        """Yield the span of the images under these errors, for each value of the signs that the type depends on."""
        if len(errors) == 1 and len(self._branches) == 1:
            yield {}, terms.mapped(self._type, lambda atom: self._image(atom, errors[0]))
            return
        signs = list(dict.fromkeys(sign for total in self._sums.values() for _, _, sign in total if sign))
        if len(self.generators) > _MOST_GENERATORS or len(signs) > _MOST_SIGNS:
            raise Unsupported("the additive terms and unions of this type are too large for `within`")
        for values in product((False, True), repeat=len(signs)):
            fixed = dict(zip(signs, values, strict=True))
            whole = terms.added(self._projector(branch, fixed) for branch in self._branches)
            support = self._support(terms.added(_struck(whole, error) for error in errors), meter)
            reflection = terms.added([support, support, terms.summand(pauli.IDENTITY, coefficient=-1)])
            yield fixed, Atom(Term.of(reflection), self._type.span)

    def _image(self, atom: Atom, error: Error) -> Atom:
        head, *factors = (_struck(part, error) for part in (atom.term.head, *atom.term.factors))
        return replace(atom, term=Term(head, tuple(factors)))

    def _projector(self, branch: list[Atom], signs: dict[Bool, bool]) -> Sum:
        projector = _IDENTITY
        for atom in branch:
            doubled = terms.added([_IDENTITY, _with_signs(self._sums[id(atom)], signs)])
            projector = terms.multiplied(projector, {key: value / 2 for key, value in doubled.items()}, self._most)
        return projector

    def _support(self, total: Sum, meter: Meter) -> Sum:
        """Give the projector onto the range of a positive operator, from its action on the algebra itself."""
        group = [(0, 0)]
        for x, z, _ in self.generators:
            group += [(x ^ other_x, z ^ other_z) for other_x, other_z in group]
        position = {string: index for index, string in enumerate(group)}
        meter.spend(len(group) * (2 * len(total) + len(group)))
        matrix = np.zeros((len(group), len(group)), complex)
        for column, string in enumerate(group):
            for (x, z, _), value in terms.multiplied(total, {(*string, FALSE): 1}, len(group)).items():
                matrix[position[x, z], column] = value
        eigenvalues, vectors = np.linalg.eigh(matrix)
        if any(UNSEEN < abs(eigenvalue) < _CLEAR_EIGENVALUE for eigenvalue in eigenvalues):
            raise Unsupported("two errors leave states of this type so nearly alike that their span is uncertain")
        kept = vectors[:, eigenvalues > UNSEEN]
        coefficients = (kept @ kept[0].conj()).real
        return {(*string, FALSE): float(c) for string, c in zip(group, coefficients, strict=True) if abs(c) > NOISE}
