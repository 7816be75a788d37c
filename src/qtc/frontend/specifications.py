"""The syntax of `implements [exactly] R [from A] [where e] [onto qubits]`."""

from qtc.base.diagnostics import Code, Problem
from qtc.frontend import shapes
from qtc.frontend.comment_syntax import Implements
from qtc.frontend.type_parser import Token, TypeParser

_CLAUSES = ("from", "where", "onto")
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")
_BEFORE_OPERANDS = ("(", "-", "+", "+-", "±", "!", "~", "√", "$")


def _is_operand(token: Token) -> bool:
    return token.kind in ("name", "number", "ket")


def _may_start_clause(tokens: list[Token], at: int) -> bool:
    """Whether one of the words stands between two operands, where a name could not stand."""
    if tokens[at].text not in _CLAUSES:
        return False
    before, after = tokens[at - 1], tokens[at + 1]
    if not _is_operand(before) and before.text not in (*_CLOSING, ";"):
        return False
    return _is_operand(after) or (after.text in _BEFORE_OPERANDS and tokens[at + 2].text != "=")


def _clause_starts(tokens: list[Token], first: int) -> list[int]:
    starts: list[int] = []
    depth = 0
    for at in range(first, len(tokens) - 1):
        depth += (tokens[at].text in _OPENING) - (tokens[at].text in _CLOSING)
        # In `x from from Z(w)`, the first of the two is a qubit.
        if at > first and depth == 0 and _may_start_clause(tokens, at) and not _may_start_clause(tokens, at + 1):
            starts.append(at)
    return starts


def _says_exactly(parser: TypeParser) -> bool:
    """A gate or a qubit may be called `exactly` too."""
    if parser.next.text != "exactly" or parser.tokens[parser.at + 1].kind != "name":
        return False
    return parser.tokens[parser.at + 2].text not in (",", ";", "")


def is_next(parser: TypeParser) -> bool:
    """A type or a register may have this name too, but no other name can follow one of those."""
    return parser.next.text == "implements" and parser.tokens[parser.at + 1].kind in ("name", "end")


def parse(parser: TypeParser) -> Implements:
    """Read what follows the word `implements`. The statements are parsed when they are lowered."""
    is_exact = _says_exactly(parser)
    if is_exact:
        parser.take()
    if parser.next.kind == "end":
        raise parser.expected("a statement", "say what it does, as in `implements cx a, b` or `implements b += a`")
    first, tokens = parser.at, parser.tokens
    bounds = [*_clause_starts(tokens, first), len(tokens) - 1]
    parser.at = bounds[0]
    syntax = Implements(parser.since(first), is_exact)
    seen: set[str] = set()
    for stop in bounds[1:]:
        word = parser.take()
        if word.text in seen:
            raise Problem(Code.COMMENT_SYNTAX, f"`{word.text}` comes twice", word.span, help="join the two")
        seen.add(word.text)
        # The parser takes the next clause for the end of the comment.
        parser.tokens = [*tokens[:stop], Token("end", "", tokens[stop].span)]
        if word.text == "from":
            syntax.start = parser.type()
        elif word.text == "where":
            syntax.domain = parser.fragment(shapes.EXPRESSION)
        else:
            syntax.ends = parser.fragment(shapes.OPERANDS)
        if parser.next.kind != "end":
            raise parser.expected("an operator, `where`, `onto` or the end of the comment")
        parser.tokens = tokens
    return syntax
