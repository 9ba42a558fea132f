"""A second pass that applies a KenLM binary to a word lattice.

The search cannot read such a file, and has used its unigrams alone. Here each junction is split by
the n-gram's states, and each link gains what its context adds to its unigrams.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from recog.decoding.links import Link, rows_of
from recog.decoding.word_lattice import WordLattice
from recog.lm.kenlm_binary import KenLM, State
from recog.lm.ngram import END, UNKNOWN
from recog.lm.reading import stand_in, tokens_of
from recog.networks.piece_words import PieceVocabulary

_LINKS_PER_WORD, _STATES_PER_JUNCTION = 150, 6


class _Scored(NamedTuple):
    """Some tokens' log probability in a context and without any, and the state after them."""

    score: float
    alone: float
    state: State


class _Cut(NamedTuple):
    """A piece of a word: its place, its tokens, and the first pass's score for it."""

    start: int
    stop: int
    names: tuple[str, ...]
    unigram: float


class _Split(NamedTuple):
    """A link between two states of the n-gram. At the lattice's end there is none."""

    number: int
    before: State
    after: State | None
    gain: float


@dataclass(frozen=True, eq=False)
class KenLMPass:
    binary: KenLM

    def __call__(self, lattice: WordLattice) -> WordLattice:
        near = lattice.pruned(lattice.beam, _LINKS_PER_WORD * (len(lattice.best.words) + 2))
        links, scale = rows_of(near.links), lattice.weights.language_scale
        junctions, splits = self._split(lattice, links)
        rows = [
            (number, junctions[links[number].source, before], target, gain)
            for number, before, after, gain in splits
            if (target := junctions.get((links[number].target, after))) is not None
        ]
        numbers, sources, targets, gains = map(np.array, zip(*rows, strict=True))
        new = near.links[numbers]
        new["source"], new["target"] = sources, targets
        new["language"] += gains
        new["score"] += scale * gains
        return lattice.with_links(new[np.argsort(sources, kind="stable")]).pruned(lattice.beam)

    def _split(
        self, lattice: WordLattice, links: Sequence[Link]
    ) -> tuple[dict[tuple[int, State], int], list[_Split]]:
        """The numbers of the best few states at each junction, and the links that leave them."""
        gain_of, state = self._word_scorer(lattice), self.binary.start
        for word in lattice.history.words:
            _, state = gain_of(state, word)
        end, scale = max(link.target for link in links), lattice.weights.language_scale
        best: dict[int, dict[State, float]] = defaultdict(dict, {0: {state: 0.0}})
        junctions, splits = dict[tuple[int, State], int](), []
        for source, numbers in groupby(range(len(links)), lambda number: links[number].source):
            kept = heapq.nlargest(_STATES_PER_JUNCTION, best.pop(source).items(), key=itemgetter(1))
            junctions |= {(source, s): n for n, (s, _) in enumerate(kept, len(junctions))}
            for number in numbers:
                link, reached = links[number], best[links[number].target]
                for before, score in kept:
                    gain, after = gain_of(before, link.word) if link.word else (0.0, before)
                    if link.target == end:
                        ending = self._scored(after, [END] * lattice.trellis.ends_sentence)
                        gain, after = gain + ending.score - ending.alone, None
                    total = score + link.score + scale * gain
                    if total > reached.get(after, -math.inf):
                        reached[after] = total
                    splits.append(_Split(number, before, after, gain))
        return junctions | {(end, None): len(junctions)}, splits

    def _word_scorer(self, lattice: WordLattice) -> Callable[[State, str], tuple[float, State]]:
        """What a state adds to the first pass's score for a word, and the state after the word."""
        vocabulary = lattice.graph.vocabulary
        if isinstance(vocabulary, PieceVocabulary):
            cuts, scored = cache(partial(_cuts, vocabulary)), cache(self._scored)
            return cache(lambda state, word: _gain_in_pieces(scored, state, cuts(word)))

        @cache
        def gain(state: State, word: str) -> tuple[float, State]:
            score, alone, state = self._scored(state, [word])
            return score - alone, state

        return gain

    def _scored(self, state: State, tokens: Sequence[str]) -> _Scored:
        """A token may have several forms in the binary, such as `The` and `the`."""
        score = alone = 0.0
        for token in tokens:
            forms, unigram = self._forms.get(token) or self._forms[UNKNOWN]
            step, state = max((self.binary.advance(state, f) for f in forms), key=itemgetter(0))
            score, alone = score + step, alone + unigram
        return _Scored(score, alone, state)

    @cached_property
    def _forms(self) -> dict[str, tuple[tuple[str, ...], float]]:
        """Each token's forms, and the best of their unigrams."""
        words, (unigrams,) = self.binary.unigrams()
        tokens, unit = tokens_of(words)
        table: dict[str, tuple[tuple[str, ...], float]] = {}
        for token, word, score in zip(tokens, words, stand_in(unigrams, unit).scores, strict=True):
            forms, best = table.get(token, ((), -math.inf))
            table[token] = (*forms, word), max(best, float(score))
        return table


def _cuts(vocabulary: PieceVocabulary, word: str) -> list[_Cut]:
    return [
        _Cut(start, stop, piece.names, vocabulary.unigram(piece))
        for start, stop, piece in vocabulary.cuts(word)
    ]


def _gain_in_pieces(
    scored: Callable[[State, Sequence[str]], _Scored], state: State, cuts: Sequence[_Cut]
) -> tuple[float, State]:
    """The best cut of a word in its context may not be the one that the unigrams chose."""
    scores, alone, states = {0: 0.0}, {0: 0.0}, {0: state}
    for start, stop, names, unigram in cuts:
        if start in scores:
            step = scored(states[start], names)
            score = scores[start] + unigram + step.score - step.alone
            if stop not in scores or score >= scores[stop]:
                scores[stop], states[stop] = score, step.state
            alone[stop] = max(alone[start] + unigram, alone.get(stop, -math.inf))
    end = max(scores)
    return scores[end] - alone[end], states[end]
