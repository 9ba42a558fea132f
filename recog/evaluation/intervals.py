"""95% intervals, from resampling speakers and from Wilson's formula."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lattices.kernels import Floats
from recog._util.ragged import group_numbers

_RESAMPLINGS = 1000
_ENDS, _Z = (0.025, 0.975), 1.959964
# Fewer speakers than this show too little of how speech varies, so their utterances are drawn too.
_MANY_SPEAKERS = 10


def resampled(counts: Floats, speakers: Sequence[str]) -> Floats:
    """From utterance × count to resampling × total. The same input gives the same draws."""
    random, owners = np.random.default_rng(0), group_numbers(speakers)
    size = int(owners.max()) + 1
    totals = np.zeros((_RESAMPLINGS, counts.shape[1]))
    if size >= _MANY_SPEAKERS:
        by_speaker = np.zeros((size, counts.shape[1]))
        np.add.at(by_speaker, owners, counts)
        for total in totals:
            total += np.bincount(random.integers(size, size=size), minlength=size) @ by_speaker
        return totals
    draws = random.multinomial(size, np.full(size, 1 / size), _RESAMPLINGS)
    for speaker in range(size):
        own = counts[owners == speaker]
        for total, times in zip(totals, draws[:, speaker].tolist(), strict=True):
            chosen = random.integers(len(own), size=times * len(own))
            total += np.bincount(chosen, minlength=len(own)) @ own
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
