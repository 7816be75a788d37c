"""Completion, definitions, references, the outline and semantic tokens. None of them needs a check."""

import os
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from lsprotocol import types

from qtc.backends.report.terminal import printable
from qtc.base.options import Options
from qtc.lsp import disk
from qtc.lsp.names import comments, completion
from qtc.lsp.names.model import TYPES, Declaration, Index, Kind, Mention, Scope, Word
from qtc.lsp.names.program import Found, Program
from qtc.lsp.names.scanning import scan
from qtc.lsp.translate import Text

LARGEST = 2_000_000  # bytes; a longer file would take seconds after each key

_Item, _Symbol = types.CompletionItemKind, types.SymbolKind
_LOOKS = {
    Kind.GATE: (_Item.Function, _Symbol.Function, "function"),
    Kind.FUNCTION: (_Item.Function, _Symbol.Function, "function"),
    Kind.QUBITS: (_Item.Variable, _Symbol.Variable, "variable"),
    Kind.VARIABLE: (_Item.Variable, _Symbol.Variable, "variable"),
    Kind.CONSTANT: (_Item.Constant, _Symbol.Constant, "variable"),
    Kind.GHOST: (_Item.Variable, _Symbol.Variable, "variable"),
    Kind.TYPE: (_Item.Class, _Symbol.Class, "type"),
    Kind.CODE: (_Item.Struct, _Symbol.Struct, "struct"),
    Kind.OWNER: (_Item.Module, _Symbol.Namespace, "namespace"),
    Kind.KEYWORD: (_Item.Keyword, _Symbol.Key, "keyword"),
}
_TOKEN_TYPES = ["function", "variable", "parameter", "type", "struct", "namespace", "keyword"]
LEGEND = types.SemanticTokensLegend(_TOKEN_TYPES, ["declaration", "readonly", "defaultLibrary"])
_DECLARATION, _READONLY, _DEFAULT_LIBRARY = 1, 2, 4
_PAULI_STRING = re.compile("[IXYZ_□]+")


@lru_cache(maxsize=32)
def _index(path: str, data: bytes) -> Index:
    return scan(path, data.decode())


class Navigator:
    """Answers for one document, from the open documents as they were when it was made. Any thread may use it."""

    def __init__(self, uri: str, documents: Sequence[tuple[str, str, Text]], options: Options) -> None:
        """Each document is a URI, a path and a text."""
        self._open = {path: (own, text) for own, path, text in documents}
        self._buffers = {os.path.realpath(path): text.data for _, path, text in documents}
        self._options = options
        self._path, self._text = next((path, text) for own, path, text in documents if own == uri)
        self._texts: dict[Index, tuple[str, Text]] = {}

    def _load(self, path: str) -> Index | None:
        data = disk.content(path, disk.stamp(path, self._buffers), LARGEST)
        return None if data is None else _index(path, data)

    def _program(self, path: str) -> Program:
        return Program(_index(path, self._open[path][1].data), self._options.include, self._load)

    def _context(self) -> tuple[Program, Index]:
        """An included file is seen as part of an open program that includes it, if there is one."""
        real = os.path.realpath(self._path)
        for path, (_, text) in self._open.items():
            if path != self._path and real in map(
                os.path.realpath, disk.dependencies(path, text.data, self._options, self._buffers)
            ):
                program = self._program(path)
                if real in program.files:
                    return program, program.files[real]
        program = self._program(self._path)
        return program, program.main

    def _location(self, file: Index, start: int, end: int) -> types.Location:
        if file not in self._texts:
            on_disk = Path(file.path).absolute().as_uri(), Text(file.text, self._text.encoding)
            self._texts[file] = self._open.get(file.path, on_disk)
        uri, text = self._texts[file]
        return types.Location(uri, text.between(start, end))

    def completion(self, at: types.Position) -> list[types.CompletionItem]:
        offers = completion.offers(*self._context(), self._text.character_offset(at))
        return [
            types.CompletionItem(name, kind=_LOOKS[kind][0], detail=printable(detail) or None, sort_text=f"{rank:06}")
            for rank, (name, kind, detail) in enumerate(offers)
        ]

    def _meaning(self, at: types.Position) -> Found | None:
        program, file = self._context()
        mention = file.mention_at(self._text.character_offset(at))
        return program.meaning(file, mention) if mention else None

    def definition(self, at: types.Position) -> types.Location | None:
        if found := self._meaning(at):
            return self._location(found.file, found.declaration.name.start, found.declaration.name.end)
        program, file = self._context()
        offset = self._text.character_offset(at)
        for (includer, name), included in program.targets.items():
            if includer is file and name.start <= offset <= name.end:
                return self._location(included, 0, 0)
        return None

    def references(self, at: types.Position, with_declaration: bool) -> list[types.Location]:
        """Search every open document, and the files that it includes."""
        wanted = self._meaning(at)
        if wanted is None:
            return []
        places = {}
        for path in self._open:
            for file, mention in self._program(path).mentions_of(wanted):
                if with_declaration or not mention.declares:
                    word = mention.word
                    places[os.path.realpath(file.path), word.start] = self._location(file, word.start, word.end)
        return [places[key] for key in sorted(places)]

    def outline(self) -> list[types.DocumentSymbol]:
        return self._symbols(_index(self._path, self._text.data).globals)

    def _symbols(self, scope: Scope) -> list[types.DocumentSymbol]:
        return [
            types.DocumentSymbol(
                found.name.text,
                _LOOKS[found.kind][1],
                self._text.between(found.start, found.end),
                self._text.between(found.name.start, found.name.end),
                detail=printable(found.detail) or None,
                children=self._parameters(found),
            )
            for found in scope.declarations()
        ]

    def _parameters(self, definition: Declaration) -> list[types.DocumentSymbol] | None:
        if definition.body is None:
            return None
        # The `forall` bits of a signature stand above the definition, and a child must lie within its parent.
        start = self._text.between(definition.start, definition.start).start
        return [symbol for symbol in self._symbols(definition.body) if symbol.range.start >= start]

    def flat_outline(self) -> list[types.SymbolInformation]:
        uri, _ = self._open[self._path]
        return [
            types.SymbolInformation(location=types.Location(uri, symbol.range), name=symbol.name, kind=symbol.kind)
            for symbol in self.outline()
        ]

    def semantic_tokens(self) -> types.SemanticTokens:
        data: list[int] = []
        line = character = 0
        for word, type_, modifiers in sorted(_colours(*self._context()), key=lambda token: token[0].start):
            place = self._text.between(word.start, word.end)
            if place.start.line != line:
                character = 0
            length = place.end.character - place.start.character
            data += [place.start.line - line, place.start.character - character, length]
            data += [_TOKEN_TYPES.index(type_), modifiers]
            line, character = place.start.line, place.start.character
        return types.SemanticTokens(data)


def _colours(program: Program, file: Index) -> Iterator[tuple[Word, str, int]]:
    """Yield the type and the modifiers of each word that means something."""
    yield from ((word, "keyword", 0) for word in file.keywords)
    built_in = {offer.name: offer.kind for offer in completion.built_in(program)}
    clauses = {
        word
        for comment in file.comments
        for word in comment.words
        if word.text in comments.CLAUSES.get(comment.keyword, ())
    }
    for mention in file.mentions:
        word = mention.word
        if found := program.meaning(file, mention):
            declaration = found.declaration
            modifiers = _DECLARATION if mention.declares else 0
            if declaration.kind is Kind.CONSTANT:
                modifiers |= _READONLY
            yield word, "parameter" if declaration.is_parameter else _LOOKS[declaration.kind][2], modifiers
        elif word in clauses:
            yield word, "keyword", 0
        elif kind := _built_in_kind(mention, built_in):
            yield word, _LOOKS[kind][2], _DEFAULT_LIBRARY


def _built_in_kind(mention: Mention, built_in: dict[str, Kind]) -> Kind | None:
    if TYPES in mention.expected and _PAULI_STRING.fullmatch(mention.word.text):
        return Kind.TYPE
    kind = built_in.get(mention.word.text)
    return kind if any(kind in kinds for kinds in mention.expected) else None
