"""What an n-gram says about the words that it lacks: how many there are, and where they occur."""

from collections.abc import Callable, Collection

import numpy as np

from lattices.kernels import Floats, Ints
from recog.lm.ngram import END, START, UNKNOWN, Grams, NGram

# An UNKNOWN that is rarer than this is a placeholder, and says nothing about unknown words.
LEAST_UNKNOWN_MASS = 1e-3
# The rarest words, up to this share of the running text, stand in for the unknown ones.
_STAND_IN_MASS = 0.04
_FEWEST_STAND_INS = 500
# About this share of a new text is outside even a large vocabulary.
_UNSEEN_MASS = 0.02
_TINY = 1e-30


def class_token(ending: str) -> str:
    """The token of the unknown words with this ending; with none, of all the others."""
    return f"{UNKNOWN}-{ending}"


def is_word(token: str) -> bool:
    return token not in (START, END) and not token.startswith(UNKNOWN)


def unknown_word(ngram: NGram) -> tuple[int, float]:
    """The word to ask the n-gram for, and what to add to its answer.

    Without UNKNOWN, unknown words are taken to be as likely as whatever mass the unigrams lack,
    or as the rarer half of the vocabulary.
    """
    chances = np.exp(ngram.unigrams.astype(float))
    if UNKNOWN in ngram.index and chances[ngram.index[UNKNOWN]] > LEAST_UNKNOWN_MASS:
        return ngram.index[UNKNOWN], 0.0
    rarer_half = np.sort(chances)[: len(chances) // 2].sum()
    missing = max(1 - chances.sum(), min(rarer_half, 0.05), LEAST_UNKNOWN_MASS)
    return ngram.size, float(np.log(missing))


def unknown_rate(ngram: NGram) -> float:
    """The share of running text that an n-gram expects to be outside its vocabulary."""
    word, prior = unknown_word(ngram)
    return float(np.exp(np.append(ngram.unigrams, 0)[word] + prior))


def restricted(ngram: NGram, words: Collection[str]) -> NGram:
    """Cut an n-gram down to some words, whose n-grams keep their scores.

    The other words become UNKNOWN in the unigrams and bigrams, if they are frequent enough to tell
    where unknown words occur.
    """
    keep = np.array([word in words or word in (START, END, UNKNOWN) for word in ngram.vocabulary])
    if keep.all():
        return ngram
    lost = ~keep & np.array([is_word(word) for word in ngram.vocabulary])
    if np.exp(ngram.unigrams[lost]).sum() <= LEAST_UNKNOWN_MASS:
        return _with_pools(ngram, keep, np.full(ngram.size, -1), [])
    is_closed = unknown_word(ngram)[0] == ngram.size and lost.sum() >= _FEWEST_STAND_INS
    if UNKNOWN in ngram.index:
        keep[ngram.index[UNKNOWN]], lost[ngram.index[UNKNOWN]] = False, True
    if is_closed:  # The lost words also stand in for those that the n-gram never had.
        scale = 1 + _UNSEEN_MASS / np.exp(ngram.unigrams[lost]).sum()
        return _with_pools(ngram, keep, lost - 1, [UNKNOWN], scale).normalized()
    return _with_pools(ngram, keep, lost - 1, [UNKNOWN])


def with_unknown_word(ngram: NGram, mass: float) -> NGram:
    """Give UNKNOWN this much of the rarest words' probability, in each of their bigrams."""
    rare = _stand_ins(ngram)
    share = min(mass / np.exp(ngram.unigrams[rare]).sum(), 0.5) if rare.any() else 0
    if not share or unknown_word(ngram)[0] < ngram.size:
        return ngram
    keep = np.array([word != UNKNOWN for word in ngram.vocabulary])
    pooled = _with_pools(ngram, keep, rare - 1, [UNKNOWN], share)
    size = sum(pooled.sizes[:2])
    is_rare = np.append(rare[keep], False)[pooled.trie.words[:size]]
    pooled.trie.scores[:size][is_rare] += np.log(1 - share)
    return pooled.normalized()


def with_classes(ngram: NGram, ending_of: Callable[[str], str]) -> NGram:
    """Add a token for each class of unknown word, with the contexts of that class's rare words.

    These tokens share out UNKNOWN's probability again, so they are no part of the distribution.
    """
    rare = _stand_ins(ngram)
    if len(ngram.sizes) < 2 or not rare.any():
        return ngram
    classes = [class_token(ending_of(ngram.vocabulary[word])) for word in np.flatnonzero(rare)]
    names, pools = sorted(set(classes)), np.full(ngram.size, -1)
    pools[rare] = np.searchsorted(names, classes)
    scale = unknown_rate(ngram) / np.exp(ngram.unigrams[rare]).sum()
    return _with_pools(ngram, np.ones(ngram.size, bool), pools, names, scale)


def without_classes(ngram: NGram) -> NGram:
    keep = np.array([not word.startswith(class_token("")) for word in ngram.vocabulary])
    return ngram if keep.all() else _with_pools(ngram, keep, np.full(ngram.size, -1), [])


def _stand_ins(ngram: NGram) -> Ints:
    is_real = np.array([is_word(word) for word in ngram.vocabulary])
    chances = np.where(is_real, np.exp(ngram.unigrams.astype(float)), np.inf)
    order, rare = np.argsort(chances, kind="stable"), np.zeros(ngram.size, bool)
    rare[order[np.cumsum(chances[order]) < _STAND_IN_MASS]] = True
    return rare & (rare.sum() >= _FEWEST_STAND_INS)


def _with_pools(
    ngram: NGram, keep: Ints, pools: Ints, names: list[str], scale: float = 1.0
) -> NGram:
    """The kept words' n-grams, and the unigrams and bigrams of a new token for each pool of words.

    `pools` has each word's index in `names`, or -1. `scale` multiplies the pools' probabilities.
    """
    vocabulary = [ngram.vocabulary[word] for word in np.flatnonzero(keep)]
    numbers = np.where(keep, np.cumsum(keep) - 1, -1).astype(np.int32)
    whole, orders = list(ngram.grams()), []
    for ids, scores, backoffs in whole:
        rows = keep[ids].all(axis=1)
        orders.append(Grams(numbers[ids[rows]], scores[rows], backoffs[rows]))
    if names:
        tokens = np.where(pools >= 0, len(vocabulary) + pools, -1)
        for order, more in enumerate(_pooled(whole[:2], numbers, tokens, scale)):
            orders[order] = Grams(*map(np.concatenate, zip(orders[order], more, strict=True)))
    return NGram.from_grams(vocabulary + names, orders)


def _pooled(orders: list[Grams], numbers: Ints, pools: Ints, scale: float) -> list[Grams]:
    """`numbers` and `pools` give each word's own new token and that of its pool, or -1."""
    size, pooled, kept = pools.max() + 1, pools >= 0, numbers >= 0
    word_chances, word_backoffs = np.exp(orders[0].scores, dtype=float), np.exp(orders[0].backoffs)
    chances = np.bincount(pools[pooled], word_chances[pooled], size) + _TINY
    shares = word_chances / chances[pools]
    backoffs = np.bincount(pools[pooled], (shares * word_backoffs)[pooled], size)
    chances *= scale
    chances[numbers[kept]], backoffs[numbers[kept]] = word_chances[kept], word_backoffs[kept]
    new = np.unique(pools[pooled])
    unigrams = Grams(new[:, None], np.log(chances[new]), np.log(backoffs[new]))
    if len(orders) == 1:
        return [unigrams]
    left, right = orders[1].ids.T
    # What a listed bigram has beyond backing off adds up, and backing off then covers all others.
    excess = np.exp(orders[1].scores) - word_backoffs[left] * word_chances[right]
    parts: list[tuple[Ints, Ints, Floats]] = [
        (numbers[left], pools[right], scale * excess),
        (pools[left], numbers[right], shares[left] * excess),
        (pools[left], pools[right], scale * shares[left] * excess),
    ]
    first, second, excess = map(np.concatenate, zip(*parts, strict=True))
    rows = (first >= 0) & (second >= 0)
    keys, pairs = np.unique(first[rows].astype(int) * size + second[rows], return_inverse=True)
    first, second = np.divmod(keys, size)
    total = np.bincount(pairs, excess[rows]) + backoffs[first] * chances[second]
    scores = np.log(np.maximum(total, _TINY))
    return [unigrams, Grams(np.column_stack([first, second]), scores, np.zeros(len(keys)))]
