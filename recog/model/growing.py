"""Adding words to a trained model. Its lexicon and n-gram grow, and nothing is trained again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lattices.kernels import Floats
from recog.lexicon.entries import Entry
from recog.lm.ngram import NGram
from recog.model.parts import Parts

# A user adds a word because it is expected: it is as likely as one in this many words.
_ADDED_WORD_RARITY = 30_000


def added_level(unigrams: Floats) -> float:
    """The log probability that an added word is raised to, before its weight."""
    return max(-math.log(_ADDED_WORD_RARITY), float(np.median(unigrams)))


def grown(parts: Parts, entries: Sequence[Entry]) -> Parts:
    """With some pronunciations. A word's heaviest one gives its weight in the n-gram."""
    weights: dict[str, float] = {}
    for entry in entries:
        weights[entry.word] = max(weights.get(entry.word, 0), entry.weight)
    hierarchy = parts.hierarchy
    lexicon, order = parts.lexicon.with_entries(
        [entry._replace(weight=entry.weight / weights[entry.word]) for entry in entries]
    )
    morphs = hierarchy.morphs.with_treebank(lexicon.treebank, order)
    return parts.with_parts(
        {
            "lexicon": lexicon,
            "hierarchy": replace(hierarchy, morphs=morphs),
            "word-ngram": _with_words(parts.word_ngram, weights),
        }
    )


def _with_words(ngram: NGram, weights: Mapping[str, float]) -> NGram:
    """A new word gets a unigram. One that is there rises or falls in all its contexts."""
    level, size = added_level(ngram.unigrams), ngram.size
    new = [word for word in weights if word not in ngram.index]
    gains = np.zeros(size, np.float32)
    for word in weights.keys() - new:
        number = ngram.index[word]
        gains[number] = max(level - ngram.unigrams[number], 0) + math.log(weights[word])
    words, scores, backoffs, children, _ = ngram.trie
    unigrams = level + np.log([weights[word] for word in new])
    nothing = np.zeros(len(new) if ngram.sizes[1:] else 0)  # A unigram model has no histories.
    first_bigram = min(size, len(backoffs))
    return NGram.assemble(
        ngram.vocabulary + new,
        [size + len(new), *ngram.sizes[1:]],
        np.insert(words, size, size + np.arange(len(new))),
        np.minimum(np.insert(scores + gains[words], size, unigrams), 0),
        np.insert(backoffs, first_bigram, nothing),
        np.insert(np.diff(children), first_bigram, nothing),
    ).rounded()
