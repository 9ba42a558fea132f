"""Words that a user adds to a Decoder, with their pronunciations checked or generated."""

import math
import os
from collections.abc import Iterable, Mapping

from recog._util.files import PathLike
from recog.errors import RecogError
from recog.letters.answers import nothing_to_pronounce, readable, report_unseen
from recog.lexicon.entries import Entry, as_phrase, read_rows
from recog.model.parts import Parts
from recog.networks.extra_words import Phrase
from recog.phones.words import bare_word

# A file; words; or each word's phonemes (None to generate them), perhaps with a weight.
NewWords = PathLike | Iterable[str] | Mapping[str, str | tuple[str | None, float] | None]

_GUESSES = 3


def added_phrases(words: NewWords, parts: Parts) -> list[Phrase]:
    """A Phrase for each pronunciation of each word."""
    place = f"{words}: " if isinstance(words, str | os.PathLike) else ""
    entries = _entries(words)
    if place:
        entries = [as_phrase(entry, parts.lexicon.treebank.alphabet) for entry in entries]
    bank, answerer = parts.lexicon.treebank, parts.answerer
    missing = [e.word for e in entries if not e.phonemes and e.word not in bank.index]
    guesses = dict(zip(missing, answerer.guess(missing, _GUESSES), strict=True))
    added = []
    for word, phonemes, weight, _ in entries:
        try:
            if not word or not 0 < weight < math.inf:
                raise RecogError("a word is empty, or its weight is not above 0. Correct it.")
            if phonemes:
                ways = [answerer.phonemes_of(phonemes)]
            elif word in guesses:
                report_unseen(word, readable(word, answerer.letters)[1])
                ways = guesses[word]
            else:
                ways = [bank.tree(entry).phonemes for entry in bank.entries(word)]
            if not ways:
                raise nothing_to_pronounce(word)
        except RecogError as error:
            raise RecogError(f"{place}added word {word!r}: {error}") from None
        added += [Phrase((word,), weight, way) for way in ways]
    return added


def _entries(words: NewWords) -> list[Entry]:
    if isinstance(words, str | os.PathLike):
        return list(read_rows(words, bare_words=True))
    entries = []
    for word in words:
        value = words[word] if isinstance(words, Mapping) else None
        phonemes, weight = value if isinstance(value, tuple) else (value, 1.0)
        entries.append(Entry(bare_word(word), tuple((phonemes or "").split()), weight))
    return entries
