"""The hierarchy of a model of an earlier format."""

import math
from dataclasses import replace

from recog._util.archive import Contents
from recog.hierarchy.hierarchy import Hierarchy, Shares
from recog.hierarchy.word_list import WordList
from recog.lexicon.lexicon import Lexicon
from recog.lm.ngram import NGram


def migrated(stored: Contents, lexicon: Lexicon, ngram: NGram) -> Hierarchy:
    """Keep what a hierarchy of format 2 learned from text, and train the rest again.

    A model of format 1 has nothing `stored`.
    """
    bank = lexicon.treebank
    hierarchy = Hierarchy.train(bank, ngram, omit=stored.get("omitted", ()))
    if not stored.get("seen") and not stored.get("listed_counts"):
        return hierarchy
    # The lexicon's words had counts of their own, and shared as much again as those seen once.
    counts = stored["listed_counts"]
    once = max(sum(count == 1 for count in counts.values()), 1)
    each = stored["listed_share"] / (sum(counts.values()) + once)
    chances = {word: each * count for word, count in counts.items()}
    guesses = {
        word: [(bank.phonemes(e), bank.weights[e]) for e in bank.entries(word)] for word in counts
    }
    for word, phonemes, log_share in stored["seen"]:
        chances[word] = stored["seen_share"] * math.exp(log_share)
        guesses[word] = [(phonemes.split(), 1.0)]
    shares = Shares.of(hierarchy.morphs.rates, each * once, sum(chances.values()))
    return replace(
        hierarchy.with_shares(shares, ngram),
        seen=WordList.of(chances, guesses, lexicon.maker.syllabifier),
        repeat_share=float(stored["repeat_share"]),
    )
