"""The network of each mode. They differ in what a word may be.

| mode       | the language model's words | rare words | beyond those                    |
| words      | yes                        |            |                                 |
| open       | yes                        | yes        | a compound, or a new word       |
| morphs     | yes                        | yes        | any two runs of listed morphs   |
| sublexical |                            |            | a new word                      |

With an n-gram of morphs, morphs mode has the network of `morph_words.py`. With one of pieces, or
with none, letters have that of `piece_words.py`.

Under each of the language model's tokens for unknown words, the probabilities of the rare words and
of those beyond them sum to one.
"""

import numpy as np

from lattices.kernels import Floats, Ints
from recog.lm.ngram import UNKNOWN
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory
from recog.networks.morph_words import morph_network
from recog.networks.new_words import NewWords
from recog.networks.piece_words import PieceVocabulary, piece_network
from recog.networks.rare_words import compound_halves, rare_words
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import Edges, Labels, WordNetwork
from recog.networks.word_table import WordTable
from recog.search.network import BETWEEN_WORDS, NO_TOKEN, NO_WORD


def mode_network(
    mode: str, inventory: Inventory, vocabulary: Vocabulary, unknown_bias: float
) -> WordNetwork:
    """A loop over the words of a mode, which leaves state 0 and comes back to it."""
    if mode == "morphs" and vocabulary.has_morphs:
        return morph_network(inventory, vocabulary, unknown_bias)
    if isinstance(vocabulary, PieceVocabulary):
        return piece_network(inventory, vocabulary)
    loop = _Loop(inventory, vocabulary, unknown_bias)
    build = {"words": loop.words, "open": loop.open, "morphs": loop.morphs}
    return build.get(mode, loop.sublexical)()


class _Loop:
    def __init__(self, inventory: Inventory, vocabulary: Vocabulary, unknown_bias: float) -> None:
        self._inventory, self._vocabulary, self._bias = inventory, vocabulary, unknown_bias
        self._parts, self._weights = inventory.parts, inventory.weights
        self._builder = NetworkBuilder()
        self._builder.add_states(1, BETWEEN_WORDS)
        self._labels = Labels(self._builder, inventory)

    def words(self) -> WordNetwork:
        self._add_words(self._known())
        return self._finish(0)

    def sublexical(self) -> WordNetwork:
        model = NewWords.of(self._inventory, self._vocabulary, in_running_speech=True)
        end, scale = self._builder.add_states(1), self._weights.sublexical_scale
        first = model.add_to(self._builder, np.full(len(model.classes), end), scale)
        bonus = self._weights.sublexical_bonus
        self._labels.add_exits(_made_up([NO_TOKEN], [0.0]), end, Edges(0, 0, bonus))
        self._builder.add_backoffs(0, first, 0.0)
        return self._finish(first)._replace(first_column=first, column_scale=scale)

    def open(self) -> WordNetwork:
        inventory, vocabulary, weights = self._inventory, self._vocabulary, self._weights
        rare = heads = tails = WordTable.of_spellings([])
        if parts := vocabulary.model:
            rare = rare_words(parts, vocabulary)
            rare = rare.take(np.flatnonzero(inventory.is_audible(rare)))
        if parts and inventory.hears_phonemes:  # In letters, a new word can spell any compound.
            heads, tails = compound_halves(parts, vocabulary)
        model = NewWords.of(inventory, vocabulary)
        new_masses = vocabulary.new_share * model.final_shares()
        totals = self._totals(rare) + self._totals(tails) + self._masses(model.classes, new_masses)

        words = self._known().joined(self._within(rare, totals))
        ends, paid = self._labels.add_words(words, self._edges(0, words))
        if len(tails.tokens):
            self._add_compounds(heads, self._within(tails, totals), words, ends, paid)
        tokens, classes = np.unique(model.classes, return_inverse=True)
        new = self._within(_made_up(tokens, np.log(vocabulary.new_share)), totals)
        edges, last = self._edges(0, new), self._builder.add_states(len(tokens))
        first = model.add_to(
            self._builder, last + classes, weights.root_scale, weights.column_bonus
        )
        # The class is not known until the word ends, so its start pays for a typical one.
        by_class = np.add(edges.scores, edges.lookahead)
        entry = np.average(by_class, weights=np.bincount(classes, new_masses))
        self._builder.add_backoffs(0, first, entry)
        self._labels.add_exits(new, last + np.arange(len(tokens)), edges, paid=entry)
        return self._finish(first, paid=entry)._replace(
            heads=heads,
            first_column=first,
            column_scale=weights.root_scale,
            column_bonus=weights.column_bonus,
        )

    def morphs(self) -> WordNetwork:
        shares, vocabulary = self._parts.hierarchy.shares, self._vocabulary
        rare = rare_words(self._parts, vocabulary, with_lists=False)
        joined = _made_up(vocabulary.class_tokens([""]), np.log(shares.made_up))
        totals = self._totals(rare) + self._totals(joined)
        self._add_words(self._known().joined(self._within(rare, totals)))
        joined = self._within(joined.with_columns(is_new=False), totals).with_columns(is_new=True)
        scores = self._weights.word_scores(joined.priors, False, False) + joined.bonuses
        first = _add_listed_morphs(self._builder, self._inventory, self._labels.label_for(joined))
        self._builder.add_exits(0, label=NO_WORD, token=joined.tokens, target=first, weight=scores)
        return self._finish(0)

    def _masses(self, tokens: Ints, chances: Floats) -> Floats:
        """For each of the language model's tokens, the sum of its words' chances."""
        return np.bincount(tokens, chances, len(self._vocabulary.language.tokens))

    def _totals(self, words: WordTable) -> Floats:
        return self._masses(words.tokens, np.exp(words.priors, dtype=float))

    def _within(self, words: WordTable, totals: Floats) -> WordTable:
        """From P(word | unknown) to P(word | its token). The user's bias is for unlisted words."""
        priors = words.priors - np.log(totals[words.tokens])
        parts = self._vocabulary.model
        _, rare_bonus, new_bonus = parts.hierarchy.balance if parts else (0, 0, 0)
        bonuses = np.where(words.is_new, new_bonus, rare_bonus) + self._bias * ~words.is_listed
        return words.with_columns(priors=priors, bonuses=bonuses)

    def _edges(self, source: int, words: WordTable) -> Edges:
        unigrams = self._vocabulary.language.unigrams
        return Edges.under_ngram(source, 0, words, self._inventory, unigrams)

    def _known(self) -> WordTable:
        return self._vocabulary.known(self._inventory.hears_phonemes)

    def _add_words(self, words: WordTable) -> None:
        self._labels.add_words(words, self._edges(0, words))

    def _add_compounds(
        self, heads: WordTable, tails: WordTable, words: WordTable, ends: Ints, paid: Floats
    ) -> None:
        """A head is heard as the listed word that it is, from whose end an exit leads on.

        Each of the `words` has its last state in `ends`, and has `paid` so much by then.
        """
        listed = np.flatnonzero(words.is_listed)
        by_entry = np.zeros(len(self._parts.lexicon.treebank), int)
        by_entry[words.entries[listed]] = listed
        rows = by_entry[heads.entries]
        root = self._builder.add_states(1)
        edges = self._edges(root, tails)
        best = np.add(edges.scores, edges.lookahead).max()
        self._labels.add_words(tails, edges._replace(scores=edges.scores - best), variants=False)
        scale = self._weights.language_scale * self._weights.rare_word_scale
        weights = scale * heads.priors + best - paid[rows]
        self._builder.add_exits(
            ends[rows], label=NO_WORD, token=NO_TOKEN, target=root, weight=weights
        )

    def _finish(self, last_start: int, paid: float = 0.0) -> WordNetwork:
        """The last state at which words start backs off into the extension, for extra words.

        Those get back what was `paid` on the way to it.
        """
        self._builder.add_backoffs(last_start, self._builder.next_state, -paid)
        return self._labels.finish()


def _made_up(tokens: Ints | list[int], priors: Floats | list[float]) -> WordTable:
    """A row for the words that the search makes up under each of some tokens."""
    table = WordTable.of_spellings([UNKNOWN] * len(tokens))
    return table.with_columns(tokens=tokens, priors=priors, is_new=True)


def _add_listed_morphs(builder: NetworkBuilder, inventory: Inventory, label: int) -> int:
    """Add stem + ending, prefix + stem and stem + stem under one label. Returns their first state.

    An affix scores here what it does after a typical stem. A word that is found is then parsed by
    the morph layer.
    """
    morphs, shares = inventory.parts.hierarchy.morphs, inventory.parts.hierarchy.shares
    derived, compound = shares.derived / shares.made_up, shares.compound / shares.made_up
    bank, units, scale = morphs.bank, inventory.parts.units, inventory.weights.language_scale
    first = builder.add_states(3)
    after_stem, after_prefix, last = first + 1, first + 2, 0
    stems, affixes = morphs.stem_entries, morphs.affix_scores + np.log(derived + 1e-30)
    is_prefix = np.array([affix.is_prefix for affix in morphs.affixes], bool)
    is_added = np.array([not affix.lost_sounds for affix in morphs.affixes], bool)
    prefixes, endings = np.flatnonzero(is_prefix), np.flatnonzero(is_added & ~is_prefix)
    as_stem = np.full(len(stems), -np.log(len(stems) + 1))
    as_tail = morphs.compound_scores[stems, 1] + np.log(compound + 1e-30)
    for source, target, columns, scores in (
        (first, after_stem, bank.rows.take(stems), as_stem),
        (first, after_prefix, morphs.affix_columns.take(prefixes), affixes[prefixes]),
        (after_stem, last, morphs.affix_columns.take(endings), affixes[endings]),
        (after_stem, last, bank.rows.take(stems), as_tail),
        (after_prefix, last, bank.rows.take(stems), as_stem),
    ):
        if columns.rows:
            rows = units.of_rows(bank.columns, columns, source == first, target == last)
            ends, rest = builder.add_trie(source, rows, scale * scores)
            arc_label = label if target == last else NO_WORD
            builder.add_exits(ends, label=arc_label, token=NO_TOKEN, target=target, weight=rest)
    return first
