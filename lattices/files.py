"""Opening input files: compression, encodings and limits."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Self

from lattices import limits
from lattices.errors import LatticeError

PathLike = str | os.PathLike[str]

_log = logging.getLogger("lattices")

# While a set is put here, it collects the (device, inode) of each file that is read.
files_read: ContextVar[set[tuple[int, int]] | None] = ContextVar("files_read", default=None)

_CHUNK = 1 << 18
_HEAD = 1 << 16
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Marks left by joined files, DOS's end of file, and the blanks that word processors put in.
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0x1A: None, 0xA0: " "}
# There a space of no width parts Thai words, and one that does not break parts thousands.
_INVISIBLE_IN_PROSE = {0xFEFF: None, 0x200B: " ", 0x1A: None}
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_UNPACKING_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError
_SUSPICIOUS_RATIO = 50
_LONG_LINE = "Break it into shorter lines."
_SUFFIXES = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{0,7})??(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252, the superset of Latin-1's letters."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("western", _as_western)


def note_input(path: PathLike) -> None:
    """Add a file to `files_read`. `-` is the file that standard input comes from, if any."""
    if (files := files_read.get()) is not None:
        with suppress(OSError, ValueError):
            status = os.fstat(sys.stdin.fileno()) if str(path) == "-" else Path(path).stat()
            files.add((status.st_dev, status.st_ino))


class _Replay(io.RawIOBase):
    """A stream whose first bytes were taken for inspection, and which counts what it gives."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile, name: str, packed: "_Replay | None"):
        self.stream, self.label, self.packed = stream, name, packed
        self.count = self.size = 0  # The size stays 0 where it is not known, as in a pipe.
        self.head = self._take(_HEAD)
        self._unread = memoryview(self.head)

    def _take(self, size: int) -> bytes:
        try:
            data = self.stream.read(size)
        except _UNPACKING_ERRORS as error:
            raise LatticeError(
                f"{self.label}: unreadable after {self.count:,} bytes ({error}). "
                "The file is truncated or damaged; copy or make it again."
            ) from None
        self.count += len(data)
        if self.packed:
            limits.check_unpacked(self.count, max(self.packed.size, self.packed.count), self.label)
        return data

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._take(len(buffer))
        self._unread = self._unread[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


def _checked_size(path: Path, unpacker: Callable[[IO[bytes]], Any]) -> int:
    """Unpacking is far quicker than parsing, so a file that grows suspiciously is tried first."""
    size, unpacked = path.stat().st_size, 0
    with suppress(*_UNPACKING_ERRORS), path.open("rb") as file, unpacker(file) as stream:
        while data := stream.read(_CHUNK):
            limits.check_unpacked(unpacked := unpacked + len(data), size, str(path))
            if unpacked < _SUSPICIOUS_RATIO * (file.tell() - _CHUNK):  # Unpackers read ahead.
                break
    return size


class InputFile:
    """A file or standard input (`-`), compressed or not, to be read once as bytes or as lines."""

    def __init__(self, path: PathLike, *, offset: int = 0) -> None:
        self.path = None if str(path) == "-" else Path(path)
        self.name = str(path) if self.path else "standard input"
        try:
            self._file = self.path.open("rb") if self.path else sys.stdin.buffer
            if offset:
                self._file.seek(offset)
        except OSError as error:
            raise LatticeError(f"{path}: {error.strerror}. Check the file's name.") from None
        note_input(path)
        raw = _Replay(self._file, self.name, None)
        marks = (mark for mark in _UNPACKERS if re.match(mark, raw.head, re.DOTALL))
        unpacker = next(map(_UNPACKERS.get, marks), None)
        self.is_compressed = unpacker is not None
        if unpacker:
            if self.path and self.path.is_file() and not offset:
                raw.size = _checked_size(self.path, unpacker)
            raw = _Replay(unpacker(io.BufferedReader(raw)), self.name, raw)
        self.head = raw.head
        self.stream = io.BufferedReader(raw, _CHUNK)
        self.line_number = 0
        self._strict: codecs.IncrementalDecoder | None = self._decoder()
        self._strict.errors = "strict"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.path:
            self._file.close()

    @property
    def stem(self) -> str:
        """The default utterance id."""
        return without_suffixes(self.path.name) if self.path else "stdin"

    @property
    def place(self) -> str:
        """The file and the line that is being read."""
        return f"{self.name}:{self.line_number}" if self.line_number else self.name

    def error(self, message: str) -> LatticeError:
        return LatticeError(f"{self.place}: {message}")

    @property
    def wide_encoding(self) -> str | None:
        """UTF-16 or UTF-32 with its order of bytes, if the text has one. It leaves a mark in."""
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if self.head.startswith(mark):
                return encoding
        even, odd = self.head[:200:2].count(0), self.head[1:200:2].count(0)
        if max(even, odd) > len(self.head[:200]) / 4 and min(even, odd) < max(even, odd) / 8:
            return "utf-16-be" if even > odd else "utf-16-le"
        return None

    def _decoder(self) -> codecs.IncrementalDecoder:
        if encoding := self.wide_encoding:
            return codecs.getincrementaldecoder(encoding)()
        return codecs.getincrementaldecoder("utf-8")("western")

    def _is_unicode(self, data: bytes) -> bool:
        """False once, at the first bytes that only the fall-back could read."""
        try:
            if self._strict:
                self._strict.decode(data)
        except UnicodeDecodeError:
            self._strict = None
            return False
        return True

    def first_lines(self) -> list[str]:
        """The non-blank lines at the start of the file, for telling its format."""
        return list(self._first_lines)

    @cached_property
    def _first_lines(self) -> list[str]:
        decoder = self._decoder()
        decoder.errors = "replace"
        lines = decoder.decode(self.head).translate(_INVISIBLE).splitlines()
        if len(self.head) == _HEAD and len(lines) > 1:
            lines.pop()
        return [line.strip() for line in lines if line.strip()]

    def blocks(self) -> Iterator[str]:
        """Yield the text as it stands, in runs of whole lines that each end in a line feed."""
        decoder = io.IncrementalNewlineDecoder(self._decoder(), translate=True)
        unfinished = ""
        while True:
            data = self.stream.read(_CHUNK)
            try:
                text = decoder.decode(data, final=not data)
            except UnicodeError as error:
                raise self.error(f"broken text ({error}). Save the file as UTF-8.") from None
            if not self._is_unicode(data):
                _log.warning(f"{self.name} is not UTF-8, and is read as Windows-1252")
            if "\0" in text:
                raise self.error("binary data where text was expected. Check the file's kind.")
            size = len(unfinished) + len(text.partition("\n")[0])  # Only that line can be long.
            limits.check(
                size, limits.LINE_CHARACTERS, "characters in a line", self.place, _LONG_LINE
            )
            whole, feed, rest = text.rpartition("\n")
            if feed:
                yield unfinished + whole + feed
            unfinished = rest if feed else unfinished + rest
            if not data:
                yield from [unfinished + "\n"] * bool(unfinished)
                return

    def lines(
        self, *, blank: bool = False, indented: bool = False, as_prose: bool = False
    ) -> Iterator[str]:
        """Yield the lines in Unicode's composed form; blank ones and indents only on request."""
        invisible = _INVISIBLE_IN_PROSE if as_prose else _INVISIBLE
        for block in self.blocks():
            for line in block.split("\n")[:-1]:
                self.line_number += 1
                if not line.isascii() or "\x1a" in line:
                    line = unicodedata.normalize("NFC", line.translate(invisible))
                if (line := line.rstrip() if indented else line.strip()) or blank:
                    yield line

    def text(self) -> str:
        """The whole file, for formats that have no lines."""
        lines, size = [], 0
        for line in self.lines(blank=True):
            size += len(line) + 1
            limits.check(size - 1, limits.LINE_CHARACTERS, "characters", self.name, "Split it.")
            lines.append(line)
        self.line_number = 0
        return "\n".join(lines)

    def number(self, field: str, what: str) -> float:
        try:
            value = float(field)
        except ValueError:
            value = float("nan")
        if value != value:
            raise self.error(f"{what} is {field[:40]!r}, which is not a number. Correct it.")
        return value

    def integer(self, field: str, what: str) -> int:
        try:
            return int(field)
        except ValueError:
            raise self.error(
                f"{what} is {field[:40]!r}, which is not a whole number. Correct it."
            ) from None


def without_suffixes(name: str) -> str:
    """`sa1.slf.gz` gives `sa1`; a dot before digits, as in `take.2.slf`, belongs to the name."""
    return _SUFFIXES.sub("", name, count=1) or name
