"""The usual slips in a statement that does not parse, and the syntax of the drafts of OpenQASM 3.

Each rule proposes edits. They are believed only if the edited statement parses.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qtc.base.diagnostics import Code, Fix, Problem
from qtc.base.source import Edit, Source, Span
from qtc.frontend.tokens import TOKEN

Parses = Callable[[str], bool]

_LONGEST = 2000  # characters of a statement that the rules look at
_MOST_LINES = 8  # of one statement that lacks its `;`
_NAME = r"[^\W\d]\w*"
_SIZE = r"\[[^\[\]]*\]"
_SCALAR = rf"(?:qubit|bit|bool|int|uint|float|angle)\b(?:\s*{_SIZE})?"
_ITEM = rf"({_NAME})\s*({_SIZE})?"
_INTEGER = r"\s*-?\s*[0-9]+\s*"
_OPERANDS = re.compile(rf"{_NAME}(?:\s*{_SIZE})?\s*(?:[,;]|$)|{_NAME}\s*{_SIZE}\s*{_NAME}\s*\[")
_FACTOR = re.compile(rf"(?: +(?=pi\b|π))?({_NAME})")
_RENAMED = {"kernel": "extern", "length": "duration", "lengthof": "durationof"}
_OPERATORS = {"and": "&&", "or": "||", "not": "!"}


class _Rewrite(NamedTuple):
    """Characters `start` to `end` of the statement become `text`."""

    start: int
    end: int
    text: str
    message: str
    is_certain: bool = True  # nothing else can have been meant


def _sizes_after_names(text: str) -> Iterator[_Rewrite]:
    item = rf"{_NAME}\s*(?:{_SIZE})?"
    if several := re.fullmatch(rf"({_SCALAR})\s*({item}(?:\s*,\s*{item})+)\s*;", text):
        type_, items = several[1], re.findall(_ITEM, several[2])
        if type_ in ("qubit", "bit") or not any(size for _, size in items):
            each = " ".join(f"{type_}{size} {name};" for name, size in items)
            yield _Rewrite(0, len(text), each, "a declaration declares one name")
        return
    for found in re.finditer(rf"\b(qubit|bit)(?:\s+|\s*:\s*)({_NAME})\s*({_SIZE})", text):
        yield _Rewrite(*found.span(), f"{found[1]}{found[3]} {found[2]}", "the size goes after the type")


def _colons_after_types(text: str) -> Iterator[_Rewrite]:
    for found in re.finditer(rf"\b({_SCALAR})\s*:\s*({_NAME})\b(?!\s*\[)", text):
        yield _Rewrite(*found.span(), f"{found[1]} {found[2]}", "no `:` stands between a type and its name")


def _untyped_names(text: str) -> Iterator[_Rewrite]:
    if loop := re.match(rf"for\s+({_NAME})\s+in\b\s*(.*)", text, re.DOTALL):
        is_integer = loop[2].startswith("[") or re.fullmatch(rf"\{{{_INTEGER}(?:,{_INTEGER})*\}}", loop[2])
        message = "a loop variable needs a type"
        yield _Rewrite(*loop.span(1), f"int {loop[1]}", message, bool(is_integer))
    if constant := re.match(rf"const\s+({_NAME})\s*=(.*);", text, re.DOTALL):
        is_real = re.search(r"\.|\bpi\b|π", constant[2])
        is_certain = re.fullmatch(r"(?:[-+*/()\s0-9.π]|pi)+" if is_real else r"[-+*()\s0-9]+", constant[2])
        typed = f"{'float' if is_real else 'int'} {constant[1]}"
        yield _Rewrite(*constant.span(1), typed, "a constant needs a type", bool(is_certain))


def _qubits_after_parameters(text: str) -> Iterator[_Rewrite]:
    qubit = rf"qubit(?:\s*{_SIZE})?[\s:]+{_NAME}"
    if found := re.match(rf"def\s+{_NAME}(\s*(?:\(([^()]*)\))?\s*\b({qubit}(?:\s*,\s*{qubit})*))", text):
        qubits = re.sub(r"\s*:\s*", " ", found[3])
        parameters = re.sub(r"\s*:\s*", " ", (found[2] or "").strip())
        moved = f"({parameters}, {qubits})" if parameters else f"({qubits})"
        yield _Rewrite(*found.span(1), moved, "the qubits of a `def` are among its parameters")


def _other_words(text: str) -> Iterator[_Rewrite]:
    for found in re.finditer(rf"^(?:kernel|length)(?=\s+{_NAME}\s*[(=;])|\blengthof(?=\s*\(\s*\{{)", text):
        yield _Rewrite(*found.span(), _RENAMED[found[0]], f"`{found[0]}` is now called `{_RENAMED[found[0]]}`")
    for found in re.finditer(r"(?<=[\w)\]]\s)(?:and|or)(?=\s+[\w(!~])", text):
        yield _Rewrite(*found.span(), _OPERATORS[found[0]], f"`{found[0]}` is not an operator")
    # In Python `not a == b` denies the comparison, and `!a == b` does not.
    for found in re.finditer(r"\bnot\s+(?=\w)", text):
        yield _Rewrite(*found.span(), "!", "`not` is not an operator", not re.search("[=<>]", text[found.end() :]))


def _missing_products(text: str) -> Iterator[_Rewrite]:
    for token in TOKEN.finditer(text):
        if token.lastgroup in ("integer", "float") and (name := _FACTOR.match(text, token.end())):
            # `1/2pi` may mean a half of π, or one over 2π.
            binds_left = re.search(r"(?:/|%|\*\*|\^)[-\s]*$", text[: token.start()])
            is_certain = name[1] in ("pi", "π", "tau", "τ") and not binds_left
            yield _Rewrite(token.start(), name.end(), f"{token[0]}*{name[1]}", "a product needs its `*`", is_certain)


def _operands_in_parentheses(text: str) -> Iterator[_Rewrite]:
    if found := re.search(r"\b(measure|reset|barrier)\s*\(([^()]*)\)", text):
        yield _Rewrite(*found.span(), f"{found[1]} {found[2]}".strip(), f"`{found[1]}` takes no parentheses")


_RULES = (
    _operands_in_parentheses,
    _qubits_after_parameters,
    _sizes_after_names,
    _colons_after_types,
    _untyped_names,
    _other_words,
    _missing_products,
)


def _without_comments(text: str) -> str:
    return TOKEN.sub(lambda token: " " * len(token[0]) if token.lastgroup == "blank" else token[0], text)


def _place(span: Span, text: str, start: int, end: int) -> Span:
    return Span(span.start + len(text[:start].encode()), span.start + len(text[:end].encode()))


def _mended(text: str) -> tuple[list[_Rewrite], str]:
    rewrites: list[_Rewrite] = []
    for rule in _RULES:
        rewrites += [new for new in rule(text) if all(new.end <= old.start or old.end <= new.start for old in rewrites)]
    rewrites.sort()
    for rewrite in reversed(rewrites):
        text = text[: rewrite.start] + rewrite.text + text[rewrite.end :]
    return rewrites, text


def rewritten(source: Source, span: Span, parses: Parses) -> Problem | None:
    """The error for a statement that would parse in its modern or its proper form."""
    written = source.text(span)
    if len(written) > _LONGEST:
        return None
    text = _without_comments(written)
    if found := re.match(r"el(?:se|s)?if(?=\s*\()", text):
        here = _place(span, written, *found.span())
        fix = Fix("write `else if`", (Edit(here, "else if"),))
        return Problem(Code.SYNTAX, f"there is no `{found[0]}`", here, fixes=[fix])
    rewrites, mended = _mended(text)
    if not rewrites or not parses(mended):
        return None
    edits = tuple(Edit(_place(span, written, rewrite.start, rewrite.end), rewrite.text) for rewrite in rewrites)
    fix = Fix(f"write `{' '.join(mended.split())}`", edits)
    loses_comment = any(re.search("//|/\\*", source.text(edit.span)) for edit in edits)
    is_certain = all(rewrite.is_certain for rewrite in rewrites) and not loses_comment
    if is_certain:
        return Problem(Code.SYNTAX, rewrites[0].message, edits[0].span, fixes=[fix])
    return Problem(Code.SYNTAX, rewrites[0].message, edits[0].span, help=fix.message)


def _lines(source: Source, span: Span) -> Iterator[tuple[str, Span]]:
    """The tokens of each line that has any, and where they stand."""
    words: list[str] = []
    at = start = end = span.start
    for token in TOKEN.finditer(source.text(span)):
        after = at + len(token[0].encode())
        if token.lastgroup != "blank":
            start, end = start if words else at, after
            words.append(token[0])
        elif words and ("\n" in token[0] or "\r" in token[0]):
            yield " ".join(words), Span(start, end)
            words = []
        at = after
    if words:
        yield " ".join(words), Span(start, end)


def unended(source: Source, span: Span, parses: Parses, most: int) -> tuple[list[Problem], Span | None]:
    """An error for each of the leading statements of a piece that lacks its `;`, and what is left of the piece."""
    problems: list[Problem] = []
    lines = _lines(source, span)
    statement: list[str] = []
    line, start = next(lines, None), span.start
    while line and len(statement) < _MOST_LINES and len(problems) < most:
        (text, place), line = line, next(lines, None)
        statement.append(text)
        so_far = " ".join(statement)
        if line and (not re.match(_NAME, line[0]) or parses(f"{so_far} {line[0].removesuffix(';')} ;")):
            continue
        if parses(f"{so_far} ;") or (len(so_far) < _LONGEST and parses(_mended(f"{so_far} ;")[1])):
            # If mere operands follow, it may be a `,` that is missing.
            goes_on = line is not None and _OPERANDS.match(line[0]) is not None
            problems.append(missing_semicolon(place.end, is_certain=not goes_on))
            statement, start = [], line[1].start if line else span.end
    return problems, Span(start, span.end) if start < span.end else None


def missing_semicolon(at: int, is_certain: bool = False) -> Problem:
    here = Span(at, at)
    fixes = [Fix("insert `;`", (Edit(here, ";"),))] if is_certain else []
    return Problem(Code.SYNTAX, "expected `;`", here, caption="the statement should end here", fixes=fixes)
