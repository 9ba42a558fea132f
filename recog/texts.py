"""Transcripts and running text, as the words of a lexicon."""

import re
from collections.abc import Container, Iterable, Iterator

from recog.files import PathLike, keyed_rows, reading
from recog.lexicon.entries import normal_spelling

_PUNCTUATION = '.,;:!?"“”‘„()…«»'


def plain_words(fields: Iterable[str], known: Container[str] = ()) -> list[str]:
    """In lower case, and without the punctuation around them unless `known` has it."""
    words = (normal_spelling(field) for field in fields)
    return [bare for word in words if (bare := word if word in known else word.strip(_PUNCTUATION))]


def read_transcripts(path: PathLike) -> dict[str, list[str]]:
    """Return each id's words, in lower case, from Kaldi's `id word word` or trn's `word (id)`."""
    return {id: plain_words(fields) for id, fields in keyed_rows(path).items()}


def read_sentences(path: PathLike, known: Container[str]) -> Iterator[list[str]]:
    """Read a sentence from each line. Ids before them are dropped: openings that are no words."""
    with reading(path) as file:
        openings = [plain_words(line.split()[:1], known) for line in file.first_lines()]
        strangers = {word for words in openings for word in words if word not in known}
        numbered = [word for word in strangers if re.search(r"[\d_]", word)]
        has_ids = 2 * len(numbered) > len(openings) or len(strangers) == len(openings)
        for line in file.lines():
            if words := plain_words(line.split()[has_ids:], known):
                yield words
