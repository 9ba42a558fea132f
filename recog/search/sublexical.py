"""The sublexical network: any string of units that the lexicon's bigrams allow is a word."""

import numpy as np

from recog.kernels import Floats, Ints
from recog.ragged import Ragged
from recog.search.network import NO_WORD, NetworkBuilder

# A lexicon with few pairs of units can afford a state for each pair, which makes it a trigram.
_MOST_PAIR_STATES = 600


def add_sublexical(builder: NetworkBuilder, words: Ragged, weights: Floats, label: int) -> int:
    """Add a bigram over the units of weighted words, or a Witten-Bell trigram where that is small.

    Units know whether they end a word; those that do exit to state 0. Returns the first state.
    """
    size = int(words.values.max()) + 2
    start = size - 1

    def shifted(units: Ints) -> Ints:
        earlier = np.roll(units, 1)
        earlier[words.offsets[:-1]] = start
        return earlier

    counts, previous = np.repeat(weights, words.lengths), shifted(words.values)
    pairs = np.bincount(previous * size + words.values, counts, size * size).reshape(size, size)
    # For each state: P(unit), the unit that led to it, and the state after each unit.
    table, last_units = (
        pairs / np.maximum(pairs.sum(axis=1, keepdims=True), 1e-300),
        np.arange(size),
    )
    successors = np.broadcast_to(np.arange(size), pairs.shape)
    if np.count_nonzero(pairs) <= _MOST_PAIR_STATES:
        before, last_units = (np.append(side, start) for side in np.nonzero(pairs))
        state_of = np.zeros((size, size), int)
        state_of[before, last_units] = np.arange(len(before))
        triples = np.zeros((len(before), size))
        np.add.at(
            triples, (state_of[shifted(previous), previous], words.values), counts / counts.mean()
        )
        kinds = np.count_nonzero(triples, axis=1)[:, None] + 1e-30
        table = (triples + kinds * table[last_units]) / (triples.sum(axis=1, keepdims=True) + kinds)
        successors = state_of[last_units]

    first = builder.add_states(len(table))
    states, units = np.nonzero(table)
    scores = np.log(table[states, units])
    builder.add_arcs(
        first + states, unit=units, target=first + successors[states, units], weight=scores
    )
    ends = np.flatnonzero(np.isin(last_units, words.values[words.offsets[1:] - 1]))
    builder.add_exits(first + ends, label=label, word=NO_WORD)
    return first + len(table) - 1
