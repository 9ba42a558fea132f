"""Cutting an n-gram down to some of its words."""

from collections.abc import Collection

import numpy as np

from recog.kernels import Ints
from recog.lm.ngram import END, LEAST_UNKNOWN_MASS, START, UNKNOWN, Grams, NGram

_TINY = 1e-30


def restricted(ngram: NGram, words: Collection[str]) -> NGram:
    """The n-grams of these words keep their scores.

    The other words become UNKNOWN in the unigrams and bigrams, if they are frequent enough to tell
    where unknown words occur.
    """
    keep = np.array([word in words or word in (START, END, UNKNOWN) for word in ngram.vocabulary])
    if keep.all():
        return ngram
    is_pooling = np.exp(ngram.unigrams[~keep]).sum() > LEAST_UNKNOWN_MASS
    if is_pooling and UNKNOWN in ngram.index:
        keep[ngram.index[UNKNOWN]] = False
    vocabulary = [ngram.vocabulary[word] for word in np.flatnonzero(keep)]
    numbers = np.where(keep, np.cumsum(keep) - 1, len(vocabulary))
    whole, orders = list(ngram.grams()), []
    for ids, scores, backoffs in whole:
        rows = keep[ids].all(axis=1)
        orders.append(Grams(numbers[ids[rows]], scores[rows], backoffs[rows]))
    if is_pooling:
        vocabulary.append(UNKNOWN)
        for order, more in enumerate(_pooled(whole[:2], numbers)):
            orders[order] = Grams(*map(np.concatenate, zip(orders[order], more, strict=True)))
    return NGram.from_grams(vocabulary, orders)


def _pooled(orders: list[Grams], numbers: Ints) -> list[Grams]:
    """The unigram and the bigrams of the highest number, which several words share."""
    unknown = numbers.max()
    chances, backoffs = np.exp(orders[0].scores, dtype=float), np.exp(orders[0].backoffs)
    class_chances = np.bincount(numbers, chances) + _TINY
    shares = np.where(numbers == unknown, chances / class_chances[unknown], 1)
    class_backoffs = np.bincount(numbers, shares * backoffs)
    unigram = Grams(np.array([[unknown]]), np.log(class_chances[-1:]), np.log(class_backoffs[-1:]))
    if len(orders) == 1:
        return [unigram]
    rows = (numbers[orders[1].ids] == unknown).any(axis=1)
    first, second = orders[1].ids[rows].T
    # What a listed bigram has beyond backing off adds up, and backing off then covers all others.
    excess = shares[first] * (np.exp(orders[1].scores[rows]) - backoffs[first] * chances[second])
    keys, pairs = np.unique(numbers[first] * (unknown + 1) + numbers[second], return_inverse=True)
    first, second = np.divmod(keys, unknown + 1)
    pooled = np.bincount(pairs, excess) + class_backoffs[first] * class_chances[second]
    scores = np.log(np.maximum(pooled, _TINY))
    return [unigram, Grams(np.column_stack([first, second]), scores, np.zeros(len(keys)))]
