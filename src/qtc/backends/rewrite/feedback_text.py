"""Corrections as text: reading those that a program has, and writing new ones among them."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from qtc.backends.rewrite import rewriting
from qtc.base.diagnostics import Fix, listed
from qtc.base.source import Edit, Span
from qtc.frontend.script import Kind, Script
from qtc.typing.queries.corrections import Correction

_CORRECTION = re.compile(
    r"if\s*\((?P<condition>[^()]*)\)\s*\{?\s*(?P<gate>[xyz]|s|sdg|si)\s+(?P<qubit>[\w$\[\]]+)\s*;\s*\}?"
)
# A search deals in X, Z and S alone. The other gates are products of those, up to a phase.
_FACTORS = {"y": "xz", "sdg": "sz", "si": "sz"}
_PRODUCTS = {"xz": ["y"], "sz": ["sdg"], "sxz": ["s", "y"], "cz": ["cz"]}


class Statement(NamedTuple):
    """A correction in the text, which may stand for several of those that a search finds."""

    span: Span
    corrections: set[Correction]


class _Call(NamedTuple):
    condition: str
    gate: str  # its name in stdgates.inc
    qubit: str

    def text(self, spellings: Mapping[str, str]) -> str:
        call = f"{spellings.get(self.gate, self.gate)} {self.qubit};"
        return f"if ({self.condition}) {call}" if self.condition else call


def offset(script: Script, piece: int) -> int:
    return script.span(piece).start if piece < script.count else len(script.source.data)


def _insertion(script: Script, piece: int, statements: list[str]) -> Edit:
    source = script.source
    start = offset(script, piece)
    if piece == script.count:
        end = source.line(script.span(piece - 1).end).end
        return Edit(Span(end, end), "".join(source.line_end + statement for statement in statements))
    if not source.starts_line(start):
        end = script.span(piece - 1).end
        return Edit(Span(end, end), "".join(f" {statement}" for statement in statements))
    indent = source.indentation(start)
    line = source.line(start).start
    if script.kind(piece) == Kind.CLOSE:
        above = source.indentation(script.span(piece - 1).start)
        indent = above if len(above) > len(indent) else indent + "  "
    return Edit(Span(line, line), "".join(f"{indent}{statement}{source.line_end}" for statement in statements))


def _terms(script: Script, condition: str, bits: set[str]) -> Iterator[str]:
    """Split a parity into its terms, and spell each as a search does."""
    for written in condition.split("^"):
        term = " ".join(written.replace("==", " == ").split())
        bit = term.removesuffix(" == 1")
        yield bit if script.version == 3 and bit in bits else term


def standing_before(script: Script, piece: int, bits: set[str]) -> Iterator[Statement]:
    """Yield the corrections that stand just before a piece, the last first."""
    while piece > 0:
        if script.kind(piece - 1) == Kind.COMMENT:
            piece -= 1
            continue
        # The pieces are the `if` and its gate, with or without two braces.
        first = piece - (4 if script.kind(piece - 1) == Kind.CLOSE else 2)
        span = rewriting.extent(script, max(first, 0), piece - 1)
        found = _CORRECTION.fullmatch(script.source.text(span))
        if not found or (first and script.kind(first - 1) not in (Kind.SIMPLE, Kind.OPEN, Kind.CLOSE, Kind.COMMENT)):
            return
        letters = _FACTORS.get(found["gate"], found["gate"])
        terms = _terms(script, found["condition"], bits)
        yield Statement(span, {Correction(letter, found["qubit"], term) for term in terms for letter in letters})
        piece = first


def _calls(corrections: set[Correction]) -> list[_Call]:
    """Parities become one condition; X with Z becomes Y, and S with Z its inverse."""
    letters_at: dict[tuple[str, str], str] = {}
    for gate, qubit in sorted({(c.gate, c.qubit) for c in corrections}):
        terms = sorted(c.condition for c in corrections if (c.gate, c.qubit) == (gate, qubit))
        # Two S gates do not cancel, so their conditions make no parity.
        bits = [term for term in terms if term and "==" not in term and gate != "s"]
        conditions = [term for term in terms if term not in bits]
        if bits:
            conditions.append(" ^ ".join(bits))
        for condition in conditions:
            letters_at[qubit, condition] = letters_at.get((qubit, condition), "") + gate
    return [
        _Call(condition, gate, qubit)
        for (qubit, condition), letters in letters_at.items()
        for gate in _PRODUCTS.get(letters, letters)
    ]


def _merges(existing: set[Correction], wanted: set[Correction]) -> bool:
    """An S merges only with a Z, which inverts it. A Pauli merges with any gate on its qubit under its condition."""
    inverting = {c._replace(gate="z") for c in existing if c.gate == "s"}
    if inverting:
        return inverting <= wanted
    return {(c.qubit, c.condition) for c in existing} <= {(c.qubit, c.condition) for c in wanted}


class Draft:
    """The corrections that go in front of a piece, merged with those that stand there already."""

    def __init__(self, script: Script, piece: int, found: list[Correction]) -> None:
        self._script = script
        self._piece = piece
        self._replaced: list[Span] = []
        wanted = set(found)
        for statement in standing_before(script, piece, {correction.condition for correction in found}):
            if _merges(statement.corrections, wanted):
                wanted ^= statement.corrections
                self._replaced.insert(0, statement.span)
        self._calls = _calls(wanted)
        self.gates = {call.gate for call in self._calls}

    def fix(self, spellings: Mapping[str, str]) -> Fix:
        """`spellings` gives the text for each gate that does not go by its standard name."""
        statements = [call.text(spellings) for call in self._calls]
        edits = [Edit(span, statement) for span, statement in zip(self._replaced, statements, strict=False)]
        edits += [rewriting.deletion(self._script.source, span) for span in self._replaced[len(statements) :]]
        if further := statements[len(self._replaced) :]:
            edits.append(_insertion(self._script, self._piece, further))
        return Fix(self._message(statements), tuple(edits))

    def _message(self, statements: list[str]) -> str:
        source = self._script.source
        old = listed([f"`{' '.join(source.text(span).split())}`" for span in self._replaced])
        new = listed([f"`{statement}`" for statement in statements])
        if old:
            return f"replace {old} with {new}" if new else f"remove {old}"
        if self._piece == self._script.count:
            return f"insert {new} at the end"
        start = offset(self._script, self._piece)
        return f"insert {new} {'before' if source.starts_line(start) else 'on'} line {source.line_number(start)}"
