"""The network of a morph n-gram: the lexicon's words, and a loop that makes any other of morphs.

A listed word keeps the lexicon's pronunciations, and asks for all its morphs at its end. In the
loop, each morph is asked for when it ends, and is said in any way that the lexicon has for it.
"""

from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util.ragged import Ragged, offsets_of
from recog.lexicon.morphs import JOINED, PREFIX, Morph, continues_any_word
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory, Paths
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import Edges, Labels, WordNetwork
from recog.networks.word_table import WordTable
from recog.search.network import BETWEEN_WORDS


def morph_network(inventory: Inventory, vocabulary: Vocabulary, unknown_bias: float) -> WordNetwork:
    """A loop over words, which leaves state 0 and comes back to it."""
    builder, language, weights = NetworkBuilder(), vocabulary.language, inventory.weights
    builder.add_states(1, BETWEEN_WORDS)
    listed, loop = vocabulary.known(inventory.hears_phonemes), _MorphLoop(inventory, vocabulary)
    size, places = len(listed.tokens), loop.places(builder)
    morphs = loop.ways.take(places.ways).with_columns(is_new=places.targets == 0)
    scores = morphs.bonuses + (places.sources == 0) * (weights.word_bonus + unknown_bias)
    edges = zip(
        Edges.under_ngram(0, 0, listed, inventory, language.unigrams),
        Edges(places.sources, places.targets, scores, weights.language_scale * places.lookahead),
        strict=True,
    )
    # In one trie, a word's first morph needs no tokens of its own.
    labels = Labels(builder, inventory)
    labels.add_paths(
        listed.joined(morphs),
        inventory.paths(listed, np.zeros(size, int)).joined(loop.paths(places), size),
        Edges(*(np.append(np.broadcast_to(first, size), second) for first, second in edges)),
    )
    builder.add_backoffs(0, builder.next_state, 0.0)  # Into the extension, for hot words.
    return labels.finish()._replace(
        morphs=[*(" ".join(language.spelled[w]) for w in listed.spellings), *morphs.spellings],
        columns=Ragged.of([()] * size).joined(loop.columns.take(places.ways)),
    )


class _Places(NamedTuple):
    """Where each of some ways may be said, and the guess at what the n-gram will say to it."""

    ways: Ints
    sources: Ints
    targets: Ints
    lookahead: Floats


class _MorphLoop:
    """The `ways` to say the n-gram's morphs, with the treebank's `columns` of each."""

    def __init__(self, inventory: Inventory, vocabulary: Vocabulary) -> None:
        self._inventory, self._language = inventory, vocabulary.language
        names, units = list(vocabulary.morphs), inventory.parts.lexicon.morph_units
        most = inventory.ways_of_morphs([Morph.of_token(name).spelling for name in names])
        ways = [
            (name, way)
            for name, count in zip(names, most, strict=True)
            for way in units.ways(Morph.of_token(name))[:count]
        ]
        names, size = [name for name, _ in ways], len(ways)
        self.columns = Ragged.of(way.columns for _, way in ways)
        self.ways = WordTable.of(names, [""] * size, Ragged.of([()] * size)).with_columns(
            tokens=[self._language.unit_index[name] for name in names],
            bonuses=np.log([way.weight for _, way in ways]),
        )
        self._morphs = [*map(Morph.of_token, names)]
        self._is_prefix: Flags = np.array([m.kind == PREFIX for m in self._morphs], bool)
        self._is_marked: Flags = np.array([name.startswith(JOINED) for name in names], bool)
        self._continues: Flags = np.array([*map(continues_any_word, names)], bool)

    def places(self, builder: NetworkBuilder) -> _Places:
        """Add a state for the end of each morph inside a word, and say what may follow it.

        Such a state has the morphs that the n-gram has seen after it, so that the search can look
        ahead by their bigrams. It backs off to one that has all that may follow its tag.
        """
        tokens, after_other = self.ways.tokens, builder.add_states(2)
        after = builder.add_states(len(self._language.units)) + tokens
        builder.add_backoffs(after, after_other + self._is_prefix, 0.0)
        kinds, general = np.nonzero([~self._continues, self._continues, ~self._is_marked])
        left, seen, bigrams = self._seen_pairs()
        ways = np.append(general, seen)
        sources = np.append(np.array([0, after_other, after_other + 1])[kinds], after[left])
        lookahead = np.append(self._language.unigrams[tokens[general]], bigrams)

        lexicon = self._inventory.parts.lexicon
        is_listed = np.array([morph.spelling in lexicon for morph in self._morphs], bool)
        can_end = ~self._is_prefix[ways] & ~(is_listed[ways] & (sources == 0))
        rows = np.append(np.arange(len(ways)), np.flatnonzero(can_end))
        targets = np.append(after[ways], np.zeros(can_end.sum(), int))
        return _Places(ways[rows], sources[rows], targets, lookahead[rows])

    def _seen_pairs(self) -> tuple[Ints, Ints, Floats]:
        """The n-gram's bigrams inside words: a way of the first morph, each way of the second, and
        the score.
        """
        counts = np.bincount(self.ways.tokens, minlength=len(self._language.units))
        by_token = Ragged(np.argsort(self.ways.tokens, kind="stable"), offsets_of(counts))
        pairs, scores = self._language.bigrams()
        is_heard = counts[pairs].all(axis=1)
        pairs, scores = pairs[is_heard], scores[is_heard]
        left, right = by_token.values[by_token.offsets[pairs]].T
        is_inner = np.where(self._is_prefix[left], ~self._is_marked[right], self._continues[right])
        following = by_token.take(pairs[is_inner, 1])
        left, scores = (column[is_inner].repeat(following.lengths) for column in (left, scores))
        return left, following.values, scores

    def paths(self, places: _Places) -> Paths:
        spellings = [self._morphs[way].spelling for way in places.ways.tolist()]
        columns, count = self.columns.take(places.ways), len(places.ways)
        edges = places.sources == 0, places.targets == 0
        units = self._inventory.morph_units(spellings, columns, *edges)
        return Paths(units, np.arange(count), np.zeros(count))
