"""Drafts that are lines of text: plain, Kaldi's, timed by Whisper, or subtitles."""

import html
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from recog.text.drafts.kinds import CUE_TIMES
from recog.text.drafts.transcript import (
    LINE_BREAK,
    TURN_BREAK,
    Copy,
    Draft,
    Field,
    Span,
    Transcript,
)

_LINE = re.compile(r"\ufeff?([^\r\n]*)(?:\r\n?|\n|\Z)")
_TSV_TIMES = re.compile(r"(\d+)\t\d+\t")
_SPEAKER = r"\[SPEAKER_\w+\]:?|\(speaker [\w?]+\)|<v[ .][^<>]*>"
_NEW_TURN = r"\[SPEAKER_TURN\]|(?:>>|&gt;&gt;)"
TAG = r"</?[a-zA-Z][^<>]*>|<\d[\d:.]+>|\{\\[^{}]*\}"
_IN_TEXT = re.compile(rf"{_NEW_TURN}|{_SPEAKER}|\x1b\[[\d;]*m")
_IN_SRT = re.compile(rf"{_IN_TEXT.pattern}|{TAG}|\\[Nh]")
_IN_VTT = re.compile(rf"{_IN_TEXT.pattern}|{TAG}|(?P<entity>&#?\w+;)")
_REPEATING = re.compile(r"<u>|<\d[\d:.]+>")  # Only files that repeat their lines have these.
_BRIEFEST_CUE_SECONDS = 0.02
# A first word of prose may have digits too: `1990`, `25th`, `$5`, `B-52`.
_NO_ID = re.compile(r"\W.*|.*[,.:;!?)]|\d{1,4}(st|nd|rd|th|s)?|[A-Z]+-?\d\d?[a-z]?|\D+")


class _Cue(NamedTuple):
    start: float
    end: float
    lines: list[Span]


def text_draft(source: str, ids: Container[str] = ()) -> Draft:
    """A line's first word is its id if every line starts with what looks like one, or if all
    start differently and some with one of the `ids` that the caller expects.
    """
    spans = [match.span(1) for match in _LINE.finditer(source)]
    lines = [source[start:end] for start, end in spans]
    filled = [line for line in lines if line.strip()]
    if filled and re.match(r"WEBVTT\b", filled[0]):
        escape = partial(html.escape, quote=False)
        return Draft(source, "WebVTT", [_subtitles(source, spans, is_vtt=True)], escape)
    if times := next(filter(None, map(CUE_TIMES.match, filled[:100])), None):
        if not times[3].startswith("]"):
            return Draft(source, "SRT", [_subtitles(source, spans, is_vtt=False)])
        return Draft(source, "timed lines", [_timed_lines(source, spans, CUE_TIMES)])
    if filled and filled[0].split() == ["start", "end", "text"]:
        return Draft(source, "a table", [_timed_lines(source, spans, _TSV_TIMES)])
    if _has_ids(filled, ids):
        return Draft(source, "rows of `id words`", [*_keyed_lines(source, spans)])
    fields = [Field.of(source, span, _IN_TEXT, _meaning) for span in spans]
    return Draft(source, "plain text", [joined_lines(None, fields, _turns(source, spans))])


def _has_ids(lines: Sequence[str], ids: Container[str]) -> bool:
    firsts = [line.split()[0] for line in lines]
    if any(first in ids for first in firsts) and len(set(firsts)) == len(firsts):
        return True
    is_numbered = len(firsts) > 1 and all(map(str.isdecimal, firsts))
    are_ids = is_numbered or all("_" in first or not _NO_ID.fullmatch(first) for first in firsts)
    return are_ids and 2 * len(set(firsts)) > len(firsts)


def _keyed_lines(source: str, spans: Iterable[Span]) -> Iterator[Transcript]:
    for start, end in spans:
        if id := re.match(r"\s*(\S+)", source[start:end]):
            field = Field.of(source, (start + id.end(), end), _IN_TEXT, _meaning)
            yield Transcript.of(id[1], [("", field)])


def _meaning(match: re.Match[str]) -> str:
    if match.lastgroup == "entity":
        return html.unescape(match[0])
    return " " if match[0] in (r"\N", r"\h") else ""


def _seconds(time: str) -> float:
    parts = time.replace(",", ".").split(":")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))


def _timed_lines(source: str, spans: Sequence[Span], times: re.Pattern[str]) -> Transcript:
    timed = [match for span in spans if (match := times.match(source, *span))]
    ends = dict(spans)
    texts, fields = [], []
    for match in timed:
        # whisper.cpp prints two spaces, and then the segment with its own space if it has one.
        start = min(match.end(), match.start(3) + 3) if times is CUE_TIMES else match.end()
        texts.append((start, ends[match.start()]))
        seconds = _seconds(match[1]) if times is CUE_TIMES else float(match[1]) / 1000
        fields.append(Field.of(source, texts[-1], _IN_TEXT, _meaning)._replace(seconds=seconds))
    return joined_lines(None, fields, _turns(source, texts))


def _turns(source: str, spans: Iterable[Span]) -> list[bool]:
    """Whether each line starts a paragraph, or has another speaker than the one before."""
    turns, speaker, is_ended = [], None, False
    for line in (source[start:end] for start, end in spans):
        named = re.search(_SPEAKER, re.sub(_NEW_TURN, "", line))
        turns.append(is_ended or bool(re.match(_NEW_TURN, line) or (named and named[0] != speaker)))
        speaker = named[0] if named else speaker
        is_ended = not line.strip() or line.rstrip().endswith("[SPEAKER_TURN]")
    return turns


def joined_lines(id: str | None, lines: Sequence[Field], turns: Sequence[bool]) -> Transcript:
    """Where lines keep their leading spaces, one without goes on with a word that was cut."""
    spaced = sum(line.text.startswith(" ") for line in lines)
    keeps_spaces, breaks = 2 * spaced >= len(lines) > 0 and lines[0].text.startswith(" "), []
    for before, line, is_turn in zip([None, *lines], lines, turns, strict=False):
        is_cut = keeps_spaces and before and before.text[-1:].isalpha() and line.text[:1].islower()
        breaks.append(TURN_BREAK if is_turn else "" if is_cut else LINE_BREAK)
    return Transcript.of(id, zip(breaks, lines, strict=True))


def _cues(source: str, spans: Iterable[Span], is_vtt: bool) -> list[_Cue]:
    """An empty line ends a cue of WebVTT. In SRT, only the next cue does."""
    cues: list[_Cue] = []
    is_open, last = False, ""
    for start, end in spans:
        line = source[start:end]
        if times := CUE_TIMES.match(line):
            if is_open and last.strip().isdecimal():
                cues[-1].lines.pop()  # It was this cue's number.
            cues.append(_Cue(_seconds(times[1]), _seconds(times[2]), []))
            is_open = True
        elif is_vtt and not line:
            is_open = False
        elif is_open and line.strip():
            cues[-1].lines.append((start, end))
        last = line
    return cues


def _subtitles(source: str, spans: Iterable[Span], *, is_vtt: bool) -> Transcript:
    """Rolling and highlighted captions show a line again, which is then a copy of the first."""
    is_repeating = bool(_REPEATING.search(source))
    lines, kept, repeats = list[Field](), list[Span](), list[tuple[int, Field]]()
    shown: list[int] = []  # The numbers of the last cue's lines.
    for cue in _cues(source, spans, is_vtt):
        fields = [
            Field.of(source, span, _IN_VTT if is_vtt else _IN_SRT, _meaning)._replace(
                seconds=cue.start
            )
            for span in cue.lines
        ]
        count = _overlap([lines[number] for number in shown], fields)
        is_said_again = count == len(fields) == len(shown) and not is_repeating
        if is_said_again and cue.end - cue.start > _BRIEFEST_CUE_SECONDS:
            count = 0
        shown = shown[len(shown) - count :]
        repeats += zip(shown, fields, strict=False)
        shown += range(len(lines), len(lines) + len(fields) - count)
        lines += fields[count:]
        kept += cue.lines[count:]
    transcript = joined_lines(None, lines, _turns(source, kept))
    starts = transcript.offsets
    copies = [Copy([f], part=slice(starts[n], starts[n] + len(lines[n].text))) for n, f in repeats]
    return replace(transcript, repeats=copies)


def _overlap(before: Sequence[Field], after: Sequence[Field]) -> int:
    """How many of one cue's last lines the next cue starts with."""
    old, new = ([field.text.split() for field in fields] for fields in (before, after))
    return next((n for n in range(min(len(old), len(new)), 0, -1) if old[-n:] == new[:n]), 0)
