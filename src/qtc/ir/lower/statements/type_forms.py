"""Resolves the syntax of a type to a form: names looked up, arities checked, scalars computed."""

import re
from collections.abc import Sequence
from dataclasses import replace

from qtc.base import pauli
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Label, Problem, counted, suggestion
from qtc.base.source import Span
from qtc.frontend import comment_syntax as syntax
from qtc.frontend.comment_syntax import Comment, Expr
from qtc.frontend.script import Parsed
from qtc.ir import arithmetic, codes, forms
from qtc.ir.forms import Combination, Form, Placed, Scalar, Sign, String
from qtc.ir.lower.base import operators
from qtc.ir.lower.base.context import AlreadyReported, Lowering
from qtc.ir.lower.base.symbols import Faulty, NamedType, Qubit, Qubits
from qtc.ir.lower.expressions import evaluation, places
from qtc.ir.lower.statements import vectors
from qtc.ir.values import BIT, COMPLEX, FLOAT, Const, Value, integer

_PAULI_STRING = re.compile(r"[IXYZ_□]+")
_PAIRS = {"Bell": ("", "XX", "ZZ"), "Ebit": ("±", "XX", "ZZ"), "Graph": ("±", "XZ", "ZX")}
BUILT_IN = ("any", "Magic", *_PAIRS)
_PARTS_A_QUBIT = 64  # with --max-qubits, bounds the size of a type


def _string(span: Span, letters: str) -> Form:
    term = pauli.from_letters(letters.lstrip("-"))
    return String(span, len(letters.lstrip("-")), pauli.negated(term) if letters[0] == "-" else term)


def _number(span: Span, value: complex) -> Scalar:
    return Scalar(span, 0, Const(COMPLEX if isinstance(value, complex) else FLOAT, value))


def _built_in(span: Span, name: str) -> Form:
    if name == "any":
        return _string(span, "I")
    if name == "Magic":
        both = Combination(span, 1, "+", [_string(span, "X"), _string(span, "Y")])
        return Combination(span, 1, "*", [_number(span, 0.5**0.5), both])
    sign, *strings = _PAIRS[name]
    terms = [_string(span, letters) for letters in strings]
    return Combination(span, 2, "&", [Combination(span, 2, sign, [term]) if sign else term for term in terms])


def qubits_of(cx: Lowering, parsed: Parsed) -> list[Qubit]:
    cx.parsed = parsed
    return places.qubit_list(cx, parsed.tree.qubits)


def renumbered(form: Form, positions: list[int]) -> Form:
    """The same type in a claim where qubit i has become qubit positions[i]."""
    if isinstance(form, Placed):
        moved = tuple(positions[p] for p in form.positions) if form.arity is None else form.positions
        return replace(form, inner=renumbered(form.inner, positions), positions=moved)
    if isinstance(form, forms.Alias):
        return replace(form, inner=renumbered(form.inner, positions))
    if isinstance(form, Combination):
        return replace(form, parts=[renumbered(part, positions) for part in form.parts])
    return form


def _named_type(cx: Lowering, name: syntax.Name) -> NamedType | None:
    symbol = cx.scopes.find_type(name.name)
    if isinstance(symbol, Faulty):
        raise AlreadyReported
    return symbol if isinstance(symbol, NamedType) else None


def find_code(cx: Lowering, name: syntax.Name) -> forms.Code:
    named = _named_type(cx, name)
    if named is None or named.code is None:
        advice = (
            suggestion(name.name, cx.scopes.visible_types()) or "declare it with `//@ code Name = ... logical (X, Z)`"
        )
        raise Problem(Code.UNKNOWN_NAME, f"unknown code `{name.name}`", name.span, help=advice)
    return named.code


def define(cx: Lowering, comment: Comment) -> None:
    """`type` and `code`."""
    name, written = comment.names[0], comment.type
    assert written
    if _PAULI_STRING.fullmatch(name.name):
        raise Problem(Code.REDECLARED, f"`{name.name}` is a Pauli string, so it cannot name a type", name.span)
    resolver = TypeResolver(cx)
    form = resolver.resolve(written)
    named = NamedType(
        name.name, cx.site, written, replace(cx.scopes.current, types=dict(cx.scopes.current.types)), size=resolver.size
    )
    if not resolver.qubits and not cx.varying and all(isinstance(value, Const) for value in forms.values_in(form)):
        named.form = form
    if comment.keyword == Keyword.CODE:
        logicals = [(resolver.resolve(x), resolver.resolve(z)) for x, z in comment.pairs]
        for part in (form, *(operator for pair in logicals for operator in pair)):
            if not part.arity or resolver.qubits or not all(isinstance(v, Const) for v in forms.values_in(part)):
                raise Problem(Code.BAD_CODE, "a code is made of fixed Pauli strings, not applied to qubits", part.span)
            resolver.same_arity([form, part], "the code")
        assert form.arity
        logicals = logicals or _chosen_logicals(form, name.span)
        named.code = cx.program.codes[comment] = forms.Code(name.name, form, logicals, form.arity)
    elif form.arity != 0:
        cx.program.forms.setdefault(comment, [form])
    cx.declare(named, name.span, cx.scopes.current.types)


def _chosen_logicals(space: Form, span: Span) -> list[tuple[Form, Form]]:
    size = space.arity or 0
    try:
        pairs = codes.chosen_logicals(codes.strings_of(space), size)
    except Problem:
        return []  # The check of the code says what is wrong with it.
    return [(String(span, size, x), String(span, size, z)) for x, z in pairs]


class TypeResolver:
    """For one claim. Located parts refer to its qubits by their position in `qubits`."""

    def __init__(self, cx: Lowering) -> None:
        self.cx = cx
        self.qubits: dict[Qubit, int] = {}
        self.size = 0
        self._imaginary: dict[Value, Value] = {}  # scalars that are 1im times a real one

    def applied(
        self, written: Expr, qubits: Sequence[Qubit] | None, subject: str, named: Sequence[Qubit] | None = None
    ) -> tuple[Form, list[Qubit]]:
        """The located form of `qubits : written`, and all the qubits that it speaks of, `named` among them."""
        form = self._type(written)
        if qubits is None and form.arity is not None:
            advice = "name them, as in `XX(q[0], q[1])` or, in a claim, `q : XX`"
            if self.cx.sources.text(written.span)[:1] in "+-±−":
                advice += "; to go on from the line above, move the sign to the end of that line"
            raise Problem(Code.ARITY, "this type is applied to no qubits", form.span, help=advice)
        if qubits is not None and form.arity is not None:
            form = self._locate(form, qubits, form.span, subject)
        elif named is not None:
            self._positions(named)
        return form, list(self.qubits)

    def real(self, written: Expr) -> Value:
        return operators.cast(self.cx, self._value(self.resolve(written)), FLOAT, written.span)

    def _type(self, written: Expr) -> Form:
        form = self.resolve(written)
        if form.arity == 0:
            raise Problem(Code.ARITY, "expected a type, found a number", form.span)
        vectors.warn_of_sign(self.cx, form)
        return form

    def _positions(self, qubits: Sequence[Qubit]) -> tuple[int, ...]:
        return tuple(self.qubits.setdefault(qubit, len(self.qubits)) for qubit in qubits)

    def _locate(self, form: Form, qubits: Sequence[Qubit], span: Span, subject: str) -> Form:
        if form.arity is None:
            raise Problem(Code.ARITY, "this type is already applied to qubits", form.span)
        if form.arity not in (1, len(qubits)):
            message = f"this type is for {counted(form.arity, 'qubit')}, but {subject} {counted(len(qubits), 'qubit')}"
            raise Problem(Code.ARITY, message, form.span)
        return Placed(span, None, form, self._positions(qubits))

    def _grow(self, parts: int, span: Span) -> None:
        self.size += parts
        if self.size > _PARTS_A_QUBIT * self.cx.options.max_qubits:
            raise self.cx.limit(f"the size of this type, over {_PARTS_A_QUBIT},", "max_qubits", span)

    def resolve(self, node: Expr) -> Form:
        cx, span = self.cx, node.span
        self._grow(1, span)
        match node:
            case syntax.Name():
                return self._name(node)
            case syntax.Ket():
                return vectors.ket(span, node.symbols)
            case syntax.Number():
                if abs(node.value) == float("inf"):
                    raise Problem(Code.ARITHMETIC, "this number is too large for a float", span)
                return _number(span, node.value)
            case syntax.Embedded():
                cx.parsed = node.expression
                value = evaluation.evaluate(cx, cx.parsed.tree.expression)
                return self._sign(span, value) if node.is_sign else self._scalar(span, value)
            case syntax.Function():
                return Scalar(span, 0, self._function(node.name, self._value(self.resolve(node.argument)), span))
            case syntax.Unary():
                operand = self.resolve(node.operand)
                if node.operator == "±":
                    return self._either_sign(span, operand)
                return operand if node.operator == "+" else self._product(span, [_number(span, -1.0), operand])
            case syntax.Power():
                return self._power(node)
            case syntax.Located():
                inner = self._type(node.type)
                return self._locate(inner, qubits_of(cx, node.qubits), span, "it is applied to")
            case syntax.Logical():
                return self._logical(node)
        assert isinstance(node, syntax.Chain)
        return self._chain(node)

    def _name(self, node: syntax.Name) -> Form:
        cx, name = self.cx, node.name
        if _PAULI_STRING.fullmatch(name):
            return _string(node.span, name.replace("_", "I").replace("□", "I"))
        if named := _named_type(cx, node):
            if named.code:
                return forms.Encoded(node.span, named.code.size, named.code, None)
            self._grow(named.size, node.span)
            if named.form:
                return forms.Alias(node.span, named.form.arity, named.form) if named.form.arity else named.form
            if cx.frame.within and named.scope.horizon is None:
                scope = replace(named.scope, parent=cx.globals, names={}, horizon=named.born)
            else:
                scope = named.scope
            with cx.scopes.inside(scope):
                inner = self.resolve(named.syntax)
            return forms.Alias(node.span, inner.arity, inner) if inner.arity != 0 else inner
        if name in BUILT_IN:
            return _built_in(node.span, name)
        symbol = cx.find(name)
        if isinstance(symbol, Qubits):
            advice = f"a claim is written `{name} : type`"
            raise Problem(Code.WRONG_KIND, f"expected a type, found the qubits `{name}`", node.span, help=advice)
        if symbol is None and name not in arithmetic.CONSTANTS:
            if _PAULI_STRING.fullmatch(name.upper()):
                raise Problem(Code.UNKNOWN_NAME, f"unknown type `{name}`", node.span, help=f"write `{name.upper()}`")
            raise cx.unknown(name, node.span, "type", [*BUILT_IN, *cx.scopes.visible_types()])
        return self._scalar(node.span, evaluation.named_value(cx, name, node.span))

    def _scalar(self, span: Span, value: Value) -> Scalar:
        return Scalar(span, 0, value if value.type == COMPLEX else operators.cast(self.cx, value, FLOAT, span))

    def _sign(self, span: Span, value: Value) -> Form:
        if not value.type.is_integer:
            raise Problem(Code.WRONG_KIND, f"a sign comes from a bit or an integer, not `{value.type}`", span)
        return Sign(span, 0, value if value.type == BIT else self.cx.compute("bit", BIT, value, integer(0)))

    def _value(self, form: Form) -> Value:
        if isinstance(form, Scalar):
            return form.value
        if isinstance(form, Sign):
            return self.cx.compute("choose", FLOAT, form.bit, Const(FLOAT, -1.0), Const(FLOAT, 1.0))
        if not isinstance(form, Combination) or form.arity != 0 or form.operator != "*":
            raise Problem(Code.WRONG_KIND, "expected a number", form.span)
        result = self._value(form.parts[0])
        for part in form.parts[1:]:
            result = self._scalar_product("*", result, self._value(part), form.span)
        return result

    def _over_i(self, value: Value) -> Value | None:
        """The real number that it is 1im times, if it is plainly that."""
        if isinstance(value, Const) and isinstance(value.value, complex) and not value.value.real:
            return self._imaginary.get(value, Const(FLOAT, value.value.imag))
        return self._imaginary.get(value)

    def _scalar_product(self, operator: str, left: Value, right: Value, span: Span) -> Value:
        result = operators.binary(self.cx, operator, left, right, span)
        if right.type == FLOAT and (real := self._over_i(left)):
            self._imaginary[result] = operators.binary(self.cx, operator, real, right, span)
        elif left.type == FLOAT and operator == "*" and (real := self._over_i(right)):
            self._imaginary[result] = operators.binary(self.cx, operator, left, real, span)
        return result

    def _function(self, name: str, argument: Value, span: Span) -> Value:
        """A phase is written by its cosine and sine, which are exact at round angles and known for free ones."""
        cx, angle = self.cx, self._over_i(argument)
        if name != "exp" or angle is None:
            return evaluation.function(cx, name, argument, span)
        cos, sin = (evaluation.function(cx, part, angle, span) for part in ("cos", "sin"))
        return operators.binary(cx, "+", cos, operators.binary(cx, "*", Const(COMPLEX, 1j), sin, span), span)

    def _either_sign(self, span: Span, form: Form) -> Form:
        if vectors.has_ket(form):
            return vectors.either_sign(self.cx, span, form)
        return Combination(span, form.arity, "±", [form])

    def _multiple_of_ket(self, span: Span, parts: list[Form]) -> Form:
        result, *others = (part for part in parts if part.arity != 0)
        if others:
            raise vectors.not_a_vector(span)
        for part in parts:
            if part.arity == 0:
                factor = self._value(part)
                is_minus_one = isinstance(factor, Const) and factor.value == -1
                result = vectors.scaled(self.cx, span, result, factor, is_minus_one or isinstance(part, Sign))
        return result

    def same_arity(self, parts: list[Form], what: str) -> int | None:
        """The arity of the parts that have one; None if there are only located ones among the types."""
        sized = [part for part in parts if part.arity]
        for part in sized:
            if part.arity != sized[0].arity:
                first = Label(sized[0].span, f"this is for {counted(sized[0].arity or 0, 'qubit')}")
                message = f"the parts of {what} differ in their number of qubits"
                raise Problem(Code.ARITY, message, part.span, caption=f"this is for {part.arity}", labels=[first])
        if sized:
            return sized[0].arity
        return None if any(part.arity is None for part in parts) else 0

    def _product(self, span: Span, parts: list[Form]) -> Form:
        if any(map(vectors.has_ket, parts)):
            return self._multiple_of_ket(span, parts)
        product = Combination(span, self.same_arity(parts, "a product"), "*", parts)
        return Scalar(span, 0, self._value(product)) if all(isinstance(part, Scalar) for part in parts) else product

    def _side_by_side(self, span: Span, operator: str, parts: list[Form]) -> Form:
        """A × B for the operator &, and A ⊗ B for *."""
        self._grow(len(parts), span)
        if operator == "*" and any(map(vectors.has_ket, parts)):
            factors = vectors.tensor(self.cx, span, [part for part in parts if part.arity != 0])
            return self._multiple_of_ket(span, [factors, *(part for part in parts if part.arity == 0)])
        placed: list[Form] = []
        arity = 0
        for part in parts:
            size = part.arity or 0
            vectors.warn_of_sign(self.cx, part)
            if part.arity == 0 and operator == "&":
                raise Problem(Code.ARITY, "expected a type, found a number", part.span)
            placed.append(Placed(part.span, size, part, tuple(range(arity, arity + size))) if size else part)
            arity += size
            if arity > self.cx.options.max_qubits:
                raise self.cx.limit("the number of qubits in this type", "max_qubits", span)
        return Combination(span, arity or self.same_arity(parts, ""), operator, placed)

    def _power(self, node: syntax.Power) -> Form:
        base, exponent = self.resolve(node.base), self._value(self.resolve(node.exponent))
        if base.arity == 0:
            return Scalar(node.span, 0, operators.binary(self.cx, "**", self._value(base), exponent, node.span))
        if base.arity is None:
            raise Problem(Code.ARITY, "a type that is applied to qubits has no tensor power", node.span)
        if not isinstance(exponent, Const):
            raise Problem(Code.NOT_CONSTANT, "a tensor power must be a constant", node.exponent.span)
        if exponent.type != FLOAT or exponent.value < 1 or exponent.value % 1:
            raise Problem(Code.ARITY, "a tensor power is a whole number, at least 1", node.exponent.span)
        if exponent.value * base.arity > self.cx.options.max_qubits:
            raise self.cx.limit("the number of qubits in this type", "max_qubits", node.span)
        if isinstance(base, String):
            return _string(node.span, pauli.letters(base.pauli, range(base.arity)) * int(exponent.value))
        return self._side_by_side(node.span, "*", [base] * int(exponent.value))

    def _logical(self, node: syntax.Logical) -> Form:
        code, inner = find_code(self.cx, node.code), self._type(node.type)
        held = len(code.logicals)
        if inner.arity == 1 and held > 1:
            inner = Placed(inner.span, held, inner, tuple(range(held)))
        if not held or not inner.arity or inner.arity % held:
            message = f"a block of `{code.name}` holds {counted(held, 'logical qubit')}, which this type does not fit"
            raise Problem(Code.ARITY, message, inner.span)
        return forms.Encoded(node.span, inner.arity // held * code.size, code, inner)

    def _chain(self, node: syntax.Chain) -> Form:
        first, span = node.operators[0], node.span
        if first == "->":
            raise Problem(Code.MISPLACED_COMMENT, "an arrow can only be the signature of a `gate` or `def`", span)
        if first in ("&", "|"):
            parts = [self._type(operand) for operand in node.operands]
            return Combination(
                span, self.same_arity(parts, "an intersection" if first == "&" else "a union"), first, parts
            )
        parts = [self.resolve(operand) for operand in node.operands]
        if first == "×":
            return self._side_by_side(span, "&", parts)
        if first in ("+", "-", "±"):
            return self._sum(span, parts, node.operators)
        result = parts[0]
        for operator, part in zip(node.operators, parts[1:], strict=True):
            here = Span(span.start, part.span.end)
            if operator == "/" and isinstance(result, Scalar):
                result = Scalar(here, 0, self._scalar_product("/", result.value, self._value(part), part.span))
            elif operator == "/":
                inverse = operators.binary(self.cx, "/", Const(FLOAT, 1.0), self._value(part), part.span)
                result = self._product(here, [result, Scalar(part.span, 0, inverse)])
            else:
                result = (
                    self._product(here, [result, part])
                    if operator == "*"
                    else self._side_by_side(here, "*", [result, part])
                )
        result.span = span
        return result

    def _sum(self, span: Span, parts: list[Form], signs: list[str]) -> Form:
        arity = self.same_arity(parts, "a sum")
        if arity == 0 and "±" not in signs:
            total = self._value(parts[0])
            for sign, part in zip(signs, parts[1:], strict=True):
                total = operators.binary(self.cx, sign, total, self._value(part), span)
            return Scalar(span, 0, total)
        summands = parts[:1]
        for sign, part in zip(signs, parts[1:], strict=True):
            if sign == "±":
                part = self._either_sign(part.span, part)
            summands.append(self._product(part.span, [_number(part.span, -1.0), part]) if sign == "-" else part)
        if any(map(vectors.has_ket, summands)):
            return vectors.added(span, summands)
        return Combination(span, arity, "+", summands)
