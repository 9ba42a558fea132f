"""What is read from a draft: its speech as plain text, and where each copy of that stands."""

from bisect import bisect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from re import Match, Pattern
from typing import NamedTuple

Span = tuple[int, int]  # In the characters of a draft's source.
# What stands between two lines of a transcript. A name may lie over the first, but not the second.
LINE_BREAK, TURN_BREAK = "\n", "\n\n"


class Entry(NamedTuple):
    """The object that JSON has for one timed word."""

    span: Span
    end_time: Span | None
    previous_end: int | None  # Of its neighbours in their list.
    next_start: int | None


class Field(NamedTuple):
    """A line or a string of a draft, without its markup and escapes."""

    text: str
    starts: Sequence[int]  # For each character, its span in the source.
    ends: Sequence[int]
    seconds: float | None = None  # When its cue or segment starts.
    entry: Entry | None = None
    stale: Span | None = None  # A list of tokens that any change makes wrong.

    @classmethod
    def of(
        cls, source: str, span: Span, coded: Pattern[str], meaning: Callable[[Match[str]], str]
    ) -> "Field":
        """The text of a span, in which each match of `coded` stands for its `meaning`."""
        position, stop = span
        if not coded.search(source, position, stop):
            return cls(source[position:stop], range(position, stop), range(position + 1, stop + 1))
        parts, starts, ends = list[str](), list[int](), list[int]()
        for match in [*coded.finditer(source, position, stop), None]:
            until, meant = (match.start(), meaning(match)) if match else (stop, "")
            parts += source[position:until], meant
            starts += [*range(position, until), *[until] * len(meant)]
            ends += range(position + 1, until + 1)
            position = match.end() if match else stop
            ends += [position] * len(meant)
        return cls("".join(parts), starts, ends)


class Layout(Enum):
    """How a copy holds its text."""

    RUNNING = auto()
    WORDS = auto()  # Each field has an `entry`.
    CHARACTERS = auto()  # Each character's span is that of a whole object.


class Copy(NamedTuple):
    """Some fields that together repeat a transcript's text, or a `part` of it."""

    fields: Sequence[Field]
    layout: Layout = Layout.RUNNING
    part: slice = slice(None)


@dataclass(frozen=True, eq=False)
class Transcript:
    """The speech of one recording. Its `lines` stand in its `text` from their `offsets` on."""

    id: str | None
    text: str
    lines: Sequence[Field]
    offsets: Sequence[int]
    repeats: Sequence[Copy] = ()

    @classmethod
    def of(cls, id: str | None, lines: Iterable[tuple[str, Field]]) -> "Transcript":
        """Join lines, each after the break that parts it from the one before."""
        parts, fields, offsets, size = list[str](), list[Field](), [], 0
        for separator, field in lines:
            parts += separator * bool(fields), field.text
            offsets.append(size + len(parts[-2]))
            fields.append(field)
            size = offsets[-1] + len(field.text)
        return cls(id, "".join(parts), fields, offsets)

    @cached_property
    def copies(self) -> list[Copy]:
        return [Copy(self.lines), *self.repeats]

    def line_at(self, position: int) -> tuple[Field, int]:
        """The line that has a character of the text, and the character's place in it."""
        number = bisect(self.offsets, position) - 1
        return self.lines[number], position - self.offsets[number]

    def source_span(self, start: int, end: int) -> Span:
        (first, place), (last, last_place) = self.line_at(start), self.line_at(end - 1)
        return first.starts[place], last.ends[last_place]


class Draft(NamedTuple):
    source: str
    format: str  # For messages.
    transcripts: Sequence[Transcript]
    escape: Callable[[str], str] = str  # How the format writes a text.
    encoding: str = "utf-8"

    @property
    def is_json(self) -> bool:
        return self.format.startswith("JSON")
