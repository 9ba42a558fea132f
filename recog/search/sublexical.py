"""The sublexical network: any string of units that the lexicon's bigrams allow is a word."""

import numpy as np

from recog.kernels import Floats
from recog.ragged import Ragged
from recog.search.network import NO_WORD, NetworkBuilder

# A lexicon with few pairs of units can afford a state for each pair, which makes it a trigram.
_MOST_PAIR_STATES = 600


def add_sublexical(
    builder: NetworkBuilder, words: Ragged, weights: Floats, scale: float, label: int, bonus: float
) -> int:
    """Add a Witten-Bell n-gram of the words' units, whose last units exit to state 0.

    Units know whether they start or end a word, so no marker does. Returns the first state.
    """
    size = int(words.values.max()) + 2
    start = size - 1
    counts = np.repeat(weights, words.lengths)
    previous, earlier = np.roll(words.values, 1), np.roll(words.values, 2)
    previous[words.offsets[:-1]] = start
    earlier[1:] = previous[:-1]
    earlier[words.offsets[:-1]] = start
    pairs = np.bincount(previous * size + words.values, counts, size * size).reshape(size, size)
    bigram = pairs / np.maximum(pairs.sum(axis=1, keepdims=True), 1e-30)

    if np.count_nonzero(pairs) > _MOST_PAIR_STATES:
        table, last_units, first_state = bigram, np.arange(size), start
        successors = np.broadcast_to(np.arange(size), table.shape)
    else:
        before, last_units = (np.append(side, start) for side in np.nonzero(pairs))
        state_of = np.zeros((size, size), int)
        state_of[before, last_units] = np.arange(len(before))
        triples = np.zeros((len(before), size))
        np.add.at(triples, (state_of[earlier, previous], words.values), counts / counts.mean())
        kinds = np.count_nonzero(triples, axis=1)[:, None] + 1e-30
        table = (triples + kinds * bigram[last_units]) / (triples.sum(axis=1, keepdims=True) + kinds)
        successors, first_state = state_of[last_units], len(before) - 1

    first = builder.add_states(len(table))
    states, units = np.nonzero(table)
    scores = scale * np.log(table[states, units])
    builder.add_arcs(
        first + states, unit=units, target=first + successors[states, units], weight=scores
    )
    ends = np.flatnonzero(np.isin(last_units, words.values[words.offsets[1:] - 1]))
    builder.add_exits(first + ends, label=label, word=NO_WORD, weight=bonus)
    return first + first_state
