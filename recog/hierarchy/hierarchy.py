"""The model of the words that an n-gram lacks.

word = an entry of the lexicon
     | a word that was seen in text, or that a word list has    (word_list.py)
     | a listed stem with an affix, or two listed stems         (morphs.py)
     | a new word, column by column                             (columns.py)
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from recog._util.archive import Contents, require
from recog.hierarchy.columns import COLUMN_ORDER, ColumnModel
from recog.hierarchy.morphs import MorphLayer, MorphPath
from recog.hierarchy.word_list import WordList
from recog.lexicon.treebank import Treebank
from recog.lm.ngram import NGram
from recog.lm.unknown_words import unknown_rate

LEAST_SHARE = 0.01
# Missing all the unknown words is as bad as this much more word error rate.
_WORTH_OF_ALL, _MOST_WORTH = 0.4, 20.0
_USUAL_RATE, _USUAL_MADE_UP = 0.025, 0.15  # About those of a large vocabulary with lists.
# In running speech, words count by frequency: as in a text of this many words for each entry.
_TOKENS_PER_ENTRY = 60


class Shares(NamedTuple):
    """Of the unknown words, those of each kind. They sum to one."""

    listed: float
    seen: float
    word_list: float
    derived: float
    compound: float
    new: float

    @property
    def made_up(self) -> float:
        """The share of the words that no list has."""
        return self.derived + self.compound + self.new

    @classmethod
    def of(
        cls, rates: tuple[float, float], listed: float, seen: float = 0, word_list: float = 0
    ) -> "Shares":
        """What the lists leave is derived and compounded at the `rates`."""
        rest = max(1 - listed - seen - word_list, LEAST_SHARE)
        made = (rest * rate for rate in (*rates, max(1 - sum(rates), LEAST_SHARE)))
        shares = np.array([max(listed, LEAST_SHARE), seen, word_list, *made])
        return cls(*(shares / shares.sum()).tolist())


class Balance(NamedTuple):
    """How much a model's unknown words count beside its known ones.

    Open mode is judged by its word errors, and by the share of the unknown words that it spells. So
    the rarer those are, the more each is worth, and the less evidence the search asks for one.
    """

    worth: float  # What it costs to miss one, in word errors, beyond those that this makes.
    # For each rare word and each new one. Layers have their defaults for a model where these are 0.
    rare_bonus: float
    new_bonus: float

    @classmethod
    def of(cls, unknown_rate: float, shares: Shares) -> "Balance":
        """A new word is worth less where lists have most of the unknown words.

        A rare word may be listed or made up, so its bonus is halfway between those two's.
        """
        worth, usual = (min(_WORTH_OF_ALL / r, _MOST_WORTH) for r in (unknown_rate, _USUAL_RATE))
        listed = math.log((1 + worth) / (1 + usual))
        new = math.log((1 + worth * shares.made_up) / (1 + usual * _USUAL_MADE_UP))
        return cls(worth, (listed + new) / 2, new)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The kinds of unknown word, and their shares. A model's word list is a part of its own."""

    morphs: MorphLayer
    new_words: ColumnModel  # Counts each entry once.
    any_words: ColumnModel  # Counts entries by their frequency, for a search with no vocabulary.
    shares: Shares
    balance: Balance
    seen: WordList | None = None
    repeat_share: float = 0.1  # Of the new words, those that came shortly before too.

    @classmethod
    def train(
        cls, bank: Treebank, ngram: NGram, order: int = COLUMN_ORDER, omit: Collection[str] = ()
    ) -> "Hierarchy":
        """From a lexicon, and the n-gram that tells which of its words are rare.

        An ablation may `omit` the morph layer or the stress layer.
        """
        frequencies = ngram.word_scores(bank.words)[bank.entry_words]
        is_counted = np.array([word in ngram.index for word in bank.words])[bank.entry_words]
        morphs = MorphLayer.train(bank, frequencies, is_counted)
        chances = np.exp(frequencies) * bank.variant_shares
        tokens = 1 + chances / chances.sum() * len(bank) * _TOKENS_PER_ENTRY
        shares = Shares.of(
            (0, 0) if "morph" in omit else morphs.rates, float(1 - is_counted.mean())
        )
        return cls(
            morphs,
            ColumnModel.train(bank.columns, bank.rows, order, omit),
            ColumnModel.train(bank.columns, bank.rows, order, omit, tokens),
            shares,
            Balance.of(unknown_rate(ngram), shares),
        )

    def with_shares(self, shares: Shares, ngram: NGram) -> "Hierarchy":
        return replace(self, shares=shares, balance=Balance.of(unknown_rate(ngram), shares))

    def parses(self, sounds: str, *, loosely: bool = False) -> Iterator[MorphPath]:
        """As the morph layer's, but each score is log P(word | unknown)."""
        for path in self.morphs.parses(sounds, loosely=loosely):
            if share := self.shares.derived if path.affix >= 0 else self.shares.compound:
                yield path._replace(score=path.score + math.log(share))

    def contents(self) -> Contents:
        return {
            "morphs": self.morphs.contents(),
            "new_words": self.new_words.contents(),
            "any_words": self.any_words.contents(),
            "shares": self.shares._asdict(),
            "balance": self.balance._asdict(),
            "seen": self.seen and self.seen.contents(),
            "repeat_share": self.repeat_share,
        }

    @classmethod
    def from_contents(cls, stored: Contents, bank: Treebank) -> "Hierarchy":
        shares, phonemes = Shares(**stored["shares"]), bank.alphabet.symbols
        balance = Balance(**stored["balance"])
        require(
            min(shares) >= 0 < min(shares.listed, shares.new, stored["repeat_share"])
            and abs(sum(shares) - 1) < 1e-3
            and all(map(math.isfinite, balance)),
            "the hierarchy's shares",
        )
        return cls(
            MorphLayer.from_contents(stored["morphs"], bank),
            ColumnModel.from_contents(stored["new_words"], phonemes),
            ColumnModel.from_contents(stored["any_words"], phonemes),
            shares,
            balance,
            stored["seen"] and WordList.from_contents(stored["seen"], bank),
            float(stored["repeat_share"]),
        )
