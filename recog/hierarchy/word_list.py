"""Rare words with their frequencies: the list that section 8.3 of Meng (1995) verifies against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lattices.kernels import Floats
from recog._util.archive import Contents, require
from recog.lexicon.syllables import Syllabifier
from recog.lexicon.treebank import Treebank

# For each word, its pronunciations with their weights.
Guesses = Mapping[str, Sequence[tuple[Sequence[str], float]]]


@dataclass(frozen=True, eq=False)
class WordList:
    """Words that an n-gram lacks. Their trees have syllables, but no letters and no morphs."""

    bank: Treebank
    scores: Floats  # Each word's log share of the list.

    @classmethod
    def of(
        cls, counts: Mapping[str, float], guesses: Guesses, syllabifier: Syllabifier
    ) -> "WordList | None":
        """The list of the words that have a pronunciation, if there are any."""
        words = sorted(word for word in counts if guesses.get(word))
        if not words:
            return None
        bank = Treebank.of(
            (word, syllabifier.columns_of_sounds(phonemes), weight)
            for word in words
            for phonemes, weight in guesses[word]
        )
        chances = np.array([counts[word] for word in words], float)
        return cls(bank, np.log(chances / chances.sum()).astype(np.float16).astype(float))

    def contents(self) -> Contents:
        scores = self.scores.astype(np.float16)
        return {"treebank": self.bank.contents(), "scores": scores}

    @classmethod
    def from_contents(cls, stored: Contents, lexicon: Treebank) -> "WordList":
        bank, scores = Treebank.from_contents(stored["treebank"]), stored["scores"].astype(float)
        require(
            len(scores) == len(bank.words)
            and np.isfinite(scores).all()
            and set(bank.alphabet.symbols) <= set(lexicon.alphabet.symbols),
            "the word list's arrays",
        )
        return cls(bank, scores)
