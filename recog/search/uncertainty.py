"""How unsure a CTC recognizer is around each frame: its loss for each label that it wrote."""

import math
from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats, Ints, kernel
from lattices.table import Frames

# The window around a frame. A stream settles nothing in the frames that it looks ahead to.
FRAMES_BEHIND, FRAMES_AHEAD = 400, 60
# The columns of the arrays here. TIMING is the part of LOSS that is only about when a label starts
# or ends, and changes no text.
LOSS, LABELS, TIMING, COLUMNS = range(4)
FRAMES_BEFORE = 2  # A row of `frame_losses` depends on so many frames before its own.

_PRIOR_LABELS = 3.0
_FLOOR = 0.015  # Added to every estimate, since a short stretch may have no doubt at all.


class Excerpt(NamedTuple):
    """What a piece of a matrix must know of the frames around it."""

    windows: Floats  # The `window_losses` of its frames, in the whole matrix.
    scores: Floats  # Its frames, after a few of those before them.


def frame_losses(frames: Frames) -> Floats:
    """For each frame: minus its best log posterior; 1 if the best path starts a label there; and
    the TIMING of the frame before, which needs this one.
    """
    return _frame_losses(frames.scores, frames.scores.argmax(axis=1), frames.blank)


@kernel
def _frame_losses(scores: Floats, best: Ints, blank: int) -> Floats:
    losses = np.zeros((len(best), COLUMNS))
    for frame in range(len(best)):
        losses[frame, LOSS] = -scores[frame, best[frame]]
        losses[frame, LABELS] = blank != best[frame] != (best[frame - 1] if frame else -1)
        if frame < FRAMES_BEFORE:
            continue
        # A frame may as well have a neighbour's label, unless it is all that there is of its own.
        row, before, here, after = scores[frame - 1], best[frame - 2], best[frame - 1], best[frame]
        if here == blank or (before == here) != (after == here):
            same_text = math.exp(row[here])
            same_text += math.exp(row[before]) * (before != here)
            same_text += math.exp(row[after]) * (here != after != before)
            losses[frame, TIMING] = math.log(same_text) - row[here]
    return losses


def window_losses(losses: Floats) -> Floats:
    """`frame_losses`, added up over the window around each frame boundary."""
    sums = np.concatenate([np.zeros((1, COLUMNS)), np.cumsum(losses, axis=0, dtype=float)])
    places = np.arange(len(sums))
    stops = np.minimum(places + FRAMES_AHEAD, len(losses))
    return sums.take(stops, 0) - sums.take(np.maximum(places - FRAMES_BEHIND, 0), 0)


def uncertainty_of(frames: Frames | Excerpt, usual: float, timing_share: float) -> Floats:
    """The loss for each label around each frame boundary; `usual` where there is no label."""
    windows = frames.windows if isinstance(frames, Excerpt) else window_losses(frame_losses(frames))
    loss = np.maximum(windows[:, LOSS] - (1 - timing_share) * windows[:, TIMING], 0)
    labels = windows[:, LABELS]
    return _FLOOR + (loss + _PRIOR_LABELS * usual * (labels == 0)) / (labels + _PRIOR_LABELS)
