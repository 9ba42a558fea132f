"""Which words to expect of an input: the model's, an n-gram's alone, or none.

No English enters where the language is not English. The table and the n-gram tell which it is.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.errors import RecogError
from recog.lm.ngram import NGram
from recog.lm.reading import CHARACTERS, COLUMNS, MORPHS, WORDS, NGramFile
from recog.lm.unknown_words import is_word
from recog.networks.bare_vocabulary import BareVocabulary
from recog.networks.piece_words import PieceVocabulary
from recog.networks.vocabulary import Vocabulary
from recog.phones.pieces import with_bytes_joined
from recog.phones.script import Script
from recog.phones.symbols import SUBWORDS, Symbols

_COMMON_WORDS, _REMEMBERED_TABLES = 1000, 4
# The English lexicon has many foreign names and loans: half of the common words of French, and nine
# in ten of the fifty commonest. So it must have more of an n-gram's if the letters are foreign.
_LEAST_LISTED_SHARE, _LEAST_WITH_FOREIGN_LETTERS = 0.7, 0.95
# An English table may have a stray accent. A language's own letters are more, and join into pieces.
_MOST_STRAY_SYMBOLS, _MOST_STRAY_SHARE = 1, 0.015

_BEST_PATH = (
    "the letters are not those of the model's language, so the words are the recognizer's best "
    "path. Give an n-gram of its language with --lm, or say --lm none."
)
_IF_ENGLISH = " If it is English after all, say --model english."
_UNWRITABLE = (
    "the letters cannot write most of the n-gram's words, so it is of little use. "
    "Give --lm an n-gram of the recognizer's language."
)


class Choice(NamedTuple):
    vocabulary: Vocabulary
    warning: str = ""


class _CommonWords(NamedTuple):
    """An n-gram's, with weights that sum to one: halfway between counting tokens and types."""

    words: list[str]
    weights: Floats

    @classmethod
    def of(cls, ngram: NGram) -> "_CommonWords":
        ranked = np.argsort(-ngram.unigrams, kind="stable")[:_COMMON_WORDS].tolist()
        numbers = [number for number in ranked if is_word(ngram.vocabulary[number])]
        weights = np.exp(ngram.unigrams[numbers].astype(float) / 2)
        return cls([ngram.vocabulary[number] for number in numbers], weights / (weights.sum() or 1))

    def share(self, test: Callable[[str], bool]) -> float:
        return float(self.weights @ np.array([*map(test, self.words)], float))


class LanguageChoice:
    """Chooses from the n-grams that the options have `given`. A model that was not named is the
    English one, and is taken only for letters that look English.
    """

    def __init__(self, given: Vocabulary, *, is_model_named: bool) -> None:
        self._given, self._parts, self._is_model_named = given, given.parts, is_model_named
        self._files = [file for file in given.ngrams if file]
        self._has_models_ngram = len(self._files) < len(given.ngrams)
        self._units = {file.unit if file else WORDS for file in given.ngrams}
        self.for_letters = lru_cache(_REMEMBERED_TABLES)(self._for_letters)
        self._of_pieces = lru_cache(_REMEMBERED_TABLES)(self._new_pieces)

    @cached_property
    def for_phones(self) -> Vocabulary:
        """Without an n-gram, the lexicon's words are equally likely."""
        if self._units - {WORDS, MORPHS, CHARACTERS}:
            raise RecogError(
                "the n-gram is of subwords, and the input has phones. Give --lm one of words."
            )
        if self._given.ngrams:
            return self._given
        uniform = NGram.uniform(self._parts.lexicon.treebank.words)
        return Vocabulary(self._parts, [NGramFile.of(uniform)])

    @property
    def is_other_language(self) -> bool:
        """Whether the n-grams say so, before any input has come."""
        if self._has_models_ngram or self._given.has_morphs:
            return False
        return self._units != {WORDS} or self._listed_share < _LEAST_LISTED_SHARE

    @property
    def has_other_words(self) -> bool:
        """The same, but an n-gram of pieces may well be of the model's language."""
        return self.is_other_language and self._units == {WORDS}

    def _for_letters(self, symbols: Symbols, script: Script, is_matrix: bool) -> Choice:
        if self._given.has_morphs:
            return Choice(self._given)
        if self._units != {WORDS}:
            if WORDS in self._units or (COLUMNS in self._units and not is_matrix):
                raise RecogError(
                    "an n-gram of characters cannot be mixed with one of words, and one of "
                    "numbered subwords needs a matrix. Give --lm another."
                )
            columns = tuple(symbols.plain_texts) if COLUMNS in self._units else ()
            return Choice(self._of_pieces(script, columns))
        is_own = self._is_of_model(symbols, script)
        if not (is_own or self._files):
            warning = _BEST_PATH + _IF_ENGLISH * (not self._is_model_named)
            return Choice(self._of_pieces(script, ()), warning)
        is_writable = all(words.share(script.can_spell) >= 0.5 for words in self._common_words)
        return Choice(self._given if is_own else self._bare, _UNWRITABLE * (not is_writable))

    def _is_of_model(self, symbols: Symbols, script: Script) -> bool:
        is_foreign = self._parts.about["language"] == "en" and not _is_english(symbols)
        if not self._has_models_ngram:
            least = _LEAST_WITH_FOREIGN_LETTERS if is_foreign else _LEAST_LISTED_SHARE
            return self._listed_share >= least
        if not self._is_model_named:
            return not is_foreign
        used = set(script.spell("".join(self._model_words.words)))
        is_used = [letter in used for letter in script.letters]
        return max(self._model_words.share(script.can_spell), float(np.mean(is_used))) >= 0.5

    @cached_property
    def _model_words(self) -> _CommonWords:
        return _CommonWords.of(self._parts.word_ngram)

    @cached_property
    def _common_words(self) -> list[_CommonWords]:
        return [_CommonWords.of(file.ngram()) for file in self._files]

    @cached_property
    def _listed_share(self) -> float:
        """Of an n-gram's common words, those in the lexicon. Another alphabet does not load it."""
        is_english = self._parts.about["language"] == "en"
        possible = (w for w in self._common_words if not is_english or w.share(str.isascii) >= 0.5)
        return max((w.share(self._parts.lexicon.__contains__) for w in possible), default=0.0)

    @cached_property
    def _bare(self) -> Vocabulary:
        return BareVocabulary(self._parts, self._files, self._given.share)

    def _new_pieces(self, script: Script, columns: Sequence[str]) -> Vocabulary:
        return PieceVocabulary(self._parts, self._files, self._given.share, script, columns)


def _is_english(symbols: Symbols) -> bool:
    """Whether a table is for English, as far as its letters tell."""
    texts = (with_bytes_joined(text, "ignore").strip() for text in symbols.plain_texts)
    pieces = {text for text in texts if any(map(str.isalpha, text))}
    foreign = {text for text in pieces if not all(c.isascii() for c in text if c.isalpha())}
    if 2 * len(foreign) > len(pieces):
        return False
    if symbols.kind == SUBWORDS:
        pieces, foreign = ({text for text in group if text[1:]} for group in (pieces, foreign))
    return len(foreign) <= max(_MOST_STRAY_SYMBOLS, _MOST_STRAY_SHARE * len(pieces))
