"""Which words a Decoder knows, and the language model's token for any word."""

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util.cache import cached
from recog.errors import RecogError, log
from recog.lexicon.morphs import Morph, tokens_of
from recog.lexicon.treebank import Treebank
from recog.lm.language_model import LanguageModel
from recog.lm.ngram import UNKNOWN
from recog.lm.reading import MORPHS, NGramFile
from recog.lm.unknown_words import class_token, is_word
from recog.model.morph_analysis import MorphAnalyser
from recog.model.parts import Parts
from recog.networks.word_table import Pronunciations, WordTable

_GUESSES = 2


class Vocabulary:
    """A language model's words, and its tokens for unknown words.

    `ngrams` are one, or two to mix; None stands for the model's own. `share` is the second one's
    weight. Nothing is worked out until a network is built.
    """

    def __init__(
        self, parts: Parts, ngrams: Sequence[NGramFile | None] = (None,), share: float = 0.5
    ) -> None:
        self.parts, self.ngrams, self.share = parts, ngrams, share

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.parts, self.ngrams, self.share)

    @property
    def key(self) -> list[object]:
        """What names it in a cache, beside its model."""
        return [type(self).__name__, [file and file.digest for file in self.ngrams], self.share]

    @property
    def has_morphs(self) -> bool:
        """Whether its n-grams are of morphs. Its words are then those of the lexicon."""
        return any(file and file.unit == MORPHS for file in self.ngrams)

    @property
    def has_words(self) -> bool:
        """Whether the language model has any, or else takes every string of letters alike."""
        return True

    @property
    def entries(self) -> float:
        """How many n-grams its files have. The model's own n-gram counts as a large one."""
        return sum(file.entries if file else math.inf for file in self.ngrams)

    @property
    def model(self) -> Parts | None:
        """The model that gives its words their trees, and knows its unknown words."""
        return self.parts

    @property
    def _bank(self) -> Treebank:
        return self.parts.lexicon.treebank

    @property
    def _class_shares(self) -> dict[str, float]:
        return self.parts.class_shares

    @cached_property
    def language(self) -> LanguageModel:
        classes = {class_token(ending): share for ending, share in self._class_shares.items()}
        ngrams = (file.ngram() if file else self.parts.word_ngram for file in self.ngrams)
        spelled = None
        if self.has_morphs:
            cuts = MorphAnalyser(self.parts).cut(filter(is_word, self._bank.words), self.morphs)
            spelled = {word: tokens_of(morphs) for word, morphs in cuts.items() if morphs}
        return LanguageModel(*ngrams, share=self.share, classes=classes, spelled=spelled)

    @cached_property
    def morphs(self) -> dict[str, None]:
        """The n-grams' morphs that the model can say."""
        units = self.parts.lexicon.morph_units
        return dict.fromkeys(name for name in self._names if Morph.of_token(name) in units)

    def check_morphs(self) -> None:
        """Warn of the n-grams' morphs that the model lacks, and refuse if they are half or more."""

        def count() -> list[int | str]:
            missing = [name for name in self._names if name not in self.morphs]
            return [len(missing), " ".join(missing[:6])]

        size, some = cached(self.parts.key and [*self.parts.key, *self.key, "morphs"], count)
        message = (
            f"the model lacks {size} of the n-gram's morphs, such as {some}, so they cannot be "
            "heard. Give the --model that the n-gram was trained with, or train it again from "
            "words with `train lm --unit morphs`."
        )
        if 2 * int(size) >= len(self._names):
            raise RecogError(message)
        if size:
            log.warning(message)

    @cached_property
    def _names(self) -> list[str]:
        names = (name for file in self.ngrams if file for name in file.vocabulary)
        return list(filter(is_word, dict.fromkeys(names)))

    @cached_property
    def letters(self) -> set[str]:
        """The letters of the language model's words."""
        return {character for character in set("".join(self.language.words)) if character.isalpha()}

    def unigrams(self) -> tuple[list[str], Floats]:
        """What the language model can write, and the log probability of each with no history."""
        words = self.language.words
        return words, self.language.unigrams[self.tokens(words)]

    @cached_property
    def _word_tokens(self) -> Ints:
        """The token of each word of the lexicon; -1 if the language model lacks it."""
        index = self.language.index
        return np.array([index.get(word, -1) if is_word(word) else -1 for word in self._bank.words])

    @cached_property
    def unlisted_words(self) -> list[str]:
        """The language model's words that the lexicon lacks."""
        return [word for word in self.language.words if word not in self._bank.index]

    def known(self, needs_phonemes: bool = True) -> WordTable:
        """The language model's words. Those that the lexicon lacks get generated phonemes."""
        tokens = self._word_tokens[self._bank.entry_words]
        entries = np.flatnonzero(tokens >= 0)
        listed = WordTable.of_entries(self._bank, self.parts.units, entries)
        generated = self.table_of(self.unlisted_words, _GUESSES * needs_phonemes, quickly=True)
        return listed.with_columns(tokens=tokens[entries]).joined(
            generated.with_columns(
                tokens=[self.language.index[word] for word in generated.spellings]
            )
        )

    def table_of(
        self,
        words: Sequence[str],
        guesses: int,
        given: Pronunciations | None = None,
        *,
        quickly: bool = False,
    ) -> WordTable:
        """The rows of any distinct words, as `WordTable.of_words` makes them."""
        return WordTable.of_words(self.parts, words, guesses, given, quickly=quickly)

    def table_of_phonemes(self, words: Sequence[tuple[str, Sequence[str]]]) -> WordTable:
        return WordTable.of_phonemes(self.parts.lexicon, self.parts.units, words)

    def spellings(self) -> list[str]:
        """The words from which to learn how new ones are spelled."""
        seen = self.parts.hierarchy.seen
        words = *self._bank.words, *self.unlisted_words, *(seen.bank.words if seen else ())
        return list(dict.fromkeys(words))

    @property
    def new_share(self) -> float:
        """Of the unknown words, those that are made up unit by unit."""
        return self.parts.hierarchy.shares.new

    def lacks(self, words: Sequence[str]) -> Flags:
        """Whether each is a word, and one that the language model does not have."""
        index = self.language.index
        return np.array([word not in index and is_word(word) for word in words], bool)

    @cached_property
    def _classes(self) -> list[tuple[str, int]]:
        """Each ending with its token, the longest first."""
        index = self.language.index
        return [(ending, index[class_token(ending)]) for ending in self._class_shares]

    def _class_of(self, word: str) -> int:
        for ending, token in self._classes:
            if word.endswith(ending):
                return token
        return self.language.index[UNKNOWN]

    def class_tokens(self, words: Sequence[str]) -> Ints:
        """The token of each unknown word's class."""
        longest = max(map(len, self._class_shares), default=0) or 1
        class_of = cache(self._class_of)
        return np.array([class_of(word[-longest:]) for word in words], np.int32)

    def token(self, word: str) -> int:
        """A word's own token, or else that of its class."""
        index = self.language.index
        return index[word] if word in index else self._class_of(word)

    def tokens(self, words: Sequence[str]) -> Ints:
        return np.array([*map(self.token, words)], np.int32)
