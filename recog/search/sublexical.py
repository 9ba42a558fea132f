"""The sublexical network: any string of units that the lexicon's bigrams allow is a word."""

import numpy as np

from recog.kernels import Floats, Ints
from recog.ragged import Ragged
from recog.search.network import NO_WORD, NetworkBuilder

# A lexicon with few pairs of units can afford a state for each pair, which makes it a trigram.
_MOST_PAIR_STATES = 600


class UnitGrammar:
    """A bigram over the units of weighted words, or a Witten-Bell trigram where that is small.

    Units know whether they end a word, so no marker does.
    """

    def __init__(self, words: Ragged, weights: Floats, *, pairs_only: bool = False) -> None:
        size = int(words.values.max()) + 2
        self._start = start = size - 1
        counts = np.repeat(weights, words.lengths)
        previous = self._previous(words)
        pairs = np.bincount(previous * size + words.values, counts, size * size).reshape(size, size)
        self._bigram = pairs / np.maximum(pairs.sum(axis=1, keepdims=True), 1e-300)
        self._finals = words.values[words.offsets[1:] - 1]
        # For each state: P(unit), the unit that led to it, and the state after each unit.
        self._table, self._last_units = self._bigram, np.arange(size)
        self._successors = np.broadcast_to(np.arange(size), pairs.shape)
        if not pairs_only and np.count_nonzero(pairs) <= _MOST_PAIR_STATES:
            before, self._last_units = (np.append(side, start) for side in np.nonzero(pairs))
            state_of = np.zeros((size, size), int)
            state_of[before, self._last_units] = np.arange(len(before))
            states = state_of[self._previous(Ragged(previous, words.offsets)), previous]
            triples = np.zeros((len(before), size))
            np.add.at(triples, (states, words.values), counts / counts.mean())
            kinds = np.count_nonzero(triples, axis=1)[:, None] + 1e-30
            self._table = triples + kinds * self._bigram[self._last_units]
            self._table /= triples.sum(axis=1, keepdims=True) + kinds
            self._successors = state_of[self._last_units]

    def _previous(self, words: Ragged) -> Ints:
        previous = np.roll(words.values, 1)
        previous[words.offsets[:-1]] = self._start
        return previous

    def bigram_scores(self, words: Ragged) -> Floats:
        steps = np.log(self._bigram[self._previous(words), words.values])
        return np.add.reduceat(steps, words.offsets[:-1])

    def add_to(self, builder: NetworkBuilder, scale: float, label: int) -> int:
        """Add its states, whose words exit to state 0. Returns the state where words start."""
        first = builder.add_states(len(self._table))
        states, units = np.nonzero(self._table)
        targets, scores = self._successors[states, units], np.log(self._table[states, units])
        builder.add_arcs(first + states, unit=units, target=first + targets, weight=scale * scores)
        ends = np.flatnonzero(np.isin(self._last_units, self._finals))
        builder.add_exits(first + ends, label=label, word=NO_WORD)
        return first + len(self._table) - 1
