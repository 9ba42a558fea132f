"""The one interface through which the search sees a language model: an n-gram, or a mixture.

A language-model state is an integer that only this module reads. `score_token` takes a state and a
token to the token's log probability and the next state.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, inlined, kernel
from recog._util.ragged import Ragged, offsets_of
from recog.lm.ngram import END, NO_HISTORY, UNKNOWN, NGram, Trie, advance
from recog.lm.unknown_words import is_word, unknown_word

_HALF = 32  # A state holds each n-gram's history, plus one, in this many bits.


class LanguageScores(NamedTuple):
    """A language model in arrays. Where there is one n-gram, `second` is never read."""

    first: Trie
    second: Trie
    first_rows: Ints  # A token has the rows of the next two from this on: one for each unit.
    words: Ints  # row × n-gram: the word to ask that n-gram for.
    offsets: Floats  # row × n-gram: what to add to its answer, with its mixture weight.
    is_mixture: bool
    start: int  # The state at a sentence's start.
    end: int  # The token that ends a sentence.


@inlined
def score_token(model: LanguageScores, state: int, token: int) -> tuple[float, int]:
    """Return log P(token | state) and the next state."""
    total = 0.0
    for row in range(model.first_rows[token], model.first_rows[token + 1]):
        score, state = _score_row(model, state, row)
        total += score
    return total, state


@inlined
def _score_row(model: LanguageScores, state: int, row: int) -> tuple[float, int]:
    history = (state & (2**_HALF - 1)) - 1
    score, history = advance(model.first, history, model.words[row, 0])
    score += model.offsets[row, 0]
    if not model.is_mixture:
        return score, history + 1
    other, other_history = advance(model.second, (state >> _HALF) - 1, model.words[row, 1])
    other += model.offsets[row, 1]
    high, low = (score, other) if score > other else (other, score)
    return high + math.log1p(math.exp(low - high)), history + 1 | other_history + 1 << _HALF


class LanguageModel:
    """One n-gram, or two that are interpolated; `share` is the second one's weight.

    Its `units` are the n-grams' words, UNKNOWN, and the `classes` of unknown words, which are given
    with their log shares of UNKNOWN. An n-gram that lacks a word gives it no probability, and one
    that lacks a class gives it that share of UNKNOWN's.

    Each unit is a token. Where the units are morphs, the words that are `spelled` in them are
    further tokens, and only those count as words.
    """

    def __init__(
        self,
        first: NGram,
        second: NGram | None = None,
        *,
        share: float = 0.5,
        classes: dict[str, float] | None = None,
        spelled: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._ngrams = [(first, 1 - share), (second, share)] if second else [(first, 1.0)]
        self._classes = {UNKNOWN: 0.0, **(classes or {})}
        more = dict.fromkeys([*(second.vocabulary if second else ()), *self._classes])
        self.units = [*first.vocabulary, *(name for name in more if name not in first.index)]
        self.spelled, self._has_morphs = spelled or {}, spelled is not None
        self.tokens = [*self.units, *self.spelled]

    @cached_property
    def unit_index(self) -> dict[str, int]:
        return dict(zip(self.units, range(len(self.units)), strict=True))

    @cached_property
    def index(self) -> dict[str, int]:
        """The token of each word, and of each name that is neither a word nor a morph."""
        if not self._has_morphs:
            return self.unit_index
        names = {name: token for name, token in self.unit_index.items() if not is_word(name)}
        return names | {word: token for token, word in enumerate(self.spelled, len(self.units))}

    @property
    def words(self) -> list[str]:
        return [token for token in self.index if is_word(token)]

    @cached_property
    def scores(self) -> LanguageScores:
        words, index = np.zeros((len(self.units), 2), np.int32), self.unit_index
        offsets = np.zeros(words.shape, np.float32)
        for side, (ngram, weight) in enumerate(self._ngrams):
            unknown, prior = unknown_word(ngram)
            ids = [index[word] for word in ngram.vocabulary] if side else np.arange(ngram.size)
            words[:, side], offsets[:, side] = unknown, -np.inf
            words[ids, side], offsets[ids, side] = np.arange(ngram.size), 0
            for name, share in self._classes.items():
                if name == UNKNOWN or name not in ngram.index:
                    token = index[name]
                    words[token, side], offsets[token, side] = unknown, prior + share
            offsets[:, side] += math.log(weight)
        first, second = self._ngrams[0][0], self._ngrams[-1][0]
        is_mixture = len(self._ngrams) > 1
        start = first.start + 1 | (second.start + 1 << _HALF if is_mixture else 0)
        spelled = Ragged.of([index[unit] for unit in units] for units in self.spelled.values())
        rows = np.append(np.arange(len(words)), spelled.values)
        first_rows = offsets_of(np.append(np.ones(len(words)), spelled.lengths))
        tables = first_rows, words[rows], offsets[rows]
        return LanguageScores(first.trie, second.trie, *tables, is_mixture, start, index[END])

    @cached_property
    def unigrams(self) -> Floats:
        """Each token's log probability without any history."""
        return _score_alone(self.scores, np.arange(len(self.tokens), dtype=np.int32)[:, None])

    def bigrams(self) -> tuple[Ints, Floats]:
        """The pairs of units that an n-gram lists, and the second's score after the first."""
        pairs = [np.zeros((0, 2), np.int32)]
        for ngram, _ in self._ngrams:
            units = np.array([self.unit_index[word] for word in ngram.vocabulary], np.int32)
            pairs += [units[grams.ids] for grams in itertools.islice(ngram.grams(), 1, 2)]
        listed = np.unique(np.concatenate(pairs), axis=0) if pairs[2:] else pairs[-1]
        return listed, _score_alone(self.scores, listed)

    def score(self, tokens: Sequence[int] | Ints, *, as_sentence: bool = False) -> Floats:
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
def _score_alone(model: LanguageScores, rows: Ints) -> Floats:
    """For each row of tokens, the last one's score with no history but the others."""
    scores = np.empty(len(rows), np.float32)
    for row in range(len(rows)):
        state = NO_HISTORY + 1
        for token in rows[row]:
            scores[row], state = score_token(model, state, token)
    return scores


@kernel
def _score_tokens(model: LanguageScores, state: int, tokens: Ints) -> Floats:
    scores = np.empty(len(tokens))
    for position, token in enumerate(tokens):
        scores[position], state = score_token(model, state, token)
    return scores
