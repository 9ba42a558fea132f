"""The model of the words that an n-gram lacks.

    word = an entry of the lexicon that the n-gram lacks
         | a spelling that was seen in text
         | a listed stem with an affix, or two listed stems    (morphs.py)
         | a new root, column by column                        (roots.py)

The shares of these four sum to one. The open network has only the likeliest stems with affixes and
no compounds, so what is searched sums to less.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog._util.archive import Contents, require
from recog.hierarchy.morphs import MorphLayer
from recog.lexicon.treebank import Treebank
from recog.lm.ngram import NGram

_DISCOUNT = 0.7


class Seen(NamedTuple):
    """A spelling that was seen in text, and that the lexicon lacks."""

    spelling: str
    phonemes: str  # Generated, with spaces between them.
    log_share: float  # Among all such.


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The shares of the four kinds of unknown word, with the lists and the morph layer."""

    morphs: MorphLayer
    listed_share: float  # Of the unknown words, those that the lexicon has.
    seen_share: float = 0.0
    seen: Sequence[Seen] = ()
    listed_counts: Mapping[str, float] = field(default_factory=dict)  # In the text, if any.
    repeat_share: float = 0.1  # Of the new roots, those that came shortly before too.
    omitted: Sequence[str] = ()  # Layers that an ablation leaves out: morph, stress or part.

    @classmethod
    def train(cls, bank: Treebank, ngram: NGram) -> "Hierarchy":
        """From a lexicon, and the n-gram that tells which of its words are rare."""
        frequencies = ngram.word_scores(bank.words)[bank.entry_words]
        is_counted = np.array([word in ngram.index for word in bank.words])[bank.entry_words]
        return cls(MorphLayer.train(bank, frequencies, is_counted), float(1 - is_counted.mean()))

    def with_text(
        self, counts: Counter[str], guesses: Mapping[str, Sequence[str]], repeat_share: float
    ) -> "Hierarchy":
        """Learn from how many texts have each word that the n-gram lacks.

        `guesses` has the phonemes of the words to remember. By Good and Turing's argument, words
        that occur in one text alone tell how often a word is in none.
        """
        index, total = self.morphs.bank.index, counts.total() + 1
        listed = {word: count for word, count in counts.items() if word in index}
        repeated = 1 + sum(counts[word] for word in guesses if counts[word] > 1)
        mass = sum(counts[word] - _DISCOUNT for word in guesses)
        seen = [
            Seen(
                word, " ".join(phonemes), round(float(np.log((counts[word] - _DISCOUNT) / mass)), 2)
            )
            for word, phonemes in guesses.items()
        ]
        shares = sum(listed.values()) / total, repeated / total
        return Hierarchy(self.morphs, *shares, seen, listed, repeat_share, self.omitted)

    @property
    def new_share(self) -> float:
        """Of the unknown words, those that are in neither list."""
        return max(1 - self.listed_share - self.seen_share, 0.01)

    def listed_scores(self, words: Sequence[str]) -> Floats:
        """log P(word | unknown) for all the lexicon's words that the n-gram lacks."""
        counts = np.array([self.listed_counts.get(word, 0) for word in words], float)
        counts += max((counts == 1).sum(), 1) / max(len(words), 1)
        return np.log(counts / (counts.sum() or 1) * max(self.listed_share, 0.01))

    def contents(self) -> Contents:
        return {**vars(self), "morphs": self.morphs.contents()}

    @classmethod
    def from_contents(cls, stored: Contents, bank: Treebank) -> "Hierarchy":
        morphs = MorphLayer.from_contents(stored["morphs"], bank)
        seen = [*map(Seen._make, stored["seen"])]
        hierarchy = replace(cls(**stored), morphs=morphs, seen=seen)
        require(
            0 <= hierarchy.listed_share <= 1 and 0 <= hierarchy.seen_share <= 1,
            "the hierarchy's shares",
        )
        return hierarchy
