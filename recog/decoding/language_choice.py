"""Which words to expect of letters: the model's, an n-gram's alone, or none.

No English enters where the language is not English. The table and the n-gram tell which it is.
"""

from collections.abc import Sequence

import numpy as np

from recog._util.cache import cached
from recog.lm.reading import MORPHS, WORDS, NGramFile
from recog.lm.unknown_words import is_word
from recog.model.parts import Parts
from recog.networks.bare_vocabulary import BareVocabulary
from recog.networks.piece_words import PieceVocabulary
from recog.networks.vocabulary import Vocabulary
from recog.phones.pieces import with_bytes_joined
from recog.phones.script import Script
from recog.phones.symbols import SUBWORDS, Symbols

_COMMON_WORDS = 1000
# The English lexicon has many foreign names and loans: half of the common words of French, and nine
# in ten of the fifty commonest. So it must have more of an n-gram's if the letters are foreign.
_LEAST_LISTED_SHARE, _LEAST_WITH_FOREIGN_LETTERS = 0.7, 0.95
_LEAST_SPELLED_SHARE = 0.5
# An English table may have a stray accent. A language's own letters are more, and join into pieces.
_MOST_STRAY_SYMBOLS, _MOST_STRAY_SHARE = 1, 0.015


def letters_vocabulary(
    given: Vocabulary, symbols: Symbols, script: Script, *, is_model_named: bool
) -> Vocabulary:
    """The vocabulary for some letters, from the n-grams that the options have `given`."""
    parts, files = given.parts, [file for file in given.ngrams if file]
    if any(file.unit not in (WORDS, MORPHS) for file in files):
        columns = tuple(symbols.plain_texts)
        return PieceVocabulary(parts, files, given.share, script, columns)
    if given.has_morphs:
        return given
    if len(files) == len(given.ngrams):
        is_foreign = parts.about["language"] == "en" and not _is_english(symbols)
        least = _LEAST_WITH_FOREIGN_LETTERS if is_foreign else _LEAST_LISTED_SHARE
        is_own = any(_listed_share(file, parts) >= least for file in files)
    elif is_model_named:
        is_own = _spells_model(script, parts)
    else:
        is_own = _is_english(symbols)
    if is_own:
        return given
    if files:
        return BareVocabulary(parts, files, given.share)
    return PieceVocabulary(parts, (), given.share, script)


def expects_other_language(given: Vocabulary) -> bool:
    """Whether the options' n-grams say so, before any input has come."""
    return not given.has_morphs and not any(
        not file or (file.unit == WORDS and _listed_share(file, given.parts) >= _LEAST_LISTED_SHARE)
        for file in given.ngrams
    )


def _listed_share(file: NGramFile, parts: Parts) -> float:
    """Of an n-gram's common words, those that the lexicon has. Another alphabet does not load it."""
    words, weights = _common_words(file.vocabulary, file.ngram().unigrams)
    if parts.about["language"] == "en" and weights @ [word.isascii() for word in words] < 0.5:
        return 0.0
    key = parts.key and [*parts.key, file.digest, "listed share"]
    return cached(key, lambda: float(weights @ [word in parts.lexicon for word in words]))


def spelled_share(file: NGramFile, script: Script) -> float:
    """Of an n-gram's common words, those that some letters can write."""
    words, weights = _common_words(file.vocabulary, file.ngram().unigrams)
    return float(weights @ [*map(script.can_spell, words)])


def _spells_model(script: Script, parts: Parts) -> bool:
    """Whether a good part of the letters are in the model's words, or write a good part of them."""
    ngram = parts.word_ngram
    words, weights = _common_words(ngram.vocabulary, ngram.unigrams)
    used = set(script.spell("".join(words)))
    return bool(
        weights @ [*map(script.can_spell, words)] >= _LEAST_SPELLED_SHARE
        or np.mean([letter in used for letter in script.letters]) >= _LEAST_SPELLED_SHARE
    )


def _common_words(vocabulary: Sequence[str], scores: np.ndarray) -> tuple[list[str], np.ndarray]:
    """With weights that sum to one, halfway between counting tokens and counting types."""
    ranked = np.argsort(-scores, kind="stable")[:_COMMON_WORDS].tolist()
    numbers = [number for number in ranked if is_word(vocabulary[number])]
    weights = np.exp(scores[numbers].astype(float) / 2)
    return [vocabulary[number] for number in numbers], weights / (weights.sum() or 1)


def _is_english(symbols: Symbols) -> bool:
    """Whether a table is for English, as far as its letters tell."""
    texts = (with_bytes_joined(text, "ignore").strip() for text in symbols.plain_texts)
    pieces = {text for text in texts if any(map(str.isalpha, text))}
    foreign = {text for text in pieces if not all(c.isascii() for c in text if c.isalpha())}
    if 2 * len(foreign) > len(pieces):
        return False
    if symbols.kind == SUBWORDS:
        pieces, foreign = ({text for text in texts if text[1:]} for texts in (pieces, foreign))
    return len(foreign) <= max(_MOST_STRAY_SYMBOLS, _MOST_STRAY_SHARE * len(pieces))
