"""Timed words as the cues of SRT and WebVTT."""

import html
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from recog.io.results import Word

FORMATS = ("srt", "vtt")

# As broadcasters advise: two lines of this many characters, shown for no longer than this.
_LINE_CHARACTERS, _LINES, _LONGEST_SECONDS = 42, 2, 7.0
_PAUSE_SECONDS = 0.6  # One as long ends a cue.
_SENTENCE_END = re.compile(r"(?<![A-Z])(?<![A-Z][a-z])(?<!Mrs)[.?!。？！]\W*\Z")


class Cue(NamedTuple):
    start: float
    end: float
    text: str
    speaker: str = ""


def cues_of(words: Sequence[Word]) -> list[Cue]:
    """A cue ends at a pause or a sentence's end, or when it is full."""
    cues: list[Cue] = []
    for group in _groups(words):
        cue = Cue(group[0].start or 0.0, group[-1].end or 0.0, " ".join(w.word for w in group))
        if cues and (cue.start == cue.end or cues[-1].start == cues[-1].end):
            # Words that were not said have no time in which to be shown alone.
            cue = Cue((last := cues.pop()).start, cue.end, f"{last.text} {cue.text}")
        cues.append(cue)
    return cues


def _groups(words: Iterable[Word]) -> Iterator[list[Word]]:
    group: list[Word] = []
    for word in words:
        if group and (
            (word.start or 0) - (group[-1].end or 0) >= _PAUSE_SECONDS
            or (word.end or 0) - (group[0].start or 0) > _LONGEST_SECONDS
            or _SENTENCE_END.search(group[-1].word)
            or len(_lines(" ".join(member.word for member in [*group, word]))) > _LINES
        ):
            yield group
            group = []
        group.append(word)
    yield from filter(None, [group])


def _lines(text: str, width: int = _LINE_CHARACTERS) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _even_lines(text: str) -> list[str]:
    """No more lines than it needs, of about one length."""
    count = len(_lines(text))
    narrower = (_lines(text, width) for width in range(len(text) // count, _LINE_CHARACTERS))
    return next((lines for lines in narrower if len(lines) == count), _lines(text))


def subtitles(cues: Iterable[Cue], format: str) -> str:
    """A whole file, with its cues in the order of their starts."""
    blocks = ["WEBVTT"] * (format == "vtt")
    for number, (start, end, text, speaker) in enumerate(sorted(cues), 1):
        times, text = f"{_time(start)} --> {_time(end)}", "\n".join(_even_lines(text))
        if format == "vtt":
            blocks.append(f"{times}\n{f'<v {speaker}>' * bool(speaker)}{html.escape(text, False)}")
        else:
            label = f"({speaker}) " * bool(speaker)
            blocks.append(f"{number}\n{times.replace('.', ',')}\n{label}{text}")
    return "".join(f"{block}\n\n" for block in blocks)


def _time(seconds: float) -> str:
    minutes, milliseconds = divmod(round(1000 * max(seconds, 0)), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
