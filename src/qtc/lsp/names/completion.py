"""The names and words that may stand at the cursor."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qtc.base.annotations import Keyword
from qtc.frontend.tokens import KEYWORDS_3
from qtc.ir import arithmetic
from qtc.ir.gates import Gate
from qtc.ir.lower.statements.type_forms import BUILT_IN
from qtc.lsp.names import comments
from qtc.lsp.names.model import CALLABLES, VALUES, Expectation, Index, Kind, TypeComment, Word
from qtc.lsp.names.program import Program
from qtc.lsp.names.scanning import DECLARING, DEFINING

_FORMS = {
    Keyword.ASSERT: "assert e",
    Keyword.EBITS: "ebits qubits == n",
    Keyword.TRANSVERSAL: "transversal Code",
    Keyword.PROBABILITY: "probability(e) >= p",
    Keyword.IMPLEMENTS: "implements statements",
    Keyword.DISTANCE: "distance Code == n",
    Keyword.GIVEN: "given qubits : A",
    Keyword.FORALL: "forall bits",
    Keyword.ASSUME: "assume e",
    Keyword.ERRORS: "errors k on qubits",
    Keyword.FAULTS: "faults k",
    Keyword.DECODES: "decodes Code",
    Keyword.TYPE: "type Name = A",
    Keyword.CODE: "code Name = A logical (X1, Z1)",
    Keyword.OWNER: "owner Name : qubits",
    Keyword.SEND: "send qubits to Name",
}
_BEFORE_STATEMENT = (";", "{", "}", "@", "else")
_IN_EXPRESSIONS = ("measure", "true", "false", "sizeof", "in")


class Offer(NamedTuple):
    name: str
    kind: Kind
    detail: str = ""


def offers(program: Program, file: Index, offset: int) -> list[Offer]:
    """List them with the likeliest first. The editor narrows them down by what has been typed."""
    if any(start <= offset <= end for start, end in file.prose):
        return []
    comment = file.comment_at(offset)
    found = _in_comment(program, file, comment, offset) if comment else _in_code(program, file, offset)
    by_name: dict[str, Offer] = {}
    for offer in found:
        by_name.setdefault(offer.name, offer)
    return list(by_name.values())


def _position(words: list[Word], offset: int) -> int:
    """Count the words before the cursor, without the name that is being typed."""
    position = bisect_left(words, offset, key=lambda word: word.start)
    is_typing = position > 0 and words[position - 1].kind == "name" and offset <= words[position - 1].end
    return position - 1 if is_typing else position


def _keywords(words: Iterable[str]) -> list[Offer]:
    return [Offer(word, Kind.KEYWORD) for word in sorted(words)]


def _in_code(program: Program, file: Index, offset: int) -> Iterator[Offer]:
    position = _position(file.words, offset)
    before = file.words[position - 1] if position else Word("other", ";", 0)
    is_on_new_line = any(end in file.text[before.end : offset] for end in "\r\n")
    if before.text in DEFINING | DECLARING and not is_on_new_line:
        return  # A new name comes here.
    starts_statement = before.text in _BEFORE_STATEMENT or (is_on_new_line and before.text not in (",", "("))
    if starts_statement or _closes_header(file.words, position):
        yield from _names(program, file, offset, (CALLABLES, VALUES))
        yield from _keywords(KEYWORDS_3)
    else:
        yield from _names(program, file, offset, (VALUES, frozenset([Kind.FUNCTION])))
        yield from _keywords([*_IN_EXPRESSIONS, *DECLARING])


def _closes_header(words: list[Word], position: int) -> bool:
    """Tell whether the bracket before this position is that of an `if`, a `while` or a `for`."""
    depth = 0
    for at in range(position - 1, 0, -1):
        depth += (words[at].text in (")", "]", "}")) - (words[at].text in ("(", "[", "{"))
        if depth <= 0:
            return at < position - 1 and words[at - 1].text in ("if", "while", "in")
    return False


def _in_comment(program: Program, file: Index, comment: TypeComment, offset: int) -> Iterator[Offer]:
    position = _position(comment.words, offset)
    if position == 0:
        for word in sorted(comments.FIRST_WORDS):
            yield Offer(str(word), Kind.KEYWORD, _FORMS.get(word, f"{word} qubits"))
        comment = TypeComment(comment.start, comment.end, [], "", comment.above)
    expected = comments.expectation(comment, position)
    yield from _names(program, file, offset, expected, comment)
    if comment.above and comment.above.definition and comment.above.definition.kind is Kind.FUNCTION:
        yield Offer("result", Kind.VARIABLE, "the value that is returned")
    if position:
        yield from _keywords(comments.CLAUSES.get(comment.keyword, ()))


def _names(
    program: Program, file: Index, offset: int, expected: Expectation, comment: TypeComment | None = None
) -> Iterator[Offer]:
    scope = file.scope_at(offset)
    signature_of = comment.above if comment else None
    visible = list(program.visible(file, scope, offset, signature_of))
    if comment and signature_of and not comments.speaks_of_definition(comment):
        # Until it has its arrow, it may as well become a claim about the program.
        visible += program.visible(file, scope, offset, None)
    for kinds in expected:
        for _, declaration in visible:
            if declaration.kind in kinds:
                yield Offer(declaration.name.text, declaration.kind, declaration.detail)
        yield from (offer for offer in built_in(program) if offer.kind in kinds)


def built_in(program: Program) -> Iterator[Offer]:
    yield from (Offer(name, Kind.GATE, _shape(gate)) for name, gate in program.library.items())
    yield from (Offer(name, Kind.TYPE, "built-in type") for name in ("I", "X", "Y", "Z", *BUILT_IN))
    yield from (Offer(name, Kind.CONSTANT) for name in arithmetic.CONSTANTS)
    yield from (Offer(name, Kind.FUNCTION) for name in arithmetic.FUNCTIONS)


def _shape(gate: Gate) -> str:
    angles = f"({', '.join(['angle'] * gate.parameters)})" if gate.parameters else ""
    return f"gate {gate.name}{angles} {', '.join(['qubit'] * gate.qubits)}".rstrip()
