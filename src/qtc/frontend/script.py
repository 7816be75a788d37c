"""A scanned file: a flat array of pieces, parsed on demand."""

import os
import re
from bisect import bisect_right
from collections.abc import Sequence
from enum import IntEnum
from functools import partial
from typing import Any

from openqasm3 import ast

from qtc import _native
from qtc.base.diagnostics import Code, Diagnostics, Fatal, LimitReached, Problem
from qtc.base.options import Options
from qtc.base.source import Source, Span
from qtc.frontend import reference, shapes, slips
from qtc.frontend.shapes import Context, Dialect, Variant
from qtc.frontend.tokens import KEYWORDS_2, KEYWORDS_3, names_in, token_spans, without_markers


class Kind(IntEnum):
    """The order of the enum in native/scanner.c."""

    SIMPLE = 0
    OPEN = 1
    CLOSE = 2
    COMMENT = 3
    IF = 4
    ELSE = 5
    FOR = 6
    WHILE = 7
    SWITCH = 8
    CASE = 9
    DEFAULT = 10
    BOX = 11
    DEFINITION = 12
    CALIBRATION = 13
    LINE = 14  # a pragma or an annotation
    UNCLOSED = 15  # a block comment with no end


_MOST_VARIANTS_KEPT = 1 << 16
_MOST_SYNTAX_ERRORS = 200
_BLANKS = rb"(?:\s|\xc2\xa0|\xe2\x80\xaf|\xef\xbb\xbf|//[^\r\n]*|/\*.*?\*/)*+"
_VERSION = re.compile(rb"%sOPENQASM\b%s([23])(?:\.[0-9]+)?(?![\w.])" % (_BLANKS, _BLANKS), re.DOTALL)
_ASSIGNMENT = re.compile(
    r"\blet\s+\w+\s*=\s*(?P<aliased>\w+)"
    r"|\b(?P<target>[^\W\d]\w*)\s*(?:\[[^;=\n]*\]\s*)?(?:[-+*/%^|&~]|<<|>>|\*\*)?=(?!=|\s*measure\b)"
)


class Parsed:
    """One statement, header or embedded expression, at its place in the source."""

    __slots__ = ("end", "holes", "source", "start", "tree", "variant")

    def __init__(self, variant: Variant, holes: Sequence[int], source: Source, start: int, end: int) -> None:
        self.variant = variant
        self.tree: Any = variant.tree
        self.holes = holes
        self.source = source
        self.start = start
        self.end = end

    @property
    def whole(self) -> Span:
        return Span(self.start, self.end)

    def span(self, node: ast.QASMNode | None) -> Span:
        """Exact, but slow: for diagnostics."""
        tokens = token_spans(self.source, self.whole, not self.variant.shape.context.holes)
        if node is None or node.span is None or not tokens:
            return self.whole
        first, last = (self.variant.shape.token_at(at) for at in (node.span.start_column, node.span.end_column))
        return Span(tokens[min(first, len(tokens) - 1)].start, tokens[min(last, len(tokens) - 1)].end)


def nothing_parsed(source: Source) -> Parsed:
    return Parsed(shapes.variant("end;", shapes.STATEMENT, Dialect(), 9), (), source, source.base, source.base)


def _syntax_problem(source: Source, span: Span, error: shapes.BadSyntax, code: Code) -> Problem:
    tokens = token_spans(source, span, in_comment=code == Code.COMMENT_SYNTAX)
    ended = error.token >= len(tokens)
    here = Span(span.end, span.end) if ended else tokens[error.token]
    if error.reason:
        return Problem(code, error.reason, here)
    repairs, expected = error.wanted()
    after = tokens[error.token - 1].end if error.token else here.start
    if "`;`" in repairs + expected and code == Code.SYNTAX and (ended or source.starts_line(here.start)):
        return slips.missing_semicolon(after)
    wanted = [name for name in repairs or expected if name != "`;`" or not repairs][:5] or ["`;`"]
    if "an expression" in wanted:
        wanted = [name for name in wanted if name not in ("a name", "a type", "a version", "`(`")]
    text = source.text(here)
    found = "nothing more" if ended else f"`{text}`" if text.isprintable() else f"the character U+{ord(text[0]):04X}"
    if not repairs and not expected:
        return Problem(
            code,
            "this is not OpenQASM" if ended else f"unexpected {found.removeprefix('the ')}",
            span if ended else here,
        )
    choices = " or ".join(filter(None, [", ".join(wanted[:-1]), wanted[-1]]))
    return Problem(code, f"expected {choices}, found {found}", here, caption=f"expected {choices}")


def _variant(text: str, context: Context, dialect: Dialect, options: Options, source: Source, span: Span) -> Variant:
    try:
        return shapes.variant(text, context, dialect, options.max_nesting)
    except shapes.BadSyntax as error:
        raise _syntax_problem(source, span, error, Code.SYNTAX if context.holes else Code.COMMENT_SYNTAX) from None
    except shapes.TooDeep:
        raise LimitReached("the nesting of this expression", options, "max_nesting", span) from None


def parse_fragment(source: Source, span: Span, context: Context, dialect: Dialect, options: Options) -> Parsed:
    """An OpenQASM expression or list of operands inside a type comment."""
    text = without_markers(source.text(span))
    variant = _variant(text, context, dialect, options, source, span) if text.strip() and ";" not in text else None
    wanted, name = (ast.QuantumBarrier, "qubits") if context.before else (ast.ExpressionStatement, "an expression")
    if variant is None or not isinstance(variant.tree, wanted):
        raise Problem(Code.COMMENT_SYNTAX, f"expected {name}", span)
    return Parsed(variant, (), source, *span)


class Script:
    def __init__(self, source: Source, options: Options, diagnostics: Diagnostics, version: int = 3) -> None:
        """`version` counts unless the file states its own."""
        self.real_path = os.path.realpath(source.path.replace("\0", ""))
        self.included_at: list[Span] = []
        self.options = options
        self.diagnostics = diagnostics
        stated = _VERSION.match(source.data)
        self.version = int(stated[1]) if stated else version
        self._scan(source)
        self.dialect = Dialect(self.version)
        self._variants: list[Variant | None] = [None] * len(self.texts)
        self._broken: set[int] = set()
        self._syntax_errors = 0
        self.is_malformed = False  # its braces or `else`s do not match, or it buries a comment that adds runs
        if self.version == 2:
            self.free_words(self._declared_words())

    def _scan(self, source: Source) -> None:
        self.source = source
        scanned = _native.scan(source.data, self.version == 2)
        pieces, holes, structure, remarks, buried, self.kinds, self.texts = scanned
        self.pieces = memoryview(pieces).cast("I")  # for the C code; Python reads the four columns below
        self.starts = self.pieces[0::4]  # of each piece, as an offset in this file
        self.ends = self.pieces[1::4]
        self.variant_numbers = self.pieces[2::4]  # pieces that differ only in plain indices share one
        self.first_holes = self.pieces[3::4]  # where the indices of each piece start in `holes`
        self.holes = memoryview(holes).cast("I")
        self.structure = memoryview(structure).cast("I")  # the pieces that are not simple statements
        self.remarks = self._spans(remarks)  # ordinary comments that hold `@` or `qtc:`
        self.buried = self._spans(buried)  # type comments inside a statement
        self.count = len(self.starts)

    def extend(self, source: Source) -> bool:
        """Become the script of a text that starts with this one. False means that the old pieces now read otherwise."""
        pieces, texts = self.pieces.tobytes(), self.texts
        self._scan(source)
        self._variants += [None] * (len(self.texts) - len(texts))
        if self.version == 2 and (self.dialect.own_words or self._declared_words()):
            return False
        return self.pieces.tobytes().startswith(pieces) and self.texts[: len(texts)] == texts

    def _spans(self, packed: bytearray) -> list[Span]:
        offsets = [self.source.base + offset for offset in memoryview(packed).cast("I")]
        return list(map(Span, offsets[::2], offsets[1::2]))

    def _declared_words(self) -> frozenset[str]:
        """The words of version 3 that name a register, a gate, or a parameter or qubit of a gate."""
        declared: set[str] = set()
        for text in self.texts:
            if text.startswith((b"gate", b"opaque", b"qreg", b"creg")):
                keyword, *names = names_in(text.decode(errors="replace"))
                if keyword in ("gate", "opaque"):
                    declared.update(names)
                elif keyword in ("qreg", "creg"):
                    declared.update(names[:1])
        return (KEYWORDS_3 - KEYWORDS_2) & declared

    def free_words(self, words: frozenset[str]) -> None:
        """Read these reserved words as names from now on. In version 3 they stay reserved."""
        if self.version == 2 and not words <= self.dialect.own_words:
            self.dialect = Dialect(self.version, self.dialect.own_words | words)
            self._variants = [None] * len(self.texts)

    def kind(self, index: int) -> int:
        return self.kinds[self.variant_numbers[index]]

    def variant_text(self, index: int) -> bytes:
        """The text of a piece, with 0 for each plain index."""
        return self.texts[self.variant_numbers[index]]

    def span(self, index: int) -> Span:
        return Span(self.source.base + self.starts[index], self.source.base + self.ends[index])

    def index_at(self, offset: int) -> int:
        """The last piece that starts at or before `offset`."""
        return max(bisect_right(self.starts, offset - self.source.base) - 1, 0)

    def parse(self, index: int) -> Parsed | None:
        """None for a piece that does not parse; the error has then been reported."""
        variant = self._variants[self.variant_numbers[index]] or self._parse_variant(index)
        if variant is None:
            return None
        hole = self.first_holes[index]
        holes = self.holes[hole : hole + variant.hole_count]
        base = self.source.base
        return Parsed(variant, holes, self.source, base + self.starts[index], base + self.ends[index])

    def report_syntax_errors(self, start: int, stop: int) -> None:
        """For pieces that are not lowered, since the header above them is faulty."""
        for index in range(start, stop):
            if self.kind(index) in (Kind.SIMPLE, Kind.IF, Kind.FOR, Kind.WHILE, Kind.SWITCH):
                self.parse(index)

    def _parse_variant(self, index: int) -> Variant | None:
        if index in self._broken:
            return None
        number, kind, span = self.variant_numbers[index], self.kind(index), self.span(index)
        if self._syntax_errors >= _MOST_SYNTAX_ERRORS:
            raise Fatal(Problem(Code.SYNTAX, f"stopped here, after {_MOST_SYNTAX_ERRORS} syntax errors", span))
        text = self.texts[number].decode(errors="replace")
        context = shapes.STATEMENT if kind == Kind.SIMPLE else shapes.CASE if kind == Kind.CASE else shapes.HEADER
        try:
            if kind == Kind.CALIBRATION:
                variant = self._calibration(text, span)
            else:
                variant = _variant(text, context, self.dialect, self.options, self.source, span)
        except Problem as problem:
            self._broken.add(index)
            for explained in self._explained(problem, kind, span, context):
                self._syntax_errors += 1
                self.diagnostics.add(explained.diagnostic)
            return None
        # A file of a million distinct angles should not keep a million trees.
        if number < _MOST_VARIANTS_KEPT:
            self._variants[number] = variant
        return variant

    def _parses(self, text: str, context: Context) -> bool:
        try:
            tree = shapes.variant(text, context, self.dialect, self.options.max_nesting).tree
        except (shapes.BadSyntax, shapes.TooDeep):
            return False
        # A lone name parses too, but it is more likely the first half of a gate call.
        return not (isinstance(tree, ast.ExpressionStatement) and isinstance(tree.expression, ast.Identifier))

    def _explained(self, problem: Problem, kind: int, span: Span, context: Context) -> list[Problem]:
        """Better errors than the parser's, if the piece has one of the usual slips."""
        if problem.diagnostic.code != Code.SYNTAX or kind == Kind.CALIBRATION:
            return [problem]
        parses = partial(self._parses, context=context)
        if slip := slips.rewritten(self.source, span, parses):
            return [slip]
        if kind != Kind.SIMPLE:
            return [problem]
        problems, rest = slips.unended(self.source, span, parses, _MOST_SYNTAX_ERRORS)
        text = self.source.text(rest) if rest else ""
        if problems and rest and text.endswith(";") and len(problems) < _MOST_SYNTAX_ERRORS:
            try:
                _variant(text, context, self.dialect, self.options, self.source, rest)
            except Problem as last:
                problems.append(slips.rewritten(self.source, rest, parses) or last)
        return problems or [problem]

    def _calibration(self, text: str, span: Span) -> Variant:
        header = re.sub(r"//[^\r\n]*|/\*.*?\*/|\s", " ", text.partition("{")[0], flags=re.DOTALL)
        if text.count("{") != text.count("}"):
            raise Problem(Code.SYNTAX, "this calibration block is never closed", Span(span.start, span.start + 3))
        try:
            tree = reference.parse(header + "{}").statements[0]
            tree.span = None
        except RecursionError:
            raise LimitReached("the nesting of this header", self.options, "max_nesting", span) from None
        except reference.Rejected:
            raise Problem(Code.SYNTAX, "expected `defcal NAME(PARAMETERS) QUBITS { ... }`", span) from None
        return nothing_parsed(self.source).variant._replace(tree=tree)


def _script_at(scripts: list[Script], site: int) -> Script:
    return next(script for script in reversed(scripts) if script.source.base <= site)


class Scripts(list[Script]):
    """The files of an OpenQASM program, in the order of reading."""

    def statement(self, site: int) -> Span:
        return statement_at(self, site)

    def assigned(self) -> set[str]:
        # Each variant is read once, however often it occurs.
        texts = (b"\n".join(script.texts).decode(errors="replace") for script in self)
        return {found["target"] or found["aliased"] for text in texts for found in _ASSIGNMENT.finditer(text)}


def scripts_of(text: object) -> Scripts:
    """Of a program's text, for the tools that work only on OpenQASM."""
    assert isinstance(text, Scripts)
    return text


def statement_at(scripts: list[Script], site: int) -> Span:
    """From `site` to the end of the piece that holds it."""
    script = _script_at(scripts, site)
    end = script.span(script.index_at(site)).end if script.count else site
    return Span(site, max(site, end))


def include_chain(scripts: list[Script], site: int) -> tuple[str, ...]:
    """A note for each `include` by which the program first came to `site`, innermost first."""
    notes = []
    while includes := _script_at(scripts, site).included_at:
        site = includes[0].start
        source = _script_at(scripts, site).source
        notes.append(f"included from {source.path}:{source.line_number(site)}")
    return tuple(notes)
