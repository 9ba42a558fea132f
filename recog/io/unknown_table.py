"""The table of a corpus' unknown words, as `recog unknown` writes it and other commands read it."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from recog._util.files import InputFile
from recog._util.tables import Header, find_header, named_rows, table_line
from recog.io.results import Spelling
from recog.lexicon.entries import LONGEST_WORD
from recog.phones.words import normal_spelling

COLUMNS = ("word", "count", "confidence", "phonemes", "spellings", "where")

_MOST_PLACES = 20  # A spreadsheet's cell holds 32,767 characters.
_BETWEEN_PLACES = " | "
_PLACE = re.compile(r"(\S+?)(?:@(-?\d+\.\d+)-(-?\d+\.\d+))?(?: (.*?))??(?: file://(\S+))?")
_OTHER_PLACES = re.compile(r"and \d+ more")


class Place(NamedTuple):
    """Where a word was heard. In the `sentence`, brackets mark what was decoded there."""

    id: str
    start: float | None
    end: float | None
    sentence: str
    recording: Path | None = None


@dataclass(frozen=True)
class UnknownWord:
    """A word that a corpus seems to have, and the model lacks.

    Args:
        word: its likeliest spelling.
        count: how often it was heard.
        confidence: the chance that it was said, and is spelled exactly so.
        phonemes: what it was heard as.
        spellings: the likeliest few, `word` first.
        where: each place's `id`, `start`, `end`, `sentence` and `recording`, the clearest first.
    """

    word: str
    count: int
    confidence: float
    phonemes: tuple[str, ...]
    spellings: tuple[Spelling, ...]
    where: tuple[Place, ...]


def merged_by_word(rows: Iterable[UnknownWord]) -> list[UnknownWord]:
    """Rows of one spelling become their first, with the counts and places of all."""
    by_word: dict[str, UnknownWord] = {}
    for row in rows:
        if (first := by_word.setdefault(row.word, row)) is not row:
            count, where = first.count + row.count, first.where + row.where
            by_word[row.word] = replace(first, count=count, where=where)
    return list(by_word.values())


def table_lines(words: Iterable[UnknownWord]) -> Iterator[str]:
    """The header and the rows, without line ends."""
    return map(table_line, itertools.chain([COLUMNS], map(_cells, words)))


def _cells(word: UnknownWord) -> tuple[str, ...]:
    places = [*map(_written_place, word.where[:_MOST_PLACES])]
    places += [f"and {word.count - len(places)} more"] * (word.count > len(places) > 0)
    return (
        word.word,
        str(word.count),
        f"{word.confidence:.3f}",
        " ".join(word.phonemes),
        " ".join(spelling.spelling for spelling in word.spellings),
        _BETWEEN_PLACES.join(places),
    )


def _written_place(place: Place) -> str:
    times = "" if None in (place.start, place.end) else f"@{place.start:.2f}-{place.end:.2f}"
    recording = place.recording.as_uri() if place.recording else ""
    return " ".join(filter(None, (place.id + times, place.sentence, recording)))


def table_header(file: InputFile) -> Header | None:
    """That of the table, if a file is one. Its columns may be in any order."""
    return find_header(
        file, lambda names: "word" in names and {*names} & {"confidence", "spellings", "where"}
    )


def read_unknown_table(file: InputFile, header: Header) -> list[UnknownWord]:
    """Read the table, also after a spreadsheet has saved it. A row needs only its word.

    It has a confidence for each row's own word alone, so the other spellings get 0.
    """
    return [_word(row, file) for row in named_rows(file, header)]


def _word(row: dict[str, str], file: InputFile) -> UnknownWord:
    word, phonemes = normal_spelling(row.get("word", "")), tuple(row.get("phonemes", "").split())
    if not word or max(len(word), len(phonemes)) > LONGEST_WORD:
        raise file.error("the row has no word, or one that is too long. Correct or delete it.")
    count = file.number(row.get("count") or "1", "the count")
    confidence = file.number((row.get("confidence") or "1").replace(",", "."), "the confidence")
    if not (0 <= confidence <= 1 <= count < 1e12 and count.is_integer()):
        raise file.error(
            f"{word!r} has the count {count:g} and the confidence {confidence:g}. "
            "Give a whole number above 0, and a number from 0 to 1."
        )
    others = dict.fromkeys(map(normal_spelling, row.get("spellings", "").split()))
    spellings = [Spelling(word, confidence, phonemes)]
    spellings += [Spelling(other, 0.0, phonemes) for other in others if other != word]
    places = (" ".join(place.split()) for place in row.get("where", "").split(_BETWEEN_PLACES))
    where = [_place(place) for place in places if place and not _OTHER_PLACES.fullmatch(place)]
    return UnknownWord(word, int(count), confidence, phonemes, (*spellings,), (*where,))


def _place(text: str) -> Place:
    parts = _PLACE.fullmatch(text)
    assert parts, "any words match"
    id, start, end, sentence, recording = parts.groups()
    start, end = (None if time is None else float(time) for time in (start, end))
    path = Path(unquote(recording, errors="surrogateescape")) if recording else None
    return Place(id, start, end, sentence or "", path)
