"""Source files, and the one range of offsets that they share.

Text is held as UTF-8 whatever the file's encoding. Each file of a program has a `base`, so a single integer
names a place in any of them: the IR stores one for each gate.
"""

import codecs
import re
from bisect import bisect_right
from typing import NamedTuple

_LINE_END = re.compile(rb"\r\n|\r|\n")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Windows-1252, with its five unassigned bytes kept as they are, so that every file survives a round trip.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_LEGACY = "windows-1252"
_CHUNK = 1 << 16


class Span(NamedTuple):
    start: int
    end: int


class Encoding(NamedTuple):
    """How a file was saved, so that it can be saved that way again."""

    codec: str = "utf-8"
    mark: bytes = b""

    @property
    def is_guess(self) -> bool:
        return self.codec == _LEGACY

    def encode(self, text: str) -> bytes:
        if self.is_guess:
            return codecs.charmap_encode(text, "strict", codecs.charmap_build(_WINDOWS))[0]
        return self.mark + text.encode(self.codec)


def decode(raw: bytes) -> tuple[bytes, Encoding]:
    """Return the text of a file as UTF-8. Raises UnicodeDecodeError if it contradicts its own byte-order mark."""
    encoding = next((Encoding(codec, mark) for mark, codec in _MARKS if raw.startswith(mark)), None)
    if encoding is None and len(raw) >= 2 and len(raw) % 2 == 0 and (raw[0] == 0) != (raw[1] == 0):
        # A first character in ASCII gives away UTF-16 that has no mark.
        encoding = Encoding("utf-16-be" if raw[0] == 0 else "utf-16-le")
    if encoding is not None:
        return raw[len(encoding.mark) :].decode(encoding.codec).encode(), encoding
    try:
        if not raw.isascii():
            raw.decode()
    except UnicodeDecodeError:
        return codecs.charmap_decode(raw, "strict", _WINDOWS)[0].encode(), Encoding(_LEGACY)
    return raw, Encoding()


class Source:
    """One file. Every offset that its methods take or give includes `base`."""

    def __init__(self, path: str, data: bytes, encoding: Encoding | None = None, base: int = 0) -> None:
        self.path = path
        self.data = data
        self.encoding = encoding or Encoding()
        self.base = base
        self.added_from: int | None = None  # where the comments begin that the API has added to the file
        self._has_returns = b"\r" in data
        self._lines_before = [0]  # for each chunk of the file, as far as anything has asked

    def text(self, span: Span) -> str:
        return self.data[span.start - self.base : span.end - self.base].decode(errors="replace")

    def line_ends(self, start: int, end: int) -> int:
        count = self.data.count(b"\n", start, end)
        if self._has_returns:
            count += self.data.count(b"\r", start, end) - self.data.count(b"\r\n", start, end + 1)
        return count

    def line_number(self, offset: int) -> int:
        chunk = (offset - self.base) // _CHUNK
        while (known := len(self._lines_before)) <= chunk:
            self._lines_before.append(self._lines_before[-1] + self.line_ends((known - 1) * _CHUNK, known * _CHUNK))
        return 1 + self._lines_before[chunk] + self.line_ends(chunk * _CHUNK, offset - self.base)

    def line(self, offset: int) -> Span:
        """Find the line that holds `offset`, without its line end."""
        at = offset - self.base
        start = self.data.rfind(b"\n", 0, at) + 1
        if self._has_returns:
            start = max(start, self.data.rfind(b"\r", start, at) + 1)
        end = _LINE_END.search(self.data, at)
        return Span(self.base + start, self.base + (end.start() if end else len(self.data)))

    def position(self, offset: int) -> tuple[int, int]:
        """Give the line and the column. Both count from 1, and the column counts characters."""
        return self.line_number(offset), len(self.text(Span(self.line(offset).start, offset))) + 1

    def indentation(self, offset: int) -> str:
        line = self.text(self.line(offset))
        return line[: len(line) - len(line.lstrip())]

    def starts_line(self, offset: int) -> bool:
        return not self.text(Span(self.line(offset).start, offset)).strip()

    @property
    def line_end(self) -> str:
        found = _LINE_END.search(self.data)
        return found[0].decode() if found else "\n"


class SourceMap:
    def __init__(self) -> None:
        self.sources: list[Source] = []
        self.size = 0

    def add(self, path: str, data: bytes, encoding: Encoding | None = None) -> Source:
        self.sources.append(Source(path, data, encoding, self.size))
        self.size += len(data) + 1
        return self.sources[-1]

    def at(self, offset: int) -> Source:
        return self.sources[bisect_right(self.sources, offset, key=lambda source: source.base) - 1]

    def text(self, span: Span) -> str:
        return self.at(span.start).text(span)


class Edit(NamedTuple):
    span: Span
    text: str


def apply_edits(data: bytes, edits: list[Edit]) -> bytes:
    """Apply edits that do not overlap to the first file of a program. Insertions at one place keep their order."""
    parts = []
    done = 0
    for span, text in sorted(edits, key=lambda edit: edit.span):
        parts += [data[done : span.start], text.encode()]
        done = max(done, span.end)
    return b"".join([*parts, data[done:]])
