"""Reads the declarations and scopes of a file from its tokens. No text is an error here."""

import re

from qtc.frontend.tokens import KEYWORDS_3, TOKEN
from qtc.lsp.names import comments
from qtc.lsp.names.model import (
    CALLABLES,
    OWNERS,
    VALUES,
    Declaration,
    Expectation,
    Index,
    Kind,
    Mention,
    Scope,
    TypeComment,
    Word,
)

DEFINING = {
    "gate": Kind.GATE,
    "opaque": Kind.GATE,
    "defcal": Kind.GATE,
    "def": Kind.FUNCTION,
    "extern": Kind.FUNCTION,
}
DECLARING = dict.fromkeys(["qubit", "qreg", "let"], Kind.QUBITS) | dict.fromkeys(
    ["creg", "bit", "bool", "int", "uint", "float", "angle", "complex", "array", "duration", "stretch"], Kind.VARIABLE
)
_AFTER_DECLARED_NAME = ("[", ";", "=", ",", ")")
_BEFORE_LIST = ("in", "=", "[")  # After these, a brace opens a list of values and not a block.
_LINE_END = re.compile(r"[\r\n]")
_BLANK_LINE = re.compile(r"\n[ \t]*\r?\n|\r[ \t]*\r")
_FREE_TEXT = r"(?:^|(?<=\r))[ \t]*(?:\#?pragma\b|@[^\W\d])[^\r\n]*|/\*.*?(?:\*/|\Z)"
_TOKEN = re.compile(
    rf"(?P<prose>{_FREE_TEXT})|(?P<comment>//[^\r\n]*)|(?P<line>[\r\n])|(?P<space>[ \t]+)|{TOKEN.pattern}",
    TOKEN.flags | re.MULTILINE,
)
_NOTHING = Word("other", "", 0)


def scan(path: str, text: str) -> Index:
    index = Index(path, text)
    _split(index)
    _Scanner(index).run()
    index.mentions.sort(key=lambda mention: mention.word.start)
    return index


def _split(index: Index) -> None:
    """Sort the text into code, type comments and prose."""
    for found in _TOKEN.finditer(index.text):
        kind = found.lastgroup or ""
        if kind in ("space", "line", "blank"):
            continue
        word = Word(kind, found[0], found.start())
        if kind not in ("prose", "comment"):
            index.words.append(word)
        elif word.text.startswith(comments.MARKER):
            _add_comment(index, word)
        elif kind == "prose" and word.text.endswith("*/"):
            index.prose.append((word.start + 1, word.end - 1))
        else:
            index.prose.append((word.start + 1, word.end))


def _add_comment(index: Index, line: Word) -> None:
    comment = comments.read(line)
    if comment.end < line.end:
        index.prose.append((comment.end + 1, line.end))
    last = index.comments[-1] if index.comments else None
    follows_code = last and index.words and index.words[-1].start > last.start
    if (
        last
        and comments.goes_on(last)
        and not follows_code
        and not _BLANK_LINE.search(index.text, last.end, line.start)
    ):
        last.words += comment.words
        last.end = comment.end
    else:
        index.comments.append(comment)


class _Scanner:
    def __init__(self, index: Index) -> None:
        self.index = index
        self.scope = index.globals
        self.at = 0
        self.comments_done = 0
        self.open_lists = 0
        self.is_in_gate_header = False
        self.announced: dict[int, Declaration] = {}  # by the position of a name that is still to come
        self.own_words: set[str] = set()  # OpenQASM 2 may declare what is a keyword in 3

    def run(self) -> None:
        while self.at < len(self.index.words):
            word = self.index.words[self.at]
            if word.text in DEFINING and word.text not in self.own_words and self._peek(1).kind == "name":
                self._definition(word)
            else:
                self._read_comments(word.start)
                if word.kind == "name":
                    self._name(word)
                else:
                    self._punctuation(word)
            self.at += 1
        self._read_comments(len(self.index.text))
        for scope in self.scope.outwards():
            if scope.definition:
                scope.definition.end = len(self.index.text)

    def _peek(self, distance: int) -> Word:
        position = self.at + distance
        return self.index.words[position] if 0 <= position < len(self.index.words) else _NOTHING

    def _are_on_one_line(self, first: Word, second: Word) -> bool:
        return second is not _NOTHING and not _LINE_END.search(self.index.text, first.end, second.start)

    def _enter(self, scope: Scope, offset: int) -> None:
        self.scope = scope
        self.index.scopes.append((offset, scope))

    def _leave(self, offset: int) -> None:
        if definition := self.scope.definition:
            definition.end = max(definition.end, offset)
        self._enter(self.scope.parent or self.scope, offset)

    def _end_statement(self, offset: int) -> None:
        self.open_lists = 0
        self.is_in_gate_header = False
        if self._peek(1).text == "else":
            return
        while self.scope.parent and not self.scope.is_braced:
            self._leave(offset)

    def _punctuation(self, word: Word) -> None:
        if word.text == ";":
            self._end_statement(word.end)
        elif word.text == "{" and (self.open_lists or self._peek(-1).text in _BEFORE_LIST):
            self.open_lists += 1
        elif word.text == "}" and self.open_lists:
            self.open_lists -= 1
        elif word.text == "{":
            self.is_in_gate_header = False
            self._enter(Scope(self.scope, is_braced=True), word.end)
        elif word.text == "}":
            while self.scope.parent and not self.scope.is_braced:
                self._leave(word.end)
            self._leave(word.end)
            self._end_statement(word.end)
        elif word.text[0] in "\"'" and len(word.text) > 1:
            self.index.prose.append((word.start + 1, word.end - 1))
            if self._peek(-1).text == "include":
                self.index.includes.append(word)

    def _declare(self, declaration: Declaration, scope: Scope) -> None:
        scope.add(declaration)
        self.index.mentions.append(Mention(declaration.name, scope, (), declaration))
        if declaration.name.text in KEYWORDS_3:
            self.own_words.add(declaration.name.text)

    def _name(self, word: Word) -> None:
        if declaration := self.announced.pop(self.at, None):
            declaration.is_parameter = self.scope.definition is not None
            self._declare(declaration, self.scope)
        elif self.is_in_gate_header and self._is_gate_parameter(word):
            kind = Kind.VARIABLE if self._is_in_parentheses() else Kind.QUBITS
            self._declare(Declaration(word, kind, word.start, word.end, is_parameter=True), self.scope)
        elif word.text in KEYWORDS_3 and word.text not in self.own_words:
            self._keyword(word)
        else:
            self.index.mentions.append(Mention(word, self.scope, self._expectation(word)))

    def _is_gate_parameter(self, word: Word) -> bool:
        """A header that has no body yet ends with its line."""
        before = self._peek(-1)
        self.is_in_gate_header = (
            before.text in (",", "(", ")") or self._are_on_one_line(before, word) or self._peek(1).text in (",", "{")
        )
        return self.is_in_gate_header

    def _is_in_parentheses(self) -> bool:
        back = -1
        while self._peek(back).text == ",":
            back -= 2
        return self._peek(back).text == "("

    def _expectation(self, word: Word) -> Expectation:
        after = self._peek(1)
        has_operand = after.kind in ("name", "physical") and self._are_on_one_line(word, after)
        return (CALLABLES, VALUES) if has_operand or after.text == "(" else (VALUES, CALLABLES)

    def _keyword(self, word: Word) -> None:
        self.index.keywords.append(word)
        if word.text in DECLARING:
            self._announce(word)
        elif word.text == "for":
            self._enter(Scope(self.scope), word.end)
            if self._peek(2).text == "in" and (name := self._peek(1)).kind == "name":
                self.announced[self.at + 1] = Declaration(name, Kind.VARIABLE, name.start, name.end)
        elif word.text == "cal":
            self._skip_calibration()

    def _announce(self, type_: Word) -> None:
        """Find the name that follows a type and its size. A cast has none."""
        distance, depth = 1, 0
        while (depth or self._peek(distance).text == "[") and self._peek(distance).text not in (";", ""):
            depth += (self._peek(distance).text == "[") - (self._peek(distance).text == "]")
            distance += 1
        name, after = self._peek(distance), self._peek(distance + 1)
        if name.kind != "name" or (name.text in KEYWORDS_3 and after.text not in _AFTER_DECLARED_NAME):
            return
        if after.kind == "name" and after.text != "in" and self._are_on_one_line(name, after):
            return  # The name is still missing, and this is the next statement.
        is_constant = self._peek(-1).text == "const"
        start = self._peek(-1).start if is_constant else type_.start
        kind = Kind.CONSTANT if is_constant else DECLARING[type_.text]
        self.announced[self.at + distance] = Declaration(name, kind, start, name.end, self.index.text[start : name.end])

    def _definition(self, first: Word) -> None:
        name = self._peek(1)
        length = 2
        while self._peek(length).text not in ("{", ";", "") and self._are_on_one_line(name, self._peek(length)):
            length += 1
        end = self._peek(length - 1).end
        declaration = Declaration(name, DEFINING[first.text], first.start, end, self.index.text[first.start : end])
        declaration.body = Scope(self.index.globals, declaration)
        # Definitions do not nest, so this one ends whatever was left open.
        while self.scope.parent:
            self._leave(self._peek(-1).end)
        self._read_comments(first.start, declaration.body)
        self.index.keywords.append(first)
        self.at += 1
        if first.text != "defcal":
            self._declare(declaration, self.scope)
            self._enter(declaration.body, name.end)
            self.is_in_gate_header = declaration.kind is Kind.GATE
            return
        if name.text in self.scope.names:
            self.index.mentions.append(Mention(name, self.scope, (CALLABLES,)))
        elif name.text not in KEYWORDS_3:
            self._declare(declaration, self.scope)
        self._skip_calibration()

    def _skip_calibration(self) -> None:
        """Its body is in another language."""
        start, depth = self._peek(0).end, 0
        while self._peek(1) is not _NOTHING and (depth or self._peek(0).text not in ("}", ";")):
            self.at += 1
            depth += (self._peek(0).text == "{") - (self._peek(0).text == "}")
        self.index.prose.append((start + 1, self._peek(0).end - 1))

    def _read_comments(self, before: int, below: Scope | None = None) -> None:
        """Read the type comments up to this offset, where the definition with the scope `below` may start."""
        first, all_comments = self.comments_done, self.index.comments
        while self.comments_done < len(all_comments) and all_comments[self.comments_done].start <= before:
            self.comments_done += 1
        for comment in all_comments[first : self.comments_done]:
            if not _BLANK_LINE.search(self.index.text, comment.end, before):
                comment.above = below
            self._comment(comment, below if comments.speaks_of_definition(comment) else None)

    def _comment(self, comment: TypeComment, signature_of: Scope | None) -> None:
        declared = dict(comments.declared(comment))
        for position, word in enumerate(comment.words):
            if word.kind != "name":
                continue
            if position == 0 and comment.keyword:
                self.index.keywords.append(word)
                continue
            expected = comments.expectation(comment, position)
            if expected == (OWNERS,) and not self._is_known_owner(word):
                self._declare(Declaration(word, Kind.OWNER, word.start, word.end), self.index.globals)
            elif word in declared:
                start = comment.words[0].start
                detail = " ".join(self.index.text[start : comment.end].replace(comments.MARKER, "").split())
                self._declare(Declaration(word, declared[word], start, comment.end, detail), signature_of or self.scope)
            else:
                self.index.mentions.append(Mention(word, self.scope, expected, signature_of=signature_of))

    def _is_known_owner(self, word: Word) -> bool:
        return any(found.kind is Kind.OWNER for found in self.index.globals.names.get(word.text, ()))
