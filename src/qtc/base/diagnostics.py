"""Diagnostics as plain data. Every stage can make them; backends/report/codes.md explains each code."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from typing import Literal, NamedTuple

from qtc.base.options import Options, flag
from qtc.base.source import Edit, Span

Severity = Literal["error", "warning", "note"]
Verdict = Literal["proved", "refuted", "unknown", "unreachable"]

_MOST_COMPARED = 64  # names, for one suggestion
_LONGEST_COMPARED = 80  # characters of a name


class Category(Enum):
    """What a diagnostic is about."""

    CHECK = auto()  # The check itself could not be carried out.
    PROGRAM = auto()  # The OpenQASM is wrong.
    COMMENT = auto()  # A type comment is wrong in itself.
    CLAIM = auto()  # A claim is not proved.
    CUSTODY = auto()  # A statement touches a qubit that it may not.
    SUSPICION = auto()  # The program is legal, but may not mean what it seems to.
    ANSWER = auto()  # The user asked for something.


class Code(StrEnum):
    """A released code keeps its meaning, and is never used again for something else."""

    category: Category

    def __new__(cls, text: str, category: Category | None = None) -> "Code":
        # The default is for type checkers, which take the lookup `Code("Q0301")` for a call of this method.
        assert category is not None
        code = str.__new__(cls, text)
        code._value_ = text
        code.category = category
        return code

    UNREADABLE = "Q0001", Category.CHECK
    LIMIT = "Q0002", Category.CHECK
    INTERNAL = "Q0003", Category.CHECK
    INCLUDE = "Q0004", Category.CHECK

    SYNTAX = "Q0101", Category.PROGRAM
    UNKNOWN_NAME = "Q0102", Category.PROGRAM
    REDECLARED = "Q0103", Category.PROGRAM
    ARGUMENT_COUNT = "Q0104", Category.PROGRAM
    OUT_OF_RANGE = "Q0105", Category.PROGRAM
    REPEATED_QUBIT = "Q0106", Category.PROGRAM
    SIZE_MISMATCH = "Q0107", Category.PROGRAM
    WRONG_KIND = "Q0108", Category.PROGRAM
    RECURSION = "Q0109", Category.PROGRAM
    MISPLACED = "Q0110", Category.PROGRAM
    NOT_CONSTANT = "Q0111", Category.PROGRAM
    ARITHMETIC = "Q0112", Category.PROGRAM
    OVERLAPPING_REFERENCES = "Q0113", Category.PROGRAM
    UNSUPPORTED_STIM = "Q0114", Category.PROGRAM

    COMMENT_SYNTAX = "Q0201", Category.COMMENT
    ARITY = "Q0202", Category.COMMENT
    NOT_A_TERM = "Q0203", Category.COMMENT
    EMPTY_TYPE = "Q0204", Category.COMMENT
    MISPLACED_COMMENT = "Q0205", Category.COMMENT
    BAD_CODE = "Q0206", Category.COMMENT
    NOT_ONE_TO_ONE = "Q0207", Category.COMMENT

    WRONG_TYPE = "Q0301", Category.CLAIM
    WRONG_SIGNATURE = "Q0302", Category.CLAIM
    FALSE_ASSERTION = "Q0303", Category.CLAIM
    WRONG_ENTANGLEMENT = "Q0304", Category.CLAIM
    NOT_DETERMINISTIC = "Q0305", Category.CLAIM
    DIRTY_ANCILLA = "Q0306", Category.CLAIM
    NOT_TRANSVERSAL = "Q0307", Category.CLAIM
    NOT_IMPLEMENTED = "Q0308", Category.CLAIM
    WRONG_PROBABILITY = "Q0309", Category.CLAIM
    UNKNOWN = "Q0310", Category.CLAIM
    UNREACHABLE = "Q0311", Category.CLAIM
    NOT_EQUIVALENT = "Q0312", Category.CLAIM
    NOT_WITHIN = "Q0313", Category.CLAIM
    WRONG_DISTANCE = "Q0314", Category.CLAIM
    RANDOM_DETECTOR = "Q0315", Category.CLAIM

    USE_AFTER_DISCARD = "Q0401", Category.CUSTODY
    TWO_OWNERS = "Q0402", Category.CUSTODY
    ENTANGLED_RESET = "Q0403", Category.CUSTODY

    INTEGER_DIVISION = "Q0501", Category.SUSPICION
    CONSTANT_COMPARISON = "Q0502", Category.SUSPICION
    NEAR_COMMENT = "Q0503", Category.SUSPICION
    OPAQUE_GATE = "Q0504", Category.SUSPICION
    NON_STANDARD = "Q0505", Category.SUSPICION
    SIGNED_KET = "Q0506", Category.SUSPICION
    NEVER_WRITTEN = "Q0507", Category.SUSPICION
    UNTOUCHED_QUBIT = "Q0508", Category.SUSPICION
    UNCOMPARED_BITS = "Q0509", Category.SUSPICION

    REVEALED = "Q0601", Category.ANSWER
    LOGICAL_ACTION = "Q0602", Category.ANSWER
    NOT_STIM = "Q0603", Category.ANSWER


class Label(NamedTuple):
    span: Span
    message: str


class Fix(NamedTuple):
    message: str
    edits: tuple[Edit, ...]


@dataclass(frozen=True)
class Diagnostic:
    code: Code
    message: str
    span: Span
    caption: str = ""  # stands beside the carets
    labels: tuple[Label, ...] = ()
    notes: tuple[str, ...] = ()
    help: str = ""
    severity: Severity = "error"
    fixes: tuple[Fix, ...] = ()


class Problem(Exception):
    """Abandons one statement or comment; the stage that catches it reports the diagnostic and goes on."""

    def __init__(
        self,
        code: Code,
        message: str,
        span: Span,
        *,
        caption: str = "",
        help: str = "",
        labels: Iterable[Label] = (),
        fixes: Iterable[Fix] = (),
    ) -> None:
        super().__init__(message)
        self.diagnostic = Diagnostic(code, message, span, caption, tuple(labels), help=help, fixes=tuple(fixes))


class LimitReached(Problem):
    def __init__(self, what: str, options: Options, option: str, span: Span) -> None:
        message = f"{what} is past the limit of {getattr(options, option):,}"
        advice = f"raise it with {flag(option)}"
        try:
            replace(options, **{option: getattr(options, option) + 1})
        except ValueError:
            advice = f"{flag(option)} is at its maximum"
        super().__init__(Code.LIMIT, message, span, help=advice)


class Fatal(Exception):
    """Abandons the whole program."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.diagnostic.message)
        self.diagnostic = problem.diagnostic


class Diagnostics:
    """Keeps the first diagnostic of each code at each place: a statement in a loop is wrong only once."""

    def __init__(self) -> None:
        self._found: dict[tuple[Code, Span], Diagnostic] = {}
        self.offered = 0  # kept or not

    @property
    def kept(self) -> int:
        return len(self._found)

    def add(self, diagnostic: Diagnostic) -> None:
        self.offered += 1
        self._found.setdefault((diagnostic.code, diagnostic.span), diagnostic)

    def extend(self, other: "Diagnostics") -> None:
        for diagnostic in other._found.values():
            self.add(diagnostic)

    def warn(self, code: Code, message: str, span: Span, *, caption: str = "", help: str = "") -> None:
        self.add(Diagnostic(code, message, span, caption, help=help, severity="warning"))

    def in_order(self) -> list[Diagnostic]:
        return sorted(self._found.values(), key=lambda diagnostic: diagnostic.span)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int = 8) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _shared_start(first: str, second: str) -> int:
    for at, (a, b) in enumerate(zip(first, second, strict=False)):
        if a != b:
            return at
    return min(len(first), len(second))


def suggestion(name: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches
    from heapq import nlargest

    wanted = name.lower()[:_LONGEST_COMPARED]

    def shared_ends(candidate: str) -> int:
        return _shared_start(wanted, candidate) + _shared_start(wanted[::-1], candidate[::-1])

    # A slip leaves both ends of a name as they were, so only the names that share most of them are compared in full.
    names = {candidate.lower()[:_LONGEST_COMPARED]: candidate for candidate in sorted(known) if candidate != name}
    close = get_close_matches(wanted, nlargest(_MOST_COMPARED, names, key=shared_ends), n=1, cutoff=0.6)
    return f"did you mean `{names[close[0]]}`?" if close else ""
