"""What the workbench is given to do: a list of words, or the table of `recog unknown`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from recog._util.files import PathLike, reading
from recog.errors import RecogError
from recog.io.unknown_table import UnknownWord, merged_by_word, read_unknown_table, table_header
from recog.lexicon.word_lists import listed_word, within_limit
from recog.text.lists import read_list


class Worklist(NamedTuple):
    words: Sequence[str]
    rows: dict[str, UnknownWord]  # By those words, if they are a table's.


def read_worklist(path: PathLike) -> Worklist:
    with reading(path) as file:
        if header := table_header(file):
            rows = {row.word: row for row in merged_by_word(read_unknown_table(file, header))}
            worklist = Worklist(list(rows), rows)
        else:
            words = map(listed_word, within_limit(read_list(file), file))
            worklist = Worklist(list(dict.fromkeys(words)), {})
    if not worklist.words:
        raise RecogError(f"{path}: the list is empty. Write a word on each line.")
    return worklist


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
