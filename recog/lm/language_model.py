"""The one interface through which the search sees a language model: an n-gram, or a mixture.

A language-model state is an integer that only this module reads. `score_token` takes a state and a
token to the token's log probability and the next state.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, inlined, kernel
from recog.lm.ngram import END, NO_HISTORY, UNKNOWN, NGram, Trie, advance
from recog.lm.unknown_words import is_word, unknown_word

_HALF = 32  # A state holds each n-gram's history, plus one, in this many bits.


class LanguageScores(NamedTuple):
    """A language model in arrays. Where there is one n-gram, `second` is never read."""

    first: Trie
    second: Trie
    words: Ints  # token × n-gram: the word to ask that n-gram for.
    offsets: Floats  # token × n-gram: what to add to its answer, with its mixture weight.
    is_mixture: bool
    start: int  # The state at a sentence's start.
    end: int  # The token that ends a sentence.


@inlined
def score_token(model: LanguageScores, state: int, token: int) -> tuple[float, int]:
    """Return log P(token | state) and the next state."""
    history = (state & (2**_HALF - 1)) - 1
    score, history = advance(model.first, history, model.words[token, 0])
    score += model.offsets[token, 0]
    if not model.is_mixture:
        return score, history + 1
    other, other_history = advance(model.second, (state >> _HALF) - 1, model.words[token, 1])
    other += model.offsets[token, 1]
    high, low = (score, other) if score > other else (other, score)
    return high + math.log1p(math.exp(low - high)), history + 1 | other_history + 1 << _HALF


class LanguageModel:
    """One n-gram, or two that are interpolated; `share` is the second one's weight.

    Its tokens are the n-grams' words, UNKNOWN, and the `classes` of unknown words, which are given
    with their log shares of UNKNOWN. An n-gram that lacks a word gives it no probability, and one
    that lacks a class gives it that share of UNKNOWN's.
    """

    def __init__(
        self, first: NGram, second: NGram | None = None, *, share: float = 0.5,
        classes: dict[str, float] | None = None,
    ) -> None:  # fmt: skip
        self._ngrams = [(first, 1 - share), (second, share)] if second else [(first, 1.0)]
        self._classes = {UNKNOWN: 0.0, **(classes or {})}
        more = dict.fromkeys([*(second.vocabulary if second else ()), *self._classes])
        self.tokens = [*first.vocabulary, *(name for name in more if name not in first.index)]

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.tokens, range(len(self.tokens)), strict=True))

    @property
    def words(self) -> list[str]:
        return [token for token in self.tokens if is_word(token)]

    @cached_property
    def scores(self) -> LanguageScores:
        words = np.zeros((len(self.tokens), 2), np.int32)
        offsets = np.zeros(words.shape, np.float32)
        for side, (ngram, weight) in enumerate(self._ngrams):
            unknown, prior = unknown_word(ngram)
            own = [self.index[word] for word in ngram.vocabulary] if side else np.arange(ngram.size)
            words[:, side], offsets[:, side] = unknown, -np.inf
            words[own, side], offsets[own, side] = np.arange(ngram.size), 0
            for name, share in self._classes.items():
                if name == UNKNOWN or name not in ngram.index:
                    token = self.index[name]
                    words[token, side], offsets[token, side] = unknown, prior + share
            offsets[:, side] += math.log(weight)
        first, second = self._ngrams[0][0], self._ngrams[-1][0]
        is_mixture = len(self._ngrams) > 1
        start = first.start + 1 | (second.start + 1 << _HALF if is_mixture else 0)
        return LanguageScores(
            first.trie, second.trie, words, offsets, is_mixture, start, self.index[END]
        )

    @cached_property
    def unigrams(self) -> Floats:
        """Each token's log probability without any history."""
        words, offsets = self.scores.words, self.scores.offsets
        sides = [
            np.append(ngram.unigrams, 0)[words[:, side]] + offsets[:, side]
            for side, (ngram, _) in enumerate(self._ngrams)
        ]
        return np.logaddexp.reduce(sides)

    def score(self, tokens: Sequence[int], *, as_sentence: bool = False) -> Floats:
        """The log probability of each token after those before it, from no history or from a
        sentence's start.
        """
        state = self.scores.start if as_sentence else NO_HISTORY + 1
        return _score_tokens(self.scores, state, np.array(tokens, np.int32))


@cache
def no_grammar() -> LanguageModel:
    """For a search that asks for no word. It ends a sentence for free."""
    return LanguageModel(NGram.uniform([]))


@kernel
def _score_tokens(model: LanguageScores, state: int, tokens: Ints) -> Floats:
    scores = np.empty(len(tokens))
    for position, token in enumerate(tokens):
        scores[position], state = score_token(model, state, token)
    return scores
