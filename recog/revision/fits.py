"""How well a passage's speech fits each proposal, and the words that it would replace.

One search does it, through a network of the draft's words with each proposal as a detour.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lattices.algorithms import sweep
from lattices.kernels import Floats, Ints
from recog.decoding.alignment import KnownWords, any_speech_scores
from recog.decoding.passages import Passage
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import Pronunciations
from recog.revision.draft_words import DraftWords, Proposal
from recog.search.network import NO_WORD
from recog.search.search import Search, plain_task
from recog.search.trellis import Trellis

# How far the best path through each falls behind the best of all, and the difference.
EVIDENCE = "new_fit", "old_fit", "fit_gain"

_BEAM, _MOST_TOKENS = 35.0, 1000  # Whatever fits worse than the beam counts as that bad.


class _Way(NamedTuple):
    """Some words from one state of the network to another."""

    source: int
    target: int
    words: Sequence[str]


def fits(
    draft: DraftWords,
    passage: Passage,
    tokens: range,
    proposals: Sequence[Proposal],
    given: Pronunciations,
) -> Floats:
    """For each proposal among a passage's tokens, a row with the columns of EVIDENCE."""
    if not proposals:
        return np.zeros((0, len(EVIDENCE)))
    inventory, vocabulary = passage.hearing
    spans = [(p.first - tokens.start, p.stop - tokens.start) for p in proposals]
    phrases = [*(draft.tokens[n].words for n in tokens), *(p.words for p in proposals)]
    known = KnownWords(vocabulary, (word for words in phrases for word in words), given)
    audible = [
        [word for word in phrase if known.can_be_heard(word, inventory)] for phrase in phrases
    ]
    # A token that cannot be heard starts and ends in the same state.
    states = list(accumulate(map(bool, audible[: len(tokens)]), initial=0))
    pairs = zip([*((n, n + 1) for n in range(len(tokens))), *spans], audible, strict=True)
    ways = [_Way(states[first], states[stop], words) for (first, stop), words in pairs]
    margins = _margins(ways, states[-1], passage, known)
    new, old = margins[len(tokens) :], np.array([margins[a:b].min() for a, b in spans])
    return np.column_stack([new, old, new - old])


def _margins(ways: Sequence[_Way], final: int, passage: Passage, known: KnownWords) -> Floats:
    """For each way, the score of the best path through it, less that of the best of all."""
    edges, words, free = list[tuple[int, int, int]](), list[str](), final + 1
    for number, (source, target, way_words) in enumerate(ways):
        if way_words and source < target:
            inner = range(free, free := free + len(way_words) - 1)
            edges += ((a, b, number) for a, b in pairwise([source, *inner, target]))
            words += way_words
    margins, inventory = np.full(len(ways), -_BEAM), passage.hearing.inventory
    if not words:
        return margins
    table, places = known.rows(words)
    sources, targets, owners = np.array(edges)[places].T
    network = word_network(inventory, table, Edges(sources, targets), final=final)
    task = plain_task(
        network.network, any_speech_scores(inventory, passage.input), _BEAM, _MOST_TOKENS
    )
    if trellis := Search(task).finish(passage.input):
        links = trellis.links[is_word := trellis.links["label"] != NO_WORD]
        rows = network.rows[links["label"]]
        states = np.full(len(is_word), -1)
        states[is_word] = targets[rows]
        onwards = _onwards(trellis, states)
        through = trellis.junctions["score"][links["source"]] + links["score"]
        np.maximum.at(
            margins, owners[rows], through + onwards[links["target"]] - trellis.best_score
        )
    return margins.clip(max=0)


def _onwards(trellis: Trellis, states: Ints) -> Floats:
    """The best score from each junction to the end. `states` has the one that each word reaches.

    A word that ends in another phone has a junction of its own, from which the next word's
    tokens lose to the winner's and leave no link. So it may go on from any of its state and node.
    """
    junctions, links, end = trellis.junctions, trellis.links, len(trellis.junctions)
    best_links = junctions["best_link"][1:]
    link_states = np.append(0, states[best_links])
    before = np.append(0, links["source"][best_links])
    while (is_open := link_states < 0).any():  # A link without a word stays in its state.
        link_states[is_open] = link_states[before[is_open]]
        before[is_open] = before[before[is_open]]
    places = np.unique(link_states * trellis.input.size + junctions["node"], return_inverse=True)[1]

    def swept(endings: Floats) -> Floats:
        sources = np.append(np.full(end, end), links["target"][::-1]).astype(np.int32)
        targets = np.append(np.arange(end), links["source"][::-1]).astype(np.int32)
        scores = np.append(endings, links["score"][::-1])
        return sweep(sources, targets, scores, end + 1, end, False)[:end]

    endings, last = np.full(end, -np.inf), trellis.last_tokens
    endings[last["origin"]] = last["score"] - junctions["score"][last["origin"]]
    best = np.full(end, -np.inf)
    np.maximum.at(best, places, swept(endings))
    return swept(best[places])
