"""What the workbench is given to do: a list of words, or the table of `recog unknown`."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from recog._util.files import InputFile, PathLike, reading
from recog.errors import RecogError, log
from recog.io.unknown_table import UnknownWord, has_table_header, merged_by_word, read_unknown_table
from recog.lexicon.entries import listed_word

_COMMENT = re.compile(r"^(#|;;;|; ).*|\s#(\s.*)?$")
_COUNT = r"\d+(?:[.,]\d+)*"
_COUNTED = re.compile(rf"{_COUNT}[\s,;]+(?P<after>.*[^\W\d].*)|(?P<before>.+?)[ ,;]+{_COUNT}")
_HEADER = re.compile(r"words?[\s,;]+(counts?|freq(uency)?)", re.IGNORECASE)


class Worklist(NamedTuple):
    words: Sequence[str]
    rows: dict[str, UnknownWord]  # By those words, if they are a table's.


def read_worklist(path: PathLike) -> Worklist:
    with reading(path) as file:
        if has_table_header(file):
            rows = {row.word: row for row in merged_by_word(read_unknown_table(file))}
            worklist = Worklist(list(rows), rows)
        else:
            worklist = Worklist(_listed_words(file), {})
    if not worklist.words:
        raise RecogError(f"{path}: the list is empty. Write a word on each line.")
    return worklist


def _listed_words(file: InputFile) -> list[str]:
    """A line has a word or phrase. Comments, a count on either side, and later columns are none."""
    words, counted = dict[str, None](), []
    for line in filter(None, (_COMMENT.sub("", line).strip() for line in file.lines())):
        if not words and _HEADER.fullmatch(line):
            continue
        first = line if re.match(rf"{_COUNT}\t", line) else line.partition("\t")[0]
        if parts := _COUNTED.fullmatch(first):
            counted.append(line)
            first = (parts["after"] or parts["before"]).partition("\t")[0]
        words[listed_word(first, file)] = None
    if counted:
        log.info(
            f"{file.name}: the number in {len(counted)} rows, such as {counted[0][:40]!r}, is "
            "taken for a count. If it is a part of the word, join them with _."
        )
    return list(words)


class InOrder:
    """Offers a table's rows as they stand, with the methods of a WordChooser."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words, self._open = words, dict.fromkeys(words)

    def reset(self, known: Iterable[str], skipped: Iterable[str]) -> None:
        closed = {*known, *skipped}
        self._open = {word: None for word in self._words if word not in closed}

    def close(self, word: str, *, is_known: bool = True) -> None:
        self._open.pop(word, None)

    @property
    def remaining(self) -> int:
        return len(self._open)

    def best(self) -> str | None:
        return next(iter(self._open), None)
