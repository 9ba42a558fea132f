"""How well a passage's speech fits each proposal, and the words that it would replace.

One search does it, through a network of the draft's words with each proposal as a detour.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.decoding.alignment import KnownWords, any_speech_scores
from recog.decoding.passages import Passage
from recog.networks.word_network import Edges, word_network
from recog.networks.word_table import Pronunciations
from recog.revision.draft_words import DraftWords, Proposal
from recog.search.search import Search, plain_task
from recog.search.trellis import scores_through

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
    audible = [[word for word in own if known.can_be_heard(word, inventory)] for own in phrases]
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
    for number, (source, target, own) in enumerate(ways):
        if own and source < target:
            inner = range(free, free := free + len(own) - 1)
            edges += ((a, b, number) for a, b in pairwise([source, *inner, target]))
            words += own
    margins, inventory = np.full(len(ways), -_BEAM), passage.hearing.inventory
    if not words:
        return margins
    table, places = known.rows(words)
    sources, targets, owners = np.array(edges)[places].T
    network = word_network(inventory, table, Edges(sources, targets), final=final)
    task = plain_task(network.network, any_speech_scores(inventory), _BEAM, _MOST_TOKENS)
    if trellis := Search(task).finish(passage.input):
        spans = trellis.spans(_BEAM)
        through = scores_through(spans["source"], spans["target"], spans["score"])
        is_word = spans["label"] >= 0
        rows = network.rows[spans["label"][is_word]]
        np.maximum.at(margins, owners[rows], through[is_word] - through.max())
    return margins
