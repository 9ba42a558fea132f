"""95% intervals, from resampling speakers and from Wilson's formula."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lattices.kernels import Floats
from recog._util.ragged import group_numbers

_RESAMPLINGS = 1000
_ENDS, _Z = (0.025, 0.975), 1.959964
# Fewer speakers than this show too little of how speech varies, so their utterances are drawn too.
_MANY_SPEAKERS = 10
_MOST_BLOCKS = 200  # A speaker's utterances are dealt into so many, which bounds the work.


def resampled(counts: Sequence[Mapping[int, float]], size: int, speakers: Sequence[str]) -> Floats:
    """From each utterance's counts in some of `size` columns, to resampling × column.

    The same speakers give the same draws.
    """
    random, owners = np.random.default_rng(0), group_numbers(speakers)
    lengths, totals = np.bincount(owners), np.zeros((_RESAMPLINGS, size))
    count = len(lengths)
    lengths = np.minimum(lengths, 1 if count >= _MANY_SPEAKERS else _MOST_BLOCKS)
    blocks, dealt = np.zeros((count, lengths.max(), size)), Counter[int]()
    for owner, row in zip(owners.tolist(), counts, strict=True):
        blocks[owner, dealt[owner] % lengths[owner], list(row)] += list(row.values())
        dealt[owner] += 1
    if count >= _MANY_SPEAKERS:
        for total in totals:
            total += np.bincount(random.integers(count, size=count), minlength=count) @ blocks[:, 0]
        return totals
    draws = random.multinomial(count, np.full(count, 1 / count), _RESAMPLINGS)
    for times, own_blocks, length in zip(draws.T, blocks, lengths, strict=True):
        weights = random.multinomial(times * length, np.full(length, 1 / length))
        totals += weights @ own_blocks[:length]
    return totals


def ratios(hits: ArrayLike, tries: ArrayLike) -> Floats:
    """NaN where nothing was tried."""
    return np.divide(hits, np.where(np.greater(tries, 1e-6), tries, np.nan))


def percentiles(samples: Floats) -> Floats:
    """The low and the high end for each column of resampled values, leaving out NaN."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanquantile(samples, _ENDS, axis=0)


def wilson(hits: ArrayLike, tries: ArrayLike) -> Floats:
    """The low and the high end for shares of independent tries."""
    share, pull = ratios(hits, tries), ratios(_Z**2, tries)
    spread = np.sqrt(pull * (np.maximum(share * (1 - share), 0) + pull / 4))
    return ((share + pull / 2 + np.multiply.outer([-1, 1], spread)) / (1 + pull)).clip(0, 1)


def share_intervals(hits: ArrayLike, tries: ArrayLike, samples: Floats) -> Floats:
    """Those of the resampled shares, but never narrower than if the tries were independent.

    Resampling alone is sure of whatever always or never happened, however seldom it could.
    """
    (low, high), (least, most) = percentiles(samples), wilson(hits, tries)
    return np.array([np.fmin(low, least), np.fmax(high, most)])
