"""Interpolated modified Kneser-Ney estimation (Chen and Goodman 1998)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lattices.kernels import Flags, Floats, Ints
from recog._util.ragged import Ragged
from recog.lm.ngram import END, START, UNKNOWN, NGram, distinct_keys

_FALLBACK_DISCOUNTS = np.array([0, 0.5, 1.0, 1.5])


class _Level(NamedTuple):
    """The distinct n-grams of one order. Parents and suffixes index the order below."""

    parents: Ints
    words: Ints
    suffixes: Ints
    counts: Ints
    extra: Floats | float = 0  # What the weights of its sentences add to each count.


def estimate(
    sentences: Ragged,
    names: list[str],
    order: int,
    *,
    discount_scale: float = 1.0,
    min_count: int = 1,
    stand_ins: Flags | None = None,
    weights: Floats | None = None,
    bigrams: Callable[[Floats], Floats] | None = None,
) -> NGram:
    """Estimate from rows of indices into `names`.

    Args:
        discount_scale: of the discounts. A lexicon repeats its stems, so it needs more than 1.
        min_count: n-grams of three words or more that occur less often are left to the back-off.
        stand_ins: for each name, whether its n-grams are counted again with UNKNOWN in its place.
        weights: how often each sentence counts, from 1 up. It is discounted as if it came once.
        bigrams: a model to use in place of the two lowest orders. It takes the counts that they
            would have used, as word × next word, to probabilities of that shape.
    """
    vocabulary = [*names, START, END]
    start, size = len(names), len(vocabulary)
    marks = np.column_stack([sentences.offsets[:-1], sentences.offsets[1:]]).ravel()
    text = np.insert(sentences.values, marks, np.tile([start, start + 1], sentences.rows))
    goes_on = text != start
    if stand_ins is not None:
        places = np.flatnonzero(np.append(stand_ins, [False, False])[text])
        text, goes_on = _with_copies(text, goes_on, places, names.index(UNKNOWN), order)
    extra = None if weights is None else np.repeat(weights - 1, sentences.lengths + 2)
    levels = _count(text, goes_on, size, order, extra)
    del text, goes_on
    words, scores, backoffs, child_counts = [], [], [], []
    lower = np.array([1 / (size - 1)])
    opens = levels[0].words == start
    kept = np.ones(1, bool)
    for depth, level in enumerate(levels):
        counts, added = level.counts, level.extra
        opens = opens[level.parents] if depth else opens
        if depth + 1 < len(levels):
            contexts = np.bincount(levels[depth + 1].suffixes, minlength=len(counts))
            counts, added = np.where(opens, counts, contexts), opens * added
        if depth == 0:
            counts = np.where(opens, 0, counts)
        keep = level.counts + level.extra >= (min_count if depth > 1 else 0)
        discounts, counts = _discounts(counts, discount_scale), counts + added
        totals = np.maximum(np.bincount(level.parents, counts, len(lower)), 1)
        discounted = keep * (counts - discounts) / totals[level.parents]
        left_over = 1 - np.bincount(level.parents, discounted, len(lower))
        lower = discounted + left_over[level.parents] * lower[level.suffixes]
        if bigrams and depth == 1:
            table = np.zeros((size, size))
            table[level.parents, level.words] = counts
            lower = bigrams(table)[level.parents, level.words]
        words.append(level.words[keep])
        scores.append(np.log(lower[keep]).astype(np.float32))
        if depth:
            backoffs.append(np.log(left_over[kept]).astype(np.float32))
            child_counts.append(np.bincount(level.parents[keep], minlength=len(kept))[kept])
        kept = keep
    scores[0][start] = -99
    return NGram.assemble(
        vocabulary,
        [len(level) for level in words],
        np.concatenate(words),
        np.concatenate(scores),
        np.concatenate([[], *backoffs]),
        np.concatenate([[], *child_counts]),
    )


def _with_copies(
    text: Ints, goes_on: Flags, places: Ints, word: int, order: int
) -> tuple[Ints, Flags]:
    """Add the surroundings of each place again, with another word in that place.

    They are too short to hold an n-gram of the highest order without that word, and the lower
    orders count contexts and not tokens.
    """
    windows = places[:, None] + np.arange(1 - order, order)
    starts = np.flatnonzero(~goes_on)
    sentence = np.searchsorted(starts, places, side="right")
    is_inside = (windows >= starts[sentence - 1, None]) & (
        windows < np.append(starts, len(text))[sentence, None]
    )
    copies = text[windows.clip(0, len(text) - 1)]
    copies[:, order - 1] = word
    follows = np.pad(is_inside, ((0, 0), (1, 0)))[:, :-1]
    return np.append(text, copies[is_inside]), np.append(goes_on, follows[is_inside])


def _count(text: Ints, goes_on: Flags, size: int, order: int, extra: Floats | None) -> list[_Level]:
    """`goes_on` says of each word whether it follows the one before it."""
    root = np.zeros(size, np.int32)
    levels = [
        _Level(root, np.arange(size, dtype=np.int32), root, np.bincount(text, minlength=size))
    ]
    nodes = text  # At each position, the n-gram that ends there; -1 where none fits.
    for _ in range(1, order):
        fits = (nodes[:-1] >= 0) & goes_on[1:]
        keys, inverse = distinct_keys(nodes[:-1][fits].astype(np.int64) * size + text[1:][fits])
        if not len(keys):
            break
        suffixes = np.empty(len(keys), np.int32)
        suffixes[inverse] = nodes[1:][fits]
        parents, words, counts = (
            array.astype(np.int32) for array in (*np.divmod(keys, size), np.bincount(inverse))
        )
        added = 0 if extra is None else np.bincount(inverse, extra[1:][fits])
        levels.append(_Level(parents, words, suffixes, counts, added))
        nodes = np.full(len(text), -1, np.int32)
        nodes[1:][fits] = inverse
    return levels


def _discounts(counts: Ints, discount_scale: float) -> Floats:
    tally = np.bincount(np.minimum(counts, 5), minlength=6).astype(float)
    ranks = np.arange(4)
    table = _FALLBACK_DISCOUNTS
    if tally[1:5].all():
        estimated = ranks[1:] - (ranks[1:] + 1) * tally[1] / (tally[1] + 2 * tally[2]) * (
            tally[2:5] / tally[1:4]
        )
        if (estimated > 0).all():
            table = np.concatenate([[0], estimated])
    return np.minimum(table * discount_scale, 0.98 * ranks)[np.minimum(counts, 3)]
