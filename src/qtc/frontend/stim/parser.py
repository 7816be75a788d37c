"""From the text of a Stim file to its instructions, its `REPEAT` blocks and its `#@` comments."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qtc.base.diagnostics import Code, Diagnostics, Fatal, LimitReached, Problem, suggestion
from qtc.base.options import Options
from qtc.base.source import Source, Span
from qtc.frontend.stim.gates import GATES, Arguments, Gate
from qtc.frontend.stim.targets import Target, TargetReader

# This matches a whole line, or a line up to a brace: Stim reads on after one.
_STATEMENT = re.compile(
    rb"""(?x) \s*
    (?: (?P<close> \} )
      | (?P<comment> \#[^\n]* )
      | (?P<name> [A-Za-z]\w* ) (?: \[ [^]\r\n]* \] )? (?: \( (?P<arguments> [^)\#\n]* ) \) )?
        (?P<targets> [^\#{\r\n]* ) (?P<open> \{ )?
      | (?P<stray> [^\n]+ )
      | \Z )"""
)
_NUMBER = re.compile(rb"[ \t]*([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)?[ \t]*")
_COUNT = re.compile(rb"[ \t]+(\d{1,30})[ \t]*")
_DISTANCE = re.compile(rb"#@\s*distance\s*(==|>=)\s*(\d{1,18})\s*")
_NEAR_CLAIM = re.compile(rb"#\s+@\s*distance\s*[=>]")
_REPEAT_LIMIT = 1 << 63  # Stim's own
_LARGEST_TOTAL = 1.00001  # of probabilities, which Stim prints to six digits


class Instruction(NamedTuple):
    name: str
    gate: Gate
    arguments: tuple[float, ...]
    targets: list[Target]
    span: Span
    targets_span: Span


class Repeat(NamedTuple):
    rounds: int
    body: "list[Statement]"
    span: Span  # of its first line


Statement: TypeAlias = Instruction | Repeat


class DistanceComment(NamedTuple):
    span: Span
    distance: int
    is_exact: bool  # `==`, and not `>=`


@dataclass
class Syntax:
    body: list[Statement] = field(default_factory=list)
    distances: list[DistanceComment] = field(default_factory=list)
    broken_comments: list[Span] = field(default_factory=list)


def _numbers(text: bytes, span: Span) -> tuple[float, ...]:
    parts = text.split(b",")
    if all(map(_NUMBER.fullmatch, parts)):
        # Stim reads an empty argument as 0.
        numbers = tuple(float(part.strip() or 0) for part in parts)
        if all(map(math.isfinite, numbers)):
            return numbers
    raise Problem(Code.SYNTAX, "arguments must be finite numbers, with commas between them", span)


def _check_arguments(name: str, gate: Gate, numbers: tuple[float, ...], span: Span) -> None:
    if gate.arguments is Arguments.COORDINATES:
        return
    allowed = {
        Arguments.NONE: (0,),
        Arguments.FLIP_PROBABILITY: (0, 1),
        Arguments.EACH_OUTCOME: (len(gate.outcomes),),
        Arguments.PROBABILITIES: (len(numbers),),
    }.get(gate.arguments, (1,))
    if len(numbers) not in allowed:
        caption = f"it has {len(gate.outcomes)}" if gate.arguments is Arguments.EACH_OUTCOME else ""
        raise Problem(Code.ARGUMENT_COUNT, f"`{name}` takes {gate.arguments.value}", span, caption=caption)
    if gate.arguments is Arguments.INDEX:
        if numbers[0] < 0 or not numbers[0].is_integer():
            raise Problem(Code.OUT_OF_RANGE, "the index of an observable is a whole number from 0 up", span)
    elif not all(0 <= number <= 1 for number in numbers):
        raise Problem(Code.OUT_OF_RANGE, "a probability lies between 0 and 1", span)
    elif sum(numbers) > _LARGEST_TOTAL:
        raise Problem(Code.OUT_OF_RANGE, "these probabilities add up to more than 1", span)


class _Parser:
    def __init__(self, source: Source, options: Options, diagnostics: Diagnostics) -> None:
        self._source = source
        self._options = options
        self._diagnostics = diagnostics
        self._targets = TargetReader(source)
        self._syntax = Syntax()
        self._open: list[Repeat] = []

    @property
    def _body(self) -> list[Statement]:
        return self._open[-1].body if self._open else self._syntax.body

    def parse(self) -> Syntax:
        for found in _STATEMENT.finditer(self._source.data):
            try:
                self._statement(found)
            except Problem as problem:
                self._diagnostics.add(problem.diagnostic)
        for block in self._open:
            self._diagnostics.add(Problem(Code.SYNTAX, "no `}` closes this block", block.span).diagnostic)
        return self._syntax

    def _statement(self, found: re.Match[bytes]) -> None:
        if found["name"]:
            name = found["name"].decode().upper()
            end = found.start("targets") + len(found["targets"].rstrip())
            span = Span(found.start("name"), end)
            if found["open"] or name == "REPEAT":
                self._repeat(name, found, span)
            else:
                self._body.append(self._instruction(name, found, span))
        elif found["comment"]:
            self._comment(found["comment"], found.start("comment"))
        elif found["close"]:
            if not self._open:
                raise Problem(Code.SYNTAX, "this `}` closes no block", Span(*found.span("close")))
            self._open.pop()
        elif found["stray"]:
            advice = "a line of a Stim file starts with a name such as `H`, a comment with `#`, and a claim with `#@`"
            raise Problem(Code.SYNTAX, "this is not an instruction", Span(*found.span("stray")), help=advice)

    def _repeat(self, name: str, found: re.Match[bytes], span: Span) -> None:
        count = _COUNT.fullmatch(found["targets"])
        rounds = int(count[1]) if count else 1
        if found["open"]:
            # Even a faulty block is opened, so that its `}` is no second error.
            if len(self._open) >= self._options.max_nesting:
                raise Fatal(LimitReached("the depth of this block", self._options, "max_nesting", span))
            block = Repeat(rounds, [], span)
            self._body.append(block)
            self._open.append(block)
        if name != "REPEAT" or not count or not found["open"] or found["arguments"] is not None:
            raise Problem(Code.SYNTAX, "a block starts with a line such as `REPEAT 10 {`", span)
        if not 0 < rounds < _REPEAT_LIMIT:
            raise Problem(Code.OUT_OF_RANGE, "a block is repeated at least once, and fewer than 2**63 times", span)

    def _instruction(self, name: str, found: re.Match[bytes], span: Span) -> Instruction:
        gate = GATES.get(name)
        if gate is None:
            advice = suggestion(name, GATES) or "qtc reads the instructions of Stim 1.16, and `T` and `T_DAG`"
            message = f"qtc knows no Stim instruction `{name}`"
            raise Problem(Code.UNSUPPORTED_STIM, message, Span(*found.span("name")), help=advice)
        targets = Span(found.start("targets"), span.end)
        if found["targets"][:1].strip():
            advice = "an instruction is like `X_ERROR[tag](0.1) 0 1`, with a space only before each target"
            raise Problem(Code.SYNTAX, "this is neither a tag, nor arguments, nor targets", targets, help=advice)
        head = Span(span.start, targets.start)
        arguments = () if found["arguments"] is None else _numbers(found["arguments"], head)
        _check_arguments(name, gate, arguments, head)
        return Instruction(name, gate, arguments, self._targets.read(name, gate, targets), span, targets)

    def _comment(self, text: bytes, start: int) -> None:
        if _NEAR_CLAIM.match(text):
            span = Span(start, start + len(text.rstrip()))
            self._diagnostics.warn(Code.NEAR_COMMENT, "this is a plain comment", span, help="a claim starts with `#@`")
        if not text.startswith(b"#@"):
            return
        # A further `#` starts a plain comment.
        claim = b"#" + text[1:].partition(b"#")[0].rstrip()
        span = Span(start, start + len(claim))
        found = _DISTANCE.fullmatch(claim)
        if not found:
            self._syntax.broken_comments.append(span)
            advice = "write `#@ distance == 5` or `#@ distance >= 5`"
            raise Problem(Code.COMMENT_SYNTAX, "this is not a claim about the distance", span, help=advice)
        self._syntax.distances.append(DistanceComment(span, int(found[2]), found[1] == b"=="))


def parse(source: Source, options: Options, diagnostics: Diagnostics) -> Syntax:
    """A faulty line is reported and left out. Raises Fatal if the blocks are nested too deeply."""
    return _Parser(source, options, diagnostics).parse()
