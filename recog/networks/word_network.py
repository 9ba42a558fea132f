"""A network with the words that its labels stand for, and the network of any graph of words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lattices.kernels import Floats, Ints
from recog._util.ragged import Ragged
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory, Paths
from recog.networks.word_table import WordTable
from recog.search.network import BETWEEN_WORDS, NO_STATE, NO_WORD, Network


class WordNetwork(NamedTuple):
    """A network whose label `first_label + i` is one way to hear the row `rows[i]` of `words`."""

    network: Network
    words: WordTable
    rows: Ints
    shares: Floats  # The log share of that way among the row's.
    first_label: int = 0
    # The rest is for networks that make words up.
    heads: WordTable | None = None  # The first halves of compounds, whose labels are the second.
    first_column: int = NO_STATE  # Where a new word starts.
    column_scale: float = 1.0  # An arc there weighs its log probability times this, plus the bonus.
    column_bonus: float = 0.0
    # Under an n-gram of morphs: each row's tokens, and for a single morph its treebank's columns.
    morphs: Sequence[str] | None = None
    columns: Ragged | None = None

    def reweighted(self, changes: Mapping[str, float], language_scale: float) -> "WordNetwork":
        """A copy in which some words' log priors are changed by so much."""
        by_row = np.array([changes.get(word, 0.0) for word in self.words.spellings], np.float32)
        exits = self.network.exits.copy()
        is_listed = exits["label"] != NO_WORD
        rows = self.rows[exits["label"][is_listed] - self.first_label]
        exits["weight"][is_listed] += language_scale * by_row[rows]
        words = self.words.with_columns(priors=self.words.priors + by_row)
        return self._replace(network=self.network._replace(exits=exits), words=words)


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
        scores = weights.word_scores(words.priors, words.is_rare, words.is_new) + words.bonuses
        return cls(sources, targets, scores, weights.language_scale * unigrams[words.tokens])


class Labels:
    """Adds words to a network, and keeps what each of their labels stands for."""

    def __init__(self, builder: NetworkBuilder, inventory: Inventory, first: int = 0) -> None:
        self._builder, self._inventory, self._first = builder, inventory, first
        self._words = WordTable.of([], [], Ragged.of([]))
        self._rows, self._shares = np.zeros(0, np.int32), np.zeros(0, np.float32)

    def add_words(
        self, words: WordTable, edges: Edges, *, variants: bool = True
    ) -> tuple[Ints, Floats]:
        """Add a trie of the words at each source, and an exit for each way to hear one.

        Returns, for each row's first way, its last state and the weight of the arcs up to that.
        """
        edges = Edges(*(np.broadcast_to(column, len(words.tokens)) for column in edges))
        places = np.asarray(edges.sources, np.int64) << 32 | np.asarray(edges.targets)
        return self.add_paths(words, self._inventory.paths(words, places, variants=variants), edges)

    def add_paths(self, words: WordTable, paths: Paths, edges: Edges) -> tuple[Ints, Floats]:
        """The same for given ways to hear the words. Each column of `edges` has all the rows."""
        units, rows, shares = paths
        sources, targets, scores, lookahead = (np.asarray(column)[rows] for column in edges)
        weights = lookahead + scores + shares
        ends, rest = self._builder.add_trie(sources, units, weights)
        self._add(words, rows, shares, ends, target=targets, weight=rest, lookahead=lookahead)
        by_row = np.zeros(len(words.tokens), int), np.zeros(len(words.tokens))
        by_row[0][rows[::-1]], by_row[1][rows[::-1]] = ends[::-1], (weights - rest)[::-1]
        return by_row

    def add_exits(self, words: WordTable, ends: ArrayLike, edges: Edges, paid: float = 0) -> None:
        """Add rows whose paths are there already. Their arcs have `paid` so much in advance."""
        rows, weight = np.arange(len(words.tokens)), np.add(edges.lookahead, edges.scores) - paid
        fields = {"target": edges.targets, "weight": weight, "lookahead": edges.lookahead}
        self._add(words, rows, np.zeros(len(rows)), ends, **fields)

    def label_for(self, word: WordTable) -> int:
        """A label for a table of one row, which the caller gives to exits of its own."""
        return int(self._register(word, np.zeros(1, int), np.zeros(1))[0])

    def _add(
        self, words: WordTable, rows: Ints, shares: Floats, ends: ArrayLike, **fields: ArrayLike
    ) -> None:
        labels = self._register(words, rows, shares)
        self._builder.add_exits(ends, label=labels, token=words.tokens[rows], **fields)

    def _register(self, words: WordTable, rows: Ints, shares: Floats) -> Ints:
        labels = self._first + len(self._rows) + np.arange(len(rows))
        self._rows = np.append(self._rows, rows + len(self._words.tokens)).astype(np.int32)
        self._shares = np.append(self._shares, shares).astype(np.float32)
        self._words = self._words.joined(words)
        return labels

    def finish(self, *, final: int = 0, has_silent_words: bool = False) -> WordNetwork:
        terminals = self._inventory.scores
        network = self._builder.finish(terminals, final=final, has_silent_words=has_silent_words)
        return WordNetwork(network, self._words, self._rows, self._shares, self._first)


def word_network(
    inventory: Inventory, words: WordTable, edges: Edges, *, final: int, variants: bool = True
) -> WordNetwork:
    """The paths from state 0 to `final`, such as one sentence with its words' pronunciations."""
    builder = NetworkBuilder()
    builder.add_states(max(final, int(np.max(edges.targets, initial=0))) + 1, BETWEEN_WORDS)
    labels = Labels(builder, inventory)
    labels.add_words(words, edges, variants=variants)
    return labels.finish(final=final, has_silent_words=True)
