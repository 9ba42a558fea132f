"""Hot words: an extension of a network, in which some words and phrases are likelier."""

import numpy as np

from recog.errors import log
from recog.networks.builder import NetworkBuilder
from recog.networks.graph import Edges, Graph, add_words
from recog.networks.inventory import Inventory
from recog.networks.vocabulary import Vocabulary
from recog.networks.word_table import WordTable
from recog.search.network import BETWEEN_WORDS

Phrases = tuple[tuple[tuple[str, ...], float], ...]  # Each with its weight.

_GUESSES = 3
# A longer list than this shares the same probability among more phrases.
_USUAL_LIST = 100


def hotword_graph(
    phrases: Phrases, base: Graph, inventory: Inventory, vocabulary: Vocabulary
) -> Graph | None:
    """Each phrase is raised to the layer's `hotword_score`, times its weight, and keeps the
    contexts that the language model has for it. Returns None if no phrase can be heard.
    """
    weights, language = inventory.weights, vocabulary.language
    distinct = list(dict.fromkeys(word for phrase, _ in phrases for word in phrase))
    table = WordTable.of_words(vocabulary.parts, distinct, _GUESSES, quickly=True)
    tokens = dict(zip(distinct, vocabulary.tokens(distinct).tolist(), strict=True))
    rows_of = table.rows_by_word()
    is_heard = table.units.lengths > 0
    if inventory.is_letters:
        is_heard[inventory.own_letters(table.spellings)[1]] = True

    builder = NetworkBuilder(len(base.network.states) - 1)
    entry = builder.add_states(1)
    level = weights.hotword_score - np.log(max(len(phrases) / _USUAL_LIST, 1))
    rows, places = [], []
    for phrase, weight in phrases:
        if not all(is_heard[rows_of[word][0]] for word in phrase):
            log.warning(f"the hot word {' '.join(phrase)!r} cannot be spoken, and is left out")
            continue
        own = [tokens[word] for word in phrase]
        is_known = all(word in language.index for word in phrase)
        gain = level - (language.score(own).sum() if own[1:] else language.unigrams[own[0]])
        gain = (max(gain, 0) if is_known else gain) + np.log(weight)
        inner = builder.add_states(len(phrase) - 1, BETWEEN_WORDS) + np.arange(len(phrase) - 1)
        for word, source, target in zip(phrase, [entry, *inner], [*inner, 0], strict=True):
            rows += rows_of[word]
            places += [(source, target, tokens[word], gain / len(phrase))] * len(rows_of[word])
    if not rows:
        return None
    sources, targets, own_tokens, priors = np.array(places).T
    table = table.take(np.array(rows))
    table = table.scored(
        tokens=own_tokens, priors=priors, bonuses=table.bonuses + weights.word_bonus
    )
    lookahead = weights.language_scale * language.unigrams[table.tokens]
    edges = Edges(sources.astype(int), targets.astype(int), lookahead)
    paths = add_words(builder, inventory, table, edges, first_label=len(base.rows))
    network = builder.finish(inventory.scores.emission)
    return Graph(network, table, paths.rows, paths.shares, len(base.rows))
