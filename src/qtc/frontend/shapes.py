"""Parses each shape of statement once.

The reference parser needs about 0.4 ms a statement. So names and numbers are replaced by numbered placeholders,
the resulting *shape* is parsed and cached, and a *variant* is the shape's tree with its own names and numbers put
back. Only plain indices stay open in a variant, as `Hole`s that each instance fills.
"""

import copy
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from openqasm3 import ast
from openqasm3.visitor import QASMTransformer

from qtc.frontend import reference
from qtc.frontend.tokens import KEYWORDS_2, KEYWORDS_3, TOKEN, integer_value

Filler = Callable[[list[Any]], Any]


@dataclass
class Hole(ast.Expression):
    slot: int


class Context(NamedTuple):
    """The text that makes a piece into a whole statement."""

    before: str = ""
    after: str = ""
    holes: bool = True


class Dialect(NamedTuple):
    version: int = 3
    own_words: frozenset[str] = frozenset()  # reserved by version 3, but declared as names by this version 2 program


STATEMENT = Context()
HEADER = Context(after=" { }")
CASE = Context("switch ( true ) { ", " { } }")
EXPRESSION = Context(after=" ;", holes=False)
OPERANDS = Context("barrier ", " ;", holes=False)

_BEFORE_OPERANDS = frozenset([*"([{:+-*/%^&|<>!~", "**", "<<", ">>", "&&", "||", "return", "case"])

_LONGEST_REPAIRED = 2000
# What to try in front of an unexpected token, to learn what the grammar wanted there.
_REPAIRS = {token: f"`{token}`" for token in (",", ";", "]", ")", "(", "=", "@", "in")}
_REPAIRS |= {"true": "an expression", "n0": "a name", "int": "a type", "3.0": "a version", '"a"': "a string"}


class BadSyntax(Exception):
    """Token number `token` is wrong. It stands at `column` of `text`, which is empty if no token can help there."""

    def __init__(self, token: int, reason: str, text: str, column: int) -> None:
        super().__init__(reason)
        self.token = token
        self.reason = reason
        self._text = text
        self._column = column

    def wanted(self) -> tuple[list[str], list[str]]:
        """What would make the whole piece parse, and what would only let the parser go on. It takes many parses."""
        text, at = self._text, self._column
        repairs, expected = [], []
        if 0 < len(text) < _LONGEST_REPAIRED:
            for repair, name in _REPAIRS.items():
                stop = reference.first_error(f"{text[:at]} {repair} {text[at:]}")
                if stop is None:
                    repairs.append(name)
                elif stop > at + len(repair):
                    expected.append(name)
        return repairs, expected


class TooDeep(Exception):
    pass


class Shape:
    def __init__(self, tokens: tuple[str, ...], context: Context) -> None:
        self.context = context
        self.columns = list(accumulate((len(token) + 1 for token in tokens), initial=len(context.before)))
        text = context.before + " ".join(tokens) + context.after
        try:
            program = reference.parse(text)
        except reference.Rejected as error:
            raise self._explained(text, error) from None
        self.tree: ast.QASMNode = program.statements[0] if program.statements else program
        self.fill = _filler(self.tree)

    def token_at(self, column: int) -> int:
        return max(bisect_right(self.columns, column) - 1, 0)

    def _explained(self, text: str, error: reference.Rejected) -> BadSyntax:
        token = len(self.columns) - 1 if error.offset >= len(text) else self.token_at(error.offset)
        return BadSyntax(token, error.reason, "" if error.is_lexical else text, self.columns[token])


def _leaf_filler(node: Any, field: str, slot: int) -> Filler:
    kind, span = type(node), node.span

    def fill(values: list[Any]) -> Any:
        value = values[slot]
        leaf = value if type(value) is Hole else kind(**{field: value})
        leaf.span = span
        return leaf

    return fill


def _filler(node: Any) -> Filler | None:
    """A function that copies `node` with its placeholders filled; None if it has none."""
    if isinstance(node, ast.Identifier):
        return _leaf_filler(node, "name", int(node.name[1:]))
    if isinstance(node, ast.IntegerLiteral | ast.FloatLiteral | ast.ImaginaryLiteral):
        return _leaf_filler(node, "value", int(node.value) - 1)
    if isinstance(node, list | tuple):
        items = [(item, _filler(item)) for item in node]
        return lambda values: [fill(values) if fill else item for item, fill in items]
    if not isinstance(node, ast.QASMNode):
        return None
    kind, fields = type(node), vars(node)
    open_fields = [(name, fill) for name, value in fields.items() if value and (fill := _filler(value))]

    def fill_node(values: list[Any]) -> Any:
        copy = kind.__new__(kind)
        copy.__dict__ = own = fields.copy()
        for name, fill in open_fields:
            own[name] = fill(values)
        return copy

    return fill_node if open_fields else None


_shape = lru_cache(maxsize=1 << 12)(Shape)


class Variant(NamedTuple):
    tree: Any
    shape: Shape
    hole_count: int = 0
    opaque: bool = False  # `opaque name ...;`, read as a gate with no body


def _placeholders(text: str, keywords: frozenset[str], holes: bool) -> tuple[list[str], list[Any], int]:
    tokens: list[str] = []
    values: list[Any] = []
    hole_count = 0
    for found in TOKEN.finditer(text):
        kind, token = found.lastgroup, found[0]
        if kind == "blank":
            continue
        if kind == "physical" or (kind == "name" and token not in keywords):
            tokens.append(f"{'$' if kind == 'physical' else 'n'}{len(values)}")
            values.append(f"${integer_value(token[1:])}" if kind == "physical" and len(token) < 99 else token)
        elif kind == "hole" and holes:
            values.append(Hole(hole_count))
            tokens.append(str(len(values)))
            hole_count += 1
        elif kind in ("hole", "integer"):
            values.append(integer_value(token))
            tokens.append(str(len(values)))
        elif kind in ("float", "imaginary"):
            values.append(float(token.removesuffix("im")))
            tokens.append(f"{len(values)}{'.0' if kind == 'float' else 'im'}")
        else:
            tokens.append(token.replace("μ", "u") if kind == "timing" else token)
    return tokens, values, hole_count


class _Joins(QASMTransformer[None]):
    """Turns the operator that stood in for `++` back into it."""

    def __init__(self, stand_in: str) -> None:
        self.stand_in = stand_in

    def visit_BinaryExpression(self, node: ast.BinaryExpression) -> ast.QASMNode:
        self.generic_visit(node)
        if node.op.name != self.stand_in:
            return node
        joined = ast.Concatenation(node.lhs, node.rhs)
        joined.span = node.span
        return joined


def _without_unary_plus(tokens: list[str]) -> list[str]:
    """Exporters write `+pi`, which the grammar lacks. An empty token takes its place, so that the rest keep theirs."""
    kept, depth = [], 0
    for previous, token in pairwise(["(", *tokens]):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        starts_operand = previous in _BEFORE_OPERANDS or previous.endswith("=") or (previous == "," and depth > 0)
        kept.append("" if token == "+" and starts_operand else token)
    return kept


def _read(text: str, context: Context, keywords: frozenset[str], version: int, nesting: int) -> Variant:
    tokens, values, hole_count = _placeholders(text, keywords, context.holes)
    if len(tokens) > nesting and max(accumulate((t in "([{") - (t in ")]}") for t in tokens)) > nesting:
        raise TooDeep
    if tokens[:1] == ["OPENQASM"]:
        tokens = [found[0] for found in TOKEN.finditer(text) if found.lastgroup != "blank"]
    opaque = tokens[:2] == ["n0", "n1"] and values[0] == "opaque" and tokens[-1] == ";"
    if opaque:
        tokens, context = ["gate", *tokens[1:-1]], HEADER
    if "+" in tokens:
        tokens = _without_unary_plus(tokens)
    if version == 2 and context == STATEMENT and "^" in tokens and not any(t.endswith("=") for t in tokens):
        # A power in OpenQASM 2, and XOR only in the assignments and conditions that pytket adds to it.
        tokens = ["**" if t == "^" else t for t in tokens]
    # The specification joins registers and arrays with `++` anywhere, but its grammar does so only after `let`.
    # An operator that the piece does not use stands in for it, and gives it the precedence of a product.
    stand_in = None
    if "++" in tokens and tokens[0] != "let":
        stand_in = next((operator for operator in "%/*" if operator not in tokens), None)
    if stand_in:
        tokens = [stand_in if token == "++" else token for token in tokens]
    shape = _shape(tuple(tokens), context)
    tree = shape.fill(values) if shape.fill else shape.tree
    if stand_in:
        tree = _Joins(stand_in).visit(copy.deepcopy(tree))
    if isinstance(tree, ast.QuantumMeasurementStatement) and any(t != "=" and t.endswith("=") for t in tokens):
        # The reference tree drops the operator of `c ^= measure q;`.
        operator = next(t for t in tokens if t in ast.AssignmentOperator.__members__ or t == "measure")
        if tree.target is not None and operator not in ("=", "measure"):
            tree = ast.ClassicalAssignment(tree.target, ast.AssignmentOperator[operator], tree.measure)  # type: ignore[arg-type]
    return Variant(tree, shape, hole_count, opaque)


@lru_cache(maxsize=1 << 13)
def variant(text: str, context: Context, dialect: Dialect, nesting: int) -> Variant:
    """Parse one piece. Raises BadSyntax, or TooDeep past `nesting` brackets."""
    # A word that the program declares is its name wherever it can be one: `nop q;` then calls the gate.
    readings = [KEYWORDS_3 - dialect.own_words, KEYWORDS_3] if dialect.own_words else [KEYWORDS_3]
    if dialect.version == 2 and not context.holes:
        # Type comments are parsed before the included files, which may declare more such words.
        readings.append(KEYWORDS_2)
    errors = []
    for keywords in readings:
        try:
            return _read(text, context, keywords, dialect.version, nesting)
        except BadSyntax as error:
            errors.append(error)
        except RecursionError:
            raise TooDeep from None
    raise errors[0]
