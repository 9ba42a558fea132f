"""Words that a user adds to a Decoder or a model, with pronunciations checked or generated."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from recog._util.files import PathLike, reading
from recog._util.memory import collector_paused
from recog.errors import RecogError, log
from recog.io.unknown_table import UnknownWord, read_unknown_table, table_header
from recog.letters.answers import report_unseen
from recog.lexicon.entries import LONGEST_WORD, Entry
from recog.lexicon.word_lists import added_spelling, listed_entries
from recog.lm.unknown_words import is_word
from recog.model import Model, as_model
from recog.model.growing import grown
from recog.model.parts import Parts
from recog.networks.extra_words import Phrase
from recog.phones.features import Alphabet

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
        RecogError: if no word can be pronounced, or a weight or a phoneme is wrong.
    """
    parts = as_model(model).parts
    with collector_paused():
        if not (entries := _pronounced(words, parts)):
            raise RecogError(f"{_place(words)}there is no word to add. Write one on each line.")
        return Model(grown(parts, entries))


def added_phrases(words: NewWords, parts: Parts | None) -> list[Phrase]:
    """Without `parts` they get no phonemes, as letters of another language need none."""
    entries = _pronounced(words, parts) if parts else _usable(words, Alphabet(()))
    return [Phrase((entry.word,), entry.weight, entry.phonemes) for entry in entries]


def _place(words: NewWords) -> str:
    return f"{words}: " if isinstance(words, str | os.PathLike) else ""


def _usable(words: NewWords, alphabet: Alphabet) -> list[Entry]:
    entries = _read(words, alphabet) if isinstance(words, str | os.PathLike) else _entries(words)
    for word, _, weight, _ in entries:
        if not 0 < weight < math.inf:
            raise RecogError(
                f"{_place(words)}added word {word[:60]!r}: its weight is not above 0. Correct it."
            )
    faults = {entry.word: fault for entry in entries if (fault := _fault(entry.word))}
    return _without(faults, entries, words)


def _fault(word: str) -> str | None:
    if len(word) > LONGEST_WORD:
        return f"has over {LONGEST_WORD} characters"
    return None if word and is_word(word) else "is no word"


def _without(faults: Mapping[str, str], entries: list[Entry], words: NewWords) -> list[Entry]:
    """A word that cannot be used is reported. It is an error only if no other is left."""
    kept = [entry for entry in entries if entry.word not in faults]
    for word, fault in faults.items():
        message = f"{_place(words)}the added word {word[:60]!r} {fault}"
        if not kept:
            raise RecogError(f"{message}. Correct it.")
        log.warning(f"{message}, and is left out")
    return kept


def _pronounced(words: NewWords, parts: Parts) -> list[Entry]:
    """An entry for each pronunciation of each word."""
    bank, answerer = parts.lexicon.treebank, parts.answerer
    entries = _usable(words, bank.alphabet)
    missing = [e.word for e in entries if not e.phonemes and e.word not in bank.index]
    guesses = dict(zip(missing, answerer.guess(missing, _GUESSES), strict=True))
    given = {entry.word for entry in entries if entry.phonemes}
    silent = (word for word, ways in guesses.items() if not ways and word not in given)
    faults = dict.fromkeys(silent, "has no letter that this model can pronounce")
    added = []
    for word, phonemes, weight, analysis in _without(faults, entries, words):
        if phonemes:
            try:
                ways = [answerer.phonemes_of(phonemes)]
            except RecogError as error:
                raise RecogError(f"{_place(words)}added word {word[:60]!r}: {error}") from None
        elif word in guesses:
            report_unseen(word, answerer.unseen_letters(word))
            ways = guesses[word]
        else:
            ways = [bank.tree(entry).phonemes for entry in bank.entries(word)]
        added += [Entry(word, way, weight, analysis) for way in ways]
    return added


def _read(path: PathLike, alphabet: Alphabet) -> list[Entry]:
    with reading(path) as file:
        if not (header := table_header(file)):
            return list(listed_entries(file, alphabet))
        if Path(f"{path}.workbench").is_file():
            log.warning(
                f"{path}: all its rows are added as they stand. For the words that were verified, "
                f"add what `recog workbench {path} --export FILE` writes."
            )
        return _entries(read_unknown_table(file, header))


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
        entries.append(Entry(added_spelling(word), tuple((phonemes or "").split()), weight))
    return entries
