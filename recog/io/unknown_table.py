"""The table of a corpus' unknown words, as `recog unknown` writes it and other commands read it."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from recog._util.files import InputFile
from recog.io.results import Spelling
from recog.lexicon.entries import LONGEST_WORD
from recog.phones.words import normal_spelling

COLUMNS = ("word", "count", "confidence", "phonemes", "spellings", "where")

_MOST_PLACES = 20  # A spreadsheet's cell holds 32,767 characters.
_BETWEEN_PLACES = " | "
_PLACE = re.compile(r"(\S+?)(?:@(-?\d+\.\d+)-(-?\d+\.\d+))?(?: (.*?))??(?: file://(\S+))?")
_OTHER_PLACES = re.compile(r"and \d+ more")
# A spreadsheet would run such a cell, unless an apostrophe stands before it.
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]")
_LINES_BEFORE_HEADER = 5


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
    for cells in itertools.chain([COLUMNS], map(_cells, words)):
        guarded = ("'" * bool(_LIKE_A_FORMULA.match(cell)) + cell for cell in cells)
        csv.writer(line := io.StringIO(), "excel-tab", lineterminator="").writerow(guarded)
        yield line.getvalue()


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


def _separator(line: str) -> str:
    """That of the table's header, if a line is one. Its columns may be in any order."""
    for separator in "\t,;":
        names = {name.strip(' "') for name in line.lower().split(separator)}
        if "word" in names and names & {"confidence", "spellings", "where"}:
            return separator
    return ""


def has_table_header(file: InputFile) -> bool:
    return any(map(_separator, file.first_lines()[:_LINES_BEFORE_HEADER]))


def read_unknown_table(file: InputFile) -> list[UnknownWord]:
    """Read the table, also after a spreadsheet has saved it. A row needs only its word.

    It has a confidence for each row's own word alone, so the other spellings get 0.
    """
    lines = (f"{line}\n" for line in file.lines(indented=True))
    header = next(line for line in lines if _separator(line.strip()))
    rows = csv.reader(
        itertools.chain([header.lower()], lines), delimiter=_separator(header.strip())
    )
    words = []
    try:
        names = [name.strip() for name in next(rows)]
        for cells in ([*map(_unguarded, row)] for row in rows):
            if any(cells[len(names) :]):
                raise file.error("the row has more cells than the header. Correct it.")
            if any(cells) and [cell.lower() for cell in cells] != names:  # Tables may be joined.
                words.append(_word(dict(zip(names, cells, strict=False)), file))
    except csv.Error as error:
        raise file.error(f"the row is unreadable ({error}). Check its quotation marks.") from None
    return words


def _unguarded(cell: str) -> str:
    cell = cell.strip()
    return cell.removeprefix("'") if _LIKE_A_FORMULA.match(cell) else cell


def _word(row: dict[str, str], file: InputFile) -> UnknownWord:
    word, phonemes = normal_spelling(row["word"]), tuple(row.get("phonemes", "").split())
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
