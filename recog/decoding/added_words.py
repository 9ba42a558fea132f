"""Words that a user adds to a Decoder, with their pronunciations checked or generated."""

import math
import os
import re
from collections.abc import Iterable, Mapping

from recog._util.files import PathLike
from recog.errors import RecogError
from recog.letters.answers import nothing_to_pronounce, readable, report_unseen
from recog.lexicon.entries import Entry, read_rows
from recog.model import Model
from recog.networks.vocabulary import AddedWord
from recog.phones.words import bare_word, normal_spelling

# A file; words; or each word's phonemes (None to generate them), perhaps with a weight.
NewWords = PathLike | Iterable[str] | Mapping[str, str | tuple[str | None, float] | None]

_GUESSES = 3


def resolve(model: Model, words: NewWords) -> list[AddedWord]:
    place = f"{words}: " if isinstance(words, str | os.PathLike) else ""
    entries = _entries(words)
    if place:
        entries = [_as_phrase(entry, model) for entry in entries]
    bank, answerer = model.parts.lexicon.treebank, model.parts.answerer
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
        added += [AddedWord(word, way, weight) for way in ways]
    return added


def _as_phrase(entry: Entry, model: Model) -> Entry:
    """A row such as `new york` is one word, unless what follows the first could be phonemes."""
    alphabet = model.parts.lexicon.treebank.alphabet
    words = [own for own in entry.phonemes if alphabet.name(own) not in alphabet.by_name]
    are_words = all(
        re.fullmatch(r"[^\W\d]{2,}[\w'.-]*", own) and not re.search("[ɐ-˿æðθŋ]|[012]$", own)
        for own in words
    )
    if (
        2 * len(words) < len(entry.phonemes)
        or not words
        or not are_words
        or (words[0].isupper() and len(words[0]) < 3)
    ):
        return entry
    return entry._replace(
        word=normal_spelling(" ".join([entry.word, *entry.phonemes])), phonemes=()
    )


def _entries(words: NewWords) -> list[Entry]:
    if isinstance(words, str | os.PathLike):
        return list(read_rows(words, bare_words=True))
    entries = []
    for word in words:
        value = words[word] if isinstance(words, Mapping) else None
        phonemes, weight = value if isinstance(value, tuple) else (value, 1.0)
        entries.append(Entry(bare_word(word), tuple((phonemes or "").split()), weight))
    return entries
