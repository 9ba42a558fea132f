"""How unsure a CTC recognizer is around each frame: its loss for each label that it wrote."""

from typing import NamedTuple

import numpy as np

from lattices.kernels import Floats
from lattices.table import Frames

# The window around a frame. A stream settles nothing in the frames that it looks ahead to.
FRAMES_BEHIND, FRAMES_AHEAD = 400, 60
LOSS, LABELS = range(2)  # The columns of the arrays here.

_PRIOR_LABELS = 3.0
_FLOOR = 0.015  # Added to every estimate, since a short stretch may have no doubt at all.


class Excerpt(NamedTuple):
    """What a piece of a matrix must know of the frames around it."""

    windows: Floats  # The `window_losses` of its frames, in the whole matrix.
    scores: Floats  # Its frames, after a few of those before them.


def frame_losses(frames: Frames) -> Floats:
    """For each frame, minus its best log posterior, and 1 if the best path starts a label there."""
    best = frames.scores.argmax(axis=1)
    starts = (best != frames.blank) & (np.diff(best, prepend=-1) != 0)
    return np.column_stack([-frames.scores[np.arange(len(best)), best], starts])


def window_losses(losses: Floats) -> Floats:
    """`frame_losses`, added up over the window around each frame boundary."""
    sums = np.concatenate([np.zeros((1, 2)), np.cumsum(losses, axis=0, dtype=float)])
    places = np.arange(len(sums))
    stops = np.minimum(places + FRAMES_AHEAD, len(losses))
    return sums[stops] - sums[np.maximum(places - FRAMES_BEHIND, 0)]


def uncertainty_of(windows: Floats, usual: float) -> Floats:
    """The loss for each label in each of `window_losses`; `usual` where there is no label."""
    loss, labels = windows[:, LOSS], windows[:, LABELS]
    return _FLOOR + (loss + _PRIOR_LABELS * usual * (labels == 0)) / (labels + _PRIOR_LABELS)
