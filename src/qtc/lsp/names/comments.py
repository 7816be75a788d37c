"""The words of a type comment, and what each of them may stand for."""

from collections.abc import Iterator

from qtc.base.annotations import Keyword
from qtc.base.source import Source, Span
from qtc.frontend.comment_syntax import KEYWORDS
from qtc.frontend.comments import CONTINUING
from qtc.frontend.type_parser import tokenize
from qtc.lsp.names.model import CALLABLES, COMMENT_VALUES, OWNERS, TYPES, Expectation, Kind, TypeComment, Word

MARKER = "//@"
FIRST_WORDS = KEYWORDS | {Keyword.PROBABILITY, Keyword.IMPLEMENTS}
# The further words of each kind of comment. A plain claim has no first word.
CLAUSES: dict[str, tuple[str, ...]] = {
    "": ("within", "on"),
    Keyword.GIVEN: ("within", "on"),
    Keyword.ERRORS: ("on",),
    Keyword.FAULTS: ("end",),
    Keyword.CODE: ("logical",),
    Keyword.SEND: ("to",),
    Keyword.IMPLEMENTS: ("exactly", "from", "where", "onto"),
}
_NAMING_CODES = (Keyword.TRANSVERSAL, Keyword.DECODES, Keyword.DISTANCE)
_WITH_TYPES = ("", Keyword.GIVEN, Keyword.TYPE, Keyword.CODE)
_DECLARED = {Keyword.TYPE: Kind.TYPE, Keyword.CODE: Kind.CODE, Keyword.FORALL: Kind.GHOST}
_OF_DEFINITIONS = (Keyword.BORROWED, Keyword.TRANSVERSAL, Keyword.IMPLEMENTS)
_OF_ADJACENT_DEFINITIONS = (Keyword.ANCILLA, Keyword.ASSUME, Keyword.FORALL)


def read(line: Word) -> TypeComment:
    """Read one line that starts with the marker. Its comment ends at any further `//`."""
    start = line.start + len(MARKER)
    content = line.text[len(MARKER) :].partition("//")[0]
    source = Source("", content.encode())
    words = [
        Word(token.kind, token.text, start + len(source.text(Span(0, token.span.start))))
        for token in tokenize(source, [Span(0, len(source.data))])
    ]
    return TypeComment(start, start + len(content), words, _keyword(words))


def _keyword(words: list[Word]) -> str:
    if not words or words[0].text not in FIRST_WORDS:
        return ""
    # A register may be named like a keyword: `ancilla : Z`.
    return "" if len(words) > 1 and words[1].text in (":", ",", "[") else words[0].text


def goes_on(comment: TypeComment) -> bool:
    return bool(comment.words) and comment.words[-1].text in CONTINUING


def speaks_of_definition(comment: TypeComment) -> bool:
    """Tell whether it belongs to the definition below, if there is one."""
    if comment.keyword in _OF_ADJACENT_DEFINITIONS:
        return comment.above is not None
    return comment.keyword in _OF_DEFINITIONS or any(word.text == "->" for word in comment.words)


def declared(comment: TypeComment) -> Iterator[tuple[Word, Kind]]:
    names = [word for word in comment.words[1:] if word.kind == "name"]
    if comment.keyword == Keyword.FORALL:
        yield from ((name, Kind.GHOST) for name in names)
    elif comment.keyword in _DECLARED and names and names[0] == comment.words[1]:
        yield names[0], _DECLARED[Keyword(comment.keyword)]


def expectation(comment: TypeComment, position: int) -> Expectation:
    """Say what may stand at this position among the words. It may be the one after the last."""
    keyword = comment.keyword
    before = comment.words[position - 1].text if position else ""
    if (keyword == Keyword.OWNER and position == 1) or (keyword == Keyword.SEND and before == "to"):
        return (OWNERS,)
    if keyword in _NAMING_CODES and before in (keyword, "X", "Z"):
        return (frozenset([Kind.CODE]),)
    if keyword == Keyword.IMPLEMENTS:
        if before in (keyword, "exactly", ";", "{", "@"):
            return CALLABLES, COMMENT_VALUES
        return COMMENT_VALUES, CALLABLES, TYPES
    if keyword not in _WITH_TYPES:
        return COMMENT_VALUES, frozenset([Kind.FUNCTION])
    if before == "[" or _names_qubits(comment.words, position):
        return COMMENT_VALUES, TYPES
    return TYPES, COMMENT_VALUES


def _names_qubits(words: list[Word], position: int) -> bool:
    """Qubits stand before the colon of a claim, or in the parentheses after a type."""
    depth = 0
    for word in words[position:]:
        depth += (word.text == "[") - (word.text == "]")
        if word.text == ":" and depth == 0:
            return True
    depth = 0
    for at in range(position - 1, 0, -1):
        depth += (words[at].text == ")") - (words[at].text == "(")
        if depth < 0:
            return words[at - 1].kind == "name" or words[at - 1].text in (")", "}")
    return False
