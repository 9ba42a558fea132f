"""The network of each mode. They differ in what a word may be.

| mode       | the language model's words | rare words | beyond those                    |
| words      | yes                        |            |                                 |
| open       | yes                        | yes        | a new root                      |
| morphs     | yes                        | yes        | any two runs of listed morphs   |
| sublexical |                            |            | a new root                      |
"""

import numpy as np

from recog._util.ragged import Ragged
from recog.hierarchy.morphs import MorphLayer
from recog.hierarchy.roots import RootModel, column_model, letter_model
from recog.networks.builder import NetworkBuilder
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_network import NEW_WORD, Edges, WordNetwork, add_words
from recog.networks.word_table import WordTable
from recog.search.network import BETWEEN_WORDS, NO_TOKEN, NO_WORD

# Sublexical mode hears running speech, so words count by frequency: as in a text of this many
# words for each entry.
_TOKENS_PER_ENTRY = 2


def mode_network(
    mode: str, inventory: Inventory, vocabulary: Vocabulary, unknown_bias: float
) -> WordNetwork:
    """A loop over the words of a mode, which leaves state 0 and comes back to it."""
    weights, builder = inventory.weights, NetworkBuilder()
    builder.add_states(1, BETWEEN_WORDS)
    words = WordTable.of([], [], Ragged.of([])) if mode == "sublexical" else vocabulary.known()
    if mode in ("open", "morphs"):
        rare = vocabulary.rare(with_seen=mode == "open")
        words = words.joined(
            rare.with_columns(bonuses=rare.bonuses + unknown_bias * (rare.entries < 0))
        )
    edges = Edges.under_ngram(0, 0, words, inventory, vocabulary.language.unigrams)
    paths = add_words(builder, inventory, words, edges)

    prior = 0.0
    scale = {"open": weights.root_scale, "morphs": weights.language_scale}.get(mode, 1.0)
    if mode == "sublexical":
        first, last = builder.add_roots(root_model(inventory, vocabulary, by_frequency=True), scale)
        builder.add_exits(0, label=NO_WORD, token=NO_TOKEN, target=first)
        builder.add_exits(last, label=NEW_WORD, token=NO_TOKEN)
    elif mode != "words":
        hierarchy = inventory.parts.hierarchy
        (token,), (share,) = vocabulary.class_tokens([""])
        prior = np.log(hierarchy.new_share) - share
        if mode == "open":
            first, last = builder.add_roots(root_model(inventory, vocabulary), scale)
            builder.add_exits(last, label=NEW_WORD, token=NO_TOKEN)
            prior += np.log(hierarchy.morphs.root_share)
        else:
            first = _add_listed_morphs(builder, inventory, hierarchy.morphs)
        entry_score = weights.word_scores(np.array(prior), False, mode == "open") + unknown_bias
        builder.add_exits(0, label=NO_WORD, token=token, target=first, weight=entry_score)
    builder.add_backoffs(0, builder.next_state, 0.0)  # Into the extension, where extra words are.
    network = builder.finish(inventory.scores.emission)
    return WordNetwork(
        network, words, paths.rows, paths.shares, new_word_prior=float(prior), new_word_scale=scale
    )


def root_model(
    inventory: Inventory, vocabulary: Vocabulary, *, by_frequency: bool = False
) -> RootModel:
    """The hierarchy's model of new roots, over the inventory's units."""
    parts, bank = inventory.parts, inventory.parts.lexicon.treebank
    if inventory.is_letters:
        words, unlisted = vocabulary.language.words, vocabulary.unlisted_words
        if 2 * len(unlisted) < len(words):  # Or the lexicon is of another language.
            words = [*bank.words, *unlisted, *(seen.spelling for seen in parts.hierarchy.seen)]
        rows, _ = inventory.letters_of([*words, *inventory.letters])
        return letter_model(rows, inventory.letters, len(parts.units.listed))
    frequencies = np.exp(parts.entry_frequencies)
    repeats = np.round(frequencies / frequencies.sum() * len(bank) * _TOKENS_PER_ENTRY)
    entries = np.repeat(np.arange(len(bank)), 1 + by_frequency * repeats.astype(int))
    rows = parts.units.of_rows(bank.columns, bank.rows.take(entries), True, True)
    return column_model(rows, parts.units, set(parts.hierarchy.omitted) - {"morph"})


def _add_listed_morphs(builder: NetworkBuilder, inventory: Inventory, morphs: MorphLayer) -> int:
    """Add stem + ending, prefix + stem and stem + stem. Returns their first state.

    An affix scores here what it does after a typical stem. A word that is found is then parsed by
    the morph layer.
    """
    bank, units, scale = morphs.bank, inventory.parts.units, inventory.weights.language_scale
    first = builder.add_states(3)
    after_stem, after_prefix = first + 1, first + 2
    stems, affixes = morphs.stem_entries, morphs.affix_scores
    is_prefix = np.array([affix.is_prefix for affix in morphs.affixes], bool)
    prefixes, endings = np.flatnonzero(is_prefix), np.flatnonzero(~is_prefix)
    as_stem = np.full(len(stems), -np.log(len(stems) + 1))
    for source, target, columns, scores in (
        (first, after_stem, bank.rows.take(stems), as_stem),
        (first, after_prefix, morphs.affix_columns.take(prefixes), affixes[prefixes]),
        (after_stem, 0, morphs.affix_columns.take(endings), affixes[endings]),
        (after_stem, 0, bank.rows.take(stems), morphs.compound_scores[stems].mean(axis=1) - 1),
        (after_prefix, 0, bank.rows.take(stems), as_stem),
    ):
        if columns.rows:
            rows = units.of_rows(bank.columns, columns, source == first, target == 0)
            ends, rest = builder.add_trie(source, rows, scale * scores)
            label = NO_WORD if target else NEW_WORD
            builder.add_exits(ends, label=label, token=NO_TOKEN, target=target, weight=rest)
    return first
