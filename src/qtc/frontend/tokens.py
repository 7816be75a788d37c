"""The tokens of one statement. They serve to find its shape and its spans; the grammar is the reference parser's."""

import re

from qtc.base.source import Source, Span

_DIGITS = r"[0-9](?:_?[0-9])*"
FLOAT = rf"(?:{_DIGITS}\.(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?|{_DIGITS}[eE][-+]?{_DIGITS}"
NUMBER = rf"(?:{FLOAT}|{_DIGITS})"
TOKEN = re.compile(
    rf"""
    (?P<blank>[ \t-\r\u00a0\u202f\ufeff]+|//[^\r\n]*|/\*.*?\*/)
    |(?P<name>[^\W\d]\w*)
    |(?P<hole>(?<=\[)0(?=\]))
    |(?P<imaginary>{NUMBER}[ \t]*im\b)
    |(?P<timing>{NUMBER}[ \t]*(?:dt|[nuµμm]?s)\b)
    |(?P<float>{FLOAT})
    |(?P<integer>0[bB][01](?:_?[01])*|0o[0-7](?:_?[0-7])*|0[xX][0-9a-fA-F](?:_?[0-9a-fA-F])*|{_DIGITS})
    |(?P<physical>\$[0-9]+)
    |(?P<other>"[^"\r\n]*"|'[^'\r\n]*'|\#dim|\*\*=?|<<=?|>>=?|->|\+\+|&&|\|\||[-+*/%&|^<>=!]=|.)
    """,
    re.VERBOSE | re.DOTALL,
)

ACTING_PRAGMA = re.compile(r"#?pragma\s+braket\s+(?:unitary|noise)\b")

KEYWORDS_2 = frozenset(["OPENQASM", "include", "gate", "if", "qreg", "creg", "reset", "measure", "barrier"])
KEYWORDS_3 = KEYWORDS_2 | frozenset(
    """defcalgrammar def cal defcal extern box let break continue else end return for while in switch case default nop
    pragma input output const readonly mutable qubit bool bit int uint float angle complex array void duration stretch
    gphase inv pow ctrl negctrl durationof delay true false im sizeof""".split()  # noqa: SIM905
)


def without_markers(text: str) -> str:
    """For OpenQASM inside a type comment, which may go on over several lines."""
    return re.sub(r"(?<=[\r\n])([^\S\r\n]*)//@", r"\1   ", text)


def token_spans(source: Source, span: Span, in_comment: bool = False) -> list[Span]:
    spans, at = [], span.start
    for token in TOKEN.finditer(without_markers(source.text(span)) if in_comment else source.text(span)):
        end = at + len(token[0].encode())
        if token.lastgroup != "blank":
            spans.append(Span(at, end))
        at = end
    return spans


def names_in(text: str) -> list[str]:
    return [token[0] for token in TOKEN.finditer(text) if token.lastgroup in ("name", "physical")]


def integer_value(literal: str) -> int:
    digits = literal.replace("_", "")
    if not digits.isdigit():
        return int(digits, 0)
    # int() refuses more than 4300 digits at once.
    value = 0
    for start in range(0, len(digits), 4000):
        chunk = digits[start : start + 4000]
        value = value * 10 ** len(chunk) + int(chunk)
    return value
