"""How unsure a CTC recognizer is around each frame."""

import numpy as np

from lattices.kernels import Floats
from lattices.table import Frames

# The window around a frame. A stream must hold back the frames that it looks ahead to.
FRAMES_BEHIND, FRAMES_AHEAD = 400, 60
_PRIOR_LABELS = 3.0
_FLOOR = 0.015  # Added to every estimate, since a short stretch may have no doubt at all.


def losses_and_labels(frames: Frames) -> Floats:
    """For each frame, minus its best log posterior, and 1 if the best path starts a label there."""
    best = frames.scores.argmax(axis=1)
    starts = (best != frames.blank) & (np.diff(best, prepend=-1) != 0)
    return np.column_stack([-frames.scores[np.arange(len(best)), best], starts])


def local_uncertainty(rows: Floats, usual: float) -> Floats:
    """The loss for each label near each frame boundary, from the rows of `losses_and_labels`."""
    sums = np.concatenate([np.zeros((1, 2)), np.cumsum(rows, axis=0, dtype=float)])
    places = np.arange(len(sums))
    ends, starts = (
        np.minimum(places + FRAMES_AHEAD, len(rows)),
        np.maximum(places - FRAMES_BEHIND, 0),
    )
    loss, labels = (sums[ends] - sums[starts]).T
    return _FLOOR + (loss + _PRIOR_LABELS * usual * (labels == 0)) / (labels + _PRIOR_LABELS)
