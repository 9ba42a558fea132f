"""A network with the words that its labels stand for, and the network of any graph of words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lattices.kernels import Floats, Ints, Records, kernel
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory, Paths
from recog.networks.word_table import WordTable
from recog.search.network import BETWEEN_WORDS, NO_STATE, NO_WORD, Network

# The label of a word that is in no table: the search made it up from units.
NEW_WORD = 2**31 - 1


class WordNetwork(NamedTuple):
    """A network whose label `first_label + i` is one way to hear the row `rows[i]` of `words`."""

    network: Network
    words: WordTable
    rows: Ints
    shares: Floats  # The log share of that way among the row's.
    first_label: int = 0
    new_word_prior: float = 0.0  # What a NEW_WORD adds to the language model's answer.
    new_word_scale: float = 1.0  # What the log probabilities of its units were multiplied by.

    def new_word_score(self, units: Sequence[int]) -> float:
        """The log probability of the best way to say a NEW_WORD with some units."""
        states, arcs, exits, *_ = self.network
        return _best_way(states, arcs, exits, np.array(units, np.int32)) / self.new_word_scale

    def reweighted(self, changes: Mapping[str, float], language_scale: float) -> "WordNetwork":
        """A copy in which some words' log priors are changed by so much."""
        by_row = np.array([changes.get(word, 0.0) for word in self.words.spellings], np.float32)
        exits = self.network.exits.copy()
        is_listed = (exits["label"] != NO_WORD) & (exits["label"] != NEW_WORD)
        rows = self.rows[exits["label"][is_listed] - self.first_label]
        exits["weight"][is_listed] += language_scale * by_row[rows]
        words = self.words.with_columns(priors=self.words.priors + by_row)
        return self._replace(network=self.network._replace(exits=exits), words=words)


@kernel
def _best_way(states: Records, arcs: Records, exits: Records, units: Ints) -> float:
    """The best weight from the first exit of state 0, over some units, to the end of a word."""
    ways, best = [(np.int64(exits[0].target), 0.0)], -np.inf
    for place, unit in enumerate(units):
        reached = [(np.int64(0), 0.0)][:0]
        for state, score in ways:
            while state != NO_STATE:
                for arc in arcs[states[state].first_arc : states[state + 1].first_arc]:
                    if arc.unit == unit:
                        reached.append((np.int64(arc.target), score + arc.weight))
                state, score = np.int64(states[state].backoff), score + states[state].backoff_weight
        reached.sort(reverse=True)
        ways = [way for n, way in enumerate(reached) if n == 0 or reached[n - 1][0] != way[0]]
        for state, score in ways.copy():
            for exit in exits[states[state].first_exit : states[state + 1].first_exit]:
                if exit.label == NO_WORD:
                    ways.append((np.int64(exit.target), score + exit.weight))
                elif place == len(units) - 1:
                    best = max(best, score + exit.weight)
    return best


class Edges(NamedTuple):
    """Where each row of a WordTable may be said, from one state to another, and at what score."""

    sources: ArrayLike
    targets: ArrayLike
    scores: ArrayLike = 0.0
    lookahead: ArrayLike = 0.0  # The scaled guess at the language model's answer.

    @classmethod
    def under_ngram(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        words: WordTable,
        inventory: Inventory,
        unigrams: Floats,
    ) -> "Edges":
        """With the scores that words have in a first pass."""
        weights = inventory.weights
        scores = weights.word_scores(words.priors, words.is_rare, False) + words.bonuses
        return cls(sources, targets, scores, weights.language_scale * unigrams[words.tokens])


def add_words(
    builder: NetworkBuilder,
    inventory: Inventory,
    words: WordTable,
    edges: Edges,
    *,
    first_label: int = 0,
    variants: bool = True,
) -> Paths:
    """Add a trie of the words at each source, and an exit for each way to hear one."""
    columns = [np.broadcast_to(column, len(words.tokens)) for column in edges]
    sources, targets, *_ = columns
    paths = inventory.paths(words, sources.astype(np.int64) << 32 | targets, variants=variants)
    sources, targets, scores, lookahead = (column[paths.rows] for column in columns)
    ends, rest = builder.add_trie(sources, paths.units, lookahead + scores + paths.shares)
    builder.add_exits(
        ends,
        label=first_label + np.arange(len(ends)),
        token=words.tokens[paths.rows],
        target=targets,
        weight=rest,
        lookahead=lookahead,
    )
    return paths


def word_network(
    inventory: Inventory, words: WordTable, edges: Edges, *, final: int, variants: bool = True
) -> WordNetwork:
    """The paths from state 0 to `final`, such as one sentence with its words' pronunciations."""
    builder = NetworkBuilder()
    builder.add_states(max(final, int(np.max(edges.targets, initial=0))) + 1, BETWEEN_WORDS)
    paths = add_words(builder, inventory, words, edges, variants=variants)
    network = builder.finish(inventory.scores.emission, final=final, has_silent_words=True)
    return WordNetwork(network, words, paths.rows, paths.shares)
