"""A network with the meaning of its labels, and the network of any graph of given words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lattices.kernels import Floats, Ints
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory, Paths
from recog.networks.word_table import WordTable
from recog.search.network import BETWEEN_WORDS, NO_STATE, Network

# The label of a word that is in no table: the search made it up from units.
PROPOSED = 2**31 - 1


class Graph(NamedTuple):
    """The label `first_label + i` is one way to hear the word `words[rows[i]]`."""

    network: Network
    words: WordTable
    rows: Ints
    shares: Floats  # The log share of that way among the word's.
    first_label: int = 0
    proposed_prior: float = 0.0  # What a proposed word adds to the language model's answer.

    def proposed_score(self, units: Sequence[int]) -> float:
        """The weights of the arcs that say a new root, from the exit of state 0 on."""
        states, arcs = self.network.states, self.network.arcs
        state, total = self.network.exits["target"].item(0), 0.0
        for unit in units:
            while state != NO_STATE:
                first, _, _, _, backoff, weight = states[state].item()
                own = arcs["unit"][first : states["first_arc"].item(state + 1)].tolist()
                if unit in own:
                    _, state, weight = arcs[first + own.index(unit)].item()
                    total += weight
                    break
                state, total = backoff, total + weight
        return total


class Edges(NamedTuple):
    """Where each row of a WordTable may be said: from one state to another."""

    sources: ArrayLike
    targets: ArrayLike
    lookahead: ArrayLike = 0.0  # The scaled guess at the language model's answer.


def add_words(
    builder: NetworkBuilder, inventory: Inventory, words: WordTable, edges: Edges, *,
    first_label: int = 0, variants: bool = True,
) -> Paths:  # fmt: skip
    """Add a trie of the words at each source, and an exit for each way to hear one."""
    sources, targets, lookahead = (np.broadcast_to(own, len(words.tokens)) for own in edges)
    paths = inventory.paths(words, sources.astype(np.int64) << 32 | targets, variants=variants)
    sources, targets, lookahead = sources[paths.rows], targets[paths.rows], lookahead[paths.rows]
    own = (inventory.weights.language_scale * words.priors + words.bonuses)[paths.rows]
    ends, rest = builder.add_trie(sources, paths.units, lookahead + own + paths.shares)
    builder.add_exits(
        ends, label=first_label + np.arange(len(ends)), token=words.tokens[paths.rows],
        target=targets, weight=rest, lookahead=lookahead,
    )  # fmt: skip
    return paths


def word_graph(
    inventory: Inventory, words: WordTable, edges: Edges, *, final: int, variants: bool = True
) -> Graph:
    """The paths from state 0 to `final`, such as one sentence with its words' pronunciations."""
    builder = NetworkBuilder()
    builder.add_states(max(final, int(np.max(edges.targets, initial=0))) + 1, BETWEEN_WORDS)
    paths = add_words(builder, inventory, words, edges, variants=variants)
    network = builder.finish(inventory.scores.emission, final=final, has_silent_words=True)
    return Graph(network, words, paths.rows, paths.shares)
