"""The declarations, scopes and mentions of one file."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple


class Word(NamedTuple):
    kind: str  # the group of the pattern that matched it
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class Kind(Enum):
    GATE = auto()
    FUNCTION = auto()
    QUBITS = auto()
    VARIABLE = auto()
    CONSTANT = auto()
    GHOST = auto()  # a `forall` bit, which only comments see
    TYPE = auto()
    CODE = auto()
    OWNER = auto()
    KEYWORD = auto()


CALLABLES = frozenset([Kind.GATE, Kind.FUNCTION])
VALUES = frozenset([Kind.QUBITS, Kind.VARIABLE, Kind.CONSTANT])
COMMENT_VALUES = VALUES | {Kind.GHOST}
TYPES = frozenset([Kind.TYPE, Kind.CODE])
OWNERS = frozenset([Kind.OWNER])
HIDDEN_FROM_DEFINITIONS = frozenset([Kind.QUBITS, Kind.VARIABLE])

# The kinds that a name may have where it stands, the likeliest first. A bit, a gate and a type can share a name.
Expectation = tuple[frozenset[Kind], ...]


@dataclass(eq=False)
class Declaration:
    name: Word
    kind: Kind
    start: int
    end: int  # of all of it, with any body
    detail: str = ""  # its header, as it is written
    is_parameter: bool = False
    body: Scope | None = None


@dataclass(eq=False)
class Scope:
    parent: Scope | None = None
    definition: Declaration | None = None  # the one whose parameters it holds
    is_braced: bool = False  # If not, it ends with the next statement.
    names: dict[str, list[Declaration]] = field(default_factory=dict)

    def outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def declarations(self) -> list[Declaration]:
        return sorted((found for same in self.names.values() for found in same), key=lambda found: found.start)

    def add(self, declaration: Declaration) -> None:
        self.names.setdefault(declaration.name.text, []).append(declaration)


@dataclass(eq=False)
class TypeComment:
    """One type comment, with the lines that continue it."""

    start: int
    end: int
    words: list[Word]
    keyword: str
    above: Scope | None = None  # that of the definition directly below


class Mention(NamedTuple):
    word: Word
    scope: Scope
    expected: Expectation
    declares: Declaration | None = None
    signature_of: Scope | None = None  # A signature sees the parameters, though they come after it.

    @property
    def is_call(self) -> bool:
        return self.expected[:1] == (CALLABLES,)


@dataclass(eq=False)
class Index:
    path: str
    text: str
    globals: Scope = field(default_factory=Scope)
    words: list[Word] = field(default_factory=list)  # outside comments
    comments: list[TypeComment] = field(default_factory=list)
    prose: list[tuple[int, int]] = field(default_factory=list)  # where the cursor is in no code: both ends count
    mentions: list[Mention] = field(default_factory=list)
    keywords: list[Word] = field(default_factory=list)
    includes: list[Word] = field(default_factory=list)  # the names of the files, with their quotes
    scopes: list[tuple[int, Scope]] = field(default_factory=list)  # each from that offset on

    def scope_at(self, offset: int) -> Scope:
        after = bisect_right(self.scopes, offset, key=lambda change: change[0])
        return self.scopes[after - 1][1] if after else self.globals

    def mention_at(self, offset: int) -> Mention | None:
        after = bisect_right(self.mentions, offset, key=lambda mention: mention.word.start)
        if after and offset <= self.mentions[after - 1].word.end:
            return self.mentions[after - 1]
        return None

    def comment_at(self, offset: int) -> TypeComment | None:
        return next((comment for comment in self.comments if comment.start <= offset <= comment.end), None)
