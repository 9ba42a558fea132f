"""Interpolated modified Kneser-Ney estimation (Chen and Goodman 1998)."""

from typing import NamedTuple

import numpy as np

from recog.kernels import Floats, Ints
from recog.lm.ngram import END, START, NGram
from recog.ragged import Ragged

_FALLBACK_DISCOUNTS = np.array([0, 0.5, 1.0, 1.5])


class _Level(NamedTuple):
    """The distinct n-grams of one order. Parents and suffixes index the order below."""

    parents: Ints
    words: Ints
    suffixes: Ints
    counts: Ints


def estimate(
    sentences: Ragged, names: list[str], order: int, *, caution: float = 1.0, min_count: int = 1
) -> NGram:
    """Estimate from rows of indices into `names`.

    Args:
        caution: multiplies the discounts. A lexicon repeats its stems, so it needs more than 1.
        min_count: n-grams of three words or more that occur less often are left to the back-off.
    """
    vocabulary = [*names, START, END]
    start, size = len(names), len(vocabulary)
    levels = _count(sentences, size, order)
    words, scores, backoffs, child_counts = [], [], [], []
    lower = np.array([1 / (size - 1)])
    opens = levels[0].words == start
    kept = np.ones(1, bool)
    for depth, level in enumerate(levels):
        counts = level.counts
        opens = opens[level.parents] if depth else opens
        if depth + 1 < len(levels):
            contexts = np.bincount(levels[depth + 1].suffixes, minlength=len(counts))
            counts = np.where(opens, counts, contexts)
        if depth == 0:
            counts = np.where(opens, 0, counts)
        keep = level.counts >= (min_count if depth > 1 else 0)
        totals = np.maximum(np.bincount(level.parents, counts, len(lower)), 1)
        own = keep * (counts - _discounts(counts, caution)) / totals[level.parents]
        left_over = 1 - np.bincount(level.parents, own, len(lower))
        lower = own + left_over[level.parents] * lower[level.suffixes]
        words.append(level.words[keep])
        scores.append(np.log(lower[keep]))
        if depth:
            backoffs.append(np.log(left_over[kept]))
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


def _count(sentences: Ragged, size: int, order: int) -> list[_Level]:
    start, end = size - 2, size - 1
    marks = np.column_stack([sentences.offsets[:-1], sentences.offsets[1:]]).ravel()
    text = np.insert(sentences.values, marks, np.tile([start, end], sentences.rows)).astype(
        np.int64
    )
    root = np.zeros(size, int)
    levels = [_Level(root, np.arange(size), root, np.bincount(text, minlength=size))]
    nodes = text  # At each position, the n-gram that ends there; -1 where none fits.
    for _ in range(1, order):
        ends = np.flatnonzero((nodes[:-1] >= 0) & (text[1:] != start)) + 1
        keys, inverse, counts = np.unique(
            nodes[ends - 1] * size + text[ends], return_inverse=True, return_counts=True
        )
        if not len(keys):
            break
        suffixes = np.empty(len(keys), int)
        suffixes[inverse] = nodes[ends]
        levels.append(_Level(keys // size, keys % size, suffixes, counts))
        nodes = np.full(len(text), -1)
        nodes[ends] = inverse
    return levels


def _discounts(counts: Ints, caution: float) -> Floats:
    tally = np.bincount(np.minimum(counts, 5), minlength=6).astype(float)
    ranks = np.arange(4)
    table = _FALLBACK_DISCOUNTS
    if tally[1:5].all():
        found = ranks[1:] - (ranks[1:] + 1) * tally[1] / (tally[1] + 2 * tally[2]) * (
            tally[2:5] / tally[1:4]
        )
        if (found > 0).all():
            table = np.concatenate([[0], found])
    return np.minimum(table * caution, 0.98 * ranks)[np.minimum(counts, 3)]
