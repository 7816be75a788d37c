"""The faults of a type that need algebra to find: an empty intersection, or a code that does not fit together."""

from itertools import combinations, islice
from typing import NamedTuple

from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Code, Label, Problem
from qtc.base.options import Options
from qtc.base.source import Span
from qtc.base.tolerances import COMMUTING
from qtc.ir import forms
from qtc.ir.values import BIT, Const, Value
from qtc.typing.algebra import terms
from qtc.typing.algebra.from_forms import Evaluator, constant_value
from qtc.typing.algebra.terms import Atom, Both, Either, Type
from qtc.typing.boolean.functions import Logic, Path
from qtc.typing.boolean.sat import Undecided, possible
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.config import Subject
from qtc.typing.state import input_types
from qtc.typing.state.rules import State

_FEW_TERMS = 16
_MOST_BRANCHES = 256
_LEAST_BUDGET = 10  # Whether a type is empty should not depend on how low `--budget` is.
_LONGEST_SHOWN = 40  # letters of a Pauli string


class _Logical(NamedTuple):
    """The logical X or Z of one logical qubit of a code."""

    string: pauli.Pauli
    span: Span
    name: str
    qubit: int


def commute(a: Atom, b: Atom, most: int) -> bool:
    if not a.term.support & b.term.support:
        return True
    if not a.term.factors and not b.term.factors:
        return not pauli.anticommute(a.term.signed_pauli()[0], b.term.signed_pauli()[0])
    try:
        there = a.term.times(b.term, most).expanded(most)
        back = b.term.negated().times(a.term, most).expanded(most)
    except terms.TooLong:
        return False
    return all(abs(value) < COMMUTING for value in terms.added([there, back]).values())


def _are_generators(atoms: list[Atom]) -> bool:
    """Commuting Pauli terms, each with a letter that none before it has: whatever their signs, some state has them."""
    if len(atoms) > _FEW_TERMS or any(atom.term.factors for atom in atoms):
        return False
    strings = [atom.term.signed_pauli()[0] for atom in atoms]
    xs = zs = 0
    for x, z, _ in strings:
        if not (x & ~xs or z & ~zs):
            return False
        xs, zs = xs | x, zs | z
    return not any(pauli.anticommute(a, b) for a, b in combinations(strings, 2))


def _inhabited(atoms: list[Atom], logic: Logic, options: Options) -> bool:
    if _are_generators(atoms):
        return True
    size = terms.qubits_of(Both(tuple(atoms), atoms[0].span)).bit_length()
    state = State(size, logic, max(options.budget, _LEAST_BUDGET))
    state.set_free((1 << size) - 1)
    try:
        return possible(logic, Path(), input_types.impose(state, atoms, 0, options.tolerance, options.max_summands))
    except Undecided:
        return True


def require_inhabited(type_: Type, logic: Logic, options: Options) -> None:
    for members in input_types.independent_parts(type_):
        for member in (m for union in members if isinstance(union, Either) for m in union.members):
            if isinstance(member, Both | Either):
                require_inhabited(member, logic, options)
        first = members[0]
        if len(members) == 1 and (isinstance(first, Either) or first.term.support):
            continue
        branches = list(islice(input_types.branches(members), _MOST_BRANCHES))
        if len(branches) < _MOST_BRANCHES and not any(_inhabited(atoms, logic, options) for atoms in branches):
            raise _empty(type_, members, options)


def require_inhabited_unless_signed(form: forms.Form, type_: Type, logic: Logic, options: Options) -> None:
    """Signs that lowering knew may contradict each other; the claim is then false there, not malformed."""
    if isinstance(form, forms.Placed) and isinstance(form.inner, forms.Vector):
        return
    if not any(isinstance(part, forms.Sign) and isinstance(part.bit, Const) for part in forms.walk(form)):
        require_inhabited(type_, logic, options)


def _empty(type_: Type, members: list[Atom | Either], options: Options) -> Problem:
    plain = [member for member in members if isinstance(member, Atom) and not member.term.factors]
    for a, b in combinations(plain, 2):
        if not commute(a, b, options.max_summands) and a.span != b.span:
            first = Label(a.span, "this term")
            caption = "anticommutes with this one"
            return Problem(
                Code.EMPTY_TYPE,
                "no state has this type",
                b.span,
                caption=caption,
                labels=[first],
                help="for either of them, write `|`",
            )
    return Problem(Code.EMPTY_TYPE, "no state has this type", type_.span, caption="its terms contradict each other")


def require_well_formed(comment: Annotation, subject: Subject, max_conflicts: int) -> None:
    """Raise Problem if a comment's code or types are faulty, as far as that can be told without a run."""
    logic, options = Logic(max_conflicts), subject.options
    bits: dict[Value, ClassicalValue] = {}

    def value_of(value: Value) -> ClassicalValue:
        return constant_value(value) if isinstance(value, Const) else bits.setdefault(value, logic.fresh())

    if code := subject.program.codes.get(comment):
        _require_code(code, subject, logic)
    for form in subject.program.forms.get(comment, ()):
        if all(isinstance(value, Const) or value.type == BIT for value in forms.values_in(form)):
            require_codes(form, subject, logic)
            placed = (part for part in forms.walk(form) if isinstance(part, forms.Placed))
            size = 1 + max((position for part in placed for position in part.positions), default=0)
            type_ = Evaluator(value_of, range(size), options).type(form, range(form.arity or 0))
            require_inhabited_unless_signed(form, type_, logic, options)


def require_codes(form: forms.Form, subject: Subject, logic: Logic) -> None:
    """Raise Problem if the form uses a code that does not fit together. Every use fails for the same reason."""
    for part in forms.walk(form):
        if isinstance(part, forms.Encoded):
            _require_code(part.code, subject, logic)


def is_consistent(code: forms.Code, subject: Subject, logic: Logic) -> bool:
    """If it is not, the comment that defines the code reports why."""
    try:
        _require_code(code, subject, logic)
    except Problem:
        return False
    return True


def _require_code(code: forms.Code, subject: Subject, logic: Logic) -> None:
    if code not in subject.code_faults:
        try:
            for form in (code.space, *(operator for pair in code.logicals for operator in pair)):
                require_codes(form, subject, logic)
            _require_consistent(code, logic, subject.options)
            subject.code_faults[code] = None
        except Problem as problem:
            subject.code_faults[code] = problem
    if fault := subject.code_faults[code]:
        raise fault


def _require_consistent(code: forms.Code, logic: Logic, options: Options) -> None:
    block = range(code.size)
    evaluator = Evaluator(constant_value, (), options)
    space = evaluator.type(code.space, block)
    require_inhabited(space, logic, options)
    stabilizers = [(evaluator.fixed_pauli(atom), atom.span) for atom in terms.conjuncts(space)]
    logicals = []
    for qubit, (pair, written) in enumerate(zip(evaluator.operators(code, block), code.logicals, strict=True), 1):
        number = str(qubit) if len(code.logicals) > 1 else ""
        for p, form, letter in zip(pair, written, "XZ", strict=True):
            logicals.append(_Logical(p, form.span, f"logical {letter}{number}", qubit))

    def shown(p: pauli.Pauli) -> str:
        return f"`{pauli.letters(p, block)}`" if code.size <= _LONGEST_SHOWN else ""

    for p, where, name, _ in logicals:
        for stabilizer, other in stabilizers:
            if pauli.anticommute(p, stabilizer):
                message = f"{name} {shown(p)} anticommutes with the stabilizer {shown(stabilizer)}"
                raise Problem(
                    Code.BAD_CODE,
                    message,
                    where,
                    caption="it leaves the code space",
                    labels=[Label(other, "this stabilizer")],
                )
    for (p, first, name, i), (q, second, other_name, j) in combinations(logicals, 2):
        if pauli.anticommute(p, q) != (i == j):
            relation = "anticommute" if i == j else "commute"
            message = f"{name} {shown(p)} and {other_name} {shown(q)} must {relation}"
            raise Problem(Code.BAD_CODE, message, second, caption=other_name, labels=[Label(first, name)])
