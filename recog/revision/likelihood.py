"""How likely the words of a draft are, and how likely others would be in their place."""

from collections.abc import Sequence
from functools import cache, cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints
from recog._util.ragged import Ragged, offsets_of
from recog.lm.ngram import END, START
from recog.networks.vocabulary import Vocabulary
from recog.revision.draft_words import DraftWords

_CONTEXT, _NEAR = 2, 6  # Words on either side.
_USUAL_RARITY = 6.5
# The log share of the unknown words that one has if only the lexicon lists it, and if nothing does.
_LISTED_SHARE, _UNLISTED_SHARE = -12.5, -16.0


class InContext(NamedTuple):
    """The n-gram's scores for some words at their place, and for the words that follow them."""

    words: Floats
    following: Floats


class Likelihood:
    """The n-gram over a draft. A word that it lacks also pays for being that one of its class."""

    def __init__(self, draft: DraftWords, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._language = vocabulary, vocabulary.language
        self._draft, self._sentences = draft, np.cumsum(draft.opens_sentence).tolist()
        self._sentence_bounds = np.flatnonzero(np.append(draft.opens_sentence, True)).tolist()
        self.token, self.share = cache(vocabulary.token), cache(self._share)
        index = self._language.index
        self._start = index[START]
        # The n-gram's tokens, with a sentence's end and start before each sentence and at the end.
        marks = np.append(draft.said_bounds[:-1][draft.opens_sentence], len(draft.said)).repeat(2)
        words = np.fromiter(map(self.token, draft.said), np.int32)
        self._tokens = np.insert(words, marks, np.resize([index[END], self._start], len(marks)))
        shares = np.insert(np.fromiter(map(self.share, draft.said), float), marks, 0)
        self._totals = np.append(0, np.cumsum(self._scores(self._tokens)))
        self._shares = np.append(0, np.cumsum(shares))
        shifts = 2 * np.cumsum(draft.opens_sentence)
        self._starts, self._ends = draft.said_bounds[:-1] + shifts, draft.said_bounds[1:] + shifts

    def _share(self, word: str) -> float:
        if word in self._language.index:
            return 0.0
        parts = self._vocabulary.parts
        if (listed := parts.word_list) and word in listed.bank.index:
            return listed.scores.item(listed.bank.index[word])
        return _LISTED_SHARE if word in parts.lexicon else _UNLISTED_SHARE

    def is_unheard_of(self, word: str) -> bool:
        return self.share(word) == _UNLISTED_SHARE

    def frequency(self, word: str) -> float:
        """A word's log probability without any context."""
        return self._language.unigrams.item(self.token(word)) + self.share(word)

    @cached_property
    def rarities(self) -> list[float]:
        """For each token, minus the `frequency` of its rarest word."""
        return [-min(map(self.frequency, token.words), default=0) for token in self._draft.tokens]

    @cached_property
    def _telling_rarities(self) -> list[float]:
        """With 0 for a name, which is rare in any language."""
        return np.where(self._draft.is_capitalized, 0, self.rarities).tolist()

    def rarity_around(self, first: int, stop: int) -> float:
        """The median of those for the tokens near a span in its sentence, if there are a few."""
        sentence, rarities = self._sentences[first], self._telling_rarities
        start, end = self._sentence_bounds[sentence - 1 : sentence + 1]
        near = rarities[max(first - _NEAR, start) : first] + rarities[stop : min(stop + _NEAR, end)]
        near = [*filter(None, near)]
        return median(near) if near[1:] else _USUAL_RARITY

    def of_phrase(self, words: Sequence[str]) -> float:
        """The same for several words."""
        return self._language.score([*map(self.token, words)]).sum() + sum(map(self.share, words))

    def _scores(self, tokens: Ints) -> Floats:
        return np.where(tokens == self._start, 0, self._language.score(tokens))

    def of_draft(self, firsts: Ints, stops: Ints) -> InContext:
        """For spans of tokens."""
        starts, ends, totals = self._starts[firsts], self._ends[stops - 1], self._totals
        of_words = totals[ends] - totals[starts] + self._shares[ends] - self._shares[starts]
        return InContext(of_words, totals[ends + _CONTEXT] - totals[ends])

    def of_others(self, firsts: Ints, stops: Ints, words: Sequence[Sequence[str]]) -> InContext:
        """For other words in place of those spans."""
        around = np.arange(_CONTEXT)
        before, after = (
            Ragged(
                self._tokens[places[:, None] + around].ravel(), offsets_of([_CONTEXT] * len(words))
            )
            for places in (self._starts[firsts] - _CONTEXT, self._ends[stops - 1])
        )
        inside = Ragged.of([*map(self.token, phrase)] for phrase in words)
        tokens, offsets = before.each_followed_by(inside).each_followed_by(after)
        totals = np.append(0, np.cumsum(self._scores(tokens)))
        starts, ends = offsets[:-1] + _CONTEXT, offsets[1:] - _CONTEXT
        shares = [sum(map(self.share, phrase)) for phrase in words]
        return InContext(totals[ends] - totals[starts] + shares, totals[offsets[1:]] - totals[ends])
