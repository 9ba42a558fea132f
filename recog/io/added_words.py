"""Words that a user adds to a Decoder or a model, with pronunciations checked or generated."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from recog._util.files import PathLike, reading
from recog._util.memory import collector_paused
from recog.errors import RecogError, log
from recog.io.unknown_table import UnknownWord, has_table_header, read_unknown_table
from recog.letters.answers import check_length, nothing_to_pronounce, readable, report_unseen
from recog.lexicon.entries import Entry, as_phrase, entries_of
from recog.lm.unknown_words import is_word
from recog.model import Model, as_model
from recog.model.growing import grown
from recog.model.parts import Parts
from recog.networks.extra_words import Phrase
from recog.phones.features import Alphabet
from recog.phones.words import bare_word

# A file; words; or each word's phonemes (None to generate them), perhaps with a weight.
NewWords = (
    PathLike | Iterable[str | UnknownWord] | Mapping[str, str | tuple[str | None, float] | None]
)

_GUESSES = 3
_LEAST_CONFIDENCE = 0.01  # A weight must be above 0.


def add_words(words: NewWords, model: Model | PathLike | None = None) -> Model:
    """Make a model that knows more words, with no training. The old one does not change.

    Args:
        words: as for `Decoder.add_words`.
        model: a Model or its folder; by default the shipped English one.

    Returns:
        The new model, which is not saved yet.

    Raises:
        RecogError: if there is no word, or one cannot be pronounced.
    """
    parts = as_model(model).parts
    with collector_paused():
        if not (entries := _pronounced(words, parts)):
            raise RecogError(f"{_place(words)}there is no word to add. Write one on each line.")
        return Model(grown(parts, entries))


def added_phrases(words: NewWords, parts: Parts) -> list[Phrase]:
    return [Phrase((e.word,), e.weight, e.phonemes) for e in _pronounced(words, parts)]


def unspoken_phrases(words: NewWords) -> list[Phrase]:
    """For letters of another language than the model's, whose words need no phonemes."""
    if isinstance(words, str | os.PathLike):
        with reading(words) as file:
            if has_table_header(file):
                entries = _entries(read_unknown_table(file))
            else:
                rows = entries_of(file, bare_words=True)
                entries = [as_phrase(entry, Alphabet(())) for entry in rows]
    else:
        entries = _entries(words)
    for word, _, weight, _ in entries:
        if not (word and is_word(word) and 0 < weight < math.inf):
            raise RecogError(
                f"{_place(words)}added word {word[:60]!r}: it is empty or a mark of the n-gram, or "
                "its weight is not above 0. Correct it."
            )
    return [Phrase((entry.word,), entry.weight, entry.phonemes) for entry in entries]


def _place(words: NewWords) -> str:
    return f"{words}: " if isinstance(words, str | os.PathLike) else ""


def _pronounced(words: NewWords, parts: Parts) -> list[Entry]:
    """An entry for each pronunciation of each word."""
    entries = _read(words, parts) if isinstance(words, str | os.PathLike) else _entries(words)
    bank, answerer = parts.lexicon.treebank, parts.answerer
    missing = [e.word for e in entries if not e.phonemes and e.word not in bank.index]
    guesses = dict(zip(missing, answerer.guess(missing, _GUESSES), strict=True))
    added = []
    for word, phonemes, weight, analysis in entries:
        try:
            if not check_length(word) or not 0 < weight < math.inf:
                raise RecogError("a word is empty, or its weight is not above 0. Correct it.")
            if not is_word(word):
                raise RecogError("this is a mark of the n-gram, and no word. Leave it out.")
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
            raise RecogError(f"{_place(words)}added word {word[:60]!r}: {error}") from None
        added += [Entry(word, way, weight, analysis) for way in ways]
    return added


def _read(path: PathLike, parts: Parts) -> list[Entry]:
    with reading(path) as file:
        if not has_table_header(file):
            alphabet = parts.lexicon.treebank.alphabet
            return [as_phrase(entry, alphabet) for entry in entries_of(file, bare_words=True)]
        if Path(f"{path}.workbench").is_file():
            log.warning(
                f"{path}: all its rows are added as they stand. For the words that were verified, "
                f"add what `recog workbench {path} --export FILE` writes."
            )
        return _entries(read_unknown_table(file))


def _entries(words: Iterable[str | UnknownWord]) -> list[Entry]:
    """A row of `recog unknown` weighs as many times as it is expected to have been said."""
    entries = []
    for word in words:
        if isinstance(word, UnknownWord):
            weight = word.count * max(word.confidence, _LEAST_CONFIDENCE)
            entries.append(Entry(word.word, word.phonemes, weight))
            continue
        value = words[word] if isinstance(words, Mapping) else None
        phonemes, weight = value if isinstance(value, tuple) else (value, 1.0)
        entries.append(Entry(bare_word(word), tuple((phonemes or "").split()), weight))
    return entries
