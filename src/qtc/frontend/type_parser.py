"""The grammar of types, loosest first:

type    = union ("->" union)*            union = both ("|" both)*        both = row ("&" row)*
row     = sum ("×" sum)*                 sum = signed (("+" | "-" | "±") signed)*
signed  = ("-" | "+" | "+-") signed | product
product = power (("*" | "/" | "⊗") (power | signed))*
power   = atom ("^" exponent | "(" qubits ")")*
atom    = name | name "{" type "}" | function "(" type ")" | "√" atom | number | ket | "(" type ("," type)* ")"
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

from qtc.base.diagnostics import Code, LimitReached, Problem
from qtc.base.source import Source, Span
from qtc.frontend import comment_syntax as syntax
from qtc.frontend import shapes
from qtc.frontend.comment_syntax import Expr
from qtc.frontend.script import Parsed, Script, parse_fragment
from qtc.frontend.tokens import NUMBER

_TOKEN = re.compile(
    rf"""(?P<blank>[\s\ufeff]+)|(?P<ket>\|[01+−-]+[>⟩〉])|(?P<name>(?:[^\W\d]|□)[\w□]*)
    |(?P<number>{NUMBER}(?:[ \t]*im\b)?)|(?P<symbol>->|\+-|\*\*|==|.)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {"→": "->", "∪": "|", "∩": "&", "−": "-", "**": "^", "·": "*"}
_SIGNS: dict[str, Literal["-", "+", "±"]] = {"-": "-", "+": "+", "+-": "±", "±": "±"}


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


@lru_cache(maxsize=1 << 12)
def _tokens(text: str) -> list[tuple[str, str, int, int]]:
    """Kept, since an editor sends the same comments again and again. Offsets count bytes."""
    tokens, at = [], 0
    for found in _TOKEN.finditer(text):
        end = at + len(found[0].encode())
        if found.lastgroup != "blank":
            tokens.append((found.lastgroup or "", _SPELLINGS.get(found[0], found[0]), at, end))
        at = end
    return tokens


def tokenize(source: Source, parts: list[Span]) -> list[Token]:
    return [
        Token(kind, text, Span(part.start + start, part.start + end))
        for part in parts
        for kind, text, start, end in _tokens(source.text(part))
    ]


class TypeParser:
    def __init__(self, script: Script, tokens: list[Token], end: int) -> None:
        self.source = script.source
        self.dialect = script.dialect
        self.tokens = [*tokens, Token("end", "", Span(end, end))]
        self.options = script.options
        self.at = 0
        self._depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def accept(self, text: str) -> bool:
        found = self.next.text == text
        if found:
            self.at += 1
        return found

    def expected(self, what: str, help: str = "") -> Problem:
        found = "the end of the comment" if self.next.kind == "end" else f"`{self.source.text(self.next.span)}`"
        message = f"expected {what}, found {found}"
        return Problem(Code.COMMENT_SYNTAX, message, self.next.span, caption=f"expected {what}", help=help)

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.expected(f"`{text}`")

    def since(self, start: int) -> Span:
        return Span(self.tokens[start].span.start, self.tokens[self.at - 1].span.end)

    def name(self) -> syntax.Name:
        if self.next.kind != "name":
            raise self.expected("a name")
        return syntax.Name(self.next.span, self.take().text)

    def find(self, *texts: str) -> int | None:
        """The next of these tokens outside any brackets that open from here on."""
        depth = 0
        for at in range(self.at, len(self.tokens)):
            token = self.tokens[at]
            if depth == 0 and token.text in texts:
                return at
            if token.kind == "symbol":
                depth += (token.text in "([{") - (token.text in ")]}")
        return None

    def fragment(self, context: shapes.Context, until: str = "", skip: int = 0) -> Parsed:
        """OpenQASM up to the token `until` (by default the end), which is not consumed."""
        start = self.at
        self.at += skip
        stop = self.find(until)
        if stop is None and not until:
            stop = len(self.tokens) - 1
        self.at = len(self.tokens) - 1 if stop is None else stop
        if stop is None:
            raise self.expected(f"`{until}`")
        if stop == start:
            raise self.expected("qubits" if context == shapes.OPERANDS else "an expression")
        return parse_fragment(self.source, self.since(start), context, self.dialect, self.options)

    def _chain(self, operators: tuple[str, ...], operand: Callable[[], Expr]) -> Expr:
        start = self.at
        operands, used = [operand()], []
        while self.next.text in operators:
            used.append(self.take().text)
            operands.append(operand())
        return syntax.Chain(self.since(start), operands, used) if used else operands[0]

    def _nested(self, rule: Callable[[], Expr]) -> Expr:
        self._depth += 1
        if self._depth > self.options.max_nesting:
            raise LimitReached("the nesting of this type", self.options, "max_nesting", self.next.span)
        result = rule()
        self._depth -= 1
        return result

    def type(self) -> Expr:
        return self._nested(lambda: self._chain(("->",), self._union))

    def _union(self) -> Expr:
        return self._chain(("|",), self._intersection)

    def _intersection(self) -> Expr:
        return self._chain(("&",), self._row)

    def _row(self) -> Expr:
        return self._chain(("×",), self._sum)

    def _sum(self) -> Expr:
        result = self._chain(("+", "-", "±"), self._signed)
        if self.next.text == "+-":
            raise self.expected("an operator", "write `A - B` to subtract, or `A ± B` for either sign")
        return result

    def _signed(self) -> Expr:
        start = self.at
        if self.next.text not in _SIGNS:
            return self._chain(("*", "/", "⊗"), self._power)
        sign = self.take().text
        operand = self._nested(self._signed)
        return syntax.Unary(self.since(start), _SIGNS[sign], operand)

    def _power(self, *, locatable: bool = True) -> Expr:
        start = self.at
        if self.next.text in _SIGNS:
            sign = self.take().text
            operand = self._nested(lambda: self._power(locatable=locatable))
            return syntax.Unary(self.since(start), _SIGNS[sign], operand)
        result = self._atom()
        while True:
            if self.next.text == "^" and self.source.text(self.since(start)).replace(" ", "") in ("(-1)", "(−1)"):
                self.take()
                exponent = self._classical()
                result = syntax.Embedded(self.since(start), exponent, is_sign=True)
            elif self.accept("^"):
                power = self._nested(lambda: self._power(locatable=False))
                result = syntax.Power(self.since(start), result, power)
            elif locatable and self.accept("("):
                qubits = self.fragment(shapes.OPERANDS, ")")
                self.take()
                result = syntax.Located(self.since(start), result, qubits)
            else:
                return result

    def _classical(self) -> Parsed:
        """A name with its indices, or any OpenQASM expression in parentheses."""
        start = self.at
        while self.next.text in ("!", "~"):
            self.take()
        if self.next.kind in ("name", "number"):
            self.take()
        elif self.next.text != "(":
            raise self.expected("a bit, or an expression in parentheses")
        while self.next.text in ("(", "["):
            closing = ")" if self.take().text == "(" else "]"
            stop = self.find(closing)
            self.at = len(self.tokens) - 1 if stop is None else stop
            self.expect(closing)
        return parse_fragment(self.source, self.since(start), shapes.EXPRESSION, self.dialect, self.options)

    def _atom(self) -> Expr:
        start, token = self.at, self.next
        if token.kind == "name" and self.tokens[start + 1].text == "[":
            element = self._classical()
            return syntax.Embedded(self.since(start), element, is_sign=False)
        if token.kind == "name":
            return self._named()
        if token.kind == "ket":
            return syntax.Ket(self.take().span, token.text[1:-1].replace("−", "-"))
        if token.kind == "number":
            value = float(self.take().text.removesuffix("im"))
            return syntax.Number(token.span, complex(0, value) if token.text.endswith("im") else value)
        if self.accept("√"):
            argument = self._nested(self._atom)
            return syntax.Function(self.since(start), "sqrt", argument)
        if not self.accept("("):
            raise self.expected("a type")
        members = [self.type()]
        while self.accept(","):
            members.append(self.type())
        self.expect(")")
        if len(members) > 1:
            return syntax.Chain(self.since(start), members, ["×"] * (len(members) - 1))
        members[0].span = self.since(start)
        return members[0]

    def _named(self) -> Expr:
        start, name = self.at, self.name()
        if name.name in syntax.FUNCTIONS and self.accept("("):
            argument = self.type()
            self.expect(")")
            return syntax.Function(self.since(start), name.name, argument)
        if self.accept("{"):
            inner = self.type()
            self.expect("}")
            return syntax.Logical(self.since(start), name, inner)
        return name
