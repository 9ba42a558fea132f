"""What the time from one phone's start to the next one's says about what lies between them.

A CTC recognizer that knows word boundaries leaves a few frames for each, any speaker pauses between
words and not inside them, and a phoneme that went unheard still took its time.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from recog.terminals.smoothing import ratios

# What the search may have crossed since the last phone that it heard, as bits.
BOUNDARY, DELETION = 1, 2
CROSSINGS = 4
# Gaps are counted in ticks: frames of a CTC matrix, or this long. Longer gaps are all alike.
TICK_SECONDS, LONGEST_GAP = 0.02, 16
NO_GAPS = np.zeros((1, 1, LONGEST_GAP + 1, CROSSINGS), np.float32)

_CROSSING_STRENGTH, _PHONE_SMOOTHING, _CROSSED_PHONE_SMOOTHING = 30.0, 6.0, 12.0
_WORST_SCORE = -5.0


class Gap(NamedTuple):
    """The time between the starts of two phones, and what the path crossed in it."""

    crossed: int
    before: str
    after: str
    ticks: int


def gap_scores(counts: Mapping[Gap, float], phones: Sequence[str], scale: float) -> Floats:
    """log P(ticks | crossed, phones) / P(ticks), as before × after × ticks × crossed.

    Phones are numbered from 1. Number 0 stands for a phone without a time, and scores nothing.
    """
    if not (counts and scale):
        return NO_GAPS
    size, numbers = len(phones) + 1, {phone: number for number, phone in enumerate(phones, 1)}
    observed = np.zeros((size, size, LONGEST_GAP + 1, CROSSINGS))
    for gap, count in counts.items():
        observed[numbers[gap.before], numbers[gap.after], gap.ticks, gap.crossed] += count
    before, after, ticks, crossed = np.indices(observed.shape)
    totals, pooled = observed.sum(axis=2, keepdims=True), observed.sum(axis=(0, 1))
    overall = _normalized(pooled.sum(axis=1, keepdims=True) + 1, axis=0)
    probabilities = _normalized(pooled + _CROSSING_STRENGTH * overall, axis=0) * np.ones(
        observed.shape
    )
    for contexts, smoothing in (
        (before, _PHONE_SMOOTHING),
        (after, _PHONE_SMOOTHING),
        (before * CROSSINGS + crossed, _CROSSED_PHONE_SMOOTHING),
        (after * CROSSINGS + crossed, _CROSSED_PHONE_SMOOTHING),
    ):
        cells = contexts * (LONGEST_GAP + 1) + ticks
        probabilities = _normalized(
            probabilities * ratios(observed, probabilities * totals, cells, smoothing), 2
        )
    scores = np.maximum(np.log(probabilities / overall), _WORST_SCORE)
    scores[0] = scores[:, 0] = 0
    return (scale * scores).astype(np.float32)


def _normalized(weights: Floats, axis: int) -> Floats:
    return weights / weights.sum(axis=axis, keepdims=True)
