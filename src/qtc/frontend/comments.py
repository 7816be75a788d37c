"""Reads type comments: where each one ends, which kind it is, and its parts."""

import re
from collections.abc import Iterator
from itertools import pairwise

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Fix, LimitReached, Problem, suggestion
from qtc.base.source import Edit, Source, Span
from qtc.frontend import probability, shapes, specifications
from qtc.frontend.comment_syntax import KEYWORDS, Chain, Comment, Expr, Located
from qtc.frontend.script import Kind, Script
from qtc.frontend.type_parser import TypeParser, tokenize

CONTINUING = frozenset([*"-+*/^&|,:=(×⊗±<>%", "->", "+-", "==", "logical"])
# A claim may start with a type of such a name, as in `distance(q)`. No name or number can follow a type.
_ALSO_TYPE_NAMES = frozenset([Keyword.FAULTS, Keyword.DECODES, Keyword.DISTANCE])
_ONLY_INFIX = frozenset([*"*/^&|,×⊗", "->", "=="])
_NEAR_MISS = re.compile(r"(?://[/\s]+@|/\*[*\s]*@)(.*?)(?:\*/|//|$)", re.DOTALL)
# A marker that is quoted, or has nothing after it, is prose about type comments.
_MARKER = re.compile(rb"""//@(?![`'"]|[ \t]*(?:[\r\n]|\Z))[^\r\n]*?(?=[ \t]*(?://|\*/|[\r\n]|\Z))""")
_SLASHES = re.compile("///+@")
_HOSTS: dict[int | None, str] = {Kind.LINE: "a pragma or an annotation", Kind.CALIBRATION: "a calibration"}
_TAG = re.compile(r"//@(?:authors?|brief|copyright|date|description|file|licen[cs]e|param|see|since|version)\b")
_SILENCER = re.compile(r"qtc:\s*ignore(?:\[([^\]]*)\])?")


def _content(source: Source, comment: Span) -> Span:
    """What stands between the `//@` and any further `//`, without the space around it."""
    text = source.text(comment)[3:].partition("//")[0].rstrip()
    end = comment.start + 3 + len(text.encode())
    return Span(end - len(text.lstrip().encode()), end)


def read_comment(script: Script, index: int) -> tuple[Comment, int]:
    """The comment at piece `index` with the lines that continue it, and the index of the next piece."""
    source = script.source
    parts = [_content(source, script.span(index))]
    while index + 1 < script.count and script.kind(index + 1) == Kind.COMMENT:
        below = script.span(index + 1)
        if not any(token.text in CONTINUING for token in tokenize(source, parts[-1:])[-1:]):
            break
        if source.line_number(below.start) != source.line_number(parts[-1].start) + 1:
            break
        parts.append(_content(source, below))
        index += 1
    comment = Comment(Span(parts[0].start, parts[-1].end))
    try:
        _parse(comment, script, parts)
    except Problem as problem:
        if not _TAG.match(source.text(script.span(index))) or len(parts) > 1:
            script.diagnostics.add((_slip(source, parts, problem) or problem).diagnostic)
        else:
            message = "this is read as a documentation tag, not as a type comment"
            script.diagnostics.warn(Code.NEAR_COMMENT, message, script.span(index), help="write `// @` for a tag")
            comment.keyword = Keyword.TAG
    return comment, index + 1


def _slip(source: Source, parts: list[Span], problem: Problem) -> Problem | None:
    """A better error than the parser's, for one of the usual slips."""
    tokens, wrong = tokenize(source, parts), problem.diagnostic.span
    if not tokens or problem.diagnostic.code != Code.COMMENT_SYNTAX:
        return None
    first, last = tokens[0], tokens[-1]
    if first.text in _ONLY_INFIX:
        advice = f"to go on from the line above, move the `{source.text(first.span)}` to the end of that line"
        return Problem(Code.COMMENT_SYNTAX, "a type comment cannot start with an operator", first.span, help=advice)
    if last.text == ";" and wrong.end == last.span.end:
        fix = Fix("remove the `;`", (Edit(last.span, ""),))
        return Problem(Code.COMMENT_SYNTAX, "a type comment has no `;`", last.span, fixes=[fix])
    for before, token in pairwise(tokens):
        if token.span != wrong:
            continue
        both = Span(before.span.start, token.span.end)
        if source.text(both) in ("&&", "||"):
            fix = Fix(f"write `{token.text}`", (Edit(both, token.text),))
            message = f"`{source.text(both)}` joins conditions, not types"
            return Problem(Code.COMMENT_SYNTAX, message, both, fixes=[fix])
        if token.text == ";":
            advice = "join types with `&`, or give each claim a line of its own"
            return Problem(Code.COMMENT_SYNTAX, "a type comment has no `;`", token.span, help=advice)
        if before.kind == "number" and token.kind == "name" and before.span.end == token.span.start:
            advice = f"write `{before.text}*{token.text}`"
            return Problem(Code.COMMENT_SYNTAX, "a product needs its `*`", both, help=advice)
    return None


def _starts_with_keyword(parser: TypeParser) -> bool:
    if parser.next.text not in KEYWORDS:
        return False
    second = parser.tokens[1]
    if parser.next.text in _ALSO_TYPE_NAMES:
        return second.kind in ("name", "number", "end")
    # A register may be named like a keyword: `ancilla : Z`.
    return second.text not in (":", ",", "[")


def _parse(comment: Comment, script: Script, parts: list[Span]) -> None:
    parser = TypeParser(script, tokenize(script.source, parts), parts[-1].end)
    first = parser.next
    try:
        if _starts_with_keyword(parser):
            comment.keyword = Keyword(parser.take().text)
            _after_keyword(comment, parser)
        elif probability.is_next(parser):
            probability.parse(comment, parser)
        elif specifications.is_next(parser):
            comment.keyword = Keyword(parser.take().text)
            comment.implements = specifications.parse(parser)
        else:
            _claim(comment, parser)
    except RecursionError:
        raise LimitReached("the nesting of this type", script.options, "max_nesting", comment.span) from None
    if parser.next.kind != "end":
        words = KEYWORDS | {Keyword.IMPLEMENTS}
        near = suggestion(first.text, words) if parser.at == 1 and comment.keyword == Keyword.CLAIM else ""
        if near:
            raise Problem(Code.COMMENT_SYNTAX, f"`{first.text}` is not a kind of type comment", first.span, help=near)
        advice = "a claim is written `qubits : type`" if parser.at <= 1 else ""
        raise parser.expected("an operator or the end of the comment", advice)
    comment.parsed = True
    if topic := comment.type or next(iter(comment.names), None):
        comment.topic = topic.span


def _typed(comment: Comment, parser: TypeParser) -> None:
    if parser.find(":") is not None:
        comment.qubits = parser.fragment(shapes.OPERANDS, ":")
        parser.take()
    comment.type = parser.type()


def _claim(comment: Comment, parser: TypeParser) -> None:
    comment.keyword = Keyword.SIGNATURE if any(token.text == "->" for token in parser.tokens) else Keyword.CLAIM
    _typed(comment, parser)
    if parser.next.text == "within":
        _within(comment, parser)
    if comment.keyword == Keyword.SIGNATURE and comment.type is not None and parser.next.kind == "end":
        comment.pairs = list(_arrows(comment.type))
        if (qubits := comment.qubits) is not None:
            comment.pairs = [(Located(a.span, a, qubits), Located(b.span, b, qubits)) for a, b in comment.pairs]


def _arrows(type_: Expr) -> Iterator[tuple[Expr, Expr]]:
    if isinstance(type_, Chain) and type_.operators == ["->"]:
        yield type_.operands[0], type_.operands[1]
    elif isinstance(type_, Chain) and type_.operators[0] == "&":
        for member in type_.operands:
            yield from _arrows(member)
    else:
        advice = "write several as `(A -> B) & (C -> D)`, or one a line"
        raise Problem(Code.COMMENT_SYNTAX, "expected one arrow, `A -> B`", type_.span, help=advice)


def _after_keyword(comment: Comment, parser: TypeParser) -> None:
    match comment.keyword:
        case Keyword.GIVEN:
            _typed(comment, parser)
            if parser.next.text == "within":
                _within(comment, parser)
        case Keyword.FAULTS:
            if not parser.accept("end"):
                comment.expression = parser.fragment(shapes.EXPRESSION)
        case Keyword.DECODES:
            if parser.next.text in ("X", "Z"):
                comment.error = parser.take().text
            comment.names = [parser.name()]
        case Keyword.DISTANCE:
            _distance(comment, parser)
        case Keyword.ASSERT | Keyword.ASSUME:
            comment.expression = parser.fragment(shapes.EXPRESSION)
        case Keyword.FORALL:
            comment.names = [parser.name()]
            while parser.accept(","):
                comment.names.append(parser.name())
        case Keyword.TRANSVERSAL:
            comment.names = [parser.name()]
        case Keyword.EBITS:
            comment.qubits = parser.fragment(shapes.OPERANDS, "==")
            parser.take()
            comment.type = parser.type()
        case Keyword.ERRORS:
            _errors(comment, parser)
        case Keyword.TYPE | Keyword.CODE:
            _definition(comment, parser)
        case Keyword.OWNER:
            comment.names = [parser.name()]
            parser.expect(":")
            comment.qubits = parser.fragment(shapes.OPERANDS)
        case Keyword.SEND:
            comment.qubits = parser.fragment(shapes.OPERANDS, "to", skip=parser.next.text == "to")
            parser.take()
            comment.names = [parser.name()]
        case Keyword.REVEAL if parser.next.kind == "end":
            pass
        case _:
            comment.qubits = parser.fragment(shapes.OPERANDS)


def _within(comment: Comment, parser: TypeParser) -> None:
    """Read `within n`, with the letter and the qubits that may follow."""
    word = parser.take()
    if comment.keyword != Keyword.CLAIM:
        advice = "state an input with `given` and `errors`, and claim `within` after the call"
        raise Problem(Code.COMMENT_SYNTAX, "only a claim about qubits can have `within`", word.span, help=advice)
    on = parser.find("on")
    stop = len(parser.tokens) - 1 if on is None else on
    letter = parser.tokens[stop - 1]
    if stop > parser.at + 1 and letter.text == "Y":
        raise Problem(Code.COMMENT_SYNTAX, "`within` counts the X part of an error, or its Z part", letter.span)
    if stop > parser.at + 1 and letter.text in ("X", "Z"):
        comment.error = letter.text
    comment.expression = parser.fragment(shapes.EXPRESSION, comment.error or parser.tokens[stop].text)
    if comment.error:
        parser.take()
    if parser.accept("on"):
        comment.exposed = parser.fragment(shapes.OPERANDS)


def _distance(comment: Comment, parser: TypeParser) -> None:
    comment.names = [parser.name()]
    comment.is_exact = parser.accept("==")
    if not comment.is_exact and not (parser.accept(">") and parser.accept("=")):
        raise parser.expected("`==` or `>=`")
    comment.expression = parser.fragment(shapes.EXPRESSION)


def _errors(comment: Comment, parser: TypeParser) -> None:
    on = parser.find("on")
    if on is not None and on > parser.at + 1 and parser.tokens[on - 1].text in ("X", "Y", "Z"):
        comment.error = parser.tokens[on - 1].text
    comment.expression = parser.fragment(shapes.EXPRESSION, comment.error or "on")
    parser.at += 1 + bool(comment.error)
    comment.qubits = parser.fragment(shapes.OPERANDS)


def _definition(comment: Comment, parser: TypeParser) -> None:
    comment.names = [parser.name()]
    parser.expect("=")
    comment.type = parser.type()
    more = comment.keyword == Keyword.CODE and parser.accept("logical")
    while more:
        parser.expect("(")
        x = parser.type()
        parser.expect(",")
        comment.pairs.append((x, parser.type()))
        parser.expect(")")
        more = parser.accept(",")


def warn_of_unread_comments(script: Script, start: int = 0) -> None:
    """What is meant as a claim must never go unchecked in silence. The first `start` bytes of the file are left out."""
    _warn_of_near_misses(script, [span for span in script.remarks if span.start >= script.source.base + start])
    source = script.source
    # One inside a statement is an error already, and one that starts as `///@` is a near miss or a tag.
    handled = {span.start for span in script.buried}
    for span in script.remarks:
        if slashes := _SLASHES.match(source.text(span)):
            handled.add(span.start + slashes.end() - len("//@"))
    for found in _MARKER.finditer(source.data, start):
        span = Span(source.base + found.start(), source.base + found.end())
        index = script.index_at(span.start)
        is_inside = script.count > 0 and script.span(index).start <= span.start < script.span(index).end
        kind = script.kind(index) if is_inside else None
        if span.start in handled or kind == Kind.UNCLOSED:
            continue
        if kind == Kind.COMMENT and script.span(index).start == span.start:
            continue
        message = f"this type comment is not read, since it stands in {_HOSTS.get(kind, 'another comment')}"
        script.diagnostics.warn(Code.NEAR_COMMENT, message, span, help="to have it checked, give it a line of its own")


def _warn_of_near_misses(script: Script, remarks: list[Span]) -> None:
    source = script.source
    for span in remarks:
        text = source.text(span)
        found = _NEAR_MISS.match(text)
        if not found or text[2:].lstrip().startswith("//@"):
            continue
        start = span.start + len(text[: found.start(1)].encode())
        body = Span(start, start + len(found[1].encode()))
        tokens = [token.text for token in tokenize(source, [body])]
        comment = Comment(body)
        try:
            _parse(comment, script, [body])
        except Problem:
            continue
        # `// @todo` and `// @author: someone` parse too, so ask for a keyword or something like a type.
        has_keyword = tokens[0] in KEYWORDS or comment.keyword in (Keyword.PROBABILITY, Keyword.IMPLEMENTS)
        if has_keyword or any(re.fullmatch(r"[IXYZ]+|Bell|Magic|\|.+[>⟩]|->", token) for token in tokens):
            message = "this looks like a type comment, but it is not checked"
            script.diagnostics.warn(Code.NEAR_COMMENT, message, span, help="a type comment starts with exactly `//@`")


def silenced_lines(script: Script) -> dict[int, set[str]]:
    """The codes that `// qtc: ignore[...]` silences on each line; an empty set stands for every warning."""
    return {
        script.source.line_number(span.start): set(re.findall(r"\w+", found[1] or ""))
        for span in script.remarks
        if (found := _SILENCER.search(script.source.text(span)))
    }
