"""The start of a document, lowered and run, from which any text that starts with the same bytes can be checked.

The prefix ends with a whole statement of the top level, and is lowered from a text that stops there, so its IR is a
function of its own bytes and its included files. Lowering a longer text reads ahead only in these ways:

- the scanner may cut the last statement otherwise, and a later declaration may free a word of OpenQASM 2;
- an `else` may follow, or the braces may not match, which makes the whole program faulty;
- a comment may belong to what is below it, but no prefix ends with one;
- a later comment of custody stops gates from being inlined, and a later `faults end` closes a region;
- the errors of syntax are counted in another order, which matters if there are too many.

Each of those raises Unusable. `typing/provers/head_start.py` says what a run reads ahead.
"""

from dataclasses import replace

from qtc.base.diagnostics import Diagnostics, Fatal, Problem
from qtc.base.options import Options
from qtc.base.source import Source, SourceMap, Span
from qtc.frontend import files
from qtc.frontend.script import Kind, Script
from qtc.frontend.structure import outermost
from qtc.ir import forms, liveness, ops
from qtc.ir.lower import program
from qtc.ir.lower.base.context import Mode
from qtc.ir.lower.statements import includes
from qtc.ir.lower.statements.definitions import OF_CUSTODY
from qtc.pipeline import Checked
from qtc.typing.config import STATE_ONLY, Size, Subject
from qtc.typing.effort import Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers.head_start import HeadStart
from qtc.typing.provers.schedule import analyse, get_ahead

_ROOM = 1 << 26  # bytes. Included files get their offsets from here on, so that no edit moves them.


class Unusable(Exception):
    """This text must be checked from its start."""


class _Outdated(Unusable):
    """The prefix would be lowered otherwise as the start of this text."""


def _has_custody(whole: ops.Program) -> bool:
    """Tell whether the main file has such a comment. One in an included file counts only from where it is read."""
    if whole.comment_index.keywords.isdisjoint(OF_CUSTODY):
        return False
    return any(comment.keyword in OF_CUSTODY and comment.span.start < _ROOM for comment in whole.comments)


class _GrowingSize:
    """Gives what `file_meter` gives, and counts each operation of a growing program only once."""

    def __init__(self) -> None:
        self._size = Size()
        self._functions = self._block = self._op = 0  # where the count has got to

    def meter(self, whole: ops.Program, options: Options) -> Meter:
        for function in whole.functions[self._functions :]:
            if function is not whole.main:
                self._size.add(function.ops())
        self._functions = len(whole.functions)
        *closed, last = whole.main.blocks[self._block :]
        for block in closed:
            self._size.add(block.ops[self._op :])
            self._op = 0
        # The last operation may be a run of gates that has yet to grow.
        stop = max(len(last.ops) - 1, 0)
        self._size.add(last.ops[self._op : stop])
        self._block, self._op = last.index, stop
        total = replace(self._size)
        total.add(last.ops[stop:])
        return total.meter(len(whole.main.wires), options)


def last_cut(script: Script, offset: int, first: int = 0) -> int | None:
    """Find the last place up to `offset` at which a prefix can end, after piece `first`, which is at the top level."""
    piece = script.index_at(offset)
    node = outermost(script, piece, first)
    if node and script.ends[node.last] > offset:
        piece = node.header - 1
    elif script.count and script.ends[piece] > offset:
        piece -= 1
    while piece >= first and piece < script.count and script.kind(piece) in (Kind.COMMENT, Kind.LINE):
        piece -= 1
    return script.ends[piece] if first <= piece < script.count else None


class Prefix:
    """Every method but `is_up_to_date` changes it for good. After `checked`, `run` or an exception it is used up."""

    def __init__(self, path: str, options: Options) -> None:
        self.path = path
        self.options = options
        self._empty()

    def _empty(self) -> None:
        self.data = b""
        self.pieces = 0
        self._head_start = HeadStart()
        self._codes: dict[forms.Code, Problem | None] = {}
        self._size = _GrowingSize()
        self._has_custody = self._has_gates = False

    def is_up_to_date(self) -> bool:
        """Tell whether each `include` in it still leads to the same file, with the same text."""
        if not self.pieces:
            return True
        if any(includes.search(*sought) != found for sought, found in self._cx.facts.located.items()):
            return False
        try:
            for source in self._cx.sources.sources[1:]:
                now = files.read_source(source.path, SourceMap(), self.options, Span(0, 0))
                if (now.data, now.encoding) != (source.data, source.encoding):
                    return False
        except (OSError, Problem):
            return False
        return True

    def grow(self, data: bytes) -> None:
        """Become this longer prefix, which must end at a `last_cut`. Raises Unusable."""
        try:
            subject = self._lowered(Source(self.path, data), None)
        except _Outdated:
            self._empty()
            subject = self._lowered(Source(self.path, data), None)
        if not self._cx.builder.live or subject.program.has_faults:
            raise Unusable
        self._has_custody = _has_custody(subject.program)
        self._has_gates = any(definition.keyword == "gate" for definition in subject.program.definitions)
        liveness.mark_idle(subject.program.main)
        get_ahead(subject, self._head_start)
        self.data, self.pieces = data, self._cx.script.count

    def checked(self, source: Source) -> Checked:
        """Give what `pipeline.checked` gives. Raises Unusable."""
        subject = self._lowered(source, Mode())
        diagnostics = self._cx.diagnostics
        return Checked(subject, analyse(subject, diagnostics, head_start=self._head_start), diagnostics)

    def run(self, source: Source, mode: Mode) -> tuple[Subject, Interpreter]:
        """Give a run of `main` that may have passed the prefix, to which `mode` does not apply. Raises Unusable."""
        subject = self._lowered(source, mode)
        self._head_start.revise(subject)
        if begun := self._head_start.main:
            return subject, begun.run
        return subject, Interpreter(subject, settings=STATE_ONLY)

    def _lowered(self, source: Source, mode: Mode | None) -> Subject:
        """Lower what follows the prefix. With no mode, the program stays open."""
        self._take(source)
        cx = self._cx
        givens = cx.givens
        try:
            if mode is None:
                program.go_on(cx, self.pieces)
            else:
                cx.mode = mode
                program.complete(cx, self.pieces)
        except Fatal:
            raise Unusable from None
        # A file may be missing only because `_ROOM` counts against the limit on size, or it may appear later.
        if cx.script.is_malformed or cx.script.buried or cx.remarks.missing_include:
            raise Unusable
        # A `given` after an `end` moves to the start of the program, which has been run already.
        if self.pieces and cx.program.main.may_end and cx.givens != givens:
            raise Unusable
        if cx.script.dialect.own_words:
            raise Unusable
        cx.program.comments.sort(key=lambda comment: comment.span.start >= _ROOM)  # The main file's are read first.
        if self.pieces and _has_custody(cx.program) != self._has_custody and self._has_gates:
            raise _Outdated
        return Subject(cx.program, cx.sources, self.options, self._size.meter(cx.program, self.options), self._codes)

    def _take(self, source: Source) -> None:
        if source.path != self.path or not source.data.startswith(self.data) or len(source.data) >= _ROOM:
            raise Unusable
        if not self.pieces:
            sources, diagnostics = SourceMap(), Diagnostics()
            script = Script(sources.add(source.path, source.data), self.options, diagnostics)
            sources.size = _ROOM
            self._cx = program.begin(script, sources, diagnostics, Mode())
            return
        if not self.is_up_to_date() or not self._cx.script.extend(source):
            raise Unusable
        self._cx.sources.sources[0] = source
        self._cx.shortcuts.make_room(self._cx.script)
