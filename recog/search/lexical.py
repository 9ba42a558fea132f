"""A network with the meaning of its labels, and those of morphs, units and a given sentence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from recog.kernels import Floats, Ints
from recog.lexicon.tree import ParseTree
from recog.lm.ngram import NGram
from recog.ragged import Ragged
from recog.search.network import (
    BETWEEN_MORPHS,
    BETWEEN_WORDS,
    NO_WORD,
    Network,
    NetworkBuilder,
    no_grammar,
)
from recog.search.sounds import Sounds
from recog.search.sublexical import add_sublexical
from recog.search.word_shapes import WordShapes

# The label of a word that the search made up from units.
PROPOSED = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Lexical:
    network: Network
    ngram: NGram
    text: Callable[[int], str]
    tree: Callable[[int], ParseTree]
    prior: Callable[[int], float]  # The language score that a label's arcs carry, unscaled.
    of_morphs: bool = False
    shapes: WordShapes | None = None  # Rescores proposed words.

    def ends_word(self, label: int) -> bool:
        return not self.of_morphs or bool(label & 1)


def sublexical_network(sounds: Sounds, ngram: NGram) -> Lexical:
    """No vocabulary. The n-gram's unigrams only weigh the words that the units are counted in."""
    bank, builder = sounds.bank, NetworkBuilder()
    builder.add_states(1, BETWEEN_WORDS)
    frequencies = np.exp(ngram.word_scores(bank.words))[bank.entry_words]
    entry = add_sublexical(builder, sounds.entry_units, frequencies, PROPOSED)
    builder.add_exits(0, label=NO_WORD, word=NO_WORD, target=entry)
    network = builder.finish(sounds.arrays.emission)
    return Lexical(network, no_grammar(), bank.word, bank.tree, lambda label: 0.0)


def morph_network(sounds: Sounds, ngram: NGram) -> Lexical:
    """Two tries of morphs: one for the start of a word, and one for the rest of it."""
    inventory, bank, weights = sounds.lexicon.morphs, sounds.bank, sounds.weights
    places = np.unique(inventory.places)
    initial, final = (places & 2) > 0, (places & 1) > 0
    units = sounds.units.of_rows(bank.columns, inventory.pieces.take(places >> 2), initial, final)
    whole = np.flatnonzero(initial & final).tolist()
    paths = sounds.paths(units, {row: inventory.trees[places[row] >> 2].word for row in whole})
    tokens = np.array([ngram.index[inventory.token_name(place)] for place in places.tolist()])
    tokens, initial, final = tokens[paths.items], initial[paths.items], final[paths.items]
    lookahead = weights.language_scale * ngram.unigrams[tokens]
    builder = NetworkBuilder()
    builder.add_states(1, BETWEEN_WORDS)
    builder.add_states(1, BETWEEN_MORPHS)
    totals = lookahead + paths.shares + weights.word_bonus * final
    ends, rest = builder.add_trie(~initial, paths.units, totals)
    labels = places[paths.items]
    builder.add_exits(
        ends, label=labels, word=tokens, target=~final, weight=rest, lookahead=lookahead
    )
    return Lexical(
        builder.finish(sounds.arrays.emission),
        ngram,
        lambda label: str(inventory.spoken[label >> 2][0]),
        lambda label: inventory.trees[label >> 2],
        lambda label: 0.0,
        of_morphs=True,
    )


def sentence_network(
    emission: Floats, units: Ragged, positions: Ints, labels: Ints, shares: Floats | float
) -> Network:
    """Given words in order: each row of units is one way to say the word at its position."""
    builder = NetworkBuilder()
    builder.add_states(positions.max() + 2, BETWEEN_WORDS)
    ends, rest = builder.add_trie(positions, units, shares)
    builder.add_exits(ends, label=labels, word=NO_WORD, target=positions + 1, weight=rest)
    return builder.finish(emission, final=int(positions.max()) + 1, silent_words=True)
