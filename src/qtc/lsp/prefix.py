"""The start of a document, lowered and run, from which any text that starts with the same bytes can be checked.

The prefix ends with a whole statement of the top level, and is lowered from a text that stops there, so its IR is a
function of its own bytes and its included files. Lowering a longer text reads ahead only in these ways:

- the scanner may cut the last statement otherwise, and a later declaration may free a word of OpenQASM 2;
- an `else` may follow, or the braces may not match, which makes the whole program faulty;
- a comment may belong to what is below it, but no prefix ends with one;
- the errors of syntax are counted in another order, which matters if there are too many.

Each of those raises Unusable. `typing/provers/head_start.py` says what a run reads ahead.
"""

from qtc.base.diagnostics import Diagnostics, Fatal, Problem
from qtc.base.options import Options
from qtc.base.source import Source, SourceMap, Span
from qtc.frontend import files
from qtc.frontend.script import Kind, Script
from qtc.frontend.structure import outermost
from qtc.ir import liveness
from qtc.ir.lower import program
from qtc.ir.lower.base.context import Mode
from qtc.ir.lower.statements import includes
from qtc.pipeline import Checked
from qtc.typing.config import STATE_ONLY, Subject, file_meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.provers.head_start import HeadStart
from qtc.typing.provers.schedule import analyse, get_ahead

_ROOM = 1 << 26  # bytes. Included files get their offsets from here on, so that no edit moves them.


class Unusable(Exception):
    """This text must be checked from its start."""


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
        self.data = b""
        self.pieces = 0
        self._head_start = HeadStart()
        self._subject: Subject | None = None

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
        subject = self._lowered(Source(self.path, data), None)
        if not self._cx.builder.live:
            raise Unusable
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
        if cx.script.dialect.own_words:
            raise Unusable
        cx.program.comments.sort(key=lambda comment: comment.span.start >= _ROOM)  # The main file's are read first.
        code_faults = self._subject.code_faults if self._subject else {}
        self._subject = Subject(cx.program, cx.sources, self.options, file_meter(cx.program, self.options), code_faults)
        return self._subject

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
