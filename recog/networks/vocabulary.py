"""Which words a Decoder knows, and what the language model and the hierarchy make of each."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog.hierarchy.hierarchy import Hierarchy
from recog.lm.language_model import LanguageModel
from recog.lm.ngram import UNKNOWN, NGram
from recog.lm.unknown_words import class_token, is_word
from recog.model.parts import Parts
from recog.networks.word_table import WordTable

# A user adds a word because it is expected: it is as likely as one in this many words.
_ADDED_WORD_RARITY = 30_000
_GUESSES = 2


class AddedWord(NamedTuple):
    word: str
    phonemes: tuple[str, ...]
    weight: float


class Vocabulary:
    """`ngrams` are one, or two to mix; `share` is the second one's weight."""

    def __init__(self, parts: Parts, ngrams: Sequence[NGram], share: float = 0.5) -> None:
        self.parts, self._lexicon, self._bank = parts, parts.lexicon, parts.lexicon.treebank
        self._ngrams, self._share, self.units = ngrams, share, parts.units

    @property
    def _hierarchy(self) -> Hierarchy:
        return self.parts.hierarchy

    @cached_property
    def language(self) -> LanguageModel:
        shares = self.parts.class_shares
        classes = {class_token(ending): share for ending, share in shares.items()}
        return LanguageModel(*self._ngrams, share=self._share, classes=classes)

    @cached_property
    def _word_tokens(self) -> Ints:
        """For each word of the lexicon; -1 if the language model lacks it."""
        index = self.language.index
        return np.array([index.get(word, -1) if is_word(word) else -1 for word in self._bank.words])

    @cached_property
    def unlisted_words(self) -> list[str]:
        """The language model's words that the lexicon lacks."""
        return [word for word in self.language.words if word not in self._bank.index]

    def known(self) -> WordTable:
        """The language model's words. Those that the lexicon lacks get generated phonemes."""
        tokens = self._word_tokens[self._bank.entry_words]
        entries = np.flatnonzero(tokens >= 0)
        listed = WordTable.of_entries(self._lexicon, self.units, entries)
        generated = WordTable.of_words(self.parts, self.unlisted_words, _GUESSES, quickly=True)
        return listed.scored(tokens=tokens[entries]).joined(
            generated.scored(tokens=[self.language.index[word] for word in generated.spellings])
        )

    def rare(self, *, with_seen: bool) -> WordTable:
        """The words that only the hierarchy knows: listed, derived, and perhaps seen in text."""
        hierarchy, bank = self._hierarchy, self._bank
        words = np.flatnonzero(self._word_tokens < 0)
        scores = np.zeros(len(bank.words))
        scores[words] = hierarchy.listed_scores([bank.words[word] for word in words.tolist()])
        entries = np.flatnonzero(self._word_tokens[bank.entry_words] < 0)
        table = WordTable.of_entries(self._lexicon, self.units, entries)
        table = table.scored(priors=scores[bank.entry_words[entries]])
        if with_seen and hierarchy.seen:
            pairs = [(word, phonemes.split()) for word, phonemes, _ in hierarchy.seen]
            priors = np.log(hierarchy.seen_share) + np.array([row[2] for row in hierarchy.seen])
            seen = WordTable.of_phonemes(self._lexicon, self.units, pairs)
            table = table.joined(seen.scored(priors=priors))
        if "morph" not in hierarchy.omitted:
            priors = np.log(hierarchy.new_share) + hierarchy.morphs.likely_scores
            derived = WordTable.of_derived(hierarchy.morphs, self.units)
            table = table.joined(derived.scored(priors=priors))
        is_new = [word not in self.language.index and is_word(word) for word in table.spellings]
        table = table.take(np.flatnonzero(is_new))
        tokens, shares = self.class_tokens(table.spellings)
        return table.scored(tokens=tokens, priors=table.priors - shares, is_rare=True)

    def class_tokens(self, words: Sequence[str]) -> tuple[Ints, Floats]:
        """The token of each unknown word's class, and that class's log share of UNKNOWN."""
        shares, index = self.parts.class_shares, self.language.index
        tokens = {ending: index[class_token(ending)] for ending in shares}
        endings = [next((e for e in shares if word.endswith(e)), UNKNOWN) for word in words]
        return (
            np.array([tokens.get(ending, index[UNKNOWN]) for ending in endings], np.int32),
            np.array([shares.get(ending, 0.0) for ending in endings]),
        )

    def tokens(self, words: Sequence[str]) -> Ints:
        """Each word's own token, or else that of its class."""
        classes = self.class_tokens(words)[0].tolist()
        index = self.language.index
        return np.array([index.get(*pair) for pair in zip(words, classes, strict=True)], np.int32)

    def added(self, words: Sequence[AddedWord]) -> WordTable:
        """A word that the n-gram knows keeps its contexts, and is raised if rarer than most."""
        table = WordTable.of_phonemes(self._lexicon, self.units, [word[:2] for word in words])
        tokens, unigrams = self.tokens(table.spellings), self.language.unigrams
        raised = max(-np.log(_ADDED_WORD_RARITY), np.median(unigrams)) - unigrams[tokens]
        is_known = np.array([word in self.language.index for word in table.spellings], bool)
        priors = np.log([word.weight for word in words]) + np.where(
            is_known, raised.clip(0), raised
        )
        return table.scored(tokens=tokens, priors=priors)
