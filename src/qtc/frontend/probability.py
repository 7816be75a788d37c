"""Reads `probability(e) >= p`."""

from qtc.base.annotations import Keyword, Relation
from qtc.frontend import shapes
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.type_parser import TypeParser

_STARTS_OF_RELATIONS = ("==", "<", ">", "≤", "≥", "=", "!")
_SPELLINGS = {"≤": "<=", "≥": ">="}


def is_next(parser: TypeParser) -> bool:
    """Tell whether the comment is such a claim. With no comparison, `probability(q)` locates a type of that name."""
    if parser.next.text != Keyword.PROBABILITY or parser.tokens[parser.at + 1].text != "(":
        return False
    return parser.find(*_STARTS_OF_RELATIONS) is not None


def parse(comment: Comment, parser: TypeParser) -> None:
    comment.keyword = Keyword(parser.take().text)
    parser.expect("(")
    comment.expression = parser.fragment(shapes.EXPRESSION, ")")
    parser.take()
    comment.relation = _relation(parser)
    comment.type = parser.type()


def _relation(parser: TypeParser) -> Relation:
    first = parser.next
    text = _SPELLINGS.get(first.text, first.text)
    if text not in tuple(Relation):
        raise parser.expected("`==`, `<=`, `>=`, `<` or `>`")
    parser.take()
    if first.text in ("<", ">") and parser.next.span.start == first.span.end and parser.accept("="):
        text += "="
    return Relation(text)
